"""Carrying the caller's functions to wherever scikit-learn fits a copy of the estimator, such as another process."""

import inspect
import pickle
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from sklearn.base import BaseEstimator

from lridge.formula.functions import FUNCTIONS
from lridge.formula.scope import Borrowed, callers_names, names_used
from lridge.formula.terms import formula_text
from lridge.support.errors import LRidgeError, caller, package_of

WORKERS = ("threading", "multiprocessing", "concurrent", "distributed")  # beneath these, there is no caller to ask


def with_callers_names(carried: Mapping[str, Any], formulas: Iterable[object]) -> Borrowed:
    """The functions and constants that some formulas name, as the caller has them now or else as last carried."""
    frame = caller()[0]
    if frame is None or package_of(frame) in WORKERS:
        return Borrowed(carried)
    seen: dict[str, Any] = {}
    for formula in formulas:
        with suppress(LRidgeError):  # a formula that is unset, or that `fit` will refuse
            seen |= names_used(formula_text(formula))
    return Borrowed({**carried, **seen} if set(seen) - {"__name__"} else carried)


def possible_formulas() -> Iterator[object]:
    """The formulas that a clone may be given in a worker, where it is too late to look up the caller's names.

    scikit-learn does not tell a clone its future parameters, so they are read from any search that is under way.
    """
    names = callers_names()
    # A caller's function that hides a built-in one always goes along, or the built-in would silently replace it.
    yield from (f"{name}()" for name in FUNCTIONS if inspect.isfunction(names.get(name)))
    frame, top = inspect.currentframe(), caller()[0]
    while frame is not None and frame is not top:
        if package_of(frame) == "sklearn":
            for local in list(frame.f_locals.values()):
                yield from _candidates(local)
        frame = frame.f_back


def _candidates(search: object) -> Iterator[object]:
    settings = vars(search) if isinstance(search, BaseEstimator) else {}
    grids = settings.get("param_grid", settings.get("param_distributions"))
    for grid in grids if isinstance(grids, list | tuple) else [grids]:
        for name, values in grid.items() if isinstance(grid, Mapping) else ():
            if str(name).rpartition("__")[2] == "formula" and isinstance(values, Iterable):
                yield from values


def picklable(carried: Mapping[str, Any]) -> Borrowed:
    """The carried values that can be pickled. Any variable that shares a column's name is among them until `fit`."""
    kept = Borrowed()
    for name, value in carried.items():
        with suppress(Exception):
            pickle.dumps(Borrowed({name: value}))
            kept[name] = value
    return kept
