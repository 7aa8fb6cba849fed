import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import lridge as package
from lridge import LRidgeError, LRidgeWarning, datasets, load_model, lridge
from tests.saved.cases import MODELS, OWN, data, fitted, hinge, new_rows
from tests.support import hostile_data, quietly, simulate


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def assert_same(fit, path, rows, intervals=True, kinds=("link",)):
    model = load_model(fit.save(path), OWN)
    with quietly():
        for kind in kinds:
            assert_series_equal(model.predict(rows, kind), fit.predict(rows, kind), rtol=0, atol=1e-12)
        if intervals:
            assert_frame_equal(model.predict_interval(rows, 0.1), fit.predict_interval(rows, 0.1), rtol=0, atol=1e-12)
    assert_series_equal(model.params, fit.params, check_exact=True)
    assert_series_equal(model.bse, fit.bse, check_exact=True)
    for options in ({}, {"scaled": True, "alpha": 0.2, "exponentiate": fit.link != "probit"}):
        assert_frame_equal(model.tidy(**options), fit.tidy(**options), check_exact=True)
    assert model.equation() == fit.equation()
    return model


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_model_is_the_fit(name, path):
    assert_same(fitted(name), path, new_rows(), intervals=name != "wide")
    json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "make",
    [
        lambda d: package.schaefer_ridge("y ~ x + z + g", d),
        lambda d: package.principal_components("y ~ x + z + g", d, drop=1),
        lambda d: package.stein("y ~ x + z + g", d),
        lambda d: package.firth("r ~ x + I(2 * x) + g", d, nbinomial="n", link="probit", dispersion="pearson"),
        lambda d: package.shrink_levels("r ~ x", d, "g", nbinomial="n"),
        lambda d: package.shrink_cells("r ~ g + h", d, nbinomial="n").model,
        lambda d: lridge("y ~ x + I(2 * x) + g", d, lambdas=0),
        lambda d: lridge("y ~ 1", d),
        lambda d: lridge("y ~ x + g", d, lambdas=[1, 2], cv=False, penalty={"x": 0}, standardize=False).at(3),
        lambda d: lridge("I(x > 10) ~ I(z + 1e9) + I(z + 1e-5 * u)", d, lambdas=1e-9),
        lambda d: lridge("g.str.upper() == 'A' ~ z", d, lambdas=1),  # a response is never computed again
    ],
)
def test_every_kind_of_fit_can_be_saved(make, study, path):
    with quietly():
        fit = make(study)
    assert_same(fit, path, study)


@pytest.mark.parametrize(
    "levels",
    [
        [0.1, 2.0, 1e300],
        np.array([0.1, 0.2, 0.7], dtype=np.float32),
        [True, False],
        ["01", "1", "1.0"],
        pd.to_datetime(["2024-01-01", "2024-01-01 12:30:00.000000001"], format="ISO8601"),
        pd.to_datetime(["2024-01-01", "2024-07-01"]).tz_localize("America/New_York"),
        pd.to_timedelta([1, -36], "h"),
        pd.period_range("2024-01", periods=3, freq="M"),
        pd.interval_range(0, 3),
    ],
    ids=lambda levels: str(levels[1]),
)
def test_levels_of_every_type(levels, study, path):
    study["level"] = pd.Categorical.from_codes(np.arange(150) % len(levels), pd.Index(levels))
    with quietly():
        fit = lridge("y ~ level + C(level, contr.sum):x", study, lambdas=1, missing="impute")
    study.loc[0, "level"] = np.nan
    assert_same(fit, path, study)


def test_the_classes_keep_their_labels(path):
    assert_same(fitted("plain"), path, new_rows(), kinds=("response", "class"))


def test_odd_names_and_levels(path):
    frame = hostile_data()
    assert_same(lridge("y ~ .", frame, lambdas=1), path, frame)


def test_a_sparse_design(path):
    rng = np.random.default_rng(0)
    frame = simulate(9000, 2).assign(site=[f"s{k}" for k in rng.integers(0, 230, 9000)])
    fit = lridge("y ~ x0 + site", frame, lambdas=5)
    assert fit._estimate.design.encoding.layout.is_sparse
    assert_same(fit, path, frame.head(50))


def test_unknown_levels_and_missing_columns_are_met_as_the_fit_meets_them(path):
    model, rows = load_model(fitted("plain").save(path)), new_rows().head(2).assign(g=["a", "new"])
    with pytest.raises(LRidgeError, match="level 'new' in the new data"):
        model.predict(rows)
    assert model.predict(rows, unknown="nan").isna().tolist() == [False, True]
    assert model.predict_interval(rows, unknown="nan").conf_low.isna().tolist() == [False, True]
    with pytest.raises(LRidgeError, match="level 'never'"):
        model.predict(rows.assign(g="a", grade="never"))
    with pytest.raises(LRidgeError, match="no column 'z'"):
        model.predict(rows.drop(columns="z"))
    with pytest.raises(LRidgeError, match="holds no rows"):
        model.predict()


def test_a_loaded_model_is_read_only_and_pickles(path):
    model = load_model(fitted("own").save(path), OWN)
    with pytest.raises(AttributeError):
        model.params = 0
    params = model.params
    params.iloc[0] = 99
    assert_series_equal(pickle.loads(pickle.dumps(model)).params, fitted("own").params)


