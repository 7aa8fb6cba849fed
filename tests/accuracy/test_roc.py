import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from lridge import LRidgeError, LRidgeWarning, datasets, lridge
from lridge.accuracy import optimism
from lridge.engine.predictions import Ranking
from tests.support import FROGS, LINKS, R, design_of, expand, pairwise_area, refit_without, simulate, standardised

CORRECTIONS = ["analytic", "histogram", "bootstrap", "loo", "split"]


@pytest.fixture(scope="module")
def unpenalised():
    return lridge(FROGS, datasets.frogs(), lambdas=0)


def test_area_error_and_curve_equal_procs(unpenalised, study):
    stacked = pd.concat([study.assign(y=1, w=study.r), study.assign(y=0, w=study.n - study.r)])
    for roc, expected in (
        (unpenalised.roc(), R["roc"]["frogs"]),
        (lridge("r ~ g + h", study, nbinomial="n", lambdas=0).roc(), R["roc"]["tied"]),
        (lridge("y ~ g + h", stacked, weights="w", lambdas=0).roc(), R["roc"]["tied"]),
    ):
        assert_allclose(
            [roc.auc, roc.auc_se, roc.gini], [expected["auc"], expected["se"], 2 * expected["auc"] - 1], rtol=1e-11
        )
        assert_allclose([roc.curve.fpr, roc.curve.tpr], [expected["fpr"], expected["tpr"]], atol=1e-12)
        assert roc.optimism is None


@given(st.lists(st.tuples(st.integers(-4, 4), st.booleans()), max_size=40))
def test_the_area_counts_ties_as_half(pairs):
    score, y = np.array([*pairs, (0, True), (1, False)], dtype=float).T
    ranking = Ranking.of(score, y, 1 - y)
    false, true = ranking.rates()
    assert ranking.auc == pytest.approx(pairwise_area(score, y)) == np.diff(false) @ (true[1:] + true[:-1]) / 2


def test_new_data(frogs):
    fit = lridge(FROGS, frogs.iloc[::2], lambdas=1)
    test = frogs.iloc[1::2]
    assert fit.roc(newdata=test).auc == pytest.approx(pairwise_area(fit.predict(test), test.present))
    with pytest.raises(LRidgeError, match="both outcomes"):
        fit.roc(newdata=test[test.present == 1])
    with pytest.raises(LRidgeError, match="not both"):
        fit.roc("bootstrap", newdata=test)
    with pytest.raises(LRidgeError, match="knows only 0, 1"):
        fit.roc(newdata=test.assign(present=2))


def test_the_frog_figures(unpenalised, no_fallback):
    assert round(unpenalised.roc().auc, 5) == 0.85039
    assert [round(unpenalised.roc(method).optimism, 5) for method in ("analytic", "histogram")] == [0.02135, 0.02220]
    for fit, expected in ((unpenalised, 0.0216), (unpenalised.at(100), 0.027)):
        roc = fit.roc("bootstrap")
        assert abs(roc.optimism - expected) < 3 * np.hypot(roc.optimism_se, 0.0007)  # both figures are simulated


def test_equations_3_21_and_3_29_by_brute_force(monkeypatch):
    monkeypatch.setattr(optimism, "BLOCK", 32)
    data = simulate(400, 3)
    data = pd.concat([data, data.head(50).assign(y=1)])  # with pairs whose covariates are equal
    fit, n = lridge("y ~ .", data, lambdas=0), 450
    x, u, p = design_of(fit), fit.linear_predictor.to_numpy(), fit.fittedvalues.to_numpy()
    inverse = np.linalg.inv(x.T * (p * (1 - p)) @ x / n)
    gaps = x[:, None] - x
    b = np.sqrt(np.einsum("ijk,kl,ijl->ij", gaps, inverse, gaps))
    terms = (p * (1 - p))[:, None] * b * stats.norm.pdf(np.sqrt(n) * (u - u[:, None]) / np.where(b > 0, b, 1))
    roc = fit.roc("analytic")
    assert roc.optimism == pytest.approx(terms.sum() / (2 * n**2.5 * p.mean() * (1 - p.mean())), rel=1e-9)

    d, cut = np.sqrt(np.einsum("ik,kl,il->i", x, inverse, x)), optimism._thresholds(roc._predictions.ranking)[150]
    height = (
        stats.logistic.cdf(cut)
        / (n**1.5 * p.mean())
        * (d - 1 / (p.mean() * (1 - p.mean()) * d))
        @ stats.norm.pdf(np.sqrt(n) * (u - cut) / d)
    )
    assert roc._optimism.heights[150] == pytest.approx(height, rel=1e-9)
    assert np.mean(u[data.y == 0] > cut) == pytest.approx(0.3, abs=0.005)


def test_leave_one_out_equals_refits():
    data = simulate(45, 3)
    z, y = standardised(data.iloc[:, :3]), data.y.to_numpy()
    eta = refit_without(z, y, np.arange(45), 2, "logit")
    assert lridge("y ~ .", data, lambdas=2).roc("loo").corrected_auc == pytest.approx(pairwise_area(eta, y))


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_every_correction_agrees_and_gives_a_proper_curve(unpenalised, correction):
    roc = unpenalised.roc(correction)
    curve = roc.corrected_curve
    assert 0.017 < roc.optimism < 0.03
    assert curve.tpr.is_monotonic_increasing
    assert curve.iloc[[0, -1]].to_numpy().tolist() == [[0, 0], [1, 1]]
    # The area under the corrected curve is a second, rougher estimate of the corrected area.
    assert curve.tpr.rolling(2).mean().mean() == pytest.approx(roc.corrected_auc, abs=0.006)


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_grouped_data_are_corrected_like_their_expansion(study, correction):
    grouped = lridge("r ~ x + z + g", study.head(40), nbinomial="n", lambdas=0).roc(correction, replicates=400)
    expanded = lridge("y ~ x + z + g", expand(study.head(40)), lambdas=0).roc(correction, replicates=400)
    noise = 4 * np.hypot(grouped.optimism_se, expanded.optimism_se) if grouped.optimism_se else 1e-9
    assert grouped.optimism == pytest.approx(expanded.optimism, abs=noise)


