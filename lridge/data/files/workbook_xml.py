"""What the libraries do not tell of a sheet, from the workbook's own XML or records.

python-calamine sets memory aside for the whole rectangle around a sheet's values, and ends the process if there is not
enough; and it gives an error such as #DIV/0!, and a formula with no stored value, as an empty cell.
"""

import datetime
import posixpath
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, TypeAlias
from xml.etree import ElementTree
from zipfile import ZipFile

from lridge.data.files.formats import read_chunks
from lridge.support.errors import LRidgeError, show
from lridge.support.memory import require_memory

CellValue: TypeAlias = str | float | bool | datetime.date | datetime.time | datetime.timedelta
Cell: TypeAlias = tuple[int, int]  # row and column, from 0
FEW_CELLS, SPARSEST, BYTES_PER_CELL = 5_000_000, 100, 100

CELL = rb"<(?:\w+:)?c "
WITH_CONTENT = re.compile(CELL + rb'[^>]*?\br="([A-Z]+)(\d+)"[^>]*+(?<!/)>(?!\s*</)')
ERROR = re.compile(CELL + rb'(?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>]*+(?<!/)>(?:(?!c>).)*?v>(#[^<]*)', re.DOTALL)
FORMULA = re.compile(
    CELL + rb'(?=[^>]*?\br="([A-Z]+)(\d+)")([^>]*+)>\s*<(?:\w+:)?f\b[^>]*+(?:(?<=/)>|>[^<]*+</[^>]*>)\s*'
    rb"(<(?:\w+:)?(?:v|is)\b[^>]*>([^<]*))?"
)
RECALCULATE = re.compile(rb'\bfullCalcOnLoad="(?:1|true)"')
BOF, FORMULA_RECORD, RECALC_ID, WORKSHEET = 0x809, 0x06, 0x1C1, b"\x10\0"  # of an .xls file, from [MS-XLS]
HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) (?=[^>]*\bhidden="(?:1|true)")([^>]*)>')


@dataclass
class Page:
    """A worksheet. The libraries give its rows, and this module finds the rest."""

    rows: list[list[CellValue]] = field(default_factory=list)  # a rectangle, in which an empty cell is ""
    corner: Cell = (0, 0)  # where that starts
    count: int = 0  # of the cells with a value
    lowest: Cell = (0, 0)
    rightmost: Cell = (0, 0)
    errors: dict[Cell, str] = field(default_factory=dict)
    formulas: dict[str, Cell] = field(default_factory=dict)  # the first whose value is "absent", "zero" or "stored"
    never_calculated: bool = False  # whether the file's writer left its formulas for a spreadsheet program to work out
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def add(self, cell: Cell, count: int = 1) -> None:
        self.count += count
        self.lowest = max(self.lowest, cell)
        self.rightmost = max(self.rightmost, cell, key=lambda cell: cell[1])

    @property
    def not_computed(self) -> Cell | None:
        """A formula with no value. Writers that cannot calculate store none, or else 0 for every one."""
        placeholders = self.never_calculated and "stored" not in self.formulas
        return self.formulas.get("absent", self.formulas.get("zero") if placeholders else None)

    def check(self, sheet: str) -> None:
        area = (self.lowest[0] + 1) * (self.rightmost[1] + 1)
        if area > max(FEW_CELLS, SPARSEST * self.count):
            cells = " and ".join(dict.fromkeys(map(cell_name, (self.lowest, self.rightmost))))
            raise LRidgeError(
                f"sheet {show(sheet)} has values as far out as cell {cells}, and few between. Delete the stray value."
            )
        require_memory(BYTES_PER_CELL * area, f"its cells, as far as {cell_name(self.lowest)},", "Save it as CSV.")


def cell_name(cell: Cell) -> str:
    return f"{column_name(cell[1])}{cell[0] + 1}"


