"""The public face of a model without its data, which every fit has too, and `load_model`."""

import os
import re
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lridge.accuracy.validate import validate
from lridge.accuracy.validation import Validation
from lridge.design.encoding import UNKNOWN_RULES, Encoding, Rows
from lridge.design.new_data import read_new_data, read_predictors
from lridge.display.numbers import figure
from lridge.display.parts import Facts, Note, Part
from lridge.display.summary import Summarised, Summary
from lridge.engine.links import Link
from lridge.model import coefficients, prediction
from lridge.model.model import Model, Recalibration
from lridge.model.recalibration import recalibrate
from lridge.results import summaries
from lridge.saved.equation import equation
from lridge.saved.file import read_bytes
from lridge.saved.format2 import About, model_text, read_model
from lridge.support import arguments
from lridge.support.errors import LRidgeError, counted, show
from lridge.support.output import output_path, write_files
from lridge.support.types import Data, FilePath, Label

# What users of statsmodels, scikit-learn and R try first.
GUESSES = {
    "tidy().p_value": ("pvalues", "p_values", "pvalue", "p_value", "pvals"),
    "tidy().statistic": ("tvalues", "zvalues", "t_values", "z_values"),
    "params": ("coef_", "coef", "coefs", "coefficients", "beta", "estimates"),
    'params["Intercept"]': ("intercept_", "intercept"),
    "params.index": ("feature_names_in_", "exog_names", "terms"),
    "bse": ("se", "std_err", "std_error", "stderr", "std_errors", "standard_errors"),
    "conf_int()": ("confint", "ci", "confidence_intervals"),
    "tidy(exponentiate=True)": ("odds_ratios", "odds_ratio", "oddsratio"),
    "predict()": ("predict_proba", "get_prediction"),
    'predict(type="link")': ("decision_function",),
    "summary()": ("summary2",),
    "cov_params()": ("vcov", "cov", "covariance"),
    "fittedvalues": ("fitted", "fitted_values", "mu"),
    "residuals()": ("resid", "resid_response", "resid_pearson", "resid_deviance", "resid_dev"),
    "llf": ("loglik", "logLik", "loglike", "log_likelihood"),
    "lambda_": ("alpha_", "alpha", "C_", "C", "best_lambda", "lam"),
    "design_matrix()": ("exog", "model_matrix"),
    "marginal_effects()": ("get_margeff",),
    "validate()": ("score", "auc", "accuracy", "prsquared", "rsquared"),
}
NEED_DATA = ("anova", "deviance", "effects", "fittedvalues", "plot_effect", "report", "residuals", "roc", "stability")


