"""The reference grid, from which every effect, predicted table and dose is derived.

A grid is a set of rows, each with a share. A question sets some variables in every row, sends them through the
formula, and averages some function of the linear predictor. Only the columns that those variables affect are
computed again, so the work for one variable does not grow with the number of the others.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev
from scipy import sparse

from lridge.effects.predictors import AffectedColumns, Predictors, beside
from lridge.effects.variables import Category, Number
from lridge.engine.arrays import Matrix, chunks, dense, row_dots
from lridge.model.estimate import Estimate
from lridge.model.penalties import where_to_test
from lridge.support.errors import InferenceWarning, LRidgeError, listing, warn
from lridge.support.types import Array

BATCH = 500_000  # how many numbers to work on at once
MOST_CELLS = 50_000_000  # in the design of all combinations of the factors
MANY = 100  # with more rows than this, and more settings, the averages are interpolated

Scale = Callable[[Array], tuple[Array, Array]]  # from linear predictors to the values to average, and their slopes
CANNOT_TELL = "terms are aliased or a combination of levels has no data. Simplify the model, or use a lambda above 0."


@dataclass(frozen=True)
class Averages:
    """An average over a grid for each of k settings, with its gradient in the coefficients.

    The gradient is ``shared @ rows``, plus `own` in a few `columns`. Unless they are given, the rows are the grid's.
    """

    value: Array  # (..., k)
    shared: Array  # (k, rows)
    own: Matrix  # (k, columns)
    unknown: Array  # (k, any): the part of the average row that lies outside the span of the design's rows
    columns: Array
    rows: Array | None = None

    @property
    def is_estimable(self) -> Array:
        return np.abs(self.unknown).max(axis=1, initial=0) < 1e-7

    def from_first(self) -> "Averages":
        """Each of the others less the first."""
        first = np.zeros(len(self.value) - 1, dtype=int)
        parts = (part[1:] - part[first] for part in (self.value, self.shared, self.own, self.unknown))
        return Averages(*parts, self.columns, self.rows)  # type: ignore[call-arg,misc,arg-type]


class ReferenceGrid(ABC):
    def __init__(
        self, estimate: Estimate, predictors: Predictors, matrix: Matrix, offset: Array | float, shares: Array
    ) -> None:
        self.estimate, self.predictors = estimate, predictors
        self._matrix, self._offset, self._shares = matrix, offset, shares
        self._eta = matrix @ estimate.coef

    def average(self, settings: Mapping[str, Array], scale: Scale) -> Averages:
        """The average of `scale` with the variables set, in every row, to each of their k values in turn."""
        affected = AffectedColumns(self.predictors, settings)
        coef, before = self.estimate.coef[affected.columns], self._matrix[:, affected.columns]
        rest = self._eta - before @ coef + (0.0 if affected.has_offset else self._offset)
        # Rows that agree in the partners get the same new columns, so those are computed once for each pattern.
        partners = {name: self._values(name) for name in affected.inputs if name not in settings}
        pattern, first = _patterns(partners.values(), len(rest))

        def columns_at(which: slice) -> tuple[Matrix, Array]:
            """The new columns, and (settings, patterns) their part of the linear predictor."""
            k = len(range(count)[which])
            values = {name: column[which].repeat(len(first)) for name, column in settings.items()}
            values |= {name: np.tile(column[first], k) for name, column in partners.items()}
            after, offset = affected.compute(values, k * len(first))
            return after, (after @ coef + offset).reshape(k, -1)

        count = len(next(iter(settings.values()), [0]))
        if min(count, len(rest)) > MANY * len(first) and count * len(first) <= BATCH // 4:
            found = self._interpolate(affected, rest, pattern, *columns_at(slice(None)), scale)
            if found is not None:
                return found

        step = max(1, BATCH // max(len(rest), len(first) * (1 if sparse.issparse(before) else len(coef))))
        parts = []
        for start in range(0, count, step):
            after, change = columns_at(slice(start, start + step))
            value, slope = scale(rest + (change[:, pattern] if partners else change))
            slope = slope * self._shares
            removed = (sparse.csr_array(slope) if sparse.issparse(after) else slope) @ before
            own = _weighted_rows(_by_pattern(slope, pattern), after) - removed
            parts.append((value @ self._shares, slope @ self._basis, own, self._unknown(affected, pattern, after)))
        value, *others = zip(*parts, strict=True)
        shared, own, unknown = (sparse.vstack(x, "csr") if sparse.issparse(x[0]) else np.vstack(x) for x in others)
        return Averages(np.concatenate(value, axis=-1), shared, own, unknown, affected.columns)

    def _interpolate(
        self, affected: AffectedColumns, rest: Array, pattern: Array, after: Matrix, change: Array, scale: Scale
    ) -> Averages | None:
        """`average` in a time that is linear in the rows plus the settings, or None if that gains nothing.

        A setting only adds a constant to the predictor of each pattern's rows, and their sum is an analytic function
        of that constant. So its values at a few Chebyshev points give all the others, to about 1e-13.
        """
        middle, radius = (change.max() + change.min()) / 2, max(np.ptp(change) / 2, 0.5)
        if (count := int(16 + 20 * radius)) * change.shape[1] > len(change):
            return None
        points = chebyshev.chebpts1(count)
        to_series = np.linalg.inv(chebyshev.chebvander(points, count - 1))
        weights = chebyshev.chebvander((change - middle) / radius, count - 1) @ to_series  # (k, patterns, points)

        sums, slopes, rows = [], [], []
        for members in (pattern == number for number in range(change.shape[1])):
            matrix, shares = self._matrix[members], self._shares[members]
            for some in chunks(count, len(shares), least=1):
                value, slope = scale(rest[members] + middle + radius * points[some, None])
                sums.append(value @ shares)
                slopes.append(slope @ shares)
                rows.append((slope * shares) @ matrix)
        shared, unaffected = weights.reshape(len(change), -1), np.vstack(rows)
        unaffected[:, affected.columns] = 0
        value = np.concatenate(sums, axis=-1) @ shared.T
        if value.min() < 1e-7:  # so small a probability would lose its leading digits
            return None
        own = _weighted_rows((weights * np.concatenate(slopes).reshape(-1, count)).sum(axis=2), after)
        return Averages(value, shared, own, self._unknown(affected, pattern, after), affected.columns, unaffected)

    def _unknown(self, affected: AffectedColumns, pattern: Array, after: Matrix) -> Array:
        count = after.shape[0] // (pattern.max() + 1)
        span = None if self.estimate.is_biased else self.predictors.row_space  # a penalty has an answer for everything
        if span is None:
            return np.empty((count, 0))
        rows = np.tile(self._shares @ self._matrix, (count, 1))
        shares = np.tile(np.bincount(pattern, self._shares), (count, 1))
        rows[:, affected.columns] = dense(_weighted_rows(shares, after))
        return rows - rows @ span.T @ span

    def errors(self, averages: Sequence[Averages]) -> Array:
        """The delta-method standard errors of all these, in order. Taking many at once is far quicker."""
        variances = [np.empty(0)]
        for _, group in itertools.groupby(averages, lambda part: id(part.rows)):
            parts = list(group)
            shared, rows = np.vstack([part.shared for part in parts]), parts[0].rows
            cells = sparse.block_diag([part.own for part in parts], "coo")
            columns = np.concatenate([part.columns for part in parts])[cells.col]
            own = sparse.csr_array((cells.data, (cells.row, columns)), (len(shared), len(self.estimate.coef)))
            variances.append(self._variances(shared, own) if rows is None else self._of_few_rows(rows, shared, own))
        return np.sqrt(np.maximum(np.concatenate(variances), 0))

    def _of_few_rows(self, rows: Matrix, shared: Array, own: Matrix) -> Array:
        """The variances of ``shared @ rows + own``, which is never formed, as it would be dense."""
        covariance, (common, change) = self.estimate.covariance, map(self.estimate.to_working, (rows, own))
        cross = 2 * covariance.between(change, common) + shared @ covariance.between(common, common)
        return covariance.variances(change) + row_dots(shared, cross)

    @abstractmethod
    def _values(self, name: str) -> Array:
        """A variable's value in each row."""

    @property
    @abstractmethod
    def _basis(self) -> Matrix:
        """The rows, in the terms in which `_variances` takes the shared part of a gradient."""

    @abstractmethod
    def _variances(self, shared: Array, own: Matrix) -> Array: ...


