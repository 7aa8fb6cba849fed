"""Whether shrinking pays: a parametric bootstrap of AUCs (Corbett 2001, sections 5.4.1 and 6.3)."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lridge.design.likelihood import Likelihood
from lridge.display import shrinkage_plots
from lridge.display.parts import Facts, Note, tabulate
from lridge.display.summary import Summarised, Summary
from lridge.engine.newton import newton
from lridge.engine.predictions import Ranking
from lridge.selection.simulation import check_failures, read_replicates, simulate, whole_individuals
from lridge.shrinkage.prior import block_correlation, read_correlation
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.types import Array, Axes, Seed

TRUTHS = {
    "empirical": "the observed proportions",
    "model": "the model's probabilities",
    "midpoint": "midway between the observed proportions and the model's probabilities",
    "shrunk": "the shrunk probabilities",
}
DEFAULT_RHO = np.linspace(0, 0.9, 10)


class AreaComparison(Summarised):
    """The mean AUCs of the empirical, model and shrunk scores over bootstrap samples, from `compare_areas`."""

    def __init__(self, table: pd.DataFrame, truth: str, replicates: int, failed: int) -> None:
        self._table, self._truth, self._replicates, self._failed = table, truth, replicates, failed

    @property
    def table(self) -> pd.DataFrame:
        """Indexed by score: rho, then retrospective and prospective, each with its ``_sd`` over the samples."""
        return self._table.copy()

    @property
    def replicates(self) -> int:
        """The number of samples drawn."""
        return self._replicates

    @property
    def failed(self) -> int:
        """The number of samples that could not be fitted, and were left out."""
        return self._failed

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the AUCs, against the correlation if it was varied.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        return shrinkage_plots.aucs(ax, self._table)

    def summary(self) -> Summary:
        """Give the table, and say how far the best shrunk score is ahead of the others.

        Returns
        -------
        Summary
            Print it, or export it.
        """
        table = self._table.dropna(axis=1, how="all")
        facts = [
            ("Truth", TRUTHS[self._truth]),
            ("Replicates", f"{self._replicates:,}, of which {self._failed:,} failed"),
        ]
        empirical, model, *shrunk = table.prospective
        verdict = (
            f"On new data the {'best ' if len(shrunk) > 1 else ''}shrunk score's AUC differs from the empirical "
            f"score's by {max(shrunk) - empirical:+z.4f}, and from the model's by {max(shrunk) - model:+z.4f}."
        )
        return Summary("Does shrinking pay?", [Facts(facts), tabulate("Mean AUCs", table, "score", 3), Note(verdict)])


class Shrunk(Summarised):
    """A shrinkage fit, which can redo itself on counts drawn for the rows of its model."""

    _likelihood: Likelihood
    _correlation: Array | None
    _categories: Sequence[Any]

    @abstractmethod
    def _truths(self) -> dict[str, Array]:
        """Each row's empirical, model and shrunk probability."""

    @abstractmethod
    def _counts_to_fit(self, events: Array, trials: Array) -> Array:
        """(rows, 2): the events and non-events that the model is fitted to."""

    @abstractmethod
    def _rescore(self, events: Array, trials: Array, coef: Array, correlations: Sequence[Array | None]) -> list[Array]:
        """Each row's empirical and model scores, then a shrunk one for each correlation, given the model's fit."""

    def compare_areas(
        self,
        groups: Mapping[Any, Iterable[Hashable]] | None = None,
        rho: float | Iterable[float] | None = None,
        *,
        truth: str = "empirical",
        replicates: int = 1000,
        seed: Seed = 0,
        progress: bool | None = None,
    ) -> AreaComparison:
        """Compare the empirical, model and shrunk scores by a seeded bootstrap, to see whether shrinking pays.

        Each replicate draws new outcomes from the `truth` and redoes the whole fit. Its retrospective AUC is on
        those outcomes, and its prospective AUC is under the truth, as on a very large new sample.

        Parameters
        ----------
        groups : dict, optional
            As in `block_correlation`, to try a range of correlations. By default the fit's own matrix is used.
        rho : float or sequence of float, optional
            The correlations to try; by default 0, 0.1, ..., 0.9.
        truth : {"empirical", "model", "midpoint", "shrunk"}
            The probabilities taken as true. Each favours its own score, so try more than one.
        replicates : int
            The number of bootstrap samples, from 2 to 100,000.
        seed : int or numpy.random.Generator
            For the samples.
        progress : bool, optional
            As in `lridge`.

        Returns
        -------
        AreaComparison
            The mean AUC of each score, with a summary and a plot.

        See Also
        --------
        RidgeResult.validate : Compare two fits by cross-validation, with no assumed truth.

        References
        ----------
        Corbett (2001), sections 5.4.1 and 6.3.

        Examples
        --------
        >>> from lridge import datasets, shrink_levels
        >>> fit = shrink_levels("defaults ~ occupation", datasets.credit(), "occupation", nbinomial="n")
        >>> fit.compare_areas(replicates=20).table.index.tolist()
        ['empirical', 'model', 'shrunk']
        """
        truth, replicates = arguments.option("truth", truth, TRUTHS), read_replicates(replicates, 2)
        rng, progress = np.random.default_rng(arguments.seed(seed)), arguments.progress(progress)
        if groups is None:
            if rho is not None:
                raise LRidgeError("rho is the correlation within groups, so it needs groups: {group: [levels]}.")
            rhos, correlations = np.array([np.nan]), [self._correlation]
        else:
            rhos = DEFAULT_RHO if rho is None else arguments.grid("rho", rho, -1, 1)
            correlations = [read_correlation(block_correlation(groups, value), self._categories) for value in rhos]
        truths = self._truths()
        p = (truths["empirical"] + truths["model"]) / 2 if truth == "midpoint" else truths[truth]

        aucs = np.array(self._simulate(p, correlations, replicates, rng, progress))
        check_failures(replicates - len(aucs), replicates)
        mean, deviation = aucs.mean(axis=0), aucs.std(axis=0, ddof=int(len(aucs) > 1))
        columns = {
            "rho": [np.nan, np.nan, *rhos],
            "retrospective": mean[:, 0],
            "retrospective_sd": deviation[:, 0],
            "prospective": mean[:, 1],
            "prospective_sd": deviation[:, 1],
        }
        index = pd.Index(["empirical", "model", *["shrunk"] * len(rhos)], name="score")
        return AreaComparison(pd.DataFrame(columns, index), truth, replicates, replicates - len(aucs))

    def _simulate(
        self,
        p: Array,
        correlations: Sequence[Array | None],
        replicates: int,
        rng: np.random.Generator,
        progress: bool | None,
    ) -> list[Array]:
        """For each replicate that can be fitted, and each score: its retrospective and prospective AUC."""
        model = self._likelihood
        trials = whole_individuals(model.design.outcome.individuals, "The bootstrap")
        observed = self._counts_to_fit(model.design.outcome.events, trials).ravel()
        problem = model.problem.with_both_outcomes().with_counts(observed)

        def measure(_: Array, events: Array, working: Array) -> Array | None:
            if np.isnan(working).any() or not 0 < events.sum() < trials.sum():
                return None
            scores = self._rescore(events, trials, model.coordinates.expand(working), correlations)
            # Scores that are equal but for the solver's last digits are ties.
            return np.array(
                [[Ranking.of(s.round(6), hits, trials - hits).auc for hits in (events, trials * p)] for s in scores]
            )

        draws = (rng.binomial(trials, p) for _ in range(replicates))
        samples = ((self._counts_to_fit(events, trials).ravel(), events) for events in draws)
        return list(simulate(problem, 0.0, newton(problem, 0.0).coef, samples, measure, replicates, progress))
