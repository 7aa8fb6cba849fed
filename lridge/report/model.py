"""The model itself: its penalties, the checks of its fit, its coefficients and its equation."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from lridge.design.variables import Factor
from lridge.display import path_plots
from lridge.display.numbers import NONE, SMALLEST_P, fixed, ratio, significant, span, with_interval
from lridge.display.parts import Note, TextTable
from lridge.display.summary import parts_of
from lridge.effects.plots import plot_residuals
from lridge.formula.expression import columns_of
from lridge.model import coefficients
from lridge.model.estimate import Estimate
from lridge.model.trace import RidgeTrace
from lridge.report.analyses import ALPHA, Analyses, Unavailable
from lridge.report.blocks import Block, Items, Listing, picture
from lridge.report.methods import how_lambda_was_chosen
from lridge.report.wording import LAMBDA, has_own_penalties, p_text, sentences, series, when
from lridge.results import lambda_choice
from lridge.results.summaries import BIAS_NOTE, ordinary_columns
from lridge.saved.equation import equation
from lridge.support.errors import count_text
from lridge.support.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_TRIALS = 5  # for the chi-square distribution to serve
MOST_COEFFICIENTS = 1000  # more would bury the report, and no one could use them on paper
COEFFICIENTS_WHEN_CUT = 50
MOST_LEVELS = 200  # of a shrunk factor, in the equation
RATIOS = {"logit": "Odds ratio", "cloglog": "Hazard ratio"}


def learnt_penalties(found: Analyses) -> Iterator[Block]:
    if not (parts := lambda_choice.penalty_parts(found.fit)):
        return
    yield Note(
        "Each part of the model has a penalty of its own size. Its effective degrees of freedom (edf) say how much of "
        "it survives. The prior sd is the spread that the penalty expects of its coefficients: for a shrunk factor, "
        f"that of the levels' effects on the {found.fit.link.name} scale."
    )
    yield from (part for part in parts if isinstance(part, Note | TextTable))


def choice_of_lambda(found: Analyses) -> Iterator[Block]:
    fit = found.fit
    if fit.is_firth or len(fit.choice.tuning.lambdas) == 1 or not fit.design.labels[fit.slopes]:
        return
    tuning, lam = fit.choice.tuning, fit.choice.lam
    notes = map(str, lambda_choice.fold_notes(tuning))
    yield Note(sentences(how_lambda_was_chosen(fit), f"A larger {LAMBDA} shrinks the model more.", *notes))
    if tuning.can_judge(criterion := tuning.plan.criterion):
        curve = partial(lambda_choice.plot_cv, tuning=tuning, criterion=None, lam=lam)
        yield picture(f"The {lambda_choice.CRITERION_NAMES[criterion]} at each {LAMBDA}.", curve, height=2.8)
    path = RidgeTrace.of(tuning, fit.choice.inference, fit).drawn()
    yield picture(
        sentences(
            f"Left: the ridge trace, which follows each standardised coefficient as {LAMBDA} grows. Right: the "
            "buildup, which sets the same coefficients against their total size. The dashed line marks this fit.",
            when(has_own_penalties(fit), "The bends of smooths and the levels of shrunk factors are left out."),
        ),
        partial(path_plots.trace, path=path, chosen=lam, parameter="lambda"),
        partial(path_plots.buildup, path=path, chosen=lam),
    )


def residual_checks(found: Analyses) -> Iterator[Block]:
    fit, trials = found.fit, np.median(found.fit.design.outcome.trials)
    if trials >= FEWEST_TRIALS and found.fit.maximum.uncertainty.df_resid >= 1:
        yield Note(_lack_of_fit(found))
    binned = "observed less fitted proportions, in bins of similar risk"
    yield picture(
        f"Left: {binned if trials == 1 else 'the residual of each row against its fitted probability'}. A trend "
        f"suggests a missing term or the wrong link{when(fit.is_biased, ', though shrinkage alone makes them rise')}. "
        "Right: the influence of each row. Large marks are the rows that move the fit most; influence() names them.",
        *(partial(_unlabelled, fit=fit, kind=kind) for kind in ("fitted", "influence")),
        height=3.3,
    )


def collinearity(found: Analyses) -> Iterator[Block]:
    if isinstance(found.collinearity, Unavailable):
        return
    parts = parts_of(found.collinearity.summary())
    yield Items(
        "Collinearity makes the separate effects of terms uncertain, but does little harm to predictions for similar "
        "data. WVIF is the factor by which it inflates the variance of an unpenalised coefficient. Each condition "
        "index measures one near dependency among the columns.",
        [part.text for part in parts if isinstance(part, Note)],
    )
    yield from (part for part in parts if isinstance(part, TextTable))


def _unlabelled(ax: "Axes", fit: Estimate, kind: str) -> None:
    """A row's label may identify a person, and the report is made to be passed on."""
    for label in list(plot_residuals(ax, fit, kind).texts):
        label.remove()


