"""The job that is timed: 50 lambdas and 10 given folds in; the coefficients and the errors out."""

import shutil
import subprocess
import time

import numpy as np

from lridge import lridge

LAMBDAS = np.geomspace(1e4, 0.1, 50)


def folds_for(data):
    return np.random.default_rng(1).permutation(len(data)) % 10


def job(data, formula="y ~ .", **options):
    if "cv" not in options:
        options["folds"] = folds_for(data)
    fit = lridge(formula, data, lambdas=LAMBDAS, progress=False, **options)
    fit.params, fit.cv_results  # noqa: B018  (reading them is part of the job)
    return fit


def timed(work, budget=3.0):
    """The median time of as many runs as fit in the budget, and the last result. A quick first run is a warm-up."""
    times = []
    while sum(times) < budget and len(times) < 100:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:] or times)), result


def has_r(*packages):
    command = ["Rscript", "-e", "; ".join(f"library({package})" for package in packages)]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True, check=False).returncode == 0
