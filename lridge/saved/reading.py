"""The fields of format 1, checked one by one, as a model that can predict. Nothing in a file is run as code."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lridge.data.columns import level_label
from lridge.design.encoding import Encoding
from lridge.design.layout import CodedTerm, DesignTerm, Layout, PlainColumns
from lridge.design.response import Response
from lridge.design.scaling import Scaling
from lridge.design.variables import Encoder, Factor, Numeric
from lridge.engine.links import LINKS, Link
from lridge.formula.expression import Expression, Variable, columns_of
from lridge.formula.serialisation import expression_from_data
from lridge.formula.terms import Formula
from lridge.saved.envelope import unseal
from lridge.saved.fields import Field
from lridge.saved.steps import Steps
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array, Label

TINY = 5e-324
LEAST = {
    "estimate": -math.inf,
    "std_error": 0,
    "scaled_estimate": -math.inf,
    "scaled_std_error": 0,
    "center": -math.inf,
    "scale": TINY,
}


@dataclass(frozen=True)
class About:
    """How the model was fitted, for its summary."""

    title: str
    facts: list[tuple[str, str]]
    is_biased: bool
    warnings: int
    written_by: str


@dataclass(frozen=True)
class Portable:
    """What is left of a record without its rows."""

    encoding: Encoding
    link: Link
    event: str  # in words
    coef: Array  # of the standardised design
    table: pd.DataFrame  # a row for each coefficient, and the columns in LEAST
    root: Array | None  # ``root root'`` is the covariance of `coef`
    t_df: float | None
    about: About


def read_model(content: bytes, name: str, functions: Mapping[str, object]) -> Portable:
    """`name` is the file's, for messages."""
    file = Field(unseal(content, name), name)
    table = _coefficients(file["coefficients"])
    intercept, coef = file["baseline"].value is not None, table.scaled_estimate.to_numpy(copy=True)
    if intercept:
        coef[0] = file["baseline"].number()
    center, none = table.center.to_numpy(), np.zeros(len(table), dtype=bool)
    scaling = Scaling(intercept, center, center, table.scale.to_numpy(), none, none)
    _check_estimates(file["coefficients"], table, scaling, coef)

    encoders = [_encoder(field, len(table), functions) for field in file["variables"].entries()]
    layout = _layout(file, encoders, table.index.tolist(), intercept)
    terms = [term for term, _ in layout.formula_terms]
    offsets = [_expression(field, 1, functions) for field in file["offsets"].entries()]
    outcome = file["response"]
    response = Response(outcome["name"].text(), (outcome["non_event"].label(), outcome["event"].label()))
    formula = Formula(file["formula"].text(), response.variable, terms, intercept, offsets, set())
    by_variable = {encoder.variable: encoder for encoder in encoders}
    if len(by_variable) < len(encoders) or not set(by_variable) <= set(formula.variables):
        raise file["variables"].fault("has one that is repeated, or that no term uses")
    return Portable(
        Encoding(formula, response, by_variable, layout, scaling, {}, [], _fills(file["fills"], formula, layout)),
        LINKS[file["link"].one_of(list(LINKS))],
        outcome["in_words"].text(),
        coef,
        table,
        _root(file["covariance_root"], len(table)),
        None if file["t_df"].value is None else file["t_df"].number(TINY),
        _about(file),
    )


def _coefficients(field: Field) -> pd.DataFrame:
    rows = field.entries()
    names = [row["name"].text() for row in rows]
    if not names or len(set(names)) < len(names):
        raise field.fault("is empty, or repeats a name")
    return pd.DataFrame({name: [row[name].number(least) for row in rows] for name, least in LEAST.items()}, names)


