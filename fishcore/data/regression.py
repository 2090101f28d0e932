"""Ordinary least squares, with the exact distribution of the Durbin-Watson statistic."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import integrate, linalg, special

from fishcore.numerics.arrays import Array


@dataclass(frozen=True)
class Regression:
    """A fitted linear model. Rows are in time order; `coefficients` is indexed by regressor.

    Attributes:
        coefficients: The least squares estimates.
        standard_errors: One for each coefficient.
        residuals: The response less its fitted value, of shape (rows,).
        adjusted_r2: Measured about the mean of the response, with or without a constant.
    """

    coefficients: pd.Series
    standard_errors: pd.Series
    residuals: Array
    adjusted_r2: float
    _design: Array = field(repr=False)

    @property
    def degrees_of_freedom(self) -> int:
        """The number of rows less the number of coefficients."""
        return len(self.residuals) - len(self.coefficients)

    @property
    def t_ratios(self) -> pd.Series:
        """Each coefficient over its standard error."""
        return self.coefficients / self.standard_errors

    @property
    def p_values(self) -> pd.Series:
        """Two-sided, for each of `t_ratios`."""
        return 2 * special.stdtr(self.degrees_of_freedom, -self.t_ratios.abs())

    @property
    def durbin_watson(self) -> float:
        """The Durbin-Watson statistic, from 0 to 4, and near 2 for uncorrelated residuals."""
        return float(np.sum(np.diff(self.residuals) ** 2) / np.sum(self.residuals**2))

    @property
    def durbin_watson_p(self) -> float:
        """The chance of a statistic this low from independent normal errors.

        The statistic is below d when a weighted sum of chi-squared variables is negative, and
        Imhof's integral gives that probability exactly.
        """
        residual_space = np.diff(linalg.null_space(self._design.T), axis=0)
        weights = np.linalg.eigvalsh(residual_space.T @ residual_space) - self.durbin_watson

        def integrand(u: float) -> float:
            angle = np.arctan(weights * u).sum() / 2
            return float(np.sin(angle) * np.exp(-np.log1p((weights * u) ** 2).sum() / 4) / u)

        return float(
            np.clip(0.5 - integrate.quad(integrand, 0, np.inf, limit=200)[0] / np.pi, 0, 1)
        )


def regress(response: ArrayLike, regressors: Mapping[str, ArrayLike]) -> Regression:
    """Regress `response` on named columns; give the number 1 for a constant.

    R² is measured about the mean of the response, with or without a constant.
    """
    y = np.asarray(response, dtype=float)
    columns = [np.broadcast_to(np.asarray(x, dtype=float), y.shape) for x in regressors.values()]
    design = np.column_stack(columns)
    norms = np.linalg.norm(design, axis=0)  # Unit columns keep the answer free of the data's units.
    inverse = np.linalg.pinv(design / norms) / norms[:, None]
    coefficients = inverse @ y
    residuals = y - design @ coefficients
    variance = residuals @ residuals / (len(y) - len(columns))
    errors = np.sqrt(variance * np.sum(inverse**2, axis=1))
    names = list(regressors)
    fit = float(1 - variance / y.var(ddof=1))
    return Regression(
        pd.Series(coefficients, names), pd.Series(errors, names), residuals, fit, design / norms
    )
