"""Covariances, effective degrees of freedom and leverages, without a square matrix as wide as the design."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Matrix, dense, gram, squared_lengths
from lridge.engine.coordinates import Contrasts
from lridge.engine.existence import identify
from lridge.engine.problem import Problem
from lridge.support.memory import require_memory
from lridge.support.types import Array


class Curvature:
    """The Fisher information I at a fit, and the inverse of ``H = I + lambda P``.

    Attributes
    ----------
    root : (m, rank)
        ``root root'`` is the inverse of H, or its generalised inverse where columns are aliased. It is sparse where
        a factor has been eliminated.
    edf : float
        ``tr(H^-1 I)``, the effective degrees of freedom.
    """

    def __init__(self, problem: Problem, lam: float, coef: Array) -> None:
        subspace = identify(problem, lam)
        ridge = lam * subspace.problem.penalty
        self._problem = problem
        self._weights = problem.outcomes.count * problem.link.fisher_weight(problem.predictor(coef))
        root = subspace.problem.hessian(self._weights, ridge).root()
        self.root = subspace.expand(root)
        self.edf = float(len(ridge) - ridge @ squared_lengths(root))

    def sandwich_root(self) -> Array:
        """A root of ``H^-1 I H^-1`` (le Cessie and van Houwelingen 1992, section 2)."""
        return self.robust_root(gram(self._problem.matrix, self._weights))

    def robust_root(self, products: Array) -> Array:
        """A root of ``H^-1 products H^-1``."""
        cause = f"A sandwich covariance of {len(products):,} coefficients"
        require_memory(48.0 * products.size, cause, "Use the default cov_type.")
        values, vectors = np.linalg.eigh(self.root.T @ products @ self.root)
        return self.root @ (vectors * np.sqrt(np.maximum(values, 0)))


def score_products(problem: Problem, coef: Array, cluster: Array) -> Array:
    """The sum of ``s s'``, where s is the score of all the row-outcomes in one cluster."""
    score = problem.outcomes.count * problem.link.derivatives(problem.predictor(coef), problem.outcomes.sign)[0]
    scores = sparse.csr_array((score, (cluster, np.arange(len(cluster))))) @ problem.matrix
    return gram(scores, np.ones(scores.shape[0]))


@dataclass(frozen=True)
class Covariance:
    """``root root'`` in working coordinates, plus `prior_variance` where the data say nothing at all.

    That is in each penalised direction outside a wide design's row space.
    """

    root: Matrix
    prior_variance: float = 0.0

    def variances(self, contrasts: Contrasts) -> Array:
        unseen = np.maximum(squared_lengths(contrasts.whitened) - squared_lengths(contrasts.seen), 0)
        return squared_lengths(contrasts.matrix, self.root) + self.prior_variance * unseen

    def between(self, left: Contrasts, right: Contrasts) -> Array:
        covariance = dense((left.matrix @ self.root) @ (right.matrix @ self.root).T)
        if self.prior_variance and left.seen.size:
            covariance += self.prior_variance * (dense(left.whitened @ right.whitened.T) - left.seen @ right.seen.T)
        return covariance
