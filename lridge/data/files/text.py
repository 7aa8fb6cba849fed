"""A text file as a sheet: its separator is found and its first and last rows are split here; pandas reads the body."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import IO, Any

import numpy as np
import pandas as pd

from lridge.data.files.cells import LARGEST_EXACT, PADDING
from lridge.data.files.encodings import as_utf8
from lridge.data.files.formats import BLOCK, read_chunks, size_of, spool
from lridge.data.files.layout import find_table
from lridge.data.files.options import MissingCodes, Options
from lridge.data.files.scan import BYTES_PER_CELL, LONGEST_ROW, Content, in_threads, scan, thread_count, too_long
from lridge.data.files.sheet import SAMPLE_ROWS, Parsing, Row, Sheet, TextColumn, Values, sample_size
from lridge.data.origin import Origin
from lridge.support.errors import LRidgeError
from lridge.support.memory import require_memory

STAND_IN = "\x1f"  # for a separator beyond ASCII, and for a decimal mark that must match nothing
BYTES_PER_COLUMN = 4000
CELLS_AT_ONCE, FEWEST_ROWS = 2**20, 1000
SEPARATORS = "\t;|, "  # the later ones also turn up inside cells
QUOTED = re.compile(r'(?<![^\t;|, \r\n])(?:"[^"]*+")++(?![^\t;|, \r\n])')


def read_text(file: IO[bytes], options: Options, stack: ExitStack, origin: Origin) -> Sheet:
    options.refuse("a text file", "sheet")
    file = as_utf8(file, options, stack, origin.notes)
    head = _first_lines(file, SAMPLE_ROWS + (options.header or 0))
    opening, hint = re.findall(r'\A(\ufeff*(?:"?sep=(.)"?(?=[\r\n]))?)', head)[0]  # Excel may name the separator
    start, head = len(opening.encode()), head.removeprefix(opening)
    sep = options.sep or hint or _separator_by_names(head, options) or find_separator(head, options)
    origin.dialect.sep, origin.dialect.encoding = sep, options.encoding
    if not sep.isascii():
        file.seek(start)
        lines = (block + file.readline() for block in read_chunks(file))
        start, file = 0, spool((line.replace(sep.encode(), STAND_IN.encode()) for line in lines), stack)
    stop = size_of(file)
    file.seek(max(stop - 200, start))
    end = file.read()
    stop -= len(end) - len(end.rstrip(b"\x1a"))  # the end-of-file mark of DOS
    return TextSheet(Content(file), range(start, stop), sep, head)


def _first_lines(file: IO[bytes], lines: int) -> str:
    """Whole lines from the start: as many as asked for, or only a few if they are very long."""
    file.seek(0)
    head, found = b"", 0
    while len(head) < LONGEST_ROW and (more := file.read(max(len(head), BLOCK // 16))):
        head += more
        found = max(head.count(b"\n"), head.count(b"\r"))
        if found > (2 * lines if len(head) < BLOCK // 4 else lines - SAMPLE_ROWS + 16):
            return head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1].decode()
    if len(head) >= LONGEST_ROW and not found:
        raise too_long(1)
    return head.decode(errors="ignore").rstrip("\x1a")


class TextSheet(Sheet):
    def __init__(self, content: Content, span: range, sep: str, raw: str) -> None:
        self._content, self._sep = content, sep if sep.isascii() else STAND_IN
        (starts, stops, lines, widths, empty), self._padded, self._spaced, _ = scan(content, span, self._sep)
        super().__init__(lines, widths, empty > 0, sep, raw)
        self._starts, self._stops = starts[empty == 0], stops[empty == 0]
        check_width(int(self.widths.max(initial=0)))

    def row(self, at: int) -> Row:
        text = self._content.read(self._starts[at], self._stops[at]).decode()
        return self._restore(next(split_rows(text, self._sep, self.lines[at]), (0, [""]))[1])

    def columns(self, span: range, parsing: Parsing) -> list[Values]:
        width = int(self.widths[span.start : span.stop].max())
        size = f"its {len(span):,} rows of up to {width:,} cells"
        require_memory(BYTES_PER_CELL * width * len(span), size, "Save fewer.")
        numeric = parsing.numeric - self._padded
        missing = list(parsing.missing)
        found = self._parse(
            span,
            width,
            dtype={k: str for k in range(width) if k not in numeric and k not in parsing.wordy} or None,
            na_values=missing if len(numeric) == width else dict.fromkeys(numeric, missing),
            decimal=parsing.decimal or STAND_IN,
            **({"float_precision": "round_trip"} if parsing.long and not _rounds_exactly() else {}),
        )
        # Left to itself pandas reads text quickest, but it may take a long run of such a column for numbers.
        checks = dict.fromkeys(numeric, _are_numbers) | dict.fromkeys(parsing.wordy, _are_words)
        if surprises := sorted(k for k, check in checks.items() if not all(map(check, found[k]))):
            found |= self._parse(span, width, dtype=str, na_filter=False, usecols=surprises)
        numeric.difference_update(surprises)

        def join(k: int) -> Values:
            parts = found.pop(k)  # so that the parts and the whole never stand in memory together
            if k in numeric:
                return np.concatenate([part.to_numpy() for part in parts])
            text = TextColumn.of(pd.concat(parts) if len(parts) > 1 else parts[0])
            return TextColumn(text.codes, self._restore(text.cells))

        return in_threads(join, range(width), self._threads(span))

    def _threads(self, span: range) -> int:
        return thread_count(self._stops[span[-1]] - self._starts[span[0]])

    def _parse(self, span: range, width: int, **how: Any) -> dict[int, list[pd.Series]]:
        """Each column, in several parts."""

        def parse(part: range) -> list[dict[int, pd.Series]]:
            chunks = pd.read_csv(
                _Stream(self._body(part, width)),
                sep=r"\s+" if self._sep == " " else self._sep,
                header=0,
                names=range(width),
                index_col=False,
                skipinitialspace=self._spaced,  # which slows the parser by a third
                skip_blank_lines=False,
                keep_default_na=False,
                engine="c",
                # If pandas joined the chunks itself, it would warn of those whose types differ.
                low_memory=False,
                chunksize=max(CELLS_AT_ONCE // width, FEWEST_ROWS),
                **how,
            )
            return [dict(chunk.items()) for chunk in chunks]

        threads = self._threads(span)
        size = -(-len(span) // threads)
        try:
            parts = in_threads(parse, [span[at : at + size] for at in range(0, len(span), size)], threads)
        except pd.errors.ParserError as error:
            raise LRidgeError(f"pandas could not split it ({str(error).strip()}). Save it again as CSV.") from None
        columns = {k: [chunk[k] for part in parts for chunk in part] for k in parts[0][0]}
        if sum(map(len, next(iter(columns.values())))) != len(span):
            raise LRidgeError("it changed while it was being read. Read it again.")
        return columns

    def _body(self, span: range, width: int) -> Iterator[bytes]:
        """The bytes of some rows without the empty lines among them, under a header as wide as the widest."""
        yield self._sep.join(map(str, range(width))).encode() + b"\n"
        starts, stops = self._starts[span.start : span.stop], self._stops[span.start : span.stop]
        breaks = np.flatnonzero(starts[1:] > stops[:-1])
        for start, stop in zip(starts[np.append(0, breaks + 1)], stops[np.append(breaks, -1)], strict=True):
            for at in range(start, stop, BLOCK // 4):
                yield self._content.read(at, min(at + BLOCK // 4, stop))

    def _restore(self, cells: list[str]) -> list[str]:
        return cells if self._sep == self.sep else [cell.replace(STAND_IN, self.sep or "") for cell in cells]


class _Sample(Sheet):
    """A file's first rows, as some separator splits them."""

    def __init__(self, numbered: list[tuple[int, Row]], sep: str, raw: str) -> None:
        self._rows = [row for _, row in numbered]
        lines, widths = np.array([line for line, _ in numbered]), np.array(list(map(len, self._rows)))
        super().__init__(lines, widths, widths == 0, sep, raw)

    def row(self, at: int) -> Row:
        return self._rows[at]


