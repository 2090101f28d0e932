"""On random fisheries each default grid agrees with a much finer one and with a simulation.

The optimum must also beat the simple rules. The named cases are those on which a default grid was wrong.
"""

import numpy as np
import pytest
from scipy import stats

from fishcore import InputError
from fishcore.models import (
    adaptive_catch,
    fleet_investment,
    mixed_stocks,
    new_fishery,
    single_stock,
)
from fishcore.models import multiple_uncertainty as mu

SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 6))]
each_seed = pytest.mark.parametrize("seed", SEEDS)


def is_near(value, sampled):
    return abs(value - sampled.mean) < 3.5 * sampled.standard_error + 4e-3 * abs(value)


@each_seed
def test_one_stock(seed):
    draw = np.random.default_rng(seed)
    rate, threshold, power, cost = draw.uniform([0.2, -30, 0.5, 0], [1.2, 35, 1.2, 10])
    m = single_stock.Model(
        growth=lambda s, z: z * s * np.exp(rate * (1 - s / 100) * (s - threshold) / 100),
        profit=lambda x, s: (x - s) ** power - cost * (x - s) / (x + 10),
        shock=stats.lognorm(draw.uniform(0.05, 0.5)),
        discount_factor=draw.uniform(0.85, 0.96),
        largest_stock=200,
    )
    best, stocks = single_stock.solve(m), [45, 70, 150]
    assert best.value(stocks) == pytest.approx(
        single_stock.solve(m, nodes=900).value(stocks), rel=1e-3
    )
    assert is_near(best.value(70), single_stock.simulate(m, best.escapement, 70, paths=1000).value)
    for rule in (lambda x: np.minimum(x, 60), lambda x: 0.9 * x, lambda x: 0 * x):
        assert single_stock.evaluate(m, rule).value(70) < 1.0001 * best.value(70)


@each_seed
def test_adaptive_catch(seed):
    low, high = np.log([[30, 0.05, 0.2, 0.02], [900, 0.6, 2, 0.2]])
    price, mortality, noise, rate = np.exp(np.random.default_rng(seed).uniform(low, high))
    m = adaptive_catch.Model(
        price=price, natural_mortality=mortality, noise_sd=noise, discount_rate=rate
    )
    stock, best = 1.5 * max(m.unfished_biomass, m.break_even_biomass), adaptive_catch.solve(m)
    assert best.value(stock) == pytest.approx(
        adaptive_catch.solve(m, nodes=900).value(stock), rel=2e-3
    )
    assert is_near(
        best.value(stock), adaptive_catch.simulate(m, best.catch, stock, paths=2000).value
    )
    ruled = adaptive_catch.evaluate(m, lambda x: adaptive_catch.rule(m, x).catch)
    assert ruled.value(stock) < best.value(stock)


def check_fleet(m, stock, paths=3000):
    best = fleet_investment.solve(m)
    assert best.residual < 1e-7
    sampled = fleet_investment.simulate(best, stock, 0, years=100, paths=paths if m.noise_sd else 2)
    assert is_near(best.value(stock, 0), sampled.value)
    return best


@each_seed
def test_fleet_investment(seed):
    draw = np.random.default_rng(seed)
    m = fleet_investment.Model(
        productivity=np.exp(draw.uniform(2, 5.3)),
        recruitment_curve=["beverton_holt", "ricker"][seed % 2],
        capital_cost=draw.uniform(0.02, 0.3),
        depreciation=draw.uniform(0, 0.4),
        noise_sd=draw.uniform(0.1, 1.2),
        resale_share=draw.choice([0, 0.5]),
    )
    best, stock = check_fleet(m, m.unfished_stock), m.unfished_stock
    assert best.value(stock, 0) == pytest.approx(
        fleet_investment.solve(m, nodes=700).value(stock, 0), rel=5e-3
    )
    fleet = best.quasi_equilibrium().capacity
    steady = fleet_investment.evaluate(m, lambda _: fleet, lambda _: best.target_escapement(fleet))
    assert steady.value(stock, 0) < best.value(stock, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fields",
    [
        {"recruitment_curve": "ricker", "productivity": 220, "capital_cost": 0.1, "noise_sd": 0},
        {"recruitment_curve": "ricker", "productivity": 220, "capital_cost": 0.1},
        {"price_flexibility": 0.95, "noise_sd": 2},
    ],
    ids=str,
)
def test_a_fleet_whose_stock_crashes(fields):
    check_fleet(fleet_investment.Model(**fields), 7, paths=10_000)


