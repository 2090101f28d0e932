"""Put a harvest rule's advice into a sentence and a table that a manager can use."""

from typing import Any

import pandas as pd

from fishcore.report.run import Run
from fishcore.report.sentences import percent, say
from fishcore.report.tables import show_table
from fishcore.text import about

_RECKLESS_RISK = 0.25


def advised_quota(run: Run, fishery: Any, advice: Any) -> float:
    """This year's quota under a rule, which is zero if the rule is not safe.

    It records the catch in the long run and the years to rebuild, and raises any doubt.

    Args:
        run: Takes the results and any doubt.
        fishery: The `OperatingModel` in which the rule was scored.
        advice: The `ScoredRule`.
    """
    stock = fishery.depletion * fishery.model.carrying_capacity
    if stock and not advice.safe:
        run.doubt(_why_none_is_safe(fishery, advice))
    elif stock and advice.value > 0:
        run.record(long_run_catch=advice.long_run_catch)
        if wait := fishery.years_to_rebuild:
            under_the_rule = advice.years_to_rebuild or 2 * wait
            run.record(years_to_rebuild=under_the_rule, years_to_rebuild_closed=wait)
    if fishery.acceptable_risk > _RECKLESS_RISK:
        run.doubt(
            f"An acceptable_risk of {100 * fishery.acceptable_risk:g}% lets a rule ruin the stock"
            " and still count as safe. Set it to 0.05, or near that, before you use this quota."
        )
    return float(advice.quota(stock)) if advice.safe else 0.0


def state_advice(run: Run, fishery: Any, advice: Any, msy: float, catches: Any = None) -> float:
    """Show and record what a rule advises and what follows from it. Returns this year's quota.

    Args:
        run: Takes the results and any doubt.
        fishery: The `OperatingModel` in which the rule was scored.
        advice: The `ScoredRule`. If it is not safe, no catch is advised.
        msy: The maximum sustainable yield, in stock units a year.
        catches: The stock's past catches, as a pandas Series by year, if there are any.
    """
    model, unit = fishery.model, run.unit
    stock = fishery.depletion * model.carrying_capacity
    quota = advised_quota(run, fishery, advice)
    rows = {
        "Quota": about(quota, unit),
        "Today's stock": f"{about(stock, unit)}, or {fishery.depletion:.0%} of K",
        "Maximum sustainable yield (MSY)": f"{about(msy, unit)} a year",
    }
    if catches is not None:
        rows[f"The last catch, in {catches.index[-1]:.0f}"] = about(catches.iloc[-1], unit)
    if not stock:
        say("Today's stock is too small to measure, so we advise no catch.")
    elif not advice.safe:
        say("No rule is safe for this stock, so we advise no catch.")
    elif advice.value > 0:
        say(f"If the survey reads {about(stock)}, we advise a quota of {about(quota, unit)}.")
        rows |= _what_follows(run, fishery, advice)
    elif model.harvest_cost >= model.carrying_capacity:
        say("No fishing pays, so we advise no catch: harvest_cost would have to be under K.")
    else:
        say("We advise no catch, because we found no rule that is safe and earns anything.")
    show_table(pd.DataFrame(rows.items(), columns=["Our advice", ""]))
    if catches is not None and quota:
        say(
            "These figures are averages over many stocks that would fit your data. To be cautious, we"
            " lean toward the smaller of those stocks and the poorer surveys. That is no guarantee,"
            " since data can mislead, so fit again each year."
        )
    return quota


def _what_follows(run: Run, fishery: Any, advice: Any) -> dict[str, str]:
    wait, rows = fishery.years_to_rebuild, {}
    if advice.settings.keys() == {"rate", "trigger"}:
        trigger = about(advice.settings["trigger"] * fishery.model.carrying_capacity, run.unit)
        rate = about(100 * advice.settings["rate"])
        rows["The rule"] = f"{rate}% of the measurement, and a smaller share under {trigger}"
    rows["Catch in the long run"] = f"{about(advice.long_run_catch, run.unit)} a year"
    rows["Value"] = about(advice.value, run.unit)
    if wait:
        under_the_rule = advice.years_to_rebuild or 2 * wait
        soonest = "with no fishing" if fishery.closure_is_safe else "at the soonest"
        rows["Years to rebuild"] = f"{under_the_rule} under this rule, and {wait} {soonest}"
    when = f", from year {2 * wait} on" if wait else ""
    rows[f"Risk with a true survey{when}"] = percent(advice.risk, 1)
    rows[f"Risk if the survey reads 20% high{when}"] = percent(advice.high_survey_risk, 1)
    if advice.extinction_risk >= 0.0005:
        lost = f"Chance of extinction within {fishery.years} years"
        rows[lost] = percent(advice.extinction_risk, 1)
    return rows


def _why_none_is_safe(fishery: Any, advice: Any) -> str:
    limit = f"the chance of a stock under 0.2 K within {100 * fishery.acceptable_risk:g}%"
    if fishery.closure_is_safe:
        return f"The rule does not keep {limit}, although a closure does."
    if fishery.years_to_rebuild is not None:
        return (
            f"No rule that we tried keeps {limit} for good. A closure does not either, because in this"
            " model an unfished stock grows so crowded that it crashes. Check growth_rate and the"
            " noises, or try growth_curve ricker."
        )
    return (
        f"No rule is safe: even a closed fishery does not keep {limit}. After {fishery.years} years"
        f" that chance is {advice.risks[-1]:.0%}. Check growth_noise and growth_rate, since a stock"
        " can then collapse with no fishing at all, and check depletion and acceptable_risk."
    )