class _Stream(io.RawIOBase):
    """Pieces of bytes as a file that pandas can read."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces

    def readable(self) -> bool:  # pandas 2 asks
        return True

    def read(self, size: int = -1) -> bytes:
        return next(self._pieces, b"")  # pandas takes more or less than it asks for


def _are_numbers(column: pd.Series) -> bool:
    if column.dtype.kind == "i":
        return bool(column.to_numpy().min() > -LARGEST_EXACT and column.to_numpy().max() < LARGEST_EXACT)
    return column.dtype.kind == "f"


def _are_words(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column, skipna=False) == "string"


@cache
def _rounds_exactly() -> bool:
    """Older versions of pandas miss the last bit of a long number, unless asked to take much longer."""
    hard = ["0.00012345678901234567", "0.30000000000000004", "1.2345678901234567e-30"]
    return pd.read_csv(io.StringIO("\n".join(hard)), header=None)[0].tolist() == list(map(float, hard))


def _separator_by_names(start: str, options: Options) -> str | None:
    """For new data, the one under which some line has the most of the model's columns, whatever the rows hold."""
    if not options.schema or options.names:
        return None
    best, most, width = None, 0, 0
    for sep in SEPARATORS:
        with suppress(LRidgeError):
            for _, row in islice(split_rows(start, sep), sample_size(len(options.schema.numbers))):
                if (found := sum(options.described(cell) is not None for cell in row)) > most:
                    best, most, width = sep, found, len(row)
    # A lone name is found under any separator. The first, a tab, leaves the cells whole, unless R has named the rows.
    after_name = re.search(r'(?m)^"[^"\n]*"([;, ])', start) if width == 1 else None
    return after_name[1] if after_name else best


