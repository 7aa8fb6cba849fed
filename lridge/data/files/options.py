"""The arguments of `read_data`, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from lridge.data.schema import Input, Schema
from lridge.data.spellings import composed
from lridge.support import arguments
from lridge.support.errors import LRidgeError, listing, show, suggestion

Codes: TypeAlias = str | float | Iterable[str | float]


@dataclass(frozen=True)
class MissingCodes:
    """The user's own codes for a missing value, as text."""

    everywhere: frozenset[str] = frozenset()
    by_column: Mapping[str, frozenset[str]] = field(default_factory=dict)
    strict: bool = True  # whether the file must have every column named

    @classmethod
    def read(cls, na: Codes | Mapping[str, Codes] | None) -> "MissingCodes":
        if isinstance(na, Mapping):
            return cls(by_column={composed(str(name)): _codes(codes) for name, codes in na.items()})
        return cls() if na is None else cls(_codes(na))

    def of(self, name: str) -> frozenset[str]:
        return self.everywhere | self.by_column.get(composed(name), frozenset())

    def check(self, names: Iterable[str]) -> None:
        known = dict.fromkeys(map(composed, names))
        for name in self.by_column if self.strict else ():
            if name not in known:
                raise LRidgeError(f"na= names {show(name)}, but it has no such column. {suggestion(name, known)}")


def _codes(given: object) -> frozenset[str]:
    codes = arguments.listed(given)
    for code in codes:
        if not (isinstance(code, str) or arguments.is_number(code)):
            raise LRidgeError(
                f"na must be a code such as -999 or 'unknown', a list of codes, or a dict of them by column, "
                f"but it holds {show(code)}."
            )
    return frozenset(composed(str(code).strip()) for code in codes)


@dataclass(frozen=True)
class Options:
    sheet: str | int | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header: int | None = None
    row_names: bool | None = None
    na: MissingCodes = field(default_factory=MissingCodes)
    names: list[str] | None = None
    trim: bool = True
    schema: Schema | None = None  # of the model that the file is read for, if it holds new data
    sheet_argument: str = "sheet"  # as messages name it; the command has one for each of its files

    def __post_init__(self) -> None:
        if self.sep is not None and (not isinstance(self.sep, str) or len(self.sep) != 1 or self.sep in '"\r\n'):
            raise LRidgeError(f"sep must be one character, not {show(self.sep)}.")
        checked: dict[str, object] = {"trim": arguments.flag("trim", self.trim)}
        if self.decimal is not None:
            checked["decimal"] = arguments.option("decimal", self.decimal, ".,")
        if self.header is not None:
            checked["header"] = arguments.whole_number("header, a line number counted from 1,", self.header, 1)
        if self.row_names is not None:
            checked["row_names"] = arguments.flag("row_names", self.row_names)
        vars(self).update(checked)

    def described(self, name: str) -> Input | None:
        """What training knew of the column with this header."""
        return self.schema.get(composed(bare(name))) if self.schema else None

    def codes(self, name: str) -> frozenset[str]:
        """A column's missing codes: the user's, and those of the training data."""
        held = self.described(name)
        return self.na.of(bare(name)) | held.missing if held else self.na.of(bare(name))

    def refuse(self, kind: str, *names: str) -> None:
        """An option that a kind of file has no use for is an error, so that it is not ignored in silence."""
        for name in names:
            if getattr(self, name) is not None:
                if name == "sheet":
                    raise LRidgeError(f"it is {kind}, so it has no sheets. Leave {self.sheet_argument}= out.")
                raise LRidgeError(f"it is {kind}, so it needs no such option. Leave {name}= out.")

    def choose(self, names: list[str], kind: str) -> str:
        """The one of a file's several tables that `sheet` asks for."""
        wanted = self.sheet
        if wanted is None:
            if len(names) > 1:
                example = f"{self.sheet_argument}={names[0]!r}"
                raise LRidgeError(f"it holds the {kind} {listing(names)}. Choose one, as in {example}.")
            return names[0]
        if isinstance(wanted, str) and wanted in names:
            return wanted
        if arguments.is_number(wanted) and wanted in range(len(names)):
            return names[int(wanted)]
        raise LRidgeError(f"none of its {kind} is {show(wanted)}. {suggestion(wanted, names)}")


def read_names(given: object) -> list[str] | None:
    if given is None:
        return None
    ordered = isinstance(given, Iterable) and not isinstance(given, str | set | frozenset | Mapping)
    names = list(given) if ordered and isinstance(given, Iterable) else []
    if not names or not all(isinstance(name, str) and bare(name) for name in names):
        raise LRidgeError(f"names must be a list with a name for each column, not {show(given)}.")
    if len(set(map(bare, names))) < len(names):
        raise LRidgeError(f"names must all differ, but they are {show(names)}.")
    return [name.strip() for name in names]


def bare(name: str) -> str:
    """A column's name without Genstat's mark of a factor."""
    return name.strip().removesuffix("!").strip()
