"""`RidgeResult`: it holds the fit and delegates the work."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lridge import arguments
from lridge.accuracy import calibration, classification, held_out, roc
from lridge.collinearity.diagnostics import Collinearity
from lridge.design.correlation import column_correlation
from lridge.display import path_plots, term_plots
from lridge.display.tables import Part, figure
from lridge.engine.arrays import Array
from lridge.engine.coordinates import Coordinates
from lridge.engine.covariance import Covariance
from lridge.engine.newton import Solution
from lridge.errors import LRidgeError, collect_warnings, counted
from lridge.files.write import output_path, write_files
from lridge.fits import choice
from lridge.fits.inference import Inference, Uncertainty
from lridge.fits.paths import PathFit
from lridge.report.page import render_report
from lridge.selection import information, tables
from lridge.selection.tuning import Tuning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN_CORRELATIONS = 400


class RidgeResult(PathFit):
    """A logistic ridge fit, as `lridge` returns it. It is read-only, and costly parts wait for their first use.

    Every plot method takes matplotlib Axes as `ax`, returns the Axes, and never calls ``show``.
    """

    _title = "Logistic ridge regression"
    _parameter = "lambda"

    def __init__(
        self,
        tuning: Tuning,
        inference: Inference,
        chosen: tuple[float, Solution] | None,
        warnings: Sequence[str],
        *,
        by_hand: bool = False,
    ) -> None:
        super().__init__(tuning.model, warnings)
        self._tuning, self._inference, self._chosen, self._by_hand = tuning, inference, chosen, by_hand
        if chosen is not None and inference.dispersion is None and np.isnan(self.dispersion):
            raise LRidgeError(
                "The dispersion cannot be estimated, because the model leaves no residual degrees of freedom. "
                "Give dispersion a number, or fit fewer terms."
            )

    def at(self, lambda_: float) -> "RidgeResult":
        """The exact fit at any lambda, on or off the grid. Its paths and cross-validation are this result's."""
        lam = arguments.number("lambda_", lambda_, 0, 1e100)
        nearest = self._tuning.path[min(int(np.searchsorted(self._tuning.lambdas, lam)), len(self._tuning.lambdas) - 1)]
        with collect_warnings() as warnings:
            solution = self._model.fit(lam, nearest)
        warnings = list(dict.fromkeys([*self._warnings, *warnings]))
        return RidgeResult(self._tuning, self._inference, (lam, solution), warnings, by_hand=True)

    # At the chosen lambda

    @property
    def lambda_(self) -> float | None:
        """The lambda of this fit, or None if nothing was chosen."""
        return None if self._chosen is None else self._chosen[0]

    @property
    def converged(self) -> bool:
        """Whether the fit met its convergence test; if nothing was chosen, whether the whole path did."""
        return bool(self._tuning.assessment.path.converged.all() if self._chosen is None else self._solution.converged)

    @property
    def edf(self) -> float:
        """The effective degrees of freedom, intercept included."""
        return self._uncertainty.edf

    @property
    def df_resid(self) -> float:
        """The rows, each counted as often as its weight, less `edf`."""
        return self._uncertainty.df_resid

    @property
    def dispersion(self) -> float:
        """As given, or estimated as ``deviance / df_resid``."""
        return self._uncertainty.dispersion

    @property
    def aic(self) -> float:
        """``-2 llf + 2 edf``."""
        return information.aic(self.llf, self.edf)

    @property
    def bic(self) -> float:
        """``-2 llf + log(individuals) edf``."""
        return information.bic(self.llf, self.edf, self._model.individuals)

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations among the design's columns, over individuals."""
        return column_correlation(self._design)

    # Along the grid

    @property
    def lambdas(self) -> Array:
        """The grid, in ascending order."""
        return self._tuning.lambdas.copy()

    @property
    def path(self) -> pd.DataFrame:
        """deviance, edf, aic, bic, gcv and acv at each lambda."""
        return pd.DataFrame(self._tuning.statistics, tables.lambda_index(self._tuning))

    # Selection

    @property
    def cv_results(self) -> pd.DataFrame | None:
        """The held-out errors at each lambda, or None if nothing was held out.

        deviance, squared and counting are means over individuals, each with an ``_se`` column. Leave-one-out
        adds ssle, and ``criterion="auc"`` adds auc.
        """
        return tables.cv_results(self._tuning)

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

        This is table 1 of le Cessie and van Houwelingen (1992). There is a row for each criterion: its
        ``lambda``, then its mean absolute difference in fitted probability from each of the others. The default
        is every criterion that this fit's cross-validation allows.
        """
        return tables.compare_criteria(self._tuning, criteria)

    # Diagnostics and accuracy

    def collinearity(self) -> Collinearity:
        """The weighted collinearity diagnostics of Marx and Smith (1990), at this fit's weights."""
        return Collinearity(self._design, self._model.link.fisher_weight(self._eta), self.params, self.bse)

    def roc(
        self,
        correction: str | None = None,
        *,
        newdata: Any = None,
        replicates: int = 1000,
        seed: int | np.random.Generator = 0,
        classes: int = 10,
        fraction: float = 0.5,
        progress: bool | None = None,
    ) -> roc.Roc:
        """The ROC curve and its area, corrected if asked for the flattery of judging a score on its own data.

        Parameters
        ----------
        correction : {"analytic", "histogram", "bootstrap", "loo", "split", "auto"}, optional
            A method of Corbett (2001). The first two hold only for an unpenalised logit fit. The next three refit
            at this fit's lambda, which they do not choose again. ``"auto"`` is analytic where that is valid and
            quick, and otherwise the bootstrap.
        newdata : DataFrame, dict or path, optional
            Independent data with the response, which need no correction.
        replicates : int
            For ``"bootstrap"`` and ``"split"``.
        seed : int or numpy.random.Generator
        classes : int
            For ``"histogram"``.
        fraction : float
            The share of the individuals that ``"split"`` trains on.
        progress : bool, optional
            As in `lridge`.
        """
        if newdata is not None:
            if correction is not None:
                raise LRidgeError("Independent data need no correction. Give newdata or correction, not both.")
            return roc.on_new_data(self._model, self._coef, newdata)
        settings = roc.Settings.read(replicates, seed, classes, fraction, progress)
        return roc.on_training_data(self._model, self._lambda, self._solution.coef, correction, settings)

    def calibration(self, newdata: Any = None, *, groups: int = 10) -> calibration.Calibration:
        """How well held-out probabilities match what happened: `slope`, `brier` and a `table` of `groups` groups.

        The predictions are for `newdata` if given, else those of the fit's own cross-validation at its lambda,
        else those of ten folds drawn from its seed.
        """
        return calibration.Calibration(self._held_out(newdata), self._model.link, groups)

    def classification(self, cutoff: float = 0.5, newdata: Any = None) -> pd.DataFrame:
        """The classification table at a cut-off, in sample and held out (as in `calibration`).

        An individual is called an event when its probability exceeds `cutoff`; an exact tie counts half each way.
        """
        in_sample = held_out.in_sample(self._model, self._solution.coef)
        return classification.table(
            {"in_sample": in_sample, "held_out": self._held_out(newdata)}, self._model.link, cutoff
        )

    # Display

    def plot_buildup(self, ax: "Axes | None" = None) -> "Axes":
        """Standardised coefficients against the sum of their sizes, as a share of its maximum."""
        return path_plots.buildup(ax, self._drawn_path(), self.lambda_)

    def plot_cv(self, criterion: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """A criterion against lambda: by default the fit's own; ``"all"`` for the three errors on one scale."""
        return choice.plot_cv(ax, self._tuning, criterion, self.lambda_)

    def plot_correlation(self, ax: "Axes | None" = None) -> "Axes":
        """A heat map of `correlation`."""
        total = len(self._design.labels[self._design.slopes])
        if not total:
            raise LRidgeError("The model has no terms, so there are no correlations to plot. Add terms to the formula.")
        return term_plots.correlation(ax, column_correlation(self._design, MOST_DRAWN_CORRELATIONS), total)

    def plot_coefficients(self, ax: "Axes | None" = None, *, scaled: bool | None = None, alpha: float = 0.05) -> "Axes":
        """Estimates with their intervals; a block tied by a penalty matrix is drawn as a curve.

        `scaled` says whether they are standardised. By default they are on the scale that was penalised.
        """
        scaled = self._model.penalty.is_standardised if scaled is None else scaled
        table = self.tidy(scaled=scaled, alpha=alpha).set_index("term")
        curves = [[self._design.labels[column] for column in group] for group in self._model.penalty.groups()]
        label = f"{'Standardised coefficient' if scaled else 'Coefficient'}, with {100 * (1 - alpha):g}% interval"
        return term_plots.coefficients(ax, table.iloc[self._design.slopes] if len(table) > 1 else table, curves, label)

    def plot_roc(self, correction: str | None = "auto", ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The apparent ROC curve and the corrected one. `options` are those of `roc`."""
        if options.get("newdata") is not None and correction == "auto":
            correction = None
        return self.roc(correction, **options).plot(ax)

    def plot_calibration(self, ax: "Axes | None" = None, *, newdata: Any = None, groups: int = 10) -> "Axes":
        """Observed against held-out predicted probabilities, with the calibration slope and the Brier score."""
        return self.calibration(newdata, groups=groups).plot(ax)

    def report(self, path: str | os.PathLike[str], *, title: str | None = None) -> Path:
        """Write a self-contained HTML report, and return its path. If that fails, an existing file stays whole."""
        target = output_path(path)
        write_files({target: render_report(self, title)})
        return target

    # What the base classes ask for

    @property
    def _lambda(self) -> float:
        return self._require_choice()[0]

    @property
    def _solution(self) -> Solution:
        return self._require_choice()[1]

    def _require_choice(self) -> tuple[float, Solution]:
        if self._chosen is None:
            example = figure(self._tuning.lambdas[len(self._tuning.lambdas) // 2]).replace(",", "")
            raise LRidgeError(
                f"No lambda was chosen, because there are several and cv=False. Pick one with at(), as in "
                f"fit.at({example}).params, or refit with cross-validation or criterion='aic'."
            )
        return self._chosen

    @cached_property
    def _coef(self) -> Array:
        return self._coordinates.expand(self._solution.coef)

    @property
    def _coordinates(self) -> Coordinates:
        return self._model.coordinates

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return self._inference.at(self._model, self._lambda, self._solution.coef)

    @property
    def _covariance(self) -> Covariance:
        return self._uncertainty.covariance

    @property
    def _t_df(self) -> float | None:
        return self.df_resid if self._inference.dispersion is None else None

    @property
    def _grid(self) -> Array:
        return self._tuning.lambdas

    @property
    def _position(self) -> float | None:
        return self.lambda_

    @property
    def _is_biased(self) -> bool:
        return self._lambda > 0 and bool(self._model.problem.penalty.any())

    def _facts(self) -> list[tuple[str, str]]:
        facts = choice.lambda_facts(self._tuning, self.lambda_, by_hand=self._by_hand)
        if self._chosen is None:
            return facts
        estimated = "estimated" if self._inference.dispersion is None else "fixed"
        deviance = (
            f"{figure(self.deviance, 5)} on {figure(self.df_resid, 5)} df (null model {figure(self.null_deviance, 5)})"
        )
        return [
            *facts,
            (
                "Effective df",
                f"{figure(self.edf)} (edf) for {counted(len(self._design.labels), 'coefficient')}",
            ),
            ("Deviance", f"{deviance}; AIC {figure(self.aic, 5)}"),
            ("Covariance", f"{self._inference.cov_type}, dispersion {figure(self.dispersion)} ({estimated})"),
        ]

    def _tables(self, words: set[str]) -> list[Part]:
        parts = super()._tables(words)
        return [*parts, *choice.cv_parts(self._tuning, self.lambda_)] if "crossvalidation" in words else parts

    def _all_warnings(self) -> list[str]:
        return [*self._warnings, *self._fold_notes]

    # Shared steps

    @cached_property
    def _fold_notes(self) -> list[str]:
        return choice.fold_notes(self._tuning)

    @cached_property
    def _stored_path(self) -> Array:
        return self._coordinates.expand(self._tuning.path)

    @cached_property
    def _error_paths(self) -> tuple[Array, Array]:
        return self._inference.error_paths(self._model, self._tuning.lambdas, self._tuning.path)

    def _held_out(self, newdata: Any) -> held_out.Scored:
        if newdata is None:
            return self._cross_validated
        return held_out.on_new_data(self._model, self._coef, newdata)

    @cached_property
    def _cross_validated(self) -> held_out.Scored:
        return held_out.cross_validated(self._model, self._tuning.plan, self._lambda)
