"""The estimator itself, which hands the work to `lridge`."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object
from sklearn.utils.validation import check_is_fitted, validate_data

from lridge.data.spellings import composed
from lridge.data.table import Table
from lridge.design.encoding import UNKNOWN_RULES
from lridge.engine.links import LINKS
from lridge.formula.scope import Borrowed, names_used, using_names
from lridge.results.base import estimate_of
from lridge.ridge import lridge
from lridge.selection.folds import read_holdout
from lridge.selection.splitters import Splitter
from lridge.sklearn import carried, conventions
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.types import Array, Label, Seed


class LRidgeClassifier(ClassifierMixin, BaseEstimator):
    """Binary logistic ridge regression that chooses its own lambda.

    Parameters
    ----------
    formula : str, optional
        The terms, as in ``"age + log(dose) * sex"``. The response is always `y`; a column named before ``~`` is
        not part of ``.``. An array's columns are called ``x0``, ``x1`` and so on. By default every column is a term.
    lambdas, link, cv, criterion, rule, seed, penalty, coding, standardize, factorial
        As in `lridge`, so `cv` may be any splitter or list of splits.
    class_weight : dict or "balanced", optional
        As in scikit-learn. It multiplies `sample_weight`, and each row is then held out whole.
    holdout, repeats, cov_type, dispersion
        As in `lridge`.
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
    lambda_ : float

    Examples
    --------
    >>> from lridge import datasets
    >>> frogs = datasets.frogs()
    >>> model = LRidgeClassifier("altitude + log(distance)", lambdas=1).fit(frogs, frogs.present)
    >>> model.predict_proba(frogs).shape
    (212, 2)
    """

    # Without a default, a search that routes groups to its own splitter would refuse this estimator.
    __metadata_request__fit: ClassVar = {"groups": False}
    _carried: Mapping[str, Any] = Borrowed()  # the caller's functions and constants

    @arguments.checks_keywords
    def __init__(
        self,
        formula: str | None = None,
        *,
        lambdas: Any = None,
        link: str = "logit",
        cv: Any = None,
        criterion: str = "deviance",
        rule: str = "min",
        seed: Seed = 0,
        penalty: Any = None,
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
        tags.input_tags.allow_nan = str(self.missing).strip().lower() == "impute"
        return tags

    def __sklearn_clone__(self) -> Self:
        # The original learns them too, as later copies may be made in a thread that cannot see the caller.
        self._carry(self.formula, *carried.formulas_to_come())
        twin = super().__sklearn_clone__()
        twin._carried = self._carried
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_carried": carried.picklable(self._carried)}

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn."""
        self._carry(params.get("formula"))
        return super().set_params(**params)

    def get_metadata_routing(self) -> MetadataRequest:
        """As in scikit-learn. If `cv` is a splitter that needs groups, `fit` asks for them."""
        request = super().get_metadata_routing()
        if request.fit.requests["groups"] is False and get_routing_for_object(self.cv).consumes("split", ["groups"]):
            request.fit.add_request(param="groups", alias=True)
        return request

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit to an array or a DataFrame. `sample_weight` holds frequencies. A group's rows are held out together."""
        frame, options = self._frame(X, reset=True), self._options()
        classes, outcome = conventions.read_target(y, frame)
        weights = conventions.row_weights(sample_weight, self.class_weight, classes, outcome)
        if isinstance(self.cv, Splitter) and not isinstance(self.cv, str):
            options["cv"] = conventions.SplitterOf(self.cv, frame, outcome)

        stated, terms = conventions.split_formula(self.formula)
        features, named, response = list(map(composed, frame.columns)), conventions.names_in(terms), "y"
        unwanted = conventions.names_in(stated) - named
        left_out = {at: frame.columns[at] for at, name in enumerate(features) if name in unwanted}
        while response in frame or response in named:
            response += "_"
        self._carry(terms)
        with using_names(self._carried):
            names = {name: value for name, value in names_used(terms).items() if name not in frame or callable(value)}
        with using_names(names):
            result = lridge(
                f"{response} ~ {terms}",
                pd.concat([frame.drop(columns=list(left_out.values())), pd.Series(outcome, name=response)], axis=1),
                weights=weights,
                groups=groups.array if isinstance(groups, pd.Series) else groups,  # by position, like X
                **options,
            )

        params, estimate = result.params.to_numpy(), estimate_of(result)
        encoding = estimate.design.encoding
        conventions.warn_of_target(y, frame, encoding)
        self.result_, self.classes_, self.lambda_ = result, classes, result.lambda_
        self.intercept_ = np.array([params[0] if encoding.formula.intercept else 0.0])
        self._coef = conventions.by_feature(params[estimate.slopes].copy(), encoding, features)
        self._left_out, self._carried = left_out, Borrowed(names)
        return self

    @property
    def coef_(self) -> Array:
        """Of shape (1, features), in the order of X's columns, with 0 for one that the formula does not use.

        It is absent if the terms do not match those columns, as with interactions. ``result_.params`` has them all.
        """
        check_is_fitted(self)
        if self._coef is None:
            raise AttributeError("This model has no coef_, as its terms are not the columns of X. Use result_.params.")
        return self._coef[None, :]

    def decision_function(self, X: Any) -> Array:
        """The linear predictor, shifted (for cloglog) so that it is positive where the second class is likelier."""
        return self._predictor(X) - LINKS[self.result_.link].predictor(0.5)

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class."""
        eta = self._predictor(X)
        return np.exp(np.column_stack([LINKS[self.result_.link].log_likelihood(eta, sign) for sign in (-1.0, 1.0)]))

    def predict_log_proba(self, X: Any) -> Array:
        """The logarithm of `predict_proba`."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def predict(self, X: Any) -> Array:
        """The likelier class."""
        decision = self.decision_function(X)
        if np.isnan(decision).any():
            raise LRidgeError(
                f"Row {np.isnan(decision).argmax()} of X has a missing value or an unknown level, and so no class. "
                "Use predict_proba, which gives NaN there."
            )
        return self.classes_[(decision > 0).astype(int)]

    def _carry(self, *formulas: object) -> None:
        if names := carried.refreshed(self._carried, formulas):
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
        if hasattr(X, "columns"):
            frame = Table(X).frame.reset_index(drop=True)
            for at, name in {} if reset or not hasattr(self, "feature_names_in_") else self._left_out.items():
                if name not in frame and at <= frame.shape[1]:  # new data need not have the response
                    frame.insert(at, name, np.nan)
            validate_data(self, frame, reset=reset, skip_check_array=True)
        else:
            finite = "allow-nan" if self.__sklearn_tags__().input_tags.allow_nan else True
            frame = pd.DataFrame(validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite=finite))
        names = getattr(self, "feature_names_in_", [f"x{k}" for k in range(frame.shape[1])])
        return frame.set_axis(list(names), axis=1)
