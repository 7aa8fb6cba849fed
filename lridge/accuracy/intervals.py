"""Confidence intervals for measures of accuracy."""

import numpy as np

from lridge.engine.measures import Measure
from lridge.engine.predictions import Predictions
from lridge.model.model import two_sided_quantile
from lridge.support.types import Array

# Under cross-validation each outcome also moves the others' predictions. Where the model is all noise, that doubles
# the variance; where there is a signal it adds less, so the intervals err on the safe side.
CROSS_VALIDATION_WIDENING = np.sqrt(2)


def critical_value(predictions: Predictions, alpha: float) -> float:
    """How many of the usual standard errors an interval reaches on each side."""
    clusters = predictions.clusters
    quantile = two_sided_quantile(alpha, None if clusters is None else clusters - 1)
    return quantile * (1 if predictions.fold is None else CROSS_VALIDATION_WIDENING)


def wald(predictions: Predictions, found: Measure, alpha: float) -> tuple[float, float]:
    margin = critical_value(predictions, alpha) * found.error
    return found.value - margin, found.value + margin


def for_loss(predictions: Predictions, found: Measure, alpha: float) -> tuple[float, float]:
    """Under cross-validation, which serves small samples, it is made on the log scale, as losses are skewed."""
    if predictions.fold is None or not found.value > 0:
        low, high = wald(predictions, found, alpha)
        return max(low, 0), high
    low, high = np.exp(wald(predictions, Measure(np.log(found.value), found.error / found.value), alpha))
    return low, high


def for_auc(predictions: Predictions, found: Measure, alpha: float) -> tuple[float, float]:
    """DeLong's interval for a fixed score.

    Under cross-validation it is Wilson's interval, with an effective sample size; likewise at an AUC of 0 or 1,
    where the standard error vanishes.
    """
    value, events, failures = found.value, predictions.events.sum(), predictions.failures.sum()
    spread = value * (1 - value)
    if spread < 1e-12:
        size = min(events, failures, predictions.clusters or np.inf)
    elif predictions.fold is None:
        low, high = np.clip(wald(predictions, found, alpha), 0, 1)
        return low, high
    else:
        # A few events can happen to agree, so the variance is never taken below Hanley and McNeil's, made symmetric.
        shared = ((events + failures) / 2 - 1) * ((1 - value) / (2 - value) + value / (1 + value))
        size = 1 / np.maximum(found.error**2 / spread, (1 + shared) / (events * failures))
    low, high = wilson(np.array(value), np.array(size), critical_value(predictions, alpha))
    return float(low), float(high)


def wilson(share: Array, size: Array, errors: float) -> tuple[Array, Array]:
    """The proportions from which `share` lies within so many standard errors: Wilson's interval."""
    pull = errors**2 / size
    centre, half = share + pull / 2, np.sqrt(pull * (np.maximum(share * (1 - share), 0) + pull / 4))
    return np.maximum(centre - half, 0) / (1 + pull), np.minimum((centre + half) / (1 + pull), 1)
