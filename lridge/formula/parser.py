"""The text of an expression into a tree, with R's precedence. Python's spellings are read by the same grammar.

Names are left as they are written, for `lridge.formula.binding` to give them a meaning.
"""

import ast
import re
from collections.abc import Container, Iterator

from lridge.formula.tree import Call, Column, Constant, Name, Node, Python

NAME = r"(?:(?:base|stats|splines|rms)::)?(?:[^\W\d]|\.(?=[^\W\d]))[\w.]*"
QUOTED = r"""`[^`]*`|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
NUMBER = r"0[xX][\da-fA-F]+|(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?"
PIECE = re.compile(rf"[rR](?=['\"])(?:{QUOTED})|{QUOTED}|{NUMBER}|{NAME}|%in%|%/%|%%|&&|\|\||\*\*|//|[<>=!]=|\S")

CHOICE, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SPECIAL, RANGE, SIGN, POWER = range(1, 12)
# Each spelling, with its precedence and its function. Python's % and // bind as in Python, and R's as in R.
BINARY = {
    **dict.fromkeys(("|", "||", "or"), (OR, "|")),
    **dict.fromkeys(("&", "&&", "and"), (AND, "&")),
    **{symbol: (COMPARISON, symbol) for symbol in ("==", "!=", "<", "<=", ">", ">=", "is")},
    **dict.fromkeys(("in", "not"), (COMPARISON, "%in%")),
    **{symbol: (SUM, symbol) for symbol in "+-"},
    **{symbol: (PRODUCT, symbol) for symbol in "*/@"},
    **{"%": (PRODUCT, "%%"), "//": (PRODUCT, "%/%"), ":": (RANGE, ":")},
    **{symbol: (SPECIAL, symbol) for symbol in ("%%", "%/%", "%in%")},
    **dict.fromkeys(("^", "**"), (POWER, "^")),
}
PREFIX = {"-": (SIGN, "-"), "+": (SIGN, "+"), "~": (SIGN, "!"), "!": (NOT, "!"), "not": (NOT, "!")}
COMMAS = (",", ";")  # Genstat separates arguments by semicolons


def parse(source: str, columns: Container[str]) -> Node:
    """The tree, or a SyntaxError that says what is amiss. A column may be named like one of Python's keywords."""
    parser = _Parser(PIECE.findall(source), columns)
    tree = parser.expression()
    parser.expect("")
    return tree


def nesting(text: str, start: int = 0) -> Iterator[tuple[re.Match[str], int]]:
    """Each piece of the text from `start` on, and how many brackets are open after it."""
    depth = 0
    for piece in PIECE.finditer(text, start):
        depth += (piece[0] in ("(", "[", "{")) - (piece[0] in (")", "]", "}"))
        yield piece, depth


def split(source: str, separators: Container[str]) -> list[tuple[str, str]]:
    """The parts of some text between the separators that are in no bracket, each with the separator that ends it."""
    parts, start = [], 0
    for piece, depth in nesting(source):
        if depth == 0 and piece[0] in separators:
            parts.append((source[start : piece.start()].strip(), piece[0]))
            start = piece.end()
    return [*parts, (source[start:].strip(), "")]


