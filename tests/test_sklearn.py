import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import BaggingClassifier
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    ShuffleSplit,
    StratifiedKFold,
    TimeSeriesSplit,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from lridge import LRidgeError, LRidgeWarning, load_model, lridge
from lridge.sklearn import LRidgeClassifier
from tests.support import FROGS, quietly, simulate


@pytest.mark.filterwarnings("ignore::lridge.LRidgeWarning")
@parametrize_with_checks(
    [LRidgeClassifier(), LRidgeClassifier(lambdas=1, link="cloglog"), LRidgeClassifier("s(.)", criterion="reml")]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("formula", [FROGS, FROGS.partition("~")[2], "~" + FROGS.partition("~")[2]])
def test_it_is_the_same_fit(frogs, frog_fit, formula):
    model = LRidgeClassifier(formula).fit(frogs.drop(columns="present"), frogs.present.map({0: "no", 1: "yes"}))
    assert model.lambda_ == frog_fit.lambda_
    assert_allclose(model.result_.params, frog_fit.params)
    assert_allclose(model.intercept_, frog_fit.params.iloc[0])
    assert_allclose(model.predict_proba(frogs.drop(columns="present"))[:, 1], frog_fit.fittedvalues)
    assert set(model.predict(frogs.drop(columns="present"))) == {"no", "yes"}


def test_frames_may_hold_factors_and_a_column_called_y(study):
    x = study[["x", "g"]].rename(columns={"x": "y"})
    assert_allclose(
        LRidgeClassifier().fit(x, study.y).decision_function(x), lridge("y ~ x + g", study).linear_predictor
    )


def test_in_a_pipeline_and_a_grid_search():
    data = simulate(120, 4)
    x = data.drop(columns="y").to_numpy()
    grid = {"lridgeclassifier__lambdas": [1, 1e6], "lridgeclassifier__formula": [None, "x0 + np.abs(x1)"]}
    search = GridSearchCV(
        make_pipeline(StandardScaler(), LRidgeClassifier()), grid, scoring="neg_log_loss", error_score="raise"
    ).fit(x, data.y)
    assert list(search.best_params_.values()) == [None, 1]
    assert_allclose(search.predict_proba(x)[:, 1], lridge("y ~ .", data, lambdas=1).fittedvalues)


@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("s(x) + z + (1 | g)", {}),
        ("s(.)", {"criterion": "reml"}),
        (".", {"blocks": {"numbers": ["x", "z"]}, "criterion": "reml"}),
    ],
)
def test_learnt_penalties_outlive_a_clone_and_a_pickle(terms, options, study):
    x = study[["x", "z", "g"]]
    model = pickle.loads(pickle.dumps(clone(make_pipeline(LRidgeClassifier(terms, **options))).fit(x, study.y)))
    expected = lridge(f"y ~ {terms}", x.assign(y=study.y), **options)
    assert_allclose(model.predict_proba(x)[:, 1], expected.fittedvalues)
    pd.testing.assert_frame_equal(model[0].result_.penalties, expected.penalties)


def test_sparse_columns_give_the_fit_of_dense_ones(study):
    x = study[["g", "h"]]
    models = [
        make_pipeline(OneHotEncoder(sparse_output=sparse), LRidgeClassifier(lambdas=2)) for sparse in (True, False)
    ]
    assert_allclose(*(model.fit(x, study.y).predict_proba(x) for model in models))


def test_bagging_with_whole_rows_does_not_learn_noise():
    x, y = np.random.default_rng(0).normal(size=(120, 30)), np.arange(120) % 2
    with quietly():
        split, whole = (
            BaggingClassifier(LRidgeClassifier(holdout=holdout), 5, random_state=0).fit(x, y).estimators_
            for holdout in (None, "rows")
        )
    assert np.median([model.lambda_ for model in whole]) > 10 * np.median([model.lambda_ for model in split])


@pytest.mark.parametrize("classes", [(1, 2), (-1.0, 1.0), (False, True), ("Dead", "alive"), ("10", "9")])
@pytest.mark.parametrize("name", ["status", "`vital status`"])
def test_the_result_keeps_the_name_and_labels_of_the_response(name, classes, study, tmp_path):
    y = np.array(classes)[study.y.astype(int)]
    model = LRidgeClassifier(f"{name} ~ x", lambdas=1).fit(study[["x"]], y)
    plain = lridge("y ~ x", study, lambdas=1)
    assert_allclose(model.predict_proba(study[["x"]])[:, 1], plain.fittedvalues)
    loaded = load_model(model.result_.save(tmp_path / "m.json"))
    assert loaded.predict(study, "class").tolist() == model.predict(study[["x"]]).tolist()
    validation = model.result_.validate(study.assign(**{name.strip("`"): y}))
    assert_allclose(validation.table, plain.validate(study).table)


