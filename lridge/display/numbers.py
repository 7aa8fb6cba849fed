"""Numbers as text. Every summary, table and report takes its formats from here."""

import math
from collections.abc import Iterable

import numpy as np

from lridge.support.types import Array

NONE = "\N{EN DASH}"  # in a sentence or a report's table, for a number that does not exist
LAMBDA = "\N{GREEK SMALL LETTER LAMDA}"
NO_BREAK = "\N{NO-BREAK SPACE}"
SMALLEST_P = 1e-4
MOST_DECIMALS = 9
LONGEST_UNBROKEN = 16  # characters of the two ends of an interval


def decimals_for(size: float, digits: int) -> int:
    """How many decimals give a number of this size so many significant digits."""
    if not 0 < size < math.inf:
        return digits - 1
    return max(digits - 1 - math.floor(math.log10(size)), 0)


def figure(value: float, digits: int = 4) -> str:
    """One number to at most `digits` significant digits, without an exponent where that is short."""
    if math.isfinite(value) and 10**digits <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def fixed(value: float, decimals: int) -> str:
    if math.isinf(value):
        return "-\N{INFINITY}" if value < 0 else "\N{INFINITY}"
    if math.isnan(value):
        return NONE
    if abs(value) >= 1e10 or decimals > MOST_DECIMALS:
        return f"{value:.3e}"
    return f"{value:,.{decimals}f}" if abs(value) >= 1e4 else f"{value:z.{decimals}f}"


def significant(value: float, digits: int = 3, width: float = math.inf) -> str:
    """To `digits` significant digits, trailing zeros included, or to more if an interval of this width needs them."""
    if not math.isfinite(value) or not value:
        return fixed(value, 0)
    if 1e-9 * abs(value) < width < abs(value):
        digits = max(digits, 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(width)))
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}"
    return fixed(value, decimals_for(abs(float(f"{value:.{digits}g}")), digits))


def ratio(value: float, width: float = math.inf, decimals: int = 2) -> str:
    """An odds or hazard ratio, with more decimals where it is far below 1 or its interval is narrow."""
    if 10.0 ** (1 - decimals) <= value < 10.0 ** (decimals - 1):
        return fixed(value, max(decimals, decimals_for(width, 2)) if 1e-8 < width < 1 else decimals)
    return significant(value, decimals if value < 1 else 3, width)


def percent(share: float) -> str:
    """To one decimal, or more if it would otherwise read as none or all."""
    if math.isnan(share):
        return NONE
    decimals = decimals_for(100 * share, 2) if 1e-6 < share < 0.01 else 1
    return f"{100 * share:.{decimals_for(100 - 100 * share, 1) if 0.999 < share < 1 - 1e-6 else decimals}f}%"


def value_text(value: object) -> str:
    """A value of a variable: a number, a level or a date."""
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e6 else f"{value:.12g}"
    return str(value).removesuffix(" 00:00:00")


def p_value_text(values: Iterable[float]) -> list[str]:
    return ["" if math.isnan(p) else f"<{SMALLEST_P}" if p < SMALLEST_P else f"{p:.4f}" for p in values]


def span(low: str, high: str) -> str:
    return (NO_BREAK if len(low + high) <= LONGEST_UNBROKEN else " ").join([low, "to", high])


def with_interval(estimate: str, low: str, high: str) -> str:
    return estimate if NONE in (low, high) else f"{estimate} ({span(low, high)})"


def column_text(values: Iterable[float], decimals: int | None = None) -> list[str]:
    """A column with its decimal points in line, by default giving its smallest number three significant digits."""
    numbers = np.array(list(values), dtype=float)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if decimals is not None:
        pattern = f"z.{decimals}f"
    elif not len(sizes) or ((sizes == np.rint(sizes)).all() and sizes.max() < 1e15):
        pattern = "z.0f"
    else:
        low, high = math.floor(math.log10(sizes.min())), math.floor(math.log10(sizes.max()))
        places = max(2 - low, 3 - high, 0)
        pattern = f"z.{places}f" if places + max(high, 0) <= 9 else "z.3e"
    return ["" if math.isnan(value) else format(value, pattern) for value in numbers.tolist()]


def estimates_text(table: Array, widths: Array, *, around_zero: bool = False) -> list[list[str]]:
    """Rows of an estimate with its error or limits, given the width of each row's interval.

    The rows share their decimals, unless that would leave some number with fewer than two significant digits. Then
    each has its own. A difference, which lies `around_zero`, is judged by the largest number of its row.
    """
    sizes = np.where(np.isfinite(table), np.abs(table), 0)
    if around_zero:
        sizes = np.broadcast_to(sizes.max(axis=1, keepdims=True), sizes.shape)
    usable = widths[np.isfinite(widths) & (widths > 0)]
    if len(usable) and sizes.max() < 1e12:
        decimals = decimals_for(max(usable.min(), np.median(usable) / 10), 3)
        if decimals <= MOST_DECIMALS and (sizes[sizes > 0] >= 10.0 ** (1 - decimals)).all():
            return [column_text(row, decimals) for row in table]

    def own(value: float, size: float, width: float) -> str:
        if not math.isfinite(value):
            return column_text([value])[0]
        return fixed(value, decimals_for(size, 3)) if around_zero else significant(value, 3, width)

    cells = zip(table, sizes, widths, strict=True)
    return [[own(x, size, width) for x, size in zip(row, own_sizes, strict=True)] for row, own_sizes, width in cells]
