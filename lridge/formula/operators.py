"""Arithmetic, comparison and three-valued logic, row by row, as R does them."""

import operator
import re
from collections.abc import Callable
from functools import reduce

import numpy as np
import pandas as pd

from lridge.data.columns import DATE_TEXT
from lridge.formula import vectors
from lridge.formula.factors import categorical
from lridge.formula.vectors import Learnt, Misuse, Value, kind_of, logical, numbers, texts, times, truths, vector
from lridge.support.errors import listing, show
from lridge.support.types import Array, Label

Binary = Callable[[Value, Value], Value]
LONGEST_SEQUENCE = 1_000_000


def arithmetic(apply: Binary) -> Binary:
    def compute(left: Value, right: Value) -> Value:
        if type(left) is type(right) is int and apply in (operator.add, operator.sub, operator.mul):
            result = apply(left, right)
            return result if abs(result) < 2**53 else float(result)  # Python's functions often insist on an int
        left, right = vector(left), vector(right)
        kinds = {kind_of(left), kind_of(right)}
        if kinds == {"text"} and apply is operator.add:
            return vector(apply(*(pd.Series(text) if np.ndim(text) else text for text in (left, right))))
        if kinds & {"time", "other"} and "text" not in kinds:
            adds = apply in (operator.add, operator.sub)
            return apply(*(_beside_time(value, adds and "time" in kinds) for value in (left, right)))
        return apply(numbers(left), numbers(right))

    return compute


def _beside_time(value: Value, numbers_are_days: bool = True) -> Value:
    if kind_of(value) == "number" and numbers_are_days:
        return times(pd.to_timedelta(value, unit="D"))
    return times(value) if kind_of(value) == "time" else value


def add(first: Value, *others: Value) -> Value:
    return reduce(arithmetic(operator.add), others, first) if others else numbers(first)


def subtract(left: Value, right: Value = None) -> Value:
    return arithmetic(operator.mul)(-1, left) if right is None else arithmetic(operator.sub)(left, right)


def unsigned_zero(apply: Callable[..., Array]) -> Callable[..., Array]:
    """NumPy can give -0 where R gives 0, which a later division would show."""
    return lambda *values: apply(*values) + 0.0


def comparison(apply: Binary) -> Binary:
    def compute(left: Value, right: Value) -> Value:
        pair = [vector(left), vector(right)]
        kinds = {kind_of(value) for value in pair}
        is_equality = apply in (operator.eq, operator.ne)
        if kinds <= {"text", "factor"} and not is_equality and not any(getattr(v, "ordered", False) for v in pair):
            _require_sortable_dates(pair)
        if "factor" in kinds and not is_equality:
            pair = _ranks(pair)
        elif "time" in kinds:
            pair = _as_times(pair)
            return logical(apply(*pair), pd.isna(pair[0]) | pd.isna(pair[1]))
        elif "other" in kinds:
            return apply(*pair)
        elif kinds & {"factor", "text"} and is_equality and np.ndim(pair[0]) != np.ndim(pair[1]):
            values, label = pair if np.ndim(pair[0]) else pair[::-1]
            codes = vectors.positions(values, [label])
            return logical(apply(codes, 0), (codes == -1) | pd.isna(label))
        elif kinds == {"text"} or (kinds & {"text", "factor"} and is_equality):
            pair = [np.asarray(texts(value), dtype=object) for value in pair]
            missing = [pd.isna(value) for value in pair]
            return logical(
                apply(np.where(missing[0], "", pair[0]), np.where(missing[1], "", pair[1])), missing[0] | missing[1]
            )
        first, second = map(numbers, pair)
        return logical(apply(first, second), np.isnan(first) | np.isnan(second))

    return compute


def _require_sortable_dates(pair: list[Value]) -> None:
    """Dates as text are in the order of time only if all are written alike, from the year down."""
    found = [text for side in pair for text in pd.unique(np.atleast_1d(texts(side))) if DATE_TEXT.fullmatch(str(text))]
    for text in found:
        if not re.match(r"\d{4}(\D)\d\d\1\d\d", text) or text[4] != found[0][4]:
            raise Misuse(f"{show(text)} is text, which would be compared letter by letter; {vectors.DATE_ADVICE}")


