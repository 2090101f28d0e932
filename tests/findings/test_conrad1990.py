from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fishcore.data import production_functions
from fishcore.models.adaptive_catch import (
    Model,
    equilibrium,
    evaluate,
    rule,
    simulate,
    solve,
)
from fishcore.papers import load_paper

PAPER = load_paper("conrad1990")
BASE = Model()
STEADY = equilibrium(BASE)
GOOD_YEAR = 1.5e6
SURVEYS = np.array([1e6, 1.5e6, 2e6])
NOISE_LEVELS = (0, 0.5, 1, 1.25, 1.5)
SUBCASES = {
    "A": BASE,
    "B": Model(catchability=0.002),
    "C": Model(catchability=0.003),
    "D": Model(vessel_cost=200_000),
    "E": Model(vessel_cost=300_000),
    "F": Model(discount_rate=0.02),
    "G": Model(discount_rate=0.06),
    "H": Model(natural_mortality=0.2),
    "I": Model(natural_mortality=0.3),
    "J": Model(price=100),
    "K": Model(price=120),
}


def printed(name):
    table = PAPER.tables[name]
    return pd.DataFrame.from_dict(table.rows, orient="index", columns=table.columns)


RECORD = printed("table01")


def table_4():
    rows = {
        name: [*equilibrium(model), *np.column_stack(rule(model, SURVEYS)).ravel()]
        for name, model in SUBCASES.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=printed("table04").columns)


def rule_catch(stock, fleet=None):
    effort = np.minimum(rule(BASE, stock).effort, fleet or np.inf)
    return stock * -np.expm1(-BASE.catchability * effort)


def vessels(stock, catch):
    return -np.log1p(-catch / stock) / BASE.catchability


@cache
def optimum(noise=BASE.noise_sd, fleet=None):
    return solve(Model(noise_sd=noise), max_effort=fleet)


def loss(catch, noise=BASE.noise_sd, fleet=None, start=GOOD_YEAR):
    earned = evaluate(Model(noise_sd=noise), catch).value(start)
    return 1 - earned / optimum(noise, fleet).value(start)


def rule_loss(noise=BASE.noise_sd, fleet=None, start=GOOD_YEAR):
    return loss(partial(rule_catch, fleet=fleet), noise, fleet, start)


@cache
def long_run(catch):
    """Biomass by year and path, once the start is forgotten."""
    generator, sd = np.random.default_rng(0), BASE.noise_sd
    history = [np.full(4000, BASE.unfished_biomass)]
    for _ in range(250):
        survivors = (1 - BASE.natural_mortality) * (history[-1] - catch(history[-1]))
        history.append(
            survivors + BASE.mean_recruitment * generator.lognormal(-(sd**2) / 2, sd, 4000)
        )
    return np.array(history[50:])


def optimal_catch(stock):
    return optimum().catch(stock)


def test_the_base_case_follows_from_the_papers_figures():
    assert round(0.991e9 * 250e-6, -4) == BASE.mean_recruitment
    for subcase, cost in (("D", 200_000), ("E", 300_000)):
        advice = rule(Model(vessel_cost=cost), GOOD_YEAR)
        assert advice.catch == approx(printed("table04").loc[subcase, "Y mid"], abs=1)


def test_the_range_of_31_recruitments_implies_the_noise():
    expected_range = np.ptp(np.random.default_rng(0).standard_normal((20_000, 31)), axis=1).mean()
    assert np.log(5.16 / 0.017) / expected_range == approx(1.4, abs=0.05)


def test_the_fleet_grew_while_the_stock_fell():
    change = RECORD.iloc[-1] / RECORD.iloc[-4]
    assert change.effort > 2
    assert change.biomass == approx(0.6, abs=0.01)


def test_only_the_exponential_fits_are_concave():
    fits, share = production_functions(RECORD), RECORD.catch / RECORD.biomass
    misses = [share * np.expm1(-fits["A"].residuals)]
    misses += [(1 - share) * np.expm1(-fits[form].residuals) for form in "BC"]
    assert np.abs(misses).max() < 0.025
    assert fits["A"].coefficients["effort"] > 1
    assert max(fits[form].coefficients["effort"] for form in "BC") < 0