def _check_estimates(field: Field, table: pd.DataFrame, scaling: Scaling, coef: Array) -> None:
    """Predictions come from `coef` and the equation from the estimates, so the two must tell one story."""
    with np.errstate(all="ignore"):
        sizes = np.abs(coef / scaling.scale)
        sizes[0] += sizes @ np.abs(scaling.center)
        wrong = ~(np.abs(scaling.to_units(coef) - table.estimate) <= 1e-9 * sizes)
    wrong.iloc[0] |= scaling.intercept and (scaling.center[0], scaling.scale[0]) != (0, 1)
    if not scaling.intercept:
        wrong |= scaling.center != 0
    if wrong.any():
        raise field.fault(f"contradicts itself about {listing(table.index[wrong])}")


def _expression(field: Field, width: int, functions: Mapping[str, object]) -> Expression:
    try:
        expression = expression_from_data(field.value, functions)
    except LRidgeError as error:
        raise LRidgeError(f"Cannot load {field.file}. {error}") from None
    try:
        Steps(expression.types).columns(expression, width)  # this reads every knot, break and level
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, RecursionError):
        raise field.fault(f"gives {expression} settings that it cannot have") from None
    return expression


def _encoder(field: Field, widest: int, functions: Mapping[str, object]) -> Encoder:
    is_computed = "expression" in field
    width = 1 if "levels" in field else field["width"].whole(1, widest if is_computed else 1)
    variable: Variable = _expression(field["expression"], width, functions) if is_computed else field["name"].text()
    if "levels" not in field:
        return Numeric(variable, width)
    levels = [entry.label() for entry in field["levels"].entries()]
    if not levels or len(set(map(level_label, levels))) < len(levels):
        raise field["levels"].fault("is empty, or repeats a level")
    seen, contrasts = np.ones(len(levels), dtype=bool), None
    if "unseen" in field:
        seen[[entry.whole(0, len(levels) - 1) for entry in field["unseen"].entries()]] = False
    if "contrasts" in field:
        names = [entry.text() for entry in field["contrasts"]["names"].entries()]
        rows = [row.numbers(len(names)) for row in field["contrasts"]["matrix"].entries(len(levels))]
        contrasts = pd.DataFrame(np.array(rows), columns=names)
    return Factor(variable, levels, seen, field["reference"].whole(0, len(levels) - 1), contrasts)


def _layout(file: Field, encoders: list[Encoder], labels: list[str], intercept: bool) -> Layout:
    terms: list[DesignTerm] = []
    start = int(intercept)
    for field in file["terms"].entries():
        if "columns" in field:
            terms.append(PlainColumns(tuple(entry.text() for entry in field["columns"].entries())))
            if not terms[-1].width or labels[start : start + terms[-1].width] != terms[-1].labels:
                raise field.fault("does not match the names of the coefficients")
        else:
            parts = [encoders[entry.whole(0, len(encoders) - 1)] for entry in field["variables"].entries()]
            full = tuple(entry.flag() for entry in field["every_level"].entries(len(parts)))
            terms.append(CodedTerm(tuple(parts), full))
            if not parts or not 0 < terms[-1].width <= len(labels) - start:
                raise field.fault("does not match the number of coefficients")
        start += terms[-1].width
    if start != len(labels):
        raise file["terms"].fault("does not match the number of coefficients")
    return Layout(intercept, terms, file["sparse"].flag())


def _fills(field: Field, formula: Formula, layout: Layout) -> dict[str, Label]:
    """None, or one for every predictor's column."""
    if not field.members():
        return {}
    plain = {name for term in layout.terms if isinstance(term, PlainColumns) for name in term.names}
    names = (name for variable in formula.variables for name in columns_of(variable))
    return {name: field[name].number() if name in plain else field[name].label() for name in names}


def _root(field: Field, width: int) -> Array | None:
    if field.value is None:
        return None
    rows = [row.numbers(width - at) for at, row in enumerate(field.entries(width))]
    return np.array([np.pad(row, (width - len(row), 0)) for row in rows])


def _about(file: Field) -> About:
    about = file["about"]
    facts = [(name.text(), text.text()) for name, text in (pair.entries(2) for pair in about["facts"].entries())]
    written_by = file["written_by"].text()
    return About(about["title"].text(), facts, about["biased"].flag(), about["warnings"].whole(), written_by)
