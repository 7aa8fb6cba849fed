"""The lines and tables of a fit's summary: its data, its coefficients, and how lambda was chosen."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from lridge.data.spellings import in_formula
from lridge.design.build import Design
from lridge.design.correlation import column_correlation
from lridge.design.layout import Layout
from lridge.design.likelihood import Likelihood
from lridge.design.penalty import RIDGE
from lridge.display.numbers import column_text, figure, p_value_text
from lridge.display.parts import Note, Part, TextTable, tabulate
from lridge.formula.expression import columns_of
from lridge.model.coefficients import largest, wald_columns
from lridge.model.estimate import Estimate
from lridge.model.model import Model
from lridge.model.penalties import where_to_test
from lridge.model.trace import Trace
from lridge.selection.criteria import INFORMATION_CRITERIA, aic
from lridge.selection.schemes import KFold
from lridge.selection.tuning import Tuning, cv_results
from lridge.support.errors import CrossValidationWarning, LRidgeWarning, count_text, counted, listing, show
from lridge.support.types import Array

MOST_ROWS = 200  # a longer table of coefficients is cut to its largest
ROWS_WHEN_CUT = 50
MOST_CORRELATED = 30
BIAS_NOTE = "Shrinkage biases the estimates, and neither the standard errors nor the intervals remove that bias."
MOST_NAMED = 8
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
TABLES = {"ridge": False, "scaledridge": True}  # Genstat's words, and whether each table is standardised


def model_facts(formula: str, link: str) -> list[tuple[str, str]]:
    return [("Formula", formula if len(formula) <= 1000 else formula[:1000] + " ..."), ("Link", link)]


def deviance_fact(estimate: Estimate) -> tuple[str, str]:
    fitted, null = estimate.deviance, estimate.null_deviance
    return "Deviance", f"{figure(fitted, 5)} (null model {figure(null, 5)})"


def tables(source: Estimate | Trace, words: set[str]) -> list[Part]:
    """What Genstat's PRINT words ask for. A trace shows the fit's own coefficients if it has any, or else them all."""
    if isinstance(source, Trace):
        parts = _trace_tables(source, words) if source.own is None else _coefficient_tables(source.own[1], words)
    else:
        parts = _coefficient_tables(source, words)
    return [*parts, *_correlation_tables(source.design)] if "correlation" in words else parts


def _coefficient_tables(estimate: Estimate, words: set[str]) -> list[Part]:
    parts: list[Part] = []
    shown = ordinary_columns(estimate.design.encoding.layout)
    labels = [estimate.design.labels[column] for column in shown.tolist()]
    for word, scaled in TABLES.items():
        if word in words and labels:
            caption = "Standardised coefficients" if scaled else "Coefficients"
            values, sizes = (estimate.estimates[kind][shown] for kind in (scaled, True))
            errors = estimate.standard_errors[int(scaled)][shown] if "standarderrors" in words else None
            parts += coefficient_parts(caption, labels, values, errors, sizes, estimate.t_df)
    if parts and "standarderrors" in words:
        if estimate.is_biased:
            parts += [Note(BIAS_NOTE), Note(where_to_test(estimate.design))]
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
    for word, scaled in TABLES.items():
        if word in words:
            caption = "Standardised coefficients" if scaled else "Coefficients"
            parts.append(_path_table(caption, trace.estimates(scaled=scaled), trace.parameter))
            if "standarderrors" in words:
                caption = "Standard errors, standardised" if scaled else "Standard errors"
                parts.append(_path_table(caption, trace.standard_errors(scaled=scaled), trace.parameter))
    return parts


def coefficient_parts(
    caption: str, terms: Sequence[str], values: Array, errors: Array | None, sizes: Array, t_df: float | None
) -> list[Part]:
    """A table by term, cut if it is too long to read to its first row and those of the largest `sizes`."""
    kept, notes = np.arange(len(terms)), []
    if len(terms) > MOST_ROWS:
        kept = largest(sizes, ROWS_WHEN_CUT, 1)
        counts = f"{len(kept)} of {len(terms):,}"
        notes = [f"These are {counts} coefficients, the largest when standardised. tidy() has them all."]
    columns = {"": [terms[row] for row in kept.tolist()], "Estimate": column_text(values[kept])}
    if errors is not None:
        tests = wald_columns(values[kept], errors[kept], t_df)
        columns |= {
            "Std. error": column_text(tests["std_error"]),
            "z" if t_df is None else "t": column_text(tests["statistic"], 2),
            "p": p_value_text(tests["p_value"]),
            "2.5%": column_text(tests["conf_low"]),
            "97.5%": column_text(tests["conf_high"]),
        }
    return [TextTable.of_columns(caption, columns, notes)]


def _correlation_tables(design: Design) -> list[Part]:
    total = len(design.labels[design.slopes])
    cut = f"These are the first {MOST_CORRELATED} of {total:,} columns. The attribute correlation has them all."
    notes = [cut] if total > MOST_CORRELATED else []
    return [tabulate("Correlations", column_correlation(design, MOST_CORRELATED), "", 3, notes=notes)] if total else []


def _path_table(caption: str, path: pd.DataFrame, symbol: str) -> TextTable:
    total = path.shape[1]
    notes = [f"These are the first {MOST_CORRELATED} of {total:,} coefficients."] if total > MOST_CORRELATED else []
    return tabulate(caption, path.iloc[:, :MOST_CORRELATED], symbol, notes=notes)


def grid_text(values: Iterable[float]) -> str:
    grid = list(values)
    return f"{len(grid)} values from {figure(grid[0])} to {figure(grid[-1])}"


def warning_notes(messages: Iterable[LRidgeWarning]) -> list[Part]:
    return [Note(f"Note: {message}") for message in messages]


def data_facts(design: Design) -> list[tuple[str, str]]:
    rows = f"{len(design.rows.positions):,} used, {design.incomplete:,} dropped"
    if design.incomplete:
        worst = sorted(design.missing_values, key=lambda column: -column.dropped)
        costs = [f"{one.column} ({one.dropped:,})" for one in worst if one.dropped]
        rows += f" for missing values in {listing(costs, MOST_NAMED, str)}"
    if design.weightless:
        rows += f", {design.weightless:,} left out for having no trials or weight"
    events, total = design.outcome.events.sum(), design.outcome.individuals.sum()
    facts = [
        ("Event", f"{design.encoding.response.description}: {count_text(events)} of {count_text(total)} individuals"),
        ("Rows", rows),
    ]
    return [*facts, ("Imputed", _imputed(design))] if design.encoding.fills else facts


def _imputed(design: Design) -> str:
    parts = []
    filled = [column for column in design.missing_values if column.filled]
    for column in sorted(filled, key=lambda column: -column.filled):
        fill = design.encoding.fills[column.column]
        shown = f"{fill:.6g}" if isinstance(fill, float) else show(fill) if isinstance(fill, str) else fill
        parts.append(f"{column.column} = {shown} in {counted(column.filled, 'row')}")
    named = listing(parts, MOST_NAMED, str)
    return f"{named} (the median or commonest level)" if parts else "nothing, as no predictor needed it"


# The penalty and the choice of lambda


def _how_chosen(tuning: Tuning) -> str:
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


def penalty_multipliers(likelihood: Likelihood) -> dict[str, float]:
    """By column, the multipliers of the penalty that are not 1. Not the intercept's, nor a penalty matrix's columns."""
    penalty, design = likelihood.penalty, likelihood.design
    differs = penalty.diagonal != 1
    differs[penalty.coupled], differs[: design.slopes.start] = False, False
    return {design.labels[column]: penalty.diagonal[column] for column in np.flatnonzero(differs)}


def _penalty_text(likelihood: Likelihood) -> str:
    penalty, multipliers, parts = likelihood.penalty, penalty_multipliers(likelihood), []
    if not penalty.blocks or penalty.blocks[0].kind in ("ridge", "block"):
        shrunk = "standardised coefficients" if penalty.is_standardised else "coefficients in their own units"
        parts.append(f"ridge on the {shrunk}")
    if any(block.kind != "ridge" for block in penalty.blocks):
        parts.append("sizes learnt by marginal likelihood")
    if coupled := [likelihood.design.labels[column] for column in penalty.coupled]:
        parts.append(f"a penalty matrix on {listing(coupled, 3)}")
    if unpenalised := [label for label, multiplier in multipliers.items() if not multiplier]:
        parts.append(f"none on {listing(unpenalised)}")
    if reweighted := [label for label, multiplier in multipliers.items() if multiplier]:
        parts.append(f"reweighted for {listing(reweighted)}")
    return "; ".join(parts)


def lambda_facts(tuning: Tuning, lam: float | None, *, by_hand: bool) -> list[tuple[str, str]]:
    several = len(tuning.lambdas) > 1
    if lam is None:
        choice = "none chosen; pick one with at()"
    elif by_hand or not (several or tuning.grid.is_default):
        choice = f"{lam:.6g}, given"
    elif not several:
        choice = f"{figure(lam)}, " + ("learnt by marginal likelihood (REML)" if lam else "as no term is penalised")
    else:
        choice = f"{figure(lam)}, chosen {_how_chosen(tuning)}"
    facts = [("Penalty", _penalty_text(tuning.likelihood)), ("Lambda", choice)]
    if several:
        facts.append(("Grid", grid_text(tuning.lambdas)))
    if (found := tuning.errors_at(lam)) and tuning.plan.scheme is not None:
        null = {"deviance": f" (null model {figure(tuning.null_deviance)})"}
        errors = ", ".join(f"{name} {figure(value)}{null.get(name, '')}" for name, value in found.items())
        told = several and not by_hand and tuning.plan.criterion not in INFORMATION_CRITERIA
        facts.append(("Held out", errors if told else f"{errors}, under {tuning.plan.scheme.description}"))
    return facts


def ridge_facts(estimate: Estimate) -> list[tuple[str, str]]:
    choice = estimate.choice
    return [
        *lambda_facts(choice.tuning, choice.lam, by_hand=choice.by_hand),
        ("Effective df", f"{figure(choice.edf)} (edf) for {counted(len(estimate.coef), 'coefficient')}"),
        *likelihood_facts(estimate),
        *_nothing_predicts(estimate),
        *_many_levels(estimate),
    ]


def likelihood_facts(estimate: Estimate) -> list[tuple[str, str]]:
    maximum = estimate.maximum
    deviance, df, null = (figure(x, 5) for x in (estimate.deviance, maximum.df_resid, estimate.null_deviance))
    fit = f"{deviance} on {df} df (null model {null}); AIC {figure(aic(estimate.log_likelihood, maximum.edf), 5)}"
    return [("Deviance", fit), ("Covariance", _covariance_text(estimate))]


def penalty_tables(model: Model) -> list[TextTable]:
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
    return [TextTable("Penalties", ["", *columns], rows, notes=notes)]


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
        gain = estimate.null_deviance - estimate.deviance - 2 * (choice.edf - 1)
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
    sources = {"estimate": "estimated", "pearson": "estimated by Pearson's statistic"}
    source = sources.get(str(inference.dispersion), "fixed")
    dispersion = f"dispersion {figure(estimate.maximum.dispersion)} ({source})"
    if inference.cov_type != "robust":
        return f"{'inverse information' if estimate.is_firth else inference.cov_type}, {dispersion}"
    text = f"robust, by {estimate.maximum.clusters_text}"
    if estimate.maximum.clusters.max() + 1 < FEW_CLUSTERS:
        text += " (so few that the errors may be too small)"
    return text if inference.dispersion == 1 else f"{text}; the {dispersion} does not enter it"


def cv_table(tuning: Tuning, lam: float | None) -> Part:
    results = cv_results(tuning)
    if results is None:
        return Note("There was no cross-validation.")
    results[""] = np.where(results.index == lam, "this fit", "")
    return tabulate("Held-out errors, as means over individuals", results, "lambda", text=[""])


def fold_notes(tuning: Tuning) -> list[LRidgeWarning]:
    scheme, design = tuning.plan.scheme, tuning.likelihood.design
    if not isinstance(scheme, KFold):
        return []
    constant = scheme.constant_in_training(design.rows.matrix, tuning.likelihood.problem.outcomes.row)
    constant = constant & ~design.scaling.constant & ~design.encoding.layout.has_own_penalty
    if not constant.any():
        return []
    names = listing(design.labels[column] for column in np.flatnonzero(constant))
    return [CrossValidationWarning(f"In some training set {names} is constant, so its coefficient in that fold is 0.")]
