"""From a run to a manuscript: repeat it, gather it, question it and print it."""

import re
import shutil

import nbformat
import pandas as pd
import pytest
from PIL import Image

import fishcore
from fishcore import report
from fishcore.report import style
from fishcore.report.figures import plotted_numbers
from fishcore.report.tables import as_latex
from fishcore.results import SCRAP
from tests.sandbox import ROOT, Sandbox, finish


def test_a_run_is_repeated_from_its_folder_alone(sandbox, tmp_path):
    (sandbox.work / "mine.csv").write_text("seven..")
    given = "-p", "data_file", "mine.csv", "-p", "price", "3"
    assert sandbox.run("run", "toy2000", *given, "--out", "out").returncode == 0
    first, elsewhere = sandbox.results("out/toy2000"), tmp_path / "elsewhere"
    shutil.move(sandbox.work / "out/toy2000", elsewhere)
    (sandbox.work / "mine.csv").write_text("another file of that name")

    def repeat(*more):
        return sandbox.run(
            "run", "toy2000", "-f", elsewhere / "parameters.yaml", "--out", "again", *more
        )

    assert "own copy of mine.csv" in repeat().stdout
    again = sandbox.results("again/toy2000")
    assert (again["results"], again["copies"]) == (first["results"], first["copies"])
    (elsewhere / "data_file.mine.csv").write_text("edited")
    refused = repeat()
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert "has changed since that run" in refused.stderr
    assert repeat("-p", "data_file", "mine.csv").returncode == 0
    assert sandbox.results("again/toy2000")["results"]["length"] == 25


def test_runs_of_every_release_are_gathered():
    runs = fishcore.load_runs(ROOT / "tests/released").set_index("run")
    assert len(runs) == 9
    assert runs.loc["e5e97ba/sweep/price-3_7b1dbffe/toy2000", ["price", "revenue"]].tolist() == [
        3,
        18,
    ]
    assert runs.loc["6685655/run/sethi2004", "optimal_value"] > 0
    assert runs["holds"].isna().all()


def test_what_is_no_run_is_named(tmp_path):
    (tmp_path / "results.json").write_text('{"accuracy": 0.9}')
    for folder, words in ((tmp_path, "holds no run"), (tmp_path / "absent", "is no folder")):
        with pytest.raises(fishcore.InputError, match=words):
            fishcore.load_runs(folder)
    (tmp_path / "results.json").write_text('{"format": 1, "paper": "conrad1990", "param')
    with pytest.raises(fishcore.InputError, match="damaged"):
        fishcore.load_runs(tmp_path)


@pytest.mark.slow
def test_a_run_by_papermill_counts_once_and_its_notebook_carries_its_results(sandbox):
    options = {"module": "papermill", "cold": True}
    done = finish(sandbox.start(sandbox.toy_notebook, "out.ipynb", "-p", "price", "5", **options))
    assert done.returncode == 0, done.stderr
    outputs = (
        o for c in nbformat.read(sandbox.work / "out.ipynb", 4).cells for o in c.get("outputs", [])
    )
    scraps = {
        o.data[SCRAP]["name"]: o.data[SCRAP]["data"] for o in outputs if SCRAP in o.get("data", {})
    }
    assert scraps["revenue"] == 30
    assert fishcore.load_runs(sandbox.work)["revenue"].tolist() == [30]
    shutil.rmtree(sandbox.work / "runs")
    assert fishcore.load_runs(sandbox.work)[["run", "price"]].values.tolist() == [["out.ipynb", 5]]


@pytest.mark.slow
def test_the_walk_through_gives_a_paper_of_ones_own_from_a_wheel(tmp_path):
    project = Sandbox.of_project(tmp_path)
    site = project.installed_from_a_wheel(tmp_path / "site")
    page = (ROOT / "docs/adding-a-paper.md").read_text(encoding="utf-8")
    blocks = {
        kind: re.findall(rf"(?s)```{kind}\n(.*?)```", page) for kind in ("toml", "python", "sh")
    }
    (project.work / "reed1979.toml").write_text(blocks["toml"][0], encoding="utf-8-sig")
    cells = [nbformat.v4.new_code_cell(source) for source in blocks["python"]]
    cells[0].metadata.tags, cells[2].metadata.tags = ["parameters"], ["answer"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), project.work / "reed1979.ipynb")
    for command in blocks["sh"][0].splitlines():
        done = project.run(*command.split()[1:], cold=True, PYTHONPATH=str(site))
        assert done.returncode == 0, done.stderr
    saved = project.results("reed/reed1979")
    assert [claim["verdict"] for claim in saved["claims"]] == ["matches", "matches"]
    assert saved["results"]["target"] == pytest.approx(47.5, abs=0.1)
    assert pd.read_csv(project.work / "prices/summary.csv")["holds"].tolist() == [
        True,
        False,
        False,
    ]
    kept = project.work / "reed/reed1979"
    again = project.run(
        "run", kept / "reed1979.ipynb", "-f", kept / "parameters.yaml", "--out", "again"
    )
    assert again.returncode == 0, again.stderr
    (project.work / "reed1979.toml").write_text(blocks["toml"][0].replace("says", "sais", 1))
    refused = project.run("run", "reed1979.ipynb")
    assert refused.returncode == 2 and "reed1979.toml: claims.constant" in refused.stderr


