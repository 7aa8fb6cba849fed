"""Solving with a penalised Hessian: a dense one, or one from which a many-level factor is eliminated."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from lridge.engine.arrays import Matrix, dense, gram, inverse_root, squared_lengths
from lridge.support.types import Array


@dataclass(frozen=True)
class Hessian:
    matrix: Array

    def solve(self, gradient: Array) -> Array:
        try:
            lower = np.linalg.cholesky(self.matrix)
        except np.linalg.LinAlgError:
            return self.root() @ (gradient @ self.root())
        if not len(gradient):
            return gradient
        half = linalg.solve_triangular(lower, gradient, lower=True, check_finite=False)
        return linalg.solve_triangular(lower.T, half, check_finite=False)

    def inverse_diagonal(self) -> Array:
        return squared_lengths(self.root())

    def root(self) -> Array:
        """L with ``L L'`` the inverse."""
        return inverse_root(self.matrix)


class Elimination:
    """A sparse design split into the indicators of a factor, in the columns `levels`, and the rest.

    No row has two levels, so the factor's own block D of the Hessian ``[[A, B'], [B, D]]`` is diagonal. Eliminating it
    leaves the Schur complement ``A - B' D^-1 B``, so that time and memory are linear in the levels.
    """

    def __init__(self, matrix: Matrix, levels: Array) -> None:
        self.levels, self.others = levels, np.setdiff1d(np.arange(matrix.shape[1]), levels)
        self._indicators = sparse.csc_array(matrix[:, levels].T)  # so that products pass over the rows in order
        self._has_level = np.flatnonzero(np.diff(self._indicators.indptr))
        rest = matrix[:, self.others]
        self._rest = rest.toarray() if 8 * rest.nnz > np.prod(rest.shape) else rest

    def factorise(self, weights: Array, ridge: Array) -> "Eliminated":
        """``X' diag(weights) X + diag(ridge)``. Every level must have a ridge."""
        indicators = self._indicators
        weighted = sparse.csc_array((weights[self._has_level], indicators.indices, indicators.indptr), indicators.shape)
        diagonal, cross = indicators @ weights + ridge[self.levels], dense(weighted @ self._rest)
        ratios = cross / diagonal[:, None]
        schur = gram(self._rest, weights) + np.diag(ridge[self.others]) - cross.T @ ratios
        return Eliminated(self.levels, self.others, diagonal, ratios, inverse_root(schur))


@dataclass(frozen=True)
class Eliminated:
    levels: Array
    others: Array
    diagonal: Array  # D
    ratios: Array  # D^-1 B
    schur_root: Array  # of the inverse of the Schur complement

    def solve(self, gradient: Array) -> Array:
        step, own = np.empty(len(gradient)), gradient[self.levels]
        step[self.others] = self.schur_root @ ((gradient[self.others] - own @ self.ratios) @ self.schur_root)
        step[self.levels] = own / self.diagonal - self.ratios @ step[self.others]
        return step

    def inverse_diagonal(self) -> Array:
        found = np.empty(len(self.levels) + len(self.others))
        found[self.others] = squared_lengths(self.schur_root)
        found[self.levels] = 1 / self.diagonal + squared_lengths(self.ratios @ self.schur_root)
        return found

    def root(self) -> Matrix:
        """A sparse L with ``L L'`` the inverse of the Hessian."""
        upper, lower = sparse.csr_array(self.schur_root), sparse.csr_array(-self.ratios @ self.schur_root)
        root = sparse.block_array([[upper, None], [lower, sparse.diags_array(self.diagonal**-0.5)]], format="csr")
        return root[np.argsort(np.concatenate([self.others, self.levels]))]
