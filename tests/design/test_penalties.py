import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import LRidgeError, LRidgeWarning, differences, lridge
from tests.support import LINKS, TERMS, brute_force, design_of, losses, quietly, standardised

CLASSES = [f"c{k}" for k in range(12)]


@pytest.fixture
def histograms():
    rng = np.random.default_rng(4)
    shares = rng.dirichlet(np.ones(12), 70)
    y = rng.random(70) < 1 / (1 + np.exp(-shares @ (8 * np.sin(np.arange(12) / 2))))
    return pd.DataFrame(shares, columns=CLASSES).assign(y=y * 1)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("cv", [5, "loo", "aloo"])
def test_differences_equal_the_papers_cumulative_sums(histograms, link, cv):
    options = {"standardize": False, "lambdas": [0.005, 0.1, 2], "link": link, "cv": cv}
    tails = (1 - histograms[CLASSES].cumsum(axis=1)).iloc[:, :-1].assign(y=histograms.y)
    with quietly():
        ours, papers = (
            lridge("y ~ . - 1", histograms, penalty=differences(CLASSES), **options),
            lridge("y ~ .", tails, **options),
        )
    assert_allclose(ours.params, papers.params.cumsum(), atol=1e-8)
    assert_allclose(ours.cv_results, papers.cv_results, rtol=1e-6)
    assert_allclose(ours.path, papers.path, rtol=1e-6)


@pytest.mark.parametrize("rows", [70, 9])
def test_second_differences_mix_with_ordinary_terms(histograms, rows):
    data = histograms.assign(age=np.arange(70) % 7, y=np.arange(70) % 3 == 0).head(rows)
    smooth = CLASSES[:8]
    fit = lridge("y ~ . - c11", data, penalty=differences(smooth, order=2).iloc[::-1], lambdas=2)
    penalty = np.diag(np.r_[0, np.ones(12)])
    penalty[1:9, 1:9] = np.diff(np.eye(8), 2, axis=0).T @ np.diff(np.eye(8), 2, axis=0)
    assert_allclose(
        fit.scaled_params, brute_force(standardised(design_of(fit)[:, 1:]), data.y, 2, penalty=penalty), atol=1e-8
    )


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("cv", [10, "loo"])
def test_penalties_stay_on_the_fast_path(histograms, study, link, cv, no_fallback):
    with quietly():
        smooth = lridge("y ~ . - 1", histograms, penalty=differences(CLASSES, 2), standardize=False, link=link, cv=cv)
        free = lridge(f"y ~ {TERMS}", study, penalty={"g": 0, "x": 5}, link=link, cv=cv)
    assert smooth.converged
    assert free.converged


def test_a_free_column_that_one_training_set_lacks_gets_zero_there(study):
    study = study.assign(fold=study.index % 3, local=study.z * (study.index % 3 == 0))
    with quietly():
        fit = lridge("y ~ x + local", study, penalty={"local": 0}, folds="fold", lambdas=np.geomspace(0.1, 1e3, 30))
    z, eta = standardised(study[["x", "local"]]), np.empty(150)
    for lam in fit.lambdas[::3]:
        for fold, width in enumerate([2, 3, 3]):
            held, columns = study.fold == fold, z[:, :width]
            penalty = np.diag([0, 1, 0][:width])
            eta[held] = columns[held] @ brute_force(columns[~held], study.y[~held], lam, penalty=penalty)
        assert fit.cv_results.deviance[lam] == pytest.approx(losses(eta, study.y).deviance.mean(), abs=1e-7)


def test_an_empty_class_takes_its_value_from_its_neighbours(histograms):
    with pytest.warns(LRidgeWarning, match="'c5'"):
        params = lridge(
            "y ~ . - 1", histograms.assign(c5=0), penalty=differences(CLASSES), standardize=False, lambdas=0.1
        ).params
    assert params.c5 == pytest.approx((params.c4 + params.c6) / 2)


def test_an_intercept_aliased_with_the_smooth_block_changes_no_fitted_value(histograms):
    options = {"penalty": differences(CLASSES), "standardize": False, "lambdas": 0.1, "cv": 5}
    with pytest.warns(LRidgeWarning, match="aliased"):
        fit = lridge("y ~ .", histograms, **options)
    without = lridge("y ~ . - 1", histograms, **options)
    assert_allclose(fit.fittedvalues, without.fittedvalues, atol=1e-9)
    assert_allclose(fit.cv_results, without.cv_results, atol=1e-7)


def test_multipliers_apply_to_terms_and_to_coefficients(study):
    fit = lridge(f"y ~ {TERMS}", study, lambdas=5, penalty={"g[T.c]": 7, "g": 0, "h : g": 3, "log(u)": 0.5})
    penalty = np.diag([0, 1, 1, 0.5, 0, 7, 1, 3, 3])
    assert_allclose(
        fit.scaled_params, brute_force(standardised(design_of(fit)[:, 1:]), study.y, 5, penalty=penalty), atol=1e-9
    )


def test_under_full_coding_the_order_of_levels_changes_nothing(study):
    reordered = study.assign(g=pd.Categorical(study.g, ["c", "a", "b"]), h=pd.Categorical(study.h, ["q", "p"]))
    one, other = (lridge(f"y ~ {TERMS} + x:g", data, coding="full") for data in (study, reordered))
    assert_allclose(one.fittedvalues, other.fittedvalues, atol=1e-10)
    assert_allclose(one.params, other.params[one.params.index], atol=1e-10)
    assert not np.allclose(*(lridge(f"y ~ {TERMS}", data, lambdas=20).fittedvalues for data in (study, reordered)))


def labelled(rows, names=("x", "z")):
    return pd.DataFrame(rows, list(names), list(names))


@pytest.mark.parametrize(
    ("penalty", "message"),
    [
        (labelled([[1, 0.5], [0, 1]]), "not symmetric"),
        (labelled([[1, 2], [2, 1]]), "not positive semi-definite"),
        (labelled([[1, np.nan], [np.nan, 1]]), "finite"),
        (labelled(np.eye(2)).iloc[:1], "square"),
        (labelled(np.eye(2), ["x", "zz"]), "Did you mean 'z'"),
        (labelled(np.eye(2), ["x", "g"]), "several coefficients"),
        (np.eye(2), "labelled"),
        ({"logu": 0}, r"Did you mean 'log\(u\)'"),
        ({"x": -1}, "multiplier"),
        ({"Intercept": 1}, "never penalised"),
    ],
)
def test_faulty_penalties(study, penalty, message):
    with pytest.raises(LRidgeError, match=message):
        lridge(f"y ~ {TERMS}", study, penalty=penalty)


@pytest.mark.parametrize("arguments", [("abc",), (["a", "a", "b"],), (["a", "b"], 2), (["a", "b"], 0)])
def test_faulty_differences(arguments):
    with pytest.raises(LRidgeError):
        differences(*arguments)
