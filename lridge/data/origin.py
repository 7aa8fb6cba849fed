"""What a frame remembers of the file that it was read from."""

import json
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import pandas as pd

Code: TypeAlias = str | float  # a value as SPSS or Stata stores it, which a value label may name
ORIGIN, PLACES = "lridge", "lridge_places"  # keys of `attrs`


@dataclass
class Dialect:
    """How a file was written. It settles what a later file leaves open."""

    sep: str | None = None
    decimal: str = ""  # the decimal marks of which it left no doubt
    encoding: str | None = None  # if the user named one
    row_names: bool = False  # whether its rows began with a name that had no header, as in R's write.table
    subheader: list[str] = field(default_factory=list)  # the cells of its header's lower rows, such as units


@dataclass
class Origin:
    """What the reader knew and decided. The readers fill it in, and the frame carries it.

    It is kept in ``attrs`` as one string, because pandas copies ``attrs`` deeply at every operation, compares them in
    ``concat``, and writes them as JSON in ``to_parquet``.
    """

    notes: list[str] = field(default_factory=list)  # a sentence for whatever was left out or reinterpreted
    dialect: Dialect = field(default_factory=Dialect)
    missing: list[str] = field(default_factory=list)  # the user's missing codes for every column
    # The rest are by column.
    own_missing: dict[str, list[str]] = field(default_factory=dict)
    labels: dict[str, list[tuple[Code, str]]] = field(default_factory=dict)
    codes: dict[str, dict[str, Code]] = field(default_factory=dict)  # each level's code, if labels made it a factor
    places: dict[str, dict[str, str]] = field(default_factory=dict)  # of words among numbers, such as "on line 3"
    conformed: bool = False  # whether the frame has already been made to agree with a model's training data

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        if ORIGIN not in frame.attrs:
            return cls()
        fields = json.loads(frame.attrs[ORIGIN])
        return cls(**fields | {"dialect": Dialect(**fields["dialect"])})

    def attach(self, frame: pd.DataFrame) -> None:
        frame.attrs[ORIGIN] = json.dumps(self, default=vars)

    def with_places(self, name: str, column: pd.Series) -> pd.Series:
        """A column that can tell `place_of` where its cells stood in the file."""
        if name in self.places:
            column.attrs[PLACES] = json.dumps(self.places[name])
        return column


def place_of(column: pd.Series, cell: object) -> str:
    """Words to follow a value of a table's column in a message: where it first stands, in the file if known."""
    if place := json.loads(column.attrs.get(PLACES, "{}")).get(str(cell)):
        return f" {place}"
    rows = column.index[(column == cell).to_numpy(dtype=bool, na_value=False)]
    return f" in row {rows[0] + 1:,} (counting from 1)" if len(rows) and rows.dtype.kind == "i" else ""
