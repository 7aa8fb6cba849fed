"""The first screen: what was fitted, how well it predicts, and which variables matter."""

from collections.abc import Sequence

from lridge.display.parts import Note, figure
from lridge.display.summary import parts_of
from lridge.report import accuracy, bioassay, effects
from lridge.report.blocks import Block, Items, Listing, notes_of
from lridge.report.findings import Findings, Lacking
from lridge.report.phrases import (
    LAMBDA,
    capital,
    member,
    model_name,
    outcome_name,
    percent,
    probability_of,
    sentences,
    series,
    several,
    when,
)
from lridge.support.errors import LRidgeWarning

LONGEST_FORMULA = 300
MOST_NAMED = 3


def opening(found: Findings, warnings: Sequence[LRidgeWarning]) -> list[Block]:
    """Bad news comes before everything else."""
    fitted: list[Block] = [Note(_what_was_fitted(found)), Listing(_formula(found))]
    fitted += [Items("Warnings", list(map(str, warnings)), "alert")] * bool(warnings)
    if isinstance(found.validation, Lacking):
        reason = found.validation.reason
        return [Note(f"How well the model predicts could not be judged. {reason}", "verdict alert"), *fitted]
    verdict: list[Block] = [Note(found.validation.verdict.text, "verdict" + " alert" * found.fails_to_predict)]
    if remarks := notes_of(parts_of(found.validation.summary()))[1:]:
        verdict.append(Note(sentences(*remarks), "alert"))
    return [*verdict, *fitted] if found.fails_to_predict else [*fitted, *verdict]


def title(found: Findings) -> str:
    names = found.predictors.in_terms
    on = series(names) if len(names) <= MOST_NAMED else several(len(names), "variable")
    return f"{capital(model_name(found.fit))} of {outcome_name(found.fit)}" + f" on {on}" * bool(names)


def results(found: Findings) -> list[Block]:
    headline, assay = accuracy.headline(found), bioassay.Assay.of(found)
    if assay is None:
        return [*headline, *effects.evidence(found), *effects.headline(found)]
    return [*assay.blocks(), *headline, *effects.evidence(found)]


def _what_was_fitted(found: Findings) -> str:
    fit, design = found.fit, found.fit.design
    individuals, events = design.outcome.individuals.sum(), design.outcome.events.sum()
    rows, variables = len(design.outcome.trials), len(found.predictors.in_terms)
    layout = f" in {several(rows, 'row')}" if (design.outcome.individuals != 1).any() else ""
    layout += "" if design.groups is None else f" from {several(design.groups.nunique(), 'group')}"
    on = f"on {several(variables, 'variable')}" if variables else "with no predictors"
    rate, edf = events / individuals, fit.choice.uncertainty.edf
    filled = sum(gap.filled for gap in design.missing_values)
    return sentences(
        f"We modelled {probability_of(fit)} by {model_name(fit)} {on}, using "
        f"{several(individuals, member(design))}{layout} with {several(events, 'event')} ({percent(rate)}).",
        when(design.incomplete, f"We left out {several(design.incomplete, 'further row')} with missing values."),
        when(filled, f"We imputed {several(filled, 'missing value')}."),
        when(
            fit.is_biased,
            f"The penalty, {LAMBDA} = {figure(fit.choice.lam)}, leaves {edf:.1f} effective degrees "
            f"of freedom for {several(len(fit.coef), 'coefficient')}.",
        ),
    )


def _formula(found: Findings) -> str:
    text = " ".join(found.fit.design.encoding.formula.text.split())
    return text if len(text) <= LONGEST_FORMULA else text[:LONGEST_FORMULA] + " \N{HORIZONTAL ELLIPSIS}"
