"""Stock-recruitment curves. Each has a `slope` at the origin and bends by `crowding`."""

import numpy as np
from scipy.special import lambertw

from fishcore.errors import unknown_name
from fishcore.numerics.arrays import Array, positive_part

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
