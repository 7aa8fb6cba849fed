"""A data frame from an .rds or .RData file.

rdata parses the file, and only the frame that is wanted is converted. Its own converter would also convert any model
saved beside it, merge columns that share a name, and warn of every class that it does not know.
"""

from collections import Counter
from collections.abc import Iterator
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lridge.data.files.cells import LARGEST_EXACT
from lridge.data.files.options import Options
from lridge.data.origin import Code
from lridge.support.errors import LRidgeError, listing, show

Node: TypeAlias = Any  # an R object, as rdata's parser gives it
ValueLabels: TypeAlias = dict[str, dict[Code, str]]  # for each column, its codes and what they stand for
LATIN1, UTF8 = 4, 8  # R's marks on a string


def read_r(rdata: ModuleType, content: bytes, options: Options) -> tuple[pd.DataFrame, ValueLabels]:
    is_workspace = content.startswith(b"RD")
    try:
        parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
    except (NotImplementedError, RecursionError, ValueError) as error:
        if isinstance(error, ValueError) and "RObjectType" not in str(error):  # cut short, and not an unknown type
            raise
        raise LRidgeError(
            "it holds an object that only R can read, such as a fitted glm. Save the data frame alone, with saveRDS."
        ) from None
    reader = _Reader([options.encoding] if options.encoding else ["utf-8", parsed.extra.encoding or "utf-8"])
    objects = dict(reader.pairs(parsed.object)) if is_workspace else {"": parsed.object}
    frames = [name for name, node in objects.items() if "data.frame" in reader.attribute(node, "class")]
    if not frames:
        raise LRidgeError("it holds no data frame. In R, make one with as.data.frame, and save that.")
    return reader.frame(objects[options.choose(frames, "data frames")])


class _Reader:
    def __init__(self, encodings: list[str]) -> None:
        self._encodings = encodings  # to try in turn, for a string that has no mark

    def pairs(self, node: Node) -> Iterator[tuple[str, Node]]:
        """The names and values of a pairlist, which is how R keeps attributes and a workspace."""
        while node is not None and node.info.type.name == "LIST":
            yield self._text((node.tag.referenced_object or node.tag).value) or "", node.value[0]
            node = node.value[1]

    def attribute(self, node: Node, name: str) -> list[Any]:
        found = dict(self.pairs(node.attributes)).get(name)
        return [] if found is None else self._vector(found).tolist()

    def frame(self, node: Node) -> tuple[pd.DataFrame, ValueLabels]:
        names = list(map(str, self.attribute(node, "names")))
        if repeated := [name for name, times in Counter(names).items() if times > 1]:
            raise LRidgeError(
                f"it has more than one column named {listing(repeated)}. Rename them, as make.unique does."
            )
        rows = self.attribute(node, "row.names")
        if len(rows) == 2 and pd.isna(rows[0]):  # R's short form of 1, 2, ... n
            rows = list(range(1, abs(int(rows[1])) + 1))
        columns, labels = {}, {}
        for name, column in zip(names, node.value, strict=True):
            columns[name] = self._column(column)
            if len(columns[name]) != len(rows) or "data.frame" in self.attribute(column, "class"):
                raise LRidgeError(f"column {show(name)} is a table or list of its own. Flatten it, or leave it out.")
            if (codes := dict(self.pairs(column.attributes)).get("labels")) and self._is_labelled(column):
                pairs = zip(self._vector(codes).tolist(), self.attribute(codes, "names"), strict=True)
                labels[name] = {code: label for code, label in pairs if pd.notna(code)}
        counting = rows == list(range(1, len(rows) + 1))
        return pd.DataFrame(columns, index=None if counting else pd.Index(list(map(str, rows)))), labels

    def _is_labelled(self, node: Node) -> bool:
        return "haven_labelled" in self.attribute(node, "class")

    def _column(self, node: Node) -> Any:
        """A column in the dtype that a text file would give it."""
        classes, values = self.attribute(node, "class"), self._vector(node)
        if len(shape := self.attribute(node, "dim")) == 2 and shape[1] > 1:  # a model refuses it only if it is used
            return pd.Series(values.to_numpy().reshape(shape, order="F").tolist()).array
        if "factor" in classes:
            levels = list(map(str, self.attribute(node, "levels")))
            return pd.Categorical.from_codes(values.fillna(0).astype(int) - 1, levels, ordered="ordered" in classes)
        if "Date" in classes:
            return pd.to_datetime(values.astype(float), unit="D").array
        if "POSIXct" in classes:
            zone = next(iter(self.attribute(node, "tzone")), "") or "UTC"
            return pd.to_datetime(values.astype(float), unit="s", utc=True).dt.tz_convert(zone).array
        if "integer64" in classes:
            return _from_integer64(np.ma.getdata(node.value))
        if self._is_labelled(node):  # as the package haven brings it from SPSS or Stata
            values = values.mask(values.isin(self.attribute(node, "na_values")))
            if span := self.attribute(node, "na_range"):
                values = values.mask(values.between(*span))
        return values.to_numpy() if isinstance(values.dtype, np.dtype) and values.dtype.kind != "O" else values.array

    def _vector(self, node: Node) -> pd.Series:
        kind = node.info.type.name
        if kind == "STR":
            return pd.Series([self._text(cell) for cell in node.value])
        if kind == "VEC":
            return pd.Series([self._vector(item).tolist() for item in node.value], dtype=object)
        if kind not in ("LGL", "INT", "REAL", "CPLX"):
            return pd.Series([], dtype=object)
        values, missing = np.ma.getdata(node.value), np.ma.getmaskarray(node.value)
        if kind == "LGL":
            return pd.Series(pd.arrays.BooleanArray(values, missing) if missing.any() else values)
        if missing.any():
            return pd.Series(np.where(missing, np.nan, values))
        return pd.Series(values.astype(np.int64) if kind == "INT" else values)

    def _text(self, node: Node) -> str | None:
        if node.value is None:
            return None
        marked = ["cp1252", "latin-1"] if node.info.gp & LATIN1 else ["utf-8"] if node.info.gp & UTF8 else None
        for encoding in marked or self._encodings:
            try:
                return node.value.decode(encoding)
            except (UnicodeError, LookupError):
                continue
        raise LRidgeError(
            f"its text {show(node.value)} is not {self._encodings[0]}. Name its code page, as in encoding='cp1252'."
        )


def _from_integer64(doubles: np.ndarray) -> Any:
    """The package bit64 keeps each integer in the bytes of a double, and the least stands for NA."""
    numbers = np.ascontiguousarray(doubles, dtype=float).view(np.int64)
    missing = numbers == np.iinfo(np.int64).min
    if (np.abs(numbers[~missing]) >= LARGEST_EXACT).any():  # identifiers, as in a text file
        return pd.Series(numbers).astype(str).mask(missing).array
    return np.where(missing, np.nan, numbers) if missing.any() else numbers
