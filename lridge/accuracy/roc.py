"""The ROC curve of a fit, the choice of its correction, and a warning where that cannot be trusted."""

import numpy as np
import pandas as pd

from lridge.accuracy import held_out, optimism
from lridge.accuracy.optimism import FALSE_POSITIVE_RATES, Optimism, Replicates
from lridge.display import accuracy_plots
from lridge.display.parts import Facts
from lridge.display.summary import Summarised, Summary
from lridge.engine import measures
from lridge.engine.measures import Measure, Pairs
from lridge.engine.predictions import Predictions
from lridge.model.estimate import Estimate
from lridge.selection.plan import DEFAULT_FOLDS, seeded_folds
from lridge.selection.schemes import KFold
from lridge.support import arguments
from lridge.support.errors import CrossValidationWarning, LRidgeError, warn
from lridge.support.types import Axes

FORMULAS = ("analytic", "histogram")
CORRECTIONS = (*FORMULAS, "bootstrap", "loo", "split", "auto")
QUICK_ANALYTIC_ROWS = 30_000
# Each limit is the larger of a difference in AUC and a number of standard errors.
OVERFITTED = (0.1, 2)
MISTAKEN = (0.03, 2.5)
PLENTY = 50  # of the rarer outcome for each column; the formulas are then sound, and should stay quick
STEEPEST = 1e-6  # the half-width of a vertical step in a curve


class Roc(Summarised):
    """A ROC curve, as `RidgeResult.roc` returns it.

    Without a correction, the attributes that describe one are None.

    See Also
    --------
    Validation : The held-out AUC with its interval, with the choice of lambda allowed for. Prefer it.
    """

    def __init__(
        self,
        predictions: Predictions,
        rows: int | None = None,
        correction: str | None = None,
        optimism: Optimism | None = None,
    ) -> None:
        source = "the data used for fitting" if rows is None else held_out.new_rows(rows)
        if not predictions.has_both_outcomes:
            raise LRidgeError(f"A ROC curve needs both outcomes, but {source} have only one. Add rows with the other.")
        self._predictions, self._auc, self._source = predictions, measures.auc(predictions), source
        self._is_apparent, self._correction, self._optimism = rows is None, correction, optimism

    @property
    def auc(self) -> float:
        """The area under the curve, ties counting half."""
        return self._auc.value

    @property
    def auc_se(self) -> float:
        """DeLong's standard error of `auc`."""
        return self._auc.error

    @property
    def gini(self) -> float:
        """The Gini coefficient, ``2 auc - 1``."""
        return 2 * self.auc - 1

    @property
    def curve(self) -> pd.DataFrame:
        """The columns fpr and tpr when every probability at or above threshold is called an event."""
        thresholds = self._predictions.link.probability(self._predictions.ranking.score)
        return curve(self._predictions).assign(threshold=np.append(np.inf, thresholds))

    @property
    def correction(self) -> str | None:
        """The correction used, which for ``"auto"`` is the one that it chose."""
        return self._correction

    @property
    def optimism(self) -> float | None:
        """By how much `auc` overstates the AUC on new data."""
        return None if self._optimism is None else self._optimism.auc

    @property
    def optimism_se(self) -> float | None:
        """The simulation's standard error of `optimism`, for the bootstrap and sample splitting."""
        return None if self._optimism is None else self._optimism.standard_error

    @property
    def replicates(self) -> int | None:
        """The number of refits tried."""
        return None if self._optimism is None else self._optimism.replicates

    @property
    def failed(self) -> int | None:
        """The number of refits that had no finite estimate, and were left out."""
        return None if self._optimism is None else self._optimism.failed

    @property
    def corrected_auc(self) -> float | None:
        """The AUC to expect on new data: ``auc - optimism``."""
        return None if self._optimism is None else self.auc - self._optimism.auc

    @property
    def corrected_curve(self) -> pd.DataFrame | None:
        """The columns fpr and tpr at 501 even steps, kept monotone and inside the unit square."""
        if self._optimism is None:
            return None
        true = np.clip(self._predictions.ranking.heights(FALSE_POSITIVE_RATES) - self._optimism.heights, 0, 1)
        true[[0, -1]] = 0, 1
        # The mean of the monotone curves just above and just below it.
        true = (np.maximum.accumulate(true) + np.minimum.accumulate(true[::-1])[::-1]) / 2
        return pd.DataFrame({"fpr": FALSE_POSITIVE_RATES, "tpr": true})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curve, with the corrected one if there is one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        if not self._is_apparent:
            return accuracy_plots.roc(ax, {f"New data, AUC {self.auc:.3f}": self.curve})
        apparent, curves = f"Apparent, AUC {self.auc:.3f}", {}
        if (corrected := self.corrected_curve) is not None:
            curves[f"Corrected ({self.correction}), AUC {self.corrected_auc:.3f}"] = corrected
        return accuracy_plots.roc(ax, {apparent: self.curve, **curves}, apparent)

    def summary(self) -> Summary:
        """Give the AUC, and its correction if there is one.

        Returns
        -------
        Summary
            Print it, or export it.
        """
        facts = [
            ("Scores", f"from {self._source}"),
            ("AUC", f"{self.auc:.4f} (standard error {self.auc_se:.4f})"),
            ("Gini", f"{self.gini:z.4f}"),
        ]
        if (found := self._optimism) is not None:
            error = "" if found.standard_error is None else f" (simulation error {found.standard_error:.4f})"
            facts.append(("Optimism", f"{found.auc:z.4f}{error}, by {found.method}"))
            if found.replicates is not None:
                facts.append(
                    ("Refits", f"{found.replicates:,} with the fit's penalty, of which {found.failed:,} failed")
                )
            facts.append(("Corrected AUC", f"{self.corrected_auc:.4f}"))
        return Summary("ROC curve", [Facts(facts)])


