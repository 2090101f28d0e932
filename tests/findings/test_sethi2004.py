"""A fishery is named by the initials of its high noises: "gm" has growth and measurement high."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

from fishcore.models import multiple_uncertainty as mu

NOISES = "growth_noise", "measurement_noise", "implementation_noise"
TARGET = 47.5
FOREVER = 300
PATHS = 20_000


def fishery(high="", **changes):
    return mu.Model(**{name: 0.5 if name[0] in high else 0.1 for name in NOISES} | changes)


CERTAIN = mu.Model(**dict.fromkeys(NOISES, 0))
LOW, POOR_SURVEY, ALL_HIGH = fishery(), fishery("m"), fishery("gmi")
GOOD_SURVEYS = CERTAIN, LOW, fishery("g"), fishery("i")
TABLE_1 = *GOOD_SURVEYS, POOR_SURVEY, ALL_HIGH

solve = cache(mu.solve)
best_target = cache(mu.best_constant_escapement)


@cache
def best_rule(model):
    return mu.best_rule(model, nodes=100)


@cache
def papers_policy(model, years=50):
    return mu.evaluate(model, solve(model).quota, years=years)


@cache
def textbook(model, years=50):
    target = best_target(model, years=years, nodes=100)
    return mu.evaluate(model, mu.constant_escapement(target), years=years)


def closure(solution):
    readings = np.arange(0, 100, 0.05)
    return readings[np.argmax(solution.quota(readings) > 0)]


def escapement(solution, reading):
    return reading - solution.quota(reading)


def share_left(solution, low, high):
    """Of each extra fish reported, in steps of five from `low` to `high`."""
    return np.diff(escapement(solution, np.arange(low, high + 1, 5.0))) / 5


def marginal_escapement(solution, stop=100):
    start = closure(solution)
    return (escapement(solution, stop) - start) / (stop - start)


def safe_quota(model, reading):
    return reading / (1 + model.measurement_noise) / (1 + model.implementation_noise)


def stocks_behind(model, reading, ranks):
    """Quantiles of the belief, whose density is 1/x or 1/x²."""
    low = reading / (1 + model.measurement_noise)
    high = np.minimum(reading / (1 - model.measurement_noise), model.largest_stock)
    if model.belief == "flat_prior":
        return low * (high / low) ** ranks
    return 1 / ((1 - ranks) / low + ranks / high)


def inflation(model, reading):
    """The mean stock behind a reading, over that reading."""
    return stocks_behind(model, reading, (np.arange(1000) + 0.5) / 1000).mean() / reading


def believed(model):
    """From a true stock of K, before its survey."""
    readings = 100 * (1 + model.measurement_noise * np.linspace(-1, 1, 201))
    return solve(model).believed_value(readings).mean()


def overestimate(model):
    return believed(model) - papers_policy(model, FOREVER).value


class Accounts(NamedTuple):
    """Means by year. `misreading` is the believed stock less the one that growth produced."""

    catch: np.ndarray
    stock: np.ndarray
    misreading: np.ndarray
    growth: np.ndarray
    escapement_variance: np.ndarray


@cache
def accounts(model, imagined):
    """The paper's policy from K. In the imagined fishery each stock is redrawn from the belief."""
    generator, stock, years = np.random.default_rng(0), np.full(PATHS, 100.0), []

    def shock(noise):
        return generator.uniform(1 - noise, 1 + noise, PATHS)

    for _ in range(130):
        reading = np.maximum(stock * shock(model.measurement_noise), 1e-9)
        guess = stocks_behind(model, reading, generator.random(PATHS))
        fished = guess if imagined else stock
        attempt = shock(model.implementation_noise) * solve(model).quota(reading)
        left = np.maximum(fished - attempt, 0)
        grown = model.growth(left)
        means = [each.mean() for each in (fished - left, stock, guess - stock, grown - left)]
        years.append([*means, left.var()])
        stock = shock(model.growth_noise) * grown
    return Accounts(*np.transpose(years))


def present_value(yearly):
    return yearly @ 1.05 ** -np.arange(len(yearly))


def test_the_belief_stops_at_the_largest_stock():
    assert [ALL_HIGH.largest_stock, LOW.largest_stock] == approx([150, 110], abs=0.01)


def test_without_noise_the_policy_has_one_target():
    assert escapement(solve(CERTAIN), np.arange(50, 101.0)) == approx(TARGET, abs=0.05)


