"""The terms that learn a penalty of their own: ``s(x)``, ``s(.)`` and ``(1 | g)``."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from lridge.data.table import Table
from lridge.formula.expression import Expression, Variable
from lridge.formula.parser import PIECE
from lridge.formula.tree import Call, Column
from lridge.support.errors import LRidgeError

FEWEST_VALUES, FEWEST_LEVELS = 10, 3  # that a column needs for s(.) to put s() around it


def random_intercepts(source: str, table: Table, names: Mapping[str, Any]) -> list[Expression]:
    """The terms of ``(1 | g)`` or ``(1 | a:b)``. As in lme4, ``(1 | a/b)`` is ``(1 | a) + (1 | a:b)``."""
    effects, _, grouping = (side.strip("| ") for side in source[1:-1].partition("|"))
    if effects.strip() != "1":
        slopes = re.sub(r"^[01]\s*\+|[-+]\s*[01]$", "", effects).strip()
        raise LRidgeError(
            f"{source} asks for random slopes, which are not supported. Write (1 | {grouping}) + ({slopes}) + "
            f"({slopes}):{grouping}, in which the ridge shrinks the differences in slope. For 'or', write I{source}."
        )
    parts: list[Expression] = []
    terms, depth, start = [], 0, 0
    for match in PIECE.finditer(grouping + "/"):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if depth == 0 and match[0] in ("+", "*", "|"):
            raise LRidgeError(f"{source} has several groupings. Give each its own term, as in (1 | a) + (1 | a:b).")
        if depth == 0 and match[0] in (":", "/"):
            parts.append(Expression.parse(grouping[start : match.start()], table, names))
            start = match.end()
            if match[0] == "/":
                tree = Call("random_intercept", tuple(part.tree for part in parts))
                borrowed = {name: value for part in parts for name, value in part.borrowed.items()}
                terms.append(Expression.of(f"(1 | {':'.join(map(str, parts))})", tree, table, borrowed))
    return terms


def smooth_each(source: str, columns: Iterable[str], table: Table, names: Mapping[str, Any]) -> list[Variable]:
    """What `source`, which is ``s(.)`` or ``s(., k=5)``, makes of the columns that ``.`` stands for."""
    call = Expression.parse(source.replace(".", "0", 1), table, names)
    assert isinstance(call.tree, Call)
    settings, k = call.tree.named, getattr(call.tree.named.get("k"), "value", 0)
    k = k if isinstance(k, int | float) else 0
    variables: list[Variable] = []
    for name in columns:
        kind = table.type_of(name).kind
        fewest = max(FEWEST_VALUES, k) if kind == "number" else FEWEST_LEVELS
        if kind in ("number", "text", "factor", "ordered") and table.column(name).nunique() >= fewest:
            label = call.label.replace("0", name, 1) if settings and kind == "number" else f"s({name})"
            variables.append(
                Expression.of(label, Call("s", (Column(name),), settings if kind == "number" else {}), table)
            )
        else:
            variables.append(name)
    return variables


def is_penalised(variable: Variable) -> bool:
    return isinstance(variable, Expression) and variable.function in ("s", "random_intercept")


def without_repeats(
    terms: list[tuple[Variable, ...]], named: set[Variable], table: Table
) -> list[tuple[Variable, ...]]:
    """The terms, less any main effect that a penalised term includes, as ``s(x)`` includes ``x``."""
    owners: dict[object, Expression] = {}
    for term in terms:
        for variable in filter(is_penalised, term):
            assert isinstance(variable, Expression)
            if len(term) > 1:
                raise _in_interaction(variable, term)
            inside = variable.smoothed or variable.grouping
            # A number that is named beside its own random intercept is a trend, which that term does not include.
            is_trend = not variable.smoothed and isinstance(inside, str) and table.type_of(inside).kind == "number"
            if (other := owners.setdefault((inside, "codes") if is_trend else inside, variable)) is not variable:
                raise LRidgeError(f"{other} and {variable} are two versions of one term. Keep one of them.")
    if not owners:
        return terms
    return [t for t in terms if len(t) > 1 or not (t[0] in owners or ((t[0], "codes") in owners and t[0] not in named))]


def _in_interaction(variable: Expression, term: tuple[Variable, ...]) -> LRidgeError:
    plain = [(v.smoothed or v.grouping) if isinstance(v, Expression) and is_penalised(v) else v for v in term]
    working = " + ".join([*map(str, filter(is_penalised, term)), ":".join(map(str, plain))])
    return LRidgeError(f"{variable} cannot be part of an interaction. Add the interaction beside it: {working}.")
