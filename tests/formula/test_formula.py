import logging
import re
from math import log  # noqa: F401  (a caller's name that must not displace the built-in transform)

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lridge import LRidgeError, LRidgeWarning, lridge
from tests import support
from tests.support import design_of, quietly, simulate

STUDY = support.study()


def labels(formula, data=STUDY, **options):
    return lridge(formula, data, lambdas=1, **options).params.index.tolist()


@pytest.mark.parametrize(
    "terms",
    [
        "x + z + u",
        "x + u - 1",
        "u + x + z - x",
        "x + g * h",
        "g + g:x",
        "bs(x, df=4) + cr(u, df=3)",
        "C(g, contr.sum) + C(h, Treatment('q'))",
        "C(g, contr.helmert) * x",
        "center(x) + scale(z) + np.sqrt(u) + {x * z}",
    ],
)
@pytest.mark.filterwarnings("ignore:The columns of cr")
def test_columns_equal_formulaics_own(terms):
    theirs = formulaic.model_matrix(terms, STUDY.astype({"g": object, "h": object}), context={})
    fit = lridge(f"y ~ {terms}", STUDY, lambdas=1)
    assert_allclose(design_of(fit), theirs, atol=1e-12)
    assert_allclose(fit.predict(STUDY.iloc[[7, 3]]), fit.fittedvalues.iloc[[7, 3]])


def test_dot_equals_formulaics():
    data = simulate(30, 40)
    theirs = formulaic.model_matrix("y ~ . - x7", data).rhs
    for formula in ("y ~ . - x7", "y ~ (. - x7)"):  # in brackets, each column goes to formulaic on its own
        fit = lridge(formula, data, lambdas=1)
        assert fit.params.index.tolist() == theirs.columns.tolist()
        assert_allclose(design_of(fit), theirs, atol=1e-12)


@pytest.mark.parametrize(
    ("habit", "meaning"),
    [
        ("g.h", "g:h"),
        ("x + x.z.u", "x + x:z:u"),
        ("(x + z).h", "(x + z):h"),
        ("x.(z + u)", "x:z + x:u"),
        ("g/h", "g + g:h"),
        ("g + h %in% g", "g + g:h"),
        ("x*z*u -* z", "x + u + x:u"),
        ("x*z*u -/ z", "x + z + u + x:u"),
        ("x*z*u -/ x.z", "(x + z + u)^2"),
        ("(x*z -* x)*u", "z + u + z:u"),
        ("(x + z + u)**2", "x + z + u + x:z + x:u + z:u"),
        ("-1 + x", "0 + x"),
        ("x + -1", "x + 0"),
        ("x - 1 + 1", "x"),
        ("(x - 1) + z", "x + z - 1"),
        ("x +\n z", "x + z"),
    ],
)
def test_r_and_genstat_habits(habit, meaning):
    assert labels(f"y ~ {habit}") == labels(f"y ~ {meaning}")


def test_pol_gives_raw_powers():
    fit = lridge("y ~ POL(x; 2) + h.POL(z; 1)", STUDY, lambdas=1)
    assert_allclose(design_of(fit)[:, 1:3], np.column_stack([STUDY.x, STUDY.x**2]))
    assert fit.params.index[-1] == "h[q]:POL(z; 1)"


def test_a_column_named_like_an_interaction_wins():
    assert labels("y ~ x.z", STUDY.assign(**{"x.z": STUDY.u})) == ["Intercept", "x.z"]


def test_dot_leaves_out_columns_with_other_jobs():
    found = labels("r ~ . - y - z + offset(log(u))", nbinomial="n", weights="w", folds="g")
    assert found == ["Intercept", "x", "o", "h[T.q]"]
    assert "n" not in labels("cbind(r, n - r) ~ .")


def test_a_subtracted_column_costs_no_rows():
    assert lridge("y ~ . - z", STUDY.assign(z=np.nan), lambdas=1).nobs == 150


def test_terms_above_factorial_are_named():
    with pytest.warns(LRidgeWarning, match="'x:z:u:o'"):
        assert len(labels("y ~ x*z*u*o")) == 15
    assert len(labels("y ~ x*z*u*o", factorial=4)) == 16


def test_a_lone_power_suggests_i():
    with pytest.warns(LRidgeWarning, match=re.escape("I(x^2)")):
        assert labels("y ~ x^2") == ["Intercept", "x"]


AWKWARD = [
    "pool.size",
    "mean temp",
    "a-b",
    "größe",
    "class",
    "lambda",
    2019,
    "C",
    "log",
    "a`b",
    "__import__('os')",
    "x:y",
    "np",
]


def test_awkward_names_work_in_dot_and_print_clean():
    data = simulate(60, len(AWKWARD)).set_axis([*AWKWARD, "was found"], axis=1)
    fit = lridge("`was found` ~ .", data, lambdas=1)
    assert fit.params.index.tolist() == ["Intercept", *map(str, AWKWARD)]
    assert_allclose(fit.predict(data), lridge("y ~ .", simulate(60, len(AWKWARD)), lambdas=1).fittedvalues)


