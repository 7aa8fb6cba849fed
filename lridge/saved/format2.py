"""A model as the fields of format 2, which docs/saving.md describes, and back. Add to the fields, but change none.

Each part's writer stands beside its reader. A reader checks every value, and runs nothing in the file as code.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import cast, get_args

import numpy as np
import pandas as pd

from lridge.data.columns import level_label
from lridge.data.origin import Code, Dialect
from lridge.data.schema import Input, Kind, Schema
from lridge.design.encoding import Encoding, Given
from lridge.design.layout import CodedTerm, DesignTerm, Layout, PlainColumns
from lridge.design.response import Response
from lridge.design.scaling import Scaling
from lridge.design.variables import Encoder, Factor, Numeric, ShrunkFactor, Smooth
from lridge.engine.links import LINKS
from lridge.formula.expression import Expression, Variable, columns_of
from lridge.formula.serialisation import Plain, expression_from_data, expression_to_data, value_to_data
from lridge.formula.terms import Formula
from lridge.model.model import Model, Recalibration, StoredModel
from lridge.saved import format1
from lridge.saved.file import Field, seal, unseal
from lridge.saved.steps import Steps
from lridge.support.errors import InferenceWarning, LRidgeError, listing
from lridge.support.types import Array, Label

TINY = 5e-324  # the least positive number
CBIND = re.compile(r"[(\s]*(\w+::)?cbind\s*\(")  # in a response's name, since format 1 has no expression


@dataclass(frozen=True)
class About:
    """How the model was fitted, for its summary. Warnings are only counted, as they may quote a row's cells."""

    title: str
    facts: list[tuple[str, str]]
    warnings: int
    written_by: str | None = None


def model_text(model: Model, about: About) -> str:
    """The whole file."""
    encoding, facts = model.encoding, list(map(list, about.facts))
    encoding.require_replayable("to a saved model")
    fields = {
        "formula": encoding.formula.text,
        "link": model.link.name,
        "response": _write_response(encoding.response, encoding.arguments),
        "about": {"title": about.title, "facts": facts, "biased": bool(model.is_biased), "warnings": about.warnings},
        "recalibrations": list(map(asdict, model.recalibrations)),
        "inputs": write_inputs(encoding.schema),
        "fills": {name: value_to_data(fill) for name, fill in encoding.fills.items()},
        "variables": list(map(_write_encoder, encoding.encoders.values())),
        "terms": _write_terms(encoding),
        "offsets": list(map(expression_to_data, encoding.formula.offsets)),
        "sparse": bool(encoding.layout.is_sparse),
        "penalties": None if model.penalties is None else _records(model.penalties),
        "null_intercept": model.null_intercept,
        "whole_rows": model.whole_rows,
        "baseline": float(model.coef[0]) if encoding.scaling.intercept else None,
        "coefficients": _write_coefficients(model),
        "cautions": list(map(str, model.cautions)),
        "t_df": model.t_df,
        "covariance_root": None if (root := model.covariance_root) is None else _write_root(root),
    }
    if model.inexact_terms:
        raise LRidgeError(
            f"The term {listing(model.inexact_terms)} holds a value that a file cannot keep exactly, so it cannot be "
            "saved. Compute the column before fitting."
        )
    text = seal(fields)
    functions = {name: value for expression in encoding.expressions for name, value in expression.borrowed.items()}
    read_model(text.encode(), "being written", functions)  # so that no file is made that would not load
    return text


def read_model(content: bytes, name: str, functions: Mapping[str, object]) -> tuple[StoredModel, About]:
    """`name` is the file's, for messages."""
    file = Field(unseal(content, name), name)
    about = file["about"]
    facts = [(fact.text(), text.text()) for fact, text in (pair.entries(2) for pair in about["facts"].entries())]
    if file["version"].value == 1:
        file = Field(file.value | format1.added_fields(file, dict(facts)), name)
    table, scaling, coef = _read_coefficients(file["coefficients"], file["baseline"])
    model = StoredModel(
        _read_encoding(file, scaling, table.index.tolist(), functions),
        LINKS[file["link"].one_of(list(LINKS))],
        coef,
        (table.estimate.to_numpy(), table.scaled_estimate.to_numpy()),
        (table.std_error.to_numpy(), table.scaled_std_error.to_numpy()),
        t_df=None if file["t_df"].value is None else file["t_df"].number(TINY),
        covariance_root=None
        if file["covariance_root"].value is None
        else _read_root(file["covariance_root"], len(coef)),
        cautions=tuple(map(InferenceWarning, file["cautions"].texts())),
        is_biased=about["biased"].flag(),
        penalties=None if file["penalties"].value is None else _read_penalties(file["penalties"].entries()),
        null_intercept=file["null_intercept"].number(),
        whole_rows=file["whole_rows"].flag(),
        inexact_terms=[],
        recalibrations=tuple(map(_read_recalibration, file["recalibrations"].entries())),
    )
    return model, About(about["title"].text(), facts, about["warnings"].whole(), file["written_by"].text())


