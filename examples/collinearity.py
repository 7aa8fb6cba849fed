"""The analysis of Marx and Smith (1990), on the frogs: altitude and the temperatures are nearly collinear."""

from pathlib import Path

import numpy as np
import pandas as pd

from lridge import compare, datasets, lridge, principal_components, schaefer_ridge, stein

frogs = datasets.frogs()
formula = "present ~ sites + altitude + rain + max_temp + min_temp + log(pools) + log(distance)"

likelihood = lridge(formula, frogs, lambdas=0)
diagnostics = likelihood.collinearity()
print(diagnostics.summary())

trace = schaefer_ridge(formula, frogs, k=[0, *np.geomspace(1e-5, 0.1, 25)])
print("\nSchaefer's ridge: a little deviance buys a much smaller standard error for altitude.")
print(trace.path.assign(altitude=trace.coef_path.altitude, std_error=trace.se_path.altitude).iloc[::5].round(4))

fits = {
    "ML": likelihood,
    "lridge": lridge(formula, frogs),
    "Schaefer": schaefer_ridge(formula, frogs),
    "PC(-1)": principal_components(formula, frogs, drop=1),
    "PC(-2)": principal_components(formula, frogs, drop=2),
    "Stein": stein(formula, frogs),
}
print("\nThe remedies side by side:")
print(compare(fits).round(3).to_string(na_rep=""))
print("\nThe change in probability for one unit, where the probability is one half:")
print(pd.DataFrame({label: fit.marginal_effects("half").estimate for label, fit in fits.items()}).round(4))

output = Path("output")
output.mkdir(exist_ok=True)
diagnostics.plot().figure.savefig(output / "collinearity.png", dpi=150)
trace.plot_trace().figure.savefig(output / "schaefer_trace.png", dpi=150)
