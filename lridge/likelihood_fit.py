"""What a ridge fit and Firth's fit share, as both maximise a penalised likelihood."""

from pathlib import Path

import pandas as pd

from lridge.accuracy.classification import Cutoffs
from lridge.collinearity.diagnostics import Collinearity
from lridge.design.correlation import column_correlation
from lridge.results import plots
from lridge.results.accuracy import Validatable
from lridge.results.base import Fit
from lridge.selection import criteria
from lridge.support.output import output_path, write_files
from lridge.support.types import Axes, Data, FilePath


class LikelihoodFit(Fit, Validatable):
    """A fit with degrees of freedom, a dispersion, diagnostics and a report."""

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
