"""Finding the lambda of least held-out deviance without solving exactly where it plainly loses.

The whole grid is covered roughly, so that a second minimum is seen. Then only the points that might still win are
solved better, and the intervals that might hide a winner are halved, until one point is left or those left are exact.
"""

from collections.abc import Sequence

import numpy as np

from lridge.engine.arrays import chunks
from lridge.engine.descent import Descent
from lridge.engine.problem import Problem
from lridge.selection.criteria import best_point
from lridge.selection.grid import Grid
from lridge.selection.schemes import KFold
from lridge.support.progress import Advance
from lridge.support.types import Array

DIP = 0.2  # within an interval the curve may go on falling by this share of its last fall; a parabola needs 1/8
ROUGH_VISITS = 3


def can_race(problem: Problem, lambdas: Array, criterion: str, rule: str) -> bool:
    """Whether the criterion is smooth, and every training set with both outcomes is sure to have a fit."""
    has_even_steps = len(lambdas) > 12 and lambdas[0] > 0 and np.ptp(np.diff(np.log(lambdas))) < 1e-6
    return (
        has_even_steps and (criterion, rule) == ("deviance", "min") and problem.is_intercept(problem.unpenalised(1.0))
    )


class Race:
    """One race for each scheme. A training set that several of them share is fitted once.

    Every training set must hold both outcomes.

    Attributes
    ----------
    sets : list of arrays
        For each scheme, where its training sets are in `descent`.
    """

    def __init__(self, problem: Problem, schemes: Sequence[KFold], grid: Grid) -> None:
        counts, places = _distinct([count for scheme in schemes for count in scheme.counts[1:]])
        self.sets = np.split(places, np.cumsum([scheme.folds for scheme in schemes[:-1]], dtype=int))
        self.descent = Descent(problem, np.array(counts), grid.lambdas, grid.is_default, grid.null_spectrum)

        # A test is one fold of one scheme: a training set, and a test set.
        self._set = np.concatenate(self.sets)
        self._scheme = np.repeat(np.arange(len(schemes)), list(map(len, self.sets)))
        held, self._test_set = _distinct([row for scheme in schemes for row in scheme.held])
        tested = zip(held, map(np.flatnonzero, held), strict=True)
        self._held = [
            (outcomes, problem.outcomes.sign[outcomes], count[outcomes].astype(float)) for count, outcomes in tested
        ]
        self._totals = np.array([scheme.held.sum(dtype=float) for scheme in schemes])
        self.values, self._error = np.full((2, len(grid.lambdas), len(schemes)), np.nan)

    def run(self, advance: Advance) -> list[int]:
        """The best point for each scheme."""
        descent = self.descent
        descent.descend(advance)
        self._score(descent.coarse[:, None] & np.isnan(self.values))
        while True:
            wanted = np.column_stack([self._unsettled(scheme) for scheme in range(len(self.sets))])
            if not wanted.any():
                break
            self.improve(wanted)
        return [best_point(values, None, "deviance", "min") or 0 for values in self.values.T]

    def is_surely_above(self, point: int, other: int, margin: float) -> bool:
        """Whether, in the first scheme, the rough values already put one point this far above another."""
        return bool(self.values[point, 0] - self.values[other, 0] > margin + self._error[[point, other], 0].sum())

    def rough_fits(self, scheme: int) -> Array:
        """(lambdas, 1 + folds, m): a scheme's training fits, led by their mean, which is near the fit to them all."""
        coef = self.descent.coef[:, self.sets[scheme]]
        return np.concatenate([coef.mean(axis=1, keepdims=True), coef], axis=1)

    def widen(self, lambdas: Array) -> None:
        below = int(np.searchsorted(lambdas, self.descent.lambdas[0]))
        ends = [(below, len(lambdas) - len(self.values) - below), (0, 0)]
        self.values, self._error = (np.pad(array, ends, constant_values=np.nan) for array in (self.values, self._error))
        self.descent.widen(lambdas)

    def improve(self, wanted: Array, *, exactly: bool = False) -> None:
        """Solve better at these (lambdas, schemes)."""
        descent = self.descent
        pairs = np.zeros(descent.exact.shape, dtype=bool)
        points, tests = np.nonzero(wanted[:, self._scheme])
        pairs[points, self._set[tests]] = True
        pairs &= ~descent.exact
        finish = pairs & (exactly | (descent.visits >= ROUGH_VISITS))
        for some, is_exact in ((pairs & ~finish, False), (finish, True)):
            if some.any():
                descent.solve(*np.nonzero(some), exactly=is_exact)
        self._score(wanted)

    def _score(self, wanted: Array) -> None:
        """The held-out deviance. Its error estimate is twice the last Newton step's change in each fold's deviance."""
        descent, problem = self.descent, self.descent.problem
        points, tests = np.nonzero(wanted[:, self._scheme])
        order = np.argsort(self._test_set[tests], kind="stable")
        points, tests = points[order], tests[order]
        at = points, self._set[tests]
        coef = np.stack([descent.coef[at], descent.coef[at] - descent.last_step[at]], axis=1).reshape(-1, problem.width)
        sums, first = np.empty(len(coef)), 0
        sizes = (2 * np.bincount(self._test_set[tests], minlength=len(self._held))).tolist()
        for (outcomes, sign, count), size in zip(self._held, sizes, strict=True):
            for some in chunks(size, len(outcomes), least=2):
                eta = problem.predictor(coef[first : first + size][some], outcomes)
                sums[first : first + size][some] = problem.link.log_likelihood(eta, sign) @ count
            first += size
        losses = -2 * sums.reshape(-1, 2).T / self._totals[self._scheme[tests]]
        error = 2 * np.abs(losses[0] - losses[1]) * descent.contraction(*at)
        cells = points * len(self.sets) + self._scheme[tests]
        self.values[wanted] = np.bincount(cells, losses[0], wanted.size)[wanted.ravel()]
        self._error[wanted] = np.bincount(cells, error, wanted.size)[wanted.ravel()]

    def _unsettled(self, scheme: int) -> Array:
        """The points that must be solved, or solved better, before this scheme's winner is sure."""
        known, wanted = np.flatnonzero(~np.isnan(self.values[:, scheme])), np.zeros(len(self.values), dtype=bool)
        if not len(known):
            return wanted
        value, error = self.values[known, scheme], self._error[known, scheme]
        bar, low = (value + error).min() * (1 + 1e-11), value - error
        width, slope = np.diff(known), np.diff(value) / np.diff(known)
        from_left = low[:-1] - DIP * width * np.maximum(-np.append(0, slope[:-1]), 0)
        from_right = low[1:] - DIP * width * np.maximum(np.append(slope[1:], 0), 0)
        hiding = (width > 1) & (np.minimum(from_left, from_right) <= bar)
        wanted[(known[:-1] + width // 2)[hiding]] = True
        if np.count_nonzero(rivals := low <= bar) > 1:
            wanted[known[rivals & (error > 0) & (error >= error[rivals].max() / 10)]] = True
        return wanted


def _distinct(counts: list[Array]) -> tuple[list[Array], Array]:
    """Those that differ, and where each stands among them."""
    found = {count.tobytes(): count for count in counts}
    places = {key: place for place, key in enumerate(found)}
    return list(found.values()), np.array([places[count.tobytes()] for count in counts])
