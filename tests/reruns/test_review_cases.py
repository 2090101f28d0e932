"""Each fishery on which a notebook once broke passes every rule, and says what it once got wrong."""

import numpy as np
import pytest

from tests.reruns import figure_rules, text_rules
from tests.reruns.faults import COARSER_GRIDS, FEWER_HISTORIES, checked, faults_in
from tests.reruns.finished import finish
from tests.reruns.review import CASES
from tests.sandbox import ROOT

pytestmark = pytest.mark.reruns


def curve(done, figure, name):
    (line,) = (line for line in done.figures[figure].axes[0].lines if line.get_label() == name)
    return line.get_xydata().T


def three_rivers(done):
    shares, targets = curve(done, "extra_answer", "optimal")
    assert np.all(np.abs(targets[shares > 10] / 1.5e6 - 1) < 0.25)
    assert done.summary["results"]["stocks_lost"] == 1


def small_stocks(done):
    shares, targets = curve(done, "extra_answer", "optimal")
    assert np.all(targets * shares / 100 < 1.05 * 527)


def slow_fleet(done):
    assert done.summary["results"]["mean_capacity"] == pytest.approx(11.5, rel=0.05)


def another_owner(done):
    assert done.summary["results"]["equilibrium_capacity"] == pytest.approx(10.3, abs=0.1)
    assert "Only the answer allows for" in " ".join(done.prose)


def long_lived(done):
    assert any("is caught from age 1" in doubt for doubt in done.summary["doubts"])


def lognormal(done):
    drawn = [line.get_label() for f in done.figures.values() for ax in f.axes for line in ax.lines]
    assert not any("safe quota" in name or "worst-case" in name for name in drawn)


MENDED = {
    "three rivers": three_rivers,
    "small Beverton-Holt stocks": small_stocks,
    "a slow fleet": slow_fleet,
    "a cautious owner and a falling price": another_owner,
    "long-lived": long_lived,
    "lognormal shocks": lognormal,
}


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    done, faults = checked(*CASES[name])
    assert faults == []
    if name in MENDED:
        MENDED[name](done)


@pytest.mark.parametrize(
    ("key", "example"),
    [
        ("hilborn1975", "simulated_stocks"),
        ("charles1983", "simulated_spawners"),
        ("clark1985", "prawn_recruits"),
        ("conrad1990", "whiting"),
        ("sethi2004", "simulated_biomass"),
        ("harvest_rules", "simulated_index"),
    ],
)
def test_a_fitted_fishery_has_sound_figures_and_text(key, example):
    quick = FEWER_HISTORIES.get(key, {}) | COARSER_GRIDS.get(key, {})
    done = finish(key, quick | {"data_file": str(ROOT / "examples" / f"{example}.csv")})
    assert faults_in(done, figure_rules.RULES + text_rules.RULES) == []
