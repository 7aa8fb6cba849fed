"""Ways of holding individuals out: what they share, k-fold cross-validation, and independent data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from lridge.design.encoding import Rows
from lridge.design.likelihood import Likelihood
from lridge.design.response import Outcome
from lridge.engine.arrays import Matrix, chunks
from lridge.engine.batch import Fits
from lridge.engine.coordinates import Coordinates
from lridge.engine.newton import null_intercepts
from lridge.engine.path import solve_path, whole_path
from lridge.engine.predictions import Predictions
from lridge.engine.problem import Problem
from lridge.support.errors import counted
from lridge.support.progress import Advance
from lridge.support.types import Array


@dataclass(frozen=True, kw_only=True)
class PathPredictions(Predictions):
    """What one job predicts for some held-out individuals. Its `eta` has a row for each of some lambdas."""

    points: slice  # which lambdas
    split: int = 0  # which training set
    fitted: Array | None = None  # under leave-one-out, the same individuals' predictors in the whole fit
    converged: bool = True
    fits: int = 0  # the work that it took, for the progress bar


Job = Callable[[], PathPredictions]


class Scheme(ABC):
    name: str
    details: str = ""  # such as the seed
    is_random: bool = False  # whether folds were drawn at random
    folds: int = 1  # above 1, the standard errors come from the spread of the folds and not of the individuals
    repeats: float = 1
    leaves_one_out: bool = False

    def pieces(self, individuals: float) -> float:
        """How many independent parts the errors are a mean of."""
        return individuals

    @property
    def description(self) -> str:
        return f"{self.name} ({self.details})" if self.details else self.name

    def for_likelihood(self, likelihood: Likelihood) -> "Scheme":
        """The same scheme, for a likelihood of the same rows whose penalty has been learnt."""
        return self

    @abstractmethod
    def fits_per_lambda(self) -> int: ...

    @abstractmethod
    def plan(self, problem: Problem, lambdas: Array, advance: Advance) -> tuple[Fits, Sequence[Job]]:
        """Return the (lambdas, m) path of the whole data, and independent jobs that predict the held-out."""

    @abstractmethod
    def null_predictions(self, problem: Problem) -> Predictions:
        """The same individuals in the same order, as each training set's intercept-and-offset model predicts them."""

    def event_rates(self, problem: Problem) -> Predictions:
        """Likewise with an intercept alone."""
        return self.null_predictions(replace(problem, offset=None))


