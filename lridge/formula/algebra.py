"""Wilkinson-Rogers operators, parsed and applied by formulaic, with the meanings that R and Genstat give them.

Each variable reaches formulaic as a number, in order of appearance. It would take quadratic time over a long sum, so
a run such as ``a + b + c`` or ``.`` is one operand, and columns that are only added, and only once, share one number.
"""

import operator
from collections import Counter
from collections.abc import Iterator
from functools import cache, reduce
from itertools import chain, groupby
from typing import Any, TypeAlias

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultOperatorResolver
from formulaic.parser.algos.tokens_to_ast import tokens_to_ast
from formulaic.parser.types import Factor, Operator, OrderedSet, Term
from formulaic.parser.types import Token as Word

from lridge.formula.expression import Variable
from lridge.formula.tokens import Token, in_context
from lridge.support.errors import LRidgeError

MOST_WORK = 300_000  # products of terms, times their length
CONSTANT = "constant"  # stands where the formula has a 0 or a 1
SIGNS = ("+", "-", "-*", "-/")  # the operators that bind least tightly

Terms: TypeAlias = OrderedSet[Term]


def expand(tokens: list[Token]) -> list[tuple[Variable, ...]]:
    """The terms, in R's order: main effects, then two-way interactions, and so on."""
    numbers: dict[tuple[Variable, ...], int] = {}
    try:
        tree = tokens_to_ast(list(_words(_join_runs(tokens), numbers)), _operators())
        assert tree is not None
        found: Any = tree.to_terms()
    except (FormulaicError, RecursionError) as error:
        raise LRidgeError(f"Cannot read the formula ({type(error).__name__}). Simplify its brackets.") from None
    runs, terms = list(numbers), list[tuple[Variable, ...]]()
    numbered = (tuple(sorted(int(f.expr) for f in term.factors if f.expr != CONSTANT)) for term in found)
    for term in sorted(filter(None, dict.fromkeys(numbered)), key=len):
        terms += zip(*(runs[number] for number in term), strict=True)
    return terms


def _join_runs(tokens: list[Token]) -> list[Token]:
    """``a + b + c`` as one token, and ``- a - b`` as ``- (a + b)``."""
    joined: list[tuple[Token, list[Variable]]] = []
    run_sign = None  # of the run that the last operand began or continued
    for before, token, after in in_context(tokens):
        sign = "+" if before == "(" else before
        is_summand = token.kind in ("variable", "dot") and sign in ("+", "-") and after in (*SIGNS, ")")
        if is_summand and before == run_sign:
            joined.pop()
            joined[-1][1].extend(token.variables)
        else:
            joined.append((token, list(token.variables)))
        if token.kind != "operator":
            run_sign = sign if is_summand else None
    return [Token(token.kind, token.text, token.position, tuple(variables)) for token, variables in joined]


def _words(tokens: list[Token], numbers: dict[tuple[Variable, ...], int]) -> Iterator[Word]:
    """The tokens as formulaic's. `numbers` is filled with what each number stands for."""
    uses, depth = Counter(chain.from_iterable(token.variables for token in tokens)), 0
    for before, token, after in in_context(tokens):
        depth += (token.kind == "open") - (token.kind == "close")
        if token.kind == "operator":
            yield Word({"**": "^", "%in%": "in"}.get(token.text, token.text), kind=Word.Kind.OPERATOR)
        elif token.kind in ("open", "close"):
            yield Word(token.text, kind=Word.Kind.CONTEXT)
        elif token.kind == "number":
            yield _Operand([token.text if before in ("^", "**") else CONSTANT])
        else:
            runs: list[tuple[Variable, ...]] = []
            is_summand = depth == 0 and before in SIGNS and after in SIGNS
            for count, group in groupby(token.variables, uses.get):
                run = tuple(group)
                runs += [run] if is_summand and count == 1 else zip(run)
            yield _Operand([str(numbers.setdefault(run, len(numbers))) for run in runs])


class _Operand(Word):
    def __init__(self, summands: list[str]) -> None:
        super().__init__("operand", kind=Word.Kind.NAME)
        self.summands = summands

    def to_terms(self, **context: Any) -> Terms:
        return OrderedSet(Term([Factor(name, eval_method="lookup")]) for name in self.summands)


def _interact(left: Terms, right: Terms) -> Terms:
    longest = max((len(term.factors) for term in left), default=1)
    if len(left) * len(right) * longest > MOST_WORK:
        raise LRidgeError(
            f"The interactions in the formula make over {len(left) * len(right):,} terms, too many to build. "
            "Cross fewer variables, or limit the order as in (a + b + c)^2."
        )
    return OrderedSet(a * b for a in left for b in right)


def _union(*parts: Terms) -> Terms:
    return OrderedSet(term for part in parts for term in part)


def _within(inner: Terms, outer: Terms) -> Terms:
    return _interact(OrderedSet([reduce(operator.mul, outer)]), inner) if outer else inner


def _power(base: Terms, exponent: Terms) -> Terms:
    terms = base
    for _ in range(min(int(next(iter(exponent)).factors[0].expr), len(base)) - 1):
        terms = _union(terms, _interact(terms, base))
    return terms


def _without_those_above(terms: Terms, dropped: Terms) -> Terms:
    below = [set(term.factors) for term in dropped]
    return OrderedSet(term for term in terms if not any(part < set(term.factors) for part in below))


class _Operators(DefaultOperatorResolver):
    @property
    def operators(self) -> list[Operator]:
        binary: dict[str, tuple[int, Any]] = {
            "-*": (100, lambda terms, dropped: _without_those_above(terms, dropped) - dropped),
            "-/": (100, _without_those_above),
            "*": (200, lambda left, right: _union(left, right, _interact(left, right))),
            "/": (200, lambda outer, inner: _union(outer, _within(inner, outer))),
            "in": (250, _within),
            ":": (300, _interact),
            "^": (500, _power),
        }
        return [
            *(default for default in super().operators if default.symbol in "+-"),
            *(
                Operator(symbol, arity=2, precedence=precedence, associativity="left", to_terms=meaning)
                for symbol, (precedence, meaning) in binary.items()
            ),
        ]


_operators = cache(_Operators)  # so that formulaic builds its table of them once
