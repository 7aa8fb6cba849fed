"""The terms that learn a penalty of their own: ``s(x)``, ``s(.)`` and ``(1 | g)``."""

import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeGuard

import pandas as pd

from lridge.data.table import Table
from lridge.formula.expression import Expression, Term, Variable, function_of
from lridge.formula.functions import live_children
from lridge.formula.parser import split
from lridge.formula.tree import Call, Column, Node
from lridge.support.errors import LRidgeError
from lridge.support.types import Array

FEWEST_VALUES, FEWEST_LEVELS = 10, 3  # that a column needs for s(.) to put s() around it


def is_penalised(variable: Variable) -> TypeGuard[Expression]:
    return function_of(variable) in ("s", "random_intercept")


def unpenalised(variable: Variable) -> Variable:
    """The x of ``s(x)``, or the g of ``(1 | g)``. Any other variable comes back as it is."""
    return (variable.smoothed or variable.grouping or variable) if is_penalised(variable) else variable


def random_intercepts(source: str, table: Table, names: Mapping[str, Any]) -> list[Expression]:
    """The terms of ``(1 | g)`` or ``(1 | a:b)``. As in lme4, ``(1 | a/b)`` is ``(1 | a) + (1 | a:b)``."""
    effects, _, grouping = (side.strip().strip("| ") for side in source[1:-1].partition("|"))
    if effects != "1":
        x = re.sub(r"^[01]\s*\+\s*|\s*[-+]\s*[01]$", "", effects)
        slopes = f"({x})" if "+" in x else x
        raise LRidgeError(
            f"{source} asks for random slopes, which are not supported. Write {x} + (1 | {grouping}) + "
            f"{slopes}:factor({grouping}), in which the ridge shrinks the differences in slope. For 'or', use I()."
        )
    parts, terms = [], []
    for part, joint in split(grouping, (":", "/", "+", "*", "|")):
        if not part or joint in ("+", "*", "|"):
            raise LRidgeError(f"{source} must have one grouping after '|', as in (1 | a) + (1 | a:b).")
        parts.append(Expression.parse(part, table, names))
        if joint != ":":
            tree = Call("random_intercept", tuple(part.tree for part in parts))
            borrowed = {name: value for part in parts for name, value in part.borrowed.items()}
            terms.append(_term(f"(1 | {':'.join(map(str, parts))})", tree, table, borrowed))
    return terms


def parse_term(source: str, table: Table, names: Mapping[str, Any]) -> Expression:
    """A call that stands as a term, and so may be ``s(x)``."""
    call = Expression.parse(source, table, names, is_term=True)
    return _term(call.label, call.tree, table, call.borrowed) if call.function == "s" else call


def _term(label: str, tree: Node, table: Table, borrowed: Mapping[str, Any] | None = None) -> Expression:
    """An ordered column, or ``factor(g)``, would refuse a level that training never saw. Here it must pass."""
    assert isinstance(tree, Call)
    tree = replace(tree, arguments=tuple(map(_as_groups, tree.arguments)))
    term = Expression.of(label, tree, table, borrowed)
    for name in term.factor_columns() or [part.name for part in tree.arguments if isinstance(part, Column)]:
        if term.types[name].kind == "ordered":
            term.types[name] = replace(term.types[name], kind="factor")
    return term


def _as_groups(node: Node) -> Node:
    match node:
        case Call("factor" | "ordered" | "droplevels" | "C", (_,)) | Call("interaction") if not node.named:
            return Call("random_intercept", tuple(map(_as_groups, node.arguments)))
    return node


def smooth_each(source: str, columns: Iterable[str], table: Table, names: Mapping[str, Any]) -> list[Variable]:
    """What `source`, which is ``s(.)`` or ``s(., k=5)``, makes of some columns."""
    names = {**names, "s": None} if callable(names.get("s")) else names  # no function of the caller's could take '.'
    call = parse_term(source.replace(".", "0", 1), table, names)  # parsed once, with 0 where each column will go
    assert isinstance(call.tree, Call)
    variables: list[Variable] = []
    for name in columns:
        kind, term = table.type_of(name).kind, None
        if kind == "number" and call.tree.named:
            term = _term(call.label.replace("0", name, 1), replace(call.tree, arguments=(Column(name),)), table)
        elif kind in ("number", "text", "factor", "ordered"):
            term = _term(f"s({name})", Call("s", (Column(name),)), table)
        variables.append(term if term and has_enough_values(term, table, slice(None)) else name)
    return variables


def has_enough_values(term: Expression, table: Table, rows: Array | slice) -> bool:
    """Whether the column of a term from ``s(.)`` has enough distinct values in these rows to keep its ``s()``."""
    assert isinstance(term.tree, Call)
    ((name, held),) = term.types.items()
    k = getattr(term.tree.named.get("k"), "value", None)
    fewest = max(FEWEST_VALUES, k if isinstance(k, int) else 0) if held.kind == "number" else FEWEST_LEVELS
    values = table.column(name).to_numpy()[rows]
    return any(pd.notna(pd.unique(part)).sum() >= fewest for part in (values[:100], values))  # the start often suffices


def without_repeats(terms: list[Term], named: Container[Variable], table: Table) -> list[Term]:
    """The terms, less any main effect that a penalised term includes, as ``s(x)`` includes ``x``."""
    owners: dict[object, Expression] = {}
    included: set[Term] = set()
    for term in terms:
        for variable in filter(is_penalised, term):
            if len(term) > 1:
                plain = ":".join(str(unpenalised(part)) for part in term)
                working = " + ".join([*map(str, filter(is_penalised, term)), plain])
                raise LRidgeError(f"{variable} cannot be part of an interaction. Put that beside it: {working}.")
            inside = unpenalised(variable)
            is_coded = isinstance(variable.grouping, str) and table.type_of(variable.grouping).kind == "number"
            parts = live_children(variable.tree)  # columns may come in any order: (1 | a:b) is (1 | b:a)
            key = frozenset(parts) if all(isinstance(part, Column) for part in parts) else inside
            if (other := owners.setdefault((key, is_coded), variable)) is not variable:
                raise LRidgeError(f"{other} and {variable} are two versions of one term. Keep one of them.")
            # Numeric codes named beside their random intercept, as in year + (1 | year), are a trend, and stay.
            if not (is_coded and inside in named):
                included.add((inside,))
    return [term for term in terms if term not in included]
