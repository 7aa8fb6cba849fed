import numpy as np
import pytest
from numpy.testing import assert_allclose

from lridge import datasets, lridge, shrink_levels, stein
from lridge.formula.contrasts import CODINGS
from lridge.formula.functions import FUNCTIONS
from lridge.formula.tree import Call, walk
from tests.saved import by_hand
from tests.saved.cases import MODELS, OWN, fitted, new_rows
from tests.support import hostile_data, quietly


def assert_text_predicts(fit, rows):
    text = fit.equation()
    with quietly():
        expected = fit.predict(rows)
    assert expected.notna().mean() > 0.7
    found = [by_hand.probability(text, row, OWN) for row in rows.to_dict("records")]
    assert_allclose(found, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_the_text_alone_gives_the_predictions(name):
    assert_text_predicts(fitted(name), new_rows())


def test_the_cases_use_every_function_of_the_language():
    formulas = [fitted(name)._estimate.design.encoding.formula for name in MODELS]
    trees = [v.tree for formula in formulas for v in (*formula.variables, *formula.offsets) if not isinstance(v, str)]
    used = {node.function for tree in trees for node in walk(tree) if isinstance(node, Call)}
    assert set(FUNCTIONS) - set(CODINGS) <= used


def test_it_reads_as_a_person_would_write_it():
    fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0, link="cloglog")
    assert fit.equation().splitlines()[3:] == [
        "eta = (",
        "    - 39.572310606",
        "    + 22.041169821 * dose",
        ")",
        "p = 1 - exp(-exp(eta))",
    ]


def test_it_states_knots_levels_and_fills():
    text = fitted("imputed").equation()
    median = repr(float(fitted("imputed")._estimate.design.encoding.fills["m"]))
    assert f"m_filled = ifelse(is.na(m), {median}, m)" in text
    assert f"# ns(m, 2), with knots at 2.893, {median}, 18.125" in text
    assert "# k_filled must be one of 0, 1, 2." in text


def test_parts_that_cancel_get_more_digits(study):
    study["year"] = 2000 + study.x
    assert_text_predicts(lridge("y ~ year + I(year^2)", study, lambdas=0), study.head(10))


def test_a_row_on_a_remembered_threshold_stays_on_its_side(study):
    study["third"] = study.n / 3
    assert_text_predicts(lridge("y ~ I(third > median(third)) + pd.qcut(third, 2)", study, lambdas=1), study)


def test_a_spline_that_may_not_be_extended_has_no_value_outside(study):
    fit = lridge("y ~ bs(x, 4, extrapolation='raise')", study, lambdas=1)
    assert_text_predicts(fit, study.loc[[study.x.idxmin(), 0, study.x.idxmax()]])
    assert np.isnan(by_hand.probability(fit.equation(), {"x": 100}, {}))


def test_no_name_or_level_can_break_a_line_or_pass_for_a_step():
    data = hostile_data().drop(columns=["`code`", r"\input{x}"]).rename(columns={"=1+1": "eta", "x|y": "NA_"})
    data["level"] = data.level.replace({"x|y": "two\nlines"})
    assert_text_predicts(lridge("y ~ .", data, lambdas=1), data.head(8))


def test_other_estimators_have_equations(study):
    assert_text_predicts(stein("y ~ x + g", study), study.head(5))
    assert_text_predicts(shrink_levels("r ~ x", study, "g", nbinomial="n"), study.head(5))


def test_python_code_is_named_as_such(study):
    text = lridge("y ~ g.map(lambda level: level < 'b') + x.rank()", study, lambdas=1).equation()
    assert "# `x.rank()` is the value of that Python code." in text
    assert "x.rank() depends on the other rows" in text
