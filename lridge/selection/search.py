"""Running the plan over the grid, and picking a lambda."""

from dataclasses import replace

import numpy as np

from lridge.design.likelihood import Likelihood
from lridge.engine.batch import Fits
from lridge.engine.newton import Solution
from lridge.engine.path import whole_path
from lridge.engine.spectrum import Spectrum
from lridge.selection.criteria import INFORMATION_CRITERIA, Assessment, assess, best_point, mean_deviance, tally
from lridge.selection.grid import default_grid, extension, null_spectrum
from lridge.selection.leave_one_out import ApproximateLeaveOneOut
from lridge.selection.overdispersion import warn_of_leak
from lridge.selection.plan import Plan
from lridge.selection.race import Race, can_race
from lridge.selection.schemes import KFold
from lridge.selection.tuning import NOT_CONVERGED, Raced, Tuning
from lridge.support.errors import (
    ConvergenceWarning,
    CrossValidationWarning,
    LRidgeError,
    SeparationError,
    listing,
    warn,
)
from lridge.support.progress import progress_bar, unseen
from lridge.support.types import Array

MOST_EXTENSIONS = 4
STILL_MOVING = 1e-5  # the change between neighbouring lambdas, relative to a criterion above 1
FAR_ABOVE = 1.2  # a held-out deviance, as a multiple of the best


def tune(likelihood: Likelihood, plan: Plan, lambdas: Array | None) -> Tuning:
    """The default grid grows while the best value is on an edge, and is finished only when somebody asks for it."""
    if (grid := lambdas) is None:
        spectrum = null_spectrum(likelihood.problem)
        grid = default_grid(likelihood.problem, spectrum)
        if isinstance(plan.scheme, KFold) and can_race(likelihood.problem, grid, plan.criterion, plan.rule):
            return _race(likelihood, plan, plan.scheme, grid, spectrum)
    tuning = Tuning(likelihood, plan, grid, _assess(likelihood, plan, grid), lambdas is None)
    for extensions in range(MOST_EXTENSIONS + 1):
        edge = _edge(tuning.best(plan.criterion), tuning.lambdas) if len(grid) > 1 else None
        if lambdas is None and edge is not None and not _is_moving(tuning.curve(plan.criterion)[0], edge):
            edge = None
        if lambdas is not None or edge is None or extensions == MOST_EXTENSIONS:
            break
        more = extension(tuning.lambdas, upward=edge > 0)
        parts = [(tuning.lambdas, tuning.assessment), (more, _assess(likelihood, plan, more))]
        (low, below), (high, above) = parts if edge else parts[::-1]
        tuning = replace(tuning, lambdas=np.concatenate([low, high]), found=_join(below, above))
    _report_trouble(tuning)
    _warn_of_edge(likelihood, tuning.lambdas, edge)
    return tuning


def settle(tuning: Tuning) -> tuple[float, Solution] | None:
    """The chosen lambda and its exact fit, which also replaces that point of the path."""
    likelihood, plan = tuning.likelihood, tuning.plan
    chosen = 0 if len(tuning.lambdas) == 1 else tuning.best(plan.criterion, plan.rule)
    if chosen is None:
        return None
    lam, (assessment, place) = float(tuning.lambdas[chosen]), tuning.assessment_of(chosen)
    solution = likelihood.fit(lam, assessment.path.coef[place])
    assessment.path.coef[place] = solution.coef
    if plan.splits_rows:
        warn_of_leak(likelihood, plan.units, lam, solution.coef)
    if plan.criterion in INFORMATION_CRITERIA and len(tuning.lambdas) > 1:
        _warn_of_overfitting(tuning, chosen)
    return lam, solution


def _race(likelihood: Likelihood, plan: Plan, scheme: KFold, grid: Array, spectrum: Spectrum) -> Tuning:
    race = Race(likelihood.problem, [scheme], grid, spectrum)
    with progress_bar(len(grid) * scheme.folds, "Cross-validating", plan.progress) as advance:
        for extensions in range(MOST_EXTENSIONS + 1):
            (best,) = race.run(unseen if extensions else advance)
            edge = _edge(best, grid)
            distance, inner = np.abs(np.arange(len(grid)) - best), best - 1 if best else 1
            margin = STILL_MOVING * max(race.values[inner, 0], 1)
            if edge is None or extensions == MOST_EXTENSIONS or not race.is_surely_above(inner, best, 10 * margin):
                race.improve(distance[:, None] <= (edge is not None), exactly=True)
                if edge is not None and not _is_moving(race.values[:, 0], edge):
                    edge = None
            if edge is None or extensions == MOST_EXTENSIONS:
                break
            grid = np.sort(np.concatenate([grid, extension(grid, upward=edge > 0)]))
            race.widen(grid)
    _warn_of_edge(likelihood, grid, edge)
    descent, sets = race.descent, race.sets[0]
    rough = np.concatenate([race.average(0)[:, None], descent.coef[:, sets]], axis=1)
    rough[best, 0] = descent.nearly_exact(scheme.counts[0], best, rough[best, 0])
    fits = Fits(rough[best, None], np.append(True, descent.converged[best, sets])[None])
    if not fits.converged.all():
        warn(NOT_CONVERGED, ConvergenceWarning)
    at_best = tally(likelihood.problem, scheme, *scheme.predictions(likelihood.problem, fits))
    return Tuning(likelihood, plan, grid, Raced(scheme, best, at_best, rough), is_default_grid=True)


