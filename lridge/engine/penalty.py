"""A quadratic penalty on the standardised coefficients, and the rotation that makes it diagonal."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Matrix
from lridge.support.types import Array


@dataclass(frozen=True)
class Penalty:
    """``c' P c`` with ``c = coef / units``; P is `diagonal`, except that `block` rules the `coupled` columns."""

    diagonal: Array
    units: Array
    coupled: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    block: Array = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def is_standardised(self) -> bool:
        return bool((self.units == 1).all())

    def groups(self) -> list[Array]:
        """The sets of columns that the block ties together, each in the block's order."""
        from scipy.sparse.csgraph import connected_components  # slow to import

        count, group = connected_components(self.block != 0) if len(self.block) else (0, None)
        return [self.coupled[group == number] for number in range(count)]

    def diagonalise(self, empty: Array) -> tuple[Matrix | None, Array]:
        """Return a sparse T, or None for the identity, and d, so that the penalty of ``T u`` is ``sum(d u^2)``.

        `empty` columns are left out, which fixes their coefficients at 0, unless the block ties them to others.
        """
        alone = ~empty
        alone[self.coupled] = False
        diagonal = self.diagonal[alone] / self.units[alone] ** 2
        if alone.all():
            return None, diagonal
        identity = sparse.eye_array(len(alone), format="csc")
        values, vectors = np.linalg.eigh(self.block)
        values[values <= 1e-15 * len(values) * values.max(initial=0)] = 0
        vectors *= self.units[self.coupled, None]
        lengths = np.linalg.norm(vectors, axis=0)
        rotated = identity[:, self.coupled] @ sparse.csc_array(vectors / lengths)
        transform = sparse.hstack([identity[:, np.flatnonzero(alone)], rotated], format="csr")
        return sparse.csr_array(transform), np.concatenate([diagonal, values / lengths**2])
