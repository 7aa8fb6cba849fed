"""A fit: a model with its data. Tables, effects, accuracy and the report are all functions of it."""

# What a `Model` may hold outright is a property here.
# mypy: disable-error-code="override"

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.design.encoding import Encoding
from lridge.design.likelihood import Likelihood
from lridge.design.repeatable import inexact_terms
from lridge.engine.arrays import Matrix, dense
from lridge.engine.coordinates import Contrasts
from lridge.engine.covariance import Covariance
from lridge.engine.links import Link
from lridge.engine.newton import Solution, null_intercepts
from lridge.model.inference import Adjusted, Inference, Maximum
from lridge.model.model import MOST_STORED, Model
from lridge.model.penalties import column_edf, penalty_table
from lridge.selection import search
from lridge.selection.folds import Units
from lridge.selection.overdispersion import Overdispersion
from lridge.selection.resampling import Procedure
from lridge.selection.search import Sample
from lridge.selection.simulation import firth_refits
from lridge.selection.tuning import Tuning
from lridge.support.errors import InferenceWarning, LRidgeError, LRidgeWarning
from lridge.support.progress import Advance
from lridge.support.types import Array


@dataclass(frozen=True)
class Choice(Maximum):
    """A ridge fit's maximum, and how it came by its lambda."""

    tuning: Tuning
    by_hand: bool = False  # picked with `at`, and not by the tuning's rule

    @classmethod
    def of(cls, tuning: Tuning, inference: Inference, lam: float, solution: Solution, by_hand: bool = False) -> Self:
        return cls(tuning.likelihood, inference, lam, solution, tuning.plan.units, tuning, by_hand)

    @property
    def fixed_lambda(self) -> float | None:
        """Lambda, if the user gave it; None if the data chose it, so that a resample must choose it again."""
        grid = self.tuning.grid
        is_chosen = len(grid.lambdas) > 1 or (grid.is_default and self.lam > 0)
        return None if is_chosen and not self.by_hand else self.lam

    def procedure(self, lam: float | None = None) -> Procedure:
        """How to make this fit again. `lam` is kept if given, even where the fit chose its own."""
        tuning, lam = self.tuning, self.fixed_lambda if lam is None else lam
        refit, problem = partial(search.refit, tuning, lam), self.likelihood.shared_problem
        return Procedure(self.likelihood, problem, refit, self.units, tuning.plan.scheme, retunes=lam is None)

    @cached_property
    def column_edf(self) -> Array:
        return column_edf(self)

    @cached_property
    def penalties(self) -> pd.DataFrame:
        return penalty_table(self.likelihood, self.lam, self.column_edf)


class Firth(Maximum):
    """The maximum of Firth's penalised likelihood. It has no ridge, so its covariance is that of lambda 0."""

    def procedure(self, lam: float | None = None) -> Procedure:
        def refit(samples: Sequence[Sample], advance: Advance) -> tuple[Array, Array]:
            counts = np.array([sample.count for sample in samples])
            coef = firth_refits(self.likelihood.problem, counts, self.solution.coef)
            advance(len(samples))
            return np.zeros(len(samples)), coef

        return Procedure(self.likelihood, self.likelihood.problem, refit, self.units)


