"""The change of variables between a design's coefficients and those that the solvers work with."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Matrix, dense
from lridge.engine.existence import identify
from lridge.engine.hessian import Elimination
from lridge.engine.links import Link
from lridge.engine.penalty import Penalty
from lridge.engine.problem import Problem, RowOutcomes
from lridge.support.types import Array


@dataclass(frozen=True)
class RowSpace:
    """The map from (unpenalised, reduced) coefficients back to all the columns.

    ``left @ right`` is an orthonormal basis of the row space of the penalised columns, once each is divided
    by the root of its penalty. It stays factored, as most fits need only one product with it.
    """

    unpenalised: Array
    penalised: Array
    root_penalty: Array  # (penalised,)
    left: Array  # (penalised, k)
    right: Array  # (k, rank)
    stretch: Array  # (rank,): gives the reduced columns unit size

    def expand(self, coef: Array) -> Array:
        """(unpenalised + rank, fits) to (columns, fits)."""
        full = np.empty((len(self.unpenalised) + len(self.penalised), coef.shape[1]))
        full[self.unpenalised] = coef[: len(self.unpenalised)]
        reduced = (self.right * self.stretch) @ coef[len(self.unpenalised) :]
        full[self.penalised] = self.left @ reduced / self.root_penalty[:, None]
        return full

    def split(self, contrasts: Matrix) -> tuple[Array, Matrix, Array]:
        """Contrasts (k, columns) in reduced terms; then their penalised part, and its row-space component."""
        whitened = contrasts[:, self.penalised] / self.root_penalty
        seen = whitened @ self.left @ self.right
        return np.hstack([dense(contrasts[:, self.unpenalised]), seen * self.stretch]), whitened, seen


def reduce_to_row_space(matrix: Matrix, penalty: Array) -> tuple[RowSpace, Array, Array]:
    """Return the map back, the reduced matrix and its diagonal penalty."""
    matrix, unpenalised, penalised = dense(matrix), np.flatnonzero(penalty == 0), np.flatnonzero(penalty)
    root = np.sqrt(penalty[penalised])
    whitened = matrix[:, len(unpenalised) :] if penalised[0] == len(unpenalised) else matrix[:, penalised]
    if (root != 1).any():
        whitened = whitened / root

    squares, vectors = np.linalg.eigh(whitened @ whitened.T)
    kept = squares > 1e-7 * squares[-1]
    if np.linalg.norm(vectors[:, ~kept].T @ whitened) <= 1e-11 * np.sqrt(squares[-1]):
        singular, vectors = np.sqrt(squares[kept]), vectors[:, kept]
        left, right = whitened.T, vectors / singular
    else:
        # Some weak directions are real, and the cross-products have blurred them: pay for the SVD.
        left, singular, across = np.linalg.svd(whitened.T, full_matrices=False)
        kept = singular > 1e-15 * len(singular) * singular[0]
        singular, vectors, right = singular[kept], across[kept].T, np.eye(len(kept))[:, kept]

    size = np.sqrt(len(matrix))
    stretch = size / singular
    reduced = np.asfortranarray(np.hstack([matrix[:, unpenalised], vectors * size]))
    space = RowSpace(unpenalised, penalised, root, left, right, stretch)
    return space, reduced, np.concatenate([np.zeros(len(unpenalised)), stretch**2])


@dataclass(frozen=True)
class Contrasts:
    """Linear functions of the coefficients. For a wide design, part of each lies outside the row space."""

    matrix: Matrix  # of the working coefficients
    whitened: Matrix  # the penalised part, in units that make the penalty the identity
    seen: Array  # the component of that in the row space


@dataclass(frozen=True)
class Coordinates:
    """``design coefficients = rotation @ row_space @ basis @ working coefficients``; None is the identity."""

    rotation: Matrix | None = None  # makes the penalty diagonal and leaves out empty columns
    row_space: RowSpace | None = None
    basis: Array | None = None  # removes aliasing among the unpenalised columns

    def expand(self, coef: Array) -> Array:
        """Working coefficients, (m,) or (fits, m), as the design's."""
        columns = np.atleast_2d(coef).T
        if self.basis is not None:
            columns = self.basis @ columns
        if self.row_space is not None:
            columns = self.row_space.expand(columns)
        if self.rotation is not None:
            columns = self.rotation @ columns
        return columns.T if coef.ndim == 2 else columns[:, 0]

    def to_working(self, contrasts: Matrix) -> Contrasts:
        """Contrasts (k, p) of the design's coefficients, as contrasts of the working ones."""
        whitened = seen = np.empty((contrasts.shape[0], 0))
        if self.rotation is not None:
            contrasts = contrasts @ self.rotation
        if self.row_space is not None:
            contrasts, whitened, seen = self.row_space.split(contrasts)
        return Contrasts(contrasts if self.basis is None else contrasts @ self.basis, whitened, seen)


def by_outcome(matrix: Matrix, outcomes: RowOutcomes, offset: Array | None, diagonal: Array, link: Link) -> Problem:
    """The problem in which a row with both outcomes stands twice."""
    if len(outcomes.row) > matrix.shape[0]:
        matrix, offset = matrix[outcomes.row], None if offset is None else offset[outcomes.row]
    matrix = sparse.csr_array(matrix) if sparse.issparse(matrix) else np.asfortranarray(matrix)
    return Problem(matrix, outcomes, offset, diagonal, link)


def _largest_factor(penalty: Penalty, diagonal: Array, owner: Array) -> Array:
    """The working columns of the shrunk factor with the most levels, or none."""
    factors = [
        np.flatnonzero((owner == k) & (diagonal > 0)) for k, b in enumerate(penalty.blocks) if b.kind == "levels"
    ]
    return max(factors, key=len, default=np.empty(0, dtype=int))


def pose(
    matrix: Matrix, empty: Array, outcomes: RowOutcomes, offset: Array | None, penalty: Penalty, link: Link
) -> tuple[Problem, Coordinates, Array]:
    """Turn a design of (rows, p) into a problem that is diagonal, narrow and identified for lambda > 0.

    Also return the (k, p) directions in which unpenalised columns are aliased.
    """
    rotation, diagonal, owner = penalty.diagonalise(empty)
    if rotation is not None:
        matrix = matrix @ rotation
    row_space, levels = None, _largest_factor(penalty, diagonal, owner) if sparse.issparse(matrix) else np.empty(0, int)
    if np.count_nonzero(diagonal) - len(levels) > matrix.shape[0]:
        row_space, matrix, diagonal = reduce_to_row_space(matrix, diagonal)
    problem = by_outcome(matrix, outcomes, offset, diagonal, link)
    if len(levels) and row_space is None:
        problem = replace(problem, elimination=Elimination(problem.matrix, levels))
    subspace = identify(problem, 1.0)
    aliased = Coordinates(rotation, row_space).expand(subspace.null_space.T)
    return subspace.problem, Coordinates(rotation, row_space, subspace.basis), aliased
