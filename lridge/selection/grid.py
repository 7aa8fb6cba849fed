"""The default grid of lambdas."""

import numpy as np

from lridge.engine.newton import null_fit
from lridge.engine.problem import Problem
from lridge.engine.spectrum import Spectrum
from lridge.support.types import Array

POINTS = 50
EXTRA_POINTS = 10


def null_spectrum(problem: Problem) -> Spectrum:
    weights = problem.outcomes.count * problem.link.fisher_weight(problem.predictor(null_fit(problem)))
    return Spectrum.of(problem.matrix, weights, problem.penalty)


def default_grid(problem: Problem, spectrum: Spectrum) -> Array:
    """From nearly the unpenalised (or saturated) model to nearly the null one, in even steps of log lambda.

    A direction whose information is v keeps the share ``v / (v + lambda)`` of its estimate. So at the top
    the terms have a fiftieth of a degree of freedom between them, and at the bottom the weakest keeps 99%.
    """
    values = spectrum.values[spectrum.penalised]
    if not values.any():
        return np.zeros(1)  # nothing is penalised, so lambda has no effect
    weakest = values[values > 1e-10 * values.max()].min()
    if problem.width < problem.outcomes.row[-1]:
        # Unstandardised columns can differ so much in scale that the smallest is lost in the eigenvalues' round-off.
        weakest = min(weakest, spectrum.mass / problem.penalty.max())
    # Near saturation the weights, and the information with them, fall far below those of the null model.
    margin = 1000 if 2 * problem.width > problem.outcomes.count.sum() else 100
    low, high = np.floor(2 * np.log10(weakest / margin)) / 2, np.ceil(2 * np.log10(50 * values.sum())) / 2
    return np.logspace(low, high, POINTS)


def extension(lambdas: Array, *, upward: bool) -> Array:
    """More points beyond one end of a default grid, at its spacing."""
    factors = (lambdas[1] / lambdas[0]) ** np.arange(1, EXTRA_POINTS + 1)
    return lambdas[-1] * factors if upward else lambdas[0] / factors[::-1]
