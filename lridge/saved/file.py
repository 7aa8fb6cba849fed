"""A model's file: strict JSON that names its format and version and ends in a checksum, and its typed fields."""

import hashlib
import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lridge.formula.serialisation import Plain, value_from_data
from lridge.support.errors import LRidgeError, show
from lridge.support.memory import require_memory
from lridge.support.types import Array, Label
from lridge.version import __version__

FORMAT = "lridge model"
VERSION = 2
LINE = 120


def seal(content: Mapping[str, Plain]) -> str:
    """The text of a file with these fields."""
    document = {"format": FORMAT, "version": VERSION, "written_by": f"lridge {__version__}", **content}
    text = _laid_out(document | {"checksum": checksum(document)}, "")
    return text.encode("utf-8", "backslashreplace").decode() + "\n"  # half a surrogate pair becomes JSON's own escape


def checksum(document: Mapping[str, Plain]) -> str:
    """Of the values alone, so that it outlives new line ends, a new layout, or 1.0 rewritten as 1."""

    def number(text: str) -> float:
        return float(text) + 0.0

    content = json.dumps({name: value for name, value in document.items() if name != "checksum"})
    values = json.loads(content, parse_int=number, parse_float=number)
    return hashlib.sha256(json.dumps(values, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _laid_out(value: Plain, indent: str) -> str:
    """Whatever is short or flat takes one line, so that a coefficient or a row of a matrix does."""
    text, inner = json.dumps(value, ensure_ascii=False, allow_nan=False), indent + "  "
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if len(text) <= LINE or not any(isinstance(item, dict | list) for item in items):
        return text
    names = [_laid_out(name, "") + ": " for name in value] if isinstance(value, dict) else [""] * len(value)
    lines = [inner + name + _laid_out(item, inner) for name, item in zip(names, items, strict=True)]
    return "\n".join([text[0], ",\n".join(lines), indent + text[-1]])


def read_bytes(path: object) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise LRidgeError(f"A saved model is given by the path of its file, not by {type(path).__name__}.")
    file, name = Path(os.path.expanduser(path)), show(os.fspath(path))
    if not os.path.isfile(file):
        raise LRidgeError(f"There is no file {name}. Check the saved model's path.")
    try:
        require_memory(12.0 * file.stat().st_size, f"Reading {name}", "Check that it is a saved model.")
        return file.read_bytes()
    except OSError as error:
        raise LRidgeError(f"Cannot read {name}: {error.strerror}. Check the file's permissions.") from None


def unseal(content: bytes, name: str) -> dict[str, Plain]:
    """The fields of a file that is whole, unchanged and of a known version. `name` is for messages."""
    foreign = LRidgeError(f"{name} is not a saved model. Give a file that fit.save() or --save wrote.")
    try:
        document = json.loads(content)
        if isinstance(document, dict):
            found = checksum(document)
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() not in content[:200]:
            raise foreign from None
        where = f" at line {error.lineno:,}" if isinstance(error, json.JSONDecodeError) else ""
        raise damaged(name, f"it stops short, or is not valid JSON{where}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise foreign
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise damaged(name, f"its version is {show(version)}")
    if version > VERSION:
        raise LRidgeError(
            f"{name} has format version {show(version)}, which is newer than the version {VERSION} that "
            f"lridge {__version__} reads. Upgrade lridge."
        )
    if document.get("checksum") != found:
        raise damaged(name, "it has changed since it was saved, and no longer matches its checksum")
    return document


def damaged(name: str, fault: str) -> LRidgeError:
    return LRidgeError(f"The saved model {name} is damaged: {fault}. Get a fresh copy, or save the fit again.")


@dataclass(frozen=True)
class Field:
    """A value in a file, which checks its own type as it is read and can say where it stands."""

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

    def get(self, name: str, default: Plain = None) -> "Field":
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

    def text_or_none(self) -> str | None:
        return None if self.value is None else self.text()

    def texts(self) -> list[str]:
        return [entry.text() for entry in self.entries()]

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
