"""A multiplicative shock with mean one: to sample, or as a mixture of uniform bins."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from fishcore.numerics.arrays import Array
from fishcore.numerics.shocks import lognormal

_TAIL_SDS = 4.0
_NARROWEST = 1e-9


@dataclass(frozen=True)
class Shock:
    half_width: float
    is_lognormal: bool

    @property
    def log_sd(self) -> float:
        return float(np.sqrt(np.log1p(self.half_width**2 / 3)))

    @property
    def lowest(self) -> float:
        tail = float(lognormal(self.log_sd, np.array(-_TAIL_SDS)))
        return tail if self.is_lognormal else 1 - self.half_width

    @property
    def highest(self) -> float:
        tail = float(lognormal(self.log_sd, np.array(_TAIL_SDS)))
        return tail if self.is_lognormal else 1 + self.half_width

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        if self.is_lognormal:
            return lognormal(self.log_sd, generator.standard_normal(size))
        return 1 + self.half_width * generator.uniform(-1, 1, size)

    def from_normal(self, normal: Array) -> Array:
        """The shock that has the same rank as each standard normal value."""
        if self.is_lognormal:
            return lognormal(self.log_sd, normal)
        return 1 + self.half_width * (2 * ndtr(normal) - 1)

    def normal_sample(self, generator: np.random.Generator, size: int) -> Array:
        """The standard normal values behind `sample`, from the same random numbers."""
        if self.is_lognormal:
            return generator.standard_normal(size)
        return ndtri(generator.random(size).clip(1e-16))

    def in_runs(self, correlation: float, normals: Iterable[Array]) -> Iterator[Array]:
        """Yearly shocks of this same shape, each with `correlation` to the one before.

        They take the ranks of an autoregressive normal series, which is fed independent `normals`.
        Its own correlation is the one that leaves `correlation` after the change of shape.
        """
        memory = 2 * np.sin(np.pi * correlation / 6)
        if self.is_lognormal and self.half_width > _NARROWEST:
            memory = max(np.log1p(correlation * self.half_width**2 / 3) / self.log_sd**2, -1)
        state = None
        for normal in normals:
            state = normal if state is None else memory * state + np.sqrt(1 - memory**2) * normal
            yield self.from_normal(state)

    def cdf(self, z: Array) -> Array:
        if self.is_lognormal:
            log_z = np.log(np.maximum(z, 1e-300))
            return ndtr((log_z + self.log_sd**2 / 2) / max(self.log_sd, _NARROWEST))
        return np.clip(0.5 + (z - 1) / (2 * max(self.half_width, _NARROWEST)), 0, 1)

    def fine_at_the_top(self, count: int) -> tuple[Array, Array]:
        """Like `bins`, but crowded toward the largest values: overestimates cause extinction."""
        if self.is_lognormal or self.half_width < _NARROWEST:
            return self.bins(count)
        edges = self.highest - 2 * self.half_width * np.linspace(1, 0, count + 1) ** 2.5
        return edges, np.diff(self.cdf(edges))

    def bins(self, count: int = 1) -> tuple[Array, Array]:
        """The edges and probabilities of at least `count` bins, even in log z."""
        if self.half_width < _NARROWEST:
            return np.array([1 - _NARROWEST, 1 + _NARROWEST]), np.ones(1)
        if not self.is_lognormal:
            edges = self.lowest * (self.highest / self.lowest) ** (np.arange(count + 1) / count)
            return edges, (edges[1:] - edges[:-1]) / (2 * self.half_width)
        normal = np.linspace(-_TAIL_SDS, _TAIL_SDS, max(count, 12) + 1)
        # Flattening the density within bins adds a sixth of their squared width to the variance.
        probabilities = np.diff(ndtr(normal / np.sqrt(1 - (normal[1] - normal[0]) ** 2 / 6)))
        probabilities /= probabilities.sum()
        edges = lognormal(self.log_sd, normal)
        return edges / (probabilities @ (edges[:-1] + edges[1:]) / 2), probabilities
