"""What the last lesson says."""

from functools import cache

import numpy as np
from pytest import approx

from fishcore.models import single_stock
from fishcore.papers import LAST_LESSON
from tests.lessons import execute

lesson = cache(lambda: execute(LAST_LESSON))


def test_three_solvers_give_the_first_lessons_answer():
    simple = (lesson()[name] for name in ("one_run", "free_boats", "no_errors"))
    table = lesson()["three_answers"](*simple, boats=30)
    assert table["escapement"].tolist() == approx([47.5] * 3, abs=0.1)
    assert table["value"].tolist() == approx([551.25] * 3, rel=1e-3)


def test_each_complication_costs_value():
    apart = np.array([551.25 + lesson()["slow_alone"], 551.25, 551.25])
    assert (lesson()["table"]["value"] < 0.95 * apart).all()


def test_impatience_widens_the_collapse_until_it_takes_a_full_stock():
    given_up = lesson()["given_up"]
    assert given_up[0] < 16 and given_up[-1] == 100 and np.diff(given_up).min() >= 0


def test_the_two_things_to_try():
    fishery = lesson()["allee_fishery"]
    costly = fishery.replace(profit=lambda x, s: x - s - 10 * np.log((x + 1) / (s + 1)))
    assert single_stock.solve(costly).escapement(11) == approx(9, abs=0.1)
    steady = single_stock.solve(fishery.replace(profit=lambda x, s: np.sqrt(x - s)))
    assert np.diff(steady.escapement([70, 85, 100])).min() > 5