def test_awkward_names_work_bare_in_backticks_and_in_calls():
    data = simulate(60, len(AWKWARD)).abs().set_axis([*AWKWARD, "is.there"], axis=1)
    terms = (
        "log(pool.size) + `mean temp`:class + sqrt(`a-b`) + größe + I(lambda^2) + `2019` + log(log) + np.exp(C) + np"
    )
    assert labels(f"is.there ~ {terms}", data) == [
        "Intercept",
        "log(pool.size)",
        "sqrt(a-b)",
        "größe",
        "I(lambda^2)",
        "2019",
        "log(log)",
        "np.exp(C)",
        "np",
        "mean temp:class",
    ]


def test_accents_match_however_they_are_composed():
    assert labels("y ~ caf\u00e9", STUDY.rename(columns={"x": "cafe\u0301"})) == ["Intercept", "caf\u00e9"]


@pytest.mark.parametrize(
    "formula", ["y ~ altitud", "y ~ log(altitud)", "y ~ . - altitud", "y ~ Altitude", "altitud ~ z"]
)
def test_a_misspelt_name_suggests_the_nearest(formula):
    with pytest.raises(LRidgeError, match="Did you mean 'altitude'"):
        lridge(formula, STUDY.rename(columns={"x": "altitude"}))


def test_the_callers_function_and_constant_are_kept_for_predict():
    def fit_it():
        knot = 10

        def hinge(values, at):
            return np.maximum(values - at, 0)

        return lridge("y ~ hinge(x, knot)", STUDY, lambdas=1), hinge(STUDY.x, knot)

    fit, column = fit_it()
    assert_allclose(fit.predict(STUDY), lridge("y ~ v", STUDY.assign(v=column), lambdas=1).fittedvalues)


def test_the_callers_function_is_seen_from_a_comprehension():
    def doubled(values):
        return 2 * values

    fits = [lridge(f"y ~ doubled({name})", STUDY, lambdas=1) for name in "xz"]
    assert_allclose(design_of(fits[1])[:, 1], doubled(STUDY.z))


def test_a_vector_from_outside_the_data_is_refused():
    with pytest.raises(LRidgeError, match="Add it as a column"):
        lridge("y ~ I(x * STUDY.z)", STUDY.iloc[::-1])


def test_a_callers_variable_does_not_hide_a_transform_or_a_column():
    scale, C, center, x = 3, "text", logging.getLogger(), np.zeros(150)  # noqa: F841
    fit = lridge("y ~ scale(x) + C(g) + center(z) + log(u) + I(scale * o)", STUDY, lambdas=1)
    assert_allclose(fit.fittedvalues, lridge("y ~ x + g + z + np.log(u) + o", STUDY, lambdas=1).fittedvalues)


def test_the_callers_own_function_replaces_a_built_in_one():
    def center(values):
        return values**2

    assert_allclose(design_of(lridge("y ~ center(x)", STUDY, lambdas=1))[:, 1], center(STUDY.x))


def test_a_function_that_writes_to_its_argument_harms_nothing():
    def wipe(values):
        doubled = 2 * values
        values[:] = 0
        return doubled

    data = STUDY.copy()
    assert_allclose(design_of(lridge("y ~ wipe(x) + I(x + z)", data, lambdas=1))[:, 2], STUDY.x + STUDY.z)
    assert data.equals(STUDY)


def test_truth_values_add_as_numbers():
    fit = lridge("y ~ I((x > 10) + (z > 3)) + I(!(h == 'p'))", STUDY, lambdas=1)
    assert_allclose(
        design_of(fit)[:, 1:], np.column_stack([1 * (STUDY.x > 10) + (STUDY.z > 3), STUDY.h != "p"]), atol=1e-12
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + z", "needs a response"),
        ("~ x", "needs a response"),
        ("y ~", "missing at the end"),
        ("y ~ x + * z", "y ~ x + * z\n            ^"),
        ("y ~ (x + z", "never closed"),
        ("y ~ x + z)", "never opened"),
        ("y ~ x z", "operator"),
        ("y ~ (x | g)", "random slopes"),
        ("y ~ 2 * x", "I()"),
        ("y ~ x^0.5", "I()"),
        ("y ~ lgo(x)", "not a known function"),
        ("y ~ log(g)", "'g' does not hold numbers"),
        ("y ~ x - offset(o)", "offset"),
        ("y ~ x:offset(o)", "offset"),
        ("y ~ x + offset(o):z", "interaction"),
        ("y ~ y + x", "also a term"),
        ("y ~ 0", "nothing to fit"),
        ("y ~ poly(w, 3)", "distinct values"),
        ("y ~ relevel(g, 'd')", "reference level"),
        ("y ~ factor(g, levels=c('a', 'b'))", "does not list the level 'c'"),
        ("y ~ c(1, 2)", "each of the 150 rows"),
        ("y ~ x > 0", "as in (x > 0)"),
        ("y ~ I(x +)", "')' is out of place"),
        ("y ~ rsc(x, 4)", "Did you mean 'rcs'"),
        ("y ~ lsp(x, 4)", "Define or import it first"),
        ("y ~ sqrt(x, z)", "too many"),
        ("y ~ I(x - mean(x, z))", "too many"),
        ("y ~ ns(x, dff=3)", "Its arguments are 'x', 'df', 'knots'"),
        ("y ~ ns(x, df=3, knots=9)", "not both"),
        ("y ~ bs(x, knots=100)", "must lie from"),
        ("y ~ rcs(w, 4)", "3 distinct knots"),
        ("y ~ scale(x, center=z)", "one number"),
        ("y ~ I(2 * g)", "needs numbers"),
        ("y ~ I(factor(g) > 'a')", "no order"),
        ("y ~ I(ordered(g) > 'z')", "not among the levels"),
        ("y ~ cut(w, 1:3)", "include.lowest=TRUE"),
        ("y ~ factor(g, labels=c('u', 'v'))", "2 labels for the 3 levels"),
        ("y ~ C(g, contr.sum(4))", "for 4 levels"),
        ("y ~ I(np.lgo(x))", "nothing called lgo"),
    ],
)
def test_faulty_formulas_say_what_is_wrong(formula, message):
    with pytest.raises(LRidgeError, match=re.escape(message)):
        lridge(formula, STUDY)


