"""The functions that make factors, from labels or by cutting numbers, and turn them back. Each remembers its levels."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd

from lridge.data.columns import categorise, level_label
from lridge.formula import vectors
from lridge.formula.vectors import Labels, Learnt, Misuse, Value, as_list, codes_among, flag, numbers, positions, vector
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
            f"it does not list the level {listing(np.unique(vectors.texts(found)[unlisted]))}, which the data have"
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
    place = int(wanted) - first if vectors.kind_of(wanted) == "number" and float(wanted).is_integer() else None
    if place is not None and (0 if first else -len(levels)) <= place < len(levels):
        if at >= 0 and at != place and first:
            vectors.warn_in_term(
                f"the reference is the level {show(wanted)}, where R would take level number {show(wanted)}, which is "
                f"{show(levels[place])}. Put the level in quotes to confirm it."
            )
        at = at if at >= 0 else place % len(levels)
    used = levels_used(x, levels)
    if at < 0 or levels[at] not in used:
        hint = suggestion(wanted, map(level_label, used))
        raise Misuse(f"it asks for a reference level that the data do not have. {hint}")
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
        raise Misuse("two combinations would have the same name; choose another sep")
    return {"levels": levels_used(_pasted(parts, sep), labels) if flag(drop, "drop") else labels, "sep": sep}


def _pasted(parts: tuple[Value, ...], sep: str) -> Array:
    return reduce(lambda a, b: a + sep + b, (pd.Series(vectors.texts(part), dtype=object) for part in parts)).to_numpy()


def interaction(*parts: Value, levels: list[Label], sep: str) -> Labels:
    return factor(_pasted(parts, sep), levels)


def groups(*parts: Value) -> Labels:
    """The g of ``(1 | g)``: the combinations that occur, such as ``a1:b2``. New data may hold others."""
    found = categorical(parts[0])
    for inner in map(categorical, parts[1:]):
        known, width = (found.codes >= 0) & (inner.codes >= 0), len(inner.categories)
        pairs, codes = np.unique((found.codes.astype(int) * width + inner.codes)[known], return_inverse=True)
        labels = vectors.texts(found.categories)[pairs // width] + ":" + vectors.texts(inner.categories)[pairs % width]
        if len(repeated := labels[pd.Index(labels).duplicated()]):
            raise Misuse(f"two combinations would both be called {show(repeated[0])}; take ':' out of the levels")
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
        vectors.warn_in_term(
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
    if vectors.kind_of(x) == "time":
        x = vectors.times(x)
        span = x - pd.Timestamp("1970-01-01", tz=x.tz and "UTC").as_unit("s") if hasattr(x, "tz") else x
        return numbers(span / pd.Timedelta(days=1).as_unit("s"))
    return np.asarray(x, dtype=object).astype(float) if vectors.kind_of(x) in ("text", "factor") else numbers(x)


def learn_recoding(x: Value, table: dict[Label, Label]) -> Learnt:
    old = list(table)
    return {"old": old, "new": list(table.values()), "partial": bool((positions(vector(x), old) == -2).any())}


def recode(x: Value, old: list[Label], new: list[Label], partial: bool) -> Value:
    """pandas' ``map`` with a dict. An unlisted value is missing or unknown, as in `cut`."""
    codes = np.maximum((positions if partial else codes_among)(x := vector(x), old), -1)
    if isinstance(x, pd.Categorical):  # pandas keeps it a factor if the new values are distinct
        return vector(pd.Series(x).map(dict(zip(old, new, strict=True))))
    return pd.Series(new if codes.min(initial=0) >= 0 else [*new, None]).to_numpy()[codes]


