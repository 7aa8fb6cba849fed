"""What each name in a parsed expression means: a column, a function of the language, or something of the caller's."""

import copy
import difflib
import keyword
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from lridge.data.schema import TIME_KINDS
from lridge.data.table import Table
from lridge.formula.contrasts import CODINGS
from lridge.formula.functions import DATE_PARTS, FACTOR_MAKERS, FUNCTIONS
from lridge.formula.idioms import respell
from lridge.formula.scope import Borrowed, snapshot
from lridge.formula.tree import Call, Column, Constant, Local, Name, Node, Python
from lridge.support.errors import LRidgeError, listing, show

MODULES = {"np": np, "pd": pd}
BUILTINS = {item.__name__: item for item in (int, float, str, bool, list, range, len, zip)}
LITERALS = {"True": True, "False": False, "None": None}
CONSTANTS = {"TRUE": True, "FALSE": False, "T": True, "F": False, "NULL": None, "pi": np.pi, "Inf": np.inf}
CONSTANTS |= dict.fromkeys(("NA", "NaN"), np.nan)
ALIASES = {"as.factor": "factor", "as_factor": "factor", "as.ordered": "ordered", "is_na": "is.na", "pol": "POL"}
ALIASES |= {"as_numeric": "as.numeric", "as.double": "as.numeric"}
KEYWORDS = {"include_intercept": "intercept", "decimals": "digits", "length": "length_out"}
PANDAS_CUT = {"include_lowest", "precision", "duplicates", "ordered"}
KEEPING_TYPE = {"+", "-", "*", "/", "I", "ifelse", "np.where", ".fillna", "pmin", "pmax", "as.Date"}
# `from math import log` must not displace a function of the language, so an import outranks only these.
REPLACED_BY_IMPORTS = {"s", "ns", "rcs", "interaction", "ordered"}
REPLACED_BY_IMPORTS |= {"quantile", "var", "IQR", "unique", "seq", "qnorm", "pnorm"}


def longest_column(name: str, columns: Container[str]) -> str | None:
    """The longest start of a dotted name, ending at a dot or at the end, that names a column."""
    while name and name not in columns:
        name = name.rpartition(".")[0]
    return name or None


