"""The package's errors and warnings, and the phrases that their messages share."""

import difflib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

import numpy as np


class LRidgeError(ValueError):
    """Bad arguments or data. The message names the cause and the remedy."""


class SeparationError(LRidgeError):
    """Unpenalised terms separate events from non-events, so no finite estimate exists."""


class LRidgeWarning(UserWarning):
    """The result stands, but something about it needs the user's attention. Filter by this class or a subclass."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LRidgeWarning) and type(other) is type(self) and other.args == self.args

    def __hash__(self) -> int:
        return hash(self.args)


class DataWarning(LRidgeWarning):
    """Something in the data was left out or reinterpreted, or looks like a mistake."""


class FormulaWarning(LRidgeWarning):
    """The formula may not mean what was intended, or its terms repeat each other."""


class ConvergenceWarning(LRidgeWarning):
    """An iteration stopped before it converged."""


class CrossValidationWarning(LRidgeWarning):
    """The choice of lambda, or an estimate of accuracy, may mislead."""


class InferenceWarning(LRidgeWarning):
    """A standard error, an interval, a test or a comparison may mislead."""


class ExtrapolationWarning(LRidgeWarning):
    """A result lies beyond the range of the data that the model was fitted to."""


class SplitRowsWarning(CrossValidationWarning):
    """Folds split rows whose trials or weights are not independent individuals."""


PASSED_OVER = ("lridge", "functools", "contextlib", "sklearn", "joblib")  # none of these is the caller

_notes: ContextVar[list[LRidgeWarning] | None] = ContextVar("notes", default=None)
_wording: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)


def caller() -> tuple[FrameType | None, int]:
    """The nearest frame outside this package, and how far above the asking function it lies."""
    frame, depth = inspect.currentframe(), -1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in PASSED_OVER:
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def warn(message: str, category: type[LRidgeWarning]) -> None:
    """Warn at the caller's line, and keep the warning for the summary of the fit in hand."""
    if note(message, category):
        warnings.warn(_wording.get()(message), category, stacklevel=caller()[1] + 1)


def note(message: str, category: type[LRidgeWarning]) -> bool:
    """Keep a warning for the summary of the fit in hand, without raising it. False if it is there already."""
    notes, warning = _notes.get(), category(_wording.get()(message))
    if notes is not None:
        if warning in notes:
            return False
        notes.append(warning)
    return True


@contextmanager
def reworded(wording: Callable[[str], str]) -> Iterator[None]:
    """Pass every warning through `wording`, so that the command can name its flags in place of arguments."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


@contextmanager
def collect_warnings() -> Iterator[list[LRidgeWarning]]:
    """Gather the warnings passed to `warn`, whatever the user's warning filters do with them."""
    notes: list[LRidgeWarning] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def show(value: object) -> str:
    """A value as a user would type it: ``'a'`` or ``3``, never ``np.float64(3.0)``."""
    if isinstance(value, np.generic):
        value = value.item()
    text = f"{value:.12g}" if isinstance(value, float) else " ".join(repr(value).split())
    return text if len(text) <= 80 else text[:77] + "..."


def counted(number: float, noun: str) -> str:
    """``1 row``, ``1,200 rows``."""
    return f"{number:,.12g} {noun}{'' if number == 1 else 's'}"


def listing(values: Iterable[object], most: int = 6) -> str:
    """A list short enough for a message: ``'a', 'b' and 7 more``."""
    values = list(values)
    text = ", ".join(map(show, values[:most]))
    return text if len(values) <= most else f"{text} and {len(values) - most:,} more"


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence offering the known name nearest to a misspelt one, or else the choices."""
    folded = {str(choice).casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    if nearest:
        return f"Did you mean {show(folded[nearest[0]])}?"
    return f"Choose from {listing(folded.values(), 10)}."
