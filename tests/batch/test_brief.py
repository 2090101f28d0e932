"""Runs that stop at the answer."""

import json

import nbformat
import pandas as pd
import pytest

from fishcore import folders
from fishcore.batch import summary
from fishcore.batch.cases import cases_from_grid
from fishcore.batch.jobs import checked_job, source_of
from fishcore.errors import InputError
from fishcore.papers import load_paper, paper_keys
from fishcore.results import read_results
from tests.sandbox import ROOT, Sandbox, contents


def test_every_brief_run_agrees_with_its_committed_full_run(tmp_path):
    project = Sandbox.of_project(tmp_path)
    done = project.run("run", "--brief")
    assert done.returncode == 0, done.stderr
    (folder,) = project.work.glob("runs/*")
    assert (folder / "README.md").read_text().count("A brief run") == len(paper_keys())
    for key in paper_keys():
        brief, full = read_results(folder / key), read_results(ROOT / "figures" / key)
        assert (brief["brief"], brief["claims"], "brief" in full) == (True, [], False)
        assert brief["figures"] == {"extra_answer": full["figures"]["extra_answer"]}
        assert load_paper(key).headline in brief["results"]
        same = {name: full["results"][name] for name in brief["results"]}
        assert brief["results"] == pytest.approx(same, rel=3e-4, abs=1e-3)


def test_a_brief_run_never_passes_for_a_full_one_or_replaces_it(sandbox):
    def sweep(prices, *options):
        done = sandbox.run("sweep", "toy2000", "--out", "out", f"--vary=price={prices}", *options)
        return done, pd.read_csv(sandbox.work / "out/summary.csv")

    _, table = sweep("1", "--brief")
    assert (list(table.brief), "later" in table) == ([True], False)
    first = sandbox.work / "out" / table.run[0] / "toy2000"
    brief = contents(first)
    assert "1 already finished" in sweep("1", "--brief")[0].stdout

    done, table = sweep("1")
    assert "0 already finished" in done.stdout
    assert (list(table.later), "brief" in table) == ([1], False)
    full = contents(first)
    assert [full[n] for n in ("fig01.png", "fig01.csv")] == [brief["fig01.png"], brief["fig01.csv"]]
    answers = [json.loads(files["results.json"])["results"] for files in (brief, full)]
    assert answers[0] | {"later": 1} == answers[1]

    done, table = sweep("1,3", "--brief")
    assert "1 already finished, 1 to do" in done.stdout
    assert list(table.brief.notna()) == [False, True]
    for refused in (
        sweep("1", "--brief", "--format", "svg")[0],
        sandbox.run("run", "toy2000", "--brief", "--out", first.parent),
    ):
        assert refused.returncode == 2
        assert "holds a full run" in refused.stderr
    assert contents(first) == full


def test_a_brief_notebook_rerun_by_hand_spares_a_full_run_too(tmp_path):
    folders.publish({"results.json": b"{}"}, tmp_path / "paper")
    with pytest.raises(InputError, match=r"holds a full run.*kept in"):
        folders.publish({"results.json": b'{"brief": true}'}, tmp_path / "paper")
    assert (tmp_path / "paper/results.json").read_text() == "{}"


def test_a_brief_run_leaves_out_what_only_illustrates_the_model():
    source = source_of("conrad1990")
    cells = nbformat.reads(source.text, 4).cells
    full, brief = (
        [
            tag
            for at in source.places_to_run(cells, brief)
            for tag in cells[at].metadata.get("tags", [])
        ]
        for brief in (False, True)
    )
    assert "illustration" in full and "illustration" not in brief
    assert "answer" in brief and "method" not in brief


def test_the_notebook_of_a_brief_run_is_whole_and_can_be_run_in_full(sandbox):
    assert sandbox.run("run", "toy2000", "--brief", "--out", "brief").returncode == 0
    assert sandbox.run("run", "brief/toy2000/toy2000.ipynb", "--out", "full").returncode == 0
    saved = sandbox.results("full/toy2000")
    assert "brief" not in saved and saved["results"]["later"] == 1


def test_a_copy_without_an_answer_is_refused(tmp_path):
    text = load_paper("conrad1990").notebook.read_text(encoding="utf-8")
    (tmp_path / "mine.ipynb").write_text(text.replace('"answer"', '"other"'), encoding="utf-8")
    with pytest.raises(InputError, match="no cell tagged `answer`"):
        source_of(str(tmp_path / "mine.ipynb"), brief=True)


def test_a_varied_text_names_its_ticks(monkeypatch):
    source, drawn = source_of("sethi2004"), []
    monkeypatch.setattr(
        summary, "image_files", lambda _name, figure, _formats: drawn.append(figure)
    )
    cases = cases_from_grid(
        ["shocks=uniform,lognormal"], lambda row: checked_job(source, row, "png", 60)
    )
    summary.plot_files(
        cases, [c.values | {"optimal_value": len(c.values["shocks"])} for c in cases]
    )
    (ax,) = drawn[0].axes
    named = {label.get_position()[0]: label.get_text() for label in ax.get_xticklabels()}
    assert {named[x]: y for x, y in ax.lines[0].get_xydata()} == {"uniform": 7, "lognormal": 9}


def test_two_varied_parameters_give_a_map_with_a_gap_where_a_run_failed(monkeypatch):
    source, drawn = source_of("conrad1990"), []
    monkeypatch.setattr(
        summary, "image_files", lambda _name, figure, _formats: drawn.append(figure)
    )
    grid = ["price=120,100,110", "noise_sd=0.5,1"]
    cases = cases_from_grid(grid, lambda row: checked_job(source, row, "png", 60))
    rows = [
        c.values | {"rule_loss_percent": c.values["price"] * c.values["noise_sd"]} for c in cases
    ]
    del rows[0]["rule_loss_percent"]
    summary.plot_files(cases, rows)
    ax = drawn[0].axes[0]
    assert ax.images[0].get_array().tolist() == [[50, 55, None], [100, 110, 120]]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["100", "110", "120"]
