"""A formula read against a table: its response, terms, intercept and offsets."""

import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from lridge.data.table import Table
from lridge.formula.expression import Expression, Variable, columns_of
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
    dot = [name for name in table.names if name not in taken] if any(t.kind == "dot" for t in tokens) else []

    intercept = _has_intercept(text, tokens)
    is_sum = all(t.kind not in ("open", "operator") or t.text in ("+", "-") for t in tokens)
    terms = _sum_terms(tokens, dot) if is_sum else _expand_terms(text, tokens, dot)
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
    named = {token.variable for token in tokens if token.variable is not None}
    return Formula(" ".join(text.split()), response, terms, intercept, offsets, named)


def _response(source: str, table: Table, names: Mapping[str, Any]) -> Variable:
    name = source[1:-1] if source.startswith("`") and source.endswith("`") else source
    return name if name in table else Expression.parse(source, table, names)


def _offsets(text: str, tokens: list[Token]) -> list[Expression]:
    offsets = []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if isinstance(token.variable, Expression) and token.variable.function == "offset":
            if before is not None and before.text not in ("+", "("):
                raise syntax_error(text, token.position, "an offset is added on its own, as in '+ offset(-x)'.")
            offsets.append(token.variable)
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


def _sum_terms(tokens: list[Token], dot: list[str]) -> list[Term]:
    """The direct route for main effects joined by + and -, which stays quick for 10,000 columns."""
    present: dict[Variable, None] = {}
    for before, token in zip([None, *tokens], tokens, strict=False):
        variables = dot if token.kind == "dot" else [] if token.variable is None else [token.variable]
        if before is not None and before.text == "-":
            for variable in variables:
                present.pop(variable, None)
        else:
            present.update(dict.fromkeys(variables))
    return [(variable,) for variable in present]


def _expand_terms(text: str, tokens: list[Token], dot: list[str]) -> list[Term]:
    from lridge.formula import algebra  # formulaic is slow to import, and a plain sum does without it

    numbers: dict[Variable, int] = {}
    words = []
    for at, token in enumerate(tokens):
        if token.variable is not None:
            words.append(f"v{numbers.setdefault(token.variable, len(numbers))}")
        elif _is_exponent(tokens, at):
            words.append(f"n{int(token.text)}")
            _warn_of_lone_power(tokens[: at - 1], token.text)
        elif token.kind == "number":
            words.append(algebra.CONSTANT)
        else:
            words.append("^" if token.text == "**" else token.text)
            for name in dot if token.kind == "dot" else ():
                numbers.setdefault(name, len(numbers))
    try:
        expanded = algebra.expand(words, [numbers[name] for name in dot])
    except algebra.TooManyTerms as error:
        raise LRidgeError(
            f"The interactions in {show(text)} make over {error.args[0]:,} terms, too many to build. "
            "Cross fewer variables, or limit the order as in (a + b + c)^2."
        ) from None
    variables = list(numbers)
    return [tuple(variables[number] for number in term) for term in sorted(expanded, key=len)]


def _warn_of_lone_power(before: list[Token], exponent: str) -> None:
    bracketed = [token.kind for token in before[-3:]] == ["open", "variable", "close"]
    base = before[-2] if bracketed else before[-1]
    if base.kind == "variable":
        warn(
            f"In a formula {base.text}^{exponent} crosses {base.text} with itself, which is just {base.text}. "
            f"For the power, write I({base.text}^{exponent}).",
            FormulaWarning,
        )
