"""Where the report's claims come from, and what it says of fits that cannot have them."""

import numpy as np
import pandas as pd
import pytest

from lridge import InferenceWarning, datasets, firth, lridge
from lridge.display.numbers import NONE
from lridge.report.model import lack_of_fit
from tests.support import quietly, simulate, study

NO_CLAIM = "makes no claim of significance"


def numbers(cell):
    return [float(word.strip("()").replace(",", "")) for word in cell.split() if word != "to"]


def test_claims_and_odds_ratios_are_firths_where_the_ridge_would_accuse_a_bystander(read):
    rng = np.random.default_rng(3)
    cause = rng.normal(size=400)
    data = {"cause": cause, "bystander": cause + 0.5 * rng.normal(size=400), "y": cause + rng.logistic(size=400) > 0}
    fit = lridge("y ~ cause + bystander", data, lambdas=60)
    tests, effects = fit.firth().anova(), fit.firth().effects().set_index("variable")
    assert fit.anova().p_value["bystander"] < 0.05 < tests.p_value["bystander"]

    report = read(fit)
    assert "in Firth's fit of the same terms, the outcome is associated with cause (p" in report.sections["Summary"]
    _, _, odds, _, _, p = report.row("Effects of the variables", "bystander")
    assert numbers(odds) == pytest.approx(list(effects.loc["bystander"].filter(like="odds")), abs=0.005)
    assert float(p) == pytest.approx(tests.p_value["bystander"], abs=5e-5)
    assert "p" not in report.table("Coefficients of the penalised model")[0]
    assert "Biometrika, 80" in report.sections["References"]
    assert "Göksülük" not in report.text


def test_maximum_likelihood_keeps_its_own_tests_only_with_events_enough(read):
    assert "Firth" not in read(lridge("y ~ x + z", study(), lambdas=0)).text
    assert "Firth's fit of the same terms" in read(lridge("y ~ x + z", study()[:50], lambdas=0)).text


@pytest.mark.parametrize(
    ("formula", "data", "options", "reason"),
    [
        ("y ~ .", simulate(40, 30), {}, "validate(against=)"),
        ("y ~ .", simulate(100, 6), {"blocks": {"first": ["x0", "x1"]}}, "learnt from the outcome"),
        ("y ~ s(x) + z", study(), {}, "ns() and factor()"),
        ("y ~ 0 + g", study(), {}, "Without an intercept"),
        ("y ~ x + z + I(x + z)", study(), {}, "exactly collinear"),
        ("y ~ x + z", study().assign(w=lambda d: d.u / 3.1), {"weights": "w"}, "see the warnings"),
    ],
)
def test_without_a_sound_test_the_model_is_only_described(read, formula, data, options, reason):
    with quietly():
        report = read(lridge(formula, data, lambdas=3, **options))
    assert NO_CLAIM in report.sections["Summary"]
    assert reason in report.sections["Summary"]
    assert not any(words in report.text for words in ("associated with", "p < 0.05", "strongest evidence", "Wald"))
    assert '">p</th>' not in report.source


def test_a_firth_fit_has_a_report_that_describes_it(read):
    fit = firth("y ~ x + g", study(), link="probit")
    report = read(fit)
    assert report.title == "Firth's probit regression of y on x and g"
    assert "plus half the log determinant" in report.sections["Methods"]
    assert float(report.row("Coefficients", "x")[1]) == pytest.approx(fit.params["x"], rel=1e-3)
    assert not any(word in report.text.replace("lridge", "") for word in ("ridge", "λ", "maximum likelihood, with"))


def test_a_joint_p_value_has_a_line_of_its_own_and_no_extreme_level_is_picked(read):
    rng = np.random.default_rng(0)
    x, g = rng.normal(size=1500), rng.integers(35, size=1500)
    data = {"x": x, "g": pd.Categorical(g), "y": x**2 + g / 20 - 2 + rng.logistic(size=1500) > 0}
    report = read(lridge("y ~ poly(x, 2) + g", data, lambdas=1))
    _, joint, contrast, factor = report.table("The variables")
    assert joint == ["x", "nonlinear term", "", "", "", "<0.0001"]
    assert (contrast[0], contrast[-1]) == ("", "")
    assert factor[:4] == ["g", "35 levels", "", ""]
    assert len(report.table("Effects of the variables")) == 1 + 2 + 35


