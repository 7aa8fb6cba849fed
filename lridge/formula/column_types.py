"""A column's training type, which new data take before any expression sees them."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from lridge.data.table import Table, as_numbers
from lridge.formula.vectors import Value, as_list, codes_among, is_text, kind_of, positions, texts, times
from lridge.support.errors import LRidgeError, show
from lridge.support.types import Array, Label

Kind = Literal["number", "truth", "text", "factor", "ordered", "date", "datetime", "duration", "other"]
TIME_KINDS = ("date", "datetime", "duration")


@dataclass(frozen=True)
class ColumnType:
    kind: Kind
    levels: list[Label] | None = None  # of a factor
    unit: str | None = None  # of a datetime or a duration
    zone: str | None = None  # of a datetime

    @classmethod
    def of(cls, table: Table, name: str) -> Self:
        values = table.column(name)
        if values.dtype.kind == "f":
            return cls("truth" if table.holds_truth_values(name) else "number")
        if isinstance(values.dtype, pd.CategoricalDtype):
            return cls("ordered" if values.cat.ordered else "factor", as_list(values.cat.categories))
        found = pd.api.types.infer_dtype(values)
        if found in ("date", "string", "mixed-integer"):
            return cls("date" if found == "date" else "text")
        if kind_of(values.array if values.dtype.kind in "mM" else values.to_numpy()) != "time":
            return cls("other")
        try:
            moments = times(values.array)
        except (TypeError, ValueError):  # several time zones, say
            return cls("other")
        if moments.dtype.kind == "m":
            return cls("duration", unit=moments.unit)
        return cls("datetime", unit=moments.unit, zone=moments.tz and str(moments.tz))

    def read(self, table: Table, name: str, rows: Array) -> Value:
        """Some rows of a column as this type. Truth values are the numbers 0 and 1."""
        column = table.column(name)
        if column.dtype.kind == "f" and self.kind in ("number", "truth"):
            return column.to_numpy()[rows]
        column = column.iloc[rows]
        if self.kind == "truth" and (codes := positions(column.array, [False, True])).min(initial=0) > -2:
            return np.where(codes < 0, np.nan, codes)
        if self.kind in ("number", "truth"):
            return as_numbers(column, f"Column {show(name)}")
        if self.levels is not None:
            return self._factor(column.array, self.levels)
        if self.kind == "other" or (self.kind == "text" and is_text(column.to_numpy())):
            return column.to_numpy()
        if self.kind == "text":
            return texts(column.map({0: False, 1: True}) if table.holds_truth_values(name) else column)
        try:
            return self._times(column)
        except (TypeError, ValueError, AttributeError):
            raise LRidgeError(
                f"Column {show(name)} held {self.kind}s in the training data, but in the {table.role} it holds values "
                f"such as {show(column.dropna().iloc[0])}. Convert it, or write dates as 2024-12-31."
            ) from None

    def _factor(self, values: Value, levels: list[Label]) -> pd.Categorical:
        if self.kind == "factor":  # a new level can still be told from the others, though it has no place in an order
            levels = [*levels, *pd.unique(texts(values[positions(values, levels) == -2]))]
        return pd.Categorical.from_codes(codes_among(values, levels), pd.Index(levels), self.kind == "ordered")

    def _times(self, column: pd.Series) -> Value:
        if column.dtype.kind == "f" and column.notna().any():
            raise TypeError
        values = column.array if column.dtype.kind in "mM" else column.to_numpy(dtype=object)
        if self.kind == "duration":
            return pd.TimedeltaIndex(values).as_unit(self.unit).array
        moments = times(values)
        if self.kind == "date":
            return moments.date
        if (moments.tz and str(moments.tz)) != self.zone:
            moments = moments.tz_convert(self.zone) if moments.tz and self.zone else moments.tz_localize(self.zone)
        return moments.as_unit(self.unit)


def with_fill(values: Value, fill: Label) -> Value:
    """A copy of a typed column, with `fill` in its gaps."""
    gaps, values = pd.isna(values), values.copy()
    if isinstance(values, pd.Categorical):
        fill = values.categories[positions(fill, list(values.categories))[0]]
    values[gaps] = fill
    return values
