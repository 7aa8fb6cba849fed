"""The few matrix operations that must serve dense and sparse designs alike."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from lridge.support.types import Array

Matrix: TypeAlias = Any  # a NumPy array or a SciPy CSR array, which share no type

CACHE_ELEMENTS = 65_536


def chunks(rows: int, width: int, least: int = 256) -> Iterator[slice]:
    """Even slices of rows, each short enough for `width` numbers a row to stay in the processor's cache."""
    pieces = max(1, round(rows / max(least, CACHE_ELEMENTS // max(width, 1))))
    size = max(1, -(-rows // pieces))
    return (slice(start, start + size) for start in range(0, rows, size))


def dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def gram(matrix: Matrix, weights: Array) -> Array:
    """``X' diag(weights) X`` for non-negative weights, without a second copy of X."""
    if sparse.issparse(matrix):
        return (matrix.T @ matrix.multiply(weights[:, None])).toarray()
    root = np.sqrt(weights).astype(matrix.dtype, copy=False)
    total = np.zeros((matrix.shape[1], matrix.shape[1]))
    for rows in chunks(len(weights), len(total), least=2048):
        part = matrix[rows] * root[rows, None]
        total += part.T @ part
    return total


def row_dots(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->i", left, right)


def squared_lengths(matrix: Matrix, transform: Matrix | None = None) -> Array:
    """The squared length of each row of ``matrix``, or of ``matrix @ transform``."""
    if transform is None:
        if sparse.issparse(matrix):
            return np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel()
        return row_dots(matrix, matrix)
    if sparse.issparse(transform):
        return squared_lengths(matrix @ transform)
    lengths = np.empty(matrix.shape[0])
    for rows in chunks(matrix.shape[0], transform.shape[1]):
        part = transform.T @ matrix[rows].T
        lengths[rows] = np.einsum("ji,ji->i", part, part)
    return lengths


def inverse_root(symmetric: Array) -> Array:
    """A matrix L with ``L L'`` the inverse of a positive definite matrix.

    Directions whose curvature is lost in round-off get the round-off as their curvature.
    """
    scale = 1 / np.sqrt(np.maximum(np.diag(symmetric), 1e-150))
    balanced = symmetric * scale * scale[:, None]
    try:
        return scale[:, None] * np.linalg.inv(np.linalg.cholesky(balanced)).T
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(balanced)
        return scale[:, None] * vectors / np.sqrt(np.maximum(values, 1e-15 * len(values)))
