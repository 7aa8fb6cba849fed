"""What looks wrong in a design as it is built, and deserves a warning."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from lridge.data.spellings import check_spellings
from lridge.data.table import Table
from lridge.design.layout import Grouped, Layout
from lridge.design.scaling import Scaling
from lridge.design.variables import Encoder, Factor, Values
from lridge.formula.expression import Expression, Variable
from lridge.formula.terms import Formula
from lridge.support.errors import DataWarning, FormulaWarning, LRidgeError, listing, show, warn
from lridge.support.types import Array


def check_declared_factors(variables: list[Variable], table: Table, rows: Array) -> None:
    for variable in variables:
        for name, listed in variable.factor_columns().items() if isinstance(variable, Expression) else ():
            if not listed:
                check_spellings(table.column(name).iloc[rows].dropna(), name)


def warn_of_truth_values(
    layout: Layout, encoders: Mapping[Variable, Encoder], values: Mapping[Variable, Values], table: Table
) -> None:
    """R takes truth values for a factor, which differs from the numbers 0 and 1 where both levels get a column."""
    has_baseline = layout.intercept or any(isinstance(encoder, Factor) for encoder in encoders.values())
    for term in layout.terms:
        for encoder, full in term.factors:
            variable, stands_for_intercept = encoder.variable, len(term.factors) == 1 and not has_baseline
            if (full or stands_for_intercept) and _is_truth(variable, values[variable], table):
                has_baseline = True
                warn(
                    f"In the term {term.label}, {variable} is the numbers 0 and 1, where R would give TRUE "
                    f"and FALSE a column each. Write factor({variable}) for that, or as.numeric({variable}) to "
                    "confirm this.",
                    FormulaWarning,
                )


def _is_truth(variable: Variable, values: Values, table: Table) -> bool:
    if isinstance(variable, str):
        return table.holds_truth_values(variable)
    return isinstance(values, np.ndarray) and values.dtype.kind == "b"


def warn_of_aliased_splines(formula: Formula, variables: list[Variable]) -> None:
    """The columns of ``cr`` and ``cc`` add up to 1, unless they are constrained."""
    for spline in (v for v in variables if isinstance(v, Expression) and v.function in ("cr", "cc")):
        if formula.intercept and (spline,) in formula.terms and spline.learnt["constraints"] is None:
            other = "Use ns(), which spans the same curves without it, or add" if spline.function == "cr" else "Add"
            warn(
                f"The columns of {spline} add up to 1, so one of them repeats the intercept and only the penalty "
                f"tells them apart. {other} constraints='center'.",
                FormulaWarning,
            )


def warn_of_row_numbers(table: Table, grouped: Grouped, formula: Formula, individuals: float) -> None:
    """An integer column that counts the rows, caught by ``.``, is an identifier and no predictor."""
    suspects = {name for name, kind in table.not_floats.items() if kind in "iu"} - {*formula.named, formula.response}
    if not suspects or len(table) < max(20, individuals / 2):
        return
    smooths = formula.smoothed_by_dot(grouped.variables)
    smoothed = tuple(name for term in smooths for name in term.types if name in suspects)
    for run in [*grouped.runs, smoothed]:
        for at in compress(range(len(run)), map(suspects.__contains__, run)):
            values = table.numbers(run)[:, at]
            if values.max() - values.min() == len(table) - 1 and len(np.unique(values)) == len(table):
                warn(
                    f"Column {show(run[at])} numbers the rows, like an identifier, and '.' has made it a predictor. "
                    "Subtract it in the formula, or name it there to confirm it.",
                    DataWarning,
                )


def check_scaling(scaling: Scaling, labels: list[str]) -> None:
    if (huge := ~np.isfinite(scaling.scale)).any():
        raise LRidgeError(f"The values of {show(labels[huge.argmax()])} are too large to square. Rescale that column.")
    if scaling.empty.all():
        raise LRidgeError("Every column of the design is 0, so there is nothing to fit. Add an intercept or a term.")
    if scaling.empty.any():
        warn(
            f"No variation in {listing(labels[j] for j in np.flatnonzero(scaling.empty))} (a constant column, or a "
            "level that no row used has), so the data say nothing of it: the coefficient is 0 unless a penalty "
            "matrix ties it to others.",
            DataWarning,
        )
