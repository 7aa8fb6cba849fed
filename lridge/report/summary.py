"""The first screen: what was fitted, how well it predicts, and which variables matter."""

import textwrap

from lridge.display.numbers import LAMBDA, figure
from lridge.report import effects
from lridge.report.analyses import ALPHA, Analyses, Unavailable
from lridge.report.wording import model_name, outcome_name, probability_of, sample_size, sentences, series, when
from lridge.support.errors import count_text, counted

LONGEST_FORMULA = 300
MOST_NAMED = 3


def title(found: Analyses) -> str:
    names = found.predictors.in_terms
    on = series(names) if len(names) <= MOST_NAMED else counted(len(names), "variable")
    return f"{model_name(found.fit).capitalize()} of {outcome_name(found.fit)}" + when(names, f" on {on}")


def formula(found: Analyses) -> str:
    return textwrap.shorten(found.fit.encoding.formula.text, LONGEST_FORMULA, placeholder=" ...")


def what_was_fitted(found: Analyses) -> str:
    fit, design, variables = found.fit, found.fit.design, len(found.predictors.in_terms)
    outcome, filled = design.outcome, sum(column.filled for column in design.missing_values)
    on = f"on {counted(variables, 'variable')}" if variables else "with no predictors"
    layout = when((outcome.individuals != 1).any(), f", in {counted(len(outcome.trials), 'row')}")
    if design.groups is not None:
        layout += f", from {counted(design.groups.nunique(), 'group')}"
    penalty = ""
    if fit.is_biased:
        size = when(len(fit.likelihood.penalty.blocks) < 2, f", {LAMBDA} = {figure(fit.choice.lam)},")
        left = f"{count_text(fit.choice.edf)} effective degrees of freedom"
        penalty = f"The penalty{size} leaves {left} for {counted(len(fit.coef), 'coefficient')}."
    return sentences(
        f"We modelled {probability_of(fit)} by {model_name(fit)} {on}, using "
        f"{sample_size(design, outcome.individuals.sum(), outcome.events.sum())}{layout}.",
        when(design.incomplete, f"We left out {counted(design.incomplete, 'further row')} with missing values."),
        when(filled, f"We imputed {counted(filled, 'missing value')}."),
        penalty,
    )


def evidence(found: Analyses) -> str:
    """Which variables matter, as far as a sound test can tell."""
    total, names = len(found.predictors.in_terms), series(found.significant, effects.HEADLINED)
    if not found.varying:
        return ""
    if isinstance(found.tested, Unavailable):
        return f"This report describes the fitted model, and makes no claim of significance. {found.tested.reason}"
    tests = "Wald tests" if total > 1 else "a Wald test"
    source = f"By {tests}" + when(found.tested is not found.fit, " in Firth's fit of the same terms")
    if not names and found.fails_to_predict:
        return f"{source}, no variable stands out by more than chance would allow."
    if not names and total == 1:
        return f"{source}, p is not below {ALPHA:g}. Near separation it can miss an effect: see firth().profile()."
    if not names:
        return f"{source}, no variable has p < {ALPHA:g} given the others. The prediction may be shared among them."
    is_clustered = found.fit.design.groups is not None and found.fit.maximum.inference.cov_type != "robust"
    if found.fails_to_predict:
        chance = when(total > 1, f"Only variables that pass Bonferroni's bound for {total:,} tests are named.")
    else:
        chance = when(total * ALPHA >= 1, f"Among {total:,} tests, some small p-values may be due to chance.")
    given = when(total > 1, ", given the other variables")
    return sentences(
        f"{source}, the outcome is associated with {names} (p < {ALPHA:g}{given}).",
        chance,
        when(is_clustered, 'The tests take the rows of a group to be independent; cov_type="robust" does not.'),
    )
