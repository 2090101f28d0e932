"""An outside solver, on discrete versions of three problems that are built separately."""

import numpy as np
import pytest

from benchmarks import peers
from fishcore.models import fleet_investment, mixed_stocks, multiple_uncertainty


def test_two_stocks():
    model = mixed_stocks.Model(productivity=(0.7, 2.6), replacement=(30, 8), discount_factor=0.9)
    states, values = peers.two_stocks(model, 24, 16)
    found = mixed_stocks.solve(model, levels=24, rates=16)
    assert found.value(states) == pytest.approx(values, rel=1e-5)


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
