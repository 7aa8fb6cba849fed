"""The slope of the probability in each column of the design."""

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.design.variables import Numeric
from lridge.effects.predictors import Predictors
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.errors import InferenceWarning, listing, warn


def marginal_effects(estimate: Estimate, at: str) -> pd.DataFrame:
    design, link, eta = estimate.design, estimate.link, estimate.eta
    if arguments.option("at", at, ("average", "half")) == "half":
        height, drift = (float(link.density(np.atleast_1d(link.predictor(0.5)))[0]), np.zeros(len(design.labels)))
    else:
        density = link.density(eta) * design.outcome.individuals / estimate.likelihood.individuals
        height, drift = (float(density.sum()), (density * link.log_density_slope(eta)) @ design.rows.matrix)
    _warn_of_shared_columns(design)
    # The effect is height * b, and `drift` is the gradient of the height in the coefficients.
    b = design.scaling.to_units(estimate.coef)
    own, shared = map(estimate.pull, (design.scaling.contrasts(scaled=False), drift[None, :]))
    variance = (
        (height * estimate.standard_errors[0]) ** 2
        + 2 * height * b * estimate.covariance.between(own, shared)[:, 0]
        + b**2 * estimate.covariance.variances(shared)
    )
    effects = {"estimate": height * b, "std_error": np.sqrt(np.maximum(variance, 0))}
    return pd.DataFrame(effects, pd.Index(design.labels, name="term")).iloc[estimate.slopes]


def _warn_of_shared_columns(design: Design) -> None:
    """A column's slope is a variable's effect only if the column can move while all the others stay still."""
    predictors, encoders, tangled = Predictors(design), design.encoding.encoders, []
    for name, ((block, columns), *others) in predictors.coded.items():
        is_basis = len(columns) > 1 and isinstance(encoders[block.term[0]], Numeric)
        if others or name in predictors.plain or len(block.term) > 1 or is_basis:
            tangled.append(name)
    if tangled:
        warn(
            "marginal_effects() moves one column at a time, but interactions, splines or powers tie together the "
            f"columns of {listing(tangled)}, so these slopes are not the effects of the variables. Use effects().",
            InferenceWarning,
        )
