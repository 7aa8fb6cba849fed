"""The public face that every fitted model shares. Each method is a function of the fit's record."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lridge.design.likelihood import Likelihood
from lridge.display import path_plots
from lridge.display.summary import Summarised, Summary
from lridge.effects import marginal
from lridge.model import coefficients, prediction, residuals
from lridge.model.estimate import Estimate
from lridge.model.trace import Trace
from lridge.results import summaries
from lridge.results.interpretation import Interpretable
from lridge.saved.equation import equation
from lridge.saved.writing import model_text
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.output import output_path, write_files
from lridge.support.types import Data, FilePath, Label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(Summarised, Interpretable):
    """What every fit with coefficients has: a `RidgeResult`, the biased estimators, and shrunk levels."""

    def __init__(self, likelihood: Likelihood, estimate: Estimate | str) -> None:
        """In place of the record may stand the reason why there is none: a grid on which no value was chosen."""
        self._likelihood, self._record = likelihood, estimate

    @property
    def _estimate(self) -> Estimate:
        if isinstance(self._record, str):
            raise LRidgeError(self._record)
        return self._record

    # Coefficients

    @property
    def params(self) -> pd.Series:
        """The coefficients, in the data's units."""
        return coefficients.params(self._estimate)

    @property
    def scaled_params(self) -> pd.Series:
        """The coefficients of the standardised columns."""
        return coefficients.params(self._estimate, scaled=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return coefficients.errors(self._estimate)

    @property
    def scaled_bse(self) -> pd.Series:
        """The standard errors of `scaled_params`."""
        return coefficients.errors(self._estimate, scaled=True)

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of `params`."""
        return coefficients.covariance(self._estimate)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals at level ``1 - alpha``: the columns are conf_low and conf_high."""
        return self.tidy(alpha=alpha).set_index("term")[["conf_low", "conf_high"]]

    def tidy(self, exponentiate: bool = False, scaled: bool = False, *, alpha: float = 0.05) -> pd.DataFrame:
        """One row for each coefficient: term, estimate, std_error, statistic, p_value, conf_low, conf_high.

        Parameters
        ----------
        exponentiate : bool
            Give the estimate and its interval as odds ratios (logit) or hazard ratios (cloglog). The standard
            error and statistic stay on the scale of the link.
        scaled : bool
            Describe the standardised columns.
        alpha : float
            One minus the level of the intervals.
        """
        return coefficients.tidy(self._estimate, exponentiate, scaled, alpha)

    def marginal_effects(self, at: str = "average") -> pd.DataFrame:
        """The slope of the probability in each column of the design, with its delta-method standard error.

        ``at="average"`` averages the slope over the individuals. ``at="half"`` takes it where the probability is
        one half (Marx and Smith 1990, table 8). Dummies and interactions count as columns of their own,
        so with interactions or splines it warns: `effects` gives the effect of a whole variable.
        """
        return marginal.marginal_effects(self._estimate, at)

    # The fit as a whole

    @property
    def formula(self) -> str:
        """The formula, as given."""
        return self._likelihood.design.encoding.formula.text

    @property
    def link(self) -> str:
        """The name of the link."""
        return self._likelihood.link.name

    @property
    def event(self) -> Label:
        """The response label whose probability is modelled; 1 for counts."""
        return self._likelihood.design.encoding.response.labels[1]

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return len(self._likelihood.design.rows.positions)

    @property
    def deviance(self) -> float:
        """The residual deviance of the rows as given, as in R's glm."""
        return residuals.deviance(self._estimate)

    @cached_property
    def null_deviance(self) -> float:
        """The deviance with only the intercept and the offset, where the model has them."""
        if isinstance(self._record, str):
            return self._likelihood.null_deviance(intercept=self._likelihood.design.scaling.intercept)
        return residuals.null_deviance(self._record)

    @property
    def llf(self) -> float:
        """The log-likelihood, with the binomial coefficients and without the penalty."""
        return residuals.log_likelihood(self._estimate)

    # The rows

    @property
    def linear_predictor(self) -> pd.Series:
        """The linear predictor of each row used, offset included."""
        return self.predict(type="link")

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted probability of each row used."""
        return self.predict()

    def residuals(self, type: str = "simple") -> pd.Series:
        """Events minus expected events (``"simple"``), or the ``"pearson"`` or ``"deviance"`` residuals."""
        return residuals.residuals(self._estimate, type)

    def predict(self, newdata: Data | None = None, type: str = "response", *, unknown: str = "raise") -> pd.Series:
        """Predict for new data, or for the rows used.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            Needs the predictors and offsets only. A row with a missing value gets NaN.
        type : {"response", "link", "class"}
            The probability of the event, the linear predictor, or the label more likely than not.
        unknown : {"raise", "nan"}
            A level or a ``cut`` range that the training data never had is an error, or gives NaN in its row.
        """
        return prediction.predict(self._estimate, newdata, type, unknown)

    def predict_interval(
        self, newdata: Data | None = None, alpha: float = 0.05, *, unknown: str = "raise"
    ) -> pd.DataFrame:
        """Probabilities with Wald intervals made on the scale of the link: estimate, conf_low, conf_high.

        `newdata` and `unknown` are as in `predict`.
        """
        return prediction.predict_interval(self._estimate, newdata, alpha, unknown)

    # Keeping the fit

    def save(self, path: FilePath) -> Path:
        """Write the model, without the rows of the data, as JSON that `load_model` reads in any later release.

        A term that a file cannot hold is an error, and any file already at `path` then stays as it was.
        """
        target = output_path(path)
        write_files({target: model_text(self._estimate, self.summary())})
        return target

    def equation(self) -> str:
        """The model as text from which to compute a prediction by hand, with its knots, levels and fills."""
        return equation(self._estimate)

    # Display

    @abstractmethod
    def summary(self, show: str | Iterable[str] | None = None) -> Summary:
        """The fit in words and tables: print it, or call ``to_html``, ``to_latex`` or ``to_markdown``.

        Parameters
        ----------
        show : str or list of str, optional
            Genstat's PRINT words, which may be abbreviated: ``correlation``, ``crossvalidation``, ``ridge``,
            ``scaledridge``, ``standarderrors``. The default is ``"ridge standarderrors"``.
        """


def estimate_of(fit: Fit) -> Estimate:
    """The record behind a public face."""
    return fit._estimate


class SimpleFit(Fit):
    def __init__(self, estimate: Estimate, title: str, facts: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(estimate.likelihood, estimate)
        self._title, self._facts = title, facts

    def summary(self, show: str | Iterable[str] | None = None) -> Summary:
        estimate = self._estimate
        facts, tables = (
            [*self._facts, summaries.deviance_fact(estimate)],
            summaries.tables(estimate, arguments.print_words(show)),
        )
        return summaries.summary(self._title, estimate.likelihood, facts, tables, estimate.notes)


class Traced:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace

    @property
    def coef_path(self) -> pd.DataFrame:
        """The coefficients along the grid, in the data's units."""
        return self._trace.estimates(scaled=False)

    @property
    def scaled_coef_path(self) -> pd.DataFrame:
        """The standardised coefficients along the grid."""
        return self._trace.estimates(scaled=True)

    @property
    def se_path(self) -> pd.DataFrame:
        """The standard errors of `coef_path`."""
        return self._trace.standard_errors(scaled=False)

    @property
    def scaled_se_path(self) -> pd.DataFrame:
        """The standard errors of `scaled_coef_path`."""
        return self._trace.standard_errors(scaled=True)

    def plot_trace(self, ax: "Axes | None" = None) -> "Axes":
        """The ridge trace: standardised coefficients against the ridge parameter."""
        return path_plots.trace(ax, self._trace.drawn(), self._trace.position, self._trace.parameter)
