"""What the lesson on Hilborn (1975) finds."""

from functools import cache

import numpy as np
import pytest

from fishcore.models.mixed_stocks import (
    Model,
    best_above_floor,
    best_fixed_escapement,
    best_fixed_rate,
    equilibrium,
    fixed_escapement,
    simulate,
    solve,
)
from fishcore.papers import load_paper

KEY = "hilborn1975"
TABLE = load_paper(KEY).tables["table01"].rows
CASES = 1, 2, 3, 4, 5
NOISES = 0.1, 0.3, 0.6
SHARES = np.linspace(0.02, 0.98, 49)


def case(number, **changes):
    row = TABLE[str(number)]
    return Model(productivity=row[::2], replacement=row[1::2], **changes)


@cache
def optimal(model, levels=50):
    return solve(model, levels=levels).harvest_rate


@cache
def best_escapement(model):
    return fixed_escapement(best_fixed_escapement(model, years=120, paths=30, seed=1))


@cache
def played(model, policy, years=200, paths=100):
    return simulate(model, policy, years=years, paths=paths, seed=2)


def gain(model, policy, rival, **length):
    ours, theirs = (played(model, rule, **length).scores.mean() for rule in (policy, rival))
    return ours / theirs - 1


def gain_from_the_mix(model):
    return gain(model, optimal(model), best_escapement(model))


def keeps_stock_1(model, policy):
    early, late = played(model, policy, 600, 30).history[200:, 0].reshape(2, -1).mean(axis=1)
    return late > max(0.8 * early, 1e-3)


def runs_of(shares, total):
    return total * np.column_stack([shares, 1 - np.asarray(shares)])


def target(model, shares, levels=50):
    """The optimal total escapement at these shares of stock 1."""
    return 1.5 * (1 - optimal(model, levels)(runs_of(shares, 1.5)))


def against_paulik(model, shares):
    return target(model, shares) / equilibrium(model).escapement


def extra_rate(model, runs):
    return optimal(model)(runs) - fixed_escapement(equilibrium(model).escapement)(runs)


def test_the_best_steady_rate_keeps_both_stocks_until_the_strong_one_is_as_large():
    assert (equilibrium(case(3)).runs > 0).all()
    first, second = equilibrium(case(2), keep_all=True), equilibrium(case(2))
    assert first.harvest_rate < 1 - np.exp(-1) - 0.05 < second.harvest_rate
    assert second.average_yield > first.average_yield
    assert second.runs[0] == 0


@pytest.mark.parametrize("number", CASES)
def test_the_largest_yield_wipes_out_stock_1_in_cases_2_and_4_only(number):
    model, kept = case(number), number not in (2, 4)
    assert (equilibrium(model).harvest_rate < 1 - np.exp(-model.productivity[0])) == kept
    assert keeps_stock_1(model, optimal(model)) == kept
    assert keeps_stock_1(model, best_escapement(model)) == kept


def test_the_optimal_escapement_depends_on_the_mix_and_not_on_the_size_of_the_run():
    left = [size * (1 - optimal(case(3))(runs_of(SHARES, size))) for size in (1, 2, 3)]
    assert np.ptp(left, axis=0).max() < 0.01
    assert np.ptp(left, axis=1).min() > 0.1
    assert not optimal(case(3))(runs_of(SHARES, 0.45)).any()


def test_the_count_of_sequences_has_the_digits_stated():
    assert len(str((30 * 10) ** 20)) == 50


def test_case_3_is_fished_more_gently_with_stock_1_scarce_and_harder_with_stock_2_scarce():
    model = case(3)
    assert against_paulik(model, np.linspace(0.4, 0.6, 9)) == pytest.approx(1, abs=0.025)
    assert against_paulik(model, np.linspace(0.01, 0.25, 25)).min() > 1.03
    assert against_paulik(model, np.linspace(0.7, 0.85, 4)).min() > 1.03
    foot = [[x, y] for x in np.linspace(0.6, 2, 8) for y in (0.001, 0.01, 0.03)]
    assert extra_rate(model, foot).min() > 0.02
    assert extra_rate(model, [0.6, 0.01]) > 0.1


