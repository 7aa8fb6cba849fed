"""One quick pass over a text file, which finds each row's bytes, its line, and how many cells it has.

pandas pads a short row without a word and keeps no line numbers, so these are counted here, on arrays of bytes.
"""

import os
import re
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise
from threading import Lock
from typing import IO, NamedTuple, TypeVar

import numpy as np

from lridge.data.files.cells import PADDING
from lridge.data.files.formats import BLOCK
from lridge.support.errors import LRidgeError
from lridge.support.memory import available_memory, in_bytes, require_memory
from lridge.support.types import Array

TAB, NEWLINE, RETURN, SPACE, QUOTE, ZERO = b'\t\n\r "0'
LONGEST_ROW, LONGEST_CELL = 16 * 2**20, 2**19
AT_ONCE = 2 * BLOCK  # with fewer bytes, threads would mostly wait for one another
BYTES_PER_CELL, BYTES_PER_ROW = 16, 64
BYTES_PER_THREAD, MOST_THREADS = 4 * 2**20, 6
ROOM_PER_THREAD = 2**29  # a thread's stack and heap count against ulimit -v

Job = TypeVar("Job")
Result = TypeVar("Result")


class Content:
    """A file that several threads can read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._lock = file, Lock()

    def read(self, start: int, stop: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(stop - start)


def thread_count(size: int) -> int:
    """How many threads are worth starting for so many bytes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, MOST_THREADS, size // BYTES_PER_THREAD, available_memory() // ROOM_PER_THREAD))


def in_threads(work: Callable[[Job], Result], parts: Iterable[Job], threads: int) -> list[Result]:
    if threads == 1:
        return list(map(work, parts))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))


class Index(NamedTuple):
    rows: Array  # for each: its first byte, the byte after its line's end, its line, its cells, and 1 if it is empty
    padded: set[int]  # the columns in which some cell starts like 007
    spaced: bool  # whether any cell starts with a space
    lines: int


def scan(content: Content, span: range, sep: str) -> Index:
    # Freeing one large array makes glibc keep freed memory for reuse, which saves page faults in every block.
    np.empty(min(len(span), 8 * AT_ONCE), dtype=np.uint8)
    cuts = set()
    for at in np.linspace(span.start, span.stop, thread_count(len(span)), endpoint=False, dtype=int)[1:].tolist():
        if (newline := content.read(at, min(at + BLOCK, span.stop)).find(b"\n")) >= 0:
            cuts.add(at + newline + 1)
    spans = [range(*ends) for ends in pairwise([span.start, *sorted(cuts), span.stop])]
    try:
        parts = in_threads(lambda part: _scan(content, part, sep), spans, len(spans))
    except LRidgeError:
        if not cuts:
            raise
        parts = [_scan(content, span, sep)]  # a cut fell within quotes, or the message lacks its true line
    rows, padded, spaced, lines = zip(*parts, strict=True)
    for part, before in zip(rows[1:], accumulate(lines), strict=False):
        part[2] += before
    return Index(np.concatenate(rows, axis=1), set().union(*padded), any(spaced), sum(lines))


def _scan(content: Content, span: range, sep: str) -> Index:
    parts, padded, spaced = [np.empty((5, 0), dtype=np.int64)], set[int](), False
    start, line, size, needed = span.start, 1, AT_ONCE, 0.0
    while start < span.stop:
        block, last = content.read(start, min(start + size, span.stop)), start + size >= span.stop
        # A return at the end of a block may yet be followed by a newline.
        found = _Block(block.removesuffix(b"\n") + b"\n" if last else block.removesuffix(b"\r"), sep, line)
        if found.open_quote is not None and (last or len(block) - found.open_quote > LONGEST_CELL):
            raise unclosed(found.line_at(found.open_quote))
        if not len(found.stops):
            if size >= LONGEST_ROW:
                raise too_long(line)
            size *= 2
            continue
        rows = found.rows()
        padded |= found.padded_columns()
        spaced = spaced or found.is_spaced()
        rows[:2] = np.minimum(rows[:2] + start, span.stop)
        parts.append(rows)
        start, line = start + int(found.stops[-1]), found.line_at(found.stops[-1])
        needed += BYTES_PER_ROW * rows.shape[1] + BYTES_PER_CELL * float(rows[3] @ (1 - rows[4]))
        require_memory(needed, f"its first {line - 1:,} lines", "Save fewer rows or columns.")
    return Index(np.concatenate(parts, axis=1), padded, spaced, line - 1)


def too_long(line: int) -> LRidgeError:
    return LRidgeError(f"line {line} is longer than the limit of {in_bytes(LONGEST_ROW)}. Check that it is a table.")


def unclosed(line: int) -> LRidgeError:
    return LRidgeError(f"a quotation mark on line {line} is never closed. Close or remove it.")


