"""The fields of a file, checked one by one, as a model. Nothing in a file is run as code."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lridge.data.columns import level_label
from lridge.design.encoding import Encoding, Given
from lridge.design.layout import CodedTerm, DesignTerm, Layout, PlainColumns
from lridge.design.response import Response
from lridge.design.scaling import Scaling
from lridge.design.variables import Encoder, Factor, Numeric, ShrunkFactor, Smooth
from lridge.display.parts import Facts
from lridge.display.summary import Summary, parts_of, title_of
from lridge.engine.links import LINKS
from lridge.formula.expression import Expression, Variable, columns_of
from lridge.formula.serialisation import expression_from_data
from lridge.formula.terms import Formula
from lridge.model.model import Recalibration, StoredModel
from lridge.saved import format1
from lridge.saved.envelope import unseal
from lridge.saved.fields import Field
from lridge.saved.inputs import read_inputs
from lridge.saved.steps import Steps
from lridge.support.errors import InferenceWarning, LRidgeError, listing
from lridge.support.types import Array, Label

TINY = 5e-324
FORMS = ("labels", "counts", "proportion")  # of a response


@dataclass(frozen=True)
class About:
    """How the model was fitted, for its summary. Warnings are only counted, as they may quote a row's cells."""

    title: str
    facts: list[tuple[str, str]]
    warnings: int
    written_by: str | None = None

    @classmethod
    def of(cls, summary: Summary, warnings: int) -> Self:
        facts = next(part for part in parts_of(summary) if isinstance(part, Facts)).items
        return cls(title_of(summary), [fact for fact in facts if fact[0] not in ("Formula", "Link")], warnings)


def read_model(content: bytes, name: str, functions: Mapping[str, object]) -> tuple[StoredModel, About]:
    """`name` is the file's, for messages."""
    file = Field(unseal(content, name), name)
    about = _about(file)
    if file["version"].value == 1:
        file = Field(file.value | format1.added_fields(file, dict(about.facts)), name)
    table, intercept = _coefficients(file["coefficients"]), file["baseline"].value is not None
    coef = table.scaled_estimate.to_numpy(copy=True)
    if intercept:
        coef[0] = file["baseline"].number()
    center, none = table.center.to_numpy(), np.zeros(len(table), dtype=bool)
    scaling = Scaling(intercept, center, center, table.scale.to_numpy(), none, none)
    _check_estimates(file["coefficients"], table, scaling, coef)
    model = StoredModel(
        _encoding(file, scaling, table.index.tolist(), functions),
        LINKS[file["link"].one_of(list(LINKS))],
        coef,
        (table.estimate.to_numpy(), table.scaled_estimate.to_numpy()),
        (table.std_error.to_numpy(), table.scaled_std_error.to_numpy()),
        t_df=None if file["t_df"].value is None else file["t_df"].number(TINY),
        covariance_root=_root(file["covariance_root"], len(table)),
        cautions=tuple(InferenceWarning(entry.text()) for entry in file["cautions"].entries()),
        is_biased=file["about"]["biased"].flag(),
        penalties=_penalties(file["penalties"]),
        null_intercept=file["null_intercept"].number(),
        whole_rows=file["whole_rows"].flag(),
        inexact_terms=[],
        recalibrations=tuple(map(_recalibration, file["recalibrations"].entries())),
    )
    return model, about


def _coefficients(field: Field) -> pd.DataFrame:
    def read(row: Field) -> dict[str, float]:
        is_scaled = "scale" in row
        prefix = "scaled_" if is_scaled else ""
        return {
            "estimate": row["estimate"].number(),
            "std_error": row["std_error"].number_or(math.nan, 0),
            "scaled_estimate": row[f"{prefix}estimate"].number(),
            "scaled_std_error": row[f"{prefix}std_error"].number_or(math.nan, 0),
            "center": row["center"].number() if is_scaled else 0.0,
            "scale": row["scale"].number(TINY) if is_scaled else 1.0,
        }

    rows = field.entries()
    names = [row["name"].text() for row in rows]
    if not names or len(set(names)) < len(names):
        raise field.fault("is empty, or repeats a name")
    return pd.DataFrame(map(read, rows), names)


def _check_estimates(field: Field, table: pd.DataFrame, scaling: Scaling, coef: Array) -> None:
    """Predictions come from `coef` and the equation from the estimates, so the two must agree."""
    with np.errstate(all="ignore"):
        sizes = np.abs(coef / scaling.scale)
        sizes[0] += sizes @ np.abs(scaling.center)
        wrong = ~(np.abs(scaling.to_units(coef) - table.estimate) <= 1e-9 * sizes)
    wrong.iloc[0] |= scaling.intercept and (scaling.center[0], scaling.scale[0]) != (0, 1)
    if not scaling.intercept:
        wrong |= scaling.center != 0
    if wrong.any():
        raise field.fault(f"contradicts itself about {listing(table.index[wrong])}")


