"""A text file or a worksheet as rows of cells, before anything is known of the table in it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import filterfalse, zip_longest
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from lridge.data.files.cells import PADDING, is_number, is_word
from lridge.data.spellings import composed
from lridge.support.types import Array

SAMPLE_ROWS, SAMPLE_CELLS = 200, 4000


@dataclass(frozen=True)
class TextColumn:
    """A column by its distinct cells, so that each is looked at once: row i holds ``cells[codes[i]]``."""

    codes: Array
    cells: list[str]

    @classmethod
    def of(cls, values: Sequence[str] | pd.Series) -> Self:
        codes, distinct = pd.factorize(values if isinstance(values, pd.Series) else np.array(values, dtype=object))
        cells = distinct.tolist()
        tidy = [cell.strip(PADDING) for cell in cells]
        if not all(map(str.isascii, tidy)):
            tidy = list(map(composed, tidy))
        if tidy != cells:
            merged, distinct = pd.factorize(np.array(tidy, dtype=object))
            codes, cells = merged[codes], distinct.tolist()
        return cls(codes, cells)

    def __getitem__(self, rows: Array | slice) -> "TextColumn":
        codes, used = pd.factorize(self.codes[rows])
        return TextColumn(codes, [self.cells[code] for code in used])

    def first(self, cell: str) -> int:
        """The first row that holds a cell."""
        return int(np.argmax(self.codes == self.cells.index(cell)))


Row: TypeAlias = list[str]
Values: TypeAlias = TextColumn | Array  # of a column; an array holds values that needed no judgement


@dataclass(frozen=True)
class Parsing:
    """What a sample of the rows has shown of the columns, which are given by position."""

    numeric: set[int]  # those of plain numbers
    wordy: set[int]  # those that no parser would take for anything but text
    verbatim: set[int]  # those that held something other than numbers in training
    decimal: str | None  # None if only whole numbers can be trusted
    missing: Collection[str]
    long: bool  # whether any number has so many digits that its rounding needs care


class Sheet:
    """The rows that are not empty. It is made from the line and width of every row, and whether each is empty."""

    unit = "line"

    def __init__(self, lines: Array, widths: Array, empty: Array, sep: str | None = None, raw: str = "") -> None:
        self.lines, self.widths = lines[~empty], widths[~empty]  # lines count from 1
        self.empty_lines, self.empty_widths = lines[empty], widths[empty]
        self.sep = sep  # None for a workbook
        self.raw = raw  # the first lines as they were written

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, at: int) -> Row:
        """Its cells, without their padding."""
        raise NotImplementedError

    def rows(self, span: range) -> list[Row]:
        return list(map(self.row, span))

    def columns(self, span: range, parsing: Parsing) -> list[Values]:
        """Every column of some rows: as text, unless it is expected to hold plain numbers and does."""
        return [TextColumn.of(cells) for cells in transposed(self.rows(span))]

    def line(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def place(self, row: int, column: int) -> str:
        return f"on {self.line(row)}"

    def sample_size(self) -> int:
        return sample_size(int(np.median(self.widths[:SAMPLE_ROWS])))


def sample_size(width: int) -> int:
    """The rows from which a layout is worked out: fewer in a very wide table."""
    return min(SAMPLE_ROWS, max(16, SAMPLE_CELLS // max(width, 1)))


def transposed(rows: Sequence[Row]) -> list[tuple[str, ...]]:
    return list(zip_longest(*rows, fillvalue=""))


def extent(row: Row) -> int:
    """The number of cells up to the last that is not blank."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1]), 0)


def filled(row: Row) -> int:
    return len(row) - row.count("")


def numeric_columns(rows: Sequence[Row]) -> set[int]:
    """The columns that hold more numbers than words."""
    others = [list(filterfalse(is_number, cells)) for cells in transposed(rows)]
    return {k for k, cells in enumerate(others) if len(rows) - len(cells) > sum(map(is_word, cells))}
