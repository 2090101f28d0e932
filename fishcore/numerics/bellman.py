"""Policy iteration, the linear solve inside it, and the choice of a grid that is fine enough."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from fishcore.errors import ConvergenceError, InputError
from fishcore.numerics.arrays import Array

# Above this residual a policy is still far from the best, so a rough search for the next will do.
ROUGH = 1e-3
# A default grid is fine enough once the answer differs by less than this from that on the last one.
SETTLED = 4e-3
_MOST_ITERATIONS = 60

PolicyT = TypeVar("PolicyT")
AnswerT = TypeVar("AnswerT")


class Problem(Protocol[PolicyT]):
    """A Bellman equation on one grid."""

    def greedy(self, values: Array, last: PolicyT | None, precise: bool) -> tuple[PolicyT, float]:
        """The best policy against `values`, and the residual: how far they miss the equation."""

    def evaluate(self, policy: PolicyT, start: Array) -> Array:
        """What following `policy` for good is worth, or at least a better guess than `start`."""


def policy_iteration(
    problem: Problem[PolicyT], values: Array, tolerance: float, remedy: str, patience: int = 1
) -> tuple[PolicyT, Array, float, int]:
    """Howard's method from a guess: a policy, its values, a residual under `tolerance`, the steps.

    `patience` multiplies the steps allowed, for a problem whose `evaluate` does only part of the job.
    """
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance = {tolerance!r}: should be above 0 and below 1")
    policy, precise = None, False
    for iteration in range(1, patience * _MOST_ITERATIONS + 1):
        policy, residual = problem.greedy(values, policy, precise)
        if residual < tolerance and precise:
            return policy, values, residual, iteration
        values = problem.evaluate(policy, values)
        if residual < tolerance >= ROUGH:
            return policy, values, residual, iteration
        precise = precise or residual < ROUGH
    raise ConvergenceError(
        f"the policy still moves after {iteration} iterations, with a residual of"
        f" {residual:.0e}: {remedy}"
    )


def on_a_settled_grid(
    answer_on: Callable[[int, AnswerT | None], AnswerT],
    sizes: Sequence[int],
    change: Callable[[AnswerT, AnswerT], float],
    remedy: str,
    aim: float = SETTLED,
) -> AnswerT:
    """The answer on the first of the rising `sizes` at which it has stopped moving.

    Args:
        answer_on: Takes a size and the last answer, which is a good place to start from.
        sizes: Of the grids to try.
        change: The relative difference between two answers.
        remedy: What the user can do if the answer does not settle.
        aim: The change at which to stop. On the last grid, any under `SETTLED` will do.
    """
    coarse, moved = None, np.inf
    for size in sizes:
        fine = answer_on(size, coarse)
        moved = np.inf if coarse is None else change(coarse, fine)
        if moved < (max(aim, SETTLED) if size == sizes[-1] else aim):
            return fine
        coarse = fine
    raise ConvergenceError(
        f"the answer still moves by {min(moved, 1):.1%} on a grid of {sizes[-1]:,}: {remedy}"
    )


def relative_change(coarse: Array, fine: Array, floor: float = 0.0) -> float:
    """The largest difference of two tables of values, each against its own size.

    A value near zero is held to a fiftieth of the largest, or to `floor`. The worst twentieth is left
    out: beside a cliff, where a stock is just saved or just lost, no grid is right.
    """
    size = np.maximum(np.abs(fine), max(np.abs(fine).max() / 50, floor, 1e-300))
    return float(np.quantile(np.abs(fine - coarse) / size, 0.95))


def policy_value(
    reward: Array, carry: Callable[[Array], Array], start: Array, shrink: float
) -> Array:
    """Solve v = reward + carry(v) for a linear `carry`, without forming its matrix.

    The residual at `start` is cut by the factor `shrink`. Early policies need only a rough value.
    """
    residual = (reward + carry(start) - start).ravel()
    size = np.linalg.norm(residual)
    if size <= 1e-15 * np.linalg.norm(start) or size == 0:
        return start

    def apply(flat: Array) -> Array:
        return flat - carry(flat.reshape(reward.shape)).ravel()

    operator = LinearOperator((reward.size, reward.size), matvec=apply, dtype=float)
    # BiCGSTAB is the quicker, but it can break down when transitions are nearly deterministic.
    for method, limit in ((bicgstab, 150), (gcrotmk, 200)):
        with np.errstate(all="ignore"):
            step, failed = method(operator, residual / size, rtol=shrink, maxiter=limit)
        if not failed and np.linalg.norm(apply(step) - residual / size) <= 10 * shrink:
            return start + size * step.reshape(reward.shape)
    raise ConvergenceError(
        "the value of a policy did not converge: discount the future a little more"
    )


class Anderson:
    """Speeds up an iteration `values += change` by mixing its last few steps."""

    def __init__(self, depth: int = 6) -> None:
        self._changes: deque[Array] = deque(maxlen=depth)
        self._results: deque[Array] = deque(maxlen=depth)
        self._gram = np.empty((0, 0))

    def __call__(self, values: Array, change: Array) -> Array:
        if self._changes and np.ptp(change) > 2 * np.ptp(self._changes[-1]):
            self._changes.clear()  # The mix overshot, so start afresh.
            self._results.clear()
        self._changes.append(change)
        self._results.append(values + change)
        gram, gone = np.empty((len(self._changes),) * 2), len(self._gram) + 1 - len(self._changes)
        gram[:-1, :-1] = self._gram[gone:, gone:]
        gram[-1] = gram[:, -1] = [np.vdot(change, earlier) for earlier in self._changes]
        self._gram = gram
        ridge = 1e-8 * gram[-1, -1] * np.eye(len(gram))
        weights = np.linalg.solve(gram + ridge, np.ones(len(gram)))
        mixed = np.zeros_like(values)
        for share, result in zip((weights / weights.sum()).tolist(), self._results, strict=True):
            mixed += share * result
        return mixed