def test_a_threshold_has_its_odds_ratio_and_is_no_bioassay(read):
    data = {"age": [30, 40, 50, 60, 70], "k": [20, 20, 20, 20, 60]}
    report = read(lridge("k ~ I(age > 65)", data, nbinomial=100, lambdas=0))
    assert report.row("The variables", "age")[2].startswith("6.00 (")
    assert "dose" not in report.text


def test_a_curve_of_a_logarithm_is_called_that_and_not_collinear(read):
    report = read(lridge("y ~ rcs(log(u), 7) + z", study(), lambdas=1))
    assert "nearly collinear" not in report.sections["Collinearity"]
    assert "log(u) as a restricted cubic spline with 6 degrees of freedom" in report.sections["Methods"]


def test_smooths_and_shrunk_levels_have_one_line_each_and_no_basis_coefficients(read):
    fit = lridge("positive ~ s(age) + gender + (1 | clinic)", datasets.covid()[::4], criterion="reml")
    report = read(fit)
    assert report.title == "Penalised logistic regression of positive on age, gender and clinic"
    edf = {row[0]: float(row[3]) for row in report.table("Penalties")[1:]}
    assert edf == pytest.approx(fit.penalties.edf.to_dict(), abs=0.005)
    assert [row[0] for row in report.table("Coefficients")[1:]] == ["Intercept", "gender[T.male]"]
    assert report.row("Effects of the variables", "clinic")[1].endswith("levels, shrunk")
    assert "at known levels of (1 | clinic)" in report.sections["Summary"]
    assert "collinear:" not in report.text
    assert "Choice of λ" not in report.sections
    for words in (
        "8 knots",
        "shrunk toward",
        "marginal likelihood",
        "without cross-validation",
        "learnt again in each",
    ):
        assert words in report.sections["Methods"]
    assert "Biometrics, 73" in report.sections["References"]


def test_a_thousand_levels_give_a_short_page(read):
    rng = np.random.default_rng(0)
    g, x = np.arange(3300) // 3, rng.normal(size=3300)
    data = {"g": g, "x": x, "y": x + rng.normal(size=1100)[g] + rng.logistic(size=3300) > 0}
    report = read(lridge("y ~ x + (1 | g)", data, criterion="reml"))
    assert report.source.count("<tr") < 50
    assert len(report.sections["The full model"]) < 2000
    assert "(1 | g) at its average" in report.sections["The full model"]
    assert "save()" in report.sections["The full model"]


def assays():
    doses = np.array([0.25, 0.5, 1, 2, 4])
    dead = [1, 5, 10, 15, 19] * 2 + [0, 1, 1, 3, 6]
    return {"dose": [*0.0038 * doses, *41 * doses, *doses], "drug": np.repeat(["a", "b", "c"], 5), "dead": dead}


def test_a_bioassay_has_significant_digits_and_each_preparations_own_range_and_no_decisions(read):
    fit = lridge("dead ~ drug + log(dose)", assays(), nbinomial=20, lambdas=0)
    report = read(fit)
    assert [row[-1].split()[0] for row in report.table("Effective doses") if row[1] == "ED50"] == [
        "0.00380",
        "41.0",
        NONE,
    ]
    assert not any(words in report.text for words in ("net benefit", "cut-off", "TRIPOD"))
    assert report.table("by outcome")[-1][1] == "0.00095 to 164"
    assert "Net benefit" in read(fit, cutoffs=0.5).text


def test_overdispersion_raises_one_banner_that_its_remedy_removes(read):
    rng = np.random.default_rng(0)
    dose = np.tile([1, 2, 4, 8, 16, 32], 4)
    data = {"dose": dose, "dead": rng.binomial(200, 1 / (1 + 6 / dose * np.exp(rng.normal(size=24))))}
    with pytest.warns(InferenceWarning, match="overdispersed") as raised:
        summary = read(lridge("dead ~ log(dose)", data, nbinomial=200, lambdas=0)).sections["Summary"]
    assert len(raised) == summary.count('dispersion="pearson"') == 1
    assert NO_CLAIM in summary
    assert "lambda" not in summary
    summary = read(lridge("dead ~ log(dose)", data, nbinomial=200, lambdas=0, dispersion="pearson")).sections["Summary"]
    assert "Warnings" not in summary
    assert "associated with dose" in summary


