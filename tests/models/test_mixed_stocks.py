import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from fishcore.errors import InputError
from fishcore.models import mixed_stocks
from fishcore.models.mixed_stocks import (
    Model,
    _bellman,
    _grid,
    equilibrium,
    fixed_escapement,
    simulate,
    solve,
)
from fishcore.models.mixed_stocks._grid import Grid
from fishcore.models.mixed_stocks._model import noise_table, recruits

WEAK_STOCK_DIES = Model(replacement=(1, 1))
THREE = Model(productivity=(1, 1.6, 2.2), replacement=(1, 0.7, 0.4))


@pytest.mark.parametrize("factor", [1, 0.8])
def test_one_stock_without_noise_meets_the_golden_rule(factor):
    target = brentq(lambda s: factor * np.exp(1.8 * (1 - s)) * (1 - 1.8 * s) - 1, 0, 1)
    steady = target * np.expm1(1.8 * (1 - target))
    found = solve(Model(productivity=1.8, replacement=1, noise_sd=0, discount_factor=factor))
    assert found.average_yield == pytest.approx(steady, rel=3e-3)
    runs = np.array([0.1, 0.6, 1.2, 50])
    assert found.harvest_rate(runs) == pytest.approx(np.maximum(1 - target / runs, 0), abs=5e-3)
    if factor < 1:
        assert found.value(9) == pytest.approx(
            9 - target + factor * steady / (1 - factor), rel=1e-3
        )


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt", "schaefer"])
def test_equilibrium_is_where_the_best_fixed_rate_leads(curve):
    m = Model(recruitment_curve=curve, noise_sd=0)
    steady = equilibrium(m)
    assert simulate(m, steady.harvest_rate, paths=2).run == pytest.approx(steady.runs, abs=1e-6)
    assert mixed_stocks.best_fixed_rate(m, paths=2) == pytest.approx(steady.harvest_rate, abs=3e-3)
    assert mixed_stocks.best_fixed_escapement(m, paths=2) == pytest.approx(
        steady.escapement, rel=0.01
    )
    assert solve(m).average_yield == pytest.approx(steady.average_yield, rel=3e-3)


def test_equilibrium_has_a_lower_peak_that_keeps_both_stocks():
    best, both = equilibrium(WEAK_STOCK_DIES), equilibrium(WEAK_STOCK_DIES, keep_all=True)
    assert best.runs[0] == 0 < both.runs[0]
    assert both.average_yield < best.average_yield


@pytest.mark.parametrize("dense_above", [0, 2], ids=["dense", "sparse"])
@pytest.mark.parametrize("shared", [False, True])
def test_stock_by_stock_expectation_equals_brute_force(monkeypatch, shared, dense_above):
    monkeypatch.setattr("fishcore.numerics.interpolation._DENSE_ABOVE", dense_above)
    m = THREE.replace(shared_noise=shared, outcomes=3)
    grid, generator = Grid([(1.0, m)], 5, 6), np.random.default_rng(0)
    values, policy = generator.random(grid.shape), generator.integers(6, size=grid.shape)
    draws = [[k] * 3 for k in range(3)] if shared else list(itertools.product(range(3), repeat=3))
    noise, expected = noise_table(m)[np.array(draws), range(3)], np.zeros(grid.shape)
    for state in np.ndindex(grid.shape):
        for runs in recruits(m, grid.survival[policy[state]] * grid.states[state], noise):
            table = values
            for stock, run in enumerate(runs):
                at, weights = grid.stencil(stock, np.array(run))
                table = np.tensordot(weights, table[at], 1)
            expected[state] += table / len(draws)
    transition = _grid.Transition(grid)
    assert transition.expectation_under(policy)(values) == pytest.approx(expected)
    by_rate = [means for *_, means in transition.expectations(values)]
    assert np.choose(policy, by_rate) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "m",
    [
        Model(),
        WEAK_STOCK_DIES,
        Model(noise_sd=(0.3, 0.6), noise_form="lognormal"),
        Model(productivity=(0.2, 0.4), replacement=(3e6, 5e4), noise_sd=0.1),
        Model(discount_factor=0.9),
    ],
)
def test_yield_holds_on_a_finer_grid_and_off_the_grid(m):
    found = solve(m)
    assert found.average_yield == pytest.approx(
        solve(m, levels=200, rates=96).average_yield, rel=3e-3
    )
    played = simulate(m, found.harvest_rate, paths=1000)
    assert found.average_yield == pytest.approx(played.average_yield.mean, rel=6e-3)
    rival = simulate(m, fixed_escapement(mixed_stocks.best_fixed_escapement(m)), paths=1000)
    assert played.scores.mean() > 0.9998 * rival.scores.mean()
    if m.discount_factor < 1:
        assert found.value(m.replacement) == pytest.approx(played.scores.mean(), rel=3e-3)


