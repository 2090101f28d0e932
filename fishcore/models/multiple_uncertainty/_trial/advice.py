"""The rule that we advise: the safe hockey stick that earns most and never overfishes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._model import Model, Quota
from fishcore.models.multiple_uncertainty._trial.operating import PATHS, OperatingModel, ScoredRule
from fishcore.models.multiple_uncertainty._trial.play import LIMIT, reference_points
from fishcore.models.multiple_uncertainty._trial.tuning import tune
from fishcore.numerics.arrays import Array

_LOWEST_TRIGGER, _HIGHEST_TRIGGER = 0.02, 1.5  # As shares of K.
_ROUNDING = 1e-12  # A change of units must not lift a quota over the overfishing limit.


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
    """The safe hockey stick that earns most from today's stock.

    Its quota at a measurement m is `rate` × m × min(1, m / `trigger`), and its `settings` hold those
    two numbers. The rate is at most the one that gives MSY, so no quota passes the overfishing limit.
    The trigger is a share of K. It is at least 0.2 or, without a `truth`, half of `depletion` if that
    is less.

    `OperatingModel` defines "safe". If no rule is, the result's `safe` is False and its quota is zero.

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
    msy_rate = reference_points(model.replace(carrying_capacity=1)).harvest_rate * (1 - _ROUNDING)

    # The search moves the slope last. A steeper one raises the rate, and then lowers the trigger.
    def hockey_stick(slope: Array, knee: Array) -> Quota:
        rate = np.minimum(slope * knee, msy_rate)
        return lambda seen: seen * np.minimum(slope * seen, rate)

    # A depleted stock may rebuild at a low, steady rate, but only a known one should count on that.
    lowest = LIMIT if truth else float(np.clip(depletion / 2, _LOWEST_TRIGGER, LIMIT))
    ranges = {"slope": (0, msy_rate / lowest), "knee": (lowest, _HIGHEST_TRIGGER)}
    best = tune(fishery, hockey_stick, ranges, also_safe_in=others)
    if not best.settings:
        return best
    slope, knee = best.settings.values()
    rate = min(slope * knee, msy_rate)
    return replace(best, settings={"rate": rate, "trigger": rate / slope})
