"""Predictions beside their outcomes, and their ranks: the one record from which every measure is computed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from lridge.engine.links import Link
from lridge.support.types import Array

SLIGHT = 0.5  # of the standard error of the difference between the two outcomes' mean scores

_PER_ENTRY = ("eta", "sign", "count", "null_eta", "row", "fold", "cluster", "drift")


@dataclass(frozen=True)
class Ranking:
    """The distinct scores in descending order, with the events and non-events at each."""

    score: Array
    events: Array
    failures: Array

    @classmethod
    def of(cls, score: Array, events: Array, failures: Array) -> Self:
        order = np.argsort(-score)
        score = score[order]
        # A matrix product can give equal rows scores that differ in the last bits. They are still ties.
        spread = score[len(score) // 10] - score[-1 - len(score) // 10]
        noise = 1e-11 * spread + 1e-14 * np.abs(score[1:])
        starts = np.flatnonzero(np.concatenate([[True], score[:-1] - score[1:] > noise]))
        return cls(score[starts], np.add.reduceat(events[order], starts), np.add.reduceat(failures[order], starts))

    @classmethod
    def of_outcomes(cls, score: Array, sign: Array, count: Array) -> Self:
        return cls.of(score, count * (sign > 0), count * (sign < 0))

    @property
    def has_both_outcomes(self) -> bool:
        return bool(self.events.any() and self.failures.any())

    @property
    def auc(self) -> float:
        """The area under the curve (Corbett 2001, theorem 6.3). It is quicker than `measures.auc`, but has no error."""
        heights = (np.cumsum(self.events) - self.events / 2) / self.events.sum()
        return float(self.failures @ heights / self.failures.sum())

    def rates(self) -> tuple[Array, Array]:
        """The false and true positive rates, from (0, 0) to (1, 1)."""
        false, true = (np.concatenate([[0], np.cumsum(counts)]) for counts in (self.failures, self.events))
        return false / false[-1], true / true[-1]

    def heights(self, false_positive_rates: Array) -> Array:
        return np.interp(false_positive_rates, *self.rates())


def lower_quantiles(values: Array, count: Array, shares: float | list[float]) -> Array:
    """The least values that have those shares of the individuals at or below them."""
    order = np.argsort(values)
    below = np.cumsum(count[order])
    return values[order][np.searchsorted(below, np.multiply(shares, below[-1]))]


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
        """The logit of the probability, whatever the model's link."""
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
