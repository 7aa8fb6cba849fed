"""How well the model predicts, and how far another sample would move it."""

import numpy as np

from lridge.accuracy.stability import Stability
from lridge.accuracy.validate import default_repeats
from lridge.accuracy.validation import NAMES, Details, Validation
from lridge.display.numbers import LAMBDA, NONE, decimals_for, figure, fixed, percent, significant, with_interval
from lridge.display.parts import TextTable
from lridge.report.analyses import SAMPLES, Analyses
from lridge.report.wording import sample_size, sentences, series, when
from lridge.support.errors import count_text, counted
from lridge.support.types import Array

IDEALS = {"auc": "1", "deviance": "0", "brier": "0", "calibration_intercept": "0", "calibration_slope": "1"}


def measures(found: Analyses, validation: Validation) -> TextTable:
    """The table for the first screen."""
    rows, details = [], validation._findings.details
    for name, row in validation.table.iterrows():
        is_calibration = name in ("calibration_intercept", "calibration_slope")
        decimals = 2 if is_calibration else int(np.clip(decimals_for(row.null, 3), 3, 6))
        text = {column: fixed(value, decimals) for column, value in row.items()}
        held_out = with_interval(text["estimate"], text["conf_low"], text["conf_high"])
        rows.append([NAMES[name], held_out, NONE if is_calibration else text["null"], text["apparent"], IDEALS[name]])
    header = ["", "This model (95% CI)", "Null model", "Apparent", "Ideal"]
    notes = [f"The null model has {details.null_model}. Apparent figures, from the data fitted, tend to be optimistic."]
    if found.new is None:
        source = f"by {scheme_name(details)}" + when(details.retuned, f", choosing {LAMBDA} again each time")
        if (repeats := found.budget.repeats) < (usual := default_repeats(found.fit)):
            notes.append(f"To keep the report quick, the repeats were cut to {repeats} from the {usual} of validate().")
        shrunk = series(term.label for term in found.fit.encoding.layout.terms if term.penalty == "levels")
        if shrunk and found.fit.design.groups is None:
            notes.append(f"The figures are for new individuals at known levels of {shrunk}; groups= judges new levels.")
    else:
        source = f"in new data: {sample_size(found.fit.design, details.individuals, details.events)}"
    if found.splits_overdispersed_rows:
        notes.insert(1, 'So do the others, since the folds split overdispersed rows: fit with holdout="rows".')
    return TextTable(f"Accuracy {source}", header, rows, notes=notes)


def scheme_name(details: Details) -> str:
    if details.given_folds:
        return f"cross-validation on {counted(details.folds or 0, 'given split')}"
    return f"{details.folds}-fold cross-validation" + when(details.repeats > 1, f", repeated {details.repeats} times")


def classification(validation: Validation, given: Array | None) -> TextTable:
    cutoffs = np.array(validation._findings.cutoffs) if given is None else given
    table, below = validation.classification(cutoffs), cutoffs[cutoffs < 1]
    benefit = validation.net_benefit(below).groupby(level=0).first() if len(below) else None
    events, individuals = validation._findings.details.events, validation._findings.details.individuals
    decimals = max(decimals_for(min(events, individuals - events) / individuals, 2), 3)
    rows = []
    for cutoff, row in table.iterrows():
        flagged = (row.true_positive + row.false_positive) / individuals
        shares = (flagged, row.sensitivity, row.specificity, row.ppv, row.npv)
        gains = [np.nan] * 2 if benefit is None or cutoff == 1 else benefit.loc[cutoff]
        rows.append([f"{cutoff:.12g}", *map(percent, shares), *(fixed(gain, decimals) for gain in gains)])
    header = ["Cut-off", "Above it", "Sensitivity", "Specificity", "PPV", "NPV", "Net benefit", "Treating all"]
    notes = [
        when(
            given is None,
            f"The cut-offs are round values about the event rate of {percent(events / individuals)}; the right one "
            "depends on what each kind of error costs.",
        ),
        f"Sensitivity rests on {count_text(events)} events, and specificity on {count_text(individuals - events)} "
        "non-events. PPV and NPV are the positive and negative predictive values. Net benefit is in true positives "
        "per individual, and the last column gives it for treating everyone.",
    ]
    return TextTable("Predicting an event when the risk is above a cut-off", header, rows, notes=notes)


def instability(found: Analyses, result: Stability) -> str:
    table, individuals = result.table, found.fit.design.outcome.individuals
    mean, rate = (np.average(column, weights=individuals) for column in (table.mape, table.estimate))
    low, middle, high = (figure(lam, 3) for lam in np.quantile(result.lambdas, [0.25, 0.5, 0.75], method="nearest"))
    return sentences(
        f"A predicted risk moved by {significant(100 * mean, 2)} percentage points on average, where the mean risk is "
        f"{percent(rate)}. The least stable moved by {significant(100 * table.mape.max(), 2)} points.",
        when(found.budget.retunes, f"The median {LAMBDA} was {middle}, with quartiles {low} and {high}."),
        *map(str, result.notes),
    )


def bootstrap_cuts(found: Analyses) -> str:
    budget, cuts = found.budget, []
    if budget.samples < SAMPLES[0]:
        cuts.append(f"the samples were cut to {budget.samples} from the usual {SAMPLES[0]}")
    if found.procedure.retunes and not budget.retunes:
        cuts.append(f"{LAMBDA} was kept and not chosen again, which understates the instability")
    return when(cuts, f"To keep the report quick, {', and '.join(cuts)}. stability() does it in full.")


def bootstrap(found: Analyses, result: Stability) -> str:
    """``50 bootstrap samples of the individuals, choosing λ again in each``."""
    samples = f"{len(result.lambdas):,} bootstrap samples of the {found.procedure.units.noun}s"
    if found.budget.retunes:
        return f"{samples}, choosing {LAMBDA} again in each"
    return samples + when(found.fit.is_biased, f" at the same {LAMBDA}")
