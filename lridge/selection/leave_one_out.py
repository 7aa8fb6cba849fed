"""Leaving out one unit at a time: by one Newton step, or by exact refits.

The individuals of a row-outcome are alike, so where the unit is an individual, one refit serves them all.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from lridge.engine.arrays import chunks, dense, row_dots, squared_lengths
from lridge.engine.batch import BatchSolver, Fits, Refitter
from lridge.engine.existence import identify
from lridge.engine.newton import intercept_only
from lridge.engine.path import whole_path
from lridge.engine.predictions import Predictions
from lridge.engine.problem import Problem, RowOutcomes
from lridge.selection.folds import Units, compact, require_two_of_each
from lridge.selection.schemes import Job, PathPredictions, Scheme
from lridge.support.progress import Advance, unseen
from lridge.support.types import Array


class OneStep:
    """le Cessie and van Houwelingen (1992), equation 3.1, with the observed information for any link."""

    def __init__(self, problem: Problem, lam: float, eta: Array) -> None:
        self.problem = problem
        self.score, self.curvature = problem.link.derivatives(eta, problem.outcomes.sign)
        self.root = problem.hessian(problem.outcomes.count * self.curvature, lam * problem.penalty).root()

    @cached_property
    def variance(self) -> Array:
        """``q = z' H^-1 z``."""
        return squared_lengths(self.problem.matrix, self.root)

    @cached_property
    def pull(self) -> Array:
        """Leaving out one individual of a row-outcome moves the coefficients by this multiple of ``-H^-1 z``."""
        removed = np.minimum(self.problem.outcomes.count, 1)
        rest = 1 - removed * self.curvature * self.variance
        # With a leverage of 1 nothing is left to estimate that direction from.
        return removed * self.score / np.where(rest > 1e-10, rest, np.nan)

    def fall(self, unit: Array | None) -> Array:
        """How far each row-outcome's predictor falls when its unit is left out."""
        if unit is None:
            return self.pull * self.variance
        count, sizes, fall = self.problem.outcomes.count, np.bincount(unit), np.empty(len(unit))
        order = np.lexsort((unit, sizes[unit]))
        for size in np.unique(sizes):
            alike = order[sizes[unit[order]] == size].reshape(-1, size)
            for some in chunks(len(alike), size * self.root.shape[0], least=1):
                outcomes = alike[some]
                z = dense(self.problem.matrix[outcomes.ravel()] @ self.root).reshape(*outcomes.shape, -1)
                fall[outcomes] = _without(
                    z, count[outcomes] * self.curvature[outcomes], count[outcomes] * self.score[outcomes]
                )
        return fall


def _without(z: Array, weight: Array, score: Array) -> Array:
    """``z (1 - z' W z)^-1 z' score`` for each unit, by whichever square matrix is the smaller."""
    gradient, rooted = (score[:, None, :] @ z).transpose(0, 2, 1), z * np.sqrt(weight)[:, :, None]
    across, is_short = rooted.transpose(0, 2, 1), z.shape[1] < z.shape[2]
    leverage, vectors = np.linalg.eigh(rooted @ across if is_short else across @ rooted)
    rest = np.where(leverage < 1 - 1e-10, 1 - leverage, np.nan)[:, :, None]
    if is_short:
        vectors = across @ vectors
    step = vectors @ (vectors.transpose(0, 2, 1) @ gradient / rest)
    return (z @ (step + gradient if is_short else step))[:, :, 0]


