"""Missing predictors, values that training never saw, and responses in R's forms."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import DataWarning, LRidgeError, lridge, shrink_cells
from lridge.data.table import Table
from lridge.design.build import build_design
from lridge.formula.serialisation import expression_from_data, expression_to_data
from lridge.results.summaries import data_facts
from tests import support
from tests.support import design_of

STUDY = support.study()
HOLED = STUDY.assign(
    x=STUDY.x.where(STUDY.index % 10 != 0),
    z=STUDY.z.where(STUDY.index % 25 != 0),
    g=STUDY.g.where(STUDY.index % 30 != 1),
)


def facts(formula, data=HOLED, **options):
    return dict(data_facts(build_design(formula, Table(data), **options)))


class TestDropping:
    def test_the_summary_names_the_columns_that_cost_rows(self):
        assert facts("y ~ g + log(z) + x + u")["Rows"] == (
            "127 used, 23 dropped for missing values in x (15), z (6), g (5)"
        )
        assert facts("y ~ is.na(x) + u", weights="z")["Rows"].endswith("6 dropped for missing values in z (6)")

    def test_missing_values_are_counted_by_outcome(self):
        data = HOLED.assign(r=HOLED.r.where(HOLED.index != 10))
        found = {one.column: one for one in build_design("r ~ x + u", Table(data), nbinomial="n").missing_values}
        lacking, having = data[data.x.isna() & data.r.notna()], data[data.x.notna()]
        assert (set(found), found["x"].missing, found["x"].dropped) == ({"r", "x"}, 15, 15)
        assert found["x"].lacking == (lacking.r.sum(), lacking.n.sum())
        assert found["x"].having == (having.r.sum(), having.n.sum())

    @pytest.mark.parametrize(
        ("term", "lost"),
        [
            ("I(!is.na(u) & x > 10)", HOLED.x.isna()),
            ("I(is.na(x) | x > 10)", HOLED.x.isna() & False),
            ("I(is.na(x) & x > 10 | u > 1)", HOLED.x.isna() & (HOLED.u <= 1)),
            ("ifelse(is.na(x), z, x)", HOLED.x.isna() & HOLED.z.isna()),
            ("pmax(x, z, na.rm=TRUE)", HOLED.x.isna() & HOLED.z.isna()),
            ("I(g %in% 'a')", HOLED.g.isna()),
        ],
    )
    def test_only_a_column_that_the_term_tests_is_exempt(self, term, lost):
        fit = lridge(f"y ~ {term}", HOLED, lambdas=1)
        assert fit.fittedvalues.index.equals(HOLED.index[~lost])
        assert_allclose(fit.predict(HOLED), fit.fittedvalues.reindex(HOLED.index))


class TestImputing:
    def test_it_equals_filling_in_by_hand_in_new_data_too(self):
        formula = "y ~ x + u + ns(z, 2) + g * h + I(g == 'a'):u"
        fills = {name: HOLED[name].median() for name in "xzu"} | {name: HOLED[name].mode()[0] for name in "gh"}
        fit, by_hand = (
            lridge(formula, HOLED, missing="impute", lambdas=1),
            lridge(formula, HOLED.fillna(fills), lambdas=1),
        )
        assert_allclose(fit.params, by_hand.params)
        nothing = dict.fromkeys(fills)
        assert_allclose(fit.predict(nothing), by_hand.predict(fills))
        assert_allclose(fit.predict_interval(HOLED.head(2)), by_hand.predict_interval(HOLED.head(2).fillna(fills)))
        assert f"x = {fills['x']:.6g} in 15 rows" in " ".join(str(fit.summary()).split())

    def test_the_median_is_that_of_the_individuals(self):
        grouped = build_design("r ~ x + log(z) + g", Table(HOLED), nbinomial="n", missing="impute")
        single = support.expand(HOLED)
        assert grouped.encoding.fills == {"x": single.x.median(), "z": single.z.median(), "g": single.g.mode()[0]}

    def test_codes_truth_values_and_dates_are_filled_with_a_value_that_occurs(self):
        data = {
            "y": [0, 1, 0, 1, 1],
            "k": [1, 1, 4, 4, None],
            "flag": pd.array([True, False, True, False, None]),
            "day": pd.to_datetime(["2020-01-09", "2020-01-01", None, "2020-01-03", "2020-01-05"]),
        }
        design = build_design("y ~ factor(k) + flag + as.numeric(day)", Table(data), missing="impute")
        assert design.encoding.fills == {"k": 1, "flag": 0, "day": pd.Timestamp("2020-01-03")}
        assert design.kept["day"].notna().all()
        days = design.encoding.formula.variables[-1]
        loaded = expression_from_data(json.loads(json.dumps(expression_to_data(days))))
        assert loaded.evaluate(Table({"day": [None]}), np.arange(1)).tolist() == [18264]

    def test_a_test_for_missing_values_still_sees_them(self):
        fit = lridge("y ~ x + is.na(x) + x.fillna(0)", HOLED, missing="impute", lambdas=1)
        expected = np.c_[HOLED.x.fillna(HOLED.x.median()), HOLED.x.isna(), HOLED.x.fillna(0)]
        assert_allclose(design_of(fit)[:, 1:], expected, atol=1e-12)
        assert facts("y ~ is.na(x)", missing="impute")["Imputed"].startswith("nothing")

    def test_only_predictors_are_imputed(self):
        data = HOLED.assign(block=HOLED.index % 5).astype(dict.fromkeys(["r", "n", "w", "block"], float))
        for row, name in enumerate(["r", "n", "w", "o", "block"], start=2):
            data.loc[row, name] = np.nan
        design = build_design(
            "r ~ x + offset(o)", Table(data), nbinomial="n", weights="w", groups="block", missing="impute"
        )
        assert design.incomplete == 5
        assert design.encoding.replay(Table(data.head(7))).positions.tolist() == [0, 1, 2, 3, 4, 6]

    def test_an_empty_column_is_named(self):
        with pytest.raises(LRidgeError, match="'u' has no values"):
            lridge("y ~ x + u", HOLED.assign(u=np.nan), missing="impute")


class TestUnknownValues:
    @pytest.mark.parametrize(
        ("term", "stray"),
        [
            ("g", {"g": "d"}),
            ("x:factor(w)", {"w": 4}),
            ("cut(x, c(0, 10, 20))", {"x": 25}),
            ("cut(x, 3, labels=FALSE)", {"x": -25}),
            ("pd.qcut(x, 3)", {"x": 25}),
            ("as.integer(factor(g))", {"g": "d"}),
            ("g.map({'a': 1, 'b': 2, 'c': 5})", {"g": "d"}),
            ("I(is.na(g) | ordered(g) > 'a')", {"g": "d"}),
            ("interaction(g, h)", {"h": "r"}),
        ],
    )
    def test_they_are_an_error_or_nan_in_their_rows_alone(self, term, stray):
        fit, new = lridge(f"y ~ h + {term}", STUDY, lambdas=1), STUDY.head(4).copy()
        new.loc[1, list(stray)], new.loc[3, "h"] = list(stray.values()), "other"
        with pytest.raises(LRidgeError, match="unknown='nan'"):
            fit.predict(new.head(3))
        expected = fit.fittedvalues.head(4).where([True, False, True, False])
        assert_allclose(fit.predict(new, unknown="nan"), expected)
        assert_allclose(fit.predict_interval(new, unknown="nan").estimate, expected)
        assert fit.predict(new.iloc[[1]], "class", unknown="nan").isna().all()

    def test_a_row_in_no_cell(self):
        fit, new = shrink_cells("y ~ g + h", STUDY), {"g": ["a", "d"], "h": ["p", "p"]}
        assert fit.predict(new, unknown="nan").isna().tolist() == [False, True]
        with pytest.raises(LRidgeError, match="unknown must be one of"):
            fit.predict(new, unknown="zero")

    def test_a_cut_may_leave_out_values_that_the_term_does_not_use(self):
        term = "ifelse(x > 10, as.character(cut(x, c(10, 12, Inf))), 'low')"
        assert len(build_design(f"y ~ {term}", Table(STUDY)).labels) == 3


class TestResponses:
    @pytest.mark.parametrize("response", ["s + f", "I(s + f)"])
    def test_a_sum_of_counts_points_to_cbind(self, response):
        with pytest.raises(LRidgeError, match=r"adds columns.*cbind"):
            lridge(f"{response} ~ x", STUDY.assign(s=STUDY.w, f=10 + 2 * STUDY.y - STUDY.w))

    def test_proportions_with_weights_are_counts_in_validation_data_too(self):
        training, others = STUDY.head(100), STUDY.tail(50)
        shares = lridge("r/n ~ x + g", training, weights="n", validation=others, lambdas=1)
        counts = lridge("r ~ x + g", training, nbinomial="n", validation=others, lambdas=1)
        pd.testing.assert_frame_equal(shares.cv_results, counts.cv_results)

    def test_weights_that_are_not_the_trials_of_a_proportion_draw_a_warning(self):
        with pytest.warns(DataWarning, match="no whole number"):
            lridge("r/n ~ x", STUDY, weights="w")
