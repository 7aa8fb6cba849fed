"""The functions that make factors and turn them into numbers. Each remembers the levels that it found."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd

from lridge.data.columns import categorise, level_label
from lridge.formula.vectors import (
    Labels,
    Learnt,
    Value,
    as_list,
    codes_among,
    flag,
    kind_of,
    numbers,
    positions,
    texts,
    times,
    vector,
    warn_in_term,
)
from lridge.support.errors import listing, show, suggestion
from lridge.support.types import Array, Label

MOST_LEVELS = 1_000_000


def categorical(x: Value) -> pd.Categorical:
    if np.ndim(x := vector(x)) != 1:
        raise ValueError("a factor needs one value for each row")
    return categorise(pd.Series(x))


def levels_used(x: Value, levels: Sequence[Label]) -> list[Label]:
    codes = np.unique(positions(vector(x), levels))
    return [levels[code] for code in codes if code >= 0]


def learn_factor(x: Value, levels: Value = None, labels: Value = None, *, ordered: Value = None) -> Learnt:
    found = categorical(x)
    levels = as_list(found.categories if levels is None else levels)
    if len(set(map(level_label, levels))) < len(levels):
        raise ValueError("a level is listed twice")
    if (unlisted := positions(found, levels) == -2).any():
        raise ValueError(
            f"it does not list the level {listing(np.unique(texts(found)[unlisted]))}, which the data have"
        )
    learnt = {"levels": levels, "ordered": bool(found.ordered) if ordered is None else flag(ordered, "ordered")}
    if labels is None:
        return learnt
    labels = as_list(labels)
    if len(labels) == 1 < len(levels):
        labels = [f"{labels[0]}{k + 1}" for k in range(len(levels))]
    if len(labels) != len(levels):
        raise ValueError(f"there are {len(labels)} labels for the {len(levels)} levels {listing(levels)}")
    return learnt | {"labels": labels}


def factor(x: Value, levels: list[Label], ordered: bool = False, labels: list[Label] | None = None) -> Labels:
    return labelled(codes_among(vector(x), levels), labels or levels, ordered)


def labelled(codes: Array, labels: list[Label], ordered: bool) -> Labels:
    """Levels that share a label become one."""
    merged, distinct = pd.factorize(pd.Index(labels))
    return Labels(pd.Categorical.from_codes(np.append(merged, -1)[codes], distinct, ordered))


def learn_droplevels(x: Value) -> Learnt:
    learnt = learn_factor(x)
    return learnt | {"levels": levels_used(x, learnt["levels"])}


def find_reference(x: Value, levels: list[Label], wanted: Value, first: int) -> Label:
    """The level so named; or else, for a number, the level in that place, where the first is number `first`."""
    if np.ndim(wanted):
        raise ValueError("the reference must be one level")
    at = positions(wanted, levels)[0]
    place = int(wanted) - first if kind_of(wanted) == "number" and float(wanted).is_integer() else None
    if place is not None and (0 if first else -len(levels)) <= place < len(levels):
        if at >= 0 and at != place and first:
            warn_in_term(
                f"the reference is the level {show(wanted)}, where R would take level number {show(wanted)}, which is "
                f"{show(levels[place])}. Put the level in quotes to confirm it."
            )
        at = at if at >= 0 else place % len(levels)
    used = levels_used(x, levels)
    if at < 0 or levels[at] not in used:
        hint = suggestion(wanted, map(level_label, used))
        raise ValueError(f"it asks for a reference level that the data do not have. {hint}")
    return levels[at]


def learn_relevel(x: Value, ref: Value) -> Learnt:
    levels = learn_factor(x)["levels"]
    reference = find_reference(x, levels, ref, first=1)
    return {"levels": [reference, *(level for level in levels if level != reference)]}


def learn_interaction(*parts: Value, drop: Value = True, sep: str = ".", lex_order: Value = False) -> Learnt:
    levels = [list(map(level_label, categorical(part).categories)) for part in parts]
    if not 0 < math.prod(map(len, levels)) * len(parts) <= MOST_LEVELS:
        raise ValueError(f"it needs factors that make at most {MOST_LEVELS:,} combinations")
    step = 1 if flag(lex_order, "lex.order") else -1  # by default the first factor varies fastest
    labels = [sep.join(combination[::step]) for combination in itertools.product(*levels[::step])]
    if len(set(labels)) < len(labels):
        raise ValueError("two combinations would have the same name; choose another sep")
    return {"levels": levels_used(_pasted(parts, sep), labels) if flag(drop, "drop") else labels, "sep": sep}


def _pasted(parts: tuple[Value, ...], sep: str) -> Array:
    return reduce(lambda a, b: a + sep + b, (pd.Series(texts(part), dtype=object) for part in parts)).to_numpy()


def interaction(*parts: Value, levels: list[Label], sep: str) -> Labels:
    return factor(_pasted(parts, sep), levels)


def groups(*parts: Value) -> Labels:
    """The g of ``(1 | g)``: the combinations that occur, such as ``a1:b2``. It remembers none, so any may be new."""
    found = categorical(parts[0])
    for inner in map(categorical, parts[1:]):
        known, width = (found.codes >= 0) & (inner.codes >= 0), len(inner.categories)
        pairs, codes = np.unique((found.codes.astype(int) * width + inner.codes)[known], return_inverse=True)
        labels = texts(found.categories)[pairs // width] + ":" + texts(inner.categories)[pairs % width]
        every = np.full(len(known), -1)
        every[known] = codes
        found = pd.Categorical.from_codes(every, labels)
    return Labels(found)


def learn_codes(x: Value) -> Learnt:
    """As in R, a factor's numbers are the places of its levels."""
    return {"levels": as_list(x.categories) if isinstance(x := vector(x), pd.Categorical) else None}


