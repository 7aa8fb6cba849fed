"""`plot_effect` and `plot_residuals`: the numbers to draw."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from lridge.display import effect_plots
from lridge.display.effect_plots import MOST_SERIES
from lridge.display.numbers import value_text
from lridge.effects import diagnostics
from lridge.effects.grid import Individuals, warn_of_inestimable
from lridge.effects.predicted import probabilities
from lridge.effects.predictors import At, Predictors
from lridge.effects.variables import AVERAGE, FEW_VALUES, Category, Number, Predictor, is_outside
from lridge.formula.expression import columns_of
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.types import Array, Axes, Seed

CURVE_POINTS = 101
MOST_PROPORTIONS = 30  # for counts; 0/1 rows are gathered into fewer
MOST_RUG_MARKS = 300


def plot_effect(ax: Axes | None, estimate: Estimate, variable: str, by: str | None, at: At, alpha: float) -> Axes:
    predictors = Predictors(estimate.design)
    shown, group = predictors.find_pair(variable, by)
    given = predictors.read_at(at, lists=[one.name for one in (shown, group) if one is not None])
    asked = given.pop(shown.name, None)
    estimate.warn_of_standard_errors()
    plot = EffectPlot(Individuals(estimate, predictors), shown, group, given, alpha)
    if isinstance(shown, Number) and shown.count > 2 and (asked is None or np.ptp(asked) > 0):
        return plot.curves(ax, shown, asked)
    return plot.points(ax, asked)


class EffectPlot:
    """The probability against one variable, in a series for each level of `group`, beside the data."""

    def __init__(
        self, grid: Individuals, shown: Predictor, group: Predictor | None, given: Mapping[str, Array], alpha: float
    ) -> None:
        self._grid, self._shown, self._alpha = grid, shown, alpha
        predictors = grid.predictors
        self._observed = predictors.observed(shown.name)
        self._held = {name: values for name, values in given.items() if group is None or name != group.name}
        rows = ~np.isnan(self._observed)
        for name, values in self._held.items():
            if AVERAGE not in values:
                rows &= predictors[name].match(predictors.observed(name), values) >= 0

        self._by: dict[str, Array] = {}
        self._rows, self._names = [rows], [""]  # for each series
        if group is not None:
            levels = predictors.levels_of(group, given, MOST_SERIES, f"a plot can tell {MOST_SERIES} apart")
            series = group.match(predictors.observed(group.name), levels)
            self._by, self._rows = {group.name: levels}, [rows & (series == k) for k in range(len(levels))]
            self._names = [predictors.settings_text({group.name: level}) for level in levels]
        alike = [name for name in (*self._by, *self._held) if predictors[name].is_discrete]
        self._is_adjusted = len(predictors.names) > 1 + len(alike) or any(AVERAGE in x for x in self._held.values())

    def curves(self, ax: Axes | None, shown: Number, asked: Array | None) -> Axes:
        """Each series runs over the range that was asked for, or else over that of its own rows."""
        whole = np.array([shown.low, shown.high]) if asked is None else asked
        logarithmic = 0 < 10 * whole.min() <= whole.max() and self._grid.predictors.is_logged(shown.name)
        spans = [self._observed[rows] if asked is None and rows.any() else whole for rows in self._rows]
        places = [self._curve_points(values, logarithmic=logarithmic) for values in spans]
        series = []
        for name, rows, x, fitted in zip(self._names, self._rows, places, self._fitted(places), strict=True):
            inside = rows & ~is_outside(self._observed, x[0], x[-1])
            values = self._observed[inside]
            bins = _bins(values, self._grid.estimate.design.outcome.individuals[inside])
            marks = self._proportions(inside, bins, values, np.interp(values, x, fitted.estimate))
            rug = np.sort(values)[:: 1 + len(values) // MOST_RUG_MARKS] if len(marks) < len(set(values)) else x[:0]
            fitted["x"], marks["x"] = shown.labels(x), shown.labels(marks.x.to_numpy())
            series.append(effect_plots.Series(name, fitted, marks, shown.labels(rug)))
        return effect_plots.curves(ax, series, self._wording, logarithmic=logarithmic)

    def points(self, ax: Axes | None, asked: Array | None) -> Axes:
        """Many levels that have no order of their own are sorted by their probability."""
        shown = self._shown
        x = shown.tabulated if asked is None else asked
        tables = self._fitted([x] * len(self._rows))
        is_sorted = asked is None and isinstance(shown, Category) and shown.is_plotted_sorted
        order = np.argsort(sum(table.estimate.to_numpy() for table in tables)) if is_sorted else np.arange(len(x))
        place, series = shown.match(self._observed, x[order]), []
        for name, rows, table in zip(self._names, self._rows, tables, strict=True):
            fitted, inside = table.iloc[order].reset_index(drop=True).assign(x=np.arange(len(x))), rows & (place >= 0)
            bins = np.unique(place[inside], return_inverse=True)[1]
            marks = self._proportions(inside, bins, place[inside], fitted.estimate.to_numpy()[place[inside]])
            series.append(effect_plots.Series(name, fitted, marks))
        average = None
        if shown.is_shrunk and not self._by:
            average = self._fitted([np.array([AVERAGE])])[0].estimate[0]
        levels = list(map(value_text, shown.labels(x[order])))
        return effect_plots.points(ax, series, self._wording, levels, average, is_sorted=is_sorted)

    def _curve_points(self, values: Array, *, logarithmic: bool) -> Array:
        """Evenly over the range of these values, and also where they crowd and on both sides of each step."""
        low, high = values.min(), values.max()
        even = (np.geomspace if logarithmic else np.linspace)(low, high, CURVE_POINTS)
        steps = np.array(self._grid.predictors.thresholds(self._shown.name, low, high))
        sides = np.clip(np.add.outer(steps, [-1e-9 * (high - low), 1e-9 * (high - low)]), low, high)
        return np.unique([*even, *sides.ravel(), *np.quantile(values, np.linspace(0, 1, 21))])

    def _fitted(self, places: list[Array]) -> list[pd.DataFrame]:
        """For each series, the predicted table at its own values."""
        sizes = list(map(len, places))
        settings = {name: values.repeat(sum(sizes)) for name, values in self._held.items()}
        settings |= {name: levels.repeat(sizes) for name, levels in self._by.items()}
        table = probabilities(self._grid, settings | {self._shown.name: np.concatenate(places)}, self._alpha)
        warn_of_inestimable(table.estimate.notna().to_numpy())
        return [part.reset_index(drop=True) for _, part in table.groupby(np.arange(len(sizes)).repeat(sizes))]

    def _proportions(self, rows: Array, bins: Array, x: Array, drawn: Array) -> pd.DataFrame:
        """The share of events in each bin of these rows, at which the plot has the probabilities `drawn`.

        Adjusted for the other variables, a bin's odds stand to those drawn as its observed odds do to its fitted.
        """
        estimate = self._grid.estimate
        outcome, fitted = estimate.design.outcome.take(rows), estimate.link.probability(estimate.eta[rows])
        size = np.bincount(bins, outcome.individuals)
        share = np.bincount(bins, outcome.events) / size
        x, drawn, fitted = (np.bincount(bins, outcome.individuals * values) / size for values in (x, drawn, fitted))
        if self._is_adjusted:
            drawn, fitted = special.logit(np.clip([drawn, fitted], 1e-15, 1 - 1e-15))
            share = special.expit(special.logit(np.minimum(share, 1)) + drawn - fitted)
        return pd.DataFrame({"x": x, "proportion": share, "individuals": size})

    @property
    def _wording(self) -> effect_plots.Wording:
        response = self._grid.estimate.design.encoding.response
        if response.is_counts:
            event = next(iter(columns_of(response.variable)), "the event")
        else:
            event = str(response.variable) if response.labels[1] == 1 else f"{response.variable} = {response.labels[1]}"
        return effect_plots.Wording(self._shown.name, event, self._is_adjusted)


def _bins(x: Array, individuals: Array) -> Array:
    """Each row's bin: one for each value if the values are few and have several individuals each, as doses do."""
    distinct, total = len(np.unique(x)), individuals.sum()
    most = distinct if distinct <= min(MOST_PROPORTIONS, total / 4) else int(np.clip(total // 15, 3, FEW_VALUES))
    return diagnostics.equal_bins(x, individuals, most)


def has_binned_residuals(estimate: Estimate) -> bool:
    """Single residuals of 0/1 data show nothing but two curves."""
    return bool(np.median(estimate.design.outcome.trials) == 1)


def plot_residuals(ax: Axes | None, fit: Estimate, kind: str, alpha: float, seed: Seed, progress: bool | None) -> Axes:
    kind = re.sub("[-_ ]", "", kind) if isinstance(kind, str) else kind
    kind = arguments.option("kind", kind, ("fitted", "halfnormal", "influence"))
    if kind == "halfnormal":
        return effect_plots.half_normal(ax, diagnostics.half_normal(fit, alpha, seed, progress), alpha)
    if kind == "influence":
        return effect_plots.influence(ax, diagnostics.influence(fit))
    if has_binned_residuals(fit):
        return effect_plots.binned(ax, diagnostics.binned_residuals(fit, alpha), alpha)
    fitted = fit.link.probability(fit.eta)
    if diagnostics.has_leverages(fit):
        return effect_plots.against_fitted(ax, fitted, diagnostics.influence(fit).std_residual, "Standardised residual")
    return effect_plots.against_fitted(ax, fitted, fit.residuals("deviance"), "Deviance residual")
