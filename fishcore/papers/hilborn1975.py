"""What Hilborn (1975) claims, computed for the five cases that a run's fishery gives."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishcore.models import mixed_stocks
from fishcore.models.mixed_stocks import Model, Solution, equilibrium, fixed_escapement, simulate
from fishcore.models.mixed_stocks._model import noise_table, recruits
from fishcore.numerics.arrays import Array, Indices
from fishcore.papers.judging import FAIR, Judge, Statement

Policy = Callable[[Array], Array]

NOISES = (1 / 3, 1, 2)  # As multiples of the noise given.
_SHARES = np.array([0, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 1])  # Of stock 1 in the run.
_RATES, _LEVELS, _YEARS = np.arange(18) * 0.05, 20, 20


def weakest_and_strongest(model: Model) -> list[int]:
    """The places of the least and the most productive stock. A lone stock is both."""
    return np.argsort(model.productivity, kind="stable")[[0, -1]].tolist()


def target_by_mix(solution: Solution, coarser: Solution) -> tuple[Array, Array]:
    """Shares of the weakest stock in the run, and the total escapement to aim for at each.

    The other stocks keep their steady mix. The shares stop where a `coarser` grid gives another
    target, or where the target nears the largest run that the curves can give.
    """
    model = solution.model
    weak, steady = weakest_and_strongest(model)[0], equilibrium(model, keep_all=True).runs
    own, ample = np.eye(model.stocks)[weak], 10 * sum(model.replacement)
    rest = (1 - own) * (steady + 1e-6 * np.array(model.replacement))

    def mixes(shares: Array) -> Array:
        return np.outer(shares, own) + np.outer(1 - shares, rest / (rest.sum() or 1))

    def targets(found: Solution, shares: Array) -> Array:
        return ample * (1 - found.harvest_rate(ample * mixes(shares)))

    shares, usual = np.arange(1, 100) / 100, steady[weak] / steady.sum()
    if model.stocks == 1:
        return shares, targets(solution, np.ones(99))
    if model.recruitment_curve != "ricker":  # That one turns any escapement into a run on the grid.
        tried = 1 / (1 + np.geomspace(1e4, 1e-4, 81))
        opens = targets(solution, tried) < 0.9 * np.min(model.largest_runs / mixes(tried), axis=-1)
        nearest = tried[np.argmin(np.abs(tried - usual) + ~opens)]
        shares = np.linspace(*_around(nearest, tried[~opens] if opens.any() else tried[:0]), 101)[
            1:-1
        ]
    ours, place = targets(solution, shares), np.arange(1, 100) / 100
    allowed = np.where(np.abs(place - 0.5) > 0.3, 0.015, 0.03) * ours.max()
    middle = np.interp(usual, shares, place).clip(0.25, 0.75)
    is_unsettled = (np.abs(ours - targets(coarser, shares)) > allowed) & (
        abs(place - middle) > 0.05
    )
    least, most = _around(middle, place[is_unsettled])
    kept = (max(least, 0.02 * (model.stocks > 2)) < place) & (place < most)
    return shares[kept], ours[kept]


def on_a_coarser_grid(model: Model, levels: int, rates: int) -> Solution:
    fewer = max(int(0.7 * levels), 5) if levels else (70, 70, 21, 12, 8)[model.stocks - 1]
    return mixed_stocks.solve(model, levels=fewer, rates=rates)


def _around(share: float, ends: Array) -> tuple[float, float]:
    return ends[ends < share].max(initial=0), ends[ends > share].min(initial=1)


def five_cases(model: Model) -> dict[int, Model]:
    """Table 1, built from the least and the most productive stock."""
    pair = model.only(weakest_and_strongest(model))
    (low, high), (small, large) = pair.productivity, sorted(pair.replacement)
    middle = round(low + (high - low) * 2 / 3, 10)
    settings = [
        ((middle, middle), (large, large)),
        ((low, high), (large, large)),
        ((low, high), (large, small)),
        ((low, high), (small, large)),
        ((middle, middle), (small, large)),
    ]
    return {n: pair.replace(productivity=a, replacement=b) for n, (a, b) in enumerate(settings, 1)}


def filled_in(pair: Model, count: int) -> Model:
    """So many stocks, spread evenly between those two."""
    names = "productivity", "replacement", "noise_sd"
    ends = {name: np.broadcast_to(getattr(pair, name), 2) for name in names}
    return pair.replace(
        **{name: np.linspace(low, high, count) for name, (low, high) in ends.items()}
    )


def noisier(model: Model, times: float) -> Model:
    """A lognormal shock is held to a size that the stocks can survive."""
    most = np.sqrt(model.productivity) if model.noise_form == "lognormal" else 2
    sd = np.minimum(times * np.array(model.noise_sd), np.maximum(most, model.noise_sd))
    return model if times == 1 else model.replace(noise_sd=sd)


def on_an_even_grid(model: Model, step: float = 0.15) -> Policy:
    """The paper's way: 20 even levels from zero, 18 rates and 20 years, with each run rounded to a level.

    The paper gives only the sizes. We assume the rounding, the rates, and a `step` between levels as a
    share of the larger B.
    """
    step *= max(model.replacement)
    levels = step * np.arange(_LEVELS)

    def nearest(runs: Array) -> Indices:
        return np.minimum(np.rint(runs / step), _LEVELS - 1).astype(int)

    left = np.outer(1 - _RATES, levels)[..., None, None] * np.ones(2)
    later = nearest(recruits(model, left, noise_table(model)))
    first, second = np.moveaxis(np.eye(_LEVELS)[later].mean(axis=2), 2, 0)
    catch, values = _RATES[:, None, None] * np.add.outer(levels, levels), np.zeros((_LEVELS,) * 2)
    for _ in range(_YEARS):
        returns = catch + model.discount_factor * first @ values @ second.transpose(0, 2, 1)
        values = returns.max(axis=0)
    rates = _RATES[returns.argmax(axis=0)]
    return lambda runs: rates[tuple(np.moveaxis(nearest(runs), -1, 0))]


def harder_and_gentler(model: Model, policy: Policy, keep_all: bool = True) -> Array:
    """The shares of the map where `policy` is over half a step of rate above fixed escapement, and below.

    The map is the states of that even grid at which both stocks are alive and either policy fishes.
    """
    levels = 0.15 * max(model.replacement) * np.arange(1, _LEVELS)
    runs = np.stack(np.meshgrid(levels, levels), axis=-1)
    fixed = fixed_escapement(equilibrium(model, keep_all=keep_all).escapement)
    ours, theirs = (np.minimum(each(runs), _RATES[-1]) for each in (policy, fixed))
    gap = (ours - theirs)[(ours > 0) | (theirs > 0)]
    return np.array([(gap > 0.025).sum(), (gap < -0.025).sum()]) / max(len(gap), 1)


def gains(
    model: Model, optimal: Callable[[Model], Solution], paths: int, seed: int
) -> dict[str, float]:
    """The optimal policy's simulated score, and its percentage gain over each rival."""
    steady, search = equilibrium(model), {"paths": paths // 4, "seed": seed + 1}
    rivals: dict[str, Callable[..., Array] | float] = {
        "best escapement": _fixed(mixed_stocks.best_fixed_escapement(model, **search)),
        "Paulik escapement": _fixed(steady.escapement),
        "best rate": mixed_stocks.best_fixed_rate(model, **search),
        "Paulik rate": steady.harvest_rate,
    }
    ours = simulate(model, optimal(model).harvest_rate, paths=paths, seed=seed).scores
    row = {"noise": float(np.mean(model.noise_sd)), "score": ours.mean()}
    for name, rival in rivals.items():
        theirs = simulate(model, rival, paths=paths, seed=seed).scores
        lead = 100 * (ours - theirs) / max(theirs.mean(), 1e-6 * ours.mean())
        row |= {name: lead.mean(), f"{name} s.e.": lead.std(ddof=1) / paths**0.5}
    return row


def _fixed(escapement: float) -> Policy:
    return lambda runs: np.asarray(fixed_escapement(escapement)(runs))


def _targets(model: Model, policy: Policy, total: float) -> Array:
    """The escapement at each mix, as a multiple of the steady one that keeps both stocks."""
    runs = total * np.column_stack([_SHARES, 1 - _SHARES])
    return total * (1 - policy(runs)) / equilibrium(model, keep_all=True).escapement


def _in_every(holds: ArrayLike, among: tuple[int, ...] = (1, 2, 3, 4, 5)) -> Statement:
    """`holds` is by noise, case and reading. Gives each reading's outcome, and where ours fails."""
    chosen = np.atleast_3d(holds)[:, np.array(among) - 1]
    fails = [str(n) for n, ours in zip(among, chosen[..., 0].T, strict=True) if not ours.all()]
    evidence = f"fails in case {', '.join(fails)}" if fails else "holds throughout"
    return chosen.all(axis=(0, 1)), evidence


class Claims(Judge):
    @cached_property
    def table(self) -> dict[int, Model]:
        return five_cases(self.models[0])

    @property
    def optimal(self) -> Callable[..., Solution]:
        grid = {name: self.values[name] for name in ("levels", "rates")}
        return self.remember(mixed_stocks.solve, **grid)

    @cached_property
    def targets(self) -> Array:
        """By noise, case and mix. The first and the last mix have one stock extinct."""
        cases = [noisier(m, times) for times in NOISES for m in self.table.values()]
        found = [_targets(m, self.optimal(m).harvest_rate, 10 * sum(m.replacement)) for m in cases]
        return np.reshape(found, (len(NOISES), len(self.table), -1))

    @property
    def widest(self) -> Array:
        return np.abs(self.targets[..., 1:-1] - 1).max(axis=-1, keepdims=True)

    @cached_property
    def earned(self) -> pd.DataFrame:
        sample = {name: self.values[name] for name in ("paths", "seed")}
        gains_of = self.remember(gains, optimal=self.optimal, **sample)
        return pd.DataFrame(
            [gains_of(noisier(m, times)) for m in self.table.values() for times in NOISES]
        )

    def lead_over(self, rival: str) -> pd.Series:
        """1 if measurably ahead, -1 if measurably behind, and 0 for a tie."""
        lead, error = self.earned[rival], self.earned[f"{rival} s.e."]
        # The grid alone can move a yield by a hundredth of a percent.
        return np.sign(lead) * (np.abs(lead) > np.maximum(2 * error, 0.01))

    def cases(self) -> Statement:
        ours = [np.ravel([m.productivity, m.replacement], order="F") for m in self.table.values()]
        gap = np.abs(ours - self.printed("table01").to_numpy()).max()
        return gap < 1e-9, f"largest difference {gap:.3g}"

    def equation_2(self) -> Statement:
        steady = equilibrium(self.table[3])
        printed = steady.runs.sum() * steady.harvest_rate
        evidence = (
            f"it gives {printed:.4g}, which is the yield; escapement is {steady.escapement:.4g}"
        )
        return np.isclose(printed, steady.escapement), evidence

    def equation_3(self) -> Statement:
        escapement = equilibrium(self.table[3]).escapement
        rate = float(_fixed(escapement)(np.array([escapement / 0.3, 0])))
        return np.isclose(rate, 0.3), f"its isocline for 0.3 has a rate of {rate:.2f}"

    def figure_1_caption(self) -> float:
        return self.printed("table01").loc["3", "B2"]

    def productive_stock_fished_harder(self) -> Statement:
        target = self.targets
        return _in_every(
            (target[..., 0] < target[..., -1]) & (target[..., -2] < target[..., 1]), (3,)
        )

    def figure_1_is_different(self) -> Statement:
        model = self.models[0]
        pair = model if model.stocks == 2 else model.only(weakest_and_strongest(model))
        targets = _targets(pair, self.optimal(pair).harvest_rate, 10 * sum(pair.replacement))
        widest = np.abs(targets[1:-1] - 1).max()
        return widest > 0.1 * FAIR, f"{widest:.0%} apart at the widest"

    def case_1_is_identical(self) -> Statement:
        most = self.widest[:, 0].max()
        return most < 0.1 * FAIR, f"at most {most:.0%} apart"

    def only_case_1(self) -> Statement:
        return _in_every(self.widest > 0.1 * FAIR, (2, 3, 4, 5))

    def similar_at_equal_runs(self) -> Statement:
        apart = np.abs(self.targets[..., 4] - 1).max()
        return apart < 0.1 * FAIR, f"at most {apart:.0%} apart"

    def normally_harder(self) -> Statement:
        def shares(keep_all: bool) -> Array:
            cases = list(self.table.values())[1:]
            return np.array(
                [harder_and_gentler(m, self.optimal(m).harvest_rate, keep_all) for m in cases]
            )

        kept, (harder, gentler) = shares(True), shares(True).mean(axis=0)
        readings = harder > gentler, (np.diff(kept) < 0).all(), np.diff(shares(False)).sum() < 0
        return readings, f"harder on {harder:.0%} of the maps, and gentler on {gentler:.0%}"

    def harder_away_from_equal(self) -> Statement:
        is_harder = self.targets[..., [2, 6]] < self.targets[..., [4]]
        return (is_harder.mean() > 0.5, is_harder.all()), f"on {is_harder.mean():.0%} of the sides"

    def manage_the_dominant_stock(self, targets: Array | None = None) -> Statement:
        targets = self.targets if targets is None else targets
        apart = np.abs(targets[..., [1, -2]] / targets[..., [0, -1]] - 1).max(
            axis=-1, keepdims=True
        )
        return _in_every(apart < 0.1 * FAIR)

    def recovered_manage_the_dominant_stock(self) -> Statement:
        cases = self.table.values()
        found = [_targets(m, on_an_even_grid(m), 1.5 * max(m.replacement)) for m in cases]
        holds, _ = self.manage_the_dominant_stock(np.array([found]))
        return holds, "it holds only where the grid rounds the scarce stock to zero"

    def superior(self) -> Statement:
        holds = self.lead_over("Paulik rate").min() > 0 <= self.lead_over("Paulik escapement").min()
        most = self.earned.max()
        return holds, f"by up to {most['Paulik rate']:.1f}% and {most['Paulik escapement']:.1f}%"

    def harvest_can_be_increased(self) -> Statement:
        most = self.earned["best escapement"].max()
        return (self.lead_over("best escapement") > 0).any(), f"by {most:.2f}% at most"

    def diversity_changes_the_policy(self) -> Statement:
        case = self.table[2]
        objective = mixed_stocks.diversity(case, equilibrium(case).average_yield)
        policies = self.optimal(case), mixed_stocks.solve(case, levels=50, objective=objective)
        plain, kinder = (
            _targets(case, each.harvest_rate, 10 * sum(case.replacement)) for each in policies
        )
        change = np.abs(kinder / plain - 1)[1:-1].max()
        return change > 0.1 * FAIR, f"by up to {change:.0%} in case 2"

    def five_stocks(self) -> Statement:
        crowded = self.remember(mixed_stocks.solve, levels=8, rates=18)
        sample = {name: self.values[name] for name in ("paths", "seed")}
        lead = gains(filled_in(self.table[3], 5), crowded, **sample)["best escapement"]
        return lead > -0.1 * FAIR, f"{lead:+.2f}% against the best fixed escapement"
