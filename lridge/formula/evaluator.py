"""The value of a tree on some rows."""

import copy
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lridge.data.table import Table
from lridge.formula.functions import COMPARISONS, FUNCTIONS, live_children
from lridge.formula.operators import require_levels, require_one_reading
from lridge.formula.tree import (
    Call,
    Column,
    Constant,
    Local,
    Name,
    Node,
    Python,
    columns_in,
    handles_missing,
    has_local,
    walk,
)
from lridge.formula.vectors import Labels, Value, kind_of, numbers, vector

ACTIONS: dict[str, Callable[..., Value]] = {
    "call": lambda function, /, *arguments, **named: function(*arguments, **named),
    "attribute": getattr,
    "index": operator.getitem,
    "is": operator.is_,
    "@": operator.matmul,
    "slice": slice,
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
    "set": lambda *items: set(items),
    "dict": lambda *pairs: dict(pairs),
    "for": lambda source, test, item: [item(value) for value in source if test(value)],
}

SYMBOLS = {method: symbol for symbol, method in COMPARISONS.items()}


@dataclass(frozen=True)
class Evaluator:
    rows: int
    columns: Mapping[str, Value]
    filled: Mapping[str, Value]  # the imputed columns
    borrowed: Mapping[str, Value]
    learning: bool
    inner: Mapping[str, Value] = field(default_factory=dict)

    def value(self, node: Node) -> Value:
        match node:
            case Column(name):
                return self.filled.get(name, self.columns[name])
            case Constant(value):
                return value
            case Name(text):
                return self.borrowed[text]
            case Local(name):
                return self.inner[name]
        evaluator = replace(self, filled={}) if self.filled and handles_missing(node) else self
        return evaluator._call(node) if isinstance(node, Call) else evaluator._python(node)

    def check_constants(self, tree: Node, table: Table) -> None:
        """Refuse ``sex == 2`` where the levels are Male and Female, and ``visit > "01/02/2021"``.

        Only training is checked, so that a model saved by an earlier release still predicts.
        """
        trained = replace(self, learning=False)
        for node in map(_as_operator, walk(tree)):
            if not (isinstance(node, Call) and node.function in (*COMPARISONS, "%in%")) or has_local(node):
                continue
            side, constant = sorted(node.arguments, key=lambda part: not columns_in(part))
            if not columns_in(side) or columns_in(constant):
                continue
            wanted = self.value(constant)
            if isinstance(wanted, str) and kind_of(vector(trained.value(side))) == "time":
                require_one_reading(wanted)
            elif isinstance(side, Column | Call) and node.function in ("==", "!=", "%in%"):
                # A level counts even if all its rows are dropped for a missing value.
                is_text = isinstance(side, Column) and table.type_of(side.name).kind == "text"
                require_levels(table.column(columns_in(side)[0]) if is_text else trained.value(side), wanted)

    def _call(self, node: Call) -> Value:
        function, learnt = FUNCTIONS[node.function], node.learnt
        varies = bool(self.inner) and has_local(node)  # each time that its lambda is called
        if function.learn and not (self.learning or varies):
            result = function.compute(*map(self._argument, live_children(node)), **learnt)
        else:
            arguments = list(map(self._argument, node.arguments))
            named = {name: self._argument(part) for name, part in node.named.items()}
            if function.learn:
                named, arguments = function.learn(*arguments, **named), arguments[: function.inputs]
                learnt.clear()
                learnt.update({} if varies else named)
            elif any(isinstance(value, np.ndarray | pd.DataFrame) and value.ndim == 2 for value in arguments):
                arguments = list(map(self._beside_matrix, node.arguments, arguments))
            result = function.compute(*arguments, **named)
        return result.item() if isinstance(result, np.ndarray | np.number | np.bool_) and not result.ndim else result

    def _argument(self, node: Node) -> Value:
        value = self.value(node)
        # pandas matches rows by their labels, which here are their positions.
        if isinstance(value, pd.Series) and value.index.dtype.kind == "i" and len(value) == self.rows:
            return value.sort_index()
        return value

    def _beside_matrix(self, node: Node, value: Value) -> Value:
        """As in R, a value for each row applies to every column of a matrix."""
        return numbers(value)[:, None] if columns_in(node) and np.shape(value) == (self.rows,) else value

    def _python(self, node: Python) -> Value:
        match node:
            case Python("lambda", (Constant(tuple(variables)), body)):
                return lambda *values: self._within(variables, values)._for_python(body)
            case Python("if", (test, yes, no)):
                return self._for_python(yes if self._for_python(test) else no)
            case Python("*" | "**"):
                raise ValueError("only a list or dict of constants can be unpacked here")
        arguments = []
        for part in node.arguments:
            is_unpacked = isinstance(part, Python) and part.action == "*"
            arguments += list(self._for_python(live_children(part)[0])) if is_unpacked else [self._for_python(part)]
        return ACTIONS[node.action](*arguments, **{name: self._for_python(part) for name, part in node.named.items()})

    def _within(self, variables: tuple[str, ...], values: tuple[Value, ...]) -> "Evaluator":
        values = values[0] if len(values) == 1 < len(variables) else values
        return replace(self, inner={**self.inner, **dict(zip(variables, values, strict=True))})

    def _for_python(self, node: Node) -> Value:
        """Python's code gets a column as a Series of its own, in which a comparison with a missing value is false."""
        value = self.value(node)
        if not isinstance(node, Column | Call):
            return copy.copy(value) if isinstance(node, Constant) else value
        value = value.values if isinstance(value, Labels) else value
        if isinstance(value, pd.arrays.BooleanArray):
            value = value.to_numpy(dtype=bool, na_value=False)
        if hasattr(value, "dtype") and value.shape == (self.rows,):
            return pd.Series(value, dtype=value.dtype, copy=True)
        return value


def _as_operator(node: Node) -> Node:
    """pandas' ``x.eq(2)`` as ``x == 2``, and likewise its other comparisons."""
    match node:
        case Python("call", (Python("attribute", (owner, Constant(str(method)))), other)) if method in SYMBOLS:
            return Call(SYMBOLS[method], (owner, other))
    return node
