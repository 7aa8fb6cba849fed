"""A file's cells as text, and numbers as people write them."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse, zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd

from lridge.data.spellings import CURRENCIES, composed, is_missing_code
from lridge.support.types import Array

MISSING = frozenset({"", "NA", "NaN", "nan", "#N/A", ".", "*"})
PADDING = " \t\r\n\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
NUMBER_LIKE = re.compile(
    rf"[-+\N{{MINUS SIGN}}]?[{CURRENCIES}]?(\d[\d.,'\N{{RIGHT SINGLE QUOTATION MARK}}\s]*|[.,]\d+)([eE][-+]?\d+)?"
    rf"[%{CURRENCIES}]?|[-+]?[Ii]nf"
)
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
TRUTHS = {"true": True, "false": False}
SAMPLE_ROWS, SAMPLE_CELLS = 200, 4000
LARGEST_EXACT = 2**53  # longer whole numbers are identifiers, whose last digits a float would lose

Row: TypeAlias = list[str]


@dataclass(frozen=True)
class Text:
    """A column by its distinct cells, so that each is looked at once: row i holds ``cells[codes[i]]``."""

    codes: Array
    cells: list[str]

    @classmethod
    def of(cls, values: Sequence[str] | pd.Series) -> "Text":
        codes, distinct = pd.factorize(values if isinstance(values, pd.Series) else np.array(values, dtype=object))
        cells = distinct.tolist()
        tidy = [cell.strip(PADDING) for cell in cells]
        if not all(map(str.isascii, tidy)):
            tidy = list(map(composed, tidy))
        if tidy != cells:
            merged, distinct = pd.factorize(np.array(tidy, dtype=object))
            codes, cells = merged[codes], distinct.tolist()
        return cls(codes, cells)

    def __getitem__(self, rows: Array | slice) -> "Text":
        codes, used = pd.factorize(self.codes[rows])
        return Text(codes, [self.cells[code] for code in used])

    def first(self, cell: str) -> int:
        """The first row that holds a cell."""
        return int(np.argmax(self.codes == self.cells.index(cell)))

    def values(self) -> Array:
        return np.array(self.cells, dtype=object)[self.codes]


Column: TypeAlias = Text | Array  # an array holds values that needed no judgement


@dataclass(frozen=True)
class Parsing:
    """Which columns hold plain numbers so far as a sample shows, and how those are written."""

    numeric: list[bool]
    wordy: set[int]  # the columns that no parser would take for anything but text
    verbatim: set[int]  # those whose type training has settled as other than numbers
    decimal: str | None  # None if only whole numbers can be trusted
    missing: Collection[str]
    long: bool  # whether any has so many digits that its rounding needs care


class Sheet:
    """The rows that are not empty. This one lists them; a text file's and a workbook's fetch them when asked."""

    unit = "line"

    def __init__(self, rows: list[Row], lines: Sequence[int], sep: str | None = None, raw: str = "") -> None:
        self.listed = rows
        self.lines = np.asarray(lines)  # each row's line in the file, from 1
        self.widths = np.array([len(row) for row in rows])
        self.empty_lines = self.empty_widths = np.empty(0, dtype=int)  # of the rows that are empty
        self.sep = sep  # None for a workbook
        self.raw = raw  # the first lines as they were written

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, span: range) -> list[Row]:
        """Some rows' trimmed cells."""
        return self.listed[span.start : span.stop]

    def columns(self, span: range, parsing: Parsing) -> list[Column]:
        """Every column of some rows: as text, unless it is expected to hold plain numbers and does."""
        return [Text.of(cells) for cells in transposed(self.rows(span))]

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


