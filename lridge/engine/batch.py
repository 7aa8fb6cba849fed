"""Many fits of one design advanced together, so that every step is two matrix-matrix products.

Each fit has its own lambda and its own counts (a training fold, a bootstrap sample). The method is Newton's.
Gradients are exact, in double precision. The steps need only be good, so they are found in single
precision, with one `Spectrum` as every fit's preconditioner. At small lambdas each fit uses its own `Information`
instead. A fit that resists goes to the plain solver.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lridge.engine.arrays import chunks, gram, row_dots, squared_lengths
from lridge.engine.conjugate_gradients import Accuracy, Hessians, Own, Shared, newton_steps
from lridge.engine.existence import identify
from lridge.engine.information import Information, Spectrum, invert_each
from lridge.engine.newton import newton
from lridge.engine.problem import Problem
from lridge.engine.threads import checkpoint
from lridge.support.types import Array

TOLERANCE = 1e-7
MAX_STEPS = 25
LONGEST_STEP = 4.0  # from zero; further out, a step may about double the coefficients
LEAST_INFORMATION = 1e-3  # a fit with less on some unpenalised direction goes to the plain solver
SINGLE_PRECISION_SUFFICES = 1e5  # up to this condition number
SHARED_SUFFICES = 1e4  # up to this ratio of the information to lambda
SHARED_SUFFICES_ROUGHLY = 1e3  # the same for rough fits, which no bound on their error watches over
ILL_DETERMINED = 0.4  # the variance of a linear predictor that rests on a few row-outcomes
ROUGH_MOVE = 0.5  # a rough fit stops after a step that moves no linear predictor further than this
LEAST_ROOM = 4.0  # a linear predictor may always move this far
NORMAL = 1e-18  # keeps weights from the subnormal range, where arithmetic is many times slower
PROBES = 128
TINY_WIDTH, TINY_SIZE = 16, 15_000


@dataclass(frozen=True)
class Fits:
    """Coefficients along the last axis, NaN under separation; the other axes index the fits."""

    coef: Array
    converged: Array


@dataclass(frozen=True)
class Advanced(Fits):
    last_step: Array


class BatchSolver:
    """In every method `counts` is (fits, row-outcomes), `lam` is (fits,) and `start` is (fits, m)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.has_fallen_back = False
        self.information = Information(problem)
        self._single = problem.matrix.astype(np.float32)
        lengths = squared_lengths(self._single)
        # In a narrow design the rows are short, yet a nearly separated fit still bends quickly.
        self._reach = max(30.0, float(np.sqrt(lengths.max())))
        # A step moves the longest rows most. They are those with rare levels or outlying values.
        self._probes = problem.matrix[np.argpartition(-lengths, min(PROBES, len(lengths) - 1))[:PROBES]].T
        self._only_intercept_unpenalised = problem.is_intercept(problem.unpenalised(1.0))
        self._units = np.maximum(problem.penalty, 1)
        self._weakest_penalty = problem.penalty[problem.penalty > 0].min(initial=np.inf)

    def batches(self, fits: int, threads: int = 1) -> list[slice]:
        """Even runs of fits: long enough for efficient products, short enough that their weights stay below X."""
        outcomes, width = self.problem.matrix.shape
        size = min(600, max(4, min(2 * width // threads, 96), 300_000 // outcomes))
        runs = min(fits, threads * -(-fits // (threads * size)))
        return [slice(fits * run // runs, fits * (run + 1) // runs) for run in range(runs)]

    def typical_curvature(self, coef: Array) -> Array:
        """Capped, because under cloglog a row that `coef` was not fitted to can have an enormous curvature."""
        return np.minimum(self.problem.curvature(self.problem.predictor(coef)), 10)

    def preconditioner(self, coef: Array, lam: float) -> Spectrum | None:
        """`spectrum`, or None where each fit's own Hessian costs less."""
        problem = self.problem
        is_tiny = self.information.is_exact and problem.width <= TINY_WIDTH and problem.matrix.size <= TINY_SIZE
        return None if is_tiny or problem.elimination is not None else self.spectrum(coef, lam)

    def spectrum(self, coef: Array, lam: float) -> Spectrum:
        """The preconditioner for fits near `coef`, at lambdas from `lam` up."""
        problem = self.problem
        weights = problem.outcomes.count * self.typical_curvature(coef)
        spectrum = Spectrum.of(self._single, weights, problem.penalty)
        if spectrum.condition(lam) < SINGLE_PRECISION_SUFFICES:
            return spectrum
        return Spectrum.of(problem.matrix, weights, problem.penalty)

    def solve(self, counts: Array, lam: Array, start: Array, spectrum: Spectrum | None, *, vet: bool = True) -> Fits:
        """Solve every fit to the tolerance, by the plain solver where the fast one cannot vouch for it.

        `vet` checks that the unpenalised columns are neither aliased nor separated under each fit's counts.
        """
        fits = self.advance(counts, lam, start, spectrum, TOLERANCE)
        trusted = fits.converged.copy()
        if vet and not (self._only_intercept_unpenalised and lam.all()):
            trusted[trusted] = self._informed(self.problem.unpenalised(lam.min()), counts[trusted], fits.coef[trusted])
        for k in np.flatnonzero(~trusted):
            checkpoint()
            self.has_fallen_back = True
            exact = newton(self.problem.with_counts(counts[k]), lam[k], start[k])
            fits.coef[k], fits.converged[k] = exact.coef, exact.converged
        return fits

    def advance(
        self, counts: Array, lam: Array, start: Array, spectrum: Spectrum | None, tolerance: float | None
    ) -> Advanced:
        """Take fast steps until each fit converges or is given up. With no tolerance, get the predictors about right.

        Without a spectrum, every fit uses its own information.
        """
        found = Advanced(start.copy(), np.zeros(len(lam), dtype=bool), np.zeros(start.shape))
        with np.errstate(all="ignore"):  # a fit that runs away turns to NaN and is given up
            own = self._needs_own(lam, spectrum, tolerance)
            for fits, shared in ((np.flatnonzero(own), None), (np.flatnonzero(~own), spectrum)):
                if len(fits):
                    self._iterate(found, fits, counts, lam, shared, tolerance)
        return found

    def moves(self, steps: Array) -> Array:
        """About the furthest that each step moves a linear predictor."""
        return np.abs(steps @ self._probes).max(axis=1)

    def _needs_own(self, lam: Array, spectrum: Spectrum | None, tolerance: float | None) -> Array:
        """Which fits are better served by their own information than by the spectrum."""
        if spectrum is None or not self.information.is_affordable:
            return np.full(len(lam), spectrum is None)
        ridge = np.where(lam > 0, lam * self._weakest_penalty, np.inf)
        own = ridge * (SHARED_SUFFICES_ROUGHLY if tolerance is None else SHARED_SUFFICES) < spectrum.mass
        if own.any():
            curvatures = spectrum.curvatures(lam, np.full(len(lam), spectrum.mass))
            variances = (self._probes.T @ spectrum.vectors) ** 2 @ (1 / curvatures).T
            own &= variances.max(axis=0) > ILL_DETERMINED
        return own

    def _iterate(
        self,
        found: Advanced,
        fits: Array,
        counts: Array,
        lam: Array,
        spectrum: Spectrum | None,
        tolerance: float | None,
    ) -> None:
        if spectrum is not None:
            condition = spectrum.condition(lam[fits].min())
        elif tolerance is None and not self.information.is_exact:  # supposing a mean weight of a tenth
            condition = counts[fits[0]].sum(dtype=float) / 10 / (lam[fits].min() * self._weakest_penalty)
        else:
            condition = SINGLE_PRECISION_SUFFICES
        matrix = self._single if condition < SINGLE_PRECISION_SUFFICES else self.problem.matrix
        round_off = condition * float(np.finfo(matrix.dtype).eps)
        accuracy = Accuracy(tolerance, self._units.astype(matrix.dtype), self._reach, round_off)
        last_step, last_slope, inverses = None, np.zeros(0), None
        for _ in range(MAX_STEPS):
            current, ridge = found.coef[fits], lam[fits, None] * self.problem.penalty
            gradient, weights = self._derivatives(current, counts, fits, ridge, matrix.dtype)
            if spectrum is not None:
                shared = self._shared(spectrum, weights, ridge, lam[fits], matrix.dtype)
                step, done = newton_steps(
                    Hessians(matrix, weights, ridge.astype(matrix.dtype), shared), gradient, accuracy
                )
            elif self.information.is_exact or tolerance is None:
                step = self.information.steps(_joined(weights), ridge, lam[fits], gradient)
                done = accuracy.finishes(np.sqrt((step * step) @ self._units))
            else:
                if inverses is None:
                    inverses = invert_each(self.information.hessians(_joined(weights), ridge, lam[fits]))
                step, done = newton_steps(Hessians(matrix, weights, ridge, Own(inverses)), gradient, accuracy)
            del weights  # so that the next pass need not hold two sets
            excess = row_dots(step, step) / (LONGEST_STEP**2 + row_dots(current, current))
            step /= np.sqrt(np.maximum(excess, 1))[:, None]
            slope = row_dots(gradient, step)
            moves = np.abs(step @ self._probes)
            if tolerance is None:  # far from 0 a predictor matters only in proportion
                done = (moves <= ROUGH_MOVE * (1 + np.abs(current @ self._probes) / 8)).all(axis=1)
            if moves.max() > LEAST_ROOM and self.information.is_exact:
                share = self._step_limit(current, step, slope, counts[fits])
                step, slope, done = step * share[:, None], slope * share, done & (share == 1)

            # Where the slope has swung nearly as far the other way, go back and take half of the last step.
            if last_step is not None and (overshot := row_dots(gradient, last_step) < -0.8 * last_slope - 1e-6).any():
                current[overshot] -= last_step[overshot]
                step[overshot], slope[overshot] = last_step[overshot] / 2, last_slope[overshot] / 2
                done &= ~overshot
            found.coef[fits], found.converged[fits], found.last_step[fits] = current + step, done, step

            left = ~done & np.isfinite(slope)
            if not left.any():
                break
            fits, last_step, last_slope = fits[left], step[left], slope[left]
            if inverses is not None:
                inverses = inverses[left] if np.abs(last_step @ self._probes).max() < 0.2 else None

    def _step_limit(self, coef: Array, step: Array, slope: Array, counts: Array) -> Array:
        """The share of each step to take. It limits the step, so that large margins keep their sign.

        A row with a large margin has almost no weight, so Newton's quadratic model ignores it. But its loss grows
        exponentially as the margin falls, and the step should end where that balances the `slope`.
        """
        problem, sign = self.problem, self.problem.outcomes.sign
        fall = np.maximum(-sign * (step @ problem.matrix.T) * (counts > 0), 1e-9)
        room = sign * problem.predictor(coef) - np.log(fall / slope[:, None])
        return np.minimum((np.maximum(room, LEAST_ROOM) / fall).min(axis=1), 1)

    def _derivatives(
        self, coef: Array, counts: Array, fits: Array, ridge: Array, precision: np.dtype
    ) -> tuple[Array, list[tuple[slice, Array]]]:
        """One pass over the data: the gradients at `coef`, and the weights of each block of row-outcomes."""
        problem, gradient, weights = self.problem, -ridge * coef, []
        for rows in self._chunks(len(coef)):
            checkpoint()
            eta = problem.predictor(coef, rows)
            score, curvature = problem.link.derivatives(eta, problem.outcomes.sign[rows])
            count = eta  # its memory is free again, and already in cache
            count[...] = counts[fits, rows]
            score *= count
            if precision == np.float32:
                curvature += NORMAL
            curvature *= count
            gradient += score @ problem.matrix[rows]
            weights.append((rows, curvature.astype(precision, copy=False)))
        return gradient, weights

    def _shared(
        self, spectrum: Spectrum, weights: list[tuple[slice, Array]], ridge: Array, lam: Array, precision: np.dtype
    ) -> Shared:
        mass = np.sum([block.sum(axis=1) for _, block in weights], axis=0, dtype=float)
        # Lower bounds on the curvature: the ridge for a penalised column, lambda for a lone intercept, and for any
        # other unpenalised column the information that `solve` requires. All are lowered if the weights are tiny.
        unpenalised_floor = np.minimum(
            lam if self._only_intercept_unpenalised and lam.all() else LEAST_INFORMATION, mass / 10
        )
        arrays = (
            spectrum.vectors,
            spectrum.curvatures(lam, mass),
            np.where(ridge > 0, ridge, unpenalised_floor[:, None]),
        )
        return Shared(*(array.astype(precision, copy=False) for array in arrays))

    def _chunks(self, fits: int) -> Iterator[slice]:
        """Slices of row-outcomes. They are longer for large data, to save calls, and for sparse, as each is a copy."""
        matrix = self.problem.matrix
        least = 4 * matrix.shape[1] if sparse.issparse(matrix) else min(matrix.size // 16, 200_000) // fits
        return chunks(matrix.shape[0], fits, max(512, least))

    def _informed(self, unpenalised: Array, counts: Array, coef: Array) -> Array:
        """Which fits keep information on every unpenalised direction. Aliasing and separation both destroy it."""
        problem = self.problem
        if not unpenalised.any():
            return np.ones(len(coef), dtype=bool)
        columns, least = problem.only(unpenalised).matrix, np.empty(len(coef))
        for fits in chunks(len(coef), columns.shape[0] * columns.shape[1], least=1):
            checkpoint()
            weights = counts[fits] * problem.curvature(problem.predictor(coef[fits]))
            if len(weights) == 1 or sparse.issparse(columns):
                information = np.array([gram(columns, row) for row in weights])
            else:
                information = (columns.T * weights[:, None, :]) @ columns
            least[fits] = np.linalg.eigvalsh(information)[:, 0]
        return least > LEAST_INFORMATION


def _joined(weights: list[tuple[slice, Array]]) -> Array:
    return weights[0][1] if len(weights) == 1 else np.hstack([block for _, block in weights])


class Refitter:
    """Refits near the solution `coef`. Aliasing is removed first, so they are in `self.problem`'s terms."""

    def __init__(self, problem: Problem, lam: float, coef: Array, solver: BatchSolver | None = None) -> None:
        subspace = identify(problem, lam)
        if subspace.basis is not None:
            coef, solver = newton(subspace.problem, lam).coef, None
        self.problem, self.lam, self.coef, self.subspace = subspace.problem, lam, coef, subspace
        self.solver = solver or BatchSolver(self.problem)
        self._spectrum = self.solver.preconditioner(coef, lam)

    def refit(self, counts: Array, start: Array | None = None) -> Fits:
        start = np.tile(self.coef, (len(counts), 1)) if start is None else start
        return self.solver.solve(counts, np.full(len(counts), self.lam), start, self._spectrum)
