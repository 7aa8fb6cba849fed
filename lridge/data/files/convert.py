"""Columns of text into numbers, truth values, dates and labels, with a note of whatever had to be judged."""

import re
from collections import defaultdict
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from lridge.data.files.cells import (
    ISO_DATE,
    LARGEST_EXACT,
    MISSING,
    TRUTHS,
    Numerals,
    Sheet,
    Text,
    code_values,
    is_number,
)
from lridge.data.files.footer import TOTAL, Totals
from lridge.data.files.layout import Grid, decimal_marks, find_table
from lridge.data.files.options import Options, bare
from lridge.data.files.scan import in_threads, thread_count
from lridge.data.origin import Origin
from lridge.data.spellings import is_missing_code
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.types import Array

MOST_PLACES = 10
BYTES_PER_LABEL = 8
AS_LABELS = "If they are labels, end the column's name with '!' in the header."
JUDGEMENTS = {
    "codes": "{cells} among the numbers in {columns} meant a missing value, as {place}; na={codes!r} confirms it.",
    "%": "The percentages in {columns} were read as proportions, as for {cells} {place}.",
    "money": "The currency signs in {columns} were dropped, as for {cells} {place}.",
    "zeros": "The cells of {columns} were read as numbers, though some have a leading zero, as {cells} {place} has. "
    + AS_LABELS,
    "twins": "In {columns}, cells such as {cells} ({place}) were read as one number. " + AS_LABELS,
}


def as_frame(sheet: Sheet, options: Options, origin: Origin) -> pd.DataFrame:
    """The table that a sheet holds, with its columns typed."""
    grid = find_table(sheet, options, origin)
    table = Converted(grid, options)
    if (options.trim or options.schema is not None) and (rows := _totals(grid, table.frame, options, origin.notes)):
        table = Converted(grid.without(rows), options)
    origin.notes += table.notes()
    origin.places, origin.dialect.decimal = table.places, options.decimal or "".join(sorted(table.marks))
    if not len(grid.blank_lines):
        return table.frame
    lines = sheet.lines[grid.rows]
    every_line, index = np.union1d(lines, grid.blank_lines), table.frame.index
    frame = table.frame.set_axis(lines).reindex(every_line).reset_index(drop=True)
    if not isinstance(index, pd.RangeIndex):
        frame.index = pd.Index(pd.Series(index, lines).reindex(every_line, fill_value=""))
    return frame


def _totals(grid: Grid, frame: pd.DataFrame, options: Options, notes: list[str]) -> list[int]:
    """The rows to leave out because they sum up others."""
    sheet, columns = grid.sheet, [*grid.columns, *filter(None, [grid.row_names])]
    levels = {level for name in grid.names if (held := options.described(name)) for level in held.level_texts}
    totals = Totals(frame, columns, sheet.lines[grid.rows])
    rows = totals.rows()
    label = totals.label(rows[0] if rows else -1) if len(frame) else None
    if label in levels:
        return []
    suspects = rows or totals.doubtful or ([len(frame) - 1] if label and TOTAL.fullmatch(label) else [])
    if not suspects:
        return []
    lines = listing(sheet.lines[grid.rows[suspects]], 8)
    where = f"{sheet.unit}s {lines}" if len(suspects) > 1 else f"{sheet.unit} {lines}"
    if rows and options.trim:
        quoted = f" ({show(label)})" if label else ""
        notes.append(f"The totals or other summaries on {where}{quoted} were left out; trim=False keeps them.")
        return rows
    if rows and label:
        notes.append(f"What looks like a total or other summary on {where} ({show(label)}) was kept as data.")
    elif options.trim:
        claim = f"says {show(label)}" if label else "looks like a total"
        notes.append(
            f"What stands on {where} {claim}, but does not add up the other rows in every column, so it was read as "
            "data. Remove it if it is a total; trim=False confirms that it is not."
        )
    return []


