"""Whole rows, groups, repeats and given splits, against brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold, KFold, RepeatedKFold, StratifiedKFold, TimeSeriesSplit

from lridge import LRidgeError, LRidgeWarning, datasets, lridge
from lridge.engine.problem import RowOutcomes
from lridge.selection.folds import Units, assign_folds
from tests.support import FROGS, brute_force, expand, losses, refit_without, simulate, standardised

pytestmark = pytest.mark.filterwarnings("ignore:The best lambda")
ERRORS = ["deviance", "squared", "counting"]


@pytest.fixture
def clustered():
    return simulate(60, 3, seed=2).assign(site=np.random.default_rng(0).integers(14, size=60))


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(0, 25)), max_size=60),
    st.integers(2, 12),
    st.integers(0, 99),
)
def test_a_fold_assignment_keeps_units_whole_and_both_outcomes_in_every_training_set(rows, folds, seed):
    events, failures, group = np.array([*rows, (1, 0, 30), (1, 1, 31), (0, 2, 32)]).T
    cases = RowOutcomes.of(events * 1.0, failures * 1.0)
    unit = pd.factorize(group[cases.row])[0]
    held = assign_folds(cases, Units(unit, "group"), folds, np.random.default_rng(seed))
    assert held.sum(axis=0).tolist() == cases.count.tolist()
    homes = pd.Series(held.argmax(axis=0)).groupby(unit)
    assert (homes.nunique() == 1).all()
    assert np.ptp(np.bincount(homes.first())) <= 1
    assert all(((cases.count - held)[:, cases.sign == sign].sum(axis=1) > 0).all() for sign in (1, -1))


@pytest.mark.parametrize("link", ["logit", "cloglog"])
def test_leave_one_group_out_equals_brute_force(clustered, link):
    fit = lridge("y ~ .", clustered, groups="site", cv="loo", lambdas=[0.5, 8], link=link)
    assert "site" not in fit.params
    by_folds = lridge("y ~ .", clustered, folds="site", lambdas=[0.5, 8], link=link)
    assert_allclose(fit.cv_results[by_folds.cv_results.columns], by_folds.cv_results, atol=1e-7)
    eta = refit_without(standardised(clustered.iloc[:, :3]), clustered.y.to_numpy(), clustered.site, 8, link)
    assert_allclose(fit.cv_results.loc[8, ERRORS], losses(eta, clustered.y, link).mean(), atol=1e-7)


def test_aloo_is_one_newton_step_without_each_group(clustered):
    fit = lridge("y ~ .", clustered, groups="site", cv="aloo", lambdas=2)
    z, b, p = standardised(clustered.iloc[:, :3]), fit.scaled_params.to_numpy(), fit.fittedvalues.to_numpy()
    ridge, eta, y = np.diag([0, 2, 2, 2]), np.empty(60), clustered.y.to_numpy()
    for site in clustered.site.unique():
        rest = (clustered.site != site).to_numpy()
        hessian = z[rest].T * (p * (1 - p))[rest] @ z[rest] + ridge
        eta[~rest] = z[~rest] @ (b + np.linalg.solve(hessian, (y - p)[rest] @ z[rest] - ridge @ b))
    assert_allclose(fit.cv_results[ERRORS].iloc[0], losses(eta, y).mean(), atol=1e-9)


@pytest.mark.parametrize("cv", ["loo", "aloo"])
def test_whole_rows_are_the_groups_of_their_expansion(study, cv):
    study = study.head(30).assign(row=np.arange(30))
    rows = lridge("r ~ x + g + offset(o)", study, nbinomial="n", holdout="rows", cv=cv, lambdas=[1, 9])
    groups = lridge("y ~ x + g + offset(o)", expand(study), groups="row", cv=cv, lambdas=[1, 9])
    assert_allclose(rows.cv_results, groups.cv_results, rtol=1e-6)


@pytest.mark.parametrize("offset", ["", "+ offset(o)"])
@pytest.mark.parametrize(
    "options", [{}, {"cv": "loo"}, {"cv": "loo", "groups": "n"}, {"repeats": 2}, {"cv": TimeSeriesSplit(3)}, None]
)
def test_the_null_figure_is_the_intercepts_on_the_same_folds(study, offset, options):
    options = {"validation": study.tail(40)} if options is None else {"cv": 5} | options
    null = lridge(f"y ~ 1 {offset}", study, lambdas=0, **options).cv_results.deviance.item()
    assert f"(null model {null:.4g})" in str(lridge(f"y ~ x + g {offset}", study, lambdas=3, **options).summary())


def test_repeats_average_the_fold_assignments(frogs):
    rng = np.random.default_rng(0)
    singles = [lridge(FROGS, frogs, lambdas=[1, 9], seed=rng).cv_results for _ in range(3)]
    fit = lridge(FROGS, frogs, lambdas=[1, 9], repeats=3)
    assert_allclose(fit.cv_results[ERRORS], sum(singles)[ERRORS] / 3, atol=1e-7)
    variance = sum(one.deviance_se**2 for one in singles) / 3 + np.var([one.deviance for one in singles], axis=0) / 9
    assert_allclose(fit.cv_results.deviance_se, np.sqrt(variance), atol=1e-7)
    assert "repeated 3 times" in str(fit.summary())
    assert fit.calibration().table.n.sum() == pytest.approx(212)


@pytest.mark.parametrize(
    "splitter", [TimeSeriesSplit(3, gap=2), RepeatedKFold(n_splits=3, n_repeats=2, random_state=0)]
)
def test_splits_are_positions_in_the_data_as_given(clustered, splitter):
    data = clustered.drop(columns="site").set_axis(np.arange(60)[::-1])
    data.iloc[[3, 40], 0] = np.nan
    used, splits = data.notna().all(axis=1).to_numpy(), list(splitter.split(data))
    z, y = np.zeros((60, 4)), data.y.to_numpy()
    z[used] = standardised(data[used].iloc[:, :3])
    splits_used = [(train[used[train]], test[used[test]]) for train, test in splits]
    expected = pd.concat([losses(z[b] @ brute_force(z[a], y[a], 2), y[b]) for a, b in splits_used]).mean()
    for cv in (splitter, splits, iter(splits)):
        assert_allclose(lridge("y ~ .", data, cv=cv, lambdas=2).cv_results[ERRORS].iloc[0], expected, atol=1e-7)


def test_splitters_are_given_the_outcome_and_the_groups(clustered):
    for splitter, options in ((GroupKFold(4), {"groups": "site"}), (StratifiedKFold(4), {})):
        folds = np.empty(60)
        for fold, (_, test) in enumerate(splitter.split(clustered, clustered.y, *[clustered.site] * len(options))):
            folds[test] = fold
        ours = lridge("y ~ x0 + x1", clustered, cv=splitter, **options)
        assert_allclose(ours.cv_results, lridge("y ~ x0 + x1", clustered, folds=folds).cv_results, atol=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": "site", "holdout": "individuals"}, "contradicts"),
        ({"groups": "y"}, "all the events are in one"),
        ({"groups": "site", "folds": np.arange(60) % 3}, "more than one fold"),
        ({"groups": "site", "cv": KFold(3)}, "GroupKFold"),
        ({"cv": GroupKFold(3)}, "Give the groups"),
        ({"cv": [([0, 1, 2], [2, 3])]}, "trains and tests on row 2"),
        ({"cv": [([0, 1], [60])]}, "position 60"),
        ({"cv": [([0], [1])]}, "training set of split 1"),
        ({"cv": [0, 1, 0]}, "use folds"),
        ({"cv": []}, "at least one split"),
        ({"repeats": 2, "cv": "loo"}, "has none"),
        ({"repeats": 0}, "at least 1"),
        ({"repeats": 10**6}, "at most 1,000"),
        ({"holdout": "row"}, "Did you mean 'rows'"),
        ({"lambdas": np.geomspace(1, 9, 10**6)}, "at most 10,000"),
    ],
)
def test_bad_arguments_name_cause_and_remedy(clustered, options, message):
    with pytest.raises(LRidgeError, match=message):
        lridge("y ~ x0", clustered, **options)


class TestLeaks:
    @pytest.fixture
    def noise(self):
        return simulate(400, 30).assign(y=np.arange(400) % 16 == 0)

    def test_fractional_weights_keep_rows_whole(self, noise):
        weights = np.where(noise.y, 200 / 25, 200 / 375)
        fit = lridge("y ~ .", noise, weights=weights)
        assert fit.cv_results.deviance.min() > 1.36  # a coin gives 1.386
        assert "whole rows" in str(fit.summary("ridge"))
        assert lridge("y ~ .", noise, weights=weights, holdout="individuals").cv_results.deviance.min() < 1.3

    @pytest.mark.parametrize("cv", [None, "aloo"])
    @pytest.mark.parametrize("other", [1, np.arange(400) % 3 + 1])
    def test_whole_number_class_weights_warn(self, noise, cv, other):
        weights = np.where(noise.y, 15, 1) * other
        with pytest.warns(LRidgeWarning, match='follow the outcome.*holdout="rows"'):
            leaky = lridge("y ~ .", noise, weights=weights, cv=cv)
        assert lridge("y ~ .", noise, weights=weights, cv=cv, holdout="rows").lambda_ > 100 * leaky.lambda_

    def test_survey_weights_warn(self, noise):
        with pytest.warns(LRidgeWarning, match='not behave as frequencies.*holdout="rows"'):
            lridge("y ~ .", noise, weights=np.random.default_rng(0).integers(100, 900, 400))

    @pytest.mark.parametrize("columns", [15, 100])
    def test_overdispersed_counts_warn_and_binomial_ones_do_not(self, columns):
        rng, data = np.random.default_rng(0), simulate(60, columns)
        with pytest.warns(LRidgeWarning, match='overdispersed.*holdout="rows"'):
            lridge("y ~ .", data.assign(y=rng.binomial(40, rng.beta(2, 2, 60))), nbinomial=40)
        lridge("y ~ .", data.assign(y=rng.binomial(40, 1 / (1 + np.exp(-data.x0)))), nbinomial=40)

    def test_ordinary_grouped_data_stay_quiet(self, study):
        assert "whole" not in str(lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed").summary())
        lridge("defaults ~ occupation", datasets.credit(), nbinomial="n")
        rare = study.assign(n=40 * study.n)
        lridge("y ~ x + g", pd.concat([rare.assign(y=1, w=rare.r), rare.assign(y=0, w=rare.n - rare.r)]), weights="w")


@pytest.mark.parametrize("criterion", ["aic", "gcv", "acv"])
def test_a_criterion_that_picks_an_interpolating_fit_warns(criterion):
    with pytest.warns(LRidgeWarning, match='overfits.*cv="aloo"'):
        lridge("y ~ .", simulate(70, 45, correlation=0.2), criterion=criterion)


def test_the_summary_says_when_nothing_predicts(frog_fit):
    noise = simulate(200, 10).assign(y=np.arange(200) % 2)
    for options in ({}, {"criterion": "aic"}):
        text = " ".join(str(lridge("y ~ .", noise, **options).summary()).split())
        assert "Nothing predicts" in text
        assert "reflect the penalty" in text
    assert "Nothing predicts" not in str(frog_fit.summary())
