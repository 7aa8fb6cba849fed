"""How far the apparent ROC curve and area lie above those that the same score would have on new data."""

from dataclasses import dataclass

import numpy as np

from lridge.support.types import Array

FALSE_POSITIVE_RATES = np.linspace(0, 1, 501)


@dataclass(frozen=True)
class Optimism:
    auc: float
    heights: Array  # at each of FALSE_POSITIVE_RATES
    method: str  # in words
    standard_error: float | None = None  # of the simulation
    replicates: int | None = None
    failed: int = 0
