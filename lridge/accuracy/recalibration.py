"""Logistic regressions of the outcome on the predicted log odds: the calibration intercept, slope and curve."""

import numpy as np
import pandas as pd
from scipy import special

from lridge.accuracy import measures
from lridge.accuracy.measures import Measured
from lridge.accuracy.scored import Scored
from lridge.engine.arrays import inverse_root, row_dots
from lridge.engine.links import LINKS
from lridge.engine.newton import newton
from lridge.engine.problem import Problem, RowOutcomes
from lridge.support.types import Array

NEARLY_CONSTANT = 0.1  # a standard deviation of the log odds, at which the odds vary by a tenth
CONSTANT = "the predictions are nearly constant"
SEPARATED = "the predictions separate the outcomes without error"
# The spline's knots as the quantiles that R's rms uses, by how many of the rarer outcome they need.
KNOTS = {100: (0.05, 0.35, 0.65, 0.95), 0: (0.1, 0.5, 0.9)}


def intercept(scored: Scored) -> Measured:
    """From ``y ~ 1 + offset(log odds)``."""
    coef, covariance = _regress(scored, np.ones((len(scored.eta), 1)), scored.log_odds(scored.eta))
    return Measured(coef[0], np.sqrt(covariance[0, 0]), "only one outcome occurs" if np.isnan(coef[0]) else None)


def slope(scored: Scored, *, beyond_null: bool) -> Measured:
    """From ``y ~ log odds``, or with `beyond_null` from ``y ~ I(log odds - null) + offset(null)``.

    A fold with many events leaves a training set with few, so the folds' intercepts run against the outcomes.
    Taking out the null model's log odds keeps that from passing for a negative slope.
    """
    null = scored.log_odds(scored.null_eta) * beyond_null
    x = scored.log_odds(scored.eta) - null
    x -= np.average(x, weights=scored.count)
    spread = np.sqrt(np.average(x * x, weights=scored.count))
    if spread < 1e-7:
        return Measured(np.nan, reason=CONSTANT)
    coef, covariance = _regress(scored, np.column_stack([np.ones(len(x)), x / spread]), null)
    value, error = coef[1] / spread, np.sqrt(covariance[1, 1]) / spread
    if np.isnan(value):
        return Measured(np.nan, reason=SEPARATED)
    # A large sample can measure the slope of predictions that vary very little.
    return Measured(np.nan, reason=CONSTANT) if spread < NEARLY_CONSTANT and error > 1 else Measured(value, error)


def curve(scored: Scored, alpha: float) -> pd.DataFrame:
    """The observed probability as a natural cubic spline in the predicted log odds, with a pointwise band."""
    x = scored.log_odds(scored.eta)
    rarer = min(scored.events.sum(), scored.failures.sum())
    shares = next(shares for least, shares in KNOTS.items() if rarer >= least)
    low, *inner, high = quantiles(x, scored.count, [0.01, *shares, 0.99])
    knots, grid = np.unique(np.round(inner, 6)), np.linspace(low, high, 100)
    for used in (knots, knots[:0]):  # where the spline can separate the outcomes, a line may not
        coef, covariance = _regress(scored, _spline(x, used), None)
        if np.isfinite(coef).all():
            break
    basis = _spline(grid, used)
    fitted = basis @ coef
    reach = measures.margin(scored, alpha) * np.sqrt(np.maximum(row_dots(basis @ covariance, basis), 0))
    columns = {"predicted": grid, "observed": fitted, "conf_low": fitted - reach, "conf_high": fitted + reach}
    return pd.DataFrame({name: special.expit(values) for name, values in columns.items()})


def quantiles(values: Array, count: Array, shares: list[float]) -> Array:
    order = np.argsort(values)
    below = np.cumsum(count[order])
    return values[order][np.searchsorted(below, np.multiply(shares, below[-1]))]


def _spline(x: Array, knots: Array) -> Array:
    """A constant, x, and the cubics that are straight beyond the outer knots. Under three knots there are none."""
    if len(knots) < 3:
        return np.column_stack([np.ones(len(x)), x])
    x, knots = ((values - knots.mean()) / np.ptp(knots) for values in (x, knots))
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.column_stack([np.ones(len(x)), x, bends[:, :-1] - bends[:, -1:]])


def _regress(scored: Scored, matrix: Array, offset: Array | None) -> tuple[Array, Array]:
    """The coefficients and their covariance, which is Wald's, or the sandwich for clusters. NaN under separation."""
    outcomes, width = RowOutcomes(np.arange(len(matrix)), scored.sign, scored.count), matrix.shape[1]
    problem = Problem(matrix, outcomes, offset, np.zeros(width), LINKS["logit"])
    solution = newton(problem, 0.0)
    if solution.separation is not None or not solution.converged:
        return np.full(width, np.nan), np.full((width, width), np.nan)
    eta = problem.predictor(solution.coef)
    root = inverse_root(problem.information(eta))
    if scored.cluster is None:
        return solution.coef, root @ root.T
    scores = matrix * problem.link.derivatives(eta, scored.sign)[0][:, None]
    return solution.coef, measures.covariance(scored, scores @ root @ root.T)
