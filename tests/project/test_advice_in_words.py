"""What the two notebooks that give a quota tell a manager."""

import numpy as np
import pandas as pd
import pytest

from fishcore.models import multiple_uncertainty as mu
from tests.lessons import answer, execute
from tests.models.replay import Sea
from tests.models.test_advice import MOST_RISK, PATHS, SLOW
from tests.sandbox import ROOT

QUICK = {"nodes": 40, "paths": 200}
QUOTAS = {"sethi2004": "advised_quota", "harvest_rules": "leading_quota"}


def test_a_slow_full_stock_gets_no_more_than_the_overfishing_limit():
    saved = answer("sethi2004", **SLOW, **QUICK, stock_unit="t")
    results = saved["results"]
    assert results["advised_quota"] == pytest.approx(0.08 / 2.08 * 150_000)
    assert results["long_run_catch"] < results["msy"] == pytest.approx(3000)
    assert "our advice | 5,769" in saved["said"]
    assert saved["doubts"] == []


def test_a_depleted_stock_gets_a_rule_that_rebuilds_it_and_the_years_that_takes():
    found = execute("harvest_rules", "answer", **SLOW, **QUICK, depletion=0.15)
    results, sea = found["run"]._summary()["results"], Sea(SLOW, 0.15, PATHS)
    assert sea.judge(found["our_advice"].quota)[1] <= MOST_RISK
    closed, under_rule = results["years_to_rebuild_closed"], results["years_to_rebuild"]
    assert closed == pytest.approx(sea.rebuilt, abs=1)
    assert closed <= under_rule <= 2 * closed
    assert f"{under_rule:.0f} under this rule, and {closed:.0f} with no fishing" in found["said"]
    assert results["leading_risk"] < 0.06


@pytest.mark.parametrize("key", QUOTAS)
def test_when_no_rule_is_safe_no_catch_is_advised(key):
    saved = answer(key, growth_rate=0.1, **QUICK)
    assert saved["results"][QUOTAS[key]] == 0
    assert "even a closed fishery" in saved["doubts"][0]


def test_runs_of_bad_years_reach_the_advice_and_not_the_papers_results():
    plain, runs = (
        answer("sethi2004", growth_correlation=c, depletion=0.5, **QUICK) for c in (0.0, 0.7)
    )
    assert runs["results"]["optimal_value"] == plain["results"]["optimal_value"]
    expected = mu.advise(mu.Model(growth_correlation=0.7), 0.5).quota(50)
    assert runs["results"]["advised_quota"] == pytest.approx(expected)
    assert not np.isclose(expected, plain["results"]["advised_quota"])
    assert "Only the advice allows for growth_correlation" in runs["said"]


def test_a_reckless_acceptable_risk_is_doubted():
    assert (
        "acceptable_risk of 50%" in answer("sethi2004", acceptable_risk=0.5, **QUICK)["doubts"][0]
    )


@pytest.mark.parametrize("example", ["simulated_index.csv", "simulated_biomass.csv"])
def test_a_fitted_stock_gets_one_quota_and_noises_that_are_called_assumed(example):
    file = str(ROOT / "examples" / example)
    sethi, rules = (answer(key, data_file=file, **QUICK) for key in QUOTAS)
    assert sethi["results"]["advised_quota"] == rules["results"]["leading_quota"] > 0
    for saved in (sethi, rules):
        assert saved["parameters"]["implementation_noise"] == 0.1
        assert saved["parameters"]["measurement_noise"] >= 0.35
        assert "implementation_noise" not in saved["fitted"]
        assert "misses by up to 10%" in saved["said"]
        assert saved["doubts"] == []


def test_a_noise_that_is_given_replaces_the_assumption():
    given = {"implementation_noise": 0.3, "measurement_noise": 0.1}
    file = str(ROOT / "examples/simulated_index.csv")
    found = execute("harvest_rules", "answer", data_file=file, **given, **QUICK)
    assert given.items() <= dict(found["model"]).items()
    assert "measurement_noise" not in found["possible_truths"]
    assert "We assume" not in found["said"]


@pytest.mark.parametrize("key", QUOTAS)
def test_a_survey_that_ends_in_zeros_closes_the_fishery(key, tmp_path):
    table = pd.read_csv(ROOT / "examples/simulated_index.csv", comment="#")
    table.iloc[-2:, -1] = 0
    table.to_csv(tmp_path / "zeros.csv", index=False)
    saved = answer(key, data_file=str(tmp_path / "zeros.csv"), **QUICK)
    assert saved["results"][QUOTAS[key]] == 0
    (doubt,) = saved["doubts"]
    assert "reads zero in {}, {}".format(*table.iloc[-2:, 0]) in doubt
