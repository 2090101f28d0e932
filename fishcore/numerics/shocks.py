"""Quadrature and sampling for normal and lognormal shocks, and the mean of a sample."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fishcore.numerics.arrays import Array


class Estimate(NamedTuple):
    """A Monte Carlo mean and its standard error.

    Attributes:
        mean: In the unit of what was sampled.
        standard_error: In the same unit.
    """

    mean: float
    standard_error: float

    @classmethod
    def of(cls, sample: Array) -> "Estimate":
        """The estimate from a `sample` of independent values, on one axis."""
        return cls(float(sample.mean()), float(sample.std(ddof=1) / np.sqrt(sample.size)))


class StandardNormal:
    """As much of `scipy.stats.norm()` as a solver needs. That package takes half a second to import."""

    def isf(self, chance: Array) -> Array:
        return -ndtri(chance)

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        return random_state.standard_normal(size)


def normal_nodes(count: int, low: float = -6.0, high: float = 6.0) -> tuple[Array, Array]:
    """Evenly spaced standard normal nodes and their weights.

    Optimal policies put kinks in the integrands, where this rule beats Gauss-Hermite.
    """
    nodes = np.linspace(low, high, count)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def lognormal(log_sd: float, normal: Array) -> Array:
    """Turn standard normal values into lognormal multipliers whose mean is one."""
    return np.exp(log_sd * normal - log_sd**2 / 2)


def lognormal_nodes(log_sd: float, count: int) -> tuple[Array, Array]:
    """Nodes and weights for a lognormal multiplier with mean one; a single node without noise."""
    if log_sd == 0:
        return np.ones(1), np.ones(1)
    # The draws that carry the mean lie log_sd standard deviations to the right of the mode.
    nodes, weights = normal_nodes(count, high=6.0 + log_sd)
    return lognormal(log_sd, nodes), weights
