"""What makes an answer untrustworthy. Each rule takes a finished run, and most compute it again."""

import contextlib
from unittest import mock

import numpy as np

from fishcore.models import adaptive_catch, single_stock
from fishcore.models.fleet_investment import _grid as fleet_grid
from fishcore.models.mixed_stocks import _grid as stocks_grid
from fishcore.models.multiple_uncertainty import _grid as quota_grid
from fishcore.papers.inputs import Outputs, inputs_of
from tests.reruns import units
from tests.reruns.finished import finish

_FINER = 1.5
_MOST_MOVE, _MOST_FROM_UNITS = 0.03, 0.005
_LEVELS = {1: 240, 2: 150, 3: 45, 4: 22, 5: 13}


def edge_of_the_grid(done):
    """The answer is the last value that was tried, and no doubt says so."""
    found = done.names["run"]._judge, done.summary["results"]
    for what, value, end in _SEARCHES.get(done.key, lambda *_: ())(*found):
        if value >= 0.999 * end and not any("edge" in doubt for doubt in done.summary["doubts"]):
            yield f"{what} is {value:.4g}, and its search ends at {end:.4g}"


def finer_and_wider_grid(done):
    used = done.summary["parameters"]
    finer = {name: int(_FINER * used[name]) or 600 for name in ("nodes", "rates") if name in used}
    if "levels" in used:
        finer["levels"] = int(_FINER * used["levels"]) or _LEVELS[len(used["productivity"])]
    # A doubt may already have said that the grid is too coarse.
    if finer and not any("too coarse" in doubt for doubt in done.summary["doubts"]):
        with _wider_grids():
            again = finish(done.key, done.given | finer, brief=True)
        yield from _moves(done, again, _MOST_MOVE)
        yield from _curves_that_move(done, again)


def unused_default(done):
    """A value that the notebook declares is not the one that it uses."""
    meanings = inputs_of(done.key).describe()
    for name, default in _defaults(done).items():
        used = done.summary["parameters"][name]
        # A default that says that it stands for a choice, as in "0 to follow the stock", is honest.
        if used != default and not (default == 0 and "; 0 to " in meanings[name]["meaning"]):
            yield f"{name} is shown as {default!r}, but {used!r} is used"


def change_of_units(done):
    """Every default is also given here on purpose, which must change nothing either."""
    given = units.in_other_units(done.key, _defaults(done) | done.given)
    again = finish(done.key, given, brief=True)
    yield from _moves(done, again, _MOST_FROM_UNITS, units.factor_of)
    if unexpected := [d for d in again.summary["doubts"] if not _begins_as_one_of(d, done)]:
        yield f"it raises the doubt {unexpected[0]!r}"


RULES = [edge_of_the_grid, finer_and_wider_grid, unused_default, change_of_units]


def _hilborn_searches(judge, results):
    largest = sum(judge.models[0].replacement)
    yield "the best fixed escapement", results["best_fixed_escapement"], largest


def _charles_searches(judge, results):
    best, fleet = judge.optimum(judge.models[0]), results["equilibrium_capacity"]
    yield "the fleet", fleet, best._grid.fleet.points[-1]
    if fleet:
        yield "the target", best.target_escapement(fleet), best._grid.stock.points[-1]


def _clark_searches(judge, results):
    sizes = (judge.school if judge.values["schooling"] else judge.steady).capacities
    for name in ("cohort_peak_without_noise", "cohort_peak_with_noise"):
        yield name, results.get(name, 0), sizes[-1]


def _conrad_searches(judge, results):
    yield "the target", results["target_escapement"], adaptive_catch._largest_target(judge.model)


_SEARCHES = {
    "hilborn1975": _hilborn_searches,
    "charles1983": _charles_searches,
    "clark1985": _clark_searches,
    "conrad1990": _conrad_searches,
}


@contextlib.contextmanager
def _wider_grids():
    """Each grid reaches further. Sethi's ends at the largest stock, so it can only reach lower."""
    largest, largest_mean = stocks_grid.largest_runs, fleet_grid.largest_mean

    with (
        mock.patch.object(stocks_grid, "largest_runs", lambda model: 1.5 * largest(model)),
        mock.patch.object(single_stock, "_NEGLIGIBLE", 1e-12),
        mock.patch.object(fleet_grid, "largest_mean", lambda model: 2 * largest_mean(model)),
        mock.patch.object(quota_grid, "_LEAST", quota_grid._LEAST / 100),
    ):
        yield


def _defaults(done):
    described = inputs_of(done.key).check({})
    return {
        name: default
        for name, default in described.items()
        if name not in done.given and name not in Outputs.model_fields
    }


def _moves(done, again, most, factor_of=lambda _: 1):
    first = done.summary["results"]
    for name, value in again.summary["results"].items():
        # A percentage, a probability or a slope may be near zero, so it is held to its whole range.
        floor = 100 if name.endswith("_percent") else 0
        floor = 1 if name in ("leading_risk", "marginal_escapement") else floor
        if name.endswith("_value") and done.key in ("sethi2004", "harvest_rules"):
            floor = 0.01 * done.summary["parameters"]["carrying_capacity"]
        before, after = first.get(name, np.nan), value / factor_of(name)
        if not abs(after - before) <= most * max(abs(before), floor / 3):
            yield f"{name} moves from {before:.4g} to {after:.4g}"


def _curves_that_move(done, again):
    """The curves of the answer's figure, as a share of its height."""
    (ax, *_), (other, *_) = (run.figures["extra_answer"].axes for run in (done, again))
    curves = {line.get_label(): line.get_xydata() for line in other.lines}
    for line in ax.lines:
        ours, theirs = line.get_xydata(), curves.get(line.get_label(), ())
        if (
            len(theirs) > 2 and done.key == "hilborn1975"
        ):  # Each run may leave out the ends of a curve.
            ours = ours[(theirs[0, 0] <= ours[:, 0]) & (ours[:, 0] <= theirs[-1, 0])]
        if min(len(ours), len(theirs)) > 2:
            size = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
            # The distance to the nearest point lets a jump in a curve move a little sideways.
            steps = np.linspace(0, 1, 20)[:, None, None]
            dense = (theirs[:-1] * (1 - steps) + theirs[1:] * steps).reshape(-1, 2)
            apart = np.linalg.norm((ours[:, None] - dense) / size, axis=-1).min(axis=1)
            if np.nanmax(apart) > _MOST_MOVE:
                where = ours[np.nanargmax(apart), 0]
                yield f"the curve {line.get_label()!r} moves by {np.nanmax(apart):.0%} at {where:.3g}"


def _begins_as_one_of(doubt, done):
    return any(doubt[:15] == other[:15] for other in done.summary["doubts"])
