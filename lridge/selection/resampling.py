"""Repeating the whole fitting procedure on part of the data, or on a bootstrap sample."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lridge.design.likelihood import Likelihood
from lridge.engine.predictions import Predictions
from lridge.engine.problem import Problem, RowOutcomes
from lridge.selection.folds import Units, assign_folds, compact
from lridge.selection.schemes import KFold, Scheme
from lridge.selection.search import Sample
from lridge.support.errors import LRidgeError
from lridge.support.memory import require_memory
from lridge.support.progress import Advance, progress_bar
from lridge.support.types import Array

MOST_GIVEN_FOLDS = 20  # more are assigned to the outer folds as groups are
FEWEST_SHARED = 5  # with fewer outer folds, leaving two out would leave too little to choose by
FORWARD_SPLITS = 4
SAMPLES_AT_ONCE = 10


@dataclass(frozen=True)
class Procedure:
    """How a fit was made, so that it can be made again from other counts of the same row-outcomes."""

    likelihood: Likelihood
    problem: Problem  # whose coefficients `refit` returns
    refit: Callable[[Sequence[Sample], Advance], tuple[Array, Array]]  # each sample's lambda and coefficients, or NaN
    units: Units
    scheme: Scheme | None = None
    retunes: bool = False  # whether each sample chooses lambda again

    @property
    def relearns(self) -> bool:
        """Whether each sample learns the relative sizes of the penalties again."""
        return bool(self.likelihood.penalty.blocks)

    @property
    def repeated_steps(self) -> str:
        """What each sample does besides estimating the coefficients, in words."""
        if self.relearns:
            return "the penalties learnt again" if self.retunes else "the penalties' relative sizes learnt again"
        return "lambda chosen again" if self.retunes else ""

    @property
    def given_folds(self) -> KFold | None:
        return self.scheme if isinstance(self.scheme, KFold) and not self.scheme.is_random else None

    def fixed_outer_folds(self, folds: int) -> KFold | None:
        """The fit's given folds, if they are to serve as the outer ones."""
        given = self.given_folds
        return given if given and (not given.is_partition or given.folds <= max(folds, MOST_GIVEN_FOLDS)) else None


@dataclass(frozen=True)
class Nested:
    predictions: Predictions
    lambdas: Array  # of each training set
    spreads: Array  # the standard deviation of each training set's own linear predictor, less any offset


def outer_folds(procedure: Procedure, folds: int, repeats: int, rng: np.random.Generator) -> KFold:
    if fixed := procedure.fixed_outer_folds(folds):
        return fixed
    outcomes, units, whole = procedure.problem.outcomes, procedure.units, procedure.units.phrase
    if given := procedure.given_folds:
        units, whole = Units(given.held.argmax(axis=0), "given fold"), "whole given folds"
    require_memory(100.0 * repeats * len(outcomes.row), f"{repeats:,} repeats", "Use fewer.")
    assignments = [assign_folds(outcomes, units, folds, rng) for _ in range(repeats)]
    if units.of_outcome is not None and units.number(outcomes) <= folds:
        assignments = assignments[:1]  # each unit is a fold of its own, so the repeats would all be alike
    return KFold.of_folds(assignments, f"stratified, {whole}" if whole else "stratified")


