"""Ways to reach the fixed point of a Bellman equation in few sweeps."""

from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from fishcore.errors import ConvergenceError
from fishcore.numerics.arrays import Array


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
