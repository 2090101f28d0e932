"""Each fit has to recover the parameters of a simulated series."""

import numpy as np
import pandas as pd
import pytest

from fishcore import data
from fishcore.errors import InputError
from fishcore.models import fleet_investment, mixed_stocks, multiple_uncertainty
from fishcore.numerics.shocks import lognormal
from fishcore.papers import load_paper
from tests.sandbox import ROOT

COUNT = 3000
PUBLIC_DATA = ROOT.parent / "shared/data"


@pytest.fixture
def random():
    return np.random.default_rng(7)


def test_prior(random):
    fit = data.fit_prior(pd.DataFrame({"recruits": random.lognormal(9, 0.7, COUNT)}))
    assert fit.parameters == pytest.approx(
        {"log_mean": 9, "noise_sd": 0.7, "years_observed": COUNT}, rel=0.03
    )


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
@pytest.mark.parametrize("unit", [1e-3, 1e7])
def test_recruitment_in_any_unit(random, curve, unit):
    truth = {"productivity": 20, "max_recruitment": 7 * unit, "noise_sd": 0.5}
    model = fleet_investment.Model(recruitment_curve=curve, **truth)
    spawners = unit * random.uniform(0.05, 6, COUNT)
    recruits = model.mean_recruitment(spawners) * lognormal(0.5, random.standard_normal(COUNT))
    table = pd.DataFrame({"spawners": spawners, "recruits": recruits})
    fit = data.fit_recruitment(table, curve, np.exp(-model.natural_mortality * model.season_length))
    assert fit.parameters == pytest.approx(truth, rel=0.06)
    assert not fit.doubts


def ricker_table(random, name, alpha, level, sd, count=COUNT, reach=1.3):
    spawners = level * reach * random.uniform(0.05, 1, count)
    luck = lognormal(sd, random.standard_normal(count))
    recruits = spawners * np.exp(alpha * (1 - spawners / level)) * luck
    return pd.DataFrame({"stock": name, "spawners": spawners, "recruits": recruits})


def test_stocks_and_that_a_given_value_is_kept(random):
    table = pd.concat(
        [ricker_table(random, "b", 1, 9e5, 0.3), ricker_table(random, "a", 2.2, 400, 0.8)]
    )
    model = mixed_stocks.Model(**data.fit_stocks(table).parameters)
    found = [*model.productivity, *model.replacement, *model.noise_sd]
    assert found == pytest.approx([2.2, 1, 400, 9e5, 0.8, 0.3], rel=0.04)
    assert data.fit_stocks(table, given={"productivity": (2, 1.5)}).parameters["productivity"] == (
        2,
        1.5,
    )


def test_stocks_follow_the_chosen_curve(random):
    spawners = random.uniform(5, 130, COUNT)
    recruits = (
        5 * spawners / (1 + 4 * spawners / 100) * lognormal(0.2, random.standard_normal(COUNT))
    )
    table = pd.DataFrame({"stock": "a", "spawners": spawners, "recruits": recruits})
    fit = data.fit_stocks(table, "beverton_holt").parameters
    assert [*fit["productivity"], *fit["replacement"]] == pytest.approx([np.log(5), 100], rel=0.03)


def test_intervals_cover_the_truth_about_as_often_as_they_say(random):
    fits = (data.fit_stocks(ricker_table(random, "a", 1.8, 50, 0.4, count=30)) for _ in range(100))
    assert 86 <= sum(fit.estimates[0].low < 1.8 < fit.estimates[0].high for fit in fits) < 100


def test_a_stock_never_seen_crowded_gets_a_doubt(random):
    table = ricker_table(random, "a", 1.8, 50, 0.5, count=15, reach=0.01)
    assert "replacement of a" in data.fit_stocks(table).doubts[0]
    assert data.fit_recruitment(table).doubts


def test_growth_with_a_gap_in_the_years(random):
    truth = {"growth_rate": 0.6, "carrying_capacity": 8000, "growth_noise": 0.3}
    model, stock, rows = multiple_uncertainty.Model(**truth), 8000.0, []
    for year in range(200):
        rows.append((year, stock, stock * random.uniform(0, 0.5)))
        stock = model.growth(stock - rows[-1][2]) * random.uniform(0.7, 1.3)
    fit = data.fit_growth(pd.DataFrame(rows, columns=["year", "biomass", "catch"]).drop([5, 6]))
    assert fit.draws["measurement_noise"][0] < 0.1
    assert {name: fit.parameters[name] for name in truth} == pytest.approx(truth, rel=0.1)
    assert len(fit.panels[0].x) == 200 - 2


def test_catchability(random):
    effort, biomass = random.uniform(5, 80, 200), random.uniform(1e5, 9e5, 200)
    catch = -biomass * np.expm1(-0.004 * effort * random.normal(1, 0.1, 200))
    fit = data.fit_catchability(
        pd.DataFrame({"catch": catch, "biomass": biomass, "effort": effort})
    )
    assert fit.parameters["catchability"] == pytest.approx(0.004, rel=0.03)


def test_too_few_rows(random):
    with pytest.raises(InputError, match="'a' has 3 usable rows"):
        data.fit_stocks(
            pd.concat([ricker_table(random, n, 1, 5, 0.1, c) for n, c in (("a", 3), ("b", 9))])
        )


@pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="the herring series may not be redistributed")
def test_the_stored_herring_curves_are_the_fit_to_the_series():
    need = ["year", "spawners", "recruits"]
    table = data.read_table(PUBLIC_DATA / "north_sea_herring.csv", need, recruit_lag=1)
    fits = data.fit_shepherd_and_threshold(table[data.in_years(table.year + 1, "1948-1982")])
    for name, stored in load_paper("clark1985").constants["herring"].items():
        assert fits[name] == pytest.approx(stored, rel=1e-3)


@pytest.mark.parametrize("fit", ["fit_growth", "fit_production", "fit_recruitment", "fit_stocks"])
def test_a_misspelt_curve_is_refused_and_not_taken_for_another(fit):
    with pytest.raises(InputError, match="unknown curve 'Ricker': did you mean 'ricker'"):
        getattr(data, fit)(pd.DataFrame(), "Ricker")
