"""The uncertainty of a fit: its dispersion and covariance, and the cautions that go with its standard errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lridge.design.likelihood import Likelihood
from lridge.engine.covariance import Covariance, Curvature, score_products
from lridge.engine.newton import newton
from lridge.selection.overdispersion import PLAIN_RATIO, Overdispersion, find_overdispersion
from lridge.support import arguments
from lridge.support.errors import InferenceWarning, LRidgeError, counted, warn
from lridge.support.types import Array

ESTIMATORS = ("estimate", "pearson")
SLIGHT_LAMBDA = 1e-4  # stands for 0, and is finite under separation


@dataclass(frozen=True)
class Uncertainty:
    edf: float
    df_resid: float
    dispersion: float
    covariance: Covariance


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

    def at(self, likelihood: Likelihood, lam: float, coef: Array) -> Uncertainty:
        curvature = Curvature(likelihood.problem, lam, coef)
        # Weights are frequencies, so a row of weight 3 is three rows.
        df_resid = float(likelihood.design.outcome.weights.sum()) - curvature.edf
        if isinstance(self.dispersion, str):
            eta = likelihood.row_predictor(coef)
            squares = (
                likelihood.pearson_residuals(eta) ** 2
                if self.dispersion == "pearson"
                else likelihood.row_deviances(eta)
            )
            dispersion = float(squares.sum() / df_resid) if df_resid > 1e-8 else np.nan
        else:
            dispersion = self.dispersion
        if self.cov_type == "robust":  # the scores show any overdispersion themselves
            covariance = Covariance(
                curvature.robust_root(score_products(likelihood.problem, coef, clusters(likelihood)))
            )
        elif self.cov_type == "sandwich":
            covariance = Covariance(np.sqrt(dispersion) * curvature.sandwich_root())
        else:
            covariance = Covariance(np.sqrt(dispersion) * curvature.root, dispersion / lam if lam else 0.0)
        return Uncertainty(curvature.edf, df_resid, dispersion, covariance)

    def check(self, likelihood: Likelihood, uncertainty: Uncertainty) -> None:
        """Refuse, or warn, where the data cannot support the dispersion or the covariance that was asked for."""
        dispersion = uncertainty.dispersion
        require_dispersion(dispersion)
        is_binary = bool((likelihood.design.outcome.trials == 1).all())
        # On 0/1 rows Pearson's statistic is mostly near its degrees of freedom, and then harmless.
        if is_binary and (
            self.dispersion == "estimate" or (self.dispersion == "pearson" and not 0.8 < dispersion < 1.25)
        ):
            warn(
                f"Rows of 0 and 1 say nothing of the dispersion, so its estimate, {dispersion:.3g}, only distorts the "
                'standard errors. Leave dispersion at 1; for clustered rows, use groups with cov_type="robust".',
                InferenceWarning,
            )
        if self.cov_type == "robust" and (number := clusters(likelihood).max() + 1) < max(5, uncertainty.edf + 1):
            noun = "row" if likelihood.design.groups is None else "group"
            warn(
                f"Robust standard errors from only {counted(number, noun)} "
                f"for {uncertainty.edf:.3g} effective degrees of freedom are far too small. Use the default cov_type.",
                InferenceWarning,
            )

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

    def error_paths(self, likelihood: Likelihood, lambdas: Array, path: Array) -> tuple[Array, Array]:
        """The standard errors at each lambda: in the data's units, then standardised."""
        scaling = likelihood.design.scaling
        contrasts = likelihood.coordinates.pull(scaling.error_contrasts())
        variances = np.full((len(lambdas), len(scaling.scale) + 1), np.nan)
        for point in np.flatnonzero(np.isfinite(path[:, 0])):
            variances[point] = self.at(likelihood, lambdas[point], path[point]).covariance.variances(contrasts)
        return scaling.split_errors(variances)


BINOMIAL = Inference("posterior", 1.0)


def require_dispersion(dispersion: float) -> None:
    if np.isnan(dispersion):
        raise LRidgeError(
            "The dispersion cannot be estimated, because the model leaves no residual degrees of freedom. "
            "Give dispersion a number, or fit fewer terms."
        )


def clusters(likelihood: Likelihood) -> Array:
    """The group, or else the row, of each row-outcome."""
    groups, row = likelihood.design.groups, likelihood.problem.outcomes.row
    return row if groups is None else pd.factorize(groups)[0][row]