def test_isoclines_leave_the_lines_when_productivity_differs_or_a_large_stock_is_scarce():
    assert against_paulik(case(1), SHARES) == pytest.approx(1, abs=0.1)
    assert against_paulik(case(5), SHARES[SHARES < 0.89]) == pytest.approx(1, abs=0.1)
    assert against_paulik(case(5), [0.95, 0.98]).min() > 1.15
    for number in (2, 4):
        assert against_paulik(case(number), SHARES).min() > 1
        assert against_paulik(case(number), np.linspace(0.4, 0.75, 8)).min() > 1.5


def test_the_ripple_of_case_4_keeps_its_place_and_height_on_a_finer_grid():
    shares = 1 - np.array([0.0035, 0.012, 0.035, 0.11, 0.3])
    coarse, fine = (target(case(4), shares, levels) for levels in (60, 180))
    assert (np.diff(fine) * [-1, 1, -1, 1]).min() > 0.025
    assert coarse == pytest.approx(fine, abs=0.015)


def test_the_rate_jumps_when_a_stock_worth_keeping_is_gone():
    *scarce, gone = optimal(case(3), 100)([[run, 1.5] for run in (0.03, 0.01, 0.001, 0)])
    assert np.ptp(scarce) < 0.02
    assert gone - max(scarce) > 0.25


def test_fixed_escapement_beats_a_fixed_rate_by_more_as_noise_grows():
    def gains(noise):
        models = [case(number, noise_sd=noise) for number in CASES]
        rates = [best_fixed_rate(model, years=120, paths=30, seed=1) for model in models]
        return [gain(m, best_escapement(m), rate) for m, rate in zip(models, rates, strict=True)]

    assert all(0.01 < found < 0.03 for found in gains(0.3))
    assert round(100 * max(gains(0.6))) == 11


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("number", CASES)
def test_watching_the_mix_adds_under_a_thousandth_to_the_long_run_catch(number, noise):
    assert -1e-4 < gain_from_the_mix(case(number, noise_sd=noise)) < 1e-3


def test_fishing_the_stocks_apart_adds_a_hundred_times_what_watching_the_mix_does():
    model = case(3)
    apart = sum(solve(model.only([stock])).average_yield for stock in (0, 1))
    separating = apart / solve(model, levels=50).average_yield - 1
    assert separating > 0.3 > 100 * gain_from_the_mix(model)


def test_a_hedge_keeps_stock_1_and_does_no_better_than_a_fixed_escapement():
    truths = weak, strong = [case(3).replace(productivity=(alpha, 2.2)) for alpha in (0.6, 1.4)]
    hedge = solve(case(3), levels=50, beliefs=[(0.5, weak), (0.5, strong)]).harvest_rate
    for truth in truths:
        assert not keeps_stock_1(truth, optimal(weak))
        assert keeps_stock_1(truth, optimal(strong))
        assert keeps_stock_1(truth, hedge)
    assert 0.45 < -gain(strong, optimal(weak), optimal(strong)) < 0.5
    assert 0.25 < -gain(weak, optimal(strong), optimal(weak)) < 0.3
    hedged, fixed = (
        sum(played(truth, policy).scores.mean() for truth in truths)
        for policy in (hedge, fixed_escapement(0.55))
    )
    assert fixed == pytest.approx(hedged, rel=1e-3)


@cache
def most_caught(number, seed):
    return simulate(
        case(number), solve(case(number), levels=60).harvest_rate, seed=seed
    ).scores.mean()


