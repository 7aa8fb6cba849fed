"""Writing results so that a failure leaves every existing file whole."""

import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from lridge.support.errors import LRidgeError, show


def output_path(path: object) -> Path:
    """Check, before any slow work, that a file could be written here."""
    if not isinstance(path, str | os.PathLike):
        raise LRidgeError(f"The output must be the path of a file, not {type(path).__name__}.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not os.path.isdir(target.parent):
        raise LRidgeError(f"Cannot write {show(os.fspath(path))}: its folder does not exist. Create the folder first.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise LRidgeError(f"Cannot write {show(os.fspath(path))}: it is a folder or a device. Name an ordinary file.")
    # Moving a new file into place would succeed whatever the old one's permissions.
    if os.path.exists(target) and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise LRidgeError(f"Cannot write {show(os.fspath(path))}: it is read-only. Name another file, or unprotect it.")
    return target


def write_files(contents: Mapping[Path, str]) -> None:
    """Write every file beside its target, and only then move them into place."""
    drafts = {target: target.with_name(f".lridge-{secrets.token_hex(8)}.tmp") for target in contents}
    try:
        for target, draft in drafts.items():
            draft.write_bytes(contents[target].encode("utf-8", "replace"))
            if target.exists():
                shutil.copymode(target, draft)
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise LRidgeError(f"Cannot write {show(str(target))}: {error.strerror}. Choose another place.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def to_csv(frame: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a spreadsheet formula: a risky cell gains a leading apostrophe."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    safe = frame.apply(lambda column: column if column.dtype.kind in "fiub" else column.astype(object).map(inert))
    return safe.rename(columns=inert).to_csv(index=False, lineterminator="\n")
