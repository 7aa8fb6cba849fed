"""The optimisation problem that every solver is handed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lridge.engine.arrays import Matrix, dense, gram
from lridge.engine.hessian import Eliminated, Elimination, Hessian
from lridge.engine.links import Link
from lridge.support.types import Array


@dataclass(frozen=True)
class RowOutcomes:
    """Individuals, by counts: a row-outcome is all the individuals of one row who share an outcome.

    A binary row is one row-outcome and a binomial row is at most two, however many trials it holds.
    Row-outcomes are in row order, a row's events first.
    """

    row: Array
    sign: Array
    count: Array

    @classmethod
    def of(cls, events: Array, failures: Array) -> Self:
        counts = np.column_stack([events, failures]).ravel()
        present = np.flatnonzero(counts)
        return cls(present >> 1, 1.0 - 2.0 * (present & 1), counts[present])


@dataclass(frozen=True)
class Problem:
    """Maximise ``sum(count * loglik) - lambda / 2 * sum(penalty * coef**2)``.

    Attributes
    ----------
    matrix : (row-outcomes, m)
        Columns of about unit size, the intercept among them.
    offset : (row-outcomes,) or None
    penalty : (m,)
        Zero for an unpenalised column. `lridge.engine.coordinates` brings any penalty to this diagonal form.
    """

    matrix: Matrix
    outcomes: RowOutcomes
    offset: Array | None
    penalty: Array
    link: Link
    elimination: Elimination | None = None  # where the matrix holds a penalised factor with many levels

    @property
    def width(self) -> int:
        return len(self.penalty)

    def predictor(self, coef: Array, rows: Array | slice | None = None) -> Array:
        """The linear predictor of each row-outcome; a row of them for each fit if `coef` is (fits, m)."""
        eta = coef @ (self.matrix if rows is None else self.matrix[rows]).T
        if self.offset is not None:
            eta += self.offset if rows is None else self.offset[rows]
        return eta

    def log_likelihood(self, eta: Array) -> float:
        return float(self.outcomes.count @ self.link.log_likelihood(eta, self.outcomes.sign))

    def information(self, eta: Array) -> Array:
        """The expected (Fisher) information, without the penalty."""
        return gram(self.matrix, self.outcomes.count * self.link.fisher_weight(eta))

    def hessian(self, weights: Array, ridge: Array) -> Hessian | Eliminated:
        """``X' diag(weights) X + diag(ridge)``."""
        if self.elimination is not None and ridge[self.elimination.levels].all():
            return self.elimination.factorise(weights, ridge)
        return Hessian(gram(self.matrix, weights) + np.diag(ridge))

    def curvature(self, eta: Array) -> Array:
        """Each individual's observed information about its linear predictor."""
        return self.link.derivatives(eta, self.outcomes.sign)[1]

    def unpenalised(self, lam: float) -> Array:
        """Which columns carry no penalty at this lambda."""
        return self.penalty * lam == 0

    def is_intercept(self, columns: Array) -> bool:
        """Whether `columns` picks out a column of ones, at the front, and nothing else."""
        return bool(columns[:1].sum() == columns.sum() == 1 and (dense(self.matrix[:, :1]) == 1).all())

    def with_counts(self, count: Array) -> "Problem":
        return replace(self, outcomes=replace(self.outcomes, count=np.asarray(count, dtype=float)))

    def among(self, count: Array) -> "Problem":
        """With these counts, and without the row-outcomes that then have none."""
        used = np.flatnonzero(count)
        outcomes = RowOutcomes(self.outcomes.row[used], self.outcomes.sign[used], count[used].astype(float))
        return self._on_rows(used, outcomes)

    def only(self, columns: Array) -> "Problem":
        return self.with_columns(self.matrix[:, np.flatnonzero(columns)], self.penalty[columns])

    def with_columns(self, matrix: Matrix, penalty: Array) -> "Problem":
        return Problem(matrix, self.outcomes, self.offset, penalty, self.link)

    def with_both_outcomes(self) -> "Problem":
        """The same rows with two row-outcomes each, events then non-events, for resampling the response."""
        first = np.flatnonzero(np.diff(self.outcomes.row, prepend=-1)).repeat(2)
        count = np.zeros(len(first))
        count[2 * self.outcomes.row + (self.outcomes.sign < 0)] = self.outcomes.count
        outcomes = RowOutcomes(self.outcomes.row[first], np.tile([1.0, -1.0], len(first) // 2), count)
        return self._on_rows(first, outcomes)

    def _on_rows(self, rows: Array, outcomes: RowOutcomes) -> "Problem":
        matrix, offset = self.matrix[rows], None if self.offset is None else self.offset[rows]
        elimination = self.elimination and Elimination(matrix, self.elimination.levels)
        return Problem(matrix, outcomes, offset, self.penalty, self.link, elimination)
