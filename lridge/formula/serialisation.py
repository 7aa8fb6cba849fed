"""An expression as plain data, fit for strict JSON, and back. Reading it runs no code and imports nothing.

``ns(log(x), 2)`` after training is::

    {"label": "ns(log(x), 2)",
     "columns": {"x": {"kind": "number", "fill": 3.5}},
     "tree": {"call": "ns",
              "arguments": [{"call": "log", "arguments": [{"column": "x"}]}],
              "learnt": {"knots": [1.2], "boundary": [0.0, 2.3], "intercept": false}}}

A column has the fields of `ColumnType`, and ``fill`` if it is imputed. ``handles_missing``, if present, lists the
columns in which a missing value does not of itself cost the row. A node is one of:

- ``{"column": name}``
- ``{"value": constant}``
- ``{"call": key in FUNCTIONS, "arguments": [...], "named": {...}, "learnt": {...}}``, less any empty part. A function
  that learns keeps only the arguments that it reads row by row: its settings are in ``learnt``, under the names of the
  parameters of its `Function.compute`, which shows how they are used. So a summary such as ``mean(x)`` has
  no arguments, and its ``learnt`` is ``{"value": ...}``.
- ``{"supplied": name}``: something of the caller's, which the reader must be given under that name. With
  ``"arguments"`` and perhaps ``"named"``, it is called.

What JSON cannot hold is tagged: ``{"number": "inf"}``, ``"-inf"`` or ``"nan"``; ``{"date": "2024-12-31"}``;
``{"datetime": ISO text}``; ``{"duration": ISO text}``; ``{"pairs": [[key, value], ...]}`` for a dict. A level of any
other type is kept as its text, by which levels are matched anyway.
"""

import datetime
import inspect
import math
from collections.abc import Mapping
from typing import Any, TypeAlias, get_args

import numpy as np
import pandas as pd

from lridge.data.columns import level_label
from lridge.data.schema import ColumnType, Kind
from lridge.formula.expression import Expression
from lridge.formula.functions import FUNCTIONS, live_children
from lridge.formula.scope import Borrowed, snapshot
from lridge.formula.tree import Call, Column, Constant, Name, Node, Python, columns_in
from lridge.support.errors import LRidgeError, show

Plain: TypeAlias = Any  # None, a truth value, a finite number, text, or a list or dict of those

DEEPEST_SAVED = 170  # JSON is written and read by recursion. Release 0.2.0 could save about 165
TAGS = {"number": float, "date": datetime.date.fromisoformat, "datetime": pd.Timestamp, "duration": pd.Timedelta}


def supplied_names(expression: Expression) -> list[str]:
    """The caller's functions and objects, by name, without which the expression cannot be read back."""
    return list(dict.fromkeys(node.text for node in expression.opaque if isinstance(node, Name)))


def expression_to_data(expression: Expression) -> dict[str, Plain]:
    layer = [expression.tree]
    for _ in range(DEEPEST_SAVED):
        layer = [child for node in layer for child in live_children(node)]
    if layer:
        raise LRidgeError(
            f"The term {show(expression.label)} chains more than {DEEPEST_SAVED} operations, too many to save. "
            "Compute the column before fitting."
        )
    columns = {}
    for name, held in expression.types.items():
        fields = {**vars(held), "fill": expression.fills.get(name)}
        columns[name] = {key: value_to_data(value) for key, value in fields.items() if value is not None}
    data = {"label": expression.label, "columns": columns, "tree": _node_to_data(expression.tree, expression.label)}
    return data | ({"handles_missing": expression.exempt} if expression.exempt else {})


