"""Predictions and design matrices. Row n of a result for new data is row n of those data."""

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.design.encoding import Rows
from lridge.design.new_data import NewSource, read_predictors
from lridge.engine.arrays import dense
from lridge.engine.links import Link
from lridge.model.model import Model
from lridge.support import arguments
from lridge.support.errors import InferenceWarning, LRidgeError, warn
from lridge.support.memory import require_memory
from lridge.support.types import Array, Label


def predict(model: Model, rows: Rows, kind: str) -> pd.Series:
    eta = rows.on_every_row(rows.predictor(model.coef))
    return as_prediction(eta, rows.table_index, kind, model.link, model.encoding.response.labels)


def predict_interval(model: Model, rows: Rows, alpha: float) -> pd.DataFrame:
    if model.why_no_intervals:
        raise LRidgeError(f"{model.why_no_intervals} Use predict(), or take the intervals from the fit itself.")
    model.warn_of_standard_errors()
    eta, margin = rows.predictor(model.coef), model.critical_value(alpha) * np.sqrt(model.variances(rows.matrix))
    ends = {"estimate": eta, "conf_low": eta - margin, "conf_high": eta + margin}
    return pd.DataFrame(
        {name: rows.on_every_row(model.link.probability(values)) for name, values in ends.items()}, rows.table_index
    )


def prediction_table(model: Model, newdata: NewSource, unknown: str = "raise") -> pd.DataFrame:
    """probability, conf_low, conf_high and class, from one reading of the data."""
    rows = read_predictors(model.encoding, newdata, unknown)
    if model.why_no_intervals:
        warn(model.why_no_intervals, InferenceWarning)
        table = predict(model, rows, "response").to_frame().assign(conf_low=np.nan, conf_high=np.nan)
    else:
        table = predict_interval(model, rows, 0.05).rename(columns={"estimate": "probability"})
    return table.assign(**{"class": predict(model, rows, "class").convert_dtypes().array})


def as_prediction(eta: Array, index: pd.Index, kind: str, link: Link, labels: tuple[Label, Label]) -> pd.Series:
    kind = arguments.option("type", kind, ("response", "link", "class"))
    if kind == "link":
        return pd.Series(eta, index, name="linear_predictor", copy=True)
    probability = link.probability(eta)
    if kind == "response":
        return pd.Series(probability, index, name="probability")
    classes = pd.Series(list(labels)).take((probability > 0.5).astype(int)).set_axis(index).rename("class")
    return classes.mask(np.isnan(eta))


def design_matrix(design: Design, rows: Rows, *, scaled: bool) -> pd.DataFrame:
    size, scaling = (len(rows.table_index), len(design.labels)), design.scaling
    require_memory(48.0 * size[0] * size[1], f"A table of {size[0]:,} rows by {size[1]:,} columns", "Pass fewer rows.")
    stored = dense(rows.matrix)
    if not scaled:
        return pd.DataFrame(rows.on_every_row(_in_units(stored, design)), rows.table_index, design.labels)
    uncentred = (scaling.mean - scaling.center) / scaling.scale * scaling.intercept  # a sparse column is stored so
    uncentred[: design.slopes.start] = 0
    return pd.DataFrame(rows.on_every_row(stored - uncentred), rows.table_index, design.labels)


def _in_units(stored: Array, design: Design) -> Array:
    """Undo the standardising and its round-off, so that an indicator is exactly 0 or 1."""
    scaling = design.scaling
    values = scaling.restore(stored)
    with np.errstate(all="ignore"):
        unit = 10 ** (12 - np.floor(np.log10(np.maximum(np.abs(values), np.abs(scaling.center)))))
        rounded = np.rint(values * unit) / unit + 0.0
        return np.where((rounded - scaling.center) * (1 / scaling.scale) == stored, rounded, values)
