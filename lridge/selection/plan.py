"""From the arguments `cv`, `folds`, `validation`, `criterion` and `rule` to a way of choosing lambda."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lridge.data.table import Table
from lridge.design.likelihood import Likelihood
from lridge.design.new_data import read_new_data
from lridge.selection.criteria import INFORMATION_CRITERIA, LOSSES
from lridge.selection.folds import Units, assign_folds, given_folds
from lridge.selection.leave_one_out import ApproximateLeaveOneOut, LeaveOneOut
from lridge.selection.schemes import IndependentData, KFold, Scheme
from lridge.selection.splitters import Splits, Splitter, given_splits, run_splitter
from lridge.support import arguments
from lridge.support.errors import LRidgeError, show
from lridge.support.memory import require_memory
from lridge.support.types import Data, PerRow, Seed

CRITERIA = (*LOSSES, "auc", "ssle", *INFORMATION_CRITERIA, "reml")
DEFAULT_FOLDS = 10
MOST_REPEATS = 1000

Cv: TypeAlias = int | str | bool | Splitter | Splits | None


@dataclass(frozen=True)
class Plan:
    scheme: Scheme | None
    criterion: str
    rule: str
    seed: Seed
    progress: bool | None
    units: Units

    @property
    def splits_rows(self) -> bool:
        """Whether the scheme may test on some of a row's individuals after training on others."""
        scheme = self.scheme
        return scheme is not None and (scheme.is_random or scheme.leaves_one_out) and self.units.of_outcome is None


def read_cv(cv: Cv) -> Cv:
    """Folds, "loo", "aloo" or splits; 0 for no cross-validation; None to let the other arguments decide."""
    if isinstance(cv, bool | np.bool_):
        return DEFAULT_FOLDS * int(cv)
    if isinstance(cv, str):
        return arguments.option("cv, if not a number of folds,", cv, ("loo", "aloo"))
    if cv is None or isinstance(cv, Splitter):
        return cv
    if isinstance(cv, Iterable) and not (isinstance(cv, np.ndarray) and cv.ndim == 0):
        return list(cv)
    return arguments.whole_number("cv, as a number of folds,", cv, 2)


def read_repeats(repeats: int) -> int:
    return arguments.whole_number("repeats", repeats, 1, most=MOST_REPEATS)


def given_scheme(
    likelihood: Likelihood,
    table: Table,
    units: Units,
    cv: Cv,
    groups: PerRow | None,
    validation: Data | None,
    missing: str,
) -> Scheme | None:
    """The scheme that `validation`, `folds` or a `cv` other than a number asks for, if any does."""
    outcomes, labels = likelihood.problem.outcomes, likelihood.design.folds
    if validation is not None:
        if labels is not None or cv:
            raise LRidgeError("validation takes the place of folds. Give validation, folds or cv, not two of them.")
        new = read_new_data(likelihood.design.encoding, validation, role="validation data", missing=missing)
        return IndependentData(new.rows, new.outcome, likelihood.coordinates)
    if labels is not None:
        scheme = KFold.of_folds(
            [given_folds(outcomes, labels, likelihood.design.groups)], "given folds", is_random=False
        )
        if cv not in (None, scheme.folds):
            raise LRidgeError(
                f"folds defines {scheme.folds} folds, which cv={show(cv or False)} contradicts. Leave cv out."
            )
        return scheme
    if isinstance(cv, str):
        return LeaveOneOut(outcomes, units) if cv == "loo" else ApproximateLeaveOneOut(outcomes, units)
    if cv is None or isinstance(cv, int):
        return None
    pairs = run_splitter(cv, likelihood, table, groups) if isinstance(cv, Splitter) else cv
    return given_splits(pairs, likelihood, len(table), units)


def seeded_folds(likelihood: Likelihood, folds: int, seed: Seed, units: Units | None = None, repeats: int = 1) -> KFold:
    units, rng = units or Units.of(likelihood, None, None), np.random.default_rng(seed)
    source = "from a given generator" if isinstance(seed, np.random.Generator) else f"seed {seed}"
    if repeats > 1:
        require_memory(
            24.0 * folds * repeats * len(likelihood.problem.outcomes.row), f"{repeats:,} repeats", "Use fewer."
        )
    assignments = [assign_folds(likelihood.problem.outcomes, units, folds, rng) for _ in range(repeats)]
    return KFold.of_folds(assignments, ", ".join(filter(None, ["stratified", units.phrase, source])))


def check_criterion(criterion: str, rule: str, scheme: Scheme | None) -> None:
    if criterion == "ssle" and not (scheme and scheme.leaves_one_out):
        raise LRidgeError("The criterion 'ssle' is defined for leave-one-out only. Pass cv='loo' or cv='aloo'.")
    if criterion == "auc" and isinstance(scheme, IndependentData) and len(set(scheme.outcomes.sign)) < 2:
        raise LRidgeError("The criterion 'auc' needs both outcomes in the validation data. Use another criterion.")
    if rule == "1se" and criterion in (*INFORMATION_CRITERIA, "reml"):
        raise LRidgeError(
            f"rule='1se' needs a standard error, which {criterion!r} does not have. "
            "Use rule='min', or a cross-validated criterion."
        )
