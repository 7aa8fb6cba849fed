"""The methods that say what a fit means: its tests, effects, predicted tables, doses and residuals."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from lridge.effects import anova, diagnostics, dose, plots, predicted
from lridge.effects.odds_ratios import effects
from lridge.model.estimate import Estimate
from lridge.support.types import Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Interpretable(ABC):
    @property
    @abstractmethod
    def _estimate(self) -> Estimate: ...

    def anova(self) -> pd.DataFrame:
        """A type II Wald test of each term, indexed by term: statistic, df, p_value.

        Each term is tested after all the others, except those that contain it. The statistic is a chi-square, or
        an F if the dispersion was estimated. Under a penalty the tests are approximate, and a term can look significant
        only because it is correlated with one that matters.
        """
        return anova.anova(self._estimate)

    def effects(
        self,
        changes: Mapping[str, object] | Iterable[str] | None = None,
        *,
        at: Mapping[str, object] | None = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """The odds ratio and the risk difference for a change in each variable, through all the terms that use it.

        There is a row for each comparison: variable, from_value, to_value, odds_ratio, odds_ratio_low,
        odds_ratio_high, risk_difference, risk_difference_low, risk_difference_high.

        Parameters
        ----------
        changes : dict, optional
            ``{variable: (from, to)}``. By default every number goes from its lower to its upper quartile, and every
            factor from its reference to each other level. A list of names gives those changes for some variables.
        at : dict, optional
            ``{variable: value}``, at which to hold other variables. The odds ratio holds the rest at their median or
            commonest level; the risk difference leaves them as observed, and averages over the individuals.
        alpha : float
            One minus the level of the intervals.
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
        """The probability at each combination of some variables: those, then estimate, std_error, conf_low, conf_high.

        Parameters
        ----------
        variables : str or list of str
            Columns of the data. A factor takes every level. A number takes its quartiles, or each of its values
            if it has ten or fewer.
        at : dict, optional
            ``{variable: value or list of values}``, for those variables or for others. One that is given several
            values joins the table.
        others : {"observed", "marginal", "equal"}
            Average over the individuals as they are. Or, as Genstat's PREDICT does, hold the other numbers at their
            means and average over the other factors, by their marginal shares or equally.
        alpha : float
            One minus the level of the intervals, which are made on the logit scale.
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
        """`predict_table` as a curve with a band, or as points with bars, for each level of `by`.

        Open marks show the observed proportions. In `at`, a list for `variable` sets its range or its levels, and
        a list for `by` chooses the lines.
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
        """The value of a variable, in the data's units, at which the probability is p; the LD50 by default.

        There is a row for each level of `by` and each p: that level, then p, estimate, std_error, conf_low,
        conf_high. The limits are Fieller's; if unbounded they are infinite, with a warning. Other variables are held
        at `at`, or else at their median or commonest level.
        """
        return dose.effective_dose(self._estimate, variable, p, by, at, alpha)

    def influence(self) -> pd.DataFrame:
        """For each row used: leverage, std_residual (the standardised deviance residual) and cooks_distance.

        It needs a ridge or maximum likelihood fit. The leverages add up to the effective degrees of freedom.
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
        """A check of the fit against its own rows.

        Parameters
        ----------
        kind : {"fitted", "halfnormal", "influence"}
            Residuals against fitted probabilities, in bins for 0/1 data; their sorted sizes, in an envelope from
            refits to simulated data; or residuals against leverages, with Cook's distances. The last two need a
            ridge or maximum likelihood fit.
        alpha : float
            One minus the level of the band or the envelope.
        seed : int or numpy.random.Generator
            For the envelope.
        progress : bool, optional
            As in `lridge`.
        """
        return plots.plot_residuals(ax, self._estimate, kind, alpha, seed, progress)
