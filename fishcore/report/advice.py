"""Put a harvest rule's advice into words that a manager can use."""

from typing import Any

import numpy as np

from fishcore.report.run import Run
from fishcore.report.sentences import about, say

# A first quota is a draw-down if it passes the long-run catch by this factor.
_DRAW_DOWN = 1.25
_RECKLESS_RISK = 0.25


def state_advice(run: Run, fishery: Any, advice: Any, msy: float, catches: Any = None) -> float:
    """Say and record what a rule advises and what follows from it. Returns this year's quota.

    Args:
        run: Takes the results and any doubt.
        fishery: The `OperatingModel` that scored the rule.
        advice: The `ScoredRule`. If it is not safe, no catch is advised.
        msy: The maximum sustainable yield, in stock units a year.
        catches: The stock's past catches, as a pandas Series by year, if there are any.
    """
    stock = fishery.depletion * fishery.model.carrying_capacity
    say(
        f"We take today's stock to be {about(stock, run.unit)}, which is {fishery.depletion:.0%} of its"
        " carrying capacity K. The maximum sustainable yield (MSY) is"
        f" {about(msy, run.unit)} a year.",
        ""
        if catches is None
        else f"The last catch, in {catches.index[-1]:.0f}, was {about(catches.iloc[-1], run.unit)}.",
    )
    if not advice.safe:
        say("No rule is safe for this stock, so we advise no catch.")
        run.doubt(_why_none_is_safe(fishery, advice))
        return 0.0
    quota = float(advice.quota(stock))
    if advice.value > 0:
        say(*_quota_and_catch(fishery, advice, quota, msy, run.unit))
        if catches is not None:
            say(*_beside_the_last_catch(advice, stock, catches, run.unit))
    elif fishery.model.harvest_cost >= fishery.model.carrying_capacity:
        say("No fishing pays, so we advise no catch: harvest_cost would have to be under K.")
    else:
        say("We advise no catch, because we found no rule that is safe and earns anything.")
    if excess := oversized(quota, msy, catches):
        run.record(quota_times_msy=quota / msy)
        # A stock that the user stated is no cause for doubt, but one that we fitted may be wrong.
        (say if catches is None else run.doubt)(
            f"This year's quota is {excess}. It rests on a stock of {about(stock, run.unit)}: check"
            " depletion and carrying_capacity before you take so much."
        )
    say(*_risk(fishery, advice))
    if quota > _DRAW_DOWN * advice.long_run_catch and quota > advice.catches[1:5].mean():
        say(*_draw_down(run, fishery, advice))
    if catches is not None:
        say(*_what_the_data_leave_open(run, fishery))
    run.record(long_run_catch=advice.long_run_catch)
    if fishery.years_to_rebuild:
        run.record(
            years_to_rebuild=advice.years_to_rebuild or 2 * fishery.years_to_rebuild,
            years_to_rebuild_closed=fishery.years_to_rebuild,
        )
    if fishery.acceptable_risk > _RECKLESS_RISK:
        run.doubt(
            f"An acceptable_risk of {_percent(fishery.acceptable_risk)} lets a rule ruin the stock"
            " and still count as safe. Set it to 0.05, or near that, before you use this quota."
        )
    return quota


def oversized(quota: float, msy: float, catches: Any = None) -> str:
    """Words for a quota that is over twice MSY or twice the largest past catch, or else none.

    Args:
        quota: In stock units.
        msy: The maximum sustainable yield, in stock units a year.
        catches: The stock's past catches, if there are any.
    """
    largest = np.inf if catches is None else np.max(catches)
    passed = ["MSY"] * bool(quota > 2 * msy)
    passed += [f"the largest catch on record ({about(largest)})"] * bool(quota > 2 * largest)
    return " and ".join(f"over twice {what}" for what in passed)


def _quota_and_catch(fishery: Any, advice: Any, quota: float, msy: float, unit: str) -> list[str]:
    model, share = fishery.model, advice.long_run_catch / msy
    readings = model.carrying_capacity * np.linspace(0, 3, 3001)
    opens = readings[advice.quota(readings) <= 0].max(initial=0)
    impatient = model.discount_rate > model.growth_rate / 3 and share < 0.9
    survey = f"If this year's survey reads {about(fishery.depletion * model.carrying_capacity)},"
    return [
        f"{survey} the quota is {about(quota, unit)}, or {about(float(f'{quota / msy:.2g}'))} times MSY."
        if quota > 0
        else f"{survey} the fishery is closed.",
        f"The quota is zero in any year when the survey shows less than {about(opens, unit)}."
        * bool(opens > 0.02 * model.carrying_capacity),
        f"In the long run the catch averages {about(advice.long_run_catch, unit)} a year, which is"
        f" {share:.0%} of MSY.",
        "The discount rate is high beside the growth rate, so the rule gives up some later catch for"
        " an earlier one." * impatient,
    ]