class ModelResult(Summarised):
    """What a fit and a loaded model share: coefficients, predictions, and ways to keep and update them."""

    def __init__(self, encoding: Encoding, link: Link) -> None:
        self._encoding, self._link = encoding, link

    @property
    @abstractmethod
    def _model(self) -> Model: ...

    @abstractmethod
    def _own_rows(self) -> Rows: ...

    @abstractmethod
    def _about(self) -> About: ...

    def _rows(self, newdata: Data | None, unknown: str = "raise") -> Rows:
        if newdata is not None:
            return read_predictors(self._encoding, newdata, unknown)
        arguments.option("unknown", unknown, UNKNOWN_RULES)
        return self._own_rows()

    if not TYPE_CHECKING:  # a type checker would take it to mean that any attribute exists

        def __getattr__(self, name: str) -> object:
            if hasattr(type(self), name):  # a property has failed, and its own error says why
                return object.__getattribute__(self, name)
            message = f"{type(self).__name__!r} object has no attribute {name!r}"
            for right, guesses in GUESSES.items():
                if name in guesses and hasattr(type(self), re.match(r"\w+", right)[0]):
                    message += f". Use {right}."
            if name in NEED_DATA and isinstance(self, LoadedModel):
                message += ". It holds no data, so take that from the fit itself."
            raise AttributeError(message, name=name, obj=self)

    @property
    def formula(self) -> str:
        """The formula, as given."""
        return self._encoding.formula.text

    @property
    def link(self) -> str:
        """The name of the link."""
        return self._link.name

    @property
    def event(self) -> Label:
        """The response label whose probability is modelled; 1 for counts."""
        return self._encoding.response.labels[1]

    @property
    def params(self) -> pd.Series:
        """The coefficients, in the data's units."""
        return coefficients.params(self._model)

    @property
    def scaled_params(self) -> pd.Series:
        """The coefficients of the standardised columns."""
        return coefficients.params(self._model, scaled=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return coefficients.errors(self._model)

    @property
    def scaled_bse(self) -> pd.Series:
        """The standard errors of `scaled_params`."""
        return coefficients.errors(self._model, scaled=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give Wald intervals for the coefficients.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level: 0.05 gives 95% intervals.

        Returns
        -------
        pandas.DataFrame
            ``conf_low`` and ``conf_high``, indexed by coefficient.

        See Also
        --------
        tidy : The same beside the estimates and their tests.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.conf_int().loc["dose"].round(1).tolist()
        [28.6, 40.0]
        """
        return self.tidy(alpha=alpha).set_index("term")[["conf_low", "conf_high"]]

    def tidy(self, exponentiate: bool = False, scaled: bool = False, *, alpha: float = 0.05) -> pd.DataFrame:
        """Give the table of coefficients.

        Parameters
        ----------
        exponentiate : bool, default False
            Give the estimate and its interval as odds ratios (logit) or hazard ratios (cloglog). The standard
            error and statistic stay on the scale of the link.
        scaled : bool, default False
            Describe the standardised columns.
        alpha : float, default 0.05
            One minus the level of the intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient: ``term, estimate, std_error, statistic, p_value, conf_low, conf_high``.

        See Also
        --------
        Fit.effects : Prefer it for the odds ratio of a variable that is transformed, or is in several terms.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.tidy().std_error.round(2).tolist()
        [5.18, 2.91]
        """
        return coefficients.tidy(self._model, exponentiate, scaled, alpha)

    def predict(self, newdata: Data | None = None, type: str = "response", *, unknown: str = "raise") -> pd.Series:
        """Predict for new data, or for the rows that a fit used.

        New data are read by the types, levels, value labels and missing codes of the training data, so a row's
        prediction does not depend on the other rows. A value far outside the training range raises a warning.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            Needs the predictors and offsets only. Prefer a file's path to a frame that was read from it.
        type : {"response", "link", "class"}
            The probability of the event, the linear predictor, or the label more likely than not.
        unknown : {"raise", "nan"}
            A level or a ``cut`` range that the training data never had is an error, or gives NaN in its row.
            A new level of ``(1 | g)`` gets the average in either case.

        Returns
        -------
        pandas.Series
            A value for every row of `newdata`, in its order. It is NaN where a predictor is missing and not imputed.

        See Also
        --------
        predict_interval : The same with confidence intervals.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.predict({"dose": [1.7, None, 1.8]}).round(2).tolist()
        [0.08, nan, 0.72]
        """
        return prediction.predict(self._model, self._rows(newdata, unknown), type)

    def predict_interval(
        self, newdata: Data | None = None, alpha: float = 0.05, *, unknown: str = "raise"
    ) -> pd.DataFrame:
        """Give probabilities with Wald intervals, which are made on the scale of the link.

        A recalibrated model has none. Nor has a loaded model with more columns than rows, or with more than 300,
        counting the levels of ``(1 | g)``.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            As in `predict`.
        alpha : float, default 0.05
            One minus the level of the intervals.
        unknown : {"raise", "nan"}
            As in `predict`.

        Returns
        -------
        pandas.DataFrame
            ``estimate, conf_low, conf_high`` for every row.

        See Also
        --------
        predict : The probabilities alone.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.predict_interval({"dose": [1.8]}).round(2)
           estimate  conf_low  conf_high
        0      0.72      0.66       0.78
        """
        return prediction.predict_interval(self._model, self._rows(newdata, unknown), alpha)

    def recalibrate(self, newdata: Data, *, slope: bool = False, unknown: str = "raise") -> "LoadedModel":
        """Update the model for another population, with a new intercept and perhaps a new scale.

        With eta the linear predictor, offset included, this fits ``y ~ 1 + offset(eta)`` or ``y ~ eta`` by maximum
        likelihood in the model's own link, and folds the result into the coefficients.

        Parameters
        ----------
        newdata : DataFrame, dict or path
            With the response, and any trials and weights, in the columns that training used.
        slope : bool, default False
            Also multiply every effect by one factor. That takes more events than a new intercept does.
        unknown : {"raise", "nan"}
            A level that training never had is an error, or leaves its row out.

        Returns
        -------
        LoadedModel
            A new model, which can predict, be saved, be validated and be recalibrated again. It has no standard
            errors or intervals. Validate it on other rows than these, on which it is calibrated by construction.

        See Also
        --------
        LoadedModel.validate : Shows whether the intercept or the slope needs updating.

        References
        ----------
        Steyerberg, Borsboom, van Houwelingen, Eijkemans and Habbema (2004). Validation and updating of predictive
        logistic regression models: a study on sample size and shrinkage. Statistics in Medicine 23, 2567-2586.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> rotterdam, germany = (datasets.breast().query(f"cohort == '{c}'") for c in ("Rotterdam", "Germany"))
        >>> ours = lridge("relapse ~ age + log(nodes)", rotterdam, lambdas=1).recalibrate(germany)
        >>> print(f"{ours.predict(germany).mean():.3f}, {germany.relapse.mean():.3f}")
        0.265, 0.265
        """
        slope = arguments.flag("slope", slope)
        new = read_new_data(self._encoding, newdata, unknown=unknown)
        return LoadedModel(recalibrate(self._model, new, with_slope=slope), self._about())

    def save(self, path: FilePath) -> Path:
        """Write the model, without the rows of the data, as JSON that `load_model` reads in any later release.

        Parameters
        ----------
        path : path
            If saving fails, as it does for a term that a file cannot hold, any file already there stays as it was.

        Returns
        -------
        pathlib.Path
            The file.

        See Also
        --------
        load_model : Reads it back.
        equation : The model for a reader who has no Python.

        Examples
        --------
        >>> import tempfile
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/beetles.json").name
        'beetles.json'
        """
        target = output_path(path)
        write_files({target: saved_text(self)})
        return target

    def equation(self) -> str:
        """Write out the model so that a prediction can be computed by hand.

        Returns
        -------
        str
            Steps in R's notation, with every knot, level and imputed value.

        See Also
        --------
        save : Prefer it for a reader who has lridge.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
        >>> fit.equation().splitlines()[-1]
        'p = 1 / (1 + exp(-eta))'
        """
        return equation(self._model)


def rival_of(against: object) -> Model | None:
    """The model that the argument `against` names."""
    if not isinstance(against, ModelResult | None):
        raise LRidgeError(f"against must be a fit or a loaded model, not a {type(against).__name__}. Fit it first.")
    return None if against is None else against._model


def saved_text(result: ModelResult) -> str:
    return model_text(result._model, result._about())


class LoadedModel(ModelResult):
    """A model that holds no rows of data, as `load_model` and `recalibrate` return it."""

    def __init__(self, model: Model, about: About) -> None:
        super().__init__(model.encoding, model.link)
        self._stored, self._history = model, about

    @property
    def _model(self) -> Model:
        return self._stored

    def _own_rows(self) -> Rows:
        raise LRidgeError("A saved model holds no rows of its own. Give the rows to predict for in newdata.")

    def _about(self) -> About:
        return self._history

    @property
    def penalties(self) -> pd.DataFrame | None:
        """The penalties that the fit learnt, or None if it learnt none."""
        return None if self._stored.penalties is None else self._stored.penalties.copy()

    def validate(
        self,
        newdata: Data | None = None,
        *,
        against: ModelResult | None = None,
        unknown: str = "raise",
        alpha: float = 0.05,
    ) -> Validation:
        """Find how well the model predicts in new data, and whether it beats the null model or another model.

        Parameters
        ----------
        newdata : DataFrame, dict or path
            Data with the response, and any trials, weights and groups, under the names that they had in training.
        against : fit or LoadedModel, optional
            Another model of the same outcome, to be judged on the same rows. The verdict is then about the two.
        unknown : {"raise", "nan"}
            With ``"nan"``, rows with a level that training never saw are left out, and counted.
        alpha : float
            The intervals have level ``1 - alpha``.

        Returns
        -------
        Validation
            As the fit's ``validate(newdata)`` gives it, but with no apparent figures.

        See Also
        --------
        recalibrate : Update a model whose risks are too high or too low here.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> frogs = datasets.frogs()
        >>> model = lridge("present ~ altitude + log(distance)", frogs[::3]).recalibrate(frogs[1::3])
        >>> model.validate(frogs[2::3]).table.shape
        (5, 5)
        """
        return validate(self._stored, newdata, against=rival_of(against), unknown=unknown, alpha=alpha)

    def summary(self) -> Summary:
        """Say how the model was fitted and updated, and give its coefficients.

        Returns
        -------
        Summary
            Print it, or call its ``to_html``, ``to_latex`` or ``to_markdown``.

        See Also
        --------
        tidy : The coefficients as a DataFrame.

        Examples
        --------
        >>> from lridge import datasets, lridge
        >>> frogs = datasets.frogs()
        >>> model = lridge("present ~ altitude", frogs[::2], lambdas=1).recalibrate(frogs[1::2])
        >>> str(model.summary()).splitlines()[0]
        'Logistic ridge regression, recalibrated'
        """
        model, about = self._stored, self._history
        facts = [*summaries.model_facts(self.formula, self.link), *about.facts]
        facts += [("Recalibrated", _recalibration_text(step)) for step in model.recalibrations]
        if about.written_by:
            facts.append(("Saved by", about.written_by))
        shown = summaries.ordinary_columns(model.encoding.layout)
        errors = None if model.recalibrations else model.standard_errors[0][shown]
        labels, (values, sizes) = model.index[shown].tolist(), model.estimates
        parts: list[Part] = [Facts(facts), *summaries.penalty_tables(model)]
        parts += summaries.coefficient_parts("Coefficients", labels, values[shown], errors, sizes[shown], model.t_df)
        if model.is_biased and not model.recalibrations:
            parts.append(Note(summaries.BIAS_NOTE))
        if model.recalibrations:
            parts.append(Note("The coefficients are the recalibrated ones. All else describes the original fit."))
        if model.why_no_intervals:
            parts.append(Note(model.why_no_intervals))
        parts += summaries.warning_notes(model.cautions)
        if about.warnings:
            raised = counted(about.warnings, "warning")
            parts.append(Note(f"The fit raised {raised}. None is kept, as they can quote the data."))
        return Summary(f"{about.title}, {'recalibrated' if model.recalibrations else 'as saved'}", parts)


def _recalibration_text(step: Recalibration) -> str:
    change = f"intercept {figure(step.intercept)}" + ("" if step.slope == 1 else f" and slope {figure(step.slope)}")
    return f"on {counted(step.individuals, 'individual')} with {counted(step.events, 'event')}, by {change}"


def load_model(path: FilePath, functions: Mapping[str, object] | None = None) -> LoadedModel:
    """Read a model that ``save`` wrote, in this release or an earlier one. Nothing in the file is run as code.

    Parameters
    ----------
    path : path
        The file.
    functions : dict, optional
        ``{name: function}`` for each function of your own that the formula calls. The file holds only their names.

    Returns
    -------
    LoadedModel
        It predicts as the fit did, and can be validated and recalibrated on new data.

    Raises
    ------
    LRidgeError
        If the file is damaged, has been edited, has a newer format, or needs a function that is not given.

    See Also
    --------
    Fit.save : Writes the file.

    Examples
    --------
    >>> import tempfile
    >>> from lridge import datasets, load_model, lridge
    >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model = load_model(fit.save(f"{folder}/beetles.json"))
    >>> model.predict({"dose": [1.8]}).round(2).tolist()
    [0.72]
    """
    if not isinstance(functions, Mapping | None):
        raise LRidgeError(f"functions must be a dict such as {{'hinge': hinge}}, not {show(functions)}.")
    return LoadedModel(*read_model(read_bytes(path), show(os.fspath(path)), functions or {}))
