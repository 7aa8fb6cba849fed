"""The `penalty` and `blocks` arguments: names of terms and coefficients in, a penalty on the design's columns out."""

import fnmatch
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.data.spellings import composed
from lridge.design.build import Design
from lridge.design.layout import INTERCEPT
from lridge.engine.penalty import Block, Penalty
from lridge.formula.expression import Expression
from lridge.formula.terms import term_label
from lridge.support.arguments import listed, number, symmetric_matrix, whole_number
from lridge.support.errors import LRidgeError, listing, show, suggestion
from lridge.support.types import Array

RIDGE = "ridge"


def differences(names: Iterable[str], order: int = 1) -> pd.DataFrame:
    """The penalty on squared differences between neighbouring coefficients.

    Pass the result as ``penalty=`` to make the coefficients of histogram classes or repeated measures vary
    smoothly (le Cessie and van Houwelingen 1992, section 4). Columns in common units usually want
    ``standardize=False``, so that the differences are those of the coefficients as reported.

    Parameters
    ----------
    names : iterable of str
        Coefficient names, in their natural order.
    order : int
        1 shrinks toward a constant, 2 toward a straight line, and so on.

    Returns
    -------
    DataFrame
        The square matrix ``D'D``, labelled by `names`, where D takes the differences.

    See Also
    --------
    lridge : For a smooth curve in one variable, write ``s(x)`` in the formula instead.

    Examples
    --------
    >>> differences(["a", "b", "c"])
         a    b    c
    a  1.0 -1.0  0.0
    b -1.0  2.0 -1.0
    c  0.0 -1.0  1.0
    """
    order = whole_number("order", order, 1)
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise LRidgeError(f"names must be a list of coefficient names, not {show(names)}.")
    index = pd.Index(list(names))
    if index.has_duplicates:
        raise LRidgeError(f"names repeats {listing(index[index.duplicated()])}. List each coefficient once.")
    if len(index) <= order:
        raise LRidgeError(f"Differences of order {order} need more than {order} names, but there are {len(index)}.")
    steps = np.diff(np.eye(len(index)), order, axis=0)
    return pd.DataFrame(steps.T @ steps, index=index, columns=index)


def read_penalty(
    penalty: object, design: Design, standardize: bool, blocks: object = None, *, learn: bool = False
) -> Penalty:
    """Its sizes are to be learnt if there are `blocks`, smooths or shrunk factors, or if `learn` says so."""
    found = _multipliers(penalty, design, standardize)
    if blocks is None and not learn and not design.encoding.layout.has_own_penalty.any():
        return found
    return replace(found, blocks=_split_into_blocks(found, design, blocks))


def _split_into_blocks(penalty: Penalty, design: Design, given: object) -> tuple[Block, ...]:
    """The ridge first, then the named blocks, then each term with a penalty of its own. Empty ones are left out."""
    layout = design.encoding.layout
    named = {} if given is None else _named_blocks(given, design)
    rest = ~layout.has_own_penalty
    for columns in named.values():
        rest[columns] = False
    blocks = [Block(RIDGE, "ridge", np.flatnonzero(rest)), *(Block(name, "block", at) for name, at in named.items())]
    for term, span in layout.placed:
        if term.penalty:
            blocks.append(Block(term.label, term.penalty, np.array(term.own_columns(span))))

    is_used = penalty.is_penalised & ~design.scaling.empty
    is_used[penalty.coupled] = True
    blocks = [replace(block, columns=used) for block in blocks if len(used := block.columns[is_used[block.columns]])]
    if (tied := layout.has_own_penalty[penalty.coupled]).any():
        raise LRidgeError(
            f"The penalty matrix names {show(design.labels[penalty.coupled[tied.argmax()]])}, whose term has a penalty "
            "of its own. Use ns() or factor() in its place."
        )
    owner = replace(penalty, blocks=tuple(blocks)).block_of
    for group in penalty.groups():
        if len(names := list(dict.fromkeys(blocks[number].name for number in owner[group]))) > 1:
            raise LRidgeError(f"The penalty matrix ties together the blocks {listing(names)}. Make them one block.")
    for block in blocks:
        multipliers = np.unique(penalty.diagonal[block.columns])
        if block.kind != "ridge" and len(multipliers) == 1 and multipliers[0] != 1:
            raise LRidgeError(
                f"The size of the penalty on {show(block.name)} is learnt, which would undo its multiplier in penalty. "
                "Leave the multiplier out, or give 0 to leave it unpenalised."
            )
    return tuple(blocks)


def _named_blocks(given: object, design: Design) -> dict[str, Array]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
        raise LRidgeError(
            f"blocks must be a dict of names to terms, such as {{'clinical': ['age', 'stage']}}, not {show(given)}."
        )
    layout, names = design.encoding.layout, ColumnNames(design, "blocks")
    taken = {RIDGE, *(term.label for term in layout.terms if term.penalty)}
    owner, found = np.full(len(design.labels), -1), {}
    for at, (block, members) in enumerate(given.items()):
        if block in taken:
            raise LRidgeError(f"{show(block)} is already the name of a row of fit.penalties. Rename that block.")
        if not (members := listed(members)):
            raise LRidgeError(f"The block {show(block)} is empty. Give it terms, or leave it out.")
        for member in members:
            columns = np.array(names.matching(member))
            # A smooth brings only its straight line. Its curves keep their own penalty, as levels do.
            columns = columns[~layout.has_own_penalty[columns] & (columns >= design.slopes.start)]
            if not len(columns):
                raise LRidgeError(
                    f"blocks names {show(member)}, which is the intercept or has a penalty of its own. Leave it out."
                )
            if len(shared := columns[~np.isin(owner[columns], (-1, at))]):
                raise LRidgeError(
                    f"{show(design.labels[shared[0]])} is in two blocks, {show(list(given)[owner[shared[0]]])} and "
                    f"{show(block)}. Put each term in one."
                )
            owner[columns] = at
        found[block] = np.flatnonzero(owner == at)
    return found


