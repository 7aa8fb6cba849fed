"""Data and brute-force references that the tests share."""

import html.parser
import json
import tracemalloc
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

from lridge import LRidgeWarning

ROOT = Path(__file__).parents[1]
R = json.loads((ROOT / "tests/reference/answers.json").read_text())
LINKS = ("logit", "probit", "cloglog")
FROGS = "present ~ sites + altitude + rain + max_temp + min_temp + log(pools) + log(distance)"
TERMS = "x + z + log(u) + g * h"
DISTRIBUTIONS = {"logit": stats.logistic, "probit": stats.norm, "cloglog": stats.gumbel_l}


def study():
    """150 rows: a binary y, r events in n trials, numbers x, z, u, factors g, h, an offset o and weights w."""
    return pd.read_csv(ROOT / "tests/reference/study.csv")


def response(case):
    return "cbind(r, n - r)" if case["grouped"] else "y"


def case_id(case):
    return f"{case['link']}-{'grouped' if case['grouped'] else 'binary'}-{case.get('lambda', 0)}"


def expand(frame, events="r", trials="n"):
    """One row for each individual, with its outcome in y."""
    rows = frame.loc[frame.index.repeat(frame[trials])]
    return rows.assign(y=(rows.groupby(level=0).cumcount() < rows[events]) * 1).reset_index(drop=True)


def simulate(rows, columns, seed=0, correlation=0.7):
    """AR(1) columns x0, x1, ... and a response y whose linear predictor has standard deviation 1.5."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(columns, rows))
    for j in range(1, columns):
        x[j] = correlation * x[j - 1] + np.sqrt(1 - correlation**2) * x[j]
    eta = rng.normal(size=columns) @ x
    y = rng.random(rows) < 1 / (1 + np.exp(-1.5 * eta / eta.std()))
    return pd.DataFrame(x.T, columns=[f"x{j}" for j in range(columns)]).assign(y=y * 1)


def standardised(columns):
    columns = np.asarray(columns, dtype=float)
    return np.column_stack([np.ones(len(columns)), (columns - columns.mean(axis=0)) / columns.std(axis=0, ddof=1)])


def design_of(fit):
    """A fit's columns in the data's units."""
    matrix = fit._likelihood.design.rows.matrix
    return fit._likelihood.design.scaling.restore(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def brute_force(matrix, y, lam, link="logit", penalty=None, offset=0.0):
    """The ridge fit to individuals, by SciPy's distributions and root finder, with none of the package's code."""
    law, y = DISTRIBUTIONS[link], np.asarray(y)
    penalty = np.diag([0.0] + [1.0] * (matrix.shape[1] - 1)) if penalty is None else penalty

    def gradient(coef):
        eta = matrix @ coef + offset
        density = law.logpdf(eta)
        score = np.where(y == 1, np.exp(density - law.logcdf(eta)), -np.exp(density - law.logsf(eta)))
        return score @ matrix - lam * penalty @ coef

    coef = optimize.root(gradient, np.zeros(matrix.shape[1]), method="lm", tol=1e-14).x
    assert np.abs(gradient(coef)).max() < 1e-8
    return coef


def refit_without(z, y, folds, lam, link, **options):
    """Each individual's linear predictor from the brute-force fit that lacks its fold."""
    eta = np.empty(len(y))
    for fold in np.unique(folds):
        eta[folds == fold] = z[folds == fold] @ brute_force(z[folds != fold], y[folds != fold], lam, link, **options)
    return eta


def losses(eta, y, link="logit"):
    """The deviance, squared and counting error of each individual."""
    p = DISTRIBUTIONS[link].cdf(eta)
    miss = np.where(np.asarray(y) == 1, 1 - p, p)
    return pd.DataFrame({"deviance": -2 * np.log1p(-miss), "squared": miss**2, "counting": (miss > 0.5) * 1.0})


def pairwise_area(score, y):
    gaps = np.asarray(score)[np.asarray(y) == 1, None] - np.asarray(score)[np.asarray(y) == 0]
    return np.mean((gaps > 0) + 0.5 * (gaps == 0))


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@contextmanager
def quietly():
    """For a fit whose warnings, such as that the best lambda is on a short grid's edge, are beside the point."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LRidgeWarning)
        yield


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


HOSTILE = ["<script>alert(1)</script>", "$a_b$", "x|y", "`code`", "=1+1", r"\input{x}", "_50% & [#]*", "größe~^"]


def hostile_data():
    """Every name in HOSTILE as a column, and as a level of the column `level`."""
    data = simulate(160, len(HOSTILE)).set_axis([*HOSTILE, "y"], axis=1)
    return data.assign(level=np.resize(HOSTILE, 160))
