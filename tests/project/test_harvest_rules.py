import nbformat
import numpy as np
import pandas as pd
import pytest

from fishcore.papers import load_paper
from fishcore.results import read_results
from tests.lessons import execute
from tests.sandbox import ROOT, Sandbox

QUICK = {"nodes": 40, "paths": 200}


@pytest.fixture(scope="module")
def lesson():
    given = {"growth_rate": 0.5, "carrying_capacity": 1000.0, "depletion": 0.25}
    return execute("harvest_rules", "answer", **given, growth_noise=0.2, **QUICK)


def test_each_rule_sets_the_quota_of_its_formula(lesson):
    rules = lesson["rules"]
    expected = {
        "Constant escapement": [0, 0, 100, 400],
        "Capped fleet": [0, 0, 100, 1.2 * 180],
        "Constant rate": [10, 50, 120, 180],
        "Forty-ten": [0, 50 * (0.4 / 0.25) * 0.15 / 0.3, 120, 180],
        "Hockey stick": [10 * 50 / 400, 50 * 250 / 400, 120, 180],
    }
    for name, quotas in expected.items():
        assert rules[name](np.array([50.0, 250, 600, 900])) == pytest.approx(quotas)


def test_every_stored_value_is_the_one_in_the_table():
    folder = ROOT / "figures/harvest_rules"
    results = read_results(folder)["results"]
    table = pd.read_csv(folder / "table01.csv", index_col="Rule")
    names = "leading constant_rate hockey_stick forty_ten constant_escapement capped_fleet sethi"
    values = [results[f"{name}_value"] for name in names.split()]
    assert values == pytest.approx(table["Value"].tolist())
    ours = table.loc["Our advice"]
    assert results["leading_quota"] == pytest.approx(ours["Quota today"])
    assert results["long_run_catch"] == pytest.approx(ours["Long-run catch"])
    assert results["leading_risk"] == pytest.approx(ours["Risk, true survey (%)"] / 100)


@pytest.mark.slow
def test_a_readers_rule_joins_the_comparison(tmp_path):
    project, notebook = (
        Sandbox.of_project(tmp_path),
        nbformat.read(load_paper("harvest_rules").notebook, 4),
    )
    (cell,) = (c for c in notebook.cells if "# Add a rule of your own" in c.source)
    cell.source += "\nrules['mine'] = lambda m: 15 if m > 50 else 0"
    nbformat.write(notebook, project.work / "mine.ipynb")
    done = project.run(
        "run", "mine.ipynb", "--out", "out", "-p", "nodes", "40", "-p", "paths", "20"
    )
    assert done.returncode == 0, done.stderr
    for name in ("extra_answer", "table01", "fig01"):
        assert "mine" in (project.work / f"out/harvest_rules/{name}.csv").read_text()
    assert project.results("out/harvest_rules")["results"]["mine_value"] > 0
