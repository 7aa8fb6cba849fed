import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from lridge import DataWarning, InferenceWarning, LRidgeError, SeparationError, firth, load_model, lridge, shrink_levels
from tests.saved import by_hand
from tests.saved.cases import OWN, data, fitted, new_rows
from tests.support import ROOT, quietly, study

OLD, NEW = study()[:80], study()[80:]
R = json.loads((ROOT / "tests/reference/recalibration.json").read_text())


@pytest.mark.filterwarnings("ignore:The new slope")  # the model with no intercept is a poor one
@pytest.mark.parametrize("case", R, ids=lambda case: "-".join(map(str, list(case.values())[:4])))
def test_it_is_what_glm_gives(case):
    weights = "w" if case["weighted"] else None
    fit = lridge(f"{case['response']} ~ {case['terms']}", OLD, link=case["link"], weights=weights, lambdas=0)
    eta, (intercept, slope) = fit.predict(NEW, "link"), case["line"]
    assert_allclose(fit.recalibrate(NEW).predict(NEW, "link"), case["intercept"] + eta, atol=1e-6)
    assert_allclose(fit.recalibrate(NEW, slope=True).predict(NEW, "link"), intercept + slope * eta, atol=1e-6)


@pytest.mark.parametrize("name", ["counts", "imputed", "learnt", "own"])
def test_it_can_be_saved_written_out_and_recalibrated_again(name, tmp_path):
    fit, new, rows = fitted(name), data()[50:], new_rows()
    with quietly():
        model = fit.recalibrate(new, slope=True)
        loaded, expected = load_model(model.save(tmp_path / "new.json"), OWN), model.predict(rows)
        from_file = load_model(fit.save(tmp_path / "old.json"), OWN).recalibrate(new, slope=True)
        twice = fit.recalibrate(data()[:70]).recalibrate(new, slope=True)
        for other in (loaded, from_file, twice, loaded.recalibrate(new, slope=True)):
            assert_allclose(other.predict(rows), expected, atol=1e-8)
    assert_frame_equal(loaded.tidy(), model.tidy())
    assert_allclose(
        [by_hand.probability(loaded.equation(), row, OWN) for row in rows.to_dict("records")], expected, atol=1e-8
    )
    assert str(twice).count("Recalibrated:") == 2


def test_every_kind_of_fit_matches_the_new_event_rate():
    for fit in (firth("y ~ x + g", OLD), shrink_levels("y ~ x", OLD, "g"), lridge("y ~ 1", OLD)):
        assert fit.recalibrate(NEW).predict(NEW).mean() == pytest.approx(NEW.y.mean())


def test_it_says_so_and_gives_no_intervals(tmp_path):
    fit = lridge("r ~ x", OLD, nbinomial="n", lambdas=1)
    before, model = fit.params, load_model(fit.recalibrate(NEW).save(tmp_path / "m.json"))
    assert f"on {NEW.n.sum()} individuals with {NEW.r.sum()} events, by intercept" in str(model)
    assert model.bse.isna().all()
    assert model.params["x"] == before["x"]
    assert fit.params.equals(before)
    with pytest.raises(LRidgeError, match="recalibrated model has no standard errors"):
        model.predict_interval(NEW)


def test_data_that_cannot_recalibrate():
    fit = lridge("y ~ x + g", OLD, lambdas=1)
    risk = fit.predict(NEW)
    with pytest.raises(LRidgeError, match="needs both outcomes"):
        fit.recalibrate(NEW.assign(y=0))
    with pytest.raises(LRidgeError, match="same prediction"):
        fit.recalibrate(NEW.assign(x=10, g="a"), slope=True)
    with pytest.raises(SeparationError, match="Leave slope out"):
        fit.recalibrate(NEW.assign(y=risk > risk.median()), slope=True)
    with pytest.warns(InferenceWarning, match="turns every effect around"):
        fit.recalibrate(NEW.assign(y=1 - NEW.y), slope=True)
    with pytest.warns(DataWarning, match="1 of the 70 rows"):
        model = fit.recalibrate(NEW.assign(g=np.where(NEW.index == 80, "new", NEW.g)), unknown="nan")
    assert_allclose(model.params, fit.recalibrate(NEW[1:]).params)


def test_a_term_that_no_file_can_keep_is_still_refused(tmp_path):
    def kind(x, setting):
        return x * (1 + isinstance(setting, tuple))

    with pytest.raises(LRidgeError, match="cannot keep exactly"):
        lridge("y ~ kind(x, (1, 2))", OLD, lambdas=1).recalibrate(NEW).save(tmp_path / "m.json")
