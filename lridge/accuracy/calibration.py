"""Whether held-out probabilities mean what they say."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lridge.accuracy import measures, recalibration
from lridge.accuracy.scored import Scored
from lridge.display import score_plots
from lridge.display.parts import Facts, tabulate
from lridge.display.summary import Summarised, Summary
from lridge.support import arguments

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Calibration(Summarised):
    """The agreement of held-out probabilities with the outcomes."""

    def __init__(self, scored: Scored, groups: int) -> None:
        self._scored, self._groups = scored, arguments.whole_number("groups", groups, 1)

    @property
    def brier(self) -> float:
        """The mean squared error of the probabilities."""
        return measures.brier(self._scored).value

    @property
    def intercept(self) -> float:
        """What would have to be added to the log odds to make the mean probability right.

        It is 0 when calibration is perfect, and below 0 when the predictions are too high.
        """
        return float(self._measured["intercept"].value)

    @property
    def slope(self) -> float:
        """The logistic regression slope of the outcome on the predicted log odds.

        It is 1 when calibration is perfect, and below 1 when the predictions are too extreme. It is NaN if the
        predictions are nearly constant, or separate the outcomes.
        """
        return float(self._measured["slope"].value)

    @property
    def table(self) -> pd.DataFrame:
        """Groups of near-equal size by prediction: n, predicted, observed, and Wilson's 95% interval for it."""
        return by_prediction(self._scored, self._groups)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """`table` against the line of perfect calibration."""
        return score_plots.calibration(ax, self.table, self.intercept, self.slope, self.brier)

    def summary(self) -> Summary:
        """The intercept, the slope, the Brier score and the table."""
        facts = [
            ("Predictions", f"from {self._scored.source}"),
            *(
                (f"Calibration {name}", f"undefined, because {found.reason}" if found.reason else f"{found.value:z.3f}")
                for name, found in self._measured.items()
            ),
            ("Brier score", f"{self.brier:.4f}"),
        ]
        table = self.table.assign(n=[f"{n:,.6g}" for n in self.table.n])
        return Summary("Calibration", [Facts(facts), tabulate("Groups by prediction", table, "group", 3, text=["n"])])

    @cached_property
    def _measured(self) -> dict[str, measures.Measured]:
        return {
            "intercept": recalibration.intercept(self._scored),
            "slope": recalibration.slope(self._scored.on_one_scale(), beyond_null=False),
        }


def by_prediction(scored: Scored, groups: int) -> pd.DataFrame:
    ranking = scored.ranking()
    size = ranking.events + ranking.failures
    group = np.floor(groups * (1 - (np.cumsum(size) - size / 2) / size.sum()))  # ties stay together
    group = np.unique(group, return_inverse=True)[1]
    n, events, expected = (
        np.bincount(group, x) for x in (size, ranking.events, size * scored.link.probability(ranking.score))
    )
    low, high = measures.wilson(events / n, n, special.ndtri(0.975))
    columns = {"n": n, "predicted": expected / n, "observed": events / n, "conf_low": low, "conf_high": high}
    return pd.DataFrame(columns, pd.RangeIndex(1, len(n) + 1, name="group"))
