"""A sheet of an .xlsx, .xls or .ods workbook, as the person who keeps it sees it."""

import datetime
import io
import re
from collections.abc import Iterable
from typing import IO
from zipfile import ZipFile

import numpy as np

from lridge.data.files.cells import LARGEST_EXACT, PADDING, as_integers
from lridge.data.files.options import Options
from lridge.data.files.sheet import Parsing, Row, Sheet, TextColumn, Values
from lridge.data.files.workbook_xml import (
    CellValue,
    Page,
    cell_name,
    column_name,
    inspect_ods,
    inspect_xls,
    inspect_xlsx,
)
from lridge.support.errors import LRidgeError, listing, show


class ZippedBook:
    """An .xlsx or .ods workbook."""

    def __init__(self, kind: str, file: IO[bytes]) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._archive = ZipFile(file)
        if self._archive.testzip():  # which also shows that no part is larger than it claims
            raise LRidgeError("it is not a sound workbook: a part of it is damaged. Save or copy it again.")
        self._pages = inspect_ods(self._archive) if kind == "ods" else {}
        for name, page in self._pages.items():
            page.check(name)
        file.seek(0)
        self._book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}

    def page(self, name: str) -> Page:
        page = self._pages.get(name) or inspect_xlsx(self._archive, name)
        page.check(name)
        sheet = self._book.get_sheet_by_name(name)
        page.merged += sheet.merged_cell_ranges or []
        page.rows, page.corner = sheet.to_python(), sheet.start or (0, 0)
        for cell, code in page.errors.items():
            row, column = np.subtract(cell, page.corner)
            if 0 <= row < len(page.rows) and 0 <= column < len(page.rows[0]):
                page.rows[row][column] = code
        return page


class OldBook:
    """An .xls workbook. xlrd keeps its errors and hidden rows, and spends nothing on empty cells."""

    def __init__(self, file: IO[bytes]) -> None:
        import xlrd

        content = file.read()
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise LRidgeError("it is a workbook locked with a password. Save a copy without one.")
        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        parts = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
        stream = parts.get_named_stream("Workbook") or parts.get_named_stream("Book")
        self._pages = dict(zip(self._book.sheet_names(), inspect_xls(stream), strict=False))
        self.visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def page(self, name: str) -> Page:
        sheet, page = self._book.sheet_by_name(name), self._pages.get(name, Page())
        page.merged = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
        page.hidden_rows = [range(at, at + 1) for at, row in sheet.rowinfo_map.items() if row.hidden]
        page.hidden_columns = [range(at, at + 1) for at, column in sheet.colinfo_map.items() if column.hidden]
        rows = [list(map(self._value, sheet.row_types(at), sheet.row_values(at))) for at in range(sheet.nrows)]
        for at, row in enumerate(rows):
            while row and row[-1] == "":
                row.pop()
            if row:
                page.add((at, len(row) - 1), len(row) - row.count(""))
        page.check(name)
        width = page.rightmost[1] + 1
        page.rows = [row + [""] * (width - len(row)) for row in rows[: page.lowest[0] + 1]]
        return page

    def _value(self, kind: int, value: str | float) -> CellValue:
        import xlrd

        if kind == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(value, self._book.datemode)
            return moment.time() if float(value) < 1 else moment
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[value]
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value


