"""Expected returns when recruitment depends on the stock (equations 33 to 36).

Log recruitment is linear in normal variables, so every mean recruitment is a lognormal mean in
closed form. Only the news that arrives before the second decision needs quadrature.
"""

import numpy as np

from fishcore.errors import ConvergenceError
from fishcore.models.new_fishery._model import Model, discounted_prices
from fishcore.numerics.arrays import Array
from fishcore.numerics.shocks import normal_nodes

_MAX_NEWTON_STEPS = 800
_GAUSS_HERMITE = np.polynomial.hermite_e.hermegauss(7)


class Outlook:
    """The fishery in logs, measured from the unfished stock S* and from the estimate of μ."""

    def __init__(self, model: Model, nodes: int) -> None:
        self.model = model
        theta, variance, early = model.stock_exponent, model.noise_sd**2, model.years_to_update
        self.memory = theta ** np.arange(model.horizon + 1.0)
        # By year t, μ has been added `reach[t-1]` times over, and the shocks have piled up.
        self.reach = np.cumsum(self.memory[:-1])
        self.noise = variance * np.cumsum(self.memory[:-1] ** 2)

        # Rows are the surveys, then μ and the last stock; columns are independent standard normals.
        lags = np.subtract.outer(np.arange(early), np.arange(early))
        shocks = model.noise_sd * np.where(lags >= 0, self.memory[np.abs(lags)], 0)
        stocks = np.column_stack([model.prior_variance() ** 0.5 * self.reach[:early], shocks])
        state = np.stack([model.prior_variance() ** 0.5 * np.eye(early + 1)[0], stocks[-1]])
        surveys = stocks @ stocks.T + model.observation_sd**2 * np.eye(early)
        self.gain = state @ stocks.T @ np.linalg.pinv(surveys, hermitian=True)
        learnt = self.gain @ stocks @ state.T

        late = model.horizon - early
        self.loadings = np.stack([self.reach[:late], self.memory[1 : late + 1]])
        unknown = np.einsum("it,ij,jt->t", self.loadings, state @ state.T - learnt, self.loadings)
        self.late_log_mean = (self.noise[:late] + unknown - variance * self.reach[:late]) / 2
        self.news, self.probability = _quadrature(learnt, nodes, self.reach[-1])

    def thinning(self, years: int) -> Array:
        """How far a unit of capacity has lowered log recruitment in each of the first `years`."""
        spared = 0 if self.model.first_escapement_fished else self.memory[1 : years + 1]
        return self.model.stock_exponent * self.reach[:years] - spared

    def drift(self, capacity: float, years: int) -> Array:
        """Mean log recruitment in each of the first `years`."""
        return -(self.model.noise_sd**2) / 2 * self.reach[:years] - self.thinning(years) * capacity

    def first_stage(self, capacity: float, years: int) -> float:
        model = self.model
        variance = self.noise[:years] + model.prior_variance() * self.reach[:years] ** 2
        recruits = model.unfished_stock * np.exp(self.drift(capacity, years) + variance / 2)
        revenue = -np.expm1(-capacity) * (discounted_prices(model, years) @ recruits)
        return float(revenue - model.capacity_cost * capacity)

    def with_updating(self, capacity: float) -> float:
        early = self.model.years_to_update
        later = self.second_stage(capacity, self.news)[1] @ self.probability
        return self.first_stage(capacity, early) + float(self.model.discount_factor**early * later)

    def second_stage(self, first: float, news: Array) -> tuple[Array, Array]:
        """The best total capacity and J1, for each row of surprises in μ and in the last stock."""
        model, cost = self.model, self.model.capacity_cost
        expected = np.array([0, self.drift(first, model.years_to_update)[-1]])
        sales = discounted_prices(model, self.loadings.shape[1]) * model.unfished_stock
        sales = sales * np.exp((news + expected) @ self.loadings + self.late_log_mean)
        decay, total = self.thinning(self.loadings.shape[1]), np.full(len(news), float(first))
        # Whatever thinning the new boats are spared, the first fleet has done.
        sales *= np.exp((decay - model.stock_exponent * self.loadings[0]) * first)
        # Marginal revenue is convex and falling, so Newton's steps rise to the root from below.
        for _ in range(_MAX_NEWTON_STEPS):
            thinned, left = sales * np.exp(-np.outer(total, decay)), np.exp(-total)
            excess = left * (thinned @ (1 + decay)) - thinned @ decay - cost
            fall = left * (thinned @ (1 + decay) ** 2) - thinned @ decay**2
            step = np.divide(excess, fall, out=np.zeros_like(total), where=excess > 0)
            if step.max() < 1e-9:
                return total, (1 - left) * thinned.sum(axis=1) - cost * (total - first)
            total = total + step
        raise ConvergenceError("the second investment did not converge")


def _quadrature(covariance: Array, nodes: int, reach: float) -> tuple[Array, Array]:
    """A fine even rule in μ, where the option to invest puts a kink; Gauss-Hermite for the rest."""
    mean_sd = np.sqrt(max(covariance[0, 0], 0))
    shared = covariance[0, 1] / mean_sd if mean_sd else 0.0
    own = np.sqrt(max(covariance[1, 1] - shared**2, 0))
    first, first_weights = normal_nodes(nodes, high=6 + reach * mean_sd + abs(shared))
    second, second_weights = _GAUSS_HERMITE
    a, b = (axis.ravel() for axis in np.meshgrid(first, second, indexing="ij"))
    weights = np.outer(first_weights, second_weights / second_weights.sum()).ravel()
    return np.column_stack([mean_sd * a, shared * a + own * b]), weights
