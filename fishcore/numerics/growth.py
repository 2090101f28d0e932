"""Stock-recruitment curves: the named ones, and what can be learnt about one that a user gives.

Each named curve has a `slope` at the origin and bends by `crowding`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import lambertw

from fishcore.errors import InputError, unknown_name
from fishcore.numerics.arrays import Array, called, positive_part
from fishcore.numerics.search import maximise

# From escapements to the mean stock next year.
Curve = Callable[[Array], ArrayLike]

SURPLUS_CURVES = ("logistic", "gompertz", "ricker")


def require_curve(curve: str, known: tuple[str, ...]) -> None:
    if curve not in known:
        raise unknown_name("curve", curve, known)


def beverton_holt(stock: Array, slope: Array | float, crowding: Array | float) -> Array:
    """Rises toward slope / crowding."""
    return stock * slope / (1 + stock * crowding)


def ricker(stock: Array, slope: Array | float, crowding: Array | float) -> Array:
    """Peaks at a stock of 1 / crowding."""
    return stock * slope * np.exp(-stock * crowding)


def logistic(stock: Array, slope: Array | float, crowding: Array | float) -> Array:
    """Schaefer's parabola, which falls to zero at a stock of 1 / crowding and stays there."""
    return positive_part(stock * slope * (1 - stock * crowding))


def surplus_growth(curve: str, stock: Array, rate: Array | float, capacity: Array | float) -> Array:
    """Next year's stock under "logistic", "gompertz" or "ricker" growth toward `capacity`."""
    if curve == "ricker":
        return ricker(stock, np.exp(rate), rate / capacity)
    if curve == "gompertz":
        return np.maximum(stock * (1 - rate * np.log(np.maximum(stock / capacity, 1e-30))), 0)
    return logistic(stock, 1 + rate, rate / (1 + rate) / capacity)


def largest_surplus(curve: str, rate: Array | float) -> tuple[Array, Array]:
    """The escapement from which `surplus_growth` adds most, and the stock it grows to, as shares of K."""
    rate = np.asarray(rate, dtype=float)
    if curve == "ricker":
        left = (1 - lambertw(np.exp(1 - rate)).real) / rate
    else:
        left = np.full_like(rate, 1 / np.e if curve == "gompertz" else 0.5)
    return left, surplus_growth(curve, left, rate, 1.0)


def crowded_above(curve: str, rate: Array | float) -> Array:
    """The escapement, as a share of K, beyond which more fish leave a smaller stock next year."""
    rate = np.asarray(rate, dtype=float)
    if curve == "gompertz":
        return np.exp(np.minimum(1 / rate - 1, 30))
    return 1 / rate if curve == "ricker" else (1 + rate) / (2 * rate)


def toward_replacement(
    curve: str, stock: Array, alpha: Array | float, level: Array | float
) -> Array:
    """Recruits under a "ricker", "beverton_holt" or "schaefer" curve that replaces itself at `level`."""
    if curve == "ricker":
        return ricker(stock, np.exp(alpha), alpha / level)
    if curve == "beverton_holt":
        return beverton_holt(stock, np.exp(alpha), np.expm1(alpha) / level)
    return np.maximum(stock * (1 + alpha * (1 - stock / level)), 0)


def grown(name: str, curve: Callable[..., ArrayLike], escapement: Array, *shock: Array) -> Array:
    """Next year's stock by a user's `curve`. Below zero, or undefined at zero, means no fish."""
    stock = called(name, curve, escapement, *shock)
    if not np.isfinite(stock).all():
        stock = np.where((escapement == 0) & np.isnan(stock), 0, positive_part(stock))
        if (bad := ~np.isfinite(stock)).any():
            at = np.broadcast_to(escapement, bad.shape)[bad][0]
            raise InputError(
                f"{name} gives {stock[bad][0]} for an escapement of {at:.4g}: it should give a stock"
            )
    return positive_part(stock)


class Landmarks(NamedTuple):
    """What a grid, a search or a limit must know about a user's curve.

    Attributes:
        unfished: The stock that just replaces itself, and to which larger and smaller ones return.
        slope: Recruits per spawner when spawners are very few.
        steepest: The most recruits per spawner.
        best_escapement: The one from which growth adds most.
    """

    unfished: float
    slope: float
    steepest: float
    best_escapement: float


def landmarks(name: str, curve: Curve) -> Landmarks:
    """They are found by a scan of forty powers of ten, so the curve may be in any unit."""
    stocks = np.geomspace(1e-15, 1e25, 9001)
    ratio = called(name, curve, stocks) / stocks
    # Rounding can make a curve seem to cross the line where it only runs along it.
    grows = np.flatnonzero(ratio > 1 + 1e-9)
    if not len(grows):
        raise InputError(f"{name} never gives more fish than were left, so nothing can be caught")
    # A polynomial may rise again far beyond its range, so the first crossing is the one.
    shrinks = grows[0] + np.flatnonzero(ratio[grows[0] :] < 1)
    if not len(shrinks):
        raise InputError(
            f"{name} always gives more fish than were left: add crowding, so that it levels off"
        )
    low, high = stocks[shrinks[0] - 1], stocks[shrinks[0]]
    for _ in range(8):
        finer = np.linspace(low, high, 33)
        after = max(int(np.argmax(grown(name, curve, finer) < finer)), 1)
        low, high = finer[after - 1], finer[after]
    unfished = float(f"{high:.11g}")
    stocks = unfished * np.r_[0, np.geomspace(1e-9, 1, 400)]
    recruits = grown(name, curve, stocks)
    if recruits[0] > 1e-9 * unfished:
        raise InputError(
            f"{name} gives {recruits[0]:.4g} fish from none: make it 0 there, or use single_stock"
        )
    best = maximise(lambda left: grown(name, curve, left) - left, stocks, 2)
    ratio = recruits[1:] / stocks[1:]
    return Landmarks(unfished, float(ratio[0]), float(ratio.max()), float(best))
