"""The user's data as columns that are never changed, whether they came as a frame, a dict or a file."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, compress, filterfalse
from typing import Any

import numpy as np
import pandas as pd

from lridge.data.columns import TEMPORAL, level_label, plain
from lridge.data.files.cells import code_values
from lridge.data.files.cells import is_number as spells_number
from lridge.data.files.read import DataFile
from lridge.data.origin import Origin, place_of
from lridge.data.schema import ColumnType, Input, Schema, rounded_ranges
from lridge.data.spellings import composed
from lridge.support.arguments import is_number
from lridge.support.errors import (
    DataWarning,
    ExtrapolationWarning,
    LRidgeError,
    closest_name,
    note,
    show,
    suggestion,
    warn,
)
from lridge.support.types import Array, Data, Label

FEW_DISTINCT = 20  # text with no more distinct values is never taken for an identifier


class Table:
    """Columns by name, where a name is always text, and rows by position.

    New data come with the `schema` of the model that they are for. They are read by it, and keep every row; `trim`
    lets a file's totals and empty rows be left out all the same, for when no result goes back row by row.
    """

    def __init__(
        self, data: Data | DataFile, role: str = "data", schema: Schema | None = None, *, trim: bool = False
    ) -> None:
        self.role, self.schema = role, schema or Schema()
        self.frame = _as_frame(data, role, schema, trim)
        self._origin = Origin.of(self.frame)
        for warning in self._origin.notes:  # the user has had it once already, but the summary repeats it
            note(warning, DataWarning)
        # `composed` is written out, since calling it for each of 10,000 names would slow a wide fit.
        self.names = [unicodedata.normalize("NFC", str(name)) for name in self.frame.columns.tolist()]
        if schema:
            self.frame = schema.conform(self.frame, self.names, self._origin)
        self._positions = {name: position for position, name in enumerate(self.names)}
        repeats = Counter(self.names).items() if len(self._positions) < len(self.names) else ()
        self._repeated = {name for name, times in repeats if times > 1}
        self._plain: dict[str, pd.Series] = {}
        self._types: dict[str, ColumnType] = {}
        self._blocks: dict[tuple[str, ...], Array] = {}
        self._extremes: dict[tuple[str, ...], tuple[Array, Array, Array]] = {}

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    @cached_property
    def kinds(self) -> dict[str, str]:
        """Each column's NumPy kind code."""
        return dict(zip(self.names, [dtype.kind for dtype in self._dtypes], strict=True))

    @cached_property
    def not_floats(self) -> dict[str, str]:
        """The `kinds` of the other columns, which in a wide table of measurements are few."""
        return {name: kind for name, kind in self.kinds.items() if kind != "f"}

    @cached_property
    def _dtypes(self) -> list[np.dtype | pd.api.extensions.ExtensionDtype]:
        return self.frame.dtypes.tolist()

    def position(self, name: str) -> int:
        if name in self._repeated:
            raise LRidgeError(f"The {self.role} have more than one column named {show(name)}. Rename them.")
        if name not in self._positions:
            raise self.unknown(name)
        return self._positions[name]

    def unknown(self, name: str) -> LRidgeError:
        hint = suggestion(name, self.names) if self.names else "They have no columns at all."
        if (meant := closest_name(name, self.names)) and not str(meant).replace(".", "_").isidentifier():
            hint += " In a formula, such a name goes in backticks."
        return LRidgeError(f"The {self.role} have no column {show(name)}. {hint}")

    def raw(self, name: str) -> pd.Series:
        return self.frame.iloc[:, self.position(name)]

    def holds_truth_values(self, name: str) -> bool:
        return self.kinds[name] in "bO" and pd.api.types.infer_dtype(self.raw(name)) == "boolean"

    def column(self, name: str) -> pd.Series:
        """A column as floats, as a Categorical, or as objects; see `lridge.data.columns.plain`."""
        if name not in self._plain:
            self._plain[name] = self._origin.with_places(name, plain(self.raw(name), name))
        return self._plain[name]

    def numbers(self, names: tuple[str, ...]) -> Array:
        """Numeric columns as one (rows, names) block, which may share the caller's memory."""
        if len(names) == 1 and self.column(names[0]).dtype.kind == "f":
            return self.column(names[0]).to_numpy()[:, None]
        if names not in self._blocks:
            first = self.position(names[0])
            adjacent = tuple(self.names[first : first + len(names)]) == names and not self._repeated
            places = slice(first, first + len(names)) if adjacent else list(map(self.position, names))
            dtypes = self._dtypes[places] if isinstance(places, slice) else [self._dtypes[at] for at in places]
            simple = all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in set(dtypes))
            self._blocks[names] = self.frame.iloc[:, places].to_numpy(dtype=float) if simple else self._stack(names)
        return self._blocks[names]

    def extremes(self, names: tuple[str, ...]) -> tuple[Array, Array, Array]:
        """For each of some numeric columns: its least and greatest value, and whether it lacks any."""
        if names not in self._extremes:
            block = self.numbers(names)
            least, most = block.min(axis=0, initial=np.inf), block.max(axis=0, initial=-np.inf)
            if (lacks := np.isnan(least)).any():
                least[lacks], most[lacks] = np.fmin.reduce(block[:, lacks]), np.fmax.reduce(block[:, lacks])
            self._extremes[names] = least, most, lacks
        return self._extremes[names]

    def _stack(self, names: Sequence[str]) -> Array:
        return np.array([as_numbers(plain(self.raw(name), name), f"Column {show(name)}") for name in names]).T

    def per_row(self, argument: str, value: Any) -> pd.Series:
        """An argument given as a column name, one number, or a value for each row."""
        if isinstance(value, str):
            return self.column(composed(value))
        if is_number(value):
            return pd.Series(np.full(len(self), float(value)))
        if isinstance(value, pd.Series) and not value.index.equals(self.frame.index):
            value = self._align(argument, value)
        try:
            values = value if isinstance(value, pd.Series) else pd.Series(_materialise(value))
        except (TypeError, ValueError):
            values = None
        if values is None or len(values) != len(self) or isinstance(value, bool | Mapping):
            found = "something else" if values is None else f"{len(values):,} values"
            raise LRidgeError(
                f"{argument} must be a column name or have one value for each of the {len(self):,} rows "
                f"of the {self.role}, but it has {found}."
            )
        return plain(values, argument)

    def _align(self, argument: str, values: pd.Series) -> pd.Series:
        index = self.frame.index
        if values.index.is_unique and index.is_unique and index.isin(values.index).all():
            return values.loc[index]
        if values.index.equals(pd.RangeIndex(len(values))):
            return values
        raise LRidgeError(
            f"{argument} is a Series whose index differs from that of the {self.role}. "
            "Align them, or pass its .to_numpy() to match rows by position."
        )

    def row_label(self, position: int) -> str:
        return show(self.frame.index[position])

    def type_of(self, name: str) -> ColumnType:
        if name not in self._types:
            self._types[name] = self._find_type(name)
        return self._types[name]

    def _find_type(self, name: str) -> ColumnType:
        values = self.column(name)
        if values.dtype.kind == "f":
            return ColumnType("truth" if self.holds_truth_values(name) else "number")
        if isinstance(values.dtype, pd.CategoricalDtype):
            return ColumnType("ordered" if values.cat.ordered else "factor", values.cat.categories.tolist())
        found = pd.api.types.infer_dtype(values)
        if found in ("date", "string", "mixed-integer"):
            return ColumnType("date" if found == "date" else "text")
        try:
            if found.startswith("timedelta"):
                return ColumnType("duration", unit=pd.TimedeltaIndex(values).unit)
            if found.startswith("datetime"):
                moments = pd.DatetimeIndex(values)
                return ColumnType("datetime", unit=moments.unit, zone=moments.tz and str(moments.tz))
        except (TypeError, ValueError):  # several time zones, say
            pass
        return ColumnType("other")

    def describe(self, runs: Sequence[tuple[str, ...]], others: Iterable[str], rows: Array) -> Schema:
        """What a model must remember of its columns. `runs` are blocks of numbers, each of which has been read once."""
        origin, in_runs = self._origin, tuple(chain(*runs))
        others = list(filterfalse(set(in_runs).__contains__, dict.fromkeys(others)))
        special = {name for name, kind in self.not_floats.items() if kind not in "iu"}
        special.update(origin.own_missing, origin.labels)
        columns = {name: self._input(name, rows) for name in filter(special.__contains__, chain(in_runs, others))}
        not_numbers = {name for name, held in columns.items() if held.kind != "number"}
        rest = tuple(name for name in others if name not in not_numbers)
        codes, ends = code_values(origin.missing), [np.empty((0, 2))]
        for run in filter(None, [*runs, rest]):
            block = self.numbers(run)
            if codes:
                columns |= {run[k]: self._input(run[k], rows) for k in np.flatnonzero(np.isin(block, codes).any(0))}
            ends.append(rounded_ranges(np.array(self.extremes(run)[:2]) if len(rows) == len(self) else block[rows]))
        numbers, ranges = in_runs + rest, np.vstack(ends)
        if not_numbers.intersection(in_runs):  # a run may hold truth values
            is_number = [name not in not_numbers for name in numbers]
            numbers, ranges = tuple(compress(numbers, is_number)), ranges[is_number]
        return Schema(columns, numbers, ranges, frozenset(origin.missing), origin.dialect)

    def _input(self, name: str, rows: Array) -> Input:
        held, values, origin = self.type_of(name), self.column(name), self._origin
        levels = held.levels and list(map(_as_json_level, held.levels))
        if held.kind == "text" or (held.kind == "other" and pd.api.types.infer_dtype(values) not in TEMPORAL):
            texts = sorted(set(map(level_label, values.iloc[rows].dropna().unique())))
            # Identifiers stay out of a saved model, except those that a reader could mistake for other numbers.
            levels = list(filter(spells_number, texts) if len(texts) > max(FEW_DISTINCT, len(rows) / 2) else texts)
        missing = frozenset([*origin.missing, *origin.own_missing.get(name, ())])
        found = Input(held.kind, levels, held.unit, held.zone, missing)
        # The labels no longer describe a factor that the user has since recoded, or numbers since made into text.
        if name in origin.labels and found.is_numeric != (name in origin.codes):
            found = replace(found, labels=dict(origin.labels[name]))
        return found.without_codes_in(values)

    def warn_of_range(self, runs: Iterable[tuple[str, ...]], rows: Array) -> None:
        """Warn of numbers in some rows that lie more than the whole training range beyond either of its ends."""
        found = []
        for run in runs:
            (low, high), (least, most, _) = self.schema.ranges_of(run).T, self.extremes(run)
            floor, ceiling = 2 * low - high, 2 * high - low
            for k in np.flatnonzero(((least < floor) | (most > ceiling)) & (high > low)):
                values = self.numbers(run)[rows, k]
                if len(far := values[(values < floor[k]) | (values > ceiling[k])]):
                    worst = far[np.abs(far - low[k]).argmax()]
                    found.append(f"{show(run[k])} reaches {show(worst)}, against {show(low[k])} to {show(high[k])}")
        if found:
            if len(found) > 4:
                found[4:] = [f"and likewise {len(found) - 4:,} more"]
            warn(
                f"The {self.role} lie far outside the range of the training data: {'; '.join(found)}. "
                "Check their units, and look for a code that means a missing value.",
                ExtrapolationWarning,
            )