@pytest.mark.parametrize(
    "term", ["cr(x, knots=range(100, 3000))", "I(" + "x + " * 3000 + ")", "I" + "(" * 3000 + "x" + ")" * 3000], ids=len
)
def test_an_error_stays_short(term):
    with pytest.raises(LRidgeError) as caught:
        lridge(f"y ~ {term}", STUDY)
    assert len(str(caught.value)) < 600


PIECES = [
    "x",
    "z",
    "g",
    "h",
    "u",
    "y",
    ".",
    "0",
    "1",
    "2",
    "+",
    "-",
    "*",
    "/",
    ":",
    "^",
    "(",
    ")",
    ",",
    ";",
    "~",
    "`",
    "'",
    "{",
    "}",
    "|",
    "%in%",
    "-*",
    "-/",
    "=",
    "==",
    ">",
    "&",
    "!",
    "[",
    "]",
    "log(",
    "I(",
    "factor(",
    "C(",
    "poly(",
    "POL(",
    "offset(",
    "cbind(",
    "scale(",
    "bs(",
    "relevel(",
    "mean(",
    "ifelse(",
    "c(",
    "np.",
    "TRUE",
    "'a'",
    "x.z",
]


@settings(max_examples=600)
@given(
    st.one_of(
        st.text(max_size=20),
        st.text(max_size=12).map("y ~ {}".format),
        st.lists(st.sampled_from(PIECES), max_size=8).map(lambda pieces: "y ~ " + " ".join(pieces)),
        st.tuples(
            st.sampled_from(["y ~ {}", "{} ~ x", "y ~ h * {}"]),
            st.sampled_from([p for p in PIECES if p[1:].endswith("(")]),
            st.lists(st.sampled_from(["x", "g", "y", "2", "0", "'a'", "x > 9", "c(1, 2)", "None", "np"]), max_size=3),
        ).map(lambda parts: parts[0].format(parts[1] + ", ".join(parts[2]) + ")")),
    )
)
def test_any_text_gives_a_model_or_an_lridge_error(formula):
    try:
        with quietly():
            fit = lridge(formula, STUDY[["y", "x", "z", "u", "g", "h"]].head(40), lambdas=1)
    except LRidgeError:
        return
    assert fit.converged
    assert np.isfinite(fit.params).all()


def test_an_oversized_design_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr("lridge.design.layout.Layout.matrix", lambda *_: pytest.fail("it was built"))
    rows = np.arange(20_000)
    data = pd.DataFrame({"y": rows % 2, "a": [f"a{k}" for k in rows % 5000], "b": [f"b{k}" for k in rows // 4]})
    with pytest.raises(LRidgeError, match="The term 'a:b' makes 24,990,001 columns"):
        lridge("y ~ a * b", data)
    with pytest.raises(LRidgeError, match="too many to build"):
        lridge("y ~ .^2", simulate(10, 2000))


@pytest.mark.parametrize(
    "chain", ["np.log(u).round(1)", "x.abs().clip(upper=u).round()", "g.str.upper().str.count('A')"]
)
def test_a_chain_of_methods_is_one_term(study, chain):
    bare, wrapped = (lridge(f"y ~ z + {term}", study, lambdas=1) for term in (chain, f"I({chain})"))
    assert bare.params.index[-1] == chain
    assert bare.params.tolist() == wrapped.params.tolist()


def test_a_dot_between_two_calls_is_still_an_interaction(study):
    assert lridge("y ~ log(u).abs(x)", study, lambdas=1).params.index[-1] == "log(u):abs(x)"
