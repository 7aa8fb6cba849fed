"""Whether a term gives the same values again: among other rows, which ``x.rank()`` does not, and after saving."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from lridge.data.columns import categorise
from lridge.data.table import Table
from lridge.design.variables import Values, as_series, evaluate
from lridge.formula.expression import Expression
from lridge.formula.functions import live_nodes
from lridge.formula.serialisation import expression_from_data, expression_to_data
from lridge.formula.tree import Call, Constant
from lridge.formula.vectors import UnknownValue, texts
from lridge.support.errors import LRidgeError
from lridge.support.types import Array

PARTS = 7
SINGLE_ROWS = 24
MOST_ORDERS = 8
TRIAL_ROWS = 1000


def is_row_wise(variable: Expression, values: Values, table: Table, rows: Array) -> bool:
    """The language's own functions cannot look at other rows. Python's code, and bare lists, are tested."""
    if not variable.opaque and not any(map(_is_list, live_nodes(variable.tree))):
        return True
    for part in _subsets(variable, table, rows):
        try:
            again = evaluate(variable, table, rows[part], quiet=True)
        except UnknownValue:
            return False  # a training row has moved to another level
        except LRidgeError:
            continue  # it will say so itself if new data cannot be computed
        if not _agree(again, values, part):
            return False
    return True


def _is_list(node: object) -> bool:
    """A list beside a column is matched to the rows by position."""
    if isinstance(node, Call):
        return node.function in ("c", ":", "seq") or isinstance(node.learnt.get("value"), list)
    return isinstance(node, Constant) and isinstance(node.value, list | tuple)


def _subsets(variable: Expression, table: Table, rows: Array) -> Iterator[Array]:
    """The rows to compute again: all of them shuffled, random parts, parts sorted by each column, single rows."""
    shuffled = np.random.default_rng(0).permutation(len(rows))
    yield shuffled
    orders = [shuffled]
    for name in list(variable.types)[:MOST_ORDERS]:
        column = table.column(name).iloc[rows]
        orders.append(np.argsort(column.to_numpy() if column.dtype.kind == "f" else categorise(column).codes))
    for order in orders:
        yield from np.array_split(order, min(PARTS, len(rows)))
    spread = np.linspace(0, len(rows) - 1, max(3, SINGLE_ROWS // len(orders))).astype(int)
    yield from np.unique([order[spread] for order in orders])[:, None]


def _agree(again: Values, values: Values, part: Array) -> bool:
    if isinstance(values, np.ndarray) and isinstance(again, np.ndarray):
        slack = 1e-12 * np.abs(values[part]).max()
        return again.shape[1] == values.shape[1] and np.allclose(again, values[part], rtol=1e-9, atol=slack)
    return bool(pd.Series(texts(as_series(again))).equals(pd.Series(texts(as_series(values).iloc[part]))))


def inexact_terms(expressions: Iterable[Expression], columns: Mapping[str, pd.Series], rows: int) -> list[str]:
    """The terms that give other values on the training columns once they have been saved and read back."""
    tried = np.arange(0, rows, -(-rows // TRIAL_ROWS))
    table = Table(pd.DataFrame({name: column.iloc[tried] for name, column in columns.items()}, tried), "training data")
    return [expression.label for expression in expressions if not _survives_saving(expression, table)]


def _survives_saving(expression: Expression, table: Table) -> bool:
    def values(version: Expression) -> Array:
        found = evaluate(version, table, np.arange(len(table)), quiet=True)
        return found if isinstance(found, np.ndarray) else texts(as_series(found))

    try:
        reloaded = expression_from_data(expression_to_data(expression), expression.borrowed)
        return np.array_equal(values(reloaded), values(expression))
    except LRidgeError:
        return False