def _as_json_level(level: Label) -> Label:
    level = level.item() if isinstance(level, np.number | np.bool_) else level
    is_plain = isinstance(level, int) or (isinstance(level, float) and np.isfinite(level))
    return level if is_plain else level_label(level)


def as_numbers(values: pd.Series, what: str) -> Array:
    """A plain column as floats, where text must spell a number."""
    if values.dtype.kind == "f":
        return values.to_numpy()
    numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(dtype=float)
    stray = np.isnan(numbers) & values.notna().to_numpy()
    if stray.any():
        cell = values.iloc[int(stray.argmax())]
        raise LRidgeError(
            f"{what} must hold numbers, but holds {show(cell)}{place_of(values, cell)}. "
            "Correct that value, or make it missing."
        )
    return numbers


def _materialise(values: Any) -> Any:
    if type(values).__module__.startswith("polars"):
        return _from_polars(values)
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).mask(np.ma.getmaskarray(values))
    return values


def _from_polars(column: Any) -> Any:
    # Column by column, because polars' own to_pandas needs pyarrow.
    kind = str(column.dtype)
    if kind.startswith("Enum"):
        return pd.Categorical(column.to_list(), categories=column.dtype.categories.to_list())
    if kind.startswith(("Struct", "Array", "List", "Int128", "UInt128")):  # NumPy has no such column
        return np.fromiter(column.to_list(), dtype=object, count=len(column))
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(zone).array
    return column.to_numpy()


