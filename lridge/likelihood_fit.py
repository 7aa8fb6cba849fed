"""What a ridge fit and Firth's fit share: degrees of freedom, diagnostics, measures of accuracy, and a report."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lridge.accuracy import classification, held_out, roc
from lridge.accuracy.calibration import Calibration
from lridge.accuracy.classification import Cutoffs
from lridge.accuracy.optimism import Replicates
from lridge.accuracy.stability import Stability, stability
from lridge.accuracy.validate import validate
from lridge.accuracy.validation import Validation
from lridge.collinearity.diagnostics import Collinearity
from lridge.design.correlation import column_correlation
from lridge.design.new_data import read_new_data
from lridge.engine.predictions import Predictions
from lridge.results import plots
from lridge.results.base import Fit
from lridge.results.model import ModelResult, rival_of
from lridge.selection import criteria
from lridge.selection.simulation import read_replicates
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.output import output_path, write_files
from lridge.support.types import Axes, Data, FilePath, Seed

MOST_CLASSES = 10_000


class LikelihoodFit(Fit):
    """A fit with degrees of freedom, a dispersion, diagnostics, a report, and measures of its accuracy."""

    @property
    def edf(self) -> float:
        """The effective degrees of freedom, intercept included."""
        return self._estimate.maximum.edf

    @property
    def df_resid(self) -> float:
        """The rows, each counted as often as its weight, less `edf`."""
        return self._estimate.maximum.df_resid

    @property
    def dispersion(self) -> float:
        """As given, or estimated as the deviance or Pearson's statistic over `df_resid`."""
        return self._estimate.maximum.dispersion

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``-2 llf + 2 edf``."""
        return criteria.aic(self.llf, self.edf)

    @property
    def bic(self) -> float:
        """The Bayesian criterion, ``-2 llf + log(individuals) edf``."""
        return criteria.bic(self.llf, self.edf, self._likelihood.individuals)

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations among the design's columns, over individuals."""
        return column_correlation(self._likelihood.design)

    def collinearity(self) -> Collinearity:
        """Find the terms whose effects the data can hardly tell apart, at this fit's weights.

        The curves of ``s()`` and the levels of ``(1 | g)`` are left out, since their own penalties steady them.

        Returns
        -------
        Collinearity
            The weighted diagnostics of Marx and Smith (1990). Print it for the findings in words.

        See Also
        --------
        correlation : The plain correlations, which miss a dependency among three or more columns.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ altitude + min_temp + max_temp", datasets.frogs(), lambdas=1)
        >>> bool(fit.collinearity().condition_indices.max() > 30)
        True
        """
        return Collinearity(self._estimate)

    def plot_correlation(self, ax: "Axes | None" = None) -> "Axes":
        """Draw `correlation` as a heat map.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        return plots.correlation(ax, self._likelihood.design)

    def plot_coefficients(self, ax: "Axes | None" = None, *, scaled: bool | None = None, alpha: float = 0.05) -> "Axes":
        """Draw the estimates with their intervals; a block tied by a penalty matrix is drawn as a curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        scaled : bool, optional
            Whether the coefficients are standardised. By default they are, unless the fit had ``standardize=False``.
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        return plots.coefficients(ax, self._estimate, scaled, alpha)

    def report(
        self,
        path: FilePath,
        *,
        title: str | None = None,
        newdata: Data | None = None,
        cutoffs: Cutoffs | None = None,
        progress: bool | None = None,
    ) -> Path:
        """Write a self-contained HTML report.

        Parameters
        ----------
        path : path
            If writing fails, a file that is already there stays whole.
        title : str, optional
            The heading of the page.
        newdata : DataFrame, dict or path, optional
            Independent data with the response, on which accuracy is judged in place of nested cross-validation.
        cutoffs : float or sequence of float, optional
            The probabilities at which to classify. By default, a few that suit the event rate.
        progress : bool, optional
            As in `lridge`.

        Returns
        -------
        pathlib.Path
            The file written.

        See Also
        --------
        summary : The fit in a few tables, as text, HTML, LaTeX or Markdown.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> lridge("present ~ altitude", datasets.frogs()).report("frogs.html")  # doctest: +SKIP
        """
        from lridge.report.page import render_report  # slow to import

        target = output_path(path)
        write_files({target: render_report(self._estimate, title, newdata=newdata, cutoffs=cutoffs, progress=progress)})
        return target

    # Accuracy

    def validate(
        self,
        newdata: Data | None = None,
        *,
        against: ModelResult | None = None,
        unknown: str = "raise",
        folds: int = 10,
        repeats: int | None = None,
        seed: Seed = 0,
        alpha: float = 0.05,
        progress: bool | None = None,
    ) -> Validation:
        """Find how well the fit will do on new individuals, and whether it beats the null model or another fit.

        Without `newdata` this is nested cross-validation: each training set learns the penalties and chooses lambda
        again, by the fit's own rule, and is judged on the fold that it left out. A lambda that was given, or picked
        with `at`, is kept.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            Independent data with the response, to be scored by the fit as it is.
        against : fit or LoadedModel, optional
            Another fit of the same rows and outcome, to be judged on the same folds or the same new data. The verdict
            is then about the two. A saved or recalibrated model needs `newdata`.
        unknown : {"raise", "nan"}
            With ``"nan"``, rows of `newdata` with a level that training never saw are left out, and counted.
        folds : int
            The outer folds, which are stratified and keep groups whole. Where the fit's own folds were given or
            ordered in time, the outer ones follow them instead.
        repeats : int, optional
            How often random folds are drawn, at most 1,000. By default 5, and fewer for large data.
        seed : int or numpy.random.Generator
            For the folds.
        alpha : float
            The intervals have level ``1 - alpha``.
        progress : bool, optional
            As in `lridge`.

        Returns
        -------
        Validation
            A verdict, the AUC, deviance, Brier score and calibration with intervals, and plots.

        See Also
        --------
        stability : How far the predictions would move in another sample.
        roc : Corbett's corrections of the apparent AUC, at a fixed lambda.

        References
        ----------
        DeLong, DeLong and Clarke-Pearson (1988), Biometrics 44, 837-845.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> frogs = datasets.frogs()
        >>> simple = lridge("present ~ rain", frogs)
        >>> fit = lridge("present ~ rain + altitude + log(distance)", frogs)
        >>> bool(fit.validate(against=simple, repeats=1).difference.conf_high["deviance"] < 0)
        True
        """
        options: dict[str, Any] = {"folds": folds, "repeats": repeats, "seed": seed, "progress": progress}
        return validate(self._estimate, newdata, against=rival_of(against), unknown=unknown, alpha=alpha, **options)

    def stability(
        self, replicates: int = 200, seed: Seed = 0, *, alpha: float = 0.05, progress: bool | None = None
    ) -> Stability:
        """Find how far lambda and each row's prediction would move in another sample.

        The fit is made again on bootstrap samples of the individuals, or of the rows or groups if those are what the
        fit holds out. The penalties are learnt, and lambda is chosen, again as in `validate`.

        Parameters
        ----------
        replicates : int
            The number of bootstrap samples, from 2 to 100,000.
        seed : int or numpy.random.Generator
            For the samples.
        alpha : float
            The ranges hold the middle ``1 - alpha`` of the samples.
        progress : bool, optional
            As in `lridge`.

        Returns
        -------
        Stability
            Each sample's lambda, each row's range, and a plot.

        See Also
        --------
        validate : How well the fit predicts.

        References
        ----------
        Riley and Collins (2023), Biometrical Journal 65, 2200302.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ altitude + rain", datasets.frogs())
        >>> fit.stability(10).table.columns.tolist()
        ['estimate', 'low', 'high', 'mape']
        """
        return stability(self._estimate, replicates, seed, alpha=alpha, progress=progress)

    def roc(
        self,
        correction: str | None = None,
        *,
        newdata: Data | None = None,
        replicates: int = 1000,
        seed: Seed = 0,
        classes: int = 10,
        fraction: float = 0.5,
        progress: bool | None = None,
    ) -> roc.Roc:
        """Give the ROC curve and its AUC, corrected if asked for the optimism of judging a score on its own data.

        Prefer `validate`. These corrections keep the fit's penalty, so they do not allow for having chosen it, and
        they hold only where overfitting is slight.

        Parameters
        ----------
        correction : {"analytic", "histogram", "bootstrap", "loo", "split", "auto"}, optional
            A method of Corbett (2001). The first two hold only for an unpenalised logit fit. The next three refit
            at this fit's lambda. ``"auto"`` is analytic where that is valid and quick, and otherwise the bootstrap.
            Where a correction cannot be trusted, a warning says so.
        newdata : DataFrame, dict or path, optional
            Independent data with the response, which need no correction.
        replicates : int
            For ``"bootstrap"`` and ``"split"``; at most 100,000.
        seed : int or numpy.random.Generator
            For the same two.
        classes : int
            For ``"histogram"``; at most 10,000.
        fraction : float
            The share of the individuals that ``"split"`` trains on.
        progress : bool, optional
            As in `lridge`.

        Returns
        -------
        Roc
            The curve and its AUC, apparent and corrected.

        See Also
        --------
        validate : The held-out AUC with its interval.

        References
        ----------
        Corbett (2001), chapters 3 and 4.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> roc = lridge("present ~ altitude + rain", datasets.frogs(), lambdas=0).roc("analytic")
        >>> roc.corrected_auc < roc.auc
        True
        """
        if newdata is not None:
            if correction is not None:
                raise LRidgeError("Independent data need no correction. Give newdata or correction, not both.")
            new = read_new_data(self._estimate.encoding, newdata)
            return roc.Roc(held_out.on_new_data(self._estimate, new), len(new.rows.positions))
        rng = np.random.default_rng(arguments.seed(seed))
        resamples = Replicates(read_replicates(replicates, 1), rng, arguments.progress(progress))
        classes = arguments.whole_number("classes", classes, 1, MOST_CLASSES)
        fraction = arguments.number("fraction", fraction, 0, 1, strict=True)
        if correction is None:
            return roc.Roc(held_out.apparent(self._estimate))
        return roc.corrected(self._estimate, correction, resamples, classes, fraction)

    def calibration(self, newdata: Data | None = None, *, groups: int = 10) -> Calibration:
        """Find how well held-out probabilities match what happened.

        Prefer `validate`, which adds intervals. Without `newdata` its figures differ, because these come from the
        folds that chose lambda, and so are slightly optimistic.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            Independent data with the response. By default the predictions are those of the fit's own
            cross-validation at its lambda, or else of ten folds drawn from its seed.
        groups : int
            The number of rows in the table.

        Returns
        -------
        Calibration
            The intercept, the slope, the Brier score and a table.

        See Also
        --------
        validate : The same figures by nested cross-validation.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> lridge("present ~ altitude + rain", datasets.frogs()).calibration(groups=4).table.shape
        (4, 5)
        """
        return Calibration(*self._held_out(newdata), groups)

    def classification(self, cutoff: float = 0.5, newdata: Data | None = None) -> pd.DataFrame:
        """Give the classification table at a cut-off, in sample and held out.

        Prefer ``validate().classification()``, which takes several cut-offs. Without `newdata` its counts differ,
        because these come from the folds that chose lambda.

        Parameters
        ----------
        cutoff : float
            An individual is called an event when its probability exceeds this. An exact tie counts half each way.
        newdata : DataFrame, dict or path, optional
            As in `calibration`.

        Returns
        -------
        pandas.DataFrame
            The rows in_sample and held_out, with the four counts, sensitivity, specificity and error_rate.

        See Also
        --------
        validate : Nested cross-validation.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> lridge("present ~ altitude + rain", datasets.frogs()).classification(0.4).index.tolist()
        ['in_sample', 'held_out']
        """
        samples = {"in_sample": held_out.apparent(self._estimate), "held_out": self._held_out(newdata)[0]}
        return classification.table(samples, cutoff)

    def plot_roc(self, correction: str | None = "auto", ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the apparent ROC curve and the corrected one.

        Prefer ``validate().plot_roc()``, which allows for the choice of lambda.

        Parameters
        ----------
        correction : str or None
            As in `roc`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            Those of `roc`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        roc : The figures.
        """
        if options.get("newdata") is not None and correction == "auto":
            correction = None
        return self.roc(correction, **options).plot(ax)

    def plot_calibration(self, ax: "Axes | None" = None, *, newdata: Data | None = None, groups: int = 10) -> "Axes":
        """Draw observed against held-out predicted probabilities.

        Prefer ``validate().plot_calibration()``, which allows for the choice of lambda and adds a smooth curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        newdata : DataFrame, dict or path, optional
            As in `calibration`.
        groups : int
            The number of points.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        See Also
        --------
        calibration : The figures.
        """
        return self.calibration(newdata, groups=groups).plot(ax)

    def _held_out(self, newdata: Data | None) -> tuple[Predictions, str]:
        """The predictions, and a phrase to follow "from"."""
        if newdata is None:
            return self._cross_validated
        new = read_new_data(self._estimate.encoding, newdata)
        return held_out.on_new_data(self._estimate, new), held_out.new_rows(len(new.rows.positions))

    @cached_property
    def _cross_validated(self) -> tuple[Predictions, str]:
        return held_out.cross_validated(self._estimate)
