"""The model itself: its penalties, the checks of its fit, its coefficients and its equation."""

from collections import Counter
from functools import partial

import numpy as np
from scipy import special

from lridge.design.variables import Factor
from lridge.display import path_plots
from lridge.display.numbers import LAMBDA, NONE, SMALLEST_P, figure, fixed, ratio, significant, span, with_interval
from lridge.display.parts import TextTable
from lridge.effects.plots import plot_residuals
from lridge.formula.expression import columns_of
from lridge.model import coefficients
from lridge.model.estimate import Estimate
from lridge.model.trace import RidgeTrace
from lridge.report.analyses import ALPHA, Analyses
from lridge.report.pictures import Picture, picture
from lridge.report.wording import has_own_penalties, p_text, sentences, series, when
from lridge.results import plots
from lridge.results.summaries import BIAS_NOTE, CRITERION_NAMES, fold_notes, ordinary_columns
from lridge.saved.equation import equation
from lridge.selection.criteria import INFORMATION_CRITERIA
from lridge.selection.schemes import IndependentData
from lridge.support.errors import count_text, counted
from lridge.support.types import Array, Axes

FEWEST_TRIALS = 5  # for the chi-square distribution to serve
MOST_COEFFICIENTS = 1000  # more would bury the report, and no one could use them on paper
COEFFICIENTS_WHEN_CUT = 50
MOST_LEVELS = 200  # of a shrunk factor, in the equation
RATIOS = {"logit": "Odds ratio", "cloglog": "Hazard ratio"}


def has_path(fit: Estimate) -> bool:
    """Whether some coefficients were fitted at several lambdas."""
    return not fit.is_firth and len(fit.choice.tuning.lambdas) > 1 and bool(fit.design.labels[fit.slopes])


def how_lambda_was_chosen(fit: Estimate) -> str:
    lam, plan, grid = fit.choice.lam, fit.choice.tuning.plan, fit.choice.tuning.lambdas
    if fit.choice.fixed_lambda is not None:
        return when(fit.is_biased or len(grid) > 1, f"We set {LAMBDA} to {lam:.6g}.")
    if len(grid) == 1:
        return f"We kept the learnt value, {LAMBDA} = {figure(lam)}, without cross-validation."
    measure = f"the {CRITERION_NAMES[plan.criterion]}"
    if isinstance(plan.scheme, IndependentData) and plan.criterion not in INFORMATION_CRITERIA:
        measure += f" in a separate tuning set of {counted(len(plan.scheme.rows.positions), 'row')}"
    elif plan.scheme is not None and plan.criterion not in INFORMATION_CRITERIA:
        measure += f" in {plan.scheme.name}"
    if plan.rule == "1se":
        rule = f"the largest at which {measure} was within one standard error of its best"
    else:
        rule = f"the one that {'maximised' if plan.criterion == 'auc' else 'minimised'} {measure}"
    values = f"{len(grid):,} values of {LAMBDA} between {figure(grid[0])} and {figure(grid[-1])}"
    return f"From {values}, we chose {rule}; this was {LAMBDA} = {figure(lam)}."


def fold_cautions(fit: Estimate) -> str:
    return sentences(*map(str, fold_notes(fit.choice.tuning)))


def criterion_drawn(fit: Estimate) -> str:
    """The name of the criterion, if it was computed along the grid."""
    tuning = fit.choice.tuning
    return when(tuning.can_judge(tuning.plan.criterion), CRITERION_NAMES[tuning.plan.criterion])


def criterion_plot(fit: Estimate) -> Picture:
    return picture(lambda ax: plots.criterion(ax, fit.choice.tuning, None, fit.choice.lam), height=2.8)


def trace_and_buildup(fit: Estimate) -> Picture:
    path, lam = RidgeTrace.of(fit.choice.tuning, fit.choice.inference, fit).drawn(), fit.choice.lam
    return picture(lambda ax: path_plots.trace(ax, path, lam, "lambda"), lambda ax: path_plots.buildup(ax, path, lam))


def residual_plots(fit: Estimate) -> Picture:
    return picture(*(partial(_unlabelled, fit=fit, kind=kind) for kind in ("fitted", "influence")), height=3.3)


def _unlabelled(ax: Axes, fit: Estimate, kind: str) -> None:
    """A row's label may identify a person, and the report is made to be passed on."""
    for label in list(plot_residuals(ax, fit, kind, ALPHA, seed=0, progress=False).texts):
        label.remove()


def lack_of_fit(fit: Estimate) -> str:
    """Pearson's test, where the counts are large enough for it."""
    df, pearson = fit.maximum.df_resid, float((fit.residuals("pearson") ** 2).sum())
    if np.median(fit.design.outcome.trials) < FEWEST_TRIALS or df < 1:
        return ""
    p = float(special.chdtrc(df, pearson))
    test = f"p < {SMALLEST_P}" if p < SMALLEST_P else f"p = {p_text(p)}"
    if p >= ALPHA:
        finding = "There is no clear evidence of lack of fit."
    elif special.chdtrc(df, fit.deviance) >= ALPHA:
        finding = (
            "The deviance does not confirm that, and small expected counts inflate Pearson's statistic, so there is "
            "no clear evidence of lack of fit."
        )
    elif (inference := fit.maximum.inference).dispersion != 1 or inference.cov_type == "robust":
        finding = "The counts vary more than a binomial model allows, and the standard errors take account of that."
    else:
        finding = (
            "The counts vary more than a binomial model allows. Either the formula or the link is wrong, or the "
            'intervals are too narrow and need dispersion="pearson".'
        )
    return (
        f"The residual deviance is {fixed(fit.deviance, 2)} and Pearson's chi-square is "
        f"{fixed(pearson, 2)}, on {count_text(df)} degrees of freedom ({test}). {finding}"
    )


def printed_equation(fit: Estimate) -> tuple[str, str]:
    """The equation, unless it is too long; and the shrunk factors whose levels it leaves out."""
    unlisted = [term for term in fit.encoding.layout.terms if term.penalty == "levels" and term.width > MOST_LEVELS]
    is_short = len(fit.coef) - sum(term.width for term in unlisted) <= MOST_COEFFICIENTS
    return equation(fit, MOST_LEVELS) if is_short else "", series(term.label for term in unlisted)


def coefficient_table(found: Analyses) -> TextTable:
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
    return TextTable.of_columns(caption, columns, notes)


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
