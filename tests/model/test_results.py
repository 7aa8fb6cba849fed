"""The design matrix, `compare`, and the help that a newcomer's guesses get."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lridge import InferenceWarning, compare, load_model, lridge
from tests.saved.cases import fitted, new_rows
from tests.support import quietly, simulate


@pytest.mark.parametrize("name", ["plain", "splines", "learnt", "wide"])
def test_the_design_times_the_coefficients_is_the_linear_predictor(name):
    fit = fitted(name)
    for rows in (None, new_rows()):
        with quietly():
            eta, matrix, scaled = (
                fit.predict(rows, "link"),
                fit.design_matrix(rows),
                fit.design_matrix(rows, scaled=True),
            )
        assert matrix.index.equals(eta.index)
        assert_allclose([matrix @ fit.params, scaled @ fit.scaled_params], [eta, eta], atol=1e-9)


def test_the_design_holds_the_data_exactly(study):
    matrix = lridge("y ~ x + h + I(z > 3)", study, lambdas=1).design_matrix()
    assert_array_equal(matrix, np.column_stack([np.ones(150), study.x, study.h == "q", study.z > 3]))


def test_a_sparse_design_is_centred_when_scaled():
    frame = simulate(9000, 1).assign(site=[f"s{k % 230}" for k in range(9000)])
    scaled = lridge("y ~ x0 + site", frame, lambdas=5).design_matrix(scaled=True).drop(columns="Intercept")
    assert_allclose([scaled.mean(), scaled.std() - 1], 0, atol=1e-12)


def test_compare_knows_rows_by_more_than_their_outcomes():
    frame = simulate(200, 2).sort_values("y", ignore_index=True)
    frame.loc[:39, "x0"], frame.loc[40:79, "x1"] = np.nan, np.nan
    first = lridge("y ~ x0", frame, lambdas=1)
    with pytest.warns(InferenceWarning, match="other rows"):
        compare({"x0": first, "x1": lridge("y ~ x1", frame, lambdas=1)})
    for same in (frame[::-1], frame[40:].reset_index(drop=True)):
        compare({"one": first, "other": lridge("y ~ x0", same, lambdas=2)})


def test_compare_follows_rows_that_were_shuffled_and_renumbered():
    frame = simulate(200, 2)
    frame.loc[:9, "x0"] = np.nan
    first, shuffled = lridge("y ~ x0", frame, lambdas=1), frame.sample(frac=1, random_state=0, ignore_index=True)
    compare({"one": first, "other": lridge("y ~ x1 + x0", shuffled, lambdas=2)})
    for unlike in (shuffled.assign(y=1 - shuffled.y), shuffled.assign(x0=shuffled.x0.to_numpy()[::-1])):
        with pytest.warns(InferenceWarning, match="other rows"):
            compare({"one": first, "other": lridge("y ~ x0", unlike, lambdas=2)})


def test_compare_is_not_fooled_by_totals_that_agree_by_chance():
    frame = simulate(200, 2).sort_values("y", ignore_index=True).assign(sex=["f", "f", "m", "m"] * 50)
    frame.loc[0, "x0"], frame.loc[1, "x1"] = np.nan, np.nan
    with pytest.warns(InferenceWarning, match="other rows"):
        compare({x: lridge(f"y ~ sex + {x}", frame, lambdas=1) for x in ("x0", "x1")})


def test_compare_takes_a_loaded_model(frog_fit, tmp_path):
    table = compare({"saved": load_model(frog_fit.save(tmp_path / "m.json")), "fit": frog_fit})
    pd.testing.assert_frame_equal(table["saved"][:-1], table["fit"][:-1])
    assert np.isnan(table.loc["Deviance", ("saved", "estimate")])


@pytest.mark.parametrize(("guess", "right"), [("pvalues", r"tidy\(\)"), ("coef_", "params"), ("vcov", "cov_params")])
def test_a_guessed_attribute_names_the_right_one(guess, right, frog_fit):
    assert not hasattr(frog_fit, guess)
    with pytest.raises(AttributeError, match=f"Use {right}"):
        getattr(frog_fit, guess)


def test_a_loaded_model_says_what_needs_the_fit(frog_fit, tmp_path):
    with pytest.raises(AttributeError, match="holds no data"):
        load_model(frog_fit.save(tmp_path / "m.json")).effects()


@pytest.mark.parametrize("method", ["conf_int", "tidy", "predict_interval", "effects", "validate"])
def test_a_level_given_as_alpha_warns(method, study):
    fit = lridge("y ~ x", study, lambdas=1)
    with pytest.warns(InferenceWarning, match=r"gives 5% intervals.* pass alpha=0\.05") as caught:
        getattr(fit, method)(alpha=0.95)
    assert len(caught) == 1
