"""The example on the help page of Genstat's LRIDGE: where do Southern Corroboree frogs breed?"""

from pathlib import Path

import numpy as np

from lridge import datasets, lridge

frogs = datasets.frogs()
formula = "present ~ sites + altitude + rain + max_temp + min_temp + log(pools) + log(distance)"

# 0, 0.001, 0.002 ... 0.01, 0.02 ... 0.1, 0.2 ... 1, 2 ... 5
steps = np.arange(1, 10)
lambdas = [0, *steps / 1000, *steps / 100, *steps / 10, 1, 2, 3, 4, 5]

fit = lridge(formula, frogs, lambdas=lambdas, seed=237819)
print(fit.summary(show="correlation crossvalidation ridge scaledridge standarderrors"))

print("\nThe first sites, with their fitted probabilities:")
print(frogs[["present"]].join(fit.predict_interval()).head().round(3))

output = Path("output")
output.mkdir(exist_ok=True)
for name in ("trace", "buildup", "cv", "correlation"):
    getattr(fit, f"plot_{name}")().figure.savefig(output / f"frogs_{name}.png", dpi=150)
fit.report(output / "frogs.html")
print(f"\nThe plots and a report are in {output}/")
