import numpy as np
import pytest

from fishcore import ConvergenceError, InputError
from fishcore.models import multiple_uncertainty as mu
from fishcore.models.multiple_uncertainty import Model, evaluate, simulate, solve


def noises(growth, measurement, implementation, **others):
    return Model(
        growth_noise=growth,
        measurement_noise=measurement,
        implementation_noise=implementation,
        **others,
    )


CASES = {
    "all high": Model(),
    "inverse": Model(belief="inverse"),
    "measurement only": noises(0, 0.5, 0),
    "implementation only": noises(0, 0, 0.5),
    "very high": noises(0.9, 0.9, 0.9),
    "slow": Model(growth_rate=0.25),
    "gompertz": Model(growth_curve="gompertz"),
    "ricker with cost": Model(growth_curve="ricker", harvest_cost=5),
    "lognormal": noises(0.3, 0.3, 0.2, shocks="lognormal"),
}


@pytest.mark.parametrize(("rate", "discount"), [(1, 0.05), (0.4, 0.1), (1.8, 0.01)])
def test_without_noise_the_golden_rule_holds(rate, discount):
    m = noises(0, 0, 0, growth_rate=rate, discount_rate=discount)
    target, solution = 50 * (1 - discount / rate), solve(m)
    assert solution.quota([10, 80, 100]) == pytest.approx([0, 80 - target, 100 - target], abs=0.1)
    annuity = np.sum((1 + discount) ** -np.arange(1.0, 50))
    exact = 100 - target + (m.growth(target) - target) * annuity
    assert evaluate(m, solution.quota).value == pytest.approx(exact, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("m", CASES.values(), ids=CASES)
def test_recursion_agrees_with_simulation_and_a_finer_grid(m):
    quota = solve(m).quota
    for policy in (quota, mu.constant_escapement(60)):
        exact, sampled = evaluate(m, policy), simulate(m, policy, paths=30_000)
        error = 3.5 * sampled.value.standard_error + 1e-3 * exact.value
        assert exact.value == pytest.approx(sampled.value.mean, abs=error)
        risk, error = sampled.extinction_risk
        assert exact.extinction_risk == pytest.approx(risk, abs=3.5 * error + 1e-3)
        final = exact.stocks @ exact.probabilities
        assert final == pytest.approx(sampled.final_stocks.mean(), abs=0.7)
    finer = evaluate(m, solve(m, nodes=400).quota, nodes=400)
    assert evaluate(m, quota).value == pytest.approx(finer.value, rel=3e-3)


@pytest.mark.parametrize(("belief", "power"), [("flat_prior", 1), ("inverse", 2)])
@pytest.mark.parametrize("seen", [45.0, 130.0])
def test_bellman_equation_holds_by_brute_force(belief, power, seen):
    m = Model(belief=belief)
    solution = solve(m)
    z = 0.5 + (np.arange(80) + 0.5) / 80
    left = np.r_[0, np.geomspace(1e-4, 150, 500)]
    ahead = solution.believed_value(m.growth(left)[:, None] * np.outer(z, z).ravel()).mean(axis=1)
    stock = np.linspace(seen / 1.5, min(2 * seen, 150), 301)[:, None]
    stock = (stock[1:] + stock[:-1]) / 2
    quotas = np.arange(0, 80, 0.25)
    harvest = np.minimum(stock, quotas[:, None, None] * z)
    returns = (harvest + np.interp(stock - harvest, left, ahead) / 1.05).mean(axis=-1)
    expected = np.average(returns, axis=-1, weights=stock[:, 0] ** -power)
    assert solution.believed_value(seen) == pytest.approx(expected.max(), rel=1e-3)
    assert solution.quota(seen) == pytest.approx(quotas[expected.argmax()], abs=0.4)


def test_a_measured_start_agrees_with_a_simulation_from_the_belief():
    m, random = Model(belief="inverse", harvest_cost=5), np.random.default_rng(0)
    stocks = 100 / random.uniform(2 / 3, 1.5, 20_000)
    quota = mu.constant_escapement(60)

    def start():
        first = iter([40.0])
        return lambda seen: next(first, quota(seen)) + 0 * seen

    trial = mu.play(m, mu.Manager(start), truth={"depletion": stocks / 100}, paths=len(stocks))
    assert evaluate(m, quota, start="measured").value == pytest.approx(
        trial.values.mean(), rel=0.01
    )


def test_reed_escapement_is_constant_and_clark_kirkwood_earns_what_it_expects():
    m, stocks = Model(), np.array([60, 100, 140])
    assert np.ptp(stocks - mu.reed(m).quota(stocks)) < 0.05
    policy, generator = mu.clark_kirkwood(m), np.random.default_rng(0)
    expected, value = np.full(20_000, 100.0), 0
    for year in range(200):
        stock = expected * generator.uniform(0.5, 1.5, expected.size)
        harvest = np.minimum(stock, policy.quota(expected))
        value, expected = value + harvest.mean() / 1.05**year, m.growth(stock - harvest)
    assert policy.believed_value(100) == pytest.approx(value, rel=4e-3)


def test_best_constant_escapement_beats_its_neighbours():
    best = mu.best_constant_escapement(Model())
    values = [evaluate(Model(), mu.constant_escapement(best + step)).value for step in (-1, 0, 1)]
    assert np.argmax(values) == 1


@pytest.mark.parametrize("capacity", [1e-3, 4e9])
def test_a_change_of_units_changes_no_answer(capacity):
    scaled, factor = Model(carrying_capacity=capacity), capacity / 100
    usual, quota = solve(Model()).quota, solve(scaled).quota
    assert quota(80 * factor) == pytest.approx(factor * usual(80), rel=1e-3)
    assert evaluate(scaled, quota).value == pytest.approx(
        factor * evaluate(Model(), usual).value, rel=1e-5
    )


def test_filter_estimates_the_stock_without_bias_and_better_than_the_survey():
    def errors(remember):
        estimates = []

        def fixed_quota(estimate):
            estimates.append(estimate)
            return 10

        simulate(noises(0.1, 0.5, 0.1), fixed_quota, remember=remember, years=11, paths=3000)
        return (
            estimates[-1]
            - simulate(noises(0.1, 0.5, 0.1), lambda _: 10, years=10, paths=3000).final_stocks
        )

    assert abs(errors(True).mean()) < 0.5
    assert errors(True).std() < errors(False).std() / 3


def test_extreme_and_scalar_only_quota_functions():
    everything = evaluate(Model(), lambda m: 1e4)
    assert (everything.value, everything.extinction_risk) == (pytest.approx(100), 1)
    assert evaluate(Model(), lambda m: 0).value == pytest.approx(0, abs=1e-3)
    scalar = evaluate(Model(), lambda m: max(m - 69, 0))
    assert scalar.value == evaluate(Model(), mu.constant_escapement(69)).value
    assert scalar.measurement_cdf([0, 1e3]) == pytest.approx([scalar.extinction_risk, 1], abs=1e-5)


def test_refusals(monkeypatch):
    with pytest.raises(InputError, match="measurement_noise = 1"):
        Model(measurement_noise=1)
    with pytest.raises(InputError, match="quota = nan"):
        evaluate(Model(), lambda m: m * np.nan)
    monkeypatch.setattr("fishcore.numerics.bellman._MOST_ITERATIONS", 1)
    with pytest.raises(ConvergenceError):
        solve(Model())


@pytest.mark.parametrize("rate", [0.2, 2, 3])
def test_the_largest_ricker_stock_follows_the_best_escapement_in_the_best_year(rate):
    m = Model(growth_curve="ricker", growth_rate=rate, growth_noise=0.9)
    stock = m.carrying_capacity
    for _ in range(300):
        stock = 1.9 * m.growth(np.linspace(0, stock, 5001)).max()
    assert m.largest_stock == pytest.approx(stock, rel=3e-3)


def test_an_exact_survey_is_believed_above_the_largest_stock():
    certain = mu.Model(growth_noise=0, measurement_noise=0, implementation_noise=0)
    assert mu.solve(certain).quota(140) == pytest.approx(140 - 47.5, abs=0.3)


@pytest.mark.parametrize("belief", ["flat_prior", "inverse"])
def test_a_few_bins_of_belief_have_the_mean_of_the_whole(belief):
    seen = np.array([1e-6, 10, 70])
    edges, chances = mu._grid.belief_at(Model(belief=belief), seen, Model().largest_stock, 30)
    # The mean of 1/z over (0.5, 1.5), weighted by 1/z under a flat prior.
    exact = np.log(3) if belief == "inverse" else 4 / 3 / np.log(3)
    assert len(chances) == 2
    mean = np.sum(chances * (edges[1:] + edges[:-1]) / 2, axis=0)
    assert mean == pytest.approx(exact * seen, rel=2e-4)


def test_a_coarse_grid_and_a_loose_tolerance_come_close_to_a_fine_one():
    seen = np.linspace(10, 150, 15)
    rough, fine = solve(Model(), nodes=40, tolerance=1e-3), solve(Model(), nodes=450)
    assert rough.believed_value(seen) == pytest.approx(fine.believed_value(seen), rel=3e-3)


def test_a_loose_tolerance_stops_sooner_and_a_fine_grid_needs_few_iterations():
    model, seen = mu.Model(), np.linspace(10, 150, 15)
    usual, loose = (mu.solve(model, nodes=200, tolerance=t) for t in (1e-7, 1e-3))
    fine = mu.solve(model, nodes=450)
    assert max(loose.iterations, fine.iterations) < usual.iterations
    for other in (loose, fine):
        assert other.believed_value(seen) == pytest.approx(usual.believed_value(seen), rel=1e-3)
    assert fine.quota(seen) == pytest.approx(usual.quota(seen), abs=0.03)
    with pytest.raises(InputError, match="tolerance = 0"):
        mu.solve(model, tolerance=0)


@pytest.mark.parametrize(
    "changes", [{}, {"growth_rate": 0.3}, {"measurement_noise": 0.1}, {"harvest_cost": 20}]
)
def test_a_loose_tolerance_gives_nearly_the_same_values_in_fewer_iterations(changes):
    model, seen = Model(**changes), np.linspace(10, 150, 15)
    rough, exact = (mu.solve(model, nodes=60, tolerance=t) for t in (1e-3, 1e-7))
    assert rough.iterations < exact.iterations
    assert rough.believed_value(seen) == pytest.approx(exact.believed_value(seen), rel=3e-3)
