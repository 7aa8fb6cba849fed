"""`RidgeResult`: the public face of a ridge fit. Each method is a function of the fit's record."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import pandas as pd

from lridge.display import path_plots
from lridge.display.parts import Part
from lridge.firth_fit import FirthFit
from lridge.likelihood_fit import LikelihoodFit
from lridge.model.estimate import Choice, Estimate
from lridge.model.firth import firth_estimate, firth_likelihood
from lridge.model.inference import Inference
from lridge.model.trace import RidgeTrace
from lridge.results import plots, summaries
from lridge.results.base import Fit, Traced
from lridge.selection import tuning as by_criterion
from lridge.selection.tuning import Tuning
from lridge.support import arguments
from lridge.support.errors import DataWarning, FormulaWarning, LRidgeWarning, collect_warnings
from lridge.support.types import Array, Axes


class RidgeResult(LikelihoodFit, Traced):
    """A logistic ridge fit, as `lridge` returns it. It is read-only, and costly parts wait for their first use.

    Every plot method takes matplotlib Axes as `ax`, returns the Axes, and never calls ``show``.
    """

    _title = "Logistic ridge regression"

    def __init__(
        self, tuning: Tuning, inference: Inference, chosen: Choice | None, warnings: Sequence[LRidgeWarning]
    ) -> None:
        estimate = None if chosen is None else Estimate.of(chosen, warnings)
        Fit.__init__(self, tuning.likelihood, estimate or summaries.none_chosen(tuning))
        Traced.__init__(self, RidgeTrace.of(tuning, inference, estimate))
        self._tuning, self._inference, self._chosen, self._warnings = tuning, inference, chosen, warnings
        if chosen is not None:
            chosen.require_dispersion()

    def at(self, lambda_: float | None) -> "RidgeResult":
        """Fit exactly at any lambda, on or off the grid.

        Parameters
        ----------
        lambda_ : float
            0 or more. Learnt penalties keep their sizes relative to it.

        Returns
        -------
        RidgeResult
            The fit there. Its paths and cross-validation are this result's.

        See Also
        --------
        lambda_1se : A larger lambda that predicts about as well as the best.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ altitude + log(distance)", datasets.frogs())
        >>> fit.at(fit.lambda_1se).edf < fit.edf
        True
        """
        lam = arguments.number("lambda_", lambda_, 0, 1e100)
        with collect_warnings() as warnings:
            solution = self._likelihood.fit(lam, self._tuning.start_near(lam))
        warnings = list(dict.fromkeys([*self._warnings, *warnings]))
        chosen = Choice.of(self._tuning, self._inference, lam, solution, by_hand=True)
        return RidgeResult(self._tuning, self._inference, chosen, warnings)

    # At the chosen lambda

    @property
    def lambda_(self) -> float | None:
        """The lambda of this fit, or None if nothing was chosen."""
        return None if self._chosen is None else self._chosen.lam

    @property
    def converged(self) -> bool:
        """Whether the fit met its convergence test; if nothing was chosen, whether the whole path did."""
        return bool(
            self._tuning.assessment.path.converged.all() if self._chosen is None else self._chosen.solution.converged
        )

    @property
    def penalties(self) -> pd.DataFrame:
        """A row for ``ridge`` and for each block, smooth and shrunk factor: columns, lambda, edf and sd.

        ``sd`` is the prior standard deviation, ``1 / sqrt(lambda)``. The straight-line part of a smooth is a column of
        ``ridge``. Unpenalised columns, such as the intercept, are in no row.
        """
        return self._estimate.choice.penalties.copy()

    # Along the grid

    @property
    def lambdas(self) -> Array:
        """The grid, in ascending order."""
        return self._tuning.lambdas.copy()

    @property
    def path(self) -> pd.DataFrame:
        """A table of the deviance, edf, aic, bic, gcv and acv at each lambda."""
        return by_criterion.path_table(self._tuning)

    # Selection

    @property
    def cv_results(self) -> pd.DataFrame | None:
        """The held-out errors at each lambda, or None if nothing was held out.

        deviance, squared and counting are means over individuals, each with an ``_se`` column. Leave-one-out
        adds ssle, and ``criterion="auc"`` adds auc.
        """
        return by_criterion.cv_results(self._tuning)

    @property
    def lambda_min(self) -> float | None:
        """The lambda at which the criterion is best, or None if it was not computed."""
        return self._tuning.pick("min")

    @property
    def lambda_1se(self) -> float | None:
        """The largest lambda within one standard error of the best, or None if the criterion has none."""
        return self._tuning.pick("1se")

    def compare_criteria(self, criteria: Iterable[str] | None = None) -> pd.DataFrame:
        """The lambda that each criterion picks, and how far apart their predictions are.

        This is table 1 of le Cessie and van Houwelingen (1992).

        Parameters
        ----------
        criteria : list of str, optional
            By default, every criterion that this fit's cross-validation allows.

        Returns
        -------
        DataFrame
            A row for each criterion: its ``lambda``, then its mean absolute difference in fitted probability from
            each of the others.

        See Also
        --------
        plot_cv : One criterion along the whole grid.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ altitude + log(distance)", datasets.frogs())
        >>> fit.compare_criteria(["deviance", "aic"]).columns.tolist()
        ['lambda', 'deviance', 'aic']
        """
        return by_criterion.compare_criteria(self._tuning, criteria)

    # Tests

    def firth(self) -> FirthFit:
        """Fit the same terms and rows by Firth's method, for tests and intervals that shrinkage has not biased.

        The link, `dispersion`, `cov_type` and `groups` are kept. Lambda, `penalty` and `blocks` play no part.

        Returns
        -------
        FirthFit
            As from the function `firth`.

        Raises
        ------
        LRidgeError
            If the formula has ``s()`` or ``(1 | g)``, or there are not fewer columns than individuals.

        See Also
        --------
        firth : The same fit, from a formula.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("present ~ altitude + log(distance)", datasets.frogs())
        >>> fit.firth().anova().index.tolist()
        ['altitude', 'log(distance)']
        """
        likelihood = firth_likelihood(self._likelihood.design, self._likelihood.link)
        notes = [note for note in self._warnings if isinstance(note, DataWarning | FormulaWarning)]
        return FirthFit(firth_estimate(likelihood, self._inference, self._tuning.plan.units, notes))

    # Display

    def _facts(self) -> list[tuple[str, str]]:
        if self._chosen is None:
            return summaries.lambda_facts(self._tuning, None, by_hand=False)
        return summaries.ridge_facts(self._estimate)

    def _tables(self, words: set[str]) -> list[Part]:
        penalties = [] if self._chosen is None else summaries.penalty_tables(self._estimate)
        held_out = [summaries.cv_table(self._tuning, self.lambda_)] if "crossvalidation" in words else []
        return [*penalties, *summaries.tables(self._trace, words), *held_out]

    def _notes(self) -> Sequence[LRidgeWarning]:
        return [*self._warnings, *self._fold_notes]

    def plot_buildup(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the standardised coefficients against the sum of their sizes, as a share of its maximum.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The plot. It leaves out the columns of smooths and shrunk factors.

        See Also
        --------
        plot_trace : The same coefficients against lambda.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> ax = lridge("present ~ altitude + log(distance)", datasets.frogs()).plot_buildup()
        """
        return path_plots.buildup(ax, self._trace.drawn(), self.lambda_)

    def plot_cv(self, criterion: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw a criterion against lambda.

        Parameters
        ----------
        criterion : str, optional
            Any that `lridge` takes, and by default the fit's own. ``"all"`` draws the deviance, squared and counting
            errors on one scale.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The plot, with the best lambda marked.

        See Also
        --------
        cv_results : The held-out errors as a table.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> ax = lridge("present ~ altitude + log(distance)", datasets.frogs()).plot_cv()
        """
        return plots.criterion(ax, self._tuning, criterion, self.lambda_)

    @cached_property
    def _fold_notes(self) -> list[LRidgeWarning]:
        return summaries.fold_notes(self._tuning)
