"""How closely a record fits its own rows: deviances and residuals."""

import numpy as np
import pandas as pd

from lridge.model.estimate import Estimate
from lridge.support import arguments


def deviance(estimate: Estimate) -> float:
    return float(estimate.likelihood.row_deviances(estimate.eta).sum())


def null_deviance(estimate: Estimate) -> float:
    return estimate.likelihood.null_deviance(intercept=bool(estimate.slopes.start))


def log_likelihood(estimate: Estimate) -> float:
    return estimate.likelihood.log_likelihood(estimate.eta)


def residuals(estimate: Estimate, kind: str) -> pd.Series:
    kind = arguments.option("type", kind, ("simple", "pearson", "deviance"))
    outcome = estimate.design.outcome
    if kind == "pearson":
        values = estimate.likelihood.pearson_residuals(estimate.eta)
    else:
        hit, miss = (estimate.link.log_likelihood(estimate.eta, sign) for sign in (1.0, -1.0))
        values = outcome.successes * np.exp(miss) - (outcome.trials - outcome.successes) * np.exp(hit)
    if kind == "deviance":
        values = np.sign(values) * np.sqrt(estimate.likelihood.row_deviances(estimate.eta))
    return pd.Series(values, estimate.design.rows.index, name="residual")
