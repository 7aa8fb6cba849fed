"""Reading a fit with smooths and shrunk factors. tests/reference/smooth_tests.R made mgcv's answers."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from lridge import LRidgeError, datasets, lridge
from tests.support import DISTRIBUTIONS, LINKS, ROOT, peak_bytes

MGCV = json.loads((ROOT / "tests/reference/smooth_tests.json").read_text())


def clustered(levels, rows):
    rng = np.random.default_rng(0)
    g, h, x = np.arange(rows) % levels, rng.integers(2, size=rows), rng.normal(size=rows)
    y = rng.random(rows) < special.expit(x + np.cos(2 * x) + 0.5 * h - 1 + 0.8 * rng.normal(size=levels)[g])
    return pd.DataFrame({"y": y, "x": x, "g": g, "h": np.array(["p", "q"])[h]})


@pytest.fixture(scope="module", params=[20, 250], ids=["dense", "sparse"])
def fitted(request):
    data = clustered(request.param, 1500)
    return lridge("y ~ s(x) + h + (1 | g)", data, criterion="reml"), data


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("covid", "positive ~ s(age) + (1 | clinic)"),
        ("breast", "relapse ~ s(age) + s(nodes) + s(log1p(pgr)) + s(log1p(er))"),
    ],
)
def test_the_statistics_are_near_those_of_mgcv(name, formula):
    table = lridge(formula, getattr(datasets, name)(), criterion="reml").anova()
    assert_allclose(table.statistic, MGCV[name]["statistic"], rtol=0.1)
    assert table.df.iloc[0] == pytest.approx(MGCV[name]["rank"][0], rel=0.05)
    assert (table.p_value < 0.01).all()
    assert max(MGCV[name]["p_value"]) < 0.01


def test_the_tests_match_brute_force(fitted):
    fit, table = fitted[0], fitted[0].anova()
    levels = fit.params.index.str.startswith("(1 | g)")
    b, covariance = fit.params[levels], fit.cov_params().loc[levels, levels].to_numpy()
    weights = 1 - fit.penalties["lambda"]["(1 | g)"] * np.linalg.eigvalsh(covariance)
    statistic, scale = b @ np.linalg.solve(covariance, b), weights @ weights / weights.sum()
    assert_allclose(
        table.loc["(1 | g)"], [statistic, weights.sum(), stats.chi2.sf(statistic, weights.sum() / scale, 0, scale)]
    )

    curve = fit.params.index.str.startswith("s(x)")
    x = fit.design_matrix().loc[:, curve].to_numpy()
    x = np.linalg.qr(x - x.mean(axis=0), mode="r")
    variances, vectors = np.linalg.eigh(x @ fit.cov_params().loc[curve, curve].to_numpy() @ x.T)
    squares, rank = ((x @ fit.params[curve] @ vectors) ** 2 / variances)[::-1], table.df["s(x)"]
    assert table.statistic["s(x)"] == pytest.approx(squares[: int(rank)].sum() + rank % 1 * squares[int(rank)])
    assert 0 < rank - fit.penalties.edf["s(x)"] < 2


def test_levels_are_compared_with_their_average_and_others_are_held_there(fitted):
    fit, data = fitted
    table, levels = fit.effects("g"), fit.tidy(exponentiate=True).iloc[-data.g.nunique() :]
    assert set(table.from_value) == {"(average)"}
    assert_allclose(table.iloc[:, 3:6], levels[["estimate", "conf_low", "conf_high"]])
    average = fit.predict(data.assign(g=-1)).mean()  # a level that training never saw
    assert table.risk_difference[3] == pytest.approx(fit.predict(data.assign(g=3)).mean() - average)
    assert fit.predict_table("g", at={"g": "(average)"}).estimate[0] == pytest.approx(average)

    dose = fit.effective_dose("x", 0.3, at={"h": "p"}).estimate
    assert_allclose(fit.predict({"x": dose, "h": ["p"], "g": [-1]}), 0.3)
    expected = fit.predict({"x": [data.x.mean()] * 2, "h": ["p", "q"], "g": [-1, -1]})
    assert_allclose(fit.predict_table("h", others="marginal").estimate, expected)
    assert fit.predict_table("h").estimate[0] == pytest.approx(fit.predict(data.assign(h="p")).mean())


def test_a_smooth_has_one_marginal_effect(fitted):
    fit, data = fitted
    b, step = fit.params.to_numpy(), np.where(data.x > 0, -1e-6, 1e-6)
    here, there = (fit.design_matrix(rows).to_numpy() for rows in (data, data.assign(x=data.x + step)))
    (p, slope), (q, other) = ((special.expit(x @ b), stats.logistic.pdf(x @ b) / step) for x in (here, there))
    gradient = (other @ there - slope @ here) / len(data)
    expected = np.mean((q - p) / step), np.sqrt(gradient @ fit.cov_params().to_numpy() @ gradient)
    assert list(fit.marginal_effects().index[:2]) == ["s(x)", "h[T.q]"]
    assert_allclose(fit.marginal_effects().iloc[0], expected, rtol=1e-4)


def test_the_plots_sort_the_levels_and_leave_out_the_basis(fitted):
    fit, _ = fitted
    assert_allclose(fit.plot_effect("g").lines[0].get_ydata().astype(float), np.sort(fit.predict_table("g").estimate))
    assert [label.get_text() for label in fit.plot_coefficients().get_yticklabels()] == ["h[T.q]"]
    assert fit.plot_correlation().images[0].get_array().shape == (2, 2)


def test_a_nested_factor_has_effects_only_within_a_level():
    fit = lridge("y ~ x + (1 | g / h)", clustered(10, 400), criterion="reml")
    assert "no rows for 'h'" in str(fit.effects())
    ratios = fit.effects("h", at={"g": 0}).odds_ratio
    assert_allclose(np.log(ratios), fit.params[fit.params.index.str.contains("g:h")].iloc[[0, 1]])


def test_a_trend_is_read_at_the_average_of_its_own_shrunk_levels():
    fit = lridge("y ~ I(g / 10) + (1 | g)", clustered(20, 600), criterion="reml")
    assert np.log(fit.effects({"g": (3, 13)}).odds_ratio[0]) == pytest.approx(fit.params["I(g / 10)"])


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("terms", ["x + factor(g)", "x + h + (1 | g:h)"])
def test_interpolated_averages_equal_direct_ones(link, terms, monkeypatch):
    data = clustered(230, 1400)
    fit = lridge(f"y ~ {terms}", data, lambdas=20, link=link)
    tables = fit.effects("g"), fit.predict_table("g")
    expected = DISTRIBUTIONS[link].cdf(fit.predict(data.assign(g=7), type="link")).mean()
    assert tables[1].estimate[7] == pytest.approx(expected, rel=1e-11)
    monkeypatch.setattr("lridge.effects.grid.ReferenceGrid._interpolate", lambda *_: None)
    for ours, direct in zip(tables, (fit.effects("g"), fit.predict_table("g")), strict=True):
        assert_allclose(ours.iloc[:, -3:], direct.iloc[:, -3:], rtol=1e-8, atol=1e-12)


def test_thousands_of_levels_need_no_square_matrix():
    fit = lridge("y ~ x + h + (1 | g)", clustered(3000, 12_000), criterion="reml")

    def read():
        fit.anova(), fit.effects(), fit.marginal_effects(), fit.effective_dose("x")
        fit.predict_table("g"), fit.predict_table("g", others="equal")

    assert peak_bytes(read) < 4 * 3000**2
    with pytest.raises(LRidgeError, match="Choose some with at"):
        fit.effective_dose("x", by="g")
