"""What Clark, Charles, Beddington and Mangel (1985) claim, computed for a run's two stocks."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from fishcore.models import cohort, new_fishery
from fishcore.models.new_fishery import Model, expected_return
from fishcore.numerics.arrays import Array, Values
from fishcore.papers.judging import FAIR, Judge, Statement, listed

_SHARES = np.linspace(0.02, 0.9, 45)  # Costs, as shares of what the first boat earns.


def optima(model: Model) -> Array:
    """The first fleet with updating, the deterministic one, and the one without updating."""
    found = new_fishery.solve(model)
    return np.array([found.with_updating, found.deterministic, found.without_updating])


def with_noise(model: Model, sd: float) -> Model:
    """The same mean recruitment under another noise."""
    return model.replace(noise_sd=sd, log_mean=np.log(model.unfished_stock) - sd**2 / 2)


def highest_cost(model: Model) -> float:
    """The cost of capacity under which a first fleet pays, if none pays at the model's own."""
    cheap, dear = np.log(model.capacity_cost) - np.array([60, 0])
    for _ in range(18):
        middle = (cheap + dear) / 2
        pays = optima(model.replace(capacity_cost=np.exp(middle)))[0] > 0
        cheap, dear = (middle, dear) if pays else (cheap, middle)
    return float(np.exp(cheap))


def with_a_paying_fleet(model: Model) -> Model:
    """The fishery itself, or with cheaper boats if it would have none to compare."""
    return model if optima(model)[0] > 0 else model.replace(capacity_cost=highest_cost(model) / 3)


def as_a_school(model: cohort.Model) -> cohort.Model:
    """The stock of Figure 6."""
    return model.replace(schooling=True, first_capture_age=1)


class Revenues(NamedTuple):
    """A cohort stock's revenue at each capacity, without noise and with it."""

    capacities: Array
    certain: Array
    noisy: Array

    @classmethod
    def of(cls, model: cohort.Model, paths: int, seed: int) -> "Revenues":
        """The capacities go further than usual if revenue without noise is still rising there."""
        sure, virgin = model.replace(noise_sd=0), model.unfished_biomass()
        top, most, size = 1.5 * model.natural_mortality * virgin, 1.5 * virgin, 101
        if not model.schooling:
            top, most, size = 2.5 * min(cohort.threshold_mortality(model), 2), 5, 126
        while top < most and np.diff(cohort.gross_value(sure, [0.7 * top, top])) > 0:
            top = min(2 * top, most)
        sizes = np.linspace(0, top, size)
        return cls(
            sizes, *(cohort.gross_value(m, sizes, paths=paths, seed=seed) for m in (sure, model))
        )

    def cuts_and_losses(self, shares: Array) -> tuple[Array, Array]:
        """At each cost: the share by which noise cuts the best fleet, and that lost by not cutting."""
        outlay = np.outer(shares * self.noisy[1] / self.capacities[1], self.capacities)
        net, rows = self.noisy - outlay, np.arange(len(shares))
        guess, wary = (self.certain - outlay).argmax(axis=1), net.argmax(axis=1)
        return 1 - wary / guess, 1 - net[rows, guess] / net[rows, wary]


