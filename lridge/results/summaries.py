"""The lines and tables that the summaries of all fits share."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.design.correlation import column_correlation
from lridge.design.layout import Layout
from lridge.design.likelihood import Likelihood
from lridge.display.numbers import column_text, figure, p_value_text
from lridge.display.parts import Facts, Note, Part, TextTable, tabulate
from lridge.display.summary import Summary
from lridge.model import coefficients
from lridge.model.estimate import Estimate
from lridge.model.penalties import where_to_test
from lridge.model.trace import Trace
from lridge.support.errors import LRidgeWarning, count_text, counted, show
from lridge.support.types import Array

MOST_ROWS = 200  # a longer table of coefficients is cut to its largest
ROWS_WHEN_CUT = 50
MOST_CORRELATED = 30
BIAS_NOTE = "Shrinkage biases the estimates, and neither the standard errors nor the intervals remove that bias."
MOST_NAMED = 8


def summary(
    title: str,
    likelihood: Likelihood,
    facts: Iterable[tuple[str, str]],
    parts: Iterable[Part],
    notes: Iterable[LRidgeWarning],
) -> Summary:
    return Summary(title, [overview(likelihood, facts), *parts, *warning_notes(notes)])


def overview(likelihood: Likelihood, facts: Iterable[tuple[str, str]]) -> Facts:
    return Facts([*data_facts(likelihood.design, likelihood.link.name), *facts])


def deviance_fact(estimate: Estimate) -> tuple[str, str]:
    fitted, null = estimate.deviance, estimate.null_deviance
    return "Deviance", f"{figure(fitted, 5)} (null model {figure(null, 5)})"


def tables(source: Estimate | Trace, words: set[str]) -> list[Part]:
    """What Genstat's PRINT words ask for. A trace shows the fit's own coefficients if it has any, or else them all."""
    if isinstance(source, Trace):
        parts = _trace_tables(source, words) if source.own is None else _coefficient_tables(source.own[1], words)
    else:
        parts = _coefficient_tables(source, words)
    return [*parts, *correlation_parts(source.design)] if "correlation" in words else parts


def _coefficient_tables(estimate: Estimate, words: set[str]) -> list[Part]:
    parts: list[Part] = []
    shown = ordinary_columns(estimate.design.encoding.layout)
    labels = [estimate.design.labels[column] for column in shown.tolist()]
    for word, scaled in (("ridge", False), ("scaledridge", True)):
        if word in words and labels:
            caption = "Standardised coefficients" if scaled else "Coefficients"
            values, sizes = (estimate.estimates[kind][shown] for kind in (scaled, True))
            errors = estimate.standard_errors[int(scaled)][shown] if "standarderrors" in words else None
            parts += coefficient_parts(caption, labels, values, errors, sizes, estimate.t_df)
    if parts and "standarderrors" in words:
        if estimate.is_biased:
            parts += [Note(BIAS_NOTE), Note(where_to_test(estimate.likelihood))]
        estimate.warn_of_standard_errors()
        parts += warning_notes(estimate.cautions)
    return parts


def ordinary_columns(layout: Layout) -> Array:
    """The positions of the coefficients that mean something one by one: not those of a smooth or a shrunk factor."""
    shown = np.ones(len(layout.labels), dtype=bool)
    for term, columns in layout.placed:
        if term.penalty:
            shown[columns] = False
    return np.flatnonzero(shown)


def _trace_tables(trace: Trace, words: set[str]) -> list[Part]:
    parts: list[Part] = []
    for word, scaled in (("ridge", False), ("scaledridge", True)):
        if word in words:
            caption = "Standardised coefficients" if scaled else "Coefficients"
            parts += path_parts(caption, trace.estimates(scaled=scaled), trace.parameter)
            if "standarderrors" in words:
                caption = "Standard errors, standardised" if scaled else "Standard errors"
                parts += path_parts(caption, trace.standard_errors(scaled=scaled), trace.parameter)
    return parts


def coefficient_parts(
    caption: str, terms: Sequence[str], values: Array, errors: Array | None, sizes: Array, t_df: float | None
) -> list[Part]:
    """A table by term, cut if it is too long to read to its first row and those of the largest `sizes`."""
    kept, notes = np.arange(len(terms)), []
    if len(terms) > MOST_ROWS:
        kept = coefficients.largest(sizes, ROWS_WHEN_CUT, 1)
        counts = f"{len(kept)} of {len(terms):,}"
        notes = [Note(f"These are {counts} coefficients, the largest when standardised. tidy() has them all.")]
    columns = {"": [terms[row] for row in kept.tolist()], "Estimate": column_text(values[kept])}
    if errors is not None:
        tests = coefficients.wald_columns(values[kept], errors[kept], t_df)
        columns |= {
            "Std. error": column_text(tests["std_error"]),
            "z" if t_df is None else "t": column_text(tests["statistic"], 2),
            "p": p_value_text(tests["p_value"]),
            "2.5%": column_text(tests["conf_low"]),
            "97.5%": column_text(tests["conf_high"]),
        }
    return [TextTable(caption, list(columns), list(zip(*columns.values(), strict=True))), *notes]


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
    parts: list[Part] = [tabulate(caption, shown, symbol)]
    if shown.shape != path.shape:
        parts.append(Note(f"These are the first {shown.shape[1]} of {path.shape[1]:,} coefficients."))
    return parts


def grid_text(values: Iterable[float]) -> str:
    grid = list(values)
    return f"{len(grid)} values from {figure(grid[0])} to {figure(grid[-1])}"


def warning_notes(messages: Iterable[LRidgeWarning]) -> list[Part]:
    return [Note(f"Note: {message}") for message in messages]


def data_facts(design: Design, link: str) -> list[tuple[str, str]]:
    rows = f"{len(design.rows.positions):,} used, {design.incomplete:,} dropped"
    if design.incomplete:
        costly = sorted(
            (column for column in design.missing_values if column.dropped), key=lambda column: -column.dropped
        )
        rows += " for missing values in " + _some([f"{column.column} ({column.dropped:,})" for column in costly])
    if design.weightless:
        rows += f", {design.weightless:,} left out for having no trials or weight"
    events, total = design.outcome.events.sum(), design.outcome.individuals.sum()
    formula = design.encoding.formula.text
    facts = [
        ("Formula", formula if len(formula) <= 1000 else formula[:1000] + " ..."),
        ("Link", link),
        ("Event", f"{design.encoding.response.description}: {count_text(events)} of {count_text(total)} individuals"),
        ("Rows", rows),
    ]
    return [*facts, ("Imputed", _imputed(design))] if design.encoding.fills else facts


def _imputed(design: Design) -> str:
    parts = []
    for column in sorted(
        (column for column in design.missing_values if column.filled), key=lambda column: -column.filled
    ):
        fill = design.encoding.fills[column.column]
        shown = f"{fill:.6g}" if isinstance(fill, float) else show(fill) if isinstance(fill, str) else fill
        parts.append(f"{column.column} = {shown} in {counted(column.filled, 'row')}")
    return f"{_some(parts)} (the median or commonest level)" if parts else "nothing, as no predictor needed it"


def _some(parts: list[str]) -> str:
    more = len(parts) - MOST_NAMED
    return ", ".join(parts[:MOST_NAMED]) + (f" and {counted(more, 'more column')}" if more > 0 else "")
