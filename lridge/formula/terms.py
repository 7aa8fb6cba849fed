"""A formula read against a table: its response, terms, intercept and offsets."""

import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from lridge.data.table import Table
from lridge.formula import algebra
from lridge.formula.expression import Expression, Variable, columns_of
from lridge.formula.penalised import is_penalised, smooth_each, without_repeats
from lridge.formula.tokens import Token, find_tilde, scan, syntax_error
from lridge.support.errors import FormulaWarning, LRidgeError, listing, show, warn

Term = tuple[Variable, ...]


@dataclass(frozen=True)
class Formula:
    text: str
    response: Variable
    terms: list[Term]  # in R's order: main effects, then two-way interactions, and so on
    intercept: bool
    offsets: list[Expression]
    named: set[Variable]  # the variables that it spells out, as against those that `.` brings in

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys(variable for term in self.terms for variable in term))


def term_label(term: Term) -> str:
    return ":".join(map(str, term))


def read_formula(
    text: object, table: Table, names: Mapping[str, Any], reserved: Collection[str], factorial: int | None
) -> Formula:
    """`names` are the caller's variables; `reserved` columns have another job and are not part of ``.``."""
    if not isinstance(text, str):
        raise LRidgeError(f"The formula must be text such as 'y ~ a + b', and comes first. Got {type(text).__name__}.")
    text = unicodedata.normalize("NFC", text)
    tilde = find_tilde(text)
    response = _response(text[:tilde].strip(), table, names)
    tokens = scan(text, tilde + 1, table, names)
    offsets = _offsets(text, tokens)
    taken = {*reserved, *(column for variable in (response, *offsets) for column in columns_of(variable))}
    named = {variable for token in tokens for variable in token.variables}
    for at, token in enumerate(tokens):
        if token.kind == "dot":
            left = taken if token.text == "." else taken.union(*map(columns_of, named))
            dot = [name for name in table.names if name not in left]
            variables = dot if token.text == "." else smooth_each(token.text, dot, table, names)
            tokens[at] = replace(token, variables=tuple(variables))

    intercept = _has_intercept(text, tokens)
    terms = algebra.expand(text, tokens)
    if is_penalised(response):
        raise LRidgeError(f"{response} cannot be the response. Put it on the right of '~'.")
    if any(token.kind == "dot" and token.text != "." for token in tokens) or any(map(is_penalised, named)):
        terms = without_repeats(terms, named, table)
    if offsets:
        if any(len(term) > 1 and set(term) & set(offsets) for term in terms):
            raise LRidgeError("An offset() cannot be part of an interaction. Add it on its own, with '+'.")
        terms = [term for term in terms if term[0] not in offsets]
    if (response,) in terms:
        raise LRidgeError(f"The response {show(str(response))} is also a term. Remove it from the right of '~'.")
    if factorial and (high := [term_label(term) for term in terms if len(term) > factorial]):
        warn(
            f"Terms with more than {factorial} variables are left out: {listing(high)}. Raise factorial to keep them.",
            FormulaWarning,
        )
        terms = [term for term in terms if len(term) <= factorial]
    if not terms and not intercept:
        raise LRidgeError("The formula has neither terms nor an intercept, so there is nothing to fit. Add one.")
    return Formula(" ".join(text.split()), response, terms, intercept, offsets, named)


def _response(source: str, table: Table, names: Mapping[str, Any]) -> Variable:
    name = source[1:-1] if source.startswith("`") and source.endswith("`") else source
    return name if name in table else Expression.parse(source, table, names)


def _offsets(text: str, tokens: list[Token]) -> list[Expression]:
    offsets = []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.variables and isinstance(offset := token.variables[0], Expression) and offset.function == "offset":
            if before is not None and before.text not in ("+", "("):
                raise syntax_error(text, token.position, "an offset is added on its own, as in '+ offset(-x)'.")
            offsets.append(offset)
    return list(dict.fromkeys(offsets))


def _is_exponent(tokens: list[Token], at: int) -> bool:
    return at > 0 and tokens[at - 1].text in ("^", "**")


def _has_intercept(text: str, tokens: list[Token]) -> bool:
    """The last 0 or 1 decides, as in R. Any other number must be an exponent."""
    intercept, negated = True, [False]
    for at, token in enumerate(tokens):
        before = tokens[at - 1].text if at else "+"
        if _is_exponent(tokens, at):
            if not (token.text.isdecimal() and len(token.text) < 9 and int(token.text) > 0):
                complaint = "the power of a term must be a positive whole number. For arithmetic, use I()."
                raise syntax_error(text, token.position, complaint)
            _warn_of_lone_power(tokens[: at - 1], token.text)
        elif token.kind == "number":
            after = tokens[at + 1].text if at + 1 < len(tokens) else "+"
            if token.text not in ("0", "1") or not {before, after} <= {"+", "-", "(", ")"}:
                complaint = "a number is not a term. Put arithmetic in I(), and a column of this name in backticks."
                raise syntax_error(text, token.position, complaint)
            intercept = (token.text == "1") != ((before == "-") != negated[-1])
        if token.kind == "open":
            negated.append(negated[-1] != (before == "-"))
        elif token.kind == "close":
            negated.pop()
    return intercept


def _warn_of_lone_power(before: list[Token], exponent: str) -> None:
    bracketed = [token.kind for token in before[-3:]] == ["open", "variable", "close"]
    base = before[-2] if bracketed else before[-1]
    if base.kind == "variable":
        warn(
            f"In a formula {base.text}^{exponent} crosses {base.text} with itself, which is just {base.text}. "
            f"For the power, write I({base.text}^{exponent}).",
            FormulaWarning,
        )
