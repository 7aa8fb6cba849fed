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
from lridge.support.errors import LRidgeError, caller

WORKERS = ("threading", "multiprocessing", "concurrent", "distributed")  # beneath these, there is no caller to ask


def refreshed(carried: Mapping[str, Any], formulas: Iterable[object]) -> Borrowed:
    """What these formulas name: as the caller has it now, or else as it was last seen."""
    frame = caller()[0]
    if frame is None or frame.f_globals.get("__name__", "").partition(".")[0] in WORKERS:
        return Borrowed(carried)
    seen: dict[str, Any] = {}
    for formula in formulas:
        with suppress(LRidgeError):  # a formula that is unset, or that `fit` will refuse
            seen |= names_used(formula_text(formula))
    return Borrowed({**carried, **seen} if set(seen) - {"__name__"} else carried)


def formulas_to_come() -> Iterator[object]:
    """What a copy of the estimator may be given in a worker, when it is too late to look up the caller's names.

    Nothing tells a copy of that, so the candidates are read from any search that is under way.
    """
    names = callers_names()
    # Were one of these left behind, the language's function of the same name would take its place unnoticed.
    yield from (f"{name}()" for name in FUNCTIONS if inspect.isfunction(names.get(name)))
    frame, top = inspect.currentframe(), caller()[0]
    while frame is not None and frame is not top:
        if frame.f_globals.get("__name__", "").startswith("sklearn."):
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
    """Until the data are known, a variable that only shares a column's name is carried too, and may be anything."""
    kept = Borrowed()
    for name, value in carried.items():
        with suppress(Exception):
            pickle.dumps(Borrowed({name: value}))
            kept[name] = value
    return kept