class Individuals(ReferenceGrid):
    """The rows used, each with its share of the individuals."""

    def __init__(self, estimate: Estimate, predictors: Predictors) -> None:
        offset, individuals = estimate.design.rows.offset, estimate.design.outcome.individuals
        shares = individuals / individuals.sum()
        super().__init__(estimate, predictors, predictors.by_column, 0.0 if offset is None else offset, shares)

    def _values(self, name: str) -> Array:
        return self.predictors.observed(name)

    @cached_property
    def _basis(self) -> Matrix:
        # Training rows lie in the row space, so on wide data their working coordinates are few and say it all.
        return self.estimate.to_working(self.estimate.design.rows.matrix).matrix

    def _variances(self, shared: Array, own: Matrix) -> Array:
        working = self.estimate.to_working(own)
        return self.estimate.covariance.variances(replace(working, matrix=shared + dense(working.matrix)))


class Combinations(ReferenceGrid):
    """Rows made to order, from each variable's value in each of them."""

    def __init__(self, estimate: Estimate, predictors: Predictors, values: Mapping[str, Array], shares: Array) -> None:
        self._made, affected = values, AffectedColumns(predictors, predictors.names)
        columns, offset = affected.compute(values, len(shares))
        intercept = np.setdiff1d(np.arange(len(estimate.coef)), affected.columns)  # all that no variable affects
        matrix = beside(np.ones((len(shares), len(intercept))), columns)
        in_design_order = np.append(intercept, affected.columns).argsort()
        super().__init__(estimate, predictors, matrix[:, in_design_order], offset, shares)

    @classmethod
    def of_factors(
        cls, estimate: Estimate, predictors: Predictors, fixed: Mapping[str, Array], *, equal: bool
    ) -> "Combinations":
        """Genstat's PREDICT: numbers at their means, and every combination of the factors that are not `fixed`.

        A shrunk factor is at its average level.
        """
        others = [predictors[name] for name in predictors.names if name not in fixed]
        factors = [other for other in others if isinstance(other, Category) and not other.is_shrunk]
        rows = math.prod(factor.count for factor in factors)
        if rows * len(estimate.coef) > MOST_CELLS:
            raise LRidgeError(
                f"The other factors, {listing(factor.name for factor in factors)}, have too many combinations of "
                "levels to average over. Use others='observed', or hold some of them with at."
            )
        values = cross({factor.name: factor.tabulated for factor in factors})
        shares = np.full(rows, 1 / rows)
        for factor in () if equal else factors:
            shares *= factor.count * factor.shares[values[factor.name].astype(int)]
        held = {other.name: other.mean if isinstance(other, Number) else other.typical for other in others}
        held |= {name: column[0] for name, column in fixed.items()}
        return cls(estimate, predictors, {name: np.full(rows, x) for name, x in held.items()} | values, shares)

    def _values(self, name: str) -> Array:
        return self._made[name]

    @cached_property
    def _basis(self) -> Matrix:
        return np.eye(len(self._shares)) if len(self._shares) <= MANY else self._matrix

    def _variances(self, shared: Array, own: Matrix) -> Array:
        if len(self._shares) <= MANY:
            return self._of_few_rows(self._matrix, shared, own)
        return self.estimate.variances(shared + dense(own))


