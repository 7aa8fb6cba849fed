"""Formulas beside R's own values, which tests/reference/formulas.R stores."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import lridge
from lridge.data.table import Table
from lridge.design.build import build_design
from lridge.formula.expression import Expression
from lridge.formula.functions import FUNCTIONS
from lridge.formula.serialisation import expression_from_data, expression_to_data
from lridge.formula.splines import learn_rcs
from lridge.formula.vectors import numbers
from tests.support import ROOT, quietly, study

R = json.loads((ROOT / "tests/reference/formulas.json").read_text())
DATA = pd.DataFrame(R["data"]).assign(
    o=lambda d: pd.Categorical(d.o, ["low", "mid", "high"], ordered=True),
    day=lambda d: pd.to_datetime(d.day),
    y=np.arange(36) % 2,
)
TRAINING = DATA.head(30)
# Six training rows and six new ones, as a file of text would give them.
AS_TEXT = DATA.iloc[R["shown"]].astype({"o": str, "day": str, "k": str})


def through_json(expression):
    return expression_from_data(json.loads(json.dumps(expression_to_data(expression), allow_nan=False)))


def test_random_expressions_agree_on_training_and_new_rows():
    training, shown = Table(TRAINING), Table(AS_TEXT)
    assert len(R["random"]) == 600
    for text, expected in R["random"].items():
        expression = Expression.parse(text, training, {})
        expression.evaluate(training, np.arange(30), learning=True)
        values = numbers(through_json(expression).evaluate(shown, np.arange(12)))
        finite = np.where(np.isfinite(values), values, np.nan)
        assert_allclose(finite, np.array(expected, dtype=float), rtol=1e-9, atol=1e-12, err_msg=text)


@pytest.mark.parametrize("terms", R["columns"])
def test_each_function_gives_the_columns_of_r(terms):
    with quietly():
        design = build_design(f"y ~ {terms}", Table(TRAINING))
        encoders = design.encoding.encoders
        for variable in [variable for variable in encoders if isinstance(variable, Expression)]:
            vars(variable).update(vars(through_json(variable)))  # so that new rows meet only what can be saved
        new = design.encoding.replay(Table(AS_TEXT))
    expected = np.array(R["columns"][terms])
    assert_allclose(design.scaling.restore(design.rows.matrix)[:6], expected[:6], rtol=1e-9, atol=1e-10)
    assert_allclose(design.scaling.restore(new.matrix), expected, rtol=1e-9, atol=1e-10)


def test_every_function_is_in_the_manual_and_is_compared_with_r():
    names = {name for name in FUNCTIONS if re.match(r"(?!np\.|pd\.)[a-zA-Z]", name)} - {"contr.custom"}
    names -= {"s", "random_intercept"}  # these only mark a term, and R has no such values to compare
    table = (ROOT / "docs/functions.md").read_text("utf-8").split("## Python")[0]
    assert names <= set(re.findall(r"[\w.]+", " ".join(re.findall("`(.*?)`", table))))
    assert names <= set(re.findall(r"[\w.]+", " ".join([*R["columns"], *R["fits"]])))


def test_the_knots_are_those_of_rms_for_small_and_tied_samples():
    for case in R["knots"]:
        sample = np.repeat(case["values"], case["counts"]).astype(float)
        if case["knots"]:
            assert_allclose(learn_rcs(sample, case["count"])["knots"], case["knots"], rtol=1e-9, err_msg=str(case))
        else:
            with pytest.raises(ValueError, match="3 distinct knots"):
                learn_rcs(sample, case["count"])


@pytest.mark.parametrize("formula", R["fits"])
def test_whole_fits_equal_glm(formula):
    data, expected = study(), R["fits"][formula]
    data = data.assign(m=(data.z - 3).where(data.index % 7 != 6), s=np.where(data.y, "case", "control"))
    fit = lridge(formula, data, lambdas=0, weights="n" if formula.startswith("r/n") else None)
    assert len(fit.fittedvalues) == expected["rows"]
    assert_allclose(fit.params, expected["coef"], rtol=1e-6)
    assert_allclose(fit.bse, expected["se"], rtol=1e-6)
