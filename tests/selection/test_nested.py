"""Every outer fit is what a plain loop would find from its own rows alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import ShuffleSplit, TimeSeriesSplit

from lridge import lridge
from lridge.model.estimate import Choice
from lridge.selection.resampling import bootstrap_refits, nested_folds, outer_folds
from tests.support import brute_force, losses, quietly, refit_without, simulate, standardised

GRID = [0.3, 3, 30, 300]
DATA = simulate(70, 4, seed=4).assign(site=np.arange(70) // 5, n=4)
Z, Y = standardised(DATA.iloc[:, :4]), DATA.y.to_numpy()


def tuning_of(**options):
    with quietly():
        return lridge("y ~ x0 + x1 + x2 + x3", DATA, **{"lambdas": GRID} | options)._estimate.choice.tuning


def procedure_of(tuning):
    return Choice.of(tuning, None, 1.0, tuning.solution).procedure()


def nested(tuning, folds=5, repeats=1):
    """Each outer fold's predictions and lambda."""
    procedure, rng = procedure_of(tuning), np.random.default_rng(0)
    found = nested_folds(procedure, outer_folds(procedure, folds, repeats, rng), rng, False)
    return [(found.predictions.take(found.predictions.fold == k), lam) for k, lam in enumerate(found.lambdas)]


@pytest.mark.parametrize("options", [{"cv": 5}, {"cv": 5, "groups": "site"}, {"folds": np.arange(70) % 4}])
def test_the_inner_folds_are_the_other_outer_ones(options):
    found, fold = nested(tuning_of(**options)), np.empty(70)
    for number, (outer, _) in enumerate(found):
        fold[outer.row] = number
    for number, (outer, chosen) in enumerate(found):
        rest = fold != number
        errors = [losses(refit_without(Z[rest], Y[rest], fold[rest], lam, "logit"), Y[rest]) for lam in GRID]
        assert chosen == GRID[np.argmin([error.deviance.mean() for error in errors])]
        assert_allclose(outer.eta, Z[~rest] @ brute_force(Z[rest], Y[rest], chosen), atol=1e-6)
        assert_allclose(outer.null_eta, np.log(Y[rest].mean() / (1 - Y[rest].mean())))


RULES = [
    {"cv": 3, "rule": "1se"},
    {"repeats": 2, "criterion": "auc"},
    {"cv": "loo", "groups": "site"},
    {"cv": "aloo", "criterion": "ssle"},
    {"criterion": "aic"},
    {"validation": DATA.tail(30)},
    {"cv": TimeSeriesSplit(3)},
    {"cv": ShuffleSplit(3, test_size=0.3, random_state=0)},
    {"folds": np.arange(70) % 35},
    {"folds": np.arange(70) % 2},
    {"weights": "n", "holdout": "individuals"},
    {"weights": "n", "holdout": "rows", "cv": "aloo"},
    {"lambdas": None},
]


@pytest.mark.parametrize("options", RULES, ids=lambda options: "-".join(options))
def test_every_rule_chooses_again(options):
    tuning = tuning_of(**options)
    assert all(np.isfinite(fold.eta).all() and lam in tuning.lambdas for fold, lam in nested(tuning, 3))
    lambdas, coef = bootstrap_refits(procedure_of(tuning), 3, np.random.default_rng(0), False)
    assert set(lambdas) <= set(tuning.lambdas)
    assert np.ptp(coef, axis=0).all()


def test_time_ordered_splits_never_train_on_the_future():
    found = nested(tuning_of(cv=TimeSeriesSplit(3)))
    for (outer, lam), (train, test) in zip(found, TimeSeriesSplit(3).split(DATA), strict=True):
        assert outer.row.tolist() == test.tolist()
        assert_allclose(outer.eta, Z[test] @ brute_force(Z[train], Y[train], lam), atol=1e-6)


@pytest.mark.parametrize("cv", [10, "aloo"])
def test_the_copies_of_a_row_share_a_fold(cv):
    """Were they split, noise would seem to predict, and the smallest lambdas would win."""
    noise = simulate(60, 40).assign(y=np.arange(60) % 2)
    procedure = lridge("y ~ .", noise, cv=cv)._estimate.choice.procedure()
    assert np.median(bootstrap_refits(procedure, 10, np.random.default_rng(0), False)[0]) > 50
