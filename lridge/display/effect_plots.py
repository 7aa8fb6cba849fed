"""Plots that set a fit beside its data: the effect of a variable, and the residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lridge.display.canvas import BLUE, COLOURS, DASHES, GREY, legend_above, literal, name_ticks, number_ticks, prepare
from lridge.display.numbers import value_text
from lridge.support.types import Array, Axes

MOST_SERIES = len(COLOURS) * len(DASHES)
MOST_BANDS = 4  # more would hide one another
MOST_MARKED_LEVELS, MOST_NAMED_LEVELS = 25, 70  # with more, a plot omits the observed proportions; then the names
MOST_VECTOR_POINTS = 500  # beyond this, points are drawn as one picture
MARKERS = "os^DvP*"
FITTED = "Fitted probability"


@dataclass(frozen=True)
class Series:
    """One level's part in the plot of an effect."""

    name: str
    fitted: pd.DataFrame  # x, estimate, conf_low, conf_high
    observed: pd.DataFrame  # x, proportion, individuals
    rug: Array | pd.Series | None = None  # values of x, if the observed proportions do not show where they lie


@dataclass(frozen=True)
class Wording:
    variable: str
    event: str
    is_adjusted: bool  # whether the observed proportions allow for other variables


def curves(ax: Axes | None, series: Sequence[Series], wording: Wording, *, logarithmic: bool) -> Axes:
    """Curves with bands. Open marks are observed proportions."""
    ax = prepare(ax)
    for k, one in enumerate(series):
        colour, fitted, label = COLOURS[k % len(COLOURS)], one.fitted, literal(one.name) or None
        ax.plot(fitted.x, fitted.estimate, color=colour, linestyle=DASHES[k // len(COLOURS)], label=label)
        if len(series) <= MOST_BANDS:
            ax.fill_between(fitted.x, fitted.conf_low, fitted.conf_high, color=colour, alpha=0.15, linewidth=0)
        _open_marks(ax, series, k)
    top = _probability_axis(ax, wording, has_marks=True)
    rugs = [(k, one.rug) for k, one in enumerate(series) if one.rug is not None and len(one.rug)]
    for row, (k, rug) in enumerate(rugs):
        base = -top * (0.05 + 0.025 * (row % MOST_BANDS))
        ax.vlines(rug, base, base + 0.02 * top, colors=COLOURS[k % len(COLOURS)], linewidths=0.5, alpha=0.5)
        ax.set_ylim(bottom=min(base, ax.get_ylim()[0]))
    if logarithmic:
        _log_axis(ax)
    elif series[0].fitted.x.dtype.kind == "M":
        _date_axis(ax)
    else:
        ax.locator_params("x", nbins=5)
    legend_above(ax)
    return ax


def points(
    ax: Axes | None, series: list[Series], wording: Wording, levels: list[str], average: float | None, is_sorted: bool
) -> Axes:
    """Points with bars, at `levels` numbered from 0, and a line at the `average` level of a shrunk factor."""
    ax, width, count = prepare(ax), min(0.25, 0.7 / len(series)), len(levels)
    size = 1.0 if count <= MOST_MARKED_LEVELS else 0.6 if count <= MOST_NAMED_LEVELS else 0.3
    for k, one in enumerate(series):
        fitted, shift = one.fitted, width * (k - (len(series) - 1) / 2)
        drawn = ax.errorbar(
            fitted.x + shift,
            fitted.estimate,
            np.abs([fitted.estimate - fitted.conf_low, fitted.conf_high - fitted.estimate]),
            fmt=MARKERS[k % len(MARKERS)],
            color=COLOURS[k % len(COLOURS)],
            markersize=5 * size,
            linewidth=1.5 * size,
            label=literal(one.name) or None,
            rasterized=count > MOST_VECTOR_POINTS,
        )
        drawn.lines[2][0].set_alpha(min(1, 0.04 + MOST_NAMED_LEVELS / count))  # crowded bars would hide the points
        if count <= MOST_MARKED_LEVELS:
            _open_marks(ax, series, k, shift + 0.3 * width)
    if average is not None:
        ax.axhline(average, color=GREY, linestyle="--", linewidth=0.8, label="average level")
    _probability_axis(ax, wording, has_marks=count <= MOST_MARKED_LEVELS)
    margin = max(0.5, 0.01 * count)
    ax.set_xlim(-margin, count - 1 + margin)
    if is_sorted and count > MOST_NAMED_LEVELS:
        ax.set(xticks=[], xlabel=f"{literal(wording.variable)}: {count:,} levels, in order of probability")
    else:
        name_ticks(ax.xaxis, levels)
    legend_above(ax)
    return ax


def _open_marks(ax: Axes, series: Sequence[Series], k: int, shift: float = 0) -> None:
    """The observed proportions of series k, larger for more individuals."""
    observed, largest = series[k].observed, max([1.0, *(count for one in series for count in one.observed.individuals)])
    x, areas = observed.x + shift if shift else observed.x, 8 + 42 * observed.individuals / largest
    style = {"marker": MARKERS[k % len(MARKERS)], "edgecolors": COLOURS[k % len(COLOURS)], "linewidths": 0.9}
    ax.scatter(x, observed.proportion, areas, "none", **style)  # type: ignore[arg-type]


def _probability_axis(ax: Axes, wording: Wording, *, has_marks: bool) -> float:
    """Label the axes, and return the highest probability in view."""
    ax.set(xlabel=literal(wording.variable), ylabel=f"Probability of {literal(wording.event)}")
    if wording.is_adjusted and has_marks:
        ax.plot([], [], "o", color=GREY, markerfacecolor="none", markersize=5, label="observed, adjusted")
    high = ax.dataLim.ymax
    top = 1.0 if high > 0.7 else 1.1 * high or 1.0
    ax.set_ylim(-0.03 * top, 1.03 * top)
    return top


def _log_axis(ax: Axes) -> None:
    """Ticks at 1, 2 and 5 times the powers of ten; or, where those would crowd, at fewer of them."""
    from lridge.display.panel import size_of, text_width

    ax.set_xscale("log")
    low, high = np.log10(ax.get_xlim())
    powers = 10.0 ** np.arange(np.floor(low), np.ceil(high))
    room = size_of(ax)[0] / (high - low) / (text_width(f"{5 * powers[-1]:g}", 10) + 8)  # labels to a decade
    steps = (1, 2, 5) if room > 3.5 and high - low < 3 else (1, 3) if room > 2.2 or high - low < 2 else (1,)
    ticks = [tick for tick in np.outer(powers, steps).ravel() if low <= np.log10(tick) <= high]
    number_ticks(ax.xaxis, ticks, [f"{tick:g}" for tick in ticks])
    ax.xaxis.set_minor_formatter("")


def _date_axis(ax: Axes) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def binned(ax: Axes | None, bins: pd.DataFrame, alpha: float) -> Axes:
    ax = _about_zero(ax, "Observed less fitted, by bin")
    label = f"{100 * (1 - alpha):g}% of bins should lie here"
    ax.fill_between(bins.fitted, -bins.margin, bins.margin, color=BLUE, alpha=0.15, linewidth=0, label=label)
    _points(ax, bins.fitted.to_numpy(), bins.residual.to_numpy())
    legend_above(ax)
    return ax


def against_fitted(ax: Axes | None, fitted: Array, residuals: pd.Series, name: str) -> Axes:
    ax = _about_zero(ax, name)
    _points(ax, fitted, residuals.to_numpy())
    _name_largest(ax, fitted, residuals, residuals.abs().where(residuals.abs() > 2))
    return ax


def half_normal(ax: Axes | None, table: pd.DataFrame, alpha: float) -> Axes:
    ax = prepare(ax)
    label = f"{100 * (1 - alpha):g}% simulated envelope"
    ax.fill_between(table.score, table.low, table.high, color=BLUE, alpha=0.15, linewidth=0, label=label)
    ax.plot(table.score, table.middle, color=GREY, linewidth=0.8)
    _points(ax, table.score.to_numpy(), table.residual.to_numpy())
    ax.set(xlabel="Half-normal score", ylabel="Size of standardised residual")
    legend_above(ax)
    return ax


def influence(ax: Axes | None, table: pd.DataFrame) -> Axes:
    ax, table = _about_zero(ax, "Standardised residual"), table.dropna()
    areas = 6 + 150 * (table.cooks_distance / (table.cooks_distance.max() or 1)).to_numpy()
    _points(ax, table.leverage.to_numpy(), table.std_residual.to_numpy(), areas)
    _name_largest(ax, table.leverage.to_numpy(), table.std_residual, table.cooks_distance)
    ax.set_xlabel("Leverage")
    ax.set_title(f"Area shows Cook's distance, at most {table.cooks_distance.max():.2g}", fontsize=9, loc="left")
    return ax


def _about_zero(ax: Axes | None, name: str) -> Axes:
    ax = prepare(ax)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel=FITTED, ylabel=name)
    ax.margins(0.08)
    ax.locator_params("x", nbins=5)
    return ax


def _points(ax: Axes, x: Array, y: Array, areas: Array | None = None) -> None:
    size, opacity = (18, 0.85) if len(x) <= 100 else (7, 0.6)
    many = len(x) > MOST_VECTOR_POINTS
    ax.scatter(x, y, size if areas is None else areas, color=BLUE, alpha=opacity, linewidths=0, rasterized=many)


def _name_largest(ax: Axes, x: Array, y: pd.Series, sizes: pd.Series) -> None:
    """Label the three rows that matter most, but none on top of another."""
    places = np.column_stack([x, y])
    span = np.nanmax(places, axis=0, initial=0) - np.nanmin(places, axis=0, initial=0)
    named: list[int] = []
    for row in sizes.reset_index(drop=True).dropna().nlargest(3).index:
        if all((np.abs(places[row] - places[other]) > [0.12, 0.06] * span).any() for other in named):
            named.append(row)
            toward = -1 if x[row] > np.mean(ax.get_xlim()) else 1
            text, side = literal(value_text(y.index[row])), "right" if toward < 0 else "left"
            label = ax.annotate(text, places[row], (8 * toward, 0), textcoords="offset points", fontsize=8)
            label.set(ha=side, va="center", in_layout=False)