class KFold(Scheme):
    """`counts` holds the whole data and then each training set, and `held` each test set, all by row-outcomes.

    `repeats` is how often an individual is tested. `is_random` says that the folds were drawn at random.
    """

    def __init__(self, counts: Array, held: Array, name: str, details: str, repeats: float, *, is_random: bool) -> None:
        self.counts, self.held, self.folds = counts, held, len(held)
        self.name, self.details, self.repeats, self.is_random = name, details, repeats, is_random

    @classmethod
    def of_folds(cls, assignments: Sequence[Array], details: str = "", *, is_random: bool = True) -> Self:
        """Each assignment is a (folds, row-outcomes) partition of the same individuals."""
        first, held, repeats = assignments[0], np.vstack(assignments), len(assignments)
        whole = first.sum(axis=0, dtype=first.dtype)
        name = f"{len(first)}-fold cross-validation" + (f", repeated {repeats} times" if repeats > 1 else "")
        return cls(np.vstack([whole, whole - held]), held, name, details, repeats, is_random=is_random)

    @classmethod
    def of_splits(cls, training: Array, held: Array, whole: Array) -> Self:
        tested = held.sum(axis=0, dtype=float)
        if (tested == whole).all() and (training == whole - held).all():
            return cls.of_folds([held], "given folds", is_random=False)
        name = f"cross-validation on {counted(len(held), 'given split')}"
        counts = np.vstack([whole.astype(training.dtype), training])
        return cls(counts, held, name, "", tested.sum() / whole[tested > 0].sum(), is_random=False)

    @property
    def is_partition(self) -> bool:
        return self.repeats == 1 and bool((self.counts[1:] == self.counts[0] - self.held).all()) and self.tests_all

    @property
    def tests_all(self) -> bool:
        return bool((self.held.any(axis=0) == (self.counts[0] > 0)).all())

    def pieces(self, individuals: float) -> float:
        # Repeats steady the errors, but are no more evidence.
        return max(self.folds / self.repeats, 2) if self.folds > 1 else individuals

    def fits_per_lambda(self) -> int:
        return self.folds + 1

    def plan(self, problem: Problem, lambdas: Array, advance: Advance) -> tuple[Fits, Sequence[Job]]:
        return self.predictions(problem, solve_path(problem, self.counts, lambdas, advance))

    def predictions(self, problem: Problem, fits: Fits) -> tuple[Fits, Sequence[Job]]:
        """What `plan` returns, given the (lambdas, sets, m) fits of `counts`."""

        def predict(fold: int, outcomes: Array) -> PathPredictions:
            coef = fits.coef[:, fold + 1]
            converged = bool((fits.converged[:, fold + 1] | np.isnan(coef[:, 0])).all())
            sign, count = problem.outcomes.sign[outcomes], self.held[fold, outcomes] / float(self.repeats)
            eta = problem.predictor(coef, outcomes)
            return PathPredictions(problem.link, eta, sign, count, points=slice(None), split=fold, converged=converged)

        jobs = [
            partial(predict, fold, outcomes[rows])
            for fold, outcomes in enumerate(map(np.flatnonzero, self.held))
            for rows in chunks(len(outcomes), len(fits.coef))
        ]
        return Fits(fits.coef[:, 0].copy(), fits.converged[:, 0].copy()), jobs

    def null_predictions(self, problem: Problem) -> Predictions:
        fold, outcome_at = np.nonzero(self.held)
        eta = null_intercepts(problem, self.counts[1:])[fold]
        if problem.offset is not None:
            eta += problem.offset[outcome_at]
        count = self.held[fold, outcome_at] / float(self.repeats)
        return Predictions(problem.link, eta, problem.outcomes.sign[outcome_at], count, fold=fold)

    def constant_in_training(self, matrix: Matrix, row: Array) -> Array:
        """Which standardised columns do not vary in some training set. `row` gives each row-outcome's row."""
        training = self.counts[1:]
        sums, squares = np.zeros((2, self.folds, matrix.shape[1]))
        for outcomes in chunks(len(row), self.folds):
            part, present = matrix[row[outcomes]], (training[:, outcomes] > 0) * 1.0
            sums += present @ part
            squares += present @ (part * part)
        size = np.count_nonzero(training, axis=1)[:, None]
        return (squares - sums**2 / size <= 1e-12 * squares).any(axis=0)


class IndependentData(Scheme):
    def __init__(self, rows: Rows, outcome: Outcome, coordinates: Coordinates) -> None:
        self.rows, self.outcome, self.coordinates = rows, outcome, coordinates
        self.outcomes = outcome.row_outcomes
        self.name, self.details = "validation data", f"{len(rows.positions):,} rows"

    def for_likelihood(self, likelihood: Likelihood) -> "IndependentData":
        return IndependentData(self.rows, self.outcome, likelihood.coordinates)

    def fits_per_lambda(self) -> int:
        return 1

    def plan(self, problem: Problem, lambdas: Array, advance: Advance) -> tuple[Fits, Sequence[Job]]:
        path = whole_path(problem, lambdas, advance)

        def predict(points: slice) -> PathPredictions:
            eta = self.rows.predictor(self.coordinates.expand(path.coef[points]))[:, self.outcomes.row]
            return PathPredictions(problem.link, eta, self.outcomes.sign, self.outcomes.count, points=points)

        return path, [partial(predict, points) for points in chunks(len(lambdas), len(self.outcomes.row), least=1)]

    def null_predictions(self, problem: Problem) -> Predictions:
        offset = np.zeros(len(self.rows.positions)) if self.rows.offset is None else self.rows.offset
        eta = null_intercepts(problem, problem.outcomes.count[None]) + offset[self.outcomes.row]
        return Predictions(problem.link, eta, self.outcomes.sign, self.outcomes.count)
