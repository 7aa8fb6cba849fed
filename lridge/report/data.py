"""The data by outcome, and their missing values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from lridge.data.table import as_numbers
from lridge.design.build import Design
from lridge.design.missing import MissingValues
from lridge.design.new_data import read_new_data
from lridge.display.parts import Note, TextTable
from lridge.effects.variables import Category, Number, Predictor, Time, quantiles
from lridge.report.accuracy import judged
from lridge.report.blocks import Block
from lridge.report.findings import MOST_VARIABLES, Findings, Lacking, attempt, unheard
from lridge.report.phrases import NONE, capital, count, member, percent, sentences, several, values_text, with_interval
from lridge.support.types import Array

MOST_LEVELS = 20
QUARTILES = np.array([0.5, 0.25, 0.75])


def section(found: Findings) -> list[Block]:
    design = found.fit.design
    blocks: list[Block] = [Note(sentences(flow(design), size(design)))]
    if found.newdata is not None and not isinstance(found.validation, Lacking):
        events, total = judged(found.validation)
        had = f"{count(events)} ({percent(events / total)}) had the event"
        blocks.append(Note(f"The new data held {several(total, member(design))}; {had}."))
    if found.variables:
        blocks.append(_by_outcome(found))
    return [*blocks, _missing(design)] if design.missing_values else blocks


def all_rows(design: Design) -> int:
    return len(design.rows.table_index)


def flow(design: Design) -> str:
    """From the rows given to the individuals analysed."""
    outcome, total, used = design.outcome, all_rows(design), len(design.outcome.trials)
    lost = [f"{design.incomplete:,} ({percent(design.incomplete / total)}) with missing values"] * bool(
        design.incomplete
    )
    lost += [f"{design.weightless:,} with no trials or no weight"] * bool(design.weightless)
    if lost:
        start = f"Of {several(total, 'row')} of data, we left out {' and '.join(lost)}, and analysed {used:,}."
    else:
        complete = "" if design.missing_values else ", which had no missing values"
        start = f"We analysed all {several(total, 'row')} of the data{complete}."
    events, individuals = outcome.events.sum(), outcome.individuals.sum()
    had, noun = f"{count(events)} ({percent(events / individuals)}) had the event", member(design)
    if (outcome.individuals == 1).all():
        return f"{start} Of these {noun}s, {had}."
    weighted = "With their weights taken as frequencies, they" if (outcome.weights != 1).any() else "They"
    return f"{start} {weighted} held {several(individuals, noun)}; {had}."


def size(design: Design) -> str:
    slopes = len(design.labels[design.slopes])
    events, failures = design.outcome.events.sum(), design.outcome.failures.sum()
    if not slopes:
        return ""
    each, rarer = min(events, failures) / slopes, "events" if events <= failures else "non-events (the rarer outcome)"
    return (
        f"The model has {several(slopes, 'coefficient')}{' besides the intercept' * design.scaling.intercept}, "
        f"which gives {count(each) if each >= 1 else f'{each:.2g}'} {rarer} per coefficient."
    )


@dataclass(frozen=True)
class Column:
    """Some individuals to describe."""

    name: str
    weights: Array
    values: Callable[[str], Array]  # of a variable, in each row


def _by_outcome(found: Findings) -> TextTable:
    outcome, observed = found.fit.design.outcome, cache(found.predictors.observed)
    columns = [
        Column("Non-events", outcome.failures, observed),
        Column("Events", outcome.events, observed),
        Column("All", outcome.individuals, observed),
        *_new_data(found),
    ]
    variables = [found.predictors[name] for name in found.variables]
    rows = [row for one in variables for row in (_quartiles if _is_measured(one) else _levels)(one, columns)]
    kinds = {_is_measured(variable) for variable in variables}
    header = ["Variable", capital(" or ".join(["range"] * (True in kinds) + ["level"] * (False in kinds)))]
    header += [f"{one.name}\n(n = {count(one.weights.sum())})" for one in columns]
    figures = ["medians (quartiles)"] * (True in kinds) + ["counts (percentages of the column)"] * (False in kinds)
    notes = [f"Figures are {', or '.join(figures)}."]
    notes += [
        "Imputed values are included" + (", except in the new data." if found.newdata is not None else ".")
    ] * any(gap.filled for gap in found.fit.design.missing_values)
    return TextTable("The data, by outcome", header, rows, notes=[*notes, *found.cut_note], keys=2)


def _new_data(found: Findings) -> list[Column]:
    if found.newdata is None:
        return []
    with unheard():
        new = read_new_data(found.fit.encoding, found.newdata)
    table, rows, outcome = new.table, new.rows, new.outcome

    def read(name: str) -> Array:
        variable, column = found.predictors[name], table.column(name).iloc[rows.positions]
        if not isinstance(variable, Category | Time):
            return as_numbers(column, name)
        codes, distinct = pd.factorize(column)
        with unheard():
            return np.append(variable.read(distinct), np.nan)[codes]

    def values(name: str) -> Array:
        known = attempt(lambda: read(name))  # a formula may test a column whose new levels it never saw
        return np.full(len(rows.positions), np.nan) if isinstance(known, Lacking) else known

    return [Column("New data", outcome.individuals, values)]


def _is_measured(variable: Predictor) -> bool:
    """Whether quartiles describe it. They would hide a number that has two values, or that is mostly 0."""
    return isinstance(variable, Number) and variable.count > 2 and variable.quartiles[0] < variable.quartiles[2]


def _quartiles(variable: Predictor, columns: Sequence[Column]) -> list[list[str]]:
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
    return " to ".join(values_text(variable, variable.labels(np.array([variable.low, variable.high]))))


def _levels(variable: Predictor, columns: Sequence[Column]) -> list[list[str]]:
    """The commonest levels or values, and then all the others together."""
    levels = variable.tabulated if variable.count <= 2 else np.array([variable.typical])
    if isinstance(variable, Category):
        levels = np.sort(np.argsort(-variable.shares, kind="stable")[:MOST_LEVELS]).astype(float)
    names = values_text(variable, variable.labels(levels))
    if len(levels) < variable.count:
        names.append(f"other ({_range(variable)})" if isinstance(variable, Number) else "other levels")
    cells = []
    for column in columns:
        values = column.values(variable.name)
        totals, whole = [column.weights[values == level].sum() for level in levels], column.weights @ ~np.isnan(values)
        totals = [*totals, max(whole - sum(totals), 0)][: len(names)]
        cells.append([f"{count(total)} ({percent(total / whole)})" if whole else NONE for total in totals])
    return [["" if at else variable.name, *row] for at, row in enumerate(zip(names, *cells, strict=True))]


def _missing(design: Design) -> TextTable:
    gaps, total = sorted(design.missing_values, key=lambda gap: -gap.missing), all_rows(design)
    rows = [
        [
            gap.column,
            _handling(gap),
            f"{gap.missing:,} ({percent(gap.missing / total)})",
            *(percent(events / size) if size else NONE for events, size in (gap.lacking, gap.having)),
        ]
        for gap in gaps[:MOST_VARIABLES]
    ]
    notes = ["If the two event rates differ by much, the rows that lack a value are not like the rest."]
    notes += ["A row can lack more than one value."] * (len(gaps) > 1)
    notes += [f"These are the {len(rows)} least complete of {len(gaps):,} such columns."] * (len(rows) < len(gaps))
    header = ["Column", "Handling", "Rows missing", "Event rate if missing", "Event rate if present"]
    return TextTable("Missing values", header, rows, notes=notes, keys=2)


def _handling(gap: MissingValues) -> str:
    ways = [f"{gap.filled:,} imputed"] * bool(gap.filled) + [f"{several(gap.dropped, 'row')} left out"] * bool(
        gap.dropped
    )
    return ", ".join(ways) or "by the formula"
