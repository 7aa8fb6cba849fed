"""Plots of a record's coefficients and columns."""

from typing import TYPE_CHECKING

from lridge.design.build import Design
from lridge.design.correlation import column_correlation
from lridge.display import term_plots
from lridge.model.coefficients import tidy
from lridge.model.estimate import Estimate
from lridge.support.errors import LRidgeError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_DRAWN_CORRELATIONS = 400


def coefficients(ax: "Axes | None", estimate: Estimate, scaled: bool | None = None, alpha: float = 0.05) -> "Axes":
    design, penalty = estimate.design, estimate.likelihood.penalty
    scaled = penalty.is_standardised if scaled is None else scaled
    table = tidy(estimate, scaled=scaled, alpha=alpha).set_index("term")
    curves = [[design.labels[column] for column in group] for group in penalty.groups()]
    label = f"{'Standardised coefficient' if scaled else 'Coefficient'}, with {100 * (1 - alpha):g}% interval"
    return term_plots.coefficients(ax, table.iloc[design.slopes] if len(table) > 1 else table, curves, label)


def correlation(ax: "Axes | None", design: Design) -> "Axes":
    total = len(design.labels[design.slopes])
    if not total:
        raise LRidgeError("The model has no terms, so there are no correlations to plot. Add terms to the formula.")
    return term_plots.correlation(ax, column_correlation(design, MOST_DRAWN_CORRELATIONS), total)