def test_the_summary_says_how_it_was_fitted(frog_fit, path):
    lines = str(load_model(frog_fit.save(path))).splitlines()
    assert lines[0] == "Logistic ridge regression, as saved"
    saved = [line for line in lines[2:] if not line.startswith("Saved by:")]
    assert saved == str(frog_fit).splitlines()[2:-2]  # all but the line on where to get tests, which needs the data


@pytest.mark.parametrize(("rows", "columns"), [(20, 30), (20, 600), (400, 301)])
def test_wide_data_leave_out_the_covariance(rows, columns, path):
    frame = simulate(rows, columns)
    model = assert_same(lridge("y ~ .", frame, lambdas=10), path, frame.head(5), intervals=False)
    assert path.stat().st_size < 2000 + 280 * columns
    assert "does not hold the covariance" in str(model)
    with pytest.raises(LRidgeError, match="does not hold the covariance"):
        model.predict_interval(frame)


@pytest.mark.parametrize("options", [{}, {"cov_type": "robust", "groups": "ward"}])
def test_the_file_holds_nothing_of_any_row(options, path):
    frame = simulate(200, 3).assign(ward=[f"ward{k % 25}" for k in range(200)]).rename(lambda k: f"patient{k}")
    frame["sex"] = np.resize(["f", "m", "m"], 200)
    with pytest.warns(LRidgeWarning, match="No variation"):
        fit = lridge("y ~ x0 + I(x1^2) + center(x2) * sex + I(0 * x0)", frame, lambdas=1, **options)
    text = fit.save(path).read_text()
    assert not any(word in text for word in ("patient", "ward1", "No variation"))
    assert not any(f"{cell:.12f}"[:10] in text for cell in frame[["x0", "x1", "x2"]].abs().to_numpy().ravel())
    assert "raised 1 warning" in str(load_model(path))


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("g.str.len()", r"'g\.str\.len\(\)' uses \.len"),
        ("x.apply(lambda v: v * v)", r"x\.apply.* cannot be saved"),
        ("np.argsort(x)", r"'np\.argsort\(x\)' depends on the other rows"),
        ("hinge(x, at={1: 9, (2, 3): 0}[1])", "hinge.* cannot be saved"),
        ("kind(x, (1, 2))", r"'kind\(x, \(1, 2\)\)' holds a value that a file cannot keep"),
    ],
)
def test_a_term_that_cannot_be_saved_is_named_and_the_old_file_stays(term, message, study, path):
    def kind(x, setting):
        return x * (1 + isinstance(setting, tuple))

    path.write_text("old")
    with quietly():
        fit = lridge(f"y ~ z + {term}", study, lambdas=1)
    with pytest.raises(LRidgeError, match=message):
        fit.save(path)
    assert [(file.name, file.read_text()) for file in path.parent.iterdir()] == [("model.json", "old")]


def test_there_must_be_one_fit_and_a_place_for_it(path):
    fit = lridge("present ~ rain", datasets.frogs(), lambdas=[1, 2], cv=False)
    for keep in (fit.equation, lambda: fit.save(path)):
        with pytest.raises(LRidgeError, match="No lambda was chosen"):
            keep()
    with pytest.raises(LRidgeError, match="folder does not exist"):
        fit.at(1).save(path / "model.json")


def test_the_callers_functions_must_be_passed_in(path):
    fitted("own").save(path)
    with pytest.raises(LRidgeError, match=r"functions=\{'hinge': hinge\}"):
        load_model(path)  # though hinge is in sight here
    with pytest.raises(LRidgeError, match="your own waves"):
        load_model(path, {"hinge": hinge})
    with pytest.raises(LRidgeError, match="must be a dict"):
        load_model(path, [hinge])


def test_the_callers_constants_are_written_in(path):
    knots = [8, 12]
    fit = lridge("y ~ ns(x, knots=knots)", data(), lambdas=1)
    knots.clear()
    assert_allclose(load_model(fit.save(path)).predict(data()), fit.fittedvalues, rtol=1e-13)


def test_learnt_penalties_come_back(path):
    fit = fitted("learnt")
    model = load_model(fit.save(path))
    assert_frame_equal(model.penalties, fit.penalties)
    assert "(1 | g)" in str(model)
    assert "s(x)[1]" not in str(model)


def test_thousands_of_levels_make_a_small_file(path):
    frame = simulate(6000, 1).assign(site=[f"s{k % 2000}" for k in range(6000)])
    fit = lridge("y ~ x0 + (1 | site)", frame, criterion="reml")
    assert_same(fit, path, frame.head(50), intervals=False)
    assert path.stat().st_size < 130 * 2000


def test_a_loaded_model_warns_of_its_standard_errors_as_the_fit_did(study, path):
    with quietly():
        model = load_model(lridge("y ~ x", study, weights=study.w / 1.3, lambdas=1).save(path))
    with pytest.warns(package.InferenceWarning, match="robust"):
        model.predict_interval(study)


@pytest.mark.parametrize("response", ["cbind(k, n - k)", "(cbind (k, n - k))", "base::cbind(k, n - k)"])
def test_a_pair_of_counts_is_read_back_however_it_is_spelt(response, tmp_path):
    counts = {"x": [1, 2, 3, 4], "k": [2, 4, 5, 8], "n": [10] * 4}
    fit = lridge(f"{response} ~ x", counts, lambdas=1)
    loaded = load_model(fit.save(tmp_path / "m.json"))
    assert loaded.validate(counts).table.estimate.equals(fit.validate(counts).table.estimate)
