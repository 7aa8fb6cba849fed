"""Whether predicted probabilities mean what they say: the calibration intercept, slope, curve and table."""

import numpy as np
import pandas as pd
from scipy import special

from lridge.accuracy import intervals
from lridge.display import accuracy_plots
from lridge.display.parts import Facts, tabulate
from lridge.display.summary import Summarised, Summary
from lridge.engine import measures
from lridge.engine.arrays import inverse_root, row_dots
from lridge.engine.links import LINKS
from lridge.engine.measures import Measure
from lridge.engine.newton import newton
from lridge.engine.predictions import Predictions, lower_quantiles
from lridge.engine.problem import Problem, RowOutcomes
from lridge.formula.splines import rcs
from lridge.support import arguments
from lridge.support.types import Array, Axes

NEARLY_CONSTANT = 0.1  # a standard deviation of the log odds, at which the odds vary by a tenth
CONSTANT = Measure(np.nan, reason="the predictions are nearly constant")
SEPARATED = Measure(np.nan, reason="the predictions separate the outcomes without error")
# The spline's knots as the quantiles that R's rms uses, by how many of the rarer outcome they need.
KNOTS = {100: (0.05, 0.35, 0.65, 0.95), 0: (0.1, 0.5, 0.9)}
TAIL = 0.01  # the share of the predictions at each end that is too thin to draw the curve through


class Calibration(Summarised):
    """The agreement of held-out probabilities with the outcomes, as `RidgeResult.calibration` returns it.

    See Also
    --------
    Validation : The same figures with intervals, and with the choice of lambda allowed for. Prefer it.
    """

    def __init__(self, predictions: Predictions, source: str, groups: int) -> None:
        self._predictions, self._source = predictions, source
        self._groups = arguments.whole_number("groups", groups, 1)
        self._intercept, self._slope = intercept(predictions), slope(predictions.pooled())

    @property
    def brier(self) -> float:
        """The mean squared error of the probabilities."""
        return measures.brier(self._predictions).value

    @property
    def intercept(self) -> float:
        """What would have to be added to the log odds to make the mean probability right.

        It is 0 when calibration is perfect, and below 0 when the predictions are too high.
        """
        return float(self._intercept.value)

    @property
    def slope(self) -> float:
        """The logistic regression slope of the outcome on the predicted log odds.

        It is 1 when calibration is perfect, and below 1 when the predictions are too extreme. It is NaN if the
        predictions are nearly constant, or separate the outcomes.
        """
        return float(self._slope.value)

    @property
    def table(self) -> pd.DataFrame:
        """Groups of near-equal size by prediction: n, predicted, observed, and Wilson's 95% interval for it."""
        return bins(self._predictions, self._groups)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw `table`, with its intervals, against the line of perfect calibration.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        figures = (self.intercept, self.slope, self.brier)
        return accuracy_plots.calibration(ax, self._predictions, self.table, None, figures, bars=True)

    def summary(self) -> Summary:
        """Give the intercept, the slope, the Brier score and the table.

        Returns
        -------
        Summary
            Print it, or export it.
        """
        facts = [("Predictions", f"from {self._source}")]
        for name, found in (("Calibration intercept", self._intercept), ("Calibration slope", self._slope)):
            facts.append((name, f"undefined, because {found.reason}" if found.reason else f"{found.value:z.3f}"))
        facts.append(("Brier score", f"{self.brier:.4f}"))
        table = self.table.assign(n=[f"{n:,.6g}" for n in self.table.n])
        return Summary("Calibration", [Facts(facts), tabulate("Groups by prediction", table, "group", 3, text=["n"])])


def intercept(predictions: Predictions) -> Measure:
    """From ``y ~ 1 + offset(log odds)``."""
    coef, covariance = _regress(predictions, np.ones((len(predictions.eta), 1)), predictions.log_odds)
    return Measure(coef[0], np.sqrt(covariance[0, 0]), reason="only one outcome occurs" if np.isnan(coef[0]) else None)


