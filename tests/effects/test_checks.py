"""Term tests beyond those of R, influence, and the plots."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lridge import LRidgeError, LRidgeWarning, datasets, lridge, principal_components, stein
from lridge.effects.anova import variable_tests
from lridge.effects.diagnostics import half_normal
from tests.support import design_of, quietly, simulate, standardised


def test_an_estimated_dispersion_gives_f_tests(study):
    known, estimated = (lridge("r ~ x * g", study, nbinomial="n", lambdas=1, dispersion=d) for d in (1, "estimate"))
    chi_square, table = known.anova(), estimated.anova()
    assert_allclose(table.statistic, chi_square.statistic / chi_square.df / estimated.dispersion)
    assert_allclose(table.p_value, stats.f.sf(table.statistic, table.df, estimated.df_resid))


def test_a_variables_test_joins_all_its_terms(study):
    fit = lridge("y ~ x * h + I(x^2) + z", study, lambdas=1)
    table, names = variable_tests(fit._estimate), ["x", "I(x^2)", "x:h[T.q]"]
    assert table.df.to_dict() == {"x": 3, "h": 2, "z": 1}
    b = fit.params[names]
    assert table.statistic["x"] == pytest.approx(b @ np.linalg.solve(fit.cov_params().loc[names, names], b))


def test_a_column_for_every_level_adds_no_degree_of_freedom(study):
    fit = lridge("y ~ x + g * h", study, lambdas=3, coding="full")
    assert fit.anova().df.tolist() == [1, 2, 1, 2]
    fit = lridge("y ~ x + g", study, lambdas=3, coding="full")
    differences = np.array([[0, 0, 1, -1, 0], [0, 0, 0, 1, -1]])
    gaps, covariance = differences @ fit.params, differences @ fit.cov_params().to_numpy() @ differences.T
    assert fit.anova().statistic["g"] == pytest.approx(gaps @ np.linalg.solve(covariance, gaps))


def test_aliased_terms_and_empty_cells_lose_their_degrees_of_freedom(study):
    data = study[(study.g != "a") | (study.h != "p")].assign(twice=2 * study.x, same=1.0)
    with quietly():
        table, ridge = (lridge("y ~ x + twice + same + g * h", data, lambdas=lam).anova() for lam in (0, 1))
    assert table.df.tolist() == [0, 0, 0, 2, 1, 1]
    assert table.statistic.isna().tolist() == table.p_value.isna().tolist() == [True] * 3 + [False] * 3
    assert ridge.df.tolist() == [1, 1, 0, 2, 1, 1]


def test_raw_powers_of_a_year_test_as_orthogonal_ones_do(study):
    study["year"] = 1990 + study.x
    raw, orthogonal = (lridge(f"y ~ {term}(year, 3)", study, lambdas=0).anova() for term in ("POL", "poly"))
    assert_allclose(raw, orthogonal, rtol=1e-6)


def test_a_singular_covariance_gives_no_test(study):
    with pytest.warns(LRidgeWarning, match="no test of 'g'"):
        assert np.isnan(principal_components("y ~ g", study, drop=2).anova().p_value["g"])


@pytest.mark.parametrize("shape", [(40, 5), (15, 30)])
def test_leverages_are_the_hat_matrix_whatever_the_covariance(shape):
    fit = lridge("y ~ .", simulate(*shape), lambdas=2, cov_type="sandwich", dispersion=3)
    z = standardised(design_of(fit)[:, 1:]) * np.sqrt(fit.fittedvalues * (1 - fit.fittedvalues)).to_numpy()[:, None]
    hat = np.diag(z @ np.linalg.solve(z.T @ z + np.diag([0] + [2] * shape[1]), z.T))
    table = fit.influence()
    assert_allclose(table.leverage, hat)
    assert_allclose(table.leverage.sum(), fit.edf)
    assert_allclose(table.std_residual, fit.residuals("deviance") / np.sqrt(3 * (1 - hat)))


def test_a_saturated_model_has_leverages_of_one():
    fit = lridge("defaults ~ occupation", datasets.credit().head(4), nbinomial="n", lambdas=0)
    assert (fit.influence().leverage == 1).all()
    assert fit.influence().cooks_distance.isna().all()
    for kind in ("fitted", "influence"):
        fit.plot_residuals(kind)


def test_an_adjusted_estimator_has_residuals_but_no_leverages(study):
    fit = stein("r ~ x", study, nbinomial="n")
    assert_allclose(fit.plot_residuals().collections[0].get_offsets()[:, 1], fit.residuals("deviance"))
    with pytest.raises(LRidgeError, match="Fit with lridge"):
        fit.influence()


def test_the_envelope_holds_a_true_model_and_not_an_overdispersed_one():
    rng, x = np.random.default_rng(0), np.linspace(-1, 1, 40)
    outside = []
    for noise in (0, 1):
        data = pd.DataFrame({"x": x, "r": rng.binomial(30, stats.logistic.cdf(x + noise * rng.normal(size=40)))})
        fit = lridge("r ~ x", data, nbinomial=30, lambdas=0)
        table = half_normal(fit._estimate, 0.05, 0, False)
        assert_allclose(table.residual, np.sort(fit.influence().std_residual.abs()))
        outside.append(1 - table.residual.between(table.low, table.high).mean())
    assert outside[0] < 0.15
    assert outside[1] > 0.8


def test_the_envelope_counts_a_weighted_row_as_its_copies(study):
    study = study.head(30)
    fits = (
        lridge("y ~ x", study, weights="w", lambdas=1),
        lridge("y ~ x", study.loc[study.index.repeat(study.w)], lambdas=1),
    )
    assert_allclose(*(half_normal(fit._estimate, 0.05, 1, False) for fit in fits), rtol=1e-6)
    with pytest.raises(LRidgeError, match="whole numbers"):
        lridge("y ~ x", study, weights="u", lambdas=1).plot_residuals("halfnormal")


def test_binned_residuals_average_the_rows_in_order_of_their_fit():
    data = simulate(100, 2)
    fit = lridge("y ~ .", data, lambdas=1)
    order = fit.fittedvalues.argsort()
    expected = [values.to_numpy()[order].reshape(10, 10).mean(axis=1) for values in (fit.fittedvalues, fit.residuals())]
    assert_allclose(fit.plot_residuals().collections[-1].get_offsets().T, expected)


def test_the_dose_response_picture_has_a_curve_a_band_and_proportions_for_each_level():
    beetles = datasets.beetles().assign(gas=lambda data: 100**data.dose * 10 ** (8 * data.dose - 16))
    data = pd.concat([beetles.assign(strain="old"), beetles.assign(strain="new", killed=beetles.killed // 2)])
    fit = lridge("killed ~ strain * log(gas)", data, nbinomial="exposed", lambdas=0)
    ax = fit.plot_effect("gas", by="strain")
    assert ax.get_xscale() == "log"
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["strain = new", "strain = old"]
    for line, points, (strain, rows) in zip(ax.lines, ax.collections[1::2], data.groupby("strain"), strict=True):
        assert_allclose(line.get_ydata(), fit.predict(pd.DataFrame({"gas": line.get_xdata(), "strain": strain})))
        assert_allclose(points.get_offsets().T, [rows.gas, rows.killed / rows.exposed])


def test_a_factor_is_drawn_as_points_over_the_rows_that_at_picks(study):
    fit = lridge("y ~ x + g * h", study, lambdas=1)
    ax = fit.plot_effect("g", at={"h": "q", "g": ["c", "a"]})
    assert [label.get_text() for label in ax.get_xticklabels()] == ["c", "a"]
    assert_allclose(ax.lines[0].get_ydata().astype(float), fit.predict_table("g", at={"h": "q"}).estimate[[2, 0]])
    ax = lridge("y ~ g * h", study, lambdas=1).plot_effect("g", at={"h": "q", "g": ["c", "a"]})
    assert_allclose(ax.collections[-1].get_offsets()[:, 1], study[study.h == "q"].groupby("g").y.mean()[["c", "a"]])