def _as_frame(data: Any, role: str, schema: Schema | None, trim: bool) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str) and "~" in data[1:] and not os.path.exists(os.path.expanduser(data)):
        raise LRidgeError(f"The {role} are given as {show(data)}, which is no file. The formula comes before the data.")
    if isinstance(data, str | os.PathLike | DataFile):
        file = data if isinstance(data, DataFile) else DataFile(data)
        return file.read(schema, trim=trim or schema is None)
    if type(data).__module__.startswith("polars") and hasattr(data, "columns"):
        data = data.lazy().collect().to_dict()
    elif isinstance(data, pd.Series) and not isinstance(data.index, pd.RangeIndex):
        data = data.to_dict()  # one row of a frame
    if not isinstance(data, Mapping):
        raise LRidgeError(
            f"The {role} must be a pandas or polars DataFrame, a dict of columns or a file's path, "
            f"not {type(data).__name__}. An array needs column names: pd.DataFrame(array, columns=[...])."
        )
    try:
        columns = {name: _materialise(column) for name, column in data.items()}
        single_row = all(np.ndim(column) == 0 for column in columns.values())
        return pd.DataFrame([columns] if columns and single_row else columns)
    except (TypeError, ValueError) as error:
        raise LRidgeError(
            f"The {role} do not make a table ({error}). Give each column one value for every row."
        ) from None
