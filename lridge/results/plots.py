"""Plots of a fit's coefficients, its columns, and its choice of lambda."""

import numpy as np

from lridge.design.build import Design
from lridge.design.correlation import column_correlation
from lridge.display import path_plots, term_plots
from lridge.model.coefficients import tidy
from lridge.model.estimate import Estimate
from lridge.results.summaries import CRITERION_NAMES, ordinary_columns
from lridge.selection.plan import CRITERIA
from lridge.selection.tuning import Tuning
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.types import Array, Axes

MOST_DRAWN_CORRELATIONS = 400
# le Cessie and van Houwelingen (1992), figure 2: each error's best possible value then has the same mean.
COMMON_SCALE = {
    "deviance": ("Deviance / 4", 0.25),
    "squared": ("1.5 \N{MULTIPLICATION SIGN} squared", 1.5),
    "counting": ("Counting", 1.0),
}


def coefficients(ax: Axes | None, estimate: Estimate, scaled: bool | None = None, alpha: float = 0.05) -> Axes:
    design, penalty = estimate.design, estimate.likelihood.penalty
    scaled = penalty.is_standardised if scaled is None else scaled
    table = tidy(estimate, scaled=scaled, alpha=alpha).set_index("term")
    # A smooth's straight line says little without its curves, so it is drawn only for want of anything else.
    shown = list(ordinary_columns(design.encoding.layout)[design.slopes]) or list(_drawn_columns(design))
    curves = [[design.labels[column] for column in group if column in shown] for group in penalty.groups()]
    label = f"{'Standardised coefficient' if scaled else 'Coefficient'}, with {100 * (1 - alpha):g}% interval"
    notes = ["Curves and shrunk levels: see plot_effect"] if len(shown) < len(table.iloc[design.slopes]) else []
    return term_plots.coefficients(ax, table.iloc[shown] if shown else table, list(filter(None, curves)), label, notes)


def correlation(ax: Axes | None, design: Design) -> Axes:
    shown = _drawn_columns(design)
    if not len(shown):
        raise LRidgeError("The model has no terms, so there are no correlations to plot. Add terms to the formula.")
    return term_plots.correlation(ax, column_correlation(design, MOST_DRAWN_CORRELATIONS, shown), len(shown))


def _drawn_columns(design: Design) -> Array:
    """Not the intercept; nor the basis of a curve or the levels of a shrunk factor, unless there is nothing else."""
    columns = np.arange(len(design.labels))[design.slopes]
    ordinary = columns[~design.encoding.layout.has_own_penalty[columns]]
    return ordinary if len(ordinary) else columns


def criterion(ax: Axes | None, tuning: Tuning, name: str | None, lam: float | None) -> Axes:
    name = arguments.option("criterion", tuning.plan.criterion if name is None else name, (*CRITERIA, "all"))
    if name == "all":
        curves = {
            label: (factor * tuning.curve(loss)[0], tuning.best(loss)) for loss, (label, factor) in COMMON_SCALE.items()
        }
        return path_plots.criteria(ax, tuning.lambdas, curves, lam)
    values, errors = tuning.curve(name)
    picks = {"Best": tuning.best(name), "1 SE rule": tuning.best(name, "1se")}
    marks = {label: float(tuning.lambdas[at]) for label, at in picks.items() if at is not None}
    if lam is not None and lam not in marks.values():
        marks["This fit"] = lam
    title = CRITERION_NAMES[name]
    return path_plots.criterion(ax, tuning.lambdas, values, errors, title[0].upper() + title[1:], marks)
