"""The methods that say how well a ridge fit predicts."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from lridge.accuracy import calibration, classification, held_out, roc, stability, validation
from lridge.accuracy.scored import Scored
from lridge.model.estimate import Estimate
from lridge.support.errors import LRidgeError
from lridge.support.types import Data, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Validatable(ABC):
    @property
    @abstractmethod
    def _estimate(self) -> Estimate: ...

    def validate(
        self,
        newdata: Data | None = None,
        *,
        folds: int = 10,
        repeats: int | None = None,
        seed: Seed = 0,
        alpha: float = 0.05,
        progress: bool | None = None,
    ) -> validation.Validation:
        """How well the fit will do on new individuals, and whether it predicts at all.

        Without `newdata` this is nested cross-validation: each training set chooses lambda again, by the fit's own
        rule, and is judged on the fold that it left out. A lambda that was given, or picked with `at`, is kept.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            Independent data with the response, to be scored by the fit as it is.
        folds : int
            The outer folds, which are stratified and keep groups whole. Where the fit's own folds were given or
            ordered in time, the outer ones follow them instead.
        repeats : int, optional
            How often the folds are dealt. By default 5, and fewer for large data.
        seed : int or numpy.random.Generator
        alpha : float
            The intervals have level ``1 - alpha``.
        progress : bool, optional
            As in `lridge`.
        """
        return validation.validate(
            self._estimate, newdata, folds=folds, repeats=repeats, seed=seed, alpha=alpha, progress=progress
        )

    def stability(
        self, replicates: int = 200, seed: Seed = 0, *, alpha: float = 0.05, progress: bool | None = None
    ) -> stability.Stability:
        """How far lambda and each row's prediction would move in another sample (Riley and Collins 2023).

        The fit is made again on `replicates` bootstrap samples of the individuals, or of the rows or groups if
        those are what the fit holds out. Lambda is chosen again as in `validate`.
        """
        return stability.stability(self._estimate, replicates, seed, alpha=alpha, progress=progress)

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
        """The ROC curve and its area, corrected if asked for the flattery of judging a score on its own data.

        Parameters
        ----------
        correction : {"analytic", "histogram", "bootstrap", "loo", "split", "auto"}, optional
            A method of Corbett (2001). The first two hold only for an unpenalised logit fit. The next three refit
            at this fit's lambda, which they do not choose again. ``"auto"`` is analytic where that is valid and
            quick, and otherwise the bootstrap. Where a correction cannot be trusted, a warning says to use `validate`.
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
            return roc.on_new_data(self._estimate, newdata)
        settings = roc.Settings.read(replicates, seed, classes, fraction, progress)
        return roc.on_training_data(self._estimate, correction, settings)

    def calibration(self, newdata: Data | None = None, *, groups: int = 10) -> calibration.Calibration:
        """How well held-out probabilities match what happened: `intercept`, `slope`, `brier` and a `table`.

        The predictions are for `newdata` if given, else those of the fit's own cross-validation at its lambda,
        else those of ten folds drawn from its seed. The table has `groups` rows.
        """
        return calibration.Calibration(self._held_out(newdata), groups)

    def classification(self, cutoff: float = 0.5, newdata: Data | None = None) -> pd.DataFrame:
        """The classification table at a cut-off, in sample and held out (as in `calibration`).

        An individual is called an event when its probability exceeds `cutoff`; an exact tie counts half each way.
        """
        in_sample = held_out.in_sample(self._estimate)
        return classification.table({"in_sample": in_sample, "held_out": self._held_out(newdata)}, cutoff)

    def plot_roc(self, correction: str | None = "auto", ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The apparent ROC curve and the corrected one. `options` are those of `roc`."""
        if options.get("newdata") is not None and correction == "auto":
            correction = None
        return self.roc(correction, **options).plot(ax)

    def plot_calibration(self, ax: "Axes | None" = None, *, newdata: Data | None = None, groups: int = 10) -> "Axes":
        """Observed against held-out predicted probabilities, with the calibration figures and the Brier score."""
        return self.calibration(newdata, groups=groups).plot(ax)

    def _held_out(self, newdata: Data) -> Scored:
        if newdata is None:
            return self._cross_validated
        return held_out.on_new_data(self._estimate, newdata)

    @cached_property
    def _cross_validated(self) -> Scored:
        return held_out.cross_validated(self._estimate)
