"""Standardising the columns, and mapping coefficients back to the data's units."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Matrix, chunks
from lridge.support.types import Array

ROUND_OFF = 8 * np.finfo(float).eps
FEW_COLUMNS = 200  # up to which a dense square matrix is quicker than a sparse one


@dataclass(frozen=True)
class Scaling:
    """The stored design is ``(columns - center) / scale``, with the intercept, if any, first and untouched.

    `center` is the mean, except where centring would fill a sparse column. That moves only the intercept.
    """

    intercept: bool
    mean: Array
    center: Array
    scale: Array
    constant: Array  # the columns that do not vary
    empty: Array  # the columns that are stored as zeros

    @classmethod
    def learn(cls, matrix: Matrix, individuals: Array, intercept: bool, unscaled: Array) -> Self:
        """The `unscaled` columns are left as they are."""
        total = individuals.sum()
        with np.errstate(over="ignore", invalid="ignore"):
            mean, squares, filled = _moments(matrix, individuals)
        deviation = np.sqrt(squares / (total - 1))
        constant = deviation <= ROUND_OFF * np.abs(mean)
        empty = constant & (intercept | (mean == 0))
        scale = np.where(empty, 1, np.where(constant, np.abs(mean), deviation))
        mean[unscaled], scale[unscaled] = 0, 1
        center = mean * filled * intercept
        if intercept:
            center[0], scale[0], empty[0] = 0, 1, False
        return cls(intercept, mean, center, scale, constant, empty)

    def apply(self, matrix: Matrix, *, training: bool = False) -> Matrix:
        """Standardise, in place if dense. In the training rows, constant columns become exact zeros."""
        factor = ~(self.empty & training) / self.scale
        if sparse.issparse(matrix):
            shift = sparse.csr_array(np.ones((matrix.shape[0], 1))) @ sparse.csr_array(self.center[None, :])
            return sparse.csr_array((matrix - shift) @ sparse.diags_array(factor))
        for columns in chunks(matrix.shape[1], len(matrix), least=1):
            matrix[:, columns] -= self.center[columns]
            matrix[:, columns] *= factor[columns]
        return matrix

    def restore(self, rows: Array) -> Array:
        """Dense rows of the stored design, back in the data's units."""
        return rows * self.scale + self.center

    def to_units(self, coef: Array) -> Array:
        """Coefficients of the stored design, along the last axis, in the data's units."""
        params = coef / self.scale
        if self.intercept:
            params[..., 0] -= params @ self.center
        return params

    def contrasts(self, *, scaled: bool) -> Matrix:
        """The (p, p) map from the stored design's coefficients to the data's units, or the fully centred ones."""
        diagonal, first = np.ones(len(self.scale)) if scaled else 1 / self.scale, self._first_contrast(scaled)
        if len(first) <= FEW_COLUMNS:
            return np.vstack([first, np.diag(diagonal)[1:]])
        return sparse.vstack([first[None], sparse.diags_array(diagonal, format="csr")[1:]], format="csr")

    def error_contrasts(self) -> Matrix:
        """Contrasts whose variances give both sets of standard errors, which differ in kind only in the intercept."""
        rows = [self.contrasts(scaled=True), self._first_contrast(False)[None]]
        return sparse.vstack(rows, format="csr") if sparse.issparse(rows[0]) else np.vstack(rows)

    def to_scaled(self, coef: Array) -> Array:
        """Coefficients of the stored design, along the last axis, as those of the fully centred columns."""
        scaled = coef.copy()
        scaled[..., 0] = coef @ self._first_contrast(True)
        return scaled

    def _first_contrast(self, scaled: bool) -> Array:
        first = self.intercept * (self.mean * scaled - self.center) / self.scale
        first[0] = 1 if scaled else 1 / self.scale[0]
        return first

    def split_errors(self, variances: Array) -> tuple[Array, Array]:
        """Those variances, along the last axis, as standard errors in the data's units and standardised."""
        errors = np.sqrt(variances)
        in_units = errors[..., :-1] / self.scale
        in_units[..., 0] = errors[..., -1]
        return in_units, errors[..., :-1]


def _moments(matrix: Matrix, individuals: Array) -> tuple[Array, Array, Array]:
    """Each column's mean, its sum of squares about the mean, and whether it is stored in full."""
    total = individuals.sum()
    mean = individuals @ matrix / total
    if sparse.issparse(matrix):
        cells = sparse.coo_array(matrix)
        stored = cells.data != 0
        column, weight, value = cells.col[stored], individuals[cells.row[stored]], cells.data[stored]
        filled = np.bincount(column, minlength=len(mean)) == matrix.shape[0]
        mean += filled * np.bincount(column, weight * (value - mean[column]), len(mean)) / total
        absent = ~filled * (total - np.bincount(column, weight, len(mean)))
        return (mean, np.bincount(column, weight * (value - mean[column]) ** 2, len(mean)) + absent * mean**2, filled)
    squares = np.empty(len(mean))
    for columns in chunks(matrix.shape[1], len(matrix), least=1):
        # A second pass removes the mean's own round-off, which matters when the spread is far smaller.
        centred = matrix[:, columns] - mean[columns]
        error = individuals @ centred / total
        centred *= centred
        squares[columns] = np.maximum(individuals @ centred - total * error**2, 0)
        mean[columns] += error
    return mean, squares, np.ones(len(mean), dtype=bool)
