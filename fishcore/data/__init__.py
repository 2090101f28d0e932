"""Read a user's table, fit a model's parameters to it, and say how far to trust them."""

from fishcore.data.fit import Fit
from fishcore.data.production import fit_catchability, fit_stock_and_fleet, production_functions
from fishcore.data.recruitment import (
    fit_prior,
    fit_recruitment,
    fit_shepherd_and_threshold,
    fit_stocks,
)
from fishcore.data.surplus import fit_growth, fit_production
from fishcore.data.table import in_years, read_history, read_table

__all__ = [
    "Fit",
    "fit_catchability",
    "fit_growth",
    "fit_prior",
    "fit_production",
    "fit_recruitment",
    "fit_shepherd_and_threshold",
    "fit_stock_and_fleet",
    "fit_stocks",
    "in_years",
    "production_functions",
    "read_history",
    "read_table",
]
