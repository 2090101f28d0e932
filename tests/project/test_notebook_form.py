import ast
import re
from symtable import symtable

import nbformat
import pytest
from papermill import inspect_notebook

from fishcore.batch.gallery import gallery, results_in, scorecard_markdown
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.inputs import inputs_of
from fishcore.results import read_results
from tests.lessons import code_cells, tags
from tests.sandbox import ROOT

each_paper = pytest.mark.parametrize("key", paper_keys())


def cells_of(key):
    return nbformat.read(load_paper(key).notebook, 4).cells


@each_paper
def test_parameters_cell_declares_every_parameter_at_its_default(key):
    (cell,) = (c for c in cells_of(key) if "parameters" in c.metadata.get("tags", []))
    before, announced, source = cell.source.partition("report.declare_parameters(globals())")
    assert announced and "=" not in before
    declared = {node.target.id: ast.literal_eval(node.value) for node in ast.parse(source).body}
    inputs = inputs_of(key)
    assert list(inspect_notebook(str(load_paper(key).notebook))) == list(declared)
    assert declared.keys() == inputs.describe().keys()
    assert inputs.check(declared) == inputs.check({})
    for line in filter(None, source.splitlines()):
        # A second equals sign would hide the line from papermill.
        assert line.startswith("#") or re.fullmatch(r"\w+: \w+ = [^=#]+  # [^=]+", line)


@each_paper
def test_stored_notebook_is_clean(key):
    notebook = nbformat.read(load_paper(key).notebook, 4)
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        # These are what is left of \alpha, \big and \frac if a tool reads them as escapes.
        assert not re.search("[\a\b\f\t\r\v]", cell.source)
        if cell.cell_type == "code":
            for output in cell.outputs:
                assert output.output_type != "error"
                assert output.get("name") != "stderr"


@each_paper
def test_the_tags_that_the_runner_and_the_book_rely_on(key):
    code = code_cells(key)
    assert sum("answer" in tags(cell) for cell in code) == 1
    (slider,) = (at for at, cell in enumerate(code) if "sliders" in tags(cell))
    assert "answer" in tags(code[slider - 1])
    assert not any(cell.metadata.get("jupyter", {}).get("source_hidden") for cell in code)


@each_paper
def test_the_method_does_not_call_the_solver_that_it_is_held_against(key):
    (method,) = (cell.source for cell in code_cells(key) if "method" in tags(cell))
    algorithm = ast.unparse(ast.parse(method).body[0])
    assert not re.search(r"\b(solve|evaluate|simulate|optimum|play)\(", algorithm)


@each_paper
def test_no_cell_changes_a_parameter(key):
    """That would make the run stale."""
    later = "\n".join(cell.source for cell in code_cells(key) if "parameters" not in tags(cell))
    assigned = {s.get_name() for s in symtable(later, key, "exec").get_symbols() if s.is_assigned()}
    assert assigned.isdisjoint(inputs_of(key).describe())


@each_paper
def test_every_exercise_has_a_worked_solution(key):
    cells = cells_of(key)
    questions = re.findall(r"(?m)^\*\*\d\. (.*?)\.\*\*", "\n".join(c.source for c in cells))
    assert questions == ["By hand", "A derivation", "Code", "An open question"]
    solved = [
        c for c in cells if c.cell_type == "code" and "solution" in c.metadata.get("tags", [])
    ]
    assert len(solved) == len(questions)
    assert all(cell.outputs for cell in solved)


@each_paper
def test_each_slide_of_a_class_is_short(key):
    slides = [c for c in cells_of(key) if c.metadata.slideshow.slide_type.endswith("slide")]
    assert len(slides) > 20
    assert max(len(c.source.split()) for c in slides if c.cell_type == "markdown") < 300


@each_paper
def test_headline_is_a_recorded_result(key):
    results, paper = read_results(ROOT / "figures" / key)["results"], load_paper(key)
    assert paper.headline in results
    assert all(name in paper.results or name.endswith("_value") for name in results)


def test_generated_scorecards_are_current():
    figures = ROOT / "figures"
    assert (figures / "README.md").read_text(encoding="utf-8") == gallery(figures)
    table = scorecard_markdown(results_in(figures), "notebooks/{}.ipynb")
    assert table in (ROOT / "README.md").read_text(encoding="utf-8")
