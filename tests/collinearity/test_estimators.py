from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import (
    LRidgeError,
    LRidgeWarning,
    SeparationError,
    compare,
    datasets,
    lridge,
    principal_components,
    schaefer_ridge,
    shrink_cells,
    shrink_levels,
    stein,
)
from tests.support import FROGS, LINKS, TERMS, R, case_id, response


@pytest.mark.parametrize("case", R["marx_smith"], ids=case_id)
def test_equations_9_to_21_against_r(case, study):
    formula, link = f"{response(case)} ~ {TERMS}", case["link"]
    fits = {
        "default_k": schaefer_ridge(formula, study, link=link),
        "given_k": schaefer_ridge(formula, study, 0.02, link=link),
        "one_step": principal_components(formula, study, 2, False, link=link),
        "iterated": principal_components(formula, study, 2, link=link),
        "stein": stein(formula, study, link=link),
    }
    # R's deviance is that of the individuals, which exceeds that of the rows by a constant.
    constant = -2 * fits["stein"].llf + 2 * log_binomial_coefficients(study) * case["grouped"] - fits["stein"].deviance
    for name, fit in fits.items():
        assert_allclose(fit.params, case[name]["params"], rtol=1e-6, atol=1e-7)
        assert_allclose(fit.bse, case[name]["se"], rtol=1e-6)
        assert fit.deviance + constant == pytest.approx(case[name]["deviance"], rel=1e-7)
    assert (fits["default_k"].k, fits["stein"].c) == pytest.approx(
        (case["default_k"]["k"], case["stein"]["c"]), rel=1e-6
    )
    assert fits["iterated"].drop == 2


def log_binomial_coefficients(study):
    return sum(
        np.log(np.arange(n - r + 1, n + 1) / np.arange(1, r + 1)).sum() for r, n in zip(study.r, study.n, strict=True)
    )


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.filterwarnings("ignore:marginal_effects")
def test_no_shrinkage_is_maximum_likelihood(study, link):
    formula, options = f"r ~ {TERMS} + offset(o)", {"link": link, "nbinomial": "n", "weights": "w"}
    expected = lridge(formula, study, lambdas=0, **options)
    for fit in (
        schaefer_ridge(formula, study, k=0, **options),
        principal_components(formula, study, drop=0, **options),
        principal_components(formula, study, drop=0, iterative=False, **options),
        stein(formula, study, c=1, **options),
    ):
        assert_allclose(fit.tidy().iloc[:, 1:], expected.tidy().iloc[:, 1:], rtol=1e-7)
        assert_allclose(fit.marginal_effects(), expected.marginal_effects(), rtol=1e-7)
        assert_allclose(fit.predict(study), expected.fittedvalues, atol=1e-10)
        assert "bias" not in str(fit.summary())


def test_the_identities_of_tables_1_6_and_8(frogs):
    """Stein's c follows from the printed estimates and errors alone, and a slope at one half is a quarter."""

    def shrinkage(b, se):
        return np.sum(np.square(b)) / (np.sum(np.square(b)) + np.sum(np.square(se)))

    trout = np.array([-49.8460, 9.1906, 8.0101, -1.4885])
    c = shrinkage(trout, [26.4290, 3.9094, 5.9051, 0.8249])
    assert (round(c, 4), round(c * trout[0], 2)) == (0.7786, -38.81)
    assert (c * trout[1:] / 4).round(3).tolist() == [1.789, 1.559, -0.290]  # table 8 cuts the last to -0.289

    ml, fit = lridge(FROGS, frogs, lambdas=0), stein(FROGS, frogs)
    assert fit.c == pytest.approx(shrinkage(ml.params, ml.bse))
    assert_allclose([fit.params, fit.bse], [fit.c * ml.params, fit.c * ml.bse], rtol=1e-7)
    assert_allclose(fit.marginal_effects("half").estimate, fit.params.iloc[1:] / 4)


def test_a_trace_holds_each_fit(frogs):
    trace = schaefer_ridge(FROGS, frogs, k=[0.01, 0, 0.001])
    for k in trace.k:
        one = schaefer_ridge(FROGS, frogs, k=k)
        assert_allclose([trace.coef_path.loc[k], trace.se_path.loc[k]], [one.params, one.bse])
        assert trace.path.deviance[k] == pytest.approx(one.deviance) == trace.at(k).deviance
    assert trace.path.deviance.is_monotonic_increasing
    assert "Standard errors" in str(trace)
    with pytest.raises(LRidgeError, match=r"at\(\)"):
        trace.tidy()


@pytest.mark.parametrize("estimator", [schaefer_ridge, principal_components, stein])
def test_without_maximum_likelihood_they_point_to_lridge(estimator):
    with pytest.raises(SeparationError, match=r"lridge\(\)"):
        estimator("heart_attack ~ .", datasets.heart())


def test_an_exact_dependency_is_the_first_component_dropped(study):
    with pytest.warns(LRidgeWarning, match="aliased"):
        fit = principal_components("y ~ x + z + I(x + z)", study, drop=1)
    assert_allclose(fit.fittedvalues, lridge("y ~ x + z", study, lambdas=0).fittedvalues, atol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: schaefer_ridge("y ~ x", data, k=-1), "k must be"),
        (lambda data: schaefer_ridge("y ~ x - 1", data), "needs an intercept"),
        (lambda data: principal_components("y ~ x", data, drop=2), "all 2 components"),
        (lambda data: stein("y ~ x", data, c=1.5), "from 0 to 1"),
        (lambda data: compare([]), "dict"),
        (lambda data: compare({"raw": data}), "no coefficients"),
    ],
)
def test_bad_arguments(study, call, message):
    with pytest.raises(LRidgeError, match=message):
        call(study)


def test_compare_takes_any_mix(study):
    fits = {
        "ridge": lridge("y ~ x + z", study),
        "Stein": stein("y ~ x + u", study),
        "levels": shrink_levels("y ~ x", study, "h"),
    }
    table = compare(fits)
    assert table.index.tolist() == ["Intercept", "x", "z", "u", "h[p]", "h[q]", "Deviance"]
    for label, fit in fits.items():
        assert_allclose(table[label].loc[fit.params.index], pd.concat([fit.params, fit.bse], axis=1))
        assert table.loc["Deviance", (label, "estimate")] == fit.deviance
    with pytest.warns(LRidgeWarning, match="not comparable"):
        compare({"all": fits["ridge"], "some": stein("y ~ x", study.head(100))})


@pytest.mark.parametrize("terms", ["s(x)", "x + (1 | h)"])
@pytest.mark.parametrize(
    "method", [schaefer_ridge, principal_components, stein, shrink_cells, partial(shrink_levels, factor="g")]
)
def test_the_papers_methods_refuse_learnt_penalties(study, method, terms):
    with pytest.raises(LRidgeError, match="learns no penalties"):
        method(f"y ~ {terms}", study)