class Coded(NamedTuple):
    """A column of labels that has yet to be spelt out, which threads can do side by side."""

    distinct: pd.api.extensions.ExtensionArray
    codes: Array


def _spelt_out(column: Array | Coded) -> Array:
    return column.distinct.take(column.codes) if isinstance(column, Coded) else column


class Converted:
    """A table's frame, what was judged in making it, and where words stand among numbers."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self._grid, self._options = grid, options
        self._judged: dict[str, list[tuple[int, list[str]]]] = defaultdict(list)
        self.places: dict[str, dict[str, str]] = {}
        names = list(map(bare, grid.names))
        numerals = [
            self._numerals(name, column) if isinstance(column, Text) else sample
            for name, column, sample in zip(names, grid.columns, grid.samples, strict=True)
        ]
        self.marks = decimal_marks(names, numerals, grid.sheet.sep, options)
        columns = {name: self._column(k, name, numerals[k]) for k, name in enumerate(names)}
        threads = thread_count(BYTES_PER_LABEL * len(grid.rows) * sum(isinstance(c, Coded) for c in columns.values()))
        spelt = dict(zip(names, in_threads(_spelt_out, columns.values(), threads), strict=True))
        self.frame = pd.DataFrame(spelt, copy=len(names) > 100)  # pandas is slow with many separate blocks
        if grid.row_names is not None and not _counts_rows(grid.row_names):
            self.frame.index = pd.Index(grid.row_names.values().tolist())

    def _numerals(self, name: str, column: Text) -> Numerals | None:
        """A column's numbers. Where training had numbers they are read even if words stand among them."""
        held, missing = self._options.described(name), MISSING | self._options.codes(name)
        if held is None:
            return Numerals.read(column.cells, missing)
        numbers = (cell for cell in column.cells if is_number(cell.replace(" ", "").strip("()")))
        return Numerals.read(numbers, missing) if held.is_numeric else None

    def notes(self) -> list[str]:
        notes = []
        for kind, found in self._judged.items():
            found = [(k, cells) for k, cells in found if self._is_news(kind, k)]
            if not found:
                continue
            k, cells = found[0]
            codes = list(dict.fromkeys(cell for _, cells in found for cell in cells))
            columns = f"column{'s' * (len(found) > 1)} {listing((bare(self._grid.names[k]) for k, _ in found), 4)}"
            shown = listing(codes if kind == "codes" else cells)
            notes.append(
                JUDGEMENTS[kind].format(cells=shown, columns=columns, place=self._place(k, cells[-1]), codes=codes)
            )
        return notes

    def _is_news(self, kind: str, k: int) -> bool:
        """In new data only the model's columns matter, and training has settled whether those hold labels."""
        described = self._options.described(self._grid.names[k])
        return not self._options.schema or (described is not None and kind not in ("zeros", "twins"))

    def _place(self, k: int, cell: str) -> str:
        grid, column = self._grid, self._grid.columns[k]
        if isinstance(column, Text):
            return grid.place(k, column.first(cell))
        gaps = np.flatnonzero(np.isnan(column))  # the cell was seen among the first or the last rows
        for row in [*gaps[:200], *gaps[-200:]]:
            if grid.sheet.rows(range(grid.rows[row], grid.rows[row] + 1))[0][grid.positions[k]] == cell:
                return grid.place(k, row)
        return "in a row of totals"

    def _column(self, k: int, name: str, numerals: Numerals | None) -> Array | Coded:
        column, codes = self._grid.columns[k], self._options.codes(name)
        held = self._options.described(name)
        if held and not held.is_numeric:  # its text is kept as it is written
            missing = (MISSING - held.level_texts) | self._options.na.of(name) | (held.missing - held.level_texts)
            if not isinstance(column, Text):
                return np.where(pd.Series(column).isin(missing), np.nan, column)
            return Coded(pd.Series([None if cell in missing else cell for cell in column.cells]).array, column.codes)
        if held and isinstance(column, Text):
            return self._described_numbers(k, column, numerals, MISSING | codes)
        try:
            return self._guessed(k, numerals, codes)
        except LRidgeError:
            if not self._options.schema or not isinstance(column, Text):
                raise
            return column.values()  # the model has no use for it

    def _described_numbers(self, k: int, column: Text, numerals: Numerals | None, missing: frozenset[str]) -> Array:
        """Each cell is a number, a missing value, or a word that is left for the schema to know or to refuse."""
        if codes := [cell for cell in column.cells if cell not in missing and is_missing_code(cell)]:
            self._judged["codes"].append((k, codes))
        values: dict[str, object] = dict.fromkeys([*missing, *codes], np.nan)
        if numerals:
            self._note_changes(k, column, numerals)
            numbers = numerals.values(self._decimal_mark(k, column, numerals)).astype(float)
            numbers = _without_codes(numbers, self._options.codes(self._grid.names[k]))
            values |= zip(numerals.cells, numbers.tolist(), strict=True)
        words = [cell for cell in column.cells if cell not in values]
        if not numerals:
            self._refuse_mixed_marks(k, list(filter(is_number, words)))
        if words:
            self.places[bare(self._grid.names[k])] = {cell: self._place(k, cell) for cell in words[:MOST_PLACES]}
        return np.array([values.get(cell, cell) for cell in column.cells], object if words else float)[column.codes]

    def _guessed(self, k: int, numerals: Numerals | None, codes: frozenset[str]) -> Array | Coded:
        column = self._grid.columns[k]
        if numerals and numerals.codes and (isinstance(column, Text) or np.isnan(column).any()):
            self._judged["codes"].append((k, numerals.codes))
        if not isinstance(column, Text):
            return _without_codes(column, codes)
        if self._grid.names[k].endswith("!"):
            return self._factor(k, column, numerals, codes)
        if numerals and (numbers := self._numbers(k, column, numerals)) is not None:
            self._note_changes(k, column, numerals)
            return _without_codes(numbers[column.codes], codes)
        if not numerals:
            self._look_at_strays(k, column, MISSING | codes)
        return Coded(_others(column.cells, MISSING | codes).array, column.codes)

    def _numbers(self, k: int, column: Text, numerals: Numerals) -> Array | None:
        """The value of each distinct cell. None for whole numbers too long to be anything but identifiers."""
        values = numerals.values(self._decimal_mark(k, column, numerals))
        if len(values) == len(column.cells):
            return None if numerals.are_whole and np.abs(values).max() >= LARGEST_EXACT else values
        numbers, present = np.full(len(column.cells), np.nan), set(numerals.cells)
        numbers[[cell in present for cell in column.cells]] = values
        return numbers

    def _decimal_mark(self, k: int, column: Text, numerals: Numerals) -> str:
        """Where 1,234 could be either, the rest of the file may say which."""
        decimal, example = self._options.decimal, numerals.example
        if example is None:
            return "."
        where = f"column {bare(self._grid.names[k])!r} holds {example!r} {self._place(k, example)}, which"
        if decimal is not None and decimal not in numerals.marks:
            raise LRidgeError(f"{where} does not suit decimal={decimal!r}. Check that option, and the cell.")
        for evidence in (numerals.marks, {decimal} if decimal else set(), self.marks):
            if len(evidence) == 1:
                return min(evidence)
        if numerals.sign in ("$", "£") or ("," not in example and self._grid.sheet.sep != ";" and not self.marks):
            return "."
        raise LRidgeError(
            f"{where} may have a decimal mark or a thousands separator. "
            "Say which mark is the decimal one: decimal=',' or decimal='.'."
        )

    def _note_changes(self, k: int, column: Text, numerals: Numerals) -> None:
        if numerals.sign:
            example = next(cell for cell in numerals.cells if numerals.sign in cell)
            self._judged["%" if numerals.sign == "%" else "money"].append((k, [example]))
        if padded := numerals.padded:
            self._judged["zeros"].append((k, [padded]))
        elif 2 * len(column.cells) <= len(column.codes) and (twins := numerals.twins):  # codes repeat
            self._judged["twins"].append((k, list(twins)))

    def _factor(self, k: int, column: Text, numerals: Numerals | None, codes: frozenset[str]) -> pd.Categorical:
        """Its levels are numbers only if these would read just as the cells do."""
        numbers = self._numbers(k, column, numerals) if numerals else None
        if numerals is None or numbers is None:
            return _others(column.cells, MISSING | codes).astype("category").array.take(column.codes)
        numbers = _without_codes(numbers, codes)
        ranked = sorted((value, cell) for value, cell in zip(numbers, column.cells, strict=True) if value == value)
        cells = [cell for _, cell in ranked]
        # A workbook's true numbers were given a fourth decimal, which is no part of their text.
        spare_zero = r"[.,]\d+0$" if self._grid.sheet.sep else r"[.,](?!\d{3}0$)\d+0$"
        altered = numerals.sign or numerals.padded or any(re.search(rf"{spare_zero}|\d[eE]\d", cell) for cell in cells)
        if altered or len({value for value, _ in ranked}) < len(ranked):
            return pd.Categorical.from_codes(pd.Index(cells).get_indexer(column.cells)[column.codes], cells)
        values = pd.Series(numbers)
        whole = values.dtype.kind == "f" and (values.dropna() % 1 == 0).all()
        return (values.astype("Int64") if whole else values).astype("category").array.take(column.codes)

    def _look_at_strays(self, k: int, column: Text, missing: frozenset[str]) -> None:
        """Keep the places of the odd cells, for the message that a model which uses this column will give."""
        name, cells = bare(self._grid.names[k]), [cell for cell in column.cells if cell not in missing]
        if 3 * sum(map(is_number, cells[:30])) < len(cells[:30]):
            strays = filter(is_missing_code, cells[:1000])
        else:
            self._refuse_mixed_marks(k, cells)
            strays = filter(lambda cell: not is_number(cell), cells)
        if places := {cell: self._place(k, cell) for cell in islice(strays, MOST_PLACES)}:
            self.places[name] = places

    def _refuse_mixed_marks(self, k: int, cells: list[str]) -> None:
        if not all(is_number(cell) and cell[-1].isdigit() for cell in cells):
            return
        only: dict[str, str] = {}
        for cell in cells:
            if (numerals := Numerals.read([cell])) is None or numerals.sign:
                return
            if len(numerals.marks) == 1:
                only.setdefault(min(numerals.marks), cell)
        examples = " and ".join(f"{show(cell)} {self._place(k, cell)}" for cell in only.values())
        raise LRidgeError(
            f"column {self._grid.names[k]!r} mixes decimal marks: {examples}. Use one of them throughout."
        )


def _without_codes(numbers: Array, codes: frozenset[str]) -> Array:
    coded = np.isin(numbers, code_values(codes)) if codes else None
    return np.where(coded, np.nan, numbers) if coded is not None and coded.any() else numbers


def _others(cells: list[str], missing: frozenset[str]) -> pd.Series:
    values = [None if cell in missing else cell for cell in cells]
    present = [cell for cell in values if cell is not None]
    if all(cell.lower() in TRUTHS for cell in present):
        return pd.Series(
            [cell and TRUTHS[cell.lower()] for cell in values], dtype="boolean" if None in values else bool
        )
    if all(map(ISO_DATE.fullmatch, present)):
        dates = pd.to_datetime(pd.Series(values), format="ISO8601", errors="coerce")
        if dates.count() == len(present):
            return dates
    return pd.Series(values)


def _counts_rows(names: Text) -> bool:
    count = len(names.codes)
    return any(
        names.cells == list(map(str, range(start, start + count))) for start in (0, 1) if names.cells[0] == str(start)
    )
