import nbformat
import numpy as np
import pandas as pd
import pytest

from fishcore.papers import load_paper
from tests.lessons import execute
from tests.sandbox import ROOT, Sandbox

QUICK = {"nodes": 40, "paths": 200}


def test_each_rule_sets_the_quota_of_its_formula():
    given = {"growth_rate": 0.5, "carrying_capacity": 1000.0, "depletion": 0.25}
    rules = execute("harvest_rules", "answer", **given, **QUICK)["rules"]
    expected = {
        "constant_escapement": [0, 0, 100, 400],
        "capped_fleet": [0, 0, 100, 1.2 * 180],
        "constant_rate": [10, 50, 120, 180],
        "forty_ten": [0, 50 * (0.4 / 0.25) * 0.15 / 0.3, 120, 180],
        "hockey_stick": [10 * 50 / 400, 50 * 250 / 400, 120, 180],
    }
    for name, quotas in expected.items():
        assert rules[name](np.array([50.0, 250, 600, 900])) == pytest.approx(quotas)


@pytest.mark.parametrize("example", ["simulated_index.csv", "simulated_biomass.csv"])
def test_with_data_the_truth_varies_around_what_the_rules_know(example):
    found = execute("harvest_rules", "answer", data_file=str(ROOT / "examples" / example), **QUICK)
    for name, known in found["known"].items():
        low, high = np.quantile(found["truth"][name], [0.05, 0.95])
        assert 0.6 * known < low < known < high < 1.5 * known
    rate, stock = found["known"]["growth_rate"], found["depletion"] * found["K"]
    assert found["scores"]["next_quota"]["constant_rate"] == pytest.approx(
        rate / (2 + rate) * stock
    )


def test_a_readers_rule_joins_every_figure(tmp_path):
    project, notebook = (
        Sandbox.of_project(tmp_path),
        nbformat.read(load_paper("harvest_rules").notebook, 4),
    )
    (cell,) = (c for c in notebook.cells if "# Add a rule of your own" in c.source)
    cell.source += "\nrules['mine'] = lambda m: 15 if m > 50 else 0"
    nbformat.write(notebook, project.work / "mine.ipynb")
    done = project.run(
        "run",
        "mine.ipynb",
        "--out",
        "out",
        "-p",
        "nodes",
        "40",
        "-p",
        "paths",
        "20",
        "-p",
        "years",
        "9",
    )
    assert done.returncode == 0, done.stderr
    folder = project.work / "out/harvest_rules"
    assert [path.name for path in folder.glob("*.csv") if "mine" not in path.read_text()] == []
    assert list(pd.read_csv(folder / "table01.csv")) == [
        *(
            "rule",
            "mean_catch",
            "value",
            "aav",
            "risk_1",
            "risk_2",
            "risk_3",
            "kobe_green",
            "next_quota",
        )
    ]
