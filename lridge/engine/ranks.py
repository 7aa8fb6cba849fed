"""The ROC curve of a score, its area, and the area's standard error, all by counts."""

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
    def auc(self) -> float:
        """The chance that an event outscores a non-event, ties counting half (Corbett 2001, theorem 6.3)."""
        return float(self.failures @ _share_above(self.events) / self.failures.sum())

    @property
    def standard_error(self) -> float:
        """Of the area, by DeLong, DeLong and Clarke-Pearson (1988); NaN if a class has a single member."""
        auc, variance = self.auc, 0.0
        for counts, placements in (
            (self.failures, _share_above(self.events)),
            (self.events, 1 - _share_above(self.failures)),
        ):
            total = counts.sum()
            variance += counts @ (placements - auc) ** 2 / (total * (total - 1)) if total > 1 else np.nan
        return float(np.sqrt(variance))

    def rates(self) -> tuple[Array, Array]:
        """The false and true positive rates, from (0, 0) to (1, 1)."""
        false, true = (np.concatenate([[0], np.cumsum(counts)]) for counts in (self.failures, self.events))
        return false / false[-1], true / true[-1]

    def heights(self, false_positive_rates: Array) -> Array:
        return np.interp(false_positive_rates, *self.rates())


def _share_above(counts: Array) -> Array:
    return (np.cumsum(counts) - counts / 2) / counts.sum()
