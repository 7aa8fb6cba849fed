"""A quadratic penalty on the standardised coefficients, and the rotation that makes it diagonal."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Matrix
from lridge.support.types import Array


@dataclass(frozen=True)
class Block:
    """Penalised columns that share a learnt size: a smooth, a shrunk factor, one of `blocks`, or all the others."""

    name: str
    kind: Literal["ridge", "block", "smooth", "levels"]
    columns: Array
    size: float = 1.0  # its lambda, as a multiple of the fit's

    @property
    def prior_lambda(self) -> float:
        """That which gives the block's part of the linear predictor a variance of about 1. A smooth has none."""
        return {"smooth": np.nan, "levels": 1.0}.get(self.kind, len(self.columns))


@dataclass(frozen=True)
class Penalty:
    """``c' P c`` with ``c = coef / units``.

    P is `diagonal`, except that `matrix` rules the `coupled` columns; and the part in each of `blocks`, if any were
    learnt, is multiplied by that block's size.
    """

    diagonal: Array
    units: Array
    coupled: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    matrix: Array = field(default_factory=lambda: np.empty((0, 0)))
    blocks: tuple[Block, ...] = ()

    @property
    def is_standardised(self) -> bool:
        return bool((self.units == 1).all())

    @cached_property
    def is_penalised(self) -> Array:
        found = self.diagonal > 0
        found[self.coupled] = True
        return found

    @cached_property
    def block_of(self) -> Array:
        """The number of each column's block. It means nothing for an unpenalised column."""
        found = np.zeros(len(self.diagonal), dtype=int)
        for number, block in enumerate(self.blocks):
            found[block.columns] = number
        return found

    @property
    def sizes(self) -> Array:
        return np.array([block.size for block in self.blocks] or [1.0])

    def groups(self) -> list[Array]:
        """The sets of columns that the matrix ties together, each in the matrix's order."""
        from scipy.sparse.csgraph import connected_components  # slow to import

        count, group = connected_components(self.matrix != 0) if len(self.matrix) else (0, None)
        return [self.coupled[group == number] for number in range(count)]

    def diagonalise(self, empty: Array) -> tuple[Matrix | None, Array, Array]:
        """Return a sparse T, or None for the identity, and d, so that the penalty of ``T u`` is ``sum(d u^2)``;
        and the block of each u.

        `empty` columns are left out, which fixes their coefficients at 0, unless the matrix ties them to others.
        """
        alone = ~empty
        alone[self.coupled] = False
        diagonals, owners = [self.diagonal[alone] / self.units[alone] ** 2], [self.block_of[alone]]
        transform = None
        if not alone.all():
            identity = sparse.eye_array(len(alone), format="csc")
            parts = [identity[:, np.flatnonzero(alone)]]
            for number in np.unique(self.block_of[self.coupled]):
                inside = self.block_of[self.coupled] == number
                values, vectors = np.linalg.eigh(self.matrix[inside][:, inside])
                values[values <= 1e-15 * len(values) * values.max()] = 0
                vectors *= self.units[self.coupled[inside], None]
                lengths = np.linalg.norm(vectors, axis=0)
                parts.append(identity[:, self.coupled[inside]] @ sparse.csc_array(vectors / lengths))
                diagonals.append(values / lengths**2)
                owners.append(np.full(len(values), number))
            transform = sparse.csr_array(sparse.hstack(parts, format="csr"))
        owner = np.concatenate(owners)
        return transform, np.concatenate(diagonals) * self.sizes[owner], owner
