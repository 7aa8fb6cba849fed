"""What a column's values mean, whichever dtype holds them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lridge.data.spellings import FEW_LEVELS, check_numbers_as_text, check_spellings, composed, in_formula
from lridge.support.errors import DataWarning, LRidgeError, show, warn
from lridge.support.types import Array

NUMERIC = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
TEMPORAL = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}
DATE_TEXT = re.compile(
    r"\s*(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}|\d\d?[- ][A-Z][a-z]{2}[- ](\d\d){1,2})([ T].*)?"
)


def plain(values: pd.Series, name: str) -> pd.Series:
    """Values on a fresh index, as float64 (numbers and truth values), a Categorical, dates, or objects."""
    if isinstance(values.dtype, pd.ArrowDtype) and str(values.dtype).startswith("dictionary"):
        encoded = values.array.__arrow_array__().combine_chunks()
        values = pd.Series(encoded.to_pandas())
    if isinstance(values.dtype, pd.CategoricalDtype):
        return pd.Series(_one_form_of_categories(values.array))
    if values.dtype.kind in "mM":
        return pd.Series(values.array)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fiub":
        return pd.Series(values.to_numpy(dtype=float))
    if isinstance(values.dtype, pd.StringDtype) and values.notna().any():
        return _text(values.array)
    objects = values.to_numpy(dtype=object, copy=True)
    missing = pd.isna(objects)
    objects[missing] = np.nan
    kind = pd.api.types.infer_dtype(objects[~missing])
    if kind == "string":
        return _text(objects)
    if kind in NUMERIC:
        return pd.Series(objects.astype(float))
    if kind == "complex" or (kind == "mixed" and any(np.ndim(v) or isinstance(v, dict | set) for v in objects)):
        raise LRidgeError(
            f"Column {show(name)} holds values such as {show(objects[~missing][0])}, which are neither real "
            "numbers nor labels. Convert it, or leave it out of the formula."
        )
    return pd.Series(objects, dtype=object)


def _text(values: Array) -> pd.Series:
    codes, found = pd.factorize(values)
    levels = found.tolist()
    twins = _twins(levels)
    spelt = np.array([*(twins.get(level, level) for level in levels), np.nan], dtype=object)
    return pd.Series(spelt[codes], dtype=object, copy=False)


def _twins(labels: Iterable[object]) -> dict[object, str]:
    """Where Unicode's two ways to write a letter such as ü both occur, each odd spelling and its usual one."""
    accented = {label for label in labels if isinstance(label, str) and not label.isascii()}
    return {label: usual for label in accented if (usual := composed(label)) != label and usual in accented}


def _one_form_of_categories(values: pd.Categorical) -> pd.Categorical:
    twins = _twins(values.categories) if values.categories.dtype.kind in "OU" else {}
    if not twins:
        return values
    codes, levels = pd.factorize(values.categories.map(lambda level: twins.get(level, level)))
    return pd.Categorical.from_codes(np.append(codes, -1)[values.codes], levels, ordered=values.ordered)


def level_label(value: object) -> str:
    """The text by which a level is shown and matched, so that 2, 2.0 and '2' are one level."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return composed(str(value))


def categorise(values: pd.Series) -> pd.Categorical:
    """A Categorical's own levels, or else the distinct values in sorted order."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array
    codes, levels = pd.factorize(values.to_numpy() if values.dtype.kind in "Of" else values)
    if pd.api.types.infer_dtype(levels) in ("mixed", "mixed-integer"):
        return pd.Categorical(values.map(level_label, na_action="ignore"))
    order = levels.argsort()
    ranks = np.append(np.argsort(order), -1)
    categories = pd.Index(levels[order], dtype=levels.dtype)
    return pd.Categorical.from_codes(ranks[codes], dtype=pd.CategoricalDtype(categories), validate=False)


def check_factor(values: pd.Series, name: str, individuals: float, *, from_dot: bool) -> None:
    """Stop a column that was never meant as a factor from becoming a host of dummies."""
    force = f"write factor({in_formula(name)})"
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    distinct = values.unique()
    levels = [level_label(level) for level in distinct]
    many = len(levels) > FEW_LEVELS
    if not categorical and (
        pd.api.types.infer_dtype(distinct) in TEMPORAL or (many and all(map(DATE_TEXT.fullmatch, levels)))
    ):
        raise LRidgeError(
            f"Column {show(name)} holds dates or times, such as {levels[0]}. Convert it to a number (days "
            f"since a start, say), leave it out, or {force} for one level each."
        )
    if not categorical:
        check_numbers_as_text(values, levels, name, force)
    if many and len(levels) > individuals / 2:
        message = f"Column {show(name)} has {len(levels):,} levels in {len(values):,} rows, like an identifier."
        if from_dot:
            raise LRidgeError(f"{message} Subtract it from the '.' in the formula, or {force} to keep it.")
        warn(f"{message} Leave it out, or {force} to confirm it.", DataWarning)
    check_spellings(values, name, distinct)