@dataclass(frozen=True)
class Binder:
    table: Table
    names: Mapping[str, Any]  # the caller's variables
    borrowed: Borrowed = field(default_factory=Borrowed)  # grows to hold what each `Name` stands for
    inner: frozenset[str] = frozenset()  # the variables of the lambdas that enclose the node in hand

    def bind(self, node: Node) -> Node:
        match node:
            case Name(text):
                return self._value(text)
            case Column(name):
                self.table.position(name)
            case Call(function, arguments):
                return Call(function, tuple(map(self.bind, arguments)))
            case Python("lambda", (Constant(tuple(variables)) as head, body)):
                return Python("lambda", (head, replace(self, inner=self.inner | set(variables)).bind(body)))
            case Python("call", (Name("Q"), Constant(str(name)))):  # patsy's way to quote a name
                return self.bind(Column(name))
            case Python("call", (function, *arguments), named):
                return self._call(function, *self._arguments(arguments, named))
            case Python("attribute", (owner, Constant(str(name)))):
                return _attribute(self.bind(owner), name)
            case Python(action, arguments):
                bound = tuple(map(self.bind, arguments))
                values: list[Any] = [part.value for part in bound if isinstance(part, Constant)]
                if action in ("list", "tuple") and len(values) == len(bound):
                    return Constant(values if action == "list" else tuple(values))
                if action == "dict" and len(values) == len(bound) and all(np.isscalar(pair[0]) for pair in values):
                    return Constant(dict(values))
                return Python(action, bound)
        return node

    def _arguments(self, arguments: list[Node], named: dict[str, Node]) -> tuple[list[Node], dict[str, Node]]:
        unnamed: list[Node] = []
        named = {name: self.bind(part) for name, part in named.items()}
        for part in map(self.bind, arguments):
            match part:
                case Python("*", (Constant(list(values) | tuple(values)),)):
                    unnamed.extend(map(Constant, values))
                case Python("**", (Constant(dict(settings)),)):
                    named |= {name: Constant(value) for name, value in settings.items()}
                case _:
                    unnamed.append(part)
        return unnamed, named

    def _value(self, text: str) -> Node:
        root, *path = text.split(".")
        if root in self.inner:
            return _attribute(Local(root), *path)
        if column := longest_column(text, self.table):
            return _attribute(self.bind(Column(column)), *text[len(column) :].split(".")[1:])
        if text in LITERALS:
            return Constant(LITERALS[text])
        if self._is_callers(root) or root in MODULES or text in BUILTINS:
            return self._dotted(text)
        if text in CONSTANTS:
            return Constant(CONSTANTS[text])
        if (name := self._function(text)) in CODINGS:
            return Call(name)
        if f"contr.{text}" in CODINGS:  # R's C(g, sum)
            return Constant(text)
        if name and name != "s":  # a function handed to another, as in x.map(sqrt)
            return Python("lambda", (Constant(("value",)), Call(name, (Local("value"),))))
        raise self.table.unknown(text)

    def _is_callers(self, name: str) -> bool:
        """A plain variable does not hide a built-in module of the same name."""
        return name in self.names and (name not in (*MODULES, "contr") or isinstance(self.names[name], ModuleType))

    def _dotted(self, text: str) -> Node:
        root, *path = text.split(".")
        value = self.names[root] if self._is_callers(root) else (MODULES | BUILTINS)[root]
        for attribute in path:
            self._refuse_rows(root, value)
            if not hasattr(value, attribute):
                raise LRidgeError(
                    f"The formula uses {text}, but {root} has nothing called {attribute}. Check its name."
                )
            value = getattr(value, attribute)
        return self._outside(text, value)

    def _outside(self, text: str, value: object) -> Node:
        self._refuse_rows(text, value)
        value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
        if _is_plain(value):
            return Constant(copy.deepcopy(value))
        self.borrowed[text] = snapshot(value)
        return Name(text)

    def _refuse_rows(self, name: str, value: object) -> None:
        if isinstance(value, np.ndarray | pd.Series | pd.DataFrame) and value.shape[:1] == (len(self.table),):
            # It could not follow the rows when some are dropped, reordered or new.
            raise LRidgeError(
                f"The formula uses your variable {name!r}, which has a value for each row but is no column of "
                "the data. Add it as a column, and name columns on their own."
            )

    @staticmethod
    def _function(text: str) -> str | None:
        name = text.rpartition("::")[2]
        name = ALIASES.get(name, name)
        return name if name in FUNCTIONS and not name.startswith(("np.", "pd.", ".", "random_")) else None

    def _call(self, function: Node, arguments: list[Node], named: dict[str, Node]) -> Node:
        if not isinstance(function, Name):
            return self._method(self.bind(function), arguments, named)
        text, theirs = function.text, self.names.get(function.text)
        root, owner = text.partition(".")[0], text.rpartition(".")[0]
        is_own = callable(theirs) and getattr(theirs, "__module__", None) == self.names.get("__name__", "")
        if (name := self._function(text)) and not (is_own or (callable(theirs) and text in REPLACED_BY_IMPORTS)):
            if name == "cut" and (PANDAS_CUT & set(named) or self._holds(arguments, named) != "number"):
                named = {"bins" if word == "breaks" else word: part for word, part in named.items()}
                return Call("factor", (replace(self, names={})._call(Name("pd.cut"), arguments, named),))
            return _known_call(name, text, arguments, named)
        if root in self.inner or (longest_column(owner, self.table) not in (None, *MODULES)):
            return self._method(self._value(text), arguments, named)
        if not (self._is_callers(root) if owner else callable(theirs)) and root not in MODULES | BUILTINS:
            raise _unknown_function(text)
        if text in BUILTINS and not is_own:
            self.borrowed[text] = BUILTINS[text]
            return Python("call", (function, *arguments), named)
        module = self.names[root] if self._is_callers(root) else MODULES.get(root)
        spelling = next((short + text[len(root) :] for short, known in MODULES.items() if module is known), "")
        known = respell(spelling, arguments, named, self._holds(arguments, named))
        return known or Python("call", (self._dotted(text), *arguments), named)

    def _method(self, function: Node, arguments: list[Node], named: dict[str, Node]) -> Node:
        """A method is recognised only on a value of the language: what Python returns could be anything."""
        match function:
            case Python("attribute", (Column() | Call() as owner, Constant(name))):
                if known := respell(f".{name}", [owner, *arguments], named, self._holds([owner], {})):
                    return known
        return Python("call", (function, *arguments), named)

    def _holds(self, arguments: list[Node], named: dict[str, Node]) -> str:
        """What a call's first argument holds, as far as can be told before it is computed."""
        match [*arguments, *named.values()]:
            case [_, Name(text), *_] if isinstance(self.borrowed[text], pd.IntervalIndex):
                return "label"  # to be cut at intervals, which only pandas can do
            case [Column(name), *_]:
                kind = self.table.type_of(name).kind
                return "number" if kind in ("number", "truth") else "time" if kind in TIME_KINDS else "label"
            case [Call(function, parts), *_] if function in KEEPING_TYPE:
                return max((self._holds([part], {}) for part in parts), key=("number", "label", "time").index)
            case [Call(function), *_] if function in (*FACTOR_MAKERS, "cut", "pd.cut", "pd.qcut"):
                return "label"
        return "number"


