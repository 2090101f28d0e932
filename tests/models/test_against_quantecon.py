"""An outside solver, on discrete versions of our problems that are built separately."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import peers
from fishcore.models import fleet_investment, mixed_stocks, multiple_uncertainty, single_stock


def test_two_stocks():
    model = mixed_stocks.Model(productivity=(0.7, 2.6), replacement=(30, 8), discount_factor=0.9)
    states, values = peers.two_stocks(model, 50, 24)
    usual = (states > [3, 0.8]).all(axis=1)
    assert mixed_stocks.solve(model).value(states[usual]) == pytest.approx(values[usual], rel=6e-3)


def test_one_stock_with_an_allee_effect_and_a_falling_price():
    model = single_stock.Model(
        growth=lambda s, z: z * 130 * s**2 / (40**2 + s**2),
        profit=lambda x, s: (x - s) ** 0.7,
        shock=stats.gamma(16, scale=1 / 16),
        discount_factor=0.9,
        largest_stock=300,
    )
    stocks, values = (
        part[60:] for part in peers.one_stock(model, 400 * np.linspace(0, 1, 500) ** 2, 100, 20)
    )
    assert single_stock.solve(model).value(stocks) == pytest.approx(values, rel=5e-3)


def test_quota():
    model = multiple_uncertainty.Model(growth_rate=0.8, measurement_noise=0.4, growth_noise=0.3)
    seen, values, quotas = (table[20:-10] for table in peers.quota(model, 110))
    found = multiple_uncertainty.solve(model)
    assert found.believed_value(seen) == pytest.approx(values, rel=4e-3)
    assert found.quota(seen) == pytest.approx(quotas, abs=1.5)


def test_fleet_investment():
    model = fleet_investment.Model(capital_cost=0.3, noise_sd=0.4)
    stock, fleet, values = peers.fleet(model, 31)
    usual = np.ix_((stock > 1) & (stock < 20), fleet < 18)
    found = fleet_investment.solve(model).value(stock[:, None], fleet)
    assert found[usual] == pytest.approx(values[usual], rel=2e-3)
