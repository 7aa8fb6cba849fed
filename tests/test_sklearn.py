import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from lridge import LRidgeError, lridge
from lridge.sklearn import LRidgeClassifier
from tests.support import FROGS, simulate


@pytest.mark.filterwarnings("ignore::lridge.LRidgeWarning")
@parametrize_with_checks([LRidgeClassifier(), LRidgeClassifier(lambdas=1, link="cloglog")])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("formula", [FROGS, FROGS.partition("~")[2], "~" + FROGS.partition("~")[2]])
def test_it_is_the_same_fit(frogs, frog_fit, formula):
    model = LRidgeClassifier(formula).fit(frogs.drop(columns="present"), frogs.present.map({0: "no", 1: "yes"}))
    assert model.lambda_ == frog_fit.lambda_
    assert_allclose([*model.intercept_, *model.coef_[0]], frog_fit.params)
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


def test_a_splitter_gives_the_folds():
    data = simulate(120, 4)
    model = LRidgeClassifier(cv=KFold(4)).fit(data.drop(columns="y"), data.y)
    assert_allclose(model.result_.cv_results, lridge("y ~ .", data, folds=np.arange(120) // 30).cv_results)
    with pytest.raises(LRidgeError, match="each row once"):
        LRidgeClassifier(cv=ShuffleSplit(3, random_state=0)).fit(data.drop(columns="y"), data.y)
