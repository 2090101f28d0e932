"""What the two notebooks that give a quota tell a manager."""

import re

import numpy as np
import pytest

from fishcore import report
from fishcore.models import multiple_uncertainty as mu
from tests.lessons import answer, execute
from tests.models.replay import Sea
from tests.models.test_advice import MOST_RISK, PATHS, SLOW
from tests.sandbox import ROOT

QUICK = {"nodes": 40, "paths": 200}
QUOTAS = {"sethi2004": "advised_quota", "harvest_rules": "leading_quota"}


def test_a_slow_full_stock_gets_a_safe_quota_that_is_called_a_draw_down():
    saved = answer("sethi2004", **SLOW, **QUICK, stock_unit="t")
    results, advice = saved["results"], mu.advise(mu.Model(**SLOW))
    assert results["advised_quota"] == pytest.approx(advice.quota(150_000))
    assert results["long_run_catch"] < results["msy"] == pytest.approx(3000)
    assert re.search(r"after some years of fishing.*first five quotas.*cost \d\.\d%", saved["said"])
    assert 0 < results["spreading_cost_percent"] < 10
    assert "quota is over twice MSY" in saved["said"]
    assert results["quota_times_msy"] == pytest.approx(results["advised_quota"] / 3000)


def test_a_depleted_stock_gets_a_rule_that_rebuilds_it_and_the_years_that_takes():
    found = execute("harvest_rules", "answer", **SLOW, **QUICK, depletion=0.15)
    results, sea = found["run"]._summary()["results"], Sea(SLOW, 0.15, PATHS)
    assert sea.judge(found["race"]["bent_line_tuned"].quota)[1] <= MOST_RISK
    closed, under_rule = results["years_to_rebuild_closed"], results["years_to_rebuild"]
    assert closed == pytest.approx(sea.rebuilt, abs=1)
    assert closed <= under_rule <= 2 * closed
    assert f"after {closed:.0f} years of closure, and after {under_rule:.0f} years" in found["said"]
    assert results["leading_risk"] < 0.06
    assert "after some years of fishing" not in found["said"]
    assert not found["race"]["best_rule"].safe


@pytest.mark.parametrize("key", QUOTAS)
def test_when_no_rule_is_safe_no_catch_is_advised(key):
    saved = answer(key, growth_rate=0.1, **QUICK)
    assert saved["results"][QUOTAS[key]] == 0
    assert "we advise no catch" in saved["said"]
    assert "even a closed fishery" in saved["doubts"][0]


def test_runs_of_bad_years_reach_the_advice_and_not_the_papers_results():
    plain, runs = (answer("sethi2004", growth_correlation=c, **QUICK) for c in (0.0, 0.7))
    assert runs["results"]["optimal_value"] == plain["results"]["optimal_value"]
    expected = mu.advise(mu.Model(growth_correlation=0.7)).quota(100)
    assert runs["results"]["advised_quota"] == pytest.approx(expected)
    assert not np.isclose(expected, plain["results"]["advised_quota"])
    assert "The rest takes the years to be independent" in runs["said"]


def test_a_reckless_acceptable_risk_is_doubted():
    assert (
        "acceptable_risk of 50%" in answer("sethi2004", acceptable_risk=0.5, **QUICK)["doubts"][0]
    )


def test_a_large_quota_from_a_fitted_stock_is_doubted():
    file = str(ROOT / "examples/simulated_index.csv")
    saved = answer("sethi2004", data_file=file, depletion=1.5, **QUICK)
    assert "over twice MSY and over twice the largest catch" in saved["doubts"][0]
    assert re.search(r"\d+% over the last catch", saved["said"])


def test_a_quota_over_twice_msy_or_the_largest_catch_says_so():
    assert report.oversized(200, 100, [50, 100]) == ""
    assert report.oversized(201, 100) == "over twice MSY"
    assert report.oversized(150, 100, [70, 10]) == "over twice the largest catch on record (70)"