def _read_encoding(file: Field, scaling: Scaling, labels: list[str], functions: Mapping[str, object]) -> Encoding:
    encoders = [_read_encoder(field, len(labels), functions) for field in file["variables"].entries()]
    terms = _read_terms(file["terms"], encoders, labels[scaling.intercept :])
    layout = Layout(scaling.intercept, terms, file["sparse"].flag())
    offsets = [_read_expression(field, 1, functions) for field in file["offsets"].entries()]
    response, arguments = _read_response(file["response"])
    formula_terms = [term for term, _ in layout.formula_terms]
    formula = Formula(file["formula"].text(), response.variable, formula_terms, scaling.intercept, offsets, set())
    by_variable = {encoder.variable: encoder for encoder in encoders}
    if len(by_variable) < len(encoders) or not set(by_variable) <= set(formula.variables):
        raise file["variables"].fault("has one that is repeated, or that no term uses")
    schema, fills = read_inputs(file["inputs"]), _read_fills(file["fills"], formula, layout)
    return Encoding(formula, response, by_variable, layout, scaling, schema, arguments, [], fills)


# The response


def _write_response(response: Response, arguments: dict[str, Given] | None) -> Plain:
    fields = {
        "name": str(response.variable),
        "event": value_to_data(response.labels[1]),
        "non_event": value_to_data(response.labels[0]),
        "in_words": response.description,
        "form": "proportion" if response.is_proportion else "counts" if response.is_counts else "labels",
        "given": arguments,
    }
    if not isinstance(variable := response.variable, Expression):
        return fields
    # A model whose response is Python code can still predict.
    return fields | ({"given": None} if variable.opaque else {"expression": expression_to_data(variable)})


def _read_response(field: Field) -> tuple[Response, dict[str, Given] | None]:
    form, given = field["form"].one_of(["labels", "counts", "proportion"]), field["given"]
    variable = _read_expression(field["expression"], None, {}) if "expression" in field else field["name"].text()
    is_pair = form == "counts" and CBIND.match(str(variable)) is not None
    labels = field["non_event"].label(), field["event"].label()
    response = Response(variable, labels, form != "labels", form == "proportion", is_pair)
    if given.value is None:
        return response, None
    how = given.members().items()
    return response, {name: way.value if isinstance(way.value, str | None) else way.number() for name, way in how}


# The columns as training knew them


def write_inputs(schema: Schema) -> Plain:
    ranges = np.where(np.isfinite(schema.ranges), schema.ranges.astype(object), np.array(None)).tolist()
    return {
        "ranges": dict(zip(schema.numbers, ranges, strict=True)),
        "missing": sorted(schema.missing),
        "columns": {name: _write_input(held) for name, held in schema.columns.items()},
        "dialect": dict(vars(schema.dialect)),
    }


def read_inputs(field: Field) -> Schema:
    ranges, written = field.get("ranges", {}).members(), field.get("dialect", {})
    ends = np.array([[end.number_or(np.nan) for end in pair.entries(2)] for pair in ranges.values()]).reshape(-1, 2)
    columns = {name: _read_input(held) for name, held in field["columns"].members().items()}
    sep, encoding = written.get("sep").text_or_none(), written.get("encoding").text_or_none()
    decimal, row_names = written.get("decimal", "").one_of(["", ".", ",", ",."]), written.get("row_names", False).flag()
    dialect = Dialect(sep, decimal, encoding, row_names, written.get("subheader", []).texts())
    return Schema(columns, tuple(ranges), ends, frozenset(field.get("missing", []).texts()), dialect)


