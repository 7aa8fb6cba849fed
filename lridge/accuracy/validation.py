"""What `validate` returns: five measures of held-out predictions, a verdict, and plots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.accuracy import calibration, classification, comparison, intervals, roc
from lridge.accuracy.classification import Cutoffs
from lridge.accuracy.comparison import ENDS, Verdict
from lridge.display import accuracy_plots
from lridge.display.parts import Facts, Note, Part, tabulate
from lridge.display.summary import Summarised, Summary
from lridge.engine.measures import Measure
from lridge.engine.predictions import Predictions, lower_quantiles
from lridge.support.errors import LRidgeError, LRidgeWarning, counted, listing
from lridge.support.types import Axes

NAMES = {
    "auc": "Area under the ROC curve",
    "deviance": "Deviance",
    "brier": "Brier score",
    "calibration_intercept": "Calibration intercept",
    "calibration_slope": "Calibration slope",
}
INTERVALS = {"auc": intervals.for_auc, "deviance": intervals.for_loss, "brier": intervals.for_loss}


@dataclass(frozen=True)
class Details:
    """How a validation was made."""

    source: str  # a phrase to follow "from"
    individuals: float
    events: float
    clusters: int | None  # how many groups or rows, if those are what was sampled
    unit: str  # "individual", "row" or "group"
    has_offset: bool
    unpenalised: str  # the terms that a penalised fit never shrinks, listed
    against: str | None  # the other model's formula
    folds: int | None = None  # in one repeat; None on new data
    repeats: int = 1
    given_folds: bool = False
    retuned: bool = False  # whether each training set chose lambda again
    relearnt: bool = False  # and the penalties' relative sizes
    slope_widening: float = 1  # the factor on the upper limit of the calibration slope, for that retuning
    left_out: int = 0  # rows of new data, for a missing or unknown value
    imputed: Mapping[str, int] = field(default_factory=dict)  # for each column, the rows of new data filled in

    @property
    def null_model(self) -> str:
        return "an intercept and the offset" if self.has_offset else "an intercept alone"


@dataclass(frozen=True)
class Findings:
    """What the summary and the report say of a validation."""

    verdict: Verdict
    remarks: list[str]  # a sentence for each clear fault of calibration, and for each measure that is undefined
    details: Details
    cutoffs: list[float]  # the default ones: a few round values about the event rate


class Validation(Summarised):
    """A model's accuracy on individuals that had no part in making it, as `RidgeResult.validate` returns it.

    See Also
    --------
    Stability : How far the predictions would move in another sample.
    """

    def __init__(
        self,
        held: Predictions,
        apparent: Predictions | None,
        other: Predictions | None,
        alpha: float,
        details: Details,
        notes: Sequence[LRidgeWarning],
    ) -> None:
        self._held, self._apparent, self._other = held, apparent, other
        self._alpha, self._details, self._notes = alpha, details, tuple(notes)

    @property
    def table(self) -> pd.DataFrame:
        """The rows auc, deviance, brier, calibration_intercept and calibration_slope.

        The columns are the value on the data used for fitting (apparent), the value held out (estimate) with its
        interval (conf_low, conf_high), and the null model's value held out (null). The deviance is the mean over
        individuals. The null model has only an intercept and any offset. A saved model has no apparent values.
        """
        return self._table.copy()

    @property
    def difference(self) -> pd.DataFrame:
        """This model's auc, deviance and brier, less those of the model given as `against`, or of the null model.

        The columns are estimate, conf_low and conf_high. The intervals are paired: DeLong's for the AUC, and that of
        a mean difference for the others. A better model has a positive auc, and a negative deviance and brier.
        """
        return self._differences[ENDS].copy()

    @property
    def notes(self) -> tuple[LRidgeWarning, ...]:
        """The cautions that the summary prints, as warning instances."""
        return self._notes

    def classification(self, cutoffs: Cutoffs | None = None) -> pd.DataFrame:
        """Tabulate what follows from calling an individual an event when its risk exceeds a cut-off.

        Parameters
        ----------
        cutoffs : float or sequence of float, optional
            Probabilities. By default, a few round values about the event rate.

        Returns
        -------
        pandas.DataFrame
            A row for each cut-off: the four counts, averaged over the repeats, then sensitivity, specificity, the
            positive and negative predictive values (ppv, npv) and error_rate.

        See Also
        --------
        net_benefit : The same counts, weighed by what each error costs.
        """
        cutoffs = classification.read_cutoffs("cutoffs", self._findings.cutoffs if cutoffs is None else cutoffs)
        return classification.at_cutoffs(self._held, cutoffs)

    def net_benefit(self, thresholds: Cutoffs | None = None) -> pd.DataFrame:
        """Tabulate the net benefit of treating those whose risk exceeds a threshold.

        It is true positives less false positives, per individual, with a false positive weighted by the odds of
        the threshold. Treating nobody scores 0.

        Parameters
        ----------
        thresholds : float or sequence of float, optional
            Probabilities below 1. By default, a few round values about the event rate.

        Returns
        -------
        pandas.DataFrame
            A row for each threshold, and a column for this model (model), for treating everyone (all), and for the
            other model if there is one (against).

        See Also
        --------
        plot_decision : The same as a curve.

        References
        ----------
        Vickers and Elkin (2006), Medical Decision Making 26, 565-574.
        """
        table = classification.net_benefit(self._held, self._findings.cutoffs if thresholds is None else thresholds)
        if self._other is not None:
            table["against"] = classification.net_benefit(self._other, table.index).model.to_numpy()
        return table

    def summary(self) -> Summary:
        """Give the verdict, then the figures and what they show.

        Returns
        -------
        Summary
            Print it, or export it.
        """
        table = self._table if self._apparent else self._table.drop(columns="apparent")
        decimals = 3 if table.estimate["deviance"] < 1e6 else None
        parts: list[Part] = [Note(self._findings.verdict.text), Facts(self._facts())]
        if self._other is not None:
            names = {"own": "this model", "other": "the other", "estimate": "difference"}
            parts.append(tabulate("Comparison", self._differences.rename(index=NAMES, columns=names), "", decimals))
        parts.append(tabulate("Accuracy", table.rename(index=NAMES), decimals=decimals))
        return Summary("Validation", parts + [Note(str(note)) for note in (*self._findings.remarks, *self._notes)])

    def plot_roc(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the held-out ROC curve, beside the other model's if there is one, or else the apparent one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        if reason := self._measures["auc"].reason:
            raise LRidgeError(f"There is no ROC curve, because {reason}.")
        aucs, own = self._differences.loc["auc"], "Held out" if self._other is None else "This model"
        curves, apparent = {f"{own}, AUC {aucs.own:.3f}": roc.curve(self._held)}, None
        if self._other is not None and not np.isnan(aucs.other):
            curves[f"The other, AUC {aucs.other:.3f}"] = roc.curve(self._other)
        elif self._apparent is not None:
            apparent = f"Apparent, AUC {self._table.apparent['auc']:.3f}"
            curves[apparent] = roc.curve(self._apparent)
        return accuracy_plots.roc(ax, curves, apparent)

    def plot_calibration(self, ax: "Axes | None" = None) -> "Axes":
        """Draw observed against predicted risk: a smooth curve with its band, bins, and the predictions' spread.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        held, figures = self._held, self._table.estimate[["calibration_intercept", "calibration_slope", "brier"]]
        curve = None if np.isnan(figures.calibration_slope) else calibration.curve(held, self._alpha)
        bins = calibration.bins(held, int(np.clip(held.count.sum() // 20, 3, 10)))
        return accuracy_plots.calibration(ax, held, bins, curve, figures.tolist())

    def plot_decision(self, ax: "Axes | None" = None, *, thresholds: Cutoffs | None = None) -> "Axes":
        """Draw the decision curve: `net_benefit` against the threshold.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        thresholds : sequence of float, optional
            By default, over the range of the predictions.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        held = self._held
        if thresholds is None:
            (highest,) = lower_quantiles(held.probability, held.count, [0.99])
            odds = 3 * held.event_rate / (1 - held.event_rate)
            thresholds = np.linspace(0, max(min(highest, 0.95), odds / (1 + odds)), 100)
        return accuracy_plots.decision(ax, self.net_benefit(thresholds).sort_index())

    def plot_risks(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how the predicted risks are spread among the events and among the non-events.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        return accuracy_plots.risks(ax, self._held)

    def _verdict(self) -> Verdict:
        details = self._details
        if details.against is not None:
            return comparison.against_another(self._differences, details.against)
        return comparison.against_null(self._differences, details.null_model, details.has_offset, details.unpenalised)

    def _remarks(self) -> list[str]:
        intercept, slope = (self._table.loc[name] for name in ("calibration_intercept", "calibration_slope"))
        remarks = []
        if intercept.conf_low > 0 or intercept.conf_high < 0:
            remarks.append(
                f"The predicted risks are too {'low' if intercept.estimate > 0 else 'high'} on the whole: the "
                f"calibration intercept is {intercept.estimate:.2f}, where 0 is ideal."
            )
        if slope.conf_low > 1 or slope.conf_high < 1:
            fault = "are too timid" if slope.estimate > 1 else "are too extreme"
            remarks.append(
                f"The predictions {fault if slope.estimate > 0 else 'do not follow the outcomes'}: the calibration "
                f"slope is {slope.estimate:.2f}, where 1 is ideal."
            )
        undefined = {name: found.reason for name, found in self._measures.items() if found.reason}
        return remarks + [f"{NAMES[name]}: undefined, because {reason}." for name, reason in undefined.items()]

    @cached_property
    def _findings(self) -> Findings:
        cutoffs = classification.suitable_cutoffs(self._held.event_rate)
        return Findings(self._verdict(), self._remarks(), self._details, cutoffs)

    def _facts(self) -> list[tuple[str, str]]:
        details = self._details
        judged = counted(details.individuals, "individual")
        if details.clusters is not None:
            judged += f" in {counted(details.clusters, details.unit)}"
        facts = [("Predictions", f"from {details.source}")]
        facts.append(("Judged on", f"{judged}, with {counted(details.events, 'event')}"))
        if details.imputed:
            columns = (f"{name} in {counted(rows, 'row')}" for name, rows in Counter(details.imputed).most_common())
            facts.append(("Imputed", listing(columns, word=str)))
        widened = "" if details.folds is None else ", widened for cross-validation"
        return [*facts, ("Null model", details.null_model), ("Intervals", f"{100 * (1 - self._alpha):.6g}%{widened}")]

    def _measure(self, predictions: Predictions) -> dict[str, Measure]:
        return {name: measure(predictions) for name, measure in comparison.MEASURES.items()} | {
            "calibration_intercept": calibration.intercept(predictions),
            "calibration_slope": calibration.slope(predictions, beyond_null=self._held.fold is not None),
        }

    @cached_property
    def _measures(self) -> dict[str, Measure]:
        return self._measure(self._held)

    @cached_property
    def _differences(self) -> pd.DataFrame:
        return comparison.differences(self._held, self._other or self._held.null, self._alpha)

    @cached_property
    def _table(self) -> pd.DataFrame:
        apparent, null, rows = self._apparent and self._measure(self._apparent), self._measure(self._held.null), {}
        for name, found in self._measures.items():
            low, high = INTERVALS.get(name, intervals.wald)(self._held, found, self._alpha)
            if name == "brier":
                high = min(high, 1)
            elif name == "calibration_slope" and high > 0:
                high *= self._details.slope_widening
            rows[name] = (apparent[name].value if apparent else np.nan, found.value, low, high, null[name].value)
        return pd.DataFrame.from_dict(rows, "index", columns=["apparent", *ENDS, "null"])