def is_number(cell: str) -> bool:
    return NUMBER_LIKE.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell could be a name: it is no number, no limit such as <0.1, and no code for a missing value."""
    return not (is_number(cell.lstrip("<>=≤≥ ")) or is_missing_code(cell))


def numeric_columns(rows: Sequence[Row]) -> set[int]:
    """The columns that hold more numbers than words."""

    def mostly_numbers(cells: tuple[str, ...]) -> bool:
        others = list(filterfalse(NUMBER_LIKE.fullmatch, cells))
        return len(cells) > len(others) and len(cells) - len(others) > sum(map(is_word, others))

    return {k for k, cells in enumerate(transposed(rows)) if mostly_numbers(cells)}


def as_integers(numbers: Array) -> Array:
    """The same numbers as integers, if all of them are."""
    whole = (np.abs(numbers) < LARGEST_EXACT).all() and (numbers == np.rint(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


OTHER_MARK = {".": ",", ",": "."}
NEUTRAL_GROUPING = re.compile(
    r"(?<=\d)['\N{RIGHT SINGLE QUOTATION MARK} \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}](?=\d{3}(?!\d))"
)
# A column is matched as one text with a line for each cell, which is several times as fast as cell by cell.
NUMBERS = {
    mark: re.compile(
        rf"(?:[-+]?(?:(?:(?:\d++|[1-9]\d?\d?(?:\{other}\d\d\d)+)(?:\{mark}\d*+)?|\{mark}\d++)(?:[eE][-+]?\d++)?|[Ii]nf)\n)*+"
    )
    for mark, other in OTHER_MARK.items()
}
TO_ASCII = {0x2212: "-"} | {wide: chr(wide - 0xFEE0) for wide in range(0xFF0B, 0xFF1A)}  # a true minus; full width
LEADING_ZERO = re.compile(r"^0\d", re.MULTILINE)


@dataclass(frozen=True)
class Numerals:
    """Cells that are all numbers or missing."""

    cells: list[str]  # the numbers as written
    text: str  # the same without signs and neutral grouping, each on a line
    marks: set[str]  # the decimal marks under which all of them are numbers
    codes: list[str]  # the unusual codes for a missing value that stood among them
    sign: str  # a per cent or currency sign, if they had one

    @classmethod
    def read(cls, cells: Iterable[str], missing: Collection[str] = MISSING) -> "Numerals | None":
        cells = [cell for cell in cells if cell not in missing]
        if len(cells) > 100 and not any(map(_has_digit, cells[:20])):
            return None
        codes = [cell for cell in cells if not cell[-1].isdigit() and is_missing_code(cell)]
        if codes:
            cells = [cell for cell in cells if cell not in codes]
        text = "\n".join([*cells, ""])
        if (codes and not cells) or text.count("\n") > len(cells):
            return None
        sign = next((sign for sign in f"%{CURRENCIES}" if sign in text), "")
        if sign:
            text = _without_sign(text, sign)
        if not text.isascii() or " " in text or "'" in text:
            text = NEUTRAL_GROUPING.sub("", text).translate(TO_ASCII)
        unmarked = "." not in text and "," not in text
        marks = {mark for mark in ("." if unmarked else OTHER_MARK) if NUMBERS[mark].fullmatch(text)}
        return cls(cells, text, set(OTHER_MARK) if unmarked else marks, codes, sign) if marks else None

    @cached_property
    def example(self) -> str | None:
        """A cell that has a point or a comma."""
        marked = "." in self.text or "," in self.text
        return next(cell for cell in self.cells if "." in cell or "," in cell) if marked else None

    @property
    def are_whole(self) -> bool:
        return self.sign != "%" and re.fullmatch(r"[-+0-9\n]*", self.text) is not None

    @property
    def padded(self) -> str | None:
        """A cell with a leading zero."""
        found = LEADING_ZERO.search(self.text)
        return found and self.cells[self.text.count("\n", 0, found.start())]

    @property
    def twins(self) -> tuple[str, str] | None:
        """Two cells, such as 250.1 and 250.10, that would be different codes and are the same number."""
        if "0\n" not in self.text or self.example is None:
            return None
        known = set(self.cells)
        longer = (cell for cell in self.cells if cell[-1] == "0" and cell[:-1] in known)
        return next(
            (
                (cell[:-1], cell)
                for cell in longer
                if re.search(r"\.\d\d?0$", cell) and "," not in cell and self.marks == {"."}
            ),
            None,
        )

    def is_plain(self, mark: str) -> bool:
        """Whether a parser that knows only the decimal mark can read them."""
        return OTHER_MARK[mark] not in self.text and self.text == "\n".join([*self.cells, ""])

    def values(self, mark: str) -> Array:
        """Integers if they are written as such, and small enough for a float to hold."""
        text = self.text.replace(OTHER_MARK[mark], "")
        whole = self.sign != "%" and re.fullmatch(r"[-+0-9\n]*", text) is not None
        text = text.replace(",", ".")
        if self.sign == "%":  # by an exponent, since 12.3 / 100 is not quite 0.123
            text = text.replace("\n", "e-2\n")
        values = np.array(text.split(), dtype=float)
        return values.astype(np.int64) if whole and np.abs(values).max(initial=0) < LARGEST_EXACT else values


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _without_sign(text: str, sign: str) -> str:
    """The sign is taken off only where that leaves no doubt: a bare 5 among percentages could be either."""
    if sign == "%":
        every = re.fullmatch(r"(?:[^\n%a-zA-Z]+%\n|0\n)*+", text)
        return re.sub(r"[^\S\n]*%\n", "\n", text) if every else text
    text = re.sub(r"(?m)^\((.*)\)$", r"-\1", text)  # an accountant's negative
    return re.sub(rf"(?m)^(-?)[{sign}][^\S\n]*|[^\S\n]*[{sign}]$", r"\1", text)


def number_readings(cell: str) -> list[float]:
    """The numbers that a cell could be, that with a decimal point first: 1,234 could be two."""
    numerals = Numerals.read([cell]) if is_number(cell.replace(" ", "")) else None
    if not numerals or not numerals.cells:
        return []
    return list(dict.fromkeys(float(numerals.values(mark)[0]) for mark in ".," if mark in numerals.marks))


def code_values(codes: Iterable[str]) -> list[float]:
    """The missing codes that are numbers, so that -999 also matches -999.0, and 99.9 its nearest 4-byte float."""
    numbers = [n for code in codes if code[-1:] != "%" for n in number_readings(code)[:1]]
    return numbers + [float(np.float32(number)) for number in numbers if number % 1]
