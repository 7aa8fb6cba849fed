"""Shrinking the effects of one factor's levels toward their mean (Corbett 2001, chapter 5)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lridge.data.table import Table
from lridge.design.build import Design, build_design
from lridge.design.likelihood import Likelihood
from lridge.design.response import Outcome
from lridge.design.variables import Factor
from lridge.display import shrinkage_plots
from lridge.display.parts import Part, figure, tabulate
from lridge.display.summary import Summary
from lridge.engine.arrays import dense, gram, inverse_root
from lridge.engine.covariance import Covariance
from lridge.engine.existence import identify
from lridge.engine.links import LINKS
from lridge.engine.newton import newton
from lridge.engine.problem import Problem, RowOutcomes
from lridge.model.estimate import Estimate
from lridge.results import summaries
from lridge.results.base import Fit
from lridge.shrinkage.payoff import Shrunk
from lridge.shrinkage.prior import half_count_logits, read_correlation, read_tau2, tau2_text
from lridge.support import arguments
from lridge.support.errors import InferenceWarning, LRidgeError, LRidgeWarning, collect_warnings, listing, show, warn
from lridge.support.types import Array, Data, Label, PerRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LOGIT = LINKS["logit"]


def shrink_levels(
    formula: str,
    data: Data,
    factor: str,
    correlation: pd.DataFrame | ArrayLike | None = None,
    tau2: str | float = "moment",
    *,
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
) -> "ShrunkLevels":
    """Shrink the log odds of a factor's levels toward their mean, the small levels most.

    Each level has its own effect, with no reference level, under the prior ``N(mean, tau2 * correlation)``. The
    formula's other terms are free. A level with no events or no failures gains half of each.

    Parameters
    ----------
    formula, data, nbinomial, event, weights
        As in `lridge`. The effects are the log odds where the other terms are 0, so centre those first.
    factor : str
        The column whose levels are shrunk. It enters as a main effect whether or not the formula names it.
    correlation : DataFrame, optional
        The prior correlations, labelled by level; see `block_correlation`. Levels that it does not name are
        independent. Negative eigenvalues are set to 0, with a warning.
    tau2 : "moment", "deviance" or float
        The prior variance: by equation 5.14; by the same with the deviance that the factor explains in place of
        its quadratic form; or as given.

    Examples
    --------
    >>> from lridge import datasets
    >>> fit = shrink_levels("defaults ~ occupation", datasets.credit(), "occupation", nbinomial="n")
    >>> round(fit.mean, 5), round(fit.tau2, 5)
    (-1.92785, 0.48158)
    """
    rule = read_tau2(tau2)
    if factor is None:
        raise LRidgeError("factor must name the column whose levels are shrunk.")
    with collect_warnings() as warnings:
        design = build_design(formula, Table(data), nbinomial=nbinomial, event=event, weights=weights, absorb=factor)
        return ShrunkLevels(design, factor, correlation, rule, warnings)


@dataclass(frozen=True)
class _Posterior:
    mean: float
    tau2: float
    coef: Array  # of the stored design
    covariance: Array  # that of the maximum likelihood estimate
    gain: Array  # (p, levels): how far each coefficient follows each level's distance from the mean


class ShrunkLevels(Fit, Shrunk):
    """The posterior of equation 5.15. Its standard errors take `mean` and `tau2` as known."""

    def __init__(
        self,
        design: Design,
        factor: str,
        correlation: pd.DataFrame | ArrayLike | None,
        rule: str | float,
        warnings: Sequence[LRidgeWarning],
    ) -> None:
        model, self._design = Likelihood.of(design, LOGIT), design
        encoder = next(iter(design.encoding.encoders.values()))
        assert isinstance(encoder, Factor)
        self._factor, self._rule, self._categories = factor, rule, encoder.levels
        self._effects = slice(len(encoder.levels))
        self._level = np.asarray(design.rows.matrix[:, self._effects].argmax(axis=1)).ravel()
        self._correlation = read_correlation(correlation, encoder.levels)
        if len(encoder.levels) < 2:
            raise LRidgeError(
                f"{show(factor)} has one level in the rows used, so there is nothing to shrink. Choose another factor."
            )

        events, trials = design.outcome.events, design.outcome.individuals
        if (extreme := self._is_extreme(events, trials)).any():
            warn(
                f"{listing(compress(encoder.levels, extreme))}: no events or no failures, so half of each was added.",
                InferenceWarning,
            )
        counts = self._counts_to_fit(events, trials)
        corrected = Likelihood.of(
            replace(design, outcome=Outcome(counts[:, 0], counts.sum(axis=1), np.ones(len(counts)))), LOGIT
        )
        aliased = corrected.coordinates.expand(identify(corrected.problem, 0.0).null_space.T)
        if len(aliased) or corrected.coordinates.row_space is not None:
            names = corrected.involved(aliased) if len(aliased) else "the terms"
            raise LRidgeError(
                f"The effects cannot be estimated, because {names} are aliased. Drop any term that is constant "
                f"within each level of {show(factor)}, or that repeats another."
            )
        self._unshrunk = corrected.maximum_likelihood("Drop that term, or use lridge().")[0]
        (self._posterior,) = self._shrink(events, trials, self._unshrunk, [self._correlation])
        record = Estimate(model, self._posterior.coef, self._covariance(), tuple(warnings), True, len(encoder.levels))
        super().__init__(model, record)

    @property
    def table(self) -> pd.DataFrame:
        """Indexed by level: n, the maximum likelihood estimate, and the shrunk effect, as log odds."""
        estimate, shrunk = (
            self._design.scaling.to_units(coef)[self._effects] for coef in (self._unshrunk, self._posterior.coef)
        )
        n = np.bincount(self._level, self._design.outcome.individuals)
        return pd.DataFrame(
            {"n": n, "estimate": estimate, "shrunk": shrunk}, pd.Index(self._categories, name=self._factor)
        )

    @property
    def mean(self) -> float:
        """The prior mean: that of the estimates, weighted by n (equation 5.12)."""
        return self._posterior.mean

    @property
    def tau2(self) -> float:
        """The prior variance."""
        return self._posterior.tau2

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A line for each level, from its estimate to its shrunk effect."""
        return shrinkage_plots.shrinkage(
            ax, self.table[["estimate", "shrunk"]].rename(columns=str.capitalize), self.mean
        )

    def summary(self, show: str | Iterable[str] | None = None) -> Summary:
        words, correlated = (
            arguments.print_words(show),
            "independent" if self._correlation is None else "correlated as given",
        )
        facts = [
            ("Factor", f"{self._factor}: {len(self._categories):,} levels, {correlated}"),
            ("Prior mean", figure(self.mean, 5)),
            ("tau2", tau2_text(self.tau2, self._rule)),
            ("Deviance", figure(self.deviance, 5)),
        ]
        table = self.table.assign(probability=lambda table: LOGIT.probability(table.shrunk))
        parts: list[Part] = [tabulate("Log odds by level", table, self._factor)]
        if len(self._design.labels) > len(self._categories):
            parts += summaries.tables(self._estimate, words)
        return summaries.summary("Shrinkage of levels", self._likelihood, facts, parts, self._estimate.notes)

    def _shrink(
        self, events: Array, trials: Array, coef: Array, correlations: Sequence[Array | None]
    ) -> list[_Posterior]:
        design, effects = self._design, self._effects
        counts, eta = self._counts_to_fit(events, trials), design.rows.predictor(coef)
        information = gram(design.rows.matrix, counts.sum(axis=1) * LOGIT.fisher_weight(eta))
        root = inverse_root(information + np.diag(design.scaling.empty)) * ~design.scaling.empty[:, None]
        covariance, scale = root @ root.T, design.scaling.scale[effects]
        with_effects = covariance[:, effects] / scale
        variance = with_effects[effects] / scale[:, None]  # V of the effects, as log odds
        precision, n = np.linalg.inv(variance), np.bincount(self._level, trials)
        mean = float(n @ (coef[effects] / scale) / n.sum())
        distance = coef[effects] / scale - mean
        statistic = (
            self._explained_deviance(counts, eta) if self._rule == "deviance" else distance @ precision @ distance
        )

        posteriors = []
        for given in correlations:
            correlation = np.eye(len(n)) if given is None else given
            moment = max(0.0, float((statistic - len(n)) / np.sum(precision * correlation)))  # equation 5.14
            tau2 = moment if isinstance(self._rule, str) else self._rule
            # Equation 5.15, in a form that needs no inverse of R and holds at tau2 = 0.
            gain = np.linalg.solve(variance + tau2 * correlation, with_effects.T).T
            posteriors.append(_Posterior(mean, tau2, coef - gain @ distance, covariance, gain))
        return posteriors

    def _explained_deviance(self, counts: Array, eta: Array) -> float:
        rows, outcomes = self._design.rows, RowOutcomes.of(*counts.T)
        matrix = np.column_stack([np.ones(len(eta)), dense(rows.matrix[:, self._effects.stop :])])[outcomes.row]
        pooled = Problem(
            matrix,
            outcomes,
            None if rows.offset is None else rows.offset[outcomes.row],
            np.zeros(matrix.shape[1]),
            LOGIT,
        )
        return 2 * (
            pooled.log_likelihood(eta[outcomes.row]) - pooled.log_likelihood(pooled.predictor(newton(pooled, 0.0).coef))
        )

    def _is_extreme(self, events: Array, trials: Array) -> Array:
        return (np.bincount(self._level, events) == 0) | (np.bincount(self._level, trials - events) == 0)

    def _counts_to_fit(self, events: Array, trials: Array) -> Array:
        """Section 5.4.1's half counts, which the rows of an extreme level share by their trials."""
        extra = 0.5 * (self._is_extreme(events, trials) / np.bincount(self._level, trials))[self._level] * trials
        return np.column_stack([events + extra, trials - events + extra])

    def _truths(self) -> dict[str, Array]:
        outcome, rows = self._design.outcome, self._design.rows
        observed = np.bincount(self._level, outcome.events) / np.bincount(self._level, outcome.individuals)
        model, shrunk = (LOGIT.probability(rows.predictor(coef)) for coef in (self._unshrunk, self._posterior.coef))
        return {"empirical": observed[self._level], "model": model, "shrunk": shrunk}

    def _rescore(self, events: Array, trials: Array, coef: Array, correlations: Sequence[Array | None]) -> list[Array]:
        empirical = half_count_logits(np.bincount(self._level, events), np.bincount(self._level, trials))[self._level]
        shrunk = [posterior.coef for posterior in self._shrink(events, trials, coef, correlations)]
        return [empirical, *map(self._design.rows.predictor, [coef, *shrunk])]

    def _covariance(self) -> Covariance:
        posterior, scale = self._posterior, self._design.scaling.scale[self._effects, None]
        values, vectors = np.linalg.eigh(
            posterior.covariance - posterior.gain @ (posterior.covariance[self._effects] / scale)
        )
        return Covariance(vectors * np.sqrt(np.where(values > 1e-12 * posterior.covariance.max(), values, 0)))