def _encoding(file: Field, scaling: Scaling, labels: list[str], functions: Mapping[str, object]) -> Encoding:
    encoders = [_encoder(field, len(labels), functions) for field in file["variables"].entries()]
    layout = _layout(file, encoders, labels, scaling.intercept)
    terms = [term for term, _ in layout.formula_terms]
    offsets = [_expression(field, 1, functions) for field in file["offsets"].entries()]
    response, arguments = _response(file["response"])
    formula = Formula(file["formula"].text(), response.variable, terms, scaling.intercept, offsets, set())
    by_variable = {encoder.variable: encoder for encoder in encoders}
    if len(by_variable) < len(encoders) or not set(by_variable) <= set(formula.variables):
        raise file["variables"].fault("has one that is repeated, or that no term uses")
    schema = read_inputs(file["inputs"])
    fills = _fills(file["fills"], formula, layout)
    return Encoding(formula, response, by_variable, layout, scaling, schema, arguments, [], fills)


def _response(field: Field) -> tuple[Response, dict[str, Given] | None]:
    form, labels = field["form"].one_of(FORMS), (field["non_event"].label(), field["event"].label())
    variable = _expression(field["expression"], None, {}) if "expression" in field else field["name"].text()
    response = Response(variable, labels, is_counts=form != "labels", is_proportion=form == "proportion")
    if field["given"].value is None:
        return response, None
    return response, {
        name: how.value if isinstance(how.value, str | None) else how.number()
        for name, how in field["given"].members().items()
    }


def _expression(field: Field, width: int | None, functions: Mapping[str, object]) -> Expression:
    try:
        expression = expression_from_data(field.value, functions)
    except LRidgeError as error:
        raise LRidgeError(f"Cannot load {field.file}. {error}") from None
    try:
        if width is not None:
            Steps(expression.types).columns(expression, width)  # this reads every knot, break and level
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, RecursionError):
        raise field.fault(f"gives {expression} settings that it cannot have") from None
    return expression


def _encoder(field: Field, widest: int, functions: Mapping[str, object]) -> Encoder:
    name, is_computed = field["name"].text(), "expression" in field
    width = 1 if "levels" in field or "knots" in field else field["width"].whole(1, widest if is_computed else 1)
    variable: Variable = _expression(field["expression"], width, functions) if is_computed else name
    if "knots" in field:
        knots = field["knots"].numbers()
        if len(knots) < 3 or not (np.diff(knots) > 0).all():
            raise field["knots"].fault("should be three or more numbers in rising order")
        return Smooth(variable, knots, field["curves"].matrix(len(knots), len(knots) - 2))
    if "levels" not in field:
        return Numeric(variable, width)
    levels = [entry.label() for entry in field["levels"].entries()]
    if not levels or len(set(map(level_label, levels))) < len(levels):
        raise field["levels"].fault("is empty, or repeats a level")
    seen, contrasts = np.ones(len(levels), dtype=bool), None
    if field.get("shrunk", False).flag():
        return ShrunkFactor(variable, levels, seen, 0)
    seen[[entry.whole(0, len(levels) - 1) for entry in field.get("unseen", []).entries()]] = False
    if "contrasts" in field:
        names = [entry.text() for entry in field["contrasts"]["names"].entries()]
        contrasts = pd.DataFrame(field["contrasts"]["matrix"].matrix(len(levels), len(names)), columns=names)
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
    plain = {name for term in layout.terms for name in term.plain_columns}
    names = [*field.members(), *(name for variable in formula.variables for name in columns_of(variable))]
    return {name: field[name].number() if name in plain else field[name].label() for name in names}


def _root(field: Field, width: int) -> Array | None:
    if field.value is None:
        return None
    rows = [row.numbers(width - at) for at, row in enumerate(field.entries(width))]
    return np.array([np.pad(row, (width - len(row), 0)) for row in rows])


def _penalties(field: Field) -> pd.DataFrame | None:
    if field.value is None:
        return None
    rows = field.entries()
    columns = {
        "columns": [row["columns"].whole() for row in rows],
        "lambda": [row["lambda"].number(0) for row in rows],
        "edf": [row["edf"].number() for row in rows],
        "sd": [row["sd"].number_or(math.inf, 0) for row in rows],
    }
    return pd.DataFrame(columns, pd.Index([row["name"].text() for row in rows], name="penalty"))


def _recalibration(field: Field) -> Recalibration:
    return Recalibration(*(field[name].number() for name in ("intercept", "slope", "individuals", "events")))


def _about(file: Field) -> About:
    about = file["about"]
    facts = [(name.text(), text.text()) for name, text in (pair.entries(2) for pair in about["facts"].entries())]
    written_by = file["written_by"].text()
    return About(about["title"].text(), facts, about["warnings"].whole(), written_by)
