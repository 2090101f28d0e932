"""Advice in closed loop, in a simulator that shares no code with the library.

`python -m tests.models.replay` tries 60 random fisheries, and prints the figures of docs/advice.md.
"""

import math
import sys

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fishcore.models import multiple_uncertainty as mu

ACCEPTABLE, HIGH_SURVEY = 0.05, 1.2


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
        """The value, and each year's risk. `lost` then has each year's share of extinct stocks."""
        r, k = self.f["growth_rate"], self.f["carrying_capacity"]
        stock, value, risks = np.full(paths or self.paths, self.start * k), 0, []
        self.lost = []
        for year in range(years):
            survey, fleet, growth = (z[:paths] for z in self.shocks_of(year))
            risks.append(np.mean(stock < 0.2 * k))
            self.lost.append(np.mean(stock == 0))
            catch = np.minimum(stock, fleet * quota(survey * stock))
            value += catch.mean() / (1 + self.f["discount_rate"]) ** year
            left = np.minimum(stock - catch, most_left * k)
            stock = growth * np.maximum(left + r * left * (1 - left / k), 0)
        return value, np.array(risks)

    def judge(self, quota, paths=None, bias=1, spans=1):
        """The value, and the largest risk from year 2T on."""
        years = 2 * self.rebuilt + spans * self.span
        value, risks = self.follow(lambda m: quota(bias * m), years, paths)
        return value, risks[2 * self.rebuilt :].max()

    def merit(self, quota, paths):
        """The value of a safe rule, and minus the risk of any other."""
        outlooks = []
        for bias in (HIGH_SURVEY, 1):
            value, risk = self.judge(quota, paths, bias)
            outlooks.append(risk + 8 * (self.lost[-1] - self.lost[-1 - self.span // 2]))
        return value if max(outlooks) <= ACCEPTABLE else -max(outlooks)

    @property
    def msy_rate(self):
        return self.f["growth_rate"] / (2 + self.f["growth_rate"])

    def best_rate(self, trigger, paths=None):
        """The most that a safe hockey stick with this trigger earns, by golden section."""

        def merit(share):
            rate, knee = self.msy_rate * share**2, trigger * self.f["carrying_capacity"]
            found = self.merit(lambda m: rate * m * np.minimum(m / knee, 1), paths)
            return found if found >= 0 else found - share / 1000

        near, far, best = 0, 1, 0.382
        most = merit(best)
        for _ in range(11):
            trial = near + 0.618 * (far - near)
            if (found := merit(trial)) > most:
                near, best, most = best, trial, found
            else:
                near, far = trial, near
        return max(most, merit(1), 0)

    def best_hockey_stick(self):
        triggers = np.geomspace(0.05, 2, 15)
        rough = triggers[np.argmax([self.best_rate(t, self.paths // 8) for t in triggers])]
        return max(self.best_rate(rough * factor) for factor in (0.88, 1, 1.14))


def replay(seed, paths):
    fields, start = random_fishery(seed)
    advice, sea = mu.advise(mu.Model(**fields), depletion=start), Sea(fields, start, paths)
    seen = fields["carrying_capacity"] * np.geomspace(0.001, 10, 200)
    row = {"safe": advice.safe, "of limit": max(advice.quota(seen) / seen) / sea.msy_rate}
    row["best"] = sea.best_hockey_stick() if sea.can_be_safe else 0
    if advice.safe:
        row["value"], row["risk"] = sea.judge(advice.quota)
        row["high risk"] = sea.judge(advice.quota, bias=HIGH_SURVEY)[1]
        row["late risk"] = sea.judge(advice.quota, paths // 4, HIGH_SURVEY, spans=5)[1]
    return row


if __name__ == "__main__":
    rows = []
    for seed in range(*map(int, sys.argv[1:] or [60])):
        rows.append(replay(seed, 40_000))
        print(seed, {name: round(float(x), 4) for name, x in rows[-1].items()}, flush=True)
    rows = pd.DataFrame(rows)
    print(f"{rows['safe'].sum()} got a safe rule, and {(rows['best'] > 0).sum()} have one here.")
    print("The largest:", rows.filter(regex="limit|risk").max().round(4), sep="\n")
    shares = (rows["value"].fillna(0) / rows["best"])[rows["best"] > 0]
    print("Value over the best hockey stick's:", shares.quantile([0, 0.5, 1]), sep="\n")
