"""A model read back from its file."""

import os
from collections.abc import Mapping

import numpy as np
import pandas as pd

from lridge.data.table import Table
from lridge.design.encoding import UNKNOWN_RULES, Rows
from lridge.display.parts import Facts, Note, Part
from lridge.display.summary import Summarised, Summary
from lridge.engine.arrays import squared_lengths
from lridge.model.coefficients import wald_table
from lridge.model.estimate import critical_value
from lridge.model.prediction import as_interval, as_prediction, on_every_row
from lridge.results import summaries
from lridge.saved.envelope import read_bytes
from lridge.saved.equation import write_equation
from lridge.saved.reading import Portable, read_model
from lridge.saved.writing import MOST_COLUMNS
from lridge.support import arguments
from lridge.support.errors import LRidgeError, counted, show
from lridge.support.types import Data, FilePath

NO_COVARIANCE = (
    f"The file does not hold the covariance, as the fit had more columns than rows, or more than {MOST_COLUMNS}. "
    "So this model gives predictions without intervals."
)


def load_model(path: FilePath, functions: Mapping[str, object] | None = None) -> "LoadedModel":
    """Read a model that `Fit.save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
    functions : dict, optional
        ``{name: function}`` for each function of your own that the formula calls. The file holds only their names.

    Raises
    ------
    LRidgeError
        If the file is damaged, has been edited, has a newer format, or needs a function that is not given.
    """
    if not isinstance(functions, Mapping | None):
        raise LRidgeError(f"functions must be a dict such as {{'hinge': hinge}}, not {show(functions)}.")
    return LoadedModel(read_model(read_bytes(path), show(os.fspath(path)), functions or {}))


class LoadedModel(Summarised):
    """A saved model, as `load_model` returns it. It predicts as the fit did, and holds none of the fit's rows."""

    def __init__(self, model: Portable) -> None:
        self._model = model

    @property
    def params(self) -> pd.Series:
        """The coefficients, in the data's units."""
        return self._model.table.estimate.copy()

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return self._model.table.std_error.copy()

    def tidy(self, exponentiate: bool = False, scaled: bool = False, *, alpha: float = 0.05) -> pd.DataFrame:
        """The table of `Fit.tidy`."""
        model, start = self._model, "scaled_" * arguments.flag("scaled", scaled)
        values, errors = model.table[f"{start}estimate"], model.table[f"{start}std_error"]
        return wald_table(values, errors, model.t_df, model.link, exponentiate, alpha)

    def predict(self, newdata: Data | None = None, type: str = "response", *, unknown: str = "raise") -> pd.Series:
        """As `Fit.predict`, but `newdata` must be given."""
        model, rows = self._model, self._rows(newdata, unknown)
        eta = on_every_row(rows.predictor(model.coef), rows)
        return as_prediction(eta, rows.table_index, type, model.link, model.encoding.response.labels)

    def predict_interval(
        self, newdata: Data | None = None, alpha: float = 0.05, *, unknown: str = "raise"
    ) -> pd.DataFrame:
        """As `Fit.predict_interval`. It is an error if the fit had more columns than rows, or more than 300."""
        model = self._model
        if model.root is None:
            raise LRidgeError(f"{NO_COVARIANCE} Use predict(), or take the intervals from the fit itself.")
        rows = self._rows(newdata, unknown)
        margin = critical_value(alpha, model.t_df) * np.sqrt(squared_lengths(rows.matrix, model.root))
        eta = on_every_row(rows.predictor(model.coef), rows)
        return as_interval(eta, on_every_row(margin, rows), rows.table_index, model.link)

    def equation(self) -> str:
        """The text of `Fit.equation`."""
        model = self._model
        return write_equation(model.encoding, self.params.to_numpy(), model.link, model.event)

    def summary(self) -> Summary:
        """How the model was fitted, and its coefficients."""
        model, about = self._model, self._model.about
        facts = [("Formula", model.encoding.formula.text), ("Link", model.link.name), *about.facts]
        values, errors, sizes = (column.to_numpy() for column in (self.params, self.bse, model.table.scaled_estimate))
        parts: list[Part] = [
            Facts([*facts, ("Saved by", about.written_by)]),
            *summaries.coefficient_parts("Coefficients", list(self.params.index), values, errors, sizes, model.t_df),
        ]
        warned = (
            f"The fit raised {counted(about.warnings, 'warning')}. The file keeps none, as they can quote the data."
        )
        notes = {summaries.BIAS_NOTE: about.is_biased, NO_COVARIANCE: model.root is None, warned: about.warnings > 0}
        return Summary(f"{about.title}, as saved", parts + [Note(text) for text, holds in notes.items() if holds])

    def _rows(self, newdata: Data | None, unknown: str) -> Rows:
        if newdata is None:
            raise LRidgeError("A saved model holds no rows of its own. Give the rows to predict for in newdata.")
        unknown = arguments.option("unknown", unknown, UNKNOWN_RULES)
        return self._model.encoding.replay(Table(newdata, "new data"), unknown)


def has_intervals(model: LoadedModel) -> bool:
    return model._model.root is not None