def test_fit_b_predicts_a_negative_catch_for_the_long_run_fleet():
    b, c = (production_functions(RECORD)[form].coefficients for form in "BC")
    assert -c["effort"] < BASE.catchability < -b["effort"]
    assert b["constant"] > 0
    assert -b["constant"] / b["effort"] == approx(7.7, abs=0.05)
    assert round(STEADY.effort) == 6


def test_a_tenth_closes_the_long_run_fishery():
    assert BASE.unfished_biomass / BASE.break_even_biomass == approx(1.1)
    worse = {"vessel_cost": 1, "natural_mortality": 1}
    worse |= {"catchability": -1, "price": -1, "mean_recruitment": -1}
    for name, sign in worse.items():
        for change, stays_open in ((0.09, True), (0.101, False)):
            model = BASE.replace(**{name: getattr(BASE, name) * (1 + sign * change)})
            assert (equilibrium(model).effort > 0) == stays_open


def test_a_larger_stock_brings_more_vessels_and_more_catch_for_each():
    effort, catch = rule(BASE, np.linspace(BASE.break_even_biomass, 1e7, 200))
    assert np.diff(effort).min() > 0 > np.diff(effort, 2).max()
    assert min(np.diff(catch).min(), np.diff(catch, 2).min()) > 0
    assert np.diff(catch[1:] / effort[1:]).min() > 0


def test_closed_fisheries_still_fish_a_good_year():
    closed = table_4().query("E_R == 0")
    assert list(closed.index) == list("BEIJ")
    assert closed["E mid"].min() > RECORD.effort.mean()
    assert closed["E high"].min() > RECORD.effort.max()


def test_table_4_has_one_misprint_which_its_average_inherits():
    ours, theirs = table_4(), printed("table04")
    allowed = [0.5 if column.startswith("E") else 1 for column in ours]
    differs = ((ours - theirs).abs() > allowed).stack()
    assert list(differs[differs].index) == [("G", "Y mid")]
    assert (round(ours.loc["G", "Y mid"]), theirs.loc["G", "Y mid"]) == (239_596, 239_956)
    ours.loc["G", "Y mid"] = theirs.loc["G", "Y mid"]
    assert round(ours.filter(like="Y").to_numpy().mean()) == 195_552


def test_what_the_rule_loses():
    assert rule_loss() == approx(0.14, abs=0.005)
    assert rule_loss(fleet=65) == approx(0.02, abs=0.005)
    starts = np.linspace(1e6, 2e6, 21)
    assert rule_loss(start=starts) == approx(0.14, abs=0.01)
    assert rule_loss(fleet=65, start=starts) == approx(0.025, abs=0.01)


def exact_loss_without_noise(start):
    def value(catch):
        stock, total = start, 0
        for year in range(400):
            landed = catch(stock)
            profit = BASE.price * landed - BASE.vessel_cost * vessels(stock, landed)
            total += profit / (1 + BASE.discount_rate) ** year
            stock = (1 - BASE.natural_mortality) * (stock - landed) + BASE.mean_recruitment
        return total

    return 1 - value(rule_catch) / value(deterministic_target)


def deterministic_target(stock):
    return np.maximum(stock - (STEADY.biomass - STEADY.catch), 0)


def test_without_noise_the_rule_loses_only_away_from_the_equilibrium():
    assert exact_loss_without_noise(STEADY.biomass) == approx(0, abs=1e-9)
    assert exact_loss_without_noise(GOOD_YEAR) == approx(0.18, abs=0.005)


def test_the_loss_at_other_noise_levels():
    unlimited, limited = (
        [100 * rule_loss(noise, fleet) for noise in NOISE_LEVELS] for fleet in (None, 65)
    )
    assert (round(min(unlimited)), round(max(unlimited))) == (12, 18)
    assert (round(min(limited), 1), round(max(limited))) == (1.6, 7)


def test_the_deterministic_target_is_nearly_optimal():
    starts = np.array([GOOD_YEAR, BASE.unfished_biomass])
    worst = np.max([loss(deterministic_target, sd, start=starts) for sd in NOISE_LEVELS], axis=0)
    assert worst[0] < 0.02
    assert worst[1] < 0.04


