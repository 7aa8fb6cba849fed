"""A model's inputs as training knew them. Every later file or frame is read by this description."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from lridge.data.columns import level_label, plain
from lridge.data.files.cells import ISO_DATE, MISSING, PADDING, TRUTHS, code_values, number_readings
from lridge.data.origin import Code, Dialect, Origin
from lridge.support.errors import DataWarning, LRidgeError, listing, show, warn
from lridge.support.types import Array, Label

Kind = Literal["number", "truth", "text", "factor", "ordered", "date", "datetime", "duration", "other"]
TIME_KINDS = ("date", "datetime", "duration")
MANY_ROWS = 2000  # beyond which it pays to turn text into codes
# The text that pandas.read_csv or read_data makes missing, although it could be a level.
OFTEN_LOST = MISSING | {"None", "N/A", "n/a", "NULL", "null"}


@dataclass(frozen=True)
class ColumnType:
    kind: Kind
    levels: list[Label] | None = None  # of a factor
    unit: str | None = None  # of a datetime or a duration
    zone: str | None = None  # of a datetime


@dataclass(frozen=True)
class Input(ColumnType):
    """One column of the training data. Here text has levels too."""

    missing: frozenset[str] = frozenset()  # the codes for a missing value
    labels: Mapping[Code, str] = field(default_factory=dict)  # the value labels of SPSS or Stata

    @cached_property
    def is_numeric(self) -> bool:
        """Whether its cells are read as numbers, as those of a factor with the levels 1, 2 and 3 are."""
        if not self.levels:
            return self.kind in ("number", "truth")
        return all(type(level) in (int, float) for level in self.levels)

    @cached_property
    def level_texts(self) -> set[str]:
        return set(map(level_label, self.levels or ()))

    def conform(self, column: pd.Series, name: str, origin: Origin) -> pd.Series:
        """A column of new data with each value as training would have held it. No value depends on another."""
        labels, codes = dict(origin.labels.get(name, ())), origin.codes.get(name)
        if self.levels and len(column) > MANY_ROWS and pd.api.types.infer_dtype(column) == "string":
            # Text is slow to compare, so it is coded once here, and every later step works on the codes.
            column = pd.Series(pd.Categorical.from_codes(*pd.factorize(column), validate=False))
        if not (self.missing or self.labels or labels) and self._is_held_alike(column):
            return column
        values = plain(column, name)
        if values.dtype.kind == "f" and (self.is_numeric or self.levels is None):
            coded = np.isin(values, self._missing_numbers + [c for c in labels if labels[c] in self.missing])
            return values.mask(coded) if coded.any() else column
        rows, distinct = pd.factorize(values)
        found = list(distinct)
        meant = [self._meaning(value, name, labels, codes) for value in found]
        if all(new is old for new, old in zip(meant, found, strict=True)):
            return column
        return pd.Series(np.array([*meant, np.nan], dtype=object)[rows], dtype=object)

    def _is_held_alike(self, column: pd.Series) -> bool:
        if self.is_numeric:
            return column.dtype.kind in "fiub"
        if self.levels is None:
            return True
        is_text = isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype)
        return is_text and self.level_texts.issuperset(column.dropna().unique())

    def _meaning(self, value: Any, name: str, labels: Mapping[Code, str], codes: Mapping[str, Code] | None) -> Label:
        """`labels` are those of the new file, and `codes` say which of them the reader has made into levels."""
        if isinstance(value, str) and value in self.level_texts and (codes is not None or value not in labels):
            return value
        code = (codes or {}).get(value, value)
        if isinstance(code, str) and code not in labels and (self.is_numeric or self.labels):
            code = code if code in self.labels else self._code_in(code)
        label = labels.get(code, self.labels.get(code))
        if code in self.missing or code in self._missing_numbers or label in self.missing:
            return np.nan
        if self.is_numeric:
            # With no labels in training, a labelled column may have been recoded, so its codes cannot be trusted.
            return value if value in (codes or ()) and not self.labels else code
        if label is not None or self.labels:
            return self._labelled_level(code, label)
        return self._level_for(value, name)

    def _code_in(self, text: str) -> Code:
        """The number that some text spells, or whose value label it is."""
        numbers = [float(value) for value in _readings(text) if isinstance(value, bool | float)]
        if numbers and not ("," in text or "%" in text or any(isinstance(code, str) for code in self.labels)):
            return numbers[0]
        found = [code for code, label in self.labels.items() if label == text]
        return found[0] if len(found) == 1 else text

    def _labelled_level(self, code: Code, label: str | None) -> str:
        """A file's own label counts for more than its code, since another hospital may number its answers otherwise."""
        text = code if isinstance(code, str) else show(code)
        options = [f"{label or text} ({text})", label or text]
        if code not in self.labels:
            options.append(text)
        return next((level for level in options if level in self.level_texts), label or text)

    def _level_for(self, value: Any, name: str) -> Label:
        """The level that a value stood for before some reader made it a number, a truth value or a date."""
        if isinstance(value, str):  # text keeps its spelling, so that 250.10 is never 250.1
            keys = [value, *(key for key in _readings(value) if not isinstance(key, float))]
        else:
            keys = [_as_written(value) if isinstance(value, float) else _moment(value)]
        levels = next((self._levels_by_reading[key] for key in keys if key in self._levels_by_reading), [value])
        if len(levels) > 1 and not isinstance(value, str):
            raise LRidgeError(
                f"Column {show(name)} holds {show(value)} where the training data had text, and it could stand for "
                f"any of {listing(levels)}. Pass the text file's path, or store the column as text."
            )
        return levels[0] if len(levels) == 1 else value

    @cached_property
    def _levels_by_reading(self) -> dict[object, list[Label]]:
        found = defaultdict(list)
        for level in self.levels or ():
            text = level_label(level).strip(PADDING)
            for key in {text, *_readings(text)}:
                found[key].append(level)
        return found

    @cached_property
    def _missing_numbers(self) -> list[float]:
        return code_values(self.missing)

    def without_codes_in(self, values: pd.Series) -> Self:
        """A code that training holds as a value is not missing: the column was changed after it was read."""
        found = set(values.dropna().unique()) if self.missing else set()
        used = {code for code in self.missing if found.intersection([code, *code_values([code])])}
        return replace(self, missing=self.missing - used)