def learn_numeric(x: Value) -> Learnt:
    """Unlike R, levels that are numbers give those numbers."""
    levels = learn_codes(x)["levels"]
    spelt = pd.to_numeric(pd.Series(map(level_label, levels or []), dtype=object), errors="coerce")
    if spelt.isna().any():
        return {"levels": levels}
    if (spelt != np.arange(1, len(spelt) + 1)).any():
        warn_in_term(
            "the factor's levels are read as the numbers that they spell, where R would count them 1, 2, 3 and so "
            "on. Write as.numeric(as.character(...)) to confirm it, or as.integer(...) to count them."
        )
    return {"levels": None}


def as_numeric(x: Value, levels: list[Label] | None = None) -> Array:
    """A date is the days since 1970 began, and a duration is its length in days."""
    x = vector(x)
    if levels is not None:
        codes = codes_among(x, levels)
        return np.where(codes < 0, np.nan, codes + 1)
    if kind_of(x) == "time":
        x = times(x)
        span = x - pd.Timestamp("1970-01-01", tz=x.tz and "UTC").as_unit("s") if hasattr(x, "tz") else x
        return numbers(span / pd.Timedelta(days=1).as_unit("s"))
    return np.asarray(x, dtype=object).astype(float) if kind_of(x) in ("text", "factor") else numbers(x)


def learn_recoding(x: Value, table: dict[Label, Label]) -> Learnt:
    old = list(table)
    return {"old": old, "new": list(table.values()), "partial": bool((positions(vector(x), old) == -2).any())}


def recode(x: Value, old: list[Label], new: list[Label], partial: bool) -> Value:
    """pandas' ``map`` with a dict. An unlisted value is missing or unknown, as in `cut`."""
    codes = np.maximum((positions if partial else codes_among)(x := vector(x), old), -1)
    if isinstance(x, pd.Categorical):  # pandas keeps it a factor if the new values are distinct
        return vector(pd.Series(x).map(dict(zip(old, new, strict=True))))
    return pd.Series(new if codes.min(initial=0) >= 0 else [*new, None]).to_numpy()[codes]
