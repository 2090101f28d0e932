"""What the fit of a stock's history believes before it sees the data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fishcore.errors import InputError, unknown_name
from fishcore.numerics.arrays import Array

Range = tuple[float, float]

# The values outside which the model has no meaning.
BOUNDS: dict[str, Range] = {
    "growth_rate": (0.002, 2.8),
    "fishing_pressure": (1e-4, 100),
    "msy": (1e-30, 1e30),
    "carrying_capacity": (1e-30, 1e30),
    "first_depletion": (0.002, 2),
    "growth_noise": (0.0002, 0.98),
    "measurement_noise": (0.0002, 0.98),
}
_WEAK: dict[str, list[Range]] = {
    "growth_rate": [(0.07, 1.6)],
    # Half of all records are taken to begin near an unfished stock, and the rest anywhere.
    "first_depletion": [(0.65, 1.3), (0.06, 2)],
    "growth_noise": [(0.03, 0.8)],
    "measurement_noise": [(0.03, 0.9)],
}
_MEANINGS = {
    "fishing_pressure": "the average share of the stock that was caught each year, as a multiple of"
    " the share that gives the maximum sustainable yield (MSY)",
    "first_depletion": "the stock in the first year, as a share of the carrying capacity",
}
# An index has no scale, so the stock's size comes from the catches and from one of these.
SIZES = "fishing_pressure", "msy", "carrying_capacity"
_FISHING_PRESSURE, _CAPACITY_OVER_LARGEST_BIOMASS = (0.3, 3), (0.3, 6)


class Prior(NamedTuple):
    """For a parameter's logarithm: an even mix of normals, each with 95% in one of the `ranges`.

    It is cut off at the `bounds`. With no ranges it is flat between them.
    """

    ranges: list[Range]
    bounds: Range

    def log_density(self, logs: Array) -> Array:
        low, high = np.log(self.bounds)
        parts = [-(((logs - mean) / sd) ** 2) / 2 - np.log(sd) for mean, sd in self._normals()]
        height = np.logaddexp.reduce(parts) if parts else 0.0
        return np.where((low < logs) & (logs < high), height, -np.inf)

    def sample(self, generator: np.random.Generator, count: int) -> Array:
        low, high = np.log(self.bounds)
        if not self.ranges:
            return generator.uniform(low, high, count)
        means, sds = generator.choice(np.array(self._normals()), 4 * count).T
        logs = np.asarray(generator.normal(means, sds))
        return logs[(low < logs) & (logs < high)][:count]

    def _normals(self) -> list[Range]:
        return [(np.log(low * high) / 2, np.log(high / low) / 3.92) for low, high in self.ranges]


def chosen_priors(own: Mapping[str, Any], largest_biomass: float | None) -> dict[str, Prior]:
    """The weak priors, replaced by the user's `own`. Just one of them is among the `SIZES`."""
    ranges = {name: [_checked(name, ends)] for name, ends in own.items()}
    if len(sizes := [name for name in SIZES if name in ranges]) > 1:
        raise InputError(
            f"priors has {' and '.join(sizes)}: keep one, since it sets the stock's size"
        )
    if largest_biomass and "fishing_pressure" in sizes:
        raise InputError("priors has fishing_pressure, which a biomass already shows: remove it")
    if largest_biomass and not sizes:
        low, high = _CAPACITY_OVER_LARGEST_BIOMASS
        ranges["carrying_capacity"] = [(low * largest_biomass, high * largest_biomass)]
    elif not sizes:
        ranges["fishing_pressure"] = [_FISHING_PRESSURE]
    ranges = _WEAK | ranges
    return {name: Prior(ranges[name], BOUNDS[name]) for name in BOUNDS if name in ranges}


def _checked(name: str, ends: Any) -> Range:
    if name not in BOUNDS:
        raise unknown_name("name in priors", name, BOUNDS)
    least, most = BOUNDS[name]
    try:
        low, high = map(float, () if isinstance(ends, str) else ends)
    except (TypeError, ValueError):
        low = high = np.nan
    if not least <= low < high <= most:
        within = f"from {least:g} to {most:g}" if most < 1e30 else "above 0"
        raise InputError(
            f"priors has {name} = {ends!r}: give the two ends of its 95% range, the lower first and"
            f" both {within}, as in {{growth_rate: [0.1, 0.4]}}"
        )
    return low, high


def described(priors: Mapping[str, Prior]) -> str:
    def spans(prior: Prior) -> str:
        return ", or with equal chance ".join(f"{short(a)} to {short(b)}" for a, b in prior.ranges)

    listed = "; ".join(f"{name} {spans(prior)}" for name, prior in priors.items())
    meanings = ", and ".join(f"{name} is {_MEANINGS[name]}" for name in priors if name in _MEANINGS)
    return (
        "The priors, which say what was likely before these data, have these 95% ranges:"
        f" {listed}. Here {meanings}."
    )


def short(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.10g}"
