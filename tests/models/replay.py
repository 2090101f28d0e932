"""Advice in closed loop, in a simulator that shares no code with the library.

`python -m tests.models.replay` tries 60 random fisheries, and prints the figures of docs/advice.md.
"""

import math
import sys
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from fishcore.models import multiple_uncertainty as mu

ACCEPTABLE = 0.05


def random_fishery(seed):
    """The fields of a model, and a first stock as a share of K."""
    draw = np.random.default_rng([seed, 23])
    rate = math.exp(draw.uniform(math.log(0.03), math.log(1.5)))
    # Most slow stocks with a large growth noise have no safe rule, so half of them get less.
    calmer = min(1, rate**0.5) if draw.random() < 0.5 else 1
    fields = {
        "growth_rate": rate,
        "growth_noise": draw.uniform(0, 0.6) * calmer,
        "measurement_noise": draw.uniform(0, 0.6),
        "implementation_noise": draw.uniform(0, 0.6),
        "discount_rate": draw.uniform(0.01, 0.2),
        "carrying_capacity": 10 ** draw.uniform(-1, 7),
        "shocks": str(draw.choice(["uniform", "lognormal"])),
        "growth_correlation": float(draw.choice([0, 0, 0, 0.5])),
    }
    return fields, draw.uniform(0.05, 0.3) if draw.random() < 0.3 else draw.uniform(0.3, 1.2)


class Sea:
    """A logistic stock. Every rule meets the same shocks."""

    def __init__(self, fields, start, paths, seed=1):
        self.f, self.start, self.paths = dict(mu.Model(**fields)), start, paths
        self.random, self.shocks, self.weather = np.random.default_rng(seed), [], None
        self.span = max(100, math.ceil(10 / self.f["growth_rate"]))
        self.rebuilt = self.first_safe_year(np.inf)  # T
        self.crashes_unfished = self.rebuilt == self.span
        if self.crashes_unfished:  # It may still be safe if it is thinned to the top of its curve.
            self.rebuilt = self.first_safe_year(0.5 + 0.5 / self.f["growth_rate"])
        self.can_be_safe = self.rebuilt < self.span

    def first_safe_year(self, most_left):
        risks = self.follow(lambda m: 0, self.span, most_left=most_left)[1]
        return int(np.flatnonzero(risks > ACCEPTABLE).max(initial=-1)) + 1

    def shock(self, name, normal):
        width = self.f[name]
        if self.f["shocks"] == "uniform":
            return 1 - width + 2 * width * ndtr(normal)
        variance = math.log(1 + width**2 / 3)
        return np.exp(variance**0.5 * normal - variance / 2)

    def shocks_of(self, year):
        if year == len(self.shocks):
            survey, fleet, news = self.random.standard_normal((3, self.paths))
            rho, spread = self.f["growth_correlation"], self.f["growth_noise"] ** 2 / 3
            if self.f["shocks"] == "uniform" or not spread:
                rho = 2 * math.sin(math.pi * rho / 6)
            else:
                rho = math.log(1 + rho * spread) / math.log(1 + spread)
            self.weather = rho * self.weather + (1 - rho**2) ** 0.5 * news if year else news
            names = "measurement_noise", "implementation_noise", "growth_noise"
            self.shocks.append(list(map(self.shock, names, (survey, fleet, self.weather))))
        return self.shocks[year]

    def follow(self, quota, years, paths=None, most_left=np.inf):
        """The value, and each year's risk."""
        r, k = self.f["growth_rate"], self.f["carrying_capacity"]
        stock, value, risks = np.full(paths or self.paths, self.start * k), 0, []
        for year in range(years):
            survey, fleet, growth = (z[:paths] for z in self.shocks_of(year))
            risks.append(np.mean(stock < 0.2 * k))
            catch = np.minimum(stock, fleet * quota(survey * stock))
            value += catch.mean() / (1 + self.f["discount_rate"]) ** year
            left = np.minimum(stock - catch, most_left * k)
            stock = growth * np.maximum(left + r * left * (1 - left / k), 0)
        return value, np.array(risks)

    def judge(self, quota, paths=None):
        """The value, and the largest risk from year 2T on."""
        value, risks = self.follow(quota, 2 * self.rebuilt + self.span, paths)
        return value, risks[2 * self.rebuilt :].max()

    def best_slope(self, closure, paths=None):
        """The most that a safe line from this closure point earns, by golden section."""

        def merit(log_slope):
            slope, shut = math.exp(log_slope), closure * self.f["carrying_capacity"]
            value, risk = self.judge(lambda m: slope * np.maximum(m - shut, 0), paths)
            return value if risk <= ACCEPTABLE else -risk - slope / 100

        near, far, best = -8.0, 1.0, -4.562
        most = merit(best)
        for _ in range(14):
            trial = near + 0.618 * (far - near)
            if (found := merit(trial)) > most:
                near, best, most = best, trial, found
            else:
                near, far = trial, near
        return max(most, 0)

    def best_line(self):
        closures = np.linspace(0, 1, 13) ** 1.5
        rough = closures[np.argmax([self.best_slope(c, self.paths // 8) for c in closures])]
        return max(self.best_slope(c) for c in {max(rough - 0.03, 0), rough, rough + 0.03})


class Replay(NamedTuple):
    can_be_safe: bool
    advice: mu.ScoredRule
    risk: float
    value: float
    best_line: float


def replay(seed, paths):
    fields, start = random_fishery(seed)
    advice, sea = mu.advise(mu.Model(**fields), depletion=start), Sea(fields, start, paths)
    if not sea.can_be_safe:
        return Replay(False, advice, np.nan, sea.follow(advice.quota, 20)[0], 0)
    value, risk = sea.judge(advice.quota)
    return Replay(True, advice, risk, value, sea.best_line())


if __name__ == "__main__":
    replays = []
    for seed in range(*map(int, sys.argv[1:] or [60])):
        replays.append(one := replay(seed, 40_000))
        share = one.value / (one.best_line or np.nan)
        print(f"{seed}: safe {one.advice.safe}, risk {one.risk:.2%}, {share:.1%}", flush=True)
    safe = [one for one in replays if one.can_be_safe]
    shares = [one.value / one.best_line for one in safe if one.best_line]
    print(f"{len(safe)} can be safe, and {sum(one.advice.safe for one in safe)} got a safe rule.")
    print(f"Of the others, {sum(one.value > 0 for one in replays if not one.can_be_safe)} fish.")
    print(f"The largest risk is {max(one.risk for one in safe):.2%}.")
    print("Value over the best line's: least, median, most", np.quantile(shares, [0, 0.5, 1]))
