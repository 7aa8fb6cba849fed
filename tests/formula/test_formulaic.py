"""What passes between lridge and formulaic."""

import formulaic
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_series_equal

from lridge import LRidgeError, lridge
from lridge.data.table import Table
from lridge.formula import algebra
from lridge.formula.terms import read_formula
from lridge.sklearn import LRidgeClassifier
from tests.support import study

STUDY = study().assign(**{"a b": lambda d: d.x**2 + 1})
TABLE = Table(pd.DataFrame({name: [0.0, 1.0] for name in "yabcde"}))


@pytest.mark.parametrize(
    "text",
    [
        "y ~ x*g + `a b` + log(`a b`)",
        "y ~ 0 + C(g, contr.sum) + {x * z} + {log(`a b`) + abs(z)}",
        "cbind(r, n - r) ~ bs(x, df=4) + np.abs(z):h + offset(z)",
        "y ~ s(x, k=5) + s(g)",
        "y ~ 1",
    ],
)
def test_a_formula_object_is_the_same_as_its_text(text):
    assert_series_equal(*(lridge(formula, STUDY, lambdas=1).params for formula in (formulaic.Formula(text), text)))


@pytest.mark.parametrize("text", ["y ~ x | g", "y + r ~ x", "x + g"])
def test_a_formula_object_needs_one_response_and_one_set_of_terms(text):
    with pytest.raises(LRidgeError, match="response"):
        lridge(formulaic.Formula(text), STUDY)


@pytest.mark.parametrize("text", ["y ~ twice(x) + g", "twice(x) + g"])
def test_the_estimator_takes_a_formula_object(text):
    def twice(x):
        return 2 * x

    model = LRidgeClassifier(formulaic.Formula(text), lambdas=1).fit(STUDY[["x", "g"]], STUDY.y)
    assert_series_equal(model.result_.params, lridge("y ~ twice(x) + g", STUDY, lambdas=1).params)


def joined(parts):
    return st.tuples(parts, st.sampled_from([*"+++--:*/", "-*", "-/", "%in%"]), parts).map(" ".join)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from("abcde."), lambda parts: joined(parts) | parts.map("({})".format), max_leaves=8))
def test_handing_over_runs_changes_no_term(text):
    one_by_one = "".join(f"({piece})" if piece in "abcde." else piece for piece in text)
    found, expected = (read_formula(f"y ~ {terms}", TABLE, {}, (), None).terms for terms in (text, one_by_one))
    assert found == expected


def test_a_long_sum_reaches_formulaic_as_a_few_words(monkeypatch):
    names, counts, parse = [f"x{k}" for k in range(10_000)], [], algebra.tokens_to_ast
    table = Table(pd.DataFrame([range(10_001)], columns=["y", *names]))
    monkeypatch.setattr(algebra, "tokens_to_ast", lambda words, rules: counts.append(len(words)) or parse(words, rules))
    for text, kept in ((" + ".join(names), names), (" - ".join([".", *names[::2]]), names[1::2])):
        assert read_formula(f"y ~ {text}", table, {}, (), None).terms == [(name,) for name in kept]
    assert counts == [1, 3]
