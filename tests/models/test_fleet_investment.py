import numpy as np
import pytest
from scipy.optimize import brentq

from fishcore import ConvergenceError, InputError
from fishcore.models.fleet_investment import Model, distribution, evaluate, simulate, solve
from fishcore.numerics.shocks import lognormal_nodes
from fishcore.papers import load_paper

WHALE = Model(**load_paper("charles1983").constants["whale"], noise_sd=0.2)
CASES = {
    "base": Model(),
    "no noise": Model(noise_sd=0),
    "no depreciation": Model(depreciation=0),
    "patient": Model(discount_factor=0.99),
    "ricker": Model(recruitment_curve="ricker", productivity=3.172, natural_mortality=0),
    "free effort": Model(effort_cost=0),
    "whale": WHALE,
    "whale without noise": WHALE.replace(noise_sd=0),
}
each_case = pytest.mark.parametrize("m", CASES.values(), ids=CASES)


def states(m):
    return m.unfished_stock * np.array([[0.15], [0.5], [1.0]]), np.array(
        [0, 0.05, 0.5]
    ) / m.vessel_power


@each_case
@pytest.mark.slow
def test_a_grid_twice_as_fine_moves_values_by_under_a_twentieth_of_a_percent(m):
    assert solve(m).value(*states(m)) == pytest.approx(
        solve(m, nodes=540).value(*states(m)), rel=5e-4
    )


@each_case
@pytest.mark.parametrize("tolerance", [1e-2, 1e-3])
def test_a_loose_tolerance_moves_values_by_under_one_percent_of_the_largest(m, tolerance):
    rough = solve(m, tolerance=tolerance)
    assert rough.residual < tolerance
    found, exact = rough.value(*states(m)), solve(m).value(*states(m))
    assert found == pytest.approx(exact, abs=0.01 * exact.max())
    assert found == pytest.approx(exact, rel=0.05)  # Even where the fishery is worth little.


@each_case
def test_no_joint_choice_beats_the_two_curves(m):
    solution = solve(m)
    shocks, weights = lognormal_nodes(m.noise_sd, 61)
    for stock, fleet in [(0.3 * m.unfished_stock, 0), (m.unfished_stock, 0.3 / m.vessel_power)]:
        left = np.unique(stock * np.exp(-m.vessel_power * np.linspace(0, fleet, 40)))[:, None]
        built = np.r_[0, np.geomspace(0.002, 2, 120)] / m.vessel_power
        recruits = m.mean_recruitment(left)[..., None] * shocks
        future = solution.value(recruits, ((1 - m.depreciation) * fleet + built)[:, None]) @ weights
        rent = m.price * (stock - left) - m.effort_cost / m.catchability * np.log(stock / left)
        best = np.max(rent - m.capital_cost * built + m.discount_factor * future)
        assert best == pytest.approx(solution.value(stock, fleet), rel=5e-4)


@pytest.mark.parametrize("m", [Model(), Model(productivity=14, capital_cost=0.0832), WHALE])
def test_deterministic_equilibrium_has_its_closed_form(m):
    rental = m.capital_cost * (1 / m.discount_factor - 1 + m.depreciation) / m.season_length
    x = (m.effort_cost + rental) / (m.price * m.catchability)

    def golden_rule(s):
        recruits = m.mean_recruitment(s)
        slope = recruits**2 / (m.net_productivity * s**2)
        return m.discount_factor * slope * (1 - x / recruits) - (1 - x / s)

    stock = brentq(golden_rule, x, m.unfished_stock)
    fleet = np.log(m.mean_recruitment(stock) / stock) / m.vessel_power
    assert solve(m.replace(noise_sd=0)).quasi_equilibrium() == pytest.approx(
        (stock, fleet), rel=5e-3
    )


@pytest.mark.parametrize("m", [Model(), WHALE])
def test_value_of_optimal_and_given_curves_agrees_with_simulation(m):
    optimal = solve(m)
    other = evaluate(
        m, lambda s: 0.6 * optimal.target_capacity(s), lambda _: 2 * m.break_even_stock
    )
    for policy in (optimal, other):
        mean, error = simulate(policy, m.unfished_stock, 0, years=110, paths=20_000).value
        assert policy.value(m.unfished_stock, 0) == pytest.approx(mean, abs=3.5 * error)
    assert other.value(m.unfished_stock, 0) < optimal.value(m.unfished_stock, 0)


@pytest.mark.parametrize("m", [Model(), WHALE])
def test_distribution_agrees_with_simulation(m):
    policy = solve(m)
    rest, cloud = policy.quasi_equilibrium(), distribution(policy, years=40)
    paths = simulate(
        policy, m.mean_recruitment(rest.escapement), rest.capacity, years=41, paths=40_000
    )
    for sample, mean, sd in [
        (paths.escapement[-1], cloud.mean_escapement, cloud.escapement_sd),
        (paths.capacity[-1], cloud.mean_capacity, cloud.capacity_sd),
    ]:
        assert (mean, sd) == pytest.approx((sample.mean(), sample.std()), rel=0.04)
    everything = np.array([0, 1e9])
    assert cloud.histogram(everything, everything).item() == pytest.approx(1)


def test_kilograms_and_dollars_give_the_same_answer():
    millions = solve(Model())
    units = solve(Model(max_recruitment=7e6, effort_cost=1600, capital_cost=470_000))
    assert units.value(3e6, 9) == pytest.approx(1e6 * millions.value(3, 9))
    assert units.target_capacity(4e6) == pytest.approx(millions.target_capacity(4), rel=1e-4)
    assert units.target_escapement(8) == pytest.approx(
        1e6 * millions.target_escapement(8), rel=1e-4
    )


@pytest.mark.parametrize(
    "changes", [{"capital_cost": 1e4}, {"price": 1e-4}, {"productivity": 0.01}]
)
def test_fishery_not_worth_a_fleet(changes):
    solution = solve(Model(**changes))
    assert not solution.target_capacity([0, 1, 7]).any()
    assert solution.value(3, 0) == pytest.approx(0, abs=1e-9)
    assert solution.quasi_equilibrium() == pytest.approx(
        (solution.model.unfished_stock, 0), rel=1e-4
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"productivity": 3.82, "max_recruitment": 7e6, "capital_cost": 0.0832},
        {"productivity": 4.1, "max_recruitment": 38_700, "depreciation": 0, "discount_factor": 0.8},
    ],
)
def test_a_stock_that_grows_more_slowly_than_money_is_mined(changes):
    solution = solve(Model(noise_sd=0, **changes))
    start = solution.model.unfished_stock
    paths = simulate(solution, start, 0, years=100, paths=2)
    assert solution.value(start, 0) == pytest.approx(paths.value.mean, rel=1e-3)
    assert paths.escapement.min() < 0.01 * start


def test_an_empty_sea_is_worth_nothing():
    assert solve(Model(), nodes=60).value(0, [0, 5]).tolist() == [0, 0]


def test_refusals(monkeypatch):
    with pytest.raises(InputError, match="nodes = 1000000"):
        solve(Model(), nodes=10**6)
    with pytest.raises(InputError, match="target at this escapement = -1"):
        evaluate(Model(), lambda _: -1, lambda _: 1)
    monkeypatch.setattr("fishcore.numerics.bellman._MOST_ITERATIONS", 1)
    with pytest.raises(ConvergenceError, match=r"still moves.*add a little noise_sd"):
        solve(Model())
