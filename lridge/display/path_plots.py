"""Plots along the grid: the ridge trace, the buildup, and the criteria."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lridge.display.canvas import BLUE, COLOURS, DASHES, GREY, legend_above, number_ticks, prepare
from lridge.display.lines import labelled_lines
from lridge.display.numbers import LAMBDA, figure
from lridge.support.types import Array, Axes

COEFFICIENT = "Standardised coefficient"


def trace(ax: Axes | None, path: pd.DataFrame, chosen: float | None, parameter: str) -> Axes:
    path, symbol = path.dropna(), LAMBDA if parameter == "lambda" else parameter
    grid = path.index.to_numpy()
    ax = _along_grid(ax, grid, COEFFICIENT, symbol)
    ax.plot([grid.min(), grid.max()], [0, 0], color=GREY, linewidth=0.6, zorder=1)
    if chosen is not None:
        _mark(ax, chosen, f"{symbol} = {figure(chosen)}")
    labelled_lines(ax, grid, path.to_numpy(), list(path.columns), side="left")
    return ax


def buildup(ax: Axes | None, path: pd.DataFrame, chosen: float | None) -> Axes:
    ax, path = prepare(ax), path.dropna()
    size = path.abs().sum(axis=1)
    share = size / (size.max() or 1)
    ax.set(xlabel="Sum of absolute coefficients, as a share of its maximum", ylabel=COEFFICIENT)
    number_ticks(ax.xaxis, [0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])
    ax.plot([0, share.max()], [0, 0], color=GREY, linewidth=0.6, zorder=1)
    if chosen is not None:
        _mark(ax, share[chosen], f"{LAMBDA} = {figure(chosen)}")
    labelled_lines(ax, share.to_numpy(), path.to_numpy(), list(path.columns), side="right", start=0.0)
    return ax


def criterion(
    ax: Axes | None, lambdas: Array, values: Array, errors: Array | None, name: str, marks: Mapping[str, float]
) -> Axes:
    ax = _along_grid(ax, lambdas, name)
    ax.plot(lambdas, values, color=BLUE, marker="o", markersize=3)
    if errors is not None:
        band = "\N{PLUS-MINUS SIGN} 1 standard error"
        ax.fill_between(lambdas, values - errors, values + errors, color=BLUE, alpha=0.15, linewidth=0, label=band)
    for (label, position), dashes in zip(marks.items(), ("--", ":", "-."), strict=False):
        _mark(ax, position, f"{label}: {LAMBDA} = {figure(position)}", dashes)
    legend_above(ax)
    return ax


def criteria(
    ax: Axes | None, lambdas: Array, curves: Mapping[str, tuple[Array, int | None]], chosen: float | None
) -> Axes:
    """Several errors on one scale, each with a dot at its best point."""
    ax = _along_grid(ax, lambdas, "Held-out error, on a common scale")
    for (name, (values, best)), colour, dashes in zip(curves.items(), COLOURS, DASHES, strict=False):
        dots = [] if best is None else [best]
        ax.plot(lambdas, values, color=colour, linestyle=dashes, label=name, marker="o", markevery=dots)
    if chosen is not None:
        _mark(ax, chosen, f"{LAMBDA} = {figure(chosen)}")
    legend_above(ax)
    return ax


def _along_grid(ax: Axes | None, lambdas: Array, label: str, symbol: str = LAMBDA) -> Axes:
    """Axes with a logarithmic scale that can still show 0, with ticks only where the grid is."""
    ax, positive = prepare(ax), lambdas[lambdas > 0]
    ax.set(xlabel=f"Ridge parameter {symbol}", ylabel=label)
    if not len(positive):
        ax.set_xticks([0])
        return ax
    low, high = np.log10(positive[[0, -1]])
    if lambdas[0] == 0:
        ax.set_xscale("symlog", linthresh=positive[0], linscale=max(0.3, (high - low) / 10))
    else:
        ax.set_xscale("log")
    decades = np.arange(np.ceil(low - 1e-9), np.floor(high + 1e-9) + 1)
    ticks = 10 ** decades[decades % np.ceil(len(decades) / 7) == 0] if len(decades) > 1 else positive[[0, -1]]
    ticks = np.unique([*ticks, *lambdas[lambdas == 0]])
    labels = [
        f"{tick:.4g}" if tick == 0 or 1e-3 <= tick <= 1e3 or len(decades) < 2 else f"$10^{{{np.log10(tick):.0f}}}$"
        for tick in ticks
    ]
    number_ticks(ax.xaxis, list(ticks), labels)
    ax.set_xticks([], minor=True)
    return ax


def _mark(ax: Axes, position: float, label: str, dashes: str = "--") -> None:
    ax.axvline(position, color=GREY, linestyle=dashes, linewidth=1, label=label, zorder=1)
