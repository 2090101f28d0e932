"""The fit of a stock's history, on simulated stocks."""

import numpy as np
import pandas as pd
import pytest

from fishcore import data
from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty import Model

DOWN_AND_UP = 0.2, 1.8, 0.4, 0.8


def history(rate=0.4, size=8000, first=1, sd=0.01, effort=DOWN_AND_UP, seed=0, curve="logistic"):
    """`effort` is the harvest rate over time, as multiples of the rate that gives MSY."""
    model = Model(growth_rate=rate, carrying_capacity=size, growth_curve=curve)
    stocks, catches = [first * size], []
    for share in rate / (2 + rate) * np.interp(range(36), [0, 18, 25, 36], effort):
        catches.append(share * stocks[-1])
        stocks.append(model.growth(stocks[-1] - catches[-1]))
    index = 3e-4 * np.array(stocks[:-1]) * np.random.default_rng(seed).lognormal(0, sd, 36)
    truth = {"growth_rate": rate, "carrying_capacity": size, "depletion": stocks[-1] / size}
    return pd.DataFrame({"year": range(1980, 2016), "catch": catches, "index": index}), truth


def estimates(fit):
    return {estimate.name: estimate for estimate in fit.estimates}


@pytest.mark.parametrize(
    "stock",
    [{}, {"size": 0.003}, {"first": 0.5, "size": 2e9}, {"rate": 0.95}, {"curve": "ricker"}],
    ids=["plain", "tiny", "fished before", "fast and nearly lost", "ricker"],
)
def test_a_precise_index_gives_back_the_stock(stock):
    table, truth = history(**stock)
    table.loc[[0, 7, 8, 20], "index"] = np.nan
    fit = data.fit_production(table, stock.get("curve", "logistic"))
    found = {name: estimates(fit)[name].value for name in truth}
    assert found == pytest.approx(truth, rel=0.04)
    assert fit.history["stock"].index[-1] == 2016
    assert not fit.doubts + fit.cautions


def test_two_short_indices_in_other_units_do_the_work_of_one():
    table, truth = history()
    index = table.pop("index")
    table["index early"], table["index late"] = index[:20], 500 * index[16:]
    fit = data.fit_production(table)
    assert [panel.name for panel in fit.panels] == ["early", "late"]
    assert estimates(fit)["msy"].value == pytest.approx(0.4 * 8000 / 4, rel=0.02)
    assert fit.draws["depletion"].median() == pytest.approx(truth["depletion"], rel=0.03)


@pytest.mark.parametrize("name", ["growth_rate", "carrying_capacity"])
def test_the_rest_is_fitted_around_a_given_value(name):
    table, truth = history()
    fit = data.fit_production(table, given={name: truth.pop(name)})
    assert {key: estimates(fit)[key].value for key in truth} == pytest.approx(truth, rel=0.02)


def test_no_unit_changes_the_fit():
    table, _ = history(sd=0.2)
    plain = estimates(data.fit_production(table))
    scaled = estimates(data.fit_production(table * [1, 1e6, 1e-9]))
    for name, estimate in plain.items():
        unit = 1e6 if name in ("msy", "carrying_capacity") else 1
        assert scaled[name].value == pytest.approx(unit * estimate.value, rel=0.02)


def test_a_stock_that_had_collapsed_before_its_record_began():
    table, truth = history(first=0.04, effort=(0.3, 0.4, 1.2, 1), sd=0.05)
    found = estimates(data.fit_production(table))
    assert found["first_depletion"].value == pytest.approx(0.04, rel=0.2)
    assert found["msy"].value == pytest.approx(0.4 * 8000 / 4, rel=0.1)
    assert found["depletion"].low < truth["depletion"] < found["depletion"].high


def test_the_two_names_differ_only_in_the_column_that_they_prefer():
    table, _ = history(sd=0.1)
    assert data.fit_growth(table).estimates == data.fit_production(table).estimates
    both = table.assign(biomass=2 * table["index"] / 3e-4)
    assert data.fit_production(both).estimates == data.fit_production(table).estimates
    assert data.fit_growth(both).history["stock"][1980] == pytest.approx(16_000, rel=0.2)


@pytest.mark.parametrize(
    ("name", "ends"),
    [("growth_rate", [0.1, 0.12]), ("carrying_capacity", [3e4, 4e4]), ("msy", [2000, 2200])],
)
def test_a_prior_of_the_users_own_settles_what_the_data_leave_open(name, ends):
    table, _ = history(effort=[0.05] * 4, sd=0.1)
    fit = data.fit_production(table, priors={name: ends})
    assert ends[0] < estimates(fit)[name].value < ends[1]
    assert f"The data add little to your prior for {name}." in fit.notes
    assert name == "growth_rate" or not fit.doubts


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"growthrate": [0.1, 0.4]}, "did you mean 'growth_rate'"),
        ({"growth_rate": 0.3}, "two ends"),
        ({"growth_rate": "12"}, "two ends"),
        ({"growth_rate": [0.4, 0.1]}, "the lower first"),
        ({"growth_rate": [10, 40]}, "from 0.002 to 2.8"),
        ({"msy": [1, 2], "carrying_capacity": [3, 4]}, "keep one"),
    ],
)
def test_a_bad_prior_is_refused_with_the_remedy(priors, words):
    with pytest.raises(InputError, match=words):
        data.fit_production(history()[0], priors=priors)


def test_the_truth_for_the_advice_leaves_out_what_was_given_and_distrusts_the_survey():
    fit = data.fit_production(history(sd=0.25)[0])
    truth, noise = fit.truth(given={"depletion"}), estimates(fit)["measurement_noise"]
    assert noise.value < truth.pop("measurement_noise") < noise.high
    assert list(truth) == ["growth_rate", "carrying_capacity", "survey_bias"]
    assert np.median(truth["carrying_capacity"]) < fit.parameters["carrying_capacity"]
    # An index that was scaled to a large stock makes a small one look too large.
    assert np.corrcoef(np.log([truth["carrying_capacity"], truth["survey_bias"]]))[0, 1] < -0.5


def test_what_cannot_be_followed_is_refused():
    table, _ = history()
    with pytest.raises(InputError, match=r"no catch is given for 1985.*year: 1986-2016"):
        data.fit_production(table.drop(5))
    with pytest.raises(InputError, match="could bear these catches"):
        data.fit_production(table, given={"growth_rate": 0.1, "carrying_capacity": 2000})
