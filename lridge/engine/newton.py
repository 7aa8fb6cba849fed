"""The plain Newton solver, which checks the fast one and takes over at hard points; and the null model."""

from dataclasses import dataclass, replace

import numpy as np

from lridge.engine.existence import identify, separates, separating_direction
from lridge.engine.problem import Problem
from lridge.support.types import Array

MAX_STEPS = 500
TOLERANCE = 1e-7  # the size of the last step; the error left after it is about its square
SUSPICIOUS_STEPS = 30  # a fit that exists seldom takes this many


@dataclass(frozen=True)
class Solution:
    """One fit. Under separation `coef` is NaN, and `separation` is a direction in which the likelihood keeps rising."""

    coef: Array
    converged: bool
    separation: Array | None = None


def newton(problem: Problem, lam: float, start: Array | None = None) -> Solution:
    """Maximise the penalised log-likelihood by Newton's method with step halving."""
    subspace = identify(problem, lam)
    zero = np.zeros(subspace.problem.width)
    # A start is only a hint, and one that fits worse than no coefficients at all is a bad one.
    if (
        start is None
        or subspace.basis is not None
        or not _objective(problem, lam, start) > _objective(problem, lam, zero)
    ):
        start = zero
    found = _ascend(subspace.problem, lam, start)
    if found.separation is not None:
        return Solution(np.full(problem.width, np.nan), False, subspace.expand(found.separation))
    return replace(found, coef=subspace.expand(found.coef))


def _objective(problem: Problem, lam: float, coef: Array, eta: Array | None = None) -> float:
    log_likelihood = problem.log_likelihood(problem.predictor(coef) if eta is None else eta)
    return log_likelihood - lam * float(problem.penalty @ coef**2) / 2


def _ascend(problem: Problem, lam: float, coef: Array) -> Solution:
    matrix, outcomes, ridge = problem.matrix, problem.outcomes, lam * problem.penalty
    used, unpenalised = outcomes.count > 0, problem.unpenalised(lam)
    eta = problem.predictor(coef)
    previous_move, converged = np.inf, False
    for steps in range(MAX_STEPS):
        score, curvature = problem.link.derivatives(eta, outcomes.sign)
        gradient = (outcomes.count * score) @ matrix - ridge * coef
        step = problem.hessian(outcomes.count * curvature, ridge).solve(gradient)
        change = matrix @ step
        move = np.max(np.abs(change[used]) / (1 + 1e-3 * np.abs(eta[used])), initial=0)
        # Steps this small shrink quadratically, unless round-off along a nearly flat direction is all that is left.
        stalled = previous_move / 2 <= move <= 100 * TOLERANCE
        if stalled or np.abs(step).max(initial=move) <= TOLERANCE:
            coef, converged = coef + step, True
            break
        if steps >= 5 and separates(problem, step * unpenalised):
            return Solution(coef, False, step * unpenalised)
        if steps == SUSPICIOUS_STEPS and (direction := separating_direction(problem, lam)) is not None:
            return Solution(coef, False, direction)
        length = step_length(problem, lam, coef, eta, step, change)
        if length == 0:
            break
        coef, eta, previous_move = coef + length * step, eta + length * change, move

    # Separated row-outcomes lose their weight, so the steps can die away although no maximum exists.
    informative = outcomes.count * (np.abs(score) > 1e-9)
    if not converged or _loses_rank(problem, lam, informative):
        return Solution(coef, converged, separating_direction(problem, lam))
    return Solution(coef, True)


def _loses_rank(problem: Problem, lam: float, count: Array) -> bool:
    if np.array_equal(count, problem.outcomes.count):
        return False
    return not count.any() or identify(problem.with_counts(count), lam).null_space.size > 0


def step_length(problem: Problem, lam: float, coef: Array, eta: Array, step: Array, change: Array) -> float:
    """The first of 1, 1/2, 1/4, ... that does not lower the objective, or 0 if there is none."""

    def objective(length: float) -> float:
        return _objective(problem, lam, coef + length * step, eta + length * change)

    reach = np.abs(change).max()
    if reach < 1e-3:
        return 1.0  # the quadratic model is exact to more digits than the objective could show
    # Where the curvature has vanished the step is astronomical: start from one that can be evaluated.
    length = min(1.0, (1e3 + 10 * np.abs(eta).max()) / reach)
    floor = objective(0.0)
    floor -= 1e-14 * abs(floor)
    for _ in range(60):
        if objective(length) >= floor:
            return length
        length /= 2
    return 0.0


def intercept_only(problem: Problem) -> Problem:
    """The same row-outcomes and offset, with a column of ones."""
    return problem.with_columns(np.ones((len(problem.outcomes.row), 1)), np.zeros(1))


def null_intercepts(problem: Problem, counts: Array) -> Array:
    """The intercept of `intercept_only` for each row of `counts`, or NaN if that holds only one outcome."""
    share = counts[:, problem.outcomes.sign > 0].sum(axis=1, dtype=float) / counts.sum(axis=1, dtype=float)
    intercepts = problem.link.predictor(np.where((share > 0) & (share < 1), share, np.nan))
    if problem.offset is None:
        return intercepts
    constant = intercept_only(problem)
    return np.array([newton(constant.with_counts(count), 0.0).coef[0] for count in counts])


def null_fit(problem: Problem) -> Array:
    """The limit of the coefficients as lambda grows."""
    unpenalised, coef = problem.unpenalised(1.0), np.zeros(problem.width)
    if problem.is_intercept(unpenalised):
        coef[unpenalised] = null_intercepts(problem, problem.outcomes.count[None])
    elif unpenalised.any():
        coef[unpenalised] = newton(problem.only(unpenalised), 0.0).coef
    return coef
