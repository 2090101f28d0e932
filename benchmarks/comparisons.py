"""Our solvers against QuantEcon's `DiscreteDP`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.measure import Cost, cost_of_call
from fishcore.models import fleet_investment, mixed_stocks, multiple_uncertainty

HEADINGS = ["Problem", "fishcore", "`DiscreteDP`", "Times as fast"]
# The peer gets whichever number of sweeps between policy improvements suits it best.
_SWEEPS = (5, 20, 80)


def rows() -> Iterator[list[str]]:
    yield _two_stocks()
    yield from _quota()
    yield _fleet()


def _two_stocks() -> list[str]:
    model = mixed_stocks.Model(discount_factor=0.95)
    ours = partial(mixed_stocks.solve, model, levels=100, rates=48)
    theirs = partial(peers.two_stocks, model, 100, 48)
    states, values = theirs()
    np.testing.assert_allclose(ours().value(states), values, rtol=1e-5)
    return _row("Two stocks, 100 levels, 48 rates: values agree to 0.001%", ours, theirs)


def _quota() -> Iterator[list[str]]:
    model, seen = multiple_uncertainty.Model(), np.linspace(10, 150, 57)
    truth = multiple_uncertainty.solve(model, nodes=800)

    def ours(nodes: int) -> Any:
        # Both sides stop at a tolerance of 0.001, and must still come close.
        found = multiple_uncertainty.solve(model, nodes=nodes, tolerance=1e-3)
        return seen, found.believed_value(seen), found.quota(seen)

    def close(slack: float, found: Any) -> bool:
        values, quotas = (np.interp(seen, found[0], table) for table in found[1:])
        right_value = np.allclose(values, truth.believed_value(seen), rtol=3e-3)
        return right_value and np.allclose(quotas, truth.quota(seen), rtol=0, atol=slack)

    sizes = (50, 70, 85, 100, 120, 140, 170, 200, 240, 280, 340)
    for slack, demand in ((0.25, "and quotas within 0.25% of K"), (1e9, "whatever the quotas")):
        solvers = ours, partial(peers.quota, model)
        found = (_coarsest(solver, sizes, partial(close, slack)) for solver in solvers)
        yield _row(f"Quota: values within 0.3%, {demand}", *found)


def _fleet() -> list[str]:
    model = fleet_investment.Model()
    truth = fleet_investment.solve(model, nodes=700)

    def ours(nodes: int) -> Any:
        stock, fleet = np.geomspace(1, 20, 40), np.arange(19.0)
        return stock, fleet, fleet_investment.solve(model, nodes=nodes).value(stock[:, None], fleet)

    def close(found: Any) -> bool:
        stock, fleet, values = found
        usual = (stock[:, None] >= 1) & (stock[:, None] <= 20) & (fleet <= 18)
        return np.allclose(values[usual], truth.value(stock[:, None], fleet)[usual], rtol=5e-4)

    return _row(
        "Fleet investment: values within 0.05%",
        _coarsest(ours, range(60, 280, 15), close),
        _coarsest(partial(peers.fleet, model), range(31, 100, 6), close),
    )


def _coarsest(
    solver: Callable[..., Any], sizes: Sequence[int], close: Callable[[Any], bool]
) -> Any:
    return next(partial(solver, size) for size in sizes if close(solver(size)))


def _row(problem: str, ours: Callable[[], Any], theirs: Callable[..., Any]) -> list[str]:
    mine = cost_of_call(ours)
    peer: Cost = min(cost_of_call(partial(theirs, sweeps=k), repeats=2) for k in _SWEEPS)
    ratio = peer.seconds / mine.seconds
    return [problem, str(mine), str(peer), f"{ratio:.1f}" + " (missed)" * (ratio < 3)]
