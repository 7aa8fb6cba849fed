"""Refitting on part of the data, or on a bootstrap sample, with lambda chosen again from that sample alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lridge.engine.newton import null_intercepts
from lridge.engine.problem import RowOutcomes
from lridge.selection.folds import Units, assign_folds, compact
from lridge.selection.overdispersion import warn_of_leak
from lridge.selection.schemes import KFold
from lridge.selection.search import Sample, refit
from lridge.selection.tuning import Tuning
from lridge.support.errors import LRidgeError
from lridge.support.progress import progress_bar
from lridge.support.types import Array

MOST_GIVEN_FOLDS = 20  # more are dealt into the outer folds as groups are
FEWEST_SHARED = 5  # with fewer outer folds, leaving two out would leave too little to choose by
FORWARD_SPLITS = 4
SAMPLES_AT_ONCE = 10


@dataclass(frozen=True)
class OuterFold:
    repeat: int
    outcomes: Array  # the positions of those held out
    count: Array
    eta: Array  # from a fit that chose lambda without them; NaN under separation
    null_eta: Array  # from that training set's intercept-and-offset model
    lam: float


@dataclass(frozen=True)
class Nested:
    folds: list[OuterFold]
    repeats: int
    description: str


def nested_folds(
    tuning: Tuning, lam: float | None, folds: int, repeats: int, rng: np.random.Generator, progress: bool | None
) -> Nested:
    """Predict for each outer fold. `lam` is kept if given; None chooses it again by the tuning's own rule."""
    problem, found = tuning.refit_problem, []
    assignments, description = _outer_splits(tuning, folds, repeats, rng)
    times_held = np.zeros(len(problem.outcomes.row), dtype=int)
    with progress_bar(sum(outer.folds for outer in assignments), "Validating", progress) as advance:
        for repeat, outer in enumerate(assignments):
            inner = _inner_splits(tuning, outer, rng) if lam is None else [None] * outer.folds
            samples = [Sample(count, splits) for count, splits in zip(outer.counts[1:], inner, strict=True)]
            lambdas, coef = refit(tuning, samples, lam, advance)
            for k, intercept in enumerate(null_intercepts(problem, outer.counts[1:])):
                outcomes = np.flatnonzero(outer.held[k])
                null = intercept + (np.zeros(len(outcomes)) if problem.offset is None else problem.offset[outcomes])
                number = repeat if outer.is_random else int(times_held[outcomes].max())
                times_held[outcomes] += 1
                eta, count = problem.predictor(coef[k], outcomes), outer.held[k, outcomes].astype(float)
                found.append(OuterFold(number, outcomes, count, eta, null, float(lambdas[k])))
    if assignments[0].is_random and not tuning.plan.splits_rows:  # a fit that splits rows itself has been checked
        chosen = lam if lam is not None else float(np.nanmedian([fold.lam for fold in found]))
        warn_of_leak(tuning.likelihood, tuning.plan.units, chosen)
    return Nested(found, max(fold.repeat for fold in found) + 1, description)


def bootstrap_refits(
    tuning: Tuning, lam: float | None, replicates: int, rng: np.random.Generator, progress: bool | None
) -> tuple[Array, Array]:
    """Each bootstrap sample's lambda and working coefficients, which are NaN if it could not be fitted."""
    parts = []
    with progress_bar(replicates, "Resampling", progress) as advance:
        for done in range(0, replicates, SAMPLES_AT_ONCE):
            samples = [_resample(tuning, rng) for _ in range(min(SAMPLES_AT_ONCE, replicates - done))]
            parts.append(refit(tuning, samples, lam, advance))
    return np.concatenate([lambdas for lambdas, _ in parts]), np.vstack([coef for _, coef in parts])


def _outer_splits(tuning: Tuning, folds: int, repeats: int, rng: np.random.Generator) -> tuple[list[KFold], str]:
    scheme, outcomes, units = tuning.plan.scheme, tuning.likelihood.problem.outcomes, tuning.plan.units
    whole = units.phrase
    if isinstance(scheme, KFold) and not scheme.is_random:
        if not scheme.is_partition or scheme.folds <= max(folds, MOST_GIVEN_FOLDS):
            return [scheme], scheme.description
        units, whole = Units(scheme.held.argmax(axis=0), "given fold"), "whole given folds"
    assignments = [assign_folds(outcomes, units, folds, rng) for _ in range(repeats)]
    if units.of_outcome is not None and units.number(outcomes) <= folds:
        assignments = assignments[:1]  # each is a fold of its own, however they are dealt
    description = KFold.of_folds(assignments, ", ".join(filter(None, ["stratified", whole]))).description
    return [KFold.of_folds([held]) for held in assignments], description


