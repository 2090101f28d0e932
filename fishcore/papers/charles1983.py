"""What Charles (1983) claims, computed for the variations of a run's fishery.

Δh is the target capacity with noise less the target without it.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from fishcore.models.fleet_investment import Distribution, Model, distribution, evaluate, solve
from fishcore.numerics.arrays import Array, Values
from fishcore.numerics.economics import rent
from fishcore.numerics.search import crossings, maximise
from fishcore.numerics.shocks import lognormal_nodes
from fishcore.papers.judging import FAIR, Judge, Statement, listed

# The paper's grid, which Table 1 prints.
RECRUITMENTS, CAPACITIES = np.array([0.2, 0.5, 1, 2, 3, 4.5, 7, 20]), np.arange(0, 22, 3)


def scaled(model: Model, **factors: float) -> Model:
    """The same fishery with some parameters multiplied."""
    factor, prawns = factors.get("productivity", 1), Model().net_productivity
    if model.recruitment_curve == "ricker" and factor > 1:
        factors["productivity"] **= 0.25  # A much steeper Ricker curve only makes the stock crash.
    elif factor < 1 and 1 < model.net_productivity < prawns:
        # A slow stock would die out, so we cut its log growth by the share that the prawns lose.
        factors["productivity"] **= np.log(model.net_productivity) / np.log(prawns)
    return model.replace(**{name: by * getattr(model, name) for name, by in factors.items()})


def certain(model: Model) -> Model:
    return model.replace(noise_sd=0)


class Variations:
    """The fisheries of the paper's figures, as they are to its base case.

    `base` is the fishery itself, with the paper's fixed price and its owner who does not mind risk.
    `kg` and `boat` are the scales of stock and fleet. Both are 1 at the paper's parameters.
    """

    def __init__(self, model: Model, optimum: Callable[[Model], Any]) -> None:
        self.base = model = model.replace(price_flexibility=0, risk_aversion=0)
        self._optimum = optimum
        self.boat = Model().vessel_power / model.vessel_power
        self.kg = min(model.max_recruitment, (model.unfished_stock or np.inf) / 0.7) / 7
        self.calm = scaled(model, noise_sd=0.2 / 0.58)
        self.growths = [scaled(model, productivity=a / 42) for a in (14, 42, 140, 560)]
        rates = 0, model.depreciation, min(model.depreciation * 4 / 3, 1)
        self.wear = [model.replace(depreciation=rate) for rate in rates]
        lost = 1 - model.discount_factor
        factors = max(1 - 2 * lost, model.discount_factor / 2), 1 - lost, 1 - lost / 10
        self.patience = [model.replace(discount_factor=round(factor, 12)) for factor in factors]
        self.ricker = model.replace(
            recruitment_curve="ricker", productivity=3.172, natural_mortality=0
        )

    @cached_property
    def slower(self) -> Model:
        """A third of the productivity, unless that would support no fleet to compare."""
        slower = scaled(self.base, productivity=14 / 42)
        pays = self._optimum(scaled(slower, capital_cost=0.5)).target_capacity(10 * self.kg)
        return slower if pays else self.base

    @property
    def costs(self) -> list[Model]:
        return [scaled(self.slower, capital_cost=share) for share in (0.0832 / 0.47, 0.5, 1)]

    @property
    def cheap(self) -> Model:
        return self.costs[0]

    @property
    def slow(self) -> Model:
        """Cheap boats, and a stock that grows by 4% a year at best."""
        mortality = self.base.natural_mortality * self.base.season_length
        return self.cheap.replace(productivity=3.82 * np.exp(mortality - 1.3))


class Curves(NamedTuple):
    target_capacity: Callable[..., Values]
    target_escapement: Callable[..., Values]


def on_the_papers_grid(model: Model) -> Curves:
    """The paper's way, for prawns: V and its two slopes at 8 by 8 points of log R and K, joined by cubics.

    It describes its surface beyond the grid only in a thesis. We assume that it goes on in straight lines.
    """

    def basis(nodes: Array, at: Array) -> Array:
        spline, inside = (
            CubicHermiteSpline(nodes, *np.split(np.eye(16), 2)),
            at.clip(*nodes[[0, -1]]),
        )
        return spline(inside) + (at - inside)[..., None] * spline(inside, 1)

    left, fleets = np.geomspace(0.1, 25, 500), np.linspace(0, 45, 451)
    shocks, chances = lognormal_nodes(model.noise_sd, 41)
    later = np.log(np.outer(model.mean_recruitment(left), shocks))
    ahead = model.discount_factor * (chances @ basis(np.log(RECRUITMENTS), later))
    across, surviving = basis(CAPACITIES.astype(float), fleets), (1 - model.depreciation) * fleets
    below, share = np.divmod(surviving / 0.1, 1)
    forgone = model.price * rent(left, np.ones(1), model.break_even_stock)[:, None]
    # Each slope is a difference, so V is found a step below and above each point too.
    stocks = np.outer(np.exp([-0.02, 0, 0.02]), RECRUITMENTS).ravel()
    columns = np.maximum(np.add.outer([-1, 0, 1], 10 * CAPACITIES), 0)
    table = np.zeros((16, 16))
    for _ in range(100):
        net = ahead @ table @ across.T - model.capital_cost * fleets
        built = np.maximum.accumulate(net[:, ::-1], axis=1)[:, ::-1]
        kept = (
            built[:, below.astype(int)] * (1 - share)
            + built[:, (below + 1).astype(int).clip(max=450)] * share
        )
        kept += model.capital_cost * surviving - forgone
        targets = maximise(np.asarray, left[:, None], 0, kept)
        values = np.empty((24, 24))
        for at, column in enumerate(columns.ravel()):
            reachable = stocks * np.exp(-model.vessel_power * fleets[column])
            values[:, at] = np.interp(
                np.clip(targets[column], reachable, stocks), left, kept[:, column]
            )
        values += model.price * rent(stocks, np.ones(1), model.break_even_stock)[:, None]
        table[:8, :8], table[8:, :8] = (
            values[8:16, 8:16],
            (values[16:] - values[:8])[:, 8:16] / 0.04,
        )
        table[:8, 8:] = (values[:, 16:] - values[:, :8])[8:16] / np.ptp(fleets[columns], axis=0)
    wanted = maximise(np.asarray, fleets[:, None], 0, net.T)
    return Curves(lambda s: np.interp(s, left, wanted), lambda k: np.interp(k, fleets, targets))


class Claims(Judge):
    @cached_property
    def model(self) -> Model:
        """The paper's price is fixed, and its owner does not mind risk."""
        return self.models[0].replace(price_flexibility=0, risk_aversion=0)

    @cached_property
    def cases(self) -> Variations:
        return Variations(self.model, self.remember(solve, nodes=self.values["nodes"]))

    @cached_property
    def whale(self) -> Model:
        return Model(**self.paper.constants["whale"], noise_sd=0.2)

    @cached_property
    def his_way(self) -> "Claims":
        coarse = _OnHisGrid(self.paper, self.values, self.models)
        coarse.cases = self.cases
        return coarse

    @property
    def stocks(self) -> Array:
        return self.cases.kg * np.linspace(0, 10, 201)

    @property
    def fleets(self) -> Array:
        return self.cases.boat * np.linspace(0, 30, 151)

    def optimum(self, model: Model) -> Any:
        return self.remember(solve, nodes=self.values["nodes"])(model)

    def cloud(self, model: Model) -> Distribution:
        return self.remember(_long_run, optimum=self.optimum)(model)

    def effect(self, model: Model, escapement: Values = None) -> Values:
        """Δh, by default at an escapement of b."""
        at = model.max_recruitment if escapement is None else escapement
        return self.optimum(model).target_capacity(at) - self.optimum(
            certain(model)
        ).target_capacity(at)

    def in_proportion(self, model: Model) -> float:
        sure = self.optimum(certain(model)).target_capacity(model.max_recruitment)
        return np.divide(self.effect(model), sure)

    def flips(self, model: Model, escapements: Array) -> Array:
        return crossings(escapements, self.effect(model, escapements).round(6))

    def has_signs(self, model: Model, expected: str, reach: float = 1) -> Statement:
        """Whether Δh has these signs from low to high escapement, and where they change."""
        gap, places = (
            self.effect(model, reach * self.stocks).round(6),
            self.flips(model, reach * self.stocks),
        )
        first = int(gap[gap != 0][0] < 0) if gap.any() else 0
        pattern = ("+−" * (len(places) + 1))[first : first + len(places) + 1] * bool(gap.any())
        changes = f", changing at {listed(places, '.3g')}" * bool(len(places))
        return pattern == expected, f"Δh is {' then '.join(pattern) or 'zero'}{changes}"

    def target_shift(self, model: Model) -> float:
        """The largest relative effect of noise on s(K), over the fleets that the policy would build."""
        built = np.linspace(0, self.optimum(model).target_capacity(self.stocks).max(), 101)
        noisy, sure = (self.optimum(m).target_escapement(built) for m in (model, certain(model)))
        return np.abs(noisy / sure - 1).max()

    @cached_property
    def shift_with_cheap_boats(self) -> Array:
        """Without noise s(K) settles more slowly than the values do, so it gets a finer grid."""
        sure = self.finely(certain(self.cases.cheap)).target_escapement(self.fleets)
        return self.optimum(self.cases.cheap).target_escapement(self.fleets) - sure

    def finely(self, model: Model) -> Any:
        return solve(model, nodes=max(self.values["nodes"], 540))

    def by_depreciation(self, noise: bool, with_little: bool = True) -> Array:
        """h(S) for the cheap boats at each rate of Figure 5, and at a third of the middle one."""
        rates = [m.depreciation for m in self.cases.wear]
        rates[1:1] = [rates[1] / 3] * with_little
        cheap = self.cases.cheap if noise else certain(self.cases.cheap)
        at = np.r_[self.stocks, cheap.max_recruitment]
        return np.array(
            [self.optimum(cheap.replace(depreciation=r)).target_capacity(at) for r in rates]
        )

    def largest_loss(self, best: Any, other: Any) -> float:
        """In percent, over the states of Table 1."""
        states = self.cases.kg * RECRUITMENTS, self.cases.boat * CAPACITIES[:, None]
        most = best.value(*states)
        counts = most > 1e-6 * best.model.price * best.model.max_recruitment
        return 100 * (1 - other.value(*states)[counts] / most[counts]).max(initial=0)

    @cached_property
    def lost_at(self) -> dict[float, float]:
        """Without noise, by the factor on h(S)."""
        sure = self.optimum(certain(self.model))

        def shifted(factor: float) -> Any:
            curves = lambda s: factor * sure.target_capacity(s), sure.target_escapement
            return evaluate(sure.model, *curves, largest_capacity=sure._plan.most_kept)

        return {factor: self.largest_loss(sure, shifted(factor)) for factor in (0.8, 0.9, 1.1, 1.2)}

    def prawn_break_even(self) -> float:
        return self.model.break_even_stock

    def slow_growth(self) -> float:
        return 100 * (self.cases.slow.net_productivity - 1)

    def slow_unfished(self) -> float:
        return self.cases.slow.unfished_stock

    def cheap_cost_ratio(self) -> float:
        return _cost_ratio(self.cases.cheap)

    def whale_break_even(self) -> float:
        return self.whale.break_even_stock

    def whale_growth(self) -> float:
        return 100 * (self.whale.net_productivity - 1)

    def whale_unfished(self) -> float:
        return self.whale.unfished_stock

    def whale_cost_ratio(self) -> float:
        return _cost_ratio(self.whale)

    def prawn_escapement(self) -> float:
        return self.optimum(self.model).quasi_equilibrium().escapement

    def prawn_capacity(self) -> float:
        return self.optimum(self.model).quasi_equilibrium().capacity

    def noise_adds_boats(self) -> Statement:
        model = self.models[0]
        rest = self.optimum(model).quasi_equilibrium()
        gap = self.effect(model, rest.escapement)
        return gap > 1e-3 * rest.capacity, f"Δh = {gap:+.2f}, in a fleet of {rest.capacity:,.1f}"

    def few_below_target(self) -> Statement:
        cloud = self.cloud(self.model)
        under = cloud.escapement < 0.999 * self.optimum(self.model).target_escapement(
            cloud.capacity
        )
        return (share := cloud.probability[under].sum()) < 0.05 * FAIR, f"{share:.1%}"

    def narrower_at_high_capacity(self) -> Statement:
        cloud = self.cloud(self.model)
        is_large = cloud.capacity > cloud.mean_capacity
        parts = (cloud.probability * chosen for chosen in (is_large, ~is_large))
        high, low = (cloud._replace(probability=part / part.sum()).escapement_sd for part in parts)
        return high < low, f"sd {high:.2f} above the mean fleet, {low:.2f} below"

    def cloud_shrinks(self) -> Statement:
        wide, calm = (
            [c.escapement_sd, c.capacity_sd] for c in map(self.cloud, (self.model, self.cases.calm))
        )
        return np.less(
            calm, wide
        ).all(), f"sd of S and K from {listed(wide, '.2f')} to {listed(calm, '.2f')}"

    def slow_growth_widens_fleet(self) -> Statement:
        clouds = self.cloud(self.cases.growths[0]), self.cloud(self.model)
        slow, fast = ([np.divide(c.capacity_sd, c.mean_capacity), c.capacity_sd] for c in clouds)
        return np.greater(
            slow, fast
        ), f"sd of K is {fast[0]:.0%} of its mean, and {slow[0]:.0%} at a = 14"

    def escapement_insensitive(self) -> Statement:
        fast, slow = self.target_shift(self.model), self.target_shift(self.cases.costs[2])
        return (fast < slow) & (slow < 0.1 * FAIR), listed([fast, slow], ".1%")

    def cheap_capital_more(self) -> Statement:
        return self.has_signs(self.cases.costs[0], "+")

    def middling_capital_crosses(self) -> Statement:
        return self.has_signs(self.cases.costs[1], "+−")

    def dear_capital_less(self) -> Statement:
        return self.has_signs(self.cases.costs[2], "−")

    def slower_growth_less(self) -> Statement:
        gaps = [self.effect(m) for m in self.cases.growths[2::-1]]
        return 0 > gaps[0] > gaps[1] > gaps[2], f"Δh at S = b: {listed(gaps, '+.2f')}"

    def fastest_growth_more(self) -> Statement:
        return (gap := self.effect(self.cases.growths[3])) > 0, f"Δh at S = b: {gap:+.2f}"

    def recovered_fastest_growth_more(self) -> Statement:
        return self.his_way.fastest_growth_more()

    def independent_recruitment_more(self) -> Statement:
        gap = self.effect(self.model.replace(productivity=1e6, recruitment_curve="beverton_holt"))
        return gap > 0, f"Δh at a = 1,000,000: {gap:+.2f}"

    def cheap_growth_order(self) -> Statement:
        gaps = self.effect(self.cases.slow), self.effect(self.cases.cheap)
        return 0 < gaps[0] < gaps[1], f"Δh at S = b: {listed(gaps, '+.2f')}"

    def slow_crossover(self) -> Statement:
        return len(self.flips(self.cases.slow, self.stocks)) > 0, self.has_signs(
            self.cases.slow, ""
        )[1]

    def recovered_slow_crossover(self) -> Statement:
        return self.his_way.slow_crossover()

    def slow_target(self) -> Statement:
        slow = self.cases.slow
        noisy, sure = (
            self.optimum(m).target_escapement(self.fleets) for m in (slow, certain(slow))
        )
        least = slow.break_even_stock
        holds = np.allclose(sure, least, rtol=1e-3) and noisy.min() > 1.001 * least
        return holds, f"{sure.max():.3f} without; {noisy.min():.3f} to {noisy.max():.3f} with"

    def largest_target_shift(self) -> float:
        return np.abs(self.shift_with_cheap_boats).max()

    def recovered_largest_target_shift(self) -> float:
        return self.his_way.largest_target_shift()

    def target_lower_from(self) -> float:
        return self.fleets[self.shift_with_cheap_boats < 0][0]

    def target_lower_to(self) -> float:
        return self.fleets[self.shift_with_cheap_boats < 0][-1]

    def recovered_target_lower_to(self) -> float:
        """The effect at his last two fleets, carried on in a straight line."""
        last = CAPACITIES[-2:]
        before, at_edge = np.interp(last, self.fleets, self.his_way.shift_with_cheap_boats)
        return last[1] + np.ptp(last) * at_edge / (before - at_edge)

    def depreciation_signs(self) -> Statement:
        gaps = [self.effect(m) for m in self.cases.wear]
        return gaps[0] > 0 > max(gaps[1:]), f"Δh at S = b: {listed(gaps, '+.2f')}"

    def depreciation_order(self) -> Statement:
        both = (
            [measure(m) for m in self.cases.wear] for measure in (self.effect, self.in_proportion)
        )
        return [np.diff(gaps).max() < 0 for gaps in both], self.depreciation_signs()[1]

    def recovered_depreciation_order(self) -> Statement:
        gaps = [self.his_way.effect(m, RECRUITMENTS[5]) for m in self.cases.wear]
        return np.diff(gaps).max() < 0, f"Δh at S = 4.5: {listed(gaps, '+.2f')}"

    def depreciation_target(self) -> Statement:
        shifts = [self.target_shift(m) for m in self.cases.wear]
        return max(shifts) < 0.1 * FAIR, listed(shifts, ".1%")

    def certain_capacity_can_rise(self) -> Statement:
        at_b = self.by_depreciation(noise=False)[:, -1]
        return np.diff(at_b).max() > 0, f"h(b) at γ = 0, 0.05, 0.15, 0.2: {listed(at_b, '.1f')}"

    def noisy_capacity_higher(self) -> Statement:
        gaps = self.by_depreciation(noise=True) - self.by_depreciation(noise=False)
        return gaps.min() >= 0 < gaps[:, -1].min(), f"Δh(b): {listed(gaps[:, -1], '+.1f')}"

    def noisy_capacity_falls(self, with_little: bool = True) -> Statement:
        curves = self.by_depreciation(True, with_little)
        return np.diff(
            curves, axis=0
        ).max() <= 0, f"h(b) as γ rises: {listed(curves[:, -1], '.1f')}"

    def recovered_noisy_capacity_falls(self) -> Statement:
        return self.noisy_capacity_falls(with_little=False)

    def discounting_widens_gap(self) -> Statement:
        gaps = [self.in_proportion(m) for m in self.cases.patience]
        return np.all(np.diff(np.abs(gaps)) < 0), f"as α rises: {listed(gaps, '+.0%')}"

    def discounting_shrinks_region(self) -> Statement:
        # A tenth of a vessel is about what the grid can add where the curve leaves the axis.
        effects = np.array([self.effect(m, self.stocks) for m in self.cases.patience])
        reach = (effects[..., None] > 0.1 * self.cases.boat * FAIR).mean(axis=1)
        holds = (np.diff(reach, axis=0) >= 0).all(axis=0) & (reach[-1] > reach[0])
        return holds, f"its width in S, as α rises: {listed(self.stocks[-1] * reach[:, 0], '.1f')}"

    def ricker_shape(self) -> Statement:
        holds, evidence = self.has_signs(self.cases.ricker, "+−+", reach=1.6)
        return holds and self.ricker_no_investment() < 1.6 * self.stocks[-1], evidence

    def ricker_first_crossing(self) -> float:
        return self.flips(self.cases.ricker, 1.6 * self.stocks)[0]

    def recovered_ricker_first_crossing(self) -> float:
        return self.his_way.ricker_first_crossing()

    def ricker_second_crossing(self) -> float:
        return self.flips(self.cases.ricker, 1.6 * self.stocks)[1]

    def ricker_no_investment(self) -> float:
        wide = 1.6 * self.stocks
        return wide[self.optimum(self.cases.ricker).target_capacity(wide) > 0].max(initial=0)

    def whale_escapement(self) -> float:
        return self.optimum(certain(self.whale)).quasi_equilibrium().escapement

    def whale_capacity(self) -> float:
        return self.optimum(certain(self.whale)).quasi_equilibrium().capacity

    def whale_noisy_escapement(self) -> float:
        return self.optimum(self.whale).quasi_equilibrium().escapement

    def whale_noisy_capacity(self) -> float:
        return self.optimum(self.whale).quasi_equilibrium().capacity

    def whale_stock_ratio(self) -> float:
        return self.whale_noisy_escapement() / self.whale_escapement()

    def whale_capacity_ratio(self) -> float:
        return self.whale_noisy_capacity() / self.whale_capacity()

    def whale_crossover(self) -> float:
        return self.flips(self.whale, np.linspace(0, 500, 251))[-1]

    def whale_virgin_investment(self) -> Statement:
        gap = self.effect(self.whale, self.whale.unfished_stock)
        return gap > 0, f"Δh = {round(gap, -1):+,.0f}"

    def whale_target_rises(self) -> Statement:
        policies = (self.optimum(self.whale.replace(noise_sd=sd)) for sd in (0.0, 0.1, 0.2))
        low, middle, high = (each.target_escapement(self.whale_capacity()) for each in policies)
        holds = (low < middle < high) & (high / low - 1 < 0.1 * FAIR)
        return holds, f"s as σ rises: {listed([low, middle, high], '.1f')}"

    def whale_rarely_high(self) -> Statement:
        cloud = self.cloud(self.whale)
        often = cloud.probability[
            cloud.escapement > self.paper.claims["whale_crossover"].printed
        ].sum()
        return often < 0.01 * FAIR, f"{often:.3%} of years"

    def more_whales_on_average(self) -> Statement:
        mean, steady = self.cloud(self.whale).mean_escapement, self.whale_escapement()
        return mean > steady, f"mean {mean:.0f} thousand, against {steady:.0f}"

    def whale_mean_capacity_ratio(self) -> float:
        return self.cloud(self.whale).mean_capacity / self.whale_capacity()

    def policy_leaves_more_whales(self) -> Statement:
        unaware = distribution(self.optimum(certain(self.whale)).valued_in(self.whale, nodes=30))
        ours, theirs = self.cloud(self.whale).mean_escapement, unaware.mean_escapement
        return ours / theirs - 1 > 0.1 * FAIR, f"{ours:.0f} thousand against {theirs:.0f}"

    def sign_map(self) -> Statement:
        corners = scaled(self.cases.growths[3], capital_cost=0.0832 / 0.47), self.cases.growths[0]
        fast, slow = (self.effect(m, 4.5 * self.cases.kg) for m in corners)
        return fast > 0 > slow, f"fast and cheap {fast:+.1f}; slow and dear {slow:+.1f}"

    def investment_with_noise(self) -> float:
        return self.optimum(self.cases.cheap).target_capacity(2.1 * self.cases.kg)

    def investment_without_noise(self) -> float:
        return self.optimum(certain(self.cases.cheap)).target_capacity(2.1 * self.cases.kg)

    def underinvestment(self) -> float:
        return 100 * (1 - np.divide(self.investment_without_noise(), self.investment_with_noise()))

    def largest_capacity_gap(self) -> Statement:
        dear, at = self.cases.costs[2], 4.5 * self.cases.kg
        more = np.divide(self.investment_with_noise(), self.investment_without_noise()) - 1
        fewer = np.divide(self.effect(dear, at), self.optimum(certain(dear)).target_capacity(at))
        evidence = (
            f"{more:+.0%} of the noiseless fleet in this case; {fewer:+.0%} with dear capital"
        )
        return more >= 0.3 and fewer <= -0.3, evidence

    def deterministic_policy_near_optimal(self) -> Statement:
        cheap = self.cases.cheap
        loss = self.largest_loss(self.optimum(cheap), self.optimum(certain(cheap)).valued_in(cheap))
        return loss < 5 * FAIR, f"it loses at most {loss:.1f}%"

    def loss_ten_percent_more(self) -> float:
        return self.lost_at[1.1]

    def loss_ten_percent_less(self) -> float:
        return self.lost_at[0.9]

    def loss_is_quadratic(self) -> Statement:
        times = np.divide(
            [self.lost_at[0.8], self.lost_at[1.2]], [self.lost_at[0.9], self.lost_at[1.1]]
        )
        return np.abs(times - 4).max() < FAIR, f"{listed(times, '.1f')} times"

    def forgiving(self) -> Statement:
        return (most := max(self.lost_at.values())) < 5 * FAIR, f"at most {most:.1f}%"


class _OnHisGrid(Claims):
    def optimum(self, model: Model) -> Curves:
        return self.remember(on_the_papers_grid)(model)

    finely = optimum


def _cost_ratio(model: Model) -> float:
    return np.divide(model.capital_cost, model.effort_cost * model.season_length)


def _long_run(model: Model, optimum: Callable[[Model], Any]) -> Distribution:
    return distribution(optimum(model))
