"""What the lesson on Charles (1983) finds."""

from functools import cache

import numpy as np
import pytest
from scipy.special import ndtri

from fishcore.models.fleet_investment import Model, distribution, evaluate, simulate, solve
from fishcore.papers import load_paper

KEY = "charles1983"
PAPER = load_paper(KEY)
CHEAP, MIDDLING, DEAR = 0.0832, 0.235, 0.47
PRAWNS = Model()
TABLED = Model(productivity=14, capital_cost=CHEAP)
WHALES = Model(**PAPER.constants["whale"], noise_sd=0.2)
NODES = 150
ESCAPEMENTS = np.linspace(0, 14, 281)
FLEETS = np.linspace(0, 30, 61)


@cache
def solved(model, nodes):
    return solve(model, nodes=nodes)


def best(model, nodes=NODES):
    return solved(model, nodes)


def certain(model, nodes=NODES):
    return solved(model.replace(noise_sd=0), nodes)


@cache
def ignoring_noise(model):
    plan = certain(model)
    return evaluate(model, plan.target_capacity, plan.target_escapement, nodes=NODES)


def added_boats(model, escapement, nodes=NODES):
    noisy, calm = best(model, nodes), certain(model, nodes)
    return noisy.target_capacity(escapement) - calm.target_capacity(escapement)


def added_share(model, escapement, nodes=NODES):
    return added_boats(model, escapement, nodes) / certain(model, nodes).target_capacity(escapement)


def target_shift(model):
    return best(model).target_escapement(FLEETS) / certain(model).target_escapement(FLEETS) - 1


def resting_state(model):
    rest = best(model).quasi_equilibrium()
    return model.mean_recruitment(rest.escapement), rest.capacity


@cache
def history(model, years=150):
    return simulate(best(model), *resting_state(model), years=years, paths=300, seed=1)


def luck(model):
    return np.exp(model.noise_sd * ndtri(np.arange(0.5, 4000) / 4000) - model.noise_sd**2 / 2)


def test_a_good_year_leaves_more_spawners_and_draws_more_boats():
    stock, left, fleet = (series[50:] for series in history(PRAWNS)[:3])
    ordered = fleet[1:] - (1 - PRAWNS.depreciation) * fleet[:-1]
    good = stock[:-1] > np.median(stock)
    for series in (left[:-1], stock[1:], ordered):
        assert series[good].mean() > 1.05 * series[~good].mean()
    assert fleet.std() > 0.1 * fleet.mean()


def test_noise_adds_cheap_boats_and_takes_away_dear_ones():
    cheap, middling, dear = (
        added_boats(TABLED.replace(capital_cost=cost), ESCAPEMENTS, 270)
        for cost in (CHEAP, MIDDLING, DEAR)
    )
    assert cheap.min() == 0 < cheap[ESCAPEMENTS >= 1].min()
    assert dear.max() == 0 > dear[ESCAPEMENTS >= 3].max()
    assert middling[(ESCAPEMENTS >= 1.5) & (ESCAPEMENTS <= 2.4)].min() > 0
    assert middling[ESCAPEMENTS >= 3].max() < 0


@pytest.mark.parametrize("cost", [CHEAP, MIDDLING, DEAR])
def test_noise_moves_the_target_escapement_by_under_a_tenth(cost):
    assert 0.05 < np.abs(target_shift(TABLED.replace(capital_cost=cost))).max() < 0.1


def test_faster_growth_raises_the_effect_of_noise_at_escapements_above_three():
    above = ESCAPEMENTS[ESCAPEMENTS >= 3]
    dear = np.array([added_boats(Model(productivity=a), above) for a in (14, 42, 140, 560)])
    assert np.diff(dear, axis=0).min() > 0 > dear.max()
    assert np.abs(dear[-1]).max() < np.abs(dear[0]).max() / 4
    slow, fast = (added_boats(TABLED.replace(productivity=a), above) for a in (3.82, 14))
    assert (fast - slow).min() > 0
    assert slow.min() >= 0
    assert added_boats(PRAWNS, 1.5) > 0 > added_boats(Model(productivity=140), 1.5)


def test_the_slowest_stock_is_worth_cheap_boats_only_far_above_its_unfished_size():
    model = TABLED.replace(productivity=3.82)
    assert best(model).target_capacity(model.unfished_stock) == 0
    assert best(model).target_capacity(4.5) > 1
    assert target_shift(model).max() > 0.2


def test_noise_adds_everlasting_boats_wherever_any_are_wanted():
    model = Model(depreciation=0)
    wanted = best(model, 200).target_capacity(ESCAPEMENTS) > 0
    added = added_boats(model, ESCAPEMENTS, 200)
    assert wanted[ESCAPEMENTS >= 0.5].all()
    assert added[wanted].min() > 0 == added.min()