def _write_input(held: Input) -> Plain:
    fields = {"kind": held.kind, "levels": held.levels, "unit": held.unit, "zone": held.zone}
    codes = {"missing": sorted(held.missing) or None, "labels": list(map(list, held.labels.items())) or None}
    return {name: value for name, value in (fields | codes).items() if value is not None}


def _read_input(field: Field) -> Input:
    kind = cast(Kind, field["kind"].one_of(get_args(Kind)))
    levels = [level.label() for level in field["levels"].entries()] if "levels" in field else None
    unit, zone = field.get("unit").text_or_none(), field.get("zone").text_or_none()
    pairs = (pair.entries(2) for pair in field.get("labels", []).entries())
    labels = {cast(Code, code.label()): label.text() for code, label in pairs}
    return Input(kind, levels, unit, zone, frozenset(field.get("missing", []).texts()), labels)


def _read_fills(field: Field, formula: Formula, layout: Layout) -> dict[str, Label]:
    """There are none, or one for every predictor's column."""
    if not field.members():
        return {}
    plain = {name for term in layout.terms for name in term.plain_columns}
    names = [*field.members(), *(name for variable in formula.variables for name in columns_of(variable))]
    return {name: field[name].number() if name in plain else field[name].label() for name in names}


# Variables and terms


def _write_encoder(encoder: Encoder) -> Plain:
    fields: dict[str, Plain] = {"name": str(encoder.variable)}
    match encoder:
        case Smooth(_, knots, values):
            fields |= {"knots": knots.tolist(), "curves": values.tolist()}
        case ShrunkFactor(_, levels):
            fields |= {"levels": value_to_data(levels), "shrunk": True}
        case Factor(_, levels, seen, reference, contrasts):
            fields |= {"levels": value_to_data(levels), "reference": int(reference)}
            if not seen.all():
                fields["unseen"] = np.flatnonzero(~seen).tolist()
            if contrasts is not None:
                fields["contrasts"] = {"names": list(map(str, contrasts)), "matrix": contrasts.to_numpy(float).tolist()}
        case Numeric(_, width):
            fields["width"] = width
    if isinstance(encoder.variable, Expression):
        fields["expression"] = expression_to_data(encoder.variable)
    return fields


def _read_encoder(field: Field, widest: int, functions: Mapping[str, object]) -> Encoder:
    name, is_computed = field["name"].text(), "expression" in field
    width = 1 if "levels" in field or "knots" in field else field["width"].whole(1, widest if is_computed else 1)
    variable: Variable = _read_expression(field["expression"], width, functions) if is_computed else name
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
        names = field["contrasts"]["names"].texts()
        contrasts = pd.DataFrame(field["contrasts"]["matrix"].matrix(len(levels), len(names)), columns=names)
    return Factor(variable, levels, seen, field["reference"].whole(0, len(levels) - 1), contrasts)


def _read_expression(field: Field, width: int | None, functions: Mapping[str, object]) -> Expression:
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


def _write_terms(encoding: Encoding) -> Plain:
    places = {variable: at for at, variable in enumerate(encoding.encoders)}

    def product(term: DesignTerm) -> Plain:
        variables = [places[encoder.variable] for encoder, _ in term.factors]
        return {"name": term.label, "variables": variables, "every_level": [bool(full) for _, full in term.factors]}

    return [product(term) if term.factors else {"columns": term.labels} for term in encoding.layout.terms]


def _read_terms(listed: Field, encoders: list[Encoder], labels: list[str]) -> list[DesignTerm]:
    """`labels` name the coefficients after any intercept."""
    terms: list[DesignTerm] = []
    start = 0
    for field in listed.entries():
        if "columns" in field:
            names = field["columns"].texts()
            terms.append(PlainColumns(tuple(names)))
            if not names or labels[start : start + len(names)] != names:
                raise field.fault("does not match the names of the coefficients")
        else:
            parts = [encoders[entry.whole(0, len(encoders) - 1)] for entry in field["variables"].entries()]
            full = [entry.flag() for entry in field["every_level"].entries(len(parts))]
            terms.append(CodedTerm(list(zip(parts, full, strict=True))))
            if not parts or not 0 < terms[-1].width <= len(labels) - start:
                raise field.fault("does not match the number of coefficients")
        start += terms[-1].width
    if start != len(labels):
        raise listed.fault("does not match the number of coefficients")
    return terms


