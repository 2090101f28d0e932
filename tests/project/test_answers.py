"""The answer part of each notebook, on fisheries that are not the paper's."""

import re

import numpy as np
import pandas as pd
import pytest

from fishcore.papers import load_paper, paper_keys
from tests.lessons import answer


def conrad(draw, stock, money):
    recruits, mortality, price = (
        draw.uniform(1e3, 1e5),
        draw.uniform(0.1, 0.5),
        draw.uniform(100, 2000),
    )
    catchability = draw.uniform(0.001, 0.02)
    cost = draw.uniform(0.2, 0.8) * price * catchability * recruits / mortality
    given = {
        "natural_mortality": mortality,
        "catchability": catchability,
        "noise_sd": draw.uniform(0.2, 1),
    }
    given |= {
        "mean_recruitment": recruits * stock,
        "price": price * money / stock,
        "vessel_cost": cost * money,
    }
    stocks = [
        "biomass",
        "advised_catch",
        "equilibrium_biomass",
        "equilibrium_catch",
        "target_escapement",
    ]
    return given | {"nodes": 150, "paths": 2000}, stocks, []


def charles(draw, stock, money):
    given = {"productivity": draw.uniform(20, 80), "noise_sd": draw.uniform(0.2, 0.7), "nodes": 90}
    given |= {"max_recruitment": 7 * stock, "price": draw.uniform(1, 2) * money / stock}
    given |= {"effort_cost": 0.0016 * money, "capital_cost": draw.uniform(0.1, 0.5) * money}
    return given, ["equilibrium_escapement"], ["value_without_fleet"]


def clark(draw, stock, money):
    given = {"log_mean": draw.uniform(15.5, 17) + np.log(stock), "noise_sd": draw.uniform(0.2, 1)}
    given |= {"price": money / stock, "capacity_cost": draw.uniform(5e6, 3e7) * money}
    return given, [], ["expected_return"]


def hilborn(draw, stock, _):
    given = {"productivity": draw.uniform(0.8, 2.5, 2).tolist(), "noise_sd": draw.uniform(0.1, 0.5)}
    given |= {"replacement": (draw.uniform(0.3, 2, 2) * stock).tolist(), "levels": 40, "paths": 40}
    return given, ["average_yield", "simulated_yield", "best_fixed_escapement"], []


def sethi(draw, stock, _):
    noises = ("growth_noise", "measurement_noise", "implementation_noise")
    given = dict(zip(noises, draw.uniform(0.05, 0.6, 3), strict=True)) | {
        "nodes": 60,
        "paths": 2000,
    }
    given |= {"growth_rate": draw.uniform(0.3, 1.5), "carrying_capacity": 100 * stock}
    values = ["optimal_value", "ce_value", "best_rule_value"]
    return (
        given,
        ["closure", "quota_at_capacity", "advised_quota", "msy", "long_run_catch", *values],
        [],
    )


def rules(draw, stock, money):
    given = sethi(draw, stock, money)[0] | {"depletion": draw.uniform(0.3, 1), "paths": 300}
    return given, ["leading_value", "leading_quota", "msy", "long_run_catch"], []