def test_noise_takes_a_larger_share_of_an_impatient_managers_fleet():
    shares = [added_share(Model(discount_factor=factor), 7, 270) for factor in (0.99, 0.9, 0.8)]
    assert [round(-100 * share) for share in shares] == [2, 7, 19]


def test_under_a_ricker_curve_noise_lowers_the_fleet_in_the_middle_only():
    model = Model(recruitment_curve="ricker", productivity=3.172, natural_mortality=0)
    added = added_boats(model, ESCAPEMENTS)
    signs = np.sign(added[added != 0])
    assert [signs[0], *signs[1:][np.diff(signs) != 0]] == [1, -1, 1]
    assert added[model.mean_recruitment(ESCAPEMENTS).argmax()] < -0.5
    assert target_shift(model).max() < 0
    assert 0.175 < -target_shift(model).min() < 0.2


@pytest.mark.parametrize("noise", [0, 0.1, 0.2])
def test_the_first_whaling_fleet_is_over_ten_times_the_lasting_one(noise):
    plan = best(WHALES.replace(noise_sd=noise))
    rest = plan.quasi_equilibrium()
    assert 12 < plan.target_capacity(WHALES.unfished_stock) / rest.capacity < 15
    assert rest.escapement < WHALES.unfished_stock / 3
    assert plan.target_capacity(WHALES.unfished_stock) == pytest.approx(30_000, rel=0.05)


@pytest.mark.parametrize("noise", [0.1, 0.2])
def test_noise_lowers_the_whaling_fleet_except_at_very_large_stocks(noise):
    model = WHALES.replace(noise_sd=noise)
    assert added_boats(model, np.linspace(115, 300, 38)).max() < 0
    assert added_boats(model, np.linspace(400, model.unfished_stock, 10)).min() > 0
    noisy, calm = best(model).quasi_equilibrium(), certain(model).quasi_equilibrium()
    assert noisy.escapement > 1.05 * calm.escapement
    assert calm.escapement == pytest.approx(112, abs=1.5)
    assert noise != 0.2 or noisy.escapement == pytest.approx(144, abs=1.5)


def table_values(name, policy):
    table = PAPER.tables[name]
    stocks, fleets = np.array(table.columns, float), np.array(list(table.rows), float)
    return policy.value(stocks, fleets[:, None]), np.array(list(table.rows.values()), float)


def test_both_tables_agree_with_the_paper():
    for name, policy in ("table01", best(TABLED)), ("table02", ignoring_noise(TABLED)):
        computed, printed = table_values(name, policy)
        assert printed.size == 64
        assert computed == pytest.approx(printed, rel=0.007)


def test_ignoring_the_noise_gives_far_too_few_boats_and_loses_little():
    def shortfall(escapement):
        return added_boats(TABLED, escapement) / best(TABLED).target_capacity(escapement)

    assert shortfall(ESCAPEMENTS[ESCAPEMENTS >= 2]) == pytest.approx(0.25, abs=0.055)
    assert shortfall(np.linspace(1, 1.5, 6)).min() > 0.4
    optimum, naive = (table_values("table01", f(TABLED))[0] for f in (best, ignoring_noise))
    assert 0 < (1 - naive / optimum).min() < (1 - naive / optimum).max() < 0.03


def test_the_cost_of_capital_mostly_sets_the_sign_of_the_effect_of_noise():
    def by_growth(cost):
        models = [Model(productivity=a, capital_cost=cost) for a in (3.82, 14, 42, 140, 560)]
        return np.array([added_boats(model, 4.5) for model in models])

    cheap, middling, dear = map(by_growth, (CHEAP, MIDDLING, DEAR))
    assert cheap.min() > 0
    assert cheap.argmax() == 2
    assert np.sign(middling).tolist() == [0, -1, 1, 1, 1]
    assert np.sign(dear).tolist() == [0, -1, -1, -1, -1]
    assert not best(Model(productivity=3.82)).target_capacity(ESCAPEMENTS).any()


def test_the_prawns_average_near_their_quasi_equilibrium():
    long_run = distribution(best(PRAWNS))
    means = long_run.mean_escapement, long_run.mean_capacity
    assert means == pytest.approx(tuple(best(PRAWNS).quasi_equilibrium()), rel=0.06)


