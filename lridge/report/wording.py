"""Sentences, names and values as a paper would print them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.display.numbers import NONE, decimals_for, figure, fixed, p_value_text, percent, value_text
from lridge.effects.variables import Number, Predictor, Time
from lridge.formula.expression import columns_of
from lridge.model.estimate import Estimate
from lridge.support.errors import counted
from lridge.support.types import Label

LINKS = {"logit": "logistic", "probit": "probit", "cloglog": "complementary log-log"}
DAYS_FOR_DATES = 30  # over a longer span, the time of day is left off


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def when(applies: object, text: str) -> str:
    """A sentence or a clause that is said only if it applies."""
    return text if applies else ""


def series(names: Iterable[object], most: int = 10) -> str:
    """``a, b and c``. Empty names are left out."""
    words = list(filter(None, map(str, names)))
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def p_text(p: float) -> str:
    return p_value_text([p])[0] or NONE


def values_text(variable: Predictor, values: Iterable[Label]) -> list[str]:
    """Values of one variable. Numbers are as precise as its spread deserves, with no decimal that is 0 in them all."""
    if isinstance(variable, Time):
        unit = "D" if variable.high - variable.low > DAYS_FOR_DATES else "s"
        return [NONE if pd.isna(time) else value_text(time) for time in pd.Series(list(values)).dt.floor(unit)]
    if not isinstance(variable, Number):
        return list(map(value_text, values))
    numbers = np.array(list(values), dtype=float)
    decimals = decimals_for(float(np.ptp(variable.compared)) or abs(numbers[0]), 3)
    # A positive number, such as a dose, keeps its digits however small it is beside the others.
    smallest = 10.0 ** (1 - decimals) if variable.low > 0 else -np.inf
    while decimals and all(f"{number:.{decimals}f}".endswith(("0", "nan")) for number in numbers):
        decimals -= 1
    return [figure(number, 2) if number < smallest else fixed(number, decimals) for number in numbers]


def model_name(fit: Estimate) -> str:
    link = LINKS[fit.link.name]
    if fit.is_firth:
        return f"Firth's {link} regression"
    if not fit.is_biased:
        return f"unpenalised {link} regression"
    return f"penalised {link} regression" if has_own_penalties(fit) else f"{link} ridge regression"


def has_own_penalties(fit: Estimate) -> bool:
    """Whether the formula has a smooth or a shrunk factor."""
    return bool(fit.design.encoding.layout.has_own_penalty.any())


def outcome_name(fit: Estimate) -> str:
    response = fit.design.encoding.response
    return next(iter(columns_of(response.variable)), "events") if response.is_counts else str(response.variable)


def probability_of(fit: Estimate) -> str:
    response = fit.design.encoding.response
    event = outcome_name(fit) if response.is_counts else f"{response.variable} = {response.labels[1]}"
    return f"the probability of the event ({event})"


def sample_size(design: Design, individuals: float, events: float) -> str:
    """``212 individuals, with 79 events (37.3%)``. Where rows come in groups, the group may be the individual."""
    noun = "individual" if design.groups is None else "observation"
    return f"{counted(individuals, noun)}, with {counted(events, 'event')} ({percent(events / individuals)})"
