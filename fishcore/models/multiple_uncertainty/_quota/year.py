"""The two halves of policy iteration on one grid: valuing quotas, and finding better ones."""

from functools import cached_property, partial, reduce

import numpy as np

from fishcore.models.multiple_uncertainty._model import Model, shock_of, worth
from fishcore.models.multiple_uncertainty._quota.boxes import Boxes, antiderivative
from fishcore.models.multiple_uncertainty._quota.steps import (
    NODES,
    Bins,
    Step,
    after_harvest,
    shocked,
)
from fishcore.numerics.arrays import Array
from fishcore.numerics.bellman import policy_value
from fishcore.numerics.search import rough_maximum, scan_maximum

_BOXES_IN_CACHE = 8000
# Up to this many boxes, it pays to keep tables that would be too large for a fine grid.
_FEW_BOXES = 3000
_STEPS = 20
# The quotas that are always tried, as shares of the largest.
_SCAN = np.linspace(0, 1, 16)[:, None] ** 2


class Year:
    """`belief` has a row for each observation in every field, as have all quotas and values here.

    In turn, the steps `ahead` take a function of next year's observation to its mean at each of
    the `escapements`.
    """

    def __init__(self, model: Model, belief: Bins, escapements: Array, ahead: list[Step]) -> None:
        self._model, self._belief = model, belief
        self._escapements, self._ahead = escapements, ahead
        self._whole_stock = np.sum(belief.probability * worth(model, belief.middle), axis=1)
        self._forgone = antiderivative(escapements, worth(model, escapements))
        # Any larger quota is certain to take everything.
        reach = (belief.middle + belief.half_width).max(axis=1)
        reach *= 1.01 / shock_of(model, model.implementation_noise).lowest
        self._candidates = reach * _SCAN
        attempts = shocked(model, model.implementation_noise, reach).middle.shape[1]
        boxes = belief.middle.size * attempts
        self._is_small = boxes <= _FEW_BOXES and len(reach) <= NODES
        length = -(-len(reach) // (boxes // _BOXES_IN_CACHE + 1))
        blocks = [slice(first, first + length) for first in range(0, len(reach), length)]
        self._trials_at_once = max(_BOXES_IN_CACHE // boxes, 1)
        self._blocks = [
            (rows, Bins(*(np.asfortranarray(part[rows]) for part in belief))) for rows in blocks
        ]

    def values(self, quota: Array, start: Array) -> Array:
        """What following `quota` for good is worth."""
        reader = self._left(self._belief, quota).reader(self._escapements)
        profit = self._whole_stock - reader @ self._forgone.ravel()
        if self._is_small:
            return np.linalg.solve(np.eye(len(quota)) - reader @ self._futures, profit)
        return policy_value(profit, lambda v: reader @ self._future(v).ravel(), start, shrink=1e-5)

    def improved(self, quota: Array, values: Array, precise: bool) -> tuple[Array, Array]:
        """The best quotas, or nearly the best, and what they gain over `quota`."""
        future = self._futures @ values if self._is_small else self._future(values)
        kept = future.reshape(self._forgone.shape) - self._forgone
        gain = partial(self._gain, kept)
        # Until the search is precise, a small grid makes do with every third candidate.
        candidates = self._candidates if precise or not self._is_small else self._candidates[::3]
        scanned = gain(candidates)
        if precise:
            found = scan_maximum(gain, candidates, _STEPS, scanned)
        else:
            found = rough_maximum(gain, candidates, scanned, quota)
        new, old = gain(np.array([found, quota]))
        return found, new - old

    def _left(self, belief: Bins, quota: Array) -> Boxes:
        return after_harvest(self._model, belief, quota[:, None], belief.middle)

    def _future(self, values: Array) -> Array:
        mean = reduce(lambda later, step: step(later), self._ahead, values)
        return antiderivative(self._escapements, mean / (1 + self._model.discount_rate))

    def _gain(self, kept: Array, trials: Array) -> Array:
        """On a small grid numpy's overhead is most of the cost, so several trials go as one."""
        gains = np.empty(trials.shape)
        for rows, belief in self._blocks:
            for first in range(0, len(trials), self._trials_at_once):
                part = slice(first, first + self._trials_at_once), rows
                some = trials[part]
                repeated = Bins(*(np.concatenate([field] * len(some)) for field in belief))
                corners = self._left(repeated, some.ravel()).corners(self._escapements)
                gains[part] = corners.mean(kept).reshape(some.shape)
        return gains

    @cached_property
    def _futures(self) -> Array:
        size = len(self._whole_stock)
        return self._future(np.eye(size)).reshape(-1, size)
