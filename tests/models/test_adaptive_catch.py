import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishcore import ConvergenceError, InputError
from fishcore.models.adaptive_catch import Model, equilibrium, evaluate, rule, simulate, solve

fisheries = st.builds(
    Model,
    price=st.floats(140, 2000),
    discount_rate=st.floats(0.005, 0.3),
    natural_mortality=st.floats(0.05, 0.3),
    noise_sd=st.just(0),
)


@given(fisheries)
def test_equilibrium_satisfies_equations_6_and_7(m):
    x, effort, catch = equilibrium(m)
    survival, mortality = np.exp(-m.catchability * effort), m.natural_mortality
    marginal_profit = m.price * m.catchability * x * survival - m.vessel_cost
    stock_effect = m.vessel_cost * (1 - mortality) * (1 - survival) / marginal_profit
    assert stock_effect == pytest.approx(m.discount_rate + mortality)
    assert mortality * x + (1 - mortality) * catch == pytest.approx(m.mean_recruitment)


@given(fisheries)
def test_without_noise_the_solver_finds_the_closed_form(m):
    x, effort, catch = equilibrium(m)
    solution = solve(m)
    assert solution.target_escapement == pytest.approx(x - catch, rel=2e-3)
    steady = (m.price * catch - m.vessel_cost * effort) * (1 + 1 / m.discount_rate)
    assert solution.value(x) == pytest.approx(steady, rel=1e-3)


def test_closed_fishery_rests_at_the_unfished_stock_but_takes_a_windfall():
    m = Model(natural_mortality=0.3, noise_sd=0)
    assert equilibrium(m) == (pytest.approx(250_000 / 0.3), 0, 0)
    assert rule(m, [0, 9e5, 1e6]).effort.round().tolist() == [0, 0, 13]
    assert solve(m).target_escapement == pytest.approx(m.break_even_biomass, rel=2e-3)


@pytest.mark.parametrize("noise_sd", [0.3, 1.25])
def test_values_agree_with_simulation_and_a_finer_grid(noise_sd):
    m = Model(noise_sd=noise_sd, discount_rate=0.1)
    optimal, burt = solve(m), lambda x: rule(m, x).catch
    for catch, valued in [(optimal.catch, optimal), (burt, evaluate(m, burt))]:
        mean, error = simulate(m, catch, 1.5e6, years=120, paths=50_000).value
        assert valued.value(1.5e6) == pytest.approx(mean, abs=3.5 * error)
    finer = solve(m, nodes=1000)
    assert optimal.value([0, 1e6, 3e6]) == pytest.approx(finer.value([0, 1e6, 3e6]), rel=1e-4)
    assert optimal.target_escapement == pytest.approx(finer.target_escapement, rel=2e-4)


def test_no_other_target_earns_more():
    best = solve(Model())
    for factor in (0.9, 0.99, 1.01, 1.1):
        target = factor * best.target_escapement
        other = evaluate(Model(), lambda x, target=target: np.maximum(x - target, 0))
        assert other.value(1.5e6) < best.value(1.5e6)


def test_a_change_of_units_changes_no_answer():
    tonnes = solve(Model())
    kilograms_and_millions = solve(Model(price=110e-9, vessel_cost=0.25, mean_recruitment=2.5e8))
    assert kilograms_and_millions.target_escapement == pytest.approx(1e3 * tonnes.target_escapement)
    assert kilograms_and_millions.value(1.5e9) == pytest.approx(tonnes.value(1.5e6) / 1e6)


def test_solver_raises_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr("fishcore.numerics.bellman._MOST_ITERATIONS", 1)
    with pytest.raises(ConvergenceError):
        solve(Model())


def test_impossible_arguments_are_named():
    with pytest.raises(InputError, match="biomass = -1"):
        rule(Model(), [5, -1])
    with pytest.raises(InputError, match="whole biomass"):
        evaluate(Model(), lambda x: x)
    with pytest.raises(InputError, match="nodes = 10000000"):
        solve(Model(), nodes=10**7)
    with pytest.raises(ValueError, match="replace"):
        Model().price = 3


def test_no_other_target_and_no_rule_beats_the_optimum_of_a_capped_fleet():
    m, share = Model(), -np.expm1(-0.0025 * 65)
    best = solve(m, max_effort=65)
    assert best.catch(5e6) == pytest.approx(share * 5e6)
    rivals = [lambda x, f=f: np.maximum(x - f * best.target_escapement, 0) for f in (0.97, 1.03)]
    for catch in [*rivals, lambda x: rule(m, x).catch]:
        capped = evaluate(m, lambda x, catch=catch: np.minimum(catch(x), share * x))
        assert capped.value(1.5e6) < best.value(1.5e6) < solve(m).value(1.5e6)
