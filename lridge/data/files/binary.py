"""Files that declare their own columns: those of SPSS, Stata, SAS and R, and Parquet and Feather."""

import importlib
import warnings
from collections import Counter
from collections.abc import Mapping
from types import ModuleType
from typing import IO, Any

import numpy as np
import pandas as pd

from lridge.data.columns import level_label
from lridge.data.files.cells import code_values
from lridge.data.files.formats import choose, size_of
from lridge.data.files.options import Options
from lridge.data.origin import Origin
from lridge.data.spellings import composed
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.memory import require_memory

FORMATS = {
    "sav": ("an SPSS file", "pyreadstat"),
    "por": ("an SPSS portable file", "pyreadstat"),
    "dta": ("a Stata file", "pyreadstat"),
    "sas7bdat": ("a SAS file", "pyreadstat"),
    "xpt": ("a SAS transport file", "pyreadstat"),
    "rds": ("an R file", "rdata"),
    "rdata": ("an R workspace", "rdata"),
    "parquet": ("a Parquet file", "pyarrow.parquet"),
    "feather": ("a Feather file", "pyarrow.ipc"),
}
BYTES_PER_CELL = 24
SMALLER = "Save fewer rows or columns."


def read_binary(kind: str, file: IO[bytes], options: Options, origin: Origin) -> pd.DataFrame:
    description, library = FORMATS[kind]
    unused = ["sep", "decimal", "header", "row_names", "names"]
    options.refuse(description, *unused, *["sheet"] * (kind != "rdata"), *["encoding"] * library.startswith("pyarrow"))
    try:
        module = importlib.import_module(library)
    except ImportError:
        raise LRidgeError(
            f'it is {description}, which needs {library}. Install that with: pip install "lridge[files]"'
        ) from None
    require_memory(4.0 * size_of(file), "it", SMALLER)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern classes and attributes that a table does not need
            if library == "pyreadstat":
                frame, labels = _read_stat(module, kind, file, options.encoding, origin)
            else:
                frame, labels = (
                    _read_r(module, file, options) if library == "rdata" else (_read_arrow(module, kind, file), {})
                )
    except (LRidgeError, MemoryError):
        raise
    except Exception as error:
        raise LRidgeError(
            f"it starts as {description}, but is damaged or of a kind that {library} cannot read "
            f"({show(str(error) or type(error).__name__)}). Save it again, or as CSV."
        ) from None
    if frame.empty:
        raise LRidgeError("it is empty. Check that the table was saved in it.")
    options.na.check(map(str, frame.columns))
    return _declared(frame, labels, options, origin)


def _check_size(rows: int, columns: int) -> None:
    require_memory(float(BYTES_PER_CELL) * rows * columns, f"its {rows:,} rows of {columns:,} columns", SMALLER)


def _read_arrow(module: ModuleType, kind: str, file: IO[bytes]) -> pd.DataFrame:
    if kind == "parquet":
        source = module.ParquetFile(file)
        _check_size(source.metadata.num_rows, source.metadata.num_columns)
        groups = map(source.metadata.row_group, range(source.metadata.num_row_groups))
        require_memory(2.0 * sum(group.total_byte_size for group in groups), "it", SMALLER)
        return source.read(use_threads=False).to_pandas(use_threads=False, date_as_object=False)
    source, batches, rows = module.open_file(file), [], 0
    for at in range(source.num_record_batches):
        batches.append(source.get_batch(at))
        _check_size(rows := rows + batches[-1].num_rows, len(source.schema))
    table = importlib.import_module("pyarrow").Table.from_batches(batches, source.schema)
    return table.to_pandas(use_threads=False, date_as_object=False)


Labels = Mapping[str, Mapping[Any, str]]  # for each column, its codes and what they stand for


def _read_stat(
    module: ModuleType, kind: str, file: IO[bytes], encoding: str | None, origin: Origin
) -> tuple[pd.DataFrame, Labels]:
    if kind == "xpt" and size_of(file) % 80:  # it declares no count of rows, but is made of 80-byte records
        raise EOFError("it is cut short")
    read = getattr(module, "read_xport" if kind == "xpt" else f"read_{kind}")
    how = {"encoding": encoding} if encoding else {}
    declared = read(file, metadataonly=True, **how, **{"user_missing": True} if kind == "sav" else {})[1]
    for name, spans in declared.missing_ranges.items():  # a later file may hold these codes without declaring them
        codes = {*(span[end] for span in spans for end in ("lo", "hi")), *declared.variable_value_labels.get(name, ())}
        found = [code for code in codes if any(span["lo"] <= code <= span["hi"] for span in spans)]
        origin.own_missing.setdefault(composed(name), []).extend(sorted(map(level_label, found)))
    _check_size(declared.number_rows or 0, declared.number_columns)
    file.seek(0)
    frame, declared = read(file, dates_as_pandas_datetime=True, **how)  # declared missing values come as NaN
    for name in frame.select_dtypes(exclude=["number", "datetime"]):
        frame[name] = frame[name].mask(frame[name] == "").infer_objects()  # these have no other missing text
    return frame, declared.variable_value_labels


