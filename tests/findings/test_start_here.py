"""What the first lesson says, held against closed forms and against the library."""

from functools import cache

import numpy as np
from pytest import approx

from fishcore.models import multiple_uncertainty as mu
from fishcore.papers import FIRST_LESSON
from tests.lessons import code_cells, is_exercise, quietly


@cache
def lesson():
    names = {}
    with quietly():
        for cell in code_cells(FIRST_LESSON):
            if not is_exercise(cell):
                exec(cell.source, names)
    return names


def grown(escapement, rate=1):
    return escapement + rate * escapement * (1 - escapement / 100)


def test_a_fixed_catch_lasts_only_up_to_the_msy():
    stocks, catches = np.full(3, 100.0), np.array([20, 25, 27])
    for _ in range(300):
        stocks = grown(np.maximum(stocks - catches, 0))
    assert stocks == approx([20 + 50 + 500**0.5, 75, 0], abs=0.5)


def test_value_iteration_agrees_with_the_closed_form_and_the_library():
    _, values, best = lesson()["value_iteration"](300)
    certain = mu.solve(mu.Model(growth_noise=0, measurement_noise=0, implementation_noise=0))
    assert values[200] == approx(551.25, abs=0.01)
    assert values[200] == approx(certain.believed_value(100), rel=1e-3)
    assert best == approx(np.minimum(lesson()["grid"], 47.5))


def test_small_shocks_leave_the_target_where_it_was():
    assert lesson()["best"] == approx(np.minimum(lesson()["grid"], 47.5))
    catches = np.array(lesson()["history"])[:, 2]
    assert catches.max() > 10 * catches.min()


def test_open_access_ends_at_an_escapement_of_20_and_a_catch_of_16():
    left = np.linspace(1, 100, 991)
    assert left[20_000 / left <= 1000.001].min() == approx(20)
    assert grown(20) - 20 == approx(16)


def test_a_slow_stock_is_mined_once_the_bank_pays_more():
    whales = mu.Model(growth_rate=0.1, growth_noise=0, measurement_noise=0, implementation_noise=0)
    left = [100 - mu.solve(whales.replace(discount_rate=d)).quota(100) for d in (0.05, 0.12)]
    assert np.maximum(left, 0) == approx([25, 0], abs=0.3)


def test_a_rising_price_raises_the_target():
    tried = np.linspace(0, 100, 10_001)
    assert tried[np.argmax(1.1 * grown(tried) / 1.05 - tried)] == approx(52.3, abs=0.05)


def test_large_shocks_raise_the_target_and_keep_the_form():
    _, _, best = lesson()["value_iteration"](200, (0.5, 1, 1.5))
    assert best == approx(np.minimum(lesson()["grid"], 50))
    assert 0.5 * grown(50) == approx(37, abs=0.5)


def test_a_square_root_steadies_the_catch():
    grid, values = np.arange(0, 150.5, 0.5), np.zeros(301)
    catches = grid[:, None] - grid
    for _ in range(200):
        later = np.mean([np.interp(z * grown(grid), grid, values) for z in (0.7, 1, 1.3)], axis=0)
        totals = np.where(catches < 0, -np.inf, np.sqrt(np.abs(catches)) + later / 1.05)
        values = totals.max(axis=1)
    left = np.interp([50, 70, 95], grid, grid[totals.argmax(axis=1)])
    assert np.all(np.diff(left) > 5)
    assert np.ptp([50, 70, 95] - left) < 0.7 * (95 - 50)
