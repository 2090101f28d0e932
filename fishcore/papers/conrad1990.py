"""What Conrad (1990) claims, computed for a run's fishery."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishcore.data import Fit, production_functions
from fishcore.data.regression import Regression
from fishcore.models.adaptive_catch import Model, equilibrium, rule
from fishcore.numerics.arrays import Array
from fishcore.papers.catalogue import load_paper
from fishcore.papers.judging import FAIR, Judge, Statement

# The subcases of Table 4, as multiples of the base case.
_SUBCASES = {
    "B": ("catchability", 0.8),
    "C": ("catchability", 1.2),
    "D": ("vessel_cost", 0.8),
    "E": ("vessel_cost", 1.2),
    "F": ("discount_rate", 0.5),
    "G": ("discount_rate", 1.5),
    "H": ("natural_mortality", 0.8),
    "I": ("natural_mortality", 1.2),
    "J": ("price", 100 / 110),
    "K": ("price", 120 / 110),
    "more recruits": ("mean_recruitment", 1.2),
}


class Situation(NamedTuple):
    """What the model leaves to the year at hand.

    Attributes:
        biomass: This year's.
        low_biomass: The lowest of Table 4.
        largest_fleet: The most vessels to be had.
        record: Catch, biomass and effort by year. It is the user's if hers has effort, and else Table 1.
        replayed: A fishery and its longest unbroken record, which are the user's if she has data.
    """

    biomass: float
    low_biomass: float
    largest_fleet: float
    record: pd.DataFrame
    replayed: tuple[Model, pd.DataFrame]

    @property
    def good_year(self) -> float:
        return 1.5 * self.low_biomass


def situation(model: Model, fit: Fit | None, biomass: float = 0, fleet: float = 0) -> Situation:
    """A `biomass` or `fleet` of 0 comes from the data, or else has the proportions of whiting in 1989."""
    record = (
        load_paper("conrad1990").tables["table01"].frame().rename(index=int).rename_axis("year")
    )
    whiting, usual, replayed = Model(), model.unfished_biomass, (Model(), record)
    newest = record["biomass"].iloc[-1] * usual / whiting.unfished_biomass
    if fit and fit.history is not None:
        newest, past = fit.history["stock"].iloc[-1], fit.history.dropna()
        stretch = (past.index.to_series().diff() != 1).cumsum()
        past = past[stretch == stretch.mode().iloc[-1]].rename(columns={"stock": "biomass"})
        usual, replayed = newest or usual, (model, past)
    most = record["effort"].max() * whiting.catchability / model.catchability
    most = max(most, rule(model, newest).effort)
    if fit and fit.table is not None and "effort" in fit.table:
        record = fit.table.set_index("year")
        most = record["effort"].max()
    return Situation(biomass or newest, biomass or usual, fleet or round(most, 8), record, replayed)


class Claims(Judge):
    @property
    def model(self) -> Model:
        return self.models[0]

    @cached_property
    def this_year(self) -> Situation:
        given = self.values["survey_biomass"], self.values["largest_fleet"]
        return situation(self.model, self.fit, *given)

    @property
    def record(self) -> pd.DataFrame:
        return self.this_year.record

    @cached_property
    def fits(self) -> dict[str, Regression]:
        return production_functions(self.record)

    def subcase(self, name: str) -> Model:
        field, factor = _SUBCASES.get(name, ("price", 1))
        return self.model.replace(**{field: factor * getattr(self.model, field)})

    def row(self, name: str) -> pd.Series:
        """The steady state, and the rule's effort and catch in a good year."""
        case = self.subcase(name)
        found = *equilibrium(case), *rule(case, 1.5 * self.model.unfished_biomass)
        return pd.Series(found, ["X_R", "E_R", "Y_R", "E", "Y"])

    def moves(self, start: str, end: str, also: bool = True, **signs: int) -> Statement:
        """Whether each named column moves with the given sign between two subcases, and by how much."""
        step = self.row(end) - self.row(start)
        evidence = ", ".join(f"{name} {step[name]:+,.1f}" for name in signs)
        return also and all(np.sign(step[name]) == sign for name, sign in signs.items()), evidence

    def rises_in_effort(self) -> Array:
        paying = self.model.break_even_biomass * np.linspace(1, 2, 101)
        return np.diff(rule(self.model, paying).effort)

    def slope_without_constant(self) -> float:
        return -self.fits["C"].coefficients["effort"]

    def slope_with_constant(self) -> float:
        return -self.fits["B"].coefficients["effort"]

    def catchability_interval(self) -> Statement:
        slopes = self.slope_without_constant(), self.slope_with_constant()
        return 0.02 <= slopes[0] <= 0.03, "estimates {:.4g} and {:.4g}".format(*slopes)

    def cobb_douglas_significance(self) -> Statement:
        p = self.fits["A"].p_values / 2
        holds = (p[["biomass", "effort"]].max() < 0.05 * FAIR) & (p["constant"] > 0.05 * FAIR)
        return holds, f"p for biomass {p['biomass']:.3f}, but {2 * p['biomass']:.3f} two-sided"

    def exponential_significance(self) -> Statement:
        largest = max(*self.fits["B"].p_values, *self.fits["C"].p_values)
        return largest < 0.05 * FAIR, f"largest two-sided p {largest:.3f}"

    def autocorrelation(self) -> Statement:
        found = [fit.durbin_watson for fit in self.fits.values()]
        return max(found) < 2, f"Durbin-Watson from {min(found):.2f} to {max(found):.2f}"

    def cobb_douglas_convex(self) -> Statement:
        exponent = self.fits["A"].coefficients["effort"]
        return exponent > 1, f"exponent {exponent:.2f}"

    def curves_cross_once(self) -> Statement:
        model = self.model
        biomass = np.linspace(model.mean_recruitment, model.unfished_biomass, 101)[1:]
        steady = -np.log((biomass - model.mean_recruitment) / biomass)
        holds = self.rises_in_effort().min() > 0 > np.diff(steady).max()
        return holds, "the signs of both slopes, at 100 points"

    def effort_less_than_proportional(self) -> Statement:
        return np.diff(self.rises_in_effort()).max() < 0, "the bend of E(X), at 99 points"

    def flexible_fleet(self) -> Statement:
        steady = equilibrium(self.model).effort
        good = rule(self.model, 1.5 * self.model.unfished_biomass).effort
        return good > (1 + FAIR) * steady, f"{good:,.1f} vessels against {steady:,.1f}"

    def average_yield(self) -> float:
        surveys = self.this_year.low_biomass * np.array([1, 1.5, 2])
        cases = map(self.subcase, "ABCDEFGHIJK")
        return float(np.mean([[equilibrium(m).catch, *rule(m, surveys).catch] for m in cases]))

    def break_even(self) -> float:
        return self.subcase("J").break_even_biomass

    def statics_catchability(self) -> Statement:
        return self.moves("A", "C", X_R=-1, E_R=1, Y_R=1)

    def statics_cost(self) -> Statement:
        return self.moves("D", "A", X_R=1, E_R=-1, Y_R=-1)

    def statics_discount(self) -> Statement:
        is_slight = self.row("G")["E_R"] - self.row("F")["E_R"] < 1
        return self.moves("F", "G", is_slight, X_R=-1, E_R=1, Y_R=1)

    def statics_mortality(self) -> Statement:
        return self.moves("H", "I", self.row("I")["E_R"] == 0, E_R=-1, E=1, Y=1)

    def statics_price(self) -> Statement:
        return self.moves("J", "K", self.row("J")["E_R"] == 0, E_R=1, E=1, Y=1)

    def statics_recruitment(self) -> Statement:
        return self.moves("A", "more recruits", X_R=1, E_R=1, Y_R=1)

    def below_the_eighties(self) -> Statement:
        rest, lowest = equilibrium(self.model), self.record[["biomass", "effort", "catch"]].min()
        return all(
            np.array(rest) < lowest
        ), f"biomass {rest.biomass / lowest.biomass:.0%} of the least"

    def near_1989(self) -> Statement:
        gap = abs(equilibrium(self.model).biomass / self.record["biomass"].iloc[-1] - 1)
        return gap < 0.3, f"{gap:.0%} away"

    def resembles_1989(self) -> Statement:
        advice, latest = rule(self.model, self.this_year.good_year), self.record.iloc[-1]
        unlike = np.abs(np.array(advice) / latest[["effort", "catch"]] - 1).max()
        return unlike < 0.15 * FAIR, f"fleet and catch within {unlike:.0%}"