def _read_r(module: ModuleType, file: IO[bytes], options: Options) -> tuple[pd.DataFrame, Labels]:
    def data_frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> pd.DataFrame:
        declared = {
            str(name): column.attrs["labels"]
            for name, column in columns.items()
            if isinstance(column, pd.Series) and column.attrs
        }
        frame = classes["data.frame"]({name: _r_column(column) for name, column in columns.items()}, attributes)
        frame.attrs = declared
        return frame

    classes = module.conversion.DEFAULT_CLASS_MAP
    own = {
        "data.frame": data_frame,
        "Date": _r_date,
        "POSIXct": _r_moment,
        "haven_labelled": _r_labelled,
        "ts": lambda values, _: values,
    }
    content = file.read()
    parsed = module.parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
    found = module.conversion.convert(parsed, {**classes, **own}, default_encoding=options.encoding or "utf-8")
    objects = found if isinstance(found, dict) and content.startswith(b"RD") else {"": found}
    frames = {str(name): value for name, value in objects.items() if isinstance(value, pd.DataFrame)}
    if not frames:
        raise LRidgeError("it holds no data frame. In R, make one with as.data.frame, and save that.")
    frame = frames[choose(list(frames), options.sheet, "data frames")]
    labels, frame.attrs = frame.attrs, {}
    counting = frame.index.dtype.kind in "iu" and np.array_equal(frame.index, np.arange(1, len(frame) + 1))
    index = None if counting else pd.Index(list(map(str, frame.index)))
    return pd.DataFrame({str(name): _from_r(frame[name]) for name in frame}, index=index), labels


def _r_column(column: Any) -> Any:
    if np.shape(column)[1:] == (1,):  # as scale() leaves it
        return np.ravel(column)
    return column.array if isinstance(column, pd.Series) else column


def _r_date(days: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D")


def _r_moment(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    return pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s", utc=True).tz_convert(zone)


def _r_labelled(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """A column that the package haven brought from SPSS or Stata."""
    column = pd.Series(values)
    low, high = attributes.get("na_range", (None, None))
    column = column.mask(column.isin(attributes.get("na_values", [])) | (low is not None and column.between(low, high)))
    if (codes := attributes.get("labels")) is not None:
        column.attrs["labels"] = dict(
            zip(codes.values.tolist(), codes.coords[codes.dims[0]].values.tolist(), strict=True)
        )
    return column


def _from_r(column: pd.Series) -> Any:
    """A column in the dtype that a text file would give it."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.rename_categories(list(map(str, column.cat.categories)))
    if column.dtype.kind in "if":
        return (
            column.to_numpy(dtype=float, na_value=np.nan)
            if column.dtype.kind == "f" or column.hasnans
            else column.to_numpy(dtype=np.int64)
        )
    if column.dtype.kind == "b" and not column.hasnans:
        return column.to_numpy(dtype=bool)
    if isinstance(column.dtype, pd.StringDtype):
        return pd.Series([None if pd.isna(cell) else str(cell) for cell in column]).array
    return column.array


def _declared(frame: pd.DataFrame, labels: Labels, options: Options, origin: Origin) -> pd.DataFrame:
    """Apply the user's missing codes, and make a factor of each column most of whose values have labels."""
    numbers, factors = [], []
    for name in frame:
        named, codes = labels.get(name, {}), options.na.of(str(name))
        if named:
            origin.labels[composed(name)] = [
                (code if isinstance(code, str) else float(code), named[code]) for code in named
            ]
        if codes:
            coded = [*codes, *code_values(codes), *(code for code, label in named.items() if label in codes)]
            kept = frame[name].mask(frame[name].isin(coded))
            is_factor = isinstance(kept.dtype, pd.CategoricalDtype)
            frame[name] = (
                kept.cat.remove_categories([c for c in kept.cat.categories if c in coded]) if is_factor else kept
            )
        if options.schema and (options.described(str(name)) or named):
            continue  # the schema applies the labels, and the model has no use for the other columns
        found = sorted(frame[name].dropna().unique()) if named else []
        known = [code for code in found if code in named]
        if 2 * len(known) > len(found):
            frame[name] = _labelled(frame[name], found, named)
            origin.codes[composed(name)] = dict(zip(frame[name].cat.categories, np.array(found).tolist(), strict=True))
            if len(known) < len(found):
                factors.append(name)
        elif known:
            numbers.append(f"{show(name)} ({show(known[-1])} is {show(named[known[-1]])})")
    if factors:
        origin.notes.append(f"Some values of {listing(factors)} have no label, so their codes were used as levels.")
    if numbers:
        origin.notes.append(
            f"Only a few values have labels in {', '.join(numbers[:4])}{', ...' * (len(numbers) > 4)}, so the codes "
            "were kept. Give any that means a missing value in na=."
        )
    return frame


def _labelled(column: pd.Series, codes: list[Any], named: Mapping[Any, str]) -> pd.Categorical:
    """The levels come in the order of their codes, and two codes with one label stay apart."""
    texts = [code if isinstance(code, str) else show(code) for code in codes]
    levels = [named.get(code, text) for code, text in zip(codes, texts, strict=True)]
    times = Counter(levels)
    levels = [f"{level} ({text})" if times[level] > 1 else level for level, text in zip(levels, texts, strict=True)]
    return pd.Categorical.from_codes(pd.Index(codes).get_indexer(column), levels)