@dataclass(frozen=True)
class Estimate(Model):
    """A model with its data, and where its coefficients and their covariance came from.

    Attributes
    ----------
    coef : (columns,)
        Of the stored, standardised design.
    origin : Maximum or Adjusted
        A ridge fit's choice of lambda or Firth's maximum, from which the covariance follows on first use. Any other
        estimator gives its covariance outright.
    notes : tuple of LRidgeWarning
        The warnings raised on the way.
    baseline : int
        How many leading columns play the part of an intercept, if not those of the design.
    """

    likelihood: Likelihood
    coef: Array
    origin: Maximum | Adjusted
    notes: tuple[LRidgeWarning, ...]
    is_biased: bool
    baseline: int | None = None

    @classmethod
    def of(cls, maximum: Maximum, notes: Iterable[LRidgeWarning]) -> Self:
        is_biased = maximum.lam > 0 and bool(maximum.likelihood.problem.penalty.any())
        coef = maximum.coordinates.expand(maximum.solution.coef)
        return cls(maximum.likelihood, coef, maximum, tuple(notes), is_biased)

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @property
    def encoding(self) -> Encoding:
        return self.design.encoding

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
    def maximum(self) -> Choice | Firth:
        """The origin of a fit that maximises a penalised likelihood: its solution, inference and uncertainty."""
        return self.origin if isinstance(self.origin, Firth) else self.choice

    @property
    def is_firth(self) -> bool:
        return isinstance(self.origin, Firth)

    @cached_property
    def overdispersion(self) -> Overdispersion | None:
        return self.origin.inference.overdispersion(self.likelihood, self.eta)

    @property
    def cautions(self) -> tuple[InferenceWarning, ...]:
        return self.origin.inference.cautions(self.likelihood, self.overdispersion)

    @property
    def covariance(self) -> Covariance:
        """In the coordinates that `to_working` maps contrasts into."""
        return self.origin.covariance

    @property
    def t_df(self) -> float | None:
        """The degrees of freedom for t intervals, or None for normal ones."""
        return self.origin.t_df

    @property
    def penalties(self) -> pd.DataFrame | None:
        """The table of the penalties, if their sizes were learnt."""
        return self.choice.penalties if self.likelihood.penalty.blocks else None

    @cached_property
    def eta(self) -> Array:
        """The linear predictor of each row used."""
        return self.design.rows.predictor(self.coef)

    @property
    def deviance(self) -> float:
        return float(self.likelihood.row_deviances(self.eta).sum())

    @cached_property
    def null_deviance(self) -> float:
        return self.likelihood.null_deviance(intercept=bool(self.slopes.start))

    @property
    def log_likelihood(self) -> float:
        return self.likelihood.log_likelihood(self.eta)

    def residuals(self, kind: str) -> pd.Series:
        if kind == "pearson":
            values = self.likelihood.pearson_residuals(self.eta)
        else:
            hit, miss = (np.exp(self.link.log_likelihood(self.eta, sign)) for sign in (1.0, -1.0))
            outcome = self.design.outcome
            values = outcome.successes * miss - (outcome.trials - outcome.successes) * hit
        if kind == "deviance":
            values = np.sign(values) * np.sqrt(self.likelihood.row_deviances(self.eta))
        return pd.Series(values, self.design.rows.index, name="residual")

    @cached_property
    def null_intercept(self) -> float:
        problem = self.likelihood.problem
        return float(null_intercepts(problem, problem.outcomes.count[None])[0])

    @cached_property
    def inexact_terms(self) -> list[str]:
        return inexact_terms(self.encoding.expressions, self.design.kept, len(self.design.rows.positions))

    @property
    def whole_rows(self) -> bool:
        units = self.origin.units if isinstance(self.origin, Maximum) else Units.of(self.likelihood, None, None)
        return units.of_outcome is not None

    @cached_property
    def estimates(self) -> tuple[Array, Array]:
        return self.design.scaling.to_units(self.coef), self.design.scaling.to_scaled(self.coef)

    @cached_property
    def standard_errors(self) -> tuple[Array, Array]:
        """In the data's units, then standardised."""
        return self.design.scaling.split_errors(self.variances(self.design.scaling.error_contrasts()))

    def to_working(self, contrasts: Matrix) -> Contrasts:
        """Linear functions (k, columns) of `coef`, in the terms of `covariance`."""
        return self.origin.coordinates.to_working(contrasts)

    def variances(self, contrasts: Matrix) -> Array:
        return self.covariance.variances(self.to_working(contrasts))

    @property
    def covariance_root(self) -> Array | None:
        """A wide design's is withheld whatever its size, since it shows the space that the rows span."""
        width = len(self.coef)
        if width > MOST_STORED or self.likelihood.coordinates.row_space is not None:
            return None
        return dense(self.to_working(np.eye(width)).matrix @ self.covariance.root)
