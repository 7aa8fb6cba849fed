"""Files that declare their own columns: those of SPSS, Stata, SAS and R, and Parquet and Feather."""

import codecs
import datetime
import importlib
import io
import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from types import ModuleType
from typing import IO, Any

import numpy as np
import pandas as pd

from lridge.data.columns import level_label
from lridge.data.files.cells import code_values
from lridge.data.files.formats import size_of
from lridge.data.files.options import Options
from lridge.data.files.r_files import ValueLabels, read_r
from lridge.data.origin import Code, Origin
from lridge.data.spellings import composed
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.memory import require_memory

# For each: what it is, the library that reads it, and the options that it has a use for.
FORMATS = {
    "sav": ("an SPSS file", "pyreadstat", ["encoding"]),
    "por": ("an SPSS portable file", "pyreadstat", []),
    "dta": ("a Stata file", "pyreadstat", ["encoding"]),
    "sas7bdat": ("a SAS file", "pyreadstat", ["encoding"]),
    "xpt": ("a SAS transport file", "pyreadstat", ["encoding", "sheet"]),
    "rds": ("an R file", "rdata", ["encoding"]),
    "rdata": ("an R workspace", "rdata", ["encoding", "sheet"]),
    "parquet": ("a Parquet file", "pyarrow.parquet", []),
    "feather": ("a Feather file", "pyarrow.ipc", []),
}
OPTIONS = ("sep", "decimal", "header", "row_names", "names", "sheet", "encoding")
BYTES_PER_CELL, SECONDS_PER_DAY = 24, 86_400
SMALLER = "Save fewer rows or columns."
XPT_RECORD, XPT_MEMBER = 80, re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD")


def read_binary(kind: str, file: IO[bytes], options: Options, origin: Origin) -> pd.DataFrame:
    description, library, useful = FORMATS[kind]
    options.refuse(description, *(name for name in OPTIONS if name not in useful))
    try:
        module = importlib.import_module(library)
    except ImportError:
        raise LRidgeError(
            f'it is {description}, which needs {library}. Install that with: pip install "lridge[files]"'
        ) from None
    require_memory(4.0 * size_of(file), "it", SMALLER)
    try:
        if library == "pyreadstat":
            frame, labels = _read_stat(module, kind, file, options, origin)
        elif library == "rdata":
            frame, labels = read_r(module, file.read(), options)
        else:
            frame, labels = (_read_parquet if kind == "parquet" else _read_feather)(module, file), {}
    except (LRidgeError, MemoryError):
        raise
    except Exception as error:
        # pyreadstat has one class for all its errors.
        undecodable = isinstance(error, UnicodeError) or re.search("encoding|character set", str(error))
        if undecodable and "encoding" in useful:
            raise LRidgeError(
                f"it is {description} whose text cannot be decoded ({show(str(error))}). "
                "Name its code page, as in encoding='cp1252'."
            ) from None
        raise LRidgeError(
            f"it starts as {description}, but is damaged or of a kind that {library} cannot read "
            f"({show(str(error) or type(error).__name__)}). Save it again, or as CSV."
        ) from None
    if frame.empty:
        raise LRidgeError("it is empty. Check that the table was saved in it.")
    options.na.check(map(str, frame.columns))
    origin.dialect.encoding = options.encoding
    _make_missing(frame, labels, options)
    _apply_labels(frame, labels, options, origin)
    return frame


def _check_size(rows: int, columns: int) -> None:
    require_memory(float(BYTES_PER_CELL) * rows * columns, f"its {rows:,} rows of {columns:,} columns", SMALLER)


def _read_parquet(parquet: ModuleType, file: IO[bytes]) -> pd.DataFrame:
    source = parquet.ParquetFile(file)
    _check_size(source.metadata.num_rows, source.metadata.num_columns)
    groups = map(source.metadata.row_group, range(source.metadata.num_row_groups))
    require_memory(2.0 * sum(group.total_byte_size for group in groups), "it", SMALLER)
    frame = source.read(use_threads=False).to_pandas(use_threads=False, date_as_object=False)
    # Parquet itself keeps only factors of text. Of the others, pandas leaves a note.
    for column in (source.schema_arrow.pandas_metadata or {}).get("columns", ()):
        name = column["name"]
        if column["pandas_type"] == "categorical" and name in frame and frame[name].dtype != "category":
            frame[name] = pd.Categorical(frame[name], ordered=column["metadata"]["ordered"])
    return frame


def _read_feather(ipc: ModuleType, file: IO[bytes]) -> pd.DataFrame:
    source, batches, rows = ipc.open_file(file), [], 0
    for at in range(source.num_record_batches):
        batches.append(source.get_batch(at))
        _check_size(rows := rows + batches[-1].num_rows, len(source.schema))
    table = importlib.import_module("pyarrow").Table.from_batches(batches, source.schema)
    return table.to_pandas(use_threads=False, date_as_object=False)


