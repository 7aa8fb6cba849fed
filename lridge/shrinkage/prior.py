"""The prior: its correlation matrix R, and its variance tau2."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lridge.data.columns import level_label
from lridge.support import arguments
from lridge.support.arguments import symmetric_matrix
from lridge.support.errors import InferenceWarning, LRidgeError, listing, show, suggestion, warn
from lridge.support.memory import require_memory
from lridge.support.types import Array, Label


def block_correlation(groups: Mapping[Any, Iterable[Hashable]], rho: float) -> pd.DataFrame:
    """Make a correlation matrix with `rho` between levels of one group, and 0 between groups.

    Parameters
    ----------
    groups : dict
        Each group's name to its levels. For `shrink_cells` a level is a cell: a tuple of its variables' values.
    rho : float
        From -1 to 1.

    Returns
    -------
    pandas.DataFrame
        Labelled by level in both directions.

    See Also
    --------
    shrink_levels, shrink_cells : Take it as their `correlation`.

    Examples
    --------
    >>> block_correlation({"medical": ["doctor", "nurse"], "other": ["clerk"]}, 0.5)
            doctor  nurse  clerk
    doctor     1.0    0.5    0.0
    nurse      0.5    1.0    0.0
    clerk      0.0    0.0    1.0
    """
    rho = arguments.number("rho", rho, -1, 1)
    if not (isinstance(groups, Mapping) and groups) or any(
        isinstance(levels, str) or not isinstance(levels, Iterable) for levels in groups.values()
    ):
        raise LRidgeError("groups must be a dict of lists of levels, such as {'medical': ['doctor', 'nurse']}.")
    members = [(number, level) for number, levels in enumerate(groups.values()) for level in levels]
    index = pd.Index([tuple(level) if isinstance(level, list) else level for _, level in members])
    if index.has_duplicates:
        raise LRidgeError(
            f"groups lists {listing(index[index.duplicated()])} more than once. Put each level in one group."
        )
    group = np.array([number for number, _ in members])
    matrix = np.where(group[:, None] == group, rho, 0.0)
    np.fill_diagonal(matrix, 1)
    return pd.DataFrame(matrix, index, index)


def read_correlation(correlation: Any, levels: Sequence[Label]) -> Array | None:
    """R in the order of `levels`, or None for the identity. A level that it does not name is independent."""
    if correlation is None:
        return None
    require_memory(48.0 * len(levels) ** 2, f"A correlation matrix for {len(levels):,} categories", "Leave it out.")
    if not isinstance(correlation, pd.DataFrame):
        is_array = isinstance(correlation, np.ndarray | list)
        if not is_array or np.array(correlation, dtype=object).shape != (len(levels), len(levels)):
            raise LRidgeError(
                "correlation must be a DataFrame labelled by level, such as block_correlation() returns, "
                f"or a {len(levels)} by {len(levels)} array in the order of the table."
            )
        correlation = pd.DataFrame(correlation, pd.Index(levels), pd.Index(levels))
    given = symmetric_matrix(correlation, "The correlation matrix")
    if np.abs(np.diag(given) - 1).max() > 1e-8 or np.abs(given).max() > 1 + 1e-8:
        raise LRidgeError("The correlation matrix must have 1 on its diagonal and nothing beyond -1 or 1. Rescale it.")
    positions = {_key(level): at for at, level in enumerate(levels)}
    for label in correlation.index:
        if _key(label) not in positions:
            raise LRidgeError(
                f"The correlation matrix names {show(label)}, which the data do not have. {suggestion(label, levels)}"
            )
    named = [positions[_key(label)] for label in correlation.index]
    matrix = np.eye(len(levels))
    matrix[np.ix_(named, named)] = given
    return _repaired(matrix)


def _key(level: Label) -> tuple[str, ...]:
    return tuple(map(level_label, level if isinstance(level, tuple) else [level]))


def _repaired(matrix: Array) -> Array:
    """With any negative eigenvalues set to 0, as an expert's correlations can be inconsistent (section 5.1)."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= -1e-10:
        return matrix
    warn(
        f"The correlation matrix is not positive semi-definite (its least eigenvalue is {values[0]:.3g}), "
        "so its negative eigenvalues were set to 0.",
        InferenceWarning,
    )
    return (vectors * np.maximum(values, 0)) @ vectors.T


def read_tau2(tau2: str | float) -> str | float:
    if isinstance(tau2, str):
        return arguments.option("tau2, if not a number,", tau2, ("moment", "deviance"))
    return arguments.number("tau2", tau2)


def tau2_text(tau2: float, rule: str | float) -> str:
    source = {"moment": "by the method of moments", "deviance": "from the deviance"}.get(str(rule), "given")
    return f"{tau2:.5g}, {source}"


def half_count_logits(events: Array, trials: Array) -> Array:
    return np.log((events + 0.5) / (trials - events + 0.5))
