"""Missing values: which rows they cost, how many each column has, and what is imputed for them."""

from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lridge.data.columns import categorise
from lridge.data.schema import TIME_KINDS
from lridge.data.table import Table
from lridge.design.layout import Grouped, Run
from lridge.design.response import Outcome, Response, Sizes, learn_outcome
from lridge.design.variables import evaluate, has_no_value
from lridge.formula.expression import Expression, Variable, columns_of
from lridge.formula.terms import Formula
from lridge.formula.tree import columns_past_tests
from lridge.formula.vectors import read_column
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.types import Array, Label

MISSING_RULES = ("drop", "raise", "impute")


@dataclass(frozen=True)
class Complete:
    rows: Array  # the positions of the rows with nothing missing
    missing_values: dict[str, int]  # how many rows each column has cost
    unknown: int = 0  # rows of new data lost to a value that the model does not know

    @classmethod
    def without(cls, masks: Mapping[str, Array], table: Table) -> Self:
        missing = np.zeros(len(table), dtype=bool)
        for mask in masks.values():
            missing |= mask
        return cls(np.flatnonzero(~missing), {name: int(mask.sum()) for name, mask in masks.items()})

    def where_defined(self, variables: Iterable[Variable], table: Table, *, learning: bool = False) -> "Complete":
        """Less the rows in which a term that handles missing values is still missing: ``is.na(m) & m > 0``."""
        lost, missing_values = np.zeros(len(self.rows), dtype=bool), dict(self.missing_values)
        for variable in variables:
            if isinstance(variable, Expression) and (masks := find_missing(table, [], variable.exempt, {})):
                if not len(self.rows):
                    break
                undefined = has_no_value(evaluate(variable, table, self.rows, learning=learning, quiet=True))
                for name, mask in masks.items():
                    if (costs := undefined & mask[self.rows] & ~lost).any():
                        missing_values[name] = missing_values.get(name, 0) + int(costs.sum())
                        lost |= costs
        return Complete(self.rows[~lost], missing_values, self.unknown)

    def require_enough(self, table: Table, missing: str) -> None:
        """Every row under ``missing="raise"``, and at least one in any case."""
        if missing == "raise" and self.missing_values:
            first = np.setdiff1d(np.arange(len(table)), self.rows)[0]
            raise LRidgeError(
                f"There are missing values in {listing(self.missing_values)}, first in row {table.row_label(first)} "
                f"of the {table.role}. Fill them in, or pass missing='drop' or 'impute'."
            )
        if not len(table):
            raise LRidgeError(f"The {table.role} have no rows. Check how they were read or filtered.")
        if not len(self.rows):
            worst = sorted(self.missing_values, key=lambda name: -self.missing_values[name])
            raise LRidgeError(
                f"Every row of the {table.role} has a missing value; {show(worst[0])} lacks "
                f"{self.missing_values[worst[0]]:,} of {len(table):,}. Leave that column out, or fill it in."
            )


def required_columns(variables: Iterable[Variable], imputed: Container[str] = ()) -> list[str]:
    """The columns in which a missing value costs the row."""
    names = (name for v in variables for name in ([v] if isinstance(v, str) else v.required))
    return [name for name in names if name not in imputed]


def find_missing(
    table: Table, runs: Iterable[Run], names: Iterable[str], extras: Mapping[str, pd.Series]
) -> dict[str, Array]:
    """Where each column lacks a value, for those that lack any."""
    columns = {name: table.column(name) for name in names}
    masks = {name: pd.isna(values.array) for name, values in columns.items()}
    for run in runs:
        lacking = np.flatnonzero(table.extremes(run)[2])
        masks |= {run[column]: np.isnan(table.numbers(run)[:, column]) for column in lacking}
    masks |= {name: pd.isna(values.array) | masks.get(name, False) for name, values in extras.items()}
    return {name: mask for name, mask in masks.items() if mask.any()}


@dataclass(frozen=True)
class MissingValues:
    """A column, or an argument given as an array, that lacks some values."""

    column: str
    missing: int  # among all the rows of the data
    dropped: int  # the rows that it cost; a row that lacks two columns counts for both
    filled_rows: Array  # where, among the rows used, it was imputed
    # Events and individuals, over all the rows of the data whose outcome is known:
    lacking: tuple[float, float]  # in those that lack this column
    having: tuple[float, float]  # and in those that have it

    @property
    def filled(self) -> int:
        return len(self.filled_rows)


@dataclass(frozen=True)
class UsedRows:
    """The training rows that can be used."""

    rows: Array
    response: Response
    outcome: Outcome
    complete: int  # how many rows lack nothing that is needed, though some may hold no individuals
    fills: dict[str, Label]
    missing_values: tuple[MissingValues, ...]


