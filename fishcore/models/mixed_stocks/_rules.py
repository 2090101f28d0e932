"""The fishery year by year with no grid, and the best simple rules found that way."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.mixed_stocks._grid import Beliefs
from fishcore.models.mixed_stocks._model import (
    Model,
    checked_runs,
    equilibrium,
    noise_table,
    recruits,
)
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.histories import checked_generator, history
from fishcore.numerics.search import maximise
from fishcore.numerics.shocks import Estimate

# The harvest rate for runs that have stocks on the last axis.
Policy = Callable[[Array], ArrayLike]

PATHS = 200
_NUDGE = 1e-3
_MOST_SEARCH_PATHS = 500


class Simulation(NamedTuple):
    """`catch` and `run` are each stock's long-run means, and `history` has the mean runs by year.

    `scores` has what the model maximises, path by path: the mean catch, or the discounted sum. One
    seed gives all policies the same weather, so their differences are far more precise than they.

    Attributes:
        average_yield: The total catch, in stock units a year, with its standard error.
        catch: In stock units a year, of shape (stocks,).
        run: In stock units, of shape (stocks,).
        history: In stock units, of shape (years, stocks).
        scores: In stock units, of shape (paths,).
    """

    average_yield: Estimate
    catch: Array
    run: Array
    history: Array
    scores: Array


def fixed_escapement(escapement: ArrayLike) -> Policy:
    """The policy that lets this many fish through, of all stocks together.

    Args:
        escapement: The target, in stock units.

    Returns:
        A function from runs of shape (..., stocks) to harvest rates of shape (...).
    """
    target = non_negative("escapement", escapement)
    return lambda runs: 1 - target / np.maximum(np.sum(runs, axis=-1), target + 1e-300)


def simulate(
    model: Model,
    policy: Policy | float,
    *,
    years: int | None = None,
    paths: int = PATHS,
    seed: int = 0,
) -> Simulation:
    """Run a policy, or a fixed rate, from unfished stocks. Means leave out the first third.

    If the noise is in productivity, a stock that is not fished in the first year is cut by 0.1%.

    Args:
        model: The stocks.
        policy: A harvest rate from 0 to 1, or a map from runs (paths, stocks) to rates (paths,).
        years: 300 by default, and more for stocks so slow that they would not have settled.
        paths: The number of random paths.
        seed: Fixes the random numbers.
    """
    played = _play(model, policy if callable(policy) else lambda _: policy, (), years, paths, seed)
    run, catch = played.history[len(played.history) // 3 :].mean(axis=0), played.catch
    return Simulation(
        Estimate.of(catch.sum(axis=-1)), catch.mean(axis=0), run, played.history, played.scores
    )


def long_run_yield(beliefs: Beliefs, policy: Policy) -> float:
    """The mean catch in years 200 to 600, or in 1,000 to 3,000 if a stock may be slowly dying out."""
    model, catches = beliefs[0][1], []
    paths = 500 if len(beliefs) > 1 or np.any(model.noise_sd) else 2
    least, soonest = np.full(model.stocks, np.inf), 2 * _length_of(model)
    for year, (runs, catch) in enumerate(_seasons(beliefs, policy, (), 3000, paths, 0), 1):
        catches.append(catch.sum() / paths)
        least = np.minimum(least, runs.min(axis=0) / model.replacement)
        if (
            year == soonest
            and ((least > 0.01) | (runs.max(axis=0) < 1e-5 * np.array(model.replacement))).all()
        ):
            break
    return float(np.mean(catches[len(catches) // 3 :]))


def best_fixed_escapement(
    model: Model, *, years: int | None = None, paths: int = PATHS // 4, seed: int = 0
) -> float:
    """The total escapement with the best simulated score, in stock units.

    Args:
        model: The stocks.
        years: The length of each path, by default as in `simulate`.
        paths: The number of random paths for each escapement tried.
        seed: Fixes the random numbers.
    """
    least = min(equilibrium(model.only([stock])).escapement for stock in range(model.stocks))
    trials = np.r_[0, np.geomspace(least / 3, sum(model.replacement), 15)]
    return _best(model, fixed_escapement, trials, years, paths, seed)


def best_fixed_rate(
    model: Model, *, years: int | None = None, paths: int = PATHS // 4, seed: int = 0
) -> float:
    """The constant harvest rate with the best simulated score, from 0 to 1.

    Args:
        model: The stocks.
        years: The length of each path, by default as in `simulate`.
        paths: The number of random paths for each rate tried.
        seed: Fixes the random numbers.
    """
    trials = np.r_[-np.expm1(-max(model.productivity) * np.linspace(0, 1, 15)), 1]
    return _best(model, lambda rates: lambda _: rates, trials, years, paths, seed)


def _best(
    model: Model,
    rule: Callable[[Array], Policy],
    trials: Array,
    years: int | None,
    paths: int,
    seed: int,
) -> float:
    def scores(values: Array) -> Array:
        rules = rule(values[..., None])
        return _play(model, rules, values.shape, years, paths, seed).scores.mean(axis=-1)

    # Yield can peak once for each set of survivors, so look closely at the two highest peaks.
    found = np.r_[-np.inf, scores(trials), -np.inf]
    peaks = np.flatnonzero((found[1:-1] >= found[:-2]) & (found[1:-1] >= found[2:]))
    highest = peaks[np.argsort(-found[peaks + 1])][:2]
    around = np.clip(np.add.outer([-1, 0, 1], highest), 0, len(trials) - 1)
    best = maximise(scores, trials[around], 3, found[around + 1])
    return float(best[scores(best).argmax()] if len(best) > 1 else best[0])


class _Played(NamedTuple):
    """`catch` and `risks` are means over the last two thirds of the years, and `history` is by year."""

    catch: Array
    scores: Array
    risks: Array
    history: Array


def _play(
    model: Model,
    policy: Policy,
    variants: tuple[int, ...],
    years: int | None,
    paths: int,
    seed: int,
    exposure: Array | float = 1.0,
    floor: float = 0.0,
) -> _Played:
    """Score a policy that may differ along the first axes, whose lengths are the `variants`."""
    years, level = (
        _length_of(model) if years is None else years,
        floor * np.array(model.replacement),
    )
    catches, discounted, under, past = np.zeros(()), np.zeros(()), np.zeros(()), []
    seasons = _seasons([(1.0, model)], policy, variants, years, paths, seed, exposure)
    for year, (runs, catch) in enumerate(seasons):
        if model.discount_factor < 1:
            discounted = discounted + model.discount_factor**year * catch
        if year >= years // 3:
            catches = catches + catch
            under = under + (runs < level) if floor else under
        if not variants:
            past.append(runs.sum(axis=0) / paths)
    counted = years - years // 3
    scores = catches / counted if model.discount_factor == 1 else discounted
    risks = (under + 0 * runs).mean(axis=-2) / counted
    return _Played(catches / counted, scores.sum(axis=-1), risks, np.array(past))


def _length_of(model: Model) -> int:
    return int(np.clip(150 / min(model.productivity), 300, 3000))


def _seasons(
    beliefs: Beliefs,
    policy: Policy,
    variants: tuple[int, ...],
    years: int,
    paths: int,
    seed: int,
    exposure: Array | float = 1.0,
) -> Iterator[tuple[Array, Array]]:
    """Each year's runs and catches. `exposure` is the share of the rate that falls on each stock."""
    chances, models = zip(*beliefs, strict=True)
    model = models[0]
    generator = checked_generator(
        years, paths, seed, floats=(14 * prod(variants) + 40) * model.stocks
    )
    # At replacement noise on productivity has no effect, so only rounding would move an unfished stock.
    nudge = _NUDGE * (model.noise_form == "productivity" and np.any(model.noise_sd))

    def season(
        runs: Array, luck: tuple[int, tuple[Array, ...]]
    ) -> tuple[tuple[Array, Array], Array]:
        (year, noise), rate = luck, np.asarray(policy(runs), dtype=float)
        if not 0 <= rate.min() <= rate.max() <= 1:
            bad = rate.max() if rate.min() >= 0 else rate.min()
            raise InputError(f"the policy gave a harvest rate of {bad}: keep it from 0 to 1")
        catch = rate[..., None] * (runs if np.isscalar(exposure) else runs * exposure)
        left = runs - catch if year else np.minimum(runs - catch, (1 - nudge) * runs)
        if len(models) == 1:
            return (runs, catch), recruits(model, left, noise[0])
        true = generator.choice(len(models), (paths, 1), p=chances)
        outcomes = [recruits(m, left, each) for m, each in zip(models, noise, strict=True)]
        return (runs, catch), np.select([true == at for at in range(len(models))], outcomes)

    # Each stock lies contiguous in memory, since numpy is slow along a short last axis.
    runs = np.moveaxis(np.multiply.outer(model.replacement, np.ones((*variants, paths))), 0, -1)
    noises = zip(*(_noises(each, years, paths, generator) for each in models), strict=True)
    return history(season, runs, enumerate(noises))


