"""One variable's encoding: learnt from the training rows, then replayed on any rows."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
import scipy  # it loads interpolate, which is slow to import, on first use
from scipy import sparse

from lridge.data.columns import categorise, check_factor, level_label, plain
from lridge.data.table import Table, as_numbers
from lridge.engine.arrays import Matrix
from lridge.formula.expression import Expression, Variable, columns_of, function_of, located
from lridge.formula.factors import as_numeric
from lridge.formula.facts import refuse_log_of_zero
from lridge.formula.penalised import is_penalised
from lridge.formula.vectors import (
    Labels,
    UnknownValue,
    Value,
    as_list,
    codes_among,
    numbers,
    positions,
    read_column,
    unwrapped,
    with_fill,
)
from lridge.support.errors import LRidgeError, show
from lridge.support.types import Array, Label

# (rows, k) numbers or truth values; text or a Categorical; a declared factor
Values: TypeAlias = Array | pd.Series | Labels
OwnPenalty: TypeAlias = Literal["smooth", "levels"]
CUT_HINT = " Its breaks leave that value out; include.lowest=TRUE takes in an outer break."


@dataclass(frozen=True)
class Piece:
    """A variable's columns in a term, by their non-zero cells: row i has `value[i, j]` in column `column[i, j]`."""

    value: Array
    column: Array
    width: int

    def times(self, other: "Piece") -> "Piece":
        """The interaction's columns, this piece's varying fastest as in R."""
        rows = len(self.value)
        value = other.value[:, :, None] * self.value[:, None, :]
        column = other.column[:, :, None] * self.width + self.column[:, None, :]
        cells = self.value.shape[1] * other.value.shape[1]
        return Piece(value.reshape(rows, cells), column.reshape(rows, cells), self.width * other.width)

    def as_sparse(self) -> Matrix:
        rows, cells = self.value.shape
        parts = self.value.ravel(), self.column.ravel(), np.arange(rows + 1) * cells
        return sparse.csr_array(parts, shape=(rows, self.width), copy=True)

    @classmethod
    def of(cls, values: Array) -> "Piece":
        return cls(values, np.broadcast_to(np.arange(values.shape[1]), values.shape), values.shape[1])


@dataclass(frozen=True)
class Encoder(ABC):
    """How one variable becomes columns. `full` says that every level of a factor is to have one."""

    variable: Variable
    penalty: ClassVar[OwnPenalty | None] = None  # its own kind of penalty, if the ridge does not suit it
    ridge_columns: ClassVar[int] = 0  # how many leading columns belong to the ridge all the same

    @abstractmethod
    def labels(self, full: bool) -> list[str]:
        """The names of its columns."""

    @abstractmethod
    def cells(self, full: bool) -> int:
        """How many of them can be non-zero in one row."""

    @abstractmethod
    def read(self, values: Values, table: Table, rows: Array) -> Array:
        """Check the variable's values in some rows, and put them in the form that `piece` takes."""

    @abstractmethod
    def piece(self, values: Array, full: bool) -> Piece:
        """Its columns."""


@dataclass(frozen=True)
class Numeric(Encoder):
    width: int

    def labels(self, full: bool) -> list[str]:
        return [str(self.variable)] if self.width == 1 else [f"{self.variable}[{k + 1}]" for k in range(self.width)]

    def cells(self, full: bool) -> int:
        return self.width

    def read(self, values: Values, table: Table, rows: Array) -> Array:
        if isinstance(values, pd.Series):
            values = as_numbers(values, f"Column {show(str(self.variable))}")[:, None]
        if isinstance(values, Labels) or values.shape[1] != self.width:
            raise LRidgeError(f"{self.variable} gives other columns than it did for the training data. Check it.")
        if not np.isfinite(values).all():
            refuse_log_of_zero(self.variable, table, rows)
            require_finite(values, [str(self.variable)] * self.width, table, rows)
        return values.astype(float, copy=False)

    def piece(self, values: Array, full: bool) -> Piece:
        return Piece.of(values)


