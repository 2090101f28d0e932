"""Catch as a function of biomass and effort: the three regressions of Conrad (1990)."""

import numpy as np
import pandas as pd

from fishcore.data.regression import Regression, regress


def production_functions(table: pd.DataFrame) -> dict[str, Regression]:
    """Fit a table of `catch`, `biomass` and `effort`.

    A is Cobb-Douglas in logs. B and C regress ln(1 - catch/biomass) on effort, with and without
    a constant, so their slope is minus the catchability.
    """
    logs = np.log(table[["catch", "biomass", "effort"]].astype(float))
    log_survival = np.log1p(-table["catch"] / table["biomass"])
    return {
        "A": regress(
            logs["catch"], {"constant": 1, "biomass": logs.biomass, "effort": logs.effort}
        ),
        "B": regress(log_survival, {"constant": 1, "effort": table.effort}),
        "C": regress(log_survival, {"effort": table.effort}),
    }
