"""The methods, written to be pasted into a paper."""

import platform
from importlib.metadata import version

from lridge.accuracy.intervals import CROSS_VALIDATION_WIDENING
from lridge.design.build import Design
from lridge.design.variables import Numeric
from lridge.display.parts import value_text
from lridge.formula.expression import Expression, columns_of
from lridge.model.estimate import Estimate
from lridge.report import cross_validation, data, estimation
from lridge.report.accuracy import judged
from lridge.report.bioassay import Assay
from lridge.report.diagnostics import has_collinearity
from lridge.report.findings import Findings, Lacking
from lridge.report.phrases import LAMBDA, member, model_name, probability_of, sentences, series, several, when
from lridge.version import __version__

CURVES = {
    "ns": "a natural cubic spline",
    "rcs": "a restricted cubic spline",
    "bs": "a B-spline",
    "cr": "a cubic regression spline",
    "cc": "a cyclic cubic spline",
    "poly": "a polynomial",
}
MOST_NAMED = 11
JOINT_TESTS = "We tested each variable by a joint Wald test of its terms, with no adjustment for multiple testing."


def paragraphs(found: Findings) -> list[str]:
    fit, design = found.fit, found.fit.design
    weighted = when((design.outcome.weights != 1).any(), "The predicted risks refer to the data as weighted.")
    return [
        sentences(data.flow(design), weighted, _groups(fit), _imputation(design), _model(found), data.size(design)),
        sentences(estimation.of_coefficients(fit), estimation.of_errors(fit), _effects(found)),
        sentences(_validation(found), _stability(found), _software()),
    ]


def _groups(fit: Estimate) -> str:
    groups, column = fit.design.groups, fit.choice.tuning.plan.units.column
    if groups is None:
        return ""
    return f"The rows fell into {several(groups.nunique(), 'group')}{f', defined by {column}' * bool(column)}."


def _imputation(design: Design) -> str:
    fills = design.encoding.fills
    filled = [
        f"{g.column} by {value_text(fills[g.column])} in {several(g.filled, 'row')}"
        for g in design.missing_values
        if g.filled
    ]
    if not filled:
        return ""
    return (
        f"We replaced a missing number by its median, and a missing level by the commonest: {series(filled, 6)}. "
        "The intervals do not allow for this single imputation."
    )


def _model(found: Findings) -> str:
    fit, encoding, names = found.fit, found.fit.design.encoding, found.predictors.in_terms
    source = " (le Cessie and van Houwelingen 1992)" if fit.is_biased else ""
    start = f"We modelled {probability_of(fit)} by {model_name(fit)}{source}"
    start += (
        f" on {series(names) if len(names) <= MOST_NAMED else several(len(names), 'variable')}."
        if names
        else ", with no predictors."
    )
    curves, computed = [], []
    for variable, encoder in encoding.encoders.items():
        if isinstance(variable, Expression) and isinstance(encoder, Numeric) and variable.function in CURVES:
            form = f"{CURVES[variable.function]} with {several(encoder.width, 'degree')} of freedom"
            curves.append(f"{series(columns_of(variable))} as {form}")
        elif isinstance(variable, Expression):
            computed.append(variable)
    crossed = [
        " with ".join(dict.fromkeys(name for variable in term for name in columns_of(variable)))
        for term in encoding.formula.terms
        if len(term) > 1
    ]
    included = [
        when(computed, f"the {_plural('term', computed)} {series(computed, 6)}"),
        when(crossed, f"the {_plural('interaction', crossed)} of {series(crossed, 6)}"),
        when(encoding.formula.offsets, f"{series(encoding.formula.offsets)} with its coefficient fixed at 1"),
    ]
    return sentences(
        start,
        when(curves, f"We entered {series(curves, 6)}."),
        when(any(included), f"The formula included {', and '.join(filter(None, included))}."),
        when(not fit.design.scaling.intercept, "It had no intercept."),
        when(len(encoding.formula.terms) > 1, "All terms were kept, whatever their significance."),
    )


