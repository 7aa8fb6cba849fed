"""The one frozen record of a fit. Tables, effects, accuracy and the report are all functions of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd
from scipy import special

from lridge.design.build import Design
from lridge.design.likelihood import Likelihood
from lridge.engine.arrays import Matrix
from lridge.engine.coordinates import Contrasts
from lridge.engine.covariance import Covariance, Curvature
from lridge.engine.links import Link
from lridge.engine.newton import Solution
from lridge.model.inference import Inference, Uncertainty
from lridge.model.penalties import column_edf, penalty_table
from lridge.selection.tuning import Tuning
from lridge.support import arguments
from lridge.support.errors import LRidgeError, LRidgeWarning
from lridge.support.types import Array


@dataclass(frozen=True)
class Choice:
    """How a ridge fit came by its lambda, and the exact solution there."""

    tuning: Tuning
    inference: Inference
    lam: float
    solution: Solution  # in working coordinates
    by_hand: bool = False  # picked with `at`, and not by the tuning's rule

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return self.inference.at(self.tuning.likelihood, self.lam, self.solution.coef)

    @property
    def fixed_lambda(self) -> float | None:
        """Lambda, if the user gave it; None if the data chose it, so that a resample must choose it again."""
        grid = self.tuning.grid
        is_chosen = len(grid.lambdas) > 1 or (grid.is_default and self.lam > 0)
        return None if is_chosen and not self.by_hand else self.lam

    @cached_property
    def column_edf(self) -> Array:
        likelihood = self.tuning.likelihood
        return column_edf(likelihood, self.lam, Curvature(likelihood.problem, self.lam, self.solution.coef))

    @cached_property
    def penalties(self) -> pd.DataFrame:
        return penalty_table(self.tuning.likelihood, self.lam, self.column_edf)


@dataclass(frozen=True)
class Estimate:
    """A design, a link, coefficients and their covariance, and where they came from.

    Attributes
    ----------
    coef : (columns,)
        Of the stored, standardised design.
    origin : Choice or Covariance
        A ridge fit's choice of lambda, from which its covariance follows on first use. Any other estimator
        gives its covariance outright.
    notes : tuple of str
        The warnings raised on the way.
    baseline : int
        How many leading columns play the part of an intercept, if not those of the design.
    """

    likelihood: Likelihood
    coef: Array
    origin: Choice | Covariance
    notes: tuple[LRidgeWarning, ...]
    is_biased: bool
    baseline: int | None = None

    @classmethod
    def of_ridge(cls, choice: Choice, notes: Iterable[LRidgeWarning]) -> Self:
        likelihood = choice.tuning.likelihood
        is_biased = choice.lam > 0 and bool(likelihood.problem.penalty.any())
        return cls(likelihood, likelihood.coordinates.expand(choice.solution.coef), choice, tuple(notes), is_biased)

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @property
    def link(self) -> Link:
        return self.likelihood.link

    @property
    def slopes(self) -> slice:
        return self.design.slopes if self.baseline is None else slice(self.baseline, None)

    @property
    def choice(self) -> Choice:
        if not isinstance(self.origin, Choice):
            raise LRidgeError("This is defined for a ridge or maximum likelihood fit only. Fit with lridge().")
        return self.origin

    @property
    def covariance(self) -> Covariance:
        """In the coordinates that `pull` maps contrasts into."""
        return self.origin.uncertainty.covariance if isinstance(self.origin, Choice) else self.origin

    @property
    def t_df(self) -> float | None:
        """The degrees of freedom for t intervals, or None for normal ones."""
        if isinstance(self.origin, Choice) and self.origin.inference.estimates_dispersion:
            return self.origin.uncertainty.df_resid
        return None

    @property
    def penalties(self) -> pd.DataFrame | None:
        """The table of the penalties, if their sizes were learnt."""
        return self.choice.penalties if self.likelihood.penalty.blocks else None

    @property
    def column_edf(self) -> Array:
        """Each column's effective degrees of freedom in a ridge fit."""
        return self.choice.column_edf

    @cached_property
    def eta(self) -> Array:
        """The linear predictor of each row used."""
        return self.design.rows.predictor(self.coef)

    @cached_property
    def standard_errors(self) -> tuple[Array, Array]:
        """In the data's units, then standardised."""
        return self.design.scaling.split_errors(self.variances(self.design.scaling.error_contrasts()))

    def pull(self, contrasts: Matrix) -> Contrasts:
        """Linear functions (k, columns) of `coef`, in the terms of `covariance`."""
        if isinstance(self.origin, Choice):
            return self.likelihood.coordinates.pull(contrasts)
        return Contrasts.of(contrasts)

    def variances(self, contrasts: Matrix) -> Array:
        return self.covariance.variances(self.pull(contrasts))

    def critical_value(self, alpha: float) -> float:
        return critical_value(alpha, self.t_df)


def critical_value(alpha: float, t_df: float | None) -> float:
    tail = arguments.number("alpha", alpha, 0, 1, strict=True) / 2
    return -float(special.ndtri(tail) if t_df is None else special.stdtrit(t_df, tail))