def test_a_splitter_gives_the_folds():
    data = simulate(120, 4)
    model = LRidgeClassifier(cv=KFold(4)).fit(data.drop(columns="y"), data.y)
    assert_allclose(model.result_.cv_results, lridge("y ~ .", data, folds=np.arange(120) // 30).cv_results)


@pytest.mark.parametrize("cv", [TimeSeriesSplit(3), ShuffleSplit(3, random_state=0), [(range(80), range(80, 120))]])
def test_the_splits_need_not_test_each_row_once(cv):
    data = simulate(120, 4)
    model = LRidgeClassifier(cv=cv).fit(data.drop(columns="y"), data.y)
    assert_allclose(model.result_.cv_results, lridge("y ~ .", data, cv=cv).cv_results)


def test_a_splitter_sees_the_class_of_a_row_with_no_weight():
    data, weights = simulate(120, 4), np.arange(120) % 3 > 0
    models = [LRidgeClassifier(cv=cv) for cv in (StratifiedKFold(3), list(StratifiedKFold(3).split(data, data.y)))]
    assert_allclose(*(model.fit(data.drop(columns="y"), data.y, weights * 1).result_.cv_results for model in models))


@pytest.mark.parametrize("response", ["present", "`present`", "I(present > 0)", "present.astype(int)"])
def test_the_response_is_no_predictor(response, frogs):
    model, without = LRidgeClassifier(f"{response} ~ .", lambdas=1), frogs.drop(columns="present")
    expected = lridge("present ~ .", frogs, lambdas=1).linear_predictor
    for rows in (frogs, without):
        assert_allclose(model.fit(frogs, frogs.present).decision_function(rows), expected)
    assert model.coef_[0, frogs.columns.get_loc("present")] == 0


def test_a_response_left_in_x_unnamed_is_pointed_out(frogs):
    with pytest.warns(LRidgeWarning, match="'present' is y itself"):
        LRidgeClassifier(lambdas=1).fit(frogs, frogs.present)
    with pytest.raises(LRidgeError, match="no column 'y'"):
        LRidgeClassifier("rain + I(2 * y)").fit(frogs, frogs.present)


def test_coef_follows_the_columns_of_x(study):
    x = study[["u", "z", "x", "o"]]
    model = LRidgeClassifier("x + u + z", lambdas=1).fit(x, study.y)
    assert_allclose(x @ model.coef_[0] + model.intercept_, model.decision_function(x))
    best = model.result_.params.drop("Intercept").abs().idxmax()
    assert SelectFromModel(model, max_features=1).fit(x, study.y).get_feature_names_out().tolist() == [best]
    one_for_one = LRidgeClassifier("log(u) + h", lambdas=1).fit(study[["u", "h"]], study.y)
    assert_allclose(one_for_one.coef_[0], one_for_one.result_.params.iloc[1:])


@pytest.mark.parametrize("formula", ["x * u", "x + log(u)", "u + g", "poly(u, 2)"])
def test_coef_is_absent_where_it_would_mislead(formula, study):
    model = LRidgeClassifier(formula, lambdas=1).fit(study[["u", "x", "g"]], study.y)
    with pytest.raises(AttributeError, match=r"result_\.params"):
        _ = model.coef_


@pytest.mark.parametrize("class_weight", ["balanced", {"yes": 4}])
def test_class_weights_mean_what_they_do_in_scikit_learn(class_weight, study):
    given = study[["x", "z"]], study.y.map({0: "no", 1: "yes"}), study.w
    ours = LRidgeClassifier(lambdas=2, standardize=False, class_weight=class_weight).fit(*given)
    theirs = LogisticRegression(C=0.5, class_weight=class_weight, solver="newton-cholesky", tol=1e-12).fit(*given)
    assert_allclose(ours.coef_, theirs.coef_, rtol=1e-7)


@pytest.mark.parametrize("class_weight", ["balanced", {1: 16}])
def test_class_weights_do_not_make_noise_look_predictive(class_weight):
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(400, 30)), np.arange(400) < 24
    result = LRidgeClassifier(class_weight=class_weight).fit(x, y).result_
    assert result.cv_results.deviance.min() > 1.3  # split rows give about 1.2; chance is 1.39
    assert "whole rows" in str(result.summary("ridge"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"class_weight": "balance"}, "Did you mean 'balanced'"),
        ({"class_weight": {"1": 2}}, "classes are 0, 1"),
        ({"class_weight": {1: -2}}, r"class_weight\[1\] must be"),
        ({"class_weight": "balanced", "holdout": "individuals"}, "Leave holdout out"),
        ({"missing": "drop"}, "'raise', 'impute'"),
        ({"unknown": "ignore"}, "'raise', 'nan'"),
        ({"cv": GroupKFold(3)}, "Give the groups"),
    ],
)
def test_bad_settings(options, message, study):
    with pytest.raises(LRidgeError, match=message):
        LRidgeClassifier(**options).fit(study[["x"]], study.y)


