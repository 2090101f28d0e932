"""The management strategy evaluation, against closed forms and against `evaluate`."""

import numpy as np
import pytest

from fishcore.errors import InputError
from fishcore.models import multiple_uncertainty as mu

CERTAIN = mu.Model(
    growth_rate=0.6,
    carrying_capacity=4000,
    growth_noise=0,
    measurement_noise=0,
    implementation_noise=0,
)
WATCHED = mu.Model(
    growth_rate=0.4, growth_noise=0.1, measurement_noise=0.2, implementation_noise=0.1
)


def test_logistic_reference_points():
    assert mu.reference_points(CERTAIN) == pytest.approx((600, 0.6 / 2.6, 2600, 2000))


@pytest.mark.parametrize("curve", ["gompertz", "ricker"])
def test_other_reference_points_against_a_search(curve):
    model, left = CERTAIN.replace(growth_curve=curve), np.linspace(0, 4000, 400_001)
    surplus, found = model.growth(left) - left, mu.reference_points(model)
    assert (found.msy, found.escapement) == pytest.approx(
        (surplus.max(), left[surplus.argmax()]), rel=1e-4
    )


def test_scores_without_noise_have_closed_forms():
    trial = mu.play(CERTAIN, mu.constant_escapement(2000), depletion=0.9, years=10, paths=2)
    assert trial.scores() == pytest.approx(
        {
            "mean_catch": (1600 + 9 * 600) / 10,
            "value": 1600 + 600 * (1 - 1.05**-9) / 0.05,
            "aav": 1000 / (1600 + 9 * 600),
            "risk_1": 0,
            "risk_2": 0,
            "risk_3": 0,
            "kobe_green": 0.9,
            "closed": 0,
            "next_quota": 1600,
        }
    )


def test_the_three_risks_count_years_and_paths_differently():
    # Unfished, 0.1 grows to 0.154 and 0.232, and 0.15 to 0.227.
    trial = mu.play(
        CERTAIN, lambda m: 0, truth={"depletion": [0.1, 0.15, 0.5, 1]}, years=5, paths=4
    )
    assert [trial.scores()[f"risk_{n}"] for n in (1, 2, 3)] == pytest.approx([3 / 20, 0.5, 0.5])


@pytest.mark.parametrize("changes", [{}, {"shocks": "lognormal", "harvest_cost": 20}])
def test_value_agrees_with_the_recursion(changes):
    model, rule = mu.Model(**changes), lambda m: 0.5 * np.maximum(m - 25, 0)
    values = mu.play(model, rule, paths=8000).values
    assert values.mean() == pytest.approx(
        mu.evaluate(model, rule).value, abs=4 * values.std() / 8000**0.5
    )


def test_the_rule_sees_a_biased_survey_of_the_true_stock():
    options = {"truth": {"carrying_capacity": 2000}, "survey_bias": 1.5, "years": 1, "paths": 2}
    trial = mu.play(CERTAIN, lambda m: m / 10, depletion=0.5, **options)
    assert (trial.catch[0, 0], trial.next_quota) == pytest.approx((150, 200))


def test_a_limit_holds_above_its_threshold_and_is_lifted_below():
    quota = mu.limited(lambda m: m / 4, 0.15, above=40).start()
    quotas = [quota(np.array([seen]))[0] for seen in (80.0, 160, 48, 20, 0, 100)]
    assert quotas == pytest.approx([20, 23, 19.55, 5, 0, 25])


@pytest.mark.parametrize("true_rate", [0.2, 0.4, 0.7])
def test_the_learner_finds_the_true_harvest_rate(true_rate):
    trial = mu.play(
        WATCHED, mu.learner(WATCHED), truth={"growth_rate": true_rate}, years=120, paths=200
    )
    assert trial.rate_ratio[0].mean() == pytest.approx((1 + 2 / true_rate) / 6, rel=0.05)
    assert trial.rate_ratio[-20:].mean() == pytest.approx(1, abs=0.06)


def test_a_sure_learner_without_noise_takes_the_constant_rate():
    one, other = (
        mu.play(CERTAIN, rule, depletion=0.3, paths=2).catch
        for rule in (mu.learner(CERTAIN, doubt=0), lambda m: 0.6 / 2.6 * m)
    )
    assert one == pytest.approx(other)


@pytest.mark.parametrize("truth", [{"growth": 1}, {"growth_rate": 0}, {"depletion": [1, 1, 1]}])
def test_an_impossible_truth_is_refused(truth):
    with pytest.raises(InputError, match=next(iter(truth))):
        mu.play(CERTAIN, lambda m: m / 4, truth=truth, paths=2)


def growth_shocks(model):
    stock = mu.play(model, lambda m: m / 4, years=12, paths=20_000)
    left = stock.depletion * model.carrying_capacity - stock.catch
    return stock.depletion[1:] * model.carrying_capacity / model.growth(left[:-1])


@pytest.mark.parametrize("shocks", ["uniform", "lognormal"])
@pytest.mark.parametrize("correlation", [-0.5, 0, 0.6, 0.9])
def test_growth_shocks_have_the_correlation_asked_for_and_keep_their_size(shocks, correlation):
    model = WATCHED.replace(growth_noise=0.5, growth_rate=0.1, growth_curve="ricker", shocks=shocks)
    z = growth_shocks(model.replace(growth_correlation=correlation))
    found = np.corrcoef(z[1:].ravel(), z[:-1].ravel())[0, 1]
    assert found == pytest.approx(correlation, abs=0.007)
    for year in z[0], z[-1]:
        assert (year.mean(), year.std()) == pytest.approx((1, 0.5 / 3**0.5), abs=0.008)


def test_a_slight_correlation_meets_the_same_luck_as_none():
    slight = growth_shocks(WATCHED.replace(growth_correlation=1e-9))
    assert np.allclose(slight, growth_shocks(WATCHED))


def test_a_recursion_refuses_runs_of_bad_years():
    runs = mu.Model(growth_correlation=0.5)
    for compute in (mu.best_rule, mu.upper_bound, lambda m: mu.evaluate(m, lambda seen: 0)):
        with pytest.raises(InputError, match=r"growth_correlation = 0\.5.*use simulate"):
            compute(runs)


@pytest.mark.parametrize("measurement", [50.0, [50.0], [[30.0, 50.0]]])
def test_a_rule_with_memory_gives_a_quota_of_the_measurements_shape(measurement):
    fishery = mu.OperatingModel(mu.Model(), paths=1000)
    for rule in mu.limited(lambda m: 0.3 * m, 0.15), mu.learner(mu.Model()):
        assert np.shape(fishery.score(rule).quota(measurement)) == np.shape(measurement)


def test_the_learner_stays_under_the_worst_case_quota():
    greedy, measurements = (
        mu.learner(mu.Model(), rule=lambda stock: stock),
        np.linspace(10, 200, 20),
    )
    assert greedy.start()(measurements) / measurements == pytest.approx(0.95 / 1.5**2)