@dataclass(frozen=True)
class Factor(Encoder):
    levels: list[Any]
    seen: Array  # for each level, whether the training data had it
    reference: int
    contrasts: pd.DataFrame | None = None  # None for treatment contrasts

    def labels(self, full: bool) -> list[str]:
        levels = list(map(level_label, self.levels))
        if self.is_full(full):
            return [f"{self.variable}[{level}]" for level in levels]
        if self.contrasts is not None:
            return [f"{self.variable}[{name}]" for name in self.contrasts.columns]
        return [f"{self.variable}[T.{level}]" for k, level in enumerate(levels) if k != self.reference]

    def cells(self, full: bool) -> int:
        return 1 if self.is_full(full) or self.contrasts is None else self.contrasts.shape[1]

    def read(self, values: Values, table: Table, rows: Array) -> Array:
        """Each row's level, by number."""
        try:
            codes = self._codes(as_series(values).array)
            if (codes == -1).any():
                hint = CUT_HINT if function_of(self.variable) == "cut" else ""
                raise UnknownValue("has no value in row {row} of the {role}." + hint, codes == -1)
        except UnknownValue as error:
            raise located(error, str(self.variable), table, rows) from None
        return codes

    def _codes(self, values: Value) -> Array:
        """-1 is a missing value."""
        seen = np.flatnonzero(self.seen)
        return np.append(seen, -1)[codes_among(values, [self.levels[k] for k in seen])]

    def piece(self, codes: Array, full: bool) -> Piece:
        codes = codes[:, None]
        if self.is_full(full):
            return Piece(np.ones(codes.shape), codes, len(self.levels))
        if self.contrasts is not None:
            return Piece.of(self.contrasts.to_numpy(dtype=float)[codes[:, 0]])
        column = np.maximum(codes - (codes >= self.reference), 0)
        return Piece((codes != self.reference) * 1.0, column, len(self.levels) - 1)

    def is_full(self, full: bool) -> bool:
        return full or len(self.levels) == 1  # a lone level shows as a constant column rather than vanishing


@dataclass(frozen=True)
class Smooth(Encoder):
    """``s(x)``: x itself, which the ridge penalises, then curves with a penalty of their own. All are level
    beyond the outer knots."""

    knots: Array
    values: Array  # (knots, curves): a natural cubic spline is fixed by its values at the knots
    penalty = "smooth"
    ridge_columns = 1

    @classmethod
    def learn(cls, variable: Expression, x: Array, individuals: Array, k: int) -> Self:
        distinct, which = np.unique(x, return_inverse=True)
        if len(distinct) < k:
            fewer = f"Give k={len(distinct)}, or use" if len(distinct) > 2 else "Use"
            raise LRidgeError(
                f"{variable} needs a distinct value for each of its {k} knots, but the rows used have only "
                f"{len(distinct)}. {fewer} the variable as it is, or as a factor."
            )
        knots = np.interp(np.linspace(0, len(distinct) - 1, k), np.arange(len(distinct)), distinct)
        return cls(variable, knots, smooth_basis(distinct, np.bincount(which, individuals), knots))

    def labels(self, full: bool) -> list[str]:
        return [f"{self.variable}[{name}]" for name in ("linear", *range(1, len(self.knots) - 1))]

    def cells(self, full: bool) -> int:
        return len(self.knots) - 1

    def read(self, values: Values, table: Table, rows: Array) -> Array:
        return Numeric(self.variable, 1).read(values, table, rows)[:, 0]

    def piece(self, x: Array, full: bool) -> Piece:
        x = np.clip(x, self.knots[0], self.knots[-1])
        return Piece.of(np.column_stack([x, self._curves(x)]))

    @cached_property
    def _curves(self) -> "scipy.interpolate.CubicSpline":
        return scipy.interpolate.CubicSpline(self.knots, self.values, bc_type="natural")


@dataclass(frozen=True)
class ShrunkFactor(Factor):
    """``(1 | g)``: an indicator for every level that training saw. Any other level has none, and so is average."""

    penalty = "levels"

    @classmethod
    def learn(cls, variable: Expression, values: Values) -> Self:
        found = categorise(as_series(values)).remove_unused_categories()
        levels = as_list(found.categories)
        if len(levels) < 2:
            raise LRidgeError(f"{variable} needs two or more levels, but the rows used have one. Leave the term out.")
        return cls(variable, levels, np.ones(len(levels), dtype=bool), 0)

    def _codes(self, values: Value) -> Array:
        return positions(values, self.levels)

    def piece(self, codes: Array, full: bool) -> Piece:
        return Piece((codes >= 0)[:, None] * 1.0, np.maximum(codes, 0)[:, None], len(self.levels))

    def is_full(self, full: bool) -> bool:
        return True


def evaluate(
    variable: Variable,
    table: Table,
    rows: Array,
    fills: Mapping[str, Label] | None = None,
    *,
    learning: bool = False,
    quiet: bool = False,
) -> Values:
    """A variable in some rows. `fills` are for a bare column, as an expression holds its own."""
    if isinstance(variable, str):
        values = table.column(variable).iloc[rows]
        if fills and values.hasnans:
            values = _filled(values, fills[variable])
        return values.to_numpy()[:, None] if values.dtype.kind == "f" else values
    result = variable.evaluate(table, rows, learning=learning, quiet=quiet)
    try:
        return _as_values(result, str(variable), len(rows))
    except LRidgeError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise LRidgeError(
            f"{show(str(variable))} must give a number or a label for each of the {len(rows):,} rows used, "
            f"but gives {show(result)}. Compute it from the columns of the data."
        ) from None


def _filled(values: pd.Series, fill: Label) -> pd.Series:
    if values.dtype.kind == "f" and isinstance(fill, float):
        return values.fillna(fill)
    if isinstance(values.dtype, pd.CategoricalDtype) and fill in values.cat.categories:
        return values.fillna(fill)
    return values.astype(object).where(values.notna(), fill)


