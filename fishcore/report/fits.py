"""Show a fit to a user's data: its estimates, its curve, its residuals and what the data added."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from fishcore.data import Fit
from fishcore.report.plots import legend_above, new_axes, plain
from fishcore.text import about


def show_fit(run: Any, fit: Fit) -> None:
    rows = [(e.name, e.value, e.low, e.high) for e in fit.estimates]
    estimates = pd.DataFrame(rows, columns=["parameter", "estimate", "95% from", "95% to"])
    run.table("extra_estimates", estimates, "Parameters fitted to your data.")
    run.figure("extra_fit", _fit_axes(fit), "The fit to your data, and its residuals.")
    if fit.history is not None and "low" in fit.history:
        caption = "The stock fitted to your data, with its 95% interval."
        run.figure("extra_history", _history_axes(fit.history), caption)
    if fit.prior_draws is not None and fit.draws is not None:
        caption = (
            "How likely each value was before your data (the prior) and after them (the"
            " posterior). Where the two curves agree, the data have added nothing."
        )
        run.figure("extra_priors", _belief_axes(fit.prior_draws, fit.draws[1:]), caption)


def _fit_axes(fit: Fit) -> Any:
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
        curve.set(
            ylabel=y_label,
            ylim=(1.08 * min(panel.y.min(), 0), top),
            title=plain(panel.name[:60]) or "Fit and 95% band",
        )
        residuals.axhline(0, color="0.6", linestyle="-", linewidth=0.8)
        residuals.plot(panel.x, panel.residuals, "k.", label="residual")
        residuals.set(ylabel=residual_label, title="Residuals")
        residuals.margins(x=0.04)
        curve.margins(x=0.02 if panel.curve_x[0] else 0)
    return axes


def _history_axes(history: pd.DataFrame) -> Any:
    ax = new_axes("Year", "Stock (file's units)")
    ax.fill_between(
        history.index, history["low"], history["high"], color="C0", alpha=0.12, linewidth=0
    )
    ax.plot(history["stock"], "C0-", label="fitted")
    for edge in ("low", "high"):
        ax.plot(history[edge], "C0:", linewidth=0.7, label=f"_{edge}")
    ax.set_ylim(0, 1.08 * min(history["high"].max(), 3 * history["stock"].max()))
    return ax


def _belief_axes(prior: pd.DataFrame, posterior: pd.DataFrame) -> Any:
    """A panel for each parameter that has a prior, with its draws before and after the data."""
    rows = -(-prior.shape[1] // 3)
    axes = new_axes(rows=rows, columns=3, squeeze=False, figsize=(9, 2.3 * rows))
    for ax, name in zip(axes.flat, prior, strict=False):
        logs = {"prior": np.log(prior[name]), "posterior": np.log(posterior[name])}
        ends = np.array([draws.quantile([0.002, 0.998]) for draws in logs.values()])
        grid = np.linspace(ends.min(), ends.max(), 201)
        for (label, draws), style in zip(logs.items(), ("C1--", "C0-"), strict=True):
            width = max(0.2 * draws.std(), grid[1] - grid[0])
            height = np.exp(-(((grid[:, None] - draws.to_numpy()) / width) ** 2) / 2).mean(axis=1)
            ax.plot(np.exp(grid), height / width / np.sqrt(2 * np.pi), style, label=label)
        ax.set(xscale="log", xlabel=name, yticks=[], ylim=(0, None))
        decades = np.ptp(grid) / np.log(10)
        if decades > 1:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if decades < 2.5 else (1,)))
        else:
            ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.xaxis.set_major_formatter(lambda value, _: about(value))
        ax.xaxis.set_minor_formatter(NullFormatter())
    for ax in axes.flat[prior.shape[1] :]:
        ax.remove()
    legend_above(axes[0, 0])
    return axes[0, 0]
