"""Put the user's names for the units of stock and money in place of the paper's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from fishcore.papers import Paper
from fishcore.report.plots import plain


@dataclass
class OwnUnits:
    paper: Paper
    values: Mapping[str, Any]

    def in_text(self, unit: str, stock_unit: str = "stock_unit") -> str:
        """`unit` may be compound, as "$/t" is."""
        for name in (stock_unit, "money_unit"):
            if name in self.paper.settings:
                usual = re.escape(str(self.paper.settings[name].default))
                unit = self.values[name].join(re.split(rf"(?<![^ /]){usual}(?![^/])", unit))
        return unit

    def on_axes(self, figure: Figure) -> Figure:
        own, settings = {"file's units": self.values.get("stock_unit", "")}, self.paper.settings
        for name in filter(settings.__contains__, ("stock_unit", "money_unit")):
            own[str(settings[name].default)] = self.values[name]
        for label in (axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
            stem, bracket, unit = label.get_text().rpartition("(")
            if bracket and unit[:-1] in own:
                label.set_text(f"{stem}({plain(own[unit[:-1]])})")
        return figure
