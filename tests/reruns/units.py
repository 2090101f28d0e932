"""What each parameter and result is measured in, so that a run can be converted to other units."""

import numpy as np

# The unit of stock is made this many times smaller, and so is the unit of money.
STOCK, MONEY = 2204.6, 0.0137

_PRICE = MONEY / STOCK
_PARAMETERS = {
    "hilborn1975": {"replacement": STOCK},
    "charles1983": {"max_recruitment": STOCK, "price": _PRICE}
    | dict.fromkeys(["effort_cost", "capital_cost"], MONEY),
    "clark1985": {"price": _PRICE, "capacity_cost": MONEY},
    "conrad1990": {"price": _PRICE, "vessel_cost": MONEY}
    | dict.fromkeys(["mean_recruitment", "survey_biomass"], STOCK),
    "sethi2004": dict.fromkeys(["carrying_capacity", "harvest_cost"], STOCK),
    "harvest_rules": dict.fromkeys(["carrying_capacity", "harvest_cost"], STOCK),
}
_IN_STOCK = ("_yield", "_escapement", "_catch", "_biomass", "_quota", "_value")
_ALSO_IN_STOCK = ("msy", "biomass", "closure", "quota_at_capacity")
_IN_MONEY = ("value_without_fleet", "expected_return")


def in_other_units(key, given):
    converted = {
        name: np.multiply(given[name], factor).tolist()
        for name, factor in _PARAMETERS[key].items()
        if name in given
    }
    if "log_mean" in given:
        converted["log_mean"] = given["log_mean"] + float(np.log(STOCK))
    return given | converted


def factor_of(result):
    """What the change of units should multiply a result by."""
    if result in _IN_MONEY:
        return MONEY
    is_stock = result in _ALSO_IN_STOCK or result.endswith(_IN_STOCK)
    return STOCK if is_stock and result != "marginal_escapement" else 1
