"""A model's coefficients, as labelled tables."""

import numpy as np
import pandas as pd
from scipy import special

from lridge.model.estimate import Estimate
from lridge.model.model import Model, critical_value
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.memory import require_memory
from lridge.support.types import Array


def params(model: Model, *, scaled: bool = False) -> pd.Series:
    return pd.Series(model.estimates[scaled], model.index.copy(), name="estimate", copy=True)


def largest(sizes: Array, count: int, leading: int) -> Array:
    """The positions, in order, of the first `leading` coefficients and of the `count` with the largest `sizes`."""
    return np.union1d(np.arange(leading), np.argsort(-np.abs(sizes), kind="stable")[:count])


def errors(model: Model, *, scaled: bool = False) -> pd.Series:
    return pd.Series(model.standard_errors[scaled], model.index.copy(), name="std_error", copy=True)


def covariance(estimate: Estimate) -> pd.DataFrame:
    labels = estimate.design.labels
    require_memory(32.0 * len(labels) ** 2, f"The covariance of {len(labels):,} coefficients", "Use bse instead.")
    contrasts = estimate.to_working(estimate.design.scaling.contrasts(scaled=False))
    return pd.DataFrame(estimate.covariance.between(contrasts, contrasts), labels, labels)


def tidy(model: Model, exponentiate: bool = False, scaled: bool = False, alpha: float = 0.05) -> pd.DataFrame:
    scaled = arguments.flag("scaled", scaled)
    if arguments.flag("exponentiate", exponentiate) and model.link.name == "probit":
        raise LRidgeError(
            "Exponentiated probit coefficients are not odds ratios. Use marginal_effects(), or the logit link."
        )
    model.warn_of_standard_errors()
    columns = wald_columns(model.estimates[scaled], model.standard_errors[scaled], model.t_df, alpha)
    if exponentiate:
        with np.errstate(over="ignore"):
            columns |= {name: np.exp(columns[name]) for name in ("estimate", "conf_low", "conf_high")}
    return pd.DataFrame({"term": model.labels, **columns})


def wald_columns(value: Array, error: Array, df: float | None, alpha: float = 0.05) -> dict[str, Array]:
    statistic = value / np.where(error > 0, error, np.nan)
    tail = special.ndtr(-np.abs(statistic)) if df is None else special.stdtr(df, -np.abs(statistic))
    margin = critical_value(alpha, df) * error
    columns = {"estimate": value, "std_error": error, "statistic": statistic, "p_value": 2 * tail}
    return columns | {"conf_low": value - margin, "conf_high": value + margin}
