"""Firth's fit: against brglm2, closed forms and brute force; its messages; and what it shares with every fit."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from lridge import (
    ConvergenceWarning,
    FormulaWarning,
    InferenceWarning,
    LRidgeError,
    compare,
    datasets,
    firth,
    load_model,
    lridge,
)
from lridge.model.firth import Unsound, firth_beside
from tests.support import DISTRIBUTIONS, LINKS, ROOT, expand, peak_bytes, quietly, simulate

BRGLM2 = json.loads((ROOT / "tests/reference/firth.json").read_text())


@pytest.fixture
def study(study):
    return study.assign(above=(study.x > 10) * 1, sparse=study.y * (study.g != "b"))


def r_name(label):
    return "(Intercept)" if label == "Intercept" else label.replace("[T.", "").replace("[", "").replace("]", "")


@pytest.mark.parametrize("case", BRGLM2, ids=lambda case: f"{case['link']}: {case['formula']}")
def test_it_agrees_with_brglm2(study, case):
    fit = firth(case["formula"], study, link=case["link"], weights="w" if case["weighted"] else None)
    assert fit.converged
    if (case["link"], case["formula"]) == ("cloglog", "above ~ x"):
        # R's cloglog link keeps probabilities 2e-16 away from 1, and brglm2 stops short of the maximum.
        value = objective(fit.design_matrix().to_numpy(), study.above == 1, "cloglog")
        theirs = np.array(list(case["params"].values()))
        assert value(theirs) < value(1.01 * theirs) < value(fit.params)
        return
    assert fit.params.rename(r_name).to_dict() == pytest.approx(case["params"], rel=1e-7, abs=1e-7)
    assert fit.bse.rename(r_name).to_dict() == pytest.approx(case["bse"], rel=1e-6)
    assert fit.deviance == pytest.approx(case["deviance"], rel=1e-7)
    assert_allclose(fit.influence().leverage[:5], case["leverage"], atol=1e-7)
    if "cbind" in case["formula"]:
        scaled = firth(case["formula"], study, link=case["link"], dispersion="pearson")
        assert scaled.dispersion == pytest.approx(case["pearson"], rel=1e-7)
        assert_allclose(scaled.bse, fit.bse * np.sqrt(case["pearson"]), rtol=1e-6)


@given(st.lists(st.tuples(st.sampled_from([0, 1, 7, 10**6]), st.sampled_from([0, 2, 10**7])), min_size=1, max_size=30))
def test_a_saturated_logit_model_adds_a_half_to_each_count(cells):
    table = pd.DataFrame([(9, 40), *(cell for cell in cells if any(cell)), (0, 40)], columns=["r", "f"])
    with quietly():
        fit = firth("cbind(r, f) ~ factor(cell)", table.assign(cell=table.index))
    assert_allclose(fit.linear_predictor, np.log((table.r + 0.5) / (table.f + 0.5)), atol=1e-7)


@given(st.integers(0, 10**6), st.sampled_from(LINKS), st.integers(1, 5), st.booleans())
def test_separated_data_reach_a_finite_maximum(seed, link, columns, is_skewed):
    x = np.random.default_rng(seed).normal(size=(25, columns))
    x = np.exp(2 * x) if is_skewed else x
    y = x.sum(axis=1) > np.median(x.sum(axis=1))
    with quietly():
        fit = firth("y ~ .", pd.DataFrame(x).add_prefix("x").assign(y=y), link=link)
    value = objective(np.column_stack([np.ones(25), x]), y, link)
    assert fit.converged
    for step in np.diag(1e-3 * fit.bse):
        assert max(value(fit.params + step), value(fit.params - step)) < value(fit.params)


@pytest.mark.parametrize("link", LINKS)
def test_counts_weights_and_individuals_are_one_fit(study, link):
    counts = firth("cbind(r, n - r) ~ x + g", study, link=link)
    rows = expand(study)
    tallies = rows.groupby(["x", "g", "y"], as_index=False).size()
    for other in (firth("y ~ x + g", rows, link=link), firth("y ~ x + g", tallies, weights="size", link=link)):
        assert_allclose(other.params, counts.params, atol=1e-7)
        assert_allclose(other.bse, counts.bse, rtol=1e-7)


def objective(matrix, y, link):
    """The penalised log-likelihood, with none of the package's code."""
    law = DISTRIBUTIONS[link]

    def value(coef):
        eta = matrix @ np.asarray(coef)
        with np.errstate(all="ignore"):
            hit, miss = law.logcdf(eta), law.logsf(eta)
            weights = np.nan_to_num(np.exp(2 * law.logpdf(eta) - hit - miss), posinf=0)
        return np.where(y, hit, miss).sum() + np.linalg.slogdet((matrix.T * weights) @ matrix)[1] / 2

    return value


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("formula", ["y ~ z", "above ~ x", "sparse ~ I(g == 'b')"])
def test_profile_limits_and_tests_against_brute_force(study, formula, link):
    fit = firth(formula, study, link=link)
    value = objective(fit.design_matrix().to_numpy(), study[formula.split()[0]].to_numpy() == 1, link)
    centre, covariance = fit.params.to_numpy(), fit.cov_params().to_numpy()

    def statistic(column, held):
        guess = centre + covariance[column] / covariance[column, column] * (held - centre[column])
        free = guess[1 - column]
        best = optimize.minimize_scalar(lambda b: -value(np.insert([b], column, held)), (free, free + 1e-3))
        return 2 * (value(centre) + best.fun)

    for column, row in enumerate(fit.profile(alpha=0.1).itertuples()):
        assert row.conf_low < row.estimate == centre[column] < row.conf_high
        for limit in (row.conf_low, row.conf_high):
            assert statistic(column, limit) == pytest.approx(stats.chi2.isf(0.1, 1), abs=1e-6)
        assert stats.chi2.isf(row.p_value, 1) == pytest.approx(statistic(column, 0.0), abs=1e-6)


