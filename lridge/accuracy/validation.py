"""How well a fit will do on new individuals: nested cross-validation, or the score on independent data."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lridge.accuracy import classification, held_out, measures, recalibration, scorecard, verdict
from lridge.accuracy.calibration import by_prediction
from lridge.accuracy.classification import Cutoffs
from lridge.accuracy.measures import Measured
from lridge.accuracy.optimism import FALSE_POSITIVE_RATES
from lridge.accuracy.pairs import Pairs
from lridge.accuracy.scorecard import NAMES
from lridge.accuracy.scored import Scored
from lridge.display import score_plots, validation_plots
from lridge.display.parts import Facts, Note, tabulate
from lridge.display.summary import Summarised, Summary
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.errors import (
    CrossValidationWarning,
    LRidgeError,
    LRidgeWarning,
    SplitRowsWarning,
    collect_warnings,
    counted,
)
from lridge.support.types import Data, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FOLDS = 10
MOST_REPEATS = 5


class Validation(Summarised):
    """A fit's accuracy on individuals that had no part in making it.

    Every plot method takes matplotlib Axes as `ax`, returns the Axes, and never calls ``show``.
    """

    def __init__(
        self, apparent: Scored, scored: Scored, alpha: float, noun: str, notes: Sequence[LRidgeWarning]
    ) -> None:
        self._apparent, self._scored, self._alpha, self._noun, self._notes = apparent, scored, alpha, noun, notes

    @property
    def table(self) -> pd.DataFrame:
        """auc, deviance, brier, calibration_intercept and calibration_slope.

        The columns are the value on the data used for fitting (apparent), the value held out (estimate) with its
        interval (conf_low, conf_high), and the null model's value held out (null). The deviance is the mean over
        individuals. The null model has only an intercept and any offset.
        """
        return self._table.copy()

    def classification(self, cutoffs: Cutoffs | None = None) -> pd.DataFrame:
        """A row for each cut-off: the four counts, sensitivity, specificity, ppv, npv and error_rate.

        ppv and npv are the positive and negative predictive values. Counts are averaged over the repeats. By
        default the cut-offs are a few round values about the event rate.
        """
        return classification.at_cutoffs(self._scored, cutoffs_of(self) if cutoffs is None else cutoffs)

    def net_benefit(self, thresholds: Cutoffs | None = None) -> pd.DataFrame:
        """A row for each threshold: the net benefit of treating those whose risk exceeds it (model), and all.

        It is true positives less false positives, per individual, with a false positive weighted by the odds of
        the threshold (Vickers and Elkin 2006). Treating nobody scores 0. The default is as in `classification`.
        """
        return classification.net_benefit(self._scored, cutoffs_of(self) if thresholds is None else thresholds)

    def summary(self) -> Summary:
        """Whether the model predicts at all, then `table` and what it shows."""
        scored, found = self._scored, self._measured
        judged = counted(round(scored.count.sum(), 1), "individual")
        judged += "" if scored.clusters is None else f" in {counted(scored.clusters, self._noun)}"
        level = f"{100 * (1 - self._alpha):.6g}%" + (", widened for cross-validation" * (scored.fold is not None))
        facts = [
            ("Predictions", f"from {scored.source}"),
            ("Judged on", f"{judged}, with {counted(round(scored.events.sum(), 1), 'event')}"),
            ("Null model", "an intercept" + (" and the offset" if np.ptp(self._apparent.null_eta) else " alone")),
            ("Intervals", level),
        ]
        reach = measures.margin(scored, self._alpha)
        notes = [
            *verdict.calibration_faults(found["calibration_intercept"], found["calibration_slope"], reach),
            *(f"{NAMES[name]}: undefined, because {m.reason}." for name, m in found.items() if m.reason),
            *map(str, self._notes),
        ]
        table = tabulate(
            "Accuracy", self._table.rename(index=NAMES), decimals=3 if found["deviance"].value < 1e6 else None
        )
        return Summary("Validation", [Note(verdict_of(self).text), Facts(facts), table, *map(Note, notes)])

    def plot_roc(self, ax: "Axes | None" = None) -> "Axes":
        """The held-out ROC curve, which under cross-validation compares within folds, and the apparent one."""
        if reason := self._measured["auc"].reason:
            raise LRidgeError(f"There is no ROC curve, because {reason}.")
        areas = self._table.loc["auc"]
        curves = {
            f"Held out, area {areas.estimate:.3f}": _curve(self._scored),
            f"Apparent, area {areas.apparent:.3f}": _curve(self._apparent),
        }
        return score_plots.roc(ax, curves)

    def plot_calibration(self, ax: "Axes | None" = None) -> "Axes":
        """Observed against predicted risk: a smooth curve with its band, bins, and the spread of the predictions."""
        scored, (intercept, slope) = self._scored, self._table.estimate.iloc[-2:]
        curve = None if np.isnan(slope) else recalibration.curve(scored, self._alpha)
        groups = by_prediction(scored, int(np.clip(scored.count.sum() // 20, 3, 10)))
        return validation_plots.calibration(ax, curve, groups, self._risks(), intercept, slope)

    def plot_decision(self, ax: "Axes | None" = None, *, thresholds: Cutoffs | None = None) -> "Axes":
        """The decision curve: `net_benefit` against the threshold, by default over the range of the predictions."""
        scored = self._scored
        if thresholds is None:
            (highest,) = recalibration.quantiles(scored.probability, scored.count, [0.99])
            odds = 3 * scored.event_rate / (1 - scored.event_rate)
            thresholds = np.linspace(0, max(min(highest, 0.95), odds / (1 + odds)), 100)
        return validation_plots.decision(ax, self.net_benefit(thresholds).sort_index())

    def plot_risks(self, ax: "Axes | None" = None) -> "Axes":
        """How the predicted risks are spread among the events and among the non-events."""
        return validation_plots.risks(ax, self._risks())

    def _risks(self) -> validation_plots.Risks:
        return validation_plots.Risks(self._scored.probability, self._scored.events, self._scored.failures)

    @cached_property
    def _measured(self) -> dict[str, Measured]:
        return scorecard.measure(self._scored, is_cross_validated=self._scored.fold is not None)

    @cached_property
    def _table(self) -> pd.DataFrame:
        return scorecard.table(self._apparent, self._scored, self._measured, self._alpha)


def validate(
    estimate: Estimate,
    newdata: Data | None = None,
    *,
    folds: int = FOLDS,
    repeats: int | None = None,
    seed: Seed = 0,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> Validation:
    folds = arguments.whole_number("folds", folds, 2)
    repeats = None if repeats is None else arguments.whole_number("repeats", repeats, 1)
    alpha = arguments.alpha(alpha)
    rng, progress = np.random.default_rng(arguments.seed(seed)), arguments.progress(progress)
    if newdata is not None and (folds != FOLDS or repeats is not None):
        raise LRidgeError("Independent data are scored once, by the fit as it is. Give newdata, or folds and repeats.")

    apparent, units = held_out.in_sample(estimate), estimate.choice.tuning.plan.units
    if newdata is None and min(np.ceil(apparent.events).sum(), np.ceil(apparent.failures).sum()) < 2:
        raise LRidgeError("One outcome occurs only once, so it cannot be both learnt from and held out. Give newdata.")
    with collect_warnings() as notes:
        if newdata is None:
            scored = held_out.by_nested_folds(estimate, folds, repeats or default_repeats(estimate), rng, progress)
        else:
            scored = held_out.on_new_data(estimate, newdata, with_clusters=True)
    if not np.ptp(scored.sign):
        raise LRidgeError(
            "Validation needs both outcomes, but the new data have only one. Add rows with the other."
            if newdata is not None
            else "Only one of the outcomes could be held out and scored, because the other is too rare. Pick a lambda "
            "with at(), so that the training sets need not choose one, or give newdata."
        )
    if newdata is not None and _same(scored, apparent):
        notes.append(
            CrossValidationWarning(
                "The new data seem to be those used for fitting, so these figures are optimistic. Leave newdata out."
            )
        )
    if newdata is None:  # a leak that the fit warned of flatters these figures too
        notes += [note for note in estimate.notes if isinstance(note, SplitRowsWarning) and note not in notes]
    if scored.cluster is not None and Pairs.of(scored).are_within_clusters:
        notes.append(
            CrossValidationWarning(
                "Most folds hold a single group, so the area shows how well the model ranks the members of one group. "
                "To compare members of different groups too, use at most half as many folds as there are groups."
            )
        )
    return Validation(apparent, scored, alpha, units.noun, notes)


def default_repeats(estimate: Estimate) -> int:
    """Five up to 5,000 rows or half a million numbers, then fewer: on large data repeats hardly differ."""
    problem = estimate.likelihood.problem
    return int(np.clip(2_500_000 // (len(problem.outcomes.row) * max(problem.width, 100)), 1, MOST_REPEATS))


def verdict_of(validation: Validation) -> verdict.Verdict:
    return verdict.judge(validation._scored, validation._alpha)


def cutoffs_of(validation: Validation) -> list[float]:
    """Cut-offs that suit the event rate of the individuals judged."""
    return classification.suitable_cutoffs(validation._scored.event_rate)


def method_of(validation: Validation) -> str:
    """Where the predictions came from, as a phrase to follow "from"."""
    return validation._scored.source


def _same(first: Scored, second: Scored) -> bool:
    """Whether they have the same scores and outcomes, in any order."""
    one, other = (np.sort(scored.eta + 1000 * scored.sign) for scored in (first, second))
    return len(one) == len(other) and np.allclose(one, other, rtol=0, atol=1e-6)


def _curve(scored: Scored) -> pd.DataFrame:
    if scored.fold is None:
        false, true = scored.ranking().rates()
    else:
        false, true = FALSE_POSITIVE_RATES, Pairs.of(scored).heights(scored, scored.fold, FALSE_POSITIVE_RATES)
    return pd.DataFrame({"fpr": false, "tpr": true})
