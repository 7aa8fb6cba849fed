import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lridge import (
    LRidgeError,
    LRidgeWarning,
    lridge,
    principal_components,
    schaefer_ridge,
    shrink_cells,
    shrink_levels,
    stein,
)
from tests import support
from tests.support import LINKS, TERMS, quietly, standardised

FORMULA = f"y ~ {TERMS}"
BASE = lridge(FORMULA, support.study(), lambdas=1)
ENTRY_POINTS = {
    "lridge": lambda formula, data, **options: lridge(formula, data, lambdas=1, **options),
    "schaefer_ridge": schaefer_ridge,
    "principal_components": principal_components,
    "stein": stein,
    "shrink_levels": lambda formula, data, **options: shrink_levels(formula, data, "g", **options),
    "shrink_cells": shrink_cells,
}
every_entry_point = pytest.mark.parametrize("fitter", ENTRY_POINTS.values(), ids=list(ENTRY_POINTS))


class TestResponse:
    @pytest.mark.parametrize(
        ("recode", "event"),
        [
            (lambda y: y == 1, True),
            (lambda y: y.astype("boolean"), True),
            (lambda y: (y == 1).astype(object), True),
            (lambda y: y.astype("Int64"), 1),
            (lambda y: y * 1.0, 1),
            (lambda y: y + 1, 2),
            (lambda y: y.map({0: "no", 1: "yes"}), "yes"),
            (lambda y: y.map({0: "case", 1: "control"}), "control"),
            (lambda y: y.map({0: "Present", 1: "absent"}), "absent"),
            (lambda y: pd.Categorical(y.map({0: "well", 1: "ill"}), ["unused", "well", "ill"]), "ill"),
        ],
    )
    def test_the_event_is_chosen_and_shown(self, study, recode, event):
        fit = lridge(FORMULA, study.assign(y=recode(study.y)), lambdas=1)
        assert (fit.event, type(fit.event)) == (event, type(event))
        assert f"y = {event} (against" in str(fit.summary())
        assert_allclose(fit.params, BASE.params)

    @every_entry_point
    def test_event_picks_the_other_label(self, study, fitter):
        named = study.assign(y=study.y.map({1: "case", 0: "control"}))
        assert_allclose(fitter("y ~ g + h", named, event="case").predict(), fitter("y ~ g + h", study).predict())

    @every_entry_point
    @pytest.mark.parametrize(
        ("formula", "options", "message"),
        [
            ("I(0 * y) ~ g", {}, "is 0 in every row"),
            ("w ~ g", {}, "3 values: 1, 2, 3"),
            ("I(y / 2) ~ g", {}, "0, 0.5"),
            ("I(n + 1) ~ g", {"nbinomial": "n"}, "events in only"),
            ("I(r - 1) ~ g", {"nbinomial": "n"}, "has -1"),
            ("I(r + 0.5) ~ g", {"nbinomial": 20}, "whole numbers"),
            ("r / n ~ g", {"nbinomial": "n"}, "I(round(r / n * trials))"),
            ("cbind(r, -n) ~ g", {}, "none negative"),
            ("cbind(r, n) ~ g", {"nbinomial": "n"}, "Leave nbinomial out"),
            ("cbind(n, 0 * r) ~ g", {}, "0 non-events"),
            ("r ~ g", {"nbinomial": "n", "event": 0}, "applies to labels"),
        ],
    )
    def test_faulty_responses_show_their_values(self, study, fitter, formula, options, message):
        with pytest.raises(LRidgeError, match=re.escape(message)):
            fitter(formula, study, **options)

    def test_rows_with_no_trials_carry_no_weight(self, study):
        padded = pd.concat([study, study.head(5).assign(r=0, n=0, x=1e6)])
        fit = lridge("r ~ x + g", padded, nbinomial="n")
        assert fit.params.equals(lridge("r ~ x + g", study, nbinomial="n").params)
        assert "5 left out" in str(fit.summary())