def test_a_dying_stock_gives_no_free_fish_even_on_the_papers_grid():
    alone = solve(WEAK_STOCK_DIES.only([1])).average_yield
    assert solve(WEAK_STOCK_DIES, levels=20, rates=18).average_yield == pytest.approx(
        alone, rel=5e-3
    )


def test_an_extinct_stock_is_not_waited_for():
    found, alone = solve(Model(), levels=40), solve(Model().only([1]))
    assert found.harvest_rate([[0, 0.6], [0, 0]]).tolist() == [alone.harvest_rate(0.6), 0]
    assert found.harvest_rate([0.01, 0.6]) < alone.harvest_rate(0.6) - 0.3


@given(st.floats(1e-6, 1e9), st.floats(0.5, 3), st.floats(0.1, 3))
def test_units_and_the_order_of_stocks_change_nothing(unit, alpha, size):
    one = solve(Model(productivity=(1.5, alpha), replacement=(1, size)), levels=20)
    other = solve(Model(productivity=(alpha, 1.5), replacement=(size * unit, unit)), levels=20)
    assert other.average_yield == pytest.approx(unit * one.average_yield, rel=1e-5)
    assert other.harvest_rate([2 * unit, unit]) == pytest.approx(one.harvest_rate([1, 2]), abs=1e-3)


def treat_as_large(monkeypatch):
    monkeypatch.setattr(_bellman, "_MOST_STATES_TO_VALUE", 0)
    monkeypatch.setattr(_bellman, "_LARGE", dict.fromkeys(range(6), 0))
    monkeypatch.setattr(_bellman, "ROUGH", 1e-6)
    monkeypatch.setattr("fishcore.numerics.bellman._MOST_ITERATIONS", 500)


@pytest.mark.parametrize("m", [THREE, THREE.replace(noise_sd=0), Model(replacement=(1, 0.6))])
def test_the_method_for_large_grids_agrees_with_policy_iteration(m, monkeypatch):
    exact, seen = solve(m, levels=20, rates=18), []
    treat_as_large(monkeypatch)
    swept = solve(m, levels=20, rates=18, progress=lambda *step: seen.append(step))
    assert swept.average_yield == pytest.approx(exact.average_yield, rel=1e-5)
    assert seen[-1] == (swept.iterations, swept.residual)
    assert swept.iterations > exact.iterations


def test_objectives():
    plain = solve(WEAK_STOCK_DIES, levels=40)
    doubled = solve(WEAK_STOCK_DIES, levels=40, objective=lambda catch, _: 2 * catch.sum(axis=-1))
    # An objective gets a grid with other levels.
    assert doubled.average_yield == pytest.approx(plain.average_yield, rel=1e-3)
    diverse = solve(
        WEAK_STOCK_DIES, levels=40, objective=mixed_stocks.diversity(WEAK_STOCK_DIES, 1)
    )
    played = simulate(WEAK_STOCK_DIES, diverse.harvest_rate)
    assert simulate(WEAK_STOCK_DIES, plain.harvest_rate).run[0] < 1e-6 < 0.5 < played.run[0]
    assert diverse.average_yield == pytest.approx(played.average_yield.mean, rel=0.01)
    smooth = solve(Model(), levels=40, objective=lambda catch, _: np.log(catch.sum(axis=-1)))
    assert smooth.harvest_rate([0.2, 0.2]) > 0 == solve(Model(), levels=40).harvest_rate([0.2, 0.2])


