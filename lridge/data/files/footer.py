"""The rows of a sheet that are no data: totals and other summaries, and notes below the table."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from lridge.data.files.cells import is_number, is_word
from lridge.data.files.options import Options
from lridge.data.files.sheet import Row, Sheet, TextColumn, Values, extent, filled, numeric_columns, transposed
from lridge.support.errors import LRidgeError, listing, show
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
NOTE = re.compile(
    r"(data )?(sources?|notes?|n\.?b\.?|key|legend|codes?|quelle|fuente|bron)\s*[:.]|[#*†‡©]+\s*[^\W\d]|\(\d+ rows",
    re.IGNORECASE,
)
MOST_SUMMARIES, TAIL_ROWS, FAR = 8, 60, 100


class Totals:
    """The rows that only sum up others. A label is never enough: every column of numbers must agree.

    `columns` are those of `frame` before they were converted, and any that holds its row names.
    """

    def __init__(self, frame: pd.DataFrame, columns: list[Values | None], lines: Array) -> None:
        self.names, self.count, self.lines = frame.columns, len(frame), lines
        self.numeric = [k for k, dtype in enumerate(frame.dtypes) if dtype.kind in "fi"]
        self.labels = [c for k, c in enumerate(columns) if isinstance(c, TextColumn) and k not in self.numeric]
        self._numbers = cache(lambda k: frame.iloc[:, k].to_numpy())
        self._doubtful: list[int] = []  # rows that add up in some columns but not in all

    def left_out(self, unit: str, options: Options, notes: list[str]) -> list[int]:
        """The rows to leave out. Those that only look like totals get a note too."""
        with np.errstate(all="ignore"):  # a sum that overflows agrees with nothing
            can_tell = self.count >= 3 and self.numeric
            rows = (self._labelled_sums() or self._labelled_summaries() or self._unlabelled_sum()) if can_tell else []
        label = self.label(rows[0] if rows else -1) if self.count else None
        suspects = rows or self._doubtful or ([self.count - 1] if label and TOTAL.fullmatch(label) else [])
        if not suspects or any(label in held.level_texts for held in map(options.described, self.names) if held):
            return []
        where = f"{unit}{'s' if len(suspects) > 1 else ''} {listing(self.lines[suspects], 8)}"
        if rows and options.trim:
            quoted = f" ({show(label)})" if label else ""
            notes.append(f"The totals or other summaries on {where}{quoted} were left out; trim=False keeps them.")
            return rows
        if rows and label:
            notes.append(f"What looks like a total or other summary on {where} ({show(label)}) was kept as data.")
        elif options.trim:
            claim = f"says {show(label)}" if label else "looks like a total"
            notes.append(
                f"What stands on {where} {claim}, but does not add up the other rows in every column, so it was read "
                "as data. Remove it if it is a total; trim=False confirms that it is not."
            )
        return []

    def label(self, row: int) -> str | None:
        """The word by which a row claims to be a summary, unless other rows have it too."""
        for text in self.labels:
            cell = text.cells[text.codes[row]]
            if SUMMARY.fullmatch(cell) and np.count_nonzero(text.codes == text.codes[row]) == 1:
                return cell
        return None

    def _labelled_sums(self) -> list[int]:
        """Totals and subtotals, if each adds up the rows above it, the rows below it, or all the rows."""
        marked = np.zeros(self.count, dtype=bool)
        for text in self.labels:
            if re.search("tota|sum|gesamt", "".join(text.cells).lower()):
                marked |= np.array([TOTAL.fullmatch(cell) is not None for cell in text.cells])[text.codes]
        rows = np.flatnonzero(marked).tolist()
        if not 0 < 2 * len(rows) < self.count or (rows[-1] + 1 < self.count and self.label(rows[-1] + 1)):
            return []
        for before, row, after in zip([-1, *rows], rows, [*rows[1:], self.count], strict=False):
            blocks = (slice(before + 1, row), slice(row + 1, after), ~marked)
            if not any(sums and not misses for sums, misses in (self._agreement(row, block) for block in blocks)):
                if len(rows) > 1 and self._agreement(rows[-1], ~marked)[0]:
                    self._doubtful = rows
                return []
        return rows

    def _agreement(self, row: int, block: slice | Array, terms: int = 1, patience: float = np.inf) -> tuple[int, int]:
        """The columns in which a row is the sum of a block, and those in which it is neither a sum nor an average.

        A sum counts if it has so many `terms`. The search ends once more than `patience` columns are no sums.
        """
        sums, summed = 0, []
        others: list[tuple[float, Array]] = []
        for values in map(self._numbers, self.numeric):
            value, part = float(values[row]), values[block].astype(float)
            if not np.isfinite(value):
                continue
            if np.isclose(value, part[np.isfinite(part)].sum(), rtol=1e-6, atol=0):
                summed.append(part)
                # 0 and 1 agree too often by chance, and a constant column is no evidence.
                if value not in (0, 1) and np.count_nonzero(np.nan_to_num(part)) >= terms and (values != value).any():
                    sums += 1
            elif len(others) < patience:
                others.append((value, part))
            else:
                return 0, len(others)
        return sums, sum(not _is_average(value, part, summed) for value, part in others)

    def _labelled_summaries(self) -> list[int]:
        """A block of rows such as Total, Mean and SD at the foot, from the first that is what it says."""
        start = self.count
        while start > max(2, self.count - MOST_SUMMARIES) and self.label(start - 1):
            start -= 1
        return next((list(range(row, self.count)) for row in range(start, self.count) if self._summarises(row)), [])

    def _summarises(self, row: int) -> bool:
        label = (self.label(row) or "").rstrip(":")
        statistics = [f for names, f in STATISTICS.items() if re.fullmatch(names, label, re.IGNORECASE)]
        if not statistics or np.sum in statistics:
            sums, misses = self._agreement(row, slice(row))
            if sums or not statistics:
                return bool(sums and not misses)
        found = []
        for values in map(self._numbers, self.numeric):
            value, above = float(values[row]), values[:row][np.isfinite(values[:row])].astype(float)
            if len(above) > 1 and np.isfinite(value) and (above != value).any():  # a constant column is no evidence
                found.append((value, min(abs(statistic(above) - value) for statistic in statistics)))
        if len(found) == 1 and found[0][0].is_integer():  # one whole number is too often near a mean by chance
            return found[0][1] < 1e-9
        return bool(found) and all(error <= _rounding(value) for value, error in found)

    def _unlabelled_sum(self) -> list[int]:
        """A last row whose numbers are the sums of their columns, beyond what chance would do."""
        sums, misses = self._agreement(self.count - 1, slice(-1), terms=3, patience=2)
        steps = np.diff(self.lines)
        blank = [text.cells[text.codes[-1]] == "" for text in self.labels]
        apart = steps[-1] > steps[:-1].max() or (blank and all(blank)) or np.isnan(self._numbers(self.numeric[0])[-1])
        if sums >= (1 + misses) * (1 if apart else 2):
            if not misses:
                return [self.count - 1]
            self._doubtful = self._doubtful or [self.count - 1]
        return []


def _rounding(value: float) -> float:
    """How far a figure may be from what it was rounded from: half of its last digit, and no more than 2%."""
    return min(0.5 * 10.0 ** -len(f"{value:.6f}".rstrip("0").partition(".")[2]), 0.02 * abs(value)) + 1e-12


def _is_average(value: float, part: Array, summed: list[Array]) -> bool:
    """Whether a value is what a row of totals has for a dose or a rate: a mean, perhaps weighted by a summed column."""
    known = np.isfinite(part)
    part = part[known]
    weights = [np.ones(len(part)), *(np.nan_to_num(column[known]) for column in summed)]
    figures = [part @ w / w.sum() for w in weights]
    if (part % 1).any():
        figures.append(part.sum())  # of numbers that were themselves rounded
    return any(abs(figure - value) <= 2 * _rounding(value) for figure in figures)


def find_end(sheet: Sheet) -> int:
    """The number of rows that are left without the notes."""
    tail = _LastRows(sheet, range(max(len(sheet) - min(TAIL_ROWS, sheet.sample_size()), 0), len(sheet)))
    count, least = len(tail.rows), min(2, len(tail.rows))
    steps = np.diff(sheet.lines[tail.span.start :])
    # The rows from `loose` on could be notes. They are, if one follows an empty line or is a note without that sign.
    loose = count
    while loose > least and tail.is_note(loose - 1, apart=True):
        loose -= 1
    sure = [at for at in range(loose, count) if steps[at - 1] > steps.min() or tail.is_note(at, apart=False)]
    end = count
    if sure:
        end = sure[0] if steps[sure[0] - 1] > steps.min() else loose
    if end == least and tail.span.start:
        return len(sheet)  # this many rows of notes can only be a sparse table
    if end > least and steps[end - 2] > FAR and filled(last := tail.rows[end - 1]) == 1 < tail.width:
        raise LRidgeError(
            f"{show(last[extent(last) - 1])} stands alone {sheet.place(tail.span[end - 1], extent(last) - 1)}, "
            "far below the table. Delete it, or move it into the table."
        )
    return tail.span.start + end


def describe_notes(sheet: Sheet, first: int) -> str:
    text = show(" ".join(filter(None, sheet.row(first))))
    if first == len(sheet) - 1:
        return f"The note on {sheet.line(first)} ({text}) was left out."
    return f"The notes from {sheet.line(first)} ({text}) to {sheet.line(-1)} were left out."


class _LastRows:
    def __init__(self, sheet: Sheet, span: range) -> None:
        self.span, self.rows = span, sheet.rows(span)
        votes = Counter[int]()  # for the length of a row of data: one with numbers or several values counts for more
        for row in self.rows:
            votes[len(row)] += 1 + any(map(is_number, row)) + (filled(row) > 1)
        self.length = votes.most_common(1)[0][0]
        whole = [row for row in self.rows if len(row) == self.length]
        self.width = max(map(filled, whole))
        usual = [row for row in whole if filled(row) > 1 or self.width == 1]
        self.numeric = numeric_columns(usual[len(usual) // 3 :])
        self.columns = transposed(usual)

    def is_note(self, at: int, *, apart: bool) -> bool:
        """`apart` says whether an empty line stands between this row and the table."""
        row = self.rows[at]
        k, first = next(((k, cell) for k, cell in enumerate(row) if cell), (0, ""))
        misplaced = k in self.numeric  # it starts in a column of numbers
        ragged = len(row) < self.length or extent(row) > self.length
        has_data = any(is_number(cell) for j, cell in enumerate(row) if j in self.numeric)
        sparse = self.width > 1 and filled(row) <= max(1, self.width / 2) and not has_data
        if NOTE.match(" ".join(row).strip()) and (is_word(first) or ragged):
            return misplaced or ragged or sparse
        if not (is_word(first) and re.search(r"[^\W\d]", first)) or self._has_a_level(row):
            return False
        if SUMMARY.fullmatch(first) and (misplaced or ragged):
            return True
        if apart:
            return sparse or (misplaced and (ragged or not has_data)) or (ragged and self._is_prose(row, k))
        return sparse and (misplaced or ((ragged or filled(row) == 1) and self._is_prose(row, k)))

    def _others(self, row: Row, k: int) -> list[str]:
        """The cells of column k in the other rows."""
        cells = list(self.columns[k]) if k < len(self.columns) else []
        if len(row) == self.length and (filled(row) > 1 or self.width == 1):
            cells.remove(row[k])
        return cells

    def _has_a_level(self, row: Row) -> bool:
        return any(is_word(cell) and cell in self._others(row, k) for k, cell in enumerate(row))

    def _is_prose(self, row: Row, k: int) -> bool:
        words = [word for cell in row for word in cell.split() if is_word(word)]
        return len(words) > 2 + max((len(cell.split()) for cell in self._others(row, k)), default=0)