@pytest.mark.parametrize("options", [{"cv": GroupKFold(3)}, {"repeats": 2, "cov_type": "robust"}])
def test_groups_are_held_out_whole(options):
    data = simulate(120, 4).assign(ward=np.arange(120) // 4).sample(frac=1, random_state=0)
    result = LRidgeClassifier(**options).fit(data.filter(like="x"), data.y, groups=data.ward).result_
    expected = lridge("y ~ .", data, groups="ward", **options)
    assert_allclose(result.cv_results, expected.cv_results)
    assert_allclose(result.bse, expected.bse)


def test_groups_are_routed_to_an_estimator_that_asks_or_whose_splitter_needs_them():
    data, groups = simulate(120, 4), np.arange(120) // 4

    def summary(model):
        options = {"cv": GroupKFold(2), "params": {"groups": groups}, "return_estimator": True, "error_score": "raise"}
        return str(cross_validate(model, data.drop(columns="y"), data.y, **options)["estimator"][0].result_)

    with sklearn.config_context(enable_metadata_routing=True):
        assert "whole groups" in summary(LRidgeClassifier().set_fit_request(groups=True))
        assert "whole groups" not in summary(LRidgeClassifier())
        assert "by 15 groups" in summary(LRidgeClassifier(cv=GroupKFold(3), cov_type="robust"))
        needs_groups = LRidgeClassifier(cv=GroupKFold(3))
        assert needs_groups.set_fit_request(sample_weight=True).get_metadata_routing().fit.requests["groups"] is True
        assert clone(needs_groups.set_fit_request(groups=False)).get_metadata_routing().fit.requests["groups"] is False


def test_missing_values_may_be_imputed(study):
    study.loc[[0, 5], "x"] = np.nan
    expected = lridge("y ~ x + z", study, lambdas=1, missing="impute").linear_predictor
    for x in (study[["x", "z"]], study[["x", "z"]].to_numpy()):
        assert_allclose(LRidgeClassifier(lambdas=1, missing="impute").fit(x, study.y).decision_function(x), expected)
        with pytest.raises(ValueError, match=r"missing|NaN"):
            LRidgeClassifier(lambdas=1).fit(x, study.y)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_an_unknown_level_may_get_nan(link, study):
    model, new = LRidgeClassifier(lambdas=1, link=link).fit(study[["g"]], study.y), pd.DataFrame({"g": ["a", "new"]})
    with pytest.raises(LRidgeError, match="level 'new'"):
        model.predict_proba(new)
    assert np.isnan(model.set_params(unknown="nan").predict_proba(new)).tolist() == [[False, False], [True, True]]
    with pytest.raises(LRidgeError, match=r"Row 1 .* no class"):
        model.predict(new)


@pytest.fixture
def threads():
    """Workers that are as blind to the caller as processes are, and far quicker to start."""
    with joblib.parallel_config(backend="threading"):
        yield


def test_the_callers_functions_reach_the_workers(study, threads):
    knot, x = 9, study[["x", "z"]]

    def hinge(values, at):
        return np.maximum(values - at, 0)

    def scale(values):  # hides the language's own
        return np.cos(values)

    options, scores = {"scoring": "neg_log_loss", "error_score": "raise", "cv": 2}, {}
    grid = [{"lridgeclassifier__formula": ["hinge(x, knot)", "scale(x)"]}, {}]
    for n_jobs in (2, 1):
        search = GridSearchCV(make_pipeline(LRidgeClassifier("hinge(z, 3)", lambdas=1)), grid, **options)
        outer = cross_validate(search, x, study.y, n_jobs=n_jobs, pre_dispatch=1, **options)["test_score"]
        scores[n_jobs] = [*outer, *search.set_params(n_jobs=n_jobs).fit(x, study.y).cv_results_["mean_test_score"]]
    assert_allclose(scores[2], scores[1])
    by_hand = cross_validate(LRidgeClassifier(lambdas=1), hinge(x[["x"]], knot), study.y, **options)["test_score"]
    assert_allclose(scores[2][2], by_hand.mean())


def test_the_callers_functions_outlive_their_scope_a_clone_and_a_pickle(study):
    def make():
        def log(values):
            return np.sin(values)

        x = threading.Lock()  # it cannot be pickled, and only shares the name of a column
        return LRidgeClassifier(lambdas=1).set_params(formula="log(x)"), x

    model = clone(pickle.loads(pickle.dumps(make()[0])))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(model.fit, study[["x"]], study.y).result()
    assert_allclose(model.result_.params, lridge("y ~ sin(x)", study, lambdas=1).params)


def test_a_function_is_taken_as_it_is_when_the_model_is_fitted(study):
    bend = np.sin
    model = LRidgeClassifier("bend(x)", lambdas=1)
    bend = np.cos
    assert_allclose(
        model.fit(study[["x"]], study.y).result_.params,
        lridge("y ~ x", study.assign(x=bend(study.x)), lambdas=1).params,
    )
