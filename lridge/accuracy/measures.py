"""The area, the deviance and the Brier score of some scored individuals, each with its sampling error.

A measure's error is about the sum of the individuals' *influences* on it. Adding those up within whatever was
sampled, before squaring them, gives one variance formula for individuals, rows and groups, and for differences.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lridge.accuracy.pairs import Pairs
from lridge.accuracy.scored import Scored
from lridge.support.types import Array

# Under cross-validation each outcome also moves the others' predictions. Where the model is all noise, that doubles
# the variance; where there is a signal it adds less, so the intervals err on the safe side.
CROSS_VALIDATION_WIDENING = np.sqrt(2)


@dataclass(frozen=True)
class Measured:
    value: float
    error: float = np.nan  # the usual standard error, as if the predictions were fixed
    reason: str | None = None  # why the value is NaN


@dataclass(frozen=True)
class Influenced:
    """A measure, and the influence of one individual of each entry."""

    value: float
    influence: Array

    def __sub__(self, other: "Influenced") -> "Influenced":
        return Influenced(self.value - other.value, self.influence - other.influence)

    def measured(self, scored: Scored) -> Measured:
        return Measured(self.value, float(np.sqrt(covariance(scored, self.influence[:, None])[0, 0])))


def covariance(scored: Scored, influences: Array) -> Array:
    """Of k measures, from their (entries, k) influences. Repeated deals are no more evidence than one, so theirs
    is the mean of the deals' covariances."""
    if scored.cluster is None:
        return influences.T * scored.count @ influences
    turn = scored.cluster if scored.fold is None else scored.cluster * (scored.fold.max() + 1) + scored.fold
    _, first, turn = np.unique(turn, return_index=True, return_inverse=True)
    totals = np.array([np.bincount(turn, scored.count * column) for column in influences.T])
    turns = np.bincount(scored.cluster[first])  # how often each cluster was held out
    return totals * turns[scored.cluster[first]] @ totals.T * _bessel(int(np.count_nonzero(turns)))


def margin(scored: Scored, alpha: float) -> float:
    """How many of the usual standard errors an interval reaches on each side."""
    quantile = special.ndtri(alpha / 2) if scored.clusters is None else special.stdtrit(scored.clusters - 1, alpha / 2)
    return -float(quantile) * (1 if scored.fold is None else CROSS_VALIDATION_WIDENING)


def of_null_model(scored: Scored) -> Scored:
    return replace(scored, eta=scored.null_eta)


def deviance(scored: Scored) -> Influenced:
    return _mean(scored, -2 * scored.link.log_likelihood(scored.eta, scored.sign))


def brier(scored: Scored) -> Influenced:
    return _mean(scored, np.expm1(scored.link.log_likelihood(scored.eta, scored.sign)) ** 2)


def auc(scored: Scored) -> Influenced:
    """The share of the `Pairs` that the score puts in the right order, ties counting half. NaN if there are none.

    The influences are the placements of DeLong, DeLong and Clarke-Pearson (1988).
    """
    found = Pairs.of(scored)
    rivals, higher = found.rivals, found.above + found.tied / 2
    beaten = np.where(scored.sign > 0, rivals - higher, higher)
    pairs = scored.events @ rivals
    if not pairs:
        return Influenced(np.nan, np.full(len(rivals), np.nan))
    value = float(np.clip(scored.events @ beaten / pairs, 0, 1))
    influence = (beaten - value * rivals) / pairs
    if scored.cluster is None:
        influence *= np.sqrt(np.where(scored.sign > 0, _bessel(scored.events.sum()), _bessel(scored.failures.sum())))
    return Influenced(value, influence)


def interval(scored: Scored, found: Measured, alpha: float) -> tuple[float, float]:
    reach = margin(scored, alpha) * found.error
    return found.value - reach, found.value + reach


def loss_interval(scored: Scored, found: Measured, alpha: float) -> tuple[float, float]:
    """Under cross-validation, which serves small samples, it is made on the log scale: a few bad misses skew a mean."""
    if scored.fold is None or not found.value > 0:
        low, high = interval(scored, found, alpha)
        return max(low, 0), high
    low, high = np.exp(interval(scored, Measured(np.log(found.value), found.error / found.value), alpha))
    return low, high


def auc_interval(scored: Scored, found: Measured, alpha: float) -> tuple[float, float]:
    """DeLong's interval for a fixed score. Under cross-validation it is bent as Wilson's is for a proportion;
    likewise at an area of 0 or 1, where the standard error vanishes."""
    value, events, failures = found.value, scored.events.sum(), scored.failures.sum()
    spread = value * (1 - value)
    if spread < 1e-12:
        size = min(events, failures, scored.clusters or np.inf)
    elif scored.fold is None:
        low, high = np.clip(interval(scored, found, alpha), 0, 1)
        return low, high
    else:
        # A few events can happen to agree, so the variance is never taken below Hanley and McNeil's, made symmetric.
        shared = ((events + failures) / 2 - 1) * ((1 - value) / (2 - value) + value / (1 + value))
        size = 1 / np.maximum(found.error**2 / spread, (1 + shared) / (events * failures))
    low, high = wilson(np.array(value), np.array(size), margin(scored, alpha))
    return float(low), float(high)


def wilson(share: Array, size: Array, reach: float) -> tuple[Array, Array]:
    """The proportions from which `share` lies within `reach` standard errors: Wilson's interval."""
    pull = reach**2 / size
    centre, half = share + pull / 2, np.sqrt(pull * (np.maximum(share * (1 - share), 0) + pull / 4))
    return np.maximum(centre - half, 0) / (1 + pull), np.minimum((centre + half) / (1 + pull), 1)


def _mean(scored: Scored, losses: Array) -> Influenced:
    total = scored.count.sum()
    value = float(scored.count @ losses / total)
    return Influenced(value, (losses - value) / total * np.sqrt(_bessel(total) if scored.cluster is None else 1))


def _bessel(size: float) -> float:
    return size / (size - 1) if size > 1 + 1e-9 else np.nan