def _as_times(pair: list[Value]) -> list[Value]:
    """Text that stands beside a column of times is left for pandas, which reads it in that column's zone."""
    for side in pair:
        if np.ndim(side) and kind_of(side) in ("text", "factor"):
            require_one_reading(side)
    has_column = any(np.ndim(side) and kind_of(side) == "time" for side in pair)
    return [times(side) if kind_of(side) == "text" and not has_column else _beside_time(side) for side in pair]


def require_one_reading(text: Value) -> None:
    """pandas takes 01/02/2021 for 2 January. That is safe only if another date, such as 01/31/2021, bears it out."""
    starts = (re.match(r"\s*(\d\d?)[-/.](\d\d?)[-/.]", str(date)) for date in pd.unique(np.atleast_1d(texts(text))))
    fields = {start.string: (int(start[1]), int(start[2])) for start in starts if start}
    doubtful = [date for date, (first, second) in fields.items() if first != second and max(first, second) <= 12]
    if doubtful and all(second <= 12 for _, second in fields.values()):
        advice = vectors.DATE_ADVICE if np.ndim(text) else "write it as 2024-12-31"
        raise Misuse(f"{show(doubtful[0])} could start with the day or the month; {advice}")


def require_levels(values: Value, constants: Value) -> None:
    """An error if none of the `constants` is a level of the `values`, and a warning if only some are."""
    values, wanted = vector(values), [constant for constant in vectors.as_list(constants) if not pd.isna(constant)]
    kind = kind_of(values)
    if kind in ("number", "truth"):  # any number may be asked for, but text must spell one that occurs
        wanted = wanted if all(isinstance(constant, str) for constant in wanted) else []
    if not wanted or np.ndim(values) != 1 or kind in ("time", "other"):
        return
    levels = vectors.as_list(categorical(values).categories)
    if absent := [constant for constant in wanted if vectors.positions(constant, levels)[0] == -2]:
        complaint = f"there is no level {listing(absent)}; the levels are {listing(levels, 10)}"
        if len(absent) == len(wanted):
            raise Misuse(complaint)
        vectors.warn_in_term(f"{complaint}. Check the spelling, or take it out of the list.")


def _ranks(pair: list[Value]) -> list[Array]:
    factor = next(value for value in pair if kind_of(value) == "factor")
    if not factor.ordered:
        raise Misuse("the levels of this factor have no order; give one with ordered(g, levels=c(...))")
    levels = list(factor.categories)
    for value in pair:
        if not np.ndim(value) and vectors.positions(value, levels)[0] == -2:
            raise ValueError(f"{show(value)} is not among the levels {listing(levels)}")
    return [np.where(codes < 0, np.nan, codes) for codes in (vectors.codes_among(value, levels) for value in pair)]


def both(*parts: Value) -> Value:
    values = np.array(np.broadcast_arrays(*map(truths, parts)))
    return logical(np.where((values == 0).any(axis=0), 0, values.min(axis=0)))


def either(*parts: Value) -> Value:
    return negate(both(*map(negate, parts)))


def negate(x: Value) -> Value:
    return logical(1 - truths(x))


def learn_choices(x: Value, choices: Value) -> Learnt:
    return {"choices": list(dict.fromkeys(vectors.as_list(choices)))}


def among(x: Value, choices: list[Label]) -> Value:
    x = vector(x)
    if kind_of(x) == "time":
        found = pd.Series(times(x)).isin(times(np.array(choices, dtype=object))).to_numpy()
    elif kind_of(x) == "number" and all(isinstance(choice, int | float) for choice in choices):
        found = pd.Series(x).isin(numbers(choices)).to_numpy()
    else:
        codes = vectors.positions(x, [choice for choice in choices if not pd.isna(choice)])
        found = (codes >= 0) | ((codes == -1) & any(map(pd.isna, choices)))
    return found if np.ndim(x) else found[0]


