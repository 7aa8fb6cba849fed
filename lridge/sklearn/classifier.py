"""The estimator itself, which hands the work to `lridge`."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object
from sklearn.utils.validation import check_is_fitted, validate_data

from lridge.data.spellings import composed
from lridge.data.table import Table
from lridge.design.encoding import UNKNOWN_RULES
from lridge.engine.links import LINKS
from lridge.formula.scope import Borrowed, names_used, using_names
from lridge.formula.terms import FormulaLike
from lridge.ridge import lridge
from lridge.selection.folds import read_holdout
from lridge.selection.splitters import Splitter
from lridge.sklearn import carried, conventions
from lridge.support import arguments
from lridge.support.errors import LRidgeError, show
from lridge.support.memory import require_memory
from lridge.support.types import Array, Label, Seed


class LRidgeClassifier(ClassifierMixin, BaseEstimator):
    """Binary logistic ridge regression that chooses its own lambda.

    Prefer `lridge` unless the model has to work inside a pipeline or a search. The fit is the same.

    Parameters
    ----------
    formula : str or formulaic.Formula, optional
        The terms, as in ``"s(age) + log(dose) * sex"``. By default every column is a term. An array's columns are
        called ``x0``, ``x1`` and so on. The response is always the `y` of `fit`. A name before ``~`` is what
        `result_` calls it, and a column of that name is not part of ``.``.
    lambdas : float or sequence of float, optional
        One value, or a grid. By default, about 50 values scaled to the data.
    link : {"logit", "probit", "cloglog"}
        The link function.
    cv : int, "loo", "aloo", False, splitter or list, optional
        How lambda is cross-validated. By default, 10 stratified folds.
    criterion : str
        What lambda is chosen by: any criterion of `lridge`, such as ``"deviance"``, ``"auc"`` or ``"reml"``.
    rule : {"min", "1se"}
        The best lambda, or the largest within one standard error of it.
    seed : int or numpy.random.Generator
        For the random folds.
    penalty : dict or DataFrame, optional
        A multiplier of the penalty for each term named, or a penalty matrix.
    blocks : dict, optional
        Named sets of terms, each with a penalty of its own size, as in ``{"genes": ["gene_*"]}``.
    coding : {"reference", "full"}
        Whether a factor's first level is left out, or has a column too.
    standardize : bool
        False penalises the coefficients in their own units, as ``LogisticRegression`` does.
    factorial : int
        Terms with more variables than this are left out, with a warning.
    class_weight : dict or "balanced", optional
        As in scikit-learn. It multiplies `sample_weight`, and each row is then held out whole.
    holdout : {"individuals", "rows"}, optional
        Whether the individuals that a whole-number `sample_weight` counts may go to different folds, as they do by
        default. Use ``"rows"`` inside ``BaggingClassifier``, whose weights count copies of one row.
    repeats : int
        Average the held-out errors over this many random assignments to folds.
    cov_type : {"posterior", "sandwich", "robust"}
        The covariance of `result_`. It does not change the predictions.
    dispersion : float, "estimate" or "pearson"
        Scales that covariance.
    missing : {"raise", "impute"}
        A missing predictor is an error, or takes the training median or commonest level.
    unknown : {"raise", "nan"}
        A level that the training data never had is an error, or gives NaN in `predict_proba`.

    Attributes
    ----------
    result_ : RidgeResult
        The whole fit, with its summary, plots and report.
    classes_ : array of shape (2,)
        The probability modelled is that of the second.
    intercept_ : array of shape (1,)
        The intercept, in the data's units.
    lambda_ : float
        The lambda chosen.

    See Also
    --------
    lridge : The same fit, from a formula and one table.

    Examples
    --------
    >>> from lridge import datasets
    >>> frogs = datasets.frogs()
    >>> model = LRidgeClassifier("altitude + log(distance)", lambdas=1).fit(frogs, frogs.present)
    >>> model.predict_proba(frogs).shape
    (212, 2)
    """

    _carried: Mapping[str, Any] = Borrowed()  # the caller's functions and constants

    @arguments.checks_keywords
    def __init__(
        self,
        formula: FormulaLike | None = None,
        *,
        lambdas: Any = None,
        link: str = "logit",
        cv: Any = None,
        criterion: str = "deviance",
        rule: str = "min",
        seed: Seed = 0,
        penalty: Any = None,
        blocks: Mapping[str, str | Iterable[str]] | None = None,
        coding: str = "reference",
        standardize: bool = True,
        factorial: int = 3,
        class_weight: Mapping[Label, float] | str | None = None,
        holdout: str | None = None,
        repeats: int = 1,
        cov_type: str = "posterior",
        dispersion: float | str = 1.0,
        missing: str = "raise",
        unknown: str = "raise",
    ) -> None:
        self.formula = formula
        self.lambdas = lambdas
        self.link = link
        self.cv = cv
        self.criterion = criterion
        self.rule = rule
        self.seed = seed
        self.penalty = penalty
        self.blocks = blocks
        self.coding = coding
        self.standardize = standardize
        self.factorial = factorial
        self.class_weight = class_weight
        self.holdout = holdout
        self.repeats = repeats
        self.cov_type = cov_type
        self.dispersion = dispersion
        self.missing = missing
        self.unknown = unknown
        self._carry(formula)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = str(self.missing).strip().lower() == "impute"
        return tags

    def __sklearn_clone__(self) -> Self:
        # The original learns them too, as later copies may be made in a thread that cannot see the caller.
        self._carry(self.formula, *carried.possible_formulas())
        twin = super().__sklearn_clone__()
        twin._carried = self._carried
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_carried": carried.picklable(self._carried)}

    def set_params(self, **params: Any) -> Self:
        """Change some of the estimator's parameters, as in scikit-learn.

        Parameters
        ----------
        **params : dict
            The new values, by name.

        Returns
        -------
        LRidgeClassifier
            This estimator.
        """
        known = self.get_params(deep=False)
        for name in params:
            if name.partition("__")[0] not in known:
                advice = arguments.keyword_advice(name, known)
                raise LRidgeError(f"Invalid parameter {show(name)} for {type(self).__name__}. {advice}")
        self._carry(params.get("formula"))
        return super().set_params(**params)

    def get_metadata_routing(self) -> MetadataRequest:
        """The metadata that `fit` asks for, as in scikit-learn.

        Unless ``set_fit_request`` has said otherwise, it asks for groups if, and only if, `cv` needs them.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRequest
            The requests.
        """
        request = super().get_metadata_routing()
        if request.fit.requests["groups"] is None:
            needed = get_routing_for_object(self.cv).consumes("split", ["groups"])
            request.fit.add_request(param="groups", alias=bool(needed))
        return request

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit the model, and choose lambda.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            The predictors. A DataFrame may hold text and categories. A sparse matrix is made dense.
        y : array of shape (rows,)
            The class of each row. There must be two.
        sample_weight : array of shape (rows,), optional
            Frequency weights: a row of weight 3 counts as three rows.
        groups : array of shape (rows,), optional
            The cluster of each row. A group's rows are held out together.

        Returns
        -------
        LRidgeClassifier
            This estimator, fitted.
        """
        frame, options = self._frame(X, reset=True), self._options()
        classes, outcome = conventions.read_target(y, frame)
        weights = conventions.row_weights(sample_weight, self.class_weight, classes, outcome)
        if isinstance(self.cv, Splitter) and not isinstance(self.cv, str):
            options["cv"] = conventions.SplitterOf(self.cv, frame, outcome)

        stated, terms = conventions.split_formula(self.formula)
        features = list(map(composed, frame.columns))
        unwanted = conventions.names_in(stated) - conventions.names_in(terms)
        left_out = {at: frame.columns[at] for at, name in enumerate(features) if name in unwanted}
        response = conventions.name_response(stated, {*features, *conventions.names_in(terms)} - unwanted)
        labels = pd.Series(pd.Categorical.from_codes(outcome, classes), name=response.strip("`"))
        data = pd.concat([frame.drop(columns=list(left_out.values())), labels], axis=1)
        data.attrs = frame.attrs  # where `read_data` keeps the missing codes and value labels
        self._carry(terms)
        with using_names(self._carried):
            names = {name: value for name, value in names_used(terms).items() if name not in frame or callable(value)}
        with using_names(names):
            result = lridge(
                f"{response} ~ {terms}",
                data,
                weights=weights,
                groups=groups.array if isinstance(groups, pd.Series) else groups,  # by position, like X
                **options,
            )

        params, estimate = result.params.to_numpy(), result._estimate
        encoding = estimate.design.encoding
        conventions.warn_of_target(y, frame, encoding)
        self.result_, self.classes_, self.lambda_ = result, classes, result.lambda_
        self.intercept_ = np.array([params[0] if encoding.formula.intercept else 0.0])
        self._coef = conventions.by_feature(params[estimate.slopes].copy(), encoding, features)
        self._left_out, self._carried = left_out, Borrowed(names)
        return self

    @property
    def coef_(self) -> Array:
        """The coefficients, of shape (1, features), in the order of X's columns.

        A column that the formula does not use has 0. The attribute is absent if the terms do not match the columns,
        as with an interaction or a smooth. ``result_.params`` always has every coefficient.
        """
        check_is_fitted(self)
        if self._coef is None:
            raise AttributeError("This model has no coef_, as its terms are not the columns of X. Use result_.params.")
        return self._coef[None, :]

    def decision_function(self, X: Any) -> Array:
        """The linear predictor, shifted for cloglog so that it is 0 where both classes are equally likely.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            The rows to predict for, with the columns that `fit` was given.

        Returns
        -------
        array of shape (rows,)
            Positive where the second class is the likelier.

        See Also
        --------
        predict_proba : The probabilities.
        """
        return self._predictor(X) - LINKS[self.result_.link].predictor(0.5)

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            The rows to predict for, with the columns that `fit` was given.

        Returns
        -------
        array of shape (rows, 2)
            The columns follow `classes_`.

        See Also
        --------
        predict : The likelier class.
        """
        eta = self._predictor(X)
        return np.exp(np.column_stack([LINKS[self.result_.link].log_likelihood(eta, sign) for sign in (-1.0, 1.0)]))

    def predict_log_proba(self, X: Any) -> Array:
        """The logarithm of the probability of each class.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            The rows to predict for, with the columns that `fit` was given.

        Returns
        -------
        array of shape (rows, 2)
            The columns follow `classes_`.

        See Also
        --------
        predict_proba : The probabilities.
        """
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def predict(self, X: Any) -> Array:
        """The likelier class.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            The rows to predict for, with the columns that `fit` was given.

        Returns
        -------
        array of shape (rows,)
            One of `classes_` for each row.

        See Also
        --------
        predict_proba : The probabilities, which say more.
        """
        decision = self.decision_function(X)
        if np.isnan(decision).any():
            raise LRidgeError(
                f"Row {np.isnan(decision).argmax()} of X has a missing value or an unknown level, and so no class. "
                "Use predict_proba, which gives NaN there."
            )
        return self.classes_[(decision > 0).astype(int)]

    def _carry(self, *formulas: object) -> None:
        """Keep those of the caller's functions and constants that the formulas name."""
        if names := carried.with_callers_names(self._carried, formulas):
            self._carried = names

    def _options(self) -> dict[str, Any]:
        """The arguments for `lridge`."""
        options = self.get_params(deep=False)
        del options["formula"]
        arguments.option("unknown", options.pop("unknown"), UNKNOWN_RULES)
        arguments.option("missing", self.missing, ("raise", "impute"))
        if options.pop("class_weight") is None:
            return options
        if read_holdout(self.holdout) == "individuals":
            raise LRidgeError(
                "A class weight is no count of individuals, so holdout='individuals' would test on rows that it has "
                "trained on. Leave holdout out."
            )
        return options | {"holdout": "rows"}

    def _predictor(self, X: Any) -> Array:
        check_is_fitted(self)
        unknown = arguments.option("unknown", self.unknown, UNKNOWN_RULES)
        eta = self.result_.predict(self._frame(X, reset=False), type="link", unknown=unknown).to_numpy()
        if unknown == "raise" and np.isnan(eta).any():
            raise LRidgeError(
                f"X has a missing value (NaN) in row {np.isnan(eta).argmax()}. Fill it in, or use missing='impute'."
            )
        return eta

    def _frame(self, X: Any, *, reset: bool) -> pd.DataFrame:
        """X as a DataFrame with the training names, after scikit-learn's checks. `reset` is for training."""
        if hasattr(X, "columns"):
            frame = Table(X).frame.reset_index(drop=True)
            if not reset and hasattr(self, "feature_names_in_"):
                for at, name in self._left_out.items():
                    if name not in frame and at <= frame.shape[1]:  # new data need not have the response
                        frame.insert(at, name, np.nan)
            validate_data(self, frame, reset=reset, skip_check_array=True)
        else:
            finite = "allow-nan" if self.__sklearn_tags__().input_tags.allow_nan else True
            X = validate_data(self, X, reset=reset, accept_sparse="csr", dtype=np.float64, ensure_all_finite=finite)
            if issparse(X):
                remedy = "Pass a DataFrame with the factors as they are, which lridge encodes by itself."
                require_memory(8.0 * X.shape[0] * X.shape[1], "Making the sparse X dense", remedy)
                X = X.toarray()
            frame = pd.DataFrame(X)
        names = getattr(self, "feature_names_in_", [f"x{k}" for k in range(frame.shape[1])])
        return frame.set_axis(list(names), axis=1)