def _edge(best: int | None, lambdas: Array) -> int | None:
    return best if best in (0, len(lambdas) - 1) else None


def _is_moving(values: Array, edge: int) -> bool:
    """Whether the criterion is still improving at this end of the grid."""
    neighbour = values[1] if edge == 0 else values[-2]
    return bool(abs(values[edge] - neighbour) > STILL_MOVING * max(abs(neighbour), 1))


def _assess(likelihood: Likelihood, plan: Plan, lambdas: Array) -> Assessment:
    if plan.scheme is not None:
        assessment = assess(likelihood.problem, plan.scheme, lambdas, plan.progress, keep=plan.criterion == "auc")
        return replace(assessment, predictions=())
    with progress_bar(len(lambdas), "Fitting", plan.progress) as advance:
        return Assessment(whole_path(likelihood.problem, lambdas, advance), {}, {})


def _join(below: Assessment, above: Assessment) -> Assessment:
    def joined(first: dict[str, Array], second: dict[str, Array]) -> dict[str, Array]:
        return {name: np.concatenate([first[name], second[name]]) for name in first}

    return Assessment(
        Fits(**joined(vars(below.path), vars(above.path))),
        joined(below.values, above.values),
        joined(below.standard_errors, above.standard_errors),
        below.converged and above.converged,
    )


def _report_trouble(tuning: Tuning) -> None:
    lambdas, criterion, assessment = tuning.lambdas, tuning.plan.criterion, tuning.assessment
    no_fit = np.isnan(tuning.path[:, 0])
    no_error = np.isnan(assessment.values.get("deviance", np.zeros(len(lambdas))))
    if no_fit.all():
        return  # the exact fit that follows raises the error, with the terms to blame
    if len(lambdas) > 1 and tuning.can_judge(criterion) and tuning.best(criterion) is None:
        raise SeparationError(
            "Separation: in some training set the unpenalised terms tell events from non-events without error, so "
            "no lambda can be cross-validated. Penalise those terms, or use criterion='aic'."
        )
    if (no_fit | no_error).any():
        where, what = ("the data", "that point") if no_fit.any() else ("a training set", "its cross-validation error")
        warn(
            f"At lambda {listing(lambdas[no_fit | no_error])} there is separation in {where}, so no finite estimate "
            f"exists: {what} is NaN, and no criterion chooses it.",
            CrossValidationWarning,
        )
    if lambdas[0] == 0 and not no_fit[0]:
        tuning.likelihood.warn_of_aliasing()
    if not (assessment.converged and (assessment.path.converged | no_fit).all()):
        warn(NOT_CONVERGED, ConvergenceWarning)


def _warn_of_edge(likelihood: Likelihood, lambdas: Array, edge: int | None) -> None:
    if edge is not None and lambdas[edge] > 0 and likelihood.problem.penalty.any():
        warn(
            f"The best lambda, {lambdas[edge]:.4g}, is the {'largest' if edge else 'smallest'} of the grid, so "
            f"a better one may lie beyond that edge. Give lambdas with {'larger' if edge else 'smaller'} values.",
            CrossValidationWarning,
        )


def _warn_of_overfitting(tuning: Tuning, chosen: int) -> None:
    """Where the data can be separated, the criteria without resampling reward a fit that interpolates them."""
    problem, lambdas = tuning.likelihood.problem, tuning.lambdas
    try:
        scheme = ApproximateLeaveOneOut(problem.outcomes, tuning.plan.units)
    except LRidgeError:  # too few of one outcome to tell
        return
    points = range(chosen, len(lambdas), max(1, len(lambdas) // 25))
    deviances = np.array(
        [mean_deviance(problem.link, scheme.predict(problem, at, lambdas, tuning.path)) for at in points]
    )
    best = best_point(deviances, None, "deviance", "min")
    if best and not deviances[0] <= FAR_ABOVE * deviances[best]:
        warn(
            f"criterion={tuning.plan.criterion!r} chose lambda {lambdas[chosen]:.4g}, which overfits: the one-step "
            f"leave-one-out deviance there is {deviances[0]:.3g}, against {deviances[best]:.3g} at lambda "
            f'{lambdas[points[best]]:.4g}. Choose lambda with cv="aloo" and the default criterion instead.',
            CrossValidationWarning,
        )
