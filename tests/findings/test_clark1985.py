from functools import cache, partial

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr

from fishcore.models import cohort, new_fishery
from fishcore.models.new_fishery import expected_return
from fishcore.papers import load_paper

solve = cache(partial(new_fishery.solve, nodes=41))

CONSTANTS = load_paper("clark1985").constants
PRAWNS = new_fishery.Model()
HASTY = PRAWNS.replace(years_observed=1, years_to_update=1)
MARGINAL = HASTY.replace(capacity_cost=5e7)
CUSHING = PRAWNS.replace(stock_exponent=0.222)
SCHAEFER = cohort.Model()
SCHOOL = cohort.Model(schooling=True, first_capture_age=1)
CORNER = cohort.threshold_mortality(SCHAEFER)
EDGE = 383_320.0  # The largest yearly catch that the school without noise bears for 20 years.
MORTALITIES = np.sort(np.r_[0, np.geomspace(0.01, 0.14, 35), np.linspace(0.15, 0.6, 46), CORNER])
CATCHES = np.sort(np.r_[np.linspace(0, 4e5, 21), EDGE, np.linspace(4.5e5, 1.2e6, 16)])
COST_SHARES = np.arange(2, 91) / 100


def best_return(model, updating):
    best = solve(model)
    fleet = best.with_updating if updating else best.without_updating
    return expected_return(model, fleet, updating=updating, nodes=41)


def best_guess_loss(model, against_updating=False):
    earned = expected_return(model, solve(model).deterministic, updating=False)
    return 1 - earned / best_return(model, against_updating)


def capacities(model):
    return CATCHES if model.schooling else MORTALITIES


@cache
def revenue(model, only=None, seed=0):
    return cohort.gross_value(model, capacities(model), only=only, seed=seed, paths=2000)


def certain(model):
    return model.replace(noise_sd=0)


@cache
def break_even(model):
    return cohort.gross_value(certain(model), 1e-6) / 1e-6


def net(model, share, only=None, seed=0):
    return revenue(model, only, seed) - share * break_even(model) * capacities(model)


def best_fleet(model, share, only=None, seed=0):
    return capacities(model)[net(model, share, only, seed).argmax()]


def cohort_loss(model, share, only=None, seed=0):
    earned = net(model, share, only, seed)
    return 1 - earned[net(certain(model), share).argmax()] / earned.max()


@cache
def two_stage(model, seed):
    sizes = np.linspace(0, 6.5e5, 14) if model.schooling else np.linspace(0.025, 0.375, 15)
    return cohort.second_decision(model, sizes, 3, paths=3000, seed=seed)


def second_decision(model, share, seed):
    choice = two_stage(model, seed).best(share * break_even(model))
    return choice.with_updating, choice.without_updating, choice.gain.mean / choice.net_value


@pytest.mark.parametrize("model", [PRAWNS, HASTY, MARGINAL, CUSHING])
def test_doubt_raises_the_fleet_and_learning_lowers_it(model):
    best = solve(model)
    assert best.deterministic < best.without_updating
    assert best.with_updating < best.without_updating


def test_the_first_fleet():
    assert solve(PRAWNS).with_updating == approx(1.063, abs=5e-4)


def test_the_herring_curves_differ_by_less_than_the_scatter():
    smooth, bent, data = (CONSTANTS["herring"][k] for k in ("shepherd", "threshold", "data"))
    spawners = np.r_[np.linspace(1, data["largest_spawners"], 500), bent["threshold"]]
    shepherd = smooth["slope"] * spawners / (1 + (spawners / smooth["bend"]) ** smooth["power"])
    gap = np.abs(np.log(shepherd / bent["plateau"] / np.minimum(spawners / bent["threshold"], 1)))
    scatter = min(smooth["error"], bent["error"])
    assert gap.max() < scatter
    assert gap.mean() < scatter / 3


def test_the_gap_depends_on_neither_cost_nor_estimate():
    base = solve(PRAWNS)
    for factor in (0.01, 0.25, 2, 2.8):
        dearer = solve(PRAWNS.replace(capacity_cost=factor * PRAWNS.capacity_cost))
        poorer = solve(PRAWNS.replace(log_mean=PRAWNS.log_mean - np.log(factor)))
        for best in (dearer, poorer):
            assert best.with_updating == approx(base.with_updating - np.log(factor))
            assert best.without_updating == approx(base.without_updating - np.log(factor))


