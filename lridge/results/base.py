"""The public face that every fitted model shares. Each method is a function of the fit's `Estimate`."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence

import pandas as pd

from lridge.design.encoding import Rows
from lridge.design.likelihood import Likelihood
from lridge.display import path_plots
from lridge.display.parts import Facts, Part
from lridge.display.summary import Summary
from lridge.effects import marginal
from lridge.model import coefficients, prediction
from lridge.model.estimate import Estimate
from lridge.model.trace import Trace
from lridge.results import summaries
from lridge.results.interpretation import Interpretable
from lridge.results.model import ModelResult
from lridge.saved.format2 import About
from lridge.support import arguments
from lridge.support.errors import LRidgeError, LRidgeWarning
from lridge.support.types import Axes, Data


class Fit(ModelResult, Interpretable):
    """What every fit with coefficients has: a `RidgeResult`, the biased estimators, and shrunk levels."""

    _title: str

    def __init__(self, likelihood: Likelihood, estimate: Estimate | str) -> None:
        """For a grid on which no value was chosen there is no estimate, and `estimate` is the message that says so."""
        super().__init__(likelihood.design.encoding, likelihood.link)
        self._likelihood, self._record = likelihood, estimate

    @property
    def _estimate(self) -> Estimate:
        if isinstance(self._record, str):
            raise LRidgeError(self._record)
        return self._record

    _model = _estimate

    def _own_rows(self) -> Rows:
        return self._likelihood.design.rows.alone()

    def _about(self) -> About:
        facts = [*summaries.data_facts(self._likelihood.design), *self._facts()]
        return About(self._title, facts, len(self._estimate.notes))

    # Coefficients

    def cov_params(self) -> pd.DataFrame:
        """Give the covariance matrix of `params`.

        Returns
        -------
        pandas.DataFrame
            Square, and labelled by coefficient.

        See Also
        --------
        bse : The roots of its diagonal. Prefer it for a wide design.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.cov_params().loc["dose"].round(1).tolist()
        [-15.1, 8.5]
        """
        return coefficients.covariance(self._estimate)

    def marginal_effects(self, at: str = "average") -> pd.DataFrame:
        """Give the slope of the probability in each column of the design.

        Dummies and interactions count as columns of their own, so with interactions or splines it warns.

        Parameters
        ----------
        at : {"average", "half"}
            Average the slope over the individuals, or take it where the probability is one half.

        Returns
        -------
        pandas.DataFrame
            A row for each column, with the slope and its delta-method standard error. A smooth has one: its mean slope.

        See Also
        --------
        effects : Prefer it: it gives the effect of a whole variable, through all its terms.

        References
        ----------
        Marx and Smith (1990), table 8.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.marginal_effects("half").estimate.round(2).tolist()
        [8.57]
        """
        return marginal.marginal_effects(self._estimate, at)

    # The fit as a whole

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return len(self._likelihood.design.rows.positions)

    @property
    def deviance(self) -> float:
        """The residual deviance of the rows as given, as in R's glm."""
        return self._estimate.deviance

    @property
    def null_deviance(self) -> float:
        """The deviance with only the intercept and the offset, where the model has them."""
        if isinstance(self._record, str):
            return self._likelihood.null_deviance(intercept=self._likelihood.design.scaling.intercept)
        return self._record.null_deviance

    @property
    def llf(self) -> float:
        """The log-likelihood, with the binomial coefficients and without the penalty."""
        return self._estimate.log_likelihood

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
        """Give the residual of each row used.

        Parameters
        ----------
        type : {"simple", "pearson", "deviance"}
            ``"simple"`` is the events less the expected events.

        Returns
        -------
        pandas.Series
            Indexed like the data.

        See Also
        --------
        plot_residuals : Draws them.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.residuals("deviance").round(2).tolist()[:3]
        [1.28, 1.06, -1.2]
        """
        return self._estimate.residuals(arguments.option("type", type, ("simple", "pearson", "deviance")))

    def design_matrix(self, newdata: Data | None = None, *, scaled: bool = False) -> pd.DataFrame:
        """Give the columns that the formula makes, as R's ``model.matrix`` does.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            Read as in `predict`. By default, the rows used.
        scaled : bool, default False
            Standardise the columns, by the means and standard deviations of the training data.

        Returns
        -------
        pandas.DataFrame
            A column for each of `params`, intercept included. Its product with `params`, or if scaled with
            `scaled_params`, is the linear predictor less any offset. A new row that cannot be scored is all NaN.

        See Also
        --------
        predict : The predictions that follow from it.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ pools + I(pools > 20)", datasets.frogs(), lambdas=1)
        >>> fit.design_matrix({"pools": [5, 30]})
           Intercept  pools  I(pools > 20)
        0        1.0    5.0            0.0
        1        1.0   30.0            1.0
        """
        scaled = arguments.flag("scaled", scaled)
        return prediction.design_matrix(self._likelihood.design, self._rows(newdata), scaled=scaled)

    # Display

    def summary(self, show: str | Iterable[str] | None = None) -> Summary:
        """Give the fit in words and tables.

        Parameters
        ----------
        show : str or list of str, optional
            Genstat's PRINT words, which may be abbreviated: ``correlation``, ``crossvalidation``, ``ridge``,
            ``scaledridge``, ``standarderrors``. The default is ``"ridge standarderrors"``.

        Returns
        -------
        Summary
            Print it, or call its ``to_html``, ``to_latex`` or ``to_markdown``.

        See Also
        --------
        tidy : The coefficients as a DataFrame.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> str(fit.summary()).splitlines()[3]
        'Formula:       killed ~ dose'
        """
        tables = self._tables(arguments.print_words(show))
        facts = [
            *summaries.model_facts(self.formula, self.link),
            *summaries.data_facts(self._likelihood.design),
            *self._facts(),
        ]
        return Summary(self._title, [Facts(facts), *tables, *summaries.warning_notes(self._notes())])

    @abstractmethod
    def _facts(self) -> list[tuple[str, str]]:
        """The summary's lines on how the model was fitted, which its file keeps too."""

    def _tables(self, words: set[str]) -> list[Part]:
        return summaries.tables(self._estimate, words)

    def _notes(self) -> Sequence[LRidgeWarning]:
        return self._estimate.notes


class SimpleFit(Fit):
    def __init__(self, estimate: Estimate, title: str, facts: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(estimate.likelihood, estimate)
        self._title, self._settings = title, facts

    def _facts(self) -> list[tuple[str, str]]:
        return [*self._settings, summaries.deviance_fact(self._estimate)]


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
        """Draw the ridge trace: standardised coefficients against the ridge parameter.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The plot.

        See Also
        --------
        scaled_coef_path : The numbers that it draws.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> ax = lridge("present ~ altitude + rain", datasets.frogs()).plot_trace()
        """
        return path_plots.trace(ax, self._trace.drawn(), self._trace.position, self._trace.parameter)