FISHERIES = dict(zip(paper_keys(), (hilborn, charles, clark, conrad, sethi, rules), strict=True))
# For each paper, an advised amount and the stock that it must not exceed.
ADVICE = {
    "hilborn1975": lambda r, p: (r["best_fixed_escapement"], sum(p["replacement"])),
    "charles1983": lambda r, p: (r["equilibrium_escapement"], p["max_recruitment"]),
    "clark1985": lambda r, p: (r["with_updating"], r["without_updating"]),
    "conrad1990": lambda r, p: (r["advised_catch"], p["mean_recruitment"] / p["natural_mortality"]),
    "sethi2004": lambda r, p: (r["advised_quota"], p["carrying_capacity"]),
    "harvest_rules": lambda r, p: (r["leading_quota"], p["depletion"] * p["carrying_capacity"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("key", FISHERIES)
def test_units_change_no_conclusion_and_an_ordinary_fishery_is_not_doubted(key, seed):
    stock, money = 10.0 ** np.random.default_rng(seed).uniform(-5, 6, 2)
    given, stocks, moneys = FISHERIES[key](np.random.default_rng(seed), 1, 1)
    one = answer(key, **given)
    other = answer(key, **FISHERIES[key](np.random.default_rng(seed), stock, money)[0])
    assert one["doubts"] == other["doubts"] == []
    assert load_paper(key).headline in one["results"]
    factors = dict.fromkeys(stocks, stock) | dict.fromkeys(moneys, money)
    converted = {name: value / factors.get(name, 1) for name, value in other["results"].items()}
    assert converted == pytest.approx(one["results"], rel=2e-3, abs=2e-3)
    for saved in (one, other):
        advised, limit = ADVICE[key](saved["results"], saved["parameters"])
        assert 0 < advised <= limit


@pytest.mark.parametrize(
    ("key", "given", "words"),
    [
        ("charles1983", {"productivity": 2, "nodes": 60}, "dies out even unfished"),
        ("charles1983", {"max_recruitment": 7e6, "nodes": 60}, "do not agree. Set price"),
        ("clark1985", {"log_mean": 30}, "different units"),
        ("conrad1990", {"survey_biomass": 1e9, "nodes": 100}, "different units"),
        ("conrad1990", {"price": 0.11, "nodes": 100}, "one unit of money"),
        ("conrad1990", {"vessel_cost": 250, "nodes": 100}, "one unit of money"),
        ("conrad1990", {"discount_rate": 5, "nodes": 100}, "500% a year. For 5%, write 0.05"),
        ("hilborn1975", {"discount_factor": 0.05, "levels": 20}, "raise discount_factor"),
        ("sethi2004", {"growth_rate": 0.02, "nodes": 60}, "No rule is safe"),
    ],
)
def test_an_implausible_answer_is_doubted(key, given, words):
    assert any(words in doubt for doubt in answer(key, **given)["doubts"])


@pytest.mark.parametrize(
    ("key", "name", "dear", "result"),
    [
        ("charles1983", "capital_cost", 5, "equilibrium_capacity"),
        ("clark1985", "capacity_cost", 1e9, "with_updating"),
        ("conrad1990", "vessel_cost", 1e6, "equilibrium_effort"),
    ],
)
def test_when_no_fleet_pays_it_says_at_what_cost_one_would(key, name, dear, result):
    saved = answer(key, **{name: dear})
    assert (saved["results"][result], saved["doubts"]) == (0, [])
    limit = float(
        re.search(r"would have to be under\D*([\d,.]*\d)", saved["said"])[1].replace(",", "")
    )
    assert answer(key, **{name: 0.85 * limit})["results"][result] > 0
    assert answer(key, **{name: 1.15 * limit})["results"][result] == 0


def test_a_small_stock_gets_its_own_recruitment_and_whitings_prices_are_doubted(tmp_path):
    biomass, rows = 9000.0, []
    for year, effort in enumerate([5, 7, 9, 11, 8, 6, 10, 12]):
        catch = biomass * -np.expm1(-0.02 * effort * (1.03 if year % 2 else 0.97))
        rows.append([year, catch, biomass, effort])
        biomass = 0.75 * (biomass - catch) + 2500
    path = tmp_path / "simulated.csv"
    pd.DataFrame(rows, columns=["year", "catch (kt)", "biomass (kt)", "effort"]).to_csv(
        path, index=False
    )
    mixed = answer("conrad1990", data_file=str(path), nodes=100)
    assert mixed["parameters"]["mean_recruitment"] == pytest.approx(2500)
    assert "set price and vessel_cost" in mixed["doubts"][0]
    own = answer("conrad1990", data_file=str(path), nodes=100, price=2000, vessel_cost=6e4)
    assert own["doubts"] == []
    assert 0 < own["results"]["advised_catch"] < rows[-1][2]
    assert " kt" in own["said"]


def test_recruits_that_cannot_replace_their_parents_are_doubted(tmp_path):
    rows = "".join(f"{s},{0.1 * s / (1 + s / 9) * (1.1 if s % 2 else 0.9)}\n" for s in range(2, 30))
    (tmp_path / "simulated.csv").write_text(f"spawners,recruits\n{rows}")
    saved = answer("charles1983", data_file=str(tmp_path / "simulated.csv"), nodes=60)
    assert "different units, or adults survive" in saved["doubts"][0]
    assert saved["results"] == {}


@pytest.mark.parametrize("given", [{}, {"mean_recruitment": 6000, "price": 9000}])
def test_conrads_saved_parameters_give_the_same_answer_again(given):
    first = answer("conrad1990", **given, nodes=100, paths=200)
    assert answer("conrad1990", **first["parameters"])["results"] == first["results"]


def test_a_survey_biomass_that_is_given_is_this_years():
    saved = answer("conrad1990", survey_biomass=1e6, nodes=100, paths=200)
    assert saved["results"]["advised_catch"] == pytest.approx(27_128, abs=1)


def test_priors_without_data_are_doubted():
    saved = answer("sethi2004", priors={"growth_rate": [0.1, 0.4]}, nodes=40, paths=200)
    assert "priors has no effect" in saved["doubts"][0]


def test_conrad_names_a_newest_biomass_of_zero_and_sends_no_boats(tmp_path):
    rows = "".join(f"{year},{90_000 + year % 3 * 5000},1500000\n" for year in range(2000, 2010))
    (tmp_path / "zero.csv").write_text(f"year,catch,biomass\n{rows}2010,,0\n")
    saved = answer("conrad1990", data_file=str(tmp_path / "zero.csv"), nodes=60, paths=100)
    assert saved["results"]["advised_catch"] == 0
    assert "reads zero in 2010" in saved["doubts"][0]
    assert "different units" not in str(saved["doubts"])
