"""One eigendecomposition that inverts ``information + lambda * penalty`` at every lambda."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lridge.engine.arrays import Matrix, gram, inverse_root, squared_lengths
from lridge.support.types import Array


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
        values, rotation = np.linalg.eigh(remainder * scale * scale[:, None])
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
