"""The rule that we advise: the safe one that earns most from today's stock."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._model import Model, Quota
from fishcore.models.multiple_uncertainty._trial.operating import PATHS, OperatingModel, ScoredRule
from fishcore.models.multiple_uncertainty._trial.tuning import Tuner
from fishcore.numerics.arrays import Array, positive_part

_LINES = {"slope": (0, 2.0), "closure": (0, 1.5)}
_BENT_LINES = _LINES | {"stretch": (0, 1.5), "steepening": (0, 8.0)}
# Each is a factor on the best line's slope, a stretch and a steepening.
_FIRST_BENDS = (1, 0.4, 1), (1.2, 0.1, 0), (1.1, 0.25, 0.1), (1.2, 0.3, 0.5), (0.9, 0.4, 2)
_WORTH_A_BEND = 1e-3


def advise(
    model: Model,
    depletion: float = 1.0,
    acceptable_risk: float = 0.05,
    *,
    truth: Mapping[str, ArrayLike] | None = None,
    mistakes: Sequence[Mapping[str, ArrayLike]] = (),
    paths: int = PATHS,
    seed: int = 0,
) -> ScoredRule:
    """The safe rule that earns most from today's stock, among straight lines with up to one bend.

    `OperatingModel` defines "safe". If no rule is, the result's `safe` is False and its quota is zero.
    Its `settings` are the `closure` point at which fishing starts and the quota's `slope` from there,
    and for a bent line the measurement at the `bend` and a `second_slope`. Points are shares of K.

    Args:
        model: The fishery.
        depletion: Today's true stock, as a share of K.
        acceptable_risk: The largest yearly chance of a stock under 0.2 K that counts as safe.
        truth: How the fishery may differ from `model`, as for `OperatingModel`.
        mistakes: Further truths, each laid over `truth`, in which the rule must be safe as well.
        paths: The number of random histories on which the rule is held to the limit.
        seed: Fixes the random numbers.
    """
    if isinstance(mistakes, Mapping):
        raise InputError(
            "mistakes should be a list, as in [{'survey_bias': 1.3}]: add the brackets"
        )
    fishery, *others = (
        OperatingModel(
            model,
            depletion=depletion,
            acceptable_risk=acceptable_risk,
            truth={**(truth or {}), **mistake},
            paths=paths,
            seed=seed,
        )
        for mistake in [{}, *mistakes]
    )
    tuner = Tuner(fishery, others)
    line = tuner.best(_line, _LINES)
    slope, closure = line.settings.values() if line else (0.01, 0.5)
    guesses = [[factor * slope, closure, *bend] for factor, *bend in _FIRST_BENDS]
    bent = tuner.best(_bent_line, _BENT_LINES, guesses)
    bend_pays = bent and (not line or bent.value > line.value * (1 + _WORTH_A_BEND))
    if not (bent and bend_pays):
        return tuner.scored(line)
    slope, closure, stretch, steepening = bent.settings.values()
    readable = {"bend": closure + stretch, "second_slope": slope * steepening}
    return replace(tuner.scored(bent), settings={"slope": slope, "closure": closure, **readable})


def _line(slope: Array, closure: Array) -> Quota:
    return lambda seen: np.minimum(slope * positive_part(seen - closure), seen)


def _bent_line(slope: Array, closure: Array, stretch: Array, steepening: Array) -> Quota:
    """At `stretch` beyond the closure point, the slope is multiplied by `steepening`."""

    def quota(seen: Array) -> Array:
        above = positive_part(seen - closure)
        first = np.minimum(above, stretch)
        return np.minimum(slope * (first + steepening * (above - first)), seen)

    return quota
