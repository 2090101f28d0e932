"""The three optimal capacities, what any capacity earns, and a simulation to confirm it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.new_fishery._cushing import Outlook
from fishcore.models.new_fishery._model import Model
from fishcore.models.new_fishery._simple import (
    best_first_capacity,
    best_single_capacity,
    later_return,
    later_return_if_misled,
)
from fishcore.numerics.arrays import Values, non_negative, unwrap
from fishcore.numerics.histories import checked_generator
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.search import maximise
from fishcore.numerics.shocks import Estimate

_NODES = 161
_ROUNDS = 4
_LARGEST_LOG_SD = 15


@dataclass(frozen=True)
class Solution:
    """Optimal capacities, as fishing mortalities.

    Attributes:
        model: The fishery.
        with_updating: The first capacity, if it can be added to after the update.
        without_updating: The capacity if it cannot.
        deterministic: The capacity if recruitment were certain, from `model.unfished_stock`.
        residual: How far Newton's method would still move `with_updating`, as a fishing mortality.
        iterations: Steps of the search for `with_updating`.
    """

    model: Model
    with_updating: float
    without_updating: float
    deterministic: float
    residual: float
    iterations: int


def check_grid(model: Model, *, nodes: int = _NODES) -> None:
    """Refuse a grid that `solve` could not use, without allocating it."""
    require_count("nodes", nodes, 21)
    require_memory(40 * model.horizon * int(nodes), nodes=nodes)
    reach = min(model.horizon, 1 / (1 - model.stock_exponent))
    if reach * model.prior_variance() ** 0.5 > _LARGEST_LOG_SD:
        raise InputError(
            f"stock_exponent = {model.stock_exponent}: with so much doubt the expected stock"
            " overflows; lower it or noise_sd, or raise years_observed"
        )


def solve(model: Model, *, nodes: int = _NODES) -> Solution:
    """The first capacity if it can be added to, if it cannot, and if recruitment were certain.

    Args:
        model: The fishery.
        nodes: Quadrature points for the updated estimate of μ. Unused if `stock_exponent` is 0.
    """
    check_grid(model, nodes=nodes)
    certain = model.replace(log_mean=np.log(model.unfished_stock), noise_sd=0, observation_sd=0)
    outlook = Outlook(model, nodes)
    if model.stock_exponent == 0:
        first, iterations = best_first_capacity(model)
        once, sure = best_single_capacity(model), best_single_capacity(certain)
    else:
        sure_outlook = Outlook(certain, nodes)
        once = _maximum(lambda f: outlook.first_stage(f, model.horizon))
        sure = _maximum(lambda f: sure_outlook.first_stage(f, model.horizon))
        first, iterations = _maximum(outlook.with_updating), _ROUNDS
    net = outlook.with_updating if model.stock_exponent else partial(_closed_form, outlook)
    return Solution(model, first, once, sure, _newton_step(net, first), iterations)


def expected_return(
    model: Model,
    capacity: ArrayLike,
    *,
    updating: bool = True,
    nodes: int = _NODES,
    belief: Model | None = None,
) -> Values:
    """Expected present value, net of the fleet's cost, of starting with `capacity`.

    Args:
        model: The fishery.
        capacity: The first fleet, as a fishing mortality, of any shape.
        updating: Whether the fleet may be enlarged after `years_to_update`.
        nodes: Quadrature points for the updated estimate of μ.
        belief: A wrong prior, from which the manager updates while that of `model` is right. It is
            `model` with another `log_mean` or `years_observed`, and `stock_exponent` must be 0.

    Returns:
        Dollars, in the shape of `capacity`.
    """
    check_grid(model, nodes=nodes)
    if belief is not None:
        _require_only_another_prior(model, belief)
    outlook = Outlook(model, nodes)

    def net(first: float) -> float:
        if not updating:
            return outlook.first_stage(first, model.horizon)
        if belief is None:
            return outlook.with_updating(first)
        early, later = model.years_to_update, later_return_if_misled(model, belief, first, nodes)
        return outlook.first_stage(first, early) + model.discount_factor**early * later

    return unwrap(np.vectorize(net, otypes=[float])(non_negative("capacity", capacity)))


def simulate(
    model: Model, capacity: float, *, updating: bool = True, paths: int = 20_000, seed: int = 0
) -> Estimate:
    """`expected_return` by drawing a true μ and then living through each year.

    Args:
        model: The fishery.
        capacity: The first fleet, as a fishing mortality.
        updating: Whether the fleet may be enlarged after `years_to_update`.
        paths: The number of random paths.
        seed: Fixes the random numbers.

    Returns:
        The mean in dollars, and its standard error.
    """
    generator = checked_generator(model.horizon, paths, seed, floats=8 * model.horizon)
    first = float(non_negative("capacity", capacity))
    outlook, early = Outlook(model, _NODES), model.years_to_update
    mean = model.prior_variance() ** 0.5 * generator.standard_normal(paths) - model.noise_sd**2 / 2
    fleet, value = np.full(paths, first), np.full(paths, -model.capacity_cost * first)
    log_stock, last_fleet, surveys = np.zeros(paths), np.zeros(paths), []
    for year in range(1, model.horizon + 1):
        fished, last_fleet = fleet if model.first_escapement_fished else last_fleet, fleet
        shock, error = generator.standard_normal((2, paths))
        log_stock = mean + model.stock_exponent * (log_stock - fished) + model.noise_sd * shock
        catch = -np.expm1(-fleet) * model.unfished_stock * np.exp(log_stock)
        value += model.discount_factor**year * model.price * catch
        surveys.append(log_stock + model.observation_sd * error)
        if updating and year == early:
            surprises = np.column_stack(surveys) - outlook.drift(first, early)
            fleet = outlook.second_stage(first, surprises @ outlook.gain.T)[0]
            value -= model.discount_factor**year * model.capacity_cost * (fleet - first)
    return Estimate.of(value)


def _require_only_another_prior(model: Model, belief: Model) -> None:
    if not isinstance(belief, Model):
        raise InputError(f"belief = {belief!r}: give a model, as in model.replace(log_mean=16)")
    if model.stock_exponent:
        raise InputError(
            f"stock_exponent = {model.stock_exponent}: the argument belief works only when"
            " stock_exponent is 0, so set it to 0 or leave belief out"
        )
    for name, value in belief:
        if name not in ("log_mean", "years_observed") and value != getattr(model, name):
            raise InputError(
                f"belief has {name} = {value}, unlike the model: change only log_mean and years_observed"
            )


def _closed_form(outlook: Outlook, first: float) -> float:
    model, early = outlook.model, outlook.model.years_to_update
    return outlook.first_stage(first, early) + model.discount_factor**early * later_return(
        model, first
    )


def _newton_step(net: Callable[[float], float], at: float, step: float = 1e-4) -> float:
    """It is nothing at a fleet of zero if the first boat would lose."""
    centre = max(at, step)
    below, middle, above = (net(centre + side * step) for side in (-1, 0, 1))
    bend = 2 * middle - below - above
    return abs(max(centre + step * (above - below) / (2 * bend), 0) - at) if bend > 0 else 0.0


def _maximum(net: Callable[[float], float]) -> float:
    high = 1.0
    while net(high) > net(high / 2):
        high *= 2
    return float(maximise(np.vectorize(net, otypes=[float]), np.linspace(0, high, 5), _ROUNDS))
