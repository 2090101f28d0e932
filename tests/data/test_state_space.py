"""The filter and the sampler, each against a second method, and the two together in closed loop."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fishcore.data.state_space import Record, Stock, filtered
from fishcore.numerics.sampler import posteriors
from tests.data.closed_loop import chain, fitted, intervals
from tests.data.simulated import random_stock
from tests.models.replay import ACCEPTABLE


def test_the_sampler_finds_a_known_posterior_at_each_stage():
    """A normal prior and normal readings of two sums of the parameters give a normal posterior."""
    random, design = np.random.default_rng(1), np.array([[10.0, 10], [0, 3]])
    readings = np.array([20.0, -1.5])

    def stage(count):
        return lambda x: np.cumsum([0 * x[:, 0], *-((x @ design.T - readings).T ** 2) / 2], 0)[
            count - 1 : count + 1
        ]

    def log_prior(x):
        return stats.norm.logpdf(x).sum(axis=1)

    found = posteriors(random.normal(size=(4000, 2)), log_prior, [stage(1), stage(2)], random)
    for count, draws in zip((1, 2), found, strict=True):
        covariance = np.linalg.inv(np.eye(2) + design[:count].T @ design[:count])
        mean = covariance @ design[:count].T @ readings[:count]
        assert draws.mean(axis=0) == pytest.approx(mean, abs=0.04)
        assert np.cov(draws.T) == pytest.approx(covariance, rel=0.1)


def particle_likelihood(catches, readings, rate, capacity, growth_noise, survey_noise):
    """Of the log readings, with lognormal shocks and no normal approximation of the stock."""
    random, total = np.random.default_rng(0), 0
    growth_sd, survey_sd = np.sqrt(np.log(1 + np.array([growth_noise, survey_noise]) ** 2 / 3))
    stocks = np.full(20_000, 0.9 * capacity)
    for catch, reading in zip(catches, readings, strict=True):
        stocks = stocks * random.lognormal(-(growth_sd**2) / 2, growth_sd, len(stocks))
        if not np.isnan(reading):
            weights = stats.norm.pdf(np.log(reading / stocks), -(survey_sd**2) / 2, survey_sd)
            total += np.log(weights.mean() * np.sqrt(2 * np.pi))
            stocks = random.choice(stocks, len(stocks), p=weights / weights.sum())
        left = np.maximum(stocks - catch, 1e-9 * capacity)
        stocks = left + rate * left * (1 - left / capacity)
    return total


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_the_kalman_filter_agrees_with_a_particle_filter(seed):
    table, truth = random_stock(seed)
    catches, readings = table["catch"].to_numpy(), table.iloc[:, 2] / truth["catchability"]
    names = "growth_rate", "carrying_capacity", "growth_noise", "measurement_noise"
    rate, capacity, growth, survey = (np.array([truth[name]]) for name in names)
    record = Record(catches, np.log(readings.to_numpy())[:, None], "logistic", is_lognormal=True)
    stock = Stock(rate, capacity, np.array([0.9]), growth, survey[None], np.zeros((1, 1)))
    *_, last = filtered(record, stock)
    expected = particle_likelihood(catches, readings, *(truth[name] for name in names))
    assert last.log_likelihood[0] == pytest.approx(expected, abs=1)
    *_, wrong = filtered(record, stock._replace(growth_rate=rate / 2))
    assert wrong.log_likelihood[0] < expected - 2


@pytest.fixture(scope="module")
def cases():
    return [fitted(seed) for seed in range(15)]


@pytest.mark.slow
def test_intervals_hold_the_truth_without_being_vague(cases):
    rows = pd.DataFrame([intervals(*case) for case in cases])
    held = rows.filter(like="held").mean()
    assert held[["msy held", "depletion held"]].min() > 0.85
    assert held.min() > 0.7
    assert rows["msy span"].median() < 3.6
    assert rows.query("kind == 'fell and recovered'")["msy error"].median() < 0.12


@pytest.mark.slow
def test_the_advice_that_follows_a_fit_is_safe_for_the_true_stock(cases):
    rows = pd.DataFrame([chain(*case, paths=2000) for case in cases[:6]])
    assert (rows["risk"] > ACCEPTABLE).sum() <= 1
    assert rows["share"].median() > 0.85
