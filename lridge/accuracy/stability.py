"""How far lambda and the predictions would move in another sample (Riley and Collins 2023)."""

import numpy as np
import pandas as pd

from lridge.display import accuracy_plots
from lridge.display.numbers import figure
from lridge.display.parts import Facts, Note
from lridge.display.summary import Summarised, Summary
from lridge.engine.arrays import chunks
from lridge.model.estimate import Estimate
from lridge.selection.overdispersion import warn_of_leak
from lridge.selection.resampling import Procedure, bootstrap_refits
from lridge.selection.simulation import check_failures, read_replicates
from lridge.support import arguments
from lridge.support.errors import CrossValidationWarning, LRidgeError, LRidgeWarning, collect_warnings, note
from lridge.support.types import Array, Axes, Seed

MOST_ROWS_DRAWN = 400
MOST_REPLICATES_DRAWN = 50
FEWEST_UNITS = 3
FEW_UNITS = 10
SPLIT_ROWS = (
    'The bootstrap samples split each row, so these figures are too small. Fit with holdout="rows"; or with '
    'holdout="individuals" if these really are independent individuals.'
)


class Stability(Summarised):
    """The fit made again on bootstrap samples, as `RidgeResult.stability` returns it.

    See Also
    --------
    Validation : How well the fit predicts.
    """

    def __init__(
        self,
        estimate: Estimate,
        procedure: Procedure,
        lambdas: Array,
        coef: Array,
        alpha: float,
        notes: list[LRidgeWarning],
    ) -> None:
        problem, link = procedure.problem, estimate.link
        first = np.flatnonzero(np.diff(problem.outcomes.row, prepend=-1))  # one row-outcome of each row
        fitted, found = link.probability(estimate.eta), np.empty((3, len(first)))
        for rows in chunks(len(first), len(coef)):
            risks = link.probability(problem.predictor(coef, first[rows]))
            found[:2, rows] = np.quantile(risks, [alpha / 2, 1 - alpha / 2], axis=0)
            found[2, rows] = np.abs(risks - fitted[rows]).mean(axis=0)
        columns = {"estimate": fitted, "low": found[0], "high": found[1], "mape": found[2]}
        self._table = pd.DataFrame(columns, estimate.design.rows.index)
        self._drawn = np.argsort(fitted)[np.unique(np.linspace(0, len(first) - 1, MOST_ROWS_DRAWN).astype(int))]
        self._risks = link.probability(problem.predictor(coef[:MOST_REPLICATES_DRAWN], first[self._drawn]))
        self._lambdas, self._alpha, self._notes = lambdas, alpha, notes
        self._lam, self._retunes, self._is_firth = estimate.maximum.lam, procedure.retunes, estimate.is_firth
        self._samples = f"{len(lambdas):,} bootstrap samples of the {procedure.units.noun}s"
        if procedure.repeated_steps:
            self._samples += f", with {procedure.repeated_steps} in each"
        self._individuals = estimate.design.outcome.individuals

    @property
    def lambdas(self) -> Array:
        """The lambda of each bootstrap sample that could be fitted; 0 for Firth's fit."""
        return self._lambdas.copy()

    @property
    def table(self) -> pd.DataFrame:
        """For each row used, how far its probability moves.

        The columns are the fit's probability (estimate), percentiles of the bootstrap fits' (low, high), and their
        mean absolute distance from the fit's (mape).
        """
        return self._table.copy()

    @property
    def notes(self) -> tuple[LRidgeWarning, ...]:
        """The cautions that the summary prints, as warning instances."""
        return tuple(self._notes)

    def summary(self) -> Summary:
        """Give the range of lambda, and say how far the predictions move.

        Returns
        -------
        Summary
            Print it, or export it.
        """
        table, level = self._table, f"{100 * (1 - self._alpha):.6g}%"
        mape, width, rate = (
            np.average(values, weights=self._individuals)
            for values in (table.mape, table.high - table.low, table.estimate)
        )
        low, middle, high = map(figure, self._lambda_range())
        lambdas = f"in the samples, median {middle} and {level} from {low} to {high}"
        penalty = ("Lambda", f"{figure(self._lam)}; {lambdas if self._retunes else 'kept in every sample'}")
        facts = [
            ("Refits", f"on {self._samples}"),
            ("Method", "Firth's") if self._is_firth else penalty,
            ("Mean distance", f"{mape:.3g} from the fit's prediction (mape); {table.mape.max():.3g} in the worst row"),
            (f"{level} range", f"{width:.3g} wide on average; {(table.high - table.low).max():.3g} in the worst row"),
        ]
        words = (
            f"In another sample of this size, an individual's predicted probability would differ from this fit's by "
            f"about {mape:.2g}, where the mean probability is {rate:.2g}."
        )
        return Summary("Stability", [Note(words), Facts(facts), *(Note(str(note)) for note in self._notes)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bootstrap fits' predictions against the fit's own, with the trend of `low` and `high`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        low, _, high = self._lambda_range()
        title = f"Mean distance {np.average(self._table.mape, weights=self._individuals):.3g}"
        if self._retunes:
            title += f"\nLambda {figure(low, 2)} to {figure(high, 2)}"
        return accuracy_plots.stability(ax, self._table.iloc[self._drawn], self._risks, self._alpha, title)

    def _lambda_range(self) -> Array:
        return np.quantile(self._lambdas, [self._alpha / 2, 0.5, 1 - self._alpha / 2], method="nearest")


def stability(
    estimate: Estimate,
    replicates: int = 200,
    seed: Seed = 0,
    *,
    alpha: float = 0.05,
    progress: bool | None = None,
    lam: float | None = None,
) -> Stability:
    """`lam` is kept in every sample if given, which is quicker but understates the instability."""
    replicates, alpha = read_replicates(replicates, 2), arguments.alpha(alpha)
    rng, progress = np.random.default_rng(arguments.seed(seed)), arguments.progress(progress)
    procedure = estimate.maximum.procedure(lam)
    noun, units = procedure.units.noun, procedure.units.number(procedure.problem.outcomes)
    is_clustered = procedure.units.of_outcome is not None
    if is_clustered and units < FEWEST_UNITS:
        raise LRidgeError(
            f"This fit keeps its {noun}s whole, and a bootstrap sample of only {units:g} can hardly differ from the "
            f"data. For the stability within these {noun}s, fit again with them as a term and without holding them out."
        )
    with collect_warnings() as notes:
        lambdas, coef = bootstrap_refits(procedure, replicates, rng, progress)
        fitted, cause = np.isfinite(coef).all(axis=1), "separation, or one outcome only"
        if procedure.retunes and np.isnan(lambdas).any():
            cause = f"too few distinct {noun}s with each outcome to choose lambda by"
            if np.isnan(lambdas).all():
                raise LRidgeError(f"Every bootstrap sample has {cause}. Keep lambda, with fit.at(fit.lambda_).")
        check_failures(int((~fitted).sum()), replicates, cause)
        maximum = estimate.maximum
        warn_of_leak(estimate.likelihood, maximum.units, maximum.lam, maximum.solution.coef, SPLIT_ROWS)
        if is_clustered and units < FEW_UNITS:
            note(f"A bootstrap of only {units:g} {noun}s understates how far a fit can move.", CrossValidationWarning)
    return Stability(estimate, procedure, lambdas[fitted], coef[fitted], alpha, notes)