def test_one_lucky_survey_overbuilds():
    lucky = solve(HASTY.replace(log_mean=np.log(max(CONSTANTS["prawn_recruitments"]))))
    assert solve(PRAWNS).without_updating < lucky.with_updating < lucky.without_updating


@pytest.mark.parametrize("model", [PRAWNS, MARGINAL])
def test_noise_first_lowers_the_first_fleet_and_then_raises_it(model):
    def excess(sd):
        best = solve(model.replace(noise_sd=sd, log_mean=np.log(model.unfished_stock) - sd**2 / 2))
        return best.with_updating - best.deterministic

    assert max(map(excess, np.linspace(0.15, 0.85, 8))) < 0
    assert 0 < excess(1.2) < excess(1.5) < excess(2)


def test_noise_only_lowers_the_first_fleet_if_it_leaves_her_expectation_alone():
    models = [PRAWNS.replace(noise_sd=sd, log_mean=16 - sd**2 * 2 / 3) for sd in (0.2, 0.6, 1, 2)]
    assert np.ptp([solve(model).without_updating for model in models]) < 1e-6
    assert np.diff([solve(model).with_updating for model in models]).max() < 0


def test_dependence_on_spawners_cuts_the_fleet_by_over_two_fifths():
    simple, thinned = solve(PRAWNS), solve(CUSHING)
    for manager in ("with_updating", "without_updating", "deterministic"):
        assert 0.5 < getattr(thinned, manager) / getattr(simple, manager) < 0.6
    cut = simple.with_updating - thinned.with_updating
    assert cut > 5 * max(s.without_updating - s.with_updating for s in (simple, thinned))


def test_revenue_without_noise_peaks_at_the_threshold():
    rises = np.diff(revenue(certain(SCHAEFER))) > 0
    assert np.array_equal(rises, MORTALITIES[1:] <= CORNER)


@pytest.mark.parametrize("seed", [0, 1])
def test_noise_lowers_rounds_and_moves_the_peak(seed):
    def bend(curve):
        peak = MORTALITIES[curve.argmax()]
        return curve.max() - np.interp([peak - 0.05, peak + 0.05], MORTALITIES, curve).mean()

    noisy, sure = revenue(SCHAEFER, None, seed), revenue(certain(SCHAEFER))
    assert noisy.max() < 0.9 * sure.max()
    assert bend(noisy) < bend(sure) / 2
    assert MORTALITIES[noisy.argmax()] < CORNER - 0.05


@pytest.mark.parametrize("seed", [0, 1])
def test_the_noisy_schooling_curve_is_flat(seed):
    curve = revenue(SCHOOL, None, seed)
    assert curve[CATCHES >= 6e5].min() > 0.95 * curve.max()
    assert cohort.gross_value(SCHOOL, 1e8, seed=seed) > 0.85 * curve.max()


@pytest.mark.parametrize("share", [0, 0.02, 0.05])
def test_doubt_enlarges_a_cheap_fleet_for_a_school(share):
    noise, doubt, both = (
        best_fleet(SCHOOL, share, only) - EDGE for only in ("noise", "doubt", None)
    )
    assert both > 0
    assert doubt > max(noise, both / 3)


def test_a_best_guess_fishes_a_school_at_the_edge():
    sure, lasts = revenue(certain(SCHOOL)), CATCHES <= EDGE
    assert sure[lasts] == approx(break_even(SCHOOL) * CATCHES[lasts])
    assert cohort.gross_value(certain(SCHOOL), 1.001 * EDGE) < sure.max()
    assert {best_fleet(certain(SCHOOL), s) for s in [0, *COST_SHARES, 0.99]} == {EDGE}


def test_a_dear_fleet_loses_most_on_a_school():
    for share in COST_SHARES[COST_SHARES >= 0.3]:
        assert cohort_loss(SCHOOL, share) > 5 * cohort_loss(SCHAEFER, share)
    assert cohort_loss(SCHOOL, 0.7) > best_guess_loss(MARGINAL, against_updating=True)


def test_noise_matters_to_a_schaefer_fleet_only_near_the_threshold():
    losses = np.array([cohort_loss(SCHAEFER, share, "noise") for share in COST_SHARES])
    fleets = np.array([best_fleet(certain(SCHAEFER), share) for share in COST_SHARES])
    assert losses.max() > 0.1
    assert losses[fleets < CORNER / 2].max() < 0.03
    assert losses[COST_SHARES >= 0.5].max() < 0.01


