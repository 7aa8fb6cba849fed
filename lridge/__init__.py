"""Logistic ridge regression from a formula. The names in ``__all__`` are public; every other is private."""

from importlib import import_module
from typing import TYPE_CHECKING

from lridge.support.errors import (
    ConvergenceWarning,
    CrossValidationWarning,
    DataWarning,
    ExtrapolationWarning,
    FormulaWarning,
    InferenceWarning,
    LRidgeError,
    LRidgeWarning,
    SeparationError,
)
from lridge.version import __version__ as __version__

if TYPE_CHECKING:
    from lridge import datasets
    from lridge.collinearity.estimators import principal_components, schaefer_ridge, stein
    from lridge.data.files.read import read_data
    from lridge.design.penalty import differences
    from lridge.firth_fit import firth
    from lridge.results.comparison import compare
    from lridge.results.model import load_model
    from lridge.ridge import lridge
    from lridge.ridge_fit import RidgeResult
    from lridge.shrinkage.cells import shrink_cells
    from lridge.shrinkage.levels import shrink_levels
    from lridge.shrinkage.prior import block_correlation

__all__ = [
    "ConvergenceWarning",
    "CrossValidationWarning",
    "DataWarning",
    "ExtrapolationWarning",
    "FormulaWarning",
    "InferenceWarning",
    "LRidgeError",
    "LRidgeWarning",
    "RidgeResult",
    "SeparationError",
    "block_correlation",
    "compare",
    "datasets",
    "differences",
    "firth",
    "load_model",
    "lridge",
    "principal_components",
    "read_data",
    "schaefer_ridge",
    "shrink_cells",
    "shrink_levels",
    "stein",
]

# Each is imported on first use, so that a program pays only for what it calls.
_HOMES = {
    "RidgeResult": "ridge_fit",
    "block_correlation": "shrinkage.prior",
    "compare": "results.comparison",
    "differences": "design.penalty",
    "firth": "firth_fit",
    "load_model": "results.model",
    "lridge": "ridge",
    "principal_components": "collinearity.estimators",
    "read_data": "data.files.read",
    "schaefer_ridge": "collinearity.estimators",
    "shrink_cells": "shrinkage.cells",
    "shrink_levels": "shrinkage.levels",
    "stein": "collinearity.estimators",
}

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> object:
        if name == "datasets":
            return import_module("lridge.datasets")
        if name not in _HOMES:
            raise AttributeError(f"module 'lridge' has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(f"lridge.{_HOMES[name]}"), name))


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