@pytest.mark.parametrize("noise", [0.1, 0.5, 0.9])
def test_growth_noise_barely_moves_the_target_of_a_seen_stock(noise):
    left = escapement(mu.reed(mu.Model(growth_noise=noise)), np.arange(55, 101.0))
    assert np.ptp(left) < 0.1
    assert left == approx(TARGET, rel=0.07)


@pytest.mark.parametrize(("noise", "high_stocks"), [(0.5, (85, 100)), (0.9, (60, 95))])
def test_an_unseen_stock_is_opened_earlier_and_spared_more_when_high(noise, high_stocks):
    model, stocks = mu.Model(growth_noise=noise), np.linspace(*high_stocks)
    seen, unseen = mu.reed(model), mu.clark_kirkwood(model)
    assert closure(unseen) < closure(seen) - 5
    assert (escapement(unseen, stocks) > escapement(seen, stocks)).all()


def test_at_the_highest_growth_noise_she_is_safe_and_then_gambles():
    quota, worst_year = mu.clark_kirkwood(mu.Model(growth_noise=0.9)).quota, 0.1
    safe, gambling = np.arange(1, 75.5), np.arange(78, 101.0)
    assert (quota(safe) < 1.02 * worst_year * safe).all()
    assert (quota(gambling) > 1.3 * worst_year * gambling).all()


def test_high_noise_raises_the_best_target():
    assert [best_target(LOW), best_target(ALL_HIGH)] == approx([47, 68], abs=0.5)


def test_only_a_poor_survey_takes_the_policy_far_from_one_target():
    readings = np.arange(50, 101.0)
    for model in GOOD_SURVEYS:
        assert escapement(solve(model), readings) == approx(TARGET, abs=3)
    assert np.ptp(escapement(solve(POOR_SURVEY), readings)) > 20


def test_a_policy_bends_where_a_reading_could_hide_the_largest_stock():
    assert share_left(solve(POOR_SURVEY), 30, 55) == approx(0, abs=0.1)
    assert share_left(solve(POOR_SURVEY), 55, 120) == approx(0.5, abs=0.11)
    for high, bend in {"m": 55, "gm": 75, "": 100, "i": 100}.items():
        before, after = share_left(solve(fishery(high)), bend - 5, bend + 5)
        assert after > before + 0.2
    assert share_left(solve(fishery("g")), 90, 120) == approx(0, abs=0.01)


def test_the_survey_and_the_fleet_are_the_pair_that_most_reinforce_each_other():
    def beyond_their_sum(measure, pair):
        both, first, second, neither = (measure(fishery(high)) for high in (pair, *pair, ""))
        return both - first - second + neither

    for measure in lambda m: marginal_escapement(solve(m)), lambda m: -textbook(m).value:
        excess = {pair: beyond_their_sum(measure, pair) for pair in ("mi", "gm", "gi")}
        assert excess["mi"] > max(excess["gm"], excess["gi"], 0)


@pytest.mark.parametrize("high", ["mi", "gmi"])
def test_at_high_readings_the_quota_is_about_the_safe_one(high):
    model, readings = fishery(high), np.arange(65, 151.0)
    assert escapement(solve(model), readings) == approx(
        readings - safe_quota(model, readings), rel=0.05
    )


def test_other_growth_and_costs_move_the_closure_but_not_the_high_quotas():
    changes = [{}, {"growth_rate": 0.75}, {"growth_rate": 0.5}, {"harvest_cost": 5}]
    changes += [{"growth_curve": "gompertz"}, {"growth_curve": "ricker"}]
    policies, readings = [solve(mu.Model(**change)) for change in changes], np.arange(80, 151.0)
    for policy in policies:
        assert policy.quota(readings) == approx(safe_quota(ALL_HIGH, readings), rel=0.025)
    closures = [closure(policy) for policy in policies]
    assert [min(closures), max(closures)] == approx([20, 35], abs=0.5)


def test_with_a_good_survey_constant_escapement_does_as_well():
    for model in GOOD_SURVEYS:
        assert textbook(model).value == approx(papers_policy(model).value, rel=0.003)
        assert textbook(model).extinction_risk < 1e-4


@pytest.mark.parametrize("belief", ["flat_prior", "inverse"])
@pytest.mark.parametrize("model", [POOR_SURVEY, ALL_HIGH])
def test_with_a_poor_survey_the_papers_policy_is_richer_and_safer(model, belief):
    outcome = papers_policy(model.replace(belief=belief))
    assert outcome.value > 1.02 * textbook(model).value
    assert outcome.extinction_risk < textbook(model).extinction_risk / 10