def test_what_a_best_guess_loses_on_a_school():
    fleets = np.array([1.8e5, 1.9e5, 2e5, EDGE])
    gross = cohort.gross_value(SCHOOL, fleets, paths=60_000)
    at_half = gross - 0.5 * break_even(SCHOOL) * fleets
    assert at_half.argmax() == 1
    assert 1 - at_half[-1] / at_half.max() == approx(0.66, abs=0.01)
    assert 0.545 < gross[-1] / EDGE / break_even(SCHOOL) < 0.56


def test_what_a_best_guess_loses_on_prawns():
    assert best_guess_loss(PRAWNS) == approx(0.002, abs=5e-4)
    assert best_guess_loss(PRAWNS, against_updating=True) == approx(0.01, abs=5e-4)


def test_where_a_best_guess_is_within_five_percent_of_the_best_single_decision():
    shares = np.arange(0.1, 1, 0.2)
    for model in (PRAWNS, CUSHING):
        dearest = expected_return(model, 1e-6, updating=False) / 1e-6 + model.capacity_cost
        losses = [best_guess_loss(model.replace(capacity_cost=s * dearest)) for s in shares]
        assert np.mean(np.less(losses, 0.05)) >= 0.8
    assert np.mean([cohort_loss(SCHAEFER, share) < 0.05 for share in COST_SHARES]) > 0.8
    assert np.median([cohort_loss(SCHOOL, share) for share in COST_SHARES]) > 0.25
    assert best_guess_loss(MARGINAL) > 0.1


@pytest.mark.parametrize("seed", [0, 2])
def test_a_second_decision_adds_little_to_a_schaefer_fleet_unless_boats_are_dear(seed):
    for share in (0.05, 0.15, 0.29):
        first, single, gain = second_decision(SCHAEFER, share, seed)
        assert first <= single
        assert gain < 0.04
    assert second_decision(SCHAEFER, 0.5, seed)[2] > 0.09


def test_the_total_after_three_more_years():
    revised = new_fishery.update(PRAWNS, [9e6, 14e6, 11e6]).replace(horizon=17)
    first, added = solve(PRAWNS).with_updating, np.linspace(0, 1, 1001)
    recruits = np.exp((15.67 * 3 + np.log(9e6 * 14e6 * 11e6)) / 6 + 0.58**2 / 2 * (1 + 1 / 6))
    sales = recruits * np.sum(0.91 ** np.arange(1, 18)) * -np.expm1(-first - added)
    best = added[np.argmax(sales - PRAWNS.capacity_cost * added)]
    assert first + best - 1.06 == approx(0.27, abs=0.005)
    assert first + best == approx(solve(revised).without_updating, abs=1e-3)


def test_a_wider_mesh_softens_an_oversized_fleet():
    fleets, kept, lost_to_recruitment = np.r_[np.linspace(0.2, 0.5, 7), 1], {}, {}
    for age in (2, 3, 4, 5):
        model = SCHAEFER.replace(first_capture_age=age)
        gross = cohort.gross_value(model, fleets, paths=2000)
        unharmed = cohort.gross_value(model.replace(threshold=1e-9), 1.0, paths=2000)
        kept[age] = (gross[-1] - 4e6) / np.max(gross - 4e6 * fleets)
        lost_to_recruitment[age] = 1 - gross[-1] / unharmed
    assert 2 * max(kept[2], kept[3]) < kept[4] < kept[5] < 2 / 3
    assert list(lost_to_recruitment.values()) == approx([0.53, 0.47, 0.27, 0.12], abs=0.01)


def test_survey_error_raises_the_fleet_only_through_the_belief():
    rise = solve(PRAWNS.replace(observation_sd=0.5)).without_updating
    rise -= solve(PRAWNS).without_updating
    assert rise == approx(0.5**2 / 2 / PRAWNS.years_observed)


@pytest.mark.parametrize("first", [0, 0.5, 1.05, 2])
def test_the_repaired_equation_26_is_the_integral_over_the_news(first):
    cost, s = PRAWNS.capacity_cost, 0.58 * (1 / 3 - 1 / 6) ** 0.5
    whole = np.sum(0.91 ** np.arange(1, 18)) * np.exp(15.67 + 0.58**2 / 2 * (1 + 1 / 3))
    news = np.linspace(-8, 8, 4001)
    sales = whole * np.exp(s * news - s**2 / 2)
    total = np.maximum(np.log(sales / cost), first)
    returns = sales * -np.expm1(-total) - cost * (total - first)
    integral = np.average(returns, weights=np.exp(-(news**2) / 2))
    d = (first - np.log(whole / cost)) / s + s / 2
    bought = ndtr(-d) + s * (np.exp(-(d**2) / 2) / np.sqrt(2 * np.pi) - d * ndtr(-d))
    assert whole * (1 - np.exp(-first) * ndtr(d - s)) - cost * bought == approx(integral)
    assert new_fishery.later_return(PRAWNS, first) == approx(integral)


