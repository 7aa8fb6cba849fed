"""New data, read by what a model knows of its training data. Every later file or frame comes through here."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from lridge.data.files.read import DataFile
from lridge.data.table import Table
from lridge.design.encoding import UNKNOWN_RULES, Encoding, Rows
from lridge.design.missing import find_missing, reads_filled
from lridge.design.repeatable import is_row_wise
from lridge.design.response import Outcome
from lridge.design.variables import evaluate
from lridge.formula.expression import Expression, Variable
from lridge.support import arguments
from lridge.support.errors import DataWarning, LRidgeError, counted, listing, show, warn
from lridge.support.types import Array, Data

NewSource: TypeAlias = Data | DataFile
NEARLY_ALL = 0.9  # a column that is imputed in this share of the rows was probably lost on the way


@dataclass(frozen=True)
class NewData:
    """The rows of new data that have their predictors and their response."""

    table: Table
    rows: Rows
    outcome: Outcome
    imputed: dict[str, int]  # for each column, the rows used in which it was imputed
    incomplete: int  # rows left out for a missing value
    unknown: int  # rows left out for a value that the model does not know
    group_column: str | None  # as training named it

    @cached_property
    def groups(self) -> Array | None:
        """Each row's group, numbered from 0, if the new data have the column."""
        if self.group_column is None or self.group_column not in self.table:
            return None
        codes = pd.factorize(self.table.column(self.group_column).iloc[self.rows.positions])[0]
        if (codes < 0).any():
            raise LRidgeError(
                f"The group {show(self.group_column)} is missing in row "
                f"{self.table.row_label(self.rows.positions[codes.argmin()])} of the {self.table.role}. "
                "Fill it in, or drop the row."
            )
        return codes


def read_predictors(encoding: Encoding, data: NewSource, unknown: str = "raise") -> Rows:
    """The design of those rows of new data that can be scored. The table keeps every row in its place."""
    unknown = arguments.option("unknown", unknown, UNKNOWN_RULES)
    table = Table(data, "new data", encoding.schema)
    rows = encoding.replay(table, unknown)
    _check_inputs(encoding, table, rows)
    return rows


def read_new_data(
    encoding: Encoding, data: NewSource, *, role: str = "new data", unknown: str = "raise", missing: str = "drop"
) -> NewData:
    """The same with the response, trials and weights, for judging a model or updating it."""
    unknown = arguments.option("unknown", unknown, UNKNOWN_RULES)
    response = encoding.response
    if encoding.arguments is None:
        raise LRidgeError(
            f"The saved model can predict, but lacks what is needed to judge it against {show(str(response.variable))} "
            "in new data. Format 1 did not describe a computed response, trials, weights or the null model of an "
            "offset, and no format keeps a response that is Python code. Fit and save it again with this release."
        )
    table = Table(data, role, encoding.schema, trim=True)
    sizes = _trials_and_weights(encoding, table)
    complete = encoding.complete_rows(table, unknown, [response.variable], sizes)
    complete.require_enough(table, missing)
    outcome = response.read(table, complete.rows, sizes)
    _require_row_wise(response.variable, table, complete.rows)
    if not outcome.individuals.any():
        raise LRidgeError(f"Every row of the {role} has no trials or no weight. Check those columns.")

    wanted = complete.rows[outcome.individuals > 0]
    rows = encoding.design_of(table, wanted, unknown)
    if not len(rows.positions):
        raise LRidgeError(f"Every row of the {role} has a value that the model does not know. Check their coding.")
    incomplete = len(table) - len(complete.rows) - complete.unknown
    unknowns = complete.unknown + len(wanted) - len(rows.positions)
    for lost, cause in ((incomplete, "missing values"), (unknowns, "values that the model does not know")):
        if lost:
            warn(f"{lost:,} of the {len(table):,} rows of the {role} have {cause} and are left out.", DataWarning)
    outcome, groups = outcome.take(np.searchsorted(complete.rows, rows.positions)), encoding.arguments.get("groups")
    imputed = _check_inputs(encoding, table, rows)
    return NewData(table, rows, outcome, imputed, incomplete, unknowns, groups if isinstance(groups, str) else None)


def _require_row_wise(response: Variable, table: Table, rows: Array) -> None:
    if isinstance(response, Expression) and not is_row_wise(response, evaluate(response, table, rows), table, rows):
        raise LRidgeError(
            f"A row's value of the response {show(response.label)} depends on the other rows, so it would mean "
            f"something else for the {table.role}. Compute it as a column of both tables."
        )


def _trials_and_weights(encoding: Encoding, table: Table) -> dict[str, pd.Series]:
    response, given = encoding.response, encoding.arguments or {}
    trials = "weights" if response.is_proportion else "nbinomial"
    if response.is_counts and not response.is_pair and given.get(trials) is None:
        raise LRidgeError(
            f"{trials} was an array, so the trials of the {table.role} are unknown. "
            "Put the trials in a column of both tables, and pass its name."
        )
    sizes = {name: given[name] for name in ("nbinomial", "weights") if given.get(name) is not None}
    if trials != "weights" and "weights" in given:
        if given["weights"] is None:
            warn(
                f"weights was an array, so each row of the {table.role} has weight 1. To weight them too, put the "
                "weights in a column of both tables, and pass its name.",
                DataWarning,
            )
        elif isinstance(given["weights"], str) and given["weights"] not in table:
            lacking = sizes.pop("weights")
            warn(f"The {table.role} have no column {lacking!r}, so each of their rows has weight 1.", DataWarning)
    return {name: table.per_row(name, value) for name, value in sizes.items()}


def _check_inputs(encoding: Encoding, table: Table, rows: Rows) -> dict[str, int]:
    """Warn of values far out of range, and of columns that are nearly all imputed. Count what was imputed."""
    numbers = [(name,) for name in encoding.measurements if table.column(name).dtype.kind == "f"]
    table.warn_of_range([*encoding.runs, *numbers], rows.positions)
    if not encoding.fills:
        return {}
    names = [name for variable in encoding.encoders for name in reads_filled(variable)]
    masks = find_missing(table, encoding.runs, names, {})
    imputed = {name: count for name, mask in masks.items() if (count := int(mask[rows.positions].sum()))}
    used = len(rows.positions)
    if used > 1 and (lost := [name for name, count in imputed.items() if count >= NEARLY_ALL * used]):
        extent = "all" if all(imputed[name] == used for name in lost) else "nearly all"
        warn(
            f"In the {table.role}, {listing(lost)} {'is' if len(lost) == 1 else 'are'} missing in {extent} "
            f"{counted(used, 'row')}, and imputed from the training data. Check how the {table.role} were made.",
            DataWarning,
        )
    return imputed
