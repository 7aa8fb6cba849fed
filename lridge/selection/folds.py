"""Assigning individuals, rows or groups to folds. A fold assignment is a (folds, row-outcomes) array of counts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lridge.design.likelihood import Likelihood
from lridge.engine.problem import RowOutcomes
from lridge.support import arguments
from lridge.support.errors import LRidgeError, counted, show
from lridge.support.memory import require_memory
from lridge.support.types import Array

MOST_SHUFFLED = 200_000


@dataclass(frozen=True)
class Units:
    of_outcome: Array | None = None  # each row-outcome's unit, numbered from 0; None where each individual is one
    noun: str = "individual"
    column: str | None = None  # the column that held the groups
    is_default: bool = False  # whether the user left the choice to the package

    @classmethod
    def of(cls, likelihood: Likelihood, holdout: str | None, groups: object) -> Self:
        design, outcomes = likelihood.design, likelihood.problem.outcomes
        if design.groups is not None:
            if holdout == "individuals":
                raise LRidgeError("groups are held out whole, which holdout='individuals' contradicts. Leave it out.")
            return cls(
                pd.factorize(design.groups)[0][outcomes.row], "group", groups if isinstance(groups, str) else None
            )
        weights = design.outcome.weights
        is_fractional = bool((np.abs(weights - np.rint(weights)) > 1e-9).any())
        if holdout == "individuals" or (holdout is None and not is_fractional):
            return cls(is_default=holdout is None)
        return cls() if (design.outcome.individuals == 1).all() else cls(outcomes.row, "row")

    @property
    def phrase(self) -> str:
        """To follow the description of a scheme."""
        if self.of_outcome is None:
            return ""
        return f"whole {self.noun}s" + (f" of {self.column}" if self.column else "")

    def number(self, outcomes: RowOutcomes) -> float:
        return float(outcomes.count.sum() if self.of_outcome is None else self.of_outcome.max() + 1)

    def among(self, outcomes: Array) -> Self:
        """The units of some of the row-outcomes, numbered afresh."""
        if self.of_outcome is None:
            return self
        return replace(self, of_outcome=np.unique(self.of_outcome[outcomes], return_inverse=True)[1])


def read_holdout(holdout: object) -> str | None:
    return None if holdout is None else arguments.option("holdout", holdout, ("individuals", "rows"))


def compact(counts: Array) -> np.dtype:
    """The smallest dtype that holds these counts, since there is a copy of them for every fold."""
    return np.min_scalar_type(int(counts.max())) if (counts == np.floor(counts)).all() else counts.dtype


def assign_folds(outcomes: RowOutcomes, units: Units, folds: int, rng: np.random.Generator) -> Array:
    """Random folds, stratified by outcome, that keep each unit whole."""
    if units.of_outcome is None:
        return random_folds(outcomes, folds, rng)
    require_two_of_each(outcomes, units)
    share = np.bincount(units.of_outcome, outcomes.count * (outcomes.sign > 0)) / np.bincount(
        units.of_outcome, outcomes.count
    )
    folds, order = min(folds, len(share)), rng.permutation(len(share))
    # Units go to the folds in turn, in order of their event rates. Noise in that order makes each assignment differ.
    place = np.empty(len(share))
    place[order[np.argsort(share[order], kind="stable")]] = np.arange(len(share)) + rng.uniform(
        0, 3 * folds, len(share)
    )
    fold = np.empty(len(share), dtype=int)
    fold[np.lexsort((place, (share > 0) * 1 + (share == 1)))] = np.arange(len(share)) % folds
    return _whole(outcomes, fold[units.of_outcome], folds)


def random_folds(outcomes: RowOutcomes, folds: int, rng: np.random.Generator) -> Array:
    """Folds stratified by outcome and near-equal in size, which split a row's trials."""
    require_two_of_each(outcomes)
    folds = int(min(folds, np.ceil(outcomes.count).sum()))
    held = _empty(folds, outcomes)
    assigned = 0
    for sign in (1, -1):
        members = np.flatnonzero(outcomes.sign == sign)
        count = outcomes.count[members]
        individuals = np.ceil(count)  # a fractional weight ends in one lighter individual
        if individuals.sum() > max(MOST_SHUFFLED, 4 * len(members)):
            # Too many to shuffle, and so many that independent draws balance the folds well enough.
            whole = np.floor(count).astype(np.int64)
            held[:, members] = rng.multinomial(whole, np.full(folds, 1 / folds)).T
            held[rng.integers(folds, size=len(members)), members] += (count - whole).astype(held.dtype)
            continue
        owner = members.repeat(individuals.astype(int))
        weight = np.ones(len(owner))
        weight[np.cumsum(individuals).astype(int) - 1] += count - individuals
        np.add.at(held, ((rng.permutation(len(owner)) + assigned) % folds, owner), weight.astype(held.dtype))
        assigned += len(owner)
    return held


def given_folds(outcomes: RowOutcomes, labels: pd.Series, groups: pd.Series | None) -> Array:
    """One fold for each label. Rows stay whole."""
    codes, names = pd.factorize(labels)
    if len(names) < 2:
        raise LRidgeError(f"folds has the one label {show(names[0])} in the rows used. Give at least two folds.")
    if groups is not None:
        group, group_names = pd.factorize(groups)
        home = np.empty(len(group_names), dtype=int)
        home[group] = codes
        if (strays := home[group] != codes).any():
            raise LRidgeError(
                f"folds puts the group {show(group_names[group[strays.argmax()]])} in more than one fold, but groups "
                "are held out whole. Give each group one fold, or leave folds out."
            )
    fold = codes[outcomes.row]
    for sign, outcome in ((1, "event"), (-1, "non-event")):
        homes = fold[outcomes.sign == sign]
        if (homes == homes[0]).all():
            raise LRidgeError(
                f"Fold {show(names[homes[0]])} holds every {outcome} (the data have {_class_counts(outcomes)}), so "
                "its training set has none. Spread each outcome over at least two folds."
            )
    return _whole(outcomes, fold, len(names))


def require_two_of_each(outcomes: RowOutcomes, units: Units | None = None) -> None:
    if units is not None and units.of_outcome is not None:
        for sign, outcome in ((1, "events"), (-1, "non-events")):
            homes = units.of_outcome[outcomes.sign == sign]
            if (homes == homes[:1]).all():
                raise LRidgeError(
                    f"Holding out whole {units.noun}s needs each outcome in at least two of them, but all the "
                    f"{outcome} are in one. Use smaller {units.noun}s, or give one value in lambdas."
                )
    elif any(np.ceil(outcomes.count[outcomes.sign == sign]).sum() < 2 for sign in (1, -1)):
        raise LRidgeError(
            f"Cross-validation needs two of each outcome, so that every training set has both, but the data have "
            f"{_class_counts(outcomes)}. Give one value in lambdas, or use criterion='aic'."
        )


def _whole(outcomes: RowOutcomes, fold: Array, folds: int) -> Array:
    held = _empty(folds, outcomes)
    held[fold, np.arange(len(fold))] = outcomes.count
    return held


def _class_counts(outcomes: RowOutcomes) -> str:
    events, failures = (outcomes.count[outcomes.sign == sign].sum() for sign in (1, -1))
    return f"{counted(events, 'event')} and {counted(failures, 'non-event')}"


def _empty(folds: int, outcomes: RowOutcomes) -> Array:
    dtype = compact(outcomes.count)
    require_memory(3.0 * folds * len(outcomes.row) * dtype.itemsize, f"{folds:,} folds", "Use fewer, or cv='aloo'.")
    return np.zeros((folds, len(outcomes.row)), dtype=dtype)
