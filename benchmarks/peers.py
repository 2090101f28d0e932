"""Our problems, written for QuantEcon's `DiscreteDP` in the form that suits it best.

Each function builds the arrays and solves by policy iteration or its modified form. The tests use them too,
as solvers that share none of our iteration.
"""

from typing import Any

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse
from scipy.special import ndtr

from fishcore.models import fleet_investment, mixed_stocks, multiple_uncertainty, single_stock
from fishcore.models.mixed_stocks._grid import Grid
from fishcore.models.mixed_stocks._model import noise_table, recruits
from fishcore.numerics.arrays import Array
from fishcore.numerics.interpolation import accumulate_rows, linear_stencil
from fishcore.numerics.shocks import normal_nodes


def _solved(problem: Any, epsilon: float, sweeps: int) -> Any:
    return problem.solve("modified_policy_iteration", epsilon=epsilon, k=sweeps, max_iter=5000)


def one_stock(
    model: single_stock.Model, stocks: Array, shocks: int, sweeps: int = 0
) -> tuple[Array, Array]:
    """The `stocks` and their values. Escapements are among the stocks.

    With no `sweeps` each pair has a dense row, which suits a small grid. Otherwise a year is two stages
    (fish, grow), so that a pair needs one entry.
    """
    size, (scores, chances) = len(stocks), normal_nodes(shocks, -5, 6)
    later = model.growth(stocks[:, None], model.shock.isf(ndtr(-scores)))
    columns, weights = linear_stencil(stocks, np.asarray(later))
    grow = accumulate_rows(columns, weights * chances[:, None], size)
    stock, left = np.tril_indices(size)
    profit = np.asarray(model.profit(stocks[stock], stocks[left]))
    if not sweeps:
        problem = DiscreteDP(profit, grow[left], model.discount_factor, stock, left)
        return stocks, problem.solve("policy_iteration").v
    fish = sparse.csr_matrix((np.ones(len(left)), size + left, np.arange(len(left) + 1)))
    moves = sparse.vstack([fish, sparse.csr_matrix(np.hstack([grow, 0 * grow]))], "csr")
    states, actions = np.r_[stock, size + np.arange(size)], np.r_[left, np.zeros(size, int)]
    problem = DiscreteDP(
        np.r_[profit, np.zeros(size)], moves, model.discount_factor**0.5, states, actions
    )
    return stocks, _solved(problem, 1e-5 * profit.max(), sweeps).v[:size]


def two_stocks(
    model: mixed_stocks.Model, levels: int, rates: int, sweeps: int = 20
) -> tuple[Array, Array]:
    """The states and their values, as sparse state-action pairs with our own rates."""
    survival = Grid([(1.0, model)], levels, rates).survival
    runs = np.outer(np.linspace(1 / levels, 1, levels) ** 2, model.largest_runs)
    later = recruits(model, (survival[:, None, None] * runs)[:, :, None], noise_table(model))
    matrices = [
        [
            accumulate_rows(*linear_stencil(runs[:, at], each), levels) / later.shape[2]
            for each in later[..., at]
        ]
        for at in range(2)
    ]
    blocks = [
        sparse.kron(*map(sparse.csr_matrix, pair), "csr") for pair in zip(*matrices, strict=True)
    ]
    states, actions = np.divmod(np.arange(levels**2 * rates), rates)
    moves = sparse.vstack(blocks, "csr")[actions * levels**2 + states]
    catch = np.outer(np.add.outer(*runs.T), 1 - survival).ravel()
    problem = DiscreteDP(catch, moves, model.discount_factor, states, actions)
    states = np.stack(np.meshgrid(*runs.T, indexing="ij"), axis=-1).reshape(-1, 2)
    return states, _solved(problem, 1e-5, sweeps).v


