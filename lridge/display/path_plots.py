"""Plots along the grid: the ridge trace, the buildup, and the criteria."""

from collections.abc import Mapping

import pandas as pd

from lridge.display.canvas import BLUE, COLOURS, DASHES, GREY, lambda_axis, legend_above, mark, number_ticks, prepare
from lridge.display.lines import labelled_lines
from lridge.display.numbers import figure
from lridge.support.types import Array, Axes

LAMBDA = "\N{GREEK SMALL LETTER LAMDA}"
COEFFICIENT = "Standardised coefficient"


def trace(ax: Axes | None, path: pd.DataFrame, chosen: float | None, parameter: str) -> Axes:
    ax, path, symbol = prepare(ax), path.dropna(), LAMBDA if parameter == "lambda" else parameter
    grid = path.index.to_numpy()
    lambda_axis(ax, grid, f"Ridge parameter {symbol}")
    return _coefficient_lines(ax, grid, path, "left", chosen, "" if chosen is None else f"{symbol} = {figure(chosen)}")


def buildup(ax: Axes | None, path: pd.DataFrame, chosen: float | None) -> Axes:
    ax, path = prepare(ax), path.dropna()
    size = path.abs().sum(axis=1)
    share = size / (size.max() or 1)
    ax.set_xlabel("Sum of absolute coefficients, as a share of its maximum")
    number_ticks(ax.xaxis, [0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])
    ax.update_datalim([(0, 0)])
    position, label = (None, "") if chosen is None else (share[chosen], f"{LAMBDA} = {figure(chosen)}")
    _coefficient_lines(ax, share.to_numpy(), path, "right", position, label, start=0.0)
    return ax


def _coefficient_lines(
    ax: Axes, x: Array, path: pd.DataFrame, side: str, marked: float | None, label: str, start: float | None = None
) -> Axes:
    ax.set_ylabel(COEFFICIENT)
    ax.plot([x.min() if start is None else start, x.max()], [0, 0], color=GREY, linewidth=0.6, zorder=1)
    if marked is not None:
        mark(ax, marked, label)
    labelled_lines(ax, x, path.to_numpy(), list(path.columns), side=side, start=start)
    return ax


def criterion(
    ax: Axes | None, lambdas: Array, values: Array, errors: Array | None, name: str, marks: Mapping[str, float]
) -> Axes:
    ax = prepare(ax)
    lambda_axis(ax, lambdas, f"Ridge parameter {LAMBDA}")
    ax.set_ylabel(name)
    ax.plot(lambdas, values, color=BLUE, marker="o", markersize=3)
    if errors is not None:
        band = "\N{PLUS-MINUS SIGN} 1 standard error"
        ax.fill_between(lambdas, values - errors, values + errors, color=BLUE, alpha=0.15, linewidth=0, label=band)
    for (label, position), dashes in zip(marks.items(), ("--", ":", "-."), strict=False):
        mark(ax, position, f"{label}: {LAMBDA} = {figure(position)}", dashes)
    legend_above(ax)
    return ax


def criteria(
    ax: Axes | None, lambdas: Array, curves: Mapping[str, tuple[Array, int | None]], chosen: float | None
) -> Axes:
    """Several errors on one scale, each with a dot at its best point."""
    ax = prepare(ax)
    lambda_axis(ax, lambdas, f"Ridge parameter {LAMBDA}")
    ax.set_ylabel("Held-out error, on a common scale")
    for (name, (values, best)), colour, dashes in zip(curves.items(), COLOURS, DASHES, strict=False):
        ax.plot(
            lambdas,
            values,
            color=colour,
            linestyle=dashes,
            label=name,
            marker="o",
            markevery=[] if best is None else [best],
        )
    if chosen is not None:
        mark(ax, chosen, f"{LAMBDA} = {figure(chosen)}")
    legend_above(ax)
    return ax
