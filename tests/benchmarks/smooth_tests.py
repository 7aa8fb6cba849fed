"""The size and power of the tests of curves and shrunk factors: ``python -m tests.benchmarks.smooth_tests``.

The model is ``y ~ s(x) + s(z) + (1 | g)``. x has a curved effect. z, which may be correlated with x, and g, whose
levels are of unequal sizes, have none, except in the last design, which measures the power.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import special

from lridge import LRidgeWarning, lridge

SAMPLES = 500
# Rows, levels of g, the correlation of z with x, and the size of the effects of z and g.
DESIGNS = [(200, 10, 0, 0), (200, 10, 0.8, 0), (1000, 20, 0, 0), (1000, 100, 0.8, 0), (1000, 20, 0, 0.3)]
FORMULA = "y ~ s(x) + s(z) + (1 | g)"


def sample(rng, rows, levels, correlation, effect):
    x, noise = rng.normal(size=(2, rows))
    z = correlation * x + np.sqrt(1 - correlation**2) * noise
    g = rng.choice(levels, rows, p=rng.dirichlet(np.full(levels, 2)))
    eta = 0.5 * x + np.cos(1.5 * x) - 1 + effect * (np.sin(2 * z) + rng.normal(size=levels)[g])
    return pd.DataFrame({"y": rng.random(rows) < special.expit(eta), "x": x, "z": z, "g": g})


def p_values(data):
    fits = {"default": lridge(FORMULA, data), "reml": lridge(FORMULA, data, criterion="reml")}
    return {(term, name): p for name, fit in fits.items() for term, p in fit.anova().p_value.iloc[1:].items()}


def main():
    warnings.simplefilter("ignore", LRidgeWarning)
    rng, rates = np.random.default_rng(0), {}
    for design in DESIGNS:
        p = pd.DataFrame([p_values(sample(rng, *design)) for _ in range(SAMPLES)])
        rates[design] = 100 * (p < 0.05).mean()
    print(pd.DataFrame(rates).T.rename_axis(["rows", "levels", "correlation", "effect"]).round(1).to_string())


if __name__ == "__main__":
    main()