@each_seed
def test_quota(seed):
    draw = np.random.default_rng(seed)
    noises = dict(zip(list(mu.Model.model_fields)[:3], draw.uniform(0, 0.7, 3), strict=True))
    m = mu.Model(
        **noises,
        growth_rate=np.exp(draw.uniform(-2.3, 0.5)),
        discount_rate=draw.uniform(0.005, 0.1),
    )
    best, seen = mu.solve(m), [40, 100]
    assert best.believed_value(seen) == pytest.approx(
        mu.solve(m, nodes=1000).believed_value(seen), rel=5e-3
    )
    value = mu.evaluate(m, best.quota).value
    assert value == pytest.approx(mu.evaluate(m, best.quota, nodes=1000).value, rel=5e-3)
    assert is_near(value, mu.simulate(m, best.quota).value)


@pytest.mark.slow
def test_a_slow_stock_under_a_low_discount_rate():
    m = mu.Model(growth_rate=0.1, belief="inverse", discount_rate=0.001)
    finer = mu.solve(m, nodes=3000).believed_value(100)
    assert mu.solve(m).believed_value(100) == pytest.approx(finer, rel=5e-3)


def check_stocks(m):
    best, length = mixed_stocks.solve(m), {"years": 1500}
    ours = mixed_stocks.simulate(m, best.harvest_rate, **length)
    assert is_near(best.average_yield, ours.average_yield)
    rival = mixed_stocks.fixed_escapement(mixed_stocks.best_fixed_escapement(m))
    assert ours.scores.mean() > 0.9995 * mixed_stocks.simulate(m, rival, **length).scores.mean()
    return best


@each_seed
def test_mixed_stocks(seed):
    draw, count = np.random.default_rng(seed), [2, 1, 3][seed % 3]
    m = mixed_stocks.Model(
        productivity=draw.uniform(0.6, 2.6, count),
        replacement=np.exp(draw.uniform(-1.5, 1.5, count)),
        noise_sd=draw.uniform(0, 0.7),
        noise_form=["lognormal", "productivity"][seed % 2],
    )
    finer = mixed_stocks.solve(m, levels={1: 600, 2: 200, 3: 50}[count], rates=72)
    assert check_stocks(m).average_yield == pytest.approx(finer.average_yield, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "noise_sd"), [(4, 0.7), (4, 0.9), (5, 0.5)])
def test_many_stocks_under_wide_noise(count, noise_sd):
    stocks = {"productivity": np.linspace(1, 2.2, count), "replacement": np.linspace(1, 0.4, count)}
    check_stocks(mixed_stocks.Model(**stocks, noise_sd=noise_sd, noise_form="lognormal"))


@pytest.mark.slow
def test_the_yield_of_stocks_that_a_discount_slowly_wears_down():
    stocks = {"productivity": [0.472, 2.11, 0.833], "replacement": [15800, 2490, 15200]}
    m = mixed_stocks.Model(**stocks, noise_sd=0.409, noise_form="lognormal", discount_factor=0.95)
    best = mixed_stocks.solve(m)
    sampled = mixed_stocks.simulate(m, best.harvest_rate, years=3000, seed=1).average_yield
    assert is_near(best.average_yield, sampled)


@pytest.mark.parametrize("exponent", [0, 0.3])
def test_the_residual_of_a_first_fleet_is_its_distance_from_the_best(exponent, monkeypatch):
    m = new_fishery.Model(stock_exponent=exponent)
    best = new_fishery.solve(m)
    monkeypatch.setattr(new_fishery._solver, "_ROUNDS", 0)
    monkeypatch.setattr(new_fishery._solver, "best_first_capacity", lambda _: (1.0, 1))
    rough = new_fishery.solve(m)
    assert best.residual < 1e-6
    assert rough.residual == pytest.approx(abs(rough.with_updating - best.with_updating), rel=0.2)


def test_a_search_that_would_not_fit_in_memory_is_refused_at_once():
    for search in mixed_stocks.best_above_floor, mixed_stocks.best_fixed_rate:
        with pytest.raises(InputError, match="paths = 10000000000: needs about"):
            search(mixed_stocks.Model(), paths=10**10)


@pytest.mark.parametrize("fleet", [None, 5])
def test_a_steady_stock_that_never_pays_is_worth_nothing(fleet):
    model = adaptive_catch.Model(vessel_cost=2e6, natural_mortality=0.6, noise_sd=0)
    best = adaptive_catch.solve(model, max_effort=fleet)
    assert best.value(model.unfished_biomass) == pytest.approx(0, abs=1)


def test_a_stock_that_dwindles_is_valued_and_counted_alike_on_the_grid_and_off_it():
    model = mu.Model(
        growth_rate=0.055, growth_noise=0.1, measurement_noise=0.18, implementation_noise=0.4
    )

    def quota(seen):
        return 0.27 * seen

    outcome, lived = mu.evaluate(model, quota), mu.simulate(model, quota)
    assert outcome.value == pytest.approx(lived.value.mean, rel=0.005)
    assert 0.1 < outcome.extinction_risk == pytest.approx(lived.extinction_risk.mean, abs=0.02)