def test_beliefs_about_productivity_act_as_noise_on_it():
    beliefs = [(0.5, Model(productivity=a, replacement=1, noise_sd=0)) for a in (1.3, 2.3)]
    noisy = Model(productivity=1.8, replacement=1, noise_sd=0.5, outcomes=2)
    hedged = solve(noisy.replace(noise_sd=0), beliefs=beliefs)
    assert hedged.average_yield == pytest.approx(solve(noisy).average_yield, rel=1e-4)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Model(productivity=(1, 2, 3)), "replacement = .* one value for each"),
        (lambda: Model(productivity=[1] * 6, replacement=[1] * 6), "1 to 5 stocks"),
        (lambda: Model(replacement=(1, 0)), "replacement"),
        (lambda: Model(noise_sd=-0.1), "noise_sd"),
        (lambda: Model(noise_sd="0,5"), "noise_sd"),
        (lambda: Model(noise_sd=float("nan")), "noise_sd"),
        (lambda: solve(Model(), levels=10**6), "memory"),
        (
            lambda: solve(Model(productivity=(0.3, 0.4), noise_sd=1, noise_form="lognormal")),
            "crash",
        ),
        (lambda: solve(Model(), levels=10).harvest_rate([1, 2, 3]), "last axis"),
        (lambda: solve(Model(), levels=10).value([1, 2]), "average_yield"),
        (lambda: solve(Model(), objective=lambda catch, _: catch), "one number for each state"),
        (lambda: solve(Model(), beliefs=[(0.4, Model())]), "add up to 0.4"),
        (lambda: simulate(Model(), 1.2), "1.2"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


def scores(m, policy, objective, variants=()):
    """Each path's score on any objective, with no grid and the same weather for every policy."""
    generator, total = np.random.default_rng(1), 0
    runs = np.ones((*variants, 60, 1)) * m.replacement
    for year in range(300):
        catch = np.asarray(policy(runs))[..., None] * runs
        weight = m.discount_factor**year if m.discount_factor < 1 else (year >= 60) / 240
        total = total + weight * objective(catch, runs - catch)
        luck = generator.integers(m.outcomes, size=(60, m.stocks))
        runs = recruits(m, runs - catch, noise_table(m)[luck, range(m.stocks)])
    return total


def priced(price):
    return lambda catch, left: catch.sum(axis=-1) + price * left[..., 0]


def lead_over_simple_rules(m, objective):
    targets = np.geomspace(0.05 * min(m.replacement), 4 * sum(m.replacement), 30)[:, None]
    rates = np.linspace(0, 0.95, 30)[:, None]
    rules = fixed_escapement(targets), lambda _: rates
    rival = max(scores(m, rule, objective, (30,)).mean(axis=-1).max() for rule in rules)
    ours = scores(m, solve(m, levels=50, objective=objective).harvest_rate, objective)
    return ours.mean() / rival - 1


def test_a_crashed_stock_is_not_lifted_for_free():
    m = Model(
        productivity=(2.8, 3), replacement=(1, 1), noise_sd=(0.7, 1.1), noise_form="lognormal"
    )
    assert lead_over_simple_rules(m, priced(6)) > 0.003


@pytest.mark.parametrize("seed", range(12))
def test_no_simple_rule_beats_the_policy_on_its_own_objective(seed):
    draw = np.random.default_rng(seed)
    alpha, weight = draw.uniform(0.7, 3.2, 2), draw.uniform(0.5, 8)
    m = Model(
        productivity=alpha,
        replacement=(1, draw.uniform(0.2, 3)),
        noise_sd=draw.uniform(0, 1, 2) * np.minimum(1.1, 0.7 * alpha),
        noise_form=["lognormal", "productivity"][seed % 4 == 3],
        discount_factor=draw.choice([1, 1, 0.95]),
    )
    objective = [priced(weight), mixed_stocks.diversity(m, weight), priced(0)][seed % 3]
    assert lead_over_simple_rules(m, objective) > -0.003


@pytest.mark.parametrize("dense_above", [0, 2], ids=["dense", "sparse"])
def test_a_sweep_in_slabs_gives_the_same_policy_as_a_whole_one(monkeypatch, dense_above):
    model = Model(productivity=(1, 1.5, 2), replacement=(1, 0.7, 0.4))
    whole = solve(model, levels=10, rates=12)
    monkeypatch.setattr(_grid, "_STATES_IN_CACHE", 0)
    monkeypatch.setattr("fishcore.numerics.interpolation._DENSE_ABOVE", dense_above)
    slabs, runs = solve(model, levels=10, rates=12), np.random.default_rng(0).random((20, 3))
    assert slabs.average_yield == pytest.approx(whole.average_yield, rel=1e-9)
    assert slabs.harvest_rate(runs) == pytest.approx(whole.harvest_rate(runs), abs=1e-6)


@pytest.mark.parametrize("unit", [1e-25, 1e-8, 1, 1e13, 1e25])
@pytest.mark.parametrize("change", [{}, {"discount_factor": 0.8}, {"shared_noise": True}])
def test_rough_first_sweeps_cost_no_accuracy_in_any_unit(monkeypatch, unit, change):
    model = THREE.replace(**change)
    exact, runs = solve(model, levels=10, rates=12), np.random.default_rng(0).random((20, 3))
    treat_as_large(monkeypatch)
    monkeypatch.setattr(_grid, "_STATES_IN_CACHE", 0)
    swept = solve(
        model.replace(replacement=unit * np.array(model.replacement)), levels=10, rates=12
    )
    assert swept.residual < 1e-6, "which is finer than single precision"
    assert swept.average_yield / unit == pytest.approx(exact.average_yield, rel=1e-5)
    assert swept.harvest_rate(unit * runs) == pytest.approx(exact.harvest_rate(runs), abs=1e-4)


def test_a_fishery_that_is_shut_at_first_still_meets_the_noise():
    model = Model(productivity=[2.2], replacement=[1.0], noise_sd=0.3)
    # An independent run, from a stock that is not at replacement.
    generator, stock, catches = np.random.default_rng(1), np.full(400, 0.5), []
    for _ in range(300):
        left = np.minimum(stock, 1.2)
        catches.append(stock - left)
        alpha = 2.2 + generator.choice(noise_table(model)[:, 0], len(stock))
        stock = left * np.exp(alpha * (1 - left))
    ours = simulate(model, fixed_escapement(1.2)).average_yield.mean
    assert ours == pytest.approx(np.mean(catches[100:]), rel=0.03)
