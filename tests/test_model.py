import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression

import lridge as package
from lridge import LRidgeError, LRidgeWarning, SeparationError, datasets, lridge
from tests.support import FROGS, LINKS, TERMS, brute_force, expand, peak_bytes, quietly, simulate, standardised


def test_goksuluk_table_4_5_to_every_printed_digit():
    fit = lridge("heart_attack ~ .", datasets.heart(), lambdas=[0.005, 46.3], cv=False, standardize=False)
    printed = {
        0.005: ["-29.5735", "0.006737", "0.289104", "-0.03655", "-0.00374", "0.005113", "0.137307"],
        46.3: ["-10.6119", "0.001018", "0.061133", "-0.00172", "-0.00007", "0.000461", "0.026749"],
    }
    for lam, row in printed.items():
        for params in (fit.at(lam).params, fit.coef_path.loc[lam]):
            assert [f"{value:.{len(text.partition('.')[2])}f}" for value, text in zip(params, row, strict=False)] == row


def test_scikit_learn_c_is_one_over_lambda():
    data = simulate(150, 4)
    theirs = LogisticRegression(C=1 / 7, solver="newton-cholesky", tol=1e-12).fit(
        standardised(data.iloc[:, :4])[:, 1:], data.y
    )
    assert_allclose(lridge("y ~ .", data, lambdas=7).scaled_params, [*theirs.intercept_, *theirs.coef_[0]], atol=1e-8)


def test_the_chosen_fit_is_exact(frog_fit, frogs):
    columns = frogs[["sites", "altitude", "rain", "max_temp", "min_temp"]].join(np.log(frogs[["pools", "distance"]]))
    assert_allclose(
        frog_fit.scaled_params, brute_force(standardised(columns), frogs.present, frog_fit.lambda_), atol=1e-9
    )
    assert frog_fit.converged


def test_without_an_intercept_columns_are_scaled_and_not_centred(study):
    columns = study[["x", "z"]] / study[["x", "z"]].std()
    expected = brute_force(columns.to_numpy(), study.y, 2, penalty=np.eye(2))
    fit = lridge("y ~ x + z - 1", study, lambdas=2)
    assert_allclose(fit.scaled_params, expected, atol=1e-9)
    assert fit.null_deviance == pytest.approx(2 * 150 * np.log(2))


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("cv", [None, "loo", "aloo"])
def test_grouped_data_equal_their_expansion(study, link, cv):
    study = study.head(40)
    with quietly():
        grouped = lridge("r ~ x + g + offset(o)", study, nbinomial="n", link=link, cv=cv, lambdas=[0, 1, 30])
        expanded = lridge("y ~ x + g + offset(o)", expand(study), link=link, cv=cv, lambdas=[0, 1, 30])
    assert_allclose(grouped.cv_results, expanded.cv_results, rtol=1e-6)
    assert_allclose(grouped.se_path, expanded.se_path, rtol=1e-6)
    assert_allclose(grouped.path[["edf", "gcv", "acv"]], expanded.path[["edf", "gcv", "acv"]], rtol=1e-6)
    assert_allclose(grouped.scaled_params, expanded.scaled_params, atol=1e-10)
    assert_allclose(grouped.marginal_effects(), expanded.marginal_effects(), atol=1e-10)


def test_integer_weights_equal_repeated_rows(study):
    study.loc[3, "w"] = 0
    with pytest.warns(LRidgeWarning, match="say nothing of the dispersion"):
        weighted = lridge(f"y ~ {TERMS}", study, weights="w", dispersion="estimate")
    with pytest.warns(LRidgeWarning, match="say nothing of the dispersion"):
        repeated = lridge(f"y ~ {TERMS}", study.loc[study.index.repeat(study.w)], dispersion="estimate")
    assert_allclose(weighted.cv_results, repeated.cv_results, rtol=1e-6)
    assert_allclose(weighted.tidy().iloc[:, 1:], repeated.tidy().iloc[:, 1:], rtol=1e-8)
    assert_allclose(weighted.path, repeated.path, rtol=1e-7)
    assert_allclose(weighted.correlation, repeated.correlation, atol=1e-12)


@pytest.mark.parametrize("cv", [10, "loo"])
def test_billions_of_trials_cost_nothing(cv):
    beetles = datasets.beetles()
    huge = beetles.assign(killed=beetles.killed * 10**8, exposed=beetles.exposed * 10**8)
    with quietly():
        fit = lridge("killed ~ dose", huge, nbinomial="exposed", cv=cv, lambdas=[0, 1e9])
    assert_allclose(fit.params, [-60.71745, 34.27033], rtol=1e-6)