def test_constant_escapement_loses_the_stock_at_high_readings():
    rule = mu.constant_escapement(best_target(ALL_HIGH))
    assert mu.simulate(ALL_HIGH, rule).extinction_risk.mean > 0.52
    deaf_to_high_readings = mu.simulate(ALL_HIGH, lambda m: rule(np.minimum(m, 120)))
    assert deaf_to_high_readings.extinction_risk.mean == 0


@pytest.mark.parametrize("model", [POOR_SURVEY, ALL_HIGH])
def test_the_flat_prior_expects_fish_that_do_not_exist(model):
    assert overestimate(model) > 0.12 * papers_policy(model, FOREVER).value
    assert [inflation(model, reading) for reading in (5, 30, 55)] == approx([1.2] * 3, abs=0.02)
    assert present_value(accounts(model, imagined=True).misreading) > 0.85 * overestimate(model)


@pytest.mark.parametrize(("noise", "factor"), [(0.3, 1.07), (0.5, 1.21), (0.7, 1.58)])
def test_the_stock_behind_a_low_reading_under_a_flat_prior(noise, factor):
    generator = np.random.default_rng(0)
    stocks = generator.uniform(0, 110, 2_000_000)
    readings = stocks * generator.uniform(1 - noise, 1 + noise, stocks.size)
    assert (stocks / readings)[readings < 30].mean() == approx(factor, abs=0.006)


def test_most_of_the_loss_from_a_poor_survey_belongs_to_the_policy():
    good, poor = papers_policy(LOW).value, papers_policy(POOR_SURVEY).value
    best = mu.evaluate(POOR_SURVEY, best_rule(POOR_SURVEY).quota).value
    assert [good, poor, best] == approx([502, 432, 485], abs=0.55)
    assert (best - poor) / (good - poor) == approx(0.75, abs=0.01)
    inverse = papers_policy(fishery("m", belief="inverse")).value
    assert (best - inverse) / (good - inverse) == approx(2 / 3, abs=0.01)


def test_the_gain_on_constant_escapement_with_all_noises_high():
    assert papers_policy(ALL_HIGH).value / textbook(ALL_HIGH).value == approx(1.37, abs=0.005)


def test_with_all_noises_high_the_best_rule_adds_little():
    assert best_rule(ALL_HIGH).value / papers_policy(ALL_HIGH).value == approx(1.03, abs=0.005)


@pytest.mark.parametrize("model", TABLE_1)
def test_memory_adds_little_to_the_best_rule(model):
    def line(slope, share):
        return lambda mean: slope * np.maximum(mean - share * TARGET, 0)

    def earns(rule, **how):
        return mu.simulate(model, rule, **how).value.mean

    lines = [line(*pair) for pair in product((0.6, 0.8, 1), (0.7, 0.85, 1))]
    chosen = max(lines, key=lambda rule: earns(rule, remember=True, paths=100, seed=1))
    with_memory = earns(chosen, remember=True, paths=1000)
    assert with_memory == approx(earns(best_rule(model).quota, paths=1000), rel=0.01)
    assert 1 < mu.upper_bound(model, nodes=140) / best_rule(model).value < 1.05


def test_a_fixed_share_is_safe_and_earns_well():
    assert mu.simulate(ALL_HIGH, lambda m: 0.44 * m).final_stocks.min() > 0
    assert mu.simulate(ALL_HIGH, lambda m: 0.45 * m).final_stocks.min() == 0
    assert mu.evaluate(ALL_HIGH, lambda m: 0.32 * m).value > 1.3 * textbook(ALL_HIGH).value
    values = [mu.evaluate(ALL_HIGH, lambda m, k=k: k * m).value for k in (0.25, 0.3, 0.35)]
    assert max(values) == values[1] == approx(408, abs=0.5)
    assert values[1] / papers_policy(ALL_HIGH).value == approx(0.96, abs=0.005)


def test_long_tails_undo_the_papers_policy():
    model = mu.Model(shocks="lognormal")
    old, new = solve(ALL_HIGH), solve(model, nodes=100)
    best, kept, solved_again = (
        mu.simulate(model, policy.quota) for policy in (best_rule(model), old, new)
    )
    assert kept.extinction_risk.mean == approx(0.4, abs=0.03)
    assert best.value.mean > kept.value.mean > solved_again.value.mean
    assert best.extinction_risk.mean < kept.extinction_risk.mean < solved_again.extinction_risk.mean
    high_readings = np.arange(100, 226.0)
    assert (new.quota(high_readings) > old.quota(high_readings)).all()