def _node_to_data(node: Node, label: str) -> dict[str, Plain]:
    def each(arguments: list[Node], named: Mapping[str, Node]) -> dict[str, Plain]:
        return {
            "arguments": [_node_to_data(part, label) for part in arguments],
            **({"named": {name: _node_to_data(part, label) for name, part in named.items()}} if named else {}),
        }

    match node:
        case Column(name):
            return {"column": name}
        case Constant(value):
            return {"value": value_to_data(value)}
        case Name(text):
            return {"supplied": text}
        case Python("call", (Name(text), *arguments), named):
            return {"supplied": text, **each(arguments, named)}
        case Call(function, arguments, named, learnt):
            parts = each(live_children(node), {}) if FUNCTIONS[function].learn else each(list(arguments), named)
            parts["learnt"] = {name: value_to_data(value) for name, value in learnt.items()}
            return {"call": function} | {key: part for key, part in parts.items() if part}
    raise LRidgeError(
        f"The term {show(label)} uses {_describe(node)}, which is Python code and cannot be saved as data. "
        "Move that step into a function of your own, or compute the column before fitting."
    )


def _describe(node: Node) -> str:
    match node:
        case Python("attribute", (_, Constant(name))) | Python("call", (Python("attribute", (_, Constant(name))), *_)):
            return f".{name}"
        case Python("lambda" | "for"):
            return "a lambda or a comprehension"
    return "brackets or an operator of Python's"


def value_to_data(value: object) -> Plain:
    if isinstance(value, list | tuple | np.ndarray):
        return [value_to_data(item) for item in value]
    if isinstance(value, dict):
        return {"pairs": value_to_data(list(value.items()))}
    value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
    if value is pd.NaT or value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return {"number": str(value) if isinstance(value, float) else "nan"}
    if isinstance(value, datetime.timedelta):
        return {"duration": pd.Timedelta(value).isoformat()}
    if isinstance(value, datetime.date):
        return {"datetime" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    return value if value is None or isinstance(value, bool | int | float | str) else level_label(value)


def value_from_data(data: Plain) -> Any:
    if isinstance(data, dict):
        ((tag, content),) = data.items()
        return dict(value_from_data(content)) if tag == "pairs" else TAGS[tag](content)
    return [value_from_data(item) for item in data] if isinstance(data, list) else data


def expression_from_data(data: Mapping[str, Plain], supplied: Mapping[str, object] | None = None) -> Expression:
    """The expression, ready for new rows. It can call only the language's functions and those in `supplied`."""
    try:
        columns = {
            name: {key: value_from_data(value) for key, value in fields.items()}
            for name, fields in data["columns"].items()
        }
        fills = {name: fields.pop("fill") for name, fields in columns.items() if "fill" in fields}
        types = {name: ColumnType(**fields) for name, fields in columns.items()}
        tree, exempt = _node_from_data(data["tree"]), list(data.get("handles_missing", []))
        if not {*columns_in(tree), *exempt} <= set(types) or any(t.kind not in get_args(Kind) for t in types.values()):
            raise ValueError("a column has no known type")
        expression = Expression(str(data["label"]), tree, types, exempt, Borrowed(), fills)
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise LRidgeError(
            f"A saved term is damaged, or comes from a later version ({type(error).__name__}: {str(error)[:100]}). "
            "Upgrade lridge, or save the model again."
        ) from None
    for name in supplied_names(expression):
        if supplied is None or name not in supplied:
            raise LRidgeError(
                f"The term {show(expression.label)} uses your own {name}, which a file cannot hold. "
                f"Pass it to load_model() in Python, as functions={{{name!r}: {name}}}."
            )
        expression.borrowed[name] = snapshot(supplied[name])
    return expression


def _node_from_data(data: Mapping[str, Plain]) -> Node:
    if "column" in data:
        return Column(str(data["column"]))
    if "value" in data:
        return Constant(value_from_data(data["value"]))
    arguments = tuple(map(_node_from_data, data.get("arguments", ())))
    named = {name: _node_from_data(part) for name, part in data.get("named", {}).items()}
    if "supplied" in data:
        name = Name(str(data["supplied"]))
        return Python("call", (name, *arguments), named) if "arguments" in data else name
    learnt = {name: value_from_data(value) for name, value in data.get("learnt", {}).items()}
    inspect.signature(FUNCTIONS[data["call"]].compute).bind(*arguments, **named, **learnt)
    return Call(data["call"], arguments, named, learnt)