def lost_to_a_wrong_prior(model, sureness=1, cut=0):
    """The percentages lost by an estimate of half the right one, the right one, and twice it."""
    trusted = model.replace(years_observed=sureness * model.years_observed)
    beliefs = [trusted.replace(log_mean=model.log_mean + np.log(times)) for times in (0.5, 1, 2)]
    earned = [expected_return(model, (1 - cut) * solve(b).with_updating, belief=b) for b in beliefs]
    return 100 * (1 - np.array(earned) / best_return(model, True))


def test_what_a_wrong_prior_costs_and_what_a_smaller_fleet_saves():
    assert lost_to_a_wrong_prior(PRAWNS).round().tolist() == [18, 0, 17]
    assert lost_to_a_wrong_prior(PRAWNS, sureness=4) == approx([29, 0.5, 18], rel=0.03)
    assert lost_to_a_wrong_prior(PRAWNS, cut=0.25).round().tolist() == [22, 2, 4]
    assert lost_to_a_wrong_prior(MARGINAL).round().tolist() == [24, 0, 77]
    assert lost_to_a_wrong_prior(MARGINAL, sureness=4)[1].round() == 15
    assert lost_to_a_wrong_prior(MARGINAL, cut=0.25)[2].round() == 47


@pytest.mark.parametrize(("stock", "fleet"), [(4e6, 0.44), (8e6, 1.14), (12e6, 1.54)])
def test_the_fleet_for_a_known_stock(stock, fleet):
    known = PRAWNS.replace(noise_sd=0, log_mean=np.log(stock))
    assert round(solve(known).deterministic, 2) == fleet


def test_updating_repairs_only_a_small_fleet_and_a_small_error_costs_little():
    twice, once = (expected_return(PRAWNS, [0.2, 2], updating=can) for can in (True, False))
    assert twice[0] > 2 * once[0]
    assert twice[1] == approx(once[1], rel=1e-3)
    fleet = solve(PRAWNS).without_updating
    most, less = expected_return(PRAWNS, [fleet, fleet + 0.06], updating=False)
    assert most - less == approx(39_000, abs=500)


def test_a_low_estimate_costs_most_before_the_update_unless_she_is_too_sure():
    def losses(sureness):
        """With a correct belief at the update, and what the faulty one adds to that."""
        low = PRAWNS.replace(log_mean=PRAWNS.log_mean - np.log(2), years_observed=3 * sureness)
        fleet, best = solve(low).with_updating, best_return(PRAWNS, True)
        corrected, faulty = (expected_return(PRAWNS, fleet, belief=b) for b in (PRAWNS, low))
        return 1 - corrected / best, (corrected - faulty) / best

    (early, late), (_, late_if_too_sure) = losses(1), losses(4)
    assert early > 2 * late > 0
    assert late_if_too_sure > 3 * late


def test_uncertainty_cuts_a_schaefer_fleet_at_low_costs_and_a_schooling_one_at_high_costs():
    def cuts(model):
        return np.array([best_fleet(certain(model), s) - best_fleet(model, s) for s in COST_SHARES])

    assert cuts(SCHAEFER)[COST_SHARES < 0.2].min() > 0
    assert cuts(SCHAEFER)[COST_SHARES > 0.5] == approx(0, abs=0.011)
    assert cuts(SCHAEFER).min() > -0.011  # One step of the grid.
    assert cuts(SCHOOL)[COST_SHARES >= 0.2].min() > 0


def test_the_apparent_average_and_the_recruitment_that_a_doubter_expects():
    generator = np.random.default_rng(0)
    noise = generator.normal(PRAWNS.log_mean, PRAWNS.noise_sd, 2_000_000)
    doubt = generator.normal(0, PRAWNS.prior_variance() ** 0.5, noise.size)
    assert [np.exp(logs).mean().round(-5) for logs in (noise, noise + doubt)] == [7.6e6, 8e6]
