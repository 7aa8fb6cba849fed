"""A sheet cut down to its table, with each name matched to the column below it."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from lridge.data.files.cells import (
    MISSING,
    TRUTHS,
    Column,
    Numerals,
    Parsing,
    Row,
    Sheet,
    Text,
    as_integers,
    extent,
    is_word,
    transposed,
)
from lridge.data.files.footer import NOTE, SUMMARY, TAIL_ROWS, describe_notes, find_end
from lridge.data.files.header import Header, read_header
from lridge.data.files.options import Options, bare
from lridge.data.origin import Origin
from lridge.support.errors import LRidgeError, counted, listing, show
from lridge.support.types import Array

EXACT_DIGITS = 15
WORD = re.compile(r"(?!true|false|inf|nan)[^\W\d]", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    sheet: Sheet
    rows: Array  # each row's position in the sheet
    positions: list[int]  # and each column's
    names: list[str]
    columns: list[Column]
    samples: list[Numerals | None]  # each column's first and last cells, if they are numbers
    row_names: Text | None
    blank_lines: Array  # of the rows that hold no data, but keep their place in new data

    def place(self, k: int, row: int) -> str:
        return self.sheet.place(self.rows[row], self.positions[k])

    def without(self, rows: list[int]) -> "Grid":
        count = len(self.rows) - len(rows)
        # Rows at the foot are the usual ones, and cutting them off copies nothing.
        kept = slice(count) if min(rows) == count else np.delete(np.arange(len(self.rows)), rows)
        columns = [column[kept] for column in self.columns]
        for k, (column, sample) in enumerate(zip(columns, self.samples, strict=True)):
            # A gap or a mean in those rows may be all that kept a column from being one of integers.
            if (
                not isinstance(column, Text)
                and sample
                and sum(not cell.lstrip("+-").isdigit() for cell in sample.cells) <= len(rows)
            ):
                columns[k] = as_integers(column)
        return replace(self, rows=self.rows[kept], columns=columns, row_names=self.row_names and self.row_names[kept])


def find_table(sheet: Sheet, options: Options, origin: Origin) -> Grid:
    if not len(sheet):
        raise LRidgeError("it is empty. Check that the table was saved in it.")
    stop = find_end(sheet)
    header = read_header(sheet, len(sheet) if options.schema else stop, options, origin)
    names, stop = [" ".join(name.splitlines()) for name in header.names], max(stop, header.start)
    if (short := sheet.widths[header.start : stop] < len(names)).any():
        _refuse_width(sheet, header, range(header.start, header.start + short.argmax() + 1))
    if options.schema:
        below = zip(range(stop, len(sheet)), sheet.rows(range(stop, len(sheet))), strict=True)
        stop = max((at + 1 for at, row in below if _suits_schema(row, names, options)), default=stop)
    elif options.schema is None and not options.trim:
        stop = len(sheet)
    if stop < len(sheet):
        origin.notes.insert(0, describe_notes(sheet, stop))
    body, blank_lines = range(header.start, stop), _blank_lines(sheet, header, stop, options)
    if not body:
        if not len(blank_lines):
            raise LRidgeError(f"it has no rows below {header.source}. Check header= and sep=.")
        used = [k for k, name in enumerate(names) if name]
        empty: list[Column] = [np.empty(0) for _ in used]
        return Grid(sheet, np.arange(0), used, [names[k] for k in used], empty, [None] * len(used), None, blank_lines)

    samples, parsing = _sample(sheet, body, names, options)
    columns = sheet.columns(body, parsing)
    if not names[0] and not isinstance(numbers := columns[0], Text):
        counts = np.array_equal(numbers, np.arange(len(body)) + numbers[0])
        columns[0] = (
            Text(np.zeros(len(body), dtype=int), [""])
            if counts
            else Text.of([f"{n:.15g}" if n == n else "" for n in numbers])
        )
    if extra := [row for column in columns[len(names) :] if (row := _first_filled(column)) is not None]:
        _refuse_width(sheet, header, body[: min(extra) + 1])

    used = [k for k, name in enumerate(names) if name or _first_filled(columns[k]) is not None]
    row_names, first = None, columns[used[0]]
    unnamed = (
        not names[used[0]] and isinstance(first, Text) and (options.schema is not None or len(first.cells) >= len(body))
    )
    if isinstance(first, Text) and (unnamed if options.row_names is None else options.row_names):
        row_names, used = first, used[1:]
    if options.schema:  # the model has no use for a column with no name
        used = [k for k in used if names[k]]
    for k in used:
        if not names[k]:
            raise LRidgeError(
                f"column {k + 1} has values but no name in {header.source}; the first is "
                f"{sheet.place(body[_first_filled(columns[k]) or 0], k)}. Name or clear it, or check header=."
            )
    if repeated := [name for name, times in Counter(bare(names[k]) for k in used).items() if times > 1]:
        raise LRidgeError(
            f"{header.source} has the name {listing(repeated)} more than once. Rename those columns, or check header=."
        )
    options.na.check(bare(names[k]) for k in used)
    names, columns, samples = [names[k] for k in used], [columns[k] for k in used], [samples[k] for k in used]
    return Grid(sheet, np.arange(body.start, body.stop), used, names, columns, samples, row_names, blank_lines)


def _suits_schema(row: Row, names: Row, options: Options) -> bool:
    """Whether a row that looks like a note could be a row of new data. If not, no model could score it."""
    for name, cell in zip(names, row, strict=False):
        held = options.described(name)
        if not held or not is_word(cell) or cell.lower() in TRUTHS:
            continue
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


def _sample(sheet: Sheet, body: range, names: list[str], options: Options) -> tuple[list[Numerals | None], Parsing]:
    """From the first and last rows, which columns a parser can be left to read as numbers."""
    size = sheet.sample_size()
    rows = sheet.rows(body[:size]) + sheet.rows(body[size:][-min(size // 2, TAIL_ROWS) :])
    words = {code for code in options.na.everywhere if not Numerals.read([code])}
    verbatim = {k for k, name in enumerate(names) if (held := options.described(name)) and not held.is_numeric}
    samples = [
        None if k in verbatim else Numerals.read(dict.fromkeys(cells), MISSING | options.codes(name))
        for k, (name, cells) in enumerate(zip(names, transposed(rows), strict=False))
    ]
    samples += [None] * (len(names) - len(samples))
    certain = decimal_marks(names, samples, sheet.sep, options)
    mark = options.decimal or (min(certain) if len(certain) == 1 else None)
    # Without evidence, 1.234 in a file with semicolons could be either. Such a column is left for `convert`.
    decimal = mark or ("." if not certain and sheet.sep != ";" else None)
    first = next(k for k, name in enumerate(names) if name or any(_cells(rows, k)))
    numeric = [
        bool(sample and sample.cells and name and not name.endswith("!") and not (options.row_names and k == first))
        and _is_plain(sample, mark)
        for k, (name, sample) in enumerate(zip(names, samples, strict=True))
    ]
    # Row numbers, which will be dropped, are much quicker to check as numbers.
    if (
        not names[0]
        and options.row_names is None
        and any([row[0] for row in rows[:size]] == [str(n + at) for at in range(size)] for n in (0, 1))
    ):
        numeric[0] = _is_plain(samples[0], mark)
    plain = [sample for sample, is_plain in zip(samples, numeric, strict=True) if sample and is_plain]
    missing = MISSING | words | {code for sample in plain for code in sample.codes}
    long = any("e" in sample.text.lower() or max(map(len, sample.cells)) > EXACT_DIGITS for sample in plain)
    wordy = {k for k, sample in enumerate(samples) if not sample and any(map(WORD.match, _cells(rows[:5], k)))}
    return samples, Parsing(numeric, wordy, verbatim, decimal, missing, long)


def _is_plain(sample: Numerals | None, mark: str | None) -> bool:
    if sample is None or sample.padded or not sample.is_plain(mark or "."):
        return False
    if sample.are_whole and max(map(len, sample.cells), default=0) > EXACT_DIGITS:
        return False
    return (mark is not None or sample.example is None) and not sample.twins


def _cells(rows: list[Row], k: int) -> list[str]:
    return [row[k] for row in rows if k < len(row)]


def decimal_marks(names: Row, columns: list[Numerals | None], sep: str | None, options: Options) -> set[str]:
    """The decimal marks that some column leaves no doubt of. If they are not just one, 1,234 is ambiguous."""
    sure = [(name, min(n.marks)) for name, n in zip(names, columns, strict=True) if n and len(n.marks) == 1]
    marks = {mark for _, mark in sure}
    if not options.schema:
        return marks
    # A few rows may not show the mark, and codes such as 250.1 may show a false one, so training has a say.
    dialect, in_model = options.schema.dialect, {mark for name, mark in sure if options.described(name)}
    if sep == dialect.sep:
        return in_model if in_model and len(dialect.decimal) < 2 else marks | set(dialect.decimal)
    return in_model or marks or (set(".,") if "," in dialect.decimal and sep != "," else set())


def _first_filled(column: Column) -> int | None:
    assert isinstance(column, Text)  # as every column without a name is
    cell = next(filter(None, column.cells), None)
    return None if cell is None else column.first(cell)


def _refuse_width(sheet: Sheet, header: Header, rows: range) -> None:
    """The last of `rows` has too many or too few cells. The error is for the first that has."""
    count = len(header.names)
    for at in [*np.flatnonzero(sheet.widths[rows.start : rows.stop] != count)[:1000] + rows.start, rows[-1]]:
        row = sheet.rows(range(at, at + 1))[0]
        start = f"{header.source} has {counted(count, 'name')}, but {sheet.line(at)} has"
        if extent(row) > count:
            last = f"{show(row[extent(row) - 1])} {sheet.place(at, extent(row) - 1)}"
            raise LRidgeError(
                f"{start} {extent(row)} values{'' if sheet.sep else f', the last being {last}'}. Add the missing name "
                "or remove the value; or check header= and sep=. An unnamed first column needs row_names=True."
            )
        if len(row) < count or at == rows[-1]:
            raise LRidgeError(
                f"{start} only {counted(len(row), 'value')}. Write NA for each missing value, or remove the line; "
                "or check sep=."
            )
