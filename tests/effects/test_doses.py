import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lridge import ExtrapolationWarning, LRidgeError, LRidgeWarning, datasets, lridge
from lridge.effects.dose import solve_doses
from tests.support import DISTRIBUTIONS, quietly

BEETLES = datasets.beetles().assign(gas=lambda data: 10**data.dose)


def fit_counts(terms, killed, **options):
    data = pd.DataFrame({"x": 2.0 ** np.arange(len(killed)), "killed": killed})
    return lridge(f"killed ~ {terms}", data, nbinomial=20, lambdas=0, **options)


def fieller(fit, target, critical):
    """The roots of Fieller's quadratic, for an intercept and a slope."""
    a, b, (v00, v01, _, v11) = (
        fit.params.iloc[0] - target,
        fit.params.iloc[1],
        critical**2 * fit.cov_params().values.ravel(),
    )
    return np.sort(np.roots([b**2 - v11, 2 * (a * b - v01), a**2 - v00]))


@pytest.mark.parametrize(
    ("link", "lam", "dispersion"), [("logit", 0, 1), ("probit", 10, 1), ("cloglog", 1, "estimate")]
)
def test_the_limits_solve_fiellers_quadratic_on_either_scale(link, lam, dispersion):
    options = {"nbinomial": "exposed", "link": link, "lambdas": lam, "dispersion": dispersion}
    fit, shares = lridge("killed ~ dose", BEETLES, **options), [0.2, 0.5, 0.9]
    critical = (stats.t(fit.df_resid) if dispersion != 1 else stats.norm).ppf(0.95)
    table = fit.effective_dose("dose", shares, alpha=0.1)
    assert list(table) == ["p", "estimate", "std_error", "conf_low", "conf_high"]
    assert_allclose(fit.predict({"dose": table.estimate}), shares, rtol=1e-9)
    expected = [fieller(fit, DISTRIBUTIONS[link].ppf(p), critical) for p in shares]
    assert_allclose(table[["conf_low", "conf_high"]], expected, rtol=1e-9)
    logged = lridge("killed ~ log10(gas)", BEETLES, **options).effective_dose("gas", shares, alpha=0.1)
    assert_allclose(logged[["conf_low", "conf_high"]], 10 ** np.array(expected), rtol=1e-8)


@pytest.mark.parametrize(
    ("term", "back"), [("log(x)", np.exp), ("log(x + 1)", np.expm1), ("I(-x)", np.negative), ("I(1/x)", np.reciprocal)]
)
def test_a_dose_far_outside_the_data_is_found_with_a_warning(term, back):
    fit = fit_counts(term, [7, 9, 10, 12, 14, 16])
    with pytest.warns(LRidgeWarning, match="p = 0.1 lies outside the data"):
        row = fit.effective_dose("x", 0.1).iloc[0]
    expected = np.sort(back(fieller(fit, stats.logistic.ppf(0.1), stats.norm.ppf(0.975))))
    assert_allclose([row.conf_low, row.conf_high], expected, rtol=1e-6)


@pytest.mark.parametrize(("term", "least"), [("x", -np.inf), ("log(x)", 0), ("log10( x )", 0), ("log(x + 0.5)", -0.5)])
@pytest.mark.parametrize("p", [0.5, 0.75])
def test_an_unclear_slope_has_limits_as_wide_as_the_term_allows(term, least, p):
    with pytest.warns(LRidgeWarning) as caught:
        row = fit_counts(term, [9, 8, 11, 10, 12]).effective_dose("x", p).iloc[0]
    assert "unbounded" in str(caught[-1].message)
    assert (row.conf_low, row.conf_high) == (least, np.inf)


@pytest.mark.parametrize("term", ["poly(dose, 2)", "bs(dose, df=3)", "ns(dose, 2)", "rcs(dose, 3)"])
def test_a_bent_curves_limits_are_where_its_band_crosses_p(term):
    fit = lridge(f"killed ~ {term}", BEETLES, nbinomial="exposed", lambdas=0)
    row = fit.effective_dose("dose", 0.6).iloc[0]
    band = fit.predict_interval({"dose": [row.estimate, row.conf_high, row.conf_low]})
    assert_allclose(np.diag(band), 0.6, rtol=1e-8)


