"""Everything learnt from the training data, frozen, so that new data get the very same columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lridge.data.table import Table
from lridge.design.layout import Layout, PlainColumns
from lridge.design.missing import Complete, find_missing, read_trials, read_weights, required_columns
from lridge.design.response import Outcome, Response, is_pair
from lridge.design.scaling import Scaling
from lridge.design.variables import Encoder, Numeric, Values, evaluate
from lridge.engine.arrays import Matrix
from lridge.formula.expression import Expression, Variable
from lridge.formula.terms import Formula
from lridge.formula.vectors import UnknownValue
from lridge.support.errors import DataWarning, LRidgeError, listing, warn
from lridge.support.types import Array, Label

UNKNOWN_RULES = ("raise", "nan")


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


@dataclass(frozen=True)
class Encoding:
    formula: Formula
    response: Response
    encoders: dict[Variable, Encoder]
    layout: Layout
    scaling: Scaling
    arguments: dict[str, Any]  # nbinomial and weights, where they were a column's name or one number
    unreplayable: list[str]  # terms whose value in a row depends on the other rows
    fills: dict[str, Label] = field(default_factory=dict)  # under missing="impute", one for every predictor's column

    def replay(self, table: Table, unknown: str = "raise") -> Rows:
        """The design of the rows that have every predictor, and under ``unknown="nan"`` no value that is unknown."""
        complete = self._complete(table, [], {})
        while True:
            try:
                complete = self._defined(table, complete)
                return self._replay(table, complete.rows)
            except UnknownValue as error:
                if unknown == "raise":
                    raise
                complete = Complete(complete.rows[~error.where], complete.missing_values)

    def replay_with_outcome(self, table: Table, missing: str = "drop") -> tuple[Rows, Outcome]:
        """The design and response of the rows that have both."""
        extras = {name: table.per_row(name, value) for name, value in self._arguments_for(table).items()}
        complete = self._defined(table, self._complete(table, [self.response.variable], extras), self.response.variable)
        complete.require_enough(table, missing)
        if complete.missing_values:
            lost = len(table) - len(complete.rows)
            warn(
                f"{lost:,} of the {len(table):,} rows of the {table.role} have missing values and are left out.",
                DataWarning,
            )
        sizes = read_trials(extras, table, complete.rows), read_weights(extras, table, complete.rows)
        outcome = self.response.read(table, complete.rows, *sizes)
        counted = np.flatnonzero(outcome.individuals)
        if not len(counted):
            raise LRidgeError(f"Every row of the {table.role} has no trials or no weight. Check those columns.")
        return self._replay(table, complete.rows[counted]), outcome.take(counted)

    def _arguments_for(self, table: Table) -> Mapping[str, Any]:
        arguments = dict(self.arguments)
        trials = "weights" if self.response.is_proportion else "nbinomial"
        if self.response.is_counts and not is_pair(self.response.variable) and trials not in arguments:
            raise LRidgeError(
                f"{trials} was an array, so the trials of the {table.role} are unknown. "
                "Put the trials in a column of both tables, and pass its name."
            )
        if trials != "weights" and isinstance(arguments.get("weights"), str) and arguments["weights"] not in table:
            warn(
                f"The {table.role} have no column {arguments.pop('weights')!r}, so each of their rows has weight 1.",
                DataWarning,
            )
        return arguments

    def _complete(self, table: Table, others: list[Variable], extras: Mapping[str, pd.Series]) -> Complete:
        if self.unreplayable:
            raise LRidgeError(
                f"A row's value of {listing(self.unreplayable)} depends on the other rows, so it would mean "
                f"something else for the {table.role}. Use center(), scale(), mean() or sd(), which remember the "
                "training data, or compute the column before fitting."
            )
        runs = [] if self.fills else [term.names for term in self.layout.terms if isinstance(term, PlainColumns)]
        names = required_columns(self.encoders, self.fills) + required_columns([*self.formula.offsets, *others])
        return Complete.without(find_missing(table, runs, names, extras), table)

    def _defined(self, table: Table, complete: Complete, *others: Variable) -> Complete:
        return complete.where_defined([*self.encoders, *self.formula.offsets, *others], table)

    def _replay(self, table: Table, rows: Array) -> Rows:
        if not len(rows):
            return Rows(np.empty((0, len(self.layout.labels))), None, rows, table.frame.index)
        values = {
            v: encoder.read(evaluate(v, table, rows, self.fills), table, rows) for v, encoder in self.encoders.items()
        }
        matrix = self.scaling.apply(self.layout.matrix(table, rows, values, self.fills))
        offset = total_offset(((o, evaluate(o, table, rows)) for o in self.formula.offsets), table, rows)
        return Rows(matrix, offset, rows, table.frame.index)


def total_offset(offsets: Iterable[tuple[Expression, Values]], table: Table, rows: Array) -> Array | None:
    parts = [Numeric(offset, 1).read(values, table, rows)[:, 0] for offset, values in offsets]
    return np.sum(parts, axis=0) if parts else None
