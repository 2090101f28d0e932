"""Policy iteration on the two target curves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import ConvergenceError, InputError
from fishcore.models.fleet_investment._grid import Grid
from fishcore.models.fleet_investment._iteration import Step, best_policy, first_policy
from fishcore.models.fleet_investment._model import Model
from fishcore.models.fleet_investment._owner import Yardstick
from fishcore.models.fleet_investment._policy import Curve, Policy
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.limits import require_count, require_memory

_NODES = 270
_COARSEST = 60
_MAX_ITERATIONS = 60
_TOLERANCE, _ROUGH = 1e-7, 1e-3
# Interpolating the curves can leave two policies trading places at a residual below this.
_STALLED_TOLERANCE = 3e-5
# Without noise they can do so for good, at stocks that are worth almost nothing.
_CYCLING_TOLERANCE, _PATIENCE = 1e-3, 20


@dataclass(frozen=True)
class Valuation(Policy):
    """A pair of curves and the expected present value of following them.

    Attributes:
        model: The fishery.
    """

    _grid: Grid = field(repr=False)
    _future: Array = field(repr=False)

    def value(self, recruitment: ArrayLike, capacity: ArrayLike) -> Values:
        """V(R, K) at the start of a season. The arguments broadcast against each other.

        Args:
            recruitment: The stock R, in million kg.
            capacity: The fleet K, in vessels.

        Returns:
            Expected present value, in A$ million. With `risk_aversion`, its certainty equivalent.
        """
        stock, fleet = non_negative("recruitment", recruitment), non_negative("capacity", capacity)
        season = self._season(stock, fleet)
        mean = np.asarray(self.model.mean_recruitment(season.escapement))
        return unwrap(season.profit + self._grid.read(self._future, mean, season.next_capacity))

    def valued_in(self, model: Model, *, nodes: int = _NODES) -> "Valuation":
        """The same policy, followed in another fishery.

        Args:
            model: That fishery.
            nodes: Recruitments on the grid, which has half as many capacities.
        """
        return _valued(self, model, nodes)


@dataclass(frozen=True)
class Solution(Valuation):
    """The optimal curves. `residual` is the last Bellman step's change, relative to the values.

    Attributes:
        model: The fishery.
        residual: The error left, without a unit.
        iterations: Policy iterations taken on the final grid.
    """

    residual: float
    iterations: int


def check_grid(model: Model, *, nodes: int = _NODES) -> None:
    """Refuse a grid that `solve` could not use, without allocating it."""
    require_count("nodes", nodes, 30)
    require_memory(50 * int(nodes) ** 2, nodes=nodes)


def evaluate(
    model: Model, target_capacity: Curve, target_escapement: Curve, *, nodes: int = _NODES
) -> Valuation:
    """Value any curves h(S) and s(K), each a function of an array.

    Args:
        model: The fishery.
        target_capacity: h(S), from escapements in million kg to vessels.
        target_escapement: s(K), from vessels to escapements in million kg.
        nodes: Recruitments on the grid, which has half as many capacities.
    """
    return _valued(Policy(model, target_capacity, target_escapement), model, nodes)


def _valued(policy: Policy, model: Model, nodes: int) -> Valuation:
    check_grid(model, nodes=nodes)
    grid, curves = Grid(model, nodes), (policy._capacity_curve, policy._escapement_curve)
    rest: dict[str, Any] = {"_surface": policy._surface, "_yardstick": _yardstick_of(model)}
    policy, future = Policy(model, *curves, **rest), np.zeros(grid.shape)
    for _ in range(_MAX_ITERATIONS):  # Newton's method, which a linear map ends at once.
        future, before = Step(policy, grid, future).value(future, shrink=1e-9), future
        if not model.risk_aversion or np.abs(future - before).max() <= 1e-4 * np.abs(future).max():
            return Valuation(model, *curves, grid, future, **rest)
    raise ConvergenceError("the value of this policy did not converge: lower risk_aversion")


def solve(model: Model, *, nodes: int = _NODES, tolerance: float = _TOLERANCE) -> Solution:
    """The optimal curves, on `nodes` recruitments and half as many capacities.

    Args:
        model: The fishery.
        nodes: The size of the grid, at least 30.
        tolerance: The largest `residual` at which to stop. From 0.001 up the curves are rough.
    """
    check_grid(model, nodes=nodes)
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance = {tolerance!r}: should be above 0 and below 1")
    fewer = max(nodes // 4, min(nodes // 3 + 12, _COARSEST))
    for coarse in islice(_improvements(model, fewer, None, rough=True), 12):
        if coarse.residual < max(3 * tolerance, _ROUGH):
            break
    least, rough = np.inf, tolerance >= _ROUGH
    for solution in islice(_improvements(model, nodes, coarse, rough), _MAX_ITERATIONS):
        stalled = least <= solution.residual < _STALLED_TOLERANCE * (_NODES / nodes) ** 2
        if solution.residual < tolerance or stalled:
            return solution
        if solution.iterations > _PATIENCE and solution.residual < min(
            1.2 * least, _CYCLING_TOLERANCE
        ):
            return solution
        least = min(least, 0.9 * solution.residual)
    remedy = "try more nodes, or a little more noise_sd"
    if model.recruitment_curve == "ricker":
        remedy = "a very steep Ricker curve has no two-curve optimum, so lower productivity"
    raise ConvergenceError(
        f"the curves still move after {_MAX_ITERATIONS} policy iterations: {remedy}"
    )


def _improvements(
    model: Model, nodes: int, start: Solution | None, rough: bool
) -> Iterator[Solution]:
    """Ever better curves, beginning from the values of a solution on another grid, or of a guess."""
    grid, yardstick = Grid(model, nodes), _yardstick_of(model)
    if start:
        future = start._grid.read(start._future, grid.mean.points[:, None], grid.fleet.points)
    else:
        future = np.zeros(grid.shape)
        future = Step(first_policy(model, yardstick), grid, future).value(future, shrink=0.1)
    floor = 1e-3 * model.price * grid.stock.shift
    for iteration in count(1):
        policy = best_policy(model, yardstick, grid, future, rounds=0 if rough else 6)
        step = Step(policy, grid, future)
        change = np.abs(step.reward + step.carry(future) - future)
        # Each row is judged by its own size, since values span orders of magnitude.
        size = np.abs(future).max(axis=1, keepdims=True) + 1e-3 * np.abs(future).max() + floor
        if rough:  # Even the last improvement may add much.
            future = step.value(future, shrink=0.01 if start else 0.1)
        curves = policy._capacity_curve, policy._escapement_curve
        residual = float((change / size).max())
        yield Solution(
            model,
            *curves,
            grid,
            future,
            residual,
            iteration,
            _surface=policy._surface,
            _yardstick=yardstick,
        )
        if not rough:
            future = step.value(future, shrink=0.003)


@lru_cache(maxsize=16)
def _steady(model: Model) -> Yardstick:
    plan = solve(model)
    rest = plan.quasi_equilibrium()
    recruits = model.mean_recruitment(rest.escapement)
    return Yardstick(
        (recruits - rest.escapement) * bool(rest.capacity), plan.value(recruits, rest.capacity)
    )


def _yardstick_of(model: Model) -> Yardstick:
    named = [name for name in ("price_flexibility", "risk_aversion") if getattr(model, name)]
    if not named:
        return Yardstick()
    found = _steady(model.replace(noise_sd=0, price_flexibility=0, risk_aversion=0))
    if min(found.catch, found.value / model.price) <= 1e-6 * model.unfished_stock:
        raise InputError(
            f"{named[0]} = {getattr(model, named[0]):g}: it is measured against the steady fishery"
            " without noise, and here no steady fleet pays; set it to 0, or lower the costs"
        )
    return found
