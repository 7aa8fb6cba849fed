"""What can go wrong in tuning on the whole data, and deserves a warning."""

from dataclasses import replace

import numpy as np

from lridge.design.likelihood import Likelihood
from lridge.engine.marginal_likelihood import MOST_ROUNDS, LearntSizes
from lridge.engine.measures import deviance
from lridge.selection.criteria import INFORMATION_CRITERIA, best_point
from lridge.selection.leave_one_out import ApproximateLeaveOneOut
from lridge.selection.overdispersion import warn_of_leak
from lridge.selection.plan import Plan
from lridge.selection.tuning import NOT_CONVERGED, Raced, Tuning
from lridge.support.errors import (
    ConvergenceWarning,
    CrossValidationWarning,
    LRidgeError,
    SeparationError,
    listing,
    warn,
)

FAR_ABOVE = 1.2  # a held-out deviance, as a multiple of the best


def check_sizes(likelihood: Likelihood, plan: Plan, learnt: LearntSizes) -> None:
    if not learnt.converged:
        warn(
            f"The sizes of the penalties did not converge in {MOST_ROUNDS} rounds, so the fit uses the last ones, and "
            "may shrink some terms too much or too little. Use fewer smooths or blocks, or a smaller k.",
            ConvergenceWarning,
        )
    if plan.criterion == "reml" and likelihood.has_wide_ridge:
        warn(
            "With more columns than rows, marginal likelihood can shrink far too much. Leave criterion='reml' out, so "
            "that cross-validation chooses the scale of the penalties.",
            CrossValidationWarning,
        )


def check_search(tuning: Tuning) -> None:
    if not isinstance(tuning.found, Raced):
        _check_path(tuning)
    elif tuning.found.at_best and not tuning.found.at_best.converged:
        warn(NOT_CONVERGED, ConvergenceWarning)
    if (edge := tuning.edge) is not None and tuning.lambdas[edge] > 0 and tuning.likelihood.problem.penalty.any():
        warn(
            f"The best lambda, {tuning.lambdas[edge]:.4g}, is the {'largest' if edge else 'smallest'} of the grid, so "
            f"a better one may lie beyond that edge. Give lambdas with {'larger' if edge else 'smaller'} values.",
            CrossValidationWarning,
        )


def check_choice(tuning: Tuning) -> None:
    plan, chosen = tuning.plan, tuning.chosen
    assert chosen is not None
    assert tuning.solution is not None
    if plan.splits_rows:
        warn_of_leak(tuning.likelihood, plan.units, float(tuning.lambdas[chosen]), tuning.solution.coef)
    if plan.criterion in INFORMATION_CRITERIA and len(tuning.lambdas) > 1:
        _warn_of_overfitting(tuning, chosen)


def _check_path(tuning: Tuning) -> None:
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


def _warn_of_overfitting(tuning: Tuning, chosen: int) -> None:
    """Where the data can be separated, the criteria without resampling reward a fit that interpolates them."""
    problem, lambdas = tuning.likelihood.problem, tuning.lambdas
    try:
        scheme = ApproximateLeaveOneOut(problem.outcomes, tuning.plan.units)
    except LRidgeError:  # too few of one outcome to tell
        return
    points = range(chosen, len(lambdas), max(1, len(lambdas) // 25))
    steps = (scheme.predict(problem, at, lambdas, tuning.path) for at in points)
    deviances = np.array([deviance(replace(held, eta=held.eta[0])).value for held in steps])
    best = best_point(deviances, None, "deviance", "min")
    if best and not deviances[0] <= FAR_ABOVE * deviances[best]:
        warn(
            f"criterion={tuning.plan.criterion!r} chose lambda {lambdas[chosen]:.4g}, which overfits: the one-step "
            f"leave-one-out deviance there is {deviances[0]:.3g}, against {deviances[best]:.3g} at lambda "
            f'{lambdas[points[best]]:.4g}. Choose lambda with cv="aloo" and the default criterion instead.',
            CrossValidationWarning,
        )
