"""Find the member of a family of rules that earns most while it is safe.

A search on a few histories chooses all the settings. Its risks are rough, so the first setting is
then moved, on many histories, to where the rule earns most and is just safe.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import differential_evolution

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._model import Quota
from fishcore.models.multiple_uncertainty._trial.judge import Judge, closed
from fishcore.models.multiple_uncertainty._trial.managers import Manager, in_units
from fishcore.models.multiple_uncertainty._trial.operating import OperatingModel, ScoredRule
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
    tuner = Tuner(fishery, also_safe_in)
    return tuner.scored(tuner.best(family, ranges))


class Candidate(NamedTuple):
    """`excess` is the risk beyond what is allowed, in the worst of the fisheries tried."""

    family: Family
    settings: dict[str, float]
    value: float
    excess: float


class Tuner:
    """Keeps the truths whose risk has proved to bind, since only they need a place in a search."""

    def __init__(self, fishery: OperatingModel, others: Sequence[OperatingModel]) -> None:
        if any(o.model.carrying_capacity != fishery.model.carrying_capacity for o in others):
            raise InputError(
                "a fishery in also_safe_in has a different model.carrying_capacity from the main fishery:"
                " use the same value in both models, and put the different value in that fishery's truth"
            )
        self._fishery, self._fisheries = fishery, [fishery, *others]
        own, *self._spare = (Judge(each._standard) for each in self._fisheries)
        self._binding = [own]

    def best(self, family: Family, ranges: Ranges, guesses: ArrayLike = ()) -> Candidate | None:
        """`guesses` has a row of settings for each rule that the search should begin with."""
        space = _Space(family, ranges)
        if any(each.years_to_rebuild is None for each in self._fisheries):
            return None
        while (found := self._just_safe(space, self._search(space, guesses))).excess <= 0:
            rule = family(**found.settings)
            excesses = [other.closely(rule)[1] for other in self._spare]
            if max(excesses, default=0) <= 0:
                return found if found.value > 0 else None
            self._binding.append(self._spare.pop(int(np.argmax(excesses))))
        return None

    def scored(self, found: Candidate | None) -> ScoredRule:
        if found is None:
            shut = [each.score(closed) for each in self._fisheries]
            return replace(shut[0], safe=all(each.safe for each in shut))
        rule = in_units(found.family(**found.settings), self._fishery.model.carrying_capacity)
        return replace(self._fishery.score(rule), settings=found.settings)

    def _search(self, space: "_Space", guesses: ArrayLike) -> Array:
        def shortfall(places: Array) -> Array:
            rules = space.family(**space.settings(places[..., None].astype(np.float32)))
            outcomes = [judge.roughly(rules, places.shape[1]) for judge in self._binding]
            values, excesses = np.swapaxes(outcomes, 0, 1)
            return np.where(excesses.max(axis=0) > 0, excesses.max(axis=0), -values[0])

        generator = np.random.default_rng(self._fishery._standard.seed)
        return differential_evolution(
            shortfall,
            [(0, 1)] * space.size,
            init=space.first_places(guesses, generator),
            maxiter=_GENERATIONS_PER_SETTING * space.size,
            tol=2e-4,
            recombination=0.9,
            seed=generator,
            polish=False,
            updating="deferred",
            vectorized=True,
        ).x

    def _just_safe(self, space: "_Space", place: Array) -> Candidate:
        """Step along the first setting while that helps, and then close in on the limit."""

        def tried(boldness: float) -> Candidate:
            found = space.settings(np.r_[space.bolder(place[0], boldness), place[1:]])
            settings = {name: float(value) for name, value in found.items()}
            rule = space.family(**settings)
            values, excesses = np.transpose([judge.closely(rule) for judge in self._binding])
            return Candidate(space.family, settings, float(values[0]), float(excesses.max()))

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

    def first_places(self, guesses: ArrayLike, generator: np.random.Generator) -> Array:
        """A row for each rule: the guesses, and others that cover each range evenly."""
        count, (one, other) = _RULES_PER_SETTING * self.size, np.transpose([*self._roots.values()])
        even = np.tile((np.arange(count)[:, None] + 0.5) / count, self.size)
        guessed = (np.sqrt(np.reshape(guesses, (-1, self.size))) - one) / (other - one)
        return np.vstack([guessed, generator.permuted(even, axis=0)])[:count]

    def bolder(self, at: float, boldness: float) -> float:
        """The place of the first setting, moved by about half `boldness` as a share of itself."""
        one, other = next(iter(self._roots.values()))
        size = max(abs(one / (other - one) + at), 0.02)
        return min(max(at + boldness * size / 2, 0), 1)
