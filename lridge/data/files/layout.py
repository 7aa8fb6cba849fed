"""A sheet cut down to its table, with each name matched to the column below it."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lridge.data.files.cells import MISSING, TRUTHS, Numerals, as_integers, is_word
from lridge.data.files.footer import NOTE, SUMMARY, TAIL_ROWS, describe_notes, find_end
from lridge.data.files.header import Header, read_header
from lridge.data.files.options import Options, bare
from lridge.data.files.sheet import Parsing, Row, Sheet, TextColumn, Values, extent, transposed
from lridge.data.origin import Origin
from lridge.support.errors import LRidgeError, counted, listing, show
from lridge.support.types import Array

EXACT_DIGITS = 15
WORD = re.compile(r"(?!true|false|inf|nan)[^\W\d]", re.IGNORECASE)


@dataclass(frozen=True)
class SheetColumn:
    heading: str  # as it is written, with any '!'
    position: int  # in the sheet
    values: Values
    sample: Numerals | None = None  # its first and last cells, if they are numbers

    @property
    def name(self) -> str:
        return bare(self.heading)

    @property
    def first_filled(self) -> int | None:
        assert isinstance(self.values, TextColumn)  # as every column without a name is
        cell = next(filter(None, self.values.cells), None)
        return None if cell is None else self.values.first(cell)


@dataclass(frozen=True)
class SheetTable:
    sheet: Sheet
    rows: Array  # each row's position in the sheet
    columns: list[SheetColumn]
    row_names: TextColumn | None
    blank_lines: Array  # of the rows that hold no data, but keep their place in new data

    def without(self, rows: list[int]) -> Self:
        count = len(self.rows) - len(rows)
        # Rows at the foot are the usual ones, and cutting them off copies nothing.
        kept = slice(count) if min(rows) == count else np.delete(np.arange(len(self.rows)), rows)

        def cut(column: SheetColumn) -> SheetColumn:
            values, sample = column.values[kept], column.sample
            if isinstance(values, TextColumn) or not sample:
                return replace(column, values=values)
            # A mean in those rows may be all that kept the column from being one of integers.
            fractions = sum(not cell.lstrip("+-").isdigit() for cell in sample.cells)
            return replace(column, values=as_integers(values) if fractions <= len(rows) else values)

        columns = list(map(cut, self.columns))
        return replace(self, rows=self.rows[kept], columns=columns, row_names=self.row_names and self.row_names[kept])


def find_table(sheet: Sheet, options: Options, origin: Origin) -> SheetTable:
    if not len(sheet):
        raise LRidgeError("it is empty. Check that the table was saved in it.")
    stop = find_end(sheet)
    header = read_header(sheet, len(sheet) if options.schema else stop, options, origin)
    stop = max(stop, header.start)
    if (short := sheet.widths[header.start : stop] < len(header.names)).any():
        _refuse_width(sheet, header, range(header.start, header.start + short.argmax() + 1))
    if options.schema:
        scorable = (at for at in range(stop, len(sheet)) if _suits_schema(sheet.row(at), header.names, options))
        stop = max(scorable, default=stop - 1) + 1
    elif options.schema is None and not options.trim:
        stop = len(sheet)
    if stop < len(sheet):
        origin.notes.insert(0, describe_notes(sheet, stop))
    body, blank_lines = range(header.start, stop), _blank_lines(sheet, header, stop, options)
    if body:
        columns, row_names = _named_columns(sheet, header, body, options, origin.notes)
    elif len(blank_lines):
        columns, row_names = [SheetColumn(name, k, np.empty(0)) for k, name in enumerate(header.names) if name], None
    else:
        raise LRidgeError(f"it has no rows below {header.source}. Check header= and sep=.")
    return SheetTable(sheet, np.arange(body.start, body.stop), columns, row_names, blank_lines)


def _named_columns(
    sheet: Sheet, header: Header, body: range, options: Options, notes: list[str]
) -> tuple[list[SheetColumn], TextColumn | None]:
    """The columns of data, and the row names if there are any."""
    samples, parsing = _sample(sheet, body, header.names, options)
    found = sheet.columns(body, parsing)
    if not header.names[0] and not isinstance(numbers := found[0], TextColumn):
        if np.array_equal(numbers, np.arange(len(body)) + numbers[0]):  # row numbers are as good as no row names
            found[0] = TextColumn(np.zeros(len(body), dtype=int), [""])
        else:
            found[0] = TextColumn.of(["" if np.isnan(number) else f"{number:.15g}" for number in numbers])
    beyond = [SheetColumn("", k, values) for k, values in enumerate(found) if k >= len(header.names)]
    for column in sorted((c for c in beyond if c.first_filled is not None), key=lambda c: c.first_filled or 0):
        if not _is_remarks(column, header):
            _refuse_width(sheet, header, body[: (column.first_filled or 0) + 1])
        notes.append(f"Column {column.position + 1} has text but no name in {header.source}, and was left out.")
    columns = [SheetColumn(name, k, found[k], samples[k]) for k, name in enumerate(header.names)]
    columns = [column for column in columns if column.heading or column.first_filled is not None]

    row_names = None
    if isinstance(first := columns[0].values, TextColumn):
        likely = not columns[0].heading and (options.schema is not None or len(first.cells) >= len(body))
        if likely if options.row_names is None else options.row_names:
            row_names, columns = first, columns[1:]
    if options.schema:  # the model has no use for a column with no name
        columns = [column for column in columns if column.heading]
    if nameless := next((column for column in columns if not column.heading), None):
        raise LRidgeError(
            f"column {nameless.position + 1} has values but no name in {header.source}; the first is "
            f"{sheet.place(body[nameless.first_filled or 0], nameless.position)}. Name or clear it, or check header=."
        )
    if repeated := [name for name, times in Counter(column.name for column in columns).items() if times > 1]:
        raise LRidgeError(
            f"{header.source} has the name {listing(repeated)} more than once. Rename those columns, or check header=."
        )
    options.na.check(column.name for column in columns)
    return columns, row_names


def _is_remarks(column: SheetColumn, header: Header) -> bool:
    """Whether it is words, in every row, under an empty heading. Anything else may be a row that has shifted."""
    has_heading = column.position < len(header.names) + header.blanks
    return has_heading and isinstance(column.values, TextColumn) and all(map(is_word, column.values.cells))


def _suits_schema(row: Row, names: Row, options: Options) -> bool:
    """Whether a row that looks like a note could be a row of new data. If not, no model could score it."""
    for name, cell in zip(names, row, strict=False):
        if (held := options.described(name)) and is_word(cell) and cell.lower() not in TRUTHS:
            known = cell in {*held.level_texts, *held.labels.values(), *options.codes(name)}
            if not known and (held.is_numeric or NOTE.match(cell) or SUMMARY.fullmatch(cell)):
                return False
    return len(row) >= len(names)


def _blank_lines(sheet: Sheet, header: Header, stop: int, options: Options) -> Array:
    """An empty line is no row, unless there is only one column. A line of separators is one, and so is a whole note."""
    if options.schema is None or options.trim:
        return np.arange(0)
    empty = sheet.empty_lines[sheet.empty_widths >= min(2, len(header.names))]
    return np.append(empty[empty > header.last_line], sheet.lines[stop:][sheet.widths[stop:] >= len(header.names)])


def _sample(sheet: Sheet, body: range, names: Row, options: Options) -> tuple[list[Numerals | None], Parsing]:
    """From the first and last rows, which columns a parser can be left to read as numbers."""
    size = sheet.sample_size()
    cells = transposed(sheet.rows(body[:size]) + sheet.rows(body[size:][-min(size // 2, TAIL_ROWS) :]))
    verbatim = {k for k, name in enumerate(names) if (held := options.described(name)) and not held.is_numeric}
    samples = [
        None if k in verbatim else Numerals.read(dict.fromkeys(cells[k]), MISSING | options.codes(name))
        for k, name in enumerate(names)
    ]
    certain = decimal_marks(zip(names, samples, strict=True), sheet.sep, options)
    mark = options.decimal or (min(certain) if len(certain) == 1 else None)
    # Without evidence, 1.234 in a file with semicolons could be either. Such a column is left for `convert`.
    decimal = mark or ("." if not certain and sheet.sep != ";" else None)
    wanted = {k for k, name in enumerate(names) if name and not name.endswith("!")}
    if options.row_names:
        wanted.discard(next(k for k, name in enumerate(names) if name or any(cells[k])))
    elif options.row_names is None and not names[0] and counts_rows(cells[0][:size]) and len(body) >= size:
        wanted.add(0)  # row numbers, which will be dropped, are much quicker to check as numbers
    plain = {k: sample for k in wanted if (sample := samples[k]) and _is_plain(sample, mark)}
    missing = {code for code in options.na.everywhere if not Numerals.read([code])}
    missing.update(MISSING, *(sample.codes for sample in plain.values()))
    long = any("e" in sample.text.lower() or max(map(len, sample.cells)) > EXACT_DIGITS for sample in plain.values())
    wordy = {k for k, sample in enumerate(samples) if not sample and any(map(WORD.match, cells[k][:5]))}
    return samples, Parsing(set(plain), wordy, verbatim, decimal, missing, long)


def counts_rows(cells: Iterable[str]) -> bool:
    """Whether they are 0, 1, 2 and so on, or the same from 1."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def _is_plain(sample: Numerals, mark: str | None) -> bool:
    if not sample.cells or sample.padded or not sample.is_plain(mark or "."):
        return False
    if sample.are_whole and max(map(len, sample.cells)) > EXACT_DIGITS:
        return False
    return (mark is not None or sample.example is None) and not sample.twins


