"""A fit that has coefficients at every value of a ridge parameter."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lridge.display import path_plots
from lridge.display.tables import Part
from lridge.engine.arrays import Array
from lridge.fits.base import Fit
from lridge.fits.describe import path_parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PathFit(Fit):
    _parameter: str  # the ridge parameter's name

    @property
    @abstractmethod
    def _grid(self) -> Array: ...

    @property
    @abstractmethod
    def _position(self) -> float | None:
        """The parameter's value for this fit's own estimates, if it has any."""

    @property
    @abstractmethod
    def _stored_path(self) -> Array:
        """The coefficients of the stored design, along the grid."""

    @property
    @abstractmethod
    def _error_paths(self) -> tuple[Array, Array]:
        """The standard errors along the grid: in the data's units, then standardised."""

    @property
    def coef_path(self) -> pd.DataFrame:
        """The coefficients along the grid, in the data's units."""
        return self._along_grid(self._design.scaling.to_units(self._stored_path))

    @property
    def scaled_coef_path(self) -> pd.DataFrame:
        """The standardised coefficients along the grid."""
        return self._along_grid(self._stored_path @ self._design.scaling.contrasts(scaled=True).T)

    @property
    def se_path(self) -> pd.DataFrame:
        """The standard errors of `coef_path`."""
        return self._along_grid(self._error_paths[0])

    @property
    def scaled_se_path(self) -> pd.DataFrame:
        """The standard errors of `scaled_coef_path`."""
        return self._along_grid(self._error_paths[1])

    def plot_trace(self, ax: "Axes | None" = None) -> "Axes":
        """The ridge trace: standardised coefficients against the ridge parameter."""
        return path_plots.trace(ax, self._drawn_path(), self._position, self._parameter)

    def _coefficient_tables(self, words: set[str]) -> list[Part]:
        if self._position is not None:
            return super()._coefficient_tables(words)
        tables = {}
        if "ridge" in words:
            tables["Coefficients"] = self.coef_path
            if "standarderrors" in words:
                tables["Standard errors"] = self.se_path
        if "scaledridge" in words:
            tables["Standardised coefficients"] = self.scaled_coef_path
            if "standarderrors" in words:
                tables["Standard errors, standardised"] = self.scaled_se_path
        return [part for caption, table in tables.items() for part in path_parts(caption, table, self._parameter)]

    def _along_grid(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, pd.Index(np.array(self._grid), name=self._parameter), self._terms.copy(), copy=True)

    def _drawn_path(self) -> pd.DataFrame:
        """The standardised path without the intercept, passing through this fit even if it is off the grid."""
        path = self.scaled_coef_path
        if self._position is not None and self._position not in path.index:
            path = pd.concat([path, self.scaled_params.rename(self._position).to_frame().T]).sort_index()
        return path.iloc[:, self._design.slopes]
