"""What every fitted model can do, however its coefficients were estimated."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lridge import arguments
from lridge.design.encoding import Rows
from lridge.design.table import Table
from lridge.display.summary import Summarised, Summary
from lridge.display.tables import Facts, Note, Part, figure
from lridge.engine.arrays import Array, Matrix
from lridge.engine.coordinates import Coordinates
from lridge.engine.covariance import Covariance
from lridge.engine.newton import newton
from lridge.errors import LRidgeError
from lridge.fits.describe import coefficient_parts, correlation_parts, data_facts, warning_notes
from lridge.fits.prediction import as_prediction, on_every_row
from lridge.memory import require_memory
from lridge.penalised import PenalisedModel

BIAS_NOTE = "Shrinkage biases the estimates, and neither the standard errors nor the intervals remove that bias."


class Fit(Summarised):
    """What every fit with coefficients has: a `RidgeResult`, the biased estimators, and shrunk levels."""

    _title: str

    def __init__(self, model: PenalisedModel, warnings: Sequence[str]) -> None:
        self._model, self._design, self._warnings = model, model.design, warnings

    @property
    @abstractmethod
    def _coef(self) -> Array:
        """The coefficients of the stored design."""

    @property
    @abstractmethod
    def _covariance(self) -> Covariance: ...

    @property
    def _coordinates(self) -> Coordinates:
        """The coordinates that `_covariance` is in."""
        return Coordinates()

    @property
    def _slopes(self) -> slice:
        """The columns after those that play the part of an intercept."""
        return self._design.slopes

    @property
    def _t_df(self) -> float | None:
        """The degrees of freedom for t intervals, or None for normal ones."""
        return None

    # Coefficients

    @property
    def params(self) -> pd.Series:
        """The coefficients, in the data's units."""
        return self._by_term(self._design.scaling.to_units(self._coef), "estimate")

    @property
    def scaled_params(self) -> pd.Series:
        """The coefficients of the standardised columns."""
        return self._by_term(self._design.scaling.contrasts(scaled=True) @ self._coef, "estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return self._by_term(self._standard_errors[0], "std_error")

    @property
    def scaled_bse(self) -> pd.Series:
        """The standard errors of `scaled_params`."""
        return self._by_term(self._standard_errors[1], "std_error")

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of `params`."""
        labels = self._design.labels
        require_memory(32.0 * len(labels) ** 2, f"The covariance of {len(labels):,} coefficients", "Use bse instead.")
        contrasts = self._coordinates.pull(self._design.scaling.contrasts(scaled=False))
        return pd.DataFrame(self._covariance.between(contrasts, contrasts), labels, labels)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals at level ``1 - alpha``: the columns are conf_low and conf_high."""
        return self.tidy(alpha=alpha).set_index("term")[["conf_low", "conf_high"]]

    def tidy(self, exponentiate: bool = False, scaled: bool = False, *, alpha: float = 0.05) -> pd.DataFrame:
        """One row for each coefficient: term, estimate, std_error, statistic, p_value, conf_low, conf_high.

        Parameters
        ----------
        exponentiate : bool
            Give the estimate and its interval as odds ratios (logit) or hazard ratios (cloglog). The standard
            error and statistic stay on the scale of the link.
        scaled : bool
            Describe the standardised columns.
        alpha : float
            One minus the level of the intervals.
        """
        if arguments.flag("exponentiate", exponentiate) and self.link == "probit":
            raise LRidgeError(
                "Exponentiated probit coefficients are not odds ratios. Use marginal_effects(), or the logit link."
            )
        scaled = arguments.flag("scaled", scaled)
        estimate, error = (
            (self.scaled_params if scaled else self.params).to_numpy(),
            self._standard_errors[int(scaled)],
        )
        statistic = estimate / np.where(error > 0, error, np.nan)
        tail = special.ndtr(-np.abs(statistic)) if self._t_df is None else special.stdtr(self._t_df, -np.abs(statistic))
        margin = self._critical_value(alpha) * error
        with np.errstate(over="ignore"):
            centre, low, high = (
                np.exp(x) if exponentiate else x for x in (estimate, estimate - margin, estimate + margin)
            )
        columns = {"estimate": centre, "std_error": error, "statistic": statistic, "p_value": 2 * tail}
        return pd.DataFrame({"term": self._design.labels, **columns, "conf_low": low, "conf_high": high})

    def marginal_effects(self, at: str = "average") -> pd.DataFrame:
        """The slope of the probability in each column of the design, with its delta-method standard error.

        ``at="average"`` averages the slope over the individuals. ``at="half"`` takes it where the probability is
        one half (Marx and Smith 1990, table 8). Dummies and interactions count as columns of their own.
        """
        design, link = self._design, self._model.link
        if arguments.option("at", at, ("average", "half")) == "half":
            height, drift = (float(link.density(np.atleast_1d(link.predictor(0.5)))[0]), np.zeros(len(design.labels)))
        else:
            density = link.density(self._eta) * design.outcome.individuals / self._model.individuals
            height, drift = (float(density.sum()), (density * link.log_density_slope(self._eta)) @ design.rows.matrix)
        # The effect is height * b, and `drift` is the gradient of the height in the coefficients.
        b = self.params.to_numpy()
        own, shared = map(self._coordinates.pull, (design.scaling.contrasts(scaled=False), drift[None, :]))
        variance = (
            (height * self._standard_errors[0]) ** 2
            + 2 * height * b * self._covariance.between(own, shared)[:, 0]
            + b**2 * self._covariance.variances(shared)
        )
        effects = {"estimate": height * b, "std_error": np.sqrt(np.maximum(variance, 0))}
        return pd.DataFrame(effects, pd.Index(design.labels, name="term")).iloc[self._slopes]

    # The fit as a whole

    @property
    def formula(self) -> str:
        """The formula, as given."""
        return self._design.encoding.formula.text

    @property
    def link(self) -> str:
        """The name of the link."""
        return self._model.link.name

    @property
    def event(self) -> Any:
        """The response label whose probability is modelled; 1 for counts."""
        return self._design.encoding.response.labels[1]

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return len(self._design.rows.positions)

    @property
    def deviance(self) -> float:
        """The residual deviance of the rows as given, as in R's glm."""
        return float(self._model.row_deviances(self._eta).sum())

    @cached_property
    def null_deviance(self) -> float:
        """The deviance with only the intercept and the offset, where the model has them."""
        offset = np.zeros(self.nobs) if self._design.rows.offset is None else self._design.rows.offset
        problem = self._model.problem
        if self._slopes.start:
            constant = replace(problem, matrix=np.ones((len(problem.cases.row), 1)), penalty=np.zeros(1))
            offset = offset + newton(constant, 0.0).coef[0]
        return float(self._model.row_deviances(offset).sum())

    @property
    def llf(self) -> float:
        """The log-likelihood, with the binomial coefficients and without the penalty."""
        return self._model.log_likelihood(self._eta)

    # The rows

    @property
    def linear_predictor(self) -> pd.Series:
        """The linear predictor of each row used, offset included."""
        return self.predict(type="link")

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted probability of each row used."""
        return self.predict()

    def residuals(self, type: str = "simple") -> pd.Series:
        """Events minus expected events (``"simple"``), or the ``"pearson"`` or ``"deviance"`` residuals."""
        kind = arguments.option("type", type, ("simple", "pearson", "deviance"))
        outcome, link = self._design.outcome, self._model.link
        hit, miss = (link.log_likelihood(self._eta, sign) for sign in (1.0, -1.0))
        failures = outcome.trials - outcome.successes
        values = outcome.successes * np.exp(miss) - failures * np.exp(hit)
        if kind == "pearson":
            root_odds = np.exp(np.clip((hit - miss) / 2, -700, 700))
            values = (outcome.successes / root_odds - failures * root_odds) * np.sqrt(outcome.weights / outcome.trials)
        elif kind == "deviance":
            values = np.sign(values) * np.sqrt(self._model.row_deviances(self._eta))
        return pd.Series(values, self._design.rows.index, name="residual")

    def predict(self, newdata: Any = None, type: str = "response") -> pd.Series:
        """Predict for new data, or for the rows used.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            Needs the predictors and offsets only. A row with a missing value gets NaN.
        type : {"response", "link", "class"}
            The probability of the event, the linear predictor, or the label more likely than not.
        """
        if newdata is None:
            eta, index = self._eta, self._design.rows.index
        else:
            rows = self._replay(newdata)
            eta, index = on_every_row(rows.predictor(self._coef), rows), rows.table_index
        return as_prediction(eta, index, type, self._model.link, self._design.encoding.response.labels)

    def predict_interval(self, newdata: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Probabilities with Wald intervals made on the scale of the link: estimate, conf_low, conf_high."""
        rows = self._design.rows if newdata is None else self._replay(newdata)
        eta = rows.predictor(self._coef)
        margin = self._critical_value(alpha) * np.sqrt(self._variances(rows.matrix))
        ends = {"estimate": eta, "conf_low": eta - margin, "conf_high": eta + margin}
        if newdata is not None:
            ends = {name: on_every_row(values, rows) for name, values in ends.items()}
        index = rows.index if newdata is None else rows.table_index
        return pd.DataFrame({name: self._model.link.probability(values) for name, values in ends.items()}, index)

    # Display

    def summary(self, show: str | Iterable[str] | None = None) -> Summary:
        """The fit in words and tables: print it, or call ``to_html``, ``to_latex`` or ``to_markdown``.

        Parameters
        ----------
        show : str or list of str, optional
            Genstat's PRINT words, which may be abbreviated: ``correlation``, ``crossvalidation``, ``ridge``,
            ``scaledridge``, ``standarderrors``. The default is ``"ridge standarderrors"``.
        """
        words = arguments.print_words(show)
        return Summary(self._title, [self._overview(), *self._tables(words), *warning_notes(self._all_warnings())])

    def _overview(self) -> Part:
        return Facts([*data_facts(self._design, self.link), *self._facts()])

    def _facts(self) -> list[tuple[str, str]]:
        return [("Deviance", f"{figure(self.deviance, 5)} (null model {figure(self.null_deviance, 5)})")]

    def _tables(self, words: set[str]) -> list[Part]:
        parts = self._coefficient_tables(words)
        return [*parts, *correlation_parts(self._design)] if "correlation" in words else parts

    def _coefficient_tables(self, words: set[str]) -> list[Part]:
        parts: list[Part] = []
        for word, scaled in (("ridge", False), ("scaledridge", True)):
            if word in words:
                statistic = "z" if self._t_df is None else "t"
                caption = "Standardised coefficients" if scaled else "Coefficients"
                table = self.tidy(scaled=scaled)
                parts += coefficient_parts(caption, table, self.scaled_params, statistic, "standarderrors" in words)
        return [*parts, Note(BIAS_NOTE)] if parts and "standarderrors" in words and self._is_biased else parts

    @property
    def _is_biased(self) -> bool:
        return True

    def _all_warnings(self) -> list[str]:
        return list(self._warnings)

    # Shared steps

    @cached_property
    def _eta(self) -> Array:
        return self._design.rows.predictor(self._coef)

    @cached_property
    def _standard_errors(self) -> tuple[Array, Array]:
        """In the data's units, then standardised."""
        return self._design.scaling.split_errors(self._variances(self._design.scaling.error_contrasts()))

    def _variances(self, contrasts: Matrix) -> Array:
        return self._covariance.variances(self._coordinates.pull(contrasts))

    def _critical_value(self, alpha: float) -> float:
        tail = arguments.number("alpha", alpha, 0, 1, strict=True) / 2
        return -float(special.ndtri(tail) if self._t_df is None else special.stdtrit(self._t_df, tail))

    def _replay(self, newdata: Any) -> Rows:
        return self._design.encoding.replay(Table(newdata, "new data"))

    def _by_term(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._terms.copy(), name=name, copy=True)

    @cached_property
    def _terms(self) -> pd.Index:
        return pd.Index(self._design.labels)


class SimpleFit(Fit):
    """A fit whose coefficients, and the root of their covariance, are already in hand."""

    def __init__(self, model: PenalisedModel, coef: Array, root: Array, warnings: Sequence[str]) -> None:
        super().__init__(model, warnings)
        self._estimate, self._root = coef, root

    @property
    def _coef(self) -> Array:
        return self._estimate

    @property
    def _covariance(self) -> Covariance:
        return Covariance(self._root)
