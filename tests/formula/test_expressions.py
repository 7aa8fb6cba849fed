"""Python's spellings, what a term remembers, its independence of other rows, and its form as plain data."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lridge import LRidgeError, LRidgeWarning, lridge
from lridge.data.table import Table
from lridge.design.build import build_design
from lridge.formula.expression import Expression
from lridge.formula.scope import names_used, using_names
from lridge.formula.serialisation import expression_from_data, expression_to_data, supplied_names
from lridge.formula.vectors import numbers
from tests import support
from tests.support import design_of, quietly

D = support.study()[["y", "x", "z", "u", "g", "h"]].assign(
    k=lambda d: d.index % 3,
    m=lambda d: (d.z - 3).where(d.index % 7 != 0),
    flag=lambda d: d.u > 1,
    rank=lambda d: pd.Categorical(np.resize(["mid", "low", "high", "low"], 150), ["low", "mid", "high"], ordered=True),
    dose=lambda d: pd.Categorical(np.resize([10, 20, 20, 40, 10], 150)),
    day=lambda d: pd.Timestamp("2020-01-01") + pd.to_timedelta(d.index * 7 % 400, "D"),
)
TABLE, ALL = Table(D), np.arange(150)


def hinge(values, at=0):
    return np.maximum(values - at, 0)


NAMES = {"hinge": hinge, "math": math, "numpy": np, "KNOTS": [9, 11], "CODES": {"a": 1, "b": 5, "c": 2}}


def learnt(text, table=TABLE):
    expression = Expression.parse(text, table, NAMES)
    expression.evaluate(table, np.arange(len(table)), learning=True)
    return expression


def by_python(text):
    columns = {name: D[name].astype(float) if D[name].dtype.kind in "ib" else D[name] for name in D}
    return np.asarray(eval(text, {"np": np, "pd": pd, **NAMES, **columns}), dtype=float)


@pytest.mark.parametrize(
    "text",
    [
        "np.log(u) + numpy.sqrt(u) - np.ceil(x) * np.arctan(z) + np.square(x) + np.power(u, 0.5) + np.pi",
        "10 * x // 3 + 2 * k % 3 - x ** 2 ** 0.5",
        "np.where(~(x > 10) & g.isin(['a', 'b']), np.maximum(x, z), np.minimum(x, 9))",
        "np.where(m > 0, 1, np.where(m.isna(), 2, 0)) + np.nan_to_num(m) + m.where(m.notna(), 5)",
        "m.fillna(m.mean()) + m.fillna(value=u) + np.isnan(m) + pd.isna(m)",
        "np.clip(x, None, x.mean()) + z.clip(lower=3) + x.between(8, 11) + (x - 10).abs().round(1)",
        "(x > x.quantile(.75)).astype(float) + x.astype(int) + np.percentile(z, 30) + x.std() / np.std(z) - u.max()",
        "pd.qcut(x, 4, labels=False) + pd.cut(z, 3, labels=False) + pd.cut(x, KNOTS, labels=False).fillna(-1)",
        "g.map(CODES) + g.map({'a': 3}).fillna(0) + dose.astype(float)",
        "(day - pd.Timestamp('2020-03-01')).dt.days + day.dt.month + (day > '2020-06-01')",
    ],
)
def test_common_python_is_known_and_means_what_it_does_in_python(text):
    expression = learnt(text)
    assert not expression.opaque
    loaded = expression_from_data(json.loads(json.dumps(expression_to_data(expression), allow_nan=False)))
    assert loaded == expression
    assert (loaded.required, loaded.types) == (expression.required, expression.types)
    assert_allclose(numbers(loaded.evaluate(TABLE, ALL[:4])), by_python(text)[:4], rtol=1e-13)
    assert_allclose(numbers(expression.evaluate(TABLE, ALL)), by_python(text), rtol=1e-13)


@pytest.mark.parametrize(
    "text",
    [
        "x.apply(lambda v: math.exp(v / 9) if 8 < v <= 12 and v is not None else -v)",
        "[a * b for a, b in zip(x, z) if a != 1e9]",
        "np.column_stack([hinge(x, at=knot) for knot in KNOTS])[:, ::-1] @ np.array([1, 2])",
        "x.to_numpy()[:, None] ** np.arange(1, 3)",
        "(g + h).str.contains(r'a\\w') + g.map(lambda s: s not in ('a', 'b')) * 2 + g.str[:1].str.len()",
        "np.array(KNOTS)[np.where(x > 10, 0, 1)] + np.array([5, 7, 8])[k.astype(int)]",
        "day.astype('int64') / 1e15 + day.dt.month.astype(str).str.len() + rank.where(x > 10, 'high').cat.codes",
        "np.select([m.isna(), m > 0], [5, 1], default=0) + hinge(x, *KNOTS[:1])",
    ],
)
def test_other_python_runs_but_cannot_be_saved(text):
    design = build_with(f"y ~ I({text})")
    expected = by_python(text).reshape(150, -1)
    assert_allclose(design.scaling.restore(design.encoding.replay(Table(D.head(2))).matrix)[:, 1:], expected[:2])
    with pytest.raises(LRidgeError, match="cannot be saved"):
        expression_to_data(design.encoding.formula.variables[0])


def build_with(formula, names=NAMES):
    with using_names(names):
        return build_design(formula, TABLE)


def test_the_stored_form_is_this():
    small = Table({"x": [1.0, 2.0, 6.0], "g": pd.Categorical(["b", "a", "b"])})
    assert expression_to_data(learnt("hinge(x, at=mean(x[g == 'b'])) * (g == 'a') - Inf", small)) == {
        "label": "hinge(x, at=mean(x[g == 'b'])) * (g == 'a') - Inf",
        "columns": {"x": {"kind": "number"}, "g": {"kind": "factor", "levels": ["a", "b"]}},
        "tree": {
            "call": "-",
            "arguments": [
                {
                    "call": "*",
                    "arguments": [
                        {
                            "supplied": "hinge",
                            "arguments": [{"column": "x"}],
                            "named": {"at": {"call": "mean", "learnt": {"value": 3.5}}},
                        },
                        {"call": "==", "arguments": [{"column": "g"}, {"value": "a"}]},
                    ],
                },
                {"value": {"number": "inf"}},
            ],
        },
    }


def test_loading_asks_for_outside_functions_by_name_and_finds_none_itself():
    expression = learnt("hinge(x, 9) + np.sinc(z)")
    data = expression_to_data(expression)
    assert supplied_names(expression) == ["hinge", "np.sinc"]
    with pytest.raises(LRidgeError, match=r"your own np\.sinc"):
        expression_from_data(data, {"hinge": hinge})
    loaded = expression_from_data(data, {"hinge": hinge, "np.sinc": np.sinc})
    assert_allclose(loaded.evaluate(TABLE, ALL), hinge(D.x, 9) + np.sinc(D.z))


@pytest.mark.parametrize(
    "tree",
    [{"call": "print"}, {"call": "ns", "arguments": [{"column": "x"}]}, {"column": "z"}, {"value": {"a": 1}}, []],
)
def test_a_damaged_tree_is_refused(tree):
    with pytest.raises(LRidgeError, match="damaged"):
        expression_from_data({"label": "x", "columns": {"x": {"kind": "number"}}, "tree": tree})


def test_the_callers_names_can_be_carried_elsewhere():
    knot, unused = 9, 1  # noqa: F841

    def center(values):
        return values**2

    formula = "y ~ hinge(x, at=knot) + center(z) + unused"
    names = pickle.loads(pickle.dumps(names_used(formula)))
    assert set(names) == {"__name__", "hinge", "knot", "center"}
    design = build_with(formula.removesuffix(" + unused"), names)
    assert_allclose(design.scaling.restore(design.rows.matrix)[:, 1:], np.c_[hinge(D.x, 9), D.z**2], atol=1e-12)


def test_an_imported_function_outranks_only_the_less_common_names():
    design = build_with("y ~ ns(x) + log(u)", {"ns": np.square, "log": np.exp})
    assert_allclose(design.scaling.restore(design.rows.matrix)[:, 1:], np.c_[D.x**2, np.log(D.u)], atol=1e-12)


def test_a_long_sum_is_no_deep_tree():
    assert_allclose(pickle.loads(pickle.dumps(learnt(" + ".join(["x"] * 1200)))).evaluate(TABLE, ALL), 1200 * D.x)


HIDDEN = {
    "capped": lambda v: v.clip(upper=v.quantile(0.98)),
    "above": lambda v: v > v.quantile(0.75),
    "shifted": lambda v: v - v.min(),
    "mended": lambda v: v.where(v < 17, v.median()),
    "rare": lambda v: v.map(v.value_counts()) < 50,
    "codes": lambda v: v.astype("category").cat.codes,
    "halves": lambda v: pd.cut(v, 2),
    "positions": list(range(150)),
}


@pytest.mark.parametrize(
    "term",
    [
        "capped(x)",
        "above(x)",
        "shifted(k)",
        "mended(x)",
        "rare(g)",
        "codes(g)",
        "x.rank()",
        "factor(halves(x))",
        "I(x * positions)",
        "I(1:150)",
    ],
)
def test_a_term_that_depends_on_other_rows_refuses_new_data(term):
    with pytest.raises(LRidgeError, match="depends on the other rows"):
        build_with(f"y ~ {term}", HIDDEN).encoding.replay(TABLE)


EVERYTHING = (
    "y ~ ifelse(x > median(x), x - median(x), 0) + m.fillna(m.mean()) + I(x > x.quantile(.75)) + pd.qcut(z, 4)"
    " + np.clip(x, None, x.mean()) + I((u - min(u)) / (max(u) - min(u))) + cut(u, 3) + I(rank >= 'mid') + I(k == 2)"
    " + as.numeric(day) + I(day.dt.month) + as.integer(factor(g)) + interaction(h, flag) + ns(scale(z), 3):h"
    " + rcs(x, 4) + bs(u, df=4) + poly(z, 2) + scale(x) + scale(x):g + I(2 * k * flag) + C(dose, contr.sum)"
    " + hinge(z, 3)"
)
RECAST = [
    lambda d: d,
    lambda d: d.astype(object),
    lambda d: d.astype(str).where(d.notna()),
    lambda d: d.convert_dtypes(),
    lambda d: d.astype({"k": "category", "g": "category", "flag": int, "rank": str, "dose": float, "day": "M8[s]"}),
    lambda d: d.assign(day=d.day.dt.date, rank=pd.Categorical(d["rank"].astype(str), ["high", "mid", "low"], True)),
    lambda d: pl.DataFrame(d.astype(object).where(d.notna(), None).to_dict("list")),
]


@pytest.fixture(scope="module")
def everything():
    return lridge(EVERYTHING, D, lambdas=10)


@settings(max_examples=35)
@given(st.lists(st.integers(0, 149), min_size=1, max_size=6), st.sampled_from(RECAST))
def test_any_rows_in_any_order_and_dtype_predict_as_in_the_whole(everything, rows, recast):
    assert_allclose(everything.predict(recast(D.iloc[rows])), everything.fittedvalues.iloc[rows], rtol=1e-11)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_date_is_days_since_1970_in_any_unit(unit):
    table = Table(pd.DataFrame({"t": pd.to_datetime(["1970-01-02 12:00", "1969-12-31 00:00"]).as_unit(unit)}))
    assert learnt("as.numeric(t)", table).evaluate(table, ALL[:2]).tolist() == [1.5, -1]
    assert learnt("as.numeric(t - min(t))", table).evaluate(table, ALL[:1]).tolist() == [2.5]


def test_new_times_take_the_zone_of_the_training_data():
    moments = pd.Series(pd.to_datetime(["2020-01-01 09:00", "2020-07-01 23:00"]).tz_localize("Asia/Tokyo"))
    expression = learnt("t.dt.hour + 100 * (t > '2020-07-01 20:00')", Table({"t": moments}))
    for new in (moments.dt.tz_convert("UTC"), moments.dt.tz_localize(None), moments.astype(str)):
        assert expression.evaluate(Table({"t": new}), ALL[:2]).tolist() == [9, 123]
    with pytest.raises(LRidgeError, match="held datetimes in the training data"):
        expression.evaluate(Table({"t": [1.0, 2.0]}), ALL[:2])


@pytest.mark.parametrize(
    ("term", "message", "confirmed"),
    [
        ("as.numeric(dose)", "R would count them", "as.numeric(as.character(dose))"),
        ("relevel(factor(k), ref=2)", "level number 2, which is 1", "relevel(factor(k), ref='2')"),
        ("I(x > 10):u", "TRUE and FALSE a column each", "as.numeric(x > 10):u"),
        ("flag:u", "TRUE and FALSE a column each", "as.numeric(flag):u"),
        ("0 + (x > 10)", "TRUE and FALSE a column each", "0 + as.numeric(x > 10)"),
    ],
)
def test_a_meaning_that_differs_from_r_warns_until_confirmed(term, message, confirmed):
    with pytest.warns(LRidgeWarning, match=message):
        fit = lridge(f"y ~ {term}", D, lambdas=1)
    assert_allclose(design_of(fit), design_of(lridge(f"y ~ {confirmed}", D, lambdas=1)))


def test_no_warning_where_r_would_agree():
    terms = (
        "u * I(x > 10) + relevel(factor(k + 1), ref=2) + as.numeric(factor(k + 1)) + cr(z, df=3, constraints='center')"
    )
    assert len(build_design(f"y ~ {terms}", TABLE).labels) == 10


def test_cr_warns_of_the_intercept_and_names_ns():
    with pytest.warns(LRidgeWarning, match=r"repeats the intercept.*ns\(\)"):
        assert len(build_design("y ~ cr(x, df=4)", TABLE).labels) == 5


def test_bs_warns_beyond_the_training_range_and_so_can_be_validated():
    inside = D[D.x.between(6, 14)]
    with pytest.warns(LRidgeWarning, match=r"In bs\(x, df=4\), some values lie beyond"):
        fit = lridge("y ~ bs(x, df=4)", inside, validation=D, lambdas=1)
    with quietly():
        assert fit.predict(D).notna().all()


def test_rcs_warns_when_ties_cost_knots():
    with pytest.warns(LRidgeWarning, match="3 knots, not 4"):
        learnt("rcs(v, 4)", Table({"v": ALL % 5}))


def test_a_stray_cell_in_arithmetic_is_named():
    with pytest.raises(LRidgeError, match=r"'<0\.1'"):
        lridge("y ~ log(c)", D.assign(c=D.u.astype(str).where(D.index != 3, "<0.1")))


def test_a_declared_factor_has_its_spellings_checked_unless_it_lists_them():
    table = Table(D.assign(g=D.g.where(D.index % 9 > 0, "A")))
    with pytest.warns(LRidgeWarning, match="differ only in case"):
        build_design("y ~ relevel(g, 'b')", table)
    assert len(build_design("y ~ factor(g, levels=c('a', 'A', 'b', 'c'))", table).labels) == 4