def test_a_brief_sweep_says_where_the_main_statement_flips(tmp_path):
    project = Sandbox.of_project(tmp_path)
    vary = "--vary", "vessel_cost=250000,2000", "-p", "nodes", "60", "-p", "paths", "100"
    done = project.run("sweep", "conrad1990", "--brief", *vary, "--out", "out", "--format", "svg")
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(project.work / "out/summary.csv")["holds"].tolist() == [True, False]
    assert "it flips" in (project.work / "out/summary.svg").read_text()
    assert fishcore.load_runs(project.work / "out").query("~holds")["vessel_cost"].tolist() == [
        2000
    ]


@pytest.fixture
def journal():
    style.use_style(ROOT / "examples/journal.mplstyle")
    yield
    style.use_style()


def test_a_narrow_style_stacks_panels_and_keeps_their_shape(journal):
    left, right = report.new_axes(columns=2, width_ratios=[3, 2])
    assert left.figure.get_figwidth() == 3.4
    assert left.get_position().y0 > right.get_position().y1
    assert report.new_axes(rows=2, columns=2, sharex="col")[0, 1].get_subplotspec().is_last_col()


def test_a_style_sheet_as_windows_saves_it_sets_the_width_and_changes_no_verdict(sandbox):
    (sandbox.work / "j.mplstyle").write_text("figure.figsize: 3.4, 2\r\n", encoding="utf-16")
    assert (
        sandbox.run("run", "toy2000", "-p", "style_file", "j.mplstyle", "--out", "out").returncode
        == 0
    )
    with Image.open(sandbox.work / "out/toy2000/fig01.png") as picture:
        assert picture.width == 3.4 * 150
    assert sandbox.results("out/toy2000")["claims"][0]["verdict"] == "matches"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("font.sise: 8", "font.sise"),
        ("font.size 8", "Missing colon"),
        ("font.size: big", "font.size"),
        ("font.family: No Such Font", "not installed"),
        ("figure.figsize: 86, 60", "inches"),
        ("text.usetex: True", "remove text.usetex"),
    ],
)
def test_a_bad_style_sheet_gets_one_line(tmp_path, line, words):
    (tmp_path / "bad.mplstyle").write_text(line)
    with pytest.raises(
        fishcore.InputError, match=f"^style_file bad.mplstyle: [^\n]*{words}[^\n]*$"
    ) as error:
        style.read_style(tmp_path / "bad.mplstyle")
    assert "/" not in str(error.value)


def test_a_table_is_a_bare_tabular_with_symbols_and_minus_signs():
    table = pd.DataFrame({"name": ["a_b-1"], "X_R": [-1.5], "α1": [2], "E low": [3]})
    lines = as_latex(table, "").decode().splitlines()
    assert (lines[0], lines[-1]) == (r"\begin{tabular}{lrrr}", r"\end{tabular}")
    assert lines[2] == r"name & $X_R$ & $\alpha_1$ & $E$ low \\"
    assert lines[4] == r"a\_b-1 & $-$1.5 & 2 & 3 \\"


def test_a_figures_numbers_say_what_they_are_even_on_a_shared_axis():
    top, bottom = report.new_axes(rows=2, sharex=True)
    top.plot([1], [2])
    top.set_ylabel(r"Cost (\$)")
    bottom.set_xlabel("Year")
    assert plotted_numbers(top.figure).iloc[0].tolist() == [1, "line 1", 1, 2, "Year", "Cost ($)"]


def test_a_model_prints_its_fields_and_units():
    from fishcore.models.adaptive_catch import Model

    assert re.search(r"price +120 +\$/t +p +dockside price", str(Model(price=120)))
    assert "price: dockside price (p, $/t). Default: 110." in Model.__doc__
