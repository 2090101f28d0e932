"""Hold the rules of a search to the standard of safety, roughly while it runs and closely at its end."""

from functools import cached_property
from itertools import islice

import numpy as np

from fishcore.models.multiple_uncertainty._model import Quota
from fishcore.models.multiple_uncertainty._trial.histories import Histories
from fishcore.models.multiple_uncertainty._trial.managers import Manager
from fishcore.models.multiple_uncertainty._trial.safety import Standard, closed
from fishcore.numerics.arrays import Array

# A tuned rule stays some standard errors under the limit, so that it passes on other luck too. That
# may use only a small share of the room between the limit and the risk of a closed fishery.
_MARGIN_ERRORS, _MARGIN_SHARE = 1.5, 0.04
_NEGLIGIBLE_DISCOUNT = 1e-3


def earnings(histories: Histories, rule: Quota | Manager, *copies: int) -> Array:
    """The value with a true survey, over the years that count for anything in a comparison."""
    discounts = histories.discounts[histories.discounts > _NEGLIGIBLE_DISCOUNT]
    years = islice(histories.under(rule, *copies), len(discounts))
    return discounts @ np.array([year.profit.mean(axis=-1) for year in years])


class Judge:
    """Gives a rule's risk beyond what a tuned rule is allowed, in one truth and with one survey."""

    def __init__(self, standard: Standard, survey_bias: float) -> None:
        self._standard, self._survey_bias = standard, survey_bias

    def closely(self, rule: Quota | Manager) -> float:
        standard = self._standard
        risk, losses = standard.risk_and_losses(standard.histories, rule, self._survey_bias)
        room = max(standard.acceptable_risk - standard.closed_risk, 0)
        margin = min(_MARGIN_ERRORS * standard.error(standard.paths, losses), _MARGIN_SHARE * room)
        return float(standard.outlook(risk, losses) + margin - standard.acceptable_risk)

    def roughly(self, rules: Quota | Manager, copies: int) -> Array:
        """On a few histories, for a column of rules at once."""
        standard, histories = self._standard, self._standard.several_histories
        found = standard.risk_and_losses(histories, rules, self._survey_bias, copies)
        return standard.outlook(*found) - standard.acceptable_risk - self._bad_luck

    @cached_property
    def _bad_luck(self) -> float:
        """Where a closure is near the limit, the luck of a few histories could forbid any catch."""
        standard = self._standard
        if standard.years_closed is None:
            return 0
        risk, _ = standard.risk_and_losses(standard.several_histories, closed, 1)
        return max(float(risk) - standard.closed_risk, 0)