def test_the_whales_average_far_below_their_quasi_equilibrium():
    rest = best(WHALES, 270).quasi_equilibrium()
    optimal, naive = (
        simulate(policy, *resting_state(WHALES), years=1500, paths=1500, seed=1)
        for policy in (best(WHALES, 270), ignoring_noise(WHALES))
    )
    whales = optimal.escapement[500:].mean()
    assert round(rest.escapement) == 144
    assert whales == pytest.approx(65.5, abs=1)
    assert 1.1 * naive.escapement[500:].mean() < whales
    assert whales < 0.7 * certain(WHALES).quasi_equilibrium().escapement
    assert optimal.capacity[500:].mean() < 0.7 * rest.capacity
    assert distribution(best(WHALES, 270)).mean_escapement == pytest.approx(whales, rel=0.04)


def test_a_subsidy_enlarges_the_fleet_and_thins_the_stock():
    before, after = (best(Model(capital_cost=c)).quasi_equilibrium() for c in (DEAR, DEAR * 2 / 3))
    assert 1.5 < after.capacity / before.capacity < 1.6
    assert after.escapement / before.escapement == pytest.approx(0.8, abs=0.02)


def test_renting_boats_is_worth_much_more_to_whalers_than_to_prawn_fishers():
    def gain_from_renting(model):
        rent = model.capital_cost * (1 - model.discount_factor * (1 - model.depreciation))
        renting, start = model.replace(depreciation=1, capital_cost=rent), model.unfished_stock
        return best(renting).value(start, 0) / best(model).value(start, 0) - 1

    assert 0 < gain_from_renting(PRAWNS) < 0.02
    assert gain_from_renting(WHALES) > 5 * gain_from_renting(PRAWNS)


def effect_of_noise(model, nodes):
    """The change in the quasi-equilibrium fleet, and the loss from ignoring the noise, as shares."""
    noisy, sure = best(model, nodes), best(model.replace(noise_sd=0, risk_aversion=0), nodes)
    rest = noisy.quasi_equilibrium()
    start = model.mean_recruitment(rest.escapement), rest.capacity
    loss = 1 - sure.valued_in(model, nodes=nodes).value(*start) / noisy.value(*start)
    return rest.capacity / sure.quasi_equilibrium().capacity - 1, loss


def test_a_falling_price_removes_the_extra_boats_and_keeps_the_optimum_forgiving():
    found = np.array(
        [
            [
                effect_of_noise(Model(capital_cost=cost, price_flexibility=e), 120)
                for e in (0, 0.3, 0.6)
            ]
            for cost in (CHEAP, MIDDLING, DEAR)
        ]
    )
    change, loss = np.moveaxis(found, -1, 0)
    assert change[0] == pytest.approx([0.16, 0.06, 0], abs=0.007)
    assert change[1, 0] > 0.01 > -0.01 > change[1, 1]
    assert loss[:, 1:].max() < 0.003


def test_risk_aversion_takes_boats_away_and_makes_the_noise_matter():
    for cost in CHEAP, MIDDLING, DEAR:
        found = [
            effect_of_noise(Model(capital_cost=cost, risk_aversion=a), 120) for a in (0, 2, 5, 10)
        ]
        assert np.all(np.diff([change for change, _ in found]) < 0)
    assert found[2] == pytest.approx((-1 / 3, 0.08), abs=0.012)


def earned_by_last_boat(left):
    running = PRAWNS.effort_cost * PRAWNS.season_length
    return 1e6 * np.maximum(PRAWNS.price * PRAWNS.vessel_power * np.asarray(left) - running, 0)


@pytest.mark.parametrize(
    ("usual", "swing", "steady", "noisy"),
    [(3.9, 0.5, 121_800, 121_800), (1.5, 0.5, 21_000, 26_250), (2.5, 0.8, 63_000, 73_500)],
)
def test_the_rounded_earnings_by_hand_are_those_of_the_model(usual, swing, steady, noisy):
    assert earned_by_last_boat(usual) == pytest.approx(steady, abs=250)
    swings = usual * np.array([1 - swing, 1 + swing])
    assert earned_by_last_boat(swings).mean() == pytest.approx(noisy, abs=250)


@pytest.mark.parametrize(("cost", "escapement"), [(DEAR, 3.9), (CHEAP, 1.5)])
def test_the_example_by_hand_is_the_whole_model_when_the_catch_leaves_no_trace(cost, escapement):
    rest = certain(Model(capital_cost=cost, productivity=1e6)).quasi_equilibrium()
    assert rest.escapement == pytest.approx(escapement, abs=0.05)


def test_the_target_escapement_rises_with_the_fleet_only_because_boats_last():
    rent = DEAR * (1 - PRAWNS.discount_factor * (1 - PRAWNS.depreciation))
    owned, hired = (
        best(model).target_escapement(np.array([0.0, 8, 16]))
        for model in (PRAWNS, Model(depreciation=1, capital_cost=rent))
    )
    assert np.diff(owned).min() > 0.1
    assert np.ptp(hired) < 0.01


