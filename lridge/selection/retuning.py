"""Choosing lambda for many samples of the individuals, each by the rule and on the grid of one tuning."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lridge.engine.batch import BatchSolver
from lridge.engine.path import whole_path
from lridge.engine.problem import Problem
from lridge.selection.criteria import INFORMATION_CRITERIA, assess, best_point, path_criteria
from lridge.selection.folds import Units
from lridge.selection.grid import null_spectrum
from lridge.selection.leave_one_out import OneAtATime
from lridge.selection.race import Race, can_race
from lridge.selection.schemes import KFold
from lridge.selection.tuning import Tuning
from lridge.support.errors import LRidgeError
from lridge.support.progress import Advance, unseen
from lridge.support.types import Array


@dataclass(frozen=True)
class Sample:
    count: Array  # (row-outcomes,)
    splits: KFold | None  # its own folds, where the rule needs them
    units: Units | None = None  # what leave-one-out leaves out, if not the plan's units


def refit(tuning: Tuning, samples: Sequence[Sample], lam: float | None, advance: Advance) -> tuple[Array, Array]:
    """Each sample's lambda, and its (samples, m) coefficients there. Both are NaN where there is no fit."""
    problem, plan = tuning.likelihood.problem, tuning.plan
    lambdas, coef = np.full(len(samples), np.nan), np.full((len(samples), problem.width), np.nan)
    counts = np.array([sample.count for sample in samples])
    sound = np.flatnonzero(_has_both_outcomes(problem, counts)).tolist()
    if lam is not None:
        lambdas[sound], coef[sound] = lam, tuning.start_near(lam)
    elif isinstance(plan.scheme, KFold) and can_race(problem, tuning.lambdas, plan.criterion, plan.rule):
        schemes = {k: s for k in sound if (s := samples[k].splits) and _has_both_outcomes(problem, s.counts).all()}
        if schemes:
            null = null_spectrum(problem) if tuning.is_default_grid else None
            race = Race(problem, list(schemes.values()), tuning.lambdas, null)
            for number, (k, best) in enumerate(zip(schemes, race.run(unseen), strict=True)):
                lambdas[k], coef[k] = tuning.lambdas[best], race.average(number)[best]
    else:
        for k in sound:
            if (point := _choose(tuning, samples[k])) is not None:
                lambdas[k], coef[k] = tuning.lambdas[point], tuning.start_near(tuning.lambdas[point])
    if len(fitted := np.flatnonzero(np.isfinite(lambdas))):
        solver, start = BatchSolver(problem), np.nan_to_num(coef[fitted])
        spectrum = solver.spectrum(np.median(start, axis=0), lambdas[fitted].min())
        fits = solver.solve(counts[fitted], lambdas[fitted], start, spectrum)
        coef[fitted] = np.where(fits.converged[:, None], fits.coef, np.nan)
    advance(len(samples))
    return lambdas, coef


def _has_both_outcomes(problem: Problem, counts: Array) -> Array:
    events = counts[:, problem.outcomes.sign > 0].sum(axis=1)
    return (events > 0) & (counts[:, problem.outcomes.sign < 0].sum(axis=1) > 0)


def _choose(tuning: Tuning, sample: Sample) -> int | None:
    """By solving the whole grid."""
    plan, problem, scheme = tuning.plan, tuning.likelihood.problem, tuning.plan.scheme
    if plan.criterion in INFORMATION_CRITERIA:
        problem = problem.among(sample.count)
        values = path_criteria(problem, tuning.lambdas, whole_path(problem, tuning.lambdas).coef, False)
        return best_point(values[plan.criterion], None, plan.criterion, plan.rule)
    if isinstance(scheme, KFold) or (sample.splits and plan.criterion != "ssle"):
        scheme = sample.splits
    else:
        problem = problem.among(sample.count)
    if isinstance(scheme, OneAtATime):
        try:
            scheme = type(scheme)(problem.outcomes, (sample.units or plan.units).among(np.flatnonzero(sample.count)))
        except LRidgeError:  # too few of one outcome
            return None
    if scheme is None:
        return None
    found = assess(problem, scheme, tuning.lambdas, False, keep=plan.criterion == "auc")
    return best_point(found.values[plan.criterion], found.standard_errors[plan.criterion], plan.criterion, plan.rule)
