"""The working that leads up to an equation: each term's tree as text, with what it learnt written in."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from lridge.display.markup import one_line
from lridge.formula.evaluator import Evaluator
from lridge.formula.expression import Expression
from lridge.formula.functions import FUNCTIONS, live_children
from lridge.formula.tree import Call, Column, Constant, Name, Node, Python, handles_missing
from lridge.formula.vectors import Learnt, as_list
from lridge.saved import curves
from lridge.saved.notation import BINDING, NA, RCode, call, constant, first_true, join, less, name, number, prefix
from lridge.support.types import Label

R_NAMES = {"np.round": "round", "np.where": "ifelse", "pd.Timestamp": "as.POSIXct"}
R_NAMES |= {".astype(float)": "as.numeric", ".astype(int)": "as.integer"}
SPLINES = ("bs", "ns", "cr", "cc")
DAYS = "as.numeric() of a date or a time is the days since 1970 began; of a duration, its length in days."
WEEKDAYS = "Days of the week are numbered from Monday, which is 0."


class Steps:
    """Gathers named steps, in an order in which they can be computed, and remarks on the notation."""

    def __init__(self, columns: Iterable[str]) -> None:
        self.blocks: list[str] = []
        self.remarks: list[str] = []
        self._taken, self._used = set(columns), Counter[str]()
        self._known: dict[str, RCode] = {}
        self._heading = ""

    def free_name(self, wanted: str) -> RCode:
        while wanted in self._taken:
            wanted += "_"
        self._taken.add(wanted)
        return name(wanted)

    def stem(self, word: str) -> str:
        self._used[word] += 1
        return f"{word}{self._used[word]}"

    def head(self, comment: str) -> None:
        """Open a new block with this comment, if any step follows."""
        self._heading = comment

    def define(self, wanted: str, value: RCode) -> RCode:
        """A name for the value: the one that it has, if it has been met before."""
        if value.text not in self._known:
            self._known[value.text] = given = self.free_name(wanted)
            if self._heading:
                self.blocks.append(f"# {one_line(self._heading)}")
                self._heading = ""
            self.blocks[-1] += f"\n{given} = " + value.text.replace("\n", "\n" + " " * (len(given.text) + 3))
        return replace(self._known[value.text], levels=value.levels)

    def short(self, value: RCode) -> RCode:
        """Something brief enough to be repeated."""
        return value if len(value.text) <= 24 or name(value.text) == value else self.define(self.stem("value"), value)

    def column(self, column: str, fill: Label = None) -> RCode:
        if fill is None:
            return name(column)
        return self.define(f"{column}_filled", _fill(name(column), constant(fill)))

    def columns(self, expression: Expression, width: int) -> list[RCode]:
        """The text of each of its columns. `width` is needed only where Python's code hides it."""
        self.head(expression.label)
        if all(map(_is_own_call, expression.opaque)):
            found = self._node(expression.tree, expression, expression.fills)
            if len(found) == width or (len(found) == 1 and expression.opaque):
                return _spread(found, width)
        if not expression.opaque:
            raise ValueError(f"{expression} does not have {width} columns")
        self.remarks.append(f"{name(expression.label)} is the value of that Python code.")
        return _spread([name(expression.label)], width)

    def _node(self, node: Node, expression: Expression, filled: Collection[str]) -> list[RCode]:
        def each(parts: Iterable[Node]) -> list[list[RCode]]:
            return [self._node(part, expression, () if handles_missing(node) else filled) for part in parts]

        match node:
            case Column(column):
                held = expression.types[column]
                if held.kind in ("date", "datetime", "duration"):
                    self.remarks.append(DAYS)
                if held.zone:
                    self.remarks.append(f"{name(column)} is read in the time zone {held.zone}.")
                found = self.column(column, expression.fills[column] if column in filled else None)
                return [replace(found, levels=held.levels)]
            case Constant(value):
                return [constant(value)]
            case Name(text):
                self.remarks.append(f"{text} is the Python function or object of that name.")
                return [RCode(one_line(text))]
            case Call(function, _, _, learnt) if FUNCTIONS[function].learn:
                return self._learnt(function, each(live_children(node)), learnt)
            case Call("cbind", arguments):
                return [column for part in each(arguments) for column in part]
            case Call("POL", (x, *_)):
                ((base,),) = each([x])
                return curves.powers(base, _degree(node, expression))
        assert isinstance(node, Call | Python)
        parts, first = each(live_children(node)), len(node.arguments)
        columns = []
        for k in range(max(map(len, parts), default=1)):  # a single column applies to each of a matrix's
            given = [part[k % len(part)] for part in parts]
            named = [
                RCode(f"{key.replace('_rm', '.rm')} = {x}") for key, x in zip(node.named, given[first:], strict=True)
            ]
            if isinstance(node, Python):
                columns.append(call(given[0].text, *given[1:first], *named))
            else:
                columns.append(self._row_wise(node.function, given[:first], named, bool(expression.exempt)))
        return columns

    def _row_wise(self, function: str, given: list[RCode], named: list[RCode], has_missing: bool) -> RCode:
        match function, given:
            case ("I" | "offset" | "+", [x]):
                return x
            case ("-" | "!", [x]):
                return prefix(function, x)
            case ("<" | "<=" | ">" | ">=", _) if levels := given[0].levels or given[1].levels:
                return join(function, *(_place(x, levels) for x in given))
            case _ if function in BINDING:
                return join(function, *given)
            case ("random_intercept", [first, *others]):
                return call("paste", *given, RCode('sep = ":"')) if others else first
            case (":", _):
                return call("seq", *given)
            case ("np.where", [test, *branches]) if has_missing:
                return call("ifelse", join("&", prefix("!", call("is.na", test)), test), *branches)
            case (".fillna" | "np.nan_to_num", [x, *value]):
                return _fill(self.short(x), value[0] if value else number(0))
            case (".dt", [x, RCode('"days"')]):
                return call("floor", call("as.numeric", x))
            case (".dt", [x, part]):
                if "week" in part.text:
                    self.remarks.append(WEEKDAYS)
                return call(part.text.strip('"'), x)
        return call(R_NAMES.get(function, function), *given, *named)

    def _learnt(self, function: str, parts: list[list[RCode]], learnt: Learnt) -> list[RCode]:
        if function == "s":
            return parts[0]
        if not parts:
            return [constant(learnt["value"])]
        if "center" in learnt:
            columns = _spread(parts[0], max(np.size(learnt["center"]), np.size(learnt["scale"])))
            centers, scales = (np.broadcast_to(learnt[key], len(columns)) for key in ("center", "scale"))
            centred = map(less, columns, centers)
            return [x if scale == 1 else join("/", x, number(scale)) for x, scale in zip(centred, scales, strict=True)]
        if function == "interaction":
            pasted = call("paste", *(part[0] for part in parts), RCode(f"sep = {constant(learnt['sep'])}"))
            return [replace(pasted, levels=learnt["levels"])]
        if function in (*SPLINES, "rcs", "poly"):
            return self._basis(function, self.short(parts[0][0]), learnt)
        return [self._recoded(function, x, learnt) for x in parts[0]]

    def _recoded(self, function: str, x: RCode, learnt: Learnt) -> RCode:
        if function == "%in%":
            return join("%in%", x, constant(learnt["choices"]))
        if function in ("as.numeric", "as.integer"):
            return call(function, x) if learnt.get("levels") is None else _place(x, learnt["levels"])
        if "breaks" in learnt:
            return self.define(self.stem("band"), _bands(function, self.short(x), learnt))
        old, new = (learnt["old"], learnt["new"]) if function == ".map" else (learnt["levels"], learnt.get("labels"))
        if new is None:
            return replace(x, levels=old)
        x, order = self.short(x), x.levels if function == ".map" else old
        recoded = first_true([(join("==", x, constant(a)), constant(b)) for a, b in zip(old, new, strict=True)])
        levels = order and list(dict.fromkeys(new[old.index(level)] for level in order if level in old))
        return self.define(self.stem("label"), replace(recoded, levels=levels))

    def _basis(self, function: str, x: RCode, learnt: Learnt) -> list[RCode]:
        if function == "poly" and "alpha" not in learnt:
            return curves.powers(x, learnt["degree"])
        stem = self.stem(function)

        def define(k: int, value: RCode) -> RCode:
            return value if value == x else self.define(f"{stem}_{k + 1}", value)

        if function == "poly":
            return curves.orthogonal(x, learnt, define)
        knots = curves.all_knots(learnt)
        self.head(f"{self._heading or stem}, with knots at {', '.join(number(knot).text for knot in knots)}")
        if curves.repeats(learnt):
            x = self.define(self.stem("phase"), curves.in_period(x, knots))
        columns = curves.restricted(x, knots) if function == "rcs" else curves.piecewise(function, x, learnt)
        return [define(k, value) for k, value in enumerate(columns)]


