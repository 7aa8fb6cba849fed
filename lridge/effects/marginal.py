"""`marginal_effects`: the slope of the probability in each column of the design, and along each smooth."""

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.design.layout import DesignTerm
from lridge.effects.predictors import Predictors
from lridge.engine.arrays import dense
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.errors import InferenceWarning, listing, warn
from lridge.support.types import Array


def marginal_effects(estimate: Estimate, at: str) -> pd.DataFrame:
    design, link, eta = estimate.design, estimate.link, estimate.eta
    shares = design.outcome.individuals / estimate.likelihood.individuals
    # Each row's part in the mean slope of the link, and the rate at which that part changes with its predictor.
    if arguments.option("at", at, ("average", "half")) == "half":
        density, bend = shares * link.density(np.atleast_1d(link.predictor(0.5))), np.zeros(len(eta))
    else:
        density = shares * link.density(eta)
        bend = density * link.log_density_slope(eta)
    _warn_of_shared_columns(design)
    estimate.warn_of_standard_errors()

    b, height = design.scaling.to_units(estimate.coef), density.sum()
    own, shared = map(
        estimate.to_working, (design.scaling.contrasts(scaled=False), (bend @ design.rows.matrix)[None, :])
    )
    variance = (
        (height * estimate.standard_errors[0]) ** 2
        + 2 * height * b * estimate.covariance.between(own, shared)[:, 0]
        + b**2 * estimate.covariance.variances(shared)
    )
    effect, labels, is_shown = height * b, list(design.labels), np.arange(len(b)) >= estimate.slopes.start
    for term, columns in design.encoding.layout.placed:
        if term.penalty == "smooth":
            first = columns[0]
            effect[first], variance[first] = _along_smooth(estimate, term, columns, density, bend)
            labels[first], is_shown[term.own_columns(columns)] = term.label, False
    table = {"estimate": effect, "std_error": np.sqrt(np.maximum(variance, 0))}
    return pd.DataFrame(table, pd.Index(labels, name="term"))[is_shown]


def _along_smooth(
    estimate: Estimate, term: DesignTerm, columns: range, density: Array, bend: Array
) -> tuple[float, float]:
    """The mean slope in a smooth's argument, which is its first column, and the variance of that mean."""
    matrix, scaling, ((encoder, _),) = estimate.design.rows.matrix, estimate.design.scaling, term.factors
    x = dense(matrix[:, columns[:1]])[:, 0] * scaling.scale[columns[0]] + scaling.center[columns[0]]
    below, above = (encoder.piece(x + step * np.ptp(x), False).value for step in (-1e-6, 1e-6))
    slopes = (above - below) / (above - below)[:, :1] / scaling.scale[columns]
    along = slopes @ estimate.coef[columns]
    gradient = (bend * along) @ matrix
    gradient[columns] += density @ slopes
    return density @ along, estimate.variances(gradient[None, :])[0]


def _warn_of_shared_columns(design: Design) -> None:
    """A column's slope is a variable's effect only if the column can move while all the others stay still."""
    predictors, tangled = Predictors(design), []
    for name, (term, *others) in predictors.coded.items():
        is_basis = term.width > 1 and not term.penalty and not predictors.factors(name)
        if others or name in predictors.plain or len(term.factors) > 1 or is_basis:
            tangled.append(name)
    if tangled:
        warn(
            "marginal_effects() moves one column at a time, but interactions, splines or powers tie together the "
            f"columns of {listing(tangled)}, so these slopes are not the effects of the variables. Use effects().",
            InferenceWarning,
        )