def _noises(
    model: Model, years: int, paths: int, generator: np.random.Generator
) -> Iterator[Array]:
    """Each year's noise as (paths, stocks). It is drawn many years at a time, which is quicker."""
    table, draws = noise_table(model), 1 if model.shared_noise else model.stocks
    at_once = 20_000 // paths + 1
    for first in range(0, years, at_once):
        luck = generator.integers(len(table), size=(min(at_once, years - first), draws, paths))
        yield from table.take(luck * model.stocks + np.arange(model.stocks)[:, None]).swapaxes(1, 2)


@dataclass(frozen=True)
class FloorRule:
    """Fish down to a total escapement, but stop sooner if any stock would fall under its reserve.

    Attributes:
        model: The stocks.
        escapement: The total, in stock units, with each stock counted by its `exposure`.
        reserve: The least escapement of each stock, as a share of its replacement level.
        exposure: The share of the harvest rate that falls on each stock, of shape (stocks,).
        safe: Whether any rule met the floor. If not, this is the one of least risk.
        score: The mean catch or its discounted sum, in stock units, on the luck of `simulate`.
        risks: The share of years in which each run is under the floor, of shape (stocks,).
    """

    model: Model = field(repr=False)
    escapement: float
    reserve: float
    exposure: Array
    safe: bool
    score: float
    risks: Array

    def harvest_rate(self, runs: ArrayLike) -> Values:
        """The rate on a fully exposed stock, for `runs` in stock units and of shape (..., stocks).

        `simulate` puts one rate on every stock, so it plays this rule only if there is no selectivity.
        """
        settings = np.array(self.escapement), np.array(self.reserve)
        return unwrap(_rate(self.model, self.exposure, *settings, checked_runs(self.model, runs)))


