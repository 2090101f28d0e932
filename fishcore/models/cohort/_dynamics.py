"""Many possible stocks, fished side by side for a run of years (equations 1 to 11)."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fishcore.models.cohort._model import Model, is_fished, share_caught, survivors, weights_from
from fishcore.numerics.arrays import Array
from fishcore.numerics.shocks import lognormal

BATCHES = 10


class Seas(NamedTuple):
    """Each path's true mean as a multiple of the expected one, and its shocks by year."""

    richness: Array
    shocks: Array

    @classmethod
    def draw(cls, model: Model, paths: int, seed: int) -> "Seas":
        """Independent Latin hypercubes: each evens out the tails, and their spread is the error."""
        size, generator = -(-paths // BATCHES) if model.noise_sd else 1, np.random.default_rng(seed)
        strata = generator.permuted(
            np.tile(np.arange(size), (model.horizon + 1, BATCHES, 1)), axis=2
        )
        normal = ndtri((strata + generator.random(strata.shape)) / size).reshape(
            model.horizon + 1, -1
        )
        richness = lognormal(model.noise_sd / model.years_observed**0.5, normal[0])
        return cls(richness, lognormal(model.noise_sd, normal[1:]))


def unfished(model: Model, seas: Seas) -> Array:
    """Numbers at age, by path, in the first year."""
    return np.outer(model.mean_recruitment * survivors(model, np.array(0.0)), _scale(model, seas))


def fish(
    model: Model, seas: Seas, numbers: Array, capacity: float, years: range
) -> tuple[Array, Array]:
    """The present value of these years' catches on each path, and the numbers left after them."""
    fished, young = is_fished(model), slice(model.first_capture_age - 1)
    caught, survival = slice(young.stop, None), np.exp(-model.natural_mortality)
    breeding = weights_from(model, model.breeding_age)
    # Biomass that can be caught, biomass that can be caught and breeds, and the other breeders.
    weights = np.stack(
        [weights_from(model, model.first_capture_age), breeding * fished, breeding * (1 - fished)]
    )
    threshold = model.threshold * model.unfished_biomass(model.breeding_age) * _scale(model, seas)
    value = np.zeros(numbers.shape[1])
    for year in years:
        fishable, exposed, sheltered = weights @ numbers
        if model.schooling:
            collapses = fishable < capacity
            catch = np.where(collapses, fishable * model.takes_remainder, capacity)
            escaped = 1 - catch / np.maximum(fishable, 1e-300)
        else:
            catch, escaped = share_caught(model, np.array(capacity)) * fishable, np.exp(-capacity)
        value += model.price * model.discount_factor ** (year + 1) * catch
        parents = sheltered + exposed * (escaped if model.breeds_after_fishing else 1)
        older = np.empty_like(numbers)
        for ages, share in ((young, 1), (caught, escaped)):
            np.multiply(numbers[:-1][ages], share * survival, out=older[1:][ages])
        older[0] = (
            model.mean_recruitment
            * seas.richness
            * seas.shocks[year]
            * np.minimum(parents / threshold, 1)
        )
        if model.schooling:
            # Equation 14 ends the fishery in the year of its collapse.
            older *= ~collapses
        numbers = older
    return value, numbers


def _scale(model: Model, seas: Seas) -> Array:
    return seas.richness if model.scales_with_mean else np.ones_like(seas.richness)
