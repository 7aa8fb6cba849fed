"""Tables and plots that could be right in their arithmetic and still mislead."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from lridge import InferenceWarning, datasets, firth, lridge
from tests.support import simulate

AGES = pd.DataFrame({"age": [30, 40, 50, 60, 70], "k": [20, 20, 20, 20, 60]})


def prose(table):
    return " ".join(str(table).split())


@pytest.mark.parametrize(
    "term",
    [
        "I(age > 65)",
        "cut(age, c(0, 65, 99))",
        "pmax(age, 65)",
        "ifelse(age <= 65, 3, 1)",
        "I(age %/% 65)",
        "older(age)",
    ],
)
def test_a_threshold_beyond_the_quartiles_is_crossed(term):
    def older(age):
        return age > 65

    fit = lridge(f"k ~ {term}", AGES, nbinomial=100, lambdas=0)
    assert_allclose(fit.effects().iloc[0, 1:4].astype(float), [40, 70, 6])


@settings(max_examples=10)
@given(low=st.integers(1, 17), width=st.integers(1, 19))
def test_any_band_of_values_is_compared_with_the_rest(low, width):
    data = pd.DataFrame({"x": np.arange(20.0), "k": 3 + np.arange(20) % 7})
    fit = lridge(f"k ~ I(x >= {low} & x < {low + width})", data, nbinomial=15, lambdas=1)
    row = fit.effects().iloc[0]
    assert row.from_value < row.to_value
    assert abs(np.log(row.odds_ratio)) == pytest.approx(abs(fit.params.iloc[1]))
    assert fit.predict_table("x").estimate.round(9).nunique() == 2


def test_a_table_says_what_its_changes_miss(study):
    fit = lridge("k ~ age + I(age > 65)", AGES, nbinomial=100, lambdas=0)
    assert "no difference to 'I(age > 65)'" in prose(fit.effects())
    assert "no difference" not in prose(fit.effects({"age": (60, 70)}))
    table = lridge("y ~ I(x > 13 & h == 'q')", study, lambdas=1).effects()
    assert table.to_value[0] > 13
    assert "for 'h' is 1 only because" in prose(table)


def test_a_step_is_drawn_upright():
    x, y = lridge("k ~ I(age > 65)", AGES, nbinomial=100, lambdas=0).plot_effect("age").lines[0].get_data()
    jump = np.diff(y).argmax()
    assert_allclose(x[jump : jump + 2], 65)


@pytest.mark.parametrize(
    ("terms", "scale"),
    [("log( u )", "log"), ("ns(np.log10(u), 2)", "log"), ("s(log(u))", "log"), ("I(log(u) + u)", "linear")],
)
def test_the_axis_is_logarithmic_if_every_use_is(study, terms, scale):
    assert lridge(f"y ~ {terms}", study, lambdas=1).plot_effect("u").get_xscale() == scale


def test_observed_proportions_follow_a_true_model_under_confounding():
    rng = np.random.default_rng(0)
    x = rng.normal(size=10_000)
    data = pd.DataFrame({"x": x, "z": x + 0.5 * rng.normal(size=len(x))})
    data["y"] = rng.random(len(x)) < special.expit(data.z - 0.5 * x)
    ax = lridge("y ~ x + z", data, lambdas=0).plot_effect("x")
    _, marks, rug = ax.collections
    places, shares = marks.get_offsets().T
    assert data.y[x > 1].mean() > data.y[x < -1].mean() + 0.2  # the crude proportions rise, where the curve falls
    assert_allclose(shares, np.interp(places, *ax.lines[0].get_data()), atol=0.04)
    assert_allclose(np.quantile([line[0, 0] for line in rug.get_segments()], [0.1, 0.9]), [-1.28, 1.28], atol=0.05)


def test_one_huge_interval_does_not_set_the_scale():
    data = simulate(200, 5, correlation=0).assign(x4=lambda data: data.x4 / 1e4)
    fit = lridge("y ~ .", data, lambdas=0)
    (low, high), limits = fit.plot_coefficients(scaled=False).get_xlim(), fit.conf_int().iloc[1:5].to_numpy()
    assert low < limits.min()
    assert limits.max() < high < low + 2 * np.ptp(np.append(limits, 0))
    assert not fit.plot_coefficients().get_title("right")


def test_the_largest_coefficients_come_in_order():
    fit = lridge("y ~ .", simulate(80, 60), lambdas=5)
    names = [label.get_text() for label in fit.plot_coefficients().get_yticklabels()]
    assert names == list(fit.scaled_params.iloc[1:].abs().nlargest(len(names)).index)


CALLS = [
    lambda fit: fit.anova(),
    lambda fit: fit.effects(),
    lambda fit: fit.predict_table("dose"),
    lambda fit: fit.effective_dose("dose"),
    lambda fit: fit.plot_effect("dose"),
    lambda fit: fit.marginal_effects(),
]


@pytest.mark.parametrize("call", CALLS)
def test_every_interval_warns_once_of_overdispersion(call):
    beetles = datasets.beetles()
    data = pd.concat([beetles, beetles.assign(killed=beetles.killed // 3)])
    with pytest.warns(InferenceWarning, match="pearson") as caught:
        call(firth("killed ~ dose", data, nbinomial="exposed"))
    assert len(caught) == 1
    call(firth("killed ~ dose", data, nbinomial="exposed", dispersion="pearson"))


def test_only_a_penalised_fit_points_to_firth(study):
    fit = lridge("y ~ x + g", study, lambdas=1)
    for call in ("anova", "effects"):
        assert "firth()" in str(getattr(fit, call)())
        assert "firth()" not in str(getattr(fit.firth(), call)()) + str(getattr(fit.at(0), call)())
    table = fit.firth().tidy(exponentiate=True).iloc[2:]
    assert_allclose(fit.firth().effects("g").iloc[:, 3:6], table[["estimate", "conf_low", "conf_high"]])


def test_an_effect_at_a_dose_that_one_strain_never_had_is_called_an_extrapolation():
    assay = {"strain": [*"aaaabbbb"], "dose": [1, 2, 4, 8, 25, 50, 100, 200], "dead": [4, 8, 13, 17, 3, 7, 12, 18]}
    fit = lridge("dead ~ strain * log(dose)", assay, nbinomial=20, lambdas=0)
    assert "dose is beyond its range for that strain, as at strain = a, dose = 16.5." in prose(fit.effects())
    assert "extrapolations" not in prose(fit.effects({"dose": (2, 4)}, at={"strain": "a"}))