def _read_stat(
    pyreadstat: ModuleType, kind: str, file: IO[bytes], options: Options, origin: Origin
) -> tuple[pd.DataFrame, ValueLabels]:
    source = _xpt_member(file.read(), options) if kind == "xpt" else file

    def read(**how: object) -> tuple[pd.DataFrame, Any]:
        if options.encoding:  # by the name that iconv knows
            how["encoding"] = codecs.lookup(options.encoding).name.replace("iso8859", "iso-8859")
        source.seek(0)
        return getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")(source, **how)

    declared = (read(metadataonly=True, user_missing=True) if kind == "sav" else read(metadataonly=True))[1]
    _check_size(declared.number_rows or 0, declared.number_columns)
    for name, spans in declared.missing_ranges.items():  # a later file may hold these codes without declaring them
        codes = {*(span[end] for span in spans for end in ("lo", "hi")), *declared.variable_value_labels.get(name, ())}
        found = [code for code in codes if any(span["lo"] <= code <= span["hi"] for span in spans)]
        origin.own_missing.setdefault(composed(name), []).extend(sorted(map(level_label, found)))
    frame, declared = read(dates_as_pandas_datetime=True)  # declared missing values come as NaN
    times = []
    for name in frame.select_dtypes(exclude=["number", "datetime"]):
        frame[name] = frame[name].mask(frame[name] == "").infer_objects()  # these have no other missing text
        if kind != "dta" and isinstance(next(iter(frame[name].dropna()), None), datetime.time):
            times.append(name)
    # SPSS and SAS show a duration as they do a time of day, and pyreadstat drops its whole days.
    for name, seconds in read(usecols=times, disable_datetime_conversion=True)[0].items() if times else ():
        held = options.described(name)
        if (held and held.kind == "duration") or ((seconds < 0) | (seconds >= SECONDS_PER_DAY)).any():
            frame[name] = pd.to_timedelta(seconds, unit="s")
    return frame, {
        name: {code if isinstance(code, str) else float(code): label for code, label in labels.items()}
        for name, labels in declared.variable_value_labels.items()
    }


def _xpt_member(content: bytes, options: Options) -> IO[bytes]:
    """One data set of a SAS transport file, as a file of its own. pyreadstat would take the next for more rows."""
    starts = [found.start() for found in XPT_MEMBER.finditer(content) if found.start() % XPT_RECORD == 0]
    if len(content) % XPT_RECORD or not starts:  # it declares no count of rows, but is made of whole records
        raise EOFError("it is cut short")
    members = {}
    for start, stop in pairwise([*starts, len(content)]):
        name = start + 2 * XPT_RECORD + 8
        width = 32 if b"MEMBV8" in content[start:name] else 8
        members[content[name : name + width].decode("latin-1").strip()] = slice(start, stop)
    if len(members) < len(starts):
        raise LRidgeError("it holds two data sets of one name. Save each in a file of its own.")
    return io.BytesIO(content[: starts[0]] + content[members[options.choose(list(members), "data sets")]])


def _make_missing(frame: pd.DataFrame, labels: ValueLabels, options: Options) -> None:
    """Apply the user's missing codes, each of which may be a value or its label."""
    for name in frame:
        if codes := options.na.of(str(name)):
            coded = [*codes, *code_values(codes), *(c for c, label in labels.get(name, {}).items() if label in codes)]
            if isinstance(frame[name].dtype, pd.CategoricalDtype):
                frame[name] = frame[name].cat.remove_categories([c for c in frame[name].cat.categories if c in coded])
            else:
                frame[name] = frame[name].mask(frame[name].isin(coded))


def _apply_labels(frame: pd.DataFrame, labels: ValueLabels, options: Options, origin: Origin) -> None:
    """Make a factor of each column most of whose values have labels. In new data the schema does that instead."""
    origin.labels = {composed(name): list(named.items()) for name, named in labels.items() if named}
    numbers, factors = [], []
    for name, named in labels.items() if not options.schema else ():
        found = np.sort(np.asarray(frame[name].dropna().unique())).tolist()
        known = [code for code in found if code in named]
        if 2 * len(known) > len(found):
            levels = _levels(found, named)
            frame[name] = pd.Categorical.from_codes(pd.Index(found).get_indexer(frame[name]), levels)
            origin.codes[composed(name)] = dict(zip(levels, found, strict=True))
            if len(known) < len(found):
                factors.append(name)
        elif known:
            numbers.append(f"{show(name)} ({show(known[-1])} is {show(named[known[-1]])})")
    if factors:
        origin.notes.append(f"Some values of {listing(factors)} have no label, so their codes were used as levels.")
    if numbers:
        origin.notes.append(
            f"Only a few values have labels in {listing(numbers, 4, str)}, so the codes were kept. "
            "Give any that means a missing value in na=."
        )


def _levels(codes: list[Code], named: Mapping[Code, str]) -> list[str]:
    """Each code's label, or else the code itself. Two codes with one label stay apart."""
    texts = [code if isinstance(code, str) else show(code) for code in codes]
    levels = [named.get(code, text) for code, text in zip(codes, texts, strict=True)]
    times = Counter(levels)
    return [f"{level} ({text})" if times[level] > 1 else level for level, text in zip(levels, texts, strict=True)]
