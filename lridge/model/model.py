"""A model without its data: all that predicts, is saved, or is checked on new data. A fit is one with its data."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from lridge.design.encoding import Encoding
from lridge.engine.arrays import Matrix, squared_lengths
from lridge.engine.links import Link
from lridge.support import arguments
from lridge.support.errors import InferenceWarning, warn
from lridge.support.types import Array

MOST_STORED = 300  # columns whose covariance is stored, in about 1 MB


@dataclass(frozen=True)
class Recalibration:
    """The linear predictor became ``intercept + slope * old``, to suit so many individuals and events."""

    intercept: float
    slope: float
    individuals: float
    events: float


class Model(ABC):
    """Inputs, response and terms, a link, and coefficients with their uncertainty.

    An `Estimate` works these out from its data on first use. A `StoredModel` holds them outright.
    """

    encoding: Encoding
    link: Link
    coef: Array  # of the stored, standardised design
    estimates: tuple[Array, Array]  # in the data's units, then standardised
    standard_errors: tuple[Array, Array]  # likewise
    t_df: float | None  # the degrees of freedom for t intervals, or None for normal ones
    covariance_root: Array | None  # ``root root'`` is the covariance of `coef`; None if it is not to be stored
    cautions: tuple[InferenceWarning, ...]  # why the standard errors may mislead
    is_biased: bool
    penalties: pd.DataFrame | None  # those that were learnt
    null_intercept: float  # of the model with only an intercept and the offset, in the training data
    whole_rows: bool  # whether rows or groups, and not individuals, are what was sampled
    inexact_terms: list[str]  # those that would compute other values after a passage through a file
    recalibrations: tuple[Recalibration, ...] = ()

    @abstractmethod
    def variances(self, contrasts: Matrix) -> Array:
        """Of linear functions (k, columns) of `coef`."""

    @property
    def why_no_intervals(self) -> str | None:
        return None

    def warn_of_standard_errors(self) -> None:
        """Whatever gives a test or an interval calls this."""
        for caution in self.cautions:
            warn(str(caution), InferenceWarning)

    @property
    def labels(self) -> list[str]:
        return self.encoding.layout.labels

    @property
    def index(self) -> pd.Index:
        return self.encoding.layout.index

    def critical_value(self, alpha: float) -> float:
        return critical_value(alpha, self.t_df)


@dataclass(frozen=True)
class StoredModel(Model):
    """A model from a file, or a recalibrated one."""

    encoding: Encoding
    link: Link
    coef: Array
    estimates: tuple[Array, Array]
    standard_errors: tuple[Array, Array]
    t_df: float | None
    covariance_root: Array | None
    cautions: tuple[InferenceWarning, ...]
    is_biased: bool
    penalties: pd.DataFrame | None
    null_intercept: float
    whole_rows: bool
    inexact_terms: list[str]
    recalibrations: tuple[Recalibration, ...] = ()

    @property
    def why_no_intervals(self) -> str | None:
        if self.recalibrations:
            return "A recalibrated model has no standard errors or intervals, as it rests on two samples."
        if self.covariance_root is None:
            return (
                f"The file does not hold the covariance, as the fit had more columns than rows, or more than "
                f"{MOST_STORED}, counting a factor's levels. So this model gives predictions without intervals."
            )
        return None

    def variances(self, contrasts: Matrix) -> Array:
        return squared_lengths(contrasts, self.covariance_root)


def critical_value(alpha: float, t_df: float | None) -> float:
    return two_sided_quantile(arguments.alpha(alpha), t_df)


def two_sided_quantile(alpha: float, t_df: float | None) -> float:
    """Of Student's t, or of the normal distribution if `t_df` is None, for an alpha that has been checked."""
    if t_df is None:
        return -float(special.ndtri(alpha / 2))
    # t^2 / (t^2 + df) has a beta distribution. In older versions of SciPy, stdtrit is right to only nine digits.
    return float(np.sqrt(t_df * special.betainccinv(0.5, t_df / 2, alpha) / special.betaincinv(t_df / 2, 0.5, alpha)))
