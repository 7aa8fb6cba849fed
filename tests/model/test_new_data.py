"""A model reads every later file as training read its own, whether it is a fit or was loaded."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lridge import DataWarning, ExtrapolationWarning, LRidgeError, load_model, lridge, read_data
from lridge.design.new_data import read_new_data
from tests.data.test_schema import WRITERS
from tests.saved.cases import data, new_rows
from tests.support import ROOT, quietly

LEVELS = {
    "code": ["250.1", "250.10", "V10"],
    "ward": ["01", "02", "1", "A1"],
    "said": ["true", "false", "unknown"],
    "dose": ["5%", "10%", "none"],
}
FORMULA = "y ~ code + said * x + I(dose == '5%') + s(age, k=4) + (1 | ward) + factor(stage) + offset(log(age) / 9)"


@cache
def patients():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: rng.choice(levels, 60) for name, levels in LEVELS.items()}).assign(
        x=rng.normal(size=60).round(3), age=rng.integers(20, 90, 60) * 1.0, stage=rng.integers(1, 4, 60) * 1.0
    )
    frame["y"] = rng.random(60) < np.where(frame.code == "250.10", 0.8, 0.3)
    frame = frame.astype({"y": float}).mask(rng.random(frame.shape) < 0.03)
    frame.loc[[3, 17], "x"], frame.loc[[5, 30]] = -999, np.nan
    return frame


def both(fit, folder):
    return fit, load_model(fit.save(folder / "model.json"))


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    patients().to_csv(folder / "all.csv", index=False)
    with quietly():
        frame = read_data(folder / "all.csv", na=-999)
        fits = [lridge(FORMULA, frame, lambdas=1, missing=rule) for rule in ("drop", "impute")]
    return [(model, fit.predict(patients().replace(-999, np.nan))) for fit in fits for model in both(fit, folder)]


@pytest.mark.filterwarnings("ignore::lridge.DataWarning")
@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=5, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(rows=st.lists(st.integers(0, 59), min_size=1, max_size=6, unique=True))
def test_any_rows_in_any_format_score_as_they_did_in_the_whole(models, tmp_path, kind, rows):
    WRITERS[kind](patients().iloc[rows], path := tmp_path / f"some.{kind}")
    for model, whole in models:
        assert_allclose(model.predict(path), whole.iloc[rows], rtol=1e-12)


def test_a_long_frame_scores_as_its_parts_do(models):
    for model, whole in models:
        assert_allclose(model.predict(pd.concat([patients()] * 40)), np.tile(whole, 40), rtol=1e-12)


def test_a_code_keeps_its_spelling(tmp_path):
    (path := tmp_path / "new.csv").write_text("code,k,n\n250.10,70,100\n")
    old = {"code": LEVELS["code"], "k": [53, 748, 300], "n": 1000}
    fit = lridge("k ~ code", old, nbinomial="n", lambdas=0)
    for model in both(fit, tmp_path):
        assert_allclose(model.predict(path), 0.748)
    tuned = lridge("k ~ code", old, nbinomial="n", lambdas=[0], validation=path)
    assert tuned.cv_results.squared.iloc[0] == pytest.approx(0.7 * 0.252**2 + 0.3 * 0.748**2)


@pytest.mark.filterwarnings("ignore::lridge.DataWarning")
def test_value_labels_mean_what_they_did(tmp_path):
    labels = {"variable_value_labels": {"q": {1: "Low", 3: "Mid", 5: "High"}}}
    old = pd.DataFrame({"q": [1, 2, 3, 4, 5], "k": [2, 2, 2, 2, 7], "n": 10})
    pyreadstat.write_sav(old, tmp_path / "old.sav", **labels)
    pyreadstat.write_sav(old.iloc[[1, 3, 4]], tmp_path / "new.sav", **labels)
    for model in both(lridge("k ~ I(q == 'High')", tmp_path / "old.sav", nbinomial="n", lambdas=0), tmp_path):
        assert_allclose(model.predict(tmp_path / "new.sav"), [0.2, 0.2, 0.7])


def test_a_blank_row_keeps_its_place(study, tmp_path):
    (path := tmp_path / "new.csv").write_text("x,z\n10,3\n,\n12,4\n")
    for model in both(lridge("y ~ x + z", study, lambdas=1), tmp_path):
        assert model.predict_interval(path).estimate.isna().to_dict() == {0: False, 1: True, 2: False}


class TestWeights:
    def weights(self, fit, new):
        return read_new_data(fit._model.encoding, new).outcome.weights

    def test_a_series_stands_for_its_column(self, study, tmp_path):
        for model in both(lridge("y ~ x", study, weights=study.w, lambdas=1), tmp_path):
            assert_array_equal(self.weights(model, study[::-1]), study.w[::-1])

    @pytest.mark.parametrize("make", [lambda w: w.to_numpy(), lambda w: 2 * w, lambda w: w.rename(None)])
    def test_anything_else_warns(self, make, study, tmp_path):
        for model in both(lridge("y ~ x", study, weights=make(study.w), lambdas=1), tmp_path):
            with pytest.warns(DataWarning, match="weights was an array"):
                assert (self.weights(model, study) == 1).all()

    @pytest.mark.parametrize(
        ("response", "options"),
        [("r", {"nbinomial": "n"}), ("cbind(r, n - r)", {}), ("I(r / n)", {"weights": "n"})],
    )
    def test_trials_come_through_a_file(self, response, options, study, tmp_path):
        model = both(lridge(f"{response} ~ x", study, groups="g", lambdas=1, **options), tmp_path)[1]
        new = read_new_data(model._model.encoding, study[50:])
        assert_allclose([new.outcome.events, new.outcome.individuals], [study.r[50:], study.n[50:]])
        assert_array_equal(new.groups, pd.factorize(study.g[50:])[0])


def test_what_was_imputed_and_left_out_is_counted(study):
    fit = lridge("y ~ x + log(u) + g", study, missing="impute", lambdas=1)
    with pytest.warns(DataWarning, match="'u' is missing in all 76 rows"):
        fit.predict(study[:76].assign(u=np.nan))
    study.loc[:2, "x"], study.loc[2, "y"], study.loc[5, "g"] = np.nan, np.nan, "new"
    with quietly():
        new = read_new_data(fit._model.encoding, study, unknown="nan")
    assert (new.imputed, new.incomplete, new.unknown, len(new.outcome.trials)) == ({"x": 2}, 1, 1, 148)
    assert_array_equal(new.outcome.events, study.y.drop([2, 5]))


def test_one_warning_names_the_columns_that_are_far_out_of_range(study, tmp_path):
    for model in both(lridge("y ~ x + log(u) + z + (1 | w)", study, lambdas=1), tmp_path):
        model.predict({"x": [30, 10], "u": 1, "z": 3, "w": [9999, 1]})  # a new level is no measurement
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model.predict({"x": [-200, 10], "u": [1, 884], "z": 3, "w": 1})
        assert [warning.category for warning in caught] == [ExtrapolationWarning]
        assert "'x' reaches -200, against 2 to 19; 'u' reaches 884" in str(caught[0].message)


def test_a_new_level_of_a_shrunk_factor_is_average(study, tmp_path):
    for model in both(lridge("y ~ x + (1 | g)", study, lambdas=1), tmp_path):
        assert_allclose(model.predict({"x": 2, "g": "new"}, "link"), model.params["Intercept"] + 2 * model.params["x"])


def test_format_1_is_judged_only_where_it_knows_enough(study):
    plain = load_model(ROOT / "tests/saved/format1/plain.json")
    assert plain.recalibrate(data()[50:]).predict(data()[50:]).mean() == pytest.approx(study.y[50:].mean())
    assert plain._model.null_intercept == pytest.approx(np.log(study.y.sum() / (1 - study.y).sum()))
    for name in ("counts", "full", "imputed"):  # trials, weights and an offset
        with pytest.raises(LRidgeError, match="Format 1 did not describe"):
            load_model(ROOT / f"tests/saved/format1/{name}.json").recalibrate(data())


def test_format_1_keeps_the_spelling_of_text(tmp_path):
    rows = new_rows()[:2].assign(g="007")
    rows.to_csv(tmp_path / "new.csv")
    for name in ("plain", "factors"):  # a bare column, and one inside calls
        with pytest.raises(LRidgeError, match="level '007'"):
            load_model(ROOT / f"tests/saved/format1/{name}.json").predict(tmp_path / "new.csv")


def test_a_response_that_depends_on_other_rows_is_not_judged(study):
    with pytest.raises(LRidgeError, match=r"the response .* depends on the other rows"):
        lridge("I(x.rank() > 70) ~ z", study, lambdas=1).validate(study[50:])