def test_neither_belief_gives_both_printed_values_with_a_poor_survey():
    for belief in "flat_prior", "inverse":
        ours = [papers_policy(fishery(high, belief=belief)).value for high in ("m", "gmi")]
        assert ours != approx([439, 433], rel=0.015)


def test_the_policy_reaches_an_escapement_of_69_only_far_above_80():
    for belief in "flat_prior", "inverse":
        assert escapement(solve(mu.Model(belief=belief)), np.arange(0, 121.0)).max() < 69


def test_the_upper_bound_is_not_below_that_of_a_finer_grid():
    assert mu.upper_bound(LOW) > 0.9995 * mu.upper_bound(LOW, nodes=400)


def test_the_stocks_behind_a_measurement_by_hand():
    assert round(60 * inflation(ALL_HIGH, 60)) == 73
    assert stocks_behind(ALL_HIGH, 135, np.array([0, 1])) == approx([90, 150], abs=0.01)
    assert safe_quota(ALL_HIGH, 135) == approx(60)


def test_the_papers_policy_is_bolder_than_constant_escapement_only_in_the_middle():
    extra = solve(ALL_HIGH).quota(readings := np.arange(226.0)) - np.maximum(readings - 68, 0)
    assert not extra[:30].any()
    assert extra[31:121].min() > 0 > extra[126:].max()


def test_the_papers_policy_loses_its_value_at_high_measurements_and_not_at_low_ones():
    hers, best = solve(POOR_SURVEY).quota, best_rule(POOR_SURVEY).quota

    def spliced(low, high):
        return mu.evaluate(POOR_SURVEY, lambda m: np.where(m < 60, low(m), high(m))).value

    assert hers(80) > 1.3 * best(80)
    assert best(np.arange(50, 81.0)) == approx(23, abs=1)
    assert (best(np.arange(30, 50.0)) > hers(np.arange(30, 50.0))).all()
    assert spliced(best, hers) < spliced(hers, hers) < 0.91 * spliced(hers, best)


def test_under_the_best_rule_a_low_measurement_is_mostly_error():
    stocks = 100 * mu.play(POOR_SURVEY, best_rule(POOR_SURVEY).quota, paths=4000).depletion[10:]
    readings = stocks * np.random.default_rng(0).uniform(0.5, 1.5, stocks.shape)
    assert np.mean(stocks[np.abs(readings - 30) < 1] > 50) > 2 / 3


def test_she_expects_more_than_a_low_measurement_and_less_than_a_high_one():
    assert min(inflation(ALL_HIGH, reading) for reading in range(5, 101, 5)) > 1
    assert max(inflation(ALL_HIGH, reading) for reading in range(110, 225, 5)) < 1


def test_with_an_accurate_fleet_the_quota_follows_the_expected_stock_and_not_the_worst_case():
    readings, quota = np.arange(60, 121.0), solve(POOR_SURVEY).quota
    expected = np.array([reading * inflation(POOR_SURVEY, reading) for reading in readings])
    assert expected[readings == 100] == approx(87, abs=0.6)
    assert (quota(readings) < 0.9 * safe_quota(POOR_SURVEY, readings)).all()
    assert np.ptp(expected - quota(readings)) < np.ptp(readings - quota(readings)) / 4


def test_her_equation_underrates_the_fish_that_she_leaves():
    policy, shocks = solve(POOR_SURVEY), 1 + (np.arange(200) - 99.5) / 200

    def imagined(left):
        grown = POOR_SURVEY.growth(left) * (1 + (shocks - 1) / 5)
        return policy.believed_value(np.outer(grown, shocks)).mean()

    def real(left):
        depletion = POOR_SURVEY.growth(left) / 100
        return mu.play(POOR_SURVEY, policy.quota, depletion=depletion, years=150).values.mean()

    assert (real(40) - real(30)) / 1.05 == approx(14, abs=0.6)
    assert (imagined(40) - imagined(30)) / 1.05 == approx(9, abs=0.6)


def test_both_the_horizon_and_the_belief_lift_the_believed_value():
    short, long = (papers_policy(ALL_HIGH, years).value for years in (50, FOREVER))
    assert short + 30 < long < solve(ALL_HIGH).believed_value(100) - 60
    assert (accounts(ALL_HIGH, imagined=False).misreading[1:] > 4).all()


def test_the_advice_earns_as_much_as_the_papers_policy():
    advised = mu.evaluate(ALL_HIGH, mu.advise(ALL_HIGH).quota).value
    assert advised == approx(papers_policy(ALL_HIGH).value, rel=0.01)
