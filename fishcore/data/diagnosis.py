"""Say where the fit of a stock's history rests on its priors, or is at odds with its data."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishcore.data.fit import Estimate, streakiness
from fishcore.data.priors import Prior, short
from fishcore.data.state_space import Posterior

_UNCHANGED_SPREAD = 0.9  # Of the prior's standard deviation, in logarithms.
_LIGHT_FISHING = 0.1  # The lowest share of the prior on fishing_pressure.
_NEAR_A_BOUND, _OVERFULL, _IMPOSSIBLY_FULL = 1.1, 1.4, 3
_MSY_OVER_LARGEST_CATCH, _NEARLY_ALL_CAUGHT = 5, 0.85
_WIDEST_MSY = 4  # The interval then reaches past half or double the estimate.
_LARGEST_RHO, _LARGEST_SURPRISE = 0.2, 4.5
_NEARLY_UNFISHED, _FAR_UNDER_CAPACITY, _STALE_YEARS = 0.75, 1 / 3, 5


@dataclass(frozen=True)
class Diagnosis:
    """`own` names the priors that the user chose, and `history` has the fitted stock and the catch."""

    found: Posterior
    estimates: Mapping[str, Estimate]
    priors: Mapping[str, Prior]
    own: Collection[str]
    history: pd.DataFrame
    surveys: pd.DataFrame

    def notes(self) -> Iterator[str]:
        yield (
            "As a check, we fitted again without the latest few years. Those fits put the stock's share"
            f" of its capacity {abs(self._rho):.0%} {'higher' if self._rho > 0 else 'lower'} on average."
            f" That bias is called Mohn's rho, and up to {_LARGEST_RHO:.0%} is usual."
        )
        if streaky := [str(name) for name, each in self._surprises.items() if _in_streaks(each)]:
            yield (
                f"The residuals of {' and '.join(streaky)} come in streaks, as those of an assessment's"
                " biomass usually do. The model takes each year's luck to be new, so its intervals are"
                " too narrow."
            )
        for name in self._unmoved():
            if name in self.own:
                yield f"The data add little to your prior for {name}."

    def doubts(self) -> Iterator[str]:
        """The reasons for which no quota should be taken from the fit."""
        if self._size_is_open and self._shares.min() > _NEARLY_UNFISHED:
            yield (
                "The index behaves as if the stock had barely been fished, so nothing shows how large it"
                " is: give carrying_capacity, or a range for msy in priors."
            )
        if (today := self.estimates["depletion"].value) > _IMPOSSIBLY_FULL:
            yield (
                f"The fit puts today's stock at {today:.1f} times its carrying capacity: check the last"
                " years of the table, and any value or prior that you gave."
            )
        if not (msy := self.estimates["msy"]).identified:
            yield f"The data do not identify MSY: its 95% interval runs from {_span(msy)}."

    def cautions(self) -> Iterator[str]:
        """Milder than doubts. A misfit is named beside a doubt too, since it may be the cause."""
        if not any(self.doubts()):
            yield from self._silences()
            yield from self._extremes()
        yield from self._misfits()

    def _silences(self) -> Iterator[str]:
        msy, rate = self.estimates["msy"], self.estimates["growth_rate"]
        set_rate = "If you know the species' growth rate, give its range in priors."
        if "growth_rate" in self._unmoved() and "growth_rate" not in self.own:
            yield (
                f"The data say little about growth_rate: its 95% interval, {_span(rate)}, is about as"
                f" wide as its prior's. {set_rate}"
            )
        elif self._only_declines and rate.high > _WIDEST_MSY * rate.low:
            yield (
                "The stock only declines, so the data cannot tell a large, slow stock from a small,"
                f" fast one. {set_rate}"
            )
        if self._size_is_open and "fishing_pressure" not in self.own:
            yield (
                "The index does not clearly respond to the catches, so the stock may be far larger than"
                " fitted. Only the prior on fishing_pressure holds MSY down. If you know the stock's"
                " size, give a range for carrying_capacity in priors."
            )
        elif msy.identified and msy.high > _WIDEST_MSY * msy.low:
            yield (
                f"MSY may be under half or over twice its estimate: its 95% interval runs from"
                f" {_span(msy)}. A narrower range for growth_rate in priors may help."
            )
        last = int(self.surveys.dropna(how="all").index[-1])
        if self.history.index[-1] - last > _STALE_YEARS:
            yield (
                f"The last measurement is from {last}, so today's stock is a forecast from the catches"
                " alone. Add a later one."
            )

    def _extremes(self) -> Iterator[str]:
        if self._shares.max() < _FAR_UNDER_CAPACITY:
            yield (
                f"The fitted stock never passes {self._shares.max():.0%} of its carrying capacity, so"
                " that capacity and MSY lie far outside the data. If you know the stock's unfished"
                " size, give a range for carrying_capacity in priors."
            )
        if (first := self.estimates["first_depletion"].value) > _OVERFULL:
            yield (
                "The series falls faster in its first years than the catches explain, so the fit starts"
                f" the stock at {first:.1f} times its carrying capacity. Catch rates often do that in a new"
                " fishery. Try leaving those years out with data_filter."
            )
        catches = self.history["catch"]
        if self.estimates["msy"].value > _MSY_OVER_LARGEST_CATCH * catches.max():
            yield (
                f"MSY is over {_MSY_OVER_LARGEST_CATCH} times the largest catch, so no year has tested it."
                " Check that the catch has the same unit as any biomass or carrying_capacity."
            )
        values = {name: float(np.median(draws)) for name, draws in self.found.after.items()}
        values["measurement_noise"] = self.estimates["measurement_noise"].value
        for name, value in values.items():
            prior = self.priors[name]
            low, high = np.min(prior.ranges), np.max(prior.ranges)
            if name.endswith("_noise") and value < low:
                continue  # A steady series is no puzzle.
            if not prior.bounds[0] * _NEAR_A_BOUND < value < prior.bounds[1] / _NEAR_A_BOUND:
                yield (
                    f"The estimate of {name}, {short(value)}, is at the edge of what the model allows,"
                    " so the model may not suit this stock. Check the fit's figure for years that do"
                    " not belong, and leave them out with data_filter."
                )
            elif not low / _NEAR_A_BOUND < value < high * _NEAR_A_BOUND:
                yield (
                    f"The estimate of {name}, {short(value)}, lies outside its prior's range of"
                    f" {short(low)} to {short(high)}. Check that the columns have the right units, or"
                    f" give another range for {name} in priors."
                )

    def _misfits(self) -> Iterator[str]:
        if (sizes := self._surprises.abs().max(axis=1)).max() > _LARGEST_SURPRISE:
            yield (
                f"The measurement of {sizes.idxmax():.0f} is very far from what the earlier years"
                " foretold. Check it and the catch before it for a wrong number."
            )
        if (rates := self.history["catch"] / self.history["stock"]).max() > _NEARLY_ALL_CAUGHT:
            yield (
                f"The catch of {rates.idxmax():.0f} takes nearly all of the fitted stock. Check it for a"
                " wrong number or unit."
            )
        if abs(self._rho) > _LARGEST_RHO:
            way, risk = ("down", "too high") if self._rho > 0 else ("up", "too low")
            yield (
                f"The fit has a retrospective pattern (Mohn's rho is {self._rho:+.2f}): new years of data"
                f" have tended to revise the depletion {way}. Today's estimate may be {risk} as well."
            )

    def _unmoved(self) -> list[str]:
        """The parameters whose posterior is about as wide as their prior."""
        return [
            name
            for name, after in self.found.after.items()
            if np.log(after).std() > _UNCHANGED_SPREAD * np.log(self.found.before[name]).std()
        ]

    @property
    def _surprises(self) -> pd.DataFrame:
        return pd.DataFrame(self.found.surprises, self.surveys.index, self.surveys.columns)

    @property
    def _rho(self) -> float:
        return float(self.found.mohns_rho.mean())

    @property
    def _shares(self) -> pd.Series:
        return self.history["stock"] / self.estimates["carrying_capacity"].value

    @property
    def _size_is_open(self) -> bool:
        """Whether the data leave the lightest fishing that the prior allows as likely as before."""
        if (pressure := self.found.after.get("fishing_pressure")) is None:
            return False
        light = np.quantile(self.found.before["fishing_pressure"], _LIGHT_FISHING)
        return bool(np.mean(pressure < light) > _LIGHT_FISHING)

    @property
    def _only_declines(self) -> bool:
        steady = self._shares.rolling(5, center=True, min_periods=1).median()
        return bool(
            (steady / steady.cummin()).max() < 1.25 and steady.iloc[-1] < 0.7 * steady.iloc[0]
        )


def contradicted(held: Mapping[str, float], free: Posterior) -> Iterator[str]:
    """A caution for each given value that a fit without them all but rules out."""
    draws = {"growth_rate": free.stock.growth_rate, "carrying_capacity": free.stock.capacity}
    for name, value in held.items():
        least, low, high, most = np.quantile(draws[name], [0.002, 0.025, 0.975, 0.998])
        if not least / _NEAR_A_BOUND < value < most * _NEAR_A_BOUND:
            yield (
                f"You gave {name} = {short(value)}, but the data alone put it between {short(low)} and"
                f" {short(high)}. Check its unit, or leave it to be fitted."
            )


def _in_streaks(surprises: pd.Series) -> bool:
    return bool(streakiness(surprises.dropna().to_numpy()[1:]))


def _span(estimate: Estimate) -> str:
    return f"{short(estimate.low)} to {short(estimate.high)}"