def _is_own_call(node: Node) -> bool:
    match node:
        case Name() | Python("call", (Name(), *_)):
            return True
    return False


def _spread(found: list[RCode], width: int) -> list[RCode]:
    """A function of the caller's may give several columns at once."""
    return [RCode(f"({found[0]})[, {k + 1}]") for k in range(width)] if len(found) < width else found


def _degree(node: Call, expression: Expression) -> int:
    """Of POL, which may be given as a sum or a summary."""
    degree = [*node.arguments[1:], *node.named.values(), Constant(1)][0]
    value = Evaluator(0, {}, {}, expression.borrowed, learning=False).value(degree)
    return FUNCTIONS["POL"].compute([0.0], value).shape[1]


def _fill(x: RCode, value: RCode) -> RCode:
    return call("ifelse", call("is.na", x), value, x)


def _place(x: RCode, levels: Sequence[Label]) -> RCode:
    known = [constant(level).text for level in levels]
    return number(known.index(x.text) + 1) if x.text in known else call("match", x, constant(list(levels)))


def _bands(function: str, x: RCode, learnt: Learnt) -> RCode:
    breaks, right = learnt["breaks"], learnt["right"]
    found = FUNCTIONS[function].compute(np.array(breaks[1:] if right else breaks[:-1], dtype=float), **learnt)
    labels, signs = as_list(found), ["<=" if right else "<"] * len(breaks)
    if learnt["include_lowest"]:
        signs[0] = "<"
        signs[-1] = "<=" if function == "cut" else signs[-1]
    values = [NA, *map(constant, labels)]
    branches = [(join(sign, x, number(at)), value) for sign, at, value in zip(signs, breaks, values, strict=True)]
    is_number = isinstance(found, np.ndarray)
    bands = first_true(branches[1:] if breaks[0] == -np.inf else branches)
    return replace(bands, levels=None if is_number else list(dict.fromkeys(labels)))
