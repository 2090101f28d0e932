"""Where a policy takes the fishery: sampled paths, and the distribution without sampling."""

from typing import Any, NamedTuple

import numpy as np

from fishcore.models.fleet_investment._model import largest_mean, recruits
from fishcore.models.fleet_investment._policy import Policy
from fishcore.numerics.arrays import Array, non_negative
from fishcore.numerics.histories import checked_generator, history
from fishcore.numerics.interpolation import (
    LogGrid,
    accumulate_rows,
    linear_stencil,
    product_matrix,
    sparse_if_quicker,
)
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.shocks import Estimate, lognormal, lognormal_nodes


class Paths(NamedTuple):
    """Arrays of shape (years, paths), and the present value of those years.

    Attributes:
        recruitment: The stock at the start of each season, in million kg.
        escapement: The stock at its end, in million kg.
        capacity: The fleet in that season, in vessels.
        value: One mean over the paths, in A$ million, with its standard error.
    """

    recruitment: Array
    escapement: Array
    capacity: Array
    value: Estimate


class Distribution(NamedTuple):
    """A season's escapement and capacity, as points of one shape with their probabilities.

    Attributes:
        escapement: In million kg, of shape (nodes, nodes // 3): by recruitment, then by fleet.
        capacity: In vessels.
        probability: The chance of each point. They add up to 1.
    """

    escapement: Array
    capacity: Array
    probability: Array

    @property
    def mean_escapement(self) -> float:
        """The mean escapement, in million kg."""
        return float(np.sum(self.probability * self.escapement))

    @property
    def mean_capacity(self) -> float:
        """The mean fleet, in vessels."""
        return float(np.sum(self.probability * self.capacity))

    @property
    def escapement_sd(self) -> float:
        """The standard deviation of escapement, in million kg."""
        return float(
            np.sum(self.probability * (self.escapement - self.mean_escapement) ** 2) ** 0.5
        )

    @property
    def capacity_sd(self) -> float:
        """The standard deviation of the fleet, in vessels."""
        return float(np.sum(self.probability * (self.capacity - self.mean_capacity) ** 2) ** 0.5)

    def histogram(self, escapement_edges: Array, capacity_edges: Array) -> Array:
        """The probability in each bin, with escapement on the first axis.

        Each point is spread over its own grid cell. Binning the points would draw the grid.

        Args:
            escapement_edges: Rising edges of m bins, in million kg, of shape (m + 1,).
            capacity_edges: Rising edges of n bins, in vessels, of shape (n + 1,).

        Returns:
            An array of shape (m, n). Probability outside the edges is left out.
        """

        def shares(points: Array, edges: Array, axis: int) -> Array:
            width = np.maximum(np.abs(np.gradient(points, axis=axis)), 1e-9 * edges[-1])
            start = np.maximum(points - width / 2, 0)
            covered = np.clip((edges - start[..., None]) / width[..., None], 0, 1)
            return np.diff(covered).reshape(points.size, -1)

        by_stock = shares(self.escapement, escapement_edges, 0) * self.probability.reshape(-1, 1)
        return by_stock.T @ shares(self.capacity, capacity_edges, 1)


def simulate(
    policy: Policy,
    recruitment: float,
    capacity: float,
    *,
    years: int = 40,
    paths: int = 160,
    seed: int = 0,
) -> Paths:
    """Follow a policy from one state through random recruitment, with no grid.

    Args:
        policy: What `solve` or `evaluate` returns.
        recruitment: The first season's stock, in million kg.
        capacity: The first season's fleet, in vessels.
        years: The length of each path.
        paths: The number of random paths.
        seed: Fixes the random numbers.
    """
    model, generator = policy.model, checked_generator(years, paths, seed, floats=4 * years + 60)

    def season(state: tuple[Array, Array], normal: Array) -> tuple[tuple[Array, ...], Any]:
        left, fleet, profit = policy._season(*state)
        later = recruits(model, left) * lognormal(model.noise_sd, normal)
        return (state[0], left, state[1], profit), (later, fleet)

    stock = np.full(paths, non_negative("recruitment", recruitment))
    fleet = np.full(paths, non_negative("capacity", capacity))
    normals = (generator.standard_normal(paths) for _ in range(years))
    past = np.fromiter(history(season, (stock, fleet), normals), (float, (4, paths)), years)
    value = model.discount_factor ** np.arange(years) @ past[:, 3]
    return Paths(past[:, 0], past[:, 1], past[:, 2], Estimate.of(value))


def distribution(policy: Policy, *, years: int = 2000, nodes: int = 240) -> Distribution:
    """The joint distribution `years` after the quasi-equilibrium; by default, the long run.

    Probability is pushed through the policy on a grid, a year at a time, until it settles.

    Args:
        policy: What `solve` or `evaluate` returns.
        years: The most years to follow.
        nodes: Recruitments on the grid, which has a third as many capacities.
    """
    require_count("years", years, 1)
    require_count("nodes", nodes, 30)
    require_memory(20 * int(nodes) ** 2, nodes=nodes)
    model, rest = policy.model, policy.quasi_equilibrium()
    scale = rest.escapement or 0.01 * largest_mean(model)
    top = largest_mean(model) * np.exp(5 * model.noise_sd)
    stocks = LogGrid(1e-4 * scale, top, nodes, shift=0.01 * scale).points
    usual = rest.capacity or 0.1 / model.vessel_power
    largest = max(policy.target_capacity(stocks).max(), usual)
    fleets = LogGrid(0.0, largest, nodes // 3, shift=usual / 2).points
    shape = len(stocks), len(fleets)

    season = policy._season(stocks[:, None], fleets)
    to_mean = linear_stencil(stocks, recruits(model, season.escapement))
    manage = product_matrix(to_mean, linear_stencil(fleets, season.next_capacity), shape).T
    shocks, probabilities = lognormal_nodes(model.noise_sd, nodes)
    indices, weights = linear_stencil(stocks, stocks[:, None] * shocks)
    recruit = sparse_if_quicker(accumulate_rows(indices, weights * probabilities[:, None], nodes).T)

    start = np.array([recruits(model, np.array([rest.escapement])), [rest.capacity]])
    at_rest = product_matrix(
        linear_stencil(stocks, start[0]), linear_stencil(fleets, start[1]), shape
    )
    mass = at_rest.toarray().reshape(shape)
    for _ in range(years):
        previous, mass = mass, recruit @ (manage @ mass.ravel()).reshape(shape)
        if np.abs(mass - previous).sum() < 1e-8:
            break
    return Distribution(season.escapement, np.broadcast_to(fleets, shape), mass)
