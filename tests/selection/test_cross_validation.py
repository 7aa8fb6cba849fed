import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lridge import LRidgeError, LRidgeWarning, datasets, lridge
from lridge.engine.problem import RowOutcomes
from lridge.selection.folds import random_folds
from tests.support import (
    DISTRIBUTIONS,
    FROGS,
    LINKS,
    TERMS,
    brute_force,
    design_of,
    losses,
    pairwise_area,
    quietly,
    refit_without,
    simulate,
    standardised,
)

ERRORS = ["deviance", "squared", "counting"]
pytestmark = pytest.mark.filterwarnings("ignore:The best lambda")


@pytest.mark.parametrize("link", LINKS)
def test_k_fold_equals_brute_force(study, link):
    folds = np.random.default_rng(0).choice(4, 150, p=[0.1, 0.2, 0.3, 0.4])
    fit = lridge(f"y ~ {TERMS}", study, folds=folds, lambdas=[0, 2, 50], link=link, criterion="auc")
    z, sizes = standardised(design_of(fit)[:, 1:]), np.bincount(folds)
    for lam, row in fit.cv_results.iterrows():
        eta = refit_without(z, study.y.to_numpy(), folds, lam, link)
        errors = losses(eta, study.y, link)
        spread = np.average((errors.groupby(folds).mean() - errors.mean()) ** 2, weights=sizes, axis=0)
        assert_allclose(row[ERRORS], errors.mean(), atol=1e-7)
        assert_allclose(row[[f"{name}_se" for name in ERRORS]], np.sqrt(spread / 3), atol=1e-7)
        assert row.auc == pytest.approx(pairwise_area(eta, study.y))
    assert fit.lambda_ == fit.cv_results.auc.idxmax()


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(
    ("rows", "columns", "lambdas", "free"), [(35, 2, [0, 3], 0), (16, 25, [0.5, 20], 0), (30, 4, [2], 1)]
)
def test_leave_one_out_equals_brute_force(link, rows, columns, lambdas, free):
    data = simulate(rows, columns, seed=3)
    fit = lridge("y ~ .", data, cv="loo", lambdas=lambdas, link=link, penalty={"x0": 1 - free})
    z, y, penalty = (standardised(data.iloc[:, :-1]), data.y.to_numpy(), np.diag([0, 1 - free, *[1] * (columns - 1)]))
    for lam, row in fit.cv_results.iterrows():
        errors = losses(refit_without(z, y, np.arange(rows), lam, link, penalty=penalty), y, link)
        assert_allclose(row[ERRORS], errors.mean(), atol=1e-7)
        assert_allclose(row[[f"{name}_se" for name in ERRORS]], errors.sem(), atol=1e-7)
        in_sample = losses(z @ brute_force(z, y, lam, link, penalty), y, link)
        assert row.ssle == pytest.approx((((in_sample - errors).deviance / 2) ** 2).sum(), rel=1e-6)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("shape", [(40, 3), (15, 22)])
def test_aloo_is_one_newton_step_without_each_individual(link, shape):
    data, law = simulate(*shape), DISTRIBUTIONS[link]
    fit = lridge("y ~ .", data, cv="aloo", lambdas=1.5, link=link)
    z, b, ridge = (standardised(data.iloc[:, :-1]), fit.scaled_params.to_numpy(), np.diag([0] + [1.5] * shape[1]))

    def score(eta):
        return np.where(data.y, law.pdf(eta) / law.cdf(eta), -law.pdf(eta) / law.sf(eta))

    slope, curvature = score(z @ b), (score(z @ b - 1e-5) - score(z @ b + 1e-5)) / 2e-5
    eta = [
        z[i] @ (b + np.linalg.solve(z[rest].T * curvature[rest] @ z[rest] + ridge, slope[rest] @ z[rest] - ridge @ b))
        for i, rest in enumerate(~np.eye(shape[0], dtype=bool))
    ]
    assert_allclose(fit.cv_results[ERRORS].iloc[0], losses(eta, data.y, link).mean(), atol=1e-7)


@pytest.mark.parametrize("cv", ["loo", "aloo"])
def test_leave_one_out_with_weights_equals_repeated_rows(study, cv):
    weighted = lridge("y ~ x + g", study, weights="w", cv=cv, lambdas=[1, 9], criterion="ssle")
    repeated = lridge("y ~ x + g", study.loc[study.index.repeat(study.w)], cv=cv, lambdas=[1, 9], criterion="ssle")
    assert_allclose(weighted.cv_results, repeated.cv_results, rtol=1e-6)


