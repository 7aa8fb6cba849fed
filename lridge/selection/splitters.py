"""Training and test sets given by position, or by a scikit-learn splitter."""

from collections.abc import Iterable
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lridge.data.columns import categorise
from lridge.data.table import Table
from lridge.design.likelihood import Likelihood
from lridge.selection.folds import Units, compact
from lridge.selection.schemes import KFold
from lridge.support.errors import LRidgeError, show
from lridge.support.memory import require_memory
from lridge.support.types import Array, PerRow

Splits: TypeAlias = Iterable[tuple[ArrayLike, ArrayLike]]


@runtime_checkable
class Splitter(Protocol):
    def split(self, X: pd.DataFrame, y: Array, groups: Array | None) -> Splits: ...


def split_with(splitter: Any, frame: pd.DataFrame, y: Array, groups: Array | None) -> Splits:
    """scikit-learn's own splitters warn of groups that they do not use. `given_splits` checks the sets instead."""
    if type(splitter).__module__.startswith("sklearn.") and "Group" not in type(splitter).__name__:
        groups = None
    return splitter.split(frame, y, groups)


def run_splitter(splitter: Splitter, likelihood: Likelihood, table: Table, groups: PerRow | None) -> Splits:
    """It sees the data as given, so that its positions mean what they would to scikit-learn."""
    design, y = likelihood.design, np.zeros(len(table), dtype=int)
    y[design.rows.positions] = design.outcome.events > design.outcome.failures
    codes = None if groups is None else categorise(table.per_row("groups", groups)).codes
    try:
        return list(split_with(splitter, table.frame, y, codes))
    except (TypeError, ValueError) as error:
        remedy = "Give the groups in groups." if codes is None and "groups" in str(error) else "Check its settings."
        raise LRidgeError(f"cv={show(splitter)} cannot split these data ({error}). {remedy}") from None


def given_splits(pairs: Splits, likelihood: Likelihood, rows: int, units: Units) -> KFold:
    """`rows` is the length of the data as given. Rows that the fit does not use are passed over."""
    outcomes, pairs = likelihood.problem.outcomes, list(pairs)
    require_memory(24.0 * len(pairs) * len(outcomes.row), f"{len(pairs):,} splits", "Use fewer, or cv='aloo'.")
    source, training, held = likelihood.design.rows.positions[outcomes.row], [], []
    for number, pair in enumerate(pairs, 1):
        train, test = (times[source] for times in _times_used(pair, number, rows))
        if test.any():
            _check(train > 0, test > 0, number, likelihood, units)
            training.append(train * outcomes.count)
            held.append(test * outcomes.count)
    if not held:
        raise LRidgeError("cv holds out none of the rows used. Give at least one split with rows to test.")
    counts = np.array([*training, *held, outcomes.count])
    counts = counts.astype(compact(counts))
    return KFold.of_splits(counts[: len(held)], counts[len(held) : -1], counts[-1])


def _times_used(pair: object, number: int, rows: int) -> list[Array]:
    parts = [np.asarray(part) for part in pair] if isinstance(pair, tuple | list | np.ndarray) else []
    parts = [np.flatnonzero(part) if part.dtype == bool and part.shape == (rows,) else part for part in parts]
    if len(parts) != 2 or any(part.ndim != 1 or (part.size and part.dtype.kind not in "iu") for part in parts):
        raise LRidgeError(
            f"cv, as a list, must hold (train, test) pairs of row positions, but item {number} is {show(pair)}. "
            "For a fold label on each row, use folds."
        )
    if outside := [int(end) for part in parts if part.size for end in (part.min(), part.max()) if not 0 <= end < rows]:
        raise LRidgeError(
            f"Split {number} of cv has the position {outside[0]:,}, but the data have {rows:,} rows. "
            "Give positions counted from 0, not index labels."
        )
    return [np.bincount(part.astype(np.intp), minlength=rows) for part in parts]


def _check(train: Array, test: Array, number: int, likelihood: Likelihood, units: Units) -> None:
    outcomes = likelihood.problem.outcomes
    if (both := train & test).any():
        row = show(likelihood.design.rows.index[outcomes.row[both.argmax()]])
        raise LRidgeError(f"Split {number} of cv both trains and tests on row {row}. Keep the two sets apart.")
    if likelihood.design.groups is not None and units.of_outcome is not None:
        both = test & np.isin(units.of_outcome, units.of_outcome[train])
        if both.any():
            raise LRidgeError(
                f"Split {number} of cv both trains and tests on the group "
                f"{show(likelihood.design.groups.iloc[outcomes.row[both.argmax()]])}, but groups are held out whole. "
                "Use a splitter that keeps them so, such as GroupKFold, or leave groups out."
            )
    for sign, outcome in ((1, "events"), (-1, "non-events")):
        if not (train & (outcomes.sign == sign)).any():
            raise LRidgeError(
                f"The training set of split {number} of cv has no {outcome}. Make it larger, or drop that split."
            )
