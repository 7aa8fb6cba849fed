"""A computed variable such as ``log(pools)``: parsed once, trained once, then computed for any rows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lridge.data.schema import ColumnType
from lridge.data.spellings import NUMBER_TEXT
from lridge.data.table import Table, as_numbers
from lridge.formula.binding import Binder
from lridge.formula.evaluator import Evaluator
from lridge.formula.functions import FACTOR_MAKERS, live_children, live_nodes
from lridge.formula.parser import COMMAS, QUOTED, parse, split
from lridge.formula.scope import Borrowed
from lridge.formula.tree import Call, Column, Constant, Name, Node, Python, children, columns_in, exempt_columns, walk
from lridge.formula.vectors import Learnt, Misuse, UnknownValue, Value, current_term, read_column, with_fill
from lridge.support.errors import LRidgeError, listing, setting, show
from lridge.support.types import Array, Label


@dataclass(frozen=True, eq=False)
class Expression:
    """Two expressions are one variable if they differ only in spacing, quotes and the spelling of powers."""

    label: str
    tree: Node
    types: dict[str, ColumnType]  # of each column that it names, in the training data
    exempt: list[str]  # the columns whose missing values it deals with itself
    borrowed: Borrowed = field(default_factory=Borrowed)  # what each `Name` in the tree stands for
    fills: dict[str, Label] = field(default_factory=dict)  # what stands in for a column's missing values, if anything

    @classmethod
    def parse(cls, source: str, table: Table, names: Mapping[str, Any], *, is_term: bool = False) -> Self:
        binder = Binder(table, names)
        try:
            tree = binder.bind(parse(source, table))
        except (SyntaxError, RecursionError) as error:
            reason = error.msg if isinstance(error, SyntaxError) else "it is nested too deeply"
            raise LRidgeError(
                f"Cannot read {show(source.strip())} in the formula: {reason}. Check its brackets, commas and "
                "operators, and put any column name with spaces or symbols in backticks."
            ) from None
        label = re.sub(rf"{QUOTED}|\s+", lambda m: " " if m[0].isspace() else m[0].strip("`"), source.strip())
        if any(_is_penalised(node) and not (is_term and node is tree) for node in walk(tree)):
            raise LRidgeError(
                f"In {show(label)}, s() or (1 | g) must be a term of its own, on the right of '~'. "
                "A calculation goes inside it, as in s(log(x))."
            )
        return cls.of(label, tree, table, binder.borrowed)

    @classmethod
    def of(cls, label: str, tree: Node, table: Table, borrowed: Mapping[str, Any] | None = None) -> Self:
        types = {name: table.type_of(name) for name in columns_in(tree)}
        return cls(label, tree, types, exempt_columns(tree), Borrowed(borrowed or {}))

    def __str__(self) -> str:
        return self.label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> tuple[str, ...]:
        same = {"**": "^", ";": ","}
        text = re.sub(rf"({QUOTED})|\*\*|;|\s", lambda m: repr(m[1][1:-1]) if m[1] else same.get(m[0], ""), self.label)
        return text, *self.types

    @property
    def function(self) -> str | None:
        """The outermost function, such as ``offset``, if it is one of the language."""
        return self.tree.function if isinstance(self.tree, Call) else None

    @property
    def learnt(self) -> Learnt:
        """What the outermost function took from the training rows."""
        return self.tree.learnt if isinstance(self.tree, Call) else {}

    @cached_property
    def argument(self) -> "Variable | None":
        """What the outermost function is applied to, as the formula would have made it: ``log(x)`` in ``rcs(log(x))``.

        None unless the expression is a call of a function of the language, written as ``name(...)``.
        """
        name = re.escape(self.function or "")
        call = re.fullmatch(rf"(?:\w+::|np\.)?{name}\s*\((.*)\)", self.label)
        if not (call and isinstance(self.tree, Call) and self.tree.arguments):
            return None
        written = [part for part, _ in split(call[1], COMMAS) if not re.match(r"(?!x\b)[\w.]+\s*=(?!=)", part)]
        return self._part(re.sub(r"^x\s*=(?!=)\s*", "", (written or [call[1]])[0]), self.tree.arguments[0])

    @property
    def smoothed(self) -> "Variable | None":
        """The x of ``s(x)``. None for any other expression."""
        return self.argument if self.function == "s" else None

    @property
    def grouping(self) -> "Variable | None":
        """The g of ``(1 | g)``, which for ``a:b`` is one variable with that label. None for any other expression."""
        if self.function != "random_intercept":
            return None
        first, *others = children(self.tree)
        return self._part(self.label.removeprefix("(1 | ")[:-1], self.tree if others else first)

    def _part(self, label: str, tree: Node) -> "Variable":
        if isinstance(tree, Column):
            return tree.name
        return replace(self, label=label, tree=tree, types={name: self.types[name] for name in columns_in(tree)})

    @property
    def required(self) -> list[str]:
        """The columns in which a missing value costs the row."""
        return [name for name in self.types if name not in self.exempt and name not in self.fills]

    @property
    def opaque(self) -> list[Name | Python]:
        """The live nodes that run code from outside the language, of which the tree can tell nothing."""
        return [node for node in live_nodes(self.tree) if isinstance(node, Name | Python)]

    def factor_columns(self) -> dict[str, bool]:
        """The columns that it makes into factors, and for each whether it lists the levels."""
        found: dict[str, bool] = {}
        for node in live_nodes(self.tree):
            if isinstance(node, Call) and node.function in FACTOR_MAKERS:
                at = FACTOR_MAKERS[node.function]
                listed = "levels" in node.named or (at is not None and at < len(node.arguments))
                found |= {part.name: listed for part in live_children(node) if isinstance(part, Column)}
        return found

    def evaluate(self, table: Table, rows: Array, *, learning: bool = False, quiet: bool = False) -> Value:
        """The value in these rows. When `learning`, each call first takes what it must remember from them."""
        try:
            columns = {name: read_column(table, name, rows, held) for name, held in self.types.items()}
            filled = {name: with_fill(columns[name], fill) for name, fill in self.fills.items()}
            evaluator = Evaluator(len(rows), columns, filled, self.borrowed, learning)
            # Whatever is not finite is reported later, with its row.
            with np.errstate(all="ignore"), setting(current_term, None if quiet else self._short_label):
                value = evaluator.value(self.tree)
                if learning:
                    evaluator.check_constants(self.tree, table)
                return value
        except UnknownValue as error:
            raise located(error, self._short_label, table, rows, learning) from None
        except LRidgeError:
            raise
        except Exception as error:
            raise self._failure(error, table, rows) from None

    @property
    def _short_label(self) -> str:
        return self.label if len(self.label) <= 200 else self.label[:197] + "..."

    def _failure(self, error: Exception, table: Table, rows: Array) -> LRidgeError:
        reason = str(error).strip().partition("\n")[0][:300].rstrip(".")
        reason = reason if type(error) in (ValueError, TypeError, Misuse) else f"{type(error).__name__}: {reason}"
        others = [name for name, held in self.types.items() if held.kind not in ("number", "truth")]
        advice = "" if isinstance(error, Misuse) else ". Check the call's arguments."
        if callable(self.borrowed.get("s")):
            advice = ". Your own function s hides the built-in smooth; to use that, rename or delete yours."
        elif others and isinstance(error, TypeError):
            advice = f". Note that {listing(others)} does not hold numbers."
            for name in others:
                cells = table.column(name).iloc[rows]
                if cells.dtype == object and any(NUMBER_TEXT.fullmatch(str(cell)) for cell in cells.unique()):
                    as_numbers(cells, f"For {self._short_label}, column {show(name)}")  # it names the stray cell
        message = f"Cannot compute {self._short_label}: {reason}{advice}"
        return LRidgeError(message if message[-1] in ".?" else f"{message}.")


def _is_penalised(node: Node) -> bool:
    match node:
        case Call("|", (Constant(one), _)):
            return one == 1 and one is not True
    return isinstance(node, Call) and node.function == "s"


def located(error: UnknownValue, label: str, table: Table, rows: Array, learning: bool = False) -> LRidgeError:
    """The same error, with the term and the row that its message leaves open."""
    is_by_row = error.where.shape == rows.shape
    first = table.row_label(rows[np.argmax(error.where if is_by_row else 0)])
    message = str(error).replace("{role}", table.role).replace("{row}", first)
    if learning:
        return LRidgeError(f"{show(label)} {message} Drop those rows, or change the term.")
    or_else = ", or pass unknown='nan'" if table.role == "new data" else ""
    message = f"{show(label)} {message} Recode or drop those rows{or_else}."
    return UnknownValue(message, error.where) if is_by_row else LRidgeError(message)


Variable = str | Expression  # a column's name, or something computed
Term = tuple[Variable, ...]  # a main effect, or an interaction


def columns_of(variable: Variable) -> list[str]:
    return [variable] if isinstance(variable, str) else list(variable.types)


def function_of(variable: Variable) -> str | None:
    return None if isinstance(variable, str) else variable.function
