"""The terms of a design, each of which makes its own columns, and the matrix that holds them."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.data.table import Table
from lridge.design.variables import Encoder, Factor, OwnPenalty, Piece, require_finite
from lridge.engine.arrays import Matrix
from lridge.formula.expression import Term, Variable
from lridge.formula.penalised import unpenalised
from lridge.formula.terms import term_label
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.memory import require_memory
from lridge.support.types import Array, Label

INTERCEPT = "Intercept"
MANY_LEVELS = 200  # a shrunk factor with more is stored sparse, however few the rows
Run = tuple[str, ...]  # neighbouring main effects that are plain numeric columns
Factors = list[tuple[Encoder, bool]]  # the variables of a product, each with whether every level has a column


@dataclass(frozen=True, eq=False)
class PlainColumns:
    """Numeric columns that are main effects as they stand. They are copied as one block, however many they are."""

    plain_columns: Run
    factors: ClassVar[Factors] = []
    penalty = None
    levels = 0

    @property
    def label(self) -> str:
        return self.labels[0] if self.width == 1 else f"{self.labels[0]} + ... + {self.labels[-1]}"

    @property
    def labels(self) -> list[str]:
        return list(self.plain_columns)

    @property
    def width(self) -> int:
        return len(self.plain_columns)

    cells = width

    def terms(self, columns: range) -> list[tuple[Term, range]]:
        return [((name,), columns[at : at + 1]) for at, name in enumerate(self.plain_columns)]

    def own_columns(self, columns: range) -> range:
        return columns[:0]

    def piece(self, table: Table, rows: Array, values: Mapping[Variable, Array], fills: Mapping[str, Label]) -> Piece:
        names = self.plain_columns
        block = table.numbers(names) if len(rows) == len(table) else table.numbers(names)[rows]
        least, most, lacks = table.extremes(names)
        if fills and lacks.any():
            block = np.where(np.isnan(block), np.array([fills[name] for name in names]), block)
        if not np.isfinite([least, most]).all():  # the extremes are known already, which saves a pass over the block
            require_finite(block, names, table, rows)
        return Piece.of(block)


@dataclass(frozen=True, eq=False)
class CodedTerm:
    """A factor, a computed variable, or an interaction: the product of its variables' columns."""

    factors: Factors
    plain_columns: ClassVar[Run] = ()

    @property
    def term(self) -> Term:
        return tuple(encoder.variable for encoder, _ in self.factors)

    @property
    def main_effect(self) -> Encoder | None:
        """Its one encoder, unless it is an interaction."""
        return self.factors[0][0] if len(self.factors) == 1 else None

    @property
    def penalty(self) -> OwnPenalty | None:
        """Its own kind of penalty, if the ridge does not suit it."""
        return self.main_effect.penalty if self.main_effect else None

    @property
    def levels(self) -> int:
        """How many levels it has, if it is the main effect of a factor; else 0."""
        return len(self.main_effect.levels) if isinstance(self.main_effect, Factor) else 0

    @property
    def label(self) -> str:
        return term_label(self.term)

    @property
    def labels(self) -> list[str]:
        """The names of its columns."""
        products = itertools.product(*(encoder.labels(full) for encoder, full in reversed(self.factors)))
        return [":".join(reversed(parts)) for parts in products]

    @cached_property
    def width(self) -> int:
        return math.prod(len(encoder.labels(full)) for encoder, full in self.factors)

    @property
    def cells(self) -> int:
        """How many of its columns can be non-zero in one row."""
        return math.prod(encoder.cells(full) for encoder, full in self.factors)

    def terms(self, columns: range) -> list[tuple[Term, range]]:
        """The formula's terms that it stands for, each with its share of these columns."""
        return [(self.term, columns)]

    def own_columns(self, columns: range) -> range:
        """Those of its columns that have its own penalty. They are not standardised."""
        return columns[self.factors[0][0].ridge_columns :] if self.penalty else columns[:0]

    def piece(self, table: Table, rows: Array, values: Mapping[Variable, Array], fills: Mapping[str, Label]) -> Piece:
        """Its columns in the data's units. `values` holds what each encoder has read from these rows."""
        pieces = [encoder.piece(values[encoder.variable], full) for encoder, full in self.factors]
        with np.errstate(over="ignore", invalid="ignore"):
            product = reduce(Piece.times, pieces)
        require_finite(product.value, [self.label] * product.value.shape[1], table, rows)
        return product


DesignTerm: TypeAlias = PlainColumns | CodedTerm  # both answer the same questions, so no caller need tell them apart


