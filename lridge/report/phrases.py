"""Numbers and names as a paper would print them."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.display.parts import value_text
from lridge.effects.variables import Number, Predictor, Time
from lridge.formula.expression import columns_of
from lridge.model.estimate import Estimate
from lridge.support.errors import counted
from lridge.support.types import Label

NONE = "\N{EN DASH}"
NO_BREAK = "\N{NO-BREAK SPACE}"
LAMBDA = "\N{GREEK SMALL LETTER LAMDA}"
LINKS = {"logit": "logistic", "probit": "probit", "cloglog": "complementary log-log"}
MOST_DECIMALS = 9
LONGEST_UNBROKEN = 16  # characters of the two ends of an interval
DAYS_FOR_DATES = 30  # over a longer span, the time of day is left off


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def when(applies: object, text: str) -> str:
    return text if applies else ""


def series(names: Iterable[object], most: int = 10) -> str:
    """``a, b and c``."""
    words = list(map(str, names))
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def count(number: float) -> str:
    """Of individuals, who may come in fractions if they are weighted."""
    return f"{number:,.1f}".removesuffix(".0")


def several(number: float, noun: str) -> str:
    return counted(round(number, 1), noun)


def percent(share: float) -> str:
    """To one decimal, or more if it would otherwise read as none or all."""
    if math.isnan(share):
        return NONE
    decimals = decimals_for(100 * share, 2) if 1e-6 < share < 0.01 else 1
    return f"{100 * share:.{decimals_for(100 - 100 * share, 1) if 0.999 < share < 1 - 1e-6 else decimals}f}%"


def decimals_for(size: float, digits: int) -> int:
    """How many decimals give a number of this size so many significant digits."""
    if not 0 < size < math.inf:
        return digits - 1
    return max(digits - 1 - math.floor(math.log10(size)), 0)


def fixed(value: float, decimals: int) -> str:
    if math.isinf(value):
        return "-\N{INFINITY}" if value < 0 else "\N{INFINITY}"
    if math.isnan(value):
        return NONE
    if abs(value) >= 1e10 or decimals > MOST_DECIMALS:
        return f"{value:.3e}"
    return f"{value:,.{decimals}f}" if abs(value) >= 1e4 else f"{value:z.{decimals}f}"


def amounts(values: Iterable[float], spread: float) -> list[str]:
    """Values of one variable: as precise as its spread deserves, but with no decimal that is 0 in them all."""
    numbers = list(values)
    decimals = decimals_for(spread or abs(numbers[0]), 3)
    while 0 < decimals <= MOST_DECIMALS and all(fixed(number, decimals).endswith(("0", NONE)) for number in numbers):
        decimals -= 1
    return [fixed(number, decimals) for number in numbers]


def values_text(variable: Predictor, values: Iterable[Label]) -> list[str]:
    """Some values of one variable, as its `labels` gives them."""
    if isinstance(variable, Time):
        unit = "D" if variable.high - variable.low > DAYS_FOR_DATES else "s"
        return [NONE if pd.isna(time) else value_text(time) for time in pd.Series(list(values)).dt.floor(unit)]
    if isinstance(variable, Number):
        return amounts(np.array(list(values), dtype=float), float(np.ptp(variable.compared)))
    return list(map(value_text, values))


def significant(value: float, digits: int) -> str:
    """With its trailing zeros, and without an exponent unless that is much shorter."""
    if math.isfinite(value) and value and not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}"
    return fixed(value, decimals_for(abs(float(f"{value:.{digits}g}")), digits))


def ratio(value: float) -> str:
    return significant(value, 2 if value < 1 else 3) if not 0.1 <= value < 9.995 else f"{value:.2f}"


def span(low: str, high: str) -> str:
    return (NO_BREAK if len(low + high) <= LONGEST_UNBROKEN else " ").join([low, "to", high])


def with_interval(estimate: str, low: str, high: str) -> str:
    return estimate if NONE in (low, high) else f"{estimate} ({span(low, high)})"


def p_value(p: float) -> str:
    return NONE if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def model_name(fit: Estimate) -> str:
    link = LINKS[fit.link.name]
    return f"{link} ridge regression" if fit.is_biased else f"unpenalised {link} regression"


def outcome_name(fit: Estimate) -> str:
    response = fit.design.encoding.response
    return next(iter(columns_of(response.variable)), "events") if response.is_counts else str(response.variable)


def probability_of(fit: Estimate) -> str:
    response = fit.design.encoding.response
    event = outcome_name(fit) if response.is_counts else f"{response.variable} = {response.labels[1]}"
    return f"the probability of the event ({event})"


def member(design: Design) -> str:
    """What the data count. Where rows come in groups, it may be the group that is the individual."""
    return "individual" if design.groups is None else "observation"
