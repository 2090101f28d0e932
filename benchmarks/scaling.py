"""Every documented function of the models at its default size, and at ten times that.

The fisheries are not the papers', on which the solvers were tuned.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.measure import cost_of_call
from fishcore.models import adaptive_catch as conrad
from fishcore.models import cohort, new_fishery, single_stock
from fishcore.models import fleet_investment as charles
from fishcore.models import mixed_stocks as hilborn
from fishcore.models import multiple_uncertainty as sethi

HEADINGS = ["Function", "By default", "Ten times the size", "Cost"]

# A call, and the keyword that makes ten times its default states or paths.
Case = tuple[partial[Any], dict[str, Any]]


def _one_stock() -> Iterator[Case]:
    model = single_stock.Model(
        growth=lambda s, z: z * 90 * s**2 / (30**2 + s**2),
        profit=lambda x, s: (x - s) ** 0.8,
        shock=stats.lognorm(0.35),
        discount_factor=0.93,
        largest_stock=200,
    )
    best = single_stock.solve(model).escapement
    yield partial(single_stock.solve, model), {"nodes": 1600}
    yield partial(single_stock.evaluate, model, best), {"nodes": 1600}
    yield partial(single_stock.simulate, model, lambda x: 0.7 * x, 50), {"paths": 100_000}
    hake = conrad.Model(price=170, natural_mortality=0.18, noise_sd=0.9)
    yield partial(conrad.solve, hake), {"nodes": 800}
    yield partial(conrad.evaluate, hake, lambda x: 0.2 * x), {"nodes": 1600}
    yield partial(conrad.simulate, hake, lambda x: 0.2 * x, 1e6), {"paths": 100_000}


def _fleets() -> Iterator[Case]:
    model = charles.Model(productivity=25, capital_cost=0.2, noise_sd=0.7, resale_share=0.4)
    best = charles.solve(model)
    yield partial(charles.solve, model), {"nodes": 854}
    yield (
        partial(charles.evaluate, model, best.target_capacity, best.target_escapement),
        {"nodes": 854},
    )
    yield partial(charles.simulate, best, 5, 5), {"paths": 1600}
    yield partial(charles.distribution, best), {"nodes": 760}
    cushing = new_fishery.Model(stock_exponent=0.3, noise_sd=0.7, horizon=30)
    yield partial(new_fishery.solve, cushing), {"nodes": 1610}
    yield partial(new_fishery.expected_return, cushing, np.linspace(0, 2, 20)), {"nodes": 1610}
    yield partial(new_fishery.simulate, cushing, 1.0), {"paths": 200_000}
    ages, sizes = cohort.Model(noise_sd=1.1, natural_mortality=0.3), np.linspace(0, 1.2, 30)
    yield partial(cohort.gross_value, ages, sizes), {"paths": 40_000}
    yield partial(cohort.second_decision, ages, sizes, 4), {"paths": 40_000}


def _quotas() -> Iterator[Case]:
    model = sethi.Model(growth_rate=0.7, growth_noise=0.3, measurement_noise=0.4, harvest_cost=8)

    def rule(seen: Any) -> Any:
        return 0.4 * np.maximum(seen - 25, 0)

    solvers: list[Callable[..., Any]] = [sethi.solve, sethi.reed, sethi.clark_kirkwood]
    for solver in [*solvers, sethi.best_constant_escapement, sethi.best_rule, sethi.upper_bound]:
        yield partial(solver, model), {"nodes": 2000}
    yield partial(sethi.solve, model.replace(shocks="lognormal")), {"nodes": 2000}
    yield partial(sethi.evaluate, model, rule), {"nodes": 2000}
    yield partial(sethi.simulate, model, rule), {"paths": 100_000}
    yield partial(sethi.simulate, model, rule, remember=True), {"paths": 100_000}
    yield partial(sethi.play, model, sethi.learner(model)), {"paths": 20_000}
    yield partial(sethi.advise, model), {"paths": 400_000}


def _salmon() -> Iterator[Case]:
    model = hilborn.Model(productivity=(1.3, 1.9), replacement=(5, 3), noise_sd=0.4)
    yield partial(hilborn.solve, model), {"levels": 316}
    shared = model.replace(shared_noise=True, discount_factor=0.95)
    yield partial(average_yield, shared), {"levels": 316}
    for count, levels in (3, 58), (4, 25), (5, 16):
        more = {
            "productivity": np.linspace(1.1, 2.1, count),
            "replacement": np.linspace(2, 1, count),
        }
        yield (
            partial(hilborn.solve, model.replace(**more, noise_form="lognormal")),
            {"levels": levels},
        )
    yield partial(hilborn.simulate, model, hilborn.solve(model).harvest_rate), {"paths": 2000}
    yield partial(hilborn.best_fixed_escapement, model), {"paths": 500}
    yield partial(hilborn.best_fixed_rate, model), {"paths": 500}
    yield partial(hilborn.best_above_floor, model), {"paths": 2000}


def average_yield(model: hilborn.Model, levels: int | None = None) -> float:
    return hilborn.solve(model, levels=levels).average_yield


def rows() -> Iterator[list[str]]:
    for call, larger in (
        case for cases in (_one_stock, _fleets, _quotas, _salmon) for case in cases()
    ):
        model = getattr(call.args[0], "model", call.args[0])
        name = f"`{type(model).__module__.split('.')[2]}` `{call.func.__name__}`"
        notes = [
            *(f"`{keyword}`" for keyword in call.keywords),
            *["lognormal"] * (getattr(model, "shocks", "") == "lognormal"),
            *[f"{getattr(model, 'stocks', 0)} stocks"] * (getattr(model, "stocks", 0) > 2),
        ]
        ((keyword, size),) = larger.items()
        costs = [str(cost_of_call(each, 1)) for each in (call, partial(call, **larger))]
        yield [", ".join([name, *notes]), costs[0], f"{size:,} {keyword}", costs[1]]
