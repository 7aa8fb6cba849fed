"""The size of each block's penalty, by Laplace's approximation to the marginal likelihood.

With e a block's effective degrees of freedom and q its penalised sum of squares, the marginal likelihood is
stationary where ``lambda = e / q`` (MacKay 1992; Wood and Fasiolo 2017). That update, with a weak prior, is made
after every Newton step for the coefficients.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lridge.engine.arrays import Matrix, dense, inverse_root, row_dots
from lridge.engine.newton import null_fit, step_length
from lridge.engine.problem import Problem
from lridge.support.types import Array

MOST_ROUNDS = 200
TOLERANCE = 0.01  # on the change in a log lambda, and on the gain that a Newton step expects
RIDGE_PRIOR, SMOOTH_PRIOR = 0.5, 3.0  # each prior's weight, in degrees of freedom
NEGLIGIBLE_EDF = 0.1  # below this a block hardly affects the fit, and its lambda need not be as exact
LARGEST = 1e12


@dataclass(frozen=True)
class LearntSizes:
    lambdas: Array
    converged: bool


@dataclass(frozen=True)
class BlockProblem:
    """A problem whose penalised columns fall into blocks, each with a lambda of its own.

    Attributes
    ----------
    block : (penalised columns,)
        The block of each, numbered from 0.
    prior_lambda : (blocks,)
        Where the prior puts each lambda. It is NaN for a smooth, whose prior is the lambda that suits all smooths.
    """

    problem: Problem
    block: Array
    prior_lambda: Array

    def reduced(self) -> Self:
        """With each block that has more columns than rows cut down to its row space, which leaves e and q alone."""
        problem, penalised = self.problem, np.flatnonzero(self.problem.penalty)
        matrix, parts = dense(problem.matrix), []
        for number in range(len(self.prior_lambda)):
            columns = penalised[self.block == number]
            part = matrix[:, columns] / np.sqrt(problem.penalty[columns])
            if len(columns) > len(matrix):
                squares, vectors = np.linalg.eigh(part @ part.T)
                part = vectors * np.sqrt(np.maximum(squares, 0))
            parts.append(part)
        block = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        unpenalised = matrix[:, problem.penalty == 0]
        penalty = np.repeat([0.0, 1.0], [unpenalised.shape[1], len(block)])
        return replace(self, problem=problem.with_columns(np.hstack([unpenalised, *parts]), penalty), block=block)

    def penalised_by(self, lambdas: Array) -> Problem:
        penalty = self.problem.penalty.copy()
        penalty[penalty > 0] *= lambdas[self.block]
        return replace(self.problem, penalty=penalty)

    def learn(self, count: Array) -> LearntSizes:
        """The lambdas for these counts. It starts afresh, so that no other sample's outcomes leak in."""
        sample = replace(self, problem=self.problem.with_counts(count))
        base, sign, penalised = sample.problem.penalty, sample.problem.outcomes.sign, sample.problem.penalty > 0
        lambdas, coef = np.nan_to_num(self.prior_lambda, nan=1.0), np.nan_to_num(null_fit(sample.problem))
        eta, stride, last_change = sample.problem.predictor(coef), np.ones(len(lambdas)), np.zeros(len(lambdas))
        for _ in range(MOST_ROUNDS):
            problem = sample.penalised_by(lambdas)
            score, curvature = problem.link.derivatives(eta, sign)
            gradient = (count * score) @ problem.matrix - problem.penalty * coef
            step, column_edf = _step_and_edf(problem, count * curvature, gradient)
            move = problem.matrix @ step
            length = step_length(problem, 1.0, coef, eta, step, move)
            coef, eta = coef + length * step, eta + length * move

            edf, squares = (np.bincount(self.block, x, len(lambdas)) for x in (column_edf, (base * coef**2)[penalised]))
            change = np.log(self._update(np.maximum(edf, 0), squares) / lambdas)
            is_settled = np.abs(change) * np.minimum(edf / NEGLIGIBLE_EDF, 1) < TOLERANCE
            if is_settled[change > 0].all() and (change > -TOLERANCE).all() and gradient @ step < TOLERANCE:
                return LearntSizes(lambdas * np.exp(change), True)
            # The update creeps where the likelihood is flat, so a lambda that keeps its direction takes longer strides.
            is_creeping = (change * last_change > 0) & (np.abs(change) > 0.5 * np.abs(last_change))
            stride, last_change = np.where(is_creeping, np.minimum(1.6 * stride, 8), 1), change
            lambdas = lambdas * np.exp(change + np.clip((stride - 1) * change, -1, 1))
        return LearntSizes(lambdas, False)

    def _update(self, edf: Array, squares: Array) -> Array:
        is_smooth = np.isnan(self.prior_lambda)
        common = max(edf[is_smooth].sum(), 1e-12) / max(squares[is_smooth].sum(), 1e-12 / LARGEST)
        weight = np.where(is_smooth, SMOOTH_PRIOR, RIDGE_PRIOR)
        return (edf + weight) / (squares + weight / np.where(is_smooth, min(common, LARGEST), self.prior_lambda))


def _step_and_edf(problem: Problem, weights: Array, gradient: Array) -> tuple[Array, Array]:
    """Newton's step, and the effective degrees of freedom of each penalised column."""
    penalised = problem.penalty > 0
    if penalised.sum() > len(weights) and problem.elimination is None:
        return _dual_step_and_edf(problem.matrix, weights, problem.penalty, gradient)
    hessian = problem.hessian(weights, problem.penalty)
    return hessian.solve(gradient), 1 - (problem.penalty * hessian.inverse_diagonal())[penalised]


def _dual_step_and_edf(matrix: Matrix, weights: Array, ridge: Array, gradient: Array) -> tuple[Array, Array]:
    """The same by Woodbury's identity, with a square matrix of the rows in place of one of the columns."""
    used, penalised = weights > 0, ridge > 0
    weighted, root = dense(matrix[used]) * np.sqrt(weights[used])[:, None], np.sqrt(ridge[penalised])
    unpenalised, whitened = weighted[:, ~penalised], weighted[:, penalised] / root
    unpenalised_root = inverse_root(unpenalised.T @ unpenalised)
    overlap, unpenalised_gradient = (
        (unpenalised @ unpenalised_root).T @ whitened,
        gradient[~penalised] @ unpenalised_root,
    )
    whitened -= unpenalised @ unpenalised_root @ overlap
    solved = inverse_root(np.eye(len(whitened)) + whitened @ whitened.T).T @ whitened
    rest = gradient[penalised] / root - unpenalised_gradient @ overlap
    rest -= (solved @ rest) @ solved
    step = np.empty(len(gradient))
    step[penalised], step[~penalised] = rest / root, unpenalised_root @ (unpenalised_gradient - overlap @ rest)
    return step, row_dots(solved.T, solved.T)
