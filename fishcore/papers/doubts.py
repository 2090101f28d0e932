"""When an answer is implausible, its likely cause and what to set. Each is shown under a figure."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from fishcore.models import adaptive_catch, cohort, fleet_investment, mixed_stocks, new_fishery
from fishcore.models import multiple_uncertainty as mu
from fishcore.papers import clark1985
from fishcore.text import about

# A simulation is at odds with a solver if it is off by this many standard errors and by this share.
_MOST_ERRORS, _MOST_SHARE = 5, 0.02


class Note(NamedTuple):
    """One that is no doubt only explains an answer, such as a fleet of zero."""

    text: str
    is_doubt: bool = True


Notes = Iterator[Note]


def at_odds(what: str, computed: float, simulated: tuple[float, float], remedy: str) -> str:
    """The doubt, if a solver's number is far from a simulated mean with its standard error."""
    mean, error = simulated
    if abs(computed - mean) <= max(_MOST_ERRORS * error, _MOST_SHARE * abs(computed)):
        return ""
    return (
        f"{what} is {about(computed)} by our calculation, and {about(mean)} in a simulation. One of"
        f" the two is too coarse for this fishery: {remedy}."
    )


def _confirmed(*comparison: Any) -> Notes:
    if doubt := at_odds(*comparison):
        yield Note(doubt)


def _conrad(judge: Any, given: Collection[str]) -> Notes:
    model, year, values = judge.model, judge.this_year, judge.values
    break_even, unfished, unit = (
        model.break_even_biomass,
        model.unfished_biomass,
        values["stock_unit"],
    )
    if break_even >= unfished:
        cost = about(model.price * model.catchability * unfished, values["money_unit"])
        yield Note(
            f"No fleet pays in the long run: vessel_cost would have to be under {cost}.", False
        )
    if break_even < year.good_year:

        def catch(biomass: Any) -> Any:
            return adaptive_catch.rule(model, biomass).catch

        years = int(np.clip(12 / np.log1p(model.discount_rate), 100, 2000))
        how = {"years": years, "paths": values["paths"], "seed": values["seed"]}
        sampled = adaptive_catch.simulate(model, catch, year.good_year, **how).value
        value = adaptive_catch.evaluate(model, catch, nodes=values["nodes"]).value(year.good_year)
        yield from _confirmed("The rule's value", value, sampled, "raise paths, or lower noise_sd")
    least, most = judge.fit.table["biomass"].agg(["min", "max"]) if judge.fit else (0, np.inf)
    unset = [name for name in ("price", "vessel_cost") if name not in given]
    if unset and not least / 100 < break_even < 1.5 * most:
        yield Note(
            f"Fishing breaks even at {about(break_even, unit)}, while your stock ran from {about(least)}"
            f" to {about(most)}. The fit is mixed with whiting's economics: set {' and '.join(unset)}."
        )
    elif not unfished / 300 < break_even < 300 * unfished:
        yield Note(
            f"Fishing breaks even at {about(break_even / unfished)} times the unfished stock. Probably price,"
            " vessel_cost and mean_recruitment are in different units: use one unit of money and one of weight."
        )
    if not least / 5 < (steady := adaptive_catch.equilibrium(model).biomass) < 3 * most:
        yield Note(
            f"The equilibrium of {about(steady, unit)} lies far outside your data. Check that"
            " mean_recruitment, natural_mortality, price and vessel_cost suit this stock and its units."
        )
    if year.biomass and not unfished / 100 < year.biomass < 20 * unfished:
        yield Note(
            f"This year's biomass is {about(year.biomass / unfished)} times the unfished stock. Probably"
            " survey_biomass and mean_recruitment are in different units: set both in one."
        )


def _conrad_replay(judge: Any, _given: Collection[str]) -> Notes:
    model, past = judge.this_year.replayed
    ruled = adaptive_catch.replay(
        model, past["biomass"], past["catch"], lambda x: adaptive_catch.rule(model, x).catch
    )
    if not ruled.biomass.all():
        yield Note(
            "In the replay the stock falls to zero, because the record loses fish faster than"
            " natural_mortality allows. Raise natural_mortality."
        )


