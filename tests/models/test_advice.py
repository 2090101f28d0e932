"""Safe advice, against closed forms and in a simulator that shares no code with the library."""

import numpy as np
import pytest

from fishcore.errors import InputError
from fishcore.models import multiple_uncertainty as mu
from tests.models.replay import ACCEPTABLE, Sea, replay

SLOW = {
    "growth_rate": 0.08,
    "carrying_capacity": 150_000,
    "growth_noise": 0.1,
    "measurement_noise": 0.4,
    "implementation_noise": 0.1,
}
CERTAIN = mu.Model(growth_noise=0, measurement_noise=0, implementation_noise=0)
PATHS = 4000
# The worst of a hundred years or more, so well out in the tail of the sampling error.
MOST_RISK = ACCEPTABLE + 3.5 * (ACCEPTABLE * (1 - ACCEPTABLE) / PATHS) ** 0.5
QUICK = {"paths": 4000}


@pytest.mark.parametrize("seed", range(6))
def test_on_a_random_fishery_it_is_safe_and_earns_as_much_as_any_safe_line(seed):
    found = replay(seed, PATHS)
    assert found.advice.safe == found.can_be_safe
    if found.can_be_safe:
        assert found.risk <= MOST_RISK
        assert found.value >= 0.98 * found.best_line > 0
    else:
        assert found.value == 0


def test_the_replay_condemns_the_yardstick_on_a_slow_stock_and_passes_the_advice():
    model, sea = mu.Model(**SLOW), Sea(SLOW, 0.7, PATHS)
    assert sea.judge(mu.best_rule(model, nodes=60).quota)[1] > 0.5
    advice = mu.advise(model, depletion=0.7)
    value, risk = sea.judge(advice.quota)
    assert risk <= MOST_RISK
    assert advice.value == pytest.approx(value, rel=0.02)


@pytest.mark.parametrize(("rate", "left"), [(1, 47.5), (0.2, 37.5)])
def test_without_noise_it_leaves_the_golden_rule_escapement(rate, left):
    model = CERTAIN.replace(growth_rate=rate)
    advice, surplus = mu.advise(model, paths=1000), model.growth(left) - left
    assert advice.value == pytest.approx(100 - left + surplus * (1 - 1.05**-99) / 0.05, rel=1e-3)
    assert advice.long_run_catch == pytest.approx(surplus, rel=0.02)


def test_without_noise_an_impatient_owner_stops_just_above_the_limit():
    fields = dict(CERTAIN) | {"growth_rate": 0.1, "discount_rate": 0.2}
    advice = mu.advise(mu.Model(**fields), paths=1000)
    left = (1.1 - (1.1**2 - 4 * 0.1 * 0.2) ** 0.5) / 0.2 * 100  # It grows to exactly 20.
    assert advice.value == pytest.approx(100 - left + (20 - left) / 0.2, rel=5e-3)
    assert Sea(fields, 1, 2).judge(advice.quota)[1] == 0


def test_a_depleted_stock_gets_twice_the_time_of_a_closure():
    fishery = mu.OperatingModel(CERTAIN.replace(growth_rate=0.1), depletion=0.1, paths=1000)
    stock, years = 0.1, 0
    while stock < 0.2:
        stock, years = stock + 0.1 * stock * (1 - stock), years + 1
    assert (fishery.years_to_rebuild, fishery.years) == (years, 2 * years + 100)
    slower, too_slow = (fishery.score(lambda m, rate=rate: rate * m) for rate in (0.03, 0.05))
    assert (slower.safe, too_slow.safe) == (True, False)
    assert years < slower.years_to_rebuild <= 2 * years < too_slow.years_to_rebuild


def test_a_slow_stock_is_followed_for_longer():
    assert mu.OperatingModel(CERTAIN.replace(growth_rate=0.03)).years == 334


def test_where_a_closure_cannot_save_the_stock_no_catch_is_advised():
    advice = mu.advise(mu.Model(growth_rate=0.05))
    assert not advice.safe
    assert not advice.quota(np.linspace(0, 500, 20)).any()


@pytest.mark.parametrize("fields", [{"growth_rate": 2}, {"shocks": "lognormal"}])
def test_a_stock_that_crashes_from_crowding_is_safer_fished_than_closed(fields):
    sea, advice = Sea(fields, 1, PATHS), mu.advise(mu.Model(**fields), **QUICK)
    assert sea.judge(lambda m: 0)[1] > 0.2
    assert advice.safe
    assert sea.judge(advice.quota)[1] <= MOST_RISK


def test_where_a_closure_is_near_the_limit_little_of_the_room_is_wasted():
    fields = {"growth_noise": 0.52, "measurement_noise": 0.2, "implementation_noise": 0.2}
    model = mu.Model(growth_rate=0.25, **fields)
    advice = mu.advise(model)
    assert mu.OperatingModel(model).score(lambda m: 0).risk > 0.035
    assert 0.049 < advice.risk <= 0.05


def test_a_closure_that_hovers_above_the_limit_is_not_called_a_late_rebuilding():
    model = mu.Model(growth_rate=0.25, growth_noise=0.538)
    assert mu.OperatingModel(model).years_to_rebuild in (0, None)


def test_runs_of_bad_years_call_for_another_rule():
    fields = SLOW | {"growth_rate": 0.3, "growth_noise": 0.25, "discount_rate": 0.15}
    runs = fields | {"growth_correlation": 0.6}
    ignoring, knowing = (mu.advise(mu.Model(**each)) for each in (fields, runs))
    sea = Sea(runs, 1, PATHS)
    assert sea.judge(knowing.quota)[1] <= MOST_RISK < sea.judge(ignoring.quota)[1]


