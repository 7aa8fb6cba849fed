"""A dose-response fit: its curve, and the doses at which it reaches given probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from lridge.display.parts import Note, TextTable, value_text
from lridge.effects.dose import effective_dose
from lridge.effects.plots import plot_effect
from lridge.effects.variables import Category, Number, Predictor, Time
from lridge.report.blocks import Beside, Block, picture
from lridge.report.findings import Findings, Lacking, attempt, unheard
from lridge.report.phrases import NONE, decimals_for, fixed, with_interval
from lridge.support.types import Array

SHARES = (0.1, 0.5, 0.9)
FEWEST_AT_A_DOSE = 4
MOST_LEVELS = 6


@dataclass(frozen=True)
class Assay:
    found: Findings
    dose: Number
    by: Predictor | None

    @classmethod
    def of(cls, found: Findings) -> Self | None:
        """A fit is one if it has one number, tried on several individuals at each value, and at most one factor."""
        predictors, outcome = found.predictors, found.fit.design.outcome
        if not 1 <= len(predictors.names) <= 2 or predictors.in_offsets or found.fit.design.encoding.unreplayable:
            return None
        dose, *others = sorted((predictors[name] for name in predictors.names), key=_is_factor)
        if not isinstance(dose, Number) or isinstance(dose, Time) or _is_factor(dose):
            return None
        if any(not _is_factor(other) or other.count > MOST_LEVELS for other in others):
            return None
        sizes = np.bincount(np.unique(predictors.observed(dose.name), return_inverse=True)[1], outcome.individuals)
        size = np.median(sizes) if found.fit.design.encoding.response.is_counts else sizes.min()
        return cls(found, dose, next(iter(others), None)) if size >= FEWEST_AT_A_DOSE else None

    def blocks(self) -> list[Block]:
        by = None if self.by is None else self.by.name
        curve = picture(
            "The dose-response curve, with its 95% band. Open marks are the observed proportions.",
            partial(plot_effect, estimate=self.found.fit, variable=self.dose.name, by=by),
            height=3.1,
            width=0.5,
        )
        return [Beside([self._doses()], curve)]

    def _doses(self) -> Block:
        if self.found.fails_to_predict and self.dose.name not in self.found.leading:
            return Note(f"No effective doses are given, since the response does not clearly follow {self.dose.name}.")
        by = self.by
        settings: list[dict[str, object]] = [{by.name: level} for level in by.labels(by.tabulated)] if by else [{}]
        doses = np.vstack([self._solve(SHARES, at) for at in settings])
        widths = doses[:, 2] - doses[:, 1]
        decimals = decimals_for(widths[np.isfinite(widths)].min(initial=self.dose.high - self.dose.low), 2)
        keys = [
            [*(value_text(level) if share == SHARES[0] else "" for level in at.values()), f"ED{100 * share:g}"]
            for at in settings
            for share in SHARES
        ]
        rows = [
            [*key, with_interval(*(fixed(x, decimals) for x in dose))] for key, dose in zip(keys, doses, strict=True)
        ]
        notes = [f"ED50 is the value of {self.dose.name} at which the probability is 50%, and likewise the others."]
        if any(row[-1] == NONE for row in rows):
            notes.append("A dash means that no single dose within the range of the data gives that probability.")
        notes += ["The penalty flattens the curve, and lambdas=0 gives the classical doses."] * self.found.fit.is_biased
        header = [*settings[0], "", "Estimate (95% limits)"]
        return TextTable("Effective doses, with Fieller limits", header, rows, notes=notes, keys=len(header) - 1)

    def _solve(self, shares: Sequence[float], at: dict[str, object]) -> Array:
        """A row for each share: the dose and its limits, or NaN if the data hold no such dose."""
        with unheard():
            table = attempt(lambda: effective_dose(self.found.fit, self.dose.name, shares, at=at))
        if isinstance(table, Lacking):
            return np.vstack([self._solve([p], at) for p in shares]) if len(shares) > 1 else np.full((1, 3), np.nan)
        doses = table[["estimate", "conf_low", "conf_high"]].to_numpy(dtype=float)
        return np.where(self.dose.is_outside(doses[:, :1]), np.nan, doses)


def _is_factor(variable: Predictor) -> bool:
    return isinstance(variable, Category) or variable.count <= 2
