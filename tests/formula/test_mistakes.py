"""Formulas and responses that could give a wrong number in silence."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit

from lridge import DataWarning, FormulaWarning, LRidgeError, load_model, lridge, read_data
from lridge.data.table import Table
from lridge.formula.expression import Expression
from lridge.formula.serialisation import expression_from_data, expression_to_data

RANDOM = np.random.default_rng(1)
DAYS = pd.Timestamp("2021-01-01") + pd.to_timedelta(RANDOM.integers(0, 365, 120), unit="D")
DATA = pd.DataFrame(
    {
        "y": RANDOM.integers(0, 2, 120),
        "age": RANDOM.integers(30, 80, 120),
        "code": RANDOM.integers(1, 3, 120),
        "day": DAYS,
        "visit": DAYS.strftime("%d/%m/%Y"),
        "iso": DAYS.strftime("%Y-%m-%d"),
    }
).assign(sex=lambda d: d.code.map({1: "Male", 2: "Female"}))
KNOTS = {"age": 50}


def params(terms, data=DATA):
    return lridge(f"y ~ {terms}", data, lambdas=0).params.to_numpy()


def test_the_code_of_a_labelled_level_is_refused(tmp_path):
    DATA[["y", "age", "code"]].rename(columns={"code": "sex"}).to_stata(
        tmp_path / "a.dta", value_labels={"sex": {1: "Male", 2: "Female"}}, write_index=False
    )
    data = read_data(tmp_path / "a.dta")
    with pytest.raises(LRidgeError, match="no level 2; the levels are 'Male', 'Female'"):
        params("I(sex == 2 | age > 65)", data)
    assert_allclose(params("I(sex == 'Female' | age > 65)", data), params("I(code == 2 | age > 65)"))


@pytest.mark.parametrize(
    "test",
    [
        "'male' != sex",
        "sex %in% 1:2",
        "sex.isin([2])",
        "sex.eq(2)",
        "sex.ne('male')",
        "code == 'Male'",
        "factor(code) == 3",
        "cut(age, 2) == 'old'",
    ],
)
def test_a_constant_that_is_no_level_is_refused(test):
    with pytest.raises(LRidgeError, match="the levels are"):
        params(f"ifelse({test}, age, 0)")


def test_a_list_with_some_levels_warns_and_a_level_without_rows_passes():
    with pytest.warns(FormulaWarning, match="no level 'Femal'"):
        params("I(sex %in% c('Male', 'Femal') & age > 50)")
    params("I(sex == 'X' | age > 50)", DATA.assign(sex=pd.Categorical(DATA.sex, ["Male", "Female", "X"])))
    params("I(sex == 'X' | age > 50)", pd.concat([DATA, pd.DataFrame({"sex": ["X"]})]))


@pytest.mark.parametrize(
    "term",
    ["I(visit > '2021-06-30')", "I(iso <= '30/06/2021')", "I(iso > '2021-6-3')", "I(visit < iso)", "as.Date(visit)"],
)
def test_dates_as_text_are_refused_with_a_remedy(term):
    with pytest.raises(LRidgeError, match=r'as\.Date\(x, "%d/%m/%Y"\)'):
        params(term)


def test_dates_are_compared_as_dates(tmp_path):
    fit = lridge("y ~ I(as.Date(visit, format='%d/%m/%Y') > '2021-06-30')", DATA, lambdas=0)
    assert_allclose(fit.params, params("I(day > '2021-06-30')"))
    assert_allclose(fit.params, params("I(iso > '2021-06-30')"))
    fit.save(tmp_path / "model.json")
    assert_allclose(load_model(tmp_path / "model.json").predict(DATA), fit.fittedvalues)
    with pytest.raises(LRidgeError, match="the day or the month"):
        params("I(day > '01/02/2021')")


def test_text_beside_a_column_of_dates_is_read_one_way_or_refused():
    data = DATA.assign(other=DATA.day.to_numpy()[::-1], american=DATA.day.dt.strftime("%m/%d/%Y"))
    expected = lridge("y ~ I(day > other)", data, lambdas=0).params
    for text in ("iso", "american"):
        assert_allclose(lridge(f"y ~ I({text} > other)", data, lambdas=0).params, expected)
    assert_allclose(params("I(iso > as.Date('2021-06-30'))"), params("I(day > '2021-06-30')"))
    for term in ("I(visit > other)", "I(other == visit)", "I(visit > as.Date('2021-06-30'))"):
        with pytest.raises(LRidgeError, match="the day or the month; make dates"):
            lridge(f"y ~ {term}", data)


def test_a_saved_term_with_a_doubtful_date_is_still_computed():
    """Release 0.2.0 could save one, and read it month first."""
    saved = expression_to_data(Expression.parse("day > '2021-06-01'", Table(DATA), {}))
    saved["tree"]["arguments"][1]["value"] = "06/01/2021"
    found = expression_from_data(saved).evaluate(Table(DATA), np.arange(len(DATA)))
    assert_allclose(found, DATA.day > "2021-06-01")


def test_corrected_proportions_are_fitted_with_a_warning():
    data = pd.DataFrame({"p": (np.array([7, 12, 30, 41]) / 50 - 0.07) / 0.93, "n": 50, "high": [0, 0, 1, 1]})
    with pytest.warns(DataWarning, match="no whole number"):
        fit = lridge("p ~ high", data, weights="n", lambdas=0)
    means = data.groupby("high").p.mean().to_numpy()
    assert_allclose(fit.params.cumsum(), logit(means))
    assert_allclose(fit.bse.iloc[0], (100 * means[0] * (1 - means[0])) ** -0.5)
    with pytest.raises(LRidgeError, match="pmax"):
        lridge("I(p - 0.1) ~ high", data, weights="n")


@pytest.mark.parametrize("term", ["log(dose)", "scale(log10(dose))", "ns(np.log(dose), 2)", "s(log(dose))"])
def test_the_logarithm_of_a_control_dose(term):
    with pytest.raises(LRidgeError, match=r"row 3 .* controls, leave them out") as refusal:
        params(term, DATA.assign(dose=DATA.age.where(DATA.index != 3, 0)))
    assert "+ 1" not in str(refusal.value)


def hinge(x, table=KNOTS):
    return np.maximum(x - table["age"], 0)


def by_global(x):
    return [max(value - KNOTS["age"], 0) for value in x]


@pytest.mark.parametrize("term", ["hinge(age)", "by_global(age)", "enclosed(age)", "bound(age)", "I(age > cuts[0])"])
def test_a_fit_keeps_what_the_callers_function_read(term, monkeypatch):
    shift, cuts, bound = 0, np.array([50.0]), partial(hinge)  # noqa: F841 - the formula uses them

    def enclosed(x):
        return np.array(by_global(x + shift))

    fit = lridge(f"y ~ {term}", DATA, lambdas=0)
    monkeypatch.setitem(KNOTS, "age", 70)
    shift = cuts[0] = 60
    assert_allclose(fit.predict(DATA), fit.fittedvalues)
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(DATA), fit.fittedvalues)


def test_the_limits_on_depth(tmp_path):
    for formula in ("(" * 4000 + "age" + ")" * 4000, "I" + "(" * 201 + "age" + ")" * 201):
        with pytest.raises(LRidgeError, match="200 deep"):
            params(formula)
    for opening in ("I(", "abs(", "(", "(age + "):
        assert_allclose(params(opening * 200 + "age" + ")" * 200), params("age"))
    lridge(f"y ~ I({'-'.join(['age'] * 169)})", DATA, lambdas=1).save(tmp_path / "model.json")
    load_model(tmp_path / "model.json").equation()
    with pytest.raises(LRidgeError, match="more than 170 operations"):
        lridge(f"y ~ I({'-'.join(['age'] * 180)})", DATA, lambdas=1).save(tmp_path / "model.json")