def test_a_rule_for_several_truths_is_safe_in_each():
    fields = SLOW | {"growth_rate": 0.3, "discount_rate": 0.15}
    model, slower = mu.Model(**fields), Sea(fields | {"growth_rate": 0.15}, 1, PATHS)
    plain = mu.advise(model, **QUICK)
    robust = mu.advise(model, mistakes=[{"growth_rate": 0.15}, {"survey_bias": 1.3}], **QUICK)
    assert slower.judge(robust.quota)[1] <= MOST_RISK < slower.judge(plain.quota)[1]
    biased = [Sea(fields, 1, PATHS).judge(lambda m, a=a: a.quota(1.3 * m)) for a in (robust, plain)]
    assert biased[0][1] <= MOST_RISK < biased[1][1]
    assert 0.8 * plain.value < robust.value < plain.value
    assert not mu.advise(model, mistakes=[{"growth_rate": 0.005}], **QUICK).safe


def test_the_risk_is_taken_over_the_draws_of_the_truth():
    draws = {"depletion": [0.1, 0.5, 0.5, 0.5], "carrying_capacity": [100, 100, 200, 400]}
    scored = mu.OperatingModel(CERTAIN, truth=draws, paths=1000).score(lambda m: m / 10)
    assert scored.risks[0] == 0.25
    assert scored.catches[0] == pytest.approx((1 + 5 + 10 + 20) / 4)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"growth_curve": "gompertz", "harvest_cost": 20},
        {"growth_curve": "ricker", "shocks": "lognormal"},
    ],
)
def test_a_score_agrees_with_the_recursion(changes):
    model, rule = mu.Model(**changes), lambda m: 0.6 * np.maximum(m - 25, 0)
    scored, exact = mu.OperatingModel(model).score(rule), mu.evaluate(model, rule, years=100)
    assert scored.value == pytest.approx(exact.value, rel=4e-3)
    assert scored.extinction_risk == pytest.approx(exact.extinction_risk, abs=0.01)


def test_units_change_no_advice():
    one, other = (mu.advise(mu.Model(carrying_capacity=k), 0.5, **QUICK) for k in (0.003, 7e11))
    assert one.settings == other.settings
    assert one.quota(0.002) / 0.003 == pytest.approx(other.quota(7e11 * 2 / 3) / 7e11)


def test_tuning_a_constant_rate_finds_the_largest_safe_one():
    fields = SLOW | {"growth_rate": 0.2, "discount_rate": 0.2}
    tuned = mu.tune(
        mu.OperatingModel(mu.Model(**fields)), lambda rate: lambda m: rate * m, {"rate": (0, 1)}
    )
    sea = Sea(fields, 1, PATHS)
    assert sea.judge(tuned.quota)[1] <= MOST_RISK < sea.judge(lambda m: 1.05 * tuned.quota(m))[1]
    assert tuned.quota(1000) == pytest.approx(1000 * tuned.settings["rate"])


def test_a_tuned_learner_works_in_the_fisherys_units():
    model = mu.Model(**SLOW | {"growth_rate": 0.4})

    def family(rate):
        return mu.learner(model.replace(carrying_capacity=1), rule=lambda stock: rate * stock)

    tuned = mu.tune(mu.OperatingModel(model, **QUICK), family, {"rate": (0, 1)})
    direct = mu.learner(model, rule=lambda stock: tuned.settings["rate"] * stock)
    one, other = (mu.play(model, rule, years=100).values.mean() for rule in (tuned.rule, direct))
    assert one == pytest.approx(other) == pytest.approx(tuned.value, rel=0.01)


@pytest.mark.parametrize("remembers", [False, True])
def test_spreading_a_draw_down_without_noise(remembers):
    model = CERTAIN.replace(growth_rate=0.1)
    fishery, rule = mu.OperatingModel(model, paths=1000), mu.constant_escapement(50)
    spread = fishery.spread(fishery.score(mu.learner(model, rule=rule) if remembers else rule))
    assert spread.settings["cap"] == pytest.approx((50 + 4 * 2.5) / 5, rel=1e-5)
    assert spread.catches[:4] == pytest.approx([12] * 4, rel=1e-5)
    assert spread.catches[7] == pytest.approx(2.5, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"depletion": 40}, "depletion = 40.*share of K.*0.4 for 40%"),
        ({"depletion": 0}, "depletion = 0"),
        ({"depletion": float("nan")}, "depletion = nan"),
        ({"depletion": "half"}, "depletion = 'half'"),
        ({"acceptable_risk": 5}, "acceptable_risk = 5.*0.05 for 5%"),
        ({"acceptable_risk": -0.1}, "acceptable_risk = -0.1"),
        ({"truth": {"growth": 1}}, "did you mean 'growth_rate'"),
        ({"truth": {"growth_rate": [1, 1], "depletion": [1, 1, 1]}}, "growth_rate should be"),
        ({"mistakes": [{"growth_correlation": 1}]}, "growth_correlation = 1.*less than 1"),
        ({"mistakes": [{"carrying_capacity": 2 / 3}]}, "0.666667: give an amount in stock units"),
        ({"mistakes": {"survey_bias": 1.3}}, "should be a list"),
        ({"truth": {"survey_bias": 30}}, "survey_bias = 30: give a factor"),
        ({"truth": {"depletion": 50}}, "depletion = 50: give a share of K"),
        ({"paths": 10}, "paths = 10.*at least 1000"),
    ],
)
def test_a_value_out_of_range_is_refused_with_its_remedy(given, words):
    with pytest.raises(InputError, match=words):
        mu.advise(mu.Model(), **given)
