"""The reference grid, from which every effect, predicted table and dose is derived.

A grid is a set of rows, each with a share. A question sets some variables in every row, sends them through the
formula, and averages some function of the linear predictor. Only the columns that those variables touch are
computed again, so the work for one variable does not grow with the number of the others.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.effects.affected import AffectedColumns
from lridge.effects.estimable import row_basis
from lridge.effects.kinds import Category, Number
from lridge.effects.predictors import Predictors
from lridge.engine.arrays import Matrix, dense
from lridge.model.estimate import Estimate
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array

BATCH = 500_000  # how many numbers to work on at once
MOST_CELLS = 50_000_000  # in the design of all combinations of the factors

Scale = Callable[[Array], tuple[Array, Array]]  # from linear predictors to the values to average, and their slopes


@dataclass(frozen=True)
class Averages:
    """An average over a grid for each of k settings, with its gradient in the coefficients.

    The gradient has two parts: a combination of the grid's rows as they stand, and a change in a few columns.
    """

    value: Array  # (..., k)
    shared: Array  # (k, the width of the grid's basis)
    own: Array  # (k, columns)
    unknown: Array  # (k, any): the part of the average row that lies outside the span of the design's rows
    columns: Array

    @property
    def is_estimable(self) -> Array:
        return np.abs(self.unknown).max(axis=1, initial=0) < 1e-7

    def from_first(self) -> "Averages":
        """Each of the others less the first."""
        value, shared, own, unknown = (part[1:] - part[0] for part in (self.value, self.shared, self.own, self.unknown))
        return Averages(value, shared, own, unknown, self.columns)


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
        partners = {name: self._values(name) for name in affected.partners}
        pattern, first = _patterns(partners.values(), len(rest))
        count = len(next(iter(settings.values()), [0]))
        width = 1 if sparse.issparse(before) else len(coef)
        step = max(1, BATCH // max(len(rest), len(first) * width))
        parts = []
        for start in range(0, count, step):
            k = min(step, count - start)
            values = {name: column[start : start + k].repeat(len(first)) for name, column in settings.items()}
            values |= {name: np.tile(column[first], k) for name, column in partners.items()}
            after, offset = affected.compute(values, k * len(first))
            change = (after @ coef + offset).reshape(k, -1)
            value, slope = scale(rest + (change[:, pattern] if partners else change))
            slope = slope * self._shares
            own = _weighted_rows(slope, pattern, after) - slope @ before
            parts.append((value @ self._shares, slope @ self._basis, own, self._unknown(affected, pattern, after, k)))
        value, *others = zip(*parts, strict=True)
        shared, own, unknown = map(np.vstack, others)
        return Averages(np.concatenate(value, axis=-1), shared, own, unknown, affected.columns)

    def _unknown(self, affected: AffectedColumns, pattern: Array, after: Matrix, k: int) -> Array:
        if self._span is None:
            return np.empty((k, 0))
        rows = np.tile(self._shares @ self._matrix, (k, 1))
        rows[:, affected.columns] = _weighted_rows(np.tile(self._shares, (k, 1)), pattern, after)
        return rows - rows @ self._span.T @ self._span

    @cached_property
    def _span(self) -> Array | None:
        """That of the design's rows, if it limits what can be estimated: a penalty has an answer for everything."""
        return None if self.estimate.is_biased else row_basis(self.estimate.design.rows.matrix)

    def errors(self, averages: Sequence[Averages]) -> Array:
        """The delta-method standard errors of all these, in order."""
        cells = np.concatenate([part.own.ravel() for part in averages])
        columns = np.concatenate([np.tile(part.columns, len(part.own)) for part in averages])
        ends = np.cumsum([0, *(len(part.columns) for part in averages for _ in part.own)])
        own = sparse.csr_array((cells, columns, ends), shape=(len(ends) - 1, len(self.estimate.coef)))
        return np.sqrt(np.maximum(self._variances(np.vstack([part.shared for part in averages]), own), 0))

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
        return self.estimate.pull(self.estimate.design.rows.matrix).working

    def _variances(self, shared: Array, own: Matrix) -> Array:
        pulled = self.estimate.pull(own)
        return self.estimate.covariance.variances(replace(pulled, working=shared + dense(pulled.working)))


class Combinations(ReferenceGrid):
    """Rows made to order, from each variable's value in each of them."""

    def __init__(self, estimate: Estimate, predictors: Predictors, values: Mapping[str, Array], shares: Array) -> None:
        self._made, affected = values, AffectedColumns(predictors, predictors.names)
        columns, offset = affected.compute(values, len(shares))
        matrix = np.ones((len(shares), len(estimate.coef)))  # the intercept is all that no variable touches
        matrix[:, affected.columns] = dense(columns)
        super().__init__(estimate, predictors, matrix, offset, shares)

    @classmethod
    def of_factors(
        cls, estimate: Estimate, predictors: Predictors, fixed: Mapping[str, Array], *, equal: bool
    ) -> "Combinations":
        """Genstat's PREDICT: numbers at their means, and every combination of the factors that are not `fixed`."""
        others = [predictors[name] for name in predictors.names if name not in fixed]
        factors = [predictor for predictor in others if isinstance(predictor, Category)]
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
        held = {number.name: number.mean for number in others if isinstance(number, Number)}
        held |= {name: column[0] for name, column in fixed.items()}
        return cls(estimate, predictors, values | {name: np.full(rows, x) for name, x in held.items()}, shares)

    def _values(self, name: str) -> Array:
        return self._made[name]

    @cached_property
    def _basis(self) -> Matrix:
        return self._matrix

    def _variances(self, shared: Array, own: Matrix) -> Array:
        return self.estimate.variances(shared + dense(own))


class Typical(Combinations):
    """One row, with each variable at its value in `at`, or else at its median or commonest level."""

    def __init__(self, estimate: Estimate, predictors: Predictors, at: Mapping[str, Array]) -> None:
        self.held = {name: at[name][0] if name in at else predictors[name].typical for name in predictors.names}
        super().__init__(estimate, predictors, {name: np.array([x]) for name, x in self.held.items()}, np.ones(1))

    @cached_property
    def _basis(self) -> Matrix:
        return np.ones((1, 1))

    def _variances(self, shared: Array, own: Matrix) -> Array:
        covariance, times = self.estimate.covariance, shared[:, 0]
        row, change = self.estimate.pull(self._matrix), self.estimate.pull(own)
        between = covariance.between(change, row)[:, 0]
        return covariance.variances(change) + 2 * times * between + times**2 * covariance.variances(row)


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


def _weighted_rows(weights: Array, pattern: Array, matrix: Matrix) -> Array:
    """For each of k settings, the sum over the grid's rows of weight times that row's pattern's row of `matrix`."""
    k, size = len(weights), matrix.shape[0]
    if size == k:
        return weights.sum(axis=1, keepdims=True) * dense(matrix)
    totals = np.concatenate([np.bincount(pattern, row) for row in weights])
    return dense(sparse.csr_array((totals, np.arange(size), np.arange(0, size + 1, size // k)), (k, size)) @ matrix)
