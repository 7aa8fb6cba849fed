"""Plots of a fit's coefficients and columns."""

from typing import TYPE_CHECKING

import numpy as np

from lridge.design.build import Design
from lridge.design.correlation import column_correlation
from lridge.display import term_plots
from lridge.model.coefficients import tidy
from lridge.model.estimate import Estimate
from lridge.support.errors import LRidgeError
from lridge.support.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_DRAWN_CORRELATIONS = 400


def coefficients(ax: "Axes | None", estimate: Estimate, scaled: bool | None = None, alpha: float = 0.05) -> "Axes":
    design, penalty = estimate.design, estimate.likelihood.penalty
    scaled = penalty.is_standardised if scaled is None else scaled
    table = tidy(estimate, scaled=scaled, alpha=alpha).set_index("term")
    # A smooth's straight line says little without its curves, so it is drawn only for want of anything else.
    ordinary = [column for term, columns in design.encoding.layout.placed if not term.penalty for column in columns]
    shown = ordinary or list(_drawn_columns(design))
    curves = [[design.labels[column] for column in group if column in shown] for group in penalty.groups()]
    label = f"{'Standardised coefficient' if scaled else 'Coefficient'}, with {100 * (1 - alpha):g}% interval"
    notes = ["Curves and shrunk levels: see plot_effect"] if len(shown) < len(table.iloc[design.slopes]) else []
    return term_plots.coefficients(ax, table.iloc[shown] if shown else table, list(filter(None, curves)), label, notes)


def correlation(ax: "Axes | None", design: Design) -> "Axes":
    shown = _drawn_columns(design)
    if not len(shown):
        raise LRidgeError("The model has no terms, so there are no correlations to plot. Add terms to the formula.")
    return term_plots.correlation(ax, column_correlation(design, MOST_DRAWN_CORRELATIONS, shown), len(shown))


def _drawn_columns(design: Design) -> Array:
    """Not the intercept; nor the basis of a curve or the levels of a shrunk factor, unless there is nothing else."""
    columns = np.arange(len(design.labels))[design.slopes]
    ordinary = columns[~design.encoding.layout.has_own_penalty[columns]]
    return ordinary if len(ordinary) else columns
