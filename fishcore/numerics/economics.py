"""What a harvest earns when fish cost more to catch as they grow scarce."""

import numpy as np

from fishcore.numerics.arrays import Array


def rent(stock: Array, escapement: Array, break_even: float) -> Array:
    """The profit, at a price of 1, from fishing `stock` down to `escapement`.

    A fish taken from a stock x earns 1 - break_even / x. Taking the last one costs without limit.
    """
    if not break_even:
        return stock - escapement
    with np.errstate(divide="ignore", invalid="ignore"):
        effort = np.where(stock > 0, np.log(stock / escapement), 0)
    return stock - escapement - break_even * effort
