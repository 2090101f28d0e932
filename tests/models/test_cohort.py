import numpy as np
import pytest

from fishcore import InputError
from fishcore.models import cohort
from fishcore.models.cohort import Model, gross_value, standard_error
from fishcore.numerics.shocks import lognormal_nodes


def literal_values(m, capacity, paths):
    """Equations 1 to 14 as written, with plain random draws."""
    generator, ages = np.random.default_rng(5), np.arange(1, m.max_age + 1)
    weight = m.max_weight * (1 - np.exp(-m.growth_rate * (ages - m.age_at_zero_weight))) ** 3
    prior_sd, dies = m.noise_sd / np.sqrt(m.years_observed), m.natural_mortality
    mean = m.mean_recruitment * generator.lognormal(-(prior_sd**2) / 2, prior_sd, paths)
    numbers = mean[:, None] * np.exp(-dies * (ages - 1))
    fished, breeds = ages >= m.first_capture_age, ages >= m.breeding_age
    threshold, value, alive = m.threshold * numbers @ (weight * breeds), 0, True
    for year in range(1, m.horizon + 1):
        fishable = numbers @ (weight * fished)
        if m.schooling:
            catch = alive * np.minimum(capacity, fishable)
            alive = alive & (fishable >= capacity)
            escaped = numbers * (1 - fished * (catch / np.maximum(fishable, 1e-9))[:, None])
        else:
            catch = capacity / (dies + capacity) * (1 - np.exp(-dies - capacity)) * fishable
            escaped = numbers * np.exp(-capacity * fished)
        value = value + m.discount_factor**year * catch
        luck = generator.lognormal(-(m.noise_sd**2) / 2, m.noise_sd, paths)
        recruits = mean * luck * np.minimum(escaped @ (weight * breeds) / threshold, 1)
        numbers = np.column_stack([recruits, np.exp(-dies) * escaped[:, :-1]])
    return value


@pytest.mark.parametrize("noise_sd", [0, 1.0])
@pytest.mark.parametrize("age", [1, 5])
@pytest.mark.parametrize(("schooling", "capacity"), [(False, 0.7), (True, 4e5)])
def test_agrees_with_a_literal_simulation(noise_sd, age, schooling, capacity):
    m = Model(noise_sd=noise_sd, first_capture_age=age, schooling=schooling)
    sample = literal_values(m, capacity, 30_000 if noise_sd else 2)
    error = np.hypot(sample.std() / np.sqrt(sample.size), standard_error(m, capacity))
    assert gross_value(m, capacity) == pytest.approx(sample.mean(), abs=3.5 * error + 1e-3)


def test_standard_error_matches_the_spread_over_seeds():
    values = [gross_value(Model(), 0.3, paths=1000, seed=seed) for seed in range(30)]
    stated = np.sqrt(
        np.mean([standard_error(Model(), 0.3, paths=1000, seed=s) ** 2 for s in range(30)])
    )
    assert stated == pytest.approx(np.std(values), rel=0.4)


def test_sustainable_yield_is_the_long_run_catch():
    def late_catch(rate):
        m = Model(noise_sd=0, discount_factor=1, horizon=600)
        return gross_value(m, rate) - gross_value(m.replace(horizon=599), rate)

    limit = cohort.threshold_mortality(Model())
    for rate in (0.2, 0.99 * limit, 1.3 * limit):
        assert cohort.sustainable_yield(Model(), rate) == pytest.approx(late_catch(rate), abs=1)


def test_shapes_and_units():
    assert isinstance(gross_value(Model(), 0.3), float)
    assert gross_value(Model(), [[0, 0.3]]).tolist() == [[0, gross_value(Model(), 0.3)]]
    grams = Model(schooling=True, max_weight=1000, price=1e-3)
    assert gross_value(grams, 3e8) == pytest.approx(gross_value(Model(schooling=True), 3e5))


def test_second_decision_reduces_to_one_when_it_comes_too_late_and_pays_when_it_does_not():
    m, sizes = Model(schooling=True, first_capture_age=1), np.linspace(0, 6e5, 7)
    late = cohort.second_decision(m, sizes, m.horizon).best(6)
    assert late.with_updating == late.without_updating
    assert late.gain.mean == pytest.approx(0, abs=1e-6)
    assert late.net_value == pytest.approx((gross_value(m, sizes) - 6 * sizes).max(), rel=0.03)
    timely = cohort.second_decision(m, sizes, 3).best(6)
    assert timely.gain.mean > 3 * timely.gain.standard_error


def test_refusals():
    with pytest.raises(InputError, match="first_capture_age = 30"):
        Model(first_capture_age=30)
    with pytest.raises(InputError, match="paths = 10000000000"):
        gross_value(Model(), 0.3, paths=10**10)


def test_noise_and_doubt_apart():
    m = cohort.Model(schooling=True, first_capture_age=1)
    known = cohort.gross_value(m.replace(years_observed=10**12), 3e5)
    assert cohort.gross_value(m, 3e5, only="noise") == pytest.approx(known, rel=1e-4)
    # A stock that is richer by some factor is the usual one with a fleet smaller by that factor.
    richness, weights = lognormal_nodes(m.noise_sd / m.years_observed**0.5, 801)
    each = richness * cohort.gross_value(m.replace(noise_sd=0), 3e5 / richness)
    assert cohort.gross_value(m, 3e5, only="doubt") == pytest.approx(each @ weights, rel=3e-3)