def curve(predictions: Predictions) -> pd.DataFrame:
    """The ROC curve that encloses the AUC. Under cross-validation it too compares only within folds."""
    if predictions.fold is None:
        false, true = predictions.ranking.rates()
        return pd.DataFrame({"fpr": false, "tpr": true})
    # An event raises the curve at the share of its rivals that outscore it. Small folds all have their steps at the
    # same few rates, so each step is spread over one rival's width, and evenly about its place to keep the area.
    pairs, fold = Pairs.of(predictions), predictions.fold
    used = predictions.events * pairs.rivals > 0
    rivals, above, tied = pairs.rivals[used], pairs.above[used], pairs.tied[used]
    place = (above + tied / 2) / rivals
    width = np.where(tied > 1e-9 * rivals, tied / rivals, 1 / np.bincount(fold, predictions.sign < 0)[fold[used]])
    half = np.maximum(np.minimum(width / 2, np.minimum(place, 1 - place)), STEEPEST)
    corners, rise = np.concatenate([place - half, place + half]), predictions.count[used] * rivals / half
    order = np.argsort(corners)
    climbed = np.cumsum(np.cumsum(np.concatenate([rise, -rise])[order])[:-1] * np.diff(corners[order]))
    true = np.interp(FALSE_POSITIVE_RATES + 2 * STEEPEST, corners[order], np.append(0, climbed) / climbed[-1])
    return pd.DataFrame({"fpr": np.append(0, FALSE_POSITIVE_RATES), "tpr": np.append(0, true)})


def corrected(estimate: Estimate, correction: str, replicates: Replicates, classes: int, fraction: float) -> Roc:
    apparent, objection = held_out.apparent(estimate), optimism.objection(estimate)
    correction = arguments.option("correction", correction, CORRECTIONS)
    if correction == "auto":
        correction = "analytic" if objection is None and len(apparent.eta) <= QUICK_ANALYTIC_ROWS else "bootstrap"
    if correction in FORMULAS and objection is not None:
        raise LRidgeError(
            f"The {correction} correction holds only for an unpenalised logit fit with an intercept, and {objection}. "
            "Use correction='bootstrap'."
        )
    match correction:
        case "analytic":
            found = optimism.analytic(estimate, apparent.ranking, replicates.progress)
        case "histogram":
            found = optimism.histogram(estimate, apparent.ranking, classes)
        case "loo":
            found = optimism.leave_one_out(estimate, apparent.ranking, replicates.progress)
        case "bootstrap":
            found = optimism.bootstrap(estimate, replicates)
        case _:
            found = optimism.split(estimate, fraction, replicates)
    roc = Roc(apparent, None, correction, found)
    if fault := _why_unreliable(estimate, correction, roc.auc, roc.auc - found.auc):
        warn(
            f"The corrected AUC, {roc.corrected_auc:.2f} by {correction!r}, may mislead: {fault}. "
            "Use validate() instead.",
            CrossValidationWarning,
        )
    return roc


def _why_unreliable(estimate: Estimate, correction: str, apparent: float, corrected: float) -> str | None:
    """Why the corrected AUC may mislead, judged by a quick cross-validation; None if it agrees."""
    units, outcome = estimate.maximum.units, estimate.design.outcome
    if units.of_outcome is not None and correction != "loo":
        return f"it takes the individuals to be independent, whereas this fit holds out whole {units.noun}s"
    rarer = min(outcome.events.sum(), outcome.failures.sum())
    if correction in FORMULAS and rarer > PLENTY * estimate.likelihood.problem.width:
        return None
    held = _cross_validated_auc(estimate)

    def is_beyond(distance: float, least: float, errors: float) -> bool:
        return distance > least and distance > errors * held.error

    if is_beyond(apparent - held.value, *OVERFITTED):
        return (
            f"the fit is heavily overfitted (its apparent AUC is {apparent:.2f}, and {held.value:.2f} under "
            "cross-validation), and the corrections are made for slight overfitting, with a lambda fixed beforehand"
        )
    if is_beyond(abs(corrected - held.value), *MISTAKEN):
        return f"cross-validation at the same lambda gives {held.value:.2f}"
    return None


def _cross_validated_auc(estimate: Estimate) -> Measure:
    """NaN if the data are too few to give one."""
    procedure = estimate.maximum.procedure()
    scheme = procedure.scheme
    if not isinstance(scheme, KFold):
        try:
            scheme = seeded_folds(estimate.likelihood, DEFAULT_FOLDS, 0, procedure.units)
        except LRidgeError:
            return Measure(np.nan)
    predictions = held_out.by_scheme(estimate, scheme, progress=False)
    scored = np.isfinite(predictions.eta)
    return measures.auc(predictions.take(scored)) if scored.any() else Measure(np.nan)
