"""How the choice of lambda is told: its lines in the summary, its table and its plot."""

from typing import TYPE_CHECKING

import numpy as np

from lridge.display import path_plots
from lridge.display.parts import Note, Part, figure, tabulate
from lridge.model import residuals
from lridge.model.estimate import Estimate
from lridge.model.inference import clusters
from lridge.results.summaries import grid_text
from lridge.selection.criteria import INFORMATION_CRITERIA, aic
from lridge.selection.plan import CRITERIA
from lridge.selection.schemes import KFold
from lridge.selection.tuning import Tuning, cv_results
from lridge.support import arguments
from lridge.support.errors import CrossValidationWarning, LRidgeWarning, counted, listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FEW_CLUSTERS = 20
LEAST_GAIN = 2.0  # in total deviance: what one useless coefficient would cost
CRITERION_NAMES = {
    "deviance": "mean held-out deviance",
    "squared": "mean held-out squared error",
    "counting": "mean held-out counting error",
    "auc": "held-out area under the ROC curve",
    "ssle": "sum of squared log-likelihood errors",
    "aic": "AIC",
    "bic": "BIC",
    "gcv": "generalised cross-validation error",
    "acv": "approximate cross-validation error",
}
# le Cessie and van Houwelingen (1992), figure 2: each error's best possible value then has the same mean.
COMMON_SCALE = {
    "deviance": ("Deviance / 4", 0.25),
    "squared": ("1.5 \N{MULTIPLICATION SIGN} squared", 1.5),
    "counting": ("Counting", 1.0),
}


def how_chosen(tuning: Tuning) -> str:
    """A phrase to follow "chosen"."""
    plan = tuning.plan
    best = f"the {'greatest' if plan.criterion == 'auc' else 'least'} {CRITERION_NAMES[plan.criterion]}"
    phrase = f"as the largest within one standard error of {best}" if plan.rule == "1se" else f"for {best}"
    if plan.scheme is not None and plan.criterion not in INFORMATION_CRITERIA:
        phrase += f" under {plan.scheme.description}"
    return phrase


