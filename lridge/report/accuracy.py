"""How well the model predicts: the table of accuracy, calibration, decisions and cut-offs."""

from functools import partial

import numpy as np

from lridge.accuracy.validation import NAMES, Validation
from lridge.display.parts import Note, TextTable
from lridge.report.blocks import Block, picture
from lridge.report.cross_validation import bare, is_retuned
from lridge.report.findings import Findings, Lacking
from lridge.report.phrases import (
    LAMBDA,
    NONE,
    count,
    decimals_for,
    fixed,
    member,
    percent,
    sentences,
    several,
    when,
    with_interval,
)
from lridge.support.types import Array

IDEALS = {"auc": "1", "deviance": "0", "brier": "0", "calibration_intercept": "0", "calibration_slope": "1"}


def headline(found: Findings) -> list[Block]:
    """The table for the first screen."""
    validation = found.validation
    if isinstance(validation, Lacking):
        return []
    rows = []
    for name, row in validation.table.iterrows():
        is_calibration = name.startswith("calibration")
        text = partial(fixed, decimals=2 if is_calibration else int(np.clip(decimals_for(row.null, 3), 3, 6)))
        held = with_interval(text(row.estimate), text(row.conf_low), text(row.conf_high))
        null = NONE if is_calibration else text(row.null)
        rows.append([NAMES[name] + ", mean" * (name == "deviance"), held, null, text(row.apparent), IDEALS[name]])
    header = ["", "This model (95% CI)", "Null model", "Apparent", "Ideal"]
    null_model = "knows only the event rate" + " and the offset" * (found.fit.design.rows.offset is not None)
    note = f"The null model {null_model}. Apparent figures are from the data used for fitting, and so flatter."
    return [TextTable(f"Accuracy {_source(found, validation)}", header, rows, notes=[note, *_cuts(found)])]


def _source(found: Findings, validation: Validation) -> str:
    if found.newdata is not None:
        events, individuals = judged(validation)
        return f"in new data: {several(individuals, member(found.fit.design))}, with {several(events, 'event')}"
    return f"by {bare(validation.details.source)}" + f", choosing {LAMBDA} again each time" * is_retuned(found.fit)


def judged(validation: Validation) -> tuple[float, float]:
    """How many events and individuals the accuracy rests on."""
    counts = validation.classification(0.5).iloc[0]
    events = counts.true_positive + counts.false_negative
    return events, events + counts.false_positive + counts.true_negative


def section(found: Findings) -> list[Block]:
    validation = found.validation
    if isinstance(validation, Lacking):
        return [Note(f"Not available. {validation.reason}")]
    where = "the new data" if found.newdata is not None else "held-out data, predicted by fits that did not see them"
    start = sentences(
        f"This section is measured on {where}.",
        when(found.fails_to_predict, "The model has not been shown to predict well, so it should not guide decisions."),
    )
    calibration = picture(
        "Left: calibration. Where the curve, shown with its 95% band, follows the diagonal, a predicted risk can be "
        "taken at its word. Points are groups of similar risk, and the bars beneath show how the predictions are "
        "spread. Right: the decision curve. The model is useful at the thresholds where its net benefit exceeds "
        "that of both treating everyone and treating no one.",
        validation.plot_calibration,
        validation.plot_decision,
        height=3.9,
    )
    blocks: list[Block] = [Note(start), calibration]
    if not np.isnan(validation.table.estimate["auc"]):
        caption = (
            "Left: the ROC curve. Right: the predicted risks by outcome. The less these overlap, the better the model "
            "discriminates."
        )
        blocks.append(picture(caption, validation.plot_roc, validation.plot_risks))
    return [*blocks, _classification(validation, found.cutoffs)]


def _classification(validation: Validation, given: Array | None) -> TextTable:
    cutoffs = np.array(validation.cutoffs) if given is None else given
    table, below = validation.classification(cutoffs), cutoffs[cutoffs < 1]
    benefit = validation.net_benefit(below).groupby(level=0).first() if len(below) else None
    events, individuals = judged(validation)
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
        f"Sensitivity rests on {count(events)} events, and specificity on {count(individuals - events)} non-events.",
        "PPV and NPV are the positive and negative predictive values. Net benefit is in true positives per "
        "individual, and the last column gives it for treating everyone.",
    ]
    return TextTable("Predicting an event when the risk is above a cut-off", header, rows, notes=notes)


def _cuts(found: Findings) -> list[str]:
    budget = found.budget
    if found.newdata is not None or budget.repeats == budget.usual_repeats:
        return []
    return [
        f"To keep the report quick, the repeats were cut to {budget.repeats} from the {budget.usual_repeats} that "
        "validate() would use."
    ]
