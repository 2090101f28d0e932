"""Hilborn's problem on 20 even levels and 18 rates, solved here with no help from the library."""

import numpy as np
import pytest
from scipy.special import ndtri

from fishcore.models.mixed_stocks import Model, solve


def backward_induction(model, levels, years):
    """The last year's gain, and the best rate at each pair of levels."""
    rates, z = np.linspace(0, 0.95, 18), ndtri((np.arange(10) + 0.5) / 10)
    left, moves = np.outer(1 - rates, levels)[..., None], []
    for alpha, size in zip(model.productivity, model.replacement, strict=True):
        runs = left * np.exp((alpha + model.noise_sd * z / z.std()) * (1 - left / size))
        shares = [np.interp(runs, levels, row).mean(axis=-1) for row in np.eye(len(levels))]
        moves.append(np.stack(shares, axis=-1))
    catch, values = rates[:, None, None] * np.add.outer(levels, levels), np.zeros((20, 20))
    for _ in range(years):
        returns = catch + moves[0] @ values @ moves[1].transpose(0, 2, 1)
        values, before = returns.max(axis=0), values
    return (values - before)[-1, -1], rates[returns.argmax(axis=0)]


def test_an_even_grid_without_zero_overstates_the_yield():
    case_2 = Model(replacement=(1, 1))
    gain, _ = backward_induction(case_2, np.linspace(0.1, 2, 20), years=200)
    assert gain > 1.03 * solve(case_2, levels=50).average_yield


def test_an_even_grid_with_zero_fishes_a_scarce_stock_harder():
    case_1, levels = Model(productivity=(1.8, 1.8), replacement=(1, 1)), np.linspace(0, 4, 20)
    _, rates = backward_induction(case_1, levels, years=20)
    at_two_percent = np.interp(0.03, levels, rates[:, 7])
    assert solve(case_1).harvest_rate([0.03, levels[7]]) == pytest.approx(0.52, abs=0.02)
    assert at_two_percent > 0.65
