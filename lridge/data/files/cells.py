"""What the text of a cell means: a word, a missing value, or a number as people write it."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lridge.data.spellings import CURRENCIES, is_missing_code
from lridge.support.types import Array

MISSING = frozenset({"", "NA", "NaN", "nan", "#N/A", ".", "*"})
PADDING = " \t\r\n\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
TRUTHS = {"true": True, "false": False}
LARGEST_EXACT = 2**53  # longer whole numbers are identifiers, whose last digits a float would lose
NUMBER_LIKE = re.compile(
    rf"[-+\N{{MINUS SIGN}}]?[{CURRENCIES}]?(\d[\d.,'\N{{RIGHT SINGLE QUOTATION MARK}}\s]*|[.,]\d+)([eE][-+]?\d+)?"
    rf"[%{CURRENCIES}]?|[-+]?[Ii]nf"
)
OTHER_MARK = {".": ",", ",": "."}
NEUTRAL_GROUPING = re.compile(  # of thousands, by a mark that is never a decimal one
    r"(?<=\d)['\N{RIGHT SINGLE QUOTATION MARK} \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}](?=\d{3}(?!\d))"
)
# A column is matched as one text with a line for each cell, which is several times as fast as cell by cell.
NUMBERS = {
    mark: re.compile(
        rf"(?:[-+]?(?:(?:(?:\d++|[1-9]\d?\d?(?:\{other}\d\d\d)+)(?:\{mark}\d*+)?|\{mark}\d++)(?:[eE][-+]?\d++)?|[Ii]nf)\n)*+"
    )
    for mark, other in OTHER_MARK.items()
}
WHOLE_NUMBERS = re.compile(r"[-+0-9\n]*")
TO_ASCII = {0x2212: "-"} | {wide: chr(wide - 0xFEE0) for wide in range(0xFF0B, 0xFF1A)}  # a true minus; full width


def is_number(cell: str) -> bool:
    return NUMBER_LIKE.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell could be a name: it is no number, no limit such as <0.1, and no code for a missing value."""
    return not (is_number(cell.lstrip("<>=≤≥ ")) or is_missing_code(cell))


def as_integers(numbers: Array) -> Array:
    """The same numbers as integers, if all of them are."""
    whole = (np.abs(numbers) < LARGEST_EXACT).all() and (numbers == np.rint(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


@dataclass(frozen=True)
class Numerals:
    """Cells that are all numbers or missing."""

    cells: list[str]  # the numbers as written
    text: str  # the same without signs and neutral grouping, each on a line
    marks: set[str]  # the decimal marks under which all of them are numbers
    codes: list[str]  # the unusual codes for a missing value that stood among them
    sign: str  # a per cent or currency sign, if they had one

    @classmethod
    def read(cls, cells: Iterable[str], missing: Collection[str] = MISSING) -> Self | None:
        cells = [cell for cell in cells if cell not in missing]
        if len(cells) > 100 and not any(map(str.isdigit, "".join(cells[:20]))):  # plainly words
            return None
        if codes := [cell for cell in cells if not cell[-1].isdigit() and is_missing_code(cell)]:
            cells = [cell for cell in cells if cell not in codes]
        text = "\n".join([*cells, ""])
        if (codes and not cells) or text.count("\n") > len(cells):
            return None
        if sign := next((sign for sign in f"%{CURRENCIES}" if sign in text), ""):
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
        return self.sign != "%" and WHOLE_NUMBERS.fullmatch(self.text) is not None

    @property
    def padded(self) -> str | None:
        """A cell with a leading zero."""
        found = re.search(r"(?m)^0\d", self.text)
        return found and self.cells[self.text.count("\n", 0, found.start())]

    @property
    def twins(self) -> list[str] | None:
        """Two cells, such as 250.1 and 250.10, that would be different codes and are the same number."""
        if "0\n" not in self.text or self.marks != {"."}:
            return None
        known = set(self.cells)
        pairs = ([cell[:-1], cell] for cell in self.cells if cell[-1] == "0" and cell[:-1] in known)
        return next((pair for pair in pairs if re.fullmatch(r"[^,]*\.\d\d?0", pair[1])), None)

    def is_plain(self, mark: str) -> bool:
        """Whether a parser that knows only the decimal mark can read them."""
        return OTHER_MARK[mark] not in self.text and self.text == "\n".join([*self.cells, ""])

    def values(self, mark: str) -> Array:
        """Integers if they are written as such, and small enough for a float to hold."""
        text = self.text.replace(OTHER_MARK[mark], "").replace(",", ".")
        if self.sign == "%":  # by an exponent, since 12.3 / 100 is not quite 0.123
            text = text.replace("\n", "e-2\n")
        values = np.array(text.split(), dtype=float)
        return as_integers(values) if WHOLE_NUMBERS.fullmatch(text) else values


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
