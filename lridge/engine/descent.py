"""A path that is solved only where, and only as well as, somebody asks.

It starts with a descent through every few lambdas, from the largest. Each rough fit starts on the line through the
two before it, which follows even a separated direction, as that grows in proportion to log lambda.
"""

import numpy as np

from lridge.engine.batch import TOLERANCE, BatchSolver, Fits
from lridge.engine.information import Spectrum
from lridge.engine.newton import null_intercepts
from lridge.engine.problem import Problem
from lridge.engine.threads import path_threads, workers
from lridge.support.progress import Advance
from lridge.support.types import Array

STRIDE = 1.8  # in log lambda
REFRESH = 0.6  # the total change in the weights' shares after which the preconditioner is made again


class Descent:
    """The fits of each row of `counts` along the ascending `lambdas`. Only the intercept may be unpenalised.

    `starts_at_null` says that the largest lambda gives nearly the null model, and `null` is the spectrum there.

    Attributes
    ----------
    coef, last_step : (lambdas, sets, m)
        At a point that was never solved, `coef` is an interpolation.
    visits : (lambdas, sets)
        How often each was solved roughly.
    exact : (lambdas, sets)
    """

    def __init__(
        self, problem: Problem, counts: Array, lambdas: Array, starts_at_null: bool, null: Spectrum | None
    ) -> None:
        self.problem, self.counts, self.lambdas = problem, counts, lambdas
        self.coef, self.last_step = np.zeros((2, len(lambdas), len(counts), problem.width))
        self.visits = np.zeros(self.coef.shape[:2], dtype=int)
        self.exact, self.converged = np.zeros(self.visits.shape, dtype=bool), np.ones(self.visits.shape, dtype=bool)
        self.coarse = np.zeros(len(lambdas), dtype=bool)
        self._solver, self._starts_at_null = BatchSolver(problem), starts_at_null
        self.coef[-1, :, 0] = null_intercepts(problem, counts)
        self._spectrum = None if null is None else (null, self._shares(self.coef[-1, 0]))

    def descend(self, advance: Advance) -> None:
        """Solve roughly down to the smallest lambda, from the lowest point that the descent has reached."""
        position, sets = np.log(self.lambdas), np.arange(len(self.counts))
        stride = max(1, round(STRIDE / (position[1] - position[0])))
        top = int(self.coarse.argmax()) if self.coarse.any() else len(position) - 1
        points = np.linspace(top, 0, -(-top // stride) + 1).round().astype(int).tolist()
        if self.coarse.any():
            del points[0]
        elif self._starts_at_null and len(points) > 2:
            del points[1]  # it is still so near the null model that it would add nothing
        for point in points:
            if above := np.flatnonzero(self.coarse)[:2].tolist():
                near, far = above[0], above[-1]
                reach = (position[near] - position[point]) / ((position[far] - position[near]) or np.inf)
                self.coef[point] = self.coef[near] + reach * (self.coef[near] - self.coef[far])
            # Far from its start, a rough fit may stop early, where the likelihood's tails make the steps short.
            self.solve(np.full(len(sets), point), sets, exactly=len(above) < 2 and not self._starts_at_null)
            self.coarse[point] = True
            advance((above[0] - point if above else 1) * len(sets))
        self._interpolate()

    def widen(self, lambdas: Array) -> None:
        """Take a grid that has more points at one end."""
        below = int(np.searchsorted(lambdas, self.lambdas[0]))
        ends = (below, len(lambdas) - len(self.lambdas) - below)

        def padded(array: Array, value: bool = False) -> Array:
            return np.pad(array, [ends, *[(0, 0)] * (array.ndim - 1)], constant_values=value)

        self.lambdas, self.coef = lambdas, np.pad(self.coef, [ends, (0, 0), (0, 0)], "edge")
        self.last_step, self.visits, self.exact, self.coarse = map(
            padded, (self.last_step, self.visits, self.exact, self.coarse)
        )
        self.converged = padded(self.converged, True)
        if ends[1]:
            top = np.array([len(lambdas) - 1 - ends[1] // 2, len(lambdas) - 1])
            self.solve(top.repeat(len(self.counts)), np.tile(np.arange(len(self.counts)), 2), exactly=False)
            self.coarse[top] = True

    def solve(self, points: Array, sets: Array, *, exactly: bool) -> None:
        """Solve these pairs of a point and a set."""
        solver, threads = self._solver, path_threads(self.problem.matrix.shape)
        lam, spectrum = self.lambdas[points], None
        if not solver.information.is_exact:
            spectrum = self._spectrum_near(self.coef[points[0], sets[0]], lam.min())

        def run(batch: slice) -> None:
            at = points[batch], sets[batch]
            counts, start = self.counts[at[1]], self.coef[at]
            if exactly:
                fits: Fits = solver.solve(counts, lam[batch], start, spectrum)
                self.coef[at], self.converged[at], self.last_step[at], self.exact[at] = (
                    fits.coef,
                    fits.converged,
                    0,
                    True,
                )
            else:
                rough = solver.advance(counts, lam[batch], start, spectrum, None)
                self.coef[at] = np.where(rough.converged[:, None], rough.coef, start)
                self.last_step[at], self.converged[at] = rough.last_step, rough.converged
                self.visits[at] += 1

        with workers(threads) as each:
            list(each(run, solver.batches(len(points), threads)))
        if not exactly and (resisted := ~self.converged[points, sets]).any():
            self.solve(points[resisted], sets[resisted], exactly=True)

    def nearly_exact(self, count: Array, point: int, start: Array) -> Array:
        """A start for the plain solver on other counts. Where a Newton step is costly, one will then be enough."""
        if self._solver.information.is_exact:
            return start
        lam = self.lambdas[[point]]
        fit = self._solver.advance(count[None], lam, start[None], self._spectrum_near(start, lam[0]), TOLERANCE / 4)
        return fit.coef[0] if fit.converged[0] else start

    def contraction(self, points: Array, sets: Array) -> Array:
        """A bound on the error that each fit's last step left, as a share of that step."""
        if not (self._solver.information.is_exact and self.problem.link.name == "logit"):
            return np.ones(len(points))
        # The logit's log weights move no more than the predictors, so an exact Newton step leaves about its square.
        return np.minimum(2 * self._solver.moves(self.last_step[points, sets]) + 0.02, 1)

    def _spectrum_near(self, coef: Array, lam: float) -> Spectrum:
        """The preconditioner. It is reused until the weights' relative sizes have changed by more than `REFRESH`."""
        weights = self._shares(coef)
        if self._spectrum is None or np.abs(weights - self._spectrum[1]).sum() > REFRESH:
            self._spectrum = self._solver.spectrum(coef, lam), weights
        return self._spectrum[0]

    def _shares(self, coef: Array) -> Array:
        weights = self._solver.typical_curvature(coef)
        return weights / (weights.sum() or 1)

    def _interpolate(self) -> None:
        """Start each point that was never solved from the polynomial through the nearest four of the descent."""
        position, known = np.log(self.lambdas), np.flatnonzero(self.coarse)
        size = min(4, len(known))
        wanted = np.flatnonzero(~(self.visits.any(axis=1) | self.exact.any(axis=1)))
        nearest = known[
            np.clip(np.searchsorted(known, wanted) - size // 2, 0, len(known) - size)[:, None] + np.arange(size)
        ]
        nodes, apart = position[nearest], ~np.eye(size, dtype=bool)
        spacings = np.where(apart, nodes[:, :, None] - nodes[:, None, :], 1)
        weights = np.zeros((len(wanted), len(position)))
        factors = np.where(apart, (position[wanted, None] - nodes)[:, None, :] / spacings, 1)
        np.put_along_axis(weights, nearest, factors.prod(axis=2), axis=1)
        self.coef[wanted] = np.tensordot(weights[:, known], self.coef[known], 1)