def test_the_share_of_a_boats_full_cost_that_is_its_price():
    years = np.arange(500)
    seasons = PRAWNS.discount_factor ** (years + 1) @ (1 - PRAWNS.depreciation) ** years
    running = seasons * PRAWNS.effort_cost * PRAWNS.season_length
    assert [round(100 * cost / (cost + running)) for cost in (DEAR, CHEAP)] == [75, 34]


def test_there_is_no_downside_if_boats_can_be_sold_or_a_poor_year_leaves_no_trace():
    rent = DEAR * (1 - PRAWNS.discount_factor * (1 - PRAWNS.depreciation))
    assert added_boats(PRAWNS, 4.3) < -0.3
    for model in (Model(depreciation=1, capital_cost=rent), Model(productivity=1e6)):
        assert added_boats(model, 4.3) > -0.02


def test_noise_adds_more_cheap_boats_to_the_faster_stock_but_not_always_a_larger_share():
    slow, escapements = TABLED.replace(productivity=3.82), np.array([4.5, 7, 10])
    assert added_boats(TABLED, escapements) == pytest.approx(3.5, abs=0.6)
    assert added_boats(slow, escapements) == pytest.approx(1, abs=0.45)
    assert added_share(slow, 4.5) > added_share(TABLED, 4.5)
    assert best(slow).target_capacity(2.8) == 0 < best(slow).target_capacity(3.3)


def test_the_range_of_the_prawns_shocks():
    sd = PRAWNS.noise_sd
    shocks = np.random.default_rng(0).lognormal(-(sd**2) / 2, sd, 100_000)
    assert np.quantile(shocks, [0.05, 0.95]).round(1).tolist() == [0.3, 2.2]


@pytest.mark.parametrize("seed", [0, 1])
def test_noise_halves_a_stock_of_whales_that_is_never_hunted(seed):
    generator, sd = np.random.default_rng(seed), WHALES.noise_sd
    stock = np.full(10_000, WHALES.unfished_stock)
    for _ in range(1000):
        stock = WHALES.mean_recruitment(stock) * generator.lognormal(-(sd**2) / 2, sd, stock.size)
    assert stock.mean() / WHALES.unfished_stock == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("sd", [0.1, 0.15, 0.2])
def test_unhunted_whales_settle_where_their_growth_makes_up_for_half_the_variance(sd):
    generator = np.random.default_rng(2)
    stock = np.full(10_000, WHALES.unfished_stock)
    for _ in range(1000):
        stock = WHALES.mean_recruitment(stock) * generator.lognormal(-(sd**2) / 2, sd, stock.size)
    growth = np.log(WHALES.mean_recruitment(stock) / stock).mean()
    assert growth == pytest.approx(sd**2 / 2, rel=0.05)
    assert stock.mean() / WHALES.unfished_stock == pytest.approx(1 - sd**2 / 2 / 0.04, abs=0.05)


@pytest.mark.parametrize("productivity", [14, 42])
def test_the_last_boat_expects_to_gain_less_after_good_luck_than_it_loses_after_bad(productivity):
    model = Model(productivity=productivity)
    policy, sd = best(model), model.noise_sd
    rest, power = policy.quasi_equilibrium(), model.catchability * model.season_length
    shocks = np.random.default_rng(0).lognormal(-(sd**2) / 2, sd, 100_000)

    def expected_earnings(escapement):
        fleet = max(policy.target_capacity(escapement), (1 - model.depreciation) * rest.capacity)
        left = model.mean_recruitment(escapement) * shocks * np.exp(-power * fleet)
        return np.maximum(
            model.price * power * left - model.effort_cost * model.season_length, 0
        ).mean()

    poor, usual, good = (expected_earnings(luck * rest.escapement) for luck in (0.25, 1, 1.75))
    assert 0 < good - usual < (usual - poor) / 4
    assert poor < DEAR * (1 / model.discount_factor - 1 + model.depreciation)


def test_noise_raises_the_least_stock_of_whales_at_which_catchers_are_built():
    herd = np.linspace(50, 200, 151)
    calm, noisy = (
        herd[np.argmax(policy.target_capacity(herd) > 0)]
        for policy in (certain(WHALES), best(WHALES))
    )
    assert 50 < calm < noisy - 15


def test_the_target_escapement_is_the_same_for_every_fleet_that_she_would_add_to():
    policy = best(PRAWNS)
    target = policy.target_escapement(0.0)
    wanted = policy.target_capacity(target)
    assert wanted > 1
    assert policy.target_escapement(np.linspace(0, wanted, 5)) == pytest.approx(target, rel=0.01)
    assert policy.target_escapement(4 * wanted) > 1.1 * target
