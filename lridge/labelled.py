"""Reading a symmetric matrix that the user has labelled."""

import numpy as np
import pandas as pd

from lridge.engine.arrays import Array
from lridge.errors import LRidgeError, show


def symmetric_matrix(frame: pd.DataFrame, what: str) -> Array:
    """The numbers of a square frame, with its columns put in the order of its rows."""
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    if not rows or len(set(rows)) < len(rows) or len(columns) != len(rows) or set(rows) != set(columns):
        raise LRidgeError(
            f"{what} must be square, with the same labels, each once, on its rows and its columns. "
            f"It is {len(rows)} by {len(columns)}: check its index and columns."
        )
    position = {label: at for at, label in enumerate(columns)}
    try:
        matrix = frame.to_numpy(dtype=float)[:, [position[label] for label in rows]]
    except (TypeError, ValueError):
        matrix = np.full(frame.shape, np.nan)
    if not np.isfinite(matrix).all():
        raise LRidgeError(f"{what} must hold a finite number in every cell. Fill the gaps with 0.")
    gap = np.abs(matrix - matrix.T)
    if gap.max() > 1e-10 * np.abs(matrix).max():
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        raise LRidgeError(
            f"{what} is not symmetric: it has {show(matrix[i, j])} for {show(rows[i])} with {show(rows[j])}, but "
            f"{show(matrix[j, i])} the other way round. Make the two agree."
        )
    return (matrix + matrix.T) / 2
