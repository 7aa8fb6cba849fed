"""Effects and predicted tables, against whole design matrices built by hand."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

from lridge import LRidgeError, LRidgeWarning, datasets, lridge, schaefer_ridge, shrink_cells, shrink_levels, stein
from lridge.effects.variables import quantiles
from tests.support import DISTRIBUTIONS, LINKS, expand, peak_bytes, quietly, simulate

FORMULA = "r ~ x * h + I(x^2) + log(u) + offset(o)"


def columns(data):
    q = (data.h == "q") * 1.0
    return np.column_stack([np.ones(len(data)), data.x, q, data.x**2, np.log(data.u), data.x * q])


def delta(function, fit):
    """A function of the coefficients, and its standard error from a numerical gradient."""
    b, steps = fit.params.to_numpy(), 1e-5 * np.diag(fit.bse)
    gradient = np.array([(function(b + step) - function(b - step)) / (2 * step.sum()) for step in steps])
    return function(b), np.sqrt(gradient @ fit.cov_params().to_numpy() @ gradient)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("options", [{}, {"cov_type": "sandwich", "dispersion": "estimate", "penalty": {"x": 0}}])
def test_a_penalised_fit_matches_brute_force(study, link, options):
    fit = lridge(FORMULA, study, nbinomial="n", weights="w", link=link, lambdas=5, **options)
    people = study.loc[study.index.repeat(study.n * study.w)]
    typical = pd.DataFrame([{**people[["x", "u", "o"]].median(), "h": people.h.mode()[0]}])
    margins = np.array([0, -1, 1]) * (stats.t(fit.df_resid) if options else stats.norm).ppf(0.95)

    def risk(b, data, **values):
        data = data.assign(**values)
        return DISTRIBUTIONS[link].cdf(columns(data) @ b + data.o).mean()

    low, high = people.x.quantile([0.25, 0.75])
    row = fit.effects(at={"u": 2}, alpha=0.1).iloc[0]
    assert (row.variable, row.from_value, row.to_value) == ("x", low, high)
    value, error = delta(lambda b: np.diff([special.logit(risk(b, typical, x=x, u=2)) for x in (low, high)])[0], fit)
    assert_allclose(row.iloc[3:6].astype(float), np.exp(value + margins * error), rtol=1e-6)
    value, error = delta(lambda b: risk(b, people, x=high, u=2) - risk(b, people, x=low, u=2), fit)
    assert_allclose(row.iloc[6:].astype(float), value + margins * error, rtol=1e-6)

    row = fit.predict_table("h", at={"o": 0.5}, alpha=0.1).iloc[1]
    value, error = delta(partial(risk, data=people, h="q", o=0.5), fit)
    ends = special.expit(special.logit(value) + margins[1:] * error / (value * (1 - value)))
    assert_allclose(row.iloc[1:].astype(float), [value, error, *ends], rtol=1e-6)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_wide_data_match_brute_force(link):
    data = simulate(20, 40)
    fit = lridge("y ~ .", data, lambdas=3, link=link)
    x, typical = np.column_stack([np.ones(20), data.iloc[:, :40]]), np.array([[1, *data.iloc[:, :40].median()]])

    def risk(b, rows, x7):
        return DISTRIBUTIONS[link].cdf(rows @ b + (x7 - rows[:, 8]) * b[8]).mean()

    row = fit.effects({"x7": (-1, 1)}).iloc[0]
    value, error = delta(lambda b: risk(b, x, 1) - risk(b, x, -1), fit)
    assert_allclose([row.risk_difference, row.risk_difference_high], [value, value + 1.959964 * error], rtol=1e-6)
    value, error = delta(lambda b: special.logit(risk(b, typical, 1)) - special.logit(risk(b, typical, -1)), fit)
    assert_allclose(np.log([row.odds_ratio, row.odds_ratio_high]), [value, value + 1.959964 * error], rtol=1e-6)
    means = fit.predict_table("x7", at={"x7": 1}, others="equal").iloc[0, 1:3]
    assert_allclose(means, delta(lambda b: risk(b, x.mean(axis=0, keepdims=True), 1), fit), rtol=1e-6)
    assert_allclose(fit.anova().statistic, (fit.params / fit.bse)[1:] ** 2)


def test_wide_data_need_no_square_matrix():
    fit = lridge("y ~ .", simulate(12, 600), lambdas=100)
    assert peak_bytes(lambda: (fit.effects("x1"), fit.anova(), fit.predict_table("x1"), fit.influence())) < 4 * 600**2


def readings(fit):
    tables = fit.anova(), fit.effects(), fit.predict_table(["x", "g"]), fit.predict_table("g", others="marginal")
    return [pd.DataFrame(table) for table in (*tables, fit.effective_dose("x", 0.4))]


def assert_readings(fit, expected):
    for ours, theirs in zip(readings(fit), expected, strict=True):
        assert_frame_equal(ours, theirs, rtol=1e-7)


def test_counts_and_weights_equal_their_expansion(study):
    grouped = lridge("r ~ x + g * h", study, nbinomial="n", weights="w", lambdas=2)
    people = expand(study)
    assert_readings(grouped, readings(lridge("y ~ x + g * h", people.loc[people.index.repeat(people.w)], lambdas=2)))


def test_coding_storage_and_later_changes_to_the_data_make_no_difference(study, monkeypatch):
    expected = readings(lridge("r ~ x + g * h + u", study, nbinomial="n", lambdas=0))
    monkeypatch.setattr("lridge.design.layout._choose_storage", lambda *_: True)
    with quietly():
        other = lridge("r ~ x + g * h + u", study, nbinomial="n", lambdas=0, coding="full", standardize=False)
    study.loc[:, ["x", "u"]], study.loc[:, "g"] = 0.0, "a"
    assert_readings(pickle.loads(pickle.dumps(other)), expected)


@settings(max_examples=8)
@given(scale=st.floats(1e-6, 1e6), shift=st.floats(-100, 100))
def test_a_change_of_units_moves_only_the_values(scale, shift):
    data = simulate(60, 2)
    tables = [lridge("y ~ x0 + x1", d, lambdas=1).effects() for d in (data, data.assign(x0=(data.x0 + shift) * scale))]
    assert_allclose(tables[1].iloc[:, 3:], tables[0].iloc[:, 3:], rtol=1e-7)
    assert_allclose(tables[1].to_value[0] / scale - shift, tables[0].to_value[0], atol=1e-9)


@given(st.lists(st.integers(1, 5), min_size=1, max_size=12))
def test_quantiles_count_individuals(counts):
    values, shares = np.arange(len(counts)) ** 2.0, np.array([0.25, 0.5, 0.75])
    assert_allclose(quantiles(values, np.array(counts), shares), np.quantile(values.repeat(counts), shares))


def test_each_kind_of_variable_gets_its_own_comparison(study):
    data = study.assign(
        flag=study.o > 0.2,
        rare=np.where(study.u > 2, study.u, 0),
        size=pd.Categorical(study.h.map({"p": "small", "q": "large"}), ["unused", "small", "large"]),
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(150) % 5, "D"),
    )
    with quietly():
        fit = lridge(
            "y ~ flag + rare + size + factor(w) + relevel(g, 'b') + cut(x, c(0, 9, 30)) + as.numeric(day) + offset(o)",
            data,
            lambdas=1,
        )
    assert fit.effects().iloc[:, :3].to_numpy().tolist() == [
        *(["flag", 0, 1], ["rare", 0, study.u.max()], ["size", "small", "large"], ["w", 1, 2], ["w", 1, 3]),
        *(["g", "b", "a"], ["g", "b", "c"], ["x", *study.x.quantile([0.25, 0.75])]),
        ["day", pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-04")],
    ]
    at = {"flag": True, "w": 2, "day": "2020-01-03"}
    expected = fit.predict(data.assign(**at | {"day": pd.Timestamp(at["day"])})).mean()
    assert fit.predict_table([], at=at).estimate[0] == pytest.approx(expected)


def test_rows_that_were_dropped_or_filled_follow_the_fit(study):
    data = study.assign(m=study.z.where(study.u > 0.3), x=study.x.where(study.index % 9 > 0))
    fit = lridge("y ~ x * ifelse(is.na(m), 3, m)", data, lambdas=1)
    used = data.dropna(subset="x")
    assert fit.predict_table("x", at={"x": 9}).estimate[0] == pytest.approx(fit.predict(used.assign(x=9)).mean())
    assert fit.effects().to_value.tolist() == pytest.approx(used[["x", "m"]].quantile(0.75).tolist())
    assert fit.influence().index.equals(used.index)
    data["g"] = data.g.where(data.index % 7 > 0)
    fit = lridge("y ~ g * ns(x, 2) + m", data, lambdas=1, missing="impute")
    for at in ({"x": 9}, {"g": "b"}, {"m": 3}):
        assert fit.predict_table([], at=at).estimate[0] == pytest.approx(fit.predict(data.assign(**at)).mean())


def test_a_table_has_a_row_for_each_combination(study):
    fit = lridge("y ~ estimate + g + h + w", study.rename(columns={"x": "estimate"}), lambdas=1)
    table = fit.predict_table(["w", "estimate"], at={"g": ["c", "a"], "h": "p"})
    assert list(table) == ["w", "estimate_", "g", "estimate", "std_error", "conf_low", "conf_high"]
    assert table.w.tolist() == [1] * 6 + [2] * 6 + [3] * 6
    assert table.g.tolist() == ["c", "a"] * 9
    assert_allclose(table.estimate, fit.predict(table[["w", "g"]].assign(estimate=table.estimate_, h="p")))


def test_maximum_likelihood_does_not_guess_at_an_empty_cell(study):
    with quietly():
        fit = lridge("y ~ x + g * h", study[(study.g != "b") | (study.h != "q")], lambdas=0)
    with pytest.warns(LRidgeWarning, match="1 of 6 results cannot be estimated"):
        assert fit.predict_table(["g", "h"]).estimate.isna().tolist() == [False] * 3 + [True] + [False] * 2
    with pytest.warns(LRidgeWarning, match="cannot be estimated"):
        table = fit.effects(["x", "g"], at={"h": "q"})
    assert table.odds_ratio.isna().tolist() == [False, True, False]
    with pytest.raises(LRidgeError, match="cannot be estimated"):
        fit.effective_dose("x", at={"g": "b", "h": "q"})
    assert fit.at(1).predict_table(["g", "h"]).estimate.notna().all()


def test_the_other_estimators_are_read_alike(study):
    credit = datasets.credit()
    for fit, data, name in [
        (stein("y ~ x * g", study), study, "g"),
        (schaefer_ridge("y ~ x * g", study), study, "g"),
        (shrink_levels("defaults ~ 1", credit, "occupation", nbinomial="n"), credit, "occupation"),
        (shrink_cells("y ~ g + factor(w)", study).model, study, "g"),
    ]:
        table = fit.predict_table(name)
        assert_allclose(table.estimate, [fit.predict(data.assign(**{name: level})).mean() for level in table[name]])
        assert_allclose(fit.effects(name).risk_difference, table.estimate[1:] - table.estimate[0])
        assert fit.anova().df[name] == len(table) - 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.effects({"z": (1, 2)}), "'z' is not a variable of the model"),
        (lambda fit: fit.predict_table("log(u)"), "Name the column of the data, 'u'"),
        (lambda fit: fit.plot_effect("X"), "Did you mean 'x'"),
        (lambda fit: fit.plot_effect("x", by="x"), "by names 'x' again"),
        (lambda fit: fit.effects({"x": 3}), "two values"),
        (lambda fit: fit.effects(at={"g": ["a", "b"]}), "Give it one"),
        (lambda fit: fit.effects(at="g"), "at must be a dict"),
        (lambda fit: fit.predict_table("g", at={"g": "d"}), "no level 'd'"),
        (lambda fit: fit.predict_table("g", at={"x": "high"}), "is a number"),
        (lambda fit: fit.predict_table("g", at={"x": np.nan}), "finite number"),
        (lambda fit: fit.predict_table("g", others="mean"), "others must be one of"),
        (lambda fit: fit.predict_table("x", at={"x": [9] * 400, "u": [1] * 400}), "160,000 combinations"),
        (lambda fit: fit.effects(alpha=95), "alpha must"),
    ],
)
def test_bad_questions_get_clear_errors(study, call, message):
    with pytest.raises(LRidgeError, match=message):
        call(lridge("y ~ x + log(u) + g", study, lambdas=1))


def test_a_value_outside_the_data_warns_and_their_very_ends_do_not():
    data = simulate(50, 1)
    fit = lridge("y ~ x0", data, lambdas=1)
    fit.effects({"x0": (data.x0.min(), data.x0.max())})
    with pytest.warns(LRidgeWarning, match="'x0' is set to 40, outside the data"):
        fit.predict_table("x0", at={"x0": [0, 40]})


@pytest.mark.parametrize("terms", ["x * g", "poly(x, 2)", "x + I(x^2)", "bs(x, df=4)", "g:h"])
def test_marginal_effects_of_tied_columns_point_to_effects(study, terms):
    with quietly():
        fit = lridge(f"y ~ {terms}", study, lambdas=1)
    with pytest.warns(LRidgeWarning, match=r"Use effects\(\)"):
        fit.marginal_effects()
    assert len(lridge("y ~ x + g + log(u)", study, lambdas=1).marginal_effects()) == 4