def quota(
    model: multiple_uncertainty.Model, nodes: int, sweeps: int = 20, epsilon: float = 1e-3
) -> tuple[Array, Array, Array]:
    """Measurements, values and quotas, from a dense array. All three shocks must be uniform."""
    largest = model.largest_stock
    stocks = largest * np.linspace(0, 1, nodes) ** 1.5
    seen, quotas = stocks * (1 + model.measurement_noise), np.linspace(0, 0.9 * largest, nodes)

    def spread(level: Array, noise: float, points: Array) -> Array:
        return _uniform_weights(level * (1 - noise), level * (1 + noise), points)

    lowest, highest = (
        np.minimum(seen / (1 + s * model.measurement_noise), largest) for s in (1, -1)
    )
    belief = _uniform_weights(lowest, highest, stocks) / np.maximum(stocks, stocks[1])
    belief /= belief.sum(axis=1, keepdims=True)
    ahead = spread(model.growth(stocks), model.growth_noise, stocks)
    ahead = ahead @ spread(stocks, model.measurement_noise, seen)
    aimed, miss = stocks[:, None] - quotas, model.implementation_noise * quotas
    left = _uniform_weights(aimed - miss, aimed + miss, stocks)
    harvest = belief @ (stocks[:, None] - left @ stocks)
    moves = (belief @ left.reshape(nodes, -1)).reshape(-1, nodes) @ ahead
    problem = DiscreteDP(harvest, moves.reshape([nodes] * 3), 1 / (1 + model.discount_rate))
    found = _solved(problem, epsilon, sweeps)
    return seen, found.v, quotas[found.sigma]


def _uniform_weights(low: Array, high: Array, points: Array) -> Array:
    """Exact weights of linear interpolation, averaged from `low` to `high`, on a new last axis."""
    low, high = low[..., None], np.maximum(high, low + 1e-4 * points[1])[..., None]
    inside = np.clip(points, low, high)
    excess = (high - inside) * ((high + inside) / 2 - points) / (high - low)
    above = np.clip(-np.diff(excess) / np.diff(points), 0, 1)
    return np.abs(np.diff(above, prepend=1, append=0))


def fleet(
    model: fleet_investment.Model, fleets: int, sweeps: int = 20, epsilon: float = 1e-3
) -> tuple[Array, Array, Array]:
    """Recruitments, capacities and values for the prawn fishery, as sparse pairs.

    A year is three stages (fish, build, recruit), so that the two choices add and do not multiply.
    One step of capacity takes exactly one step of log stock, so fishing needs no interpolation.
    """
    capacity = np.linspace(0, 24, fleets)
    stock = np.exp(np.arange(np.log(0.5), np.log(80), model.vessel_power * capacity[1]))
    size, beta = len(stock) * fleets, model.discount_factor ** (1 / 3)
    i, k, choice = np.indices((len(stock), fleets, fleets)).reshape(3, -1)
    state = i * fleets + k

    can = (choice <= k) & (choice <= i)
    before, after = stock[i[can]], stock[(i - choice)[can]]
    rent = model.price * (before - after - model.break_even_stock * np.log(before / after))
    target = size + (state - choice * fleets)[can]
    fishing = state[can], choice[can], rent, _rows(target[:, None], np.ones((len(rent), 1)), size)

    kept = (1 - model.depreciation) * capacity[k]
    can = (choice == 0) | (capacity[choice] > kept)
    wanted = np.maximum(capacity[choice], kept)[can]
    columns, weights = linear_stencil(capacity, wanted)
    moves = _rows(2 * size + (i * fleets)[can, None] + columns, weights, size)
    building = (
        size + state[can],
        choice[can],
        model.capital_cost * (kept[can] - wanted) / beta,
        moves,
    )

    edges = np.linspace(-5, 5, 201)
    luck = np.exp(model.noise_sd * (edges[1:] + edges[:-1] - model.noise_sd) / 2)
    columns, weights = linear_stencil(stock, np.outer(model.mean_recruitment(stock), luck))
    chances = np.diff(ndtr(edges)) / np.ptp(ndtr(edges))
    recruit = accumulate_rows(columns, weights * chances[:, None], len(stock))
    moves = sparse.kron(sparse.csr_matrix(recruit), sparse.identity(fleets), "csr")
    moves.resize(size, 3 * size)
    recruiting = 2 * size + np.arange(size), np.zeros(size, int), np.zeros(size), moves

    *parts, blocks = zip(fishing, building, recruiting, strict=True)
    states, actions, rewards = map(np.concatenate, parts)
    problem = DiscreteDP(rewards, sparse.vstack(blocks, "csr"), beta, states, actions)
    return stock, capacity, _solved(problem, epsilon, sweeps).v[:size].reshape(-1, fleets)


def _rows(columns: Any, weights: Array, size: int) -> Any:
    starts = np.arange(0, columns.size + 1, columns.shape[1])
    return sparse.csr_matrix((weights.ravel(), columns.ravel(), starts), (len(columns), 3 * size))