def _hilborn(judge: Any, _given: Collection[str]) -> Notes:
    model, values = judge.models[0], judge.values
    best = judge.optimal(model)
    lived = mixed_stocks.simulate(
        model, best.harvest_rate, paths=values["paths"], seed=values["seed"]
    )
    left = lived.run - lived.catch
    if model.stocks != 2:
        pair = "it and an identical twin" if model.stocks == 1 else "the least and most productive"
        yield Note(f"The paper has two stocks, so the later sections use {pair}.", False)
    if left.sum() > 1e-3 * min(model.replacement):
        catches = best.average_yield, lived.average_yield
        yield from _confirmed("The average catch", *catches, "raise levels")
    else:
        yield Note(
            "The best policy takes every fish, as the future counts for little: raise discount_factor."
        )
    for spawners, panel in zip(left, judge.fit.panels if judge.fit else [], strict=False):
        if spawners > 3 * panel.x.max():
            yield Note(
                f"The policy leaves {about(spawners, values['stock_unit'])} of {panel.name}, far above any"
                " spawning stock in your data, where the curve is a guess. Set replacement yourself."
            )


def _charles(judge: Any, given: Collection[str]) -> Notes:
    model, values = judge.models[0], judge.values
    best, unit = judge.optimum(model), values["stock_unit"]
    rest = best.quasi_equilibrium()
    rental = 1 / model.discount_factor - 1 + model.depreciation  # A year's interest and wear.
    if rest.capacity > 0:
        state = model.mean_recruitment(rest.escapement), rest.capacity
        years = int(min(1500, 12 / (1 - model.discount_factor)))
        sampled = fleet_investment.simulate(
            best, *state, years=years, paths=4000, seed=values["seed"]
        )
        if model.risk_aversion:
            best = best.valued_in(model.replace(risk_aversion=0), nodes=values["nodes"])
        remedy = "raise nodes, or lower noise_sd"
        yield from _confirmed("The expected value", best.value(*state), sampled.value, remedy)
    elif model.unfished_stock > 0:
        yield Note(_why_no_boats(model, rest.escapement, rental, values["money_unit"]), False)
    if model != judge.model:
        yield Note("Only the answer allows for price_flexibility and risk_aversion.", False)
    unset = [name for name in ("price", "effort_cost", "capital_cost") if name not in given]
    paying = model.break_even_stock + model.capital_cost * rental / (
        model.price * model.vessel_power
    )
    table = judge.fit.table if judge.fit else None
    if model.net_productivity <= 1:
        remedy = (
            "Check that the file's two columns share a unit" if judge.fit else "Raise productivity"
        )
        yield Note(
            f"After natural mortality a spawner leaves at most {model.net_productivity:.2g} recruits, so the"
            f" stock dies out even unfished. {remedy}."
        )
    elif table is not None and unset and not 0.01 < paying / table["recruits"].median() < 3:
        yield Note(
            f"A vessel pays for itself at a stock of {about(paying, unit)}, while your recruitment is"
            f" typically {about(table['recruits'].median())}. The fit is mixed with prawn prices in other"
            f" units: set {', '.join(unset)}."
        )
    elif (
        table is not None
        and not table.spawners.min() / 5 < rest.escapement < 3 * table.spawners.max()
    ):
        yield Note(
            f"The escapement of {about(rest.escapement, unit)} lies far outside your data, where the curve"
            " is a guess. Check price and the costs, or set max_recruitment from other knowledge."
        )
    elif rest.capacity > 0 and paying < 1e-4 * model.max_recruitment:
        yield Note(
            f"A vessel covers its costs at a stock of only {about(paying / model.max_recruitment)} times"
            " max_recruitment, so fishing costs almost nothing. The units probably do not agree."
            " Set price to the price of one unit of max_recruitment."
        )


def _why_no_boats(model: Any, escapement: float, rental: float, money: str) -> str:
    first_boat = model.vessel_power * model.price * (model.unfished_stock - model.break_even_stock)
    if not escapement:
        return "The best plan mines the stock and lets the fleet wear out, so there is no steady fishery."
    if first_boat > rental * model.capital_cost:
        return "No fleet pays in an average year, because the noise keeps this stock low for long spells."
    name, most = "capital_cost", first_boat / rental
    if first_boat <= 0:
        name, most = "effort_cost", model.price * model.catchability * model.unfished_stock
    return (
        f"For a fleet to pay in an average year, {name} would have to be under about"
        f" {about(most, money)}. Good years may still bring boats."
    )


