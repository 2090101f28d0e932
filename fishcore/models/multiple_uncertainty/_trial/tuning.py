"""Find the member of a family of rules that earns most while it is safe.

A search on a few histories chooses all the settings. Its risks are rough, so the first setting is
then moved, on many histories, to where the rule earns most and is just safe.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._model import Quota
from fishcore.models.multiple_uncertainty._trial.judge import Judge, earnings
from fishcore.models.multiple_uncertainty._trial.managers import Manager, in_units
from fishcore.models.multiple_uncertainty._trial.operating import OperatingModel, ScoredRule
from fishcore.models.multiple_uncertainty._trial.safety import HIGH_SURVEY, closed
from fishcore.numerics.arrays import Array, non_negative

Family = Callable[..., Quota | Manager]
Ranges = Mapping[str, tuple[float, float]]

_RULES_PER_SETTING, _GENERATIONS_PER_SETTING = 8, 8
_FIRST_STEP, _HALVINGS = 0.02, 6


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
