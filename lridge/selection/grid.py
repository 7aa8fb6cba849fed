"""The grid of lambdas."""

from dataclasses import dataclass, field, replace

import numpy as np

from lridge.engine.information import Spectrum
from lridge.engine.newton import null_fit
from lridge.engine.problem import Problem
from lridge.support.types import Array

POINTS = 50
EXTRA_POINTS = 10
WIDE_REACH = 1000  # how far below the learnt scale a grid goes on wide data, where marginal likelihood overshrinks


@dataclass(frozen=True)
class Grid:
    lambdas: Array
    is_default: bool = False  # then its largest lambda gives nearly the null model
    grows_down: bool = False
    grows_up: bool = False
    null_spectrum: Spectrum | None = field(default=None, repr=False)  # if making the grid has computed it

    def edge(self, point: int | None) -> int | None:
        """The point itself, if it is an end of a grid of several."""
        return point if len(self.lambdas) > 1 and point in (0, len(self.lambdas) - 1) else None

    def growing_edge(self, point: int | None) -> int | None:
        """The point itself, if it is an end at which the grid may grow."""
        return self.edge(point) if (self.grows_up if point else self.grows_down) else None

    def extended(self, *, upward: bool) -> "Grid":
        """With more points beyond one end, at the same spacing."""
        factors = (self.lambdas[1] / self.lambdas[0]) ** np.arange(1, EXTRA_POINTS + 1)
        more = self.lambdas[-1] * factors if upward else self.lambdas[0] / factors
        return replace(self, lambdas=np.sort(np.concatenate([self.lambdas, more])))

    def fixed(self) -> "Grid":
        return replace(self, grows_down=False, grows_up=False)


def default_grid(problem: Problem) -> Grid:
    """From nearly the unpenalised (or saturated) model to nearly the null one, in even steps of log lambda.

    A direction whose information is v keeps the share ``v / (v + lambda)`` of its estimate. So at the top
    the terms have a fiftieth of a degree of freedom between them, and at the bottom the weakest keeps 99%.
    """
    spectrum = Spectrum.of(problem.matrix, _null_weights(problem), problem.penalty)
    values = spectrum.values[spectrum.penalised]
    if not values.any():
        return Grid(np.zeros(1), is_default=True)  # nothing is penalised, so lambda has no effect
    weakest = values[values > 1e-10 * values.max()].min()
    if problem.width < problem.outcomes.row[-1]:
        # Unstandardised columns can differ so much in scale that the smallest is lost in the eigenvalues' round-off.
        weakest = min(weakest, spectrum.mass / problem.penalty.max())
    # Near saturation the weights, and the information with them, fall far below those of the null model.
    margin = 1000 if 2 * problem.width > problem.outcomes.count.sum() else 100
    low, high = np.floor(2 * np.log10(weakest / margin)) / 2, np.ceil(2 * np.log10(50 * values.sum())) / 2
    return Grid(np.logspace(low, high, POINTS), True, True, True, spectrum)


def learnt_grid(problem: Problem, scale: float, *, is_wide: bool) -> Grid:
    """From the scale that marginal likelihood has learnt up to nearly the null model.

    On small samples cross-validation does harm below that scale, so only wide data go there.
    """
    penalised = problem.penalty > 0
    information = _null_weights(problem) @ (problem.matrix * problem.matrix)
    top = max(50 * np.sum(information[penalised] / problem.penalty[penalised]), 100 * scale)
    below = np.log(WIDE_REACH) if is_wide else 0.0
    spacing = (np.log(top / scale) + below) / (POINTS - 1)
    steps = np.arange(POINTS) - np.ceil(below / spacing)  # so that the learnt scale is itself a point
    return Grid(scale * np.exp(spacing * steps), True, is_wide, True)


def _null_weights(problem: Problem) -> Array:
    return problem.outcomes.count * problem.link.fisher_weight(problem.predictor(null_fit(problem)))