def test_other_variables_are_held_at_what_is_given_or_typical(study):
    fit = lridge("r ~ x + h + g + log(u)", study, nbinomial="n", lambdas=1)
    table = fit.effective_dose("x", [0.25, 0.3], by="h", at={"g": "a"})
    assert table[["h", "p"]].to_numpy().tolist() == [["p", 0.25], ["p", 0.3], ["q", 0.25], ["q", 0.3]]
    assert_allclose(fit.predict(table.assign(x=table.estimate, g="a", u=study.u.repeat(study.n).median())), table.p)


def test_a_dose_of_exactly_a_scanned_value_is_found():
    for p in (0.25, 0.5, 0.75):
        row = fit_counts("log2(x)", [5, 10, 15]).effective_dose("x", p).iloc[0]
        assert row.estimate == pytest.approx(2 ** (4 * p - 1))


@pytest.mark.parametrize(
    ("terms", "p", "message"),
    [
        ("poly(log(x), 2)", 0.5, "more than once"),
        ("poly(log(x), 2)", 0.99, "never reaches"),
        ("I(x > 1.5)", 0.3, "jumps past"),
        ("factor(x)", 0.5, "A dose is a number"),
        ("x", 50, "p must be"),
        ("x", [], "p must be"),
    ],
)
def test_a_question_without_one_answer_is_an_error(terms, p, message):
    with pytest.raises(LRidgeError, match=message), quietly():
        fit_counts(terms, [2, 12, 17, 12, 2]).effective_dose("x", p)


STRAINS = pd.DataFrame(
    {"strain": list("aaaabbbb"), "dose": [1, 2, 4, 8, 25, 50, 100, 200], "killed": [3, 7, 15, 26, 15, 40, 65, 90]}
)


@pytest.mark.parametrize("codes", [{"a": "a", "b": "b"}, {"a": 0, "b": 1}])
def test_a_dose_is_judged_by_its_own_groups_range(codes):
    data = STRAINS.assign(strain=STRAINS.strain.map(codes))
    fit = lridge("killed ~ strain + log(dose)", data, nbinomial=100, lambdas=0)
    for where in ({"by": "strain"}, {"at": {"strain": codes["a"]}}, {}):
        with pytest.warns(ExtrapolationWarning, match=f"runs from 1 to 8 where strain = {codes['a']}"):
            assert 8 < fit.effective_dose("dose", **where).estimate[0] < 25
    fit.effective_dose("dose", at={"strain": codes["b"]})
    facts = solve_doses(fit._estimate, "dose", by="strain")
    assert facts[["is_outside", "is_unbounded"]].to_numpy().tolist() == [[True, False], [False, False]]
    assert "In 2 of the 4 rows dose is beyond" in str(fit.predict_table(["strain", "dose"], at={"dose": [4, 50]}))


def test_each_curve_is_drawn_over_its_own_groups_range():
    fit = lridge("killed ~ strain + log( dose )", STRAINS, nbinomial=100, lambdas=0)
    ax = fit.plot_effect("dose", by="strain")
    assert ax.get_xscale() == "log"
    assert_allclose([line.get_xdata()[[0, -1]] for line in ax.lines], [[1, 8], [25, 200]])
    ax = fit.plot_effect("dose", by="strain", at={"dose": [1, 200]})
    assert_allclose([line.get_xdata()[[0, -1]] for line in ax.lines], [[1, 200], [1, 200]])


def test_doses_of_any_size_keep_their_digits_in_every_format():
    doses = np.outer([0.0038, 41], [0.25, 0.5, 2, 4]).ravel()
    data = STRAINS.assign(dose=doses, killed=[10, 30, 70, 90] * 2)
    table = lridge("killed ~ strain + log(dose)", data, nbinomial=100, lambdas=0).effective_dose("dose", by="strain")
    for text in (str(table), table.to_html(), table.to_latex(), table.to_markdown()):
        assert "0.00380" in text
        assert "41.0" in text
