from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fishcore.models import multiple_uncertainty as mu
from tests.sandbox import ROOT

MODEL = mu.Model()
U = 1 / 3


@cache
def fishery(**truth):
    return mu.OperatingModel(MODEL, depletion=0.5, truth=truth, paths=20_000)


@cache
def fixed_share(share):
    return fishery().score(lambda m: share * m)


def hockey_stick(m):
    return U * m * np.minimum(m / 40, 1)


def straight_line(slope):
    """At a slope of 0.51 it is the tuned bent line."""
    return lambda m: slope * np.maximum(m - 26, 0)


def test_without_noise_the_constant_rate_gives_msy():
    certain = mu.Model(growth_noise=0, measurement_noise=0, implementation_noise=0)
    assert mu.reference_points(certain) == approx((25, U, 75, 50))
    assert mu.play(certain, lambda m: U * m, depletion=0.75, paths=2).catch == approx(25)


def test_both_simulators_agree_with_the_recursion():
    race = mu.OperatingModel(MODEL, paths=10_000)
    short, long = mu.play(MODEL, hockey_stick, paths=10_000), race.score(hockey_stick)
    for values, years in (short.values, 50), (long.values, race.years):
        exact = mu.evaluate(MODEL, hockey_stick, years=years).value
        assert values.mean() == approx(exact, abs=3 * values.std() / len(values) ** 0.5)


def test_the_tuned_line_could_safely_fish_harder_but_would_earn_less():
    tuned, harder = (fishery().score(straight_line(slope)) for slope in (0.51, 0.55))
    assert tuned.risk < 0.015 < harder.risk < 0.05
    assert harder.value < tuned.value
    assert harder.long_run_catch < tuned.long_run_catch
    assert harder.extinction_risk > tuned.extinction_risk + 0.01


def test_the_learner_runs_more_risk_than_the_constant_rate():
    race = mu.OperatingModel(MODEL, depletion=0.5, paths=2000)
    assert race.score(mu.learner(MODEL)).risk > 1.5 * race.score(lambda m: U * m).risk


@pytest.mark.parametrize("noise", [0.1, 0.5])
def test_a_rule_that_aims_at_msy_is_seldom_in_the_green(noise):
    model = mu.Model(growth_noise=noise, measurement_noise=noise, implementation_noise=noise)
    trial = mu.play(model, lambda m: U * m, depletion=0.75)
    assert trial.scores()["kobe_green"] < 0.5
    assert np.median(trial.stock_ratio[10:]) < 1


def test_a_quota_that_may_fall_fast_but_must_climb_slowly_loses_catch():
    def mean_catch(rule):
        return mu.play(MODEL, rule, depletion=0.5).catch.mean()

    assert mean_catch(mu.limited(hockey_stick, 0.15, above=40)) < 0.8 * mean_catch(hockey_stick)


def test_a_survey_that_reads_high_loses_the_stock_little_by_little():
    assert fishery().score(straight_line(0.51)).extinction_risk < 0.01
    biased = fishery(survey_bias=4 / 3).score(straight_line(0.51))
    assert biased.extinction_risk > 0.5
    assert np.diff(biased.risks[2:]).max() < 0.03


def test_a_survey_that_reads_high_is_unsafe_even_if_the_quota_cannot_take_everything():
    capped = fishery(survey_bias=4 / 3).score(
        lambda m: np.minimum(straight_line(0.51)(m), 0.33 * m)
    )
    assert capped.extinction_risk == 0
    assert capped.risk > 0.07


def test_sethis_quotas_are_too_large():
    quota = mu.solve(MODEL).quota
    whole, cut = fishery().score(quota), fishery().score(lambda m: 0.85 * quota(m))
    assert cut.safe and not whole.safe
    assert cut.value > 1.03 * whole.value


def test_the_learner_takes_a_larger_share_of_a_crashed_stock():
    learner, constant = (
        mu.play(MODEL, rule, depletion=0.5) for rule in (mu.learner(MODEL), lambda m: U * m)
    )
    rates = [trial.rate_ratio[trial.depletion < 0.2].mean() for trial in (learner, constant)]
    assert rates[0] > 1.05 * rates[1]


def test_the_values_of_the_table_are_under_those_of_the_race():
    table, race = (
        pd.read_csv(ROOT / f"figures/harvest_rules/{name}.csv", index_col="rule")["value"]
        for name in ("table01", "extra_ranking")
    )
    assert (table - race < 0).all()


