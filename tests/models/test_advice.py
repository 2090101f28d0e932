"""Safe advice, against closed forms and in a simulator that shares no code with the library."""

import numpy as np
import pytest

from fishcore.errors import InputError
from fishcore.models import multiple_uncertainty as mu
from tests.models.replay import ACCEPTABLE, HIGH_SURVEY, Sea, replay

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


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_on_a_random_fishery_it_is_safe_and_earns_as_much_as_any_safe_hockey_stick(seed):
    found = replay(seed, PATHS)
    assert found["safe"] == (found["best"] > 0)
    assert found["of limit"] <= found["safe"]
    if found["safe"]:
        assert max(found["risk"], found["high risk"]) <= MOST_RISK
        assert found["value"] >= 0.97 * found["best"]


@pytest.mark.parametrize("curve", ["logistic", "gompertz", "ricker"])
@pytest.mark.parametrize("depletion", [0.1, 1])
def test_the_rule_is_the_hockey_stick_of_its_settings_and_never_overfishes(curve, depletion):
    model = mu.Model(**SLOW | {"growth_rate": 0.3}, growth_curve=curve, discount_rate=0.2)
    advice, seen = mu.advise(model, depletion, **QUICK), np.linspace(0, 450_000, 301)
    rate, trigger = advice.settings["rate"], advice.settings["trigger"]
    assert advice.quota(seen) == pytest.approx(
        rate * seen * np.minimum(seen / 150_000 / trigger, 1)
    )
    assert (advice.quota(seen) <= mu.reference_points(model).harvest_rate * seen).all()
    assert trigger > 0.999 * min(0.2, depletion / 2)


def test_a_rule_that_is_safe_only_with_a_true_survey_is_not_safe():
    def usual(m):
        return m / 3 * np.minimum(m / 40, 1)

    scored, sea = mu.OperatingModel(mu.Model()).score(usual), Sea({}, 1, 20_000)
    assert scored.risk < ACCEPTABLE and not scored.safe
    expected = sea.judge(usual, bias=HIGH_SURVEY)[1]
    assert scored.high_survey_risk == pytest.approx(expected, abs=0.006)


def test_a_rule_that_goes_on_losing_stocks_is_not_safe():
    def slow_to_ruin(m):
        return 0.2 * m * np.minimum(m / 50, 1)

    fields = {"shocks": "lognormal"}
    scored = mu.OperatingModel(mu.Model(**fields)).score(slow_to_ruin)
    assert max(scored.risk, scored.high_survey_risk) < 0.03
    assert Sea(fields, 1, PATHS).judge(slow_to_ruin, spans=5)[1] > 0.08
    assert not scored.safe


def test_under_lognormal_shocks_the_advice_is_still_safe_in_year_500():
    fields = {"shocks": "lognormal", "growth_noise": 0.3}
    advice = mu.advise(mu.Model(**fields))
    assert advice.value > 0
    assert Sea(fields, 1, PATHS).judge(advice.quota, bias=HIGH_SURVEY, spans=5)[1] <= MOST_RISK


def test_the_replay_condemns_the_yardstick_on_a_slow_stock_and_passes_the_advice():
    model, sea = mu.Model(**SLOW), Sea(SLOW, 0.7, PATHS)
    assert sea.judge(mu.best_rule(model, nodes=60).quota)[1] > 0.5
    advice = mu.advise(model, depletion=0.7)
    value, risk = sea.judge(advice.quota)
    assert risk <= MOST_RISK
    assert advice.value == pytest.approx(value, rel=0.02)


@pytest.mark.parametrize("rate", [1, 0.2])
def test_without_noise_it_settles_at_msy_although_the_owner_would_fish_harder(rate):
    advice = mu.advise(CERTAIN.replace(growth_rate=rate), paths=1000)
    assert advice.quota(100) == pytest.approx(100 * rate / (2 + rate))
    assert advice.catches[-1] == pytest.approx(100 * rate / 4, rel=1e-3)


def test_a_stock_that_is_gone_gets_no_catch():
    advice = mu.advise(mu.Model(), 0, **QUICK)
    assert not advice.safe and advice.quota(50) == 0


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


def test_a_stock_that_crashes_from_crowding_is_safer_fished_than_closed():
    fields = {"growth_rate": 2}
    sea, advice = Sea(fields, 1, PATHS), mu.advise(mu.Model(**fields), **QUICK)
    assert sea.judge(lambda m: 0)[1] > 0.2
    assert advice.safe
    assert sea.judge(advice.quota)[1] <= MOST_RISK


def test_where_a_closure_is_near_the_limit_little_of_the_room_is_wasted():
    fields = {"growth_noise": 0.52, "measurement_noise": 0.2, "implementation_noise": 0.2}
    model = mu.Model(growth_rate=0.25, **fields)
    advice = mu.advise(model)
    assert mu.OperatingModel(model).score(lambda m: 0).risk > 0.035
    assert 0.049 < advice.high_survey_risk <= 0.05


def test_a_closure_that_hovers_above_the_limit_is_not_called_a_late_rebuilding():
    model = mu.Model(growth_rate=0.25, growth_noise=0.538)
    assert mu.OperatingModel(model).years_to_rebuild in (0, None)


def test_runs_of_bad_years_call_for_another_rule():
    fields = SLOW | {"growth_rate": 0.3, "growth_noise": 0.25, "discount_rate": 0.15}
    runs = fields | {"growth_correlation": 0.6}
    ignoring, knowing = (mu.advise(mu.Model(**each)) for each in (fields, runs))
    sea = Sea(runs, 1, PATHS)
    risks = [sea.judge(advice.quota, bias=HIGH_SURVEY)[1] for advice in (knowing, ignoring)]
    assert risks[0] <= MOST_RISK < risks[1]


def test_a_rule_for_several_truths_is_safe_in_each():
    fields = SLOW | {"growth_rate": 0.3, "discount_rate": 0.15}
    model, slower = mu.Model(**fields), Sea(fields | {"growth_rate": 0.15}, 1, PATHS)
    plain = mu.advise(model, **QUICK)
    robust = mu.advise(model, mistakes=[{"growth_rate": 0.15}, {"survey_bias": 1.8}], **QUICK)
    assert slower.judge(robust.quota)[1] <= MOST_RISK < slower.judge(plain.quota)[1]
    biased = [Sea(fields, 1, PATHS).judge(lambda m, a=a: a.quota(1.8 * m)) for a in (robust, plain)]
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
    risks = [sea.judge(tuned.quota, bias=more * HIGH_SURVEY)[1] for more in (1, 1.05)]
    assert risks[0] <= MOST_RISK < risks[1]
    assert tuned.quota(1000) == pytest.approx(1000 * tuned.settings["rate"])


def test_a_tuned_learner_works_in_the_fisherys_units():
    model = mu.Model(**SLOW | {"growth_rate": 0.4})

    def family(rate):
        return mu.learner(model.replace(carrying_capacity=1), rule=lambda stock: rate * stock)

    tuned = mu.tune(mu.OperatingModel(model, **QUICK), family, {"rate": (0, 1)})
    direct = mu.learner(model, rule=lambda stock: tuned.settings["rate"] * stock)
    one, other = (mu.play(model, rule, years=100).values.mean() for rule in (tuned.rule, direct))
    assert one == pytest.approx(other) == pytest.approx(tuned.value, rel=0.01)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"depletion": 40}, "depletion = 40.*share of K.*0.4 for 40%"),
        ({"depletion": -0.1}, "depletion = -0.1"),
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
