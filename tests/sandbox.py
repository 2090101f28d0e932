"""A private copy of the project that a test may change, and a toy paper that runs quickly."""

import atexit
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import nbformat
import psutil
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tests import warm

ROOT = Path(__file__).parents[1]

TOY_MODEL = """
from fishcore.numerics.parameters import Parameters, parameter

class Model(Parameters):
    price: float = parameter(2.0, "price", "p", "$", gt=0)
    weights: tuple[float, ...] = parameter((1.0, 2.0), "weights")
    doubled: bool = parameter(True, "whether to double")

def revenue(model):
    return model.price * sum(model.weights) * (2 if model.doubled else 1)
"""
TOY_PAPER = """
label = "Toy (2000)"
title = "a toy"
headline = "revenue"
models = ["toy"]
[settings]
gate = { default = "", meaning = "the notebook announces itself beside this file and waits for it" }
fail_above = { default = 1e9, meaning = "the notebook fails at any higher price" }
[claims.revenue]
where = "Page 1"
says = "Revenue"
printed = 12
"""
TOY_CELLS = [
    "from fishcore import report\nreport.declare_parameters(globals())\n"
    "price: float = 2.0\nweights: list = [1.0, 2.0]\ndoubled: bool = True\ngate: str = ''\n"
    "fail_above: float = 1e9\ndata_file: str = ''\noutput_dir: str = ''\nformats: list = ['png']",
    "import os, pathlib, time\nimport pandas as pd\nfrom fishcore.models import toy\n"
    "run = report.start('toy2000', globals())\nmodel = run.model(toy.Model)",
    "if gate:\n    pathlib.Path(f'{gate}.{price:g}.{os.getpid()}.waiting').touch()\n"
    "    while price > 1 and not os.path.exists(gate):\n        time.sleep(0.05)",
    "assert price <= fail_above, 'too dear'",
    "ax = report.new_axes('x', 'y')\nax.plot([0, 1], [0, toy.revenue(model)], label='revenue')\n"
    "run.figure('fig01', ax, 'Figure 1.')\n"
    "run.table('table01', pd.DataFrame({'price ($)': [price]}), 'Table 1.')",
    "run.record(revenue=toy.revenue(model), threads=int(os.environ.get('OMP_NUM_THREADS', 0)))\n"
    "if data_file:\n    run.record(length=len(pathlib.Path(data_file).read_text()))",
    "run.record(later=1)\nrun.check(revenue=toy.revenue(model))\nrun.save()",
]


@cache
def _compiled_project():
    """Otherwise each command and each of its runs may compile the library again."""
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    skipped = shutil.ignore_patterns("runs", ".ipynb_checkpoints", "__pycache__")
    for name in ("fishcore", "notebooks", "examples", "docs"):
        shutil.copytree(ROOT / name, Path(folder.name, name), ignore=skipped)
    compileall.compile_dir(folder.name, quiet=1)
    return folder


@dataclass
class Sandbox:
    project: Path
    work: Path

    @classmethod
    def of_project(cls, folder):
        project, work = folder / "project", folder / "work"
        # Linked and not copied, so an edit must replace a file and never change it.
        shutil.copytree(_compiled_project().name, project, copy_function=os.link)
        work.mkdir()
        return cls(project, work)

    @classmethod
    def with_toy_paper(cls, folder):
        """Adds a model, a paper file and a notebook, which is all that a new paper may need."""
        self = cls.of_project(folder)
        (self.project / "fishcore/models/toy.py").write_text(TOY_MODEL)
        (self.project / "fishcore/papers/toy2000.toml").write_text(TOY_PAPER)
        cells = [new_code_cell(source) for source in TOY_CELLS]
        cells[0].metadata.tags = ["parameters"]
        cells[-2].metadata.tags = ["answer"]
        cells.append(new_markdown_cell(r"Revenue is $p \sum_i w_i$."))
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        nbformat.write(
            new_notebook(cells=cells, metadata={"kernelspec": kernel}), self.toy_notebook
        )
        return self

    @property
    def toy_notebook(self):
        return self.project / "notebooks/toy2000.ipynb"

    @property
    def environment(self):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return os.environ | {"PYTHONPATH": str(self.project), "PATH": path}

    def installed_from_a_wheel(self, site):
        """Unpack this project's wheel in `site`, as pip would."""
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, self.project)
        build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", site]
        subprocess.run([*build, self.project], check=True, capture_output=True)
        shutil.unpack_archive(next(site.glob("*.whl")), site, "zip")
        return site

    def edit(self, name, old, new):
        path = self.project / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.unlink()
        path.write_text(text.replace(old, new), encoding="utf-8")

    def start(self, *arguments, module="fishcore", folder=None, cold=False, **environment):
        """A test of what happens as Python starts, or as a library loads, needs a `cold` start."""
        command, folder = [module, *map(str, arguments)], folder or self.work
        if warm.AVAILABLE and not cold:
            return warm.Command(command, folder, self.environment | environment)
        return subprocess.Popen(
            [sys.executable, "-m", *command],
            cwd=folder,
            env=self.environment | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *arguments, **options):
        return finish(self.start(*arguments, **options))

    def results(self, folder):
        return json.loads((self.work / folder / "results.json").read_text(encoding="utf-8"))

    def waiting_process(self, price):
        """The process of the toy run at this price, once it has reached the gate."""
        marker = wait_for(lambda: next(self.work.glob(f"gate.{price}.*.waiting"), None))
        return psutil.Process(int(marker.name.split(".")[-2]))


def finish(process):
    try:
        out, err = process.communicate(timeout=600)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def contents(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}