class Typical(Combinations):
    """One row, with each variable at its value in `at`, or else at its typical value."""

    def __init__(self, estimate: Estimate, predictors: Predictors, at: Mapping[str, Array]) -> None:
        self.held = {name: at[name][0] if name in at else predictors[name].typical for name in predictors.names}
        super().__init__(estimate, predictors, {name: np.array([x]) for name, x in self.held.items()}, np.ones(1))


def cross(values: Mapping[str, Array]) -> dict[str, Array]:
    """Every combination of the variables' values, the last varying fastest."""
    crossed, total, run = {}, math.prod(map(len, values.values())), 1
    for name, column in reversed(list(values.items())):
        crossed[name] = np.resize(column.repeat(run), total)
        run *= len(column)
    return {name: crossed[name] for name in values}


def _patterns(columns: Iterable[Array], rows: int) -> tuple[Array, Array]:
    """A number for each row that is the same where all the columns are, and a row of each number."""
    pattern = np.zeros(rows, dtype=int)
    for column in columns:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        pattern = pd.factorize(pattern * len(distinct) + codes)[0]
    example = np.empty(pattern.max() + 1, dtype=int)
    example[pattern] = np.arange(rows)
    return pattern, example


def _by_pattern(weights: Array, pattern: Array) -> Array:
    """(k, rows) summed to (k, patterns)."""
    if not pattern.any():
        return weights.sum(axis=1, keepdims=True)
    return np.array([np.bincount(pattern, row) for row in weights])


def _weighted_rows(weights: Array, matrix: Matrix) -> Matrix:
    """For each of k settings, the weighted sum of its rows of `matrix`, which has one for each pattern."""
    if weights.shape[1] == 1 and not sparse.issparse(matrix):
        return weights * matrix
    starts = np.arange(0, weights.size + 1, weights.shape[1])
    return sparse.csr_array((weights.ravel(), np.arange(weights.size), starts)) @ matrix


def warn_of_inestimable(is_estimable: Array) -> list[str]:
    """Say why some results are NaN, if any are, and return that as a table's note."""
    if is_estimable.all():
        return []
    note = f"{(~is_estimable).sum():,} of {len(is_estimable):,} results cannot be estimated, because {CANNOT_TELL}"
    warn(note, InferenceWarning)
    return [note]


def bias_notes(estimate: Estimate) -> list[str]:
    if not estimate.is_biased:
        return []
    return [f"Shrinkage biases these estimates. {where_to_test(estimate.design)}"]
