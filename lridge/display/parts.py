"""What every summary, captioned frame and report is made of: facts, notes and tables, all as plain text."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lridge.display.numbers import column_text, decimals_for, estimates_text, figure, p_value_text, ratio, value_text


@dataclass(frozen=True)
class Facts:
    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Note:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class TextTable:
    """A table. Its first `keys` columns say what a row is about, and the others are figures."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int = 1
    notes: Sequence[str] = ()

    @classmethod
    def of_columns(cls, caption: str, columns: Mapping[str, Sequence[str]], notes: Sequence[str] = ()) -> Self:
        return cls(caption, list(columns), list(zip(*columns.values(), strict=True)), notes=notes)

    def widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]

    def panels(self, width: int) -> Iterator["TextTable"]:
        """The table cut into as many as it takes to fit `width` characters, each with the key columns."""
        widths, groups, used = self.widths(), [list(range(self.keys))], 0
        for column in range(self.keys, len(widths)):
            if used and sum(widths[: self.keys]) + 2 * self.keys + used + widths[column] > width:
                groups.append(list(range(self.keys)))
                used = 0
            groups[-1].append(column)
            used += widths[column] + 2
        for number, group in enumerate(groups):
            caption = f"{self.caption}, continued" if number else self.caption
            yield TextTable(caption, [self.header[c] for c in group], [[row[c] for c in group] for row in self.rows])


Part = Facts | Note | TextTable


def tabulate(
    caption: str,
    frame: pd.DataFrame,
    corner: str = "",
    decimals: int | None = None,
    text: Collection[str] = (),
    notes: Sequence[str] = (),
) -> TextTable:
    """A frame of any numbers as a table. Its `text` columns are already formatted."""
    labels = [figure(label) if isinstance(label, float) else str(label) for label in frame.index]
    columns = [list(map(str, x)) if name in text else column_text(x, decimals) for name, x in frame.items()]
    rows = list(zip(labels, *columns, strict=True))
    return TextTable(caption, [corner, *map(str, frame.columns)], rows, notes=notes)


def tabulate_results(caption: str, frame: pd.DataFrame, keys: int = 0) -> TextTable:
    """A frame of tests or estimates as a table, in which each column has the format that its name calls for.

    The first `keys` columns, or else the index, say what a row is about.
    """
    labels = frame.iloc[:, :keys] if keys else pd.DataFrame({frame.index.name or "": list(frame.index)}, dtype=object)
    figures = frame.iloc[:, keys:]
    header, columns = list(map(str, [*labels, *figures])), [list(map(value_text, x)) for _, x in labels.items()]
    texts = _interval_columns(figures)
    columns += [texts.get(name) or _lone_column(name, values) for name, values in figures.items()]
    return TextTable(caption, header, list(zip(*columns, strict=True)), max(keys, 1))


def _interval_columns(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Each estimate with its standard error and limits, which are formatted together."""
    texts: dict[str, list[str]] = {}
    for stem in (str(name).removesuffix("_low") for name in frame if str(name).endswith("_low")):
        leading = ("estimate", "std_error") if stem == "conf" else (stem,)
        names = [name for name in (*leading, f"{stem}_low", f"{stem}_high") if name in frame]
        table = frame[names].to_numpy(dtype=float)
        with np.errstate(invalid="ignore"):
            widths = table[:, -1] - table[:, -2]
        if stem == "odds_ratio":
            rows = [["" if np.isnan(x) else ratio(x, w, 3) for x in row] for row, w in zip(table, widths, strict=True)]
        else:
            rows = estimates_text(table, widths, around_zero=stem == "risk_difference")
        texts |= {name: [row[at] for row in rows] for at, name in enumerate(names)}
    return texts


def _lone_column(name: str, values: pd.Series) -> list[str]:
    if values.dtype.kind not in "fiu":
        return list(map(value_text, values))
    if name == "p_value":
        return p_value_text(values)
    if name in ("leverage", "cooks_distance"):
        largest = values[np.isfinite(values)].abs().max()  # which gets at least two significant digits
        decimals = max(4, decimals_for(largest, 2)) if largest > 1e-9 else 4
        return column_text(values, None if largest >= 1e6 else decimals)
    if name in ("df", "edf"):
        return column_text(values, 1 if (values.dropna() % 1).any() else 0)
    return column_text(values, 2 if name in ("statistic", "std_residual") else None)
