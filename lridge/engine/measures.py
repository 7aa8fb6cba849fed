"""The AUC, the deviance and the Brier score of some predictions, each with its sampling error.

A measure's error is about the sum of the individuals' *influences* on it. Adding those up within whatever was
sampled, before squaring them, gives one variance formula for individuals, rows and groups, and for differences.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lridge.engine.predictions import Predictions
from lridge.support.types import Array

MOSTLY = 2 / 3


@dataclass(frozen=True)
class Measure:
    value: float
    error: float = np.nan  # the usual standard error, as if the predictions were fixed
    influence: Array | None = None  # of one individual of each entry
    reason: str | None = None  # why the value is NaN

    @classmethod
    def of(cls, predictions: Predictions, value: float, influence: Array) -> Self:
        return cls(value, float(np.sqrt(covariance(predictions, influence[:, None])[0, 0])), influence)


def covariance(predictions: Predictions, influences: Array) -> Array:
    """Of k measures, from their (entries, k) influences.

    Repeats of cross-validation are no more evidence than one, so theirs is the mean of each repeat's covariance.
    """
    cluster, fold, count = predictions.cluster, predictions.fold, predictions.count
    if cluster is None:
        return influences.T * count @ influences
    visit = cluster if fold is None else cluster * (fold.max() + 1) + fold
    _, first, visit = np.unique(visit, return_index=True, return_inverse=True)
    totals = np.array([np.bincount(visit, count * column) for column in influences.T])
    times_held = np.bincount(cluster[first])
    return totals * times_held[cluster[first]] @ totals.T * _bessel(int(np.count_nonzero(times_held)))


def paired_difference(predictions: Predictions, first: Measure, second: Measure) -> Measure:
    """One measure less another of the same individuals. For two AUCs, the error is that of DeLong's paired test."""
    if first.influence is None or second.influence is None:
        return Measure(np.nan)
    return Measure.of(predictions, first.value - second.value, first.influence - second.influence)


def deviance(predictions: Predictions) -> Measure:
    return _mean(predictions, -2 * predictions.link.log_likelihood(predictions.eta, predictions.sign))


def brier(predictions: Predictions) -> Measure:
    return _mean(predictions, np.expm1(predictions.link.log_likelihood(predictions.eta, predictions.sign)) ** 2)


def auc(predictions: Predictions) -> Measure:
    """The share of the `Pairs` that the score puts in the right order, ties counting half.

    The influences are the placements of DeLong, DeLong and Clarke-Pearson (1988).
    """
    if not np.isfinite(predictions.eta).all():
        return Measure(np.nan, reason="some training sets have no finite estimate")
    pairs, is_event, events = Pairs.of(predictions), predictions.sign > 0, predictions.events
    if not (total := events @ pairs.rivals):
        return Measure(np.nan, reason="no fold holds an event and a non-event to compare. Use fewer folds")
    higher = pairs.above + pairs.tied / 2
    concordant = np.where(is_event, pairs.rivals - higher, higher)
    value = float(np.clip(events @ concordant / total, 0, 1))
    influence = (concordant - value * pairs.rivals) / total
    if predictions.cluster is None:
        influence *= np.sqrt(np.where(is_event, _bessel(events.sum()), _bessel(predictions.failures.sum())))
    return Measure.of(predictions, value, influence)


@dataclass(frozen=True)
class Pairs:
    """For each entry, its rivals of the other outcome: how many in all, how many score higher, how many tie.

    Scores from different fits are not on one scale, so both members of a pair must come from one fold.
    """

    rivals: Array
    above: Array
    tied: Array
    are_within_clusters: bool = False  # mostly, and too much so to be put right

    @classmethod
    def of(cls, predictions: Predictions) -> Self:
        """Count the pairs.

        A fold of a few groups has far more than the data's share of pairs from one group, and a score ranks those
        differently. They are weighted down to that share, if enough other pairs are left to go by.
        """
        fold, cluster = predictions.fold, predictions.cluster
        every = _count_rivals(predictions, 0 if fold is None else fold)
        if cluster is None or fold is None:
            return cls(*every)
        inside = _count_rivals(predictions, fold * (cluster.max() + 1) + cluster)
        total, (within, _, tied) = every[0] @ predictions.events, inside @ predictions.events
        if not within:
            return cls(*every)
        # A model that gives a cluster one score, as it must a row, is not tested by such pairs at all.
        is_untested = np.isclose(tied, within) and predictions.eta is not predictions.null_eta
        if within > MOSTLY * total and not is_untested:
            return replace(cls(*every), are_within_clusters=True)
        events, failures = (np.bincount(cluster, count) for count in (predictions.events, predictions.failures))
        fair = events @ failures / (events.sum() * failures.sum())
        between = np.where(np.isclose(every[0], inside[0]), 0, every - inside)
        return cls(*(1 - fair) * within * between + fair * (between[0] @ predictions.events) * inside)


def _count_rivals(predictions: Predictions, block: Array | int) -> Array:
    """The three rows of `Pairs`, among the entries of the same block."""
    scores = predictions.ranking.score
    rank, places = np.searchsorted(-scores, -predictions.eta, side="right"), len(scores) + 1
    keys, level = np.unique(block * places + rank, return_inverse=True)  # by block, then from the top score down
    _, top, home = np.unique(keys // places, return_index=True, return_inverse=True)
    found = []
    for count in (predictions.failures, predictions.events):
        tied = np.bincount(level, count)
        before = np.cumsum(tied) - tied
        found.append(np.array([np.bincount(home, tied)[home], before - before[top][home], tied])[:, level])
    return np.where(predictions.sign > 0, *found)


def _mean(predictions: Predictions, losses: Array) -> Measure:
    total = predictions.count.sum()
    value = float(predictions.count @ losses / total)
    correction = _bessel(total) if predictions.cluster is None else 1
    with np.errstate(over="ignore"):
        return Measure.of(predictions, value, (losses - value) / total * np.sqrt(correction))


def _bessel(size: float) -> float:
    return size / (size - 1) if size > 1 + 1e-9 else np.nan
