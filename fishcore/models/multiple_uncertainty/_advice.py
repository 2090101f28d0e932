"""The member of a family of rules that earns most while it is safe, and the rule that we advise.

A search on a few histories chooses all the settings. Its risks are rough, so the first setting is
then moved, on many histories, to where the rule earns most and is just safe.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import differential_evolution

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._histories import LIMIT, Histories
from fishcore.models.multiple_uncertainty._managers import Manager, Quota, in_units
from fishcore.models.multiple_uncertainty._model import Model, reference_points
from fishcore.models.multiple_uncertainty._safety import (
    HIGH_SURVEY,
    PATHS,
    OperatingModel,
    ScoredRule,
    Standard,
    closed,
)
from fishcore.numerics.arrays import Array, non_negative

Family = Callable[..., Quota | Manager]
Ranges = Mapping[str, tuple[float, float]]

_RULES_PER_SETTING, _GENERATIONS_PER_SETTING = 8, 8
_FIRST_STEP, _HALVINGS = 0.02, 6
# A tuned rule stays some standard errors under the limit, so that it passes on other luck too. That
# may use only a small share of the room between the limit and the risk of a closed fishery.
_MARGIN_ERRORS, _MARGIN_SHARE = 1.5, 0.04
_NEGLIGIBLE_DISCOUNT = 1e-3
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
    msy_rate = reference_points(fishery._standard.truth.model).harvest_rate * (1 - _ROUNDING)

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


def tune(
    fishery: OperatingModel,
    family: Family,
    ranges: Ranges,
    *,
    also_safe_in: Sequence[OperatingModel] = (),
) -> ScoredRule:
    """The safe member of `family` that earns most, or a closed fishery if none is found.

    The result is scored on the histories that it was tuned on. For a fair comparison, score its
    `rule` in an `OperatingModel` with another seed.

    Args:
        fishery: Where the rule is to earn most and be safe.
        family: Takes the settings by name and returns a rule whose measurements and quotas are
            shares of K. Each setting may be a column of values, so it must use numpy's functions.
        ranges: The two ends of each setting. The first setting must run from the end that fishes
            least to the end that fishes most.
        also_safe_in: Other truths in which the rule must be safe as well.
    """
    fisheries, unit = [fishery, *also_safe_in], fishery.model.carrying_capacity
    if any(other.model.carrying_capacity != unit for other in also_safe_in):
        raise InputError(
            "a fishery in also_safe_in has a different model.carrying_capacity from the main fishery:"
            " use the same value in both models, and put the different value in that fishery's truth"
        )
    if found := _Search(fisheries, _Space(family, ranges)).best():
        rule = in_units(family(**found.settings), unit)
        return replace(fishery.score(rule), settings=found.settings)
    shut = [each.score(closed) for each in fisheries]
    return replace(shut[0], safe=all(each.safe for each in shut))


def earnings(histories: Histories, rule: Quota | Manager, *copies: int) -> Array:
    """The value with a true survey, over the years that count for anything in a comparison."""
    discounts = histories.discounts[histories.discounts > _NEGLIGIBLE_DISCOUNT]
    years = islice(histories.under(rule, *copies), len(discounts))
    return discounts @ np.array([year.profit.mean(axis=-1) for year in years])


class Judge:
    """Gives a rule's risk beyond what a tuned rule is allowed, in one truth and with one survey."""

    def __init__(self, standard: Standard, survey_bias: float) -> None:
        self._standard, self._survey_bias = standard, survey_bias

    def closely(self, rule: Quota | Manager) -> float:
        standard = self._standard
        risk, losses = standard.risk_and_losses(standard.histories, rule, self._survey_bias)
        room = max(standard.acceptable_risk - standard.closed_risk, 0)
        margin = min(_MARGIN_ERRORS * standard.error(standard.paths, losses), _MARGIN_SHARE * room)
        return float(standard.outlook(risk, losses) + margin - standard.acceptable_risk)

    def roughly(self, rules: Quota | Manager, copies: int) -> Array:
        """On a few histories, for a column of rules at once."""
        standard, histories = self._standard, self._standard.several_histories
        found = standard.risk_and_losses(histories, rules, self._survey_bias, copies)
        return standard.outlook(*found) - standard.acceptable_risk - self._bad_luck

    @cached_property
    def _bad_luck(self) -> float:
        """Where a closure is near the limit, the luck of a few histories could forbid any catch."""
        standard = self._standard
        if standard.years_closed is None:
            return 0
        risk, _ = standard.risk_and_losses(standard.several_histories, closed, 1)
        return max(float(risk) - standard.closed_risk, 0)


class Candidate(NamedTuple):
    """`excess` is the risk beyond what is allowed, in the worst of the fisheries tried."""

    settings: dict[str, float]
    value: float
    excess: float


