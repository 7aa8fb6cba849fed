"""From a formula and a table to the training design."""

from dataclasses import dataclass, replace

import pandas as pd

from lridge.data.spellings import composed
from lridge.data.table import Table
from lridge.design import checks
from lridge.design.encoding import Encoding, Given, Rows, total_offset
from lridge.design.layout import Grouped, lay_out
from lridge.design.missing import MissingValues, UsedRows, choose_sample
from lridge.design.repeatable import is_row_wise
from lridge.design.response import Outcome
from lridge.design.scaling import Scaling
from lridge.design.variables import evaluate, learn, typed_column
from lridge.formula.expression import Expression, Variable, columns_of
from lridge.formula.scope import callers_names
from lridge.formula.terms import Formula, read_formula
from lridge.formula.tree import Call, Column
from lridge.support.arguments import is_number
from lridge.support.errors import LRidgeError, show, suggestion
from lridge.support.types import Label, PerRow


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

    @property
    def is_too_wide_to_test(self) -> bool:
        """Whether the slopes, apart from curves and shrunk levels, are more than half as many as the individuals."""
        ordinary = ~self.scaling.empty & ~self.encoding.layout.has_own_penalty
        return bool(2 * ordinary[self.slopes].sum() > self.outcome.individuals.sum())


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
    titles = {name: value if isinstance(value, str) else name for name, value in given.items()}
    extras = {name: table.per_row(name, value).rename(titles[name]) for name, value in given.items()}
    reserved = [value for value in given.values() if isinstance(value, str)]
    parsed = read_formula(formula, table, callers_names(), reserved, factorial)
    if absorb is not None:
        parsed = _absorbing(parsed, absorb, table)
    grouped = Grouped.of(parsed.terms, table)
    sample = choose_sample(parsed, grouped, table, extras, event, missing)
    rows, fills, individuals = sample.rows, sample.fills, sample.outcome.individuals
    if (judged := parsed.for_rows(table, rows, grouped.variables)) is not parsed:
        parsed, grouped = judged, Grouped.of(judged.terms, table)
    _, runs, variables = grouped

    evaluated = {v: evaluate(v, table, rows, fills, learning=True) for v in [*variables, *parsed.offsets]}
    encoders = {v: learn(v, evaluated[v], table, rows, individuals, from_dot=v not in parsed.named) for v in variables}
    checks.check_declared_factors(variables, table, rows)
    layout = lay_out(grouped, encoders, len(rows), parsed.intercept, coding)
    checks.warn_of_truth_values(layout, encoders, evaluated, table)
    checks.warn_of_aliased_splines(parsed, variables)
    values = {variable: encoder.read(evaluated[variable], table, rows) for variable, encoder in encoders.items()}
    matrix = layout.matrix(table, rows, values, fills)
    offset = total_offset(((o, evaluated[o]) for o in parsed.offsets), table, rows)
    checks.warn_of_row_numbers(table, grouped, parsed, individuals.sum())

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
    schema = table.describe(runs, [*inputs, *sizes], rows)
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
    name = composed(name)
    return name if isinstance(value, str) or name not in table or table.column(name).equals(values) else None


def _kept(variables: list[Variable], table: Table, sample: UsedRows) -> dict[str, pd.Series]:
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
