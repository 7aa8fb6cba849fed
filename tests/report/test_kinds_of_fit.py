"""What the page says depends on the kind of fit."""

import numpy as np
import pytest

from lridge import datasets, lridge
from lridge.display.numbers import NONE
from tests.support import quietly, simulate, study

BUDWORM = {
    "dose": [1, 2, 4, 8, 16, 32] * 2,
    "sex": ["M"] * 6 + ["F"] * 6,
    "dead": [1, 4, 9, 13, 18, 20, 0, 2, 6, 10, 12, 16],
}
HALVES = [(np.arange(75), np.arange(75, 110)), (np.arange(110), np.arange(110, 150))]


def test_an_unpenalised_probit_is_called_that_and_shows_its_doses(read):
    fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", link="probit", lambdas=0)
    report = read(fit)
    assert report.title == "Unpenalised probit regression of killed on dose"
    assert float(report.row("Effective doses", "ED50")[1].split()[0]) == pytest.approx(
        -fit.params["Intercept"] / fit.params["dose"], abs=5e-4
    )
    assert "dose-response curve" in report.sections["Summary"]
    assert "residual deviance is 10.12" in report.text  # Dobson's figure for the probit
    words = report.text.lower().replace("lridge", "")
    assert not any(word in words for word in ("ridge", "λ", "odds ratio", "shrink", "logistic"))


def test_a_dose_beyond_the_data_is_left_out_without_a_warning(read):
    rows = read(lridge("dead ~ sex * log2(dose)", BUDWORM, nbinomial=20, lambdas=0)).table("Effective doses")
    assert rows[3] == ["", "ED90", NONE]
    assert rows[4][:2] == ["M", "ED10"]
    assert rows[5][2].startswith("4.7")


def test_a_steep_assay_raises_no_warning_for_resamples_that_separate(read):
    fit = lridge("r ~ x", {"x": [1, 2, 3, 4], "r": [0, 1, 5, 6]}, nbinomial=6, lambdas=0)
    assert "could not be fitted" in read(fit).sections["Stability"]


def test_a_fit_that_predicts_nothing_says_so_first(read):
    noise = simulate(100, 12).assign(y=np.random.default_rng(0).integers(2, size=100))
    summary = read(lridge("y ~ .", noise)).sections["Summary"]
    assert summary.startswith("There is no")
    assert "no variable stands out" in summary
    assert "Odds ratio" not in summary


def test_only_a_column_that_can_change_alone_has_an_odds_ratio(read):
    fit = lridge("y ~ ns(x, 3) * h + z + I(z^2) + log(u) + g", study(), lambdas=1)
    report = read(fit)
    ratios = {row[0]: float(row[-1].split()[0]) for row in report.table("Coefficients")[1:] if row[-1]}
    assert ratios == pytest.approx(np.exp(fit.params[["log(u)", "g[T.b]", "g[T.c]"]]).to_dict(), abs=0.005)
    assert [row[0] for row in report.table("Type II")[1:]] == list(fit.anova().index)
    assert "x as a natural cubic spline with 3 degrees of freedom" in report.sections["Methods"]
    assert "interaction of ns(x, 3) with h" in report.sections["Methods"]


def test_a_variable_that_matters_only_by_its_curve_comes_first(read):
    rng = np.random.default_rng(0)
    data = simulate(300, 2, correlation=0).assign(y=lambda d: d.x1**2 + 0.4 * d.x0 + rng.logistic(size=300) > 1)
    report = read(lridge("y ~ x0 + poly(x1, 2)", data, lambdas=1))
    assert report.table("The variables")[1][0] == "x1"
    assert "No one comparison describes x1" in report.sections["Summary"]


def test_cutoffs_suit_a_rare_event(read):
    data = simulate(1500, 1).assign(y=lambda d: d.x0 + np.random.default_rng(1).normal(size=1500) > 3)
    cutoffs = [float(row[0]) for row in read(lridge("y ~ x0", data, lambdas=1)).table("above a cut-off")[1:]]
    assert min(cutoffs) < data.y.mean() < max(cutoffs) < 0.1


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            {"groups": "site", "repeats": 2, "seed": 7, "rule": "1se"},
            [
                "30 groups, defined by site",
                "largest at which the mean held-out deviance in 10-fold cross-validation, repeated 2 times was within",
                "(seed 7) and stratified by outcome, holding out whole groups",
                "treat the rows of a group as independent",
            ],
        ),
        ({"groups": "site", "cov_type": "robust", "cv": "aloo"}, ["scores of the 30 groups", "left out one group"]),
        ({"holdout": "rows", "dispersion": "pearson"}, ["whole rows", "from Pearson's chi-square", "Student's t"]),
        ({"cv": HALVES}, ["deviance in cross-validation on 2 given splits;", "by cross-validation on 2 given splits."]),
        ({"folds": "g"}, ["accuracy by cross-validation on 3 given splits"]),
        ({"validation": study()[:40]}, ["in a separate tuning set of 40 rows"]),
        ({"criterion": "aic"}, ["the one that minimised the AIC;", "individuals and not whole rows"]),
        (
            {"lambdas": 2, "penalty": {"x": 0, "z": 3}},
            ["no penalty on the intercept and x", "by 3 for z", "We set λ to 2.", "kept the same λ"],
        ),
    ],
)
def test_the_methods_describe_the_fit_that_was_made(read, options, expected):
    with quietly():
        fit = lridge(
            "cbind(r, n - r) ~ x + z", study().assign(site=np.arange(150) // 5), **{"lambdas": [1, 30], **options}
        )
    methods = read(fit).sections["Methods"]
    assert [phrase for phrase in expected if phrase not in methods] == []


def test_what_was_done_in_reading_a_file_is_told(read, tmp_path):
    (tmp_path / "d.csv").write_text(study()[["y", "x"]].to_csv(index=False) + "1,n.a.\n")
    with quietly():
        report = read(lridge("y ~ x", tmp_path / "d.csv", lambdas=1))
    assert "n.a." in report.sections["Summary"]
    assert "lists 1 warning" in report.sections["Methods"]


@pytest.mark.parametrize(
    ("formula", "data", "expected"),
    [
        ("y ~ 1", study(), "with no predictors"),
        ("y ~ I(x.rank())", study(), "The effects are not available"),
        ("y ~ x", {"x": [1, 2, 3, 4, 5], "y": [0, 1, 0, 0, 0]}, "could not be judged. One outcome occurs only once"),
    ],
)
def test_a_section_that_cannot_be_made_says_why(read, formula, data, expected):
    with quietly():
        fit = lridge(formula, data, lambdas=1)
    assert expected in read(fit).text


def test_a_dose_with_unbounded_limits_is_marked(read):
    data = BUDWORM | {"dead": [1, 4, 9, 13, 18, 20, 9, 10, 9, 11, 10, 11]}
    report = read(lridge("dead ~ sex * log(dose)", data, nbinomial=20, lambdas=0))
    assert report.table("Effective doses")[2][-1].endswith("(0 to ∞)")
    assert "do not rely on that dose" in report.sections["Summary"]