def _multipliers(penalty: object, design: Design, standardize: bool) -> Penalty:
    diagonal = np.ones(len(design.labels))
    diagonal[: design.slopes.start] = 0
    units = np.ones(len(diagonal)) if standardize else design.scaling.scale
    if penalty is None:
        return Penalty(diagonal, units)
    names = ColumnNames(design, "penalty")
    if isinstance(penalty, pd.DataFrame):
        coupled, matrix = _read_matrix(penalty, names)
        alone = np.count_nonzero(matrix, axis=0) == (np.diag(matrix) != 0)
        diagonal[coupled[alone]] = np.diag(matrix)[alone]
        result = Penalty(diagonal, units, coupled[~alone], matrix[~alone][:, ~alone])
    elif isinstance(penalty, Mapping | pd.Series):
        named = [(names.columns(name), name, value) for name, value in penalty.items()]
        # A coefficient's own multiplier overrides its term's, whichever is written first.
        for columns, name, value in sorted(named, key=lambda entry: -len(entry[0])):
            diagonal[columns] = number(f"The penalty multiplier of {show(name)}", value, 0, 1e100)
        result = Penalty(diagonal, units)
    else:
        raise LRidgeError(
            "penalty must be a dict of {term: multiplier}, or a square DataFrame labelled by coefficient names "
            f"such as differences() returns, not {type(penalty).__name__}. The size of the penalty goes in lambdas."
        )
    if design.scaling.intercept and (diagonal[0] != 0 or 0 in result.coupled):
        raise LRidgeError(f"The intercept is never penalised. Remove {INTERCEPT!r} from penalty.")
    return result


def _read_matrix(penalty: pd.DataFrame, names: "ColumnNames") -> tuple[Array, Array]:
    matrix = symmetric_matrix(penalty, "The penalty matrix")
    columns = [names.columns(name) for name in penalty.index]
    for name, found in zip(penalty.index, columns, strict=True):
        if len(found) > 1:
            raise LRidgeError(
                f"The penalty matrix names the term {show(name)}, which has several coefficients. "
                f"Label its rows by coefficient: {listing(names.labels[j] for j in found)}."
            )
    coupled = np.array([found[0] for found in columns], dtype=int)
    if len(set(coupled)) < len(coupled):
        raise LRidgeError("The penalty matrix names one coefficient in two spellings. Keep one.")
    values = np.linalg.eigvalsh(matrix)
    if values[0] < -1e-10 * np.abs(values).max():
        raise LRidgeError(
            f"The penalty matrix is not positive semi-definite (it has the eigenvalue {values[0]:.3g}), so it would "
            "reward some coefficients for growing. Build it as D'D, as differences() does."
        )
    return coupled, matrix


class ColumnNames:
    """Finds the columns of a term or coefficient, whatever its spacing and the order of its variables."""

    def __init__(self, design: Design, argument: str) -> None:
        self.labels, self._argument = design.labels, argument
        self._exact: dict[str, list[int]] = {}
        for term, columns in design.encoding.layout.formula_terms:
            self._exact[term_label(term)] = list(columns)
        self._terms = dict(self._exact)
        for term, columns in design.encoding.layout.formula_terms:
            if isinstance(term[0], Expression) and term[0].function == "s":
                # Within s(x), x alone stands for the straight line; within s(g), g for the levels.
                is_smooth = not design.encoding.layout.has_own_penalty[columns[0]]
                self._terms.setdefault(str(term[0].smoothed), list(columns[:1] if is_smooth else columns))
        self._exact |= self._terms
        self._exact |= {label: [column] for column, label in enumerate(self.labels) if label not in self._exact}

    @cached_property
    def _loose(self) -> dict[tuple[str, ...], list[int]]:
        return {self._key(name): columns for name, columns in self._exact.items()}

    @staticmethod
    def _key(name: str) -> tuple[str, ...]:
        return tuple(sorted("".join(name.replace("`", "").split()).split(":")))

    def columns(self, name: object) -> list[int]:
        text = composed(str(name))
        found = self._exact.get(text) or self._loose.get(self._key(text))
        if found is None:
            raise LRidgeError(
                f"{self._argument} names {show(name)}, which is no term or coefficient of the model. "
                + suggestion(text, sorted(self._exact))
            )
        return found

    def matching(self, name: object) -> list[int]:
        """The same, where a name that is no term may be a pattern with ``*`` and ``?``."""
        text = composed(str(name))
        if text in self._exact or not {"*", "?"} & set(text) or self._key(text) in self._loose:
            return self.columns(name)
        pattern = re.compile(fnmatch.translate(text.replace("[", "[[]")))
        if found := [column for term, columns in self._terms.items() if pattern.match(term) for column in columns]:
            return found
        raise LRidgeError(f"The pattern {show(name)} matches no term of the model. {suggestion(text, self._terms)}")