def test_the_long_run_catch():
    catch = simulate(BASE, rule_catch, GOOD_YEAR, years=400, paths=20_000).catch.mean
    assert round(catch / STEADY.catch) == 4
    assert catch == approx(58_000, abs=1000)


@pytest.mark.parametrize("rate", [0.001, 0.04, 0.5])
def test_the_cost_that_closes_the_fishery(rate):
    limit = BASE.price * BASE.catchability * BASE.mean_recruitment / BASE.natural_mortality
    assert equilibrium(Model(vessel_cost=0.999 * limit, discount_rate=rate)).effort > 0
    assert equilibrium(Model(vessel_cost=1.001 * limit, discount_rate=rate)).effort == 0


def test_what_a_flexible_fleet_is_worth():
    lost = {
        fleet: 1 - optimum(fleet=fleet).value(GOOD_YEAR) / optimum().value(GOOD_YEAR)
        for fleet in (65, 130, 260)
    }
    assert lost[65] == approx(1 / 3, abs=0.04)
    assert lost[65] > 2 * rule_loss()
    assert lost[130] > 0.15 > 0.07 > lost[260]


def test_the_rule_takes_too_much_from_a_low_stock_and_too_little_from_a_high_one():
    low = np.linspace(1.001 * BASE.break_even_biomass, 1e6, 20)
    high = np.linspace(1.1e6, 1e7, 50)
    assert np.all(rule_catch(low) > optimal_catch(low))
    assert np.all(rule_catch(high) < optimal_catch(high))
    assert min(rule_loss(), rule_loss(fleet=65)) > 0.01


def test_a_limited_fleet_gains_less_from_an_extra_tonne_in_a_good_year_and_so_starts_sooner():
    stocks = np.linspace(9e5, 1.1e6, 201)
    policies = [optimum(fleet=fleet) for fleet in (30, 65, 130, None)]
    starts = [stocks[np.argmax(policy.catch(stocks) > 0)] for policy in policies]
    gains = [policy.value(2.1e6) - policy.value(1.9e6) for policy in policies]
    assert min(np.diff(starts).min(), np.diff(gains).min()) > 0
    assert policies[1].catch(3e6) / 3e6 == approx(0.15, abs=0.001)


def test_the_example_that_is_traced_through_figure_2():
    assert rule(BASE, 2e6) == approx((115, 500_000), rel=0.005)


def test_the_median_recruitment_is_far_below_the_mean():
    unfished = long_run(np.zeros_like)
    recruits = unfished[1:] - (1 - BASE.natural_mortality) * unfished[:-1]
    assert 0.4 < np.median(recruits) / recruits.mean() < 0.5


def test_the_assumed_noise_gives_a_hundredfold_range():
    years = np.random.default_rng(0).lognormal(0, BASE.noise_sd, (20_000, 30))
    assert np.mean(years.max(axis=1) > 150 * years.min(axis=1)) > 0.45


def test_even_the_unfished_stock_is_mostly_too_thin_to_pay():
    assert 0.5 < np.mean(long_run(np.zeros_like) < BASE.break_even_biomass) < 0.7


@pytest.mark.parametrize(("survey", "shadow", "fleet"), [(1.5e6, 31.25, 67), (2e6, 43.27, 115)])
def test_the_four_steps_by_hand_give_the_papers_rule(survey, shadow, fleet):
    assert 0.75 * (110 - 1e8 / survey) / 1.04 == approx(shadow, abs=0.005)
    assert rule(BASE, survey).catch == approx(survey - 1e8 / (110 - shadow), rel=1e-4)
    assert round(rule(BASE, survey).effort) == fleet


def test_noise_adds_much_value_and_moves_the_target_little():
    steady, noisy = optimum(0.5), optimum(1.25)
    assert noisy.target_escapement / steady.target_escapement == approx(1.03, abs=0.005)
    assert noisy.value(1e6) / steady.value(1e6) == approx(6, abs=0.3)


def test_the_discount_rate_moves_the_advice_least():
    catches = table_4()["Y mid"]
    change = (catches / catches["A"] - 1).abs().drop("A")
    assert change[["F", "G"]].max() < 0.05 < 0.1 < change.drop(["F", "G"]).min()
