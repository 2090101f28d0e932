"""Each run's process is as good as new, and shows what a kernel would."""

import json

import nbformat
import pandas as pd
import pytest

from tests.sandbox import finish

# Looks for the marks of an earlier run, and then leaves them.
MEDDLER = """
import builtins, random, sys
import matplotlib, matplotlib.pyplot as plt, numpy as np
holders = [builtins, np, toy, report.Run]
marks = [hasattr(holder, "mark") for holder in holders]
marks += ["mark" in globals(), "MARK" in os.environ, "colorsys_too" in sys.modules]
marks += [matplotlib.rcParams["lines.linewidth"] == 9, os.path.basename(os.getcwd()) == "elsewhere"]
run.record(marks=sum(marks), numpy_draw=np.random.rand(), python_draw=random.random())
run.record(columns=pd.get_option("display.max_columns"), history=len(In))
plt.plot([0, 1])
for holder in holders:
    holder.mark = True
mark = os.environ["MARK"] = sys.modules["colorsys_too"] = "left"
matplotlib.rcParams["lines.linewidth"] = 9
os.makedirs("elsewhere", exist_ok=True)
os.chdir("elsewhere")
"""


@pytest.mark.slow
@pytest.mark.parametrize("temporary", ["short", "временная папка" * 5])
def test_nothing_passes_from_one_run_to_the_next(sandbox, temporary):
    """A long folder has no room for a socket, so each process then starts from nothing."""
    environment = {}
    if temporary != "short":
        (sandbox.work / temporary).mkdir()
        environment = {"TMPDIR": str(sandbox.work / temporary)}
    (sandbox.work / "scipy.py").write_text("raise ImportError('a file of the user')")
    notebook = nbformat.read(sandbox.toy_notebook, 4)
    notebook.cells.insert(2, nbformat.v4.new_code_cell(MEDDLER))
    nbformat.write(notebook, sandbox.work / "mine.ipynb")
    command = ["sweep", "mine.ipynb", "--vary", "price=1,3", "--out", "out", "--jobs", "1"]
    done = sandbox.run(*command, "--brief", cold=True, PYTHONSAFEPATH="1", **environment)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(sandbox.work / "out/summary.csv")
    assert table[["marks", "columns", "history"]].to_numpy().tolist() == [[0, 20, 5]] * 2
    assert table.numpy_draw.nunique() == table.python_draw.nunique() == 2
    ran = json.loads((sandbox.work / "out" / table.run[1] / "toy2000/toy2000.ipynb").read_bytes())
    assert "image/png" in ran["cells"][3]["outputs"][-1]["data"]


def test_a_killed_process_costs_only_its_own_run(sandbox):
    options = ["--vary", "price=2,1", "-p", "gate", "gate", "--jobs", "1", "--brief"]
    running = sandbox.start("sweep", "toy2000", "--out", "out", *options)
    sandbox.waiting_process(2).kill()
    assert "cell 4 (if gate:) lost its process" in finish(running).stderr
    assert list(pd.read_csv(sandbox.work / "out/summary.csv").status) == ["failed", "ok"]


SHOWN = [
    "print('a'); print('b'); import sys; print('c', file=sys.stderr); 6 * 7",
    "handle = display('old', display_id=True); handle.update('new')",
    "from IPython.display import clear_output; print('gone'); clear_output(); print('left')",
    "%matplotlib inline\nimport asyncio; await asyncio.sleep(0)\n!echo shell",
    "pd.DataFrame({'a': [1]})",
]


@pytest.mark.slow
def test_outputs_are_those_of_a_real_kernel(sandbox):
    notebook = nbformat.read(sandbox.toy_notebook, 4)
    notebook.cells[2:2] = map(nbformat.v4.new_code_cell, SHOWN)
    nbformat.write(notebook, sandbox.work / "mine.ipynb")
    assert sandbox.run("run", "mine.ipynb", "--out", "out").returncode == 0
    assert sandbox.run("mine.ipynb", "real.ipynb", module="papermill").returncode == 0

    def shown(name):
        cells = [c for c in nbformat.read(sandbox.work / name, 4).cells if c.source in SHOWN]
        return [
            (o.output_type, o.get("name"), o.get("text", "").split(), o.get("data"))
            for cell in cells
            for o in cell.outputs
        ]

    assert shown("out/toy2000/toy2000.ipynb") == shown("real.ipynb") != []


def test_a_cell_that_is_tagged_to_raise_does_not_fail_the_run(sandbox):
    notebook = nbformat.read(sandbox.toy_notebook, 4)
    cell = nbformat.v4.new_code_cell("1 / 0", metadata={"tags": ["raises-exception"]})
    notebook.cells.insert(2, cell)
    nbformat.write(notebook, sandbox.work / "mine.ipynb")
    assert sandbox.run("run", "mine.ipynb", "--out", "out").returncode == 0
    assert sandbox.results("out/toy2000")["results"]["later"] == 1
    assert "division by zero" in (sandbox.work / "out/toy2000/toy2000.ipynb").read_text()
