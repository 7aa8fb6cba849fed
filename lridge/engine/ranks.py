"""The ROC curve of a score, by counts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lridge.support.types import Array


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
    def area(self) -> float:
        """Under the curve. It equals the AUC (Corbett 2001, theorem 6.3), and is quicker where no error is wanted."""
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