def ifelse(test: Value, yes: Value, no: Value) -> Value:
    test, branches = truths(test), [vector(yes), vector(no)]
    kinds = {kind_of(branch) for branch in branches if np.ndim(branch) or not pd.isna(branch)}
    if kinds <= {"number", "truth"}:
        yes, no = map(numbers, branches)
        chosen = np.where(np.isnan(test), np.nan, np.where(test == 1, yes, no))
        return logical(chosen) if kinds == {"truth"} else chosen
    yes, no = (np.asarray(texts(branch) if "text" in kinds else branch, dtype=object) for branch in branches)
    chosen = np.where(np.isnan(test), np.nan, np.where(test == 1, yes, no))
    return vector(pd.Series(chosen).infer_objects()) if chosen.ndim else chosen


def where(test: Value, yes: Value, no: Value) -> Value:
    """NumPy's choice, to which a comparison with a missing value is false."""
    chosen = ifelse(truths(test) == 1, yes, no)
    return chosen.astype(int) if type(yes) is type(no) is int else chosen


def is_missing(x: Value) -> Value:
    return np.asarray(pd.isna(vector(x)))


def fill(x: Value, value: Value) -> Value:
    x = vector(x)
    if isinstance(x, pd.Categorical) and not np.ndim(value):
        return (x if value in x.categories else x.add_categories([value])).fillna(value)
    return ifelse(is_missing(x), value, x)


def extreme(name: str) -> Callable[..., Value]:
    """The ``min`` or ``max`` of each row."""

    def compute(x: Value, *others: Value, na_rm: Value = False) -> Value:
        parts, skip = [vector(part) for part in (x, *others)], vectors.flag(na_rm, "na.rm")
        if "time" in map(kind_of, parts):
            return getattr(pd.DataFrame(dict(enumerate(map(times, parts)))), name)(axis=1, skipna=skip).array
        return reduce(getattr(np, f"f{name}" if skip else f"{name}imum"), map(numbers, parts))

    return compute


def log(x: Value, base: Value = np.e) -> Array:
    x, base = numbers(x), numbers(base)
    # The ratio of two logarithms makes log(1000, 10) a shade under 3.
    return np.where(base == 10, np.log10(x), np.where(base == 2, np.log2(x), np.log(x) / np.log(base)))


def nearest(x: Value, digits: Value = 0) -> Value:
    """The nearer neighbour as the machine holds them, so 0.15 goes down to 0.1; a true tie goes to the even one."""
    x, digits = numbers(x), vectors.whole(digits, "digits", -300, 300)
    if digits <= 0:
        return np.round(x, digits)
    size, scale = np.abs(x), 10.0**digits
    steps = np.floor(size * scale)
    below, above = steps / scale, np.ceil(size * scale) / scale
    down = (size - below < above - size) | ((size - below == above - size) & (steps % 2 == 0))
    return np.where(size * scale < 1e15, np.copysign(np.where(down, below, above), x), x)


def combine(*values: Value) -> list[Value]:
    return [item for value in values for item in vectors.as_list(value)]


def sequence(from_: Value, to: Value, by: Value = None, length_out: Value = None) -> list[float]:
    start, end = vectors.single(from_, "the start"), vectors.single(to, "the end")
    if length_out is not None:
        if by is not None:
            raise ValueError("give by or length.out, not both")
        values = np.linspace(start, end, vectors.whole(length_out, "length.out", 1, LONGEST_SEQUENCE))
    else:
        step = np.copysign(1, end - start) if by is None else np.float64(vectors.single(by, "by"))
        if not 0 <= (steps := (end - start) / step) < LONGEST_SEQUENCE:
            raise ValueError(f"a sequence must reach its end, in fewer than {LONGEST_SEQUENCE:,} steps")
        values = np.clip(start + step * np.arange(int(steps + 1e-10) + 1), min(start, end), max(start, end))
    return (values.astype(int) if (values % 1 == 0).all() else values).tolist()
