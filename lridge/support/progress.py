"""The progress bar for long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], object]

PATIENCE_SECONDS = 2.0


def unseen(done: int) -> None:
    """Ignore a report of progress, when there is no bar."""


@contextmanager
def progress_bar(total: int, label: str, wanted: bool | None, *, unit: str = "fit") -> Iterator[Advance]:
    """Yield a function to call with each number of fits done.

    With ``wanted=None`` the bar appears only where somebody is watching, and only once the work is slow.
    """
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if wanted is False or (wanted is None and not watched):
        yield unseen
        return
    from tqdm import tqdm  # a script that nobody watches need not pay for the import

    with tqdm(total=total, desc=label, unit=unit, leave=bool(wanted), delay=0 if wanted else PATIENCE_SECONDS) as bar:
        yield bar.update
