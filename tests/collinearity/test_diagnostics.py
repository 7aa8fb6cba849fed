import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import LRidgeError, LRidgeWarning, datasets, lridge
from tests.support import FROGS, TERMS, R, case_id, response


@pytest.mark.parametrize("case", R["marx_smith"], ids=case_id)
def test_equations_4_to_8_against_r(case, study):
    found = lridge(f"{response(case)} ~ {TERMS}", study, link=case["link"], lambdas=0).collinearity()
    assert_allclose(found.correlation, case["correlation"], atol=1e-7)
    assert_allclose(found.wvif, case["wvif"], rtol=1e-6)
    assert_allclose(found.eigenvalues, case["eigenvalues"], rtol=1e-6)
    assert_allclose(found.condition_indices, np.sqrt(case["eigenvalues"][0] / np.array(case["eigenvalues"])), rtol=1e-6)
    assert_allclose(found.variance_proportions, case["proportions"], atol=1e-6)


def test_the_papers_table_2_from_its_correlations():
    """With constant weights and no intercept, columns with the printed correlations must give the printed rest."""
    printed = np.array(
        [
            [1, 0.8084, 0.8794, 0.6326],
            [0.8084, 1, 0.9615, 0.9554],
            [0.8794, 0.9615, 1, 0.9138],
            [0.6326, 0.9554, 0.9138, 1],
        ]
    )
    noise = np.random.default_rng(0).normal(size=(23, 4))
    columns = np.linalg.qr(noise - noise.mean(axis=0))[0] @ np.linalg.cholesky(printed).T
    data = pd.DataFrame(columns, columns=list("abcd")).assign(r=1)
    found = lridge("r ~ . - 1", data, nbinomial=2, lambdas=0).collinearity()
    # The tolerances are what correlations rounded to four places allow.
    assert_allclose(found.eigenvalues, [3.5846, 0.3857, 0.0290, 6.9e-4], atol=1e-4)
    assert_allclose(found.condition_indices, [1, 3.0484, 11.1146, 71.8325], rtol=0.04)
    assert_allclose(found.wvif, [235.5, 292.8, 384.0, 564.5], rtol=0.08)
    assert_allclose(found.variance_proportions.iloc[-1], [0.9912, 0.9401, 0.9578, 0.9973], atol=0.005)


def test_the_summary_names_the_entangled_terms(frogs):
    fit = lridge(FROGS, frogs, lambdas=0)
    found = fit.collinearity()
    text = " ".join(str(found.summary()).split())
    assert "'altitude', 'rain', 'max_temp' are nearly collinear" in text
    assert "standard errors of 'max_temp' are effectively infinite" in text
    spread = np.ptp(frogs.max_temp)
    assert abs(fit.params.max_temp) >= 5 / spread
    assert fit.bse.max_temp >= 15 / spread
    assert found.effectively_infinite.sum() == 1
    assert "No harmful collinearity" in str(
        lridge("present ~ scale(sites) + scale(rain)", frogs, lambdas=0).collinearity()
    )


def test_exact_collinearity_is_reported_as_such(study):
    found = lridge("y ~ x + z + I(x - z) + u", study, lambdas=1).collinearity()
    assert found.wvif.index[np.isinf(found.wvif)].tolist() == ["x", "z", "I(x - z)"]
    assert (found.eigenvalues.iloc[-1], found.condition_indices.iloc[-1]) == (0, np.inf)
    assert_allclose(found.variance_proportions.sum(), 1)
    assert "'x', 'z', 'I(x - z)' are exactly collinear" in str(found)


def test_more_columns_than_rows_is_reported_as_such():
    found = lridge("heart_attack ~ .", datasets.heart()).collinearity()
    assert "more columns than rows" in str(found)
    assert_allclose(found.eigenvalues, np.linalg.eigvalsh(found.correlation)[::-1], atol=1e-12)


def test_constant_weights_leave_the_intercept_out(study):
    with pytest.warns(LRidgeWarning):
        found = lridge("I(0 * y + 1) ~ x + z + I(0 * x)", study, nbinomial=2, lambdas=1).collinearity()
    assert_allclose(found.wvif, 1 / (1 - study.x.corr(study.z) ** 2))
    assert "intercept's column vanishes" in str(found)
    with pytest.raises(LRidgeError, match="no varying terms"):
        lridge("y ~ 1", study).collinearity()


@pytest.mark.parametrize("terms", ["rcs(x, 6)", "bs(x, 8)", "rcs(x, 5) + rcs(z, 5)", "poly(x, 8, raw=TRUE) + z"])
def test_the_columns_of_one_spline_are_not_called_collinear(study, terms):
    centred = study.assign(x=study.x - study.x.mean(), z=study.z - study.z.mean())
    found = lridge(f"y ~ {terms}", centred, lambdas=1).collinearity()
    assert found.condition_indices.max() > 30
    assert "No harmful collinearity between terms" in str(found)


@pytest.mark.parametrize("term", ["rcs(x, 5)", "ns(x, 3)", "s(x)"])
def test_a_spline_is_still_collinear_with_a_near_copy_of_its_variable(study, term):
    data = study.assign(copy=study.x + 0.002 * study.u)
    text = " ".join(str(lridge(f"y ~ {term} + copy", data, lambdas=1).collinearity()).split())
    assert f"'{term}', 'copy' are nearly collinear" in text


def test_bends_and_shrunk_levels_are_left_out(study):
    found = lridge("y ~ s(x) + z + (1 | g)", study, criterion="reml").collinearity()
    assert found.wvif.index.tolist() == found.effectively_infinite.index.tolist() == ["Intercept", "s(x)[linear]", "z"]
    assert np.isfinite(found.wvif).all()
    found.plot()


def test_unrelated_terms_are_not_called_collinear_because_one_sets_the_weights():
    rng = np.random.default_rng(0)
    long_term, income = rng.random(3000) < 0.3, rng.normal(11, 0.5, 3000)
    data = {"y": long_term + rng.logistic(size=3000) > 3, "long_term": long_term, "income": income}
    found = lridge("y ~ long_term + income", data, lambdas=1).collinearity()
    assert found.condition_indices.max() > 30
    assert found.wvif["long_term"] > 100
    assert "No harmful collinearity between terms" in str(found)
