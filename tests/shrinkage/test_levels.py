import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import LRidgeError, LRidgeWarning, block_correlation, datasets, lridge, shrink_levels
from tests.support import brute_force, expand

GROUPS = {"managers": ["Director", "Executive", "Doctor"], "staff": ["Company Employee", "General Employee"]}


def credit(data=None, **options):
    return shrink_levels(
        "defaults ~ occupation", datasets.credit() if data is None else data, "occupation", nbinomial="n", **options
    )


def test_the_credit_figures():
    fit = credit()
    assert (round(fit.mean, 5), round(fit.tau2, 5)) == (-1.92785, 0.48158)
    data = datasets.credit().set_index("occupation").loc[fit.table.index]
    estimate, variance = (
        np.log(data.defaults / (data.n - data.defaults)),
        1 / data.defaults + 1 / (data.n - data.defaults),
    )
    assert_allclose(
        fit.table.T, [data.n, estimate, fit.mean + fit.tau2 / (fit.tau2 + variance) * (estimate - fit.mean)]
    )
    assert_allclose(fit.predict(data.reset_index(), "link"), fit.table.shrunk)


def test_equation_5_15_with_covariates_and_correlation(study):
    study["site"] = study.index % 6
    study["r"] = np.random.default_rng(0).binomial(study.n, 0.2 + study.site / 10)
    correlation = block_correlation({"near": [4, 0, 2], "far": [1, 3]}, 0.6)
    fit = shrink_levels("r ~ site + z + h", study, "site", correlation, nbinomial="n")

    people = expand(study)
    x = np.column_stack([pd.get_dummies(people.site), people.z, people.h == "q"]).astype(float)
    b = brute_force(x, people.y, 0)
    p = 1 / (1 + np.exp(-x @ b))
    information = x.T * (p * (1 - p)) @ x
    weight = np.linalg.inv(np.linalg.inv(information)[:6, :6])
    r = correlation.reindex(index=range(6), columns=range(6), fill_value=0).to_numpy() + np.diag([0, 0, 0, 0, 0, 1])
    mean = np.average(b[:6], weights=x[:, :6].sum(axis=0))
    tau2 = ((b[:6] - mean) @ weight @ (b[:6] - mean) - 6) / np.trace(weight @ r)
    prior = np.pad(np.linalg.inv(tau2 * r), (0, 2))
    assert (fit.mean, fit.tau2) == pytest.approx((mean, tau2))
    assert_allclose(
        fit.params, np.linalg.solve(information + prior, information @ b + prior @ np.full(8, mean)), atol=1e-9
    )
    assert_allclose(fit.cov_params(), np.linalg.inv(information + prior), atol=1e-9)
    assert abs(fit.params.z - b[6]) > 1e-4  # the covariates do move
    assert_allclose(shrink_levels("y ~ z + h", people, "site", correlation).params, fit.params, atol=1e-9)


def test_the_levels_stand_in_for_the_intercept(study):
    fit = shrink_levels("y ~ x", study, "g")
    assert fit.null_deviance == pytest.approx(lridge("y ~ 1", study).deviance)
    assert fit.marginal_effects().index.tolist() == ["x"]


def test_the_limits_of_tau2():
    assert_allclose(credit(tau2=0).table.shrunk, credit().mean)
    assert_allclose(credit(tau2=1e9).table.shrunk, credit().table.estimate, atol=1e-7)
    assert credit(datasets.credit().assign(n=50, defaults=10)).tau2 == 0


def test_tau2_from_the_deviance():
    data = datasets.credit()
    observed, p = np.array([data.defaults, data.n - data.defaults]), 172 / 1072
    deviance = 2 * np.sum(observed * np.log(observed / np.outer([p, 1 - p], data.n)))
    assert credit(tau2="deviance").tau2 == pytest.approx((deviance - 18) / (observed.prod(axis=0) / data.n).sum())


def test_levels_with_no_events_or_no_failures_take_half_counts():
    data = datasets.credit().set_index("occupation")
    data.loc[["Doctor", "Housewife"], "defaults"] = 0, 29
    with pytest.warns(LRidgeWarning, match="'Doctor', 'Housewife': no events or no failures"):
        fit = credit(data.reset_index())
    assert_allclose(fit.table.estimate[["Doctor", "Housewife", "Director"]], np.log([0.5 / 12.5, 29.5 / 0.5, 15 / 78]))
    kept = fit.tau2 / (fit.tau2 + 1 / 0.5 + 1 / 12.5)
    assert fit.table.shrunk["Doctor"] == pytest.approx(fit.mean + kept * (np.log(0.5 / 12.5) - fit.mean))


def test_a_singular_correlation_ties_its_levels():
    shrunk = credit(correlation=block_correlation(GROUPS, 1)).table.shrunk
    assert np.ptp(shrunk[GROUPS["managers"]]) < 1e-10


def test_an_indefinite_correlation_is_repaired(study):
    given = block_correlation({"all": ["a", "b", "c"]}, -0.9)
    with pytest.warns(LRidgeWarning, match="negative eigenvalues were set to 0"):
        fit = shrink_levels("y ~ g", study, "g", given, tau2=0.5)
    repaired = 1.9 * (np.eye(3) - 1 / 3)
    p = study.groupby("g").y.mean()
    variance = np.diag(1 / (fit.table.n * p * (1 - p)))
    assert_allclose(
        fit.table.shrunk,
        fit.mean + 0.5 * repaired @ np.linalg.solve(variance + 0.5 * repaired, fit.table.estimate - fit.mean),
    )


def test_an_unused_category_is_not_a_level(study):
    assert shrink_levels(
        "y ~ g", study.assign(g=pd.Categorical(study.g, list("dcba"))), "g"
    ).table.index.tolist() == list("cba")


@pytest.mark.parametrize(
    ("formula", "factor", "options", "message"),
    [
        ("y ~ x", "gg", {}, "Did you mean 'g'"),
        ("y ~ g * x", "g", {}, "main effect"),
        ("y ~ g + twin", "g", {}, "aliased"),
        ("y ~ g", "g", {"tau2": -1}, "tau2"),
        ("y ~ g", "g", {"correlation": 0.5}, "block_correlation"),
        ("y ~ g", "g", {"correlation": 2 * np.eye(3)}, "diagonal"),
        ("y ~ g", "g", {"correlation": block_correlation({1: ["a", "e"]}, 0.5)}, "names 'e'"),
    ],
)
def test_bad_arguments(study, formula, factor, options, message):
    with pytest.raises(LRidgeError, match=message):
        shrink_levels(formula, study.assign(twin=study.g == "a"), factor, **options)


@pytest.mark.parametrize(
    "arguments", [({"a": ["x"], "b": ["x"]}, 0.5), ({"a": "xy"}, 0.5), ({"a": ["x", "y"]}, 2), ([], 0)]
)
def test_faulty_blocks(arguments):
    with pytest.raises(LRidgeError):
        block_correlation(*arguments)


def test_areas_over_a_range_of_correlations():
    fit = credit()
    table = fit.compare_areas(GROUPS, [0, 0.5, 1], replicates=200).table
    assert table.index.tolist() == ["empirical", "model", "shrunk", "shrunk", "shrunk"]
    assert (table.retrospective > table.prospective).all()
    assert table.prospective.iloc[2] > table.prospective.iloc[1]  # section 5.4.1: at low correlation shrinking pays
    assert table.prospective.iloc[4] < table.prospective.iloc[2]
    assert_allclose(fit.compare_areas(replicates=200).table.iloc[:, 1:], table.iloc[:3, 1:])
