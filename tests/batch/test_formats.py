import re

import nbformat
import pytest

from fishcore.batch.pages import as_page
from fishcore.papers import load_paper, paper_keys
from tests.sandbox import Sandbox, contents


@pytest.mark.slow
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


def test_a_page_shows_a_pasted_picture_and_an_aligned_equation():
    source = "![](attachment:a.png)\n\n\\begin{align}a &= b \\\\ c &= d\\end{align}"
    cell = nbformat.v4.new_markdown_cell(source, attachments={"a.png": {"image/png": "AAAA"}})
    page = as_page(nbformat.v4.new_notebook(cells=[cell]), "").decode()
    assert 'src="data:image/png;base64,AAAA"' in page
    assert "<mtable" in page and "begin{align}" not in page
