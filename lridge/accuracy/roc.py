"""The ROC curve of a fit, and the choice of its correction."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from lridge.accuracy import closed_form, held_out, resampling
from lridge.accuracy.optimism import FALSE_POSITIVE_RATES, Optimism
from lridge.accuracy.scored import Scored
from lridge.accuracy.second_opinion import warn_of_doubt
from lridge.display import score_plots
from lridge.display.parts import Facts
from lridge.display.summary import Summarised, Summary
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.types import Data, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CORRECTIONS = ("analytic", "histogram", "bootstrap", "loo", "split", "auto")
QUICK_ANALYTIC_ROWS = 30_000


class Roc(Summarised):
    """A ROC curve. Without a correction, the attributes that describe one are None."""

    def __init__(self, scored: Scored, correction: str | None = None, optimism: Optimism | None = None) -> None:
        self._ranking, self._source, self._link = scored.ranking(), scored.source, scored.link
        self._correction, self._optimism = correction, optimism
        if not self._ranking.has_both_outcomes:
            raise LRidgeError(
                f"A ROC curve needs both outcomes, but {scored.source} have only one. Add rows with the other."
            )

    @property
    def auc(self) -> float:
        """The area under the curve, ties counting half."""
        return self._ranking.auc

    @property
    def auc_se(self) -> float:
        """DeLong's standard error of `auc`."""
        return self._ranking.standard_error

    @property
    def gini(self) -> float:
        """``2 auc - 1``."""
        return 2 * self.auc - 1

    @property
    def curve(self) -> pd.DataFrame:
        """fpr and tpr when every probability at or above threshold is called an event."""
        false, true = self._ranking.rates()
        return pd.DataFrame(
            {"fpr": false, "tpr": true, "threshold": [np.inf, *self._link.probability(self._ranking.score)]}
        )

    @property
    def correction(self) -> str | None:
        """The correction used, which for ``"auto"`` is the one that it chose."""
        return self._correction

    @property
    def optimism(self) -> float | None:
        """By how much `auc` overstates the area on new data."""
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
        """``auc - optimism``."""
        return None if self._optimism is None else self.auc - self._optimism.auc

    @property
    def corrected_curve(self) -> pd.DataFrame | None:
        """fpr and tpr at 501 even steps, kept monotone and inside the unit square."""
        if self._optimism is None:
            return None
        true = np.clip(self._ranking.heights(FALSE_POSITIVE_RATES) - self._optimism.heights, 0, 1)
        true[[0, -1]] = 0, 1
        # The mean of the monotone curves just above and just below it.
        true = (np.maximum.accumulate(true) + np.minimum.accumulate(true[::-1])[::-1]) / 2
        return pd.DataFrame({"fpr": FALSE_POSITIVE_RATES, "tpr": true})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The curve, with the corrected one if there is one."""
        if self.corrected_curve is None:
            return score_plots.roc(ax, {f"Area {self.auc:.3f}": self.curve})
        corrected = f"Corrected ({self.correction}), area {self.corrected_auc:.3f}"
        return score_plots.roc(ax, {f"Apparent, area {self.auc:.3f}": self.curve, corrected: self.corrected_curve})

    def summary(self) -> Summary:
        """The areas in words."""
        facts = [
            ("Scores", f"from {self._source}"),
            ("Area", f"{self.auc:.4f} (standard error {self.auc_se:.4f})"),
            ("Gini", f"{self.gini:z.4f}"),
        ]
        if (optimism := self._optimism) is not None:
            error = "" if optimism.standard_error is None else f" (simulation error {optimism.standard_error:.4f})"
            facts += [("Optimism", f"{optimism.auc:z.4f}{error}, by {optimism.method}")]
            if optimism.replicates is not None:
                facts += [
                    ("Refits", f"{optimism.replicates:,} at the fit's lambda, of which {optimism.failed:,} failed")
                ]
            facts += [("Corrected area", f"{self.corrected_auc:.4f}")]
        return Summary("ROC curve", [Facts(facts)])


@dataclass(frozen=True)
class Settings:
    replicates: int
    rng: np.random.Generator
    classes: int
    fraction: float
    progress: bool | None

    @classmethod
    def read(cls, replicates: int, seed: Seed, classes: int, fraction: float, progress: bool | None) -> Self:
        return cls(
            arguments.whole_number("replicates", replicates, 1),
            np.random.default_rng(arguments.seed(seed)),
            arguments.whole_number("classes", classes, 1),
            arguments.number("fraction", fraction, 0, 1, strict=True),
            arguments.progress(progress),
        )


def method_of(roc: Roc) -> str | None:
    """How the curve was corrected, in words."""
    return None if roc._optimism is None else roc._optimism.method


def on_new_data(estimate: Estimate, newdata: Data) -> Roc:
    return Roc(held_out.on_new_data(estimate, newdata))


def on_training_data(estimate: Estimate, correction: str | None, settings: Settings) -> Roc:
    likelihood, lam, coef = estimate.likelihood, estimate.choice.lam, estimate.choice.solution.coef
    scored = held_out.in_sample(estimate)
    if correction is None:
        return Roc(scored)
    correction, objection = (
        arguments.option("correction", correction, CORRECTIONS),
        closed_form.objection(likelihood, lam),
    )
    if correction == "auto":
        correction = "analytic" if objection is None and len(scored.eta) <= QUICK_ANALYTIC_ROWS else "bootstrap"
    if correction in ("analytic", "histogram") and objection is not None:
        raise LRidgeError(
            f"The {correction} correction holds only for an unpenalised logit fit with an intercept, and {objection}. "
            "Use correction='bootstrap'."
        )
    match correction:
        case "analytic":
            optimism = closed_form.analytic(likelihood, coef, scored.ranking(), settings.progress)
        case "histogram":
            optimism = closed_form.histogram(likelihood, coef, scored.ranking(), settings.classes)
        case "loo":
            optimism = resampling.leave_one_out(estimate, scored.ranking(), settings.progress)
        case "bootstrap":
            optimism = resampling.bootstrap(likelihood, lam, coef, settings.replicates, settings.rng, settings.progress)
        case _:
            optimism = resampling.split(
                likelihood, lam, coef, settings.fraction, settings.replicates, settings.rng, settings.progress
            )
    roc = Roc(scored, correction, optimism)
    warn_of_doubt(estimate, correction, roc.auc, roc.auc - optimism.auc)
    return roc
