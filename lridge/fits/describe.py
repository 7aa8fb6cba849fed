"""The lines and tables that the summaries of all fits share."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.design.correlation import column_correlation
from lridge.display.tables import Note, Part, figure, p_value_text, tabulate

MOST_ROWS = 200  # a longer table of coefficients is cut to its largest
ROWS_WHEN_CUT = 50
MOST_CORRELATED = 30


def data_facts(design: Design, link: str) -> list[tuple[str, str]]:
    rows = f"{len(design.rows.positions):,} used, {design.incomplete:,} dropped"
    rows += " for missing values" * bool(design.incomplete)
    rows += f", {design.weightless:,} left out for having no trials or weight" * bool(design.weightless)
    events, total = design.outcome.events.sum(), design.outcome.individuals.sum()
    formula = design.encoding.formula.text
    return [
        ("Formula", formula if len(formula) <= 1000 else formula[:1000] + " ..."),
        ("Link", link),
        ("Event", f"{design.encoding.response.description}: {events:,.12g} of {total:,.12g} individuals"),
        ("Rows", rows),
    ]


def largest(table: pd.DataFrame, sizes: pd.Series) -> tuple[pd.DataFrame, list[Part]]:
    """A table by term, cut if it is too long to read to its first row and those of the largest `sizes`."""
    if len(table) <= MOST_ROWS:
        return table, []
    ranks = sizes.abs().rank(ascending=False, method="first").to_numpy()
    kept = table[(ranks <= ROWS_WHEN_CUT) | (np.arange(len(table)) == 0)]
    return kept, [
        Note(
            f"These are {len(kept)} of {len(table):,} coefficients, the largest when standardised. tidy() has them all."
        )
    ]


def coefficient_parts(
    caption: str, tidy: pd.DataFrame, sizes: pd.Series, statistic: str, with_errors: bool
) -> list[Part]:
    table, notes = largest(tidy.set_index("term"), sizes)
    columns = {"Estimate": table.estimate}
    if with_errors:
        columns |= {
            "Std. error": table.std_error,
            statistic: ["" if np.isnan(value) else f"{value:z.2f}" for value in table.statistic],
            "p": p_value_text(table.p_value),
            "2.5%": table.conf_low,
            "97.5%": table.conf_high,
        }
    return [tabulate(caption, pd.DataFrame(columns), text=(statistic, "p")), *notes]


def correlation_parts(design: Design) -> list[Part]:
    total = len(design.labels[design.slopes])
    if not total:
        return []
    parts: list[Part] = [tabulate("Correlations", column_correlation(design, MOST_CORRELATED), decimals=3)]
    if total > MOST_CORRELATED:
        parts.append(
            Note(f"These are the first {MOST_CORRELATED} of {total:,} columns. The attribute correlation has them all.")
        )
    return parts


def path_parts(caption: str, path: pd.DataFrame, symbol: str) -> list[Part]:
    shown = path.iloc[:, :MOST_CORRELATED]
    cut = [Note(f"These are the first {shown.shape[1]} of {path.shape[1]:,} coefficients.")]
    return [tabulate(caption, shown, symbol), *cut * (shown.shape != path.shape)]


def grid_text(values: Iterable[float]) -> str:
    grid = list(values)
    return f"{len(grid)} values from {figure(grid[0])} to {figure(grid[-1])}"


def warning_notes(messages: Iterable[str]) -> list[Part]:
    return [Note(f"Note: {message}") for message in messages]
