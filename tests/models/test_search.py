import numpy as np
import pytest

from fishcore.numerics.search import rough_maximum, scan_maximum, zoom_maximum

PEAKS = np.array([-0.5, 0.003, 0.013, 0.37, 0.5, 0.98, 1.5])
BEST = np.clip(PEAKS, 0, 1)
CANDIDATES = np.linspace(0, 1, 9)[:, None]


def skewed(x):
    return 5 * (x - PEAKS) - np.exp(5 * (x - PEAKS))


@pytest.mark.parametrize(("search", "effort"), [(scan_maximum, 30), (zoom_maximum, 8)])
def test_a_scan_finds_each_peak_and_stays_exactly_on_a_corner(search, effort):
    found = search(skewed, CANDIDATES, effort)
    assert found == pytest.approx(BEST, abs=1e-6)
    assert found[[0, -1]].tolist() == [0, 1]


def test_a_rough_search_gains_from_its_own_last_answer():
    first = rough_maximum(skewed, CANDIDATES, skewed(CANDIDATES), np.zeros(len(PEAKS)))
    second = rough_maximum(skewed, CANDIDATES, skewed(CANDIDATES), first)
    assert first == pytest.approx(BEST, abs=0.02)
    # A peak as near to a corner as the second one is taken to lie on it.
    assert np.delete(second, 1) == pytest.approx(np.delete(BEST, 1), abs=1e-3)


def test_a_rough_search_of_a_flat_objective_stays_among_the_candidates():
    found = rough_maximum(np.zeros_like, CANDIDATES, np.zeros((9, 1)), np.array([0.4]))
    assert 0 <= found[0] <= 1


def test_a_zoom_of_no_rounds_finds_the_top_of_a_parabola_exactly():
    peaks = np.array([-0.5, 0.2, 0.37, 0.9, 1.5])
    found = zoom_maximum(lambda x: -((x - peaks) ** 2), CANDIDATES, rounds=0)
    assert found == pytest.approx(np.clip(peaks, 0, 1))
