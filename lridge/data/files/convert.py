"""Columns of text into numbers, truth values, dates and labels, with a note of whatever had to be judged."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import filterfalse, islice

import numpy as np
import pandas as pd

from lridge.data.files.cells import ISO_DATE, LARGEST_EXACT, MISSING, TRUTHS, Numerals, code_values, is_number
from lridge.data.files.footer import Totals
from lridge.data.files.layout import SheetColumn, SheetTable, counts_rows, decimal_marks, find_table
from lridge.data.files.options import Options
from lridge.data.files.sheet import Sheet, TextColumn
from lridge.data.origin import Origin
from lridge.data.spellings import is_missing_code
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.types import Array

MOST_PLACES = 10
AS_LABELS = "If they are labels, end the column's name with '!' in the header."
JUDGEMENTS = {
    "codes": "{codes} among the numbers in {columns} meant a missing value, as {place}; na={na!r} confirms it.",
    "%": "The percentages in {columns} were read as proportions, as for {cells} {place}.",
    "money": "The currency signs in {columns} were dropped, as for {cells} {place}.",
    "zeros": "The cells of {columns} were read as numbers, though some have a leading zero, as {cells} {place} has. "
    + AS_LABELS,
    "twins": "In {columns}, cells such as {cells} ({place}) were read as one number. " + AS_LABELS,
}


def as_frame(sheet: Sheet, options: Options, origin: Origin) -> pd.DataFrame:
    """The table that a sheet holds, with its columns typed."""
    grid = find_table(sheet, options, origin)
    table = TypedTable(grid, options)
    if options.trim or options.schema is not None:
        texts = [*(column.values for column in grid.columns), grid.row_names]
        if totals := Totals(table.frame, texts, sheet.lines[grid.rows]).left_out(sheet.unit, options, origin.notes):
            table = TypedTable(grid := grid.without(totals), options)
    origin.notes += table.notes()
    origin.places, origin.dialect.decimal = table.places, options.decimal or "".join(sorted(table.marks))
    frame, lines = table.frame, sheet.lines[grid.rows]
    every_line = np.union1d(lines, grid.blank_lines) if len(grid.blank_lines) else lines
    if len(every_line) > len(lines):
        frame = frame.set_axis(lines).reindex(every_line).reset_index(drop=True)
    if grid.row_names and not (len(grid.row_names.cells) == len(lines) and counts_rows(grid.row_names.cells)):
        names = pd.Series(grid.row_names.cells).array.take(grid.row_names.codes)
        frame.index = pd.Index(pd.Series(names, lines).reindex(every_line, fill_value=""))
    return frame


class TypedTable:
    """A table's frame, what was judged in making it, and where words stand among numbers."""

    def __init__(self, grid: SheetTable, options: Options) -> None:
        self._grid, self._options = grid, options
        self._judged: dict[str, list[tuple[SheetColumn, list[str]]]] = defaultdict(list)
        self.places: dict[str, dict[str, str]] = {}
        numerals = {column.name: self._numerals(column) for column in grid.columns}
        self.marks = decimal_marks(numerals.items(), grid.sheet.sep, options)
        typed = {column.name: self._typed(column, numerals[column.name]) for column in grid.columns}
        self.frame = pd.DataFrame(typed, copy=len(typed) > 100)  # pandas is slow with many separate blocks

    def notes(self) -> list[str]:
        notes = []
        for kind, found in self._judged.items():
            (first, cells), names = found[0], listing((column.name for column, _ in found), 4)
            codes = list(dict.fromkeys(cell for _, cells in found for cell in cells))
            words = {"cells": listing(cells), "place": self._place(first, cells[-1]), "codes": listing(codes)}
            columns = f"columns {names}" if len(found) > 1 else f"column {names}"
            notes.append(JUDGEMENTS[kind].format(columns=columns, na=codes, **words))
        return notes

    def _judge(self, kind: str, column: SheetColumn, cells: list[str]) -> None:
        """In new data only the model's columns matter, and training has settled whether those hold labels."""
        if not self._options.schema or (self._options.described(column.name) and kind not in ("zeros", "twins")):
            self._judged[kind].append((column, cells))

    def _place(self, column: SheetColumn, cell: str) -> str:
        sheet, rows, k = self._grid.sheet, self._grid.rows, column.position
        if isinstance(column.values, TextColumn):
            return sheet.place(rows[column.values.first(cell)], k)
        missing = rows[np.isnan(column.values)]  # a missing code, which was seen among the first or the last rows
        found = (row for row in [*missing[:200], *missing[-200:]] if sheet.row(row)[k] == cell)
        return next((sheet.place(row, k) for row in found), "in a row of totals")

    def _keep_places(self, column: SheetColumn, cells: Iterable[str]) -> None:
        """Keep the places of some odd cells, for the message that a model which uses this column will give."""
        if places := {cell: self._place(column, cell) for cell in islice(cells, MOST_PLACES)}:
            self.places[column.name] = places

    def _numerals(self, column: SheetColumn) -> Numerals | None:
        """A column's numbers. Where training had numbers they are read even if words stand among them."""
        if not isinstance(column.values, TextColumn):
            return column.sample
        held, missing = self._options.described(column.name), MISSING | self._options.codes(column.name)
        if held is None:
            return Numerals.read(column.values.cells, missing)
        if not held.is_numeric:
            return None
        numbers = [cell for cell in column.values.cells if is_number(cell.replace(" ", "").strip("()"))]
        # Brackets make a negative number only among sums of money.
        return Numerals.read(numbers, missing) or Numerals.read([n for n in numbers if "(" not in n], missing)

    def _typed(self, column: SheetColumn, numerals: Numerals | None) -> Array:
        text, held = column.values, self._options.described(column.name)
        if held and not held.is_numeric:  # its text is kept as it is written
            missing = (MISSING | held.missing) - held.level_texts | self._options.na.of(column.name)
            if not isinstance(text, TextColumn):
                return np.where(pd.Series(text).isin(missing), np.nan, text)
            return pd.Series([None if cell in missing else cell for cell in text.cells]).array.take(text.codes)
        if not isinstance(text, TextColumn):
            if numerals and numerals.codes and np.isnan(text).any():
                self._judge("codes", column, numerals.codes)
            return self._without_codes(column, text)
        try:
            return (self._as_in_training if held else self._guessed)(column, text, numerals).take(text.codes)
        except LRidgeError:
            if held or not self._options.schema:
                raise
            return np.array(text.cells, dtype=object)[text.codes]  # the model has no use for it

    def _as_in_training(self, column: SheetColumn, text: TextColumn, numerals: Numerals | None) -> Array:
        """Each distinct cell as a number, a missing value, or a word that the schema will know or refuse."""
        missing = MISSING | self._options.codes(column.name)
        if codes := [cell for cell in text.cells if cell not in missing and is_missing_code(cell)]:
            self._judge("codes", column, codes)
        values: dict[str, object] = dict.fromkeys([*missing, *codes], np.nan)
        if numerals:
            self._note_changes(column, text, numerals)
            numbers = self._without_codes(column, numerals.values(self._decimal_mark(column, numerals)).astype(float))
            values |= zip(numerals.cells, numbers.tolist(), strict=True)
        words = [cell for cell in text.cells if cell not in values]
        if not numerals:
            self._refuse_mixed_marks(column, list(filter(is_number, words)))
        self._keep_places(column, words)
        return np.array([values.get(cell, cell) for cell in text.cells], object if words else float)

    def _guessed(self, column: SheetColumn, text: TextColumn, numerals: Numerals | None) -> Array:
        """The value of each distinct cell, in the type that all of them suggest."""
        missing, is_factor = MISSING | self._options.codes(column.name), column.heading.endswith("!")
        if numerals and numerals.codes:
            self._judge("codes", column, numerals.codes)
            missing |= set(numerals.codes)
        if numerals and (numbers := self._numbers(column, text, numerals)) is not None:
            if is_factor:
                return self._factor(text, numerals, numbers)
            self._note_changes(column, text, numerals)
            return numbers
        if not numerals and not is_factor:
            cells = [cell for cell in text.cells if cell not in missing]
            if 3 * sum(map(is_number, cells[:30])) < len(cells[:30]):
                self._keep_places(column, filter(is_missing_code, cells[:1000]))
            else:
                self._refuse_mixed_marks(column, cells)
                self._keep_places(column, filterfalse(is_number, cells))
        values = _truths_dates_or_text([None if cell in missing else cell for cell in text.cells])
        return (values.astype("category") if is_factor else values).array

    def _numbers(self, column: SheetColumn, text: TextColumn, numerals: Numerals) -> Array | None:
        """The value of each distinct cell. None for whole numbers too long to be anything but identifiers."""
        values = numerals.values(self._decimal_mark(column, numerals))
        if numerals.are_whole and np.abs(values).max(initial=0) >= LARGEST_EXACT:
            return None
        if len(values) < len(text.cells):
            found, values, present = values, np.full(len(text.cells), np.nan), set(numerals.cells)
            values[[cell in present for cell in text.cells]] = found
        return self._without_codes(column, values)

    def _without_codes(self, column: SheetColumn, numbers: Array) -> Array:
        codes = code_values(self._options.codes(column.name))
        return np.where(coded, np.nan, numbers) if codes and (coded := np.isin(numbers, codes)).any() else numbers

    def _decimal_mark(self, column: SheetColumn, numerals: Numerals) -> str:
        """Where 1,234 could be either, the rest of the file may say which."""
        decimal, example = self._options.decimal, numerals.example
        if example is None:
            return "."
        where = f"column {column.name!r} holds {example!r} {self._place(column, example)}, which"
        if decimal is not None and decimal not in numerals.marks:
            raise LRidgeError(f"{where} does not suit decimal={decimal!r}. Check that option, and the cell.")
        for evidence in (numerals.marks, set(decimal or ""), self.marks):
            if len(evidence) == 1:
                return min(evidence)
        if numerals.sign in ("$", "£") or ("," not in example and self._grid.sheet.sep != ";" and not self.marks):
            return "."
        raise LRidgeError(
            f"{where} may have a decimal mark or a thousands separator. "
            "Say which mark is the decimal one: decimal=',' or decimal='.'."
        )

    def _note_changes(self, column: SheetColumn, text: TextColumn, numerals: Numerals) -> None:
        if numerals.sign:
            example = next(cell for cell in numerals.cells if numerals.sign in cell)
            self._judge("%" if numerals.sign == "%" else "money", column, [example])
        if padded := numerals.padded:
            self._judge("zeros", column, [padded])
        elif 2 * len(text.cells) <= len(text.codes) and (twins := numerals.twins):  # codes repeat
            self._judge("twins", column, twins)

    def _factor(self, text: TextColumn, numerals: Numerals, numbers: Array) -> pd.Categorical:
        """Its levels are numbers only if these would read just as the cells do."""
        values = pd.Series(numbers, text.cells).sort_index().sort_values(kind="stable").dropna()
        # A workbook's true numbers were given a fourth decimal, which is no part of their text.
        spare_zero = r"[.,]\d+0$" if self._grid.sheet.sep else r"[.,](?!\d{3}0$)\d+0$"
        altered = any(re.search(rf"{spare_zero}|\d[eE]\d", cell) for cell in values.index)
        if altered or numerals.sign or numerals.padded or not values.is_unique:
            return pd.Categorical.from_codes(values.index.get_indexer(text.cells), values.index.tolist())
        whole = numbers.dtype.kind == "f" and ((values % 1 == 0) & (values.abs() < LARGEST_EXACT)).all()
        return pd.Categorical(pd.Series(numbers).astype("Int64") if whole else numbers)

    def _refuse_mixed_marks(self, column: SheetColumn, cells: list[str]) -> None:
        if not all(is_number(cell) and cell[-1].isdigit() for cell in cells):
            return
        only: dict[str, str] = {}  # for each mark, the first cell that can have no other
        for cell in cells:
            if (numerals := Numerals.read([cell])) is None or numerals.sign:
                return
            if len(numerals.marks) == 1:
                only.setdefault(min(numerals.marks), cell)
        if len(only) > 1:
            examples = " and ".join(f"{show(cell)} {self._place(column, cell)}" for cell in only.values())
            raise LRidgeError(f"column {column.name!r} mixes decimal marks: {examples}. Use one of them throughout.")


def _truths_dates_or_text(values: list[str | None]) -> pd.Series:
    present = [cell for cell in values if cell is not None]
    if all(cell.lower() in TRUTHS for cell in present):
        truths = [cell and TRUTHS[cell.lower()] for cell in values]
        return pd.Series(truths, dtype="boolean" if None in values else bool)
    if all(map(ISO_DATE.fullmatch, present)):
        dates = pd.to_datetime(pd.Series(values), format="ISO8601", errors="coerce")
        if dates.count() == len(present):
            return dates
    return pd.Series(values)
