"""Which variables matter, and by how much: their effects, and the tests of the terms."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lridge.display.captioned import caption_of
from lridge.display.parts import Note, TextTable
from lridge.effects.anova import anova
from lridge.effects.variables import Category, Number
from lridge.report import effect_plots
from lridge.report.blocks import Bar, Block
from lridge.report.findings import ALPHA, MOST_VARIABLES, Findings, Lacking
from lridge.report.phrases import (
    decimals_for,
    fixed,
    p_value,
    ratio,
    sentences,
    series,
    values_text,
    when,
    with_interval,
)

HEADLINED = 5
STRONG_CORRELATION = 0.9
ROWS_FOR_CORRELATION = 10_000
NUMBERS = "A number goes from its lower to its upper quartile, or across its range if those coincide."


def headline(found: Findings) -> list[Block]:
    """The strongest variables, each by its largest comparison."""
    if not found.leading or isinstance(found.effects, Lacking):
        return []
    names, table = found.leading[:HEADLINED], found.effects
    largest = table.risk_difference.abs().fillna(0).groupby(table.variable).idxmax()
    caption = "The variables" + when(len(names) < len(found.tests), " with the strongest evidence")
    notes = [NUMBERS] * _has_numbers(found, names)
    if table.variable.isin(names).sum() > len(names):
        notes.append("A factor is shown by its largest comparison.")
    if bent := [name for name in names if _is_bent(found, name)]:
        notes.append(f"No one figure describes {series(bent)}, because of a curve or an interaction: see Effects.")
    notes += _entangled(found, names)
    return [_table(found, caption, table.loc[largest[names]], notes)]


def section(found: Findings) -> list[Block]:
    if not found.varying:
        return []
    if isinstance(found.effects, Lacking):
        return [Note(f"The effects are not available. {found.effects.reason}"), *_term_tests(found)]
    has_factors = any(isinstance(found.predictors[name], Category) for name in found.varying)
    start = sentences(
        "Each row changes one variable and leaves the others alone.",
        when(_has_numbers(found, found.varying), NUMBERS),
        when(has_factors, "A factor goes from its reference level to each other level."),
        "These are associations, and need not be causes.",
        when(
            found.fails_to_predict and found.fit.is_biased,
            "The model does not clearly predict, so narrow intervals near no effect reflect the penalty, and are no "
            "evidence that an effect is absent.",
        ),
    )
    notes = [note for note in caption_of(found.effects).notes if _has_odds(found) or "odds ratio" not in note]
    notes += ["The p-value tests all the terms that use the variable.", *found.cut_note]
    notes += _entangled(found, found.varying)
    ranked = found.effects.iloc[np.argsort(found.tests.index.get_indexer(found.effects.variable), kind="stable")]
    table = _table(found, "Effects of the variables, strongest evidence first", ranked, notes)
    return [Note(start), table, *effect_plots.plots(found), *_term_tests(found)]


def evidence(found: Findings) -> list[Block]:
    """Which variables matter, in a sentence."""
    total, clear = len(found.tests), list(found.tests.index[found.tests.p_value < ALPHA])
    if found.tests.p_value.isna().all():
        return []
    if found.fails_to_predict and found.leading:
        text = f"Even so, there is evidence of an association with {series(found.leading, HEADLINED)}."
    elif found.fails_to_predict:
        text = "No variable stands out by more than chance would allow."
    elif clear:
        given = when(total > 1, ", given the other variables,")
        text = f"The outcome is associated{given} with {series(clear, HEADLINED)} (p < {ALPHA:g})."
        text += when(total * ALPHA >= 1, f" Among {total:,} tests, some small p-values may be due to chance.")
    else:
        text = f"No variable, given the others, has p < {ALPHA:g}. " + (
            "The prediction may be shared among them, so their order is uncertain."
            if total > 1
            else "A Wald test can miss an effect so strong that it nearly separates the outcomes."
        )
    return [Note(text)]


def _has_numbers(found: Findings, names: Sequence[str]) -> bool:
    return any(isinstance(one := found.predictors[name], Number) and one.count > 2 for name in names)


def _has_odds(found: Findings) -> bool:
    """Under another link an odds ratio changes with every other variable, and no one who chose that link wants it."""
    return found.fit.link.name == "logit"


def _is_bent(found: Findings, name: str) -> bool:
    is_curve = isinstance(found.predictors[name], Number) and not found.predictors.is_one_column(name)
    return is_curve or bool(found.predictors.partners(name))


def _table(found: Findings, caption: str, effects: pd.DataFrame, notes: Sequence[str]) -> TextTable:
    points = 100 * effects[["risk_difference", "risk_difference_low", "risk_difference_high"]].to_numpy()
    decimals = int(np.clip(decimals_for(np.abs(points).max(initial=0), 2), 1, 5))
    low, high = np.nanmin(points, initial=0), np.nanmax(points, initial=0)
    places = 3 + 94 * (np.column_stack([np.zeros(len(points)), points[:, [1, 0, 2]]]) - low) / ((high - low) or 1)
    rows: list[list[str | Bar]] = []
    is_first = ~effects.variable.duplicated()
    for row, first, risk, place in zip(effects.itertuples(), is_first, points, places, strict=True):
        variable = found.predictors[row.variable]
        odds = with_interval(*map(ratio, (row.odds_ratio, row.odds_ratio_low, row.odds_ratio_high)))
        rows.append(
            [
                row.variable if first else "",
                " \N{RIGHTWARDS ARROW} ".join(values_text(variable, [row.from_value, row.to_value])),
                *[odds] * _has_odds(found),
                with_interval(*(fixed(value, decimals) for value in risk)),
                Bar(*place.round(1)) if np.isfinite(place).all() else "",
                p_value(found.tests.p_value[row.variable]) if first else "",
            ]
        )
    header = ["Variable", "Change", *["Odds ratio\n(95% CI)"] * _has_odds(found)]
    header += ["Risk difference,\n% points (95% CI)", "", "p"]
    return TextTable(caption, header, rows, notes=notes, keys=2)


def _entangled(found: Findings, names: Sequence[str]) -> list[str]:
    """A caution for those of `names` that hardly vary apart from some other variable."""
    predictors = found.predictors
    numbers = [name for name in found.varying if isinstance(predictors[name], Number)]
    if len(numbers) < 2:
        return []
    step = -(-len(found.fit.eta) // ROWS_FOR_CORRELATION)
    sizes = pd.DataFrame({name: predictors.observed(name)[::step] for name in numbers}).corr().abs()
    tied = [name for name in names if name in numbers and sizes[name].drop(name).max() > STRONG_CORRELATION]
    return [
        f"Take care with {series(tied, 5)}: {'each' if len(tied) > 1 else 'it'} has a correlation above "
        f"{STRONG_CORRELATION} with another variable, so the data say little of a change in it alone."
    ] * bool(tied)


def _term_tests(found: Findings) -> list[Block]:
    """Only where they add to the tests of the variables."""
    terms = found.fit.design.encoding.formula.terms
    if len(terms) > MOST_VARIABLES or (len(terms) == len(found.tests) and all(len(term) == 1 for term in terms)):
        return []
    table = anova(found.fit)
    caption = caption_of(table)
    rows = [[str(row.Index), fixed(row.statistic, 2), str(row.df), p_value(row.p_value)] for row in table.itertuples()]
    return [TextTable(caption.title, ["Term", caption.heading("statistic"), "df", "p"], rows, notes=caption.notes)]