def test_a_profile_takes_terms_or_coefficients(study):
    fit = firth("y ~ x + g", study)
    whole = fit.profile()
    assert list(whole.columns) == ["estimate", "conf_low", "conf_high", "p_value"]
    assert whole.index.tolist() == fit.params.index.tolist()
    assert_allclose(fit.profile(["g", "Intercept"]), whole.iloc[[2, 3, 0]])
    assert_allclose(fit.profile(whole.index[3]), whole.iloc[[3]])
    with pytest.raises(LRidgeError, match="Did you mean 'Intercept'"):
        fit.profile("intercept")
    with pytest.raises(LRidgeError, match="conf_int"):
        firth("y ~ x", study, cov_type="robust").profile()


def test_a_profile_allows_for_the_dispersion():
    beetles = datasets.beetles()
    plain, scaled = (firth("killed ~ dose", beetles, nbinomial="exposed", dispersion=d) for d in (1, "pearson"))
    level = stats.chi2.sf(scaled.dispersion * stats.t.isf(0.025, 6) ** 2, 1)
    assert_allclose(scaled.profile().iloc[:, :3], plain.profile(alpha=level).iloc[:, :3], rtol=1e-7)
    assert_allclose(
        scaled.profile().p_value, stats.f.sf(stats.chi2.isf(plain.profile().p_value, 1) / scaled.dispersion, 1, 6)
    )


def test_a_ridge_fit_gives_firths_fit_of_its_terms_and_rows(study):
    data = study.assign(x=study.x.mask(study.index < 9), site=study.index % 30)
    options = {"link": "probit", "missing": "impute", "weights": "w", "groups": "site", "cov_type": "robust"}
    direct = firth("y ~ ns(x, 2) + z + g", data, **options)
    for penalties in ({"lambdas": [1, 9], "cv": False}, {"lambdas": 5, "penalty": {"z": 0}}, {"blocks": {"b": ["g"]}}):
        with quietly():
            ridge = lridge("y ~ ns(x, 2) + z + g", data, **options, **penalties)
        assert_allclose(ridge.firth().tidy().iloc[:, 1:], direct.tidy().iloc[:, 1:], atol=1e-9)


def test_the_robust_covariance_is_the_sandwich_of_the_groups(study):
    fit = firth("y ~ x + z", study, groups=study.index % 30, cov_type="robust")
    matrix, bread = fit.design_matrix(), firth("y ~ x + z", study).cov_params()
    scores = matrix.mul(study.y - fit.fittedvalues, axis=0).groupby(study.index % 30).sum()
    assert_allclose(fit.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-8)


