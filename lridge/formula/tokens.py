"""Formula text into tokens. The column names guide the reading: ``a.b`` is a column if there is one."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from lridge.data.table import Table
from lridge.formula.binding import longest_column
from lridge.formula.expression import Expression, Variable
from lridge.formula.functions import FUNCTIONS
from lridge.formula.parser import NAME, nesting
from lridge.formula.penalised import parse_term, random_intercepts
from lridge.support.errors import LRidgeError

DEEPEST = 200  # brackets within brackets, as many as Python allows
OPERATOR = re.compile(r"%in%|-\*|-/|\*\*|[-+*/:^]")
WORD = re.compile(rf"`[^`]*`|\d\w*(?:\.\d\w*)?|(?!(?<=[\w)`])\.){NAME}")  # a dot straight after a name is A.B
LOGIC = {"<", "<=", ">", ">=", "==", "!=", "!", "&"}
METHOD = re.compile(rf"\.({NAME})\(")
SMOOTH_DOT = re.compile(r"s\s*(\()\s*\.\s*[,;)]")
NOT_SPACE = re.compile(r"\S")
HINTS = {"|": "Put a random intercept in brackets, as in (1 | g).", "`": "This backtick is never closed."}
HINTS |= dict.fromkeys("<>=!&", "Put a condition in brackets, as in (x > 0).")


@dataclass(slots=True)
class Token:
    kind: Literal["variable", "number", "dot", "operator", "open", "close"]
    text: str
    position: int
    variables: tuple[Variable, ...] = ()  # those that it adds up; `.` and `s(.)` get theirs last


def in_context(tokens: list[Token]) -> Iterator[tuple[str, Token, str]]:
    """Each token, between the texts of its neighbours. At either end, the neighbour is ``+``."""
    texts = ["+", *(token.text for token in tokens), "+"]
    return zip(texts, tokens, texts[2:], strict=False)


class FormulaSyntaxError(LRidgeError):
    """A caret points to the fault. The command, whose errors are one line each, prints `in_one_line`."""

    in_one_line: str


def syntax_error(text: str, position: int, complaint: str) -> LRidgeError:
    before, after = (re.sub(r"\s", " ", part) for part in (text[:position][-50:], text[position:][:30]))
    error = FormulaSyntaxError(f"Cannot read the formula: {complaint}\n    {before}{after}\n    {' ' * len(before)}^")
    error.in_one_line = f"Cannot read the formula: {complaint} At '>>': {before.lstrip()}>>{after}"
    return error


def find_tilde(text: str) -> int:
    """Where the response ends. Brackets that are too deep are refused here, before anything follows them."""
    for piece, depth in nesting(text) if sum(map(text.count, "([{")) > DEEPEST else ():
        if depth > DEEPEST:
            raise syntax_error(text, piece.start(), f"brackets may be nested {DEEPEST} deep at most. Simplify it.")
    for piece, depth in nesting(text):
        if piece[0] == "~" and depth == 0 and text[: piece.start()].strip():
            return piece.start()
    raise LRidgeError(f"The formula needs a response, then '~', then the terms, as in 'y ~ a + b'. Got {text[:80]!r}.")


def scan(text: str, start: int, table: Table, names: Mapping[str, Any]) -> list[Token]:
    """The tokens from `start` on, checked to be operands and operators in turn with balanced brackets."""
    tokens: list[Token] = []
    depth = 0
    variables: dict[Variable, Variable] = {}
    for token in _Scanner(text, table, names).tokens(start):
        if token.variables:  # equal expressions become one object, which will hold what it learns
            token.variables = tuple(map(variables.setdefault, token.variables, token.variables))
        previous = tokens[-1] if tokens else Token("open", "(", start)
        after_operand = previous.kind not in ("operator", "open")
        if token.text == "." and after_operand:
            token = Token("operator", ":", token.position)  # Genstat's A.B
        if token.text in ("+", "-") and token.kind == "operator" and not after_operand:
            if previous.text in ("+", "-"):
                token = Token("operator", "+" if tokens.pop().text == token.text else "-", token.position)
            elif previous.kind != "open":
                raise syntax_error(text, token.position, f"a term should follow {previous.text!r}.")
        elif after_operand and token.kind not in ("operator", "close"):
            complaint = "an operator such as '+' is missing here. A name with spaces goes in backticks."
            raise syntax_error(text, token.position, complaint)
        elif not after_operand and token.kind in ("operator", "close"):
            raise syntax_error(text, token.position, f"a term is missing before {token.text!r}.")
        if (depth := depth + (token.kind == "open") - (token.kind == "close")) < 0:
            raise syntax_error(text, token.position, "this bracket was never opened.")
        tokens.append(token)
    if not tokens or tokens[-1].kind == "operator":
        raise syntax_error(text, len(text), "a term is missing at the end. For no terms, write 'y ~ 1'.")
    return tokens


@dataclass(frozen=True)
class _Scanner:
    text: str
    table: Table
    names: Mapping[str, Any]

    def tokens(self, position: int) -> Iterator[Token]:
        while start := NOT_SPACE.search(self.text, position):
            yield (token := self.token(start.start()))
            position = token.position + len(token.text)

    def token(self, at: int) -> Token:
        text, character = self.text, self.text[at]
        if match := OPERATOR.match(text, at):
            return Token("operator", match[0], at)
        if character == "(":
            return self.bracket(at)
        if character == ")":
            return Token("close", character, at)
        if character == "{":  # formulaic's way to write I()
            source = text[at : self.closing(at)]
            return Token("variable", source, at, (Expression.parse(source[1:-1], self.table, self.names),))
        if match := SMOOTH_DOT.match(text, at):
            return Token("dot", text[at : self.closing(match.start(1))], at)
        if match := WORD.match(text, at):
            return self.word(match[0], at)
        if character == ".":
            return Token("dot", ".", at)
        hint = HINTS.get(character, "Put arithmetic inside I(), and unusual column names in backticks.")
        raise syntax_error(text, at, f"{character!r} has no meaning here. {hint}")

    def word(self, word: str, at: int) -> Token:
        if word.startswith("`"):
            self.table.position(word[1:-1])
            return Token("variable", word, at, (word[1:-1],))
        if word[0].isdigit():
            return Token("number", word, at)
        column, following = longest_column(word, self.table), NOT_SPACE.search(self.text, at + len(word))
        if following and following[0] == "(" and not (column and word.upper().endswith((".", ".POL"))):
            source = self.text[at : self.end_of_methods(self.closing(following.start()))]
            return Token("variable", source, at, (parse_term(source, self.table, self.names),))
        rest = word[len(column) + 1 :] if column else ""
        if column is None or (rest and not longest_column(rest, self.table) and rest.upper() != "POL"):
            if column and rest.startswith(("dt.", "cat.")):
                raise syntax_error(self.text, at, f"{word} is no column. For pandas' attribute, write I({word}).")
            raise self.table.unknown(word)
        return Token("variable", column, at, (column,))

    def end_of_methods(self, end: int) -> int:
        """Past the methods that follow a call, as in ``m.fillna(0).round(1)``. ``log(a).abs(b)`` is Genstat's A.B."""
        while (match := METHOD.match(self.text, end)) and hasattr(pd.Series, match[1].partition(".")[0]):
            name, after = match[1], self.closing(match.end() - 1)
            words = WORD.findall(self.text, match.end(), after)
            takes_column = any(longest_column(word.strip("`"), self.table) for word in words)
            if longest_column(name, self.table) or (takes_column and (name in FUNCTIONS or name in self.names)):
                break
            end = after
        return end

    def bracket(self, at: int) -> Token:
        """A bracket holds a condition such as ``(x > 0)``, a random intercept such as ``(1 | g)``, or else terms."""
        source = self.text[at : self.closing(at)]
        pieces = [(piece[0], depth) for piece, depth in nesting(source)]
        outermost = {piece for piece, depth in pieces if depth == 1}
        has_bar = outermost & {"|", "||"}
        is_condition = outermost & LOGIC or (has_bar and any(piece in (*LOGIC, "is.na") for piece, _ in pieces))
        if has_bar and (re.match(r"\(\s*1\s*\|", source) or not is_condition):
            return Token("variable", source, at, tuple(random_intercepts(source, self.table, self.names)))
        if is_condition:
            return Token("variable", source, at, (Expression.parse(source, self.table, self.names),))
        return Token("open", "(", at)

    def closing(self, opening: int) -> int:
        """The position just after the bracket that closes the one at `opening`."""
        for piece, depth in nesting(self.text, opening):
            if depth == 0:
                return piece.end()
        raise syntax_error(self.text, opening, "this bracket is never closed.")
