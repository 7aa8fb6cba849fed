"""`plot_effect` and `plot_residuals`: the numbers to draw."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lridge.display import effect_plots
from lridge.display.parts import value_text
from lridge.effects import diagnostics
from lridge.effects.estimable import warn_of_inestimable
from lridge.effects.grid import Individuals, cross
from lridge.effects.kinds import FEW_VALUES, Category, Number, Predictor
from lridge.effects.predicted import probabilities
from lridge.effects.predictors import Predictors
from lridge.formula.expression import columns_of
from lridge.model import residuals
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.errors import LRidgeError, show
from lridge.support.types import Array, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVE_POINTS = 101
MOST_PROPORTIONS = 30  # for counts; 0/1 rows are gathered into fewer


def plot_effect(
    ax: "Axes | None",
    estimate: Estimate,
    variable: str,
    by: str | None = None,
    at: Mapping[str, object] | None = None,
    alpha: float = 0.05,
) -> "Axes":
    predictors = Predictors(estimate.design)
    shown, group = predictors.find_pair(variable, by)
    given = predictors.read_at(at, lists=[one.name for one in (shown, group) if one is not None])
    is_curve = isinstance(shown, Number) and shown.count > 2 and len(set(given.get(shown.name, (0, 1)))) > 1
    x, logarithmic = given.pop(shown.name, None), False
    if isinstance(shown, Number) and is_curve:
        low, high = (shown.low, shown.high) if x is None else (x.min(), x.max())
        logarithmic = 0 < 10 * low <= high and _is_always_logged(predictors, shown.name)
        x = (np.geomspace if logarithmic else np.linspace)(low, high, CURVE_POINTS)
    x = shown.tabulated if x is None else x

    rows = np.ones(len(estimate.eta), dtype=bool)
    for name, values in given.items():
        rows &= _chosen_rows(predictors, predictors[name], values) >= 0
    names, series_of_row = [""], np.zeros(len(rows))
    if group is not None:
        levels = given.pop(group.name, group.tabulated)
        if len(levels) > effect_plots.MOST_SERIES:
            raise LRidgeError(
                f"{show(group.name)} has {len(levels):,} levels, and a plot can tell {effect_plots.MOST_SERIES} "
                f"apart. Choose some with at={{{show(group.name)}: [...]}}."
            )
        names = [predictors.settings_text({group.name: level}) for level in levels]
        given, series_of_row = {group.name: levels} | given, _chosen_rows(predictors, group, levels)

    table = probabilities(Individuals(estimate, predictors), cross(given | {shown.name: x}), alpha)
    warn_of_inestimable(table.estimate.notna().to_numpy())
    if is_curve:
        place = predictors.observed(shown.name)
        rows &= (place >= x[0] - 1e-12 * abs(x[0])) & (place <= x[-1] + 1e-12 * abs(x[-1]))
    else:
        place = _chosen_rows(predictors, shown, x)
        rows &= place >= 0
    series = []
    for k, name in enumerate(names):
        fitted = table.iloc[k * len(x) : (k + 1) * len(x)].reset_index(drop=True)
        observed = _proportions(estimate, place, rows & (series_of_row == k), gather=is_curve)
        if is_curve:
            fitted["x"], observed["x"] = shown.labels(x), shown.labels(observed.x.to_numpy())
        else:
            fitted["x"] = np.arange(len(x))
        series.append(effect_plots.Series(name, fitted, observed))
    ticks = None if is_curve else list(map(value_text, shown.labels(x)))
    return effect_plots.effect(ax, series, shown.name, _event(estimate), levels=ticks, logarithmic=logarithmic)


def _event(estimate: Estimate) -> str:
    response = estimate.design.encoding.response
    if response.is_counts:
        return next(iter(columns_of(response.variable)), "the event")
    return str(response.variable) + f" = {response.labels[1]}" * (response.labels[1] != 1)


def _is_always_logged(predictors: Predictors, name: str) -> bool:
    uses = [v for block, _ in predictors.coded.get(name, ()) for v in block.term if name in columns_of(v)]
    logarithm = re.compile(rf"\blog(2|10)?\({re.escape(name)}[,)]")
    return bool(uses) and name not in predictors.plain and all(logarithm.search(str(use)) for use in uses)


def _chosen_rows(predictors: Predictors, variable: Predictor, values: Array) -> Array:
    """Which of `values` each row stands for, or -1: its own, or the nearest if the variable has many."""
    observed = predictors.observed(variable.name)
    order = values.argsort()
    nearest = order[((values[order][1:] + values[order][:-1]) / 2).searchsorted(observed)]
    if isinstance(variable, Category) or variable.count <= FEW_VALUES:
        return np.where(np.isclose(values[nearest], observed, rtol=1e-12, atol=0), nearest, -1)
    return np.where(np.isnan(observed), -1, nearest)


def _proportions(estimate: Estimate, x: Array, rows: Array, *, gather: bool) -> pd.DataFrame:
    """The share of events at each value of x, or in bins if there are too many values to show."""
    outcome, x = estimate.design.outcome.take(rows), x[rows]
    most = len(x)
    if gather:
        most = int(np.clip(outcome.individuals.sum() // 15, 3, FEW_VALUES))
        distinct = len(np.unique(x))
        most = distinct if distinct <= min(MOST_PROPORTIONS, outcome.individuals.sum() / 4) else most
    bins = diagnostics.equal_bins(x, outcome.individuals, most)
    size, events, total = (np.bincount(bins, v) for v in (outcome.individuals, outcome.events, outcome.individuals * x))
    return pd.DataFrame({"x": total / size, "proportion": events / size, "individuals": size})


def plot_residuals(
    ax: "Axes | None",
    estimate: Estimate,
    kind: str = "fitted",
    alpha: float = 0.05,
    seed: Seed = 0,
    progress: bool | None = None,
) -> "Axes":
    kind = re.sub("[-_ ]", "", kind) if isinstance(kind, str) else kind
    kind = arguments.option("kind", kind, ("fitted", "halfnormal", "influence"))
    if kind == "halfnormal":
        return effect_plots.half_normal(ax, diagnostics.half_normal(estimate, alpha, seed, progress), alpha)
    if kind == "influence":
        return effect_plots.influence(ax, diagnostics.influence(estimate))
    if np.median(estimate.design.outcome.trials) == 1:
        return effect_plots.binned(ax, diagnostics.binned_residuals(estimate, alpha), alpha)
    fitted = estimate.link.probability(estimate.eta)
    if diagnostics.has_leverages(estimate):
        return effect_plots.against_fitted(
            ax, fitted, diagnostics.influence(estimate).std_residual, "Standardised residual"
        )
    return effect_plots.against_fitted(ax, fitted, residuals.residuals(estimate, "deviance"), "Deviance residual")
