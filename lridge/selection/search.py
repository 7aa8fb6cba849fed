"""The tuning procedure, from counts to a fit, which serves the whole data and every resample.

Step 1 learns the relative sizes of the penalties, if there are several. Step 2 searches a grid for their common
scale, lambda.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lridge.design.likelihood import Likelihood
from lridge.engine.batch import BatchSolver, Fits
from lridge.engine.path import whole_path
from lridge.engine.problem import Problem
from lridge.selection import checks
from lridge.selection.criteria import INFORMATION_CRITERIA, Assessment, assess, path_criteria, tally
from lridge.selection.folds import Units
from lridge.selection.grid import Grid, default_grid, learnt_grid
from lridge.selection.leave_one_out import OneAtATime
from lridge.selection.plan import Plan
from lridge.selection.race import Race, can_race
from lridge.selection.schemes import KFold
from lridge.selection.tuning import Raced, Tuning
from lridge.support.errors import LRidgeError
from lridge.support.progress import Advance, progress_bar, unseen
from lridge.support.types import Array

MOST_EXTENSIONS = 4
STILL_MOVING = 1e-5  # the change between neighbouring lambdas, relative to a criterion above 1


@dataclass(frozen=True)
class Sample:
    count: Array  # (row-outcomes,)
    splits: KFold | None  # its own folds, where the rule needs them
    units: Units | None = None  # what leave-one-out leaves out, if not the plan's units
    distinct: Array | None = None  # of a bootstrap sample: the counts without the copies

    @property
    def evidence(self) -> Array:
        """The counts that the penalties are learnt from. Copies are left out, as they would pass for a signal."""
        return self.count if self.distinct is None else self.distinct


def tune(likelihood: Likelihood, plan: Plan, lambdas: Array | None) -> Tuning:
    """Tune on the whole data, solve exactly at the choice, and warn of whatever went wrong."""
    likelihood, grid = _learn(likelihood, plan, None if lambdas is None else Grid(lambdas))
    plan = replace(plan, scheme=plan.scheme and plan.scheme.for_likelihood(likelihood))
    if grid.is_default and isinstance(plan.scheme, KFold) and _can_race(likelihood, plan, grid):
        (tuning,) = _race(likelihood, [plan], grid, exactly=True)
    else:
        tuning = _solve_grid(likelihood, plan, grid)
    checks.check_search(tuning)
    if (point := tuning.chosen) is not None:
        assessment, place = tuning.assessment_of(point)
        tuning = replace(tuning, solution=likelihood.fit(float(tuning.lambdas[point]), assessment.path.coef[place]))
        checks.check_choice(tuning)
    return tuning


def refit(tuning: Tuning, lam: float | None, samples: Sequence[Sample], advance: Advance) -> tuple[Array, Array]:
    """Tune again on each sample. `lam` is kept if given, but the penalties' relative sizes are learnt again.

    Return each sample's lambda, and its coefficients for the `shared_problem`. Both are NaN where there is no fit.
    """
    lambdas, coef = (
        np.full(len(samples), np.nan),
        np.full((len(samples), tuning.likelihood.shared_problem.width), np.nan),
    )
    counts = np.array([sample.count for sample in samples])
    sound = np.flatnonzero(_has_both_outcomes(tuning.likelihood.problem, counts))
    is_learnt = bool(tuning.likelihood.penalty.blocks)
    grid: Grid | None = tuning.grid.fixed() if lam is None else Grid(np.array([lam]))
    if is_learnt and lam is None and tuning.grid.is_default:
        grid = None  # it starts from what each sample learns
    # Samples that share a penalty are searched and solved together, which is several times quicker.
    for group in sound[:, None] if is_learnt else [sound]:
        likelihood, own_grid = _learn(tuning.likelihood, tuning.plan, grid, samples[group[0]] if is_learnt else None)
        start = np.zeros((len(group), likelihood.problem.width))
        if len(own_grid.lambdas) == 1:
            lambdas[group] = own_grid.lambdas[0]
            start[:] = 0 if likelihood.is_wide and is_learnt else tuning.start_near(own_grid.lambdas[0])
        else:
            for k, found in _search(likelihood, tuning.plan, own_grid, [samples[int(k)] for k in group]):
                if (point := found.chosen) is not None:
                    lambdas[group[k]], start[k] = found.lambdas[point], found.start_near(found.lambdas[point])
        if (fitted := np.isfinite(lambdas[group])).any():
            found_coef = _solve(likelihood.problem, counts[group[fitted]], lambdas[group[fitted]], start[fitted])
            coef[group[fitted]] = likelihood.to_shared(found_coef)
        advance(len(group))
    advance(len(samples) - len(sound))
    return lambdas, coef


def _learn(
    likelihood: Likelihood, plan: Plan, grid: Grid | None, sample: Sample | None = None
) -> tuple[Likelihood, Grid]:
    """Step 1, on a sample or on the whole data; and the grid for step 2, if none is given."""
    if not likelihood.penalty.blocks:
        return likelihood, grid or default_grid(likelihood.problem)
    learnt = likelihood.block_problem.learn(
        sample.evidence.astype(float) if sample else likelihood.problem.outcomes.count
    )
    if sample is None:
        checks.check_sizes(likelihood, plan, learnt)
    likelihood, scale = likelihood.with_sizes(learnt.lambdas / learnt.lambdas[0]), learnt.lambdas[0]
    if plan.criterion == "reml":
        return likelihood, grid or Grid(np.array([scale]), is_default=True)
    return likelihood, grid or learnt_grid(likelihood.problem, scale, is_wide=likelihood.has_wide_ridge)


def _search(likelihood: Likelihood, plan: Plan, grid: Grid, samples: Sequence[Sample]) -> Iterator[tuple[int, Tuning]]:
    """Step 2 for those resamples that are large enough, each with its position."""
    problem, plan = likelihood.problem, replace(plan, progress=False)
    if isinstance(plan.scheme, KFold) and _can_race(likelihood, plan, grid):
        plans = {
            k: replace(plan, scheme=sample.splits)
            for k, sample in enumerate(samples)
            if sample.splits and _has_both_outcomes(problem, sample.splits.counts).all()
        }
        if plans:
            yield from zip(plans, _race(likelihood, list(plans.values()), grid, exactly=False), strict=True)
        return
    for k, sample in enumerate(samples):
        own, scheme = replace(likelihood, problem=problem.among(sample.count)), plan.scheme
        if plan.criterion in INFORMATION_CRITERIA:
            scheme = None
        elif isinstance(scheme, KFold) or (sample.splits and plan.criterion != "ssle"):
            own, scheme = likelihood, sample.splits
        elif isinstance(scheme, OneAtATime):
            try:
                units = (sample.units or plan.units).among(np.flatnonzero(sample.count))
                scheme = type(scheme)(own.problem.outcomes, units)
            except LRidgeError:  # too few of one outcome
                continue
        yield k, _solve_grid(own, replace(plan, scheme=scheme and scheme.for_likelihood(own)), grid)


def _can_race(likelihood: Likelihood, plan: Plan, grid: Grid) -> bool:
    return can_race(likelihood.problem, grid.lambdas, plan.criterion, plan.rule)


def _race(likelihood: Likelihood, plans: Sequence[Plan], grid: Grid, *, exactly: bool) -> list[Tuning]:
    """Race each plan's folds. Only a lone plan may have a grid that grows, or have its winner solved `exactly`."""
    problem, schemes = likelihood.problem, [plan.scheme for plan in plans if isinstance(plan.scheme, KFold)]
    race = Race(problem, schemes, grid)
    with progress_bar(len(grid.lambdas) * schemes[0].folds, "Cross-validating", plans[0].progress) as advance:
        for extensions in range(MOST_EXTENSIONS + 1):
            winners = race.run(unseen if extensions else advance)
            best = winners[0]
            edge, inner = grid.growing_edge(best), best - 1 if best else 1
            margin = STILL_MOVING * max(race.values[inner, 0], 1)
            if edge is None or extensions == MOST_EXTENSIONS or not race.is_surely_above(inner, best, 10 * margin):
                if exactly or edge is not None:
                    distance = np.abs(np.arange(len(grid.lambdas)) - best)
                    race.improve(distance[:, None] <= (edge is not None), exactly=True)
                if edge is not None and not _is_moving(race.values[:, 0], edge):
                    edge = None
            if edge is None or extensions == MOST_EXTENSIONS:
                break
            grid = grid.extended(upward=edge > 0)
            race.widen(grid.lambdas)

    found = [Raced(scheme, winners[k], race.rough_fits(k)) for k, scheme in enumerate(schemes)]
    if exactly:
        (scheme,), rough = schemes, found[0].rough
        rough[best, 0] = race.descent.nearly_exact(scheme.counts[0], best, rough[best, 0])
        fits = Fits(rough[best, None], np.append(True, race.descent.converged[best, race.sets[0]])[None])
        found = [replace(found[0], at_best=tally(problem, scheme, *scheme.predictions(problem, fits)))]
    return [Tuning(likelihood, plan, grid, raced, edge) for plan, raced in zip(plans, found, strict=True)]