@pytest.mark.parametrize("cov_type", ["posterior", "sandwich"])
@pytest.mark.parametrize("standardize", [True, False])
def test_wide_data_match_the_full_matrices(cov_type, standardize):
    data = simulate(25, 70)
    data.iloc[:, :70] *= np.linspace(0.5, 4, 70)
    fit = lridge("y ~ .", data, lambdas=3, cov_type=cov_type, standardize=standardize, penalty={"x3": 0, "x5": 4})
    x = np.column_stack([np.ones(25), data.iloc[:, :70]])
    penalty = np.diag(
        np.r_[0, data.iloc[:, :70].var() if standardize else np.ones(70)] * np.r_[1, 1, 1, 1, 0, 1, 4, np.ones(64)]
    )
    assert_allclose(fit.params, brute_force(x, data.y, 3, penalty=penalty), atol=1e-8)
    p = fit.fittedvalues.to_numpy()
    information = x.T * (p * (1 - p)) @ x
    inverse = np.linalg.inv(information + 3 * penalty)
    covariance = inverse if cov_type == "posterior" else inverse @ information @ inverse
    assert_allclose(fit.cov_params(), covariance, atol=1e-9)
    assert_allclose(fit.se_path.iloc[0], np.sqrt(np.diag(covariance)), rtol=1e-7)
    assert fit.edf == pytest.approx(np.trace(inverse @ information))
    new = simulate(4, 70, seed=5)
    rows = np.column_stack([np.ones(4), new.iloc[:, :70]])
    low = rows @ fit.params - 1.959963984540054 * np.sqrt(np.diag(rows @ covariance @ rows.T))
    assert_allclose(fit.predict_interval(new).conf_low, 1 / (1 + np.exp(-low)), rtol=1e-7)


def test_wide_data_with_nearly_repeated_rows_keep_their_weak_directions():
    data = simulate(12, 30)
    data.iloc[1, :30] = data.iloc[0, :30] + 1e-6 * np.random.default_rng(0).normal(size=30)
    data.loc[[0, 1], "y"] = 0, 1
    assert_allclose(
        lridge("y ~ .", data, lambdas=0.1).scaled_params,
        brute_force(standardised(data.iloc[:, :30]), data.y, 0.1),
        atol=1e-9,
    )


def test_standard_errors_of_wide_data_need_no_square_matrix():
    data = simulate(30, 6000)
    assert peak_bytes(lambda: lridge("y ~ .", data, lambdas=100).summary()) < 6000**2 * 8 / 10


def test_extra_memory_stays_under_four_times_the_data():
    data = simulate(50_000, 50)
    assert peak_bytes(lambda: lridge("y ~ .", data).params) < 4 * data.memory_usage().sum()


class TestLambdaZero:
    def test_aliased_columns_get_the_limit_and_are_named(self, study):
        study["both"] = study.x + 2 * study.z
        with pytest.warns(LRidgeWarning, match="'both'.*aliased") as caught:
            fit = lridge("y ~ x + z + both + u", study, lambdas=0, penalty={"z": 3})
        assert "'u'" not in str(caught[0].message)
        assert_allclose(fit.params, fit.at(1e-7).params, atol=1e-6)
        assert fit.edf == pytest.approx(4)

    @pytest.mark.parametrize("link", LINKS)
    def test_separation_raises_and_names_the_term(self, study, link):
        study["rare"] = (study.y == 1) & (study.index < 10)
        with pytest.raises(SeparationError, match=r"by 'rare',.*lambda above 0"):
            lridge("y ~ x + rare", study, lambdas=0, link=link)

    def test_in_a_grid_it_is_nan_with_one_warning(self):
        with pytest.warns(LRidgeWarning, match="separation") as caught:
            fit = lridge("heart_attack ~ .", datasets.heart(), lambdas=[0, 1e-4, 0.1, 1, 10, 1e5])
        assert len(caught) == 1
        for table in (fit.coef_path, fit.se_path, fit.path, fit.cv_results):
            assert table.loc[0].isna().all()
            assert table.iloc[1:].notna().all().all()
        assert fit.lambda_ > 0
        with pytest.raises(SeparationError):
            fit.at(0)

    @pytest.mark.parametrize("cv", [5, "loo"])
    def test_separation_inside_a_fold_spoils_only_that_error(self, cv):
        data = pd.DataFrame({"x": np.arange(20.0), "y": [0] * 9 + [1, 0] + [1] * 9})
        with pytest.warns(LRidgeWarning, match="separation in a training set"):
            fit = lridge("y ~ x", data, lambdas=[0, 0.3, 100], cv=cv)
        assert fit.cv_results.loc[0].isna().all()
        assert fit.coef_path.notna().all().all()

    def test_separation_by_a_free_term_holds_at_every_lambda(self, study):
        study["leak"] = study.y + study.x / 100
        with pytest.raises(SeparationError, match=r"'leak'.*no penalty"):
            lridge("y ~ x + leak", study, penalty={"leak": 0})

    def test_separation_by_a_free_term_inside_a_fold(self, study):
        study["rare"] = study.index.isin([*study.index[study.y == 1][:4], study.index[study.y == 0][0]])
        with pytest.raises(SeparationError, match="training set"):
            lridge("y ~ x + rare", study, penalty={"rare": 0}, lambdas=[1, 10])


