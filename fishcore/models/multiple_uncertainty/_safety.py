"""What it means for a rule to be safe.

A year's risk is the chance that the true stock is under 0.2 K. Let T be the first year from which a
closed fishery keeps its risk within the acceptable risk for good. A rule is safe if its own risk is
within it in every year from 2T on, for max(100, 10/r) years, both with a true survey and with one
that reads 20% high. A rule that goes on losing stocks must also stay within it for five times as
long, were it to lose them at the pace of the second half of those years.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._histories import Histories, Truth
from fishcore.models.multiple_uncertainty._managers import Manager, Quota, in_units, quotas, started
from fishcore.models.multiple_uncertainty._model import Model, reference_points
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.limits import require_count, require_memory

PATHS, MOST_DEPLETION = 40_000, 3
HIGH_SURVEY = 1.2
_HALVES_AHEAD = 8  # Of the years judged, which makes five times those years in all.
_PATHS_PER_SEARCH_PATH, _YEARS_TO_SPARE = 40, 500
_FEWEST_YEARS, _MOST_YEARS = 100, 1000
# T belongs to the fishery and not to a sample, so it has histories and a seed of its own.
_CLOSURE_PATHS, _CLOSURE_SEED = 100_000, [0, 2]
# The worst of a hundred sampled years can be this many standard errors above its true risk.
_UNLUCKY_ERRORS = 3
# Without noise the best stock sits on the limit, where a rounding error would put it under.
_CLEARANCE = 1e-4


def closed(measurement: Array) -> Array:
    return np.zeros_like(measurement)


@dataclass(frozen=True)
class Standard:
    """The years in which a rule is judged in one true fishery, and the histories that judge it."""

    truth: Truth
    acceptable_risk: float
    paths: int
    seed: int

    @cached_property
    def years_closed(self) -> int | None:
        """The T of a closed fishery, or None if it is not safe."""
        return self._benchmark(thinned=False)

    @cached_property
    def years_to_rebuild(self) -> int | None:
        """T, or None if no rule can be safe.

        A fast stock can crash from its own crowding, and is then safer fished than closed. Its T is
        that of a fishery that knows the stock and takes only the excess, which no rule can beat.
        """
        return self._benchmark(thinned=True) if self.years_closed is None else self.years_closed

    @property
    def first_judged(self) -> int:
        return 2 * (self.years_to_rebuild or 0)

    @cached_property
    def years_judged(self) -> int:
        model, rate = self.truth.model, float(np.median(self.truth.growth_rate))
        if (
            model._own
        ):  # Each of these is r under logistic growth, and the first under any named curve.
            near, step = model._own.unfished, 1e-5
            slope = (model.growth(near + step) - model.growth(near - step)) / (2 * step)
            rate = max(min(1 - slope, 4 * reference_points(model).msy / near), 1e-6)
        slowness = round(10 / rate, 4)
        return int(np.ceil(np.clip(slowness, _FEWEST_YEARS, _MOST_YEARS)))

    @property
    def years(self) -> int:
        return self.first_judged + self.years_judged

    @property
    def midway(self) -> int:
        return self.first_judged + self.years_judged // 2

    @cached_property
    def histories(self) -> Histories:
        return Histories(self.truth, self.years, self.paths, [self.seed, 0])

    @cached_property
    def few_histories(self) -> Histories:
        """Enough to compare the values of rules in a search."""
        paths = max(self.paths // _PATHS_PER_SEARCH_PATH, 250)
        return Histories(self.truth, self.years, paths, [self.seed, 1])

    @cached_property
    def several_histories(self) -> Histories:
        """Enough to compare their risks, which takes more where a closure has some risk already."""
        if self.closed_risk <= self.acceptable_risk / 4:
            return self.few_histories
        paths = self.few_histories.paths * int(np.clip(_YEARS_TO_SPARE // self.years, 1, 4))
        return Histories(self.truth, self.years, paths, [self.seed, 1])

    @cached_property
    def closed_risk(self) -> float:
        """The highest risk of a closed fishery in the years judged, or 0 if fishing makes it safer."""
        if self.years_closed is None:
            return 0
        return float(self.risk_and_losses(self.histories, closed, 1)[0])

    def risk_and_losses(
        self, histories: Histories, rule: Quota | Manager, survey_bias: float, *copies: int
    ) -> tuple[Array, Array]:
        """The highest risk in the years judged, and the share of stocks lost since `midway`."""
        risk = np.zeros(copies)
        for at, year in enumerate(histories.under(rule, *copies, survey_bias=survey_bias)):
            if at >= self.first_judged:
                risk = np.maximum(risk, histories.risk(year.stock, _CLEARANCE if at else 0))
            if at == self.midway:
                lost_by_midway = histories.lost(year.stock)
        return risk, histories.lost(year.next_stock) - lost_by_midway

    def outlook(self, risk: Array | float, losses: Array | float) -> Array:
        """The highest `risk` of the years judged, plus what the `losses` since `midway` foretell."""
        return np.asarray(risk + _HALVES_AHEAD * losses)

    def error(self, paths: int, losses: Array | float = 0) -> float:
        """The standard error of a sampled `outlook` that is just acceptable."""
        variance = self.acceptable_risk * (1 - self.acceptable_risk) + _HALVES_AHEAD**2 * losses
        return float(variance / paths) ** 0.5

    def surely_too_high(self, risks: Array | float, paths: int, losses: Array | float = 0) -> Array:
        most = self.acceptable_risk + _UNLUCKY_ERRORS * self.error(paths, losses)
        return np.asarray(self.outlook(risks, losses) > most)

    def settled(self, risks: Array, paths: int) -> int | None:
        """The first year from which `risks` stay acceptable. Sampling error alone does not undo it."""
        after = int(np.flatnonzero(self.surely_too_high(risks, paths)).max(initial=-1)) + 1
        within = np.flatnonzero(risks[after:] <= self.acceptable_risk)
        return after + int(within[0]) if len(within) else None

    def _benchmark(self, thinned: bool) -> int | None:
        exact = self.truth.model.replace(measurement_noise=0, implementation_noise=0)
        draws = (tuple(part.tolist()) for part in self.truth[1:4])
        risks = _risks_unfished(exact, *draws, years=self.years_judged, thinned=thinned)
        # A risk that hovers just above the limit would dip under it by chance in some late year.
        ends_well = risks[-len(risks) // 10 :].mean() <= self.acceptable_risk
        return self.settled(risks, _CLOSURE_PATHS) if ends_well else None


@lru_cache(maxsize=16)  # A notebook builds several operating models of one stock.
def _risks_unfished(model: Model, *draws: tuple[float, ...], years: int, thinned: bool) -> Array:
    """`draws` has the true growth rates, capacities and depletions."""
    truth = Truth(model, *(np.array(part) for part in (*draws, (1.0,))))
    histories = Histories(truth, years, _CLOSURE_PATHS, _CLOSURE_SEED)
    crowded = histories.by_path.crowded_above()
    seasons = histories.under(lambda x: np.maximum(x - crowded, 0) if thinned else 0)
    return np.array([histories.risk(season.stock) for season in seasons])


@dataclass(frozen=True)
class ScoredRule:
    """A rule, and what following it from today's stock brings. Amounts are in stock units.

    Attributes:
        rule: A function from measurements to quotas, or a `Manager`.
        safe: Whether it meets the standard of `OperatingModel`, up to sampling error.
        value: The expected present value of the harvest, less any cost, over all the years.
        risk: The largest of `risks` from year 2T on, or of all of them if there is no T.
        high_survey_risk: The same with a survey that reads 20% high. All else is with a true one.
        extinction_risk: The chance that the stock is gone when the years end.
        long_run_catch: The mean yearly catch in the last half of the years.
        aav: The sum of the sizes of the yearly changes in catch, over the total catch.
        years_to_rebuild: The first year from which the risk stays acceptable, or None.
        risks: Each year's chance that the true stock is under 0.2 K, of shape (years,).
        catches: Each year's mean catch, of shape (years,).
        values: Each history's present value, of shape (paths,).
        settings: What `tune` chose, by name.
    """

    rule: Quota | Manager = field(repr=False)
    safe: bool
    value: float
    risk: float
    high_survey_risk: float
    extinction_risk: float
    long_run_catch: float
    aav: float
    years_to_rebuild: int | None
    risks: Array = field(repr=False)
    catches: Array = field(repr=False)
    values: Array = field(repr=False)
    settings: dict[str, float] = field(default_factory=dict)

    def quota(self, measurement: ArrayLike) -> Values:
        """The quota for each `measurement`. A rule with memory gives that of its first year."""
        return unwrap(quotas(started(self.rule), non_negative("measurement", measurement)))


class OperatingModel:
    """A true fishery in which to try rules, with today's stock and the risk that is acceptable.

    A year's risk is the chance that the true stock is under 0.2 K. T is the first year from which a
    closed fishery keeps that risk acceptable for good, and a rule is safe if it does so from year 2T
    on, both with a true survey and with one that reads 20% high. It must not be losing stocks at a
    pace that would pass that risk within five times the years judged. Where an unfished stock
    crashes from its own crowding, T is that of a fishery which takes only the excess.

    Args:
        model: The fishery as its manager believes it to be.
        depletion: Today's true stock, as a share of K.
        acceptable_risk: The largest yearly chance of a stock under 0.2 K that counts as safe.
        truth: May give a `growth_rate`, a `carrying_capacity`, a `depletion` and a `survey_bias`
            that multiplies every measurement, without the rule's knowing. Each is a number, or
            equally likely joint draws. It may also give one `measurement_noise` and one
            `growth_correlation`.
        paths: The number of random histories.
        seed: Fixes the random numbers, so that every rule meets the same luck.
    """

    def __init__(
        self,
        model: Model,
        *,
        depletion: float = 1.0,
        acceptable_risk: float = 0.05,
        truth: Mapping[str, ArrayLike] | None = None,
        paths: int = PATHS,
        seed: int = 0,
    ) -> None:
        if not _is_number(depletion) or not 0 <= depletion <= MOST_DEPLETION:
            raise InputError(
                f"depletion = {_shown(depletion)}: give today's stock as a share of K, from 0 to"
                f" {MOST_DEPLETION}, such as 0.4 for 40%"
            )
        if not _is_number(acceptable_risk) or not 0 <= acceptable_risk <= 1:
            raise InputError(
                f"acceptable_risk = {_shown(acceptable_risk)}: give a chance from 0 to 1, such as 0.05"
                " for 5%"
            )
        require_count("paths", paths, 1000)
        require_count("seed", seed, 0)
        require_memory(60 * paths, paths=paths)
        self.model, self.depletion = model, float(depletion)
        self.acceptable_risk = float(acceptable_risk)
        self.truth = dict(truth or {})
        true = Truth.of(model, depletion, self.truth)
        _require_plausible(true, model.carrying_capacity)
        self._standard = Standard(true, self.acceptable_risk, paths, seed)

    @property
    def closure_is_safe(self) -> bool:
        """Whether a closed fishery keeps its risk acceptable for good, from some year on."""
        return self._standard.years_closed is not None

    @property
    def years_to_rebuild(self) -> int | None:
        """T: 0 for a healthy stock, and None if no rule can be safe."""
        return self._standard.years_to_rebuild

    @property
    def years(self) -> int:
        """The length of each history: 2T, and then max(100, 10/r) years, up to 1,000."""
        return self._standard.years

    def score(self, rule: Quota | Manager | ScoredRule) -> ScoredRule:
        """Follow `rule`, whose measurements and quotas are in stock units, on every history."""
        rule = rule.rule if isinstance(rule, ScoredRule) else rule
        standard, unit = self._standard, self.model.carrying_capacity
        histories, in_shares = standard.histories, in_units(rule, 1 / unit)
        risks, catches = np.zeros((2, self.years))
        values, changes, last = np.zeros(standard.paths), 0.0, None
        for at, year in enumerate(histories.under(in_shares)):
            risks[at], catches[at] = histories.risk(year.stock), unit * float(year.catch.mean())
            values += np.multiply(year.profit, unit * histories.discounts[at], dtype=float)
            changes += 0 if last is None else unit * float(np.abs(year.catch - last).mean())
            last = year.catch
            if at == standard.midway:
                lost_by_midway = histories.lost(year.stock)
        lost = histories.lost(year.next_stock)
        true = risks[standard.first_judged :].max(), lost - lost_by_midway
        high = standard.risk_and_losses(histories, in_shares, HIGH_SURVEY)
        too_risky = any(standard.surely_too_high(r, standard.paths, x) for r, x in (true, high))
        return ScoredRule(
            rule=rule,
            safe=self.years_to_rebuild is not None and not too_risky,
            value=float(values.mean()),
            risk=float(true[0]),
            high_survey_risk=float(high[0]),
            extinction_risk=float(lost),
            long_run_catch=float(catches[self.years // 2 :].mean()),
            aav=float(changes / (catches.sum() or 1)),
            years_to_rebuild=standard.settled(risks, standard.paths),
            risks=risks,
            catches=catches,
            values=values,
        )


def _require_plausible(truth: Truth, unit: float) -> None:
    """A value far out of range was probably given in the wrong unit."""
    for name, values, low, high, kind in [
        ("growth_rate", truth.growth_rate, 0, 5, "a rate per year"),
        (
            "carrying_capacity",
            unit * truth.capacity,
            unit / 20,
            20 * unit,
            "an amount in stock units",
        ),
        ("depletion", truth.depletion, 0, MOST_DEPLETION, "a share of K"),
        ("survey_bias", truth.survey_bias, 0.1, 10, "a factor, such as 1.3 for 30% too high"),
    ]:
        if not low <= (typical := np.median(values)) <= high:
            raise InputError(
                f"the true {name} = {typical:g}: give {kind}, from {low:g} to {high:g}"
            )


def _shown(value: object) -> str:
    return str(value) if _is_number(value) else repr(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
