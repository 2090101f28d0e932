import os
import re
import subprocess
import sys
import tomllib

import pytest
import yaml

from fishcore.papers import FIRST_LESSON, LAST_LESSON, paper_keys
from tests.sandbox import ROOT, Sandbox

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
CORE = {"jupyterlab", "numpy", "scipy", "matplotlib", "ipywidgets", "nbval", "papermill"}


def name_of(requirement):
    return re.match(r"[\w.-]+", requirement)[0]


def test_conda_environment_is_in_step_with_the_project():
    *packages, through_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    core = {line for line in PROJECT["dependencies"] if name_of(line) in CORE}
    assert len(core) == len(CORE)
    assert set(packages) == core | {"pip", "python=3.12"}  # Binder reads no other form.
    assert through_pip == {"pip": ["-e ."]}


def test_every_dependency_is_pinned():
    pinned = {name_of(line) for line in (ROOT / "constraints.txt").read_text().splitlines()}
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    assert {name_of(line) for line in PROJECT["dependencies"] + extras} - pinned == {"fishcore"}


def test_citation_has_the_projects_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


@pytest.mark.slow
def test_wheel_runs_in_an_empty_folder(tmp_path):
    site, empty = (
        Sandbox.of_project(tmp_path).installed_from_a_wheel(tmp_path / "site"),
        tmp_path / "empty",
    )
    assert {path.stem for path in (site / "fishcore/notebooks").iterdir()} == {
        FIRST_LESSON,
        LAST_LESSON,
        *paper_keys(),
    }
    assert (site / "fishcore/docs/glossary.md").exists()
    empty.mkdir()
    options = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(site)}, "capture_output": True}
    where = [sys.executable, "-c", "import fishcore; print(fishcore.__file__)"]
    assert str(site) in subprocess.run(where, text=True, **options).stdout
    done = subprocess.run([sys.executable, "-m", "fishcore", "run", "conrad1990"], **options)
    assert done.returncode == 0, done.stderr
    assert (empty / "figures/conrad1990/fig02.png").exists()
