"""Knowing a file's format by its content, and unpacking it if it is compressed."""

import importlib
import io
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import IO

from lridge.data.files.options import Options
from lridge.support.errors import LRidgeError
from lridge.support.memory import available_memory, in_bytes

BLOCK = 2**20
SMALL, LARGEST_RATIO, LARGEST_UNPACKED = 100 * 2**20, 200, 4 * 2**30
COMPRESSED = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}  # by module, which some builds of Python lack
SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "parquet": rb"PAR1[\0-\x1f]",
    "feather": rb"ARROW1\0",
    "sav": rb"\$FL[23]",
    "por": rb".{40}ASCII SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "rds": rb"[XB]\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "rdata": rb"RD[XAB][23]\r?\n[XAB]\r?\n",
}
NO_TABLE = re.compile(
    r"|\..*|(readme\b[^.]*|licen[cs]e)\.txt|(readme|licen[cs]e)\b[^.]*(\.(md|rst|html?|pdf|rtf|docx?))?", re.I
)
FOREIGN = {
    "a PDF document": rb"%PDF-",
    "a web page or an XML file": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)\b",
    "a JSON file": rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:',
    "a Weka ARFF file": rb"(?i)(\xef\xbb\xbf)?(\s*+%[^\n]*+)*+\s*+@relation\s",
    "an SQLite database": rb"SQLite format 3\0",
    "an HDF5 or MATLAB file": rb"\x89HDF|MATLAB \d.\d MAT-file",
    "a 7z, RAR or Zstandard archive": rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar[\0 ]",
}


def unpack(file: IO[bytes], options: Options, stack: ExitStack) -> tuple[str, IO[bytes], Options]:
    """The format, the content that has it, and the options that are left to use. `stack` closes what is opened."""
    if not file.seekable():  # a pipe
        file = spool(_within_limits(read_chunks(file), LARGEST_UNPACKED), stack)
    packed = size_of(file)
    for _ in range(3):  # an .rds file in a zip file is packed twice
        kind = _recognise(file)
        try:
            if kind in COMPRESSED:
                inner = importlib.import_module(COMPRESSED[kind]).open(file)
            elif kind == "zip":
                archive = stack.enter_context(zipfile.ZipFile(file))
                if any(member.flag_bits & 1 for member in archive.infolist()):
                    raise LRidgeError("it is locked with a password. Unpack it first.")
                if book := _workbook_kind(archive):
                    _check_unpacked(sum(member.file_size for member in archive.infolist()), packed)
                    return book, file, options
                if len(members := _members(archive)) > 1:
                    members, options = [options.choose(members, "files")], replace(options, sheet=None)
                inner = archive.open(members[0])
            else:
                return kind, file, options
            with inner:
                file = spool(_within_limits(read_chunks(inner), packed), stack)
        except (LRidgeError, MemoryError):
            raise
        except Exception as error:  # each module has errors of its own
            what = "workbook or zip" if kind == "zip" else kind
            raise LRidgeError(f"it is not a sound {what} file ({error}). Save or copy it again.") from None
    raise LRidgeError("it is packed more than twice over. Unpack it first.")


def read_chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(BLOCK), b"")


def spool(content: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    """A file that can be read again: in memory if small, or else a temporary one without a name."""
    file = stack.enter_context(tempfile.SpooledTemporaryFile(8 * BLOCK))  # noqa: SIM115
    for block in content:
        file.write(block)
    file.seek(0)
    return file


def size_of(file: IO[bytes]) -> int:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    return size


def start_of(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def _recognise(file: IO[bytes]) -> str:
    start = start_of(file, BLOCK // 16)
    for description, signature in FOREIGN.items():
        if re.match(signature, start, re.DOTALL):
            raise LRidgeError(f"it is {description}. Save the table in it as CSV or .xlsx.")
    return next((kind for kind, signature in SIGNATURES.items() if re.match(signature, start, re.DOTALL)), "text")


def _within_limits(content: Iterable[bytes], packed: int) -> Iterator[bytes]:
    size = 0
    for block in content:
        size += len(block)
        _check_unpacked(size, packed)
        yield block


def _check_unpacked(size: int, packed: int) -> None:
    limit = min(max(SMALL, LARGEST_RATIO * packed), LARGEST_UNPACKED, available_memory() // 2)
    if size > limit:
        raise LRidgeError(
            f"it unpacks to more than {in_bytes(limit)}, the limit for a compressed file of its size in the memory "
            "at hand. If it is a sound table, unpack it yourself or save it as CSV."
        )


def _workbook_kind(archive: zipfile.ZipFile) -> str | None:
    names = set(archive.namelist())
    if "xl/workbook.xml" in names:
        return "xlsx"
    if {"mimetype", "content.xml"} <= names and b"spreadsheet" in archive.open("mimetype").read(100):
        return "ods"
    if names & {"[Content_Types].xml", "content.xml", "Index/Document.iwa"}:
        raise LRidgeError("it is an .xlsb or Numbers workbook, or a document. Save the table as CSV or .xlsx.")
    return None


def _members(archive: zipfile.ZipFile) -> list[str]:
    """The files that may hold a table, and not folders, what macOS adds, or what describes the rest."""
    members = [name for name in archive.namelist() if not NO_TABLE.fullmatch(name.rpartition("/")[2])]
    if not members:
        raise LRidgeError("it is a zip file with no table in it. Check how it was made.")
    return members
