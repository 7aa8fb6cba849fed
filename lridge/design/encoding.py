"""Everything learnt from the training data, frozen, so that new data get the very same columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.data.schema import Schema
from lridge.data.table import Table
from lridge.design.layout import Layout, Run
from lridge.design.missing import Complete, find_missing, reads_filled, required_columns
from lridge.design.response import Response
from lridge.design.scaling import Scaling
from lridge.design.variables import Encoder, Numeric, Values, evaluate
from lridge.engine.arrays import Matrix
from lridge.formula.expression import Expression, Variable
from lridge.formula.terms import Formula
from lridge.formula.vectors import UnknownValue
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array, Label

UNKNOWN_RULES = ("raise", "nan")
Given = str | float | None  # how an argument gave each row a value: a column's name, one number, or a nameless array


@dataclass(frozen=True)
class Rows:
    """Some rows of a table as a standardised design."""

    matrix: Matrix
    offset: Array | None
    positions: Array  # where they are in the table
    table_index: pd.Index  # the labels of all the table's rows

    @property
    def index(self) -> pd.Index:
        return self.table_index if len(self.positions) == len(self.table_index) else self.table_index[self.positions]

    def predictor(self, coef: Array) -> Array:
        eta = coef @ self.matrix.T
        return eta if self.offset is None else eta + self.offset

    def alone(self) -> "Rows":
        """As if the table held no other rows."""
        return replace(self, positions=np.arange(len(self.positions)), table_index=self.index)

    def on_every_row(self, values: Array) -> Array:
        """Values for these rows, spread over all the table's rows with NaN in the others."""
        if len(self.positions) == len(self.table_index):
            return values
        spread = np.full((len(self.table_index), *values.shape[1:]), np.nan)
        spread[self.positions] = values
        return spread


@dataclass(frozen=True)
class Encoding:
    formula: Formula
    response: Response
    encoders: dict[Variable, Encoder]
    layout: Layout
    scaling: Scaling
    schema: Schema  # the columns as training knew them
    arguments: dict[str, Given] | None  # those of nbinomial, weights and groups that were given; None if unrecorded
    unreplayable: list[str]  # terms whose value in a row depends on the other rows
    fills: dict[str, Label]  # under missing="impute", one for every predictor's column

    @cached_property
    def runs(self) -> list[Run]:
        return [term.plain_columns for term in self.layout.terms if term.plain_columns]

    @property
    def expressions(self) -> list[Expression]:
        """The computed variables, offsets included."""
        return [variable for variable in (*self.encoders, *self.formula.offsets) if isinstance(variable, Expression)]

    @cached_property
    def measurements(self) -> list[str]:
        """The columns outside the runs whose size matters, as against those that only name levels."""
        names: list[str] = []
        shrunk = {variable for variable, encoder in self.encoders.items() if encoder.penalty == "levels"}
        for variable in (v for v in (*self.encoders, *self.formula.offsets) if v not in shrunk):
            codes = variable.factor_columns() if isinstance(variable, Expression) else {}
            names += [name for name in reads_filled(variable) if name not in codes]
        in_runs = {name for run in self.runs for name in run}
        return [name for name in dict.fromkeys(names) if name not in in_runs]

    def require_replayable(self, purpose: str) -> None:
        if self.unreplayable:
            raise LRidgeError(
                f"A row's value of {listing(self.unreplayable)} depends on the other rows, so it would mean "
                f"something else {purpose}. Use center(), scale(), mean() or sd(), which remember the "
                "training data, or compute the column before fitting."
            )

    def replay(self, table: Table, unknown: str = "raise") -> Rows:
        """The design of the rows that have every predictor, and under ``unknown="nan"`` no value that is unknown."""
        return self.design_of(table, self.complete_rows(table, unknown, [], {}).rows, unknown)

    def complete_rows(
        self, table: Table, unknown: str, others: Sequence[Variable], extras: Mapping[str, pd.Series]
    ) -> Complete:
        """The rows that have every predictor and offset, and the `others` and `extras` too."""
        self.require_replayable(f"for the {table.role}")
        others = [*self.formula.offsets, *others]
        names = required_columns(self.encoders, self.fills) + required_columns(others)
        complete = Complete.without(find_missing(table, [] if self.fills else self.runs, names, extras), table)
        while True:
            try:
                return complete.where_defined([*self.encoders, *others], table)
            except UnknownValue as error:
                if unknown == "raise":
                    raise
                lost = complete.unknown + int(error.where.sum())
                complete = replace(complete, rows=complete.rows[~error.where], unknown=lost)

    def design_of(self, table: Table, rows: Array, unknown: str) -> Rows:
        """Of some complete rows. Under ``unknown="nan"``, those with a value that is unknown are left out."""
        while len(rows):
            try:
                values = {
                    v: e.read(evaluate(v, table, rows, self.fills), table, rows) for v, e in self.encoders.items()
                }
                matrix = self.scaling.apply(self.layout.matrix(table, rows, values, self.fills))
                offset = total_offset(((o, evaluate(o, table, rows)) for o in self.formula.offsets), table, rows)
                return Rows(matrix, offset, rows, table.frame.index)
            except UnknownValue as error:
                if unknown == "raise":
                    raise
                rows = rows[~error.where]
        return Rows(np.empty((0, len(self.layout.labels))), None, rows, table.frame.index)


def total_offset(offsets: Iterable[tuple[Expression, Values]], table: Table, rows: Array) -> Array | None:
    parts = [Numeric(offset, 1).read(values, table, rows)[:, 0] for offset, values in offsets]
    return np.sum(parts, axis=0) if parts else None
