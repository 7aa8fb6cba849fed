"""The field ``inputs`` of a model file: the columns as training knew them. docs/saving.md describes it."""

from typing import cast, get_args

import numpy as np

from lridge.data.origin import Code, Dialect
from lridge.data.schema import Input, Kind, Schema
from lridge.formula.serialisation import Plain
from lridge.saved.fields import Field


def write_inputs(schema: Schema) -> Plain:
    ranges = np.where(np.isfinite(schema.ranges), schema.ranges.astype(object), np.array(None)).tolist()
    return {
        "ranges": dict(zip(schema.numbers, ranges, strict=True)),
        "missing": sorted(schema.missing),
        "columns": {name: _write_input(held) for name, held in schema.columns.items()},
        "dialect": dict(vars(schema.dialect)),
    }


def _write_input(held: Input) -> Plain:
    fields = {"kind": held.kind, "levels": held.levels, "unit": held.unit, "zone": held.zone}
    codes = {"missing": sorted(held.missing) or None, "labels": list(map(list, held.labels.items())) or None}
    return {name: value for name, value in (fields | codes).items() if value is not None}


def read_inputs(field: Field) -> Schema:
    ranges, dialect = field.get("ranges", {}).members(), field.get("dialect", {})
    ends = np.array([[end.number_or(np.nan) for end in pair.entries(2)] for pair in ranges.values()]).reshape(-1, 2)
    columns = {name: _read_input(held) for name, held in field["columns"].members().items()}
    decimal = dialect.get("decimal", "").one_of(["", ".", ",", ",."])
    row_names = dialect.get("row_names", False).flag()
    written = Dialect(
        _text(dialect, "sep"), decimal, _text(dialect, "encoding"), row_names, _texts(dialect, "subheader")
    )
    return Schema(columns, tuple(ranges), ends, frozenset(_texts(field, "missing")), written)


def _read_input(field: Field) -> Input:
    kind = cast(Kind, field["kind"].one_of(get_args(Kind)))
    levels = [level.label() for level in field["levels"].entries()] if "levels" in field else None
    pairs = (pair.entries(2) for pair in field.get("labels", []).entries())
    labels = {cast(Code, code.label()): label.text() for code, label in pairs}
    return Input(kind, levels, _text(field, "unit"), _text(field, "zone"), frozenset(_texts(field, "missing")), labels)


def _text(field: Field, name: str) -> str | None:
    return None if field.get(name, None).value is None else field[name].text()


def _texts(field: Field, name: str) -> list[str]:
    return [entry.text() for entry in field.get(name, []).entries()]
