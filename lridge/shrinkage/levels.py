"""Shrinking the effects of one factor's levels toward their mean (Corbett 2001, chapter 5)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lridge.data.table import Table
from lridge.design.build import Design, build_design
from lridge.design.likelihood import Likelihood
from lridge.design.response import Outcome
from lridge.design.variables import Factor
from lridge.display import shrinkage_plots
from lridge.display.numbers import figure
from lridge.display.parts import Part, tabulate
from lridge.engine.arrays import dense, gram, inverse_root
from lridge.engine.coordinates import by_outcome
from lridge.engine.existence import identify
from lridge.engine.links import LINKS
from lridge.engine.newton import newton
from lridge.engine.problem import RowOutcomes
from lridge.formula.terms import FormulaLike
from lridge.model.estimate import Estimate
from lridge.model.inference import Adjusted
from lridge.model.penalties import refuse_learnt_terms
from lridge.results.base import Fit
from lridge.shrinkage.payoff import Shrunk
from lridge.shrinkage.prior import half_count_logits, read_correlation, read_tau2, tau2_text
from lridge.support.errors import InferenceWarning, LRidgeError, LRidgeWarning, collect_warnings, listing, show, warn
from lridge.support.types import Array, Axes, Data, Label, PerRow

LOGIT = LINKS["logit"]


def shrink_levels(
    formula: FormulaLike,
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
    formula's other terms are unpenalised. The effects are the log odds where those are 0, so centre them first.
    A level with no events or no failures gains half of each.

    Parameters
    ----------
    formula : str or formulaic.Formula
        As in `lridge`, but without ``s()`` or ``(1 | g)``.
    data : DataFrame, dict or path
        As in `lridge`.
    factor : str
        The column whose levels are shrunk. It enters as a main effect whether or not the formula names it.
    correlation : DataFrame, optional
        The prior correlations, labelled by level; see `block_correlation`. Levels that it does not name are
        independent. Negative eigenvalues are set to 0, with a warning.
    tau2 : "moment", "deviance" or float
        The prior variance: by equation 5.14; by the same with the deviance that the factor explains in place of
        its quadratic form; or as given.
    nbinomial : str, int or array, optional
        The trials in each row.
    event : object, optional
        The response label modelled. By default, as in `lridge`.
    weights : str or array, optional
        Frequency weights.

    Returns
    -------
    ShrunkLevels
        A fit, with a `table` of the levels.

    See Also
    --------
    lridge : With ``(1 | g)``, the shrinkage to prefer unless the levels have prior correlations.
    shrink_cells : Shrink the cells of a table toward a model.

    References
    ----------
    Corbett (2001), *Accuracy of Logistic Models and Receiver Operating Characteristic Curves*, PhD thesis, University
    of Warwick, chapter 5.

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
        refuse_learnt_terms(design, "shrink_levels")
        return ShrunkLevels(design, factor, correlation, rule, warnings)


@dataclass(frozen=True)
class _Posterior:
    mean: float
    tau2: float
    coef: Array  # of the stored design
    covariance: Array  # that of the maximum likelihood estimate
    gain: Array  # (p, levels): how far each coefficient follows each level's distance from the mean


class ShrunkLevels(Fit, Shrunk):
    """The result of `shrink_levels`: the posterior of equation 5.15.

    Its standard errors take `mean` and `tau2` as known.
    """

    _title = "Shrinkage of levels"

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
        if len(aliased) or corrected.is_wide:
            names = corrected.involved(aliased) if len(aliased) else "the terms"
            raise LRidgeError(
                f"The effects cannot be estimated, because {names} are aliased. Drop any term that is constant "
                f"within each level of {show(factor)}, or that repeats another."
            )
        self._unshrunk = corrected.maximum_likelihood("Drop that term, or use lridge().")[0]
        (self._posterior,) = self._shrink(events, trials, self._unshrunk, [self._correlation])
        record = Estimate(
            model, self._posterior.coef, Adjusted(self._covariance_root()), tuple(warnings), True, len(encoder.levels)
        )
        super().__init__(model, record)

    @property
    def table(self) -> pd.DataFrame:
        """Indexed by level: n, the maximum likelihood estimate, and the shrunk effect, as log odds."""
        columns = {
            "n": np.bincount(self._level, self._design.outcome.individuals),
            "estimate": self._design.scaling.to_units(self._unshrunk)[self._effects],
            "shrunk": self._estimate.estimates[0][self._effects],
        }
        return pd.DataFrame(columns, pd.Index(self._categories, name=self._factor))

    @property
    def mean(self) -> float:
        """The prior mean: that of the estimates, weighted by n (equation 5.12)."""
        return self._posterior.mean

    @property
    def tau2(self) -> float:
        """The prior variance."""
        return self._posterior.tau2

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a line for each level, from its estimate to its shrunk effect.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        stages = self.table[["estimate", "shrunk"]].rename(columns=str.capitalize)
        return shrinkage_plots.shrinkage(ax, stages, self.mean)

    def _facts(self) -> list[tuple[str, str]]:
        correlated = "independent" if self._correlation is None else "correlated as given"
        return [
            ("Factor", f"{self._factor}: {len(self._categories):,} levels, {correlated}"),
            ("Prior mean", figure(self.mean, 5)),
            ("tau2", tau2_text(self.tau2, self._rule)),
            ("Deviance", figure(self.deviance, 5)),
        ]

    def _tables(self, words: set[str]) -> list[Part]:
        table = self.table.assign(probability=lambda table: LOGIT.probability(table.shrunk))
        others = super()._tables(words) if len(self._design.labels) > len(self._categories) else []
        return [tabulate("Log odds by level", table, self._factor), *others]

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
        by_deviance = self._rule == "deviance"
        statistic = self._explained_deviance(counts, eta) if by_deviance else distance @ precision @ distance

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
        """How far the deviance rises if one intercept takes the place of the levels."""
        rows, outcomes = self._design.rows, RowOutcomes.of(*counts.T)
        matrix = np.column_stack([np.ones(len(eta)), dense(rows.matrix[:, self._effects.stop :])])
        pooled = by_outcome(matrix, outcomes, rows.offset, np.zeros(matrix.shape[1]), LOGIT)
        pooled_eta = pooled.predictor(newton(pooled, 0.0).coef)
        return 2 * (pooled.log_likelihood(eta[outcomes.row]) - pooled.log_likelihood(pooled_eta))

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

    def _covariance_root(self) -> Array:
        posterior, scale = self._posterior, self._design.scaling.scale[self._effects, None]
        learnt = posterior.gain @ (posterior.covariance[self._effects] / scale)
        values, vectors = np.linalg.eigh(posterior.covariance - learnt)
        return vectors * np.sqrt(np.where(values > 1e-12 * posterior.covariance.max(), values, 0))
