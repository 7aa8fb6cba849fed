"""Linear predictors into the Series that every ``predict`` returns."""

from typing import Any

import numpy as np
import pandas as pd

from lridge import arguments
from lridge.design.encoding import Rows
from lridge.engine.arrays import Array
from lridge.engine.links import Link


def on_every_row(values: Array, rows: Rows) -> Array:
    """Values for some rows of a table, spread over all its rows with NaN in the gaps."""
    spread = np.full(len(rows.table_index), np.nan)
    spread[rows.positions] = values
    return spread


def as_prediction(eta: Array, index: pd.Index, kind: str, link: Link, labels: tuple[Any, Any]) -> pd.Series:
    kind = arguments.option("type", kind, ("response", "link", "class"))
    if kind == "link":
        return pd.Series(eta, index, name="linear_predictor", copy=True)
    probability = link.probability(eta)
    if kind == "response":
        return pd.Series(probability, index, name="probability")
    classes = pd.Series(list(labels)).take((probability > 0.5).astype(int)).set_axis(index).rename("class")
    return classes.mask(np.isnan(eta))
