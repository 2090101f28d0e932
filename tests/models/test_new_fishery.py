import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from fishcore import InputError
from fishcore.models.new_fishery import (
    Model,
    expected_return,
    later_return,
    prior,
    simulate,
    solve,
    update,
)

fisheries = st.builds(
    Model,
    noise_sd=st.floats(0.05, 1.5),
    observation_sd=st.sampled_from([0, 0.4]),
    years_observed=st.integers(1, 10),
    years_to_update=st.integers(1, 8),
    discount_factor=st.floats(0.7, 1),
    capacity_cost=st.floats(1e6, 1e8),
)


def optima(m, **options):
    found = solve(m, **options)
    return [found.with_updating, found.without_updating, found.deterministic]


@given(fisheries, st.floats(0, 3))
def test_corrected_equation_26_is_the_integral_of_equation_24(m, first):
    n0, n1, survey_variance = (
        m.years_observed,
        m.years_to_update,
        m.noise_sd**2 + m.observation_sd**2,
    )
    annuity = np.sum(m.discount_factor ** np.arange(1, m.horizon - n1 + 1))
    spread = n1 / (n0 + n1) * np.sqrt(survey_variance * (1 / n0 + 1 / n1))

    def later(z):
        log_mean = m.log_mean + spread * z + m.noise_sd**2 / 2 + survey_variance / (n0 + n1) / 2
        revenue = annuity * np.exp(log_mean)
        total = max(np.log(revenue / m.capacity_cost), first)
        net = revenue * (1 - np.exp(-total)) - m.capacity_cost * (total - first)
        return net * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    assert later_return(m, first) == pytest.approx(
        quad(later, -10, 12, limit=300)[0], rel=1e-5, abs=100
    )


@given(fisheries)
def test_cushing_model_at_zero_is_the_simple_model(m):
    assert optima(m.replace(stock_exponent=1e-10)) == pytest.approx(optima(m), abs=1e-3)


@pytest.mark.parametrize(
    "changes",
    [{}, {"observation_sd": 0.6}, {"first_escapement_fished": False}, {"stock_exponent": 0.6}],
)
def test_cushing_model_agrees_with_simulation_and_a_finer_grid(changes):
    m = Model(stock_exponent=0.222).replace(**changes)
    for updating in (True, False):
        mean, error = simulate(m, 0.4, updating=updating, paths=60_000)
        assert expected_return(m, 0.4, updating=updating) == pytest.approx(mean, abs=3.5 * error)
    assert optima(m) == pytest.approx(optima(m, nodes=641), abs=1e-4)
    assert expected_return(m, optima(m)[0] + np.array([-0.01, 0, 0.01])).argmax() == 1


def test_gap_is_free_of_cost_and_answers_are_free_of_units():
    assert optima(Model(capacity_cost=1.1e7)) == pytest.approx(
        np.array(optima(Model())) + np.log(2)
    )
    m = Model(stock_exponent=0.3)
    tonnes = m.replace(log_mean=m.log_mean - np.log(1000), price=1000)
    assert optima(tonnes) == pytest.approx(optima(m), abs=1e-6)


@pytest.mark.parametrize("exponent", [0, 0.3])
def test_no_fleet_where_fishing_does_not_pay_and_one_answer_without_noise(exponent):
    assert optima(Model(capacity_cost=1e10, stock_exponent=exponent)) == [0, 0, 0]
    assert np.ptp(optima(Model(noise_sd=0, stock_exponent=exponent))) < 1e-5


def test_updating_a_prior_is_pooling_the_series():
    pooled = prior([2, 3, 5, 7], noise_sd=0.5)
    updated = update(prior([2, 3], noise_sd=0.5), [5, 7])
    assert (updated.log_mean, updated.years_observed) == (pytest.approx(pooled.log_mean), 4)


def test_refusals():
    with pytest.raises(InputError, match="years_to_update = 30: should be at most horizon = 20"):
        Model(years_to_update=30)
    with pytest.raises(InputError, match="give noise_sd"):
        prior([5])
    with pytest.raises(InputError, match="above 0"):
        prior([5, 0])
