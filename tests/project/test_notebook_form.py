import ast
import re

import nbformat
import pytest
from papermill import inspect_notebook

from fishcore.batch.gallery import gallery, results_in, scorecard_markdown
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.inputs import inputs_of
from fishcore.results import read_results
from tests.lessons import code_cells, is_exercise, tags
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
def test_stored_notebook_is_clean_and_its_cells_short(key):
    notebook = nbformat.read(load_paper(key).notebook, 4)
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        # These are what is left of \alpha, \big and \frac if a tool reads them as escapes.
        assert not re.search("[\a\b\f\t\r\v]", cell.source)
        if cell.cell_type == "code":
            assert len(cell.source.splitlines()) <= (55 if "hide-input" in tags(cell) else 35)
            for output in cell.outputs:
                assert output.output_type != "error"
                assert output.get("name") != "stderr"


@each_paper
def test_the_lesson_has_its_parts_in_order(key):
    text = "\n".join(cell.source for cell in cells_of(key) if cell.cell_type == "markdown")
    parts = ["Parameters", "The model", "The answer", "The method"]
    parts += ["What we learnt", "Exercises", "Further reading"]
    headings = re.findall(r"(?m)^## (.*)", text)
    assert [heading for heading in headings if heading in parts] == parts
    if load_paper(key).claims:
        assert [heading for heading in headings[4:] if "further questions" not in heading] == [
            *("The paper's figures and tables", "Beyond the paper"),
            *(*parts[4:], "Appendix: checking the paper"),
        ]
    assert not re.search(r"(?m)^> ", text)  # A finding is ordinary prose.
    model = text.partition("## The model")[2].partition("\n## ")[0]
    assert "| Symbol | Meaning |" in model
    assert re.findall(r"(?m)^### (.*)", model)[0].startswith("The simplest case")
    assert re.search(r"(?mi)^### .*caveats", text)
    assert len(re.findall(r"(?m)^- ", text.partition("## Further reading")[2])) >= 4
    code = code_cells(key)
    assert sum("answer" in tags(cell) for cell in code) == 1
    judging = ["check" in tags(cell) for cell in code]
    assert judging == sorted(judging)
    assert not any("run.check" in cell.source for cell in code if "check" not in tags(cell))


@each_paper
def test_little_code_is_in_view_and_the_method_is_short_and_plain(key):
    code = code_cells(key)
    for cell in code:
        folded = cell.metadata.get("jupyter", {}).get("source_hidden", False)
        assert folded == ("hide-input" in tags(cell))
        assert folded or not {"parameters", "check"} & set(tags(cell))
    in_view = [cell for cell in code if "hide-input" not in tags(cell) and not is_exercise(cell)]
    assert sum(len(cell.source.splitlines()) for cell in in_view) <= 170
    (method,) = (cell.source for cell in code if "method" in tags(cell))
    assert len(method.splitlines()) <= 30
    assert not re.search(r"\b(solve|evaluate|simulate|optimum|optimal|optima)\(", method)
    assert "None" not in method  # No new axes to broadcast along.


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
def test_each_section_starts_a_cell_so_that_the_book_can_part_off_the_appendix(key):
    assert not [c.source for c in cells_of(key)[1:] if "\n## " in c.source]


@each_paper
def test_headline_is_a_recorded_result(key):
    assert load_paper(key).headline in read_results(ROOT / "figures" / key)["results"]


def test_generated_scorecards_are_current():
    figures = ROOT / "figures"
    assert (figures / "README.md").read_text(encoding="utf-8") == gallery(figures)
    table = scorecard_markdown(results_in(figures), "notebooks/{}.ipynb")
    assert table in (ROOT / "README.md").read_text(encoding="utf-8")