def _beside_the_last_catch(advice: Any, stock: float, catches: Any, unit: str) -> list[str]:
    quota, less, more = advice.quota(stock * np.array([1, 0.9, 1.1]))
    change = quota / (catches.iloc[-1] or np.nan) - 1
    back = int(np.argmax(advice.catches >= 0.9 * advice.long_run_catch))
    return [
        f"That quota is for {catches.index[-1] + 1:.0f}, and is {abs(change):.0%}"
        f" {'under' if change < 0 else 'over'} the last catch."
        * bool(quota and np.isfinite(change)),
        "The catch is held down at first so that the stock can grow, and on average it takes"
        f" {_years(back)} to come within a tenth of its long-run level."
        * bool(back and quota < advice.long_run_catch),
        f"The quota follows the survey: it is {about(less)} if the survey shows a tenth less, and"
        f" {about(more, unit)} if it shows a tenth more." * bool(more),
    ]


def _risk(fishery: Any, advice: Any) -> list[str]:
    acceptable, wait = _percent(fishery.acceptable_risk), fishery.years_to_rebuild
    when = f"from year {2 * wait} on" if wait else f"in each of the next {fishery.years} years"
    under_the_rule = advice.years_to_rebuild or 2 * wait
    return [
        f"The stock needs to rebuild. Its chance of being under the limit of 0.2 K falls to"
        f" {acceptable} after {_years(wait)} "
        + ("of closure" if fishery.closure_is_safe else "at the soonest")
        + f", and after {_years(under_the_rule)} under this rule."
        if wait
        else "",
        f"The chance that the stock is under the limit{'' if wait else ' of 0.2 K'} is at most"
        f" {advice.risk:.1%} {when}. Up to {acceptable} is acceptable.",
        "The excess is within sampling error." * (round(advice.risk, 3) > fishery.acceptable_risk),
        f"That includes a chance of {advice.extinction_risk:.1%} that the stock is lost for good."
        * (advice.extinction_risk >= 0.005),
        "A closure would not be safe: in this model an unfished stock grows so crowded that it crashes."
        * (not fishery.closure_is_safe),
    ]


def _draw_down(run: Run, fishery: Any, advice: Any) -> list[str]:
    spread = fishery.spread(advice)
    cost = 100 * (1 - spread.value / advice.value)
    run.record(spreading_cost_percent=cost)
    return [
        "This year's quota is larger than the long-run catch, because today's stock is larger than"
        " it will be after some years of fishing.",
        "For a steadier start, you could keep each of the first five quotas from going above"
        f" {about(spread.settings['cap'], run.unit)}.",
        f"That would cost {cost:.1f}% of the fishery's value."
        if cost >= 0.05
        else "That would cost almost nothing.",
        f"It would raise the risk to {spread.risk:.1%}, which is not safe." * (not spread.safe),
    ]


def _what_the_data_leave_open(run: Run, fishery: Any) -> list[str]:
    truth, model = fishery.truth, fishery.model
    planned = truth.get("measurement_noise")
    return [
        "These figures are averages over many possible stocks that fit your data. They are no"
        " guarantee, since data can mislead, so fit again each year."
        * any(np.size(draws) > 1 for draws in truth.values()),
        "An index shows the stock's size poorly, so to be cautious we rank those stocks by size and"
        " leave out the larger half." * bool(np.ptp(truth.get("survey_bias", 1))),
        ""
        if planned is None
        else f"We allow for a measurement_noise of {planned:.2f}, which is near the top of its interval,"
        f" and not for the estimate of {model.measurement_noise:.2f}.",
        f"We assume that the fleet can miss its quota by up to {model.implementation_noise:.0%}, as in"
        " Sethi's paper. If yours keeps closer to it, lower implementation_noise."
        * ("implementation_noise" not in run.given),
    ]


def _why_none_is_safe(fishery: Any, advice: Any) -> str:
    limit = f"the chance of a stock under 0.2 K within {_percent(fishery.acceptable_risk)}"
    if fishery.closure_is_safe:
        return f"No rule that we tried keeps {limit}, although a closure does. Raise paths."
    if fishery.years_to_rebuild is not None:
        return (
            f"No rule that we tried keeps {limit}. A closure does not either, because in this model an"
            " unfished stock grows so crowded that it crashes. Check growth_rate and the noises, or"
            " try growth_curve ricker."
        )
    return (
        f"No rule is safe: even a closed fishery does not keep {limit}. After {fishery.years} years"
        f" that chance is {advice.risks[-1]:.0%}. Check growth_noise and growth_rate, since a stock"
        " can then collapse with no fishing at all, and check depletion and acceptable_risk."
    )


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _years(count: int) -> str:
    return f"{count} year{'s' * (count != 1)}"
