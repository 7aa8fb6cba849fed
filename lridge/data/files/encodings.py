"""A text file in any encoding into UTF-8, a block at a time."""

import codecs
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from lridge.data.files.formats import BLOCK, read_chunks, spool, start_of
from lridge.data.files.options import Options
from lridge.support.errors import LRidgeError, show

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UTF8_LETTER = b"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}"


def as_utf8(file: IO[bytes], options: Options, stack: ExitStack, notes: list[str]) -> IO[bytes]:
    """The file itself if it is UTF-8 already, and otherwise a copy."""
    encoding, trained = options.encoding, options.schema and options.schema.dialect.encoding
    if encoding is None:
        encoding = _marked(start_of(file, 400))
        if encoding is None and trained and not trained.lower().startswith("utf"):
            encoding = None if _first_fault(file) is None else trained
        elif encoding is None:
            encoding = _guess(file, notes)
        if encoding is None:
            return file
    try:
        b"1234".decode(encoding, "ignore")
    except (LookupError, TypeError, ValueError):
        raise LRidgeError(f"{show(encoding)} is not a known encoding. Try 'utf-8' or 'cp1252'.") from None
    return spool((text.encode("utf-8", "replace") for text in _decoded(file, encoding)), stack)


def _marked(start: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, name in MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(file: IO[bytes], notes: list[str]) -> str | None:
    """None for UTF-8, or else Windows' Western code page."""
    at = 0 if start_of(file, 400).count(0) > 10 else _first_fault(file)
    if at is None:
        return None
    file.seek(0)
    line = 1 + sum(file.read(min(BLOCK, at - start)).count(b"\n") for start in range(0, at, BLOCK))
    file.seek(max(at - BLOCK, 0))
    before, after = file.read(min(at, BLOCK)), file.read(BLOCK)
    around = before + after
    if b"\0" in around:
        raise LRidgeError("it is not text, nor in any format that lridge reads. Save it as CSV or .xlsx.")
    if len(re.findall(UTF8_LETTER, around)) > around.decode(errors="replace").count("\ufffd"):
        raise LRidgeError(f"it is UTF-8 but for a damaged character on line {line}. Retype that character.")
    example = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", (before[-20:] + after[:21]).decode("cp1252", "replace"))[0]
    notes.append(
        f"It is not UTF-8, so it was read as Windows-1252, which gives {example!r} on line {line}. "
        "If that looks wrong, name its code page, as in encoding='cp1250'."
    )
    return "Windows-1252"


def _first_fault(file: IO[bytes]) -> int | None:
    """Where a file stops being UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in read_chunks(file):
            if decoder.getstate()[0] or not block.isascii():
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return file.tell() - len(error.object) + error.start
    return None


def _decoded(file: IO[bytes], encoding: str) -> Iterator[str]:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    file.seek(0)
    try:
        for block in read_chunks(file):
            yield (text := decoder.decode(block))
            line += text.count("\n")
        yield decoder.decode(b"", final=True)
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object.count(b"\n", 0, error.start)
        raise LRidgeError(
            f"line {line} is not valid {encoding}. Name the file's code page, as in encoding='cp1250'."
        ) from None