def column_name(column: int) -> str:
    return (column_name(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _cell(letters: bytes, digits: bytes) -> Cell:
    return int(digits) - 1, sum((letter - ord("@")) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def inspect_xlsx(archive: ZipFile, name: str) -> Page:
    page = Page(never_calculated=bool(RECALCULATE.search(archive.read("xl/workbook.xml"))))
    with archive.open(_part(archive, name)) as part:
        for xml in _whole_rows(part):
            if cells := WITH_CONTENT.findall(xml):
                rows = dict(cells)
                letters = max(rows, key=lambda letters: (len(letters), letters))
                page.add(_cell(letters, rows[letters]), 0)
                page.add(max(_cell(*cell) for cell in rows.items()), len(cells))
            if b't="e"' in xml:
                page.errors |= {_cell(*cell): code.decode() for *cell, code in ERROR.findall(xml)}
            formulas = FORMULA.findall(xml) if re.search(b"[<:]f[ >/]", xml) else ()
            for letters, digits, attributes, tag, value in formulas:
                is_text = b'"str"' in attributes or b'"inlineStr"' in attributes  # empty text is a value too
                state = "zero" if value or (tag and is_text) else "absent"
                state = "stored" if value.strip(b"0.") or b"is" in tag else state
                if state not in page.formulas:
                    page.formulas[state] = _cell(letters, digits)
            for kind, attributes in HIDDEN.findall(xml) if b"hidden=" in xml else ():
                if ends := [int(number) for number in re.findall(rb'\b(?:r|min|max)="(\d+)"', attributes)]:
                    hidden = page.hidden_rows if kind == b"row" else page.hidden_columns
                    hidden.append(range(min(ends) - 1, max(ends)))
    return page


def _part(archive: ZipFile, name: str) -> str:
    """The file in the archive that holds a sheet."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = next(_attributes(sheet)["id"] for sheet in sheets if sheet.get("name") == name)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(element.attrib["Target"] for element in links if element.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _whole_rows(part: IO[bytes]) -> Iterator[bytes]:
    waiting: list[bytes] = []
    for block in read_chunks(part):
        rows, end, rest = block.rpartition(b"row>")
        if end:
            yield b"".join([*waiting, rows, end])
            waiting = []
        waiting.append(rest)
    yield b"".join(waiting)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def inspect_xls(stream: bytes) -> list[Page]:
    """The formulas of each worksheet, which xlrd does not tell from other cells."""
    pages, calculated, at = [], False, 0
    while at + 4 <= len(stream):
        record, size = struct.unpack_from("<HH", stream, at)
        at += 4 + size
        calculated = calculated or record == RECALC_ID  # which spreadsheet programs write, and libraries do not
        if record == BOF and stream[at - size + 2 : at - size + 4] == WORKSHEET:
            pages.append(Page(never_calculated=not calculated))
        elif record == FORMULA_RECORD and pages:
            row, column, _, value = struct.unpack_from("<HHH8s", stream, at - size)
            is_empty = value == bytes(8) or (value[0], value[6:]) == (3, b"\xff\xff")
            pages[-1].formulas.setdefault("zero" if is_empty else "stored", (row, column))
    return pages


def inspect_ods(archive: ZipFile) -> dict[str, Page]:
    """Every sheet, since the reader loads them all at once."""
    pages, page, row, column = {}, Page(), 0, 0
    with archive.open("content.xml") as part:
        for _, element in ElementTree.iterparse(part):
            tag = element.tag.rpartition("}")[2]
            if tag not in ("table", "table-row", "table-column"):
                continue
            given = _attributes(element)
            hidden = given.get("visibility", "visible") != "visible"
            if tag == "table-column":
                columns = range(column, column := column + int(given.get("number-columns-repeated", 1)))
                if hidden:
                    page.hidden_columns.append(columns)
            elif tag == "table-row":
                rows = range(row, row := row + int(given.get("number-rows-repeated", 1)))
                if hidden:
                    page.hidden_rows.append(rows)
                _inspect_ods_row(page, element, rows)
            else:
                pages[given.get("name", "")], page, row, column = page, Page(), 0, 0
            element.clear()
    return pages


def _inspect_ods_row(page: Page, element: ElementTree.Element, rows: range) -> None:
    column = 0
    for cell in element:
        given = _attributes(cell)
        columns = range(column, column := column + int(given.get("number-columns-repeated", 1)))
        if "value-type" in given:
            page.add((rows[-1], columns[-1]), len(rows) * len(columns))
        values = [given[name] for name in given if name.endswith("value")]
        if "formula" in given and not len(cell) and values in ([], ["0"]):  # a computed one also has its text
            page.formulas.setdefault("absent", (rows[0], columns[0]))
        if given.get("value-type") == "error":
            code = "".join(cell.itertext()).strip()
            page.errors[rows[0], columns[0]] = code if code.startswith("#") else "#VALUE!"
        down, across = (max(int(given.get(f"number-{kind}-spanned", 1)) - 1, 0) for kind in ("rows", "columns"))
        if down or across:
            page.merged.append(((rows[0], columns[0]), (rows[0] + down, columns[0] + across)))
