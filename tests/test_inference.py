"""Robust covariances and estimated dispersions."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

from lridge import InferenceWarning, LRidgeWarning, firth, lridge, stein
from tests.support import ROOT, simulate

CASES = json.loads((ROOT / "tests/reference/robust.json").read_text())


def fit_like(case, study, **options):
    weights = "w" if case["weighted"] else None
    formula = f"{case['response']} ~ x + z + g + offset(o)"
    return lridge(formula, study, lambdas=0, link=case["link"], weights=weights, **options)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['response'][0]}-{case['link']}-{case['weighted']}")
def test_robust_covariances_equal_sandwich(case, study):
    assert_allclose(fit_like(case, study, cov_type="robust").cov_params(), case["rows"], rtol=1e-6)
    clustered = fit_like(case, study, cov_type="robust", groups=np.arange(150) % 30)
    assert_allclose(clustered.cov_params(), case["groups"], rtol=1e-6)
    assert "robust, by 30 groups" in str(clustered.summary())


@pytest.mark.parametrize("case", [case for case in CASES if not case["weighted"]], ids=lambda case: case["link"])
def test_pearsons_dispersion_equals_quasibinomial(case, study):
    fit = fit_like(case, study, dispersion="pearson")
    assert fit.dispersion == pytest.approx(case["dispersion"], rel=1e-7)
    assert_allclose(fit.tidy().p_value, case["p_value"], rtol=1e-6)


@pytest.mark.parametrize("columns", [4, 70])
def test_the_robust_covariance_under_a_penalty(columns):
    data, group = simulate(50, columns), np.arange(50) // 2
    fit = lridge("y ~ .", data, lambdas=60, cov_type="robust", groups=group, standardize=False)
    x, p = np.column_stack([np.ones(50), data.iloc[:, :-1]]), fit.fittedvalues.to_numpy()
    inverse = np.linalg.inv(x.T * (p * (1 - p)) @ x + np.diag([0] + [60] * columns))
    scores = (x * (data.y.to_numpy() - p)[:, None]).reshape(25, 2, -1).sum(axis=1)
    assert_allclose(fit.cov_params(), inverse @ scores.T @ scores @ inverse, atol=1e-10)
    assert_allclose(fit.se_path.iloc[0], fit.bse)


def test_too_few_groups_for_robust_errors_warn(study):
    with pytest.warns(LRidgeWarning, match="only 3 groups"):
        lridge("y ~ x", study, lambdas=1, cov_type="robust", groups="g")


@pytest.mark.parametrize("dispersion", ["estimate", "pearson"])
def test_a_dispersion_from_rows_of_0_and_1_warns(dispersion):
    with pytest.warns(LRidgeWarning, match="say nothing of the dispersion"):
        lridge("y ~ .", simulate(60, 40), lambdas=0.5, dispersion=dispersion)


def litters(spread, seed=0):
    """Counts whose rows have log odds that stray from the model by `spread`."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=30)
    return pd.DataFrame({"x": x, "n": 50, "r": rng.binomial(50, special.expit(x + spread * rng.normal(size=30)))})


TESTS_AND_INTERVALS = [
    lambda fit: fit.summary(),
    lambda fit: fit.tidy(),
    lambda fit: fit.conf_int(),
    lambda fit: fit.predict_interval(),
    lambda fit: fit.anova(),
    lambda fit: fit.effects(),
    lambda fit: fit.predict_table("x"),
    lambda fit: fit.marginal_effects(),
]
ESTIMATORS = {"ridge": partial(lridge, lambdas=0.5), "Firth": firth, "Stein": stein}


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_tests_and_intervals_warn_of_overdispersion_and_the_fit_does_not(estimator, tmp_path):
    fit = ESTIMATORS[estimator]("r ~ x", litters(1.0), nbinomial="n")
    fit.save(tmp_path / "model.json")
    for call in TESTS_AND_INTERVALS:
        with pytest.warns(InferenceWarning, match='dispersion="pearson"') as raised:
            call(fit)
        assert len(raised) == 1


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_tests_and_intervals_warn_of_fractional_weights(estimator, study):
    fit = ESTIMATORS[estimator]("y ~ x", study, weights=study.u + 0.5)
    for call in TESTS_AND_INTERVALS:
        with pytest.warns(InferenceWarning, match='cov_type="robust"'):
            call(fit)


def test_sound_data_and_the_remedies_raise_nothing(study):
    fits = [
        *(firth("r ~ x", litters(0.0, seed), nbinomial="n") for seed in range(20)),
        *(firth("r ~ x", litters(1.0), nbinomial="n", dispersion=value) for value in ("pearson", "estimate", 9)),
        firth("r ~ x", litters(1.0), nbinomial="n", cov_type="robust"),
        firth("y ~ x", study, weights=study.u, cov_type="robust"),
        firth("y ~ x", study, weights="w"),
        stein("r ~ x", litters(0.0), c=0.1, nbinomial="n"),
        lridge("r ~ x", litters(0.0), nbinomial="n", lambdas=1e4),
        lridge("r ~ x + (1 | litter)", litters(1.0).assign(litter=range(30)), nbinomial="n", criterion="reml"),
    ]
    for fit in fits:
        fit.tidy()
