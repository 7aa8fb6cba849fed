"""Checks of plain arguments, shared by every entry point."""

import functools
import inspect
import math
from collections.abc import Callable, Collection, Iterable
from itertools import islice
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from lridge.support.errors import InferenceWarning, LRidgeError, closest_name, show, suggestion, warn
from lridge.support.types import Array, Seed

GENSTAT_SPELLINGS = {"complementaryloglog": "cloglog", "squarederror": "squared", "countingerror": "counting"}
MOST_POINTS = 10_000  # in a grid
PRINT_WORDS = ("correlation", "crossvalidation", "ridge", "scaledridge", "standarderrors")

# What R, scikit-learn, statsmodels and Genstat call our arguments: their names, ours, and what to write.
FOREIGN_ARGUMENTS = (
    ("lambda lambda_ lam lambd lmbda", "lambdas", "Use lambdas=, with one value or a grid."),
    ("alpha alphas", "lambdas", "The size of the penalty is lambdas=, and the penalty is always a ridge."),
    ("c cs", "lambdas", "Use lambdas=, where lambda is 1 / C. With standardize=False the fit is scikit-learn's."),
    ("l1_ratio l1_ratios l1_wt", "lambdas", "The penalty is always a ridge, and lambdas= is its size."),
    ("family distribution", "link", "The family is always binomial. Choose link='logit', 'probit' or 'cloglog'."),
    ("nfolds n_folds nfold n_splits folds", "cv", "Use cv= for the number of folds."),
    ("foldid", "folds", "Use folds= for each row's fold."),
    ("scoring type_measure metric cvmethod", "criterion", "Use criterion=, such as 'deviance' or 'auc'."),
    ("random_state rng", "seed", "Use seed=."),
    ("sample_weight freq_weights var_weights weight class_weight", "weights", "Use weights=."),
    ("weights", "class_weight", "Pass sample_weight to fit(), or use class_weight=."),
    ("trials n_trials size", "nbinomial", "Use nbinomial= for the trials in each row."),
    ("penalty_factor", "penalty", "Use penalty={term: multiplier}."),
    ("normalize standardise", "standardize", "Use standardize=."),
    ("na_action", "missing", "Use missing=."),
    ("cluster clusters", "groups", "Use groups=."),
    ("verbose", "progress", "Use progress=."),
    ("offset", "formula", "Put the offset in the formula, as in y ~ x + offset(z)."),
    ("intercept fit_intercept", "formula", "The formula sets the intercept: y ~ 0 + x has none."),
    ("subset", "data", "Choose the rows first, as in data[data.age > 50]."),
)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def checks_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function answer an unknown keyword, such as ``alpha=``, with a TypeError that names the right one."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]
    called = function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for name in kwargs:
            if name not in known:
                raise TypeError(f"{called}() has no argument {show(name)}. {keyword_advice(name, known)}")
        return function(*args, **kwargs)

    return checked


def keyword_advice(name: str, known: Collection[str]) -> str:
    """A sentence that says which of the `known` arguments does the job of `name`."""
    for theirs, ours, advice in FOREIGN_ARGUMENTS:
        if name.lower() in (ours, *theirs.split()):
            if ours in known:
                return advice
            if ours == "lambdas":
                return "It has no penalty to set. For a ridge fit, use lridge() with lambdas=."
    return suggestion(name, known)


def option(name: str, value: object, choices: Iterable[str]) -> str:
    """One of `choices`, in any letter case or in Genstat's spelling."""
    choices = list(choices)
    word = value.strip().lower() if isinstance(value, str) else ""
    word = GENSTAT_SPELLINGS.get(word, word)
    if word not in choices:
        hint = "" if closest_name(value, choices) is None else f" {suggestion(value, choices)}"
        raise LRidgeError(f"{name} must be one of {', '.join(map(repr, choices))}, not {show(value)}.{hint}")
    return word


def flag(name: str, value: object) -> bool:
    """True or False, and nothing that merely converts to one."""
    if not isinstance(value, bool | np.bool_):
        raise LRidgeError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def progress(value: object) -> bool | None:
    """Whether to show a progress bar, or None to decide by how long the work takes."""
    return None if value is None else flag("progress", value)