def _plural(noun: str, items: list[Expression] | list[str]) -> str:
    return noun + "s" * (len(items) > 1)


def _effects(found: Findings) -> str:
    return sentences(
        {0: "", 1: f"We tested {series(found.tests.index, 1)} by a Wald test."}.get(len(found.tests), JOINT_TESTS),
        when(
            len(found.tests) and not isinstance(found.effects, Lacking),
            "Risk differences were averaged over the individuals, with intervals by the delta method.",
        ),
        when(Assay.of(found) is not None, "Limits for effective doses followed Fieller (1954)."),
        when(
            has_collinearity(found.fit),
            "Collinearity was assessed by weighted condition indices (Marx and Smith 1990).",
        ),
    )


def _validation(found: Findings) -> str:
    fit, validation = found.fit, found.validation
    if isinstance(validation, Lacking):
        return "Predictive accuracy could not be estimated."
    measures = (
        "We measured discrimination by the area under the ROC curve, overall accuracy by the mean deviance and the "
        "Brier score, calibration by its intercept, slope and a smooth curve, and usefulness by net benefit (Vickers "
        "and Elkin 2006). The comparison was a null model with only an intercept"
        f"{' and the offset' * (fit.design.rows.offset is not None)}."
    )
    if found.newdata is not None:
        events, individuals = judged(validation)
        is_plain = fit.choice.tuning.plan.units.of_outcome is None
        return sentences(
            "We evaluated the model, without refitting or recalibrating it, in new data on "
            f"{several(individuals, member(fit.design))} with {several(events, 'event')}.",
            measures,
            when(is_plain, "The interval for the area followed DeLong et al. (1988)."),
        )
    description = validation.details.source
    scheme = cross_validation.bare(description)
    if "stratified" in description:
        scheme = f"stratified {scheme} (seed 0)"
    if cross_validation.is_retuned(fit):
        tuning = f"Each training set chose {LAMBDA} again from its own rows, so the estimates allow for that choice."
    else:
        tuning = f"Every training set kept the same {LAMBDA}, so the estimates do not allow for how it was picked."
    return sentences(
        f"We estimated predictive accuracy by {scheme}{cross_validation.holding_out(fit, description)}.",
        when(fit.is_biased or cross_validation.is_retuned(fit), tuning),
        _learnt_once(fit),
        measures,
        "The area compared only predictions from the same fold. Since cross-validated predictions are correlated, "
        f"the usual standard errors were multiplied by {CROSS_VALIDATION_WIDENING:.2f}.",
        "There was no external validation.",
    )


def _learnt_once(fit: Estimate) -> str:
    has_curve = any(isinstance(v, Expression) and v.function in CURVES for v in fit.design.encoding.encoders)
    learnt = {
        "scales of the columns": fit.is_biased and fit.likelihood.penalty.is_standardised,
        "bases of the curves": has_curve,
        "imputed values": any(gap.filled for gap in fit.design.missing_values),
    }
    names = series(name for name, applies in learnt.items() if applies)
    return f"The {names}, which do not depend on the outcome, were taken from all the rows." if names else ""


def _stability(found: Findings) -> str:
    if isinstance(found.stability, Lacking):
        return ""
    noun = found.fit.choice.tuning.plan.units.noun
    tuning = (
        f", choosing {LAMBDA} again in each" if found.budget.retunes else f" at the same {LAMBDA}" * found.fit.is_biased
    )
    return (
        f"We assessed the stability of the predictions by refitting the model to {len(found.stability.lambdas):,} "
        f"bootstrap samples of the {noun}s{tuning} (Riley and Collins 2023)."
    )


def _software() -> str:
    libraries = series(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "pandas"))
    return f"The analysis used lridge {__version__} under Python {platform.python_version()}, with {libraries}."