class TestNewData:
    @every_entry_point
    def test_an_unseen_level_is_an_error(self, study, fitter):
        with pytest.raises(LRidgeError, match=r"'g' has the (level|value) 'd'"):
            fitter("y ~ g + h", study).predict(study.assign(g="d"))

    def test_an_unseen_level_inside_a_call_or_in_validation_data(self, study):
        with pytest.raises(LRidgeError, match=r"factor\(w\)' has the level 4"):
            lridge("y ~ factor(w)", study, lambdas=1).predict({"w": [4]})
        with pytest.raises(LRidgeError, match="'d' in the validation data"):
            lridge("y ~ g", study, validation=study.assign(g="d"))

    @every_entry_point
    def test_any_slice_predicts_as_in_the_full_frame(self, study, fitter):
        fit = fitter("y ~ g + relevel(h, 'q') + factor(w)", study.astype({"g": "category"}))
        for new in (
            study.iloc[[4]].drop(columns="y"),
            study[study.g == "c"].astype({"g": "category", "w": float}),
            study.assign(g=pd.Categorical(study.g, ["c", "zzz", "a", "b"])).iloc[::-1, ::-1],
            study.iloc[:0],
        ):
            assert fit.predict(new).index.equals(new.index)
            assert_allclose(fit.predict(new), fit.predict().loc[new.index])

    @every_entry_point
    def test_a_missing_value_gives_nan_in_its_row(self, study, fitter):
        fit, new = fitter("y ~ g + h", study), study.head(3).set_axis(["a", "a", "b"])
        new.iloc[1, new.columns.get_loc("h")] = None
        for kind in ("response", "link", "class"):
            assert fit.predict(new, kind).isna().tolist() == [False, True, False]
        assert fit.predict(new).index.tolist() == ["a", "a", "b"]
        assert fit.predict({"g": [None], "h": ["p"]}).isna().all()

    def test_a_dict_of_values_or_a_row_is_one_row(self, study):
        for new in (study.iloc[2].to_dict(), study.iloc[2]):
            assert_allclose(BASE.predict(new), [BASE.fittedvalues[2]])

    def test_text_for_a_number_and_an_absent_column_are_errors(self, study):
        with pytest.raises(LRidgeError, match="'x' must hold numbers, but holds 'high'"):
            BASE.predict(study.assign(x="high"))
        with pytest.raises(LRidgeError, match="new data have no column 'u'"):
            BASE.predict(study.drop(columns="u"))


class TestMissingValues:
    @pytest.mark.parametrize("term", ["scale(x)", "center(x)", "poly(x, 2)", "I(x > 10)", "factor(x > 10)", "x"])
    def test_one_nan_costs_one_row(self, study, term):
        study.loc[7, "x"] = np.nan
        assert_allclose(
            lridge(f"y ~ {term}", study, lambdas=1).params, lridge(f"y ~ {term}", study.dropna(), lambdas=1).params
        )

    def test_a_term_that_handles_missing_values_keeps_the_row(self, study):
        study.loc[7:20, "x"] = np.nan
        assert lridge("y ~ x.fillna(0) + is.na(x)", study, lambdas=1).nobs == 150

    def test_repeated_index_labels_are_dropped_by_position(self, study):
        twice = pd.concat([study, study])
        twice.iloc[3, 0] = np.nan
        assert lridge(FORMULA, twice, lambdas=1).fittedvalues.index.tolist() == twice.dropna().index.tolist()

    def test_one_mask_serves_everything(self, study):
        study["fold"] = study.index % 4
        study = study.astype(dict.fromkeys(["r", "n", "w", "fold"], float))
        for row, column in enumerate(["r", "n", "w", "o", "fold", "x", "g"]):
            study.loc[row, column] = np.nan

        def fit(data, **options):
            return lridge(
                "r ~ x + g + offset(o)", data, nbinomial="n", weights=data.w.to_numpy(), folds="fold", **options
            )

        assert fit(study).cv_results.equals(fit(study.dropna()).cv_results)
        assert "143 used, 7 dropped" in str(fit(study).summary())
        with pytest.raises(LRidgeError, match="first in row 0"):
            fit(study, missing="raise")

    def test_an_empty_column_is_named(self, study):
        with pytest.raises(LRidgeError, match="'z' lacks 150 of 150"):
            lridge(FORMULA, study.assign(z=np.nan))

    def test_a_series_is_matched_by_its_index(self, study):
        shuffled = lridge(FORMULA, study, weights=study.w.sample(frac=1, random_state=0), lambdas=1)
        assert shuffled.params.equals(lridge(FORMULA, study, weights="w", lambdas=1).params)


