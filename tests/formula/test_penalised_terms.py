"""The syntax of s(), s(.) and (1 | g)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import DataWarning, LRidgeError, load_model, lridge
from lridge.data.table import Table
from lridge.design.build import build_design
from lridge.formula.terms import term_label

RANDOM = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "y": RANDOM.integers(0, 2, 200),
        "x": RANDOM.random(200) + 1,
        "z": RANDOM.random(200),
        "g": RANDOM.choice(list("abcd"), 200),
        "h": RANDOM.integers(1, 5, 200),
        "b": RANDOM.choice(list("FM"), 200),
    }
)


def terms(formula, data=DATA, **options):
    return " + ".join(map(term_label, build_design(f"y ~ {formula}", Table(data), **options).encoding.formula.terms))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("s(log(x), k=4) + s(g) + (1|h)", "s(log(x), k=4) + s(g) + (1 | h)"),
        ("(1|g : h) + (1 | x > 1.5)", "(1 | g:h) + (1 | x > 1.5)"),
        ("(1 | g/h/b)", "(1 | g) + (1 | g:h) + (1 | g:h:b)"),
        ("(1 | g) + (1 | g/h) - (1|g)", "(1 | g:h)"),
        ("s(.)", "s(x) + s(z) + s(g) + h + b"),
        ("s(.) + x:h", "s(z) + s(g) + b + x + h + x:h"),
        ("s(.) + s(x) + x:h", "s(z) + s(g) + b + h + s(x) + x:h"),
        ("s(., k=4) - z", "s(x, k=4) + s(g) + h + b"),
        ("s(.) + log(x) + (1 | h) + offset(z)", "s(g) + b + log(x) + (1 | h)"),
        (". + s(x) + (1 | h)", "z + g + b + s(x) + (1 | h)"),
        ("s(x) + x*b + g + (1 | g)", "s(x) + b + (1 | g) + x:b"),
        ("h + (1 | h)", "h + (1 | h)"),
    ],
)
def test_terms(formula, expected):
    assert terms(formula) == expected


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("s(x)*b", "s(x) + x:b"),
        ("(1|g):x", "(1 | g) + g:x"),
        ("(x | g)", "x + (1 | g) + x:factor(g)"),
        ("(1 + x + z || h)", "x + z + (1 | h) + (x + z):factor(h)"),
        ("(1 | g + b)", "(1 | a) + (1 | a:b)"),
        ("s(x, z)", "s(x) + s(z) + x:z"),
        ("te(x, z)", "s(x) + s(z) + x:z"),
        ("s(x, by=g)", "s(x) + g + x:g"),
        ("s(h, bs='re')", "(1 | h)"),
        ("s(x, bs='cr')", "s(x, k=12)"),
        ("log(s(x))", "s(log(x))"),
        ("I((1 | h))", "s(log(x))"),
        ("s(poly(x, 2))", "s(x)"),
        ("x + 1 | g", "(1 | g)"),
    ],
)
def test_a_refusal_offers_a_formula_that_works(formula, remedy):
    with pytest.raises(LRidgeError) as refusal:
        terms(formula)
    assert remedy in str(refusal.value)
    assert terms(remedy, DATA.assign(a=DATA.g))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ s(x, k=2)", "from 3 to 100"),
        ("y ~ s(g, k=4)", "no knots"),
        ("y ~ s(. - x)", r"s\(\.\) - x"),
        ("y ~ s(x, k=4.5)", "whole number"),
        ("y ~ s(x) + s(x, k=5)", "two versions"),
        ("y ~ s(g) + (1 | g)", "two versions"),
        ("y ~ (1 | g:h) + (1 | h:g)", "two versions"),
        ("y ~ (1 | ifelse(x > 1.5, 'p', 'p:q'):ifelse(z > 0.5, 'r', 'q:r'))", "both be called 'p:q:r'"),
        ("y ~ s(.)^2", "interaction"),
        ("y ~ (1 | )", "one grouping"),
        ("s(y) ~ x", "on the right"),
    ],
)
def test_other_refusals(formula, message):
    with pytest.raises(LRidgeError, match=message):
        build_design(formula, Table(DATA))


def test_s_of_dot_leaves_out_the_columns_with_another_job_and_warns_of_row_numbers():
    assert terms("s(.)", weights="h", groups="g") == "s(x) + s(z) + b"
    with pytest.warns(DataWarning, match="numbers the rows"):
        terms("s(.)", DATA.assign(id=range(200)))


def test_s_of_dot_counts_values_in_the_rows_used():
    data = DATA.assign(h=np.r_[10:30, DATA.h[20:]], z=DATA.z.where(DATA.index >= 20))
    assert terms("s(.)", data) == terms("s(.)", data.dropna()) == "s(x) + s(z) + s(g) + h + b"
    assert terms("s(.)", data, missing="impute") == "s(x) + s(z) + s(g) + s(h) + b"


def test_a_missing_code_is_imputed_by_the_commonest():
    data = DATA.assign(h=[np.nan] * 10 + [1] * 80 + [2] * 50 + [3] * 60)
    assert build_design("y ~ (1 | h)", Table(data), missing="impute").encoding.fills["h"] == 1


def test_only_a_function_of_the_callers_displaces_s():
    s = 3
    assert len(lridge("y ~ s(x, k=s)", DATA, lambdas=1).params) == 3
    s = np.sqrt  # noqa: F841 - the formula uses it
    assert list(lridge("y ~ s(x)", DATA, lambdas=1).params.index) == ["Intercept", "s(x)"]
    assert "s(x)[linear]" in lridge("y ~ s(.)", DATA, lambdas=1).params
    with pytest.raises(LRidgeError, match="hides the built-in smooth"):
        lridge("y ~ s(x, k=5)", DATA)


@pytest.mark.parametrize("term", ["(1 | h)", "(1 | g:h)", "s(factor(h))", "(1 | interaction(g, h))", "s(o)", "(1 | o)"])
def test_a_new_level_is_average_in_a_fit_and_in_its_file(term, tmp_path):
    data = DATA.assign(o=pd.Categorical(DATA.g, ordered=True), y=(RANDOM.random(200) < DATA.h / 5) * 1)
    fit = lridge(f"y ~ {term}", data, lambdas=1)
    fit.save(tmp_path / "model.json")
    for model in (fit, load_model(tmp_path / "model.json")):
        assert_allclose(model.predict(data), fit.fittedvalues)
        assert_allclose(model.predict({"g": ["a"], "h": [9], "o": ["new"]}), 1 / (1 + np.exp(-fit.params.iloc[0])))
