"""Finding the header among a sheet's first rows, and the row at which the data start."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np

from lridge.data.files.cells import MISSING, is_number, is_word
from lridge.data.files.options import Options
from lridge.data.files.sheet import Row, Sheet, extent, filled, numeric_columns, transposed
from lridge.data.origin import Origin
from lridge.support.errors import LRidgeError, counted, listing

UNIT = re.compile(
    r"[(\[].*[)\]]|[%$€£°‰].{0,2}|(years?|yrs?|months?|weeks?|days?|hours?|h|min|s|ppm|ppb|bpm|mmHg|ha|IU|count"
    r"|[kcdmµμun]?(g|m|l|L|mol)[23²³]?)(/\w+[²³]?)*"
)
# How Qualtrics and SurveyMonkey mark the last row of their headers.
IMPORT_ID, ANSWER_HEADINGS = '{"ImportId":', {"Response", "Open-Ended Response"}


@dataclass(frozen=True)
class Header:
    names: Row
    source: str  # where the names came from, for messages
    start: int  # the first row of data
    last_line: int  # the line on which it ends
    blanks: int = 0  # empty cells after the last name


def read_header(sheet: Sheet, stop: int, options: Options, origin: Origin) -> Header:
    """`stop` is the row at which the table ends."""
    first = 0
    if options.header is not None:
        if options.header not in sheet.lines:
            raise LRidgeError(
                f"{sheet.unit} {options.header} is empty or past the end, so it cannot be the header. Check header=."
            )
        first = int(np.searchsorted(sheet.lines, options.header))
    top = _FirstRows(sheet, range(first, max(first + 1, min(stop, first + sheet.sample_size()))), options)
    if options.header is not None:
        at, names = 0, options.names or top.respaced(0) or top.rows[0]
    elif options.names is not None:
        return top.headless(options.names, origin.notes)
    else:
        at = top.find()
        names = top.names(at, origin)
    line, start = sheet.line(top.span[at]), at + 1
    while start < len(top.rows) and top.is_subheader(start, at):
        if names[0]:  # a survey's export leaves the options of a question to the lower row
            names = [name or below for name, below in zip_longest(names, top.rows[start], fillvalue="")]
        start += 1
    if cells := [cell for row in top.rows[at + 1 : start] for cell in row if cell]:
        origin.dialect.subheader += cells
        lines = " and ".join(map(sheet.line, top.span[at + 1 : start]))
        origin.notes.append(f"The headings or units on {lines} ({listing(cells, 3)}) were left out.")
    if start == len(top.rows) and (options.schema is None or not len(sheet.empty_lines)):
        raise LRidgeError(f"it has no rows below the header on {line}. Check header= and sep=.")
    names, blanks = names[: extent(names)], len(names) - extent(names)
    origin.dialect.row_names = top.has_row_names(len(names), start)
    if origin.dialect.row_names:
        names = ["", *names]
    source = "names=" if options.names else f"the header on {line}"
    names = [" ".join(name.splitlines()) for name in names]
    return Header(names, source, first + start, int(sheet.lines[first + start - 1]), blanks)


class _FirstRows:
    """The first rows, of which the lower half is taken to show what the data look like."""

    def __init__(self, sheet: Sheet, span: range, options: Options) -> None:
        self.sheet, self.span, self.rows, self.options = sheet, span, sheet.rows(span), options
        self.codes = options.na.everywhere.union(*options.na.by_column.values())
        self.lower = self.rows[len(self.rows) // 2 :]
        self.width = max(map(filled, self.lower))
        self.numeric = numeric_columns(self.lower)
        self.columns = transposed(self.rows)
        self.first = next((at for at, row in enumerate(self.rows) if filled(row) > 1 or self.width == 1), 0)
        self.written_by_r = self._written_by_r()

    def find(self) -> int:
        """Titles are passed over only for a row that is plainly a header, so that no row of data is taken for one."""
        rows, first, width = self.rows, self.first, self.width
        if self.options.schema:
            known = [sum(self.options.described(cell) is not None for cell in row) for row in rows]
            if any(known):
                return known.index(max(known))
        if self._import_ids() or self._is_answer_headings(first + 1):
            return first
        candidates = self._candidates()
        all_text = [at for at in candidates if not any(map(is_number, rows[at]))]
        if len(all_text) > 1 and all_text[-1] == all_text[-2] + 1 and self._is_known_units(all_text[-1]):
            all_text.pop()
        if len(all_text) > 1:
            one, other = (self.sheet.lines[at] for at in all_text[:2])
            raise LRidgeError(
                f"{self.sheet.unit}s {one} and {other} both look like the header. Say which: header={other} if the "
                f"first is a title, or header={one} if the second holds units."
            )
        if (
            all_text
            and all_text[0] == first + 1
            and self._is_known_units(first + 1)
            and self._has_words_over_numbers(first)
        ):
            return first
        if all_text or candidates[:1] == [first]:
            return (all_text or candidates)[0]
        if candidates and any(map(is_number, rows[candidates[0]])) and filled(rows[first]) <= width / 2:
            return candidates[0]  # a header with numbers for names, under a title
        if not self._is_data(first):
            return first
        if first and self.respaced(first - 1):
            return first - 1
        raise LRidgeError(
            f"{self.sheet.line(first)} holds data ({listing(rows[first], 4)}) where column names should be. Add a "
            "header, or give one as in names=['y', 'x']. "
            f"If that is the header, say so with header={self.sheet.lines[first]}."
        )

    def _candidates(self) -> list[int]:
        """The rows, above the first full row of data, that have words over the numbers and span the table."""
        found = []
        for at, row in enumerate(self.rows):
            if not self._has_words_over_numbers(at):
                if at >= self.first and filled(row) >= self.width:
                    break
                continue
            least = self.width - 1 if self.written_by_r or not row[0] else self.width  # row names may have no name
            spans_table = filled(row) >= max(min(2, self.width), least) and extent(row) <= max(map(len, self.lower))
            if spans_table and (at == self.first or not self._continues_data(at)):
                found.append(at)
        return found

    def names(self, at: int, origin: Origin) -> Row:
        if split := self.respaced(at):
            line = self.sheet.line(at)
            origin.notes.append(f"The header on {line} is spaced unlike the rows, and gave {listing(split)}.")
            return split
        row, above = self.rows[at], self.rows[at - 1]
        if at and filled(above) > 1 and self.sheet.lines[at] == self.sheet.lines[at - 1] + 1:
            # A header of two rows: a column with no name in the second has it in the first.
            origin.dialect.subheader += filter(None, row) if not all(row) else ()
            upper = {k: name for k, name in enumerate(above[: len(row)]) if self._needs_name(at, k)}
            return [name or upper.get(k, "") for k, name in enumerate(row)]
        return row

    def _needs_name(self, at: int, k: int) -> bool:
        """Whether a column has values, and these are not row names."""
        cells = self.columns[k][at + 1 :]
        names_rows = k == 0 and len(set(cells)) == len(cells) and (k not in self.numeric or _count_up(cells))
        return (any(cells) and not names_rows) or self.options.described(self.columns[k][at - 1]) is not None

    def headless(self, names: Row, notes: list[str]) -> Header:
        first = self.first if len(names) > 1 else 0
        if self.options.schema is not None:  # a row with one value is a row, unless it lacks the other cells
            first = next((at for at, row in enumerate(self.rows) if len(row) >= len(names)), 0)
        row = self.rows[first]
        all_words = self.options.schema is None and self._has_words_over_numbers(first) and not any(map(is_number, row))
        if len(self.rows) > first + 1 and (row == names or all_words):
            raise LRidgeError(
                f"names= is for a file with no header, but {self.sheet.line(first)} looks like one. "
                f"To replace it, add header={self.sheet.lines[first]}."
            )
        if first:
            notes.append(f"The {counted(first, self.sheet.unit)} of text above {self.sheet.line(first)} were left out.")
        return Header(names, "names=", first, int(self.sheet.lines[first - 1]) if first else 0)

    def respaced(self, at: int) -> Row | None:
        """A header typed with spaces or commas above rows that were pasted with tabs."""
        if self.sheet.sep in (None, ",", " ") or self.width == 1 or extent(self.rows[at]) != 1:
            return None
        splits = ([name.strip(' "') for name in self.rows[at][0].split(sep)] for sep in (",", ";", None))
        return next((names for names in splits if all(names) and len(names) == max(map(extent, self.lower))), None)

    def has_row_names(self, count: int, start: int) -> bool:
        """Whether the rows from `start` begin with a name that the header, of `count` names, leaves out."""
        body, given, schema = self.rows[start:], self.options.row_names, self.options.schema
        trained = schema is not None and schema.dialect.row_names
        if not body or not (self.written_by_r or trained if given is None else given):
            return False
        if schema is not None and {len(row) for row in body} == {count + 1} and len(self.rows[start - 1]) == count:
            if given or trained:  # even if the last column is empty in these rows
                return True
            if max(map(extent, body)) <= count:
                raise LRidgeError(
                    "its rows have one cell more than the header has names, and the last is empty. Say whether the "
                    "first is the row's name: row_names=True or row_names=False."
                )
        return max(map(extent, body)) == count + 1

    def is_subheader(self, at: int, header: int) -> bool:
        """Whether a row belongs to the header above it. In new data, the other rows have no say in that."""
        row, schema = self.rows[at], self.options.schema
        if at <= self._import_ids():
            return True
        if schema:
            pairs = zip(self.rows[header], row, strict=False)
            inputs = [(held, cell) for name, cell in pairs if cell and (held := self.options.described(name))]
            if not inputs or any(cell in held.level_texts or cell in held.missing for held, cell in inputs):
                return False
            cells = set(filter(None, row))
            above_numbers = any(held.is_numeric for held, _ in inputs)
            return cells <= set(schema.dialect.subheader) or (above_numbers and all(map(UNIT.fullmatch, cells)))
        if at > header + 1 or at == len(self.rows) - 1:
            return False
        return self._is_answer_headings(at) or (self._is_units(at) and (self.options.trim or self._is_known_units(at)))

    def _is_answer_headings(self, at: int) -> bool:
        """Whether a row is the second of a SurveyMonkey export: it alone has no respondent, and says Response."""
        if at >= len(self.rows) - 1 or self.rows[at][0] or any(map(is_number, self.rows[at])):
            return False
        headings = [k for k, cell in enumerate(self.rows[at]) if cell in ANSWER_HEADINGS]
        has_respondents = bool(self.rows[at - 1][0]) and all(self.columns[0][at + 1 :])
        return bool(headings) and has_respondents and not any(self._recurs(at, k) for k in headings)

    def _import_ids(self) -> int:
        """The row that ends the header of a Qualtrics export, or 0."""
        return next((at for at, row in enumerate(self.rows[:4]) if all(c.startswith(IMPORT_ID) for c in row)), 0)

    def _continues_data(self, at: int) -> bool:
        """Whether a row shares a label with those below it, as no header does."""
        row = self.rows[at]
        words = [k for k, cell in enumerate(row) if is_word(cell)]
        return row not in self.rows[at + 1 :] and any(self._recurs(at, k) for k in words if k not in self.numeric)

    def _is_units(self, at: int) -> bool:
        """Whether a row has words above the numbers, and nothing like a label above the labels."""
        cells = {k: cell for k, cell in enumerate(self.rows[at]) if cell not in MISSING}
        if not self._has_words_over_numbers(at) or any(map(is_number, cells.values())):
            return False
        words = [k for k, cell in cells.items() if is_word(cell)]
        return not any(self._recurs(at, k) for k in words) and (self.numeric >= set(words) or self._is_known_units(at))

    def _is_known_units(self, at: int) -> bool:
        """Whether most of a row's words are units such as kg, under a full row."""
        units = [UNIT.fullmatch(cell) is not None for cell in self.rows[at] if is_word(cell)]
        above = self.rows[at - 1]
        return 2 * sum(units) > len(units) and filled(above) >= self.width - (not above[0])

    def _has_words_over_numbers(self, at: int) -> bool:
        row = self.rows[at]
        return any(k < len(row) and is_word(row[k]) and row[k] not in self.codes for k in self.numeric)

    def _recurs(self, at: int, k: int) -> bool:
        return self.rows[at][k] in self.columns[k][at + 1 :]

    def _is_data(self, at: int) -> bool:
        """Whether a row is more like the rows below it than like their names, which may be years or doses."""
        row = self.rows[at]
        if self._has_words_over_numbers(at):
            return False
        words = [k for k, cell in enumerate(row) if is_word(cell)]
        numbers = [k for k, cell in enumerate(row) if k in self.numeric and is_number(cell)]
        recurring = sum(self._recurs(at, k) for k in words)
        if not words:
            return all(cell in MISSING or is_number(cell) for cell in row) or bool(numbers)
        if not numbers:
            return 2 * recurring > len(words) > 1
        if recurring:
            return True
        # Its numbers are data if they are of a size with those below, unless they rise like years and the data do not.
        values = np.array([[_as_float(cell) for cell in self.columns[k][at:]] for k in numbers]).T
        own, below = values[0], np.ma.masked_invalid(values[1:])
        if not len(below):
            return False
        low, high = below.min(axis=0), below.max(axis=0)
        slack = np.maximum(high - low, np.abs(high))
        fits = np.ma.filled((own >= low - slack) & (own <= high + slack), False)
        counts_up = _rises(own) and (len(own) > 2 or own.tolist() in ([0, 1], [1, 2]))
        return 2 * fits.sum() > len(own) and not (counts_up and 2 * sum(map(_rises, values[1:])) <= len(below))

    def _written_by_r(self) -> bool:
        """Whether the rows start with names that have no header, as R's write.table and print leave them."""
        lines = [line for line in self.sheet.raw[:500_000].splitlines()[: len(self.rows)] if line.strip()]
        labels = [row[0] for row in self.lower]
        if len(lines) < 2 or len(set(labels)) < len(labels):
            return False
        if all(line.startswith('"') for line in lines[len(lines) // 2 : -1] or lines[-1:]):
            # R quotes the names of its rows, but not the numbers beside them.
            bare_number = re.search(rf"{re.escape(self.sheet.sep or '')}[-\d]", "\n".join(lines[len(lines) // 2 :]))
            return _count_up(labels) or bare_number is not None
        aligned = len({len(line.rstrip()) for line in lines[:-1] or lines}) == 1
        return self.sheet.sep == " " and aligned and lines[0].startswith(" " * (1 + len(labels[-1])))


def _count_up(cells: Sequence[str]) -> bool:
    return all(map(str.isdecimal, cells)) and all(int(a) + 1 == int(b) for a, b in pairwise(cells))


def _as_float(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan


def _rises(values: np.ndarray) -> bool:
    return all(a < b for a, b in pairwise(values))