@pytest.mark.parametrize("seed", [0, 7])
def test_the_cost_of_a_floor_and_the_selectivity_that_makes_it_up(seed):
    def kept(number, selectivity=0):
        rule = best_above_floor(case(number), selectivity=selectivity, seed=seed)
        assert rule.safe and rule.risks.max() < 0.06
        return rule.score / most_caught(number, seed)

    assert [kept(number) for number in (3, 2, 4)] == pytest.approx([1, 0.91, 0.79], abs=0.007)
    assert kept(2, 0.07) < 1 < kept(2, 0.09)
    assert kept(4, 0.18) < 1 < kept(4, 0.21)


def test_the_same_total_escapement_brings_back_more_from_an_even_mix():
    runs = case(3).next_run([[0.3, 0.3], [0.06, 0.54], [0.5, 0]])
    assert runs.round(2).tolist() == [[0.6, 0.52], [0.15, 0.25], [0.82, 0]]


@pytest.mark.parametrize(
    ("number", "rate", "total"), [(3, 0.5, 0.58), (3, 0.7, 0.42), (2, 0.5, 0.99), (2, 0.75, 1.11)]
)
def test_the_steady_yields_by_hand_agree_with_a_simulation(number, rate, total):
    result = simulate(case(number, noise_sd=0), rate, years=300, paths=2)
    assert rate * result.history[-1].sum() == pytest.approx(total, abs=0.005)


@pytest.mark.parametrize(("alpha", "size"), [(1, 1), (2.2, 0.4), (0.3, 500)])
def test_the_best_rate_of_one_stock_is_alpha_s_over_b(alpha, size):
    best = equilibrium(Model(productivity=[alpha], replacement=[size]))
    assert best.harvest_rate == pytest.approx(alpha * best.escapement / size, rel=1e-5)
    assert alpha != 1 or round(best.harvest_rate, 3) == 0.433


def test_the_target_rises_on_both_sides_of_the_usual_mix_unlike_that_of_two_years():
    scarce, usual, common, nearly_alone = target(case(3), [0.1, 0.53, 0.78, 0.98])
    assert min(scarce, common) > 1.04 * usual > 1.1 * nearly_alone
    totals = np.linspace(0, 1.2, 241)
    peaks = [
        totals[np.argmax(case(3).next_run(np.outer(totals, [w, 1 - w])).sum(axis=1) - totals)]
        for w in (0.1, 0.5, 0.8)
    ]
    assert peaks[:2] == pytest.approx([0.16, 0.35], abs=0.005)
    assert peaks[0] < scarce / 2 and peaks[1] < usual / 1.5
    alone = solve(case(3).only([0]))
    alone_target = 3 * (1 - alone.harvest_rate(3.0))
    assert abs(nearly_alone - alone_target) < abs(common - alone_target) / 2
    assert peaks[2] == pytest.approx(common, rel=0.06)  # Two years already explain this hump.


@pytest.mark.parametrize("number", [2, 4])
def test_the_doomed_stock_goes_in_twenty_years_and_sooner_under_pauliks_escapement(number):
    model = case(number)
    ours, pauliks = (
        played(model, policy).history[:, 0] / model.replacement[0]
        for policy in (optimal(model), fixed_escapement(equilibrium(model).escapement))
    )
    assert ours[20] < 0.01 < ours[8]
    assert (ours[1:10] > pauliks[1:10]).all()


def test_the_shadow_prices_are_the_catch_that_one_more_fish_brings():
    model = case(3, noise_sd=0)
    rest = equilibrium(model)

    def total_catch(runs):
        total = 0
        for _ in range(100):
            rate = 1 - rest.escapement / runs.sum()
            total, runs = total + rate * runs.sum(), model.next_run((1 - rate) * runs)
        return total

    extra = [total_catch(rest.runs + fish) - total_catch(rest.runs) for fish in 1e-5 * np.eye(2)]
    assert np.round(np.array(extra) / 1e-5, 1).tolist() == [1.6, 0.3]
    assert (1 - rest.harvest_rate) * rest.runs[1] > model.replacement[1] / model.productivity[1]
