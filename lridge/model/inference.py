"""The uncertainty of a fit: its dispersion and covariance, and the cautions that go with its standard errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.design.likelihood import Likelihood
from lridge.engine.coordinates import Coordinates
from lridge.engine.covariance import Covariance, Curvature, score_products
from lridge.engine.newton import Solution, newton
from lridge.selection.folds import Units
from lridge.selection.overdispersion import PLAIN_RATIO, Overdispersion, find_overdispersion
from lridge.support import arguments
from lridge.support.errors import InferenceWarning, LRidgeError, counted, warn
from lridge.support.types import Array

ESTIMATORS = ("estimate", "pearson")
SLIGHT_LAMBDA = 1e-4  # stands for 0, and is finite under separation


@dataclass(frozen=True)
class Inference:
    cov_type: str
    dispersion: float | str  # a number, or one of ESTIMATORS

    @classmethod
    def read(cls, cov_type: str, dispersion: float | str) -> "Inference":
        cov_type = arguments.option("cov_type", cov_type, ("posterior", "sandwich", "robust"))
        if isinstance(dispersion, str):
            word = dispersion.replace("*", "estimate")
            return cls(cov_type, arguments.option("dispersion, if not a number,", word, ESTIMATORS))
        return cls(cov_type, arguments.number("dispersion", dispersion, strict=True))

    @property
    def estimates_dispersion(self) -> bool:
        return isinstance(self.dispersion, str)

    def overdispersion(self, likelihood: Likelihood, eta: Array) -> Overdispersion | None:
        """Plain overdispersion that the standard errors of the fit `eta` do not allow for.

        Shrinkage also leaves large residuals, so the finding must hold for the model with almost no penalty.
        """
        problem, outcome = likelihood.problem, likelihood.design.outcome
        if isinstance(self.dispersion, str) or self.cov_type == "robust" or (outcome.trials == 1).all():
            return None
        # That model's deviance is below this fit's, which usually settles the matter without fitting it.
        fewest_df = max(outcome.weights.sum() - problem.width, 1)
        if likelihood.row_deviances(eta).sum() < PLAIN_RATIO * self.dispersion * fewest_df:
            return None
        coef = newton(problem, SLIGHT_LAMBDA).coef
        edf = Curvature(problem, SLIGHT_LAMBDA, coef).edf
        return find_overdispersion(outcome, problem.link, likelihood.row_predictor(coef), edf, self.dispersion)

    def cautions(self, likelihood: Likelihood, overdispersion: Overdispersion | None) -> tuple[InferenceWarning, ...]:
        """Why the standard errors may mislead. Whatever gives a test or an interval raises these; a fit does not."""
        messages, weights = [], likelihood.design.outcome.weights
        if overdispersion is not None:
            messages.append(
                f"The counts are overdispersed: they vary at least {overdispersion.ratio:,.1f} times as much as the "
                "model allows, so its tests and intervals are too sure. Unless the formula lacks a term, give "
                'dispersion="pearson" to lridge() or firth().'
            )
        if self.cov_type != "robust" and (np.abs(weights - np.rint(weights)) > 1e-9).any():
            messages.append(
                "The weights are fractional, but these standard errors take them to be counts of individuals. For "
                'sampling or class weights, give cov_type="robust" to lridge() or firth().'
            )
        return tuple(map(InferenceWarning, messages))


@dataclass(frozen=True)
class Maximum:
    """The maximum of a penalised likelihood. Its uncertainty is worked out on first use, from one factorisation."""

    likelihood: Likelihood
    inference: Inference
    lam: float
    solution: Solution  # in working coordinates
    units: Units  # what a resample keeps whole

    @property
    def coordinates(self) -> Coordinates:
        return self.likelihood.coordinates

    @cached_property
    def curvature(self) -> Curvature:
        return Curvature(self.likelihood.problem, self.lam, self.solution.coef)

    @property
    def edf(self) -> float:
        return self.curvature.edf

    @property
    def df_resid(self) -> float:
        """Weights are frequencies, so a row of weight 3 is three rows."""
        return float(self.likelihood.design.outcome.weights.sum()) - self.edf

    @property
    def t_df(self) -> float | None:
        return self.df_resid if self.inference.estimates_dispersion else None

    @cached_property
    def dispersion(self) -> float:
        rule, likelihood = self.inference.dispersion, self.likelihood
        if not isinstance(rule, str):
            return rule
        eta = likelihood.row_predictor(self.solution.coef)
        squares = likelihood.pearson_residuals(eta) ** 2 if rule == "pearson" else likelihood.row_deviances(eta)
        return float(squares.sum() / self.df_resid) if self.df_resid > 1e-8 else np.nan

    @property
    def inverse_hessian(self) -> Covariance:
        return Covariance(self.curvature.root, 1 / self.lam if self.lam else 0.0)

    @cached_property
    def covariance(self) -> Covariance:
        curvature, dispersion = self.curvature, self.dispersion
        if self.inference.cov_type == "robust":  # the scores show any overdispersion themselves
            products = score_products(self.likelihood.problem, self.solution.coef, self.clusters)
            return Covariance(curvature.robust_root(products))
        if self.inference.cov_type == "sandwich":
            return Covariance(np.sqrt(dispersion) * curvature.sandwich_root())
        root = curvature.root if dispersion == 1 else np.sqrt(dispersion) * curvature.root  # which saves a copy
        return Covariance(root, dispersion / self.lam if self.lam else 0.0)

    def require_dispersion(self) -> None:
        if np.isnan(self.dispersion):
            raise LRidgeError(
                "The dispersion cannot be estimated, because the model leaves no residual degrees of freedom. "
                "Give dispersion a number, or fit fewer terms."
            )

    def check(self) -> None:
        """Refuse, or warn, where the data cannot support the dispersion or the covariance that was asked for."""
        self.require_dispersion()
        design, rule, dispersion = self.likelihood.design, self.inference.dispersion, self.dispersion
        # On 0/1 rows Pearson's statistic is mostly near its degrees of freedom, and then harmless.
        distorts = rule == "estimate" or (rule == "pearson" and not 0.8 < dispersion < 1.25)
        if distorts and (design.outcome.trials == 1).all():
            warn(
                f"Rows of 0 and 1 say nothing of the dispersion, so its estimate, {dispersion:.3g}, only distorts the "
                'standard errors. Leave dispersion at 1; for clustered rows, use groups with cov_type="robust".',
                InferenceWarning,
            )
        if self.inference.cov_type == "robust" and self.clusters.max() + 1 < max(5, self.edf + 1):
            warn(
                f"Robust standard errors from only {self.clusters_text} for {self.edf:.3g} effective degrees of "
                "freedom are far too small. Use the default cov_type.",
                InferenceWarning,
            )

    @cached_property
    def clusters(self) -> Array:
        """The cluster of each row-outcome, for robust standard errors: its group, or else its row."""
        groups, row = self.likelihood.design.groups, self.likelihood.problem.outcomes.row
        return row if groups is None else pd.factorize(groups)[0][row]

    @property
    def clusters_text(self) -> str:
        return counted(self.clusters.max() + 1, "row" if self.likelihood.design.groups is None else "group")


@dataclass(frozen=True)
class Adjusted:
    """Stands in for a `Maximum` in an estimator that adjusts one afterwards, and gives its covariance outright."""

    root: Array  # of the covariance of the stored design's coefficients
    coordinates = Coordinates()
    inference = Inference("posterior", 1.0)
    dispersion = 1.0
    t_df = None

    @property
    def covariance(self) -> Covariance:
        return Covariance(self.root)
