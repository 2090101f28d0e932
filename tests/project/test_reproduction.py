import nbformat
import pytest

from fishcore.papers import FIRST_LESSON, LAST_LESSON, paper_keys
from tests.project.reproduction import problems_with
from tests.sandbox import Sandbox


@pytest.fixture
def project(tmp_path):
    return Sandbox.of_project(tmp_path)


@pytest.mark.parametrize("key", [FIRST_LESSON, *paper_keys(), LAST_LESSON])
def test_stored_outputs_and_committed_figures_are_current(project, key):
    assert problems_with(project, key) == []


@pytest.mark.slow
def test_a_changed_solver_constant_is_caught(project):
    old = "factor=1 / (1 + model.discount_rate)"
    project.edit("fishcore/models/adaptive_catch.py", old, old.replace("1 +", "1.001 +"))
    (problem,) = problems_with(project, "conrad1990")
    assert "mismatch" in problem


@pytest.mark.slow
def test_a_changed_curve_is_caught_although_nbval_passes_it(project):
    old = "ax.plot(paying, rule(model, paying).effort"
    project.edit("notebooks/conrad1990.ipynb", old, f"{old} * 1.001")
    assert problems_with(project, "conrad1990") == ["fig01.csv: column y"]


@pytest.mark.slow
@pytest.mark.parametrize("counts_too", [True, False])
def test_a_notebook_without_outputs_is_caught(project, counts_too):
    path = project.project / "notebooks/conrad1990.ipynb"
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
            cell.execution_count = None if counts_too else cell.execution_count
    path.unlink()
    nbformat.write(notebook, path)
    (problem,) = problems_with(project, "conrad1990")
    assert ("not executed" if counts_too else "Unexpected output") in problem
