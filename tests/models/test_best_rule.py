import numpy as np
import pytest
from scipy.optimize import minimize

from fishcore.models import multiple_uncertainty as mu


def random_fishery(seed):
    draw = np.random.default_rng(seed)
    growth, measurement, implementation = draw.uniform(0, 0.9, 3)
    capacity = 10 ** draw.uniform(-2, 8)
    return mu.Model(
        growth_noise=growth,
        measurement_noise=measurement,
        implementation_noise=implementation,
        growth_rate=draw.uniform(0.15, 2),
        carrying_capacity=capacity,
        discount_rate=draw.choice([0.01, 0.05, 0.15]),
        growth_curve=draw.choice(["logistic", "ricker", "gompertz"]),
        harvest_cost=capacity * draw.choice([0, 0.1]),
    )


@pytest.mark.parametrize("seed", range(5))
def test_it_beats_the_papers_policy_and_every_line_off_the_grid_but_not_the_bound(seed):
    m = random_fishery(seed)

    def line(shape):
        return lambda seen: np.maximum(shape[0] * seen - shape[1] * m.carrying_capacity, 0)

    def shortfall(shape):
        return -mu.evaluate(m, line(shape), nodes=40).value / m.carrying_capacity

    tuned = minimize(shortfall, [0.5, 0.15], method="Nelder-Mead", options={"xatol": 0.01}).x
    best = mu.best_rule(m)
    ours = mu.simulate(m, best.quota)
    assert best.value == pytest.approx(ours.value.mean, abs=3.5 * ours.value.standard_error)
    assert best.value < mu.upper_bound(m)
    for rival in (mu.solve(m).quota, line(tuned)):
        assert best.value >= mu.evaluate(m, rival).value * (1 - 1e-4)
        lead = ours.values - mu.simulate(m, rival).values
        assert lead.mean() > -3 * lead.std() / 100


def test_it_holds_on_a_finer_grid_and_in_other_units():
    seen, usual = np.linspace(0, 200, 9), mu.best_rule(mu.Model())
    assert mu.best_rule(mu.Model(), nodes=300).value == pytest.approx(usual.value, rel=1e-3)
    tonnes = mu.best_rule(mu.Model(carrying_capacity=1e6))
    assert tonnes.quota(1e4 * seen) == pytest.approx(1e4 * usual.quota(seen))
    assert usual.quota(0) == 0


def test_without_noise_the_rule_and_the_bound_have_closed_forms():
    m = mu.Model(growth_noise=0, measurement_noise=0, implementation_noise=0)
    steady = 52.5 + (m.growth(47.5) - 47.5) * np.sum(1.05 ** -np.arange(1.0, 50))
    assert mu.best_rule(m).value == pytest.approx(steady, rel=1e-4)
    assert mu.best_rule(m).quota(140) == pytest.approx(92.5, abs=1.5)
    assert mu.upper_bound(m) == pytest.approx(steady + 47.5 * 1.05**-49, rel=3e-4)


def test_a_manager_with_memory_stays_under_the_bound():
    remembering = mu.simulate(
        mu.Model(), lambda x: 0.8 * np.maximum(x - 40, 0), remember=True, paths=2000
    )
    assert 0.95 < remembering.value.mean / mu.upper_bound(mu.Model()) < 1


# Carl Boettiger's stored policy for high growth noise: repository cboettig/multiple_uncertainty,
# R/sysdata.rda at commit beaa3d37, CC0. His grid's step is 0.99, and near its top of 150 it wobbles.
BOETTIGER = {
    21.7105: 21.7105,
    45.3947: 45.3947,
    69.0789: 47.5103,
    92.7632: 47.6651,
    116.4474: 47.8199,
}


def test_the_policy_agrees_with_boettigers_replication():
    quota = mu.solve(mu.Model(measurement_noise=0.1, implementation_noise=0.1)).quota
    seen = np.array(list(BOETTIGER))
    assert seen - quota(seen) == pytest.approx(list(BOETTIGER.values()), abs=1)


# Memarzadeh and Boettiger's value and escapement by stock, with an exact survey and their smallest
# noise: repository boettiger-lab/pomdp-intro, data/appendixA at commit 161c1fee, CC BY 4.0. Their
# grid's step is 0.02.
MEMARZADEH = {0.16162: (3.14551, 0.16162), 0.50505: (3.58502, 0.46465), 0.9899: (4.06992, 0.46465)}


def test_values_agree_with_memarzadeh_and_boettiger():
    m = mu.Model(
        growth_rate=0.75, carrying_capacity=1, discount_rate=1 / 0.95 - 1, growth_noise=0.05
    )
    stock, (values, left) = np.array(list(MEMARZADEH)), np.transpose(list(MEMARZADEH.values()))
    assert mu.reed(m).believed_value(stock) == pytest.approx(values, rel=3e-3)
    assert stock - mu.reed(m).quota(stock) == pytest.approx(left, abs=0.01)
