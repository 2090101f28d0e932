"""The fit to catch and an index, on simulated stocks."""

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


def test_intervals_cover_the_truth_and_not_everything():
    covered, widths = [], []
    for seed in range(16):
        table, truth = history(sd=0.15, seed=seed)
        found = estimates(data.fit_production(table))
        covered += [found[name].low <= value <= found[name].high for name, value in truth.items()]
        widths.append(found["msy"].high / found["msy"].low)
    assert np.mean(covered) > 0.85
    assert np.median(widths) < 1.25


@pytest.mark.parametrize(
    ("effort", "words"),
    [((0.3, 1.2, 1.6, 2.2), "only declines"), ([0.05] * 4, "barely been fished")],
)
def test_a_series_without_contrast_is_doubted(effort, words):
    assert words in data.fit_production(history(effort=effort, sd=0.05)[0]).doubts[0]


def test_what_cannot_be_followed_is_refused():
    table, _ = history()
    with pytest.raises(InputError, match=r"no catch is given for 1985.*year: 1986-2015"):
        data.fit_production(table.drop(5))
    with pytest.raises(InputError, match="could bear these catches"):
        data.fit_production(table, given={"growth_rate": 0.1, "carrying_capacity": 2000})
