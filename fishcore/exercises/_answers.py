"""The right answer to each exercise, for any fishery, and the hint for a wrong one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from fishcore.models import adaptive_catch, fleet_investment, mixed_stocks, new_fishery
from fishcore.models import multiple_uncertainty as mu


class Answer(NamedTuple):
    """An answer is right if it is within this `share` plus this `amount` of any of the `values`."""

    values: ArrayLike
    hint: str
    share: float = 0.02
    amount: float = 1e-9


def _whales_target(_rate: float = 1, capacity: float = 100, delta: float = 0.05) -> Answer:
    hint = "use the formula for the target with the whales' r. An escapement cannot be negative."
    return Answer(max(capacity / 2 * (1 - delta / 0.1), 0), hint)


def _target_with_a_rising_price(
    rate: float = 1, capacity: float = 100, delta: float = 0.05
) -> Answer:
    hint = "the higher price multiplies the second year's catch, and so it multiplies G'(s) too."
    target = max(capacity / 2 * (1 + (1 - (1 + delta) / 1.1) / rate), 0)
    return Answer([target, round(target)], hint, 0.003)


def _target_with_larger_shocks(
    rate: float = 1, capacity: float = 100, delta: float = 0.05
) -> Answer:
    stocks = np.linspace(0, 1.5 * capacity, 601)
    grown, values = stocks + rate * stocks * (1 - stocks / capacity), np.zeros_like(stocks)
    for _ in range(300):
        later = np.mean([np.interp(z * grown, stocks, values) for z in (0.5, 1, 1.5)], axis=0)
        kept = later / (1 + delta) - stocks
        values = stocks + np.maximum.accumulate(kept)
    hint = "give value_iteration the larger shocks, and read the best escapement at a large stock."
    return Answer(stocks[kept.argmax()], hint, 0, 0.5 + stocks[1])


def _fleet_by_the_rule(model: adaptive_catch.Model) -> Answer:
    hint = "find the shadow price first. The fleet stops when a tonne's profit has fallen to it."
    return Answer(adaptive_catch.rule(model, 2 * model.unfished_biomass).effort, hint)


def _highest_vessel_cost(model: adaptive_catch.Model) -> Answer:
    hint = "at the highest cost, the break-even biomass equals the unfished biomass."
    return Answer(model.price * model.catchability * model.unfished_biomass, hint)


def _value_with_less_noise(model: adaptive_catch.Model) -> Answer:
    value = adaptive_catch.solve(model.replace(noise_sd=0.5)).value(model.unfished_biomass)
    hint = (
        "value_iteration returns the grid and V. Use np.interp to read V at the unfished biomass."
    )
    return Answer(value, hint, 0.05, 1e-4 * model.price * model.unfished_biomass)


def _larger_steady_yield(model: mixed_stocks.Model) -> Answer:
    rates = np.array([[0.5], [0.75]])
    spawners = max(model.replacement) * np.maximum(1 + np.log(1 - rates) / model.productivity, 0)
    hint = "a stock whose steady escapement comes out negative has died out, and yields nothing."
    return Answer(np.sum(rates / (1 - rates) * spawners, axis=1).max(), hint)


def _best_rate_alone(model: mixed_stocks.Model) -> Answer:
    rate = brentq(lambda h: h - np.log(1 - h) - model.productivity[0], 0, 1 - 1e-15)
    return Answer(rate, "put s = hB/α into the formula for the steady escapement.", 0, 0.011)


def _gain_from_fishing_apart(model: mixed_stocks.Model) -> Answer:
    together = mixed_stocks.solve(model).average_yield
    apart = sum(mixed_stocks.solve(model.only([i])).average_yield for i in range(model.stocks))
    hint = "add the yields of the stocks alone, and subtract their yield together."
    return Answer(apart - together, hint, 0.03, 0.002 * apart + 1e-9)


def _earnings_of_the_last_boat(model: fleet_investment.Model) -> Answer:
    earnings = np.maximum(2.5 * np.array([0.2, 1.8]) - 1, 0).mean()
    hint = "below the break-even stock the boat stays in port. Check the unit of money too."
    return Answer(model.effort_cost * model.season_length * earnings, hint)


def _purchase_percentage(model: fleet_investment.Model) -> Answer:
    seasons = model.discount_factor / (1 - model.discount_factor * (1 - model.depreciation))
    whole = model.capital_cost + seasons * model.effort_cost * model.season_length
    hint = "divide δ by δ + βcT, with both in one unit of money, and give a percentage."
    return Answer(100 * model.capital_cost / (whole or 1), hint, 0, 0.6)


def _subsidised_fleet(model: fleet_investment.Model) -> Answer:
    plan = fleet_investment.solve(model.replace(capital_cost=model.capital_cost * 2 / 3))
    hint = "the owner now pays two thirds of the price. Give the capacity, and not the escapement."
    return Answer(plan.quasi_equilibrium().capacity, hint)


def _capacity_after_good_news(model: new_fishery.Model) -> Answer:
    surveys = np.full(model.years_to_update, np.exp(model.log_mean + 0.56))
    revised, years = new_fishery.update(model, surveys), model.horizon - model.years_to_update
    later = revised.replace(horizon=max(years, 1), years_to_update=1, stock_exponent=0)
    hint = "the new estimate is a weighted mean. R₁ allows for both noise and the remaining doubt."
    return Answer(new_fishery.solve(later).without_updating * bool(years), hint, 0, 0.012)


def _cost_of_an_error(model: new_fishery.Model) -> Answer:
    hint = "compare the extra revenue with the extra cost, and give the difference in money."
    return Answer(model.capacity_cost * (np.expm1(-0.06) + 0.06), hint, 0.03)


def _best_wait(model: new_fishery.Model) -> Answer:
    waits = np.arange(1, min(12, model.horizon) + 1)
    cases = [model.replace(years_to_update=int(wait), stock_exponent=0) for wait in waits]
    returns = np.array(
        [new_fishery.expected_return(m, new_fishery.solve(m).with_updating) for m in cases]
    )
    hint = "compare the net returns, and not the fleets. They may differ only in the fourth digit."
    return Answer(waits[returns >= returns.max() - 2e-5 * model.capacity_cost], hint, 0)


def _worst_case_quota(model: mu.Model) -> Answer:
    smallest = 1.35 * model.carrying_capacity / (1 + model.measurement_noise)
    hint = "allow for the highest survey and for the fleet's largest overshoot, both at once."
    return Answer(smallest / (1 + model.implementation_noise), hint)


def _raising_factor(model: mu.Model) -> Answer:
    shocks = 1 + 0.6 * model.measurement_noise * np.linspace(-1, 1, 2001)
    hint = "put the smaller noise into the formula, with m = 1."
    return Answer(np.average(1 / shocks, weights=1 / shocks), hint, 0.008)


def _best_fixed_share(model: mu.Model) -> Answer:
    shares = np.arange(1, 20) / 20
    values = np.array([mu.evaluate(model, _constant_rate(share)).value for share in shares])
    hint = "try each share from 0.05 to 0.95, and keep the one with the highest value."
    return Answer(shares[values >= values.max() - 1e-4 * abs(values.max())], hint, 0, 0.024)


def _hockey_stick_quota(model: mu.Model, _depletion: float) -> Answer:
    rate = model.growth_rate / (2 + model.growth_rate)
    hint = "the measurement is under the trigger, so first lower the rate in proportion."
    return Answer(rate * (0.24 / 0.4) * 0.24 * model.carrying_capacity, hint)


def _fatal_bias(model: mu.Model, _depletion: float) -> Answer:
    hint = "her true harvest rate is b times U. Set that equal to the rate that kills the stock."
    return Answer((2 + model.growth_rate) / (1 + model.growth_rate), hint, 0.01)


def _largest_safe_rate(model: mu.Model, depletion: float) -> Answer:
    basic = model.replace(shocks="uniform", growth_curve="logistic", growth_correlation=0)
    rates = np.arange(1, 100) / 100
    plays = (
        mu.play(basic, _constant_rate(rate), depletion=depletion, paths=2000) for rate in rates
    )
    risks = np.array([(play.depletion < 0.2).mean(axis=1).max() for play in plays])
    # The student's histories are not ours, so a risk near 5% may fall on either side.
    low, high = (rates[risks < risk].max(initial=0) for risk in (0.04, 0.06))
    hint = "closed_loop returns the mean catch and then the risk. Raise the rate in steps of 0.01."
    return Answer(np.linspace(low, high, 100), hint, 0, 0.006)


def _constant_rate(rate: float) -> Callable[[Any], Any]:
    return lambda measurement: rate * measurement


_BY_LESSON: dict[str, tuple[Callable[..., Answer], ...]] = {
    "start_here": (_whales_target, _target_with_a_rising_price, _target_with_larger_shocks),
    "conrad1990": (_fleet_by_the_rule, _highest_vessel_cost, _value_with_less_noise),
    "hilborn1975": (_larger_steady_yield, _best_rate_alone, _gain_from_fishing_apart),
    "charles1983": (_earnings_of_the_last_boat, _purchase_percentage, _subsidised_fleet),
    "clark1985": (_capacity_after_good_news, _cost_of_an_error, _best_wait),
    "sethi2004": (_worst_case_quota, _raising_factor, _best_fixed_share),
    "harvest_rules": (_hockey_stick_quota, _fatal_bias, _largest_safe_rate),
}
EXERCISES = {
    (lesson, number): exercise
    for lesson, exercises in _BY_LESSON.items()
    for number, exercise in enumerate(exercises, start=1)
}
