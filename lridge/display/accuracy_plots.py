"""Plots of predictions: their ROC curve, calibration, worth in decisions, spread and stability."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lridge.display.canvas import BLUE, COLOURS, DASHES, GREY, SQUARE, legend_above, prepare
from lridge.display.numbers import percent
from lridge.engine.predictions import Predictions
from lridge.support.types import Array, Axes

EVENTS, FAILURES = COLOURS[1], BLUE
# The line of a model, and of one that it is set against.
MODELS: list[dict[str, Any]] = [{"color": BLUE}, {"color": COLOURS[2], "linestyle": DASHES[1]}]
APPARENT = {"color": GREY, "linestyle": DASHES[1], "linewidth": 1.1}
STRIP = 0.14  # the share of the calibration plot's height that shows the spread of the predictions
MOST_VERTICES = 4000


def roc(ax: Axes | None, curves: Mapping[str, pd.DataFrame], apparent: str | None = None) -> Axes:
    """`apparent` names the curve, if any, that comes from the data used for fitting."""
    ax, styles = _unit_square(ax, "False positive rate", "True positive rate", 1.0), iter(MODELS)
    for name, curve in curves.items():
        drawn = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, MOST_VERTICES).round().astype(int))]
        (line,) = ax.plot(drawn.fpr, drawn.tpr, linewidth=1.6, label=name)
        line.set(**(APPARENT if name == apparent else next(styles)))
    legend_above(ax)
    return ax


def calibration(
    ax: Axes | None,
    predictions: Predictions,
    bins: pd.DataFrame,
    curve: pd.DataFrame | None,
    figures: Sequence[float],
    *,
    bars: bool = False,
) -> Axes:
    """`figures` are the intercept, the slope and the Brier score. With `bars`, the bins have their intervals."""
    drawn = pd.concat([bins, curve])[["predicted", "conf_high" if curve is None else "observed"]]
    top = min(1.0, 1.2 * drawn.max(axis=None))
    ax = _unit_square(ax, "Predicted risk, held out", "Observed risk", top)
    if curve is not None:
        ax.fill_between(curve.predicted, curve.conf_low, curve.conf_high, color=BLUE, alpha=0.18, linewidth=0)
        ax.plot(curve.predicted, curve.observed, color=BLUE, linewidth=1.6, label="Curve, over the middle 98% of risks")
    errors = np.abs([bins.observed - bins.conf_low, bins.conf_high - bins.observed]) if bars else None
    label = "Binned, with 95% interval" if bars else "Binned"
    ax.errorbar(bins.predicted, bins.observed, errors, fmt="o", color="black", markersize=3.5, lw=0.9, label=label)
    ax.legend(loc="upper left", frameon=False, fontsize=8)
    _draw_spread(ax, predictions, top)
    intercept, slope = ("undefined" if np.isnan(value) else f"{value:z.2f}" for value in figures[:2])
    ax.set_title(f"Intercept {intercept}, slope {slope}\nBrier score {figures[2]:.3f}", fontsize=9, loc="left")
    return ax


def _draw_spread(ax: Axes, predictions: Predictions, top: float) -> None:
    """Back-to-back histograms of the events' and the non-events' risks, in a strip beneath the plot."""
    edges, base = np.linspace(0, top, 61), -(0.02 + STRIP / 2) * top
    shares = _shares(predictions, edges)
    scale = 0.48 * STRIP * top / max(shares.max(), 1e-12)
    edge, align = (0, "left") if shares[:, :15].sum() < shares[:, -15:].sum() else (1, "right")
    for share, side, colour, name in zip(shares, (1, -1), (EVENTS, GREY), ("Events", "Non-events"), strict=True):
        ax.stairs(base + side * scale * share, edges, baseline=base, fill=True, color=colour)
        label = ax.text(edge * top, base + side * STRIP * top / 3, name, color=colour, fontsize=7)
        label.set(ha=align, va="center", bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5})
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.001 * top])
    ax.set_ylim(-(0.03 + STRIP) * top, 1.02 * top)
    ax.set_aspect("auto")
    if beyond := np.average(predictions.probability > top, weights=predictions.count):
        ax.set_xlabel(f"{ax.get_xlabel()}\n({percent(beyond)} lie beyond the axis)")


def decision(ax: Axes | None, benefit: pd.DataFrame) -> Axes:
    ax, marker = prepare(ax, SQUARE), "o" if len(benefit) < 10 else ""
    names = {"model": "This model", "against": "The other"} if "against" in benefit else {"model": "Model"}
    for (column, name), style in zip(names.items(), MODELS, strict=False):
        ax.plot(benefit.index, benefit[column], linewidth=1.6, marker=marker, label=name, zorder=3)[0].set(**style)
    ax.plot(benefit.index, benefit["all"], color=EVENTS, linestyle=DASHES[2], marker=marker, label="Treat all")
    ax.axhline(0, color=GREY, linewidth=0.8, label="Treat none")
    # Treating everyone falls without limit, and no one would choose a policy that is far below treating none.
    top = max(benefit.max(axis=None), 1e-6)
    ax.set(xlabel="Threshold risk", ylabel="Net benefit", ylim=(-0.25 * top, 1.05 * top))
    ax.legend(loc="best", frameon=False, fontsize=9)
    return ax


def risks(ax: Axes | None, predictions: Predictions) -> Axes:
    ax = prepare(ax, SQUARE)
    bins = int(np.clip(2 * np.sqrt(min(predictions.events.sum(), predictions.failures.sum())), 10, 40))
    edges = np.linspace(0, np.clip(1.05 * predictions.probability.max(), 1e-6, 1), bins + 1)
    kinds = zip(_shares(predictions, edges), (EVENTS, FAILURES), ("-", "--"), ("Events", "Non-events"), strict=True)
    for share, colour, dashes, name in kinds:
        ax.stairs(share, edges, fill=True, color=colour, alpha=0.2)
        ax.stairs(share, edges, color=colour, linestyle=dashes, linewidth=1.4, label=name)
    ax.set(xlabel="Predicted risk, held out", ylabel="Share within each outcome")
    legend_above(ax)
    return ax


def stability(ax: Axes | None, rows: pd.DataFrame, refitted: Array, alpha: float, title: str) -> Axes:
    """`refitted` is (replicates, rows)."""
    top = min(1.0, 1.1 * max(rows.estimate.max(), rows.high.max()))
    ax = _unit_square(ax, "Prediction of the fit", "Predictions of the bootstrap fits", top)
    x, faintness = np.broadcast_to(rows.estimate, refitted.shape), np.clip(1500 / refitted.size, 0.1, 0.5)
    ax.plot(x.ravel(), refitted.ravel(), ".", color=BLUE, markersize=3, mew=0, alpha=faintness, rasterized=True)
    trend = rows.groupby(np.digitize(rows.estimate, np.histogram_bin_edges(rows.estimate, 12)[1:-1])).mean()
    for end, label in (("low", f"Middle {100 * (1 - alpha):.6g}%"), ("high", None)):
        ax.plot(trend.estimate, trend[end], color=EVENTS, linestyle="--", linewidth=1.5, label=label)
    ax.legend(loc="lower right", frameon=False, fontsize=9)
    ax.set_title(title, fontsize=9, loc="left")
    return ax


def _unit_square(ax: Axes | None, x: str, y: str, top: float) -> Axes:
    ax = prepare(ax, SQUARE)
    ax.plot([0, top], [0, top], color=GREY, linewidth=0.7, linestyle=":")
    ax.set(xlim=(-0.02 * top, 1.02 * top), ylim=(-0.02 * top, 1.02 * top), xlabel=x, ylabel=y, aspect="equal")
    return ax


def _shares(predictions: Predictions, edges: Array) -> Array:
    """(2, bins): the share of the events in each bin, and of the non-events."""
    counts = (predictions.events, predictions.failures)
    return np.array([np.histogram(predictions.probability, edges, weights=n)[0] / (n.sum() or 1) for n in counts])
