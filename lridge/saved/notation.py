"""Pieces of an equation as text in R's notation, bracketed so that nobody need know R's finer precedence."""

import datetime
import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lridge.data.columns import level_label
from lridge.support.types import Label

LOGIC, COMPARISON, SUM, PRODUCT, POWER, ATOM = range(6)
BINDING = {
    **dict.fromkeys(("&", "|"), LOGIC),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">=", "%in%"), COMPARISON),
    **dict.fromkeys(("+", "-"), SUM),
    **dict.fromkeys(("*", "/", "%%", "%/%"), PRODUCT),
    "^": POWER,
}
RESERVED = re.compile(r"TRUE|FALSE|NA|NaN|NULL|Inf|if|else|for|in|while|repeat|break|next|function")


@dataclass(frozen=True)
class RCode:
    text: str
    binding: int = ATOM  # that of its outermost operator
    levels: Sequence[Label] | None = None  # in order, if it is a factor

    def __str__(self) -> str:
        return self.text

    def tighter_than(self, binding: int) -> str:
        return self.text if self.binding > binding else f"({self.text})"


NA = RCode("NA")


def name(column: str) -> RCode:
    if re.fullmatch(r"[^\W\d_][\w.]*", column) and not RESERVED.fullmatch(column):
        return RCode(column)
    return RCode("`" + _escaped(column).replace('\\"', '"').replace("`", "\\`") + "`")


def _escaped(text: str) -> str:
    escaped = json.dumps(text, ensure_ascii=False)[1:-1]
    return re.sub(r"[\x7f-\x9f\u2028\u2029]", lambda match: f"\\u{ord(match[0]):04x}", escaped)


def number(value: float, digits: int | None = None) -> RCode:
    """In full by default, since a knot or a threshold that was rounded could put a row on its other side."""
    if math.isnan(value):
        return NA
    text = repr(float(value) + 0.0).removesuffix(".0") if digits is None else f"{value:z.{digits}g}"
    return RCode(text.replace("inf", "Inf"), SUM if value < 0 else ATOM)


def constant(value: object) -> RCode:
    if isinstance(value, list | tuple | np.ndarray):
        return call("c", *map(constant, value))
    if isinstance(value, bool | np.bool_):
        return RCode(str(value).upper())
    if isinstance(value, int | float | np.integer | np.floating):
        return number(float(value))
    if value is None or value is pd.NaT or value is pd.NA:
        return NA
    if isinstance(value, datetime.timedelta):
        return call("as.difftime", number(value / datetime.timedelta(days=1)), RCode('units = "days"'))
    if isinstance(value, datetime.date):
        text = str(value).removesuffix(" 00:00:00")
        return call("as.POSIXct" if " " in text else "as.Date", constant(text))
    return RCode(f'"{_escaped(level_label(value))}"')


def call(function: str, *arguments: RCode) -> RCode:
    return RCode(f"{function}({', '.join(map(str, arguments))})")


def join(symbol: str, first: RCode, *others: RCode) -> RCode:
    binding = BINDING[symbol]
    is_plain = symbol in ("+", "-", "*", "/") and "%" not in first.text  # these are read from left to right
    floor = POWER if symbol in ("%%", "%/%", "%in%") else binding
    parts = [first.tighter_than(floor - is_plain), *(other.tighter_than(floor) for other in others)]
    return RCode((symbol if symbol == "^" else f" {symbol} ").join(parts), binding) if others else first


def prefix(symbol: str, operand: RCode) -> RCode:
    return RCode(symbol + operand.tighter_than(POWER), LOGIC if symbol == "!" else SUM)


def less(x: RCode, amount: float) -> RCode:
    return join("-" if amount > 0 else "+", x, number(abs(amount))) if amount else x


def signed(weight: float, factors: Sequence[RCode], digits: int | None) -> str:
    """``- 2.5 * x * z``, to follow other parts of a sum."""
    size = [] if abs(weight) == 1 and factors else [number(abs(weight), digits)]
    return f"{'-' if weight < 0 else '+'} {join('*', *size, *factors).tighter_than(SUM)}"


def weighted_sum(parts: Iterable[tuple[float, Sequence[RCode]]], digits: int | None = None) -> RCode:
    text = " ".join(signed(weight, factors, digits) for weight, factors in parts if weight)
    return RCode(re.sub(r"^\+ |(?<=^-) ", "", text), SUM) if text else number(0)


def first_true(branches: Sequence[tuple[RCode, RCode]], otherwise: RCode = NA) -> RCode:
    """The value beside the first test that holds, with a line for each."""
    lines = [f"ifelse({test}, {value}," for test, value in branches]
    return RCode("\n".join([*lines, f"{otherwise}{')' * len(branches)}"]))
