"""The methods that say what a fit means: its tests, effects, predicted tables, doses and residuals."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import pandas as pd

from lridge.effects import anova, diagnostics, dose, plots, predicted
from lridge.effects.odds_ratios import effects
from lridge.model.estimate import Estimate
from lridge.support.types import Axes, Seed


class Interpretable(ABC):
    @property
    @abstractmethod
    def _estimate(self) -> Estimate: ...

    def anova(self) -> pd.DataFrame:
        """Test each term, after all the others except those that contain it.

        These are type II Wald tests. A smooth or a shrunk factor is tested on about its effective degrees of freedom.
        Under a penalty a term can look significant only because it is correlated with one that matters, so to claim
        an association prefer ``fit.firth().anova()``.

        Returns
        -------
        DataFrame
            Indexed by term: statistic, df, p_value. The statistic is a chi-square, or an F if the dispersion was
            estimated.

        See Also
        --------
        effects : How large each variable's effect is.
        tidy : A test of each single coefficient.

        References
        ----------
        Wood, S. N. (2013). On p-values for smooth components of an extended generalized additive model.
        Biometrika 100, 221-228.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ rain + log(distance)", datasets.frogs(), lambdas=0)
        >>> fit.anova().df.to_dict()
        {'rain': 1, 'log(distance)': 1}
        """
        return anova.anova(self._estimate)

    def effects(
        self,
        changes: Mapping[str, object] | Iterable[str] | None = None,
        *,
        at: Mapping[str, object] | None = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Give the odds ratio and the risk difference for a change in each variable.

        The change goes through all the terms that use the variable, so prefer this to `tidy` and `marginal_effects`
        for a model with curves, interactions or transformed variables.

        Parameters
        ----------
        changes : dict or list of str, optional
            ``{variable: (from, to)}``, or the names of the variables to show. By default a number goes from its lower
            to its upper quartile, or across a threshold if its terms are the same at both. A factor goes from its
            reference to each other level, and a shrunk factor from its average to each level.
        at : dict, optional
            ``{variable: value}``, at which to hold other variables. The odds ratio holds the rest at their median,
            commonest level or, if shrunk, average level. The risk difference leaves them as observed, and averages
            over the individuals.
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            A row for each comparison: variable, from_value, to_value, odds_ratio, odds_ratio_low, odds_ratio_high,
            risk_difference, risk_difference_low, risk_difference_high.

        See Also
        --------
        plot_effect : A variable's whole curve.
        predict_table : The probabilities themselves.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ rain + log(distance)", datasets.frogs(), lambdas=0)
        >>> fit.effects({"distance": (500, 1000)}).odds_ratio.round(2).tolist()
        [0.43]
        """
        return effects(self._estimate, changes, at, alpha)

    def predict_table(
        self,
        variables: str | Iterable[str],
        *,
        at: Mapping[str, object] | None = None,
        others: str = "observed",
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Give the probability at each combination of some variables, averaged over the others.

        Parameters
        ----------
        variables : str or list of str
            Columns of the data. A factor takes every level. A number takes its quartiles, or each of its values
            if it has ten or fewer.
        at : dict, optional
            ``{variable: value or list of values}``, for those variables or for others. One that is given several
            values joins the table. A shrunk factor also takes the value ``"(average)"``.
        others : {"observed", "marginal", "equal"}
            Average over the individuals as they are. Or, as Genstat's PREDICT does, hold the other numbers at their
            means and average over the other factors, by their marginal shares or equally; a shrunk factor is then
            at its average level.
        alpha : float
            One minus the level of the intervals, which are made on the logit scale.

        Returns
        -------
        DataFrame
            A row for each combination: the variables, then estimate, std_error, conf_low, conf_high.

        See Also
        --------
        plot_effect : The same as a picture.
        predict_interval : Prefer it for particular individuals, whose every variable is known.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ rain + log(distance)", datasets.frogs(), lambdas=0)
        >>> fit.predict_table("distance", at={"distance": [500, 2000]}).estimate.round(2).tolist()
        [0.55, 0.19]
        """
        return predicted.predict_table(self._estimate, variables, at, others, alpha)

    def plot_effect(
        self,
        variable: str,
        by: str | None = None,
        *,
        at: Mapping[str, object] | None = None,
        alpha: float = 0.05,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the probability against a variable, averaged over the others.

        A number gets a curve with a band and a rug. A factor gets points with bars, which are sorted if there are
        many. Open marks are the observed proportions, adjusted for the other variables, so they should follow the fit.

        Parameters
        ----------
        variable : str
            A column of the data.
        by : str, optional
            Another, for each level of which there is a curve over that level's own range.
        at : dict, optional
            ``{variable: value}``, at which to hold other variables. A list for `variable` sets its range or its
            levels, and a list for `by` chooses the curves.
        alpha : float
            One minus the level of the band or the bars.
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        Axes
            The axes drawn on.

        See Also
        --------
        predict_table : The numbers that are drawn.
        effects : Odds ratios and risk differences.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ rain + log(distance)", datasets.frogs(), lambdas=0)
        >>> fit.plot_effect("distance").get_xscale()
        'log'
        """
        return plots.plot_effect(ax, self._estimate, variable, by, at, alpha)

    def effective_dose(
        self,
        variable: str,
        p: float | Iterable[float] = 0.5,
        *,
        by: str | None = None,
        at: Mapping[str, object] | None = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Find the value of a variable at which the probability is p: the LD50 by default.

        It warns of a dose that lies outside the range tried in its own group, and of limits that are unbounded.

        Parameters
        ----------
        variable : str
            A numeric column of the data. The result is in its units, whatever the formula does to it.
        p : float or list of float
            The probabilities to reach.
        by : str, optional
            Another variable, for each level of which to find the dose. Of a shrunk factor with more than 100 levels,
            choose some with `at`.
        at : dict, optional
            ``{variable: value}``, at which to hold other variables. The rest are at their median, commonest level or,
            if shrunk, average level.
        alpha : float
            One minus the level of the limits.

        Returns
        -------
        DataFrame
            A row for each level of `by` and each p: that level, then p, estimate, std_error, conf_low, conf_high.
            The limits are Fieller's. An unbounded one is infinite, or 0 for the lower limit of a logged dose.

        See Also
        --------
        plot_effect : The dose-response curve.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.effective_dose("dose", [0.5, 0.9]).estimate.round(3).tolist()
        [1.772, 1.836]
        """
        return dose.effective_dose(self._estimate, variable, p, by, at, alpha)

    def influence(self) -> pd.DataFrame:
        """Measure how far each row sways the fit.

        It needs a ridge, maximum likelihood or Firth fit.

        Returns
        -------
        DataFrame
            For each row used: leverage, std_residual (the standardised deviance residual) and cooks_distance.
            The leverages add up to the effective degrees of freedom.

        See Also
        --------
        plot_residuals : The same as a picture.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ rain + log(distance)", datasets.frogs(), lambdas=0)
        >>> round(float(fit.influence().leverage.sum()), 6)
        3.0
        """
        return diagnostics.influence(self._estimate)

    def plot_residuals(
        self,
        kind: str = "fitted",
        *,
        alpha: float = 0.05,
        seed: Seed = 0,
        progress: bool | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a check of the fit against its own rows.

        Parameters
        ----------
        kind : {"fitted", "halfnormal", "influence"}
            Residuals against fitted probabilities, in bins for 0/1 data; their sorted sizes, in an envelope from
            refits to simulated data; or residuals against leverages, with Cook's distances. The last two need a
            ridge, maximum likelihood or Firth fit.
        alpha : float
            One minus the level of the band or the envelope.
        seed : int or numpy.random.Generator
            For the envelope.
        progress : bool, optional
            As in `lridge`.
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        Axes
            The axes drawn on.

        See Also
        --------
        influence : The leverages and Cook's distances as a table.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ rain + log(distance)", datasets.frogs(), lambdas=0)
        >>> fit.plot_residuals().get_xlabel()
        'Fitted probability'
        """
        return plots.plot_residuals(ax, self._estimate, kind, alpha, seed, progress)