class TestColumns:
    @pytest.mark.parametrize(
        "convert",
        [
            lambda frame: frame.convert_dtypes(),
            lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
            lambda frame: frame.astype(object),
            lambda frame: frame.astype({"g": "category", "h": "string", "w": "UInt8"}),
            lambda frame: frame.astype({"g": pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))}),
            lambda frame: pl.from_pandas(frame.convert_dtypes()),
            lambda frame: pl.from_pandas(frame.convert_dtypes()).with_columns(
                pl.col("g").cast(pl.Enum(["a", "b", "c"])), pl.col("h").cast(pl.Categorical)
            ),
            lambda frame: frame.to_dict("list"),
        ],
    )
    def test_every_dtype_gives_the_same_fit(self, study, convert):
        study = study.assign(flag=study.u > 1, w=study.w.where(study.index != 4), h=study.h.where(study.index != 9))
        study = study.sort_values("g", ignore_index=True)
        formula = "y ~ x + flag + g * h + I(w^2) + factor(n > 5)"
        fit, plain = lridge(formula, convert(study), lambdas=1), lridge(formula, study, lambdas=1)
        pd.testing.assert_series_equal(fit.params, plain.params)
        assert_allclose(plain.predict(convert(study)), fit.predict(study))

    @every_entry_point
    def test_the_callers_data_are_untouched(self, study, fitter):
        study.loc[3, "h"] = None
        before = study.copy(deep=True)
        fitter("y ~ g + h + w", study).predict(study)
        pd.testing.assert_frame_equal(study, before)

    @every_entry_point
    @pytest.mark.parametrize(
        ("column", "message"),
        [
            (lambda s: s.x.astype(str).where(s.index != 5, "n/a"), "'v' holds numbers stored as text, with 'n/a'"),
            (lambda s: s.x.astype(object).where(s.index != 5, "?"), "'v' holds numbers stored as text"),
            (lambda s: s.w.astype(str).where(s.index != 5, "n/a"), "'v' holds numbers stored as text"),
            (lambda s: s.x.astype(str).str.replace(".", ","), "'v' holds numbers stored as text"),
            (lambda s: "site" + s.index.astype(str), "'v' has 150 levels in 150 rows, like an identifier"),
            (lambda s: pd.Timestamp("2020-01-01") + pd.to_timedelta(s.w, "D"), "'v' holds dates"),
            (lambda s: pd.date_range("2020-01-01", periods=150).date, "'v' holds dates"),
            (lambda s: pd.date_range("2020-01-01", periods=150).strftime("%d/%m/%Y"), "'v' holds dates"),
            (lambda s: s.x + 1j, "'v' holds values such as"),
            (lambda s: [[1]] * 150, "'v' holds values such as"),
        ],
    )
    def test_columns_that_are_no_predictors_are_named(self, study, fitter, column, message):
        with pytest.raises(LRidgeError, match=message):
            fitter("y ~ .", study[["y", "g"]].assign(v=column(study)))

    def test_doubtful_columns_warn_until_confirmed(self, study):
        data = study[["y", "x"]].assign(id=study.index + 1, code=study.w.astype(str))
        with pytest.warns(LRidgeWarning) as caught:
            lridge("y ~ .", data, lambdas=1)
        assert sorted(str(warning.message).split()[1] for warning in caught) == ["'code'", "'id'"]
        assert len(lridge("y ~ x + id + factor(code)", data, lambdas=1).params) == 5

    def test_repeated_names_matter_only_if_used(self, study):
        doubled = pd.concat([study, study.u], axis=1)
        assert lridge("y ~ x", doubled, lambdas=1).nobs == 150
        with pytest.raises(LRidgeError, match="more than one column named 'u'"):
            lridge("y ~ .", doubled)

    @every_entry_point
    @pytest.mark.parametrize(
        ("term", "value"), [("log(w)", 0), ("sqrt(w)", -1), ("w", np.inf), ("offset(log(w))", 0), ("w:h", -np.inf)]
    )
    def test_a_value_that_is_not_finite_names_term_and_row(self, study, fitter, term, value):
        study = study.astype({"w": float}).set_axis(study.index + 100)
        study.loc[117, "w"] = value
        with pytest.raises(LRidgeError, match=re.escape(term.removesuffix(":h")) + " is .* in row 117"):
            fitter(f"y ~ g + {term}", study)

    @pytest.mark.parametrize("constant", [5, 0.1, "one", np.resize([0.3, 0.1 + 0.2], 150)])
    @pytest.mark.parametrize("lam", [0, 1])
    def test_a_constant_column_gets_zero_and_a_note(self, study, constant, lam):
        with pytest.warns(LRidgeWarning, match="No variation in 'k"):
            fit = lridge("y ~ x + k", study.assign(k=constant), lambdas=lam)
        assert_allclose(fit.params, [*lridge("y ~ x", study, lambdas=lam).params, 0], rtol=1e-9)
        assert "No variation" in str(fit.summary())

    @pytest.mark.parametrize("levels", [["a", "b", "c", "d"], ["d", "a", "b", "c"]])
    def test_an_unused_level_gets_zero_and_a_note(self, study, levels):
        with pytest.warns(LRidgeWarning, match=re.escape("'g[T.d]'")):
            fit = lridge("y ~ g", study.assign(g=pd.Categorical(study.g, levels)), lambdas=1)
        assert fit.params["g[T.d]"] == 0
        assert_allclose(fit.fittedvalues, lridge("y ~ g", study, lambdas=1).fittedvalues)
        with pytest.raises(LRidgeError, match="never had"):
            fit.predict({"g": ["d"]})

    def test_a_column_constant_within_one_fold(self, study):
        study = study.assign(fold=study.index % 2)
        study["local"] = study.z * study.fold
        with quietly():
            fit = lridge("y ~ x + local", study, folds="fold", lambdas=[0, 1])
        assert "In some training set 'local' is constant" in str(fit.summary())
        assert_allclose(
            fit.cv_results.loc[0],
            lridge("y ~ x + local", study, folds="fold", lambdas=1e-8).cv_results.iloc[0],
            atol=1e-6,
        )

    def test_no_predictors(self, study):
        fit = lridge("y ~ 1", study)
        assert_allclose(fit.predict(study.head(2)), study.y.mean())
        assert (fit.edf, fit.deviance) == pytest.approx((1, fit.null_deviance))

    def test_duplicate_columns_share_the_coefficient(self, study):
        params = lridge("y ~ x + twin + z", study.assign(twin=study.x)).params
        assert params["x"] == pytest.approx(params["twin"], rel=1e-9)

    def test_a_large_mean_with_a_small_spread(self, study):
        study["x"] = (study.x * 64).round() / 64  # so that the shift below is exact
        shifted = study.assign(x=study.x + 2.0**40)
        assert_allclose(
            lridge(FORMULA, shifted, lambdas=1).predict(shifted),
            lridge(FORMULA, study, lambdas=1).fittedvalues,
            atol=1e-9,
        )

    @pytest.mark.parametrize("link", LINKS)
    def test_extreme_predictors_stay_finite_and_converge(self, study, link):
        study.loc[:3, "x"] = [1e5, -1e5, 3e4, -2e3]
        with quietly():
            fit = lridge("y ~ x + z", study, link=link, lambdas=[0, 1e-6, 1], standardize=False)
        assert fit.converged
        assert np.isfinite(fit.cv_results.deviance).all()
        with quietly():
            assert np.isfinite(fit.predict_interval({"x": [1e30, -1e30], "z": [0, 0]})).all().all()

    @pytest.mark.filterwarnings("ignore:marginal_effects")
    @pytest.mark.parametrize("intercept", [True, False])
    def test_a_sparse_design_equals_the_dense_one(self, monkeypatch, study, intercept):
        study["site"] = "s" + (study.index % 40).astype(str)

        def answers():
            fit = lridge(f"r ~ x + site + h:u {'' if intercept else '- 1'}", study, nbinomial="n", penalty={"x": 0})
            tables = (
                fit.tidy(scaled=True).iloc[:, 1:],
                fit.se_path,
                fit.cv_results,
                fit.predict_interval(study.head()),
                fit.correlation,
            )
            return *tables, fit.marginal_effects(), fit.collinearity().eigenvalues, fit.roc("loo").optimism

        dense = answers()
        monkeypatch.setattr("lridge.design.layout._choose_storage", lambda *_: True)
        for ours, expected in zip(answers(), dense, strict=True):
            assert_allclose(ours, expected, rtol=1e-5, atol=1e-7)

    def test_a_factor_with_hundreds_of_levels_is_stored_sparsely(self):
        rng = np.random.default_rng(0)
        level = rng.integers(150, size=15_000)
        data = pd.DataFrame({"g": pd.Categorical(level), "y": rng.random(15_000) < 0.2 + 0.4 * (level % 2)})
        fit = lridge("y ~ g", data, lambdas=30)
        z = standardised(pd.get_dummies(data.g, drop_first=True))
        assert fit._likelihood.design.encoding.layout.is_sparse
        assert_allclose((data.y - fit.fittedvalues) @ z, 30 * np.r_[0, fit.scaled_params.iloc[1:]], atol=1e-7)


