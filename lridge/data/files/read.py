"""`read_data`: a file in, a DataFrame out."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from lridge.data.files.options import Codes, MissingCodes, Options, read_names
from lridge.data.origin import remember
from lridge.support.errors import DataWarning, LRidgeError, show, warn
from lridge.support.types import FilePath


def read_data(
    path: FilePath,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    row_names: bool | None = None,
    na: Codes | Mapping[str, Codes] | None = None,
    names: Iterable[str] | None = None,
) -> pd.DataFrame:
    """Read a text table, a workbook, or a file of SPSS, Stata, SAS or R, as people save them.

    The format is known by its content, and every option is worked out from the file. Where the file is ambiguous,
    the error names the option that settles it. ``NA``, ``NaN``, ``#N/A``, ``.``, ``*`` and blanks are missing, and
    a header ``name!`` makes a factor, as in Genstat. One warning lists whatever was left out or reinterpreted, such
    as a row of totals, and the summary of any fit to the frame repeats it.

    Parameters
    ----------
    path : path
        A text file or an ``.xlsx``, ``.xls`` or ``.ods`` workbook. With ``pip install "lridge[files]"``, also
        ``.sav``, ``.dta``, ``.sas7bdat``, ``.rds``, ``.parquet`` and their like. It may be compressed.
    sheet : str or int, optional
        A sheet's name, or its position from 0. Needed if several sheets hold tables. It also chooses among the
        files in a zip file, and the data frames in an ``.RData`` file.
    encoding : str, optional
        Such as ``"cp1250"``. UTF-8 and UTF-16 are recognised; anything else is read as Windows-1252,
        with a warning.
    sep : str, optional
        The character between columns; ``" "`` means any run of spaces.
    decimal : {".", ","}, optional
    header : int, optional
        The line, or the workbook's row, that holds the column names, counting from 1.
    row_names : bool, optional
        Whether the first column holds row names.
    na : code, list of codes, or dict, optional
        More codes for a missing value: ``[-999, "unknown"]`` in every column, or ``{"bmi": -999}`` in one.
    names : list of str, optional
        The columns' names, for a file with no header. With `header`, they replace the names on that line.
    """
    return read_file(
        path, Options(sheet, encoding, sep, decimal, header, row_names, MissingCodes.read(na), read_names(names))
    )


def read_file(path: FilePath, options: Options) -> pd.DataFrame:
    from lridge.data.files.dispatch import read_open_file  # slow to import

    if not isinstance(path, str | os.PathLike):
        raise LRidgeError(f"read_data needs the path of a file, not {type(path).__name__}.")
    notes: list[str] = []
    with ExitStack() as stack:
        try:
            file = stack.enter_context(Path(path).expanduser().open("rb"))
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise LRidgeError(f"Cannot open {show(os.fspath(path))}: {reason}. Check the path.") from None
        name = show(Path(path).name)
        try:
            frame, places = read_open_file(file, options, stack, notes)
        except LRidgeError as error:
            genstat = "it is a Genstat spreadsheet. Export it from Genstat as .xlsx or CSV, and read that."
            is_genstat = Path(path).suffix.lower() in (".gsh", ".gwb")
            raise LRidgeError(f"Cannot read {name}: {genstat if is_genstat else error}") from None
        except MemoryError:
            raise LRidgeError(f"Cannot read {name}: it does not fit in memory. Save fewer rows or columns.") from None
        except OSError as error:
            raise LRidgeError(f"Cannot read {name}: {error.strerror or error}. Check the disk.") from None
    warning = f"Reading {name}: {' '.join(notes)}" if notes else ""
    if warning:
        warn(warning, DataWarning)
    remember(frame, name, warning, places)
    return frame
