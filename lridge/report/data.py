"""The data by outcome, and their missing values."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from lridge.data.table import as_numbers
from lridge.design.new_data import NewData
from lridge.display.numbers import NONE, percent, span, with_interval
from lridge.display.parts import TextTable
from lridge.effects.variables import Category, Number, Predictor, Time, quantiles
from lridge.report.analyses import MOST_VARIABLES, Analyses, Unavailable, attempt
from lridge.report.wording import sample_size, sentences, series, values_text, when
from lridge.support.errors import count_text, counted
from lridge.support.types import Array

MOST_LEVELS, LEVELS_WHEN_CUT = 12, 5
UNSEEN = -1
QUARTILES = np.array([0.5, 0.25, 0.75])


def flow(found: Analyses) -> str:
    """From the rows given to the individuals analysed."""
    design = found.fit.design
    outcome, total = design.outcome, len(design.rows.table_index)
    incomplete = f"{design.incomplete:,} ({percent(design.incomplete / total)}) with missing values"
    weightless = f"{design.weightless:,} with no trials or no weight"
    if lost := series([when(design.incomplete, incomplete), when(design.weightless, weightless)]):
        start = f"Of {counted(total, 'row')} of data, we left out {lost}, and analysed {len(outcome.trials):,}."
    else:
        complete = when(not design.missing_values, ", which had no missing values")
        start = f"We analysed all {counted(total, 'row')} of the data{complete}."
    they = "With their weights taken as frequencies, they" if (outcome.weights != 1).any() else "They"
    return f"{start} {they} held {sample_size(design, outcome.individuals.sum(), outcome.events.sum())}."


def new_flow(found: Analyses) -> str:
    if (new := found.new) is None:
        return ""
    imputed = series((f"{name} in {counted(rows, 'row')}" for name, rows in Counter(new.imputed).most_common()), 6)
    return sentences(
        f"The new data held {sample_size(found.fit.design, new.outcome.individuals.sum(), new.outcome.events.sum())}.",
        when(new.incomplete, f"We left out {counted(new.incomplete, 'further row')} with missing values."),
        when(imputed, f"With the values learnt from the data used for fitting, we imputed {imputed}."),
    )


def events_per_coefficient(found: Analyses) -> str:
    design = found.fit.design
    if not (slopes := len(design.labels[design.slopes])):
        return ""
    events, failures = design.outcome.events.sum(), design.outcome.failures.sum()
    rarer = "events" if events <= failures else "non-events (the rarer outcome)"
    return (
        f"The model had {counted(slopes, 'coefficient')}{when(design.scaling.intercept, ' besides the intercept')}, "
        f"which gives {count_text(min(events, failures) / slopes)} {rarer} per coefficient."
    )


@dataclass(frozen=True)
class Subgroup:
    """Some individuals to describe."""

    name: str
    weights: Array
    values: Callable[[str], Array]  # of a variable in each row; NaN where it was missing


def by_outcome(found: Analyses) -> TextTable:
    design, observed = found.fit.design, cache(partial(_observed, found))
    columns = [
        Subgroup("Non-events", design.outcome.failures, observed),
        Subgroup("Events", design.outcome.events, observed),
        Subgroup("All", design.outcome.individuals, observed),
    ]
    if found.new is not None:
        columns.append(Subgroup("New data", found.new.outcome.individuals, partial(_in_new_data, found, found.new)))
    shown = set(found.ranked)
    variables = [found.predictors[name] for name in found.predictors.in_terms if name in shown]
    rows = [row for one in variables for row in (_quartiles if _is_measured(one) else _levels)(one, columns)]
    header = ["Variable", "Range or level", *(f"{one.name}\n(n = {count_text(one.weights.sum())})" for one in columns)]
    notes = [
        "Figures are medians (quartiles), or counts (percentages of the column).",
        when(design.encoding.fills, "They are of the values observed, and leave out those imputed."),
        found.cut_note,
    ]
    return TextTable("The data, by outcome", header, rows, 2, notes)


def _observed(found: Analyses, name: str) -> Array:
    values = np.array(found.predictors.observed(name))
    for column in found.fit.design.missing_values:
        if column.column == name:
            values[column.filled_rows] = np.nan
    return values


def _in_new_data(found: Analyses, new: NewData, name: str) -> Array:
    variable, column = found.predictors[name], new.table.column(name).iloc[new.rows.positions]
    if not isinstance(variable, Category | Time):
        return as_numbers(column, name)
    codes, distinct = pd.factorize(column)
    known = (attempt(partial(variable.read, [value])) for value in distinct)
    # A level that training never saw has no place among the others.
    return np.array([*(UNSEEN if isinstance(value, Unavailable) else value[0] for value in known), np.nan])[codes]


def _is_measured(variable: Predictor) -> bool:
    """Whether quartiles describe it. They would hide a number that has two values, or that is mostly 0."""
    return isinstance(variable, Number) and variable.count > 2 and variable.quartiles[0] < variable.quartiles[2]


def _quartiles(variable: Predictor, columns: Sequence[Subgroup]) -> list[list[str]]:
    assert isinstance(variable, Number)
    middles = np.full((len(columns), len(QUARTILES)), np.nan)
    for middle, column in zip(middles, columns, strict=True):
        values = column.values(variable.name)
        if (known := (column.weights > 0) & ~np.isnan(values)).any():
            distinct, which = np.unique(values[known], return_inverse=True)
            middle[:] = quantiles(distinct, np.bincount(which, column.weights[known]), QUARTILES)
    cells = values_text(variable, variable.labels(middles.ravel()))
    return [[variable.name, _range(variable), *(with_interval(*cells[at : at + 3]) for at in range(0, len(cells), 3))]]


def _range(variable: Number) -> str:
    return span(*values_text(variable, variable.labels(np.array([variable.low, variable.high]))))


def _levels(variable: Predictor, columns: Sequence[Subgroup]) -> list[list[str]]:
    """The commonest levels or values, and then all the others together."""
    levels = variable.tabulated if variable.count <= 2 else np.array([variable.typical])
    if isinstance(variable, Category):
        most = MOST_LEVELS if variable.count <= MOST_LEVELS else LEVELS_WHEN_CUT
        levels = np.sort(np.argsort(-variable.shares, kind="stable")[:most]).astype(float)
    names = values_text(variable, variable.labels(levels))
    counts = np.zeros((len(columns), len(levels) + 1))
    for own, column in zip(counts, columns, strict=True):
        values = column.values(variable.name)
        own[:-1] = [column.weights[values == level].sum() for level in levels]
        own[-1] = column.weights[~np.isin(values, levels) & ~np.isnan(values)].sum()
    if counts[:, -1].any():
        names.append(f"other ({_range(variable)})" if isinstance(variable, Number) and variable.count > 2 else "others")
    cells = [
        [f"{count_text(n)} ({percent(n / own.sum())})" if own.any() else NONE for n in own[: len(names)]]
        for own in counts
    ]
    return [["" if at else variable.name, *row] for at, row in enumerate(zip(names, *cells, strict=True))]


def missing_values(found: Analyses) -> TextTable | None:
    if not (design := found.fit.design).missing_values:
        return None
    columns, rows = sorted(design.missing_values, key=lambda column: -column.missing), []
    for column in columns[:MOST_VARIABLES]:
        imputed = when(column.filled, f"{column.filled:,} imputed")
        handling = series([imputed, when(column.dropped, f"{counted(column.dropped, 'row')} left out")])
        missing = f"{column.missing:,} ({percent(column.missing / len(design.rows.table_index))})"
        rates = [percent(events / size) if size else NONE for events, size in (column.lacking, column.having)]
        rows.append([column.column, handling or "by the formula", missing, *rates])
    notes = [
        "If the two event rates differ by much, the rows that lack a value are not like the rest.",
        when(len(columns) > 1, "A row can lack more than one value."),
        when(len(rows) < len(columns), f"These are the {len(rows)} least complete of {len(columns):,} such columns."),
    ]
    header = ["Column", "Handling", "Rows missing", "Event rate if missing", "Event rate if present"]
    return TextTable("Missing values in the data used for fitting", header, rows, 2, notes)