@given(
    st.randoms(use_true_random=False),
    st.lists(st.integers(-9, 9), min_size=2, max_size=2),
    st.sampled_from(["float64", "Float64", "object", "double[pyarrow]"]),
    st.sampled_from(LINKS),
)
def test_order_scale_and_dtype_change_no_prediction(random, powers, dtype, link):
    study = support.study()[["y", "x", "z", "u", "g", "h"]].assign(fold=np.arange(150) % 5)
    changed = study.sample(frac=1, random_state=random.randrange(2**32))[random.sample(list(study), study.shape[1])]
    changed = changed.assign(x=changed.x * 10.0 ** powers[0], z=changed.z * -(10.0 ** powers[1])).astype(
        {"x": dtype, "u": dtype}
    )
    before, after = (lridge("y ~ .", data, folds="fold", link=link) for data in (study, changed))
    assert after.lambda_ == pytest.approx(before.lambda_)
    assert_allclose(after.predict(changed).sort_index(), before.fittedvalues, atol=1e-9)


def test_a_pickled_result_predicts_the_same_in_a_new_process(study, tmp_path):
    def folded(values):
        return np.abs(values - 1)

    formula = (
        "y ~ folded(u) + poly(x, 2) + bs(z, df=4) + np.log(u) + C(g, contr.sum) * h + I(x - mean(x)):w + offset(o)"
    )
    fits = [
        lridge(formula, study),
        lridge(formula, study, cv="loo", lambdas=1),
        *(f("y ~ g + h", study) for f in ENTRY_POINTS.values()),
    ]
    (tmp_path / "fits").write_bytes(pickle.dumps((fits, study, [fit.predict(study) for fit in fits])))
    code = (
        "import pickle, sys; fits, data, expected = pickle.load(open(sys.argv[1], 'rb'));"
        "assert all(f.predict(data).equals(e) and str(f.summary()) for f, e in zip(fits, expected))"
    )
    assert subprocess.run([sys.executable, "-c", code, os.fspath(tmp_path / "fits")], check=False).returncode == 0
