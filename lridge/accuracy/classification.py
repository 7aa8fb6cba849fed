"""What follows from calling an individual an event above a cut-off: classification tables and net benefit."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from lridge.engine.predictions import Predictions
from lridge.selection.criteria import exceeds
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.types import Array

Cutoffs = float | Iterable[float]


def table(samples: Mapping[str, Predictions], cutoff: float) -> pd.DataFrame:
    """A row for each sample."""
    cutoffs = np.array([arguments.number("cutoff", cutoff, 0, 1)])
    found = pd.concat([at_cutoffs(predictions, cutoffs) for predictions in samples.values()]).set_axis(list(samples))
    return found.drop(columns=["ppv", "npv"])


def net_benefit(predictions: Predictions, thresholds: Cutoffs) -> pd.DataFrame:
    """``TP/n - FP/n * t/(1 - t)`` (Vickers and Elkin 2006), for the model and for treating everyone."""
    t = read_cutoffs("thresholds", thresholds)
    if (t == 1).any():
        raise LRidgeError("At a threshold of 1 a false positive has infinite weight. Give thresholds below 1.")
    counts, harm, rate = at_cutoffs(predictions, t), t / (1 - t), predictions.event_rate
    model = (counts.true_positive - harm * counts.false_positive).to_numpy() / predictions.count.sum()
    return pd.DataFrame({"model": model, "all": rate - harm * (1 - rate)}, pd.Index(t, name="threshold"))


def suitable_cutoffs(event_rate: float) -> list[float]:
    """Round probabilities at about a quarter, a half, once, twice and four times the odds of an event."""
    rarer = min(event_rate, 1 - event_rate)
    odds = rarer / (1 - rarer) * 2.0 ** np.arange(-2, 3)
    rounded = {float(f"{p:.1g}") for p in odds / (1 + odds)}
    return sorted(p if event_rate <= 0.5 else round(1 - p, 15) for p in rounded)


def read_cutoffs(name: str, values: Cutoffs) -> Array:
    """Probabilities, in the order given."""
    arguments.grid(name, given := arguments.listed(values), 0, 1)
    return np.array(given, dtype=float)


def at_cutoffs(predictions: Predictions, cutoffs: Array) -> pd.DataFrame:
    outcomes = np.array([predictions.events, predictions.failures])
    called = (exceeds(predictions.probability, cutoff) for cutoff in cutoffs)
    hits, alarms, misses, passes = np.array([[*outcomes @ c, *outcomes @ (1 - c)] for c in called]).T
    with np.errstate(invalid="ignore"):
        columns = {
            "true_positive": hits,
            "false_negative": misses,
            "false_positive": alarms,
            "true_negative": passes,
            "sensitivity": hits / (hits + misses),
            "specificity": passes / (passes + alarms),
            "ppv": hits / (hits + alarms),
            "npv": passes / (passes + misses),
            "error_rate": (misses + alarms) / predictions.count.sum(),
        }
    return pd.DataFrame(columns, pd.Index(cutoffs, name="cutoff"))
