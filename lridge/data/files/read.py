"""`read_data`: a file in, a DataFrame out."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import pandas as pd

from lridge.data.files.options import Codes, MissingCodes, Options, read_names
from lridge.data.origin import Origin
from lridge.data.schema import Schema
from lridge.support.errors import DataWarning, LRidgeError, show, warn
from lridge.support.types import FilePath

GENSTAT = "it is a Genstat spreadsheet. Export it from Genstat as .xlsx or CSV, and read that."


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
    trim: bool = True,
) -> pd.DataFrame:
    """Read a text table, a workbook, or a file of SPSS, Stata, SAS or R, as people save them.

    The format is known by its content, and every option is worked out from the file. Where the file is ambiguous,
    the error names the option that settles it. ``NA``, ``NaN``, ``#N/A``, ``.``, ``*`` and blanks are missing, and
    a header ``name!`` makes a factor, as in Genstat. One warning lists whatever was left out or reinterpreted, such
    as a row of totals, and the summary of any fit to the frame repeats it.

    Parameters
    ----------
    path : str or os.PathLike
        A text file or an ``.xlsx``, ``.xls`` or ``.ods`` workbook. With ``pip install "lridge[files]"``, also
        ``.sav``, ``.dta``, ``.sas7bdat``, ``.rds``, ``.parquet`` and their like. It may be compressed.
    sheet : str or int, optional
        A sheet's name, or its position from 0. Needed if several sheets hold tables. It also chooses among the
        files in a zip file, and the data sets in an ``.RData`` or ``.xpt`` file.
    encoding : str, optional
        Such as ``"cp1250"``. UTF-8 and UTF-16 are recognised; anything else is read as Windows-1252,
        with a warning.
    sep : str, optional
        The character between columns; ``" "`` means any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark. The other of the two then separates thousands.
    header : int, optional
        The line, or the workbook's row, that holds the column names, counting from 1.
    row_names : bool, optional
        Whether the first column holds row names.
    na : code, list of codes, or dict, optional
        More codes for a missing value: ``[-999, "unknown"]`` in every column, or ``{"bmi": -999}`` in one.
    names : list of str, optional
        The columns' names, for a file with no header. With `header`, they replace the names on that line.
    trim : bool, default True
        False keeps every row that looks like a total or a note.

    Returns
    -------
    pandas.DataFrame
        The table. It remembers its missing codes and value labels, and a model that is fitted to it, or to some of
        its rows, reads new data in the same way. To score a file, prefer passing its path to ``predict``.

    Raises
    ------
    LRidgeError
        If the file cannot be read, or could mean two things.

    See Also
    --------
    lridge : Fits a model to a frame, or straight to a file.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from lridge import read_data
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "clinic.csv")
    ...     _ = path.write_text("ill;bmi\\n1;22,1\\n0;-999\\n")
    ...     clinic = read_data(path, na=-999)
    >>> clinic.bmi.tolist()
    [22.1, nan]
    """
    options = Options(sheet, encoding, sep, decimal, header, row_names, MissingCodes.read(na), read_names(names), trim)
    return DataFile(path, options).read()


@dataclass(frozen=True)
class DataFile:
    """A file that has yet to be read, with the options for it. It serves wherever data are taken."""

    path: FilePath
    options: Options = field(default_factory=Options)

    def read(self, schema: Schema | None = None, *, trim: bool = True) -> pd.DataFrame:
        """With a `schema` the file is new data, in which the columns that it describes are not judged afresh."""
        if not isinstance(self.path, str | os.PathLike):
            raise LRidgeError(f"read_data needs the path of a file, not {type(self.path).__name__}.")
        options, path = replace(self.options, schema=schema, trim=trim and self.options.trim), Path(self.path)
        own_missing = {name: sorted(codes) for name, codes in options.na.by_column.items()}
        origin = Origin(missing=sorted(options.na.everywhere), own_missing=own_missing, conformed=schema is not None)
        try:
            file, name = path.expanduser().open("rb"), show(path.name)
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise LRidgeError(f"Cannot open {show(os.fspath(self.path))}: {reason}. Check the path.") from None
        try:
            with file, ExitStack() as stack:
                frame = _read(file, options, stack, origin)
        except LRidgeError as error:
            cause = GENSTAT if path.suffix.lower() in (".gsh", ".gwb") else error
            raise LRidgeError(f"Cannot read {name}: {cause}") from None
        except MemoryError:
            raise LRidgeError(f"Cannot read {name}: it does not fit in memory. Save fewer rows or columns.") from None
        except OSError as error:
            raise LRidgeError(f"Cannot read {name}: {error.strerror or error}. Check the disk.") from None
        if origin.notes:
            origin.notes = [f"Reading {name}: {' '.join(origin.notes)}"]
            warn(origin.notes[0], DataWarning)
        for places in origin.places.values():
            places |= {cell: f"{place} of {name}" for cell, place in places.items()}
        origin.attach(frame)
        return frame


def _read(file: IO[bytes], options: Options, stack: ExitStack, origin: Origin) -> pd.DataFrame:
    from lridge.data.files import binary, convert, formats, text, workbook  # slow to import

    kind, file, options = formats.unpack(file, options, stack)
    if kind in binary.FORMATS:
        return binary.read_binary(kind, file, options, origin)
    if kind == "text":
        return convert.as_frame(text.read_text(file, options, stack, origin), options, origin)
    return convert.as_frame(workbook.read_workbook(kind, file, options, origin.notes), options, origin)
