"""Plots with a place for each term: coefficients, correlations and variance proportions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lridge.display.canvas import BLUE, GREY, WIDE, literal, prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TERMS = 40
MOST_NUMBERS = 12  # the widest matrix whose cells can hold their numbers
MATRIX = (6.6, 5.6)


def coefficients(ax: "Axes | None", table: pd.DataFrame, curves: Sequence[Sequence[str]], label: str) -> "Axes":
    """`table` is indexed by term, with estimate, conf_low and conf_high. Each of `curves` names a smooth block."""
    points = table.drop([name for curve in curves for name in curve])
    hidden = max(0, len(points) - MOST_TERMS)
    if hidden:
        points = points[points.estimate.abs().rank(ascending=False, method="first") <= MOST_TERMS]
    bars = np.abs([points.estimate - points.conf_low, points.conf_high - points.estimate])
    places = np.arange(len(points))
    style = {"fmt": "o", "color": BLUE, "markersize": 4.5, "elinewidth": 1.2}
    ax = prepare(ax, WIDE if curves else (WIDE[0], max(2.4, 1.1 + 0.22 * len(points))))
    if hidden:
        ax.set_title(f"The {MOST_TERMS} largest of {MOST_TERMS + hidden:,} terms", fontsize=9, loc="right")
    if not curves:
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.errorbar(points.estimate, places, xerr=bars, **style)  # type: ignore[arg-type]
        ax.set_yticks(places, list(map(literal, points.index)), fontsize=9)
        ax.set_ylim(len(points) - 0.4, -0.6)
        ax.set_xlabel(label)
        return ax

    ax.axhline(0, color=GREY, linewidth=0.6)
    stride = max(1, -(-(sum(map(len, curves)) + len(points)) // MOST_TERMS))
    ax.errorbar(places * stride, points.estimate, yerr=bars, **style)  # type: ignore[arg-type]
    ticks, names, start = list(places * stride), list(points.index), len(points) * stride
    for curve in curves:
        block, x = table.loc[list(curve)], start + stride + np.arange(len(curve))
        ax.plot(x, block.estimate, color=BLUE, marker="o", markersize=2.5)
        ax.fill_between(x, block.conf_low, block.conf_high, color=BLUE, alpha=0.15, linewidth=0)
        ticks, names, start = [*ticks, *x[::stride]], [*names, *curve[::stride]], x[-1] + 1
    ax.set_xticks(ticks, list(map(literal, names)), rotation=90, fontsize=8)
    ax.set_ylabel(label)
    return ax


def correlation(ax: "Axes | None", matrix: pd.DataFrame, total: int) -> "Axes":
    """`matrix` may be a part of the correlations among `total` terms."""
    ax = _heat_map(ax, matrix, "RdBu_r", -1, "Correlation")
    if total > len(matrix):
        ax.set_title(f"The first {len(matrix):,} of {total:,} terms", fontsize=9, loc="right")
    return ax


def variance_proportions(ax: "Axes | None", proportions: pd.DataFrame, flagged: Sequence[bool], total: int) -> "Axes":
    """`proportions` is indexed by the text of each condition index."""
    ax = _heat_map(ax, proportions, "Blues", 0, "Share of the coefficient's variance")
    ax.set_ylabel("Condition index (bold from 30)")
    for label, is_flagged in zip(ax.get_yticklabels(), flagged, strict=False):
        label.set_fontweight("bold" if is_flagged else "normal")
    if total > proportions.shape[1]:
        ax.set_title(f"The {proportions.shape[1]} most inflated of {total:,} terms", fontsize=9, loc="right")
    return ax


def _heat_map(ax: "Axes | None", matrix: pd.DataFrame, colours: str, lowest: float, label: str) -> "Axes":
    ax, values = prepare(ax, MATRIX), matrix.to_numpy()
    ax.spines[:].set_visible(False)
    image = ax.imshow(values, cmap=colours, vmin=lowest, vmax=1, interpolation="nearest", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8)
    size = 9 if max(values.shape) <= 20 else 7
    for axis, names, turn in ((ax.xaxis, matrix.columns, 90), (ax.yaxis, matrix.index, 0)):
        stride = -(-len(names) // MOST_TERMS)
        axis.set_ticks(range(0, len(names), stride), list(map(literal, names[::stride])), rotation=turn, fontsize=size)
    ax.tick_params(length=0)
    if max(values.shape) <= MOST_NUMBERS:
        for (row, column), value in np.ndenumerate(values):
            if np.isfinite(value):
                text = f"{value:z.2f}".replace("-", "\N{MINUS SIGN}")
                colour = "white" if abs(value) > 0.6 else "black"
                ax.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
    return ax
