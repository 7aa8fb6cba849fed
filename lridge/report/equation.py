"""The full model: every coefficient, and how to compute a prediction."""

from collections import Counter

import numpy as np

from lridge.design.layout import CodedTerm
from lridge.design.variables import Factor
from lridge.display.parts import Note, TextTable
from lridge.formula.expression import columns_of
from lridge.model import coefficients
from lridge.model.estimate import Estimate
from lridge.report.blocks import Block, Listing
from lridge.report.findings import Findings
from lridge.report.phrases import NONE, decimals_for, fixed, p_value, ratio, significant, span, with_interval
from lridge.results.summaries import BIAS_NOTE
from lridge.saved.equation import equation
from lridge.support.types import Array

MOST_COEFFICIENTS = 1000  # more would bury the report, and no one could use them on paper
COEFFICIENTS_WHEN_CUT = 50
RATIOS = {"logit": "Odds ratio", "cloglog": "Hazard ratio"}


def section(found: Findings) -> list[Block]:
    fit = found.fit
    if len(fit.coef) > MOST_COEFFICIENTS:
        return [_coefficients(fit)]
    start = "The table is rounded for reading. To compute a prediction, follow these steps."
    return [_coefficients(fit), Note(start), Listing(equation(fit))]


def _coefficients(fit: Estimate) -> TextTable:
    table, notes = coefficients.tidy(fit), []
    table["has_ratio"] = _stands_alone(fit) & (fit.link.name in RATIOS)
    if len(table) > MOST_COEFFICIENTS:
        sizes = coefficients.values_of(fit, scaled=True)
        table = table.iloc[coefficients.largest(sizes, COEFFICIENTS_WHEN_CUT, fit.slopes.start)]
        notes.append(
            f"These are {len(table)} of the {len(fit.coef):,} coefficients, the largest when standardised. Publish "
            "the whole model as a file: save() writes it, and tidy() lists every coefficient."
        )
    columns = {
        "Term": list(table.term),
        "Estimate": [significant(value, 4) for value in table.estimate],
        "Std. error": [significant(error, 3) for error in table.std_error],
        "95% CI": [span(significant(row.conf_low, 3), significant(row.conf_high, 3)) for row in table.itertuples()],
        "p": list(map(p_value, table.p_value)),
    }
    if table.has_ratio.any():
        name = RATIOS[fit.link.name]
        with np.errstate(over="ignore"):
            ratios = np.exp(table[["estimate", "conf_low", "conf_high"]].to_numpy())
        columns[f"{name}\n(95% CI)"] = [
            with_interval(*_ratios(row)) if shown else "" for row, shown in zip(ratios, table.has_ratio, strict=True)
        ]
        notes.append(f"{name}s are for a rise of one unit in the term, or for a level against the reference.")
        if not table.has_ratio.iloc[fit.slopes].all():
            notes.append("A column of a curve, a contrast or an interaction has none: see Effects.")
    notes += [BIAS_NOTE] * fit.is_biased
    caption = f"Coefficients on the {fit.link.name} scale, in the units of the data"
    return TextTable(caption, list(columns), list(zip(*columns.values(), strict=True)), notes=notes)


def _ratios(ends: Array) -> list[str]:
    """The ratio for one small unit is near 1, and needs more decimals to show its interval."""
    width = float(ends[2]) - float(ends[1])
    if not (width > 1e-6 and ends[1] > 0):  # one unit is far too small a step, or far too large
        return [NONE] * 3
    return [fixed(end, decimals_for(width, 2)) if width < 0.1 < ends[0] else ratio(end) for end in ends]


def _stands_alone(fit: Estimate) -> Array:
    """Which columns can change by one while all the others stay as they are."""
    encoding, alone = fit.design.encoding, np.zeros(len(fit.coef), dtype=bool)
    uses = Counter(name for term in encoding.formula.terms for variable in term for name in columns_of(variable))
    for block, columns in encoding.layout.placed:
        if not isinstance(block, CodedTerm):
            alone[columns] = [uses[name] == 1 for name in block.labels]
        elif len(block.term) == 1 and all(uses[name] == 1 for name in columns_of(block.term[0])):
            encoder = encoding.encoders[block.term[0]]
            if isinstance(encoder, Factor):
                alone[columns] = encoder.contrasts is None and not block.full[0]
            else:
                alone[columns] = len(columns) == 1
    return alone & ~fit.design.scaling.empty
