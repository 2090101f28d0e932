from functools import cache

import numpy as np
import pandas as pd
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


@cache
def advice():
    return mu.advise(MODEL, 0.5)


def committed(name):
    """These are the tables of a fresh run: see test_reproduction.py."""
    return pd.read_csv(ROOT / f"figures/harvest_rules/{name}.csv", index_col=0)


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


def test_tuning_keeps_the_rate_and_raises_the_trigger():
    assert advice().settings == approx({"rate": U, "trigger": 0.67}, abs=0.005)
    assert advice().quota(50) / 50 == approx(0.25, abs=0.01)


def test_the_rules_earn_much_the_same_and_only_the_advice_is_safe_with_a_high_survey():
    table = committed("table01")
    shares = table["Value"] / table["Value"]["Our advice"]
    assert shares.pop("Constant escapement") < 0.7
    assert shares.between(0.93, 1).all()
    true, high = (table.index[table[f"Risk, {kind} survey (%)"] <= 5] for kind in ("true", "high"))
    assert list(true) == ["Our advice", "Hockey stick", "Forty-ten", "Capped fleet"]
    assert list(high) == list(table.index[table["Safe"]]) == ["Our advice"]


def test_a_high_survey_loses_the_capped_fleets_stock_little_by_little():
    def capped_fleet(m):
        return np.clip(m - 50, 0, 0.4 * m)

    assert fishery().score(capped_fleet).extinction_risk < 0.001
    biased = fishery(survey_bias=1.2).score(capped_fleet)
    assert biased.extinction_risk > 0.2
    assert np.diff(biased.risks[2:]).max() < 0.02
    assert fishery(survey_bias=1.2).score(lambda m: U * m).extinction_risk == 0


def test_the_advice_bears_every_mistake_but_a_higher_survey_and_can_be_made_to_bear_that():
    risks = committed("table02")["Risk (%)"]
    assert list(risks.index[risks > 5]) == ["The survey reads a third high"]
    careful = mu.advise(MODEL, 0.5, mistakes=[{"survey_bias": 4 / 3}], paths=4000)
    assert fishery(survey_bias=4 / 3).score(careful).risk < 0.05


def test_a_ceiling_on_the_quota_is_steadier_and_smaller_and_safe_only_on_the_advice():
    first = fishery().score(lambda m: np.minimum(20, U * m))
    assert first.aav < 0.7 * advice().aav
    assert first.long_run_catch < 0.9 * advice().long_run_catch
    assert not first.safe
    assert fishery().score(lambda m: np.minimum(20, advice().quota(m))).safe


def test_the_largest_safe_share_costs_no_catch():
    assert fixed_share(0.3).risk < 0.05 < fixed_share(0.32).risk
    for share in 0.3, 0.31:
        assert fixed_share(share).long_run_catch > fixed_share(U).long_run_catch
        assert fixed_share(share).value >= fixed_share(U).value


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


def test_a_varying_escapement_grows_less_on_average():
    assert MODEL.growth(np.array([30, 50, 70])) == approx([51, 75, 91])