def _lack_of_fit(found: Analyses) -> str:
    df, pearson = found.fit.maximum.uncertainty.df_resid, float((found.fit.residuals("pearson") ** 2).sum())
    p = float(special.chdtrc(df, pearson))
    test = f"p < {SMALLEST_P}" if p < SMALLEST_P else f"p = {p_text(p)}"
    if p >= ALPHA:
        finding = "There is no clear evidence of lack of fit."
    elif (inference := found.fit.maximum.inference).dispersion != 1 or inference.cov_type == "robust":
        finding = "The counts vary more than a binomial model allows, and the standard errors take account of that."
    else:
        finding = (
            "The counts vary more than a binomial model allows. Either the formula or the link is wrong, or the "
            'intervals are too narrow and need dispersion="pearson".'
        )
    return (
        f"The residual deviance is {fixed(found.fit.deviance, 2)} and Pearson's chi-square is "
        f"{fixed(pearson, 2)}, on {count_text(df)} degrees of freedom ({test}). {finding}"
    )


def in_full(found: Analyses) -> Iterator[Block]:
    fit = found.fit
    terms = fit.encoding.layout.terms
    unlisted = {term.label: term.width for term in terms if term.penalty == "levels" and term.width > MOST_LEVELS}
    whole = "Publish the whole model as a file: save() writes it, and tidy() lists every coefficient."
    yield _coefficients(found)
    if len(fit.coef) - sum(unlisted.values()) > MOST_COEFFICIENTS:
        yield Note(f"With {len(fit.coef):,} coefficients the equation is too long to print. {whole}")
        return
    yield Note(
        sentences(
            "The table is rounded for reading. To compute a prediction, follow these steps.",
            when(unlisted, f"The levels of {series(unlisted)} are too many to list. {whole}"),
        )
    )
    yield Listing(equation(fit, MOST_LEVELS))


def _coefficients(found: Analyses) -> TextTable:
    fit, notes = found.fit, []
    shown = ordinary_columns(fit.design.encoding.layout)
    if len(shown) > MOST_COEFFICIENTS:
        sizes = fit.estimates[True][shown]
        shown = shown[coefficients.largest(sizes, COEFFICIENTS_WHEN_CUT, fit.slopes.start)]
        notes.append(f"These are {len(shown)} of the {len(fit.coef):,} coefficients, the largest when standardised.")
    table, has_ratio = coefficients.tidy(fit).iloc[shown], _stands_alone(fit)[shown]
    ends = table[["estimate", "conf_low", "conf_high"]].to_numpy()
    columns = {
        "Term": list(table.term),
        "Estimate": [significant(value, 4) for value in table.estimate],
        "Std. error": [significant(error) for error in table.std_error],
        "95% CI": [span(significant(low), significant(high)) for _, low, high in ends],
    }
    if found.tested is fit:
        columns["p"] = list(map(p_text, table.p_value))
    if has_ratio.any() and (name := RATIOS.get(fit.link.name)):
        columns[f"{name}\n(95% CI)"] = [when(alone, _ratio(row)) for row, alone in zip(ends, has_ratio, strict=True)]
        notes.append(f"{name}s are for a rise of one unit in the term, or for a level against the reference.")
        if not has_ratio[fit.slopes].all():
            notes.append("A column of a curve, a contrast or an interaction has none: see Effects.")
    notes.append(when(has_own_penalties(fit), "Smooths and shrunk factors are under Effects and Learnt penalties."))
    notes.append(when(fit.is_biased, BIAS_NOTE))
    whose = when(fit.is_biased, " of the penalised model")
    caption = f"Coefficients{whose}, on the {fit.link.name} scale and in the units of the data"
    return TextTable(caption, list(columns), list(zip(*columns.values(), strict=True)), notes=notes)


def _ratio(ends: Array) -> str:
    """The exponential of a coefficient and its limits, unless one unit is far too small a step, or far too large."""
    if not (ends[2] - ends[1] > 1e-6 and np.abs(ends).max() < 700):
        return NONE
    ratios = np.exp(ends)
    return with_interval(*(ratio(value, ratios[2] - ratios[1]) for value in ratios))


def _stands_alone(fit: Estimate) -> Array:
    """Which columns can change by one while all the others stay as they are."""
    encoding, alone = fit.design.encoding, np.zeros(len(fit.coef), dtype=bool)
    uses = Counter(name for term in encoding.formula.terms for variable in term for name in columns_of(variable))
    for term, columns in encoding.layout.placed:
        if not term.factors:
            alone[columns] = [uses[name] == 1 for name in term.labels]
        elif len(term.factors) == 1:
            ((encoder, is_full),) = term.factors
            is_simple = encoder.contrasts is None and not is_full if isinstance(encoder, Factor) else len(columns) == 1
            alone[columns] = is_simple and all(uses[name] == 1 for name in columns_of(encoder.variable))
    return alone & ~fit.design.scaling.empty
