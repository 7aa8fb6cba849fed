"""Whether shrinking pays: a parametric bootstrap of ROC areas (Corbett 2001, sections 5.4.1 and 6.3)."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lridge.accuracy.resampling import count_failures, whole_individuals
from lridge.design.likelihood import Likelihood
from lridge.display import score_plots
from lridge.display.parts import Facts, Note, tabulate
from lridge.display.summary import Summarised, Summary
from lridge.engine.batch import Refitter
from lridge.engine.newton import newton
from lridge.engine.ranks import Ranking
from lridge.shrinkage.prior import block_correlation, read_correlation
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.progress import progress_bar
from lridge.support.types import Array, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TRUTHS = {
    "empirical": "the observed proportions",
    "model": "the model's probabilities",
    "midpoint": "midway between the observed proportions and the model's probabilities",
    "shrunk": "the shrunk probabilities",
}
DEFAULT_RHO = np.linspace(0, 0.9, 10)


class AreaComparison(Summarised):
    """The mean ROC areas of the empirical, model and shrunk scores over bootstrap samples."""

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
        """The areas, against the correlation if it was varied."""
        return score_plots.areas(ax, self._table)

    def summary(self) -> Summary:
        """The table, and how far the best shrunk score is ahead of the others."""
        table = self._table.dropna(axis=1, how="all")
        facts = [
            ("Truth", TRUTHS[self._truth]),
            ("Replicates", f"{self._replicates:,}, of which {self._failed:,} failed"),
        ]
        empirical, model, *shrunk = table.prospective
        verdict = (
            f"On new data the {'best ' * (len(shrunk) > 1)}shrunk score's area differs from the empirical score's by "
            f"{max(shrunk) - empirical:+z.4f}, and from the model's by {max(shrunk) - model:+z.4f}."
        )
        return Summary(
            "Does shrinking pay?", [Facts(facts), tabulate("Mean ROC areas", table, "score", 3), Note(verdict)]
        )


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

        Each replicate draws new outcomes from the `truth` and redoes the whole fit. Its retrospective area is on
        those outcomes, and its prospective area is under the truth, as on a very large new sample.

        Parameters
        ----------
        groups : dict, optional
            As in `block_correlation`, to try a range of correlations. By default the fit's own matrix is used.
        rho : float or sequence of float, optional
            The correlations to try; by default 0, 0.1, ..., 0.9.
        truth : {"empirical", "model", "midpoint", "shrunk"}
            The probabilities taken as true. Each favours its own score, so try more than one.
        replicates : int
        seed : int or numpy.random.Generator
        progress : bool, optional
            As in `lridge`.
        """
        truth, replicates = (
            arguments.option("truth", truth, TRUTHS),
            arguments.whole_number("replicates", replicates, 2),
        )
        if groups is None:
            if rho is not None:
                raise LRidgeError("rho is the correlation within groups, so it needs groups: {group: [levels]}.")
            rhos, correlations = np.array([np.nan]), [self._correlation]
        else:
            rhos = DEFAULT_RHO if rho is None else arguments.grid("rho", rho, -1, 1)
            correlations = [read_correlation(block_correlation(groups, value), self._categories) for value in rhos]
        truths = self._truths()
        p = (truths["empirical"] + truths["model"]) / 2 if truth == "midpoint" else truths[truth]

        areas = np.array(
            self._simulate(p, correlations, replicates, np.random.default_rng(arguments.seed(seed)), progress)
        )
        count_failures(replicates - len(areas), replicates)
        mean, deviation = areas.mean(axis=0), areas.std(axis=0, ddof=int(len(areas) > 1))
        columns = {
            "rho": [np.nan, np.nan, *rhos],
            "retrospective": mean[:, 0],
            "retrospective_sd": deviation[:, 0],
            "prospective": mean[:, 1],
            "prospective_sd": deviation[:, 1],
        }
        index = pd.Index(["empirical", "model", *["shrunk"] * len(rhos)], name="score")
        return AreaComparison(pd.DataFrame(columns, index), truth, replicates, replicates - len(areas))

    def _simulate(
        self,
        p: Array,
        correlations: Sequence[Array | None],
        replicates: int,
        rng: np.random.Generator,
        progress: bool | None,
    ) -> list[list[list[float]]]:
        """For each replicate that can be fitted, and each score: its retrospective and prospective area."""
        model = self._likelihood
        trials = whole_individuals(model.design.outcome.individuals, "The bootstrap")
        problem = model.problem.with_both_outcomes()
        observed = self._counts_to_fit(model.design.outcome.events, trials).ravel()
        refitter = Refitter(problem.with_counts(observed), 0.0, newton(problem.with_counts(observed), 0.0).coef)
        areas = []
        with progress_bar(replicates, "Resampling", progress) as advance:
            for batch in refitter.solver.batches(replicates):
                samples = rng.binomial(trials, p, size=(batch.stop - batch.start, len(p)))
                fits = refitter.refit(np.array([self._counts_to_fit(events, trials).ravel() for events in samples]))
                for events, working, converged in zip(samples, fits.coef, fits.converged, strict=True):
                    if converged and 0 < events.sum() < trials.sum():
                        coef = model.coordinates.expand(refitter.subspace.expand(working))
                        # Scores that are equal but for the solver's last digits are ties.
                        scores = [score.round(6) for score in self._rescore(events, trials, coef, correlations)]
                        areas.append(
                            [[Ranking.of(s, hits, trials - hits).auc for hits in (events, trials * p)] for s in scores]
                        )
                    advance(1)
        return areas
