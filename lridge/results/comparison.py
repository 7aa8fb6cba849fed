"""`compare`: fits side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lridge.results.base import Fit, estimate_of
from lridge.support.errors import InferenceWarning, LRidgeError, listing, show, warn

DEVIANCE = "Deviance"


def compare(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Estimates, standard errors and deviance of several fits, side by side.

    Parameters
    ----------
    fits : dict
        Labels to fits, in any mix. For `shrink_cells`, which has no coefficients of its own, pass its ``model``.

    Returns
    -------
    DataFrame
        A row for each coefficient, NaN where a fit lacks it, and a last row ``Deviance``. The columns are
        ``(label, "estimate")`` and ``(label, "std_error")``.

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
        if not isinstance(fit, Fit):
            raise LRidgeError(
                f"{show(label)} is a {type(fit).__name__}, which has no coefficients. Pass a fit, or for "
                "shrink_cells its model."
            )
    first, *_ = fits.values()
    if unlike := [label for label, fit in fits.items() if not _same_outcomes(first, fit)]:
        warn(
            f"{listing(unlike)} used other rows or another event than the first fit, "
            "so the deviances are not comparable.",
            InferenceWarning,
        )
    terms = list(dict.fromkeys(term for fit in fits.values() for term in fit.params.index))
    columns = {}
    for label, fit in fits.items():
        columns[label, "estimate"] = [*fit.params.reindex(terms), fit.deviance]
        columns[label, "std_error"] = [*fit.bse.reindex(terms), np.nan]
    return pd.DataFrame(columns, [*terms, f"({DEVIANCE})" if DEVIANCE in terms else DEVIANCE])


def _same_outcomes(one: Fit, other: Fit) -> bool:
    a, b = estimate_of(one).design.outcome, estimate_of(other).design.outcome
    return np.array_equal(np.sort(a.events), np.sort(b.events)) and np.array_equal(
        np.sort(a.failures), np.sort(b.failures)
    )
