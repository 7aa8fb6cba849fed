"""How far lambda and the predictions would move in another sample (Riley and Collins 2023)."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lridge.accuracy import held_out
from lridge.accuracy.resampling import count_failures
from lridge.display import validation_plots
from lridge.display.parts import Facts, Note, figure
from lridge.display.summary import Summarised, Summary
from lridge.engine.arrays import blocks
from lridge.model.estimate import Estimate
from lridge.selection.resampling import bootstrap_refits
from lridge.support import arguments
from lridge.support.errors import LRidgeWarning, collect_warnings
from lridge.support.types import Array, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS_DRAWN = 400
MOST_REPLICATES_DRAWN = 50


class Stability(Summarised):
    """The fit made again on bootstrap samples, with lambda chosen again in each."""

    def __init__(
        self, estimate: Estimate, lambdas: Array, coef: Array, alpha: float, notes: list[LRidgeWarning]
    ) -> None:
        problem, link = estimate.choice.tuning.refit_problem, estimate.link
        first = np.flatnonzero(np.diff(problem.outcomes.row, prepend=-1))  # one row-outcome of each row
        fitted, found = link.probability(estimate.eta), np.empty((3, len(first)))
        for rows in blocks(len(first), len(coef)):
            risks = link.probability(problem.predictor(coef, first[rows]))
            found[:2, rows] = np.quantile(risks, [alpha / 2, 1 - alpha / 2], axis=0)
            found[2, rows] = np.abs(risks - fitted[rows]).mean(axis=0)
        columns = {"estimate": fitted, "low": found[0], "high": found[1], "mape": found[2]}
        self._table = pd.DataFrame(columns, estimate.design.rows.index)
        self._drawn = np.argsort(fitted)[np.unique(np.linspace(0, len(first) - 1, MOST_ROWS_DRAWN).astype(int))]
        self._risks = link.probability(problem.predictor(coef[:MOST_REPLICATES_DRAWN], first[self._drawn]))
        self._lambdas, self._alpha, self._notes = lambdas, alpha, notes
        self._lam, self._is_fixed = estimate.choice.lam, held_out.fixed_lambda(estimate) is not None
        self._noun = estimate.choice.tuning.plan.units.noun
        self._individuals = estimate.design.outcome.individuals

    @property
    def lambdas(self) -> Array:
        """The lambda of each bootstrap sample that could be fitted."""
        return self._lambdas.copy()

    @property
    def table(self) -> pd.DataFrame:
        """For each row used: the fit's probability (estimate), percentiles of the bootstrap fits' (low, high), and
        their mean absolute distance from the fit's (mape)."""
        return self._table.copy()

    def summary(self) -> Summary:
        """The range of lambda, and how far the predictions move."""
        table, level = self._table, f"{100 * (1 - self._alpha):.6g}%"
        mape, width, rate = (
            np.average(values, weights=self._individuals)
            for values in (table.mape, table.high - table.low, table.estimate)
        )
        low, middle, high = map(figure, self._lambda_range())
        lambdas = f"in the samples, median {middle} and {level} from {low} to {high}"
        facts = [
            ("Refits", f"on {method_of(self)}"),
            ("Lambda", f"{figure(self._lam)}; {'kept in every sample' if self._is_fixed else lambdas}"),
            ("Mean distance", f"{mape:.3g} from the fit's prediction (mape); {table.mape.max():.3g} in the worst row"),
            (f"{level} range", f"{width:.3g} wide on average; {(table.high - table.low).max():.3g} in the worst row"),
        ]
        words = (
            f"In another sample of this size, an individual's predicted probability would differ from this fit's by "
            f"about {mape:.2g}, where the mean probability is {rate:.2g}."
        )
        return Summary("Stability", [Note(words), Facts(facts), *(Note(str(note)) for note in self._notes)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The bootstrap fits' predictions against the fit's own, with the trend of `low` and `high`."""
        low, _, high = self._lambda_range()
        title = f"Mean distance {np.average(self._table.mape, weights=self._individuals):.3g}"
        title += "" if self._is_fixed else f"\nLambda {figure(low, 2)} to {figure(high, 2)}"
        return validation_plots.stability(ax, self._table.iloc[self._drawn], self._risks, self._alpha, title)

    def _lambda_range(self) -> Array:
        return np.quantile(self._lambdas, [self._alpha / 2, 0.5, 1 - self._alpha / 2], method="nearest")


def stability(
    estimate: Estimate, replicates: int = 200, seed: Seed = 0, *, alpha: float = 0.05, progress: bool | None = None
) -> Stability:
    replicates = arguments.whole_number("replicates", replicates, 2)
    alpha = arguments.alpha(alpha)
    rng, progress = np.random.default_rng(arguments.seed(seed)), arguments.progress(progress)
    with collect_warnings() as notes:
        lam = held_out.fixed_lambda(estimate)
        lambdas, coef = bootstrap_refits(estimate.choice.tuning, lam, replicates, rng, progress)
        fitted = np.isfinite(coef).all(axis=1)
        count_failures(int((~fitted).sum()), replicates)
    return Stability(estimate, lambdas[fitted], coef[fitted], alpha, notes)


def method_of(found: Stability) -> str:
    """The samples, as a phrase to follow "on"."""
    again = "" if found._is_fixed else ", with lambda chosen again in each"
    return f"{len(found._lambdas):,} bootstrap samples of the {found._noun}s{again}"
