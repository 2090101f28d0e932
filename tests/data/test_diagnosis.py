"""Each doubt and caution of the fit is raised by a stock that earns it, and not by a plain one."""

import numpy as np
import pandas as pd
import pytest

from fishcore import data
from tests.data.test_surplus import estimates, history


def plain(**stock):
    return history(**{"sd": 0.1} | stock)[0]


def times(factors, sd=0.1):
    table = plain(sd=sd)
    return table.assign(index=table["index"] * np.asarray(factors))


def assessed():
    """A biomass that swings smoothly, as the output of an age-structured model does."""
    years = np.arange(40)
    biomass = 1000 * np.exp(0.6 * np.sin(years / 3))
    return pd.DataFrame({"year": 1980 + years, "catch": 0.2 * biomass, "biomass": biomass})


YEARS = np.arange(36)
CAUTIONS = {
    "only declines": plain(effort=(0.3, 1.2, 1.6, 2.2), sd=0.2, rate=0.15),
    "say little about growth_rate": plain(effort=[1] * 4, first=0.6, sd=0.3)[:12],
    "does not clearly respond": plain(effort=[1] * 4, first=0.6, sd=0.3)[:12],
    "last measurement is from 2007": times(np.where(YEARS < 28, 1, np.nan)),
    "never passes": plain(first=0.02, effort=(1.5, 1.5, 1.9, 1.9), sd=0.02),
    "falls faster in its first years": plain(first=1.8, rate=0.2, sd=0.02),
    "growth_rate, 2.*at the edge": plain(rate=2.75, effort=(0.9, 1.2, 0.7, 1), first=0.6, sd=0.01),
    "growth_rate, 0.0.*outside its prior": plain(rate=0.04, effort=(4, 4, 0, 0), sd=0.005),
    "over 5 times the largest catch": assessed().assign(catch=0.2),
    "catch of 2015 takes nearly all": plain().assign(
        catch=lambda t: t.catch * np.where(YEARS == 35, 12, 1)
    ),
    "measurement_noise, 0.9.*at the edge": times(np.where(YEARS % 2, 3, 0.3)),
    "retrospective pattern.*revise the depletion down": times(
        0.7 ** np.maximum(YEARS - 30, 0), 0.3
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("words", CAUTIONS)
def test_a_caution_leaves_the_fit_standing(words):
    fit = data.fit_production(CAUTIONS[words])
    assert not fit.doubts
    assert pd.Series(fit.cautions, dtype=str).str.contains(words).any(), fit.cautions


def test_a_wrong_number_is_named_even_where_it_spoils_the_fit():
    fit = data.fit_production(times(np.where(YEARS == 25, 100, 1)))
    assert "do not identify MSY" in fit.doubts[0]
    assert "measurement of 2005 is very far" in " ".join(fit.cautions)


def test_a_given_value_that_the_data_rule_out_is_named():
    wrong, right = (data.fit_production(plain(), given={"growth_rate": r}) for r in (1.5, 0.4))
    assert "You gave growth_rate = 1.5, but" in wrong.cautions[0]
    assert right.cautions == []


def test_a_stock_far_above_its_given_capacity_is_doubted():
    fit = data.fit_growth(assessed().assign(catch=20), given={"carrying_capacity": 150})
    assert "times its carrying capacity" in fit.doubts[0]


def test_a_smooth_series_raises_no_doubt_and_is_not_trusted():
    fit = data.fit_growth(assessed())
    assert "come in streaks" in " ".join(fit.notes)
    assert not any("smooth" in each or "streaks" in each for each in fit.doubts + fit.cautions)
    assert estimates(fit)["measurement_noise"].value < 0.15
    assert fit.parameters["measurement_noise"] == fit.truth()["measurement_noise"] == 0.35
    assert fit.assumed == {"measurement_noise", "implementation_noise"}


def test_a_plain_stock_gets_no_caution():
    fit = data.fit_production(plain())
    assert fit.doubts + fit.cautions == []


def test_a_stock_that_was_barely_fished_is_doubted():
    assert "barely been fished" in data.fit_production(plain(effort=[0.05] * 4)).doubts[0]


def test_a_stock_that_only_declines_still_gets_its_msy():
    msy = estimates(data.fit_production(plain(effort=(0.3, 1.2, 1.6, 2.2))))["msy"]
    assert msy.low < 0.4 * 8000 / 4 < msy.high < 3 * msy.low