# Coefficients


def _write_coefficients(model: Model) -> Plain:
    (estimates, scaled), (errors, scaled_errors) = model.estimates, model.standard_errors
    if (wrong := ~np.isfinite(estimates if model.recalibrations else estimates + errors + scaled_errors)).any():
        raise LRidgeError(
            f"The estimate or standard error of {listing(model.index[wrong])} is not finite, so the model cannot be "
            "saved. Rescale that column, or fit with a larger lambda."
        )
    short, scaling = pd.DataFrame({"estimate": estimates, "std_error": errors}, model.labels), model.encoding.scaling
    long = short.assign(
        scaled_estimate=scaled, scaled_std_error=scaled_errors, center=scaling.center, scale=scaling.scale
    )
    # The levels of a shrunk factor may be thousands, and are not standardised.
    rows = zip(model.encoding.layout.has_own_penalty, _records(short), _records(long), strict=True)
    return [short_row if is_unscaled else long_row for is_unscaled, short_row, long_row in rows]


def _read_coefficients(field: Field, baseline: Field) -> tuple[pd.DataFrame, Scaling, Array]:
    """The table, the scaling, and the coefficients of the standardised design."""
    names = [row["name"].text() for row in field.entries()]
    if not names or len(set(names)) < len(names):
        raise field.fault("is empty, or repeats a name")
    table, intercept = pd.DataFrame(map(_read_coefficient, field.entries()), names), baseline.value is not None
    center, scale, none = table.center.to_numpy(), table.scale.to_numpy(), np.zeros(len(table), dtype=bool)
    scaling, coef = Scaling(intercept, center, center, scale, none, none), table.scaled_estimate.to_numpy(copy=True)
    if intercept:
        coef[0] = baseline.number()
    # Predictions come from `coef` and the equation from the estimates, so the two must agree.
    with np.errstate(all="ignore"):
        sizes = np.abs(coef / scale)
        sizes[0] += sizes @ np.abs(center)
        wrong = ~(np.abs(scaling.to_units(coef) - table.estimate.to_numpy()) <= 1e-9 * sizes)
    if intercept:
        wrong[0] |= (center[0], scale[0]) != (0, 1)
    else:
        wrong |= center != 0
    if wrong.any():
        raise field.fault(f"contradicts itself about {listing(table.index[wrong])}")
    return table, scaling, coef


def _read_coefficient(row: Field) -> dict[str, float]:
    scaled = "scaled_" if "scale" in row else ""
    return {
        "estimate": row["estimate"].number(),
        "std_error": row["std_error"].number_or(math.nan, 0),
        "scaled_estimate": row[f"{scaled}estimate"].number(),
        "scaled_std_error": row[f"{scaled}std_error"].number_or(math.nan, 0),
        "center": row["center"].number() if scaled else 0.0,
        "scale": row["scale"].number(TINY) if scaled else 1.0,
    }


def _write_root(root: Array) -> Plain:
    """An upper triangular root. Unlike the covariance itself, it keeps its accuracy when columns are collinear."""
    square = np.pad(root, ((0, 0), (max(len(root) - root.shape[1], 0), 0)))
    upper = np.flip(np.linalg.qr(np.flip(square).T)[1].T) + 0.0  # this leaves a triangular root as it is
    return [row[at:].tolist() for at, row in enumerate(upper)]


def _read_root(field: Field, width: int) -> Array:
    return np.array([np.pad(row.numbers(width - at), (at, 0)) for at, row in enumerate(field.entries(width))])


def _records(table: pd.DataFrame) -> Plain:
    """Each row with its name, and with null for what is not finite."""
    return table.astype(object).where(np.isfinite(table), None).reset_index(names="name").to_dict("records")


def _read_penalties(rows: list[Field]) -> pd.DataFrame:
    columns = {
        "columns": [row["columns"].whole() for row in rows],
        "lambda": [row["lambda"].number(0) for row in rows],
        "edf": [row["edf"].number() for row in rows],
        "sd": [row["sd"].number_or(math.inf, 0) for row in rows],
    }
    return pd.DataFrame(columns, pd.Index([row["name"].text() for row in rows], name="penalty"))


def _read_recalibration(field: Field) -> Recalibration:
    return Recalibration(*(field[name].number() for name in ("intercept", "slope", "individuals", "events")))
