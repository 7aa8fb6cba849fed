"""`compare`: fits side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.results.base import Fit
from lridge.results.model import ModelResult
from lridge.support.errors import InferenceWarning, LRidgeError, listing, show, warn

DEVIANCE = "Deviance"


def compare(fits: Mapping[str, ModelResult]) -> pd.DataFrame:
    """Set the estimates, standard errors and deviance of several fits side by side.

    It warns if the fits used different rows or outcomes, since their deviances then cannot be compared.

    Parameters
    ----------
    fits : dict
        Labels to fits or loaded models, in any mix. For `shrink_cells`, pass its ``model``.

    Returns
    -------
    pandas.DataFrame
        A row for each coefficient, NaN where a fit lacks it, and a last row ``Deviance``, which is NaN for a loaded
        model. The columns are ``(label, "estimate")`` and ``(label, "std_error")``.

    See Also
    --------
    RidgeResult.validate : With ``against``, says which of two fits predicts better.

    Examples
    --------
    >>> from lridge import datasets, stein
    >>> fits = {c: stein("present ~ altitude", datasets.frogs(), c=c) for c in (1.0, 0.8)}
    >>> compare(fits).index.tolist()
    ['Intercept', 'altitude', 'Deviance']
    """
    if not isinstance(fits, Mapping) or not fits:
        raise LRidgeError("compare needs a dict of labels to fits, such as {'ridge': fit, 'Stein': other}.")
    for label, fit in fits.items():
        if not isinstance(fit, ModelResult):
            raise LRidgeError(
                f"{show(label)} is a {type(fit).__name__}, which has no coefficients. Pass a fit, or for "
                "shrink_cells its model."
            )
    designs = [(label, fit._estimate.design) for label, fit in fits.items() if isinstance(fit, Fit)]
    if unlike := [label for label, design in designs[1:] if not _are_alike(designs[0][1], design)]:
        warn(
            f"{listing(unlike)} used other rows or another event than {show(designs[0][0])}, "
            "so the deviances are not comparable.",
            InferenceWarning,
        )
    terms = list(dict.fromkeys(term for fit in fits.values() for term in fit.params.index))
    columns = {}
    for label, fit in fits.items():
        columns[label, "estimate"] = [*fit.params.reindex(terms), fit.deviance if isinstance(fit, Fit) else np.nan]
        columns[label, "std_error"] = [*fit.bse.reindex(terms), np.nan]
    return pd.DataFrame(columns, [*terms, f"({DEVIANCE})" if DEVIANCE in terms else DEVIANCE])


def _have_same_rows(one: Design, other: Design) -> bool:
    """Rows are known by their labels, in any order; or by their order, if either table was numbered afresh."""
    labels, other_labels = one.rows.index, other.rows.index
    if len(labels) != len(other_labels):
        return False
    is_renumbered = any(design.rows.table_index.equals(pd.RangeIndex(len(labels))) for design in (one, other))
    if labels.is_unique and other_labels.is_unique and labels.isin(other_labels).all():
        order = other_labels.get_indexer(labels)
    elif labels.equals(other_labels) or is_renumbered:
        order = np.arange(len(labels))
    else:
        return False
    first, second = one.outcome, other.outcome.take(order)
    return np.array_equal(first.events, second.events) and np.array_equal(first.failures, second.failures)


def _are_alike(one: Design, other: Design) -> bool:
    """Labels cannot follow rows that were shuffled and renumbered, but the totals of the columns stay as they were."""
    if _have_same_rows(one, other):
        return True
    indexes = one.rows.table_index, other.rows.table_index
    is_renumbered = any(index.equals(pd.RangeIndex(len(index))) for index in indexes)
    # Totals can agree by chance, as when each fit drops one row, so the same columns must have cost the same rows.
    costs = [{each.column: each.dropped for each in d.missing_values if each.dropped} for d in (one, other)]
    if not is_renumbered or costs[0] != costs[1] or len(one.rows.positions) != len(other.rows.positions):
        return False
    first, second = _totals(one).align(_totals(other), "inner", axis=0)
    return len(first) > 1 and np.allclose(first, second, rtol=1e-10)


def _totals(design: Design) -> pd.DataFrame:
    """Of each column in the data's units, over the events and over the non-events. The intercept's count them."""
    counts, scaling = np.array([design.outcome.events, design.outcome.failures]), design.scaling
    totals = counts @ design.rows.matrix * scaling.scale + counts.sum(axis=1, keepdims=True) * scaling.center
    return pd.DataFrame(totals.T, design.labels)