def _solve_grid(likelihood: Likelihood, plan: Plan, grid: Grid) -> Tuning:
    """Solve every point. A default grid grows while the best value is on an edge and still improving."""
    tuning = Tuning(likelihood, plan, grid, _assess(likelihood, plan, grid.lambdas))
    for extensions in range(MOST_EXTENSIONS + 1):
        best = tuning.best(plan.criterion)
        if not grid.is_default:
            return replace(tuning, edge=grid.edge(best))
        edge = grid.growing_edge(best)
        if edge is None or not _is_moving(tuning.curve(plan.criterion)[0], edge):
            return tuning
        if extensions < MOST_EXTENSIONS:
            known, grid = len(grid.lambdas), grid.extended(upward=edge > 0)
            more = _assess(likelihood, plan, grid.lambdas[known:] if edge else grid.lambdas[:-known])
            parts = (tuning.assessment, more) if edge else (more, tuning.assessment)
            tuning = Tuning(likelihood, plan, grid, Assessment.joined(*parts))
    return replace(tuning, edge=edge)


def _is_moving(values: Array, edge: int) -> bool:
    """Whether the criterion is still improving at this end of the grid."""
    neighbour = values[1] if edge == 0 else values[-2]
    return bool(abs(values[edge] - neighbour) > STILL_MOVING * max(abs(neighbour), 1))