def test_it_is_read_and_saved_as_any_fit_is(study, tmp_path):
    fit = firth("above ~ x + g", study)
    assert fit.anova().statistic["x"] == pytest.approx((fit.params.x / fit.bse.x) ** 2)
    assert fit.effects({"x": (9, 10)}).odds_ratio[0] == pytest.approx(np.exp(fit.params.x))
    assert fit.effective_dose("x", at={"g": "a"}).estimate[0] == pytest.approx(-fit.params.Intercept / fit.params.x)
    assert_allclose(compare({"Firth": fit})["Firth", "estimate"][:-1], fit.params)
    assert (fit.edf, fit.df_resid) == (4, 146)
    assert "Firth" in str(fit)
    assert "hrinkage" not in str(fit)
    loaded = load_model(fit.save(tmp_path / "model.json"))
    assert_allclose(loaded.predict_interval(study), fit.predict_interval())
    assert "Firth" in str(loaded)


def test_aliased_columns_are_named_and_spoil_no_others(study):
    plain = firth("y ~ x + z", study)
    with pytest.warns(FormulaWarning, match=r"'(x|twice)', '(x|twice)' are aliased"):
        fit = firth("y ~ x + twice + z", study.assign(twice=2 * study.x))
    assert_allclose(fit.fittedvalues, plain.fittedvalues, atol=1e-8)
    assert_allclose(fit.profile("z"), plain.profile("z"), atol=1e-6)
    assert fit.profile(["x", "twice"]).iloc[:, 1:].isna().all(axis=None)


def test_too_many_columns():
    firth("y ~ .", simulate(30, 15))
    with pytest.warns(InferenceWarning, match="more than half"):
        assert firth("y ~ .", simulate(30, 16)).converged
    with pytest.raises(LRidgeError, match=r"too many columns.* 30, with 30 individuals"):
        firth("y ~ .", simulate(30, 29))
    with pytest.raises(LRidgeError, match=r"too many columns.* 9, with 8 rows"):
        firth("cbind(y + 5, 20 - y) ~ .", simulate(8, 8))


@pytest.mark.parametrize("terms", ["s(x)", "x + (1 | g)", "s(g)"])
def test_learnt_penalties_are_refused_with_terms_that_work(study, terms):
    ridge = lridge(f"y ~ {terms}", study, criterion="reml")
    for call in (ridge.firth, lambda: firth(f"y ~ {terms}", study)):
        with pytest.raises(LRidgeError, match=r"ns\(.*factor\("):
            call()
    assert firth_beside(ridge._estimate) is Unsound.LEARNT


def test_the_fit_beside_a_ridge_or_the_reason_why_not(study, monkeypatch):
    def beside(formula, data):
        return firth_beside(lridge(formula, data, lambdas=1)._estimate)

    assert_allclose(beside("y ~ x + g", study).coef, firth("y ~ x + g", study)._estimate.coef)
    assert beside("y ~ .", datasets.heart().rename(columns={"heart_attack": "y"})) is Unsound.WIDE
    assert beside("y ~ x + z + I(x - z)", study) is Unsound.ALIASED
    monkeypatch.setattr("lridge.engine.firth.MAX_STEPS", 1)
    assert beside("y ~ x", study) is Unsound.NOT_CONVERGED
    with pytest.warns(ConvergenceWarning):
        assert not firth("y ~ x", study).converged
    monkeypatch.setattr("lridge.model.firth.AFFORDABLE", 100)
    assert beside("y ~ x", study) is Unsound.COSTLY


@pytest.mark.parametrize("link", LINKS)
def test_a_far_outlier_does_not_hide_an_effect_in_silence(study, link):
    mistyped = pd.concat([study, study.iloc[:1].assign(x=99_999, y=1, r=1, n=1)], ignore_index=True)
    strong = [firth("cbind(r, n - r) ~ x + g", data, link=link).params for data in (study, mistyped)]
    assert_allclose(*strong, rtol=1e-6)
    with pytest.warns(InferenceWarning, match=r"1 outlying row \(150\)"):  # here the flat slope is the highest maximum
        firth("y ~ x + g", mistyped, link=link)


def test_a_profile_warns_when_it_meets_a_higher_maximum():
    x = np.array([-40, *range(-5, 0), *range(1, 6), 40])
    data = {"x": x, "y": x > 0}
    with quietly():
        fit = firth("y ~ x", data)
    with pytest.warns(ConvergenceWarning, match="several maxima"):
        fit.profile("x")


def test_memory_is_linear_in_the_rows():
    data = simulate(20_000, 10)
    assert peak_bytes(lambda: firth("y ~ .", data).profile("x0")) < 10 * data.memory_usage().sum()
