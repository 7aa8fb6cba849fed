"""A value in a file, which checks its own type as it is read and can say where it stands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lridge.formula.serialisation import Plain, value_from_data
from lridge.saved.envelope import damaged
from lridge.support.errors import LRidgeError, show
from lridge.support.types import Array, Label


@dataclass(frozen=True)
class Field:
    value: Plain
    file: str
    place: str = ""  # such as variables[2].levels

    def fault(self, complaint: str) -> LRidgeError:
        return damaged(self.file, f"{self.place or 'it'} {complaint}")

    def __contains__(self, name: str) -> bool:
        return name in self._typed(dict, "an object")

    def __getitem__(self, name: str) -> "Field":
        if name not in self:
            raise self.fault(f"has no field {name!r}")
        return Field(self.value[name], self.file, f"{self.place}.{name}".lstrip("."))

    def get(self, name: str, default: Plain) -> "Field":
        return self[name] if name in self else Field(default, self.file, self.place)

    def members(self) -> dict[str, "Field"]:
        return {name: self[name] for name in self._typed(dict, "an object")}

    def entries(self, length: int | None = None) -> list["Field"]:
        values = self._typed(list, "a list")
        if length not in (None, len(values)):
            raise self.fault(f"should have a length of {length:,}, not {len(values):,}")
        return [Field(value, self.file, f"{self.place}[{at}]") for at, value in enumerate(values)]

    def text(self) -> str:
        return self._typed(str, "text")

    def flag(self) -> bool:
        return self._typed(bool, "true or false")

    def whole(self, least: int = 0, most: float = math.inf) -> int:
        if not least <= self._typed(int, "a whole number") <= most:
            raise self.fault(f"is out of range: {show(self.value)}")
        return self.value

    def number(self, least: float = -math.inf) -> float:
        if type(self.value) not in (int, float) or not abs(self.value) < 2**1023:
            raise self._unlike("a finite number")
        if self.value < least:
            raise self.fault(f"is out of range: {show(self.value)}")
        return float(self.value)

    def number_or(self, if_null: float, least: float = -math.inf) -> float:
        return if_null if self.value is None else self.number(least)

    def numbers(self, length: int | None = None) -> Array:
        return np.array([entry.number() for entry in self.entries(length)])

    def matrix(self, rows: int, columns: int) -> Array:
        return np.array([row.numbers(columns) for row in self.entries(rows)])

    def one_of(self, choices: Sequence[str]) -> str:
        if self.text() not in choices:
            raise self._unlike(" or ".join(choices))
        return self.value

    def label(self) -> Label:
        try:
            value = value_from_data(self.value)
        except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
            value = None
        if value is None or isinstance(value, list | dict):
            raise self._unlike("text, a number, a truth value or a date")
        return value

    def _typed(self, kind: type, wanted: str) -> Any:
        if type(self.value) is not kind:
            raise self._unlike(wanted)
        return self.value

    def _unlike(self, wanted: str) -> LRidgeError:
        return self.fault(f"should be {wanted}, not {show(self.value)}")
