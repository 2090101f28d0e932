"""A user's own model, against closed forms, brute force and a simulation off the grid."""

import numpy as np
import pytest
from scipy import stats

from fishcore import InputError
from fishcore.models.single_stock import Model, evaluate, simulate, solve


def logistic(s, z):
    return z * (s + s * (1 - s / 100))


def allee(s, z):
    return z * (s + 0.3 * s * (1 - s / 100) * (s / 20 - 1))


def catch(x, s):
    return x - s


def fishery(growth=logistic, profit=catch, shock=None, **others):
    fields = {"discount_factor": 0.95, "largest_stock": 130} | others
    return Model(growth=growth, profit=profit, shock=shock, **fields)


UNIFORM, LOGNORMAL = stats.uniform(0.8, 0.4), stats.lognorm(0.3)
CASES = {
    "a collapse": fishery(allee, shock=UNIFORM),
    "a collapse without noise": fishery(allee),
    "a falling price": fishery(allee, lambda x, s: np.sqrt(x - s), LOGNORMAL),
    "a cost of effort": fishery(allee, lambda x, s: x - s - 10 * np.log(x / s), LOGNORMAL),
    "a cost of opening": fishery(profit=lambda x, s: x - s - 15 * (s < x), shock=UNIFORM),
    "pulses": fishery(profit=lambda x, s: (x - s) ** 1.5, shock=UNIFORM),
    "a limited fleet": fishery(
        profit=lambda x, s: np.where(x - s > 20, -np.inf, x - s), shock=UNIFORM
    ),
    "disasters": fishery(lambda s, z: logistic(s, 1 - 0.9 * z), shock=stats.bernoulli(0.1)),
    "immigrants": fishery(lambda s, z: logistic(s, z) + 0.01, shock=UNIFORM),
}


def brute_force(m):
    stocks = np.linspace(0, 260, 1301)
    luck = m.shock.ppf((np.arange(200) + 0.5) / 200) if m.shock else np.ones(1)
    later = m.growth(stocks[:, None], luck)
    with np.errstate(all="ignore"):
        profit = np.where(stocks <= stocks[:, None], m.profit(stocks[:, None], stocks), -np.inf)
    profit[0, 0], values = 0, np.zeros_like(stocks)
    for _ in range(150):
        values = (profit + 0.95 * np.interp(later, stocks, values).mean(axis=1)).max(axis=1)
    return stocks[150:651:50], values[150:651:50]


@pytest.mark.parametrize("m", CASES.values(), ids=CASES)
def test_values_agree_with_brute_force_and_a_simulation(m):
    (stocks, values), solved = brute_force(m), solve(m)
    assert solved.value(stocks) == pytest.approx(values, rel=4e-3)
    mean, error = simulate(m, solved.escapement, 40, paths=1500).value
    assert solved.value(40) == pytest.approx(mean, abs=3.5 * error + 1e-3 * mean)
    assert solved.residual < 1e-9


def test_the_policy_jumps_from_mining_to_rebuilding():
    left = solve(CASES["a collapse without noise"]).escapement([0, 19, 22, 100])
    assert left == pytest.approx([0, 0, 22, 68.6], abs=0.3)


def test_log_utility_has_brock_and_mirmans_closed_form():
    m = fishery(lambda s, z: 10 * z * np.sqrt(s), lambda x, s: np.log(x - s), LOGNORMAL)
    stocks, solved = np.array([0.01, 1, 100]), solve(m)
    assert solved.escapement(stocks) == pytest.approx(0.475 * stocks, rel=1e-5)
    assert np.diff(solved.value(stocks)) == pytest.approx(np.log(100) / 0.525)


def test_a_profit_that_plunges_at_a_small_catch_has_its_closed_form():
    m = fishery(lambda s, z: np.minimum(1.2 * s, 1e4), lambda x, s: -1 / (x - s), largest_stock=1e4)
    kept = (0.95 / 1.2) ** 0.5
    assert solve(m).value(0.01) == pytest.approx(-100 / (1 - kept) ** 2, rel=0.01)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("room", [1, 300])
def test_neither_the_unit_nor_a_generous_largest_stock_changes_the_answer(unit, room):
    m = fishery(
        lambda s, z: unit * allee(s / unit, z), shock=UNIFORM, largest_stock=130 * unit * room
    )
    usual = solve(CASES["a collapse"]).value([30, 100])
    assert solve(m).value([30 * unit, 100 * unit]) / unit == pytest.approx(usual, rel=1e-3)


def test_too_small_a_largest_stock_caps_nothing():
    values = [solve(fishery(shock=LOGNORMAL, largest_stock=top)).value(25) for top in (30, 300)]
    assert values[0] == pytest.approx(values[1], rel=1e-3)


@pytest.mark.parametrize("share", [0.5, 0.8, 0.9, 1])
def test_any_rule_is_valued_as_a_simulation_values_it_and_loses_to_the_optimum(share):
    m = CASES["a falling price"]
    value = evaluate(m, lambda x: share * x).value(60)
    mean, error = simulate(m, lambda x: share * x, 60, paths=3000).value
    assert value == pytest.approx(mean, abs=3.5 * error + 1e-9)
    assert value < solve(m).value(60)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Model(growth=logistic), "profit is missing"),
        (lambda: fishery(shock=0.3), "frozen distribution"),
        (lambda: solve(fishery(shock=stats.uniform(1, 0))), "leave it out for no noise"),
        (lambda: solve(fishery(lambda s, z: max(s, 0))), "growth should take two arrays"),
        (lambda: solve(fishery(lambda s, z: 1.2 * s)), "growth has no limit"),
        (lambda: solve(fishery(lambda s, z: np.sqrt(s - 1))), "growth gives nan"),
        (lambda: solve(fishery(profit=lambda x, s: np.log(s - x - 1))), "for every escapement"),
        (lambda: evaluate(fishery(), lambda x: 50), "cannot leave more than there is"),
        (lambda: solve(fishery(), nodes=10**6), "nodes = 1000000: needs about"),
        (lambda: simulate(fishery(), lambda x: x, 5, paths=10**12), "needs about"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()
