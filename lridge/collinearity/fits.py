"""What the three biased estimators return."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from lridge import arguments
from lridge.collinearity.likelihood import Components
from lridge.display.tables import Part, figure, tabulate
from lridge.engine.arrays import Array, squared_lengths
from lridge.engine.covariance import Covariance
from lridge.errors import LRidgeError
from lridge.fits.base import SimpleFit
from lridge.fits.describe import grid_text
from lridge.fits.paths import PathFit
from lridge.penalised import PenalisedModel


class SchaeferFit(PathFit):
    """Schaefer's ridge estimator at one k, or along several."""

    _title = "Schaefer's ridge estimator"
    _parameter = "k"

    def __init__(
        self, model: PenalisedModel, components: Components, grid: Array, k: float | None, warnings: Sequence[str]
    ) -> None:
        super().__init__(model, warnings)
        self._components, self._ks, self._k = components, grid, k

    @property
    def k(self) -> float | Array:
        """The ridge parameter; for a trace, its values in ascending order."""
        return self._ks.copy() if self._k is None else self._k

    @property
    def path(self) -> pd.DataFrame:
        """The deviance at each k."""
        deviances = [self._model.row_deviances(self._design.rows.predictor(coef)).sum() for coef in self._stored_path]
        return pd.DataFrame({"deviance": deviances}, self.coef_path.index)

    def at(self, k: float) -> "SchaeferFit":
        """The estimator at any one k."""
        return SchaeferFit(self._model, self._components, self._ks, arguments.number("k", k), self._warnings)

    def _estimate(self, k: float | None) -> tuple[Array, Array]:
        """Equation 10 and its sandwich covariance, which are diagonal in the components."""
        if k is None:
            raise LRidgeError(
                f"There are several values of k. Pick one with at(), as in fit.at({self._ks[-1]:g}).params."
            )
        return self._components.shrunk(self._components.eigenvalues / (self._components.eigenvalues + k))

    @cached_property
    def _coef(self) -> Array:
        return self._estimate(self._k)[0]

    @cached_property
    def _covariance(self) -> Covariance:
        return Covariance(self._estimate(self._k)[1])

    @property
    def _grid(self) -> Array:
        return self._ks

    @property
    def _position(self) -> float | None:
        return self._k

    @cached_property
    def _stored_path(self) -> Array:
        return np.array([self._estimate(k)[0] for k in self._ks])

    @cached_property
    def _error_paths(self) -> tuple[Array, Array]:
        contrasts = self._design.scaling.error_contrasts()
        return self._design.scaling.split_errors(
            np.array([squared_lengths(contrasts, self._estimate(k)[1]) for k in self._ks])
        )

    @property
    def _is_biased(self) -> bool:
        return self._k != 0

    def _facts(self) -> list[tuple[str, str]]:
        return [("k", grid_text(self._ks))] if self._k is None else [("k", figure(self._k)), *super()._facts()]

    def _tables(self, words: set[str]) -> list[Part]:
        return super()._tables(words) + ([tabulate("Deviance", self.path, "k")] if self._k is None else [])


class ComponentsFit(SimpleFit):
    """The principal component estimator."""

    _title = "Principal component estimator"

    def __init__(
        self, model: PenalisedModel, coef: Array, root: Array, warnings: Sequence[str], drop: int, iterative: bool
    ) -> None:
        super().__init__(model, coef, root, warnings)
        self._drop, self._iterative = drop, iterative

    @property
    def drop(self) -> int:
        """The number of components deleted."""
        return self._drop

    @property
    def _is_biased(self) -> bool:
        return self._drop > 0

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Components", f"{self._drop} dropped, {'iterated' if self._iterative else 'one step'}"),
            *super()._facts(),
        ]


class SteinFit(SimpleFit):
    """Stein's estimator."""

    _title = "Stein's estimator"

    def __init__(self, model: PenalisedModel, coef: Array, root: Array, warnings: Sequence[str], c: float) -> None:
        super().__init__(model, coef, root, warnings)
        self._c = c

    @property
    def c(self) -> float:
        """The factor that multiplies the maximum likelihood estimate."""
        return self._c

    @property
    def _is_biased(self) -> bool:
        return self._c < 1

    def _facts(self) -> list[tuple[str, str]]:
        return [("c", figure(self._c)), *super()._facts()]