def _is_plain(value: Any) -> bool:
    if type(value) in (list, tuple, dict):
        return all(map(_is_plain, value.items() if isinstance(value, dict) else value))
    return value is None or type(value) in (bool, int, float, str)


def _attribute(node: Node, *path: str) -> Node:
    for name in path:
        match node:
            case Python("attribute", (Column() | Call() as owner, Constant("dt"))) if name in DATE_PARTS:
                node = Call(".dt", (owner, Constant(name)))
            case _:
                node = Python("attribute", (node, Constant(name)))
    return node


def _known_call(name: str, written: str, arguments: list[Node], named: dict[str, Node]) -> Call:
    signature = FUNCTIONS[name].signature
    if name == "cbind":  # its names only label the columns
        arguments, named = [*arguments, *named.values()], {}
    if name == "s":
        _check_smooth(arguments, named)
    spelt = {_parameter(word): part for word, part in named.items()}
    try:
        if len(spelt) < len(named):
            raise TypeError("an argument is given twice")
        bound = signature.bind(*arguments, **spelt)
    except TypeError as error:
        takes = ["..." if p.kind is p.VAR_POSITIONAL else p.name.rstrip("_") for p in signature.parameters.values()]
        raise LRidgeError(
            f"The formula calls {written}() wrongly: {str(error)[:100]}. Its arguments are {listing(takes, 10)}."
        ) from None
    names = list(signature.parameters)[: len(bound.args)]
    if "na_rm" in names and "others" not in names:  # so that it is found in one place
        return Call(name, bound.args[:-1], {"na_rm": bound.args[-1], **bound.kwargs})
    return Call(name, bound.args, bound.kwargs)


def _check_smooth(arguments: list[Node], named: dict[str, Node]) -> None:
    """Refuse what mgcv's ``s()`` takes and ours does not, with a formula that works."""
    given = dict(zip("xz", arguments, strict=False), g=named.get("by"))
    x, z, g = (part.name if isinstance(part := given.get(usual), Column) else usual for usual in "xzg")
    if "by" in named:
        raise LRidgeError(f"s() has no argument by. To let the slope differ, write s({x}) + {g} + {x}:{g}.")
    if named.get("bs") == Constant("re"):
        raise LRidgeError(f"s() has no argument bs. For a random intercept, write (1 | {x}).")
    if others := [word for word in named if word.lower() != "k"]:
        raise LRidgeError(
            f"s() has no argument {others[0]}. It is a natural cubic spline whose smoothness is learnt: "
            f"write s({x}), or s({x}, k=12) for more knots."
        )
    if len(arguments) != 1:
        raise LRidgeError(f"s() takes one variable, and k by name. Write s({x}, k=8), or s({x}) + s({z}) + {x}:{z}.")


def _parameter(word: str) -> str:
    name = word.replace(".", "_").lower()
    return f"{name}_" if keyword.iskeyword(name) else KEYWORDS.get(name, name)


def _unknown_function(text: str) -> LRidgeError:
    if text in ("te", "ti", "t2"):
        return LRidgeError(f"Tensor-product smooths such as {text}() are not supported. Write s(x) + s(z) + x:z.")
    known = {name.lower(): name for name in FUNCTIONS if re.match(r"(?!np\.|pd\.|random_)[a-zA-Z]", name)}
    wanted = text.rpartition("::")[2].lower()
    # Among short names nearly everything is close, so those must have the very same letters.
    near = [name for name in known if sorted(name) == sorted(wanted)]
    near += difflib.get_close_matches(wanted, known, 1, 0.8)
    hint = f"Did you mean {show(known[near[0]])}?" if near else "Define or import it first, or compute the column."
    return LRidgeError(f"The formula calls {text[:80]}(), which is not a known function. {hint}")
