"""How an expression uses a column, read from its tree: for the axis of a plot, and the choice of values to compare."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from lridge.data.table import Table
from lridge.formula.evaluator import Evaluator
from lridge.formula.expression import Expression, Variable
from lridge.formula.functions import COMPARISONS, live_children, live_nodes
from lridge.formula.tree import Call, Column, Constant, Node
from lridge.formula.vectors import numbers
from lridge.support.errors import LRidgeError
from lridge.support.types import Array

LOGARITHMS = ("log", "log2", "log10")


def is_logged(expression: Expression, column: str) -> bool:
    """Whether every use of the column is its logarithm, as in ``log(x)`` and ``ns(np.log10(x), 3)``."""
    nodes = list(live_nodes(expression.tree))
    logged = [node.arguments[0] for node in nodes if isinstance(node, Call) and node.function in LOGARITHMS]
    return 0 < nodes.count(Column(column)) == logged.count(Column(column))


def refuse_log_of_zero(variable: Variable, table: Table, rows: Array) -> None:
    """For a variable that is not finite, name the cause if that is a zero, as in the controls of a bioassay."""
    if isinstance(variable, str):
        return
    for name in variable.types:
        if is_logged(variable, name) and (zero := table.column(name).iloc[rows].to_numpy() == 0).any():
            raise LRidgeError(
                f"{variable} is not finite in row {table.row_label(rows[zero.argmax()])} of the {table.role}, where "
                f"{name} is 0. If such rows are controls, leave them out: a curve in log({name}) does not model "
                f"natural mortality. If 0 is an ordinary value, as for an income, use sqrt({name}) or s({name}). "
                "Adding a constant would make results such as an LD50 depend on the units."
            )


def thresholds(expression: Expression, column: str, low: float, high: float) -> list[float]:
    """The values of a numeric column, from `low` to `high`, at which a trained expression jumps or has a corner.

    That is 65 for ``I(x > 65)``, ``pmax(x - 65, 0)`` and ``I(log(x) > log(65))``, and the breaks of ``cut``.
    A threshold that depends on another column, or is inside a function of the caller's, is not found.
    """
    found: set[float] = set()
    for pair in _compared(expression.tree):
        if {node.name for side in pair for node in live_nodes(side) if isinstance(node, Column)} == {column}:
            try:
                found.update(_crossings(expression, column, pair, low, high))
            except (TypeError, ValueError):  # a side is no number
                continue
    return sorted(found)


def _compared(tree: Node) -> Iterator[tuple[Node, Node]]:
    """The pairs of values whose order decides which branch the expression takes."""
    for node in live_nodes(tree):
        if isinstance(node, Call) and node.function in (*COMPARISONS, "pmin", "pmax"):
            yield from combinations(node.arguments, 2)
        elif isinstance(node, Call):
            levels = node.learnt.get("breaks", node.learnt.get("choices", []))
            for level in [0] if node.function in ("abs", "sign") else levels:
                yield live_children(node)[0], Constant(level)


def _crossings(expression: Expression, column: str, pair: tuple[Node, Node], low: float, high: float) -> list[float]:
    def side(x: Array) -> Array:
        evaluator = Evaluator(len(x), {column: x}, {}, expression.borrowed, learning=False)
        with np.errstate(all="ignore"):
            return np.sign(numbers(evaluator.value(pair[0])) - numbers(evaluator.value(pair[1]))).reshape(x.shape)

    grid = np.linspace(low, high, 257)
    signs = side(grid)
    changes = np.flatnonzero(np.abs(np.diff(signs)) > 0)
    left, right = grid[changes], grid[changes + 1]
    for _ in range(64 if len(changes) else 0):  # bisection
        middle = (left + right) / 2
        is_before = side(middle) == signs[changes]
        left, right = np.where(is_before, middle, left), np.where(is_before, right, middle)
    # Rounding gives back 65 for 65.00000000000001, unless the sides are exactly equal only at the unrounded value.
    roots = np.where(signs[changes] == 0, left, right)
    rounded = np.array([float(f"{root:.12g}") if abs(root) > 1e-15 * (high - low) else 0.0 for root in roots])
    return np.where((side(roots) == 0) & (side(rounded) != 0), roots, rounded).tolist() if len(roots) else []
