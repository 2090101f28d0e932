"""A user's curve, given as a function or in a subclass, is honoured or refused by name."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from fishcore import InputError
from fishcore.models import adaptive_catch, fleet_investment, mixed_stocks, single_stock
from fishcore.models import multiple_uncertainty as mu


def line(seen):
    return 0.3 * np.maximum(seen - 900, 0)


QUOTA_ANSWERS = {
    "reference_points": mu.reference_points,
    "solve": lambda m: mu.solve(m, nodes=60).quota([2000, 4000]),
    "reed": lambda m: mu.reed(m).believed_value(3000),
    "clark_kirkwood": lambda m: mu.clark_kirkwood(m, nodes=60).quota(3000),
    "evaluate": lambda m: mu.evaluate(m, line).value,
    "best_constant_escapement": lambda m: mu.best_constant_escapement(m, nodes=40),
    "best_rule": lambda m: mu.best_rule(m, nodes=40).value,
    "upper_bound": lambda m: mu.upper_bound(m, nodes=60),
    "simulate": lambda m: mu.simulate(m, line, remember=True, paths=50).values,
    "play": lambda m: mu.play(m, line, truth={"carrying_capacity": 2500}, paths=50).scores(),
    "advise": lambda m: mu.advise(m, 0.4, paths=1000).quota(2000),
}


@pytest.mark.parametrize("answer", QUOTA_ANSWERS.values(), ids=QUOTA_ANSWERS)
def test_sethis_curve_as_a_function_gives_its_answers(answer):
    noises = {"growth_noise": 0.2, "measurement_noise": 0.3, "implementation_noise": 0.1}
    named = mu.Model(growth_curve="gompertz", growth_rate=0.5, carrying_capacity=3000, **noises)
    own = mu.Model(growth_curve=lambda s: s * (1 + 0.5 * np.log(3000 / s)), **noises)
    assert answer(own) == pytest.approx(answer(named), rel=2e-3)


@pytest.mark.parametrize("curve", ["logistic", "gompertz", "ricker"])
def test_a_slow_curve_of_ones_own_is_followed_for_as_long(curve):
    named = mu.Model(growth_curve=curve, growth_rate=0.04, growth_noise=0.05)
    own = mu.Model(growth_curve=named.growth, growth_noise=0.05)
    assert mu.OperatingModel(own, paths=1000).years == 250


def allee(s):
    return s + 0.4 * s * (1 - s / 100) * (s / 35 - 1)


class Allee(mu.Model):
    def growth(self, escapement):
        return allee(np.asarray(escapement))


QUIET = {"growth_noise": 0.1, "measurement_noise": 0.3, "implementation_noise": 0.1}


@pytest.mark.parametrize("model", [mu.Model(growth_curve=allee, **QUIET), Allee(**QUIET)], ids=type)
def test_advice_for_an_allee_curve_is_safe_in_a_simulation_of_our_own(model):
    def risk(quota):
        random, stock = np.random.default_rng(0), np.full(4000, 100.0)
        for _ in range(300):
            survey, fleet, luck = 1 + np.array([[0.3], [0.1], [0.1]]) * random.uniform(
                -1, 1, (3, 4000)
            )
            stock = luck * allee(np.maximum(stock - fleet * quota(1.2 * survey * stock), 0)).clip(0)
        return np.mean(stock < 20)

    advice, unaware = (mu.advise(m, paths=4000) for m in (model, mu.Model(**QUIET)))
    assert advice.safe and advice.value > 100
    assert risk(advice.quota) < 0.06 < 0.99 < risk(unaware.quota)
    assert mu.evaluate(model, unaware.quota).extinction_risk > 0.95
    assert mu.simulate(model, unaware.quota, paths=200).extinction_risk.mean > 0.95
    assert not mu.advise(model, depletion=0.15, paths=1000).safe


def test_three_solvers_agree_on_an_allee_curve_with_an_exact_survey():
    exact = mu.Model(
        growth_curve=allee, growth_noise=0.2, measurement_noise=0, implementation_noise=0
    )
    plain = single_stock.Model(
        growth=lambda s, z: z * allee(s),
        profit=lambda x, s: x - s,
        shock=stats.uniform(0.8, 0.4),
        discount_factor=1 / 1.05,
        largest_stock=130,
    )
    stocks = [10, 50, 100]
    for other in mu.solve(exact), mu.reed(exact):
        assert other.believed_value(stocks) == pytest.approx(
            single_stock.solve(plain).value(stocks), rel=2e-3
        )


def test_a_rule_with_memory_may_be_written_for_single_numbers():
    def start():
        last = None

        def quota(seen):
            nonlocal last
            last = 0.3 * seen if last is None else min(max(0.3 * seen, 0.85 * last), 1.15 * last)
            return last

        return quota

    def smoothed(mean):
        def begin():
            past = []
            return lambda seen: past.append(seen) or 0.3 * mean(past[-3:])

        return mu.Manager(begin)

    def values(rule):
        return mu.play(mu.Model(), rule, paths=40).values

    assert values(mu.Manager(start)) == pytest.approx(values(mu.limited(lambda m: 0.3 * m, 0.15)))
    assert values(smoothed(np.mean)) == pytest.approx(
        values(smoothed(lambda p: np.mean(p, axis=0)))
    )
    for shared in (
        lambda: values(start()),
        lambda: mu.evaluate(mu.Model(), smoothed(np.mean).start()),
    ):
        with pytest.raises(InputError, match=r"Manager\(start\)"):
            shared()


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_charless_curve_as_a_function_gives_its_answers(curve):
    named = fleet_investment.Model(recruitment_curve=curve, productivity=20, capital_cost=0.1)
    own = fleet_investment.Model(recruitment_curve=named.mean_recruitment, capital_cost=0.1)

    def answers(model):
        best = fleet_investment.solve(model)
        cloud, paths = (
            fleet_investment.distribution(best, nodes=90),
            fleet_investment.simulate(best, 3, 2),
        )
        return *best.quasi_equilibrium(), best.value(5, 4), cloud.mean_capacity, paths.value.mean

    assert answers(own) == pytest.approx(answers(named), rel=3e-3)


def depensatory(s):
    return 7 * s**2 / (6 + s**2)


class Depensatory(fleet_investment.Model):
    def mean_recruitment(self, escapement):
        return depensatory(np.asarray(escapement))


@pytest.mark.parametrize("resale_share", [0, 0.6])
def test_a_fleet_on_an_allee_curve_agrees_with_brute_force_and_a_simulation(resale_share):
    fields = {
        "effort_cost": 3e-4,
        "capital_cost": 0.1,
        "noise_sd": 0.3,
        "resale_share": resale_share,
    }
    m = fleet_investment.Model(recruitment_curve=depensatory, **fields)
    # A boat takes the stock one step down, so that fishing needs no interpolation.
    fleets, stocks = np.arange(41.0), 0.1 * np.exp(m.vessel_power * np.arange(120))
    normal = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    recruits = np.outer(depensatory(stocks), np.exp(0.3 * normal / normal.std() - 0.045))
    chances = np.stack([np.interp(recruits, stocks, row).mean(axis=1) for row in np.eye(120)])
    bought = fleets - 0.85 * fleets[:, None]
    outlay = 0.1 * bought * np.where(bought < 0, resale_share, 1)
    left = np.maximum(np.arange(120) - np.arange(41)[:, None], 0)
    rent = m.price * (stocks - stocks[left]) - m.effort_cost / m.catchability * np.log(
        stocks / stocks[left]
    )
    values = np.zeros((41, 120))
    for _ in range(90):
        future = 0.9 * values @ chances
        idle = np.transpose([np.interp(0.85 * fleets, fleets, column) for column in future.T])
        kept = np.maximum((future - outlay[..., None]).max(axis=1), idle)
        values = np.array([(rent + kept[k, left])[: k + 1].max(axis=0) for k in range(41)])
    best, usual = fleet_investment.solve(m), (stocks > 0.5) & (stocks < 10)
    assert best.value(stocks[usual], fleets[:31, None]) == pytest.approx(
        values[:31, usual], rel=0.01, abs=0.01
    )
    mean, error = fleet_investment.simulate(best, 1.2, 10, years=80, paths=3000).value
    assert best.value(1.2, 10) == pytest.approx(mean, abs=3.5 * error)
    assert fleet_investment.solve(Depensatory(**fields)).value(1.2, 10) == pytest.approx(
        best.value(1.2, 10)
    )


def test_a_rented_fleet_has_its_closed_form():
    m = fleet_investment.Model(resale_share=1, noise_sd=0)
    rental = m.capital_cost * (1 / 0.9 - 1 + 0.15)
    x = m.break_even_stock + rental / (m.price * m.vessel_power)

    def golden_rule(s):
        recruits = m.mean_recruitment(s)
        return 0.9 * recruits**2 / (m.net_productivity * s**2) * (1 - x / recruits) - (1 - x / s)

    left = brentq(golden_rule, x, m.unfished_stock)
    best, stock = fleet_investment.solve(m), m.mean_recruitment(left)
    fleet, stocks = np.log(stock / left) / m.vessel_power, np.array([3, 4, 6])
    wanted = np.log(m.mean_recruitment(stocks) / left) / m.vessel_power
    assert best.target_capacity(stocks) == pytest.approx(wanted, rel=3e-3)
    assert best.largest_capacity(stocks) == pytest.approx(wanted, rel=3e-3)
    yearly = m.price * (stock - left - x * np.log(stock / left))
    assert best.value(stock, fleet) == pytest.approx(
        yearly / 0.1 + m.capital_cost * fleet / 0.9, rel=1e-4
    )


def test_a_better_resale_price_never_hurts_and_is_what_a_simulation_earns():
    solved = [
        fleet_investment.solve(fleet_investment.Model(resale_share=s), nodes=90)
        for s in (0, 0.5, 1)
    ]
    assert np.all(np.diff([each.value(5, 30) for each in solved]) > 0.03)
    assert solved[0].largest_capacity(4) == np.inf
    assert np.ptp(solved[2].target_escapement([5, 10, 30])) < 1e-6
    mean, error = fleet_investment.simulate(solved[1], 5, 30, years=90, paths=3000).value
    assert solved[1].value(5, 30) == pytest.approx(mean, abs=3.5 * error)


@pytest.mark.parametrize(
    ("curve", "noise"), [("ricker", "productivity"), ("beverton_holt", "lognormal")]
)
def test_hilborns_curves_as_functions_give_their_answers(curve, noise):
    named = mixed_stocks.Model(recruitment_curve=curve, noise_form=noise, replacement=(900, 700))
    curves = [lambda s, at=at: named.next_run(np.stack([s, s], -1))[..., at] for at in range(2)]
    own = mixed_stocks.Model(recruitment_curve=curves, noise_form=noise)

    def answers(m):
        best = mixed_stocks.solve(m, levels=30)
        return [
            *m.replacement,
            best.average_yield,
            *best.harvest_rate([[900, 700], [0, 700]]),
            *mixed_stocks.equilibrium(m)[:3],
            mixed_stocks.simulate(m, 0.4, paths=20).average_yield.mean,
            mixed_stocks.best_fixed_rate(m, paths=8),
            mixed_stocks.best_above_floor(m, paths=8).score,
        ]

    assert answers(own) == pytest.approx(answers(named), rel=3e-3)


@pytest.mark.parametrize("noise_sd", [0, 0.3])
def test_mixed_stocks_with_an_allee_curve_agree_with_a_simulation(noise_sd):
    curves = [depensatory, lambda s: s * np.exp(2 * (1 - s / 8))]
    m = mixed_stocks.Model(
        recruitment_curve=curves, noise_form="lognormal", noise_sd=noise_sd, discount_factor=0.92
    )
    best = mixed_stocks.solve(m)
    scores = mixed_stocks.simulate(m, best.harvest_rate, years=120, paths=2000).scores
    rival = mixed_stocks.fixed_escapement(mixed_stocks.best_fixed_escapement(m))
    assert best.value(m.replacement) == pytest.approx(scores.mean(), rel=6e-3)
    assert (
        scores.mean() > 0.999 * mixed_stocks.simulate(m, rival, years=120, paths=2000).scores.mean()
    )


class OwnRuns(mixed_stocks.Model):
    def next_run(self, escapement):
        return escapement


class OwnBreakEven(adaptive_catch.Model):
    break_even_biomass = property(lambda _: 5.0)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (OwnRuns, "overrides next_run.*recruitment_curve"),
        (OwnBreakEven, "overrides break_even_biomass.*single_stock"),
        (lambda: mu.learner(Allee()), "growth_curve: learner"),
        (
            lambda: mu.advise(Allee(), truth={"growth_rate": 0.5}),
            "growth_curve: a true growth_rate",
        ),
        (lambda: mu.Model(growth_curve=allee, carrying_capacity=5000), "replaces itself at 100"),
        (lambda: mu.Model(growth_curve=lambda s: 1.1 * s), "growth_curve always gives more"),
        (lambda: mu.Model(growth_curve=lambda s: 0.9 * s), "growth_curve never gives more"),
        (lambda: mu.Model(growth_curve=lambda s: 30 + s / 2), "30 fish from none"),
        (lambda: mu.Model(growth_curve=lambda s: max(s, 0)), "growth_curve should take an array"),
        (
            lambda: mixed_stocks.solve(mixed_stocks.Model(recruitment_curve=depensatory)),
            "discount_factor",
        ),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()
