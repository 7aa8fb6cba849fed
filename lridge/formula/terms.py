"""A formula read against a table: its response, terms, intercept and offsets."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import formulaic

from lridge.data.spellings import composed
from lridge.data.table import Table
from lridge.formula import algebra
from lridge.formula.expression import Expression, Term, Variable, columns_of
from lridge.formula.parser import nesting
from lridge.formula.penalised import has_enough_values, is_penalised, smooth_each, without_repeats
from lridge.formula.tokens import Token, find_tilde, in_context, scan, syntax_error
from lridge.support.errors import FormulaWarning, LRidgeError, listing, show, warn
from lridge.support.types import Array

FormulaLike: TypeAlias = str | formulaic.Formula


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

    def smoothed_by_dot(self, variables: Iterable[Variable]) -> list[Expression]:
        """Those of its variables that ``s(.)`` made: the penalised ones that it does not spell out."""
        return [variable for variable in variables if is_penalised(variable) and variable not in self.named]

    def for_rows(self, table: Table, rows: Array, variables: Iterable[Variable]) -> Self:
        """The formula with ``s(.)`` judged by the rows that are used, in which a column may have fewer values."""
        if len(rows) == len(table):
            return self
        poor = {smooth for smooth in self.smoothed_by_dot(variables) if not has_enough_values(smooth, table, rows)}
        terms = [tuple(columns_of(term[0])) if term[0] in poor else term for term in self.terms]
        return replace(self, terms=terms) if poor else self


def term_label(term: Term) -> str:
    return ":".join(map(str, term))


def formula_text(formula: object) -> str:
    """A formula as text, which a `formulaic.Formula` is turned back into."""
    if isinstance(formula, str):
        return composed(formula)
    if not isinstance(formula, formulaic.Formula):
        kind = type(formula).__name__
        raise LRidgeError(f"The formula must be text such as 'y ~ a + b', and comes first. Got {kind}.")
    left, right = getattr(formula, "lhs", None), getattr(formula, "rhs", formula)
    if not isinstance(right, formulaic.SimpleFormula) or (left is not None and len(left) != 1):
        raise LRidgeError(
            "A formulaic.Formula must have one response and one set of terms, with no '|'. For counts, write "
            "cbind(successes, failures); for a random intercept, s(g)."
        )
    terms = [":".join(map(_factor_text, term.factors)) for term in right]
    terms = ([term for term in terms if term != "1"] or ["1"]) if "1" in terms else ["0", *terms]
    response = "" if left is None else ":".join(map(_factor_text, left[0].factors))
    return formula_text(f"{response} ~ {' + '.join(terms)}".strip())


def _factor_text(factor: Any) -> str:
    """formulaic has dropped the backticks of a name, and the braces around arithmetic."""
    if factor.eval_method.value == "lookup":
        return factor.expr if factor.expr.isidentifier() else f"`{factor.expr}`"
    outermost = "".join(piece[0] for piece, depth in nesting(factor.expr) if depth == 0)
    is_call = re.fullmatch(r"[\w.]+\)", outermost)
    return factor.expr if is_call or factor.eval_method.value == "literal" else f"{{{factor.expr}}}"


def read_formula(
    formula: object, table: Table, names: Mapping[str, Any], reserved: Collection[str], factorial: int | None
) -> Formula:
    """`names` are the caller's variables; `reserved` columns have another job and are not part of ``.``."""
    text = formula_text(formula)
    tilde = find_tilde(text)
    response = _response(text[:tilde].strip(), table, names)
    tokens = scan(text, tilde + 1, table, names)
    offsets = _offsets(text, tokens)
    taken = {*reserved, *(column for variable in (response, *offsets) for column in columns_of(variable))}
    named = {variable for token in tokens for variable in token.variables}
    for dot in (token for token in tokens if token.kind == "dot"):
        columns = [name for name in table.names if name not in taken]
        dot.variables = tuple(columns)
        if dot.text != ".":
            elsewhere = {column for variable in named for column in columns_of(variable)}
            rest = smooth_each(dot.text, [name for name in columns if name not in elsewhere], table, names)
            dot.variables = (*rest, *(name for name in columns if name in named))  # age:sex keeps its main effects
    intercept = _has_intercept(text, tokens)
    terms = algebra.expand(tokens)
    if any(is_penalised(variable) for token in tokens if token.text != "." for variable in token.variables):
        terms = without_repeats(terms, named, table)

    if offsets:
        if any(len(term) > 1 and set(term) & set(offsets) for term in terms):
            raise LRidgeError("An offset() cannot be part of an interaction. Add it on its own, with '+'.")
        terms = [term for term in terms if term[0] not in offsets]
    if (response,) in terms:
        raise LRidgeError(f"The response {show(str(response))} is also a term. Remove it from the right of '~'.")
    if factorial and terms and len(terms[-1]) > factorial:  # the terms are in order of size
        high = [term_label(term) for term in terms if len(term) > factorial]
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
    for before, token, _ in in_context(tokens):
        if token.variables and isinstance(offset := token.variables[0], Expression) and offset.function == "offset":
            if before not in ("+", "("):
                raise syntax_error(text, token.position, "an offset is added on its own, as in '+ offset(-x)'.")
            offsets.append(offset)
    return list(dict.fromkeys(offsets))


def _has_intercept(text: str, tokens: list[Token]) -> bool:
    """The last 0 or 1 decides, as in R. Any other number must be an exponent."""
    intercept, negated = True, [False]
    for at, (before, token, after) in enumerate(in_context(tokens)):
        if before in ("^", "**"):
            if not (token.text.isdecimal() and len(token.text) < 9 and int(token.text) > 0):
                complaint = "the power of a term must be a positive whole number. For arithmetic, use I()."
                raise syntax_error(text, token.position, complaint)
            _warn_of_lone_power(tokens[: at - 1], token.text)
        elif token.kind == "number":
            if token.text not in ("0", "1") or not {before, after} <= {"+", "-", "(", ")"}:
                complaint = "a number is not a term. Put arithmetic in I(), and a column of this name in backticks."
                raise syntax_error(text, token.position, complaint)
            intercept = (token.text == "1") != ((before == "-") != negated[-1])
        elif token.kind == "open":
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