def _clark(judge: Any, given: Collection[str]) -> Notes:
    model, (first, _, once) = judge.model, judge.fleets()
    if first > 0:
        sampled = new_fishery.simulate(model, first, seed=judge.values["seed"])
        remedy = "with so much doubt the mean rests on rare, huge stocks, so raise years_observed"
        expected = new_fishery.expected_return(model, first)
        yield from _confirmed("The expected net return", expected, sampled, remedy)
    else:
        most = about(clark1985.highest_cost(model), judge.values["money_unit"])
        yield Note(
            f"No fleet pays now: capacity_cost would have to be under {most}. The later figures start"
            " from a third of that.",
            False,
        )
    unset = [name for name in ("price", "capacity_cost") if name not in given]
    if judge.fit and unset and not 0 < once < 4:
        yield Note(
            "Your recruitments are mixed with the paper's prawn economics, which are in kg and dollars and"
            f" give {'a fleet that takes every fish' if once else 'no fleet'}. Set {' and '.join(unset)}."
        )
    elif first > 7:
        yield Note(
            "The best fleet takes over 99.9% of each recruitment, as if boats were free. Probably log_mean,"
            " price and capacity_cost are in different units: set them in one."
        )


def _clark_cohort(judge: Any, _given: Collection[str]) -> Notes:
    sizes, certain, noisy = judge.steady
    if len(sizes) - 1 in (certain.argmax(), noisy.argmax()):
        yield Note(
            f"In the cohort model the best capacity is on the edge of the search, {about(sizes[-1])}."
            " Fish that breed before they can be caught, or a short horizon, make ever harder fishing"
            " pay. Check first_capture_age, breeding_age and cohort_horizon."
        )


def _clark_school(judge: Any, _given: Collection[str]) -> Notes:
    school, (sizes, certain, noisy) = clark1985.as_a_school(judge.schaefer), judge.school
    msy = np.max(cohort.sustainable_yield(school, np.linspace(0, 5, 2001)))
    if judge.values["schooling"] and noisy.argmax() == len(sizes) - 1:
        yield Note(
            "With noise, the revenue of Figure 6 is still rising at the edge of the search, so"
            " cohort_peak_with_noise is only that edge. Raise cohort_horizon."
        )
    if (mined := sizes[certain.argmax()] / msy) > 2:
        yield Note(
            "If the cohort stock schools and is caught from age 1, as Figure 6 assumes, its best capacity"
            f" without noise is about {about(float(f'{mined:.1g}'))} times its maximum sustainable yield. The"
            f" model counts nothing after its horizon of {school.horizon} years, so it pays to mine so slow"
            " a stock. Raise cohort_horizon and cohort_discount_factor before you take a fleet from Figure 6."
        )
    elif judge.schaefer != cohort.Model() and sizes[noisy.argmax()] > 2 * msy:
        lasting = about(msy, judge.values["cohort_unit"])
        yield Note(
            "Do not choose a fleet from the peak of the solid curve, which ends the fishery. Without"
            f" noise, the largest catch that could last for ever is {lasting} a year.",
            False,
        )


def _sethi(judge: Any, _given: Collection[str]) -> Notes:
    model, values = judge.model, judge.values
    quota = judge.solved(mu.solve, model).quota
    outcome = mu.evaluate(model, quota, nodes=values["nodes"])
    if outcome.value > 1e-3 * model.carrying_capacity:
        sampled = mu.simulate(model, quota, paths=values["paths"], seed=values["seed"]).value
        remedy = "raise nodes and paths"
        yield from _confirmed("The value of the paper's policy", outcome.value, sampled, remedy)
    if outcome.extinction_risk > 0.5:
        yield Note(
            "This stock grows so slowly that the paper's policy usually wipes it out.", False
        )
    if values["growth_correlation"]:
        yield Note("Only the advice allows for growth_correlation.", False)


#: By paper and figure. Each takes the run's `Claims`, and the names of the parameters that were given.
DOUBTS: dict[tuple[str, str], Callable[[Any, Collection[str]], Notes]] = {
    ("conrad1990", "extra_answer"): _conrad,
    ("conrad1990", "extra_replay"): _conrad_replay,
    ("hilborn1975", "extra_answer"): _hilborn,
    ("charles1983", "extra_answer"): _charles,
    ("clark1985", "extra_answer"): _clark,
    ("clark1985", "fig05"): _clark_cohort,
    ("clark1985", "fig06"): _clark_school,
    ("sethi2004", "extra_answer"): _sethi,
}