def test_a_capped_quota_is_steadier_and_smaller_and_still_unsafe():
    def capped(m):
        return np.minimum(0.8 * 25, U * m)

    new, constant = fishery().score(capped), fixed_share(U)
    assert new.aav < 0.8 * constant.aav
    assert new.long_run_catch < 0.9 * constant.long_run_catch
    assert not new.safe
    assert not constant.safe
    assert fishery().score(lambda m: capped(m) * (m > 20)).safe
    assert fishery().score(lambda m: U * m * (m > 20)).safe


def test_the_largest_safe_share_costs_no_catch():
    assert fixed_share(0.3).risk < 0.05 < fixed_share(0.32).risk
    for share in 0.3, 0.31:
        assert fixed_share(share).long_run_catch > fixed_share(U).long_run_catch
        assert fixed_share(share).value >= fixed_share(U).value


@pytest.mark.parametrize("seed", [0, 1])
def test_learning_pays_only_when_the_first_guess_was_wrong(seed):
    stock = mu.Model(
        growth_rate=0.4, growth_noise=0.2, measurement_noise=0.3, implementation_noise=0.1
    )

    def learner_over_constant_rate(score, true_rate):
        truth = {"growth_rate": true_rate}
        learner, constant = (
            mu.play(stock, rule, depletion=0.5, truth=truth, seed=seed).scores()[score]
            for rule in (mu.learner(stock), lambda m: 0.4 / 2.4 * m)
        )
        return learner / constant

    assert 0.98 < learner_over_constant_rate("mean_catch", 0.4) < 1
    assert learner_over_constant_rate("risk_3", 0.25) < 0.1
    assert learner_over_constant_rate("mean_catch", 0.6) > 1.05


def committed(name, **how):
    return pd.read_csv(ROOT / f"figures/harvest_rules/{name}.csv", **how)


def test_most_tuned_formulas_come_near_the_leader_in_value_and_in_shape():
    values = committed("extra_ranking", index_col="rule")["value"].filter(like="_tuned")
    assert (values > 0.99 * values.max()).sum() == 5
    quotas = committed("fig01").groupby("series")["y"]
    leading = quotas.get_group("forty_ten_tuned").to_numpy()[:131]
    for name in ("capped_fleet_tuned", "hockey_stick_tuned", "learner_tuned"):
        assert quotas.get_group(name).to_numpy()[:131] == approx(leading, abs=7)


def test_constant_escapement_loses_most_stocks_within_fifty_years():
    stocks = mu.play(MODEL, lambda m: np.maximum(m - 50, 0), depletion=0.5).depletion
    assert np.median(stocks[2]) > 0.4 > 0 == np.median(stocks[-1])


def test_a_quota_by_hand_and_the_bias_that_destroys_a_stock():
    assert hockey_stick(24) == approx(4.8)
    certain = mu.Model(growth_noise=0, measurement_noise=0, implementation_noise=0)
    kept, lost = (
        mu.play(certain, lambda m, b=bias: b * U * m, years=900, paths=2).depletion[-1, 0]
        for bias in (1.48, 1.52)
    )
    assert kept > 0.01 > 1e-5 > lost


def test_a_sampled_risk_is_safe_up_to_its_margin():
    standard = mu.OperatingModel(MODEL, depletion=0.5)._standard
    too_high = standard.surely_too_high(np.array([0.0525, 0.0535]), standard.paths)
    assert too_high.tolist() == [False, True]


def test_the_learner_stays_under_the_worst_case_quota():
    greedy, measurements = mu.learner(MODEL, rule=lambda stock: stock), np.linspace(10, 200, 20)
    shares = greedy.start()(measurements) / measurements
    assert shares == approx(0.95 / 1.5**2)
    assert shares.round(2) == approx(0.42)


def test_a_varying_escapement_grows_less_on_average():
    assert MODEL.growth(np.array([30, 50, 70])) == approx([51, 75, 91])


def test_where_the_tuned_rules_stand_against_the_worst_case_quota():
    last = committed("fig01").groupby("series").last()
    target = last.x["constant_escapement_tuned"] - last.y["constant_escapement_tuned"]
    assert 185 < target / (1 - 1 / 1.5**2) < 200
    assert last.y["forty_ten_tuned"] / last.x["forty_ten_tuned"] == approx(0.4, abs=0.02)