def read_workbook(kind: str, file: IO[bytes], options: Options, notes: list[str]) -> Sheet:
    try:
        page = _choose(OldBook(file) if kind == "xls" else ZippedBook(kind, file), options, notes)
    except (LRidgeError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise LRidgeError(
            f"it is not a sound .{kind} workbook ({type(error).__name__}). Save it as CSV or .xlsx."
        ) from None
    if cell := page.not_computed:
        raise LRidgeError(
            f"row {cell[0] + 1} has a formula with no stored value, in cell {cell_name(cell)}. "
            "Open the workbook and save it again."
        )
    return BookSheet(page, options.decimal or ".", notes)


def _choose(book: OldBook | ZippedBook, options: Options, notes: list[str]) -> Page:
    if options.sheet is not None:
        return book.page(options.choose(list(book.visible), "sheets"))
    pages = {name: book.page(name) for name, visible in book.visible.items() if visible}
    tables = [name for name, page in pages.items() if _is_table(page)]
    hidden = [name for name in book.visible if name not in pages]
    if not tables and (found := [name for name in hidden if _is_table(book.page(name))]):
        notes.append(f"The only table is on the hidden sheet {show(found[0])}, which was read.")
        return book.page(options.choose(found, "hidden sheets"))
    return pages[options.choose(tables, "sheets")] if tables else max(pages.values(), key=lambda page: page.count)


def _is_table(page: Page) -> bool:
    wide = (row for row in page.rows if len(row) - row.count("") > 1)
    return next(wide, None) is not None and next(wide, None) is not None


class BookSheet(Sheet):
    unit = "row"

    def __init__(self, page: Page, decimal: str, notes: list[str]) -> None:
        self._page, self._decimal, self._notes = page, decimal, notes
        (top, self._left), rows = page.corner, page.rows
        empty = np.array([row.count("") == len(row) or not any(map(self._text, row)) for row in rows], dtype=bool)
        width = len(rows[0]) if rows else 0
        super().__init__(np.arange(len(rows)) + top + 1, np.full(len(rows), width), empty)
        self._values = np.array(rows, dtype=object).reshape(len(rows), width)[~empty]
        self._spread(range(len(self)), across=False)

    def row(self, at: int) -> Row:
        return list(map(self._text, self._values[at]))

    def columns(self, span: range, parsing: Parsing) -> list[Values]:
        if merged := self._spread(span, across=True):
            self._notes.append(
                f"Each merged cell, such as {merged[-1]}, gave its value to all the cells that it covers."
            )
        self._note_hidden(span)
        return [self._column(values, k, parsing) for k, values in enumerate(self._values[span.start : span.stop].T)]

    def place(self, row: int, column: int) -> str:
        return f"in cell {cell_name((self.lines[row] - 1, column + self._left))}"

    def _spread(self, span: range, *, across: bool) -> list[str]:
        """Fill the merged cells that start in some rows. A title or a note is one cell, so only data go across."""
        names = []
        for (top, left), (bottom, right) in sorted(self._page.merged, reverse=True):
            first, stop = np.searchsorted(self.lines, [top + 1, bottom + 2])
            k = left - self._left
            inside = first in span and self.lines[first] == top + 1 and 0 <= k < self._values.shape[1]
            if inside and (value := self._values[first, k]) != "":
                covered = self._values[first:stop, k : (right - self._left if across else k) + 1]
                covered[covered == ""] = value  # some writers make a range overlap the next
                names.append(f"{cell_name((top, left))}:{cell_name((bottom, right))}")
        return names

    def _note_hidden(self, span: range) -> None:
        rows = _among(self.lines[span.start : span.stop] - 1, self._page.hidden_rows)
        columns = _among(np.arange(self._values.shape[1]) + self._left, self._page.hidden_columns)
        found = {"rows": listing(row + 1 for row in rows), "columns": listing(map(column_name, columns))}
        if hidden := " and ".join(f"{kind} {which}" for kind, which in found.items() if which):
            self._notes.append(f"The hidden {hidden} were read with the rest. Delete them if they are not data.")

    def _column(self, values: np.ndarray, k: int, parsing: Parsing) -> Values:
        if k in parsing.verbatim:  # a true number stays one, since it has lost the spelling that it was typed with
            return np.array([v if type(v) in (float, int) else self._text(v) for v in values], dtype=object)
        if k in parsing.numeric:
            numbers = np.where(values == "", np.nan, values)
            if set(map(type, numbers)) <= {float, int}:
                return as_integers(numbers.astype(float))
        return TextColumn.of(list(map(self._text, values)))

    def _text(self, value: CellValue) -> str:
        if isinstance(value, str):
            return value.strip(PADDING)
        if isinstance(value, datetime.date):
            return value.isoformat() + ("" if isinstance(value, datetime.datetime) else "T00:00:00")
        if not isinstance(value, float):
            return str(value)
        if value.is_integer() and abs(value) < LARGEST_EXACT:
            return str(int(value))
        # The extra zero shows that a true number's point is a decimal point and not a thousands separator.
        return (f"{value}0" if re.fullmatch(r"-?\d+\.\d{3}", str(value)) else str(value)).replace(".", self._decimal)


def _among(positions: np.ndarray, spans: Iterable[range]) -> list[int]:
    ends = (np.searchsorted(positions, [span.start, span.stop]) for span in spans)
    return sorted(at for first, stop in ends for at in positions[first:stop].tolist())