def nested_folds(procedure: Procedure, outer: KFold, rng: np.random.Generator, progress: bool | None) -> Nested:
    """Predict each outer fold from a fit that was tuned without it."""
    problem, outcomes, lambdas, etas, spreads = procedure.problem, procedure.problem.outcomes, [], [], []
    repeats = [outer]
    if outer.is_random:
        repeats = [KFold.of_folds([held]) for held in np.split(outer.held, int(outer.repeats))]
    with progress_bar(outer.folds, "Validating", progress) as advance:
        for repeat in repeats:
            inner = _inner_splits(procedure, repeat, rng)
            chosen, coef = procedure.refit(list(map(Sample, repeat.counts[1:], inner)), advance)
            lambdas.append(chosen)
            for own, training, held in zip(coef, repeat.counts[1:], repeat.held, strict=True):
                etas.append(problem.predictor(own, np.flatnonzero(held)))
                spreads.append(np.sqrt(np.cov(problem.matrix @ own, aweights=training, ddof=0)))

    fold, at = np.nonzero(outer.held)
    count = outer.held[fold, at].astype(float)
    count *= np.minimum(outcomes.count[at] / np.bincount(at, count)[at], 1)  # each individual counts once in all
    units = procedure.units.of_outcome
    predictions = Predictions(
        problem.link,
        np.concatenate(etas),
        outcomes.sign[at],
        count,
        null_eta=outer.null_predictions(problem).eta,
        row=outcomes.row[at],
        fold=fold,
        cluster=None if units is None else units[at],
    )
    return Nested(predictions, np.concatenate(lambdas), np.array(spreads))


def bootstrap_refits(
    procedure: Procedure, replicates: int, rng: np.random.Generator, progress: bool | None
) -> tuple[Array, Array]:
    """Each bootstrap sample's lambda and working coefficients, which are NaN if it could not be fitted."""
    require_memory(24.0 * replicates * procedure.problem.width, f"{replicates:,} replicates", "Use fewer.")
    parts = []
    with progress_bar(replicates, "Resampling", progress) as advance:
        for done in range(0, replicates, SAMPLES_AT_ONCE):
            samples = [_resample(procedure, rng) for _ in range(min(SAMPLES_AT_ONCE, replicates - done))]
            if procedure.relearns:
                samples = [replace(sample, distinct=_distinct(procedure, sample.count)) for sample in samples]
            parts.append(procedure.refit(samples, advance))
    return np.concatenate([lambdas for lambdas, _ in parts]), np.vstack([coef for _, coef in parts])


def _inner_splits(procedure: Procedure, outer: KFold, rng: np.random.Generator) -> Sequence[KFold | None]:
    """For each outer training set, the folds by which it chooses lambda, if its rule uses folds."""
    scheme = procedure.scheme
    if not (procedure.retunes and isinstance(scheme, KFold)):
        return [None] * outer.folds
    if scheme.is_random:
        shares = scheme.repeats == 1 and outer.folds == scheme.folds >= FEWEST_SHARED
    else:
        shares = outer.folds > 2
    if shares and outer.is_partition:  # then the fit that leaves out two folds serves both
        return [KFold.of_folds([np.delete(outer.held, k, axis=0)]) for k in range(outer.folds)]
    return [_within(procedure, scheme, outer.counts[k + 1], outer.held[k], rng) for k in range(outer.folds)]


def _within(procedure: Procedure, scheme: KFold, count: Array, held: Array, rng: np.random.Generator) -> KFold | None:
    outcomes, units = procedure.problem.outcomes, procedure.units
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


def _distinct(procedure: Procedure, drawn: Array) -> Array:
    """How many different individuals a bootstrap sample holds: on average, where a row-outcome has several."""
    whole = procedure.problem.outcomes.count
    if procedure.units.of_outcome is not None:
        return whole * (drawn > 0)
    return whole * (1 - (1 - 1 / np.maximum(whole, 1)) ** drawn)


def _resample(procedure: Procedure, rng: np.random.Generator) -> Sample:
    """A bootstrap sample of the units, with the copies of each kept in one fold."""
    scheme, outcomes, units = procedure.scheme, procedure.problem.outcomes, procedure.units
    is_random = isinstance(scheme, KFold) and scheme.is_random
    folds, repeats = (round(scheme.folds / scheme.repeats), int(scheme.repeats)) if scheme and is_random else (10, 1)
    if units.of_outcome is None and (outcomes.count > 1).any() and (is_random or (scheme and scheme.leaves_one_out)):
        # The individuals of a row-outcome are not told apart, so they are assigned to folds first and drawn afterwards.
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
