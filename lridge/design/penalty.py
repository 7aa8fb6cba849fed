"""The `penalty` argument: names of terms and coefficients in, a penalty on the design's columns out."""

import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.design.layout import INTERCEPT
from lridge.engine.penalty import Penalty
from lridge.formula.terms import term_label
from lridge.support.arguments import number, symmetric_matrix, whole_number
from lridge.support.errors import LRidgeError, listing, show, suggestion
from lridge.support.types import Array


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


def read_penalty(penalty: object, design: Design, standardize: bool) -> Penalty:
    diagonal = np.ones(len(design.labels))
    diagonal[: design.slopes.start] = 0
    units = np.ones(len(diagonal)) if standardize else design.scaling.scale
    if penalty is None:
        return Penalty(diagonal, units)
    names = _Names(design)
    if isinstance(penalty, pd.DataFrame):
        coupled, block = _read_matrix(penalty, names)
        alone = np.count_nonzero(block, axis=0) == (np.diag(block) != 0)
        diagonal[coupled[alone]] = np.diag(block)[alone]
        result = Penalty(diagonal, units, coupled[~alone], block[~alone][:, ~alone])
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


def _read_matrix(penalty: pd.DataFrame, names: "_Names") -> tuple[Array, Array]:
    block = symmetric_matrix(penalty, "The penalty matrix")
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
    values = np.linalg.eigvalsh(block)
    if values[0] < -1e-10 * np.abs(values).max():
        raise LRidgeError(
            f"The penalty matrix is not positive semi-definite (it has the eigenvalue {values[0]:.3g}), so it would "
            "reward some coefficients for growing. Build it as D'D, as differences() does."
        )
    return coupled, block


class _Names:
    """Finds the columns of a term or coefficient, whatever its spacing and the order of its variables."""

    def __init__(self, design: Design) -> None:
        self.labels = design.labels
        self._exact: dict[str, list[int]] = {}
        for term, columns in design.encoding.layout.formula_terms:
            self._exact[term_label(term)] = list(columns)
        self._exact |= {label: [column] for column, label in enumerate(self.labels) if label not in self._exact}
        self._loose = {self._key(name): columns for name, columns in self._exact.items()}

    @staticmethod
    def _key(name: str) -> tuple[str, ...]:
        return tuple(sorted("".join(name.replace("`", "").split()).split(":")))

    def columns(self, name: object) -> list[int]:
        text = unicodedata.normalize("NFC", str(name))
        found = self._exact.get(text) or self._loose.get(self._key(text))
        if found is None:
            raise LRidgeError(
                f"penalty names {show(name)}, which is no term or coefficient of the model. "
                + suggestion(text, sorted(self._exact))
            )
        return found
