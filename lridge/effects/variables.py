"""One variable of a fit, as a number, a time or a category: its typical values, and those that a user may ask for.

Inside this package every value is a float: a number itself, a date in days, or a level's position.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lridge.data.columns import categorise, level_label
from lridge.data.spellings import composed
from lridge.design.variables import Factor
from lridge.display.numbers import value_text
from lridge.support.arguments import is_number
from lridge.support.errors import ExtrapolationWarning, LRidgeError, listing, show, suggestion, warn
from lridge.support.types import Array, Label

FEW_VALUES = 10  # a number with no more values than this is tabulated at each of them
MANY_LEVELS = 15  # a plot sorts more than this, unless they have an order of their own
AVERAGE, AVERAGE_LABEL = -np.inf, "(average)"  # a shrunk factor's average level, at which all its indicators are 0
DAY = pd.Timedelta(days=1)


class Predictor(ABC):
    """One variable, summarised over the individuals."""

    typical: float  # the median, the commonest level, or a shrunk factor's average level
    tabulated: Array  # every level, or the quartiles of a number with many values
    compared: Array  # the reference level and then the others, or the lower and the upper quartile
    is_discrete: bool  # whether it has so few values that each can be matched exactly
    is_group: bool  # whether its values name groups: a factor, or a number with two values
    is_shrunk = False

    def __init__(self, name: str, values: Array, individuals: Array) -> None:
        known = ~np.isnan(values)
        if not known.any():
            raise LRidgeError(f"{show(name)} is missing in every row used, so it has no value to hold. Leave it out.")
        if (individuals == individuals[0]).all():  # much quicker, as it needs no argsort
            distinct, counts = np.unique(values[known], return_counts=True)
            counts = counts * individuals[0]
        else:
            distinct, which = np.unique(values[known], return_inverse=True)
            counts = np.bincount(which, individuals[known])
        self.name, self.count = name, len(distinct)
        self._summarise(distinct, counts)

    @abstractmethod
    def _summarise(self, distinct: Array, counts: Array) -> None: ...

    @abstractmethod
    def read(self, given: Iterable[Label]) -> Array:
        """Values that the user has asked for."""

    def encode(self, column: pd.Series) -> Array:
        """A column of the data as floats."""
        return column.to_numpy(dtype=float)

    def decode(self, values: Array) -> Array | pd.Series:
        """Values as the data had them, for the formula to read."""
        return values

    def labels(self, values: Array) -> Array | pd.Series:
        """Values as a table shows them."""
        return self.decode(values)

    def text(self, value: float) -> str:
        return value_text(self.labels(np.array([value]))[0])

    def match(self, observed: Array, values: Array) -> Array:
        """Which of `values` each observed one stands for, or -1: its equal, or the nearest if there are many."""
        order = values.argsort()
        nearest = order[((values[order][1:] + values[order][:-1]) / 2).searchsorted(observed)]
        is_same = np.isclose(values[nearest], observed, rtol=1e-12, atol=0)
        return np.where(is_same if self.is_discrete else ~np.isnan(observed), nearest, -1)


class Number(Predictor):
    def _summarise(self, distinct: Array, counts: Array) -> None:
        self.low, self.high = float(distinct[0]), float(distinct[-1])
        self.mean = float(np.average(distinct, weights=counts))
        self.quartiles = quantiles(distinct, counts, np.array([0.25, 0.5, 0.75]))
        self.typical = float(distinct[counts.argmax()] if self.count <= 2 else self.quartiles[1])
        has_spread = self.count > 2 and self.quartiles[0] < self.quartiles[2]
        self.compared = self.quartiles[[0, 2]] if has_spread else distinct[[0, -1]]
        self.is_discrete, self.is_group = self.count <= FEW_VALUES, self.count == 2
        self.tabulated = distinct if self.is_discrete else np.union1d(self.quartiles, self.compared)

    def read(self, given: Iterable[Label]) -> Array:
        values = np.array([self._number(value) for value in given])
        if (outside := self.is_outside(values)).any():
            warn(
                f"{show(self.name)} is set to {listing(self.labels(values[outside]))}, outside the data, which run "
                f"from {self.range_text}. The result is an extrapolation: check the value and its units.",
                ExtrapolationWarning,
            )
        return values

    def is_outside(self, values: Array) -> Array:
        return is_outside(values, self.low, self.high)

    @property
    def range_text(self) -> str:
        return f"{self.text(self.low)} to {self.text(self.high)}"

    def _number(self, value: Label) -> float:
        if not (is_number(value) or isinstance(value, bool | np.bool_)) or not np.isfinite(number := float(value)):  # type: ignore[arg-type]
            raise LRidgeError(
                f"{show(self.name)} is a number, so it cannot be set to {show(value)}. "
                f"Give a finite number: the data run from {self.range_text}."
            )
        return number


class Time(Number):
    """Dates or durations, which a formula has turned into numbers."""

    def __init__(self, name: str, column: pd.Series, individuals: Array) -> None:
        self._origin = column.min()
        super().__init__(name, self.encode(column), individuals)

    def encode(self, column: pd.Series) -> Array:
        return ((column - self._origin) / DAY).to_numpy(dtype=float)

    def decode(self, values: Array) -> Array | pd.Series:
        return self._origin + pd.Series(pd.to_timedelta(np.round(values * 86_400_000), unit="ms"))

    def _number(self, value: Label) -> float:
        try:
            time = pd.NaT if is_number(value) else type(self._origin)(value)
            if getattr(self._origin, "tz", None) is not None and time.tz is None:
                time = time.tz_localize(self._origin.tz)
            return super()._number(float((time - self._origin) / DAY))
        except (TypeError, ValueError, AttributeError):
            raise LRidgeError(
                f"{show(self.name)} cannot be set to {show(value)}. Give a time like those of the data, which run "
                f"from {self.range_text}."
            ) from None


class Category(Predictor):
    is_discrete = is_group = True

    def __init__(self, name: str, column: pd.Series, individuals: Array, coding: Factor | None) -> None:
        codes = np.asarray(categorise(column).codes)
        present, first = np.unique(codes, return_index=True)
        self._levels = column.iloc[first[present >= 0]].reset_index(drop=True)
        texts, self._reference = list(map(level_label, self._levels)), 0
        declared = {} if coding is None else {level_label(level): k for k, level in enumerate(coding.levels)}
        if coding is not None and declared.keys() >= set(texts):
            places = np.array([declared[text] for text in texts])
            self._levels = self._levels.iloc[places.argsort()].reset_index(drop=True)
            self._reference = int((np.sort(places) == coding.reference).argmax())
        self._position = {level_label(level): float(k) for k, level in enumerate(self._levels)}
        super().__init__(name, self.encode(column), individuals)

    def encode(self, column: pd.Series) -> Array:
        codes, found = pd.factorize(column)
        return np.array([*(self._position[level_label(level)] for level in found), np.nan])[codes]

    def _summarise(self, distinct: Array, counts: Array) -> None:
        self.shares, self.typical, self.tabulated = counts / counts.sum(), float(counts.argmax()), distinct
        self.compared = np.append(distinct[self._reference], np.delete(distinct, self._reference))

    def read(self, given: Iterable[Label]) -> Array:
        return np.array([self._level(value) for value in given])

    def decode(self, values: Array) -> Array | pd.Series:
        return self._levels.reindex(np.nan_to_num(values, nan=-1, neginf=0).astype(int)).reset_index(drop=True)

    @property
    def is_plotted_sorted(self) -> bool:
        has_order = self._levels.dtype.kind in "fiumM" or getattr(self._levels.dtype, "ordered", False)
        return self.count > MANY_LEVELS and (self.is_shrunk or not has_order)

    def _level(self, value: Label) -> float:
        texts = [composed(level_label(value))]
        texts += [str(int(value))] if isinstance(value, bool | np.bool_) else []  # truth values are held as 0 and 1
        for text in texts:
            if text in self._position:
                return self._position[text]
        raise LRidgeError(
            f"{show(self.name)} has no level {show(value)} in the rows used. {suggestion(value, self._position)}"
        )


class ShrunkCategory(Category):
    """A factor that enters only as ``(1 | g)``. It is held at its average level, and compared with that.

    The data have no such level, so the formula reads the first in its place, and `AffectedColumns` clears the result.
    """

    is_shrunk = True

    def _summarise(self, distinct: Array, counts: Array) -> None:
        super()._summarise(distinct, counts)
        self.typical, self.compared = AVERAGE, np.append(AVERAGE, distinct)
        self._position.setdefault(AVERAGE_LABEL, AVERAGE)

    def labels(self, values: Array) -> Array | pd.Series:
        levels = pd.Series(self.decode(values))
        return levels.astype(object).mask(values == AVERAGE, AVERAGE_LABEL) if AVERAGE in values else levels


def is_outside(values: Array, low: Array | float, high: Array | float) -> Array:
    slack = 1e-12 * np.maximum(np.abs(low), np.abs(high))
    return (values < low - slack) | (values > high + slack)


def quantiles(distinct: Array, counts: Array, shares: Array) -> Array:
    """R's default quantiles, of data in which each of the ascending `distinct` values occurs `counts` times."""
    ends = np.cumsum(counts)
    place, fraction = np.divmod(max(ends[-1] - 1, 0) * shares, 1)
    below, above = (distinct[np.minimum(ends.searchsorted(k, "right"), len(ends) - 1)] for k in (place, place + 1))
    return below + fraction * (above - below)