def _assess(likelihood: Likelihood, plan: Plan, lambdas: Array) -> Assessment:
    if plan.scheme is not None:
        found = assess(likelihood.problem, plan.scheme, lambdas, plan.progress, keep=plan.criterion == "auc")
        found = replace(found, predictions=())
    else:
        with progress_bar(len(lambdas), "Fitting", plan.progress) as advance:
            found = Assessment(whole_path(likelihood.problem, lambdas, advance), {}, {})
    if plan.criterion in INFORMATION_CRITERIA:
        return replace(found, information=path_criteria(likelihood, lambdas, found.path.coef, plan.progress))
    return found


def _solve(problem: Problem, counts: Array, lambdas: Array, start: Array) -> Array:
    """The exact coefficients for each row of `counts` at its own lambda, or NaN."""
    solver, start = BatchSolver(problem), np.nan_to_num(start)
    fits = solver.solve(counts, lambdas, start, solver.preconditioner(np.median(start, axis=0), lambdas.min()))
    return np.where(fits.converged[:, None], fits.coef, np.nan)


def _has_both_outcomes(problem: Problem, counts: Array) -> Array:
    is_event = problem.outcomes.sign > 0
    return np.asarray(counts[:, is_event].any(axis=1) & counts[:, ~is_event].any(axis=1))
