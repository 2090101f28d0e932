"""Each fishery on which a notebook once broke passes every rule, and says what it once got wrong."""

import re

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


def three_rivers(done, said):
    shares, targets = curve(done, "extra_answer", "optimal")
    assert np.all(np.abs(targets[shares > 10] / 1.5e6 - 1) < 0.25)
    # A scan with 400 histories gives 10.8%. The 12 of a quick run give 10% to 12%, by the seed.
    assert re.search(
        r"wipes out stock 3.*above a tenth of its replacement level gives up about 1[012]%", said
    )


def beverton_holt(done, said):
    assert "Beverton-Holt curves" in said
    assert "The chosen fishery is case 3." in done.summary["tables"]["table01"]
    assert "discounted catch" in done.names["many"]


def small_stocks(done, said):
    shares, targets = curve(done, "extra_answer", "optimal")
    assert np.all(targets * shares / 100 < 1.05 * 527)
    assert "nears the largest possible run" in done.summary["figures"]["extra_answer"]


def three_curves_in_figure_3(done, said):
    assert len(done.figures["fig03"].axes[0].lines) >= 4


def slow_fleet(done, said):
    three_curves_in_figure_3(done, said)
    assert done.summary["results"]["mean_capacity"] == pytest.approx(11.5, rel=0.05)
    assert "In the long run the fleet averages 11." in said
    assert 4.5 * done.names["kg"] < done.names["model"].unfished_stock


def noisy_slow_fleet(done, said):
    assert "would have to be under" not in said
    assert re.search(r"Good years still bring boats.* averages 8\.\d+ vessels", said)


def another_owner(done, said):
    demand = done.names["demand"].set_index("flexibility")
    assert done.summary["results"]["equilibrium_capacity"] == pytest.approx(
        demand.fleet[0.3], rel=0.01
    )
    assert demand.fleet[0.3] == pytest.approx(10.3, abs=0.1)
    assert "Everything else sets both to 0" in said


def long_lived(done, said):
    assert any("is caught from age 1" in doubt for doubt in done.summary["doubts"])
    assert "S* is the mean of the surveys" not in str(done.tables)


def short_lived(done, said):
    assert re.search(r"so low that the first fleet of \S+ does not cover its cost", said)


def steady_stock(done, said):
    found = re.search(r"Such years bring (\d+)% of its value.* are ([\d.]+)% of all years", said)
    assert int(found[1]) > 50 and float(found[2]) < 1
    assert re.search(
        r"low biomass of Table 4 in 95% of years.* middle one in 50% of years.* high one in 5%",
        said,
    )


def lognormal(done, said):
    drawn = [line.get_label() for f in done.figures.values() for ax in f.axes for line in ax.lines]
    assert not any("safe quota" in name for name in drawn)


MENDED = {
    "three rivers": three_rivers,
    "Beverton-Holt stocks": beverton_holt,
    "small Beverton-Holt stocks": small_stocks,
    "a slow fleet": slow_fleet,
    "a slow fleet in much noise": noisy_slow_fleet,
    "a cautious owner and a falling price": another_owner,
    "slower prawns": three_curves_in_figure_3,
    "long-lived": long_lived,
    "short-lived": short_lived,
    "a steady stock": steady_stock,
    "lognormal shocks": lognormal,
}


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    done, faults = checked(*CASES[name])
    assert faults == []
    if name in MENDED:
        MENDED[name](done, " ".join(done.prose))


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
