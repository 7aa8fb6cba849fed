"""Göksülük's heart study: 22 predictors and 16 patients, so maximum likelihood has no estimate."""

from pathlib import Path

import numpy as np

from lridge import datasets, lridge

# The thesis penalises the raw coefficients, and chooses lambda by leave-one-out squared error (PRESS).
lambdas = [*np.geomspace(0.005, 30, 20), *np.arange(400, 500) / 10, *np.geomspace(60, 2000, 15)]
fit = lridge("heart_attack ~ .", datasets.heart(), lambdas=lambdas, standardize=False, cv="loo", criterion="squared")
print(fit.summary(show="ridge"))

print("\nPatients misclassified, of 16:")
for lam in (46.3, 400, 800):
    wrong = 16 * fit.at(lam).classification().error_rate
    print(f"  lambda {lam:5}: {wrong['in_sample']:.0f} in sample, {wrong['held_out']:.0f} held out")

output = Path("output")
output.mkdir(exist_ok=True)
fit.plot_cv("all").figure.savefig(output / "heart_errors.png", dpi=150)
