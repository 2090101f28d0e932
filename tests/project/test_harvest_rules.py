from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest

from fishcore.papers import load_paper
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
        "constant_escapement": [0, 0, 100, 400],
        "capped_fleet": [0, 0, 100, 1.2 * 180],
        "constant_rate": [10, 50, 120, 180],
        "forty_ten": [0, 50 * (0.4 / 0.25) * 0.15 / 0.3, 120, 180],
        "hockey_stick": [10 * 50 / 400, 50 * 250 / 400, 120, 180],
    }
    for name, quotas in expected.items():
        assert rules[name](np.array([50.0, 250, 600, 900])) == pytest.approx(quotas)


def test_tuning_loses_to_no_safe_member_of_the_family_on_new_luck(lesson):
    race = lesson["race"]
    for name in lesson["tuned"]:
        assert race[name].safe
        assert race[name].value != lesson["tuned"][name].value
        usual = race.get(name.removesuffix("_tuned"))
        assert not (usual and usual.safe) or race[name].value > 0.995 * usual.value
    assert lesson["top"].value > 0.999 * race["bent_line_tuned"].value


def test_level_rules_go_by_risk_and_then_by_steadiness(lesson):
    luck = np.tile([1.0, -1.0], 5000)

    def rule(values, risk, aav=0.5, safe=True):
        return SimpleNamespace(values=values, value=values.mean(), risk=risk, aav=aav, safe=safe)

    leader, race = lesson["leader"], {"richest": rule(100 + luck, 0.04)}
    assert leader(race | {"unsafe": rule(200 + luck, 0.3, safe=False)}) == "richest"
    assert leader(race | {"best_rule": rule(200 + luck, 0.01)}) == "richest"
    assert leader(race | {"poorer": rule(99.9 - luck, 0.01)}) == "richest"
    race["safer"] = rule(99.99 - luck, 0.01)
    assert leader(race) == "safer"
    assert leader(race | {"steadier": rule(99.98 - luck, 0.011, aav=0.2)}) == "steadier"
    assert leader({"unsafe": rule(luck, 1, safe=False)}) is None


def test_the_findings_that_the_readme_and_the_book_state():
    """The committed tables are those of a fresh run: see test_reproduction.py."""
    folder = ROOT / "figures/harvest_rules"
    stress = pd.read_csv(folder / "fig06.csv", index_col=["rule", "sea"])
    value = stress["value"].xs("as given", level="sea")
    best = value["bent_line_tuned"]
    alike = ["forty_ten_tuned", "hockey_stick_tuned", "capped_fleet_tuned", "learner_tuned"]
    assert value[alike].to_numpy() == pytest.approx(best, rel=0.01)
    assert value["constant_escapement_tuned"] < best / 2
    assert list(
        stress.index[stress["safe"]].to_frame().query("sea == 'survey reads high'").rule
    ) == ["robust"]
    assert stress["safe"]["robust"].all()
    assert 0.945 < value["robust"] / best < 0.965


@pytest.mark.parametrize("example", ["simulated_index.csv", "simulated_biomass.csv"])
def test_with_data_the_truth_varies_around_what_the_rules_know(example):
    found = execute("harvest_rules", "answer", data_file=str(ROOT / "examples" / example), **QUICK)
    for name, known in found["known"].items():
        low, high = np.quantile(found["truth"][name], [0.005, 0.995])
        assert known / 3 < low < 1.1 * known and 0.9 * known < high < 3 * known
        assert high > 1.1 * low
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
            "closed",
        )
    ]
