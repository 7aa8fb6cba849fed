"""Between scikit-learn's conventions and the package's: the target, weights, splitters and `coef_`."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import assert_all_finite, check_array, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from lridge.data.spellings import composed
from lridge.design.encoding import Encoding
from lridge.formula.expression import Variable, columns_of
from lridge.formula.parser import NAME, PIECE, split
from lridge.formula.terms import formula_text
from lridge.selection.splitters import Splits, split_with
from lridge.support import arguments
from lridge.support.errors import DataWarning, LRidgeError, listing, show, warn
from lridge.support.types import Array, Label


def split_formula(formula: object) -> tuple[str, str]:
    """The response, which may be empty, and the terms."""
    first, *others = (part for part, _ in split(formula_text("." if formula in (None, "") else formula), ["~"]))
    return (first, " ~ ".join(others)) if others else ("", first)


def names_in(text: str) -> set[str]:
    """The words in part of a formula that could be the names of columns."""
    pieces, names = PIECE.findall(composed(text)), {composed(text)}
    for piece, following in zip(pieces, [*pieces[1:], ""], strict=False):
        if piece[0] == "`" or re.fullmatch(NAME, piece):
            names.add(piece.rpartition(".")[0] if following == "(" else piece.strip("`"))
    return names - {""}


def name_response(stated: str, taken: Collection[str]) -> str:
    """The response as the fit's formula will write it: the name before ``~`` if that is one, or else ``y``."""
    if re.fullmatch(rf"{NAME}|`[^`]+`", stated) and stated.strip("`") not in taken:
        return stated
    name = "y"
    while name in taken:
        name += "_"
    return name


def read_target(y: ArrayLike | None, frame: pd.DataFrame) -> tuple[Array, Array]:
    """The classes, and the number of each row's."""
    if y is None:
        raise LRidgeError("This classifier requires y to be passed, but the target y is None.")
    y = column_or_1d(y, warn=True)
    assert_all_finite(y, input_name="y")
    check_classification_targets(y)
    check_consistent_length(frame, y)
    classes, outcome = np.unique(y, return_inverse=True)
    if len(classes) > 2:
        raise LRidgeError(
            f"Only binary classification is supported. y has {listing(classes)}: wrap this in OneVsRestClassifier."
        )
    return classes, outcome


def warn_of_target(y: object, frame: pd.DataFrame, encoding: Encoding) -> None:
    """Warn if y is itself one of the predictors."""
    if not isinstance(y, pd.Series) or y.name not in frame or frame[y.name].tolist() != y.tolist():
        return
    if any(y.name in columns_of(variable) for variable in encoding.formula.variables):
        warn(
            f"The predictor {show(y.name)} is y itself, so the fit means nothing. Drop that column from X.", DataWarning
        )


def row_weights(sample_weight: ArrayLike | None, class_weight: object, classes: Array, outcome: Array) -> Array | None:
    """Each row's sample weight times its class's weight, or None if there is neither."""
    weights = np.ones(len(outcome))
    if sample_weight is not None:
        weights = check_array(sample_weight, ensure_2d=False, input_name="sample_weight")
        if weights.shape != outcome.shape:
            raise LRidgeError(f"sample_weight must have one value for each of the {len(outcome):,} rows of X.")
        if not weights.any():
            raise LRidgeError("Every sample weight is zero. Give some row a positive weight.")
    if len(set(outcome[weights > 0])) < 2:
        raise LRidgeError("y has only one class among the rows with weight. Both outcomes must occur.")
    if class_weight is None:
        return None if sample_weight is None else weights
    return weights * _class_weights(class_weight, classes.tolist(), np.bincount(outcome, np.abs(weights)))[outcome]


def _class_weights(given: object, classes: list[Label], totals: Array) -> Array:
    if not isinstance(given, Mapping):
        arguments.option("class_weight, if not a dict,", given, ["balanced"])
        return totals.mean() / totals
    # As in scikit-learn, an unknown class is an error only if a real one is left without a weight.
    if (strays := [label for label in given if label not in classes]) and not all(label in given for label in classes):
        raise LRidgeError(f"class_weight names {listing(strays)}, but the classes are {listing(classes)}. Use those.")
    return np.array([arguments.number(f"class_weight[{show(c)}]", given.get(c, 1), strict=True) for c in classes])


@dataclass(frozen=True, repr=False)
class SplitterOf:
    """A splitter that sees X and y as scikit-learn would show them, whichever rows and columns the fit uses."""

    splitter: Any
    frame: pd.DataFrame
    outcome: Array

    def split(self, X: pd.DataFrame, y: Array, groups: Array | None) -> Splits:
        if groups is None:  # a splitter of the user's own need not take them
            return self.splitter.split(self.frame, self.outcome)
        return split_with(self.splitter, self.frame, self.outcome, groups)

    def __repr__(self) -> str:
        return repr(self.splitter)


def by_feature(slopes: Array, encoding: Encoding, features: Sequence[str]) -> Array | None:
    """A coefficient for each feature, if the terms allow that: they are features as they stand, or one for one."""
    terms = encoding.formula.terms
    if len(terms) != len(slopes) or any(len(term) > 1 for term in terms):
        return None
    variables: list[Variable] = [term[0] for term in terms]
    if list(map(columns_of, variables)) == [[name] for name in features]:
        return slopes
    if not all(isinstance(variable, str) for variable in variables):
        return None
    return pd.Series(slopes, variables).reindex(features, fill_value=0.0).to_numpy(dtype=float, copy=True)
