"""The terms of a design, each of which makes its own columns, and the matrix that holds them."""

import itertools
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.data.table import Table
from lridge.design.variables import Encoder, Factor, OwnPenalty, Piece, require_finite
from lridge.engine.arrays import Matrix
from lridge.formula.expression import Expression, Variable
from lridge.formula.terms import Term, term_label
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.memory import require_memory
from lridge.support.types import Array, Label

INTERCEPT = "Intercept"
MANY_LEVELS = 200  # a shrunk factor with more is stored sparse, however few the rows
Run = tuple[str, ...]  # neighbouring main effects that are plain numeric columns


class DesignTerm(ABC):
    """One term of the formula, or a run of plain ones, which knows its columns and how they are penalised."""

    penalty: OwnPenalty | None = None  # its own kind of penalty, if the ridge does not suit it

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """The names of its columns."""

    @property
    @abstractmethod
    def width(self) -> int: ...

    @property
    @abstractmethod
    def cells(self) -> int:
        """How many of its columns can be non-zero in one row."""

    @property
    def levels(self) -> int:
        """How many levels it has, if it is the main effect of a factor; else 0."""
        return 0

    @abstractmethod
    def terms(self, columns: range) -> list[tuple[Term, range]]:
        """The formula's terms that it stands for, each with its share of these columns."""

    @abstractmethod
    def piece(self, table: Table, rows: Array, values: Mapping[Variable, Array], fills: Mapping[str, Label]) -> Piece:
        """Its columns in the data's units. `values` holds what each encoder has read from these rows."""

    @property
    def plain_columns(self) -> Run:
        """The columns of the data that it takes as they are."""
        return ()

    @property
    def factors(self) -> list[tuple[Encoder, bool]]:
        """The variables whose product it is, each with whether every level has a column. A run has none."""
        return []

    def own_columns(self, columns: range) -> range:
        """Those of its columns that have its own penalty. They are not standardised."""
        return columns[:0]


@dataclass(frozen=True, eq=False)
class PlainColumns(DesignTerm):
    """Numeric columns that are main effects as they stand. They are copied as one block, however many they are."""

    names: Run

    @property
    def plain_columns(self) -> Run:
        return self.names

    @property
    def label(self) -> str:
        return self.names[0] if self.width == 1 else f"{self.names[0]} + ... + {self.names[-1]}"

    @property
    def labels(self) -> list[str]:
        return list(self.names)

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def cells(self) -> int:
        return self.width

    def terms(self, columns: range) -> list[tuple[Term, range]]:
        return [((name,), columns[at : at + 1]) for at, name in enumerate(self.names)]

    def piece(self, table: Table, rows: Array, values: Mapping[Variable, Array], fills: Mapping[str, Label]) -> Piece:
        block = table.numbers(self.names) if len(rows) == len(table) else table.numbers(self.names)[rows]
        if fills and table.extremes(self.names)[2].any():
            block = np.where(np.isnan(block), np.array([fills[name] for name in self.names]), block)
        return Piece.of(block)


@dataclass(frozen=True, eq=False)
class CodedTerm(DesignTerm):
    """A factor, a computed variable, or an interaction: the product of its variables' columns."""

    encoders: tuple[Encoder, ...]
    full: tuple[bool, ...]  # for each variable, whether every level has a column

    @property
    def factors(self) -> list[tuple[Encoder, bool]]:
        return list(zip(self.encoders, self.full, strict=True))

    @property
    def term(self) -> Term:
        return tuple(encoder.variable for encoder in self.encoders)

    @property
    def penalty(self) -> OwnPenalty | None:  # type: ignore[override]
        return self.encoders[0].penalty  # a variable with its own penalty is never in an interaction

    @property
    def label(self) -> str:
        return term_label(self.term)

    @property
    def labels(self) -> list[str]:
        return [":".join(parts[::-1]) for parts in itertools.product(*self._labels[::-1])]

    @property
    def width(self) -> int:
        return math.prod(map(len, self._labels))

    @property
    def cells(self) -> int:
        return math.prod(encoder.cells(full) for encoder, full in zip(self.encoders, self.full, strict=True))

    @property
    def levels(self) -> int:
        first, *others = self.encoders
        return len(first.levels) if isinstance(first, Factor) and not others else 0

    def terms(self, columns: range) -> list[tuple[Term, range]]:
        return [(self.term, columns)]

    def piece(self, table: Table, rows: Array, values: Mapping[Variable, Array], fills: Mapping[str, Label]) -> Piece:
        coding = zip(self.encoders, self.full, strict=True)
        product, *others = (encoder.piece(values[encoder.variable], full) for encoder, full in coding)
        with np.errstate(over="ignore", invalid="ignore"):
            for other in others:
                product = product.times(other)
        return product

    def own_columns(self, columns: range) -> range:
        return columns[self.encoders[0].ridge_columns :] if self.penalty else columns[:0]

    @cached_property
    def _labels(self) -> list[list[str]]:
        return [encoder.labels(full) for encoder, full in zip(self.encoders, self.full, strict=True)]


