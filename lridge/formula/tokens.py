"""Formula text into tokens. The column names guide the reading: ``a.b`` is a column if there is one."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from lridge.data.table import Table
from lridge.formula.binding import longest_column
from lridge.formula.expression import Expression, Variable
from lridge.formula.functions import FUNCTIONS
from lridge.formula.parser import NAME, nesting
from lridge.formula.penalised import parse_term, random_intercepts
from lridge.support.errors import LRidgeError

DEEPEST = 100
OPERATOR = re.compile(r"%in%|-\*|-/|\*\*|[-+*/:^]")
WORD = re.compile(rf"`[^`]*`|\d\w*(?:\.\d\w*)?|{NAME}")
LOGIC = {"<", "<=", ">", ">=", "==", "!=", "!", "&"}
METHOD = re.compile(rf"\.({NAME})\(")
SMOOTH_DOT = re.compile(r"s\s*\(\s*\.\s*[,;)]")
SPACE = re.compile(r"\s*")


@dataclass(frozen=True)
class Token:
    kind: Literal["variable", "number", "dot", "operator", "open", "close"]
    text: str
    position: int
    variables: tuple[Variable, ...] = ()  # those that it adds up; `.` and `s(.)` get theirs last


def syntax_error(text: str, position: int, complaint: str) -> LRidgeError:
    start = max(0, position - 50)
    excerpt = re.sub(r"\s", " ", text[start : position + 30])
    return LRidgeError(f"Cannot read the formula: {complaint}\n    {excerpt}\n    {' ' * (position - start)}^")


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
    for token in _tokens(text, start, table, names):
        if any(isinstance(v, Expression) for v in token.variables):  # one object for each, to hold what it learns
            token = replace(token, variables=tuple(variables.setdefault(v, v) for v in token.variables))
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


def _tokens(text: str, position: int, table: Table, names: Mapping[str, Any]) -> Iterator[Token]:
    while (position := _skip_space(text, position)) < len(text):
        character = text[position]
        after_name = character == "." and (text[position - 1].isalnum() or text[position - 1] in "_)`")
        if match := OPERATOR.match(text, position):
            token = Token("operator", match[0], position)
        elif character == "(":
            token = _bracket(text, position, table, names)
        elif character == ")":
            token = Token("close", character, position)
        elif (match := SMOOTH_DOT.match(text, position)) and not callable(names.get("s")):
            token = Token("dot", text[position : _closing(text, text.index("(", position))], position)
        elif character == "{":  # formulaic's way to write I()
            source = text[position : _closing(text, position)]
            token = Token("variable", source, position, (Expression.parse(source[1:-1], table, names),))
        elif not after_name and (match := WORD.match(text, position)):
            token = _word(text, match, table, names)
        elif character == ".":
            token = Token("dot", ".", position)
        else:
            hints = {"|": "Put a random intercept in brackets, as in (1 | g).", "`": "This backtick is never closed."}
            hints |= dict.fromkeys("<>=!&", "Put a condition in brackets, as in (x > 0).")
            hint = hints.get(character, "Put arithmetic inside I(), and unusual column names in backticks.")
            raise syntax_error(text, position, f"{character!r} has no meaning here. {hint}")
        yield token
        position += len(token.text)


def _word(text: str, match: re.Match[str], table: Table, names: Mapping[str, Any]) -> Token:
    word, position = match[0], match.start()
    if word.startswith("`"):
        table.position(word[1:-1])
        return Token("variable", word, position, (word[1:-1],))
    if word[0].isdigit():
        return Token("number", word, position)
    column = longest_column(word, table)
    bracket = _skip_space(text, match.end())
    if text.startswith("(", bracket) and not (column and word.upper().endswith((".", ".POL"))):
        source = text[position : _end_of_chain(text, _closing(text, bracket), table, names)]
        return Token("variable", source, position, (parse_term(source, table, names),))
    rest = word[len(column) + 1 :] if column else ""
    if column is None or (rest and not longest_column(rest, table) and rest.upper() != "POL"):
        if column and rest.startswith(("dt.", "cat.")):
            raise syntax_error(text, position, f"{word} is no column. For pandas' attribute, write I({word}).")
        raise table.unknown(word)
    return Token("variable", column, position, (column,))


def _end_of_chain(text: str, end: int, table: Table, names: Mapping[str, Any]) -> int:
    """Past the methods that follow a call, as in ``m.fillna(0).round(1)``. ``log(a).abs(b)`` is Genstat's A.B."""
    while (match := METHOD.match(text, end)) and hasattr(pd.Series, match[1].partition(".")[0]):
        after = _closing(text, match.end() - 1)
        takes_column = any(longest_column(word.strip("`"), table) for word in WORD.findall(text, match.end(), after))
        if longest_column(match[1], table) or (takes_column and (match[1] in FUNCTIONS or match[1] in names)):
            break
        end = after
    return end


def _bracket(text: str, opening: int, table: Table, names: Mapping[str, Any]) -> Token:
    """A bracket holds a condition such as ``(x > 0)``, a random intercept such as ``(1 | g)``, or else terms."""
    source = text[opening : _closing(text, opening)]
    pieces = [(piece[0], depth) for piece, depth in nesting(source)]
    outermost = {piece for piece, depth in pieces if depth == 1}
    has_bar = outermost & {"|", "||"}
    is_condition = outermost & LOGIC or (has_bar and any(piece in (*LOGIC, "is.na") for piece, _ in pieces))
    if has_bar and (re.match(r"\(\s*1\s*\|", source) or not is_condition):
        return Token("variable", source, opening, tuple(random_intercepts(source, table, names)))
    if is_condition:
        return Token("variable", source, opening, (Expression.parse(source, table, names),))
    return Token("open", "(", opening)


def _skip_space(text: str, position: int) -> int:
    match = SPACE.match(text, position)
    return match.end() if match else position


def _closing(text: str, opening: int) -> int:
    """The position just after the bracket that closes the one at `opening`."""
    for piece, depth in nesting(text, opening):
        if depth == 0:
            return piece.end()
    raise syntax_error(text, opening, "this bracket is never closed.")
