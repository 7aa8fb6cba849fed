"""What the effects and the report read from an expression's tree."""

import numpy as np
import pandas as pd
import pytest

from lridge.data.table import Table
from lridge.formula.facts import is_logged, thresholds
from lridge.formula.penalised import parse_term
from lridge.formula.serialisation import expression_from_data, expression_to_data

TABLE = Table(pd.DataFrame({"x": np.arange(30.0, 71), "z": np.arange(41.0), "g": list("ab") * 20 + ["a"]}))


def trained(text):
    expression = parse_term(text, TABLE, {})
    expression.evaluate(TABLE, np.arange(41), learning=True)
    return expression_from_data(expression_to_data(expression))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I(x > 65)", [65]),
        ("I(50 <= x & g == 'a')", [50]),
        ("I(x > median(x))", [50]),
        ("I(x / 10 > 4.31)", [43.1]),
        ("I(log(x) > log(65))", [65]),
        ("pmax(x - 65.1, 0)", [65.1]),
        ("x.clip(40, 60)", [40, 60]),
        ("abs(x - 41)", [41]),
        ("cut(x, c(0, 45, 62, Inf))", [45, 62]),
        ("pd.cut(x, [0, 33.3, 99])", [33.3]),
        ("I(x %in% c(30, 44))", [30, 44]),
        ("I(x > z)", []),
        ("I(x > 99)", []),
        ("ns(x, 3)", []),
    ],
)
def test_thresholds(text, expected):
    assert thresholds(trained(text), "x", 30, 70) == pytest.approx(expected, rel=1e-12)


def test_a_logarithm_is_known_however_it_is_spelt():
    for text in ("log( x )", "np.log10(x)", "base::log(x, 2)", "ns(log(x), 3)", "s(log(`x`))", "I(log(x) - mean(x))"):
        assert is_logged(trained(text), "x"), text
    for text in ("log(x + 1)", "I(x * log(x))", "log(z + 1)", "sqrt(x)"):
        assert not is_logged(trained(text), "x"), text


@pytest.mark.parametrize(
    "text", ["rcs(log(x), 4)", "ns(df=2, x = log( x ))", "s(log(x), k=4)", "splines::bs(log(x), knots=c(3.7, 4))"]
)
def test_the_argument_of_a_spline_is_the_variable_that_the_formula_would_make(text):
    inside = trained(text).argument
    assert inside == trained("log(x)")
    assert (inside.function, inside.argument) == ("log", "x")
