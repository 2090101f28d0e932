"""What it means for a rule to be safe.

A year's risk is the chance that the true stock is under 0.2 K. Let T be the first year from which a
closed fishery keeps its risk within the acceptable risk for good. A rule is safe if its own risk is
within it in every year from 2T on, for max(100, 10/r) years, both with a true survey and with one
that reads 20% high. A rule that goes on losing stocks must also stay within it for five times as
long, were it to lose them at the pace of the second half of those years.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fishcore.models.multiple_uncertainty._model import Model, Quota
from fishcore.models.multiple_uncertainty._trial.histories import Histories, Truth
from fishcore.models.multiple_uncertainty._trial.managers import Manager
from fishcore.numerics.arrays import Array
from fishcore.numerics.growth import crowded_above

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
        slowness = round(10 / float(np.median(self.truth.growth_rate)), 6)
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
    crowded = histories.capacity * crowded_above(model.growth_curve, histories.rate)
    seasons = histories.under(lambda x: np.maximum(x - crowded, 0) if thinned else 0)
    return np.array([histories.risk(season.stock) for season in seasons])
