"""Clark, Charles, Beddington and Mangel (1985): a new fishery on a stock with age classes.

Fish die at the rate M and grow by von Bertalanffy's curve. Recruitment is lognormal around a mean
that is itself uncertain, and falls in proportion once the breeding stock is below a threshold.
Capacity is always fully used. It is a fishing mortality F under the Schaefer catch equation, or a
yearly catch for a schooling stock, which can be fished until it collapses.

>>> round(threshold_mortality(Model()), 2)
0.48
>>> round(gross_value(Model(noise_sd=0), 0.48) / 1e6, 1)
7.8
"""

from fishcore.models.cohort._model import Model, sustainable_yield, threshold_mortality
from fishcore.models.cohort._second_decision import TwoStage, second_decision
from fishcore.models.cohort._values import check_grid as check_grid
from fishcore.models.cohort._values import gross_value, standard_error

__all__ = [
    "Model",
    "TwoStage",
    "gross_value",
    "second_decision",
    "standard_error",
    "sustainable_yield",
    "threshold_mortality",
]
