"""Common calls of NumPy and pandas, rewritten as functions of the language, so that they are remembered and saved.

A method is spelt with a leading dot, and its object is the first argument. A call that does not fit the arguments
written here is left to Python.
"""

from collections.abc import Callable

import numpy as np

from lridge.formula.functions import ELEMENTARY, FUNCTIONS, RENAMED
from lridge.formula.tree import Call, Constant, Name, Node

NONE, ZERO, ONE, HALF, MISSING = Constant(None), Constant(0), Constant(1), Constant(0.5), Constant(np.nan)

# Most spellings are rewritten only for numbers. These are rewritten for any column, and `ALSO` for dates or labels.
ANY_TYPE = {*(start + name for start in (".", "pd.") for name in ("isna", "isnull", "notna", "notnull"))}
ANY_TYPE |= {".isin", "np.isin", ".fillna", ".between", "pd.Timestamp"}
ALSO = {"time": {".mean", ".median", ".min", ".max"}, "label": {".map", ".astype"}}


class NoCounterpart(TypeError):
    """This use of the spelling has no counterpart in the language."""


def respell(name: str, arguments: list[Node], named: dict[str, Node], held: str) -> Node | None:
    """`held` is what the first argument holds: ``number``, ``time`` or ``label``."""
    if name not in SPELLINGS or not (held == "number" or name in ANY_TYPE or name in ALSO[held]):
        return None
    try:
        node = SPELLINGS[name](*arguments, **named)
        if isinstance(node, Call):
            FUNCTIONS[node.function].signature.bind(*node.arguments, **node.named)
    except TypeError:
        return None
    return node


def _call(function: str, *arguments: Node, **named: Node) -> Node:
    return Call(function, arguments, named)


def _unary(function: str) -> Callable[..., Node]:
    return lambda x, /: _call(function, x)


def _binary(function: str) -> Callable[..., Node]:
    return lambda left, right, /: _call(function, left, right)


def _spread(function: str, default: Node) -> Callable[..., Node]:
    return lambda x, /, *, ddof=default: _call(function, x, ddof=ddof)


def _clip(x: Node, /, lower: Node = NONE, upper: Node = NONE) -> Node:
    x = x if lower == NONE else _call("pmax", x, lower)
    return x if upper == NONE else _call("pmin", x, upper)


def _astype(x: Node, /, dtype: Node) -> Node:
    name = dtype.text if isinstance(dtype, Name) else dtype.value if isinstance(dtype, Constant) else None
    if name in ("float", "float64", "np.float64"):
        return _call(".astype(float)", x)
    if name == "int":
        return _call(".astype(int)", x)
    if name == "category":
        return _call("factor", x)
    raise NoCounterpart


def _map(x: Node, table: Node, /) -> Node:
    if not (isinstance(table, Constant) and isinstance(table.value, dict)):
        raise NoCounterpart
    return _call(".map", x, table)


SPELLINGS: dict[str, Callable[..., Node]] = {
    **{f"np.{RENAMED.get(name, name)}": _unary(name) for name in (*ELEMENTARY, *RENAMED, "log")},
    **{f"{start}{name}": _unary(name) for name in ("mean", "median", "min", "max", "sum") for start in (".", "np.")},
    **{f"np.nan{name}": _unary(name) for name in ("mean", "median", "min", "max", "sum")},
    **dict.fromkeys((".abs", "np.absolute", "np.fabs"), _unary("abs")),
    **dict.fromkeys((".isna", ".isnull", "pd.isna", "pd.isnull", "np.isnan"), _unary("is.na")),
    **dict.fromkeys((".notna", ".notnull", "pd.notna", "pd.notnull"), lambda x, /: _call("!", _call("is.na", x))),
    **dict.fromkeys((".isin", "np.isin"), _binary("%in%")),
    **dict.fromkeys((".pow", "np.power"), _binary("^")),
    **dict.fromkeys((".clip", "np.clip"), _clip),
    **dict.fromkeys((".round", "np.round"), lambda x, /, decimals=ZERO: _call("np.round", x, decimals)),
    **dict.fromkeys((".quantile", "np.quantile", "np.nanquantile"), lambda x, /, q=HALF: _call("quantile", x, q)),
    "np.percentile": lambda x, /, q: _call("quantile", x, _call("/", q, Constant(100))),
    ".std": _spread("sd", ONE),
    ".var": _spread("var", ONE),
    "np.std": _spread("sd", ZERO),
    "np.var": _spread("var", ZERO),
    "np.minimum": _binary("pmin"),
    "np.maximum": _binary("pmax"),
    "np.logical_and": _binary("&"),
    "np.logical_or": _binary("|"),
    "np.logical_not": _unary("!"),
    "np.square": lambda x, /: _call("^", x, Constant(2)),
    "np.nan_to_num": _unary("np.nan_to_num"),
    "np.where": lambda test, yes, no, /: _call("np.where", test, yes, no),
    ".where": lambda x, /, cond, other=MISSING: _call("np.where", cond, x, other),
    ".between": lambda x, /, left, right: _call("&", _call(">=", x, left), _call("<=", x, right)),
    ".fillna": lambda x, /, value: _call(".fillna", x, value),
    ".astype": _astype,
    ".map": _map,
    "pd.cut": lambda x, bins, *others, **named: _call("pd.cut", x, bins, *others, **named),
    "pd.qcut": lambda x, q, *others, **named: _call("pd.qcut", x, q, *others, **named),
    "pd.Timestamp": _unary("pd.Timestamp"),
}