def choose_sample(
    formula: Formula, grouped: Grouped, table: Table, given: Mapping[str, pd.Series], event: Label, missing: str
) -> UsedRows:
    """`given` holds the per-row arguments, each as a Series named as a message should call it."""
    used = [formula.response, *grouped.variables, *formula.offsets]
    titled = {str(values.name): values for values in given.values()}
    masks = find_missing(table, grouped.runs, (name for variable in used for name in columns_of(variable)), titled)
    costly = {*required_columns([formula.response, *formula.offsets]), *titled}
    if masks and missing != "impute":
        costly.update(required_columns(grouped.variables), *grouped.runs)
    complete = Complete.without({name: mask for name, mask in masks.items() if name in costly}, table)
    complete.require_enough(table, missing)

    fills: dict[str, Label] = {}
    if missing == "impute":
        rows, _, outcome = learn_outcome(formula.response, table, complete.rows, given, event)
        fills = _learn_fills(grouped, table, rows, outcome.individuals)
    complete = complete.where_defined(used, table, learning=True)
    complete.require_enough(table, missing)
    rows, response, outcome = learn_outcome(formula.response, table, complete.rows, given, event)
    if not masks:
        return UsedRows(rows, response, outcome, len(complete.rows), fills, ())

    imputed = {name for variable in formula.variables for name in reads_filled(variable)} if fills else set()
    counts = _every_outcome(response, table, given, rows, outcome)
    missing_values = tuple(
        MissingValues(
            name,
            missing=int(mask.sum()),
            dropped=complete.missing_values.get(name, 0),
            filled_rows=np.flatnonzero(mask[rows]) if name in imputed else rows[:0],
            lacking=tuple(counts[mask].sum(axis=0).tolist()),
            having=tuple(counts[~mask].sum(axis=0).tolist()),
        )
        for name, mask in masks.items()
    )
    return UsedRows(rows, response, outcome, len(complete.rows), fills, missing_values)


def _every_outcome(response: Response, table: Table, given: Sizes, rows: Array, outcome: Outcome) -> Array:
    """Events and individuals in each row of the table, dropped or not, with zeros where they are unknown."""
    counts = np.zeros((len(table), 2))
    counts[rows] = np.column_stack([outcome.events, outcome.individuals])
    sizes = {name: given[name] for name in ("nbinomial", "weights") if name in given}
    known = Complete.without(find_missing(table, [], columns_of(response.variable), sizes), table).rows
    with suppress(LRidgeError):  # a dropped row need not make sense
        others = np.setdiff1d(known, rows)
        found = response.read(table, others, sizes)
        counts[others] = np.column_stack([found.events, found.individuals])
    return counts


def _learn_fills(grouped: Grouped, table: Table, rows: Array, individuals: Array) -> dict[str, Label]:
    """A fill for every column, since new data may lack any. Each expression is given those of its own columns."""
    fills: dict[str, Label] = {}
    for run in grouped.runs:
        lower, upper = _middles(table.numbers(run)[rows], run, individuals)
        is_truth = np.array([table.kinds[name] == "b" for name in run])
        fills.update(zip(run, np.where(is_truth, lower, (lower + upper) / 2).tolist(), strict=True))
    expressions = [variable for variable in grouped.variables if isinstance(variable, Expression)]
    # The median of a factor's codes might be no level at all.
    coded = {name for expression in expressions for name in expression.factor_columns()}
    for name in dict.fromkeys(name for variable in grouped.variables for name in columns_of(variable)):
        fills[name] = _fill(table, name, rows, individuals, name in coded)
    for expression in expressions:
        expression.fills.update({name: fills[name] for name in expression.types})
    return fills


def _fill(table: Table, name: str, rows: Array, individuals: Array, is_coded: bool) -> Label:
    held = table.type_of(name)
    values = read_column(table, name, rows)
    if held.kind == "number" and not is_coded:
        return float(np.mean(_middles(values[:, None], (name,), individuals)))
    found = categorise(pd.Series(values))
    known = found.codes >= 0
    middle = _middles(np.where(known, found.codes, np.nan)[:, None], (name,), individuals)[0]
    is_time = held.kind in TIME_KINDS and not is_coded
    code = int(middle[0]) if is_time else np.bincount(found.codes[known], individuals[known]).argmax()
    return found.categories.tolist()[code]


def _middles(block: Array, names: Run, individuals: Array) -> list[Array]:
    """The lower and upper weighted medians of each column."""
    if (empty := np.isnan(block).all(axis=0)).any():
        raise LRidgeError(
            f"Column {show(names[empty.argmax()])} has no values in the rows used to impute from. Leave it out."
        )
    order = block.argsort(axis=0)
    ordered = np.take_along_axis(block, order, axis=0)
    below = np.cumsum(individuals[order] * ~np.isnan(ordered), axis=0)
    halves = below[-1] / 2 * (1 - 1e-12), below[-1] / 2 * (1 + 1e-12)
    return [ordered[(below < half).sum(axis=0), np.arange(len(names))] for half in halves]


def reads_filled(variable: Variable) -> list[str]:
    """The columns that a variable reads after imputation, as against those that it only tests for missing values."""
    return [variable] if isinstance(variable, str) else columns_past_tests(variable.tree)