def find_separator(start: str, options: Options) -> str:
    """The first that gives a sound table. Failing that, the one that splits the most lines, whose error will show."""
    width = (max(map(start.count, SEPARATORS[:-1])) or start.count(" ")) // max(*map(start.count, "\n\r"), 1)
    check_width(width)
    size = sample_size(width) + (options.header or 0)
    lines = islice(filter(str.strip, io.StringIO(start, newline="")), 2 * size)
    unquoted = QUOTED.sub("_", "".join(lines)).splitlines()[:size]
    candidates = [sep for sep in SEPARATORS if any(sep in line for line in unquoted)]
    lines_split = {}
    for sep in candidates:
        try:
            numbered = list(islice(split_rows(start, sep), size))
        except LRidgeError:
            lines_split[sep] = 0
            continue
        sample = _Sample(numbered, sep, start)
        split = int((sample.widths > 1).sum())
        if 2 * split > len(sample) and (sep != "\t" or 2 * sum(sep in line for line in unquoted) > len(unquoted)):
            # With tabs a fault is final: splitting at spaces too could hide it, and shift the names.
            if sep == "\t" or len(candidates) == 1 or _is_sound(sample, options):
                return sep
            lines_split[sep] = split
    return max(lines_split, key=lines_split.__getitem__, default=",")


def check_width(width: int) -> None:
    require_memory(BYTES_PER_COLUMN * width, f"its {width:,} columns", "Save fewer, or check sep=.")


def _is_sound(sample: Sheet, options: Options) -> bool:
    plain = replace(options, na=MissingCodes(), trim=True, schema=None)
    try:
        return len(find_table(sample, plain, Origin()).columns) > 1
    except LRidgeError:
        return False


def split_rows(text: str, sep: str, line: int = 1) -> Iterator[tuple[int, Row]]:
    """Each row that is not empty, with its line."""
    lines, first = io.StringIO(text, newline=""), line
    source = (line.replace("\t", " ").strip(" \r\n") + "\n" for line in lines) if sep == " " else lines
    reader = csv.reader(source, delimiter=sep, skipinitialspace=True)
    try:
        for record in reader:
            row = [cell.strip(PADDING) for cell in record]
            if "".join(row).strip(PADDING + '"'):
                yield line, row
            line = first + reader.line_num
    except csv.Error:
        raise LRidgeError(
            f"line {line} starts a cell of more than {csv.field_size_limit():,} characters. "
            "Look for a quotation mark that is never closed, or check sep=."
        ) from None