class _Block:
    """Some bytes that start at the start of a row. Whatever follows their last whole row is left for the next."""

    def __init__(self, content: bytes, sep: str, line: int) -> None:
        self.content, self.sep, self.line = content, sep, line
        self.bytes = a = np.frombuffer(content, dtype=np.uint8)
        ends = a == NEWLINE
        if b"\r" in content:
            ends[:-1] |= (a[:-1] == RETURN) & ~ends[1:]
        self.line_ends = np.flatnonzero(ends)
        if a.min(initial=TAB) < TAB:
            raise LRidgeError(
                f"line {self.line_at(np.argmax(a < TAB))} holds a control character, which a text table never does. "
                "Save it as CSV or .xlsx."
            )
        self.between = (a == SPACE) | (a == TAB) if sep == " " else a == ord(sep)
        self.stops, self.open_quote = self.line_ends + 1, None
        if b'"' in content:
            self.quotes = self._quotes(ends)
            runs = np.diff(self.quotes, prepend=0, append=len(a))
            inside = np.repeat(np.arange(len(runs), dtype=np.uint8) % 2 == 1, runs)
            self.between &= ~inside
            self.stops = self.stops[~inside[self.line_ends]]
            self.open_quote = self.quotes[-1] if inside[-1] else None
        self.starts = np.append(0, self.stops[:-1])
        self.marks = self.between.copy()  # one for each cell: the byte that ends it
        self.marks[self.stops - 1] = True
        if sep == " ":
            blank = self.marks | (a == RETURN) & np.append(self.marks[1:], False)
            self.marks = blank & np.append(False, ~blank[:-1])  # the first of each run

    def line_at(self, position: int | np.integer) -> int:
        return self.line + int(np.searchsorted(self.line_ends, position))

    def rows(self) -> Array:
        """The block's part of `Index.rows`."""
        counter = np.uint16 if (self.stops - self.starts).max() < 2**16 else np.uint32  # the narrower is quicker
        widths = np.add.reduceat(self.marks[: self.stops[-1]].view(np.uint8), self.starts, dtype=counter)
        lines = self.line + np.arange(len(self.stops))
        if self.line_ends[len(self.stops) - 1] + 1 < self.stops[-1]:
            lines = self.line + np.searchsorted(self.line_ends, self.starts)
            self._check_cells_over_lines(widths)
        kept = self._is_value(np.minimum(self.starts + np.arange(4)[:, None], self.stops - 1)).any(axis=0)
        if not kept.all():  # their first bytes do not settle it
            kept = np.logical_or.reduceat(self._is_value(slice(self.stops[-1])), self.starts)
            for at in np.flatnonzero(~kept) if b"!" in self.content or not self.content.isascii() else ():
                kept[at] = bool(self.content[self.starts[at] : self.stops[at]].decode().strip(f'{PADDING}"{self.sep}'))
        return np.array([self.starts, self.stops, lines, widths, ~kept])

    def _is_value(self, where: Array | slice) -> Array:
        """Whether bytes are sure to be part of a value. Those beyond ASCII count as negative, and so as unsure."""
        return (self.bytes[where].view(np.int8) > QUOTE) & ~self.between[where]

    def is_spaced(self) -> bool:
        if self.sep == " " or b" " not in self.content:
            return False
        return self.bytes[0] == SPACE or (self.marks[:-1] & (self.bytes[1:] == SPACE)).any()

    def padded_columns(self) -> set[int]:
        a = self.bytes[: self.stops[-1]]
        zeros = a[:-1] == ZERO
        zeros &= a[1:] - ZERO < 10
        zeros[1:] &= (a[:-2] <= QUOTE) | self.between[: max(len(a) - 2, 0)]
        if not zeros.any():
            return set()
        at, marks = np.flatnonzero(zeros), np.flatnonzero(self.marks)
        firsts = self.starts[np.searchsorted(self.stops, at, side="right")]
        return set(np.unique(np.searchsorted(marks, at) - np.searchsorted(marks, firsts)).tolist())

    def _quotes(self, ends: Array) -> Array:
        """Where the quotation marks stand that open or close a cell, which that of 5'10" does not."""
        quotes = np.flatnonzero(self.bytes == QUOTE)
        opening, before = quotes[::2], quotes[::2] - 1
        if (self.between[before] | ends[before] | (self.bytes[before] == QUOTE) | (opening == 0)).all():
            return quotes
        kept: list[int] = []
        for at in quotes.tolist():
            if len(kept) % 2 or kept[-1:] == [at - 1] or self._starts_cell(at, ends):
                kept.append(at)
        return np.array(kept, dtype=int)

    def _starts_cell(self, at: int, ends: Array) -> bool:
        while at and self.content[at - 1] == SPACE and not self.between[at - 1]:
            at -= 1
        return not at or self.between[at - 1] or ends[at - 1]

    def _check_cells_over_lines(self, widths: Array) -> None:
        """Two stray quotation marks, such as ditto marks, would swallow the rows between them."""
        opening, closing = self.quotes[: len(self.quotes) // 2 * 2].reshape(-1, 2).T
        spans = np.searchsorted(self.line_ends, opening) < np.searchsorted(self.line_ends, closing)
        sep = self.sep.encode()
        for first, last in zip(opening[spans].tolist(), closing[spans].tolist(), strict=True):
            if (row := np.searchsorted(self.stops, last)) == len(self.stops):
                return
            lines = self.content[self.starts[row] : self.stops[row]].splitlines()
            counts = {len(line.split(None if sep == b" " else sep)) for line in lines}
            ditto = self.content[first + 1] in b"\r\n" + sep and self.content[first - 1] != QUOTE
            like_rows = widths[row] > 1 and counts == {widths[row]} and (ditto or len(lines) > 2)
            ends_cell = re.match(rb'[ \t]*["\r\n%b]' % re.escape(sep), self.content[last + 1 : last + 99] + sep)
            if like_rows or not ends_cell:
                raise unclosed(self.line_at(first))