def learn_cut(
    x: Value,
    breaks: Value,
    labels: Value = None,
    include_lowest: Value = False,
    right: Value = True,
    dig_lab: Value = 3,
    ordered_result: Value = False,
) -> Learnt:
    x, right, closed = numbers(x), flag(right, "right"), flag(include_lowest, "include.lowest")
    x, given = x[np.isfinite(x)], as_list(breaks)
    bins = vectors.whole(breaks, "the number of intervals", 2) if len(given) == 1 else sorted(given)
    if len(set(given)) < len(given):
        raise Misuse("two breaks are equal; for quantiles of tied values, use unique()")
    intervals, edges = pd.cut(x, bins, right=right, precision=vectors.whole(dig_lab, "dig.lab", 0, 15), retbins=True)
    edges, names = edges.astype(float), list(map(str, intervals.categories))
    if len(given) == 1 and np.ptp(x):
        edges[[0, -1]] = x.min() - np.ptp(x) / 1000, x.max() + np.ptp(x) / 1000
    if closed and right:
        names[0] = "[" + names[0][1:]
    elif closed:
        names[-1] = names[-1][:-1] + "]"
    if labels is not None and labels is not False and len(names := as_list(labels)) != len(edges) - 1:
        raise ValueError(f"there are {len(names)} labels for {len(edges) - 1} intervals")
    learnt = {"breaks": edges.tolist(), "labels": None if labels is False else names, "right": right}
    partial = bool((_interval(x, edges.tolist(), right, closed) < 0).any())
    return learnt | {"include_lowest": closed, "ordered": flag(ordered_result, "ordered_result"), "partial": partial}


def _interval(x: Array, breaks: list[float], right: bool, include_lowest: bool) -> Array:
    """The number of each value's interval, from 0, or -1 if it has none."""
    codes = np.asarray(np.digitize(x, breaks, right=right)) - 1
    if include_lowest:
        codes = np.where(x == breaks[0], 0, np.where(x == breaks[-1], len(breaks) - 2, codes))
    return np.where(codes < len(breaks) - 1, codes, -1)


def cut(
    x: Value,
    breaks: list[float],
    labels: list[Label] | None,
    right: bool,
    include_lowest: bool,
    ordered: bool,
    partial: bool,
) -> Labels | Array:
    """Without labels, the number of the interval.

    A value in no interval becomes missing if some did in training (`partial`), and otherwise is unknown.
    """
    codes = _interval(numbers(x), breaks, right, include_lowest)
    if not partial:
        _require_inside(numbers(x), codes < 0, breaks)
    return np.where(codes < 0, np.nan, codes + 1) if labels is None else labelled(codes, labels, ordered)


def _require_inside(x: Array, outside: Array, breaks: list[float]) -> None:
    if (where := outside & ~np.isnan(x)).any():
        raise vectors.UnknownValue(
            f"has no value in row {{row}} of the {{role}}: {show(x[where][0])} is in none of the intervals from "
            f"{show(breaks[0])} to {show(breaks[-1])}.",
            where,
        )


def learn_bins(
    x: Value,
    bins: Value,
    right: Value = True,
    labels: Value = None,
    *,
    precision: int = 3,
    include_lowest: Value = False,
    duplicates: str = "raise",
    ordered: Value = True,
) -> Learnt:
    """pandas' ``cut``, which names and numbers its intervals in its own way."""
    x = numbers(x)
    found, edges = pd.cut(x, bins, right, include_lowest=include_lowest, duplicates=duplicates, retbins=True)
    labels = labels if labels is None or labels is False else as_list(labels)
    settings = {"right": right, "precision": precision, "include_lowest": include_lowest, "ordered": ordered}
    partial = bool((found.isna() & ~np.isnan(x)).any())
    return {"breaks": edges.tolist(), "labels": labels, "partial": partial, **settings}


def learn_quantile_bins(
    x: Value, q: Value, labels: Value = None, *, precision: int = 3, duplicates: str = "raise"
) -> Learnt:
    edges = pd.qcut(numbers(x), q, duplicates=duplicates, retbins=True)[1]
    return learn_bins(x, edges, labels=labels, precision=precision, include_lowest=True)


def bins(x: Value, breaks: list[float], partial: bool, **settings: Value) -> Value:
    found = pd.cut(numbers(x), breaks, **settings)
    if not partial:
        _require_inside(numbers(x), pd.isna(found), breaks)
    return found