@pytest.mark.parametrize("correction", ["bootstrap", "split"])
@pytest.mark.parametrize("link", LINKS)
def test_resampling_is_seeded_and_shows_progress(correction, link, capsys):
    fit = lridge("heart_attack ~ .", datasets.heart(), lambdas=5, link=link)
    first, again, other = (fit.roc(correction, replicates=50, seed=seed, progress=True).optimism for seed in (1, 1, 2))
    assert first == again != other
    assert "50/50" in capsys.readouterr().err


@pytest.mark.parametrize("correction", ["bootstrap", "split", "loo"])
def test_replicates_without_a_fit_are_counted(correction):
    data = pd.DataFrame({"x": np.arange(20.0), "y": [0] * 9 + [1, 0] + [1] * 9})
    with pytest.warns(LRidgeWarning, match="could not be"):
        roc = lridge("y ~ x", data, lambdas=0).roc(correction, replicates=60)
    assert 0 < roc.failed < roc.replicates
    assert f"{roc.failed} failed" in str(roc)


def test_aliased_columns_change_no_correction(study):
    with pytest.warns(LRidgeWarning, match="aliased"):
        aliased = lridge("y ~ x + z + I(x + z) + g", study, lambdas=0)
    for correction in CORRECTIONS:
        expected = lridge("y ~ x + z + g", study, lambdas=0).roc(correction, replicates=30).optimism
        assert aliased.roc(correction, replicates=30).optimism == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("correction", ["analytic", "histogram"])
def test_the_formulas_refuse_where_they_do_not_hold(unpenalised, frogs, correction):
    for fit in (
        unpenalised.at(1),
        lridge(FROGS, frogs, lambdas=0, link="probit"),
        lridge(FROGS + " - 1", frogs, lambdas=0),
    ):
        with pytest.raises(LRidgeError, match="'bootstrap'"):
            fit.roc(correction)
        assert fit.roc("auto", replicates=5).correction == "bootstrap"
    assert unpenalised.roc("auto").correction == "analytic"


def test_drawing_individuals_needs_whole_weights(study):
    fit = lridge("y ~ x + z", study, weights="u", lambdas=1)
    with pytest.raises(LRidgeError, match="whole numbers"):
        fit.roc("bootstrap")
    assert fit.roc("loo").optimism > 0


@pytest.mark.parametrize("lam", [1e3, 1e4, 1e9])
@pytest.mark.parametrize("link", ["logit", "cloglog"])
def test_leave_one_out_under_a_heavy_penalty_is_near_leaving_pairs_out(frogs, lam, link):
    # In the limit the slopes are proportional to the covariances with the response, so every pair can be refitted.
    fit = lridge(FROGS, frogs, lambdas=lam, link=link)
    z, y = standardised(design_of(fit)[:, 1:])[:, 1:], frogs.present.to_numpy()
    events, others = z[y == 1, None], z[y == 0]
    slopes = (events.sum(axis=0) - events) / 78 - (others.sum(axis=0) - others) / 132
    pairs_out = np.mean(((events - others) * slopes).sum(axis=2) > 0)
    assert fit.roc("loo").corrected_auc == pytest.approx(pairs_out, abs=0.012)


def test_a_constant_score_has_no_optimism(frogs):
    assert lridge("present ~ 1", frogs, lambdas=0).roc("loo").corrected_auc == 0.5


@pytest.mark.parametrize(
    ("columns", "lam", "corrections"),
    [(300, 1, ["split", "loo", "auto"]), (300, 1e5, ["split", "loo", "auto"]), (20, 0, ["analytic", "histogram"])],
)
def test_corrections_of_noise_name_validate(columns, lam, corrections):
    fit = lridge("y ~ .", simulate(80, columns, correlation=0).assign(y=np.arange(80) % 2), lambdas=lam)
    for correction in corrections:
        with pytest.warns(LRidgeWarning, match=r"heavily overfitted.*validate\(\)"):
            fit.roc(correction, replicates=10)


def test_leave_one_out_breaks_ties_the_wrong_way_and_says_so():
    data = simulate(300, 1)
    with pytest.warns(LRidgeWarning, match=r"same lambda gives.*validate\(\)"):
        lridge("y ~ I(x0 > 0)", data, lambdas=0).roc("loo")


def test_with_groups_only_leave_one_out_keeps_them_whole():
    data, site = simulate(60, 2), np.arange(60) // 3
    fit = lridge("y ~ .", data, lambdas=1, groups=site)
    eta = refit_without(standardised(data.iloc[:, :2]), data.y.to_numpy(), site, 1, "logit")
    roc = fit.roc("loo")
    assert (roc.corrected_auc, roc.replicates) == (pytest.approx(pairwise_area(eta, data.y)), 20)
    for correction in ("auto", "split"):
        with pytest.warns(LRidgeWarning, match=r"whole groups.*validate\(\)"):
            fit.roc(correction, replicates=10)