def typed_column(table: Table, name: str, rows: Array, fill: Label = None) -> pd.Series:
    """A copy of some rows of a column, as an expression sees them."""
    values = read_column(table, name, rows)
    return pd.Series(values if fill is None else with_fill(values, fill), dtype=values.dtype, copy=True)


def _as_values(result: Any, label: str, rows: int) -> Values:
    result = unwrapped(result)
    if isinstance(result, Labels):
        if len(result.values) != rows:
            raise ValueError
        return result
    if hasattr(result, "dtype") and result.dtype.kind == "m":
        result = as_numeric(result)  # a duration, in days
    if np.ndim(result) == 1 and len(result) == rows:
        if hasattr(result, "dtype") and result.dtype in (np.float64, np.bool_):
            return np.asarray(result)[:, None]
        result = plain(pd.Series(result), label)
        return result.to_numpy()[:, None] if result.dtype.kind == "f" else result
    found = np.asarray(result)
    if found.dtype.kind not in "fiub" or not (
        found.ndim == 0 or (found.ndim == 2 and len(found) == rows and found.size)
    ):
        raise ValueError
    return numbers(found) if found.ndim else np.full((rows, 1), float(found))


def has_no_value(values: Values) -> Array:
    return np.isnan(values.sum(axis=1)) if isinstance(values, np.ndarray) else as_series(values).isna().to_numpy()


def learn(
    variable: Variable, values: Values, table: Table, rows: Array, individuals: Array, *, from_dot: bool
) -> Encoder:
    """The encoder that suits a variable's values in the training rows."""
    if is_penalised(variable):
        if variable.function == "s" and isinstance(values, np.ndarray):
            x = Numeric(variable, 1).read(values, table, rows)[:, 0]
            return Smooth.learn(variable, x, individuals, variable.learnt["k"])
        if variable.function == "s" and isinstance(values, pd.Series):
            check_factor(values, columns_of(variable)[0], individuals.sum(), from_dot=from_dot)
        return ShrunkFactor.learn(variable, values)
    if isinstance(values, np.ndarray):
        return Numeric(variable, values.shape[1])
    if not isinstance(values, Labels):
        check_factor(values, str(variable), individuals.sum(), from_dot=from_dot)
        values = Labels(categorise(values))
    levels, codes = as_list(values.values.categories), values.values.codes
    seen = np.bincount(codes[codes >= 0], minlength=len(levels)) > 0
    reference = int(seen.argmax()) if len(seen) else 0
    if values.reference is not None:
        reference = list(map(level_label, levels)).index(level_label(values.reference))
    return Factor(variable, levels, seen, reference, values.contrasts)


def require_finite(values: Array, labels: Sequence[str], table: Table, rows: Array) -> None:
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise LRidgeError(
            f"{labels[column]} is {values[row, column]} in row {table.row_label(rows[row])} of the {table.role}"
            f" and every value must be finite. Correct or drop the row, or change the term."
        )


def as_series(values: Values) -> pd.Series:
    if isinstance(values, np.ndarray):
        return pd.Series(values[:, 0], dtype=float)
    return pd.Series(values.values) if isinstance(values, Labels) else values


def smooth_basis(x: Array, individuals: Array, knots: Array) -> Array:
    """The values at the knots, (k, k - 2), of the curves that a smooth adds to a straight line.

    Over the individuals the curves are orthogonal to 1, to x and to each other, and their variances add up to 1.
    The integral of the squared second derivative of ``curves @ b`` is proportional to ``b @ b``.
    """
    # Green and Silverman (1994), section 2.1: the values v at the knots and the second derivatives g at the inner
    # ones are tied by Q'v = Rg, and the integral is g'Rg. Q' is `differences`, and R is `gram`.
    width = np.diff(knots)
    differences = np.diff(np.diff(np.eye(len(knots)), axis=0) / width[:, None], axis=0)
    beside = np.diag(width[1:-1] / 6, 1)
    gram = np.diag((width[:-1] + width[1:]) / 3) + beside + beside.T
    values = np.zeros((len(knots), len(knots) - 2))
    values[1:-1] = np.linalg.solve(differences[:, 1:-1], np.linalg.cholesky(gram))

    curves, share = scipy.interpolate.CubicSpline(knots, values, bc_type="natural")(x), individuals / individuals.sum()
    centred, means = x - share @ x, share @ curves
    slopes = (share * centred) @ curves / (share @ centred**2)
    curves -= means + centred[:, None] * slopes
    values -= means + (knots - share @ x)[:, None] * slopes

    variances, rotation = np.linalg.eigh(curves.T * individuals @ curves / (individuals.sum() - 1))
    values = values @ rotation[:, ::-1] / np.sqrt(variances.sum())
    return values * np.where(values[-1] < 0, -1, 1)