@dataclass(frozen=True)
class Layout:
    intercept: bool
    terms: Sequence[DesignTerm]
    is_sparse: bool

    @cached_property
    def labels(self) -> list[str]:
        """The name of each column."""
        return [INTERCEPT] * self.intercept + [label for term in self.terms for label in term.labels]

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
            ((_finite_piece(term, table, rows, values, fills), columns.start) for term, columns in self.placed),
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


def _finite_piece(
    term: DesignTerm, table: Table, rows: Array, values: Mapping[Variable, Array], fills: Mapping[str, Label]
) -> Piece:
    piece = term.piece(table, rows, values, fills)
    # The extremes of plain columns are known already, which saves a pass over them.
    is_finite = term.plain_columns and np.isfinite(table.extremes(term.plain_columns)[:2]).all()
    if not is_finite and not np.isfinite(piece.value).all():
        names = [term_label(part) for part, columns in term.terms(range(term.width)) for _ in columns]
        require_finite(piece.value, names, table, rows)
    return piece


def group_runs(terms: list[Term], table: Table) -> list[Run | list[Variable]]:
    """Gather plain numeric main effects into runs; every other term comes back as a list of its variables."""
    kinds = table.kinds
    grouped: list[Run | list[Variable]] = []
    for is_plain, group in itertools.groupby(
        terms,
        lambda term: len(term) == 1 and kinds.get(term[0], "O") in "fiub",  # type: ignore[arg-type]
    ):
        members = list(group)
        grouped.extend([tuple([str(term[0]) for term in members])] if is_plain else map(list, members))
    return grouped


def lay_out(
    grouped: list[Run | list[Variable]],
    encoders: Mapping[Variable, Encoder],
    rows: int,
    *,
    intercept: bool,
    full: Collection[Variable],
) -> Layout:
    """Give each term its columns. The factors in `full` always have one for every level."""
    terms = _code_terms(grouped, encoders, intercept, full)
    layout = Layout(intercept, terms, _choose_storage(terms, rows))
    if len(set(layout.labels)) < len(layout.labels):
        repeated = [label for label, times in Counter(layout.labels).items() if times > 1]
        raise LRidgeError(f"Two coefficients would both be called {listing(repeated)}. Rename the column.")
    return layout


def _code_terms(
    grouped: list[Run | list[Variable]],
    encoders: Mapping[Variable, Encoder],
    intercept: bool,
    full: Collection[Variable],
) -> list[DesignTerm]:
    """R's rule: a factor takes contrasts if the rest of its term lies within an earlier term, else every level.

    Without an intercept, the first factor has every level too.
    """
    plain: set[Variable] = (
        {name for group in grouped if isinstance(group, tuple) for name in group} if encoders else set()
    )
    earlier: dict[Variable, list[set[Variable]]] = {}  # the terms so far that hold each variable
    factors = (v for v, encoder in encoders.items() if isinstance(encoder, Factor) and not encoder.penalty)
    stand_in = None if intercept else next(factors, None)

    def is_fitted(rest: set[Variable]) -> bool:
        if len(rest) <= 1 and rest <= plain:
            return True
        return any(rest <= term for term in earlier.get(next(iter(rest)), ()))

    terms: list[DesignTerm] = []
    for group in grouped:
        if isinstance(group, tuple):
            terms.append(PlainColumns(group))
            continue
        coding = [v in full or (v == stand_in and v not in earlier) or not is_fitted(set(group) - {v}) for v in group]
        terms.append(CodedTerm(tuple(encoders[variable] for variable in group), tuple(coding)))
        # s(age) holds age, as (1 | g) holds g.
        margin = {(v.smoothed or v.grouping or v) if isinstance(v, Expression) else v for v in group}
        for variable in margin:
            earlier.setdefault(variable, []).append(margin)
    return terms


def _choose_storage(terms: list[DesignTerm], rows: int) -> bool:
    """Whether to store the design as a sparse matrix. One that cannot fit either way is refused."""
    width, cells = 1 + sum(term.width for term in terms), 1 + sum(term.cells for term in terms)
    # The solver eliminates the largest shrunk factor, so its levels add nothing to the square matrices.
    levels = max((term.width for term in terms if term.penalty == "levels"), default=0)
    is_sparse = 25 * cells < width < rows and rows * width > 2_000_000
    is_sparse |= levels > 2 * cells and (levels > MANY_LEVELS or rows * levels > 1_000_000) and width - levels < rows
    side = min(rows, width - levels * is_sparse)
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
