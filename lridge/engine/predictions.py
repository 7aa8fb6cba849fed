"""Predictions beside their outcomes: the one record from which every measure of accuracy is computed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from lridge.engine.links import Link
from lridge.engine.ranks import Ranking
from lridge.support.types import Array

SLIGHT = 0.5  # of the standard error of the difference between the two outcomes' mean scores

_PER_ENTRY = ("eta", "sign", "count", "null_eta", "row", "fold", "cluster", "drift")


@dataclass(frozen=True)
class Predictions:
    """Each entry is some individuals who share an outcome and a prediction. Every array has a value for each entry.

    Attributes
    ----------
    eta : ndarray
        The linear predictor; NaN where the training set had no finite estimate.
    count : ndarray
        Where individuals were held out several times, their entries share their count between them.
    null_eta : ndarray, optional
        The linear predictor of the intercept-and-offset model, fitted to the same data as `eta`.
    row : ndarray, optional
        The row that the individuals are in.
    fold : ndarray, optional
        Which training set made the prediction, if there were several.
    cluster : ndarray, optional
        The group or row, numbered from 0, if those are what was sampled and not the individuals.
    drift : ndarray, optional
        The event rate of the training set, on the scale of `eta`, if the model has an intercept to follow it.
    """

    link: Link
    eta: Array
    sign: Array
    count: Array
    null_eta: Array | None = None
    row: Array | None = None
    fold: Array | None = None
    cluster: Array | None = None
    drift: Array | None = None

    @cached_property
    def probability(self) -> Array:
        return self.link.probability(self.eta)

    @cached_property
    def log_odds(self) -> Array:
        """Whatever the link."""
        return np.clip(self.link.log_likelihood(self.eta, 1.0) - self.link.log_likelihood(self.eta, -1.0), -700, 700)

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking.of(self.eta, self.events, self.failures)

    @property
    def events(self) -> Array:
        return self.count * (self.sign > 0)

    @property
    def failures(self) -> Array:
        return self.count * (self.sign < 0)

    @property
    def event_rate(self) -> float:
        return float(self.events.sum() / self.count.sum())

    @property
    def has_both_outcomes(self) -> bool:
        return bool(np.ptp(self.sign))

    @cached_property
    def clusters(self) -> int | None:
        return None if self.cluster is None else int(np.count_nonzero(np.bincount(self.cluster)))

    @cached_property
    def null(self) -> Self:
        """The null model's predictions for the same individuals."""
        assert self.null_eta is not None
        return replace(self, eta=self.null_eta)

    def take(self, entries: Array) -> Self:
        return replace(self, **{name: part[entries] for name in _PER_ENTRY if (part := vars(self)[name]) is not None})

    def contrast(self, values: Array | None) -> float:
        """The events' mean of some values, less the non-events'; 0 if there are no such values or individuals."""
        if values is None or not self.has_both_outcomes:
            return 0.0
        return float(np.average(values, weights=self.events) - np.average(values, weights=self.failures))

    @property
    def drift_matters(self) -> bool:
        """Whether the drift would mislead an analysis that pools the folds.

        Holding out an event lowers the intercept that scores it. That is slight beside scores that are well spread.
        But it alone would rank scores that are nearly constant, and in the wrong order.
        """
        if not (bias := -self.contrast(self.drift)):
            return False
        variance = np.cov(self.eta, aweights=self.count, ddof=0) * (1 / self.events.sum() + 1 / self.failures.sum())
        return bool(bias > SLIGHT * np.sqrt(variance))

    def pooled(self, *, less_drift: bool | None = None) -> Self:
        """The predictions of all the folds as if one fit had made them, by default less any drift that matters."""
        eta = self.eta
        if self.drift is not None and (self.drift_matters if less_drift is None else less_drift):
            eta = eta - self.drift + self.drift.mean()
            if np.ptp(eta) < 1e-9:  # refits of a constant differ by round-off, which must not rank them
                eta = np.full(len(eta), eta.mean())
        return replace(self, eta=eta, fold=None, drift=None)
