import numpy as np
import pytest
from numpy.testing import assert_allclose

from lridge import LRidgeError, LRidgeWarning, lridge
from lridge.selection import search
from lridge.selection.grid import Grid
from tests.support import FROGS, design_of, quietly, simulate, standardised


def test_min_and_one_standard_error_rules(frog_fit, frogs):
    results = frog_fit.cv_results
    best = results.deviance.idxmin()
    within = results.index[results.deviance <= results.deviance[best] + results.deviance_se[best]]
    assert (frog_fit.lambda_, frog_fit.lambda_min, frog_fit.lambda_1se) == (best, best, within.max())
    assert lridge(FROGS, frogs, rule="1se").lambda_ == within.max() > best


def test_ties_go_to_the_larger_lambda(frogs):
    fit = lridge(FROGS, frogs, criterion="counting", lambdas=[1.7, 1.7001, 1.7002, 1e4])
    tied = fit.cv_results.index[fit.cv_results.counting == fit.cv_results.counting.min()]
    assert len(tied) > 1
    assert fit.lambda_ == tied.max()


@pytest.mark.parametrize("criterion", ["aic", "bic", "gcv", "acv"])
def test_information_criteria_need_no_folds(frogs, criterion):
    fit = lridge(FROGS, frogs, criterion=criterion)
    assert (fit.cv_results, fit.lambda_1se) == (None, None)
    assert fit.lambda_ == fit.path[criterion].idxmin()


def test_acv_and_gcv_are_the_papers(frog_fit, frogs):
    z, p = standardised(design_of(frog_fit)[:, 1:]), frog_fit.fittedvalues.to_numpy()
    w = p * (1 - p)
    leverage = w * np.diag(z @ np.linalg.solve(z.T * w @ z + np.diag([0] + [frog_fit.lambda_] * 7), z.T))
    expected = [np.mean(((frogs.present - p) / (1 - h)) ** 2) for h in (leverage, leverage.mean())]
    assert_allclose(frog_fit.path.loc[frog_fit.lambda_, ["acv", "gcv"]], expected)


@pytest.mark.parametrize("standardize", [True, False])
def test_the_default_grid_runs_from_nearly_free_to_nearly_null(frogs, standardize):
    fit = lridge(FROGS, frogs, standardize=standardize)
    assert len(fit.lambdas) == 50
    assert np.ptp(np.diff(np.log(fit.lambdas))) < 1e-9
    assert fit.path.edf.iloc[0] > 7.95
    assert fit.path.edf.iloc[-1] < 1.05


def test_the_default_grid_reaches_a_column_of_far_smaller_units(study):
    fit = lridge("y ~ x + z", study.assign(x=study.x * 1e6, z=study.z * 1e-6), standardize=False)
    assert fit.path.edf.iloc[0] > 2.9


@pytest.mark.parametrize("ends", [(1e-3, 1e-2), (10, 100)])
@pytest.mark.parametrize("points", [8, 14])
def test_the_default_grid_grows_while_the_best_is_on_an_edge(monkeypatch, frogs, ends, points):
    monkeypatch.setattr(search, "default_grid", lambda *_: Grid(np.geomspace(*ends, points), True, True, True))
    fit = lridge(FROGS, frogs)
    assert fit.lambdas[0] < fit.lambda_ < fit.lambdas[-1]
    assert_allclose(fit.cv_results, lridge(FROGS, frogs, lambdas=fit.lambdas).cv_results, atol=1e-7)


def test_pure_noise_is_shrunk_to_nothing_without_complaint():
    twice = simulate(50, 3).iloc[np.arange(100) // 2]  # each row once as an event and once not
    assert lridge("y ~ .", twice.assign(y=np.arange(100) % 2)).edf < 1.05


@pytest.mark.parametrize(("lambdas", "edge"), [([10, 100], "smallest"), ([1e-4, 1e-3], "largest")])
def test_a_best_value_on_the_edge_of_a_given_grid_warns(frogs, lambdas, edge):
    with pytest.warns(LRidgeWarning, match=f"{edge} of the grid"):
        lridge(FROGS, frogs, lambdas=lambdas)


def test_an_edge_at_zero_does_not_warn(frogs):
    assert lridge(FROGS, frogs, lambdas=[0, 1000]).lambda_ == 0


def test_the_table_of_criteria(frogs):
    fit = lridge(FROGS, frogs, cv="aloo")
    table = fit.compare_criteria()
    assert table.index.tolist() == ["deviance", "squared", "counting", "auc", "ssle", "aic", "bic", "gcv", "acv"]
    with quietly():
        for criterion in ("counting", "auc", "bic"):
            assert table.loc[criterion, "lambda"] == lridge(FROGS, frogs, cv="aloo", criterion=criterion).lambda_
    one, other = (fit.at(table.loc[name, "lambda"]).fittedvalues for name in ("bic", "squared"))
    assert table.loc["bic", "squared"] == pytest.approx((one - other).abs().mean(), abs=1e-7)
    with pytest.raises(LRidgeError, match="needs cross-validation"):
        lridge(FROGS, frogs, criterion="aic").compare_criteria(["deviance"])
