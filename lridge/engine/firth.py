"""Firth's estimate, which maximises ``loglik + log det(information) / 2``, and the profile of that objective.

Firth (1993), Biometrika 80, 27-38; Kosmidis and Firth (2021), Biometrika 108, 71-82.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lridge.engine.arrays import gram, inverse_root, squared_lengths
from lridge.engine.existence import identify
from lridge.engine.newton import Solution
from lridge.engine.problem import Problem
from lridge.support.types import Array

MAX_STEPS = 500
TOLERANCE = 1e-9  # the last step's change in the linear predictor
REMEMBERED_STEPS = 12
CLEARLY_HIGHER = 1.0  # between maxima that are nearly level, the first is the one that other programs report
LONGEST_STEP = 4.0  # in the linear predictor; more is allowed where that is already far from 0


class Point:
    """Firth's objective at some coefficients. Its `value` is -inf where the information is singular."""

    def __init__(self, problem: Problem, coef: Array) -> None:
        self.problem, self.coef, self.eta = problem, coef, problem.predictor(coef)
        self._weights = problem.outcomes.count * problem.link.fisher_weight(self.eta)
        try:
            self._cholesky = np.linalg.cholesky(gram(problem.matrix, self._weights))
            self.value = problem.log_likelihood(self.eta) + float(np.log(np.diag(self._cholesky)).sum())
        except np.linalg.LinAlgError:
            self.value = -np.inf

    @cached_property
    def leverages(self) -> Array:
        return self._weights * squared_lengths(self.problem.matrix, np.linalg.inv(self._cholesky).T)

    @cached_property
    def derivatives(self) -> tuple[Array, Array]:
        """The gradient, and the inverse of the curvature that the objective would have if the leverages stood still.

        For the logit that curvature is ``Z' W (1 + h) Z``. It is positive definite, although the true one need not be.
        """
        matrix, outcomes, link, eta = self.problem.matrix, self.problem.outcomes, self.problem.link, self.eta
        half_leverage = self.leverages / 2
        (event_score, event_curvature), (other_score, other_curvature) = (link.derivatives(eta, s) for s in (1.0, -1.0))
        is_event = outcomes.sign > 0
        score = outcomes.count * np.where(is_event, event_score, other_score)
        curvature = outcomes.count * np.where(is_event, event_curvature, other_curvature)

        # Each row adds half its leverage times the derivatives of log w = 2 log(density) - log p - log(1 - p).
        score += half_leverage * (2 * link.log_density_slope(eta) - event_score - other_score)
        density_curvature = (link.log_density_slope(eta - 1e-3) - link.log_density_slope(eta + 1e-3)) / 2e-3
        curvature += half_leverage * np.maximum(2 * density_curvature - event_curvature - other_curvature, 0)
        root = inverse_root(gram(matrix, curvature))
        return score @ matrix, root @ root.T


@dataclass(frozen=True)
class FirthSolution(Solution):
    outliers: tuple[int, ...] = ()  # the rows that hold the fit here, if there is another maximum that they do not


def maximise(problem: Problem, start: Array | None = None) -> FirthSolution:
    """Firth's estimate. The problem's ridge penalty is ignored, except to choose among aliased coefficients.

    The objective can have several maxima. A far outlier can hold the climb at a low one, where it alone supplies the
    information. So a second climb starts from the fit without such individuals, and wins if it ends clearly higher.
    """
    subspace = identify(problem, 0.0)
    problem, count = subspace.problem, problem.outcomes.count
    point = None if start is None or subspace.basis is not None else Point(problem, start)
    if point is None or not np.isfinite(point.value):
        point = Point(problem, _flat_start(problem))
    point, converged = _ascend(point)

    outliers: tuple[int, ...] = ()
    if converged and (is_outlier := point.leverages > count * max(0.1, 4 * problem.width / count.sum())).any():
        rest = identify(problem.with_counts(np.where(is_outlier, 0, count)), 0.0)
        without = _ascend(Point(rest.problem, _flat_start(rest.problem)))[0]
        other, is_top = _ascend(Point(problem, rest.expand(without.coef)))
        if is_top and other.value > point.value + CLEARLY_HIGHER:
            point = other
        elif is_top and (held := is_outlier & (np.abs(other.eta) > np.abs(point.eta) + LONGEST_STEP)).any():
            outliers = tuple(np.unique(problem.outcomes.row[held]).tolist())
    return FirthSolution(subspace.expand(point.coef), converged, outliers=outliers)


def _flat_start(problem: Problem) -> Array:
    """The coefficients that come nearest to giving everyone the overall risk."""
    count = problem.outcomes.count
    target = problem.link.predictor((count[problem.outcomes.sign > 0].sum() + 0.5) / (count.sum() + 1))
    shortfall = target - problem.predictor(np.zeros(problem.width))
    return np.linalg.solve(gram(problem.matrix, count), (count * shortfall) @ problem.matrix)


