"""Coefficients at every value of a ridge parameter."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.engine.newton import Solution
from lridge.model import coefficients
from lridge.model.estimate import Choice, Estimate
from lridge.model.inference import Inference
from lridge.selection.tuning import Tuning
from lridge.support.types import Array


@dataclass(frozen=True)
class Trace(ABC):
    design: Design
    parameter: str  # its name
    grid: Array
    own: tuple[float, Estimate] | None  # the fit's own value of the parameter, which may be off the grid

    @property
    @abstractmethod
    def coef(self) -> Array:
        """The coefficients of the stored design, along the grid."""

    @property
    @abstractmethod
    def errors(self) -> tuple[Array, Array]:
        """The standard errors along the grid: in the data's units, then standardised."""

    @property
    def position(self) -> float | None:
        return None if self.own is None else self.own[0]

    def estimates(self, *, scaled: bool) -> pd.DataFrame:
        scaling = self.design.scaling
        return self._along_grid(scaling.to_scaled(self.coef) if scaled else scaling.to_units(self.coef))

    def standard_errors(self, *, scaled: bool) -> pd.DataFrame:
        return self._along_grid(self.errors[int(scaled)])

    def drawn(self) -> pd.DataFrame:
        """The standardised path, passing through the fit even if that is off the grid.

        It leaves out the intercept; and the columns of smooths and shrunk factors, unless there are no others.
        """
        path = self.estimates(scaled=True)
        if self.own is not None and self.own[0] not in path.index:
            extra = coefficients.params(self.own[1], scaled=True).rename(self.own[0])
            path = pd.concat([path, extra.to_frame().T]).sort_index()
        shown = ~self.design.encoding.layout.has_own_penalty
        shown[: self.design.slopes.start] = False
        return path.iloc[:, shown if shown.any() else self.design.slopes]

    def _along_grid(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(
            values,
            pd.Index(np.array(self.grid), name=self.parameter),
            self.design.encoding.layout.index.copy(),
            copy=True,
        )


@dataclass(frozen=True)
class RidgeTrace(Trace):
    tuning: Tuning
    inference: Inference

    @classmethod
    def of(cls, tuning: Tuning, inference: Inference, estimate: Estimate | None) -> "RidgeTrace":
        own = None if estimate is None else (estimate.choice.lam, estimate)
        return cls(tuning.likelihood.design, "lambda", tuning.lambdas, own, tuning, inference)

    @cached_property
    def coef(self) -> Array:
        return self.tuning.likelihood.coordinates.expand(self.tuning.path)

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        tuning, scaling = self.tuning, self.design.scaling
        contrasts = tuning.likelihood.coordinates.to_working(scaling.error_contrasts())
        variances = np.full((len(self.grid), len(scaling.scale) + 1), np.nan)
        for point in np.flatnonzero(np.isfinite(tuning.path[:, 0])):
            maximum = Choice.of(tuning, self.inference, self.grid[point], Solution(tuning.path[point], True))
            variances[point] = maximum.covariance.variances(contrasts)
        return scaling.split_errors(variances)
