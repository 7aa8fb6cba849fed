"""The nodes of an expression's tree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias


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
