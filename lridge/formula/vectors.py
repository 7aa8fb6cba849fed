"""The values that pass between the nodes of a tree.

One value for each row is an array of floats, of truth values or of text; a pandas array of dates, of durations, or of
truth values with some missing; a Categorical; or `Labels`. A basis is a matrix. Anything else is one value, or a list.
"""

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lridge.data.columns import level_label, plain
from lridge.data.schema import TIME_KINDS, ColumnType
from lridge.data.table import Table, as_numbers
from lridge.support.errors import FormulaWarning, LRidgeError, listing, show, warn
from lridge.support.types import Array, Label

Value: TypeAlias = Any
Learnt: TypeAlias = dict[str, Any]

TIMES = ("datetime64", "datetime", "date", "timedelta64", "timedelta")
DATE_ADVICE = 'make dates of it by giving its format, as in as.Date(x, "%d/%m/%Y")'

current_term: ContextVar[str | None] = ContextVar("current_term", default=None)  # None when warnings are off


@dataclass(frozen=True)
class Labels:
    """Values that the formula has declared to be a factor, and how it wants them coded."""

    values: pd.Categorical
    reference: Label = None
    contrasts: pd.DataFrame | None = None  # a row for each level


class UnknownValue(LRidgeError):
    """Some rows hold a level, or lie in a range, for which the model has no coefficient."""

    def __init__(self, message: str, where: Array) -> None:
        super().__init__(message)
        self.where = where  # true for those rows

    def __reduce__(self) -> tuple[Any, ...]:
        return LRidgeError, self.args  # as it comes back from another process


class Misuse(ValueError):
    """A complaint about a call that gives its own remedy, so that none is added."""


def warn_in_term(message: str) -> None:
    """Warn about the term that is being computed."""
    if (label := current_term.get()) is not None:
        warn(f"In {label}, {message}", FormulaWarning)


def vector(value: Value) -> Value:
    """Anything with several values as one of the arrays above."""
    if isinstance(value, Labels):
        return value.values
    if isinstance(value, pd.DataFrame):
        return value.to_numpy()
    if isinstance(value, np.ndarray) and (value.dtype.kind in "fb" or value.ndim != 1 or is_text(value)):
        return value
    if not pd.api.types.is_list_like(value) or isinstance(value, dict):
        return value
    if isinstance(value, list | tuple) and value and np.ndim(value[0]):
        return np.array([numbers(part) for part in value])
    series = pd.Series(value if hasattr(value, "dtype") else list(value))
    if series.dtype.kind == "b":
        return logical(series.to_numpy(dtype=float, na_value=np.nan))
    series = plain(series, "a value in the formula")
    return series.to_numpy() if series.dtype in (float, object) else series.array


def unwrapped(value: Value) -> Value:
    """formulaic's transforms wrap what they return, and give several columns as a dict."""
    value = getattr(value, "__wrapped__", value)
    return np.column_stack(list(value.values())) if isinstance(value, dict) else value


def is_text(values: Array) -> bool:
    return values.dtype == object and pd.api.types.infer_dtype(values) == "string"


def kind_of(value: Value) -> str:
    """``truth``, ``number``, ``factor``, ``text``, ``time`` or ``other``, for one value or a `vector`."""
    if isinstance(value, pd.Categorical):
        return "factor"
    code = getattr(getattr(value, "dtype", None), "kind", "O")
    if code == "b" or isinstance(value, bool):
        return "truth"
    if code in "fiu" or isinstance(value, int | float):
        return "number"
    if code in "mM":
        return "time"
    found = pd.api.types.infer_dtype(np.ravel(value) if isinstance(value, np.ndarray) else [value])
    return "text" if found in ("string", "empty") and value is not None else "time" if found in TIMES else "other"


def numbers(value: Value) -> Array:
    """Floats, where truth values count as 0 and 1 and a missing value is NaN."""
    value = vector(value)
    if isinstance(value, pd.arrays.BooleanArray):
        return value.to_numpy(dtype=float, na_value=np.nan)
    kind = kind_of(value.categories.to_numpy() if isinstance(value, pd.Categorical) else value)
    if kind in ("text", "time") and not np.all(pd.isna(value)):
        raise TypeError(f"it needs numbers, not {'dates or times' if kind == 'time' else 'text'}")
    if value is None:
        raise TypeError("it needs numbers, not None")
    return np.asarray(value, dtype=float)


