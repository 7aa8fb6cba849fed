"""What a frame remembers of the file that it was read from.

Both entries of ``attrs`` are plain strings, because pandas copies ``attrs`` deeply at every operation, compares
them in ``concat``, and writes them as JSON in ``to_parquet``.
"""

import json
from typing import TypeAlias

import pandas as pd

from lridge.support.errors import DataWarning, note

NOTE, PLACES = "lridge_note", "lridge_places"
Places: TypeAlias = dict[str, dict[str, str]]  # by column and cell, words such as "on line 3"


def remember(frame: pd.DataFrame, file: str, warning: str, places: Places) -> None:
    """Keep the reader's warning, and for each column the places of the words that stand among its numbers."""
    if warning:
        frame.attrs[NOTE] = warning
    if places:
        frame.attrs[PLACES] = json.dumps(
            {name: {cell: f"{at} of {file}" for cell, at in cells.items()} for name, cells in places.items()}
        )


def recall_note(frame: pd.DataFrame) -> None:
    """Hand the reader's warning to the fit in hand. The user has had it once already."""
    if NOTE in frame.attrs:
        note(frame.attrs[NOTE], DataWarning)


def pass_on_places(frame: pd.DataFrame, name: str, column: pd.Series) -> pd.Series:
    if PLACES in frame.attrs and column.dtype.kind == "O":
        column.attrs[PLACES] = json.dumps(json.loads(frame.attrs[PLACES]).get(name, {}))
    return column


def place_of(column: pd.Series, cell: object) -> str:
    """Words to follow a value of a table's column in a message: where it first stands, in the file if known."""
    if place := json.loads(column.attrs.get(PLACES, "{}")).get(str(cell)):
        return f" {place}"
    rows = column.index[(column == cell).to_numpy(dtype=bool, na_value=False)]
    return f" in row {rows[0] + 1:,} (counting from 1)" if len(rows) and rows.dtype.kind == "i" else ""
