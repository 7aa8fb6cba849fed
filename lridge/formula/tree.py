"""The nodes of an expression's tree, and what they tell of its columns and their missing values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

MISSING_VALUE_FUNCTIONS = ("is.na", ".fillna", "np.nan_to_num")
MISSING_VALUE_METHODS = ("isna", "isnull", "notna", "notnull", "isnan", "fillna", "nan_to_num")


@dataclass(frozen=True)
class Column:
    name: str


@dataclass(frozen=True)
class Constant:
    value: object  # a number, text, a truth value, None, or a list, tuple or dict of those


@dataclass(frozen=True)
class Name:
    """Something from outside the language, by its dotted name: ``hinge``, ``np.sinc``."""

    text: str


@dataclass(frozen=True)
class Local:
    """The variable of a lambda or a comprehension."""

    name: str


@dataclass(frozen=True)
class Call:
    """An operator or function of the language, by its key in `lridge.formula.functions.FUNCTIONS`."""

    function: str
    arguments: tuple["Node", ...] = ()
    named: dict[str, "Node"] = field(default_factory=dict)
    learnt: dict[str, Any] = field(default_factory=dict)  # what this very call took from the training rows


@dataclass(frozen=True)
class Python:
    """A step that only Python can take, such as a call of the caller's function; see `lridge.formula.evaluator`."""

    action: str
    arguments: tuple["Node", ...] = ()
    named: dict[str, "Node"] = field(default_factory=dict)


Node: TypeAlias = Column | Constant | Name | Local | Call | Python


def children(node: Node) -> list[Node]:
    return [*node.arguments, *node.named.values()] if isinstance(node, Call | Python) else []


def walk(node: Node, below: Callable[[Node], list[Node]] = children) -> Iterator[Node]:
    """The node and all beneath it, from left to right."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting.extend(reversed(below(node)))


def columns_in(*nodes: Node) -> list[str]:
    return list(dict.fromkeys(part.name for node in nodes for part in walk(node) if isinstance(part, Column)))


def has_local(node: Node) -> bool:
    return any(isinstance(part, Local) for part in walk(node))


def handles_missing(node: Node) -> bool:
    """Whether this node tests, fills or skips the missing values of its arguments."""
    match node:
        case Call(function, _, named):
            return function in MISSING_VALUE_FUNCTIONS or named.get("na_rm") == Constant(True)
        case Python("call", (Name(text) | Python("attribute", (_, Constant(str(text)))), *_)):
            return text.rpartition(".")[2] in MISSING_VALUE_METHODS
    return False


def exempt_columns(tree: Node) -> list[str]:
    """The columns whose missing values a term deals with itself. One in any other column costs the row."""
    handlers = []
    for node in walk(tree):
        is_choice = isinstance(node, Call) and node.function in ("ifelse", "np.where")
        if handles_missing(node):
            handlers.append(tree if has_local(node) else node)  # a lambda's variable could be any column
        elif is_choice and any(map(handles_missing, walk(children(node)[0]))):
            handlers.extend(children(node)[1:])  # its branches fill them, as in ifelse(is.na(m), z, m)
    return columns_in(*handlers)


def columns_past_tests(node: Node) -> list[str]:
    """The columns that stand somewhere outside the nodes that handle missing values."""
    if isinstance(node, Column):
        return [node.name]
    return [] if handles_missing(node) else [name for child in children(node) for name in columns_past_tests(child)]