class OneAtATime(Scheme):
    leaves_one_out = True
    prefix = ""

    def __init__(self, outcomes: RowOutcomes, units: Units | None = None) -> None:
        self.units = units = units or Units()
        require_two_of_each(outcomes, units)
        self.name, self.details = f"{self.prefix}leave-one-out cross-validation", units.phrase
        self.unit = np.arange(len(outcomes.row)) if units.of_outcome is None else units.of_outcome
        self.order = np.argsort(self.unit, kind="stable")

    def pieces(self, individuals: float) -> float:
        return individuals if self.units.of_outcome is None else self.unit.max() + 1

    def null_predictions(self, problem: Problem) -> Predictions:
        outcomes = problem.outcomes
        if problem.offset is not None:
            pieces = [job() for job in self.plan(intercept_only(problem), np.zeros(1), unseen)[1]]
            eta = np.concatenate([piece.eta[0] for piece in pieces])
        else:
            left = np.minimum(outcomes.count, 1) if self.units.of_outcome is None else outcomes.count
            events, total = (
                outcomes.count @ kind - np.bincount(self.unit, left * kind)[self.unit]
                for kind in (outcomes.sign > 0, outcomes.sign != 0)
            )
            eta = problem.link.predictor(events / total)[self.order]
        return Predictions(problem.link, eta, outcomes.sign[self.order], outcomes.count[self.order])

    def held_out(
        self, problem: Problem, point: int, left_out: Array, eta: Array, fitted: Array, fits: int
    ) -> PathPredictions:
        unit = None if self.units.of_outcome is None else self.unit[left_out]
        sign, count, points = problem.outcomes.sign[left_out], problem.outcomes.count[left_out], slice(point, point + 1)
        return PathPredictions(
            problem.link, eta[None], sign, count, cluster=unit, points=points, fitted=fitted[None], fits=fits
        )


class ApproximateLeaveOneOut(OneAtATime):
    prefix = "one-step "

    def fits_per_lambda(self) -> int:
        return 2

    def event_rates(self, problem: Problem) -> Predictions:
        """Each training set's event rate, by one Newton step as its fit is. An offset of zeros selects that method."""
        return self.null_predictions(replace(problem, offset=np.zeros(len(problem.outcomes.row))))

    def plan(self, problem: Problem, lambdas: Array, advance: Advance) -> tuple[Fits, Sequence[Job]]:
        path = whole_path(problem, lambdas, advance)
        return path, [partial(self.predict, problem, point, lambdas, path.coef) for point in range(len(lambdas))]

    def predict(self, problem: Problem, point: int, lambdas: Array, path: Array) -> PathPredictions:
        held = fitted = problem.predictor(path[point])
        if np.isfinite(fitted[0]):
            sound = identify(problem, 0.0).problem if lambdas[point] == 0 else problem
            held = fitted - OneStep(sound, lambdas[point], fitted).fall(self.units.of_outcome)
        return self.held_out(problem, point, self.order, held[self.order], fitted[self.order], 1)


class LeaveOneOut(OneAtATime):
    def fits_per_lambda(self) -> int:
        return int(self.unit.max()) + 2

    def plan(self, problem: Problem, lambdas: Array, advance: Advance) -> tuple[Fits, Sequence[Job]]:
        path, solver, outcomes = whole_path(problem, lambdas, advance), BatchSolver(problem), problem.outcomes
        whole, by_individual = outcomes.count.astype(compact(outcomes.count)), self.units.of_outcome is None
        ascending = self.unit[self.order]

        @lru_cache(maxsize=2)  # the jobs run in order, so only the latest lambdas are in use
        def prepare(point: int) -> tuple[Refitter, OneStep]:
            refitter = Refitter(problem, lambdas[point], path.coef[point], solver)
            sound = refitter.problem
            return refitter, OneStep(sound, lambdas[point], sound.predictor(refitter.coef))

        def predict(point: int, units: slice) -> PathPredictions:
            left_out = self.order[slice(*np.searchsorted(ascending, [units.start, units.stop]))]
            held = fitted = problem.predictor(path.coef[point], left_out)
            converged, each, number = True, self.unit[left_out] - units.start, units.stop - units.start
            if np.isfinite(fitted[0]):
                refitter, step = prepare(point)
                rows, counts, start = dense(refitter.problem.matrix[left_out]), np.tile(whole, (number, 1)), None
                counts[each, left_out] -= np.minimum(whole[left_out], 1) if by_individual else whole[left_out]
                if by_individual:
                    start = refitter.coef - np.nan_to_num(step.pull[left_out, None]) * (rows @ step.root @ step.root.T)
                fits = refitter.refit(counts, start)
                held = fitted + row_dots(rows, fits.coef[each] - refitter.coef)
                converged = bool((fits.converged[each] | np.isnan(held)).all())
            return replace(self.held_out(problem, point, left_out, held, fitted, number), converged=converged)

        batches = solver.batches(self.fits_per_lambda() - 1)
        return path, [partial(predict, point, units) for point in range(len(lambdas)) for units in batches]
