"""How the choice of lambda is told: its lines in the summary, its table and its plot."""

from typing import TYPE_CHECKING

import numpy as np

from lridge.data.spellings import in_formula
from lridge.design.penalty import RIDGE
from lridge.display import path_plots
from lridge.display.numbers import column_text, figure
from lridge.display.parts import Note, Part, TextTable, tabulate
from lridge.formula.expression import columns_of
from lridge.model.coefficients import largest
from lridge.model.estimate import Estimate
from lridge.model.inference import clusters
from lridge.model.model import Model
from lridge.results.summaries import MOST_ROWS, ROWS_WHEN_CUT, grid_text
from lridge.selection.criteria import INFORMATION_CRITERIA, aic
from lridge.selection.plan import CRITERIA
from lridge.selection.schemes import KFold
from lridge.selection.tuning import Tuning, cv_results
from lridge.support import arguments
from lridge.support.errors import CrossValidationWarning, LRidgeWarning, counted, listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FEW_CLUSTERS = 20
MANY_LEVELS = 10  # from which a factor is better shrunk by (1 | g) than by the plain ridge
LEAST_GAIN = 2.0  # in total deviance: what one useless coefficient would cost
CRITERION_NAMES = {
    "deviance": "mean held-out deviance",
    "squared": "mean held-out squared error",
    "counting": "mean held-out counting error",
    "auc": "held-out AUC",
    "ssle": "sum of squared log-likelihood errors",
    "aic": "AIC",
    "bic": "BIC",
    "gcv": "generalised cross-validation error",
    "acv": "approximate cross-validation error",
    "reml": "marginal likelihood",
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
    if len(penalty.blocks) > 1 or any(block.kind != "ridge" for block in penalty.blocks):
        parts = [
            *(parts if penalty.blocks[0].kind in ("ridge", "block") else []),
            "sizes learnt by marginal likelihood",
        ]
    if len(penalty.coupled):
        parts.append(f"a penalty matrix on {listing(labels[penalty.coupled], 3)}")
    if (unpenalised := alone & (penalty.diagonal == 0)).any():
        parts.append(f"none on {listing(labels[unpenalised])}")
    if (reweighted := alone & ~unpenalised & (penalty.diagonal != 1)).any():
        parts.append(f"reweighted for {listing(labels[reweighted])}")
    return "; ".join(parts)


def lambda_facts(tuning: Tuning, lam: float | None, *, by_hand: bool) -> list[tuple[str, str]]:
    several = len(tuning.lambdas) > 1
    if lam is None:
        choice = "none chosen; pick one with at()"
    elif by_hand or not (several or tuning.is_default_grid):
        choice = f"{lam:.6g}, given"
    elif not several:
        choice = f"{figure(lam)}, " + ("learnt by marginal likelihood (REML)" if lam else "as no term is penalised")
    else:
        choice = f"{figure(lam)}, chosen {how_chosen(tuning)}"
    facts = [("Penalty", penalty_text(tuning)), ("Lambda", choice)]
    if several:
        facts.append(("Grid", grid_text(tuning.lambdas)))
    if (found := tuning.errors_at(lam)) and tuning.plan.scheme is not None:
        null = {"deviance": f" (null model {figure(tuning.null_deviance)})"}
        errors = ", ".join(f"{name} {figure(value)}{null.get(name, '')}" for name, value in found.items())
        told = several and not by_hand and tuning.plan.criterion not in INFORMATION_CRITERIA
        facts.append(("Held out", errors if told else f"{errors}, under {tuning.plan.scheme.description}"))
    return facts


def ridge_facts(estimate: Estimate) -> list[tuple[str, str]]:
    choice, uncertainty = estimate.choice, estimate.choice.uncertainty
    return [
        *lambda_facts(choice.tuning, choice.lam, by_hand=choice.by_hand),
        ("Effective df", f"{figure(uncertainty.edf)} (edf) for {counted(len(estimate.coef), 'coefficient')}"),
        *likelihood_facts(estimate),
        *_nothing_predicts(estimate),
        *_many_levels(estimate),
    ]


def likelihood_facts(estimate: Estimate) -> list[tuple[str, str]]:
    uncertainty = estimate.maximum.uncertainty
    deviance = (
        f"{figure(estimate.deviance, 5)} on {figure(uncertainty.df_resid, 5)} df "
        f"(null model {figure(estimate.null_deviance, 5)})"
    )
    return [
        ("Deviance", f"{deviance}; AIC {figure(aic(estimate.log_likelihood, uncertainty.edf), 5)}"),
        ("Covariance", _covariance_text(estimate)),
    ]


def penalty_parts(model: Model) -> list[Part]:
    """The table of learnt penalties, if there is more to it than the ridge."""
    table = model.penalties
    if table is None or (table.index == RIDGE).all():
        return []
    columns = {
        "Columns": [f"{number:,}" for number in table["columns"]],
        "Lambda": list(map(figure, table["lambda"])),
        "edf": column_text(table["edf"], 2),
        "Prior sd": [figure(sd, 3) for sd in table["sd"]],
    }
    rows = list(zip(table.index, *columns.values(), strict=True))
    notes = []
    if len(rows) > MOST_ROWS:
        rows = [rows[at] for at in largest(table["edf"].to_numpy(), ROWS_WHEN_CUT, 1)]
        notes.append(f"These are the {len(rows)} of {len(table):,} with the most edf. penalties has them all.")
    if any(term.penalty == "smooth" for term in model.encoding.layout.terms):
        notes.append("A smooth's edf counts only its bends, so 0 is a straight line. plot_effect() draws the curve.")
    return [TextTable("Penalties", ["", *columns], rows), *map(Note, notes)]


def _many_levels(estimate: Estimate) -> list[tuple[str, str]]:
    """Standardising scales a rare level's column up, so that the plain ridge hardly shrinks it."""
    if not estimate.is_biased:
        return []
    penalty, found = estimate.likelihood.penalty, {}
    for term, columns in estimate.design.encoding.layout.placed:
        if term.levels >= MANY_LEVELS and not term.penalty and (penalty.diagonal[columns] == 1).all():
            ((variable,), _), *_ = term.terms(columns)
            found[variable] = term.levels
    if not found or not penalty.is_standardised:
        return []
    factor = max(found, key=found.__getitem__)
    is_column = isinstance(factor, str) or (factor.function in ("factor", "C") and len(columns_of(factor)) == 1)
    written = in_formula(columns_of(factor)[0]) if is_column else factor
    text = f"{factor} has {found[factor]:,} levels, and the ridge hardly shrinks the rare ones. (1 | {written}) does."
    return [("Hint", text)]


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
        gain = estimate.null_deviance - estimate.deviance - 2 * (choice.uncertainty.edf - 1)
        evidence = "its AIC"
    if not gain < LEAST_GAIN:
        return []
    chosen = choice.fixed_lambda is None
    text = (
        f"Nothing predicts the outcome{'' if chosen else ' at this lambda'}: the fit is no better than the null model "
        f"by {evidence}."
    )
    shrunk = " Narrow intervals around 0 reflect the penalty, and are no evidence that an effect is absent."
    return [("Caution", text + shrunk if estimate.is_biased else text)]


def _covariance_text(estimate: Estimate) -> str:
    inference = estimate.maximum.inference
    source = {"estimate": "estimated", "pearson": "estimated by Pearson's statistic"}.get(
        str(inference.dispersion), "fixed"
    )
    dispersion = f"dispersion {figure(estimate.maximum.uncertainty.dispersion)} ({source})"
    if inference.cov_type != "robust":
        return f"{'inverse information' if estimate.is_firth else inference.cov_type}, {dispersion}"
    number = int(clusters(estimate.likelihood).max()) + 1
    text = f"robust, by {counted(number, 'row' if estimate.design.groups is None else 'group')}"
    if number < FEW_CLUSTERS:
        text += " (so few that the errors may be too small)"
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
    constant = scheme.constant_in_training(design.rows.matrix, tuning.likelihood.problem.outcomes.row) & ~(
        design.scaling.constant | design.encoding.layout.has_own_penalty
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
