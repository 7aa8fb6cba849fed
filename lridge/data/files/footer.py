"""The rows of a sheet that are no data: totals and other summaries, and notes below the table."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from lridge.data.files.cells import (
    Column,
    Row,
    Sheet,
    Text,
    extent,
    filled,
    is_number,
    is_word,
    numeric_columns,
    transposed,
)
from lridge.support.errors import LRidgeError, show
from lridge.support.types import Array

TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum)\b.{0,30}|.{1,40} (sub-?)?total:?|summe|gesamt|tota(al|le|lt):?", re.I
)
STATISTICS: dict[str, Callable[[Array], float]] = {
    "all|overall|combined": np.sum,
    "mean|average|avg|all|overall": np.mean,
    "median": np.median,
    r"s\.?d\.?|st(d|d?\.? ?dev)\.?|standard deviation": lambda values: values.std(ddof=1),
    "min|minimum": np.min,
    "max|maximum": np.max,
    "n|count": len,
}
SUMMARY = re.compile(rf"{TOTAL.pattern}|({'|'.join(STATISTICS)}):?", re.IGNORECASE)
MOST_SUMMARIES = 8


class Totals:
    """`columns` are those of `frame` before they were converted, and any that holds its row names."""

    def __init__(self, frame: pd.DataFrame, columns: list[Column], lines: Array) -> None:
        self.frame, self.lines = frame, lines
        self.numeric = [k for k, dtype in enumerate(frame.dtypes) if dtype.kind in "fi"]
        self.labels = [c for k, c in enumerate(columns) if isinstance(c, Text) and k not in self.numeric]

    def rows(self) -> list[int]:
        if len(self.frame) < 3 or not self.numeric:
            return []
        with np.errstate(over="ignore", invalid="ignore"):  # a sum that overflows agrees with nothing
            return self._labelled_sums() or self._labelled_summaries() or self._unlabelled_sum()

    def label(self, row: int) -> str | None:
        """The word by which a row claims to be a summary, unless other rows have it too."""
        for text in self.labels:
            cell = text.cells[text.codes[row]]
            if SUMMARY.fullmatch(cell) and np.count_nonzero(text.codes == text.codes[row]) == 1:
                return cell
        return None

    def _numbers(self, k: int) -> Array:
        return self.frame.iloc[:, k].to_numpy(dtype=float)

    def _labelled_sums(self) -> list[int]:
        """Totals and subtotals, if each adds up the rows above it, the rows below it, or all the rows."""
        marked = np.zeros(len(self.frame), dtype=bool)
        for text in self.labels:
            if re.search("tota|sum|gesamt", "".join(text.cells).lower()):
                marked |= np.array([TOTAL.fullmatch(cell) is not None for cell in text.cells])[text.codes]
        rows = np.flatnonzero(marked)
        if not 0 < 2 * len(rows) < len(marked):
            return []
        telling, agreeing = np.zeros((2, len(rows)), dtype=int)
        for values in map(self._numbers, self.numeric):
            sums = np.add.reduceat(np.where(marked | ~np.isfinite(values), 0, values), np.append(0, rows))
            tells = np.isfinite(values[rows]) & ~np.isin(values[rows], (0, 1))  # these agree too often by chance
            telling += tells
            agreeing += tells & (
                _close(values[rows], sums[:-1]) | _close(values[rows], sums[1:]) | _close(values[rows], sums.sum())
            )
        return (
            rows.tolist() if (3 * agreeing >= np.maximum(telling, 1)).all() and not self._more_follow(rows[-1]) else []
        )

    def _more_follow(self, row: int) -> bool:
        return row + 1 < len(self.frame) and self.label(row + 1) is not None

    def _labelled_summaries(self) -> list[int]:
        """A block of rows such as Total, Mean and SD at the foot, from the first that is what it says."""
        start = count = len(self.frame)
        while start > max(2, count - MOST_SUMMARIES) and self.label(start - 1):
            start -= 1
        return next((list(range(row, count)) for row in range(start, count) if self._summarises(row)), [])

    def _summarises(self, row: int) -> bool:
        label = (self.label(row) or "").rstrip(":")
        statistics = [f for names, f in STATISTICS.items() if re.fullmatch(names, label, re.IGNORECASE)]
        found = []
        for values in map(self._numbers, self.numeric):
            above = values[:row][np.isfinite(values[:row])]
            if len(above) > 1 and np.isfinite(values[row]):
                rounding = 0.5 * 10.0 ** -len(f"{values[row]:.6f}".rstrip("0").partition(".")[2])
                slack = min(rounding, 0.02 * abs(values[row]))
                found.append(any(abs(f(above) - values[row]) <= slack for f in statistics or [np.sum, np.mean]))
        return any(found) and 2 * sum(found) >= len(found)

    def _unlabelled_sum(self) -> list[int]:
        """A last row whose numbers are the sums of their columns, beyond what chance would do."""
        last = self.frame.iloc[-1:, self.numeric].to_numpy(dtype=float)[0]
        sums = misses = 0
        for k in np.array(self.numeric)[np.isfinite(last)]:
            values = self._numbers(k)
            above = values[:-1][np.isfinite(values[:-1])]
            if _close(values[-1], above.sum()):
                sums += int(np.count_nonzero(above) > 2)
            elif (misses := misses + 1) > 2:
                return []
        steps = np.diff(self.lines)
        blank = [text.cells[text.codes[-1]] == "" for text in self.labels]
        apart = steps[-1] > steps[:-1].max() or (blank and all(blank)) or np.isnan(last[0])
        return [len(self.frame) - 1] if sums >= 2 + 2 * misses - bool(apart) * (1 + misses) else []


def _close(values: Array, expected: Array | float) -> Array:
    return np.isclose(values, expected, rtol=1e-6, atol=0)


TAIL_ROWS, FAR = 60, 100
NOTE = re.compile(
    r"(data )?(sources?|notes?|n\.?b\.?|key|legend|codes?|quelle|fuente|bron)\s*[:.]|[#*†‡©]+\s*[^\W\d]|\(\d+ rows",
    re.IGNORECASE,
)


def find_end(sheet: Sheet) -> int:
    """The number of rows that are left without the notes."""
    tail = _Tail(sheet, range(max(len(sheet) - min(TAIL_ROWS, sheet.sample_size()), 0), len(sheet)))
    count, least = len(tail.rows), min(2, len(tail.rows))
    steps = np.diff(sheet.lines[tail.span.start :])
    loose = count  # the rows from here on could be notes, and are if one stands apart or leaves no doubt
    while loose > least and tail.is_note(loose - 1, apart=True):
        loose -= 1
    sure = [at for at in range(loose, count) if steps[at - 1] > steps.min() or tail.is_note(at, apart=False)]
    end = count if not sure else sure[0] if steps[sure[0] - 1] > steps.min() else loose
    if end == least and tail.span.start:
        return len(sheet)  # so many are no notes, but a sparse table
    if end > least and steps[end - 2] > FAR and filled(last := tail.rows[end - 1]) == 1 < tail.width:
        raise LRidgeError(
            f"{show(last[extent(last) - 1])} stands alone {sheet.place(tail.span[end - 1], extent(last) - 1)}, "
            "far below the table. Delete it, or move it into the table."
        )
    return tail.span.start + end


def describe_notes(sheet: Sheet, first: int) -> str:
    text = show(" ".join(filter(None, sheet.rows(range(first, first + 1))[0])))
    if first == len(sheet) - 1:
        return f"The note on {sheet.line(first)} ({text}) was left out."
    return f"The notes from {sheet.line(first)} ({text}) to {sheet.line(-1)} were left out."


class _Tail:
    def __init__(self, sheet: Sheet, span: range) -> None:
        self.span, self.rows = span, sheet.rows(span)
        cells = Counter[int]()
        for row in self.rows:
            cells[len(row)] += 1 + any(map(is_number, row)) + (filled(row) > 1)
        self.length = cells.most_common(1)[0][0]
        whole = [row for row in self.rows if len(row) == self.length]
        self.width = max(map(filled, whole))
        usual = [row for row in whole if filled(row) > 1 or self.width == 1]
        self.numeric = numeric_columns(usual[len(usual) // 3 :])
        self.columns = transposed(usual)

    def is_note(self, at: int, *, apart: bool) -> bool:
        """`apart` says whether an empty line stands between this row and the table."""
        row = self.rows[at]
        k, first = next(((k, cell) for k, cell in enumerate(row) if cell), (0, ""))
        misplaced, ragged = k in self.numeric, len(row) < self.length or extent(row) > self.length
        has_data = any(is_number(cell) for j, cell in enumerate(row) if j in self.numeric)
        sparse = self.width > 1 and filled(row) <= max(1, self.width / 2) and not has_data
        if NOTE.match(" ".join(row).strip()) and (is_word(first) or ragged):
            return misplaced or ragged or sparse
        if not (is_word(first) and re.search(r"[^\W\d]", first)) or self._is_a_level(row, k):
            return False
        if SUMMARY.fullmatch(first) and (misplaced or ragged):
            return True
        if apart:
            return sparse or (misplaced and (ragged or not has_data)) or (ragged and self._is_prose(row, k))
        return sparse and (misplaced or self._is_prose(row, k))

    def _others(self, row: Row, k: int) -> list[str]:
        cells = list(self.columns[k]) if k < len(self.columns) else []
        if len(row) == self.length and (filled(row) > 1 or self.width == 1):
            cells.remove(row[k])
        return cells

    def _is_a_level(self, row: Row, k: int) -> bool:
        return row[k] in self._others(row, k)

    def _is_prose(self, row: Row, k: int) -> bool:
        words = [word for cell in row for word in cell.split() if is_word(word)]
        return len(words) > 2 + max((len(cell.split()) for cell in self._others(row, k)), default=0)
