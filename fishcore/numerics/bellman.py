"""The linear solve inside policy iteration."""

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
