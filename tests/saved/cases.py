"""Data of every type, and models that between them have every kind of term."""

import datetime
from functools import cache

import numpy as np
import pandas as pd

from lridge import lridge
from tests.support import quietly, study


def hinge(x, at=0):
    return np.maximum(x - at, 0)


def waves(x):
    return np.column_stack([np.sin(x), np.cos(x)])


OWN = {"hinge": hinge, "waves": waves}


def data():
    frame, rng = study(), np.random.default_rng(0)
    days = pd.Timestamp("2023-11-20") + pd.to_timedelta(rng.integers(0, 90, len(frame)), "D")
    return frame.assign(
        k=rng.integers(0, 3, len(frame)),
        m=frame.x.sample(frac=1, random_state=0).to_numpy() + np.where(rng.random(len(frame)) < 0.2, np.nan, 0),
        t=frame.z > 3,
        word=frame.g.map({"a": 'say "a"', "b": "größe #1", "c": "c\\d"}).mask(rng.random(len(frame)) < 0.1),
        grade=pd.Categorical.from_codes(rng.integers(0, 3, len(frame)), ["low", "mid", "high", "never"], ordered=True),
        day=days,
        date=days.date,
        visit=[datetime.date(2024, month, 1) for month in rng.integers(1, 4, len(frame))],
        moment=(days + pd.to_timedelta(rng.integers(0, 24, len(frame)), "h")).tz_localize("Europe/Paris"),
        wait=pd.to_timedelta(rng.integers(1, 200, len(frame)), "h"),
        outcome=frame.y.map({0: "well", 1: "ill"}),
        **{"odd name": rng.normal(size=len(frame)), "p": rng.random(len(frame))},
    )


def new_rows():
    """Some that training saw, some beyond its range, and some with missing values."""
    rows = data().iloc[::8].copy()
    rows.loc[[0, 8], "x"] = [-1.0, 21.0]
    rows.loc[16, "z"] = np.nan
    return rows


ELEMENTARY = "log2 log10 log1p exp expm1 sqrt abs sign sin cos tan sinh cosh tanh asin acos atan asinh qlogis plogis"
MODELS = {
    "plain": ("outcome ~ x + z + `odd name` + p + t + g * h + x:g + grade", {"event": "ill"}),
    "counts": (
        "cbind(r, n - r) ~ 0 + g + x:h + offset(o) + offset(-log(n))",
        {"link": "cloglog", "dispersion": "pearson"},
    ),
    "full": ("y ~ g * h + factor(k):x", {"coding": "full", "link": "probit", "cov_type": "robust", "weights": "w"}),
    "imputed": (
        "y ~ m + word + ns(m, 2):h + is.na(m) + log(z + 5) + factor(k) + as.numeric(day) + offset(z / 10)",
        {"missing": "impute", "cov_type": "sandwich"},
    ),
    "splines": (
        "y ~ ns(x, 3) * h + bs(z, 5) + rcs(log(u), 4) + poly(x, 3) + poly(z, 2, raw=TRUE) + POL(u; 1 + 1)"
        " + cr(x, df=4) + cc(x, df=4) + cr(u, df=3, constraints='center') + bs(x, knots=c(8, 8, 12), degree=2)"
        " + bs(x, 3, degree=0) + bs(x, 4, extrapolation='clip') + bs(x, 3, extrapolation='zero')"
        " + scale(ns(x, 2)) + poly(u, 2):ns(z, 2)",
        {},
    ),
    "factors": (
        "y ~ C(g, contr.sum) + C(k, contr.poly) * x + C(g, Helmert) + relevel(g, 'b') + factor(t) + factor(visit)"
        " + factor(k, labels=c('none', 'some', 'some')) + droplevels(grade) + interaction(h, k) + C(h, contr.SAS)"
        " + cut(x, c(-Inf, 8, 12, Inf)) + cut(u, 3, labels=FALSE) + pd.qcut(u, 3)"
        " + pd.cut(p, [0, 0.5, 1], labels=False)"
        " + cut(k, c(0, 1, 2), right=FALSE, include.lowest=TRUE) + I(grade >= 'mid') + as.integer(grade)"
        " + I(ordered(g, levels=c('c', 'a', 'b')) < 'b') + g.map({'a': 1.5, 'b': 2, 'c': 4}) + as.character(k)"
        " + ifelse(x > 10, 'big', 'small') + as.numeric(factor(k + 1))",
        {},
    ),
    "arithmetic": (
        "y ~ I(-x^2 / 100 + (-z)^2 - (u - 1) * 2) + I(10 * x %/% 2 - k %% 2) + I(2^-u^2) + I(x / (z + 5) / (u * 2))"
        " + I(!(x > 9) | t & k %in% 1:2) + I(g != 'a' & x <= 12 | h == 'p') + pmin(x, 11, z * 4)"
        " + pmax(m, z, na.rm=TRUE)"
        " + log(u, 3) + round(x, 1) + np.round(z) + floor(z) + ceiling(u) + trunc(x) + as.logical(k) + qnorm(p)"
        " + pnorm(z) + ifelse(is.na(m), z, m) + m.fillna(0) + np.nan_to_num(m) + np.where(m.isna() | (m > 9), 1, u)"
        " + x.astype(int)"
        " + k.astype(float) + cbind(u, p) + I((x - min(x)) / (max(x) - min(x))) + I(x > quantile(x, 0.25))"
        " + I((z - mean(z)) / sd(z) + var(z) * median(u) - IQR(u) / sum(u)) + scale(u) + center(x) + standardize(z)"
        " + I(k %in% unique(k * 2)) + I(k %in% seq(0, 4, 2)) + " + " + ".join(f"{f}(p)" for f in ELEMENTARY.split()),
        {},
    ),
    "dates": (
        "y ~ as.numeric(day) + ns(as.numeric(date), 2) + as.numeric(wait) + I(wait.dt.days) + I(moment.dt.hour)"
        " + factor(day.dt.month) + I(day.dt.quarter) + I(day > as.Date('2024-01-01')) + I(moment > median(moment))"
        " + as.numeric(day - min(day)) + I(day < pd.Timestamp('2023-12-15')) + I(wait > mean(wait))",
        {},
    ),
    "wide": ("y ~ (x + z + u + p + k)^3", {"weights": 1 * (np.arange(150) < 20)}),
    "own": ("y ~ hinge(x, at=median(x)) * h + waves(z) + scale(waves(u)) + ns(hinge(u), 2)", {}),
    "learnt": (
        "y ~ s(x) + s(log(u), k=4) + x:h + s(m) + (1 | g) + (1 | h:k) + s(grade) + z + p",
        {"blocks": {"markers": ["z", "p"]}, "missing": "impute"},
    ),
}


@cache
def fitted(name):
    formula, options = MODELS[name]
    with quietly():
        return lridge(formula, data(), lambdas=2, **options)
