"""A record's predictions, for its own rows or new ones."""

import numpy as np
import pandas as pd

from lridge.data.table import Table
from lridge.design.encoding import UNKNOWN_RULES, Rows
from lridge.engine.links import Link
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.types import Array, Data, Label


def predict(estimate: Estimate, newdata: Data | None, kind: str, unknown: str = "raise") -> pd.Series:
    unknown = arguments.option("unknown", unknown, UNKNOWN_RULES)
    encoding = estimate.design.encoding
    if newdata is None:
        eta, index = estimate.eta, estimate.design.rows.index
    else:
        rows = encoding.replay(Table(newdata, "new data"), unknown)
        eta, index = on_every_row(rows.predictor(estimate.coef), rows), rows.table_index
    return as_prediction(eta, index, kind, estimate.link, encoding.response.labels)


def predict_interval(estimate: Estimate, newdata: Data | None, alpha: float, unknown: str = "raise") -> pd.DataFrame:
    unknown = arguments.option("unknown", unknown, UNKNOWN_RULES)
    design = estimate.design
    rows = design.rows if newdata is None else design.encoding.replay(Table(newdata, "new data"), unknown)
    eta = rows.predictor(estimate.coef)
    margin = estimate.critical_value(alpha) * np.sqrt(estimate.variances(rows.matrix))
    if newdata is None:
        return as_interval(eta, margin, rows.index, estimate.link)
    return as_interval(on_every_row(eta, rows), on_every_row(margin, rows), rows.table_index, estimate.link)


def as_interval(eta: Array, margin: Array, index: pd.Index, link: Link) -> pd.DataFrame:
    ends = {"estimate": eta, "conf_low": eta - margin, "conf_high": eta + margin}
    return pd.DataFrame({name: link.probability(values) for name, values in ends.items()}, index)


def on_every_row(values: Array, rows: Rows) -> Array:
    """Values for some rows of a table, spread over all its rows with NaN in the gaps."""
    spread = np.full(len(rows.table_index), np.nan)
    spread[rows.positions] = values
    return spread


def as_prediction(eta: Array, index: pd.Index, kind: str, link: Link, labels: tuple[Label, Label]) -> pd.Series:
    kind = arguments.option("type", kind, ("response", "link", "class"))
    if kind == "link":
        return pd.Series(eta, index, name="linear_predictor", copy=True)
    probability = link.probability(eta)
    if kind == "response":
        return pd.Series(probability, index, name="probability")
    classes = pd.Series(list(labels)).take((probability > 0.5).astype(int)).set_axis(index).rename("class")
    return classes.mask(np.isnan(eta))
