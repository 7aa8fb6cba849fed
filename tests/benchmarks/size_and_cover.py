"""Which fit's tests and intervals hold: ``python -m tests.benchmarks.size_and_cover [SAMPLES]``.

The other columns are standard normal. Together they add a variance of 2 to the log odds: half through the first five
(the confounder), and half spread evenly over the rest. The exposure x is correlated 0.7 with the confounder.
Size is how often a log odds ratio of 0 is rejected at 5%. Cover is how often a 95% interval holds one of 0.7.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import special

from lridge import LRidgeWarning, SeparationError, firth, lridge

SAMPLES = 800  # the profile and the two cross-validated fits are slower, and get the first quarter of them
EFFECT = 0.7
DESIGNS = {  # rows, other columns, the correlation among those, and the intercept
    "100 x 21": (100, 20, 0.0, 0.0),
    "500 x 21": (500, 20, 0.0, 0.0),
    "400 x 31, correlated": (400, 30, 0.5, 0.0),
    "600 x 21, rare": (600, 20, 0.0, -3.6),
    "200 x 51": (200, 50, 0.0, 0.0),
    "200 x 100": (200, 99, 0.0, 0.0),
}


def sample(rng, rows, others, correlation, intercept, effect):
    columns = np.sqrt(1 - correlation) * rng.normal(size=(rows, others))
    columns += np.sqrt(correlation) * rng.normal(size=(rows, 1))
    confounder, rest = (
        part.sum(axis=1) / np.sqrt(part.shape[1] * (1 + (part.shape[1] - 1) * correlation))
        for part in (columns[:, :5], columns[:, 5:])
    )
    x = 0.7 * confounder + np.sqrt(1 - 0.7**2) * rng.normal(size=rows)
    y = rng.random(rows) < special.expit(intercept + effect * x + confounder + rest)
    return pd.DataFrame(columns).add_prefix("u").assign(x=x, y=y)


def intervals(data, with_slow):
    """Each method's 95% interval for x. Maximum likelihood has none under separation."""
    fit = firth("y ~ .", data)
    yield "Firth", fit.conf_int().loc["x"]
    methods = {"maximum likelihood": {"lambdas": 0}}
    if with_slow:
        yield "Firth, profile", fit.profile("x").loc["x"]
        methods |= {"ridge": {}, "x unpenalised": {"penalty": {"x": 0}}}
    for name, options in methods.items():
        try:
            yield name, lridge("y ~ .", data, progress=False, **options).conf_int().loc["x"]
        except SeparationError:
            continue


def main(samples=SAMPLES):
    warnings.simplefilter("ignore", LRidgeWarning)
    rng = np.random.default_rng(0)
    for label, design in DESIGNS.items():
        records = []
        for effect in (0.0, EFFECT):
            for number in range(samples):
                data = sample(rng, *design, effect)
                for name, limits in intervals(data, with_slow=4 * number < samples):
                    records.append((name, effect, limits.conf_low <= effect <= limits.conf_high, data.y.sum()))
        table = pd.DataFrame(records, columns=["method", "effect", "holds", "events"])
        held = table.groupby(["method", "effect"]).holds.agg(["mean", "size"]).unstack()
        figures = {
            "size %": 100 * (1 - held["mean"].get(0.0, np.nan)),
            "cover %": 100 * held["mean"].get(EFFECT, np.nan),
        }
        print(f"\n{label}; {table.events.mean():.0f} events on average")
        print(pd.DataFrame(figures).assign(fits=held["size"].sum(axis=1)).round(1).to_string(), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