def none_chosen(tuning: Tuning) -> str:
    example = figure(tuning.lambdas[len(tuning.lambdas) // 2]).replace(",", "")
    return (
        f"No lambda was chosen, because there are several and cv=False. Pick one with at(), as in "
        f"fit.at({example}).params, or refit with cross-validation or criterion='aic'."
    )


def penalty_text(tuning: Tuning) -> str:
    penalty, design = tuning.likelihood.penalty, tuning.likelihood.design
    labels, alone = np.array(design.labels, dtype=object), np.ones(len(design.labels), dtype=bool)
    alone[penalty.coupled], alone[: design.slopes.start] = False, False
    parts = [
        "ridge on the "
        + ("standardised coefficients" if penalty.is_standardised else "coefficients in their own units")
    ]
    if len(penalty.coupled):
        parts.append(f"a penalty matrix on {listing(labels[penalty.coupled], 3)}")
    if (free := alone & (penalty.diagonal == 0)).any():
        parts.append(f"none on {listing(labels[free])}")
    if (reweighted := alone & ~free & (penalty.diagonal != 1)).any():
        parts.append(f"reweighted for {listing(labels[reweighted])}")
    return "; ".join(parts)


def lambda_facts(tuning: Tuning, lam: float | None, *, by_hand: bool) -> list[tuple[str, str]]:
    several = len(tuning.lambdas) > 1
    if lam is None:
        choice = "none chosen; pick one with at()"
    elif by_hand or not several:
        choice = f"{lam:.6g}, " + ("as no term is penalised" if tuning.is_default_grid and not several else "given")
    else:
        choice = f"{figure(lam)}, chosen {how_chosen(tuning)}"
    facts = [("Penalty", penalty_text(tuning)), ("Lambda", choice), *[("Grid", grid_text(tuning.lambdas))] * several]
    if (found := tuning.errors_at(lam)) and tuning.plan.scheme is not None:
        null = {"deviance": f" (null model {figure(tuning.null_deviance)})"}
        errors = ", ".join(f"{name} {figure(value)}{null.get(name, '')}" for name, value in found.items())
        told = several and not by_hand and tuning.plan.criterion not in INFORMATION_CRITERIA
        facts.append(("Held out", errors if told else f"{errors}, under {tuning.plan.scheme.description}"))
    return facts


def ridge_facts(estimate: Estimate) -> list[tuple[str, str]]:
    choice, uncertainty = estimate.choice, estimate.choice.uncertainty
    deviance = (
        f"{figure(residuals.deviance(estimate), 5)} on {figure(uncertainty.df_resid, 5)} df "
        f"(null model {figure(residuals.null_deviance(estimate), 5)})"
    )
    return [
        *lambda_facts(choice.tuning, choice.lam, by_hand=choice.by_hand),
        ("Effective df", f"{figure(uncertainty.edf)} (edf) for {counted(len(estimate.coef), 'coefficient')}"),
        ("Deviance", f"{deviance}; AIC {figure(aic(residuals.log_likelihood(estimate), uncertainty.edf), 5)}"),
        ("Covariance", _covariance_text(estimate)),
        *_nothing_predicts(estimate),
    ]


def _nothing_predicts(estimate: Estimate) -> list[tuple[str, str]]:
    """Say so if the fit does no better than the null model, since its table would then read as precise zeros."""
    choice, design = estimate.choice, estimate.design
    tuning, errors = choice.tuning, choice.tuning.errors_at(choice.lam)
    if not len(design.labels[design.slopes]) or not (errors or estimate.is_biased):
        return []
    if errors:
        size = design.outcome.trials.sum() if tuning.plan.units.noun == "row" else estimate.likelihood.individuals
        gain, evidence = (tuning.null_deviance - errors["deviance"]) * size, "its held-out deviance"
    else:
        gain = residuals.null_deviance(estimate) - residuals.deviance(estimate) - 2 * (choice.uncertainty.edf - 1)
        evidence = "its AIC"
    if not gain < LEAST_GAIN:
        return []
    chosen = len(tuning.lambdas) > 1 and not choice.by_hand
    text = (
        f"Nothing predicts the outcome{'' if chosen else ' at this lambda'}: the fit is no better than the null model "
        f"by {evidence}."
    )
    shrunk = " Narrow intervals around 0 reflect the penalty, and are no evidence that an effect is absent."
    return [("Caution", text + shrunk * estimate.is_biased)]


def _covariance_text(estimate: Estimate) -> str:
    inference = estimate.choice.inference
    source = {"estimate": "estimated", "pearson": "estimated by Pearson's statistic"}.get(
        str(inference.dispersion), "fixed"
    )
    dispersion = f"dispersion {figure(estimate.choice.uncertainty.dispersion)} ({source})"
    if inference.cov_type != "robust":
        return f"{inference.cov_type}, {dispersion}"
    number = int(clusters(estimate.likelihood).max()) + 1
    text = f"robust, by {counted(number, 'row' if estimate.design.groups is None else 'group')}"
    text += " (so few that the errors may be too small)" * (number < FEW_CLUSTERS)
    return text if inference.dispersion == 1 else f"{text}; the {dispersion} does not enter it"


def cv_parts(tuning: Tuning, lam: float | None, most: int | None = None) -> list[Part]:
    """The held-out errors: all of them, or those at `lam` and at `most` lambdas spread over the grid."""
    results = cv_results(tuning)
    if results is None:
        return [Note("There was no cross-validation.")]
    results[""] = np.where(results.index == lam, "this fit", "")
    caption = "Held-out errors, as means over individuals"
    if most is not None and len(results) > most:
        spread = results.index[np.linspace(0, len(results) - 1, most).round().astype(int)]
        shown = results[results.index.isin([*spread, lam])]
        caption, results = f"{caption} ({len(shown)} of the {len(results)} lambdas)", shown
    return [tabulate(caption, results, "lambda", text=[""])]


def fold_notes(tuning: Tuning) -> list[LRidgeWarning]:
    scheme, design = tuning.plan.scheme, tuning.likelihood.design
    if not isinstance(scheme, KFold):
        return []
    constant = (
        scheme.constant_in_training(design.rows.matrix, tuning.likelihood.problem.outcomes.row)
        & ~design.scaling.constant
    )
    if not constant.any():
        return []
    names = listing(design.labels[column] for column in np.flatnonzero(constant))
    return [CrossValidationWarning(f"In some training set {names} is constant, so its coefficient in that fold is 0.")]


def plot_cv(ax: "Axes | None", tuning: Tuning, criterion: str | None, lam: float | None) -> "Axes":
    name = arguments.option("criterion", tuning.plan.criterion if criterion is None else criterion, (*CRITERIA, "all"))
    if name == "all":
        curves = {
            label: (factor * tuning.curve(loss)[0], tuning.best(loss)) for loss, (label, factor) in COMMON_SCALE.items()
        }
        return path_plots.criteria(ax, tuning.lambdas, curves, lam)
    values, errors = tuning.curve(name)
    picks = {"Best": tuning.best(name), "1 SE rule": tuning.best(name, "1se")}
    marks = {label: float(tuning.lambdas[at]) for label, at in picks.items() if at is not None}
    if lam is not None and lam not in marks.values():
        marks["This fit"] = lam
    title = CRITERION_NAMES[name]
    return path_plots.criterion(ax, tuning.lambdas, values, errors, title[0].upper() + title[1:], marks)
