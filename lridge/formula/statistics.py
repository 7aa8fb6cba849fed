"""Summaries of a column, and the centring and scaling made from them. All are learnt once, from the training rows."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lridge.formula.vectors import Learnt, Value, flag, kind_of, numbers, single, times, vector, whole
from lridge.support.types import Array

# Hyndman and Fan's (1996) nine definitions, which R numbers.
QUANTILE_TYPES = (
    "inverted_cdf",
    "averaged_inverted_cdf",
    "closest_observation",
    "interpolated_inverted_cdf",
    "hazen",
    "weibull",
    "linear",
    "median_unbiased",
    "normal_unbiased",
)


def _known(na_rm: Value, *parts: Value) -> Array:
    values = np.concatenate([numbers(part).ravel() for part in parts])
    missing = np.isnan(values)
    if missing.all():
        raise ValueError("there are no values to summarise")
    if not flag(na_rm, "na.rm") and missing.any():
        raise ValueError("some values are missing, and na.rm is FALSE")
    return values[~missing]


def summary(name: str) -> Callable[..., Learnt]:
    """The mean, median, least, greatest or sum, of numbers or of dates."""

    def of_many(x: Value, *others: Value, na_rm: Value = True) -> Learnt:
        if kind_of(vector(x)) == "time" and not others:
            return {"value": getattr(pd.Series(times(vector(x))), name)()}
        return {"value": float(getattr(np, name)(_known(na_rm, x, *others)))}

    def of_one(x: Value, *, na_rm: Value = True) -> Learnt:
        return of_many(x, na_rm=na_rm)

    return of_one if name in ("mean", "median") else of_many


def variance(x: Value, *, na_rm: Value = True, ddof: Value = 1) -> Learnt:
    values, lost = _known(na_rm, x), single(ddof, "ddof")
    return {"value": float(np.var(values, ddof=lost)) if len(values) > lost else np.nan}


def deviation(x: Value, *, na_rm: Value = True, ddof: Value = 1) -> Learnt:
    return {"value": variance(x, na_rm=na_rm, ddof=ddof)["value"] ** 0.5}


def quantile(x: Value, probs: Value = (0, 0.25, 0.5, 0.75, 1), na_rm: Value = True, *, type: Value = 7) -> Learnt:
    method: Value = QUANTILE_TYPES[whole(type, "type", 1, 9) - 1]
    return {"value": np.quantile(_known(na_rm, x), numbers(probs), method=method).tolist()}


def interquartile_range(x: Value, na_rm: Value = True) -> Learnt:
    lower, upper = quantile(x, (0.25, 0.75), na_rm)["value"]
    return {"value": upper - lower}


def learn_scale(x: Value, center: Value = True, scale: Value = True, ddof: Value = 1) -> Learnt:
    x = numbers(x)
    if isinstance(center, bool):
        center = np.nanmean(x, axis=0) if center else 0
    if isinstance(scale, bool):
        df = (~np.isnan(x)).sum(axis=0) - single(ddof, "ddof")
        scale = np.sqrt(np.nansum((x - numbers(center)) ** 2, axis=0) / df) if scale else 1
    learnt = {"center": numbers(center), "scale": numbers(scale)}
    if any(value.size not in (1, x[0].size) for value in learnt.values()):
        raise ValueError("center and scale must each be TRUE, FALSE or one number")
    return {name: value.tolist() for name, value in learnt.items()}


def rescale(x: Value, center: Value, scale: Value) -> Array:
    return (numbers(x) - center) / scale
