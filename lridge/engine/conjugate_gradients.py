"""Newton steps for many fits at once, by preconditioned conjugate gradients."""

from dataclasses import dataclass

import numpy as np

from lridge.engine.arrays import Matrix, row_dots
from lridge.engine.threads import checkpoint
from lridge.support.types import Array

MAX_STEPS = 60
ROUGH = 0.05  # the relative error of a rough step
TINY = 1e-36  # keeps 0/0 out of a fit that has nothing left to do


@dataclass(frozen=True)
class Shared:
    """A preconditioner from directions that nearly diagonalise every fit's Hessian."""

    vectors: Array  # (m, m)
    curvatures: Array  # (fits, m): that diagonal
    floor: Array  # (fits, m): the least curvature that each coefficient can have

    def solve(self, residual: Array) -> tuple[Array, Array]:
        """An estimate of the solution, and something that is surely no smaller.

        The estimate can be far too small, as a fold may lack a rare level.
        """
        return (residual @ self.vectors / self.curvatures) @ self.vectors.T, residual / self.floor

    def among(self, fits: Array) -> "Shared":
        return Shared(self.vectors, self.curvatures[fits], self.floor[fits])


@dataclass(frozen=True)
class Own:
    """A preconditioner from each fit's own Hessian, right to within a factor of two."""

    inverses: Array  # (fits, m, m)

    def solve(self, residual: Array) -> tuple[Array, Array]:
        estimate = (self.inverses @ residual[:, :, None])[:, :, 0]
        return estimate, 6 * estimate

    def among(self, fits: Array) -> "Own":
        return Own(self.inverses[fits])


@dataclass
class Hessians:
    """``X' diag(weights[k]) X + diag(ridge[k])`` for each fit k, never formed, with an approximate inverse."""

    matrix: Matrix
    weights: list[tuple[slice, Array]]  # for each block of row-outcomes, a (fits, row-outcomes) array
    ridge: Array  # (fits, m)
    preconditioner: Shared | Own

    def times(self, directions: Array) -> Array:
        product = self.ridge * directions
        for rows, weights in self.weights:
            checkpoint()
            part = self.matrix[rows]
            change = directions @ part.T
            change *= weights
            product += change @ part
        return product

    def keep(self, fits: Array) -> None:
        """Forget the other fits, a block at a time, so that the weights never stand twice in memory."""
        for number, (rows, block) in enumerate(self.weights):
            self.weights[number] = rows, block[fits]
        self.ridge, self.preconditioner = self.ridge[fits], self.preconditioner.among(fits)


@dataclass(frozen=True)
class Accuracy:
    """When a step is good enough to take, and when it is good enough to be the last."""

    tolerance: float | None  # None where a rough step will do
    units: Array  # (m,): weights for the squared length of a step
    reach: float  # the most that a step of unit length can move a linear predictor
    round_off: float  # the relative error that the working precision leaves in a step

    def finishes(self, size: Array) -> Array:
        """Whether exact steps of this length leave their fits within the tolerance."""
        # The weights change by about as much as the predictors do, so Newton's own error is of second order.
        return size * (size * self.reach + self.round_off) <= (self.tolerance or 0)

    def judge(self, step: Array, remainder: Array, bound: Array) -> tuple[Array, Array]:
        """Return which steps to stop refining, and which of those finish their fit.

        `remainder` estimates what a step still lacks. `bound` must come within three tolerances as well.
        """
        lacking = np.sqrt((remainder * remainder) @ self.units)
        size = np.sqrt((step * step) @ self.units) + lacking
        if self.tolerance is None:
            return lacking <= ROUGH * size, np.zeros(len(size), dtype=bool)
        last = self.finishes(size)
        done = last & (np.maximum(lacking, np.sqrt((bound * bound) @ self.units) / 3) <= self.tolerance)
        # For the same reason, a step that cannot be the last need not be more exact than its square.
        return done | ~(last | (lacking > size * np.minimum(size, 0.2))), done


def newton_steps(hessians: Hessians, gradients: Array, accuracy: Accuracy) -> tuple[Array, Array]:
    """Return each fit's step, and whether the fit has converged once it is taken. `hessians` is used up."""
    steps, converged = np.zeros(gradients.shape), np.zeros(len(gradients), dtype=bool)
    fits = np.arange(len(gradients))
    residual = gradients.astype(hessians.matrix.dtype)
    step, direction, energy = np.zeros_like(residual), np.zeros_like(residual), np.ones_like(residual[:, 0])
    for taken in range(MAX_STEPS + 1):
        remainder, bound = hessians.preconditioner.solve(residual)
        finished, done = accuracy.judge(step, remainder, bound)
        # Dropping finished fits copies the weights, so it waits until enough of them have finished.
        if taken == MAX_STEPS or 4 * np.count_nonzero(finished) >= len(fits):
            steps[fits], converged[fits] = step + remainder, done
            left = np.flatnonzero(~finished)
            if taken == MAX_STEPS or not len(left):
                break
            hessians.keep(left)
            fits, step, direction, energy, residual, remainder = (
                array[left] for array in (fits, step, direction, energy, residual, remainder)
            )
        previous, energy = energy, row_dots(residual, remainder) + TINY
        direction *= (energy / previous)[:, None]
        direction += remainder
        product = hessians.times(direction)
        length = (energy / (row_dots(direction, product) + TINY))[:, None]
        step += length * direction
        residual -= length * product
    return steps, converged