def _ascend(point: Point, fixed: Array | None = None) -> tuple[Point, bool]:
    """Maximise by quasi-Newton steps, with ``fixed @ coef`` held. Return the last point, and whether it converged."""
    if not np.isfinite(point.value):
        return point, False
    problem, history = point.problem, []
    last_step = last_gradient = np.zeros(problem.width)
    for _ in range(MAX_STEPS):
        gradient, inverse = point.derivatives
        if fixed is not None:
            along = inverse @ fixed
            share = along / (fixed @ along)
            gradient, inverse = gradient - fixed * (share @ gradient), inverse - np.outer(along, share)
        if last_step @ (last_gradient - gradient) > 0:
            history.append((last_step, last_gradient - gradient))
        else:
            history.clear()  # the objective is not concave here, so what was learnt of its curvature is wrong
        step = _quasi_newton_step(gradient, inverse, history[-REMEMBERED_STEPS:])
        move = np.max(np.abs(problem.matrix @ step) / (1 + np.abs(point.eta) / 4), initial=0)
        # Round-off can keep the step above the tolerance, but then it promises no gain that could be measured.
        if move <= TOLERANCE or (move <= 1000 * TOLERANCE and step @ gradient <= 1e-20):
            return point, True
        higher = _line_search(point, step * min(1.0, LONGEST_STEP / move), move)
        if higher is None:
            break
        point, last_step, last_gradient = higher, higher.coef - point.coef, gradient
    return point, False


def _quasi_newton_step(gradient: Array, inverse: Array, history: list[tuple[Array, Array]]) -> Array:
    """The step of limited-memory BFGS (Nocedal 1980), which learns what `inverse` leaves out of the curvature."""
    shares = []
    for step, change in reversed(history):
        shares.append(step @ gradient / (step @ change))
        gradient = gradient - shares[-1] * change
    direction = inverse @ gradient
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction += (share - change @ direction / (step @ change)) * step
    return direction


def _line_search(point: Point, step: Array, move: float) -> Point | None:
    """The first of the step, half of it, and so on, that does not lower the objective."""
    # The gain from a very short step is lost in the objective's round-off.
    floor = -np.inf if move < 1e-5 else point.value - 1e-13 * abs(point.value)
    for halvings in range(40):
        trial = Point(point.problem, point.coef + step / 2**halvings)
        if trial.value > floor:
            return trial
    return None


class Profile:
    """The profile of the objective in one contrast of the coefficients (Heinze and Schemper 2002).

    The information in the penalty is always the whole model's. Where a climb fails, the answer is NaN.

    Attributes
    ----------
    found_higher : bool
        Whether the profile rose above `top`, which is then not the highest maximum.
    """

    def __init__(self, top: Point, contrast: Array) -> None:
        self._top, self._contrast, self._estimate = top, contrast, float(contrast @ top.coef)
        self._error = float(np.sqrt(contrast @ top.derivatives[1] @ contrast))
        self.found_higher = False

    def statistic(self, value: float) -> float:
        """The penalised likelihood ratio statistic for this value of the contrast."""
        point = self._highest_at(value, self._top)
        return np.nan if point is None else self._statistic_of(point)

    def limit(self, critical: float) -> float:
        """The value whose statistic is ``critical**2``: above the estimate, or below it if `critical` is negative."""
        side, target = np.sign(critical), abs(critical)
        point, distance = self._top, target * self._error
        inside, outside = 0.0, np.inf  # distances from the estimate that bracket the limit
        for _ in range(100):
            found = self._highest_at(self._estimate + side * distance, point)
            if found is None:
                break
            point, root = found, np.sqrt(self._statistic_of(found))
            inside, outside = (distance, outside) if root < target else (inside, distance)
            # Newton's method on the root of the statistic, which is nearly a straight line.
            descent = -side * float(point.derivatives[0] @ self._direction(point))
            change = (target - root) * root / descent if descent > 0 and root > 0 else np.inf
            if abs(change) <= 1e-5 * self._error or outside - inside <= 1e-9 * self._error:
                return float(self._estimate + side * np.clip(distance + change, inside, outside))
            distance = min(distance + change, 3 * distance)
            if not inside < distance < outside:
                distance = (inside + outside) / 2
        return np.nan

    def _statistic_of(self, point: Point) -> float:
        statistic = 2 * (self._top.value - point.value)
        self.found_higher |= statistic < -1e-3
        return max(statistic, 0.0)

    def _direction(self, point: Point) -> Array:
        """The change of the coefficients that raises the contrast by 1 at the least cost."""
        along = point.derivatives[1] @ self._contrast
        return along / (self._contrast @ along)

    def _highest_at(self, value: float, point: Point) -> Point | None:
        """Follow the profile from one of its points, in stages if the information would vanish in a single step."""
        share = 1.0
        for _ in range(MAX_STEPS):
            step = share * (value - self._contrast @ point.coef) * self._direction(point)
            higher, converged = _ascend(Point(point.problem, point.coef + step), self._contrast)
            if converged and share == 1:
                return higher
            point, share = (higher, 1.0) if converged else (point, share / 4)
            if share < 1e-3:
                break
        return None
