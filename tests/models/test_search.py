import numpy as np
import pytest

from fishcore import ConvergenceError
from fishcore.numerics.bellman import on_a_settled_grid
from fishcore.numerics.interpolation import WideGrid, interpolate, wide_points
from fishcore.numerics.search import maximise

PEAKS = np.array([-0.5, 0.003, 0.013, 0.37, 0.5, 0.98, 1.5])
BEST = np.clip(PEAKS, 0, 1)
CANDIDATES = np.linspace(0, 1, 9)[:, None]


@pytest.mark.parametrize(
    ("objective", "rounds"),
    [
        (lambda x: 5 * (x - PEAKS) - np.exp(5 * (x - PEAKS)), 5),
        (lambda x: np.minimum(x - PEAKS, 7 * (PEAKS - x)), 16),
        (lambda x: np.where(x < BEST, -np.inf, -x), 16),
    ],
    ids=["smooth", "kink", "cliff"],
)
def test_a_search_finds_each_peak_and_stays_exactly_on_a_corner(objective, rounds):
    found = maximise(objective, CANDIDATES, rounds)
    assert found == pytest.approx(BEST, abs=1e-6)
    assert found[[0, -1]].tolist() == [0, 1]


def test_a_search_of_a_flat_objective_stays_among_the_candidates():
    assert 0 <= maximise(np.zeros_like, CANDIDATES, 2)[0] <= 1


def test_no_rounds_find_the_top_of_a_parabola_exactly():
    peaks = np.array([-0.5, 0.2, 0.37, 0.9, 1.5])
    found = maximise(lambda x: -((x - peaks) ** 2), CANDIDATES, rounds=0)
    assert found == pytest.approx(np.clip(peaks, 0, 1))


def test_a_wide_grid_is_exact_for_a_stock_and_for_its_log():
    def curve(x):
        return 3 * x + np.log(x) ** 2 - np.log(x)

    grid, x = WideGrid(wide_points(1e-9, 50, 12, 1, 1)), np.geomspace(1e-9, 50, 99)
    assert interpolate(curve(grid.points), grid.stencil(x)) == pytest.approx(curve(x))


def test_a_grid_is_refined_until_its_answer_settles_and_otherwise_it_raises():
    def settle(sizes):
        return on_a_settled_grid(lambda size, _: 1 / size, sizes, lambda a, b: a - b, "do this")

    assert settle([50, 100, 200, 400, 800]) == 1 / 400
    with pytest.raises(ConvergenceError, match=r"moves by 0\.5% on a grid of 200: do this"):
        settle([50, 100, 200])
