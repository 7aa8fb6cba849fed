"""A column as the array that expressions compute on, in the type that it had in training.

A table of new data already holds the values that training would have held (`lridge.data.schema`). Only the cast is
left, so that text compares as an ordered level or a date, and a time is in the training time zone.
"""

import numpy as np
import pandas as pd

from lridge.data.schema import TIME_KINDS, ColumnType
from lridge.data.table import Table, as_numbers
from lridge.formula.vectors import Value, codes_among, is_text, positions, texts, times
from lridge.support.errors import LRidgeError, show
from lridge.support.types import Array, Label


def read_column(table: Table, name: str, rows: Array, held: ColumnType | None = None) -> Value:
    """Some rows of a column, as the type `held` or else its own. Truth values are the numbers 0 and 1."""
    held, column = held or table.type_of(name), table.column(name)
    if column.dtype.kind == "f" and held.kind in ("number", "truth"):
        return column.to_numpy()[rows]
    column = column.iloc[rows]
    if held.kind == "truth" and (codes := positions(column.array, [False, True])).min(initial=0) > -2:
        return np.where(codes < 0, np.nan, codes)
    if held.kind in ("number", "truth"):
        return as_numbers(column, f"Column {show(name)}")
    if (levels := held.levels) is not None:
        if held.kind == "factor":  # a new level can still be told from the others, though it has no place in an order
            levels = [*levels, *pd.unique(texts(column.array[positions(column.array, levels) == -2]))]
        return pd.Categorical.from_codes(codes_among(column.array, levels), pd.Index(levels), held.kind == "ordered")
    if held.kind == "text" and not is_text(column.to_numpy()):
        return texts(column.map({0: False, 1: True}) if table.holds_truth_values(name) else column)
    if held.kind not in TIME_KINDS:
        return column.to_numpy()
    try:
        return _as_times(column, held)
    except (TypeError, ValueError, AttributeError):
        raise LRidgeError(
            f"Column {show(name)} held {held.kind}s in the training data, but in the {table.role} it holds values "
            f"such as {show(column.dropna().iloc[0])}. Convert it, or write dates as 2024-12-31."
        ) from None


def _as_times(column: pd.Series, held: ColumnType) -> Value:
    if column.dtype.kind == "f" and column.notna().any():
        raise TypeError
    values = column.array if column.dtype.kind in "mM" else column.to_numpy(dtype=object)
    if held.kind == "duration":
        return pd.TimedeltaIndex(values).as_unit(held.unit).array
    moments = times(values)
    if held.kind == "date":
        return moments.date
    if (moments.tz and str(moments.tz)) != held.zone:
        moments = moments.tz_convert(held.zone) if moments.tz and held.zone else moments.tz_localize(held.zone)
    return moments.as_unit(held.unit)


def with_fill(values: Value, fill: Label) -> Value:
    """A copy of a typed column, with `fill` for its missing values."""
    missing, values = pd.isna(values), values.copy()
    if isinstance(values, pd.Categorical):
        fill = values.categories[positions(fill, list(values.categories))[0]]
    values[missing] = fill
    return values