def _readings(text: str) -> list[object]:
    """What a reader might make of some text."""
    if text.lower() in TRUTHS:
        return [TRUTHS[text.lower()]]
    if ISO_DATE.fullmatch(text):
        return [pd.to_datetime(text, errors="coerce")]
    return list(number_readings(text))


def _moment(value: Any) -> object:
    return pd.Timestamp(value) if isinstance(value, datetime.date) else value


def _as_written(number: float) -> float:
    """250.1 for 250.10000610351562, which is what a 4-byte float makes of it."""
    return float(str(np.float32(number))) if number % 1 > 0 and float(np.float32(number)) == number else number


@dataclass(frozen=True, eq=False)
class Schema:
    """The columns that a model uses. An empty one knows none of them, but still keeps every row of a file."""

    columns: Mapping[str, Input] = field(default_factory=dict)
    numbers: tuple[str, ...] = ()  # kept apart, since there may be tens of thousands, all alike
    ranges: Array = field(default_factory=lambda: np.empty((0, 2)))
    missing: frozenset[str] = frozenset()
    dialect: Dialect = field(default_factory=Dialect)

    def __contains__(self, name: object) -> bool:
        return name in self.columns or name in self._positions

    def __getitem__(self, name: str) -> Input:
        if (held := self.get(name)) is None:
            raise KeyError(name)
        return held

    def __bool__(self) -> bool:
        return bool(self.columns or self.numbers)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.numbers)}

    @cached_property
    def _number(self) -> Input:
        return Input("number", missing=self.missing)

    def get(self, name: str) -> Input | None:
        return self.columns.get(name, self._number if name in self._positions else None)

    def ranges_of(self, names: Iterable[str]) -> Array:
        """A row for each of some columns, which is NaN if it held no numbers."""
        return np.vstack([self.ranges, [np.nan, np.nan]])[[self._positions.get(name, -1) for name in names]]

    def conform(self, frame: pd.DataFrame, names: list[str], origin: Origin) -> pd.DataFrame:
        """A frame whose columns, called `names`, are as training would have held them. The caller's is not changed."""
        kinds = [dtype.kind for dtype in frame.dtypes.tolist()]
        numeric = [k for k, name in enumerate(names) if kinds[k] in "fiub" and name not in self.columns]
        sound = set(numeric)
        if codes := code_values(self.missing):  # one look at the whole block finds the few that need more
            block = frame.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
            sound.difference_update(np.array(numeric)[np.isin(block, codes).any(axis=0)].tolist())
        changed = {}
        for k, name in enumerate(names):
            if name in self and (k not in sound or name in origin.labels):
                column = frame.iloc[:, k]
                if not origin.conformed:
                    self._warn_of_lost_levels(name, column)
                if (new := self[name].conform(column, name, origin)) is not column:
                    changed[k] = new.set_axis(frame.index)
        frame = frame.copy(deep=False)
        if changed:  # all at once, since pandas would split a wide block again for each
            order = np.arange(len(names))
            order[list(changed)] = len(names) + np.arange(len(changed))
            frame = pd.concat([frame, *changed.values()], axis=1).iloc[:, order].set_axis(frame.columns, axis=1)
        labels = {name: pairs for name, pairs in origin.labels.items() if name not in self}
        replace(origin, labels=labels, conformed=True).attach(frame)
        return frame

    def _warn_of_lost_levels(self, name: str, column: pd.Series) -> None:
        lost = sorted(OFTEN_LOST & self[name].level_texts)
        if lost and column.hasnans and not column.isin(lost).any():
            warn(
                f"Column {show(name)} has missing values, and had the level {listing(lost)} in the training data, "
                "which readers such as pandas take for a missing value. If that happened, pass the file's path.",
                DataWarning,
            )


def rounded_ranges(block: Array) -> Array:
    """Each column's least and greatest value, rounded outward so as to disclose no individual's value."""
    low, high = np.fmin.reduce(block, initial=np.nan), np.fmax.reduce(block, initial=np.nan)
    with np.errstate(all="ignore"):
        size = np.where(high > low, high - low, np.where(high == 0, 1, np.abs(high)))
        digits = 1 - np.floor(np.log10(size))
        # Whole powers of ten are exact, so that 0.3 comes out as 0.3.
        up, down = 10 ** np.maximum(digits, 0), 10 ** np.maximum(-digits, 0)
        least, most = np.floor(low * up / down) * down / up, np.ceil(high * up / down) * down / up
        return np.column_stack([np.fmin(least, low), np.fmax(most, high)])