def slope(predictions: Predictions, *, beyond_null: bool = False) -> Measure:
    """From ``y ~ log odds``, or with `beyond_null` from ``y ~ I(log odds - null) + offset(null)``.

    A fold with many events leaves a training set with few, so the folds' intercepts run against the outcomes.
    Taking out the null model's log odds keeps that from passing for a negative slope.
    """
    null = predictions.null.log_odds if beyond_null else np.zeros(len(predictions.eta))
    x = predictions.log_odds - null
    x -= np.average(x, weights=predictions.count)
    spread = np.sqrt(np.average(x * x, weights=predictions.count))
    if spread < 1e-7:
        return CONSTANT
    coef, covariance = _regress(predictions, np.column_stack([np.ones(len(x)), x / spread]), null)
    value, error = coef[1] / spread, np.sqrt(covariance[1, 1]) / spread
    if np.isnan(value):
        return SEPARATED
    # A large sample can measure the slope of predictions that vary very little.
    return CONSTANT if spread < NEARLY_CONSTANT and error > 1 else Measure(value, error)


def curve(predictions: Predictions, alpha: float) -> pd.DataFrame:
    """The observed probability as a restricted cubic spline in the predicted log odds, with a pointwise band."""
    x, rarer = predictions.log_odds, min(predictions.events.sum(), predictions.failures.sum())
    shares = next(shares for least, shares in KNOTS.items() if rarer >= least)
    low, *inner, high = lower_quantiles(x, predictions.count, [TAIL, *shares, 1 - TAIL])
    knots, grid = np.unique(np.round(inner, 6)).tolist(), np.linspace(low, high, 100)
    for used in (knots, knots[:0]):  # where the spline can separate the outcomes, a line may not
        coef, covariance = _regress(predictions, _basis(x, used), None)
        if np.isfinite(coef).all():
            break
    basis = _basis(grid, used)
    fitted, errors = basis @ coef, np.sqrt(np.maximum(row_dots(basis @ covariance, basis), 0))
    margin = intervals.critical_value(predictions, alpha) * errors
    columns = {"predicted": grid, "observed": fitted, "conf_low": fitted - margin, "conf_high": fitted + margin}
    return pd.DataFrame({name: special.expit(values) for name, values in columns.items()})


def bins(predictions: Predictions, groups: int) -> pd.DataFrame:
    ranking = predictions.ranking
    size = ranking.events + ranking.failures
    group = np.floor(groups * (1 - (np.cumsum(size) - size / 2) / size.sum()))  # ties stay together
    group = np.unique(group, return_inverse=True)[1]
    expected = size * predictions.link.probability(ranking.score)
    n, events, expected = (np.bincount(group, values) for values in (size, ranking.events, expected))
    low, high = intervals.wilson(events / n, n, special.ndtri(0.975))
    columns = {"n": n, "predicted": expected / n, "observed": events / n, "conf_low": low, "conf_high": high}
    return pd.DataFrame(columns, pd.RangeIndex(1, len(n) + 1, name="group"))


def _basis(x: Array, knots: list[float]) -> Array:
    if len(knots) < 3:
        return np.column_stack([np.ones(len(x)), x])
    # The solver wants columns of about unit size.
    return np.column_stack([np.ones(len(x)), (rcs(x, knots) - rcs(np.array(knots[1:2]), knots)) / np.ptp(knots)])


def _regress(predictions: Predictions, matrix: Array, offset: Array | None) -> tuple[Array, Array]:
    """The coefficients and their covariance, which is Wald's, or the sandwich for clusters. NaN under separation."""
    outcomes, width = RowOutcomes(np.arange(len(matrix)), predictions.sign, predictions.count), matrix.shape[1]
    problem = Problem(matrix, outcomes, offset, np.zeros(width), LINKS["logit"])
    solution = newton(problem, 0.0)
    if solution.separation is not None or not solution.converged:
        return np.full(width, np.nan), np.full((width, width), np.nan)
    eta = problem.predictor(solution.coef)
    root = inverse_root(problem.information(eta))
    if predictions.cluster is None:
        return solution.coef, root @ root.T
    scores = matrix * problem.link.derivatives(eta, predictions.sign)[0][:, None]
    return solution.coef, measures.covariance(predictions, scores @ root @ root.T)
