"""Whether an estimate is unique (no aliasing) and finite (no separation). Only unpenalised columns can fail."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lridge.engine.arrays import chunks, dense, gram
from lridge.engine.problem import Problem
from lridge.support.memory import require_memory
from lridge.support.types import Array

ALIASED_BELOW = 1e-8  # a singular value, relative to the largest


@dataclass(frozen=True)
class Subspace:
    """A well-conditioned problem of full rank, whose coefficients c stand for ``basis @ c``."""

    problem: Problem
    basis: Array | None  # None where the problem was sound as it stood
    null_space: Array  # (m, k): the directions that neither the data nor the penalty determine

    def expand(self, coef: Array) -> Array:
        return coef if self.basis is None else self.basis @ coef


def is_well_conditioned(cross_products: Array, total: float) -> bool:
    """Whether a Gram matrix of unit-sized columns, over `total` individuals, is far from singular."""
    values = np.linalg.eigvalsh(cross_products)
    return len(values) == 0 or values[0] > 1e-8 * max(values[-1], total)


def identify(problem: Problem, lam: float) -> Subspace:
    """Remove aliasing so that the solution is the limit as the penalty on the aliased columns falls to 0."""
    unpenalised, count = problem.unpenalised(lam), problem.outcomes.count
    columns = problem.matrix if unpenalised.all() else problem.only(unpenalised).matrix
    if is_well_conditioned(gram(columns, count), count.sum()):
        return Subspace(problem, None, np.empty((problem.width, 0)))

    if sparse.issparse(problem.matrix):
        cause = f"Resolving aliased unpenalised terms among {problem.width:,} columns"
        require_memory(24.0 * len(count) * problem.width, cause, "Penalise those terms, or drop one of them.")
    # Cross-products square the condition number, so the rank is read from a QR factor instead.
    triangle = np.zeros((columns.shape[1],) * 2)
    for rows in chunks(len(count), len(triangle), least=4 * columns.shape[1]):
        part = dense(columns[rows]) * np.sqrt(count[rows] / count.sum())[:, None]
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, part]), mode="r"))
    _, singular, directions = np.linalg.svd(triangle)
    seen = singular > ALIASED_BELOW * max(singular[0], 1)
    span, null = directions[seen].T / singular[seen], directions[~seen].T

    # Among coefficients with the same fit, the limit is the one with the least penalty. If that leaves a choice,
    # it is the smallest apart from the intercept, so that a column that has become constant gets 0.
    is_first = np.arange(problem.width) == 0
    choices = null
    for sizes in (problem.penalty, 1.0 - is_first * problem.is_intercept(is_first)):
        root, choices = np.sqrt(sizes[unpenalised])[:, None], choices * (np.abs(choices) > ALIASED_BELOW)
        shift = choices @ np.linalg.pinv(root * choices, ALIASED_BELOW)
        span -= shift @ (root * span)
        choices = choices - shift @ (root * choices)
    identity = np.eye(problem.width)
    basis = np.hstack([identity[:, unpenalised] @ span, identity[:, ~unpenalised]])
    penalty = np.concatenate([np.zeros(span.shape[1]), problem.penalty[~unpenalised]])
    reduced = problem.with_columns(problem.matrix @ basis, penalty)
    return Subspace(reduced, basis, identity[:, unpenalised] @ null)


def separates(problem: Problem, direction: Array) -> bool:
    """Whether moving along `direction` improves the fit of some row-outcome and harms that of none."""
    margin = (problem.outcomes.sign * (problem.matrix @ direction))[problem.outcomes.count > 0]
    return bool(margin.max() > 1e-6 and margin.min() >= -1e-11 * margin.max())


def separating_direction(problem: Problem, lam: float) -> Array | None:
    """A direction in the unpenalised columns along which the likelihood rises for ever, by linear programming."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    unpenalised, used = problem.unpenalised(lam), np.flatnonzero(problem.outcomes.count)
    if not unpenalised.any():
        return None
    margins = sparse.csr_array(problem.only(unpenalised).matrix[used]).multiply(problem.outcomes.sign[used, None])
    best = linprog(
        -np.asarray(margins.sum(axis=0)).ravel(),
        A_ub=-margins,
        b_ub=np.zeros(len(used)),
        bounds=(-1, 1),
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if not best.success or -best.fun < 1e-6:
        return None
    direction = np.zeros(problem.width)
    direction[unpenalised] = best.x
    return direction