def listed(given: object) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(given, np.ndarray) and not given.ndim:
        return [given[()]]
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def is_number(value: object) -> bool:
    """Whether this is one real number. A truth value is not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """A count from `least` to `most`. Give `most` wherever the time or memory taken grows with the count."""
    if not (is_number(value) and (isinstance(value, Integral) or float(value).is_integer()) and value >= least):
        raise LRidgeError(f"{name} must be a whole number of at least {least}, not {show(value)}.")
    if value > most:
        raise LRidgeError(f"{name} may be at most {most:,}, not {show(value)}. Ask for fewer.")
    return int(value)


def number(name: str, value: Any, low: float = 0, high: float = math.inf, *, strict: bool = False) -> float:
    """A finite number from `low` to `high`, or strictly between them."""
    x = float(value) if is_number(value) and -(10**300) < np.asarray(value).item() < 10**300 else math.nan
    if not (low < x < high if strict else low <= x <= high):
        if math.isinf(high):
            wanted = f"above {low:g}" if strict else f"of at least {low:g}"
        else:
            wanted = f"strictly between {low:g} and {high:g}" if strict else f"from {low:g} to {high:g}"
        raise LRidgeError(f"{name} must be a finite number {wanted}, not {show(value)}.")
    return x


def alpha(value: Any, least: float = 0) -> float:
    """One minus the level of an interval."""
    x = number("alpha", value, least, 1, strict=True)
    if x > 0.5:
        warn(
            f"alpha={x:g} gives {100 * (1 - x):.4g}% intervals, since alpha is one minus the level. "
            f"For {100 * x:.4g}% intervals, pass alpha={1 - x:.4g}.",
            InferenceWarning,
        )
    return x


def grid(name: str, values: Any, low: float = 0, high: float = 1e100) -> Array:
    """One number or a sequence of them, as distinct values in ascending order."""
    if isinstance(values, np.ndarray):
        values = (values[: MOST_POINTS + 1] if values.ndim else values).tolist()
    is_many = isinstance(values, Iterable) and not isinstance(values, str)
    values = list(islice(values, MOST_POINTS + 1)) if is_many else [values]
    if len(values) > MOST_POINTS:
        raise LRidgeError(
            f"{name} may have at most {MOST_POINTS:,} values. Give fewer: about 50, evenly spaced on a log scale, "
            "are usually enough."
        )
    if not values:
        raise LRidgeError(f"{name} is empty. Give at least one value.")
    return np.unique([number(f"Each value of {name}", value, low, high) for value in values]) + 0.0


def seed(value: Any) -> Seed:
    """Something for ``numpy.random.default_rng`` that gives the same result every time."""
    if isinstance(value, np.random.Generator):
        return value
    if not (is_number(value) and isinstance(value, Integral) and int(value) >= 0):
        raise LRidgeError(f"seed must be a non-negative integer or a NumPy Generator, not {show(value)}.")
    return int(value)


def print_words(wanted: Any) -> set[str]:
    """Genstat's PRINT settings, each of which may be cut to any start that tells it from the others."""
    if wanted is None:
        return {"ridge", "standarderrors"}
    given = wanted.replace(",", " ").split() if isinstance(wanted, str) else wanted
    words = set()
    for word in listed(given):
        matches = [known for known in PRINT_WORDS if isinstance(word, str) and known.startswith(word.lower())]
        words.add(matches[0] if len(matches) == 1 else option("Each word of show", word, PRINT_WORDS))
    return words | {"ridge"} if "standarderrors" in words and "scaledridge" not in words else words


def symmetric_matrix(frame: pd.DataFrame, what: str) -> Array:
    """The numbers of a square frame, with its columns put in the order of its rows."""
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    if not rows or len(set(rows)) < len(rows) or len(columns) != len(rows) or set(rows) != set(columns):
        raise LRidgeError(
            f"{what} must be square, with the same labels, each once, on its rows and its columns. "
            f"It is {len(rows)} by {len(columns)}: check its index and columns."
        )
    position = {label: at for at, label in enumerate(columns)}
    try:
        matrix = frame.to_numpy(dtype=float)[:, [position[label] for label in rows]]
    except (TypeError, ValueError):
        matrix = np.full(frame.shape, np.nan)
    if not np.isfinite(matrix).all():
        raise LRidgeError(f"{what} must hold a finite number in every cell. Put 0 in the empty ones.")
    asymmetry = np.abs(matrix - matrix.T)
    if asymmetry.max() > 1e-10 * np.abs(matrix).max():
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise LRidgeError(
            f"{what} is not symmetric: it has {show(matrix[i, j])} for {show(rows[i])} with {show(rows[j])}, but "
            f"{show(matrix[j, i])} the other way round. Make the two agree."
        )
    return (matrix + matrix.T) / 2
