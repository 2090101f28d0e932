"""What Sethi et al. (2004) claim, computed for a run's fishery. Its noises stand for the high ones."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fishcore.models import multiple_uncertainty as mu
from fishcore.models.multiple_uncertainty import Model, Outcome
from fishcore.models.multiple_uncertainty._outcomes import Start
from fishcore.numerics.arrays import Array, Values
from fishcore.papers.judging import FAIR, Judge, Statement, listed

Quota = Callable[..., Values]

_SOURCES = "growth", "implementation", "measurement"


def with_high(model: Model, *sources: str) -> Model:
    """The fishery with the named noises as they are, and the others at a fifth of that."""
    names = [f"{source}_noise" for source in _SOURCES if source not in sources]
    return model.replace(**{name: getattr(model, name) / 5 for name in names})


def growth_noises(model: Model) -> list[float]:
    """The low, high and very high growth noise of Figure 1."""
    return [min(share * model.growth_noise, 0.95) for share in (0.2, 1, 1.8)]


def variants(model: Model) -> dict[str, Model]:
    """The other assumptions of section 5.6."""
    others = [curve for curve in ("gompertz", "ricker", "logistic") if curve != model.growth_curve]
    slower = [share * model.growth_rate for share in (0.75, 0.5)]
    return {
        **{curve.capitalize(): model.replace(growth_curve=curve) for curve in others},
        **{f"r = {rate:.2g}": model.replace(growth_rate=rate) for rate in slower},
        "with cost": model.replace(
            harvest_cost=model.harvest_cost + 0.05 * model.carrying_capacity
        ),
    }


def closure(quota: Quota, capacity: float) -> float:
    """The measurement at which fishing starts."""
    fine = capacity * np.linspace(0, 3, 3001)
    return float(fine[quota(fine) <= 0].max(initial=0))


def slope(quota: Quota, capacity: float) -> float:
    """The marginal escapement from the closure point to K, or over 0.2 K if they are nearer."""
    shut = closure(quota, capacity)
    end = max(capacity, shut + 0.2 * capacity)
    return 1 - quota(end) / (end - shut) if shut < capacity else np.nan


class Claims(Judge):
    @cached_property
    def model(self) -> Model:
        return self.models[0].replace(growth_correlation=0)

    @property
    def capacity(self) -> float:
        return self.model.carrying_capacity

    def solved(self, solver: Callable[..., Values], model: Model) -> Values:
        return self.remember(solver, nodes=self.values["nodes"])(model)

    def quota(self, *high: str) -> Quota:
        return self.solved(mu.solve, with_high(self.model, *high)).quota

    def slope(self, *high: str) -> float:
        return slope(self.quota(*high), self.capacity)

    def earlier(self, solver: Callable[..., mu.Solution]) -> list[Quota]:
        noises = growth_noises(self.model)
        return [self.solved(solver, self.model.replace(growth_noise=each)).quota for each in noises]

    def outcomes(self, *high: str, start: Start = "true", **changes: str) -> list[Outcome]:
        """Those of the paper's policy, and of the best constant escapement."""
        model = with_high(self.model, *high)
        target = self.solved(mu.best_constant_escapement, model)
        model = model.replace(**changes)
        rules = self.solved(mu.solve, model).quota, mu.constant_escapement(target)
        return [mu.evaluate(model, rule, nodes=self.values["nodes"], start=start) for rule in rules]

    def crossing(self, quota: Quota, level: float) -> float:
        """The first measurement at which an open fishery's announced escapement passes `level`."""
        fine = self.capacity * np.linspace(0, 2.25, 2251)
        beyond = fine[(fine - quota(fine) > level) & (quota(fine) > 0)]
        return beyond[0] if len(beyond) else np.nan

    @cached_property
    def certain(self) -> Quota:
        noises = dict.fromkeys((f"{source}_noise" for source in _SOURCES), 0)
        return self.solved(mu.solve, self.model.replace(**noises)).quota

    @cached_property
    def three_quarters(self) -> Outcome:
        return mu.evaluate(self.model, mu.constant_escapement(0.75 * self.capacity))

    def up_to(self, share: float) -> Array:
        return self.capacity * np.linspace(0, share, 201)

    def deterministic_target(self) -> float:
        return self.capacity - self.certain(self.capacity)

    def low_cv(self) -> float:
        return growth_noises(self.model)[0] / 3**0.5

    def high_cv(self) -> float:
        return growth_noises(self.model)[1] / 3**0.5

    def very_high_cv(self) -> float:
        return growth_noises(self.model)[2] / 3**0.5

    def largest_stock(self) -> float:
        return self.model.largest_stock

    def reed_is_constant(self) -> Statement:
        stocks = self.capacity * np.array([0.7, 1])
        left = np.array([stocks - quota(stocks) for quota in self.earlier(mu.reed)])
        steepest = np.abs(np.diff(left) / np.diff(stocks)).max()
        return steepest < 0.01 * FAIR, f"targets {listed(left[:, 1], '.1f')}"

    def noise_raises_escapement(self) -> Statement:
        low, high, _ = (
            self.capacity - quota(self.capacity) for quota in self.earlier(mu.clark_kirkwood)
        )
        return high > low, f"at K, low and high: {listed([low, high], '.1f')}"

    def noise_lowers_closure(self) -> Statement:
        closures = [closure(quota, self.capacity) for quota in self.earlier(mu.clark_kirkwood)]
        return np.all(np.diff(closures) < 0), listed(closures, ".3g")

    def very_high_noise_not_monotone(self) -> Statement:
        left = self.up_to(1) - self.earlier(mu.clark_kirkwood)[2](self.up_to(1))
        evidence = f"it peaks at {left.max():.3g} and is {left[-1]:.3g} at K"
        return left.max() > left[-1] + 0.01 * self.capacity, evidence

    def low_target(self) -> float:
        return self.solved(mu.best_constant_escapement, with_high(self.model))

    def high_target(self) -> float:
        return self.solved(mu.best_constant_escapement, self.model)

    def low_noise_like_none(self) -> Statement:
        gap = np.abs(self.quota()(self.up_to(1)) - self.certain(self.up_to(1))).max()
        change = gap / self.deterministic_target()
        return change < 0.05 * FAIR, f"at most {change:.1%} of the target"

    def growth_noise_flat(self) -> Statement:
        return abs(self.slope("growth")) < 0.05 * FAIR, f"slope {abs(self.slope('growth')):.2f}"

    def implementation_noise_flat(self) -> Statement:
        fleet, survey = self.slope("implementation"), self.slope("measurement")
        return fleet < 0.5 * FAIR * survey, f"slope {fleet:.2f}, against {survey:.2f}"

    def measurement_closure(self) -> float:
        return closure(self.quota("measurement"), self.capacity)

    def measurement_slope(self) -> float:
        return self.slope("measurement")

    def measurement_crossing(self) -> Statement:
        meets = self.crossing(self.quota("measurement"), self.deterministic_target())
        return abs(meets / self.capacity - 1) < 0.1 * FAIR, f"at {meets:.3g}"

    def growth_and_implementation(self) -> Statement:
        both, alone = self.slope("growth", "implementation"), self.slope("implementation")
        return abs(both - alone) < 0.05 * FAIR, f"slope {both:.2f}, against {alone:.2f}"

    def all_high_steeper(self) -> Statement:
        three, one = self.all_high_slope(), self.measurement_slope()
        return three > one, f"{three:.2f} against {one:.2f}"

    def all_high_closure(self) -> float:
        return closure(self.quota(*_SOURCES), self.capacity)

    def all_high_slope(self) -> float:
        return self.slope(*_SOURCES)

    def crossing_with_constant(self) -> float:
        return self.crossing(self.quota(*_SOURCES), self.high_target())

    def lower_then_higher(self) -> Statement:
        ample, target = 1.2 * self.capacity, self.deterministic_target()
        low, high = self.all_high_closure(), ample - self.quota(*_SOURCES)(ample)
        margin = min(1 - low / target, high / target - 1)
        return margin > 0.1 * FAIR, f"{low:.3g} at closure and {high:.3g} at 1.2 K"

    def implementation_adds_caution(self) -> Statement:
        ample = 1.2 * self.capacity
        both, alone = (
            ample - self.quota("measurement", *more)(ample) for more in (["implementation"], [])
        )
        return both > alone, f"{both:.3g} against {alone:.3g} at 1.2 K"

    def insensitive(self, **others: Model) -> Statement:
        seen, usual = self.up_to(1.5), self.quota(*_SOURCES)
        gaps = {
            name: np.abs(self.solved(mu.solve, model).quota(seen) - usual(seen)).max()
            / self.capacity
            for name, model in (variants(self.model) | others).items()
        }
        worst = max(gaps, key=gaps.__getitem__)
        return gaps[worst] < 0.05 * FAIR, f"at most {gaps[worst]:.1%} of K apart ({worst})"

    def recovered_insensitive(self) -> Statement:
        """The Gompertz curve is ours, and the rest follow from what the paper prints."""
        holds, evidence = self.insensitive(Gompertz=self.model)
        return holds, f"without our Gompertz curve, {evidence}"

    def gain_measurement(self) -> float:
        return _gain(self.outcomes("measurement"))

    def recovered_gain_measurement(self) -> float:
        return _gain(self.outcomes("measurement", start="measured", belief="inverse"))

    def gain_all_high(self) -> float:
        return _gain(self.outcomes(*_SOURCES))

    def recovered_gain_all_high(self) -> float:
        return _gain(self.outcomes(*_SOURCES, belief="inverse"))

    def beats_constant_escapement(self) -> Statement:
        hers, constant = (each.value for each in self.outcomes(*_SOURCES))
        return hers > (1 + 0.05 * FAIR) * constant, f"{hers:,.1f} against {constant:,.1f}"

    def risk_reduction(self) -> float:
        hers, constant = self.outcomes(*_SOURCES)
        return 100 * (constant.extinction_risk - hers.extinction_risk)

    def three_quarters_value(self) -> float:
        return self.three_quarters.value

    def three_quarters_risk(self) -> float:
        return 100 * self.three_quarters.extinction_risk

    def three_quarters_order(self) -> Statement:
        (hers, constant), thumb = self.outcomes(*_SOURCES), self.three_quarters
        is_between = hers.extinction_risk < thumb.extinction_risk < constant.extinction_risk
        holds = is_between and thumb.value < constant.value < hers.value
        return holds, f"value {thumb.value:,.0f}, risk {thumb.extinction_risk:.0%}"

    def measurement_matters_most(self) -> Statement:
        costs = [self.outcomes()[0].value - self.outcomes(each)[0].value for each in _SOURCES]
        return np.argmax(costs) == 2, f"{', '.join(_SOURCES)}: {listed(costs, '.1f')}"

    def optimal_leaves_more_fish(self) -> Statement:
        hers, constant = (
            each.measurement_cdf(self.up_to(0.5)) for each in self.outcomes(*_SOURCES)
        )
        return np.all(constant > hers), f"below K/2: {constant[-1]:.0%} against {hers[-1]:.0%}"


def _gain(outcomes: list[Outcome]) -> float:
    return 100 * (outcomes[0].value / outcomes[1].value - 1)
