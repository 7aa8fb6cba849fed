"""The caller's own functions, modules and constants, which a formula may name."""

import copy
import pickle
import re
import site
import sysconfig
from collections import ChainMap
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from functools import partial
from types import CellType, CodeType, FunctionType
from typing import Any

from lridge.formula.parser import NAME, nesting
from lridge.support.errors import caller, setting

LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
INNER_SCOPES = ("<listcomp>", "<dictcomp>", "<setcomp>", "<genexpr>", "<lambda>")

_supplied: ContextVar[Mapping[str, Any] | None] = ContextVar("supplied", default=None)


class Borrowed(dict[str, Any]):
    """Things of the caller's, by name, which are pickled by value so that a new process has them."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # only pickling needs it

        return _unpickle_borrowed, (cloudpickle.dumps(dict(self)),)


def _unpickle_borrowed(content: bytes) -> Borrowed:
    return Borrowed(pickle.loads(content))


def callers_names() -> Mapping[str, Any]:
    """The variables in sight where the user called the package, unless `using_names` has supplied others."""
    if (supplied := _supplied.get()) is not None:
        return supplied
    frame, scopes = caller()[0], []
    if frame is None:
        return {}
    # A comprehension or a lambda has a frame of its own, which holds only the outer names that its code mentions.
    while frame.f_code.co_name in INNER_SCOPES and frame.f_back and frame.f_back.f_globals is frame.f_globals:
        scopes.append(dict(frame.f_locals))
        frame = frame.f_back
    return ChainMap(*scopes, dict(frame.f_locals), frame.f_globals)


def names_used(formula: str) -> Borrowed:
    """Those of the caller's variables that a formula's calls may mean, for `using_names` later or elsewhere.

    No data are needed, so a variable that shares its name with a column inside a call is taken too, and never used.
    ``__name__`` is always taken, as it tells the functions that the caller wrote from those imported.
    """
    names, wanted = callers_names(), ["__name__"]
    for piece, depth in nesting(formula):
        following = formula[piece.end() : piece.end() + 80].lstrip()
        if re.fullmatch(NAME, piece[0]) and not re.match("=(?!=)", following) and (depth or following.startswith("(")):
            wanted.append(piece[0].partition(".")[0])
    return Borrowed({name: names[name] for name in wanted if name in names})


def using_names(names: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Within this block, formulas see `names` in place of the caller's variables."""
    return setting(_supplied, names)


def snapshot(value: Any, done: dict[int, Any] | None = None) -> Any:
    """A copy of something of the caller's that later changes cannot reach.

    A function is copied with the globals and enclosing variables that it reads. Modules, classes and the functions
    of installed libraries are not copied.
    """
    done = {} if done is None else done
    if isinstance(value, partial):
        return partial(snapshot(value.func, done), *snapshot(value.args, done), **snapshot(value.keywords, done))
    if not isinstance(value, FunctionType):
        try:
            return copy.deepcopy(value, done)
        except Exception:  # a module, an open file or a lock, say
            return value
    if id(value) in done or value.__code__.co_filename.startswith(LIBRARIES):
        return done.get(id(value), value)
    cells = tuple(CellType() for _ in value.__closure__ or ())
    read = _names_read(value.__code__)
    shared = {name: held for name, held in value.__globals__.items() if name[:2] == "__" or read & {"eval", "globals"}}
    done[id(value)] = twin = FunctionType(value.__code__, shared, closure=cells)
    twin.__defaults__, twin.__kwdefaults__ = snapshot((value.__defaults__, value.__kwdefaults__), done)
    vars(twin).update(vars(value))
    for name in read & value.__globals__.keys():
        twin.__globals__[name] = snapshot(value.__globals__[name], done)
    for cell, original in zip(cells, value.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            cell.cell_contents = snapshot(original.cell_contents, done)
    return twin


def _names_read(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_read(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