def single(value: Value, what: str) -> float:
    if (found := numbers(value)).size != 1:
        raise ValueError(f"{what} must be one number")
    return float(found.item())


def whole(value: Value, what: str, least: int, most: int = 1000) -> int:
    number = single(value, what)
    if not (least <= number <= most and number.is_integer()):
        raise ValueError(f"{what} must be a whole number from {least} to {most}")
    return int(number)


def flag(value: Value, what: str) -> bool:
    if np.ndim(value) or value not in (0, 1):
        raise ValueError(f"{what} must be TRUE or FALSE")
    return bool(value)


def truths(value: Value) -> Array:
    """1 for true, 0 for false and NaN for not known."""
    return np.abs(np.sign(numbers(value)))


def logical(values: Array, unknown: Array | bool = False) -> Value:
    """The inverse of `truths`."""
    values = np.where(unknown, np.nan, values)
    missing = np.isnan(values)
    if not missing.any():
        return values.astype(bool)
    return pd.arrays.BooleanArray(values == 1, missing) if values.ndim == 1 else values


def times(value: Value, layout: str = "ISO8601") -> Value:
    """Dates or durations, however they are held, in pandas' own types."""
    if not np.ndim(value):
        return times(np.array([value], dtype=object), layout)[0]
    if pd.api.types.infer_dtype(value).startswith("timedelta") or value.dtype.kind == "m":
        return pd.TimedeltaIndex(value).array
    if value.dtype.kind == "M":
        return pd.DatetimeIndex(value).array
    if kind_of(vector(value)) in ("number", "truth") and not pd.isna(value).all():
        raise Misuse("a number is no date or duration; as.numeric() turns those into days")
    found = pd.to_datetime(value, format=layout, errors="coerce").array
    if unread := [text for text in value[pd.isna(found) & ~pd.isna(value)] if text not in ("", "NaT")]:
        expected = "2024-12-31" if layout == "ISO8601" else layout
        raise Misuse(f"{show(unread[0])} is no date of the form {expected}; {DATE_ADVICE}")
    return found


def texts(value: Value) -> Value:
    """Each value as the text of its level, with missing values kept."""
    value = vector(value)
    if not np.ndim(value):
        return np.nan if pd.isna(value) else level_label(value)
    codes, found = pd.factorize(value)
    return np.array([*map(level_label, found), np.nan], dtype=object)[codes]


def as_list(value: Value) -> list[Any]:
    """A setting such as knots or levels, given as one value or several."""
    value = value.values if isinstance(value, Labels) else value
    items: Iterable[Any] = value if pd.api.types.is_list_like(value) else [value]
    return [item.item() if isinstance(item, np.generic) and item.dtype.kind not in "mM" else item for item in items]


def positions(value: Value, levels: Sequence[Label]) -> Array:
    """Where each value stands among `levels`: -1 for a missing value, and -2 for a value that is not there."""
    known = {level_label(level): k for k, level in enumerate(levels)}
    for truth, spellings in (("True", ("1", "TRUE")), ("False", ("0", "FALSE"))):
        if matches := [known[label] for label in (truth, *spellings) if label in known]:
            known = dict.fromkeys((truth, *spellings), matches[0]) | known
    if type(value) is pd.arrays.NumpyExtensionArray:  # which pandas 2 will not factorize without a warning
        value = np.asarray(value)
    codes, found = pd.factorize(value if np.ndim(value) else np.array([value]))
    return np.array([*(known.get(level_label(level), -2) for level in found), -1])[codes]


def codes_among(value: Value, levels: Sequence[Label]) -> Array:
    """As `positions`, but every value must be there."""
    codes = positions(value, levels)
    if (where := codes == -2).any():
        raise UnknownValue(
            f"has the level {listing(dict.fromkeys(as_list(np.atleast_1d(np.asarray(value))[where])))} in the "
            f"{{role}}, which the training data never had. Its levels were {listing(map(level_label, levels))}.",
            where,
        )
    return codes


def read_column(table: Table, name: str, rows: Array, held: ColumnType | None = None) -> Value:
    """Some rows of a column, as the type `held` or else its own. Truth values are the numbers 0 and 1.

    New data already hold the values that training would have held (`lridge.data.schema`). Only the cast is left, so
    that text compares as an ordered level or a date, and a time is in the training time zone.
    """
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
