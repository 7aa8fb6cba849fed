"""Plots with a place for each term: coefficients, correlations and variance proportions."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lridge.display.canvas import BLUE, GREY, WIDE, name_ticks, prepare
from lridge.display.numbers import figure
from lridge.support.types import Array, Axes

if TYPE_CHECKING:
    from matplotlib.text import Text

MOST_TERMS = 40
ROW_POINTS = 10  # the least that a term and its name can be given
MOST_NUMBERS = 12  # the widest matrix whose cells can hold their numbers
MATRIX = (6.6, 5.6)
HUGE = 8  # an interval this many times as wide as the median one does not set the scale
POINT_STYLE: dict[str, Any] = {"fmt": "o", "color": BLUE, "markersize": 4.5, "elinewidth": 1.2}


def coefficients(
    ax: Axes | None, table: pd.DataFrame, curves: Sequence[Sequence[str]], label: str, notes: Sequence[str]
) -> Axes:
    """`table` is indexed by term, with estimate, conf_low and conf_high. Each of `curves` names a smooth block."""
    from lridge.display.panel import size_of

    points, notes = table.drop([name for curve in curves for name in curve]), list(notes)
    ax = prepare(ax, WIDE if curves else (WIDE[0], max(2.4, 1.1 + 0.22 * min(len(points), MOST_TERMS))))
    most = int(np.clip(size_of(ax)[0 if curves else 1] // ROW_POINTS, 3, MOST_TERMS))
    if len(points) > most:
        notes.insert(0, f"The {most} largest of {len(points):,} terms")
        points = points.loc[points.estimate.abs().nlargest(most).index]
    if curves:
        _points_and_curves(ax, points, [table.loc[list(curve)] for curve in curves], most)
        ax.set_ylabel(label)
    else:
        if _forest(ax, points):
            notes.append("Arrows run off the scale")
        ax.set_xlabel(label)
    if notes:
        ax.set_title(". ".join(notes), fontsize=9, loc="right")
    return ax


def _forest(ax: Axes, points: pd.DataFrame) -> bool:
    """Draw a row for each term. Return whether an interval was cut short, so as not to squash the others."""
    places, widths = np.arange(len(points)), points.conf_high - points.conf_low
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.errorbar(points.estimate, places, xerr=_bars(points), **POINT_STYLE)
    name_ticks(ax.yaxis, list(points.index))
    ax.set_ylim(len(points) - 0.4, -0.6)

    usual = points[widths <= HUGE * widths[widths > 0].quantile(0.5, interpolation="lower")]
    low, high = min(0, usual.conf_low.min()), max(0, usual.conf_high.max())
    if not widths.max() > 2 * (high - low) > 0:
        return False
    low, high = low - 0.15 * (high - low), high + 0.15 * (high - low)
    ax.set_xlim(low, high)
    for edge, arrow, is_cut in ((low, "<", points.conf_low < low), (high, ">", points.conf_high > high)):
        ax.plot(np.full(is_cut.sum(), edge), places[is_cut], arrow, color=BLUE, markersize=5, clip_on=False)
    # A row whose estimate is out of view gives it in figures.
    for place in np.flatnonzero(~points.estimate.between(low, high)):
        value = points.estimate.iloc[place]
        edge, side, shift = (low, "left", 6) if value < low else (high, "right", -6)
        text = figure(value, 3).replace("-", "\N{MINUS SIGN}")
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.annotate(text, (edge, place), (shift, 0), textcoords="offset points", ha=side, va="center", size=8, bbox=box)
    return True


def _points_and_curves(ax: Axes, points: pd.DataFrame, curves: Sequence[pd.DataFrame], most_names: int) -> None:
    ax.axhline(0, color=GREY, linewidth=0.6)
    stride = max(1, -(-(sum(map(len, curves)) + len(points)) // most_names))
    ticks, names, start = list(np.arange(len(points)) * stride), list(points.index), len(points) * stride
    ax.errorbar(ticks, points.estimate, yerr=_bars(points), **POINT_STYLE)
    for curve in curves:
        x = start + stride + np.arange(len(curve))
        ax.plot(x, curve.estimate, color=BLUE, marker="o", markersize=2.5)
        ax.fill_between(x, curve.conf_low, curve.conf_high, color=BLUE, alpha=0.15, linewidth=0)
        ticks, names, start = [*ticks, *x[::stride]], [*names, *curve.index[::stride]], x[-1] + 1
    name_ticks(ax.xaxis, names, list(map(float, ticks)))


def _bars(points: pd.DataFrame) -> Array:
    return np.abs([points.estimate - points.conf_low, points.conf_high - points.estimate])


def correlation(ax: Axes | None, matrix: pd.DataFrame, total: int) -> Axes:
    """`matrix` may be a part of the correlations among `total` terms."""
    ax = _heat_map(ax, matrix, "RdBu_r", -1, "Correlation")
    if total > len(matrix):
        ax.set_title(f"The first {len(matrix):,} of {total:,} terms", fontsize=9, loc="right")
    return ax


def variance_proportions(ax: Axes | None, proportions: pd.DataFrame, flagged: Sequence[bool], total: int) -> Axes:
    """`proportions` is indexed by the text of each condition index."""
    from lridge.display.panel import BeforeDrawing

    ax = _heat_map(ax, proportions, "Blues", 0, "Share of variance")
    ax.set_ylabel("Condition index (bold from 30)")
    BeforeDrawing(ax, partial(_embolden, set(np.flatnonzero(flagged))))
    if total > proportions.shape[1]:
        ax.set_title(f"The {proportions.shape[1]} most inflated of {total:,} terms", fontsize=9, loc="right")
    return ax


def _embolden(rows: set[int], ax: Axes) -> None:
    for row, label in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True):
        label.set_fontweight("bold" if row in rows else "normal")


def _heat_map(ax: Axes | None, matrix: pd.DataFrame, colours: str, lowest: float, label: str) -> Axes:
    from lridge.display.panel import BeforeDrawing

    ax, values = prepare(ax, MATRIX), matrix.to_numpy()
    ax.spines[:].set_visible(False)
    image = ax.imshow(values, cmap=colours, vmin=lowest, vmax=1, interpolation="nearest", aspect="auto")
    key = ax.figure.colorbar(image, ax=ax, shrink=0.8, pad=0.03, fraction=0.05)
    key.set_label(label, fontsize=9)
    key.ax.tick_params(labelsize=8)
    name_ticks(ax.xaxis, list(matrix.columns))
    name_ticks(ax.yaxis, list(matrix.index))
    ax.tick_params(length=0)
    if max(values.shape) <= MOST_NUMBERS:
        numbers = []
        for (row, column), value in np.ndenumerate(values):
            if np.isfinite(value):
                text = f"{value:z.2f}".replace("-", "\N{MINUS SIGN}")
                colour = "white" if abs(value) > 0.6 else "black"
                numbers.append(ax.text(column, row, text, ha="center", va="center", color=colour, in_layout=False))
        BeforeDrawing(ax, partial(_fit_cells, numbers, values.shape))
    return ax


def _fit_cells(numbers: list["Text"], shape: tuple[int, int], ax: Axes) -> None:
    """Numbers as large as their cells allow, or none if that is too small to read."""
    from lridge.display.panel import SMALLEST_FONT, size_of, text_width

    width, height = size_of(ax)
    widest = max((text_width(number.get_text(), 1) for number in numbers), default=1)
    size = min(8, (width / shape[1] - 2) / widest, height / shape[0] / 1.2)
    for number in numbers:
        number.set(fontsize=max(size, SMALLEST_FONT), visible=size >= SMALLEST_FONT)
