"""The search for safe advice, against its targets."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measure import cost_of_call
from fishcore.models.multiple_uncertainty import Model, advise

HEADINGS = ["Work", "Cost", "Target"]


def rows() -> Iterator[list[str]]:
    slow = Model(
        growth_rate=0.03, growth_noise=0.1, measurement_noise=0.4, implementation_noise=0.1
    )
    cases = [
        ("`advise` at the defaults", partial(advise, Model()), 2),
        ("`advise` at r = 0.03, from K", partial(advise, slow), 10),
        ("`advise` at r = 0.03, from 0.05 K", partial(advise, slow, 0.05), 10),
    ]
    for name, call, seconds in cases:
        cost = cost_of_call(call, 2)
        yield [name, str(cost), f"{seconds} s: {'met' if cost.seconds <= seconds else 'missed'}"]
