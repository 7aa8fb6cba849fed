"""Many fits of one design advanced together, so that every step is two matrix-matrix products.

Each fit has its own lambda and its own counts (a training fold, a bootstrap sample). The method is Newton's.
Gradients are exact, in double precision. The steps need only be good, so they are found in single
precision, with one `Spectrum` as every fit's preconditioner. A fit that resists goes to the plain solver.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Array, blocks, dense, row_dots, squared_lengths
from lridge.engine.conjugate import Accuracy, Hessians, newton_steps
from lridge.engine.newton import newton
from lridge.engine.problem import Problem
from lridge.engine.spectrum import Spectrum
from lridge.engine.threads import checkpoint

TOLERANCE = 1e-7
MAX_STEPS = 25
LONGEST_STEP = 4.0  # from zero; further out, a step may about double the coefficients
LEAST_INFORMATION = 1e-3  # a fit with less on some free direction goes to the plain solver
SINGLE_PRECISION_SUFFICES = 1e5  # up to this condition number


@dataclass(frozen=True)
class Fits:
    """Coefficients along the last axis, NaN under separation; the other axes index the fits."""

    coef: Array
    converged: Array


class BatchSolver:
    """In every method `counts` is (fits, cases), `lam` is (fits,) and `start` is (fits, m)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._single = problem.matrix.astype(np.float32)
        # In a narrow design the rows are short, yet a nearly separated fit still bends quickly.
        self._reach = max(30.0, float(np.sqrt(squared_lengths(self._single).max())))
        self._only_intercept_free = problem.is_intercept(problem.free(1.0))

    def batches(self, fits: int, threads: int = 1) -> list[slice]:
        """Even runs of fits: long enough for efficient products, short enough that their weights stay below X."""
        cases, width = self.problem.matrix.shape
        size = min(600, max(4, min(2 * width // threads, 96), 300_000 // cases))
        ends = np.linspace(0, fits, min(fits, threads * -(-fits // (threads * size))) + 1).astype(int)
        return [slice(start, end) for start, end in pairwise(ends.tolist())]

    def spectrum(self, coef: Array, lam: float) -> Spectrum:
        """The preconditioner for fits near `coef`, at lambdas from `lam` up."""
        problem = self.problem
        weights = problem.cases.count * problem.curvature(problem.predictor(coef))
        spectrum = Spectrum.of(self._single, weights, problem.penalty)
        if spectrum.condition(lam) < SINGLE_PRECISION_SUFFICES:
            return spectrum
        return Spectrum.of(problem.matrix, weights, problem.penalty)

    def solve(self, counts: Array, lam: Array, start: Array, spectrum: Spectrum) -> Fits:
        """Solve every fit to the tolerance, by the plain solver where the fast one cannot vouch for it."""
        fits = self.advance(counts, lam, start, spectrum, TOLERANCE)
        trusted = fits.converged.copy()
        if not (self._only_intercept_free and lam.all()):
            trusted[trusted] = self._informed(self.problem.free(lam.min()), counts[trusted], fits.coef[trusted])
        for k in np.flatnonzero(~trusted):
            checkpoint()
            exact = newton(self.problem.with_counts(counts[k]), lam[k], start[k])
            fits.coef[k], fits.converged[k] = exact.coef, exact.converged
        return fits

    def advance(self, counts: Array, lam: Array, start: Array, spectrum: Spectrum, tolerance: float) -> Fits:
        """Take fast steps until each fit converges or is given up."""
        condition = spectrum.condition(lam.min())
        matrix = self._single if condition < SINGLE_PRECISION_SUFFICES else self.problem.matrix
        dtype = matrix.dtype
        round_off = condition * float(np.finfo(dtype).eps)
        free_floor = lam if self._only_intercept_free and lam.all() else np.full(len(lam), LEAST_INFORMATION)
        accuracy = Accuracy(tolerance, np.maximum(self.problem.penalty, 1).astype(dtype), self._reach, round_off)
        vectors = spectrum.vectors.astype(dtype, copy=False)
        coef, converged = start.copy(), np.zeros(len(lam), dtype=bool)
        fits, step, gain = np.arange(len(lam)), np.zeros_like(coef), np.zeros(len(lam))
        with np.errstate(all="ignore"):  # a fit that runs away turns to NaN and is given up
            for _ in range(MAX_STEPS):
                current, ridge = coef[fits], lam[fits, None] * self.problem.penalty
                gradient, weights, mass = self._gradient(current, counts, fits, dtype)
                gradient -= ridge * current
                curvatures = spectrum.curvatures(lam[fits], mass).astype(dtype)
                floor = np.where(ridge > 0, ridge, np.minimum(free_floor[fits], mass / 10)[:, None]).astype(dtype)
                hessians = Hessians(matrix, weights, ridge.astype(dtype), floor, vectors, curvatures)
                # Where the slope has swung nearly as far the other way, the last step is halved instead.
                overshot = row_dots(gradient, step) < -0.8 * gain - 1e-6
                halved, halved_gain = step[overshot] / 2, gain[overshot] / 2
                step, done = newton_steps(hessians, gradient, accuracy)
                del hessians, weights
                step /= np.maximum(1, np.sqrt(row_dots(step, step) / (LONGEST_STEP**2 + row_dots(current, current))))[
                    :, None
                ]
                gain = row_dots(gradient, step)
                if len(halved):
                    coef[fits[overshot]] -= 2 * halved
                    step[overshot], gain[overshot], done[overshot] = halved, halved_gain, False
                coef[fits] += step
                converged[fits] = done
                left = ~done & np.isfinite(gain)
                fits, step, gain = fits[left], step[left], gain[left]
                if not len(fits):
                    break
        return Fits(coef, converged)

    def _gradient(
        self, coef: Array, counts: Array, fits: Array, dtype: np.dtype
    ) -> tuple[Array, list[tuple[slice, Array]], Array]:
        """One pass over the data: the log-likelihood's gradient, the cases' weights, and their sums."""
        problem = self.problem
        gradient, weights, mass = np.zeros_like(coef), [], np.zeros(len(coef))
        # Large data take longer blocks, since threads pay for every call to NumPy; sparse data, for every slice.
        least = max(512, min(problem.matrix.size // 16, 200_000) // len(coef))
        for rows in blocks(
            problem.matrix.shape[0], len(coef), 4 * problem.width if sparse.issparse(problem.matrix) else least
        ):
            checkpoint()
            eta = problem.predictor(coef, rows)
            score, curvature = problem.link.derivatives(eta, problem.cases.sign[rows])
            count = eta  # its memory is free again, and already in cache
            count[...] = counts[fits, rows]
            score *= count
            curvature *= count
            gradient += score @ problem.matrix[rows]
            weights.append((rows, curvature.astype(dtype, copy=False)))
            mass += weights[-1][1].sum(axis=1)
        return gradient, weights, mass

    def _informed(self, free: Array, counts: Array, coef: Array) -> Array:
        """Which fits keep information on every free direction. Aliasing and separation both destroy it."""
        problem = self.problem
        if not free.any():
            return np.ones(len(coef), dtype=bool)
        columns = dense(problem.only(free).matrix)
        least = np.empty(len(coef))
        for fits in blocks(len(coef), columns.size, least=1):
            weights = counts[fits] * problem.curvature(problem.predictor(coef[fits]))
            least[fits] = np.linalg.eigvalsh((columns.T * weights[:, None, :]) @ columns)[:, 0]
        return least > LEAST_INFORMATION
