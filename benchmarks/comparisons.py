"""Our solvers against QuantEcon's `DiscreteDP`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks import peers
from benchmarks.measure import cost_of_call
from fishcore.models import (
    adaptive_catch,
    fleet_investment,
    mixed_stocks,
    multiple_uncertainty,
    single_stock,
)

HEADINGS = ["Problem", "fishcore", "`DiscreteDP`", "Times as fast"]
# The peer gets whichever number of sweeps between policy improvements suits it best.
_SWEEPS = (5, 20, 80)
_TOLERANCES = (1e-2, 1e-3, 1e-4)


def rows() -> Iterator[list[str]]:
    yield _conrad()
    yield _allee()
    yield _two_stocks()
    yield from _quota()
    yield _fleet()


def _conrad() -> list[str]:
    model, usual = adaptive_catch.Model(), np.linspace(5e5, 3e6, 26)
    truth, fishery = adaptive_catch.solve(model, nodes=500), adaptive_catch._fishery(model)

    def ours(nodes: int) -> Any:
        return adaptive_catch.solve(model, nodes=nodes, tolerance=1e-2)

    def theirs(nodes: int) -> Any:
        return peers.one_stock(fishery, np.geomspace(2e5, 1e8, nodes), nodes)

    sizes, close = range(20, 120, 4), partial(_is_close, truth, usual, 2e-3)
    return _row(
        "Conrad's problem: values within 0.2%",
        *(_coarsest([f], sizes, close) for f in (ours, theirs)),
    )


def _allee() -> list[str]:
    model = single_stock.Model(
        growth=lambda s, z: z * np.maximum(s + 0.3 * s * (1 - s / 100) * (s / 20 - 1), 0),
        profit=lambda x, s: (x - s) * (1 - (x - s) / 200),
        shock=stats.lognorm(0.2),
        discount_factor=0.95,
        largest_stock=200,
    )
    truth = single_stock.solve(model, nodes=1500)

    def ours(nodes: int) -> Any:
        return single_stock.solve(model, nodes=nodes, tolerance=1e-3)

    def theirs(nodes: int, sweeps: int) -> Any:
        return peers.one_stock(model, 260 * np.linspace(0, 1, nodes) ** 1.5, 150, sweeps)

    sizes = [round(40 * 1.2**step) for step in range(24)]
    close = partial(_is_close, truth, np.linspace(10, 150, 57), 1e-4)
    sides = [ours], [partial(theirs, sweeps=k) for k in _SWEEPS]
    return _row(
        "An Allee effect: values within 0.01%", *(_coarsest(side, sizes, close) for side in sides)
    )


def _is_close(truth: Any, usual: Any, error: float, found: Any) -> bool:
    """The peer is judged only at those of its own stocks that lie among the `usual` ones."""
    stocks, values = found if isinstance(found, tuple) else (usual, found.value(usual))
    inside = (usual[0] <= stocks) & (stocks <= usual[-1])
    return np.allclose(values[inside], truth.value(stocks[inside]), rtol=error)


def _two_stocks() -> list[str]:
    model = mixed_stocks.Model(discount_factor=0.95)
    ours = partial(mixed_stocks.solve, model, levels=100, rates=48)
    theirs = partial(peers.two_stocks, model, 100, 48)
    states, values = theirs()
    usual = (states > 0.1 * np.array(model.replacement)).all(axis=1)
    np.testing.assert_allclose(ours().value(states[usual]), values[usual], rtol=2e-3)
    problem = "Two stocks, 100 levels, 48 rates: values agree to 0.2%"
    return _row(problem, [ours], [partial(theirs, sweeps=k) for k in _SWEEPS])


def _quota() -> Iterator[list[str]]:
    model, seen = multiple_uncertainty.Model(), np.linspace(10, 150, 57)
    truth = multiple_uncertainty.solve(model, nodes=800)

    def solve(nodes: int, tolerance: float) -> Any:
        found = multiple_uncertainty.solve(model, nodes=nodes, tolerance=tolerance)
        return seen, found.believed_value(seen), found.quota(seen)

    def close(slack: float, found: Any) -> bool:
        values, quotas = (np.interp(seen, found[0], table) for table in found[1:])
        right_value = np.allclose(values, truth.believed_value(seen), rtol=3e-3)
        return right_value and np.allclose(quotas, truth.quota(seen), rtol=0, atol=slack)

    ours = [partial(solve, tolerance=tolerance) for tolerance in _TOLERANCES]
    # Our tolerance is a share of the largest value, and the peer's is an amount.
    epsilons = np.multiply(_TOLERANCES, truth.believed_value(seen[-1]))
    theirs = [partial(peers.quota, model, sweeps=k, epsilon=e) for k in _SWEEPS for e in epsilons]
    sizes = (30, 35, 40, 45, 50, 60, 70, 85, 100, 120, 140, 170, 200, 240, 280, 340)
    for slack, demand in ((0.25, "and quotas within 0.25% of K"), (1e9, "whatever the quotas")):
        found = (_coarsest(side, sizes, partial(close, slack)) for side in (ours, theirs))
        yield _row(f"Quota: values within 0.3%, {demand}", *found)


def _fleet() -> list[str]:
    model = fleet_investment.Model()
    truth = fleet_investment.solve(model, nodes=700)

    def ours(nodes: int, tolerance: float) -> Any:
        stock, fleet = np.geomspace(1, 20, 40), np.arange(19.0)
        found = fleet_investment.solve(model, nodes=nodes, tolerance=tolerance)
        return stock, fleet, found.value(stock[:, None], fleet)

    def close(found: Any) -> bool:
        stock, fleet, values = found
        usual = (stock[:, None] >= 1) & (stock[:, None] <= 20) & (fleet <= 18)
        return np.allclose(values[usual], truth.value(stock[:, None], fleet)[usual], rtol=5e-4)

    return _row(
        "Fleet investment: values within 0.05%",
        _coarsest([partial(ours, tolerance=t) for t in _TOLERANCES], range(60, 280, 15), close),
        _coarsest(
            [
                partial(peers.fleet, model, sweeps=k, epsilon=e)
                for k in _SWEEPS
                for e in _TOLERANCES[:2]
            ],
            range(31, 100, 6),
            close,
        ),
    )


def _coarsest(
    solvers: Sequence[Callable[..., Any]], sizes: Sequence[int], close: Callable[[Any], bool]
) -> list[Callable[[], Any]]:
    """Each solver on its coarsest grid that comes close, without those that never do."""
    found = [
        next((partial(solver, n) for n in sizes if close(solver(n))), None) for solver in solvers
    ]
    return [call for call in found if call]


def _row(problem: str, *sides: Sequence[Callable[[], Any]]) -> list[str]:
    mine, peer = (min(map(cost_of_call, calls)) for calls in sides)
    ratio = peer.seconds / mine.seconds
    return [problem, str(mine), str(peer), f"{ratio:.1f}"]
