"""The package's errors and warnings, and the phrases that their messages share."""

import difflib
import inspect
import linecache
import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np


class LRidgeError(ValueError):
    """Bad arguments or data. The message names the cause and the remedy."""

    def _render_traceback_(self) -> list[str]:
        """What IPython and notebooks show: the caller's lines and the message, without the package's own frames."""
        lines = []
        for frame, number in traceback.walk_tb(self.__traceback__):
            if package_of(frame) not in (*PASSED_OVER, "IPython"):
                file = frame.f_code.co_filename
                place = f"{file}, line {number}" if os.path.isfile(file) else f"Line {number}"  # a cell has no file
                lines.append(f"{place}: {linecache.getline(file, number).strip()}")
        return [*lines, f"{type(self).__name__}: {self}", *getattr(self, "__notes__", [])]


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
    """Folds or bootstrap samples split rows whose trials or weights are not independent individuals."""


PASSED_OVER = ("lridge", "functools", "contextlib", "sklearn", "joblib")  # none of these is the caller

# Context variables belong to one thread. Python's warning filters are shared by all, so the package never sets them.
_notes: ContextVar[list[LRidgeWarning] | None] = ContextVar("notes", default=None)
_diverted: ContextVar[list[LRidgeWarning] | None] = ContextVar("diverted", default=None)
_wording: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)


def package_of(frame: FrameType) -> str:
    """The top-level package whose code a frame is running."""
    return frame.f_globals.get("__name__", "").partition(".")[0]


def caller() -> tuple[FrameType | None, int]:
    """The nearest frame outside this package, and how far above the asking function it lies."""
    frame, depth = inspect.currentframe(), -1
    while frame is not None and package_of(frame) in PASSED_OVER:
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def warn(message: str, category: type[LRidgeWarning]) -> None:
    """Warn at the caller's line, and keep the warning for the summary of the fit in hand."""
    if not note(message, category):
        return
    warning, diverted = category(_wording.get()(message)), _diverted.get()
    if diverted is None:
        warnings.warn(warning, stacklevel=caller()[1] + 1)
    else:
        diverted.append(warning)


def note(message: str, category: type[LRidgeWarning]) -> bool:
    """Keep a warning for the summary of the fit in hand, without raising it. False if it is there already."""
    notes, warning = _notes.get(), category(_wording.get()(message))
    if notes is not None:
        if warning in notes:
            return False
        notes.append(warning)
    return True


@contextmanager
def collect_warnings(*, silent: bool = False) -> Iterator[list[LRidgeWarning]]:
    """Gather the warnings passed to `warn` in this block, whatever the user's filters do with them.

    If `silent`, none is raised, even from an inner block. Other threads are not affected.
    """
    notes: list[LRidgeWarning] = []
    with setting(_notes, notes), setting(_diverted, [] if silent else _diverted.get()):
        yield notes


@contextmanager
def divert_warnings(wording: Callable[[str], str]) -> Iterator[list[LRidgeWarning]]:
    """Gather the warnings that would have been raised, so that the command can print them in its own `wording`."""
    diverted: list[LRidgeWarning] = []
    with setting(_diverted, diverted), setting(_wording, wording):
        yield diverted


@contextmanager
def setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    """Give a context variable a value for the length of a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def show(value: object) -> str:
    """A value as a user would type it: ``'a'`` or ``3``, never ``np.float64(3.0)``."""
    if isinstance(value, np.generic):
        value = value.item()
    text = f"{value:.12g}" if isinstance(value, float) else " ".join(repr(value).split())
    return text if len(text) <= 80 else text[:77] + "..."


def count_text(number: float) -> str:
    """A count of individuals, who come in fractions if they are weighted: ``1,200``, ``633.4``, ``0.04``."""
    return f"{number:.2g}" if 1e-6 < number < 1 else f"{number:z,.1f}".removesuffix(".0")


def counted(number: float, noun: str) -> str:
    """``1 row``, ``633.4 individuals``."""
    text = count_text(number)
    return f"{text} {noun}{'' if text == '1' else 's'}"


def listing(values: Iterable[Any], most: int = 6, word: Callable[[Any], str] = show) -> str:
    """A list short enough for a message: ``'a', 'b' and 7 more``."""
    values = list(values)
    text = ", ".join(map(word, values[:most]))
    return text if len(values) <= most else f"{text} and {len(values) - most:,} more"


def closest_name(name: object, known: Iterable[object]) -> object:
    """The known name that a misspelt one probably means, or None."""
    folded = {str(choice).casefold(): choice for choice in known}
    return next(map(folded.get, difflib.get_close_matches(str(name).casefold(), folded, n=1)), None)


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence offering the known name nearest to a misspelt one, or else the choices."""
    choices = list(dict.fromkeys(known))
    meant = closest_name(name, choices)
    return f"Choose from {listing(choices, 10)}." if meant is None else f"Did you mean {show(meant)}?"
