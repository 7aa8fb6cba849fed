"""The information that steers the fast solver: one spectrum for all fits, or each fit's own where that cannot serve.

At a small lambda a training set differs from the whole data in just the directions that matter: it lacks a rare
level, or separates one. A narrow design gets every fit's information from one matrix product. A broader one gets
that of the average fit, corrected on the few row-outcomes whose weights differ much from the average.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Matrix, chunks, gram, inverse_root, squared_lengths
from lridge.engine.problem import Problem
from lridge.engine.threads import checkpoint
from lridge.support.types import Array

MOST_PRODUCTS = 600_000  # row-outcomes times pairs of columns
NARROW, BROAD = 48, 250  # columns
ALIKE = 1.5  # weights within this factor of the average go uncorrected, so the information is right to this factor


@dataclass(frozen=True)
class Spectrum:
    """Directions V in which the information and the penalty are both diagonal.

    ``V' information V = diag(values)`` and ``V' penalty V = diag(penalised)``, which is 0 or 1.
    """

    vectors: Array
    values: Array
    penalised: Array
    mass: float  # the sum of the weights that made the information

    @classmethod
    def of(cls, matrix: Matrix, weights: Array, penalty: Array) -> Self:
        information, mass = gram(matrix, weights), max(float(weights.sum()), 1e-100)
        unpenalised, penalised = np.flatnonzero(penalty == 0), np.flatnonzero(penalty)
        root = inverse_root(information[unpenalised][:, unpenalised])
        overlap = root.T @ information[unpenalised][:, penalised]
        scale = penalty[penalised] ** -0.5
        remainder = information[penalised][:, penalised] - overlap.T @ overlap
        values, rotation = _eigenvectors(remainder * scale * scale[:, None])
        rotation *= scale[:, None]
        vectors = np.zeros(information.shape)
        vectors[unpenalised] = np.hstack([root * np.sqrt(mass), -root @ (overlap @ rotation)])
        vectors[penalised, len(unpenalised) :] = rotation
        values = np.concatenate([np.full(len(unpenalised), mass), np.maximum(values, 0)])
        return cls(vectors, values, np.arange(len(penalty)) >= len(unpenalised), mass)

    def curvatures(self, lam: Array, mass: Array) -> Array:
        """The diagonal of each fit's Hessian, supposing its weights to be in proportion to ours."""
        return (mass / self.mass)[:, None] * self.values + lam[:, None] * self.penalised

    def condition(self, lam: float) -> float:
        """Roughly, the factor by which solving with the Hessian magnifies round-off in the columns."""
        curvatures = np.maximum(self.values + lam * self.penalised, 1e-100)
        return self.mass * float((squared_lengths(self.vectors.T) / curvatures).max())


def _eigenvectors(symmetric: Array) -> tuple[Array, Array]:
    """A wide design's row space is orthogonal, so under the null model's equal weights its information is diagonal."""
    size, root = len(symmetric), np.sqrt(np.abs(np.diag(symmetric)))
    for rows in chunks(size, size):  # so that no second square matrix is made
        is_large = ~(np.abs(symmetric[rows]) <= 1e-6 * root[rows, None] * root)
        if np.triu(is_large, rows.start + 1).any():
            return np.linalg.eigh(symmetric)
    return np.diag(symmetric), np.eye(size)


class Information:
    def __init__(self, problem: Problem) -> None:
        rows, width = problem.matrix.shape
        self.matrix, self.elimination, is_dense = (
            problem.matrix,
            problem.elimination,
            not sparse.issparse(problem.matrix),
        )
        is_narrow = is_dense and width <= NARROW and rows * width * (width + 1) <= 2 * MOST_PRODUCTS
        self.is_exact = is_narrow or self.elimination is not None
        self.is_affordable = self.is_exact or (is_dense and width <= BROAD and rows >= 6 * width)

    def steps(self, weights: Array, ridge: Array, lam: Array, gradients: Array) -> Array:
        """Each fit's Newton step."""
        if self.elimination is not None:
            each = zip(weights, ridge, gradients, strict=True)
            return np.array([self.elimination.factorise(own, diagonal).solve(slope) for own, diagonal, slope in each])
        hessians = self.hessians(weights, ridge, lam)
        try:
            return np.linalg.solve(hessians, gradients[:, :, None])[:, :, 0]
        except np.linalg.LinAlgError:
            return (invert_each(hessians) @ gradients[:, :, None])[:, :, 0]

    def hessians(self, weights: Array, ridge: Array, lam: Array) -> Array:
        """(fits, m, m), in the precision of the weights. Fits with the same lambda are taken to be alike."""
        width = ridge.shape[1]
        if self.is_exact:
            products, place = self._products
            found = (weights @ products).take(place, axis=1)
        else:
            found = np.empty((len(weights), width * width))
            for value in np.unique(lam):
                alike = np.flatnonzero(lam == value)
                found[alike] = self._by_correction(weights[alike]).reshape(len(alike), -1)
        found[:, :: width + 1] += ridge
        return found.reshape(-1, width, width)

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        """The product of each pair of columns, and which pair stands at each place of the flattened matrix."""
        columns = np.ascontiguousarray(self.matrix.T)
        order = np.arange(len(columns))
        low, high = np.minimum.outer(order, order), np.maximum.outer(order, order)
        products = np.empty((len(order) * (len(order) + 1) // 2, columns.shape[1]))
        for j, column in enumerate(columns):
            np.multiply(columns[: j + 1], column, out=products[j * (j + 1) // 2 :][: j + 1])
        return products.T, (high * (high + 1) // 2 + low).ravel()

    @cached_property
    def _single_rows(self) -> Array:
        return np.ascontiguousarray(self.matrix, dtype=np.float32)

    def _by_correction(self, weights: Array) -> Array:
        matrix = self._single_rows if weights.dtype == np.float32 else self.matrix
        average = weights.sum(axis=0) / np.maximum(np.count_nonzero(weights, axis=0), 1).astype(weights.dtype)
        found = np.tile(gram(matrix, average), (len(weights), 1, 1))
        for own, total, unlike in zip(
            weights, found, (weights > ALIKE * average) | (ALIKE * weights < average), strict=True
        ):
            checkpoint()
            outcomes = np.flatnonzero(unlike)
            if 3 * len(outcomes) > len(own):
                total[...] = gram(matrix, own)
            else:
                part = matrix[outcomes]
                total += (part.T * (own[outcomes] - average[outcomes])) @ part
        return found


def invert_each(hessians: Array) -> Array:
    try:
        return np.linalg.inv(hessians)
    except np.linalg.LinAlgError:
        return np.array([root @ root.T for root in map(inverse_root, np.nan_to_num(hessians))])
