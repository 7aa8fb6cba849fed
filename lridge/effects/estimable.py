"""What maximum likelihood can estimate where columns are aliased: only what lies in the span of the design's rows."""

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Matrix, dense, gram
from lridge.engine.existence import ALIASED_BELOW, is_well_conditioned
from lridge.support.errors import InferenceWarning, warn
from lridge.support.types import Array

CANNOT_TELL = "terms are aliased or a combination of levels has no data. Simplify the model, or use a lambda above 0."


def row_basis(matrix: Matrix) -> Array | None:
    """An orthonormal basis of the rows, or None if they span every direction."""
    rows, width = matrix.shape
    if width <= rows:
        products = gram(matrix, np.ones(rows))
        if is_well_conditioned(products, rows):
            return None
        if sparse.issparse(matrix):
            values, vectors = np.linalg.eigh(products)
            return vectors[:, values > 1e-11 * values[-1]].T
    _, sizes, directions = np.linalg.svd(np.linalg.qr(dense(matrix), mode="r"), full_matrices=False)
    kept = sizes > ALIASED_BELOW * sizes[0]
    return None if kept.sum() == width else directions[kept]


def warn_of_inestimable(is_estimable: Array) -> list[str]:
    """Say why some results are NaN, if any are, and return that as a table's note."""
    if is_estimable.all():
        return []
    note = f"{(~is_estimable).sum():,} of {len(is_estimable):,} results cannot be estimated, because {CANNOT_TELL}"
    warn(note, InferenceWarning)
    return [note]
