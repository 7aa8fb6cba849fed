"""From a formula and a table to the training design."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from lridge.data.table import Table
from lridge.design import checks
from lridge.design.encoding import Encoding, Given, Rows, total_offset
from lridge.design.layout import Run, group_runs, lay_out
from lridge.design.missing import (
    Complete,
    MissingValues,
    count_missing,
    every_outcome,
    find_missing,
    learn_fills,
    read_trials,
    read_weights,
    reads_filled,
    required_columns,
)
from lridge.design.response import Outcome, Response, learn_response, warn_of_fractional_events
from lridge.design.row_wise import is_row_wise
from lridge.design.scaling import Scaling
from lridge.design.variables import as_series, evaluate, learn, typed_column
from lridge.formula.expression import Expression, Variable, columns_of
from lridge.formula.scope import callers_names
from lridge.formula.serialisation import expression_from_data, expression_to_data
from lridge.formula.terms import Formula, read_formula
from lridge.formula.tree import Call, Column
from lridge.formula.vectors import texts
from lridge.support.arguments import is_number
from lridge.support.errors import LRidgeError, show, suggestion
from lridge.support.types import Array, Label, PerRow

TRIAL_ROWS = 1000


@dataclass(frozen=True)
class Sample:
    rows: Array
    response: Response
    outcome: Outcome
    complete: int  # how many rows lack nothing that is needed, though some may hold no individuals
    fills: dict[str, Label]
    missing_values: tuple[MissingValues, ...]


def choose_sample(
    formula: Formula,
    runs: list[Run],
    variables: list[Variable],
    table: Table,
    extras: Mapping[str, pd.Series],
    titles: Mapping[str, str],
    event: Label,
    missing: str,
) -> Sample:
    """`runs` and `variables` are the predictors. `extras` are the per-row arguments, and `titles` their names."""
    used = [formula.response, *variables, *formula.offsets]
    titled = {titles[name]: values for name, values in extras.items()}
    masks = find_missing(table, runs, (name for variable in used for name in columns_of(variable)), titled)
    costly = {*required_columns([formula.response, *formula.offsets]), *titled}
    if missing != "impute":
        costly.update(required_columns(variables), *runs)
    complete = Complete.without({name: mask for name, mask in masks.items() if name in costly}, table)
    complete.require_enough(table, missing)

    fills: dict[str, Label] = {}
    if missing == "impute":
        rows, _, outcome = _read_outcome(formula, table, complete.rows, extras, event)
        fills = learn_fills(runs, variables, table, rows, outcome.individuals)
    complete = complete.where_defined(used, table, learning=True)
    complete.require_enough(table, missing)
    rows, response, outcome = _read_outcome(formula, table, complete.rows, extras, event)

    missing_values: tuple[MissingValues, ...] = ()
    if masks:
        imputed = {name for variable in formula.variables for name in reads_filled(variable)} if fills else set()
        missing_values = count_missing(
            masks, complete, rows, imputed, every_outcome(response, table, extras, rows, outcome)
        )
    return Sample(rows, response, outcome, len(complete.rows), fills, missing_values)


def _read_outcome(
    formula: Formula, table: Table, rows: Array, extras: Mapping[str, pd.Series], event: Label
) -> tuple[Array, Response, Outcome]:
    """Read the response, and drop the rows that hold no individuals."""
    weights = read_weights(extras, table, rows)
    if not weights.any():
        raise LRidgeError("Every row used has weight 0. Check weights.")
    rows, weights = rows[weights > 0], weights[weights > 0]
    trials = read_trials(extras, table, rows)
    response = learn_response(formula.response, table, rows, trials, event, weighted="weights" in extras)
    outcome = response.read(table, rows, trials, weights)
    warn_of_fractional_events(response, outcome, table, rows)
    events, failures = outcome.events.sum(), outcome.failures.sum()
    if not (events and failures):
        raise LRidgeError(
            f"The response {show(str(formula.response))} has {show(events)} events and {show(failures)} non-events "
            "in the rows used. Both outcomes must occur: check the counts and the trials."
        )
    if events + failures < 2 - 1e-9:
        raise LRidgeError(
            f"The weights add up to {show(events + failures)}, but they are frequencies: each says how many "
            "individuals its row stands for. Rescale them to add up to the sample size."
        )
    counted = np.flatnonzero(outcome.trials)
    return rows[counted], response, outcome.take(counted)


@dataclass(frozen=True)
class Design:
    """The rows used for fitting, and the encoding that made their columns."""

    encoding: Encoding
    rows: Rows
    outcome: Outcome
    incomplete: int  # rows dropped for a missing value
    weightless: int  # rows dropped for having no trials or no weight
    folds: pd.Series | None
    groups: pd.Series | None
    kept: dict[str, pd.Series]  # copies, for the rows used, of the columns that the matrix does not hold as they are
    missing_values: tuple[MissingValues, ...]  # each column in use that lacks any value

    @property
    def labels(self) -> list[str]:
        return self.encoding.layout.labels

    @property
    def scaling(self) -> Scaling:
        return self.encoding.scaling

    @property
    def slopes(self) -> slice:
        """Every column but the intercept."""
        return slice(int(self.scaling.intercept), None)

    def inexact_terms(self) -> list[str]:
        """A file is often opened when the fit is long gone, so what it will compute is tried on training rows."""
        total = len(self.rows.positions)
        rows = np.arange(0, total, -(-total // TRIAL_ROWS))
        table = Table(pd.DataFrame({name: kept.iloc[rows] for name, kept in self.kept.items()}, rows), "training data")
        variables = [*self.encoding.encoders, *self.encoding.formula.offsets]
        return [v.label for v in variables if isinstance(v, Expression) and not _survives_saving(v, table)]


def _survives_saving(expression: Expression, table: Table) -> bool:
    def values(version: Expression) -> Array:
        found = evaluate(version, table, np.arange(len(table)), quiet=True)
        return found if isinstance(found, np.ndarray) else texts(as_series(found))

    try:
        reloaded = expression_from_data(expression_to_data(expression), expression.borrowed)
        return np.array_equal(values(reloaded), values(expression))
    except LRidgeError:
        return False


def build_design(
    formula: object,
    table: Table,
    *,
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
    folds: PerRow | None = None,
    groups: PerRow | None = None,
    coding: str = "reference",
    factorial: int | None = None,
    missing: str = "drop",
    absorb: str | None = None,
) -> Design:
    """Build the design. The factor `absorb`, if any, gets a column for each level in place of the intercept."""
    given = {"nbinomial": nbinomial, "weights": weights, "folds": folds, "groups": groups}
    given = {name: value for name, value in given.items() if value is not None}
    extras = {name: table.per_row(name, value) for name, value in given.items()}
    reserved = [value for value in given.values() if isinstance(value, str)]
    parsed = read_formula(formula, table, callers_names(), reserved, factorial)
    if absorb is not None:
        parsed = _absorbing(parsed, absorb, table)
    grouped, runs, variables = _predictors(parsed, table)

    titles = {name: value if isinstance(value, str) else name for name, value in given.items()}
    sample = choose_sample(parsed, runs, variables, table, extras, titles, event, missing)
    rows, fills, individuals = sample.rows, sample.fills, sample.outcome.individuals
    if (judged := parsed.for_rows(table, rows)) is not parsed:
        parsed, (grouped, runs, variables) = judged, _predictors(judged, table)

    evaluated = {v: evaluate(v, table, rows, fills, learning=True) for v in [*variables, *parsed.offsets]}
    encoders = {v: learn(v, evaluated[v], table, rows, individuals, from_dot=v not in parsed.named) for v in variables}
    checks.check_declared_factors(variables, table, rows)
    full = encoders if coding == "full" else ()
    layout = lay_out(grouped, encoders, len(rows), intercept=parsed.intercept, full=full)
    checks.warn_of_truth_values(layout, encoders, evaluated, table)
    checks.warn_of_aliased_splines(layout)
    values = {variable: encoder.read(evaluated[variable], table, rows) for variable, encoder in encoders.items()}
    matrix = layout.matrix(table, rows, values, fills)
    offset = total_offset(((o, evaluated[o]) for o in parsed.offsets), table, rows)
    checks.warn_of_row_numbers(table, runs, parsed, individuals.sum())

    scaling = Scaling.learn(matrix, individuals, parsed.intercept, layout.has_own_penalty)
    checks.check_scaling(scaling, layout.labels)
    unreplayable = [
        str(variable)
        for variable, result in evaluated.items()
        if isinstance(variable, Expression) and not is_row_wise(variable, result, table, rows)
    ]
    arguments = {name: _how_given(given[name], extras[name], table) for name in given if name != "folds"}
    # Groups are often patients, whose names must stay out of a saved model.
    sizes = [how for name, how in arguments.items() if name != "groups" and isinstance(how, str) and how in table]
    inputs = [name for variable in (*evaluated, parsed.response) for name in columns_of(variable)]
    schema = table.describe(chain(*runs, inputs, sizes), rows)
    return Design(
        Encoding(parsed, sample.response, encoders, layout, scaling, schema, arguments, unreplayable, fills),
        Rows(scaling.apply(matrix, training=True), offset, rows, table.frame.index),
        sample.outcome,
        incomplete=len(table) - sample.complete,
        weightless=sample.complete - len(rows),
        folds=extras["folds"].iloc[rows] if "folds" in extras else None,
        groups=extras["groups"].iloc[rows] if "groups" in extras else None,
        kept=_kept(list(evaluated), table, sample),
        missing_values=sample.missing_values,
    )


def _how_given(value: object, values: pd.Series, table: Table) -> Given:
    """A Series stands for the column of its name, unless it differs from that column, as ``1 / data.p`` does."""
    if is_number(value):
        return float(value)  # type: ignore[arg-type]
    name = value if isinstance(value, str) else getattr(value, "name", None)
    if not isinstance(name, str) or not name:
        return None
    name = unicodedata.normalize("NFC", name)
    return name if isinstance(value, str) or name not in table or table.column(name).equals(values) else None


def _predictors(formula: Formula, table: Table) -> tuple[list[Run | list[Variable]], list[Run], list[Variable]]:
    """The terms, with plain numeric columns grouped in runs; those runs; and the variables of the other terms."""
    grouped = group_runs(formula.terms, table)
    runs = [group for group in grouped if isinstance(group, tuple)]
    return grouped, runs, list(dict.fromkeys(v for group in grouped if isinstance(group, list) for v in group))


def _kept(variables: list[Variable], table: Table, sample: Sample) -> dict[str, pd.Series]:
    """A column that a term tests for missing values keeps them, so that these values give the same design again."""
    tested = {name for variable in variables if isinstance(variable, Expression) for name in variable.exempt}
    names = dict.fromkeys(name for variable in variables for name in columns_of(variable))
    return {n: typed_column(table, n, sample.rows, None if n in tested else sample.fills.get(n)) for n in names}


def _absorbing(formula: Formula, factor: str, table: Table) -> Formula:
    """The formula with `factor` as its first term and no intercept, so that R's rule gives it every level."""
    if not isinstance(factor, str) or factor not in table:
        raise LRidgeError(f"factor={show(factor)} is not a column of the data. {suggestion(factor, table.names)}")
    uses = [term for term in formula.terms if any(factor in columns_of(variable) for variable in term)]
    if (
        factor in columns_of(formula.response)
        or any(len(t) > 1 or len(columns_of(t[0])) > 1 for t in uses)
        or len(uses) > 1
    ):
        raise LRidgeError(
            f"The factor {show(factor)} can only be a main effect. Remove its other uses from the formula."
        )
    # Declaring it a factor lets numeric codes through, and skips the check for an identifier.
    effect = Expression.of(factor, Call("droplevels", (Column(factor),)), table)
    return replace(formula, terms=[(effect,), *(term for term in formula.terms if term not in uses)], intercept=False)