class _Parser:
    def __init__(self, pieces: list[str], columns: Container[str]) -> None:
        self.waiting = ["", "", *reversed(pieces)]
        self.columns = columns

    @property
    def next(self) -> str:
        return self.waiting[-1]

    def take(self, *pieces: str) -> bool:
        if found := self.next in pieces:
            self.waiting.pop()
        return found

    def expect(self, piece: str) -> None:
        if not self.take(piece):
            raise self.surprise()

    def surprise(self) -> SyntaxError:
        if self.next == ".":
            return SyntaxError("'.' stands for the other columns only as a term, as in . - x or s(.) - x")
        return SyntaxError(f"{self.next[:40]!r} is out of place" if self.next else "it ends too soon")

    def name(self) -> str:
        if not re.fullmatch(NAME, self.next):
            raise self.surprise()
        return self.waiting.pop()

    def expression(self, above: int = 0, *, ranges: bool = True) -> Node:
        """Operands joined by operators that bind more tightly than `above`. In a slice, ``:`` makes no range."""
        left, compared = self.operand(ranges), None
        while self.next in BINARY and BINARY[self.next][0] > above and (ranges or self.next != ":"):
            symbol = self.waiting.pop()
            precedence, function = BINARY[symbol]
            if symbol == "not":
                self.expect("in")
            negated = symbol == "not" or (symbol == "is" and self.take("not"))
            right = self.expression(precedence - (precedence == POWER), ranges=ranges)
            chained = compared if precedence == COMPARISON else None  # Python's 0 < x < 1
            joined = _join(function, chained or left, right)
            joined = Call("!", (joined,)) if negated else joined
            left = _join("&", left, joined) if chained else joined
            compared = right if precedence == COMPARISON else None
        if above < CHOICE and self.take("if"):
            test = self.expression(CHOICE)
            self.expect("else")
            return Python("if", (test, left, self.expression(ranges=ranges)))
        return left

    def operand(self, ranges: bool) -> Node:
        if self.next in PREFIX and not (self.next == "not" and "not" in self.columns):
            precedence, function = PREFIX[self.waiting.pop()]
            operand = self.expression(precedence, ranges=ranges)
            if function == "-" and isinstance(operand, Constant) and isinstance(operand.value, int | float):
                return Constant(-operand.value)
            return Call(function, (operand,))
        if "lambda" not in self.columns and self.take("lambda"):
            return _lambda(self.variables(":"), self.expression(ranges=ranges))
        node = self.atom()
        while True:
            if self.take("("):
                node = self.call(node)
            elif self.take("["):
                parts = [self.subscript()]
                while self.take(","):
                    parts.append(self.subscript())
                self.expect("]")
                node = Python("index", (node, parts[0] if len(parts) == 1 else Python("tuple", tuple(parts))))
            elif self.next.startswith(".") and re.fullmatch(NAME, self.next):
                for attribute in self.name()[1:].split("."):
                    node = Python("attribute", (node, Constant(attribute)))
            else:
                return node

    def atom(self) -> Node:
        if self.take("("):
            return self.collection("tuple", ")")
        if self.take("["):
            return self.collection("list", "]")
        if self.take("{"):
            return self.collection("set", "}")
        if re.fullmatch(NUMBER, self.next):
            digits = self.waiting.pop().removesuffix("L").replace("_", "")
            if digits.lower().startswith("0x"):
                return Constant(int(digits, 16))
            return Constant(int(digits) if digits.isdecimal() and len(digits) < 16 else float(digits))
        if len(self.next) > 1 and self.next[-1] == "`":
            return Column(self.waiting.pop()[1:-1])
        if len(self.next) > 1 and self.next[-1] in "'\"":
            return Constant(_unquoted(self.waiting.pop()))
        return Name(self.name())

    def call(self, function: Node) -> Node:
        arguments, named = [function], {}
        while not self.take(")"):
            if self.next in ("*", "**"):
                arguments.append(Python(self.waiting.pop(), (self.expression(),)))
            elif self.waiting[-2] == "=":
                keyword = self.name()
                if keyword in named:
                    raise SyntaxError(f"{keyword} is given twice")
                self.expect("=")
                named[keyword] = self.expression()
            else:
                arguments.append(self.comprehension(self.expression()))
            if not self.take(*COMMAS) and self.next != ")":
                raise self.surprise()
        return Python("call", tuple(arguments), named)

    def subscript(self) -> Node:
        if self.next in (",", "]"):
            raise self.surprise()
        ends: list[Node] = []
        while not ends or self.take(":"):
            ends.append(Constant(None) if self.next in (":", ",", "]") else self.expression(ranges=False))
        return ends[0] if len(ends) == 1 else Python("slice", tuple(ends))

    def collection(self, kind: str, closing: str) -> Node:
        items: list[Node] = []
        while not self.take(closing):
            item = self.expression(ranges=closing != "}")
            if closing == "}" and self.take(":"):
                kind, item = "dict", Python("tuple", (item, self.expression()))
            if self.next == "for":
                item = self.comprehension(item)
                self.expect(closing)
                return Python("dict" if kind == "dict" else "list", (Python("*", (item,)),))
            if kind == "tuple" and not items and self.take(closing):
                return item  # mere brackets
            items.append(item)
            if not self.take(*COMMAS) and self.next != closing:
                raise self.surprise()
        return Python(kind, tuple(items))

    def comprehension(self, item: Node) -> Node:
        if not self.take("for"):
            return item
        variables, source = self.variables("in"), self.expression(CHOICE)
        test = self.expression(CHOICE) if self.take("if") else Constant(True)
        return Python("for", (source, _lambda(variables, test), _lambda(variables, item)))

    def variables(self, end: str) -> tuple[str, ...]:
        names = []
        while not self.take(end):
            names.append(self.name())
            self.take(",")
        return tuple(names)


def _lambda(variables: tuple[str, ...], body: Node) -> Node:
    return Python("lambda", (Constant(variables), body))


def _unquoted(text: str) -> str:
    """A backslash that starts no escape stands for itself, as in the pattern ``'\\d'``, with no warning from Python."""
    if text[0] not in "rR":
        text = re.sub(r"""(\\[\\'"abfnrtvxNuU0-7\n])|\\""", lambda escape: escape[1] or "\\\\", text)
    return ast.literal_eval(text)


def _join(function: str, left: Node, right: Node) -> Node:
    if function in ("is", "@"):
        return Python(function, (left, right))
    if function in "+&|" and isinstance(left, Call) and left.function == function and len(left.arguments) > 1:
        return Call(function, (*left.arguments, right))  # so that a sum of a thousand columns makes no deep tree
    return Call(function, (left, right))
