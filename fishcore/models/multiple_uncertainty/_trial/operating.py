"""A true fishery in which to try rules, and what a rule earns and risks there from today's stock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._model import Model, Quota, quotas
from fishcore.models.multiple_uncertainty._trial.histories import Truth
from fishcore.models.multiple_uncertainty._trial.managers import Manager, in_units, started
from fishcore.models.multiple_uncertainty._trial.safety import HIGH_SURVEY, Standard
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.limits import require_count, require_memory

PATHS = 40_000
_MOST_DEPLETION = 3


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
        if not _is_number(depletion) or not 0 <= depletion <= _MOST_DEPLETION:
            raise InputError(
                f"depletion = {_shown(depletion)}: give today's stock as a share of K, from 0 to"
                f" {_MOST_DEPLETION}, such as 0.4 for 40%"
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
        risks, catches, lost = np.zeros((3, self.years))
        values, changes, last = np.zeros(standard.paths), 0.0, None
        for at, year in enumerate(histories.under(in_shares)):
            risks[at], catches[at] = histories.risk(year.stock), unit * float(year.catch.mean())
            values += np.multiply(year.profit, unit * histories.discounts[at], dtype=float)
            changes += 0 if last is None else unit * float(np.abs(year.catch - last).mean())
            last, lost[at] = year.catch, histories.lost(year.next_stock)
        true = risks[standard.first_judged :].max(), lost[-1] - lost[standard.midway - 1]
        high = standard.risk_and_losses(histories, in_shares, HIGH_SURVEY)
        too_risky = any(standard.surely_too_high(r, standard.paths, x) for r, x in (true, high))
        return ScoredRule(
            rule=rule,
            safe=self.years_to_rebuild is not None and not too_risky,
            value=float(values.mean()),
            risk=float(true[0]),
            high_survey_risk=float(high[0]),
            extinction_risk=float(lost[-1]),
            long_run_catch=float(catches[self.years // 2 :].mean()),
            aav=float(changes / (catches.sum() or 1)),
            years_to_rebuild=standard.settled(risks, standard.paths),
            risks=risks,
            catches=catches,
            values=values,
        )


def _shown(value: object) -> str:
    return str(value) if _is_number(value) else repr(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