@dataclass(frozen=True)
class Layout:
    intercept: bool
    terms: Sequence[DesignTerm]
    is_sparse: bool

    @cached_property
    def labels(self) -> list[str]:
        """The name of each column."""
        return ([INTERCEPT] if self.intercept else []) + [label for term in self.terms for label in term.labels]

    @cached_property
    def index(self) -> pd.Index:
        """The labels again, made into an index once, as that is slow for a wide design."""
        return pd.Index(self.labels)

    @cached_property
    def placed(self) -> list[tuple[DesignTerm, range]]:
        """Each term with the positions of its columns."""
        ends = itertools.accumulate((term.width for term in self.terms), initial=int(self.intercept))
        return [(term, range(*span)) for term, span in zip(self.terms, itertools.pairwise(ends), strict=True)]

    @cached_property
    def formula_terms(self) -> list[tuple[Term, range]]:
        """Each term of the formula with the positions of its columns."""
        return [part for term, columns in self.placed for part in term.terms(columns)]

    @cached_property
    def has_own_penalty(self) -> Array:
        """For each column, whether it is a curve of a smooth or a level of a shrunk factor."""
        found = np.zeros(len(self.labels), dtype=bool)
        for term, columns in self.placed:
            found[term.own_columns(columns)] = True
        return found

    def matrix(self, table: Table, rows: Array, values: Mapping[Variable, Array], fills: Mapping[str, Label]) -> Matrix:
        """The columns in the data's units. `values` holds what each encoder has read from these rows."""
        pieces = itertools.chain(
            [(Piece.of(np.ones((len(rows), 1))), 0)] if self.intercept else [],
            ((term.piece(table, rows, values, fills), columns.start) for term, columns in self.placed),
        )
        if self.is_sparse:
            return sparse.csr_array(sparse.hstack([piece.as_sparse() for piece, _ in pieces], format="csr"))
        matrix = np.zeros((len(rows), len(self.labels)), order="F")
        for piece, start in pieces:
            if piece.value.shape[1] == piece.width:
                matrix[:, start : start + piece.width] = piece.value
            else:
                np.put_along_axis(matrix, start + piece.column, piece.value, axis=1)
        return matrix


class Grouped(NamedTuple):
    """A formula's terms, with neighbouring plain numeric main effects gathered into runs."""

    terms: list[PlainColumns | Term]
    runs: list[Run]
    variables: list[Variable]  # of the terms outside the runs

    @classmethod
    def of(cls, terms: list[Term], table: Table) -> Self:
        numeric = {name for name, kind in table.kinds.items() if kind in "fiub"}
        grouped: list[PlainColumns | Term] = []
        for is_plain, group in itertools.groupby(terms, lambda term: len(term) == 1 and term[0] in numeric):
            members = list(group)
            grouped += [PlainColumns(tuple([str(name) for (name,) in members]))] if is_plain else members
        runs = [term.plain_columns for term in grouped if isinstance(term, PlainColumns)]
        return cls(grouped, runs, list(dict.fromkeys(v for term in grouped if isinstance(term, tuple) for v in term)))


def lay_out(grouped: Grouped, encoders: Mapping[Variable, Encoder], rows: int, intercept: bool, coding: str) -> Layout:
    """R's rule: a factor takes contrasts if the rest of its term lies within an earlier term, else every level.

    Without an intercept, the first factor has every level too. Under ``coding="full"`` they all have.
    """
    plain = set[Variable]().union(*grouped.runs if grouped.variables else ())
    earlier: dict[Variable, list[set[Variable]]] = {}  # the terms so far that hold each variable
    factors = (v for v, encoder in encoders.items() if isinstance(encoder, Factor) and not encoder.penalty)
    for_intercept = None if intercept else next(factors, None)

    def is_full(variable: Variable, term: Term) -> bool:
        if coding == "full" or (variable == for_intercept and variable not in earlier):
            return True
        rest = set(term) - {variable}
        if len(rest) <= 1 and rest <= plain:
            return False
        return not any(rest <= margin for margin in earlier.get(next(iter(rest)), ()))

    terms: list[DesignTerm] = []
    for term in grouped.terms:
        if isinstance(term, PlainColumns):
            terms.append(term)
            continue
        terms.append(CodedTerm([(encoders[variable], is_full(variable, term)) for variable in term]))
        margin = set(map(unpenalised, term))
        for variable in margin:
            earlier.setdefault(variable, []).append(margin)
    layout = Layout(intercept, terms, _choose_storage(terms, rows))
    if len(set(layout.labels)) < len(layout.labels):
        repeated = [label for label, times in Counter(layout.labels).items() if times > 1]
        raise LRidgeError(f"Two coefficients would both be called {listing(repeated)}. Rename the column.")
    return layout


def _choose_storage(terms: list[DesignTerm], rows: int) -> bool:
    """Whether to store the design as a sparse matrix. One that cannot fit either way is refused."""
    width, cells = 1 + sum(term.width for term in terms), 1 + sum(term.cells for term in terms)
    # The solver eliminates the largest shrunk factor, so its levels add nothing to the square matrices.
    levels = max((term.width for term in terms if term.penalty == "levels"), default=0)
    is_sparse = 25 * cells < width < rows and rows * width > 2_000_000
    is_sparse |= levels > 2 * cells and (levels > MANY_LEVELS or rows * levels > 1_000_000) and width - levels < rows
    side = min(rows, width - levels if is_sparse else width)
    # The design and its working copies; the solver's square matrices; each column's label and path.
    needed = rows * (60 * cells if is_sparse else 16 * width) + 64 * side * min(rows, width) + 1500 * width
    if terms:
        largest = max(terms, key=lambda term: term.width)
        require_memory(
            needed,
            f"The term {show(largest.label)} makes {largest.width:,} columns, and on {rows:,} rows the design",
            "Drop that term, or merge some of its levels.",
        )
    return is_sparse
