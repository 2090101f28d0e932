"""Show a fit to a user's data: its estimates, its curve and its residuals."""

from typing import Any

import numpy as np
import pandas as pd

from fishcore.data import Fit
from fishcore.report.plots import new_axes, plain


def estimates_table(fit: Fit) -> pd.DataFrame:
    rows = [(e.name, e.value, e.low, e.high) for e in fit.estimates]
    return pd.DataFrame(rows, columns=["parameter", "estimate", "95% from", "95% to"])


def fit_axes(fit: Fit) -> Any:
    x_label, y_label, residual_label = fit.axis_labels
    axes = new_axes(x_label, rows=len(fit.panels), columns=2, squeeze=False)
    for panel, (curve, residuals) in zip(fit.panels, axes, strict=True):
        curve.fill_between(panel.curve_x, *panel.band, color="C0", alpha=0.12, linewidth=0)
        for edge, name in zip(panel.band, ("_band low", "_band high"), strict=True):
            curve.plot(panel.curve_x, edge, "C0:", linewidth=0.7, label=name)
        curve.plot(panel.curve_x, panel.curve_y, "C0-", label="fitted mean")
        curve.plot(panel.x, panel.y, "k.", label="observed")
        highest = max(panel.y.max(), panel.curve_y.max())
        top = 1.08 * np.clip(panel.band[1].max(), highest, 1.5 * highest)
        curve.set(ylabel=y_label, ylim=(0, top), title=plain(panel.name[:60]) or "Fit and 95% band")
        residuals.axhline(0, color="0.6", linestyle="-", linewidth=0.8)
        residuals.plot(panel.x, panel.residuals, "k.", label="residual")
        residuals.set(ylabel=residual_label, title="Residuals")
        residuals.margins(x=0.04)
        curve.margins(x=0.02 if panel.curve_x[0] else 0)
    return axes


def history_axes(history: pd.DataFrame) -> Any:
    ax = new_axes("Year", "Stock (file's units)")
    ax.fill_between(
        history.index, history["low"], history["high"], color="C0", alpha=0.12, linewidth=0
    )
    ax.plot(history["stock"], "C0-", label="fitted")
    for edge in ("low", "high"):
        ax.plot(history[edge], "C0:", linewidth=0.7, label=f"_{edge}")
    ax.set_ylim(0, 1.08 * min(history["high"].max(), 3 * history["stock"].max()))
    return ax
