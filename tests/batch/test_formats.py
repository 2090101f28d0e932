import re

import nbformat
import pytest

from fishcore.batch.pages import as_page
from fishcore.papers import load_paper, paper_keys
from tests.sandbox import Sandbox, contents


def test_two_runs_give_the_same_bytes_in_every_format(tmp_path):
    project, runs = Sandbox.of_project(tmp_path), []
    for folder in ("one", "two"):
        # Two forks of one process would hash their strings alike.
        options = ["--out", folder, "--format", "svg,pdf,tex,html"]
        done = project.run("run", "conrad1990", *options, cold=folder == "two")
        assert done.returncode == 0, done.stderr
        runs.append(contents(project.work / folder / "conrad1990"))
        del runs[-1]["conrad1990.ipynb"]  # It records when each cell ran.
    assert {"fig01.svg", "fig02.pdf", "table04.tex", "conrad1990.html"} <= set(runs[0])
    assert [name for name in runs[0] if runs[0][name] != runs[1][name]] == []


@pytest.mark.parametrize("key", paper_keys())
def test_page_fetches_nothing_and_leaves_no_latex_unconverted(key):
    page = as_page(nbformat.read(load_paper(key).notebook, 4), key).decode()
    assert "<script" not in page
    assert not re.search(r'(src="(?!data:)|<link)', page)
    formulas = re.findall(r"<math.*?</math>", page, re.DOTALL)
    assert len(formulas) > 20
    assert [formula for formula in formulas if "\\" in formula] == []


@pytest.mark.parametrize("before", ["", "The model ends.\n\n", "```\n## A comment\n```\n"])
def test_a_page_opens_on_the_answer_with_any_earlier_doubt_and_gives_each_once(before):
    def cell(words, *tags):
        output = nbformat.v4.new_output("display_data", {"text/plain": words})
        return nbformat.v4.new_code_cell("pass", outputs=[output], metadata={"tags": list(tags)})

    text = nbformat.v4.new_markdown_cell
    cells = [text("# Title\nWhy?"), cell("a fit"), cell("Doubt: few data")]
    cells += [text(f"{before}## The answer"), cell("catch 7", "answer")]
    cells += [text("It rises.\n## The method"), cell("later")]
    page = as_page(nbformat.v4.new_notebook(cells=cells), "").decode()
    shown = re.findall("Why|a fit|Doubt|catch 7|It rises|later", page)
    assert shown == ["Doubt", "catch 7", "It rises", "Why", "a fit", "later"]
    assert ("## A comment" in page) == ("comment" in before)
    assert page.index("The answer") < page.index("catch 7")