def _inner_splits(tuning: Tuning, outer: KFold, rng: np.random.Generator) -> Sequence[KFold | None]:
    """For each outer training set, the folds by which it chooses lambda, if its rule uses folds."""
    scheme = tuning.plan.scheme
    if not isinstance(scheme, KFold):
        return [None] * outer.folds
    if scheme.is_random:
        shares = scheme.repeats == 1 and outer.folds == scheme.folds >= FEWEST_SHARED
    else:
        shares = outer.is_partition and outer.folds > 2
    if shares:  # then the fit that leaves out two folds serves both
        return [KFold.of_folds([np.delete(outer.held, k, axis=0)]) for k in range(outer.folds)]
    return [_within(tuning, scheme, outer.counts[k + 1], outer.held[k], rng) for k in range(outer.folds)]


def _within(tuning: Tuning, scheme: KFold, count: Array, held: Array, rng: np.random.Generator) -> KFold | None:
    outcomes, units = tuning.likelihood.problem.outcomes, tuning.plan.units
    if scheme.is_random:
        return _random_splits(outcomes, count, units, round(scheme.folds / scheme.repeats), int(scheme.repeats), rng)
    inside = ~((scheme.counts[1:] > count) | (scheme.held > count)).any(axis=1)
    if inside.sum() > 1:
        return KFold.of_splits(scheme.counts[1:][inside], scheme.held[inside], count)
    used = np.flatnonzero(count)
    if used[-1] < np.flatnonzero(held)[0] and units.noun != "group":  # the rows are in time order
        splits = np.array(list(_forward(outcomes, count)))
        if len(splits):
            return KFold.of_splits(splits[:, 0], splits[:, 1], count)
    return _random_splits(
        outcomes, count, Units(outcomes.row, "row") if units.of_outcome is None else units, 10, 1, rng
    )


def _forward(outcomes: RowOutcomes, count: Array) -> Iterator[tuple[Array, Array]]:
    """Test each later block of rows on all those before it."""
    rows = np.unique(outcomes.row[count > 0])
    for block in np.array_split(rows, min(FORWARD_SPLITS + 1, len(rows)))[1:]:
        training = count * (outcomes.row < block[0])
        if len(set(outcomes.sign[training > 0])) == 2:
            yield training, count * np.isin(outcomes.row, block)


def _random_splits(
    outcomes: RowOutcomes, count: Array, units: Units, folds: int, repeats: int, rng: np.random.Generator
) -> KFold | None:
    """Random folds of the individuals in `count`, or None if they are too few."""
    used = np.flatnonzero(count)
    part, units = RowOutcomes(outcomes.row[used], outcomes.sign[used], count[used].astype(float)), units.among(used)
    try:
        narrow = np.array([assign_folds(part, units, folds, rng) for _ in range(repeats)])
    except LRidgeError:
        return None
    assignments = np.zeros((*narrow.shape[:2], len(count)), dtype=narrow.dtype)
    assignments[:, :, used] = narrow
    return KFold.of_folds(list(assignments))


def _resample(tuning: Tuning, rng: np.random.Generator) -> Sample:
    """A bootstrap sample of the units, with the copies of each kept in one fold."""
    scheme, outcomes, units = tuning.plan.scheme, tuning.likelihood.problem.outcomes, tuning.plan.units
    is_random = isinstance(scheme, KFold) and scheme.is_random
    folds, repeats = (round(scheme.folds / scheme.repeats), int(scheme.repeats)) if scheme and is_random else (10, 1)
    if units.of_outcome is None and (outcomes.count > 1).any() and (is_random or (scheme and scheme.leaves_one_out)):
        # The individuals of a row-outcome are not told apart, so they are dealt first and drawn afterwards.
        held = assign_folds(outcomes, units, folds, rng).astype(float)
        held = rng.multinomial(round(held.sum()), held.ravel() / held.sum()).reshape(held.shape)
        splits = KFold.of_folds([held[held.any(axis=1)].astype(compact(held.sum(axis=0)))])
        return Sample(splits.counts[0], splits)
    if units.of_outcome is None:
        count = rng.multinomial(round(outcomes.count.sum()), outcomes.count / outcomes.count.sum())
        units = Units(np.arange(len(count)))
    else:
        number = int(units.number(outcomes))
        count = outcomes.count * np.bincount(rng.integers(number, size=number), minlength=number)[units.of_outcome]
    count = count.astype(compact(count))
    if is_random:
        return Sample(count, _random_splits(outcomes, count, units, folds, repeats, rng))
    if isinstance(scheme, KFold):
        held = count * (scheme.held > 0)
        tested = held.any(axis=1)
        splits = KFold.of_splits((count * (scheme.counts[1:] > 0))[tested], held[tested], count)
        return Sample(count, splits)
    return Sample(count, None, units)