def test_fractional_weights_give_rounded_counts(read):
    data = study().assign(w=lambda d: d.u * np.pi)
    report = read(lridge("y ~ x", data, weights="w", lambdas=1, cov_type="robust"))
    assert f"using {data.w.sum():,.1f} individuals" in report.sections["Summary"]


def test_the_table_of_the_data_leaves_out_imputed_values_and_new_data_count_theirs(read):
    data = study()
    data.loc[::3, "x"] = np.nan
    old, new = data[:90], data[90:].assign(g=lambda d: d.g.mask(d.index < 95))
    report = read(lridge("y ~ x + g", old, lambdas=1, missing="impute"), newdata=new)
    for cell, part in zip(report.row("by outcome", "x")[-2:], (old, new), strict=True):
        assert numbers(cell) == pytest.approx(list(part.x.quantile([0.5, 0.25, 0.75])), abs=0.00501)
    for section in ("Data", "Methods"):
        assert "we imputed x in 20 rows and g in 5 rows" in report.sections[section]


def test_new_data_are_described_by_the_models_levels_and_not_by_a_fresh_guess(read, tmp_path):
    old = study().assign(code=["250.1", "250.10", "V10"] * 50)
    old[old.code == "250.10"].to_csv(tmp_path / "new.csv", index=False)
    report = read(lridge("y ~ x + code", old, lambdas=1), newdata=tmp_path / "new.csv")
    assert {row[1]: row[-1] for row in report.table("by outcome")}["250.10"] == "50 (100.0%)"


def test_a_bootstrap_that_splits_overdispersed_rows_is_called_optimistic(read):
    counts = {"dose": [1, 2, 3, 4] * 3, "dead": [5, 60, 30, 95, 40, 15, 80, 55, 20, 45, 35, 90]}
    fit = lridge("dead ~ dose", counts, nbinomial=100, lambdas=0, dispersion="pearson")
    assert "these figures are too small" in read(fit).sections["Stability"]
    whole = lridge("dead ~ dose", counts, nbinomial=100, lambdas=0, dispersion="pearson", holdout="rows")
    assert "these figures are too small" not in read(whole).sections["Stability"]


def test_quartiles_that_include_imputed_values_say_so(read):
    frogs = datasets.frogs()
    frogs["rain"] = frogs.rain.mask(frogs.index % 3 == 0)
    fit = lridge("present ~ rain + altitude", frogs, missing="impute", lambdas=1)
    assert "Those quartiles include the imputed values" in read(fit).sections["Effects"]


def test_no_note_explains_a_column_that_the_table_lacks(read):
    report = read(lridge("present ~ rain + log(distance)", datasets.frogs(), link="probit", lambdas=0))
    assert "odds ratio" not in report.sections["Effects"].lower()

    counts = {"g": [*"abcd"], "k": [10, 30, 50, 70]}
    header, _ = read(lridge("k ~ g", counts, nbinomial=100, lambdas=0)).table("The variables")
    assert header == ["Variable", "Change", "p"]


def test_a_summary_that_names_variables_by_bonferronis_bound_says_so(read):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(300, 30))).add_prefix("x")
    data["y"] = 0.55 * data.x0 + rng.logistic(size=300) > 0
    summary = read(lridge("y ~ .", data, lambdas=1)).sections["Summary"]
    assert "associated with x0 (p < 0.05, given the other variables). Only variables that pass Bonferroni's" in summary


def test_one_event_at_a_tiny_risk_is_not_called_lack_of_fit():
    counts = {"x": range(12), "k": [1, 0, 0, 0, 0, 0, 1, 3, 5, 8, 9, 10]}
    text = lack_of_fit(lridge("k ~ x", counts, nbinomial=10, lambdas=0)._estimate)
    assert "p < 0.0001" in text
    assert text.endswith("no clear evidence of lack of fit.")