class Claims(Judge):
    @property
    def model(self) -> Model:
        return self.models[0]

    @cached_property
    def schaefer(self) -> cohort.Model:
        return self.models[1].replace(schooling=False)

    @property
    def revenues(self) -> Callable[[cohort.Model], Revenues]:
        return self.remember(Revenues.of, paths=self.values["paths"], seed=self.values["seed"])

    @property
    def steady(self) -> Revenues:
        return self.revenues(self.schaefer)

    @property
    def school(self) -> Revenues:
        return self.revenues(as_a_school(self.schaefer))

    @property
    def hasty(self) -> Model:
        return self.model.replace(years_observed=1, years_to_update=1)

    @property
    def marginal(self) -> Model:
        return self.hasty.replace(capacity_cost=self.model.capacity_cost * 5 / 2.2)

    def fleets(self, **changes: float) -> Array:
        return self.remember(optima)(self.model.replace(**changes))

    @cached_property
    def by_cost(self) -> Array:
        costs = self.model.capacity_cost * np.geomspace(0.25, 2, 12)
        return np.transpose([self.fleets(capacity_cost=cost) for cost in costs])

    @cached_property
    def by_noise(self) -> Array:
        """By panel of Figure 4, noise and fleet."""
        noises = np.linspace(0, 1.5, 16)
        return np.array(
            [[optima(with_noise(m, sd)) for sd in noises] for m in (self.model, self.marginal)]
        )

    def revenue(self, model: cohort.Model, capacities: Values) -> Array:
        return cohort.gross_value(
            model, capacities, paths=self.values["paths"], seed=self.values["seed"]
        )

    def log_mean(self) -> float:
        return new_fishery.prior(self.paper.constants["prawn_recruitments"]).log_mean

    def high_survey(self) -> float:
        return np.log(max(self.paper.constants["prawn_recruitments"]))

    def low_survey(self) -> float:
        return np.log(min(self.paper.constants["prawn_recruitments"]))

    def half_variance(self) -> float:
        return self.model.noise_sd**2 / 2

    def mortality_for_seventy_percent(self) -> float:
        return -np.log(1 - 0.7)

    def exponent(self) -> float:
        return 1 - np.log10(6)

    def with_updating(self) -> float:
        return self.fleets()[0]

    def recovered_with_updating(self) -> float:
        return self.fleets(horizon=self.model.horizon - 1)[0]

    def deterministic(self) -> float:
        return self.fleets()[1]

    def without_updating(self) -> float:
        return self.fleets()[2]

    def order(self) -> Statement:
        return np.diff(self.fleets()).min() > 0, listed(self.fleets(), ".3f")

    def returns_differ_less(self) -> Statement:
        both = expected_return(self.model, self.fleets()), self.fleets()
        returns, fleets = (np.ptp(each) / each.max() for each in both)
        return 5 * FAIR * returns < fleets, f"returns {returns:.2%}, capacities {fleets:.1%}"

    def equation_26(self) -> Statement:
        """As it stands in our copy, under both readings of its H, against the integral that it solves."""
        model = Model()
        mean, cost, first = model.log_mean, model.capacity_cost, optima(model)[0]
        sales = model.price * np.cumsum(model.discount_factor ** np.arange(1, 21))[[19, 16]]
        weight, spread = 3 / 6, model.noise_sd * np.sqrt(2 / 3)  # The paper's b and σ₂.
        half = (model.noise_sd**2 + model.prior_variance(3)) / 2
        margin = first - mean - half - np.log(sales[1] / cost)
        edge = margin / weight / spread  # Equation 27, in standard deviations.

        def later(z: float) -> float:
            revenue = sales[1] * np.exp(mean + weight * spread * z + half)
            total = max(np.log(revenue / cost), first)
            return (revenue * -np.expm1(-total) - cost * (total - first)) * np.exp(-(z**2) / 2)

        kept = (
            np.exp(-first + (weight * spread) ** 2 / 2) * (1 + 2 * ndtr(edge - weight * spread)) / 2
        )
        printed = (
            sales * np.exp(mean + half) * (np.exp(spread**2 / 2) - kept)
            - weight * cost * spread / np.sqrt(2 * np.pi) * np.exp(-edge / (2 * spread))
            + cost / 2 * (margin - 1) * (1 - 2 * ndtr(edge))
        )
        integral = quad(later, -10, 10, limit=200)[0] / np.sqrt(2 * np.pi)
        repaired = new_fishery.later_return(model, first)
        evidence = (
            f"in millions: as printed {listed(printed / 1e6, '.2f')}; repaired {repaired / 1e6:.2f}"
        )
        return np.isclose(
            printed, integral, rtol=1e-4
        ), f"{evidence}; integral {integral / 1e6:.2f}"

    def observation_error(self) -> Statement:
        blurred = self.fleets(observation_sd=0.5)[0]
        replaced = self.fleets(noise_sd=np.hypot(self.model.noise_sd, 0.5), observation_sd=0)[0]
        return np.isclose(blurred, replaced), f"at σε = 0.5, {blurred:.3f} and not {replaced:.3f}"

    def recovered_observation_error(self) -> Statement:
        blurred = self.fleets(observation_sd=0.5)[0]
        replaced = optima(with_noise(self.model, np.hypot(self.model.noise_sd, 0.5)))[0]
        return np.isclose(
            blurred, replaced
        ), f"{replaced:.3f}, if the apparent average is held fixed"

    def capacity_falls_with_cost(self) -> Statement:
        ends = self.by_cost[0, [0, -1]]
        return np.diff(self.by_cost).max() <= 0 < np.subtract(
            *ends
        ), "from {:.2f} to {:.2f}".format(*ends)

    def gap_is_constant(self) -> Statement:
        gaps = (self.by_cost[2] - self.by_cost[0])[self.by_cost[0] > 0]
        return np.ptp(gaps) < 1e-6, f"from {gaps.min():.6f} to {gaps.max():.6f}"

    def gap_is_wider(self) -> Statement:
        wide, narrow = np.ptp(optima(self.hasty)[::2]), np.ptp(self.fleets()[::2])
        return wide - narrow > FAIR * narrow, f"{wide:.3f} against {narrow:.3f}"

    def noise_raises_single(self) -> Statement:
        return np.diff(self.by_noise[..., 2]).min() > 0, "the slope in both panels"

    def noise_lowers_then_raises(self) -> Statement:
        dips = self.by_noise[..., 0].argmin(axis=1) / 10
        return 0 < dips.min() <= dips.max() < 1.5, f"lowest at σ = {listed(dips, '.1f')}"

    def cushing_zero_with(self) -> float:
        return self.fleets(stock_exponent=1e-9)[0]

    def cushing_zero_without(self) -> float:
        return self.fleets(stock_exponent=1e-9)[2]

    def cushing_with(self) -> float:
        return self.fleets(stock_exponent=0.222)[0]

    def cushing_without(self) -> float:
        return self.fleets(stock_exponent=0.222)[2]

    def cushing_gap(self) -> Statement:
        gaps = (
            self.cushing_zero_without() - self.cushing_zero_with(),
            self.cushing_without() - self.cushing_with(),
        )
        return np.ptp(gaps) < 0.05, listed(gaps, ".3f")

    def threshold_mortality(self) -> float:
        return cohort.threshold_mortality(self.schaefer)

    def rises_then_levels(self) -> Statement:
        far = np.array(
            [self.revenue(m, [20, 40]) for m in (self.schaefer.replace(noise_sd=0), self.schaefer)]
        )
        peaks = np.max(self.steady[1:], axis=1)
        holds = (
            (far[:, 1] > 0).all()
            and (far[:, 1] < peaks).all()
            and np.allclose(far[:, 0], far[:, 1], rtol=0.02)
        )
        return holds, f"at F = 40: {listed(far[:, 1] / 1e6, '.2f')} million"

    def decline_is_recruitment(self) -> Statement:
        sizes, certain, _ = self.steady
        safe, peak = (
            self.revenue(self.schaefer.replace(noise_sd=0, threshold=1e-9), sizes),
            certain.argmax(),
        )
        rest = np.divide(safe[peak] - safe[-1], certain[peak] - certain[-1])
        return (
            rest < 0.1 * FAIR,
            "with no threshold the curve keeps rising" if rest < 0 else f"{1 - rest:.0%}",
        )

    def peak_moves_left(self) -> Statement:
        sure, noisy = self.steady.capacities[np.argmax(self.steady[1:], axis=1)]
        return noisy < sure, f"{sure:.2f} to {noisy:.2f}"

    def capacity_cut(self) -> Statement:
        shares = np.linspace(0.01, 0.4, 40)
        cuts = self.steady.cuts_and_losses(shares)[0].round(8)
        deep = shares[(cuts >= 0.3) & (cuts <= 0.5)]
        if not len(deep):
            return False, f"at most {cuts.max():.0%}"
        return (
            deep.max() > 3 * FAIR * deep.min(),
            f"from {deep.min():.0%} to {deep.max():.0%} of break-even",
        )

    def updating_is_minor(self) -> Statement:
        sizes, _, noisy = self.steady
        sample = {name: self.values[name] for name in ("paths", "seed")}
        wait = min(self.model.years_to_update, self.schaefer.horizon)
        table = cohort.second_decision(self.schaefer, sizes[:48:3], wait, **sample)
        choices = [table.best(share * noisy[1] / sizes[1]) for share in (0.1, 0.2, 0.3)]
        gain = max(np.divide(each.gain.mean, each.net_value) for each in choices)
        is_lower = all(each.with_updating <= each.without_updating for each in choices)
        return is_lower & (gain < 0.05 * FAIR), f"gain up to {gain:.1%}"

    def line_then_decline(self) -> Statement:
        sizes, certain, _ = self.school
        top = certain.argmax()
        is_straight = np.allclose(certain[:top], sizes[:top] * certain[1] / sizes[1])
        return is_straight and np.diff(certain[top:]).max(
            initial=-1
        ) < 0, f"peak at {sizes[top]:,.0f}"

    def schooling_loses_more(self) -> Statement:
        school, steady = (
            1 - each.noisy.max() / each.certain.max() for each in (self.school, self.steady)
        )
        return school > steady, f"the peak falls {school:.0%}, against {steady:.0%}"

    def schooling_cut(self) -> Statement:
        cuts = self.school.cuts_and_losses(_SHARES)[0]
        evidence = (
            f"the cut is positive above {_SHARES[cuts <= 0].max(initial=0):.0%} of break-even"
        )
        return [cuts[least <= _SHARES].min() > 0 for least in 0.3 * FAIR], evidence

    def deterministic_is_good_enough(self) -> Statement:
        simple = self.model, self.model.replace(stock_exponent=0.222), self.marginal
        returns = [expected_return(m, optima(m)[1:], updating=False) for m in simple]
        losses = [1 - guess / most if most > 0 else 0 for guess, most in returns]
        losses += [
            np.median(each.cuts_and_losses(_SHARES)[1]) for each in (self.steady, self.school)
        ]
        return np.median(losses) < 0.05 * FAIR, f"it loses {listed(losses, '.0%')}"