def test_the_frog_figures(frogs):
    exact = lridge(FROGS, frogs, cv="loo", lambdas=[0, 0.1, 0.3, 1, 5])
    assert (212 * exact.cv_results.deviance).round(2).tolist() == [214.63, 212.06, 211.73, 212.67, 215.94]
    assert (exact.lambda_, round(exact.at(0).deviance, 3)) == (0.3, 197.625)
    assert round(212 * lridge(FROGS, frogs, cv="aloo", lambdas=0.3).cv_results.deviance.item(), 2) == 211.55


def test_the_heart_figures():
    options = {"standardize": False, "cv": "loo", "criterion": "squared"}
    assert lridge("heart_attack ~ .", datasets.heart(), lambdas=np.arange(300, 700) / 10, **options).lambda_ == 46.3
    fit = lridge("heart_attack ~ .", datasets.heart(), lambdas=[46.3, 119.3, 400, 800], **options)
    assert (16 * fit.cv_results.counting).tolist() == [3, 3, 4, 5]
    assert [(16 * fit.at(lam).classification().error_rate).tolist() for lam in (46.3, 400, 800)] == [
        [0, 3],
        [0, 4],
        [2, 5],
    ]


def test_validation_data_are_scored_by_the_training_encoding(study):
    train, test = study.head(100), study.tail(50).copy()
    test.loc[120, "x"] = np.nan
    with pytest.warns(LRidgeWarning, match="1 of the 50 rows of the validation data"):
        fit = lridge("r ~ scale(x) + g + offset(o)", train, nbinomial="n", validation=test, lambdas=[1, 30])
    test = test.dropna()
    for lam, row in fit.cv_results.iterrows():
        eta = np.repeat(np.tile(fit.at(lam).predict(test, "link"), 2), [*test.r, *(test.n - test.r)])
        errors = losses(eta, np.arange(len(eta)) < test.r.sum())
        assert_allclose(row[[*ERRORS, "deviance_se"]], [*errors.mean(), errors.deviance.sem()], atol=1e-7)
    with pytest.raises(LRidgeError, match="nbinomial was an array"):
        lridge("r ~ x", train, nbinomial=train.n.to_numpy(), validation=test)


def test_a_probability_of_exactly_one_half_counts_half():
    data = pd.DataFrame({"y": [0, 1] * 4, "fold": [0, 0, 1, 1] * 2})
    assert lridge("y ~ 1", data, folds="fold", lambdas=1).cv_results.counting.item() == 0.5


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), min_size=1, max_size=30),
    st.integers(2, 12),
    st.integers(0, 99),
)
def test_random_folds_are_stratified_and_lose_nobody(counts, folds, seed):
    cases = RowOutcomes.of(*np.array([*counts, (2, 2)], dtype=float).T)
    held = random_folds(cases, folds, np.random.default_rng(seed)).astype(int)
    assert held.sum(axis=0).tolist() == cases.count.tolist()
    for members in (cases.sign > 0, cases.sign < 0, cases.sign != 0):
        assert np.ptp(held[:, members].sum(axis=1)) <= 1
    assert held.sum(axis=1).min() > 0


def test_fractional_and_huge_counts_are_assigned_whole():
    cases = RowOutcomes.of(np.array([0.25, 2.5, 3]), np.array([1e7 + 0.5, 3e12, 0]))
    held = random_folds(cases, 5, np.random.default_rng(0))
    assert_allclose(held.sum(axis=0), cases.count, rtol=1e-15)
    assert_allclose(held.sum(axis=1), cases.count.sum() / 5, rtol=1e-4)


def test_the_seed_decides_the_folds(frog_fit, frogs):
    assert lridge(FROGS, frogs, seed=np.random.default_rng(0)).cv_results.equals(frog_fit.cv_results)
    assert not lridge(FROGS, frogs, seed=1).cv_results.equals(frog_fit.cv_results)


def test_few_events_and_fewer_rows_than_folds():
    data = pd.DataFrame({"x": [1, 5, 2, 4, 3, 6], "y": [0, 1, 0, 0, 1, 0]})
    assert "6-fold" in str(lridge("y ~ x", data).summary())
    for cv in (None, "loo", "aloo"):
        with pytest.raises(LRidgeError, match="1 event and 3 non-events"):
            lridge("y ~ x", data.head(4), cv=cv)
    with quietly():
        assert lridge("y ~ x", data.head(4), criterion="aic").converged