def best_above_floor(
    model: Model,
    floor: float = 0.2,
    acceptable_risk: float = 0.05,
    *,
    selectivity: float = 0.0,
    paths: int = PATHS,
    seed: int = 0,
) -> FloorRule:
    """The `FloorRule` with the best score among those that keep every run above the floor.

    Risk is counted in the long run: the last two thirds of the years of `simulate`. The rule is chosen
    on other histories than those that score it, so its `risks` can pass the limit by sampling error.

    Args:
        model: The stocks.
        floor: As a share of each stock's replacement level.
        acceptable_risk: The largest share of years in which a run may be under its floor.
        selectivity: The share of the harvest rate that the least productive stock is spared. The most
            productive is spared nothing, and the others lie between in line with their α.
        paths: The number of random paths that score the rule. The search uses a quarter, up to 500.
        seed: Fixes the random numbers.
    """
    shares = {"floor": floor, "acceptable_risk": acceptable_risk, "selectivity": selectivity}
    for name, share in shares.items():
        if non_negative(name, share).shape or share > 1:
            raise InputError(f"{name} = {share!r}: give a share from 0 to 1, such as 0.2 for 20%")
    checked_generator(1, paths, seed, floats=54 * model.stocks)
    alpha, size = np.array(model.productivity), np.array(model.replacement)
    exposure = 1 - selectivity * (alpha.max() - alpha) / (np.ptp(alpha) or 1)
    most = np.array([np.maximum(model.largest_runs, size).clip(max=2 * size) @ exposure, 1.2])

    def played(settings: Array, paths: int, seed: int) -> tuple[Array, Array]:
        """The score and each stock's risk, for one escapement and reserve or for columns of them."""
        policy = partial(_rate, model, exposure, *settings)
        found = _play(model, policy, settings.shape[1:2], None, paths, seed, exposure, floor)
        return found.scores.mean(axis=-1), found.risks

    def merits(places: Array) -> Array:
        """The score, or minus the excess risk. Places are square roots, as small stocks need small steps."""
        tried = (most * places.reshape(-1, 2) ** 2).T[..., None]
        scores, risks = played(tried, min(max(paths // 4, 8), _MOST_SEARCH_PATHS), seed + 1)
        excess = risks.max(axis=-1) - acceptable_risk
        return np.where(excess > 0, -excess, scores).reshape(places.shape[:-1])

    # Either the total or the reserves can do the work, so the search follows a peak of each kind.
    centres, reach = np.array([[0.5, 0.17], [0.5, 0.67]]), np.array([[0.5, 0.17], [0.5, 0.25]])
    for across in (11, 5, 5, 5, 5):
        steps = np.reshape(
            np.meshgrid(np.linspace(-1, 1, across), np.linspace(-1, 1, 5)), (2, -1)
        ).T
        places = (centres[:, None] + reach[:, None] * steps).clip(0, 1)
        found = merits(places)
        centres, reach = places[[0, 1], found.argmax(axis=1)], reach * [2 / (across - 1), 0.5]
    settings = most * centres[found.max(axis=1).argmax()] ** 2
    score, risks = played(settings, paths, seed)
    escapement, reserve = settings.tolist()
    return FloorRule(
        model, escapement, reserve, exposure, bool(found.max() >= 0), float(score), risks
    )


def _rate(model: Model, exposure: Array, escapement: Array, reserve: Array, runs: Array) -> Array:
    total, rate = np.zeros(()), np.ones(())
    for stock in np.flatnonzero(exposure):
        run = np.maximum(runs[..., stock], 1e-30 * model.replacement[stock])
        total = total + exposure[stock] * run
        rate = np.minimum(rate, (1 - reserve * model.replacement[stock] / run) / exposure[stock])
    return np.maximum(np.minimum(rate, 1 - escapement / total), 0)