class _Search:
    """Keeps the judges whose risk has proved to bind, since only they need a place in a search."""

    def __init__(self, fisheries: Sequence[OperatingModel], space: "_Space") -> None:
        self._fisheries, self._standard, self._space = fisheries, fisheries[0]._standard, space
        first, *self._spare = (
            Judge(each._standard, bias) for each in fisheries for bias in (HIGH_SURVEY, 1)
        )
        self._binding = [first]

    def best(self) -> Candidate | None:
        if any(each.years_to_rebuild is None for each in self._fisheries):
            return None
        while (found := self._just_safe(self._roughly_best())).excess <= 0:
            rule = self._space.family(**found.settings)
            excesses = [other.closely(rule) for other in self._spare]
            if max(excesses, default=0) <= 0:
                return found if found.value > 0 else None
            self._binding.append(self._spare.pop(int(np.argmax(excesses))))
        return None

    def _roughly_best(self) -> Array:
        space = self._space

        def shortfall(places: Array) -> Array:
            rules = space.family(**space.settings(places[..., None].astype(np.float32)))
            count = places.shape[1]
            excess = np.max([judge.roughly(rules, count) for judge in self._binding], axis=0)
            return np.where(
                excess > 0, excess, -earnings(self._standard.few_histories, rules, count)
            )

        generator = np.random.default_rng(self._standard.seed)
        return differential_evolution(
            shortfall,
            [(0, 1)] * space.size,
            init=space.first_places(generator),
            maxiter=_GENERATIONS_PER_SETTING * space.size,
            tol=2e-4,
            recombination=0.9,
            seed=generator,
            polish=False,
            updating="deferred",
            vectorized=True,
        ).x

    def _just_safe(self, place: Array) -> Candidate:
        """Step along the first setting while that helps, and then close in on the limit."""
        space = self._space

        def tried(boldness: float) -> Candidate:
            found = space.settings(np.r_[space.bolder(place[0], boldness), place[1:]])
            settings = {name: float(value) for name, value in found.items()}
            rule = space.family(**settings)
            value = float(earnings(self._standard.few_histories, rule))
            return Candidate(settings, value, max(judge.closely(rule) for judge in self._binding))

        at, here = 0.0, tried(0)
        # Less fishing is safer, except for a stock that crashes from crowding.
        crowds = not all(each.closure_is_safe for each in self._fisheries)
        is_too_timid = here.excess <= 0 or (crowds and tried(_FIRST_STEP).excess < here.excess)
        step = _FIRST_STEP if is_too_timid else -_FIRST_STEP
        while ((there := tried(at + step)).excess > 0) == (here.excess > 0):
            if there.settings == here.settings or (here.excess <= 0 and there.value <= here.value):
                return here
            at, here, step = at + step, there, 2 * step
        ends = [(at, here), (at + step, there)]
        (safe, best), (unsafe, bold) = sorted(ends, key=lambda end: end[1].excess)
        for _ in range(_HALVINGS):
            if bold.value <= best.value * (1 + 1e-3):
                break
            middle = tried(halfway := (safe + unsafe) / 2)
            if middle.excess > 0:
                unsafe, bold = halfway, middle
            else:
                safe, best = halfway, max(best, middle, key=lambda each: each.value)
        return best


class _Space:
    """Settings by their places from 0 to 1, which lie closer together where a setting is small."""

    def __init__(self, family: Family, ranges: Ranges) -> None:
        if not ranges or any(
            np.shape(ends) != (2,) or ends[0] == ends[1] for ends in ranges.values()
        ):
            raise InputError(
                f"ranges = {ranges!r}: give each setting two ends, as {{'rate': (0, 1)}}"
            )
        family(**{name: ends[0] for name, ends in ranges.items()})  # A wrong name fails here.
        self.family, self.size = family, len(ranges)
        self._roots = {
            name: np.sqrt(non_negative(name, ends)).tolist() for name, ends in ranges.items()
        }

    def settings(self, places: Array) -> dict[str, Array]:
        pairs = zip(self._roots.items(), places, strict=True)
        return {name: (one + at * (other - one)) ** 2 for (name, (one, other)), at in pairs}

    def first_places(self, generator: np.random.Generator) -> Array:
        """A row for each rule, so that together they cover each range evenly."""
        count = _RULES_PER_SETTING * self.size
        even = np.tile((np.arange(count)[:, None] + 0.5) / count, self.size)
        return generator.permuted(even, axis=0)

    def bolder(self, at: float, boldness: float) -> float:
        """The place of the first setting, moved by about half `boldness` as a share of itself."""
        one, other = next(iter(self._roots.values()))
        size = max(abs(one / (other - one) + at), 0.02)
        return min(max(at + boldness * size / 2, 0), 1)