def decimal_marks(columns: Iterable[tuple[str, Numerals | None]], sep: str | None, options: Options) -> set[str]:
    """The decimal marks that some named column leaves no doubt of. If they are not just one, 1,234 is ambiguous."""
    sure = [(name, min(numerals.marks)) for name, numerals in columns if numerals and len(numerals.marks) == 1]
    marks = {mark for _, mark in sure}
    if not options.schema:
        return marks
    # A few rows may not show the mark, and codes such as 250.1 may show a false one, so training has a say.
    dialect, in_model = options.schema.dialect, {mark for name, mark in sure if options.described(name)}
    if sep == dialect.sep:
        return in_model if in_model and len(dialect.decimal) < 2 else marks | set(dialect.decimal)
    return in_model or marks or (set(".,") if "," in dialect.decimal and sep != "," else set())


def _refuse_width(sheet: Sheet, header: Header, rows: range) -> None:
    """The last of `rows` has too many or too few cells. The error is for the first that has."""
    count = len(header.names)
    for at in [*np.flatnonzero(sheet.widths[rows.start : rows.stop] != count)[:1000] + rows.start, rows[-1]]:
        row = sheet.row(at)
        start = f"{header.source} has {counted(count, 'name')}, but {sheet.line(at)} has"
        if extent(row) > count:
            last = f", the last being {show(row[extent(row) - 1])} {sheet.place(at, extent(row) - 1)}"
            raise LRidgeError(
                f"{start} {extent(row)} values{'' if sheet.sep else last}. Add the missing name or remove the value; "
                "or check header= and sep=. An unnamed first column needs row_names=True."
            )
        if len(row) < count or at == rows[-1]:
            raise LRidgeError(
                f"{start} only {counted(len(row), 'value')}. Write NA for each missing value, or remove the line; "
                "or check sep=."
            )