def test_options_ignore_case_and_take_genstat_spellings(frogs):
    ours = lridge(FROGS, frogs, link="cloglog", criterion="squared")
    genstat = lridge(FROGS, frogs, link="ComplementaryLogLog", criterion="SQUAREDERROR", rule="MIN")
    assert genstat.params.equals(ours.params)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lambdas": -1}, "lambdas must be"),
        ({"lambdas": [1, np.nan]}, "lambdas must be"),
        ({"lambdas": np.inf}, "lambdas must be"),
        ({"lambdas": []}, "empty"),
        ({"lambdas": "auto"}, "lambdas must be"),
        ({"lambdas": np.ones((2, 2))}, "lambdas must be"),
        ({"link": "logti"}, "Did you mean 'logit'"),
        ({"link": None}, "link must be"),
        ({"cv": 1}, "at least 2"),
        ({"cv": 2.5}, "whole number"),
        ({"cv": "kfold"}, "'loo', 'aloo'"),
        ({"criterion": "ssle"}, "leave-one-out"),
        ({"criterion": "aic", "rule": "1se"}, "standard error"),
        ({"seed": -1}, "seed"),
        ({"seed": None}, "seed"),
        ({"standardize": "no"}, "True or False"),
        ({"factorial": 0}, "factorial"),
        ({"dispersion": 0}, "above 0"),
        ({"dispersion": "guess"}, "estimate"),
        ({"cov_type": "huber"}, "sandwich"),
        ({"coding": 1}, "coding"),
        ({"missing": "keep"}, "missing"),
        ({"progress": "yes"}, "progress"),
        ({"weights": "ww"}, "Did you mean 'w'"),
        ({"weights": [1, 2]}, "150 rows"),
        ({"weights": np.ones((150, 2))}, "one value for each"),
        ({"weights": "o"}, "not negative"),
        ({"weights": "g"}, "must hold numbers"),
        ({"weights": np.full(150, 1 / 150)}, "frequencies"),
        ({"weights": 0}, "weight 0"),
        ({"nbinomial": 2.5}, "whole numbers"),
        ({"folds": np.zeros(150)}, "at least two folds"),
        ({"folds": "g", "cv": 5}, "contradicts"),
        ({"folds": "y"}, "holds every event"),
        ({"folds": "g", "validation": {}}, "not two"),
        ({"event": "yes"}, "Choose from 0, 1"),
        ({"penalty": 3}, "goes in lambdas"),
    ],
)
def test_bad_arguments_name_cause_and_remedy(study, options, message):
    with pytest.raises(LRidgeError, match=re.escape(message)):
        lridge("y ~ x", study, **options)


@pytest.mark.parametrize(
    "data", [None, 3, np.ones((3, 2)), {"y": [0, 1], "x": [1]}, pd.DataFrame({"y": [], "x": []}), "nowhere.csv"]
)
def test_bad_data_are_refused(data):
    with pytest.raises(LRidgeError):
        lridge("y ~ x", data)


def test_a_saturated_model_cannot_estimate_its_dispersion():
    with pytest.raises(LRidgeError, match="no residual degrees of freedom"):
        lridge("defaults ~ occupation", datasets.credit(), nbinomial="n", lambdas=0, dispersion="estimate")


def test_warnings_point_at_the_callers_line(study):
    with pytest.warns(LRidgeWarning) as caught:
        lridge("y ~ x^2", study, lambdas=1)
    assert caught[0].filename == __file__


def test_progress_shows_when_asked_and_not_otherwise(frogs, capsys):
    lridge(FROGS, frogs)
    assert capsys.readouterr() == ("", "")
    lridge(FROGS, frogs, progress=True)
    assert "100%" in capsys.readouterr().err


def test_importing_and_fitting_load_no_plotting_library():
    code = (
        "import sys, lridge; print(lridge.lridge('present ~ rain', lridge.datasets.frogs()));"
        "assert 'matplotlib' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=False).returncode == 0


def test_importing_leaves_the_slow_libraries_for_later():
    code = "import sys; from lridge import *; assert not {'jinja2'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=False).returncode == 0


def test_the_errors_have_the_promised_roots():
    assert issubclass(package.SeparationError, package.LRidgeError)
    assert issubclass(package.LRidgeError, ValueError)
