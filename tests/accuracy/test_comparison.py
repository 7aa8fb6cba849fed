"""One model against another, held to R's pROC and sandwich on new data, and to plain loops under cross-validation."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from lridge import DataWarning, LRidgeError, firth, load_model, lridge
from lridge.accuracy.comparison import differences
from lridge.engine.links import LINKS
from lridge.engine.predictions import Predictions
from tests.support import FROGS, ROOT, losses, refit_without, response, simulate, standardised

ANSWERS = json.loads((ROOT / "tests/reference/comparison.json").read_text())


@pytest.mark.parametrize("case", ANSWERS, ids=lambda case: f"{case['own']} against {case['other']}")
def test_paired_intervals_equal_rs(study, case):
    data = study.assign(site=np.arange(150) // 5)

    def fit(side, **options):
        return lridge(f"{response(case)} ~ {case[side]}", data[:80], lambdas=0, link=case["link"], **options)

    found = fit("own").validate(data[80:], against=fit("other"))
    assert_allclose(found.difference, list(case["difference"].values()), atol=1e-6)
    for own, other in ((fit("own", groups="site"), fit("other")), (fit("own"), fit("other", groups="site"))):
        assert_allclose(
            own.validate(data[80:], against=other).difference[1:], list(case["by_site"].values()), atol=1e-6
        )
    if case["other"] == "1":
        assert_allclose(fit("own").validate(data[80:]).difference, found.difference, atol=1e-8)


def test_both_fits_are_judged_on_the_same_folds():
    data, folds = simulate(80, 3), np.arange(80) % 4
    z, y = standardised(data.iloc[:, :3]), data.y.to_numpy()
    excess = np.subtract(*(losses(refit_without(x, y, folds, 2, "logit"), y).deviance for x in (z, z[:, :2])))
    found = lridge("y ~ .", data, lambdas=2, folds=folds).validate(against=lridge("y ~ x0", data, lambdas=2))
    margin = np.sqrt(2) * stats.norm.ppf(0.975) * stats.sem(excess)
    assert_allclose(found.difference.loc["deviance"], excess.mean() + np.array([0, -1, 1]) * margin, atol=1e-6)


def test_each_fit_does_what_it_would_do_alone(frogs):
    one, other = lridge(FROGS, frogs, cv=3), lridge("present ~ rain", frogs, cv=4)
    options = {"folds": 5, "repeats": 1}
    both, alone = one.validate(against=other, **options), [fit.validate(**options).table for fit in (one, other)]
    assert both.table.equals(alone[0])
    assert_allclose(both.difference.estimate, (alone[0] - alone[1]).estimate[:3])
    assert both._findings.verdict.text.startswith("The model predicts better than the other (present ~ rain)")
    assert other.validate(against=one, **options)._findings.verdict.finding == "worse"
    itself = other.validate(against=other, **options)
    assert_allclose(itself.difference, 0, atol=1e-12)
    assert not itself._findings.verdict.predicts

    labels = [line.get_label() for line in both.plot_roc().lines[1:]]
    assert labels == [
        f"{name}, AUC {table.estimate.auc:.3f}" for name, table in zip(("This model", "The other"), alone, strict=True)
    ]
    thresholds, benefit = both.plot_decision().lines[1].get_data()
    assert_allclose(benefit, other.validate(**options).net_benefit(thresholds).model)


def test_firths_fit_is_refitted_by_firths_method():
    data, folds = simulate(40, 2), np.arange(40) % 4
    eta = np.empty(40)
    for fold in range(4):
        eta[folds == fold] = firth("y ~ .", data[folds != fold]).predict(data[folds == fold], type="link")
    ridge = lridge("y ~ .", data, lambdas=1, folds=folds)
    found = ridge.validate(against=ridge.firth())
    theirs = found.table.estimate.deviance - found.difference.estimate.deviance
    assert theirs == pytest.approx(losses(eta, data.y).deviance.mean(), abs=1e-6)
    assert "by Firth's method" in ridge.firth().validate(against=ridge, repeats=1)._findings.details.source


def test_fits_of_other_rows_outcomes_or_groups_are_refused(frogs):
    def fit(data=frogs, **options):
        return lridge("present ~ rain", data, lambdas=1, **options)

    refused = {
        "different rows": (fit(frogs[1:]), fit(frogs[:-1])),
        "different outcomes": (fit(), fit(event=0)),
        "same response, event, trials and weights": (fit(), fit(frogs.assign(w=2), weights="w")),
    }
    for words, (one, other) in refused.items():
        for newdata in (None, frogs):
            with pytest.raises(LRidgeError, match=words):
                one.validate(newdata, against=other)
    with pytest.raises(LRidgeError, match="same groups"):
        fit().validate(against=fit(groups=np.arange(212) // 4))
    with pytest.raises(LRidgeError, match="against must be a fit"):
        fit().validate(against="present ~ 1")


def test_a_saved_model_is_validated_as_its_fit(study, tmp_path):
    data = study.assign(site=np.arange(150) // 5)
    fit = lridge("r ~ x + g + offset(o)", data[:80], nbinomial="n", lambdas=1, groups="site")
    model, new = load_model(fit.save(tmp_path / "model.json")), data[80:]
    found = model.validate(new)
    assert_allclose(found.table.iloc[:, 1:], fit.validate(new).table.iloc[:, 1:], atol=1e-10)
    assert found.table.apparent.isna().all()
    assert len(found.plot_roc().lines) == 2
    assert_allclose(fit.validate(new, against=model).difference, 0, atol=1e-10)
    for call in (model.validate, lambda: fit.validate(against=model)):
        with pytest.raises(LRidgeError, match="Give newdata"):
            call()
    with pytest.raises(LRidgeError, match="different outcomes"):
        model.validate(new, against=lridge("y ~ x", study, lambdas=1))
    assert "used for recalibrating" in str(model.recalibrate(new).validate(new).notes[0])


def test_rows_left_out_and_imputed_are_counted(study):
    new = study[80:].astype({"g": object})
    new.loc[[80, 81, 82], "x"], new.loc[90, "g"] = np.nan, "unseen"
    fit = lridge("y ~ x + g", study[:80], lambdas=1, missing="impute")
    with pytest.raises(LRidgeError, match="unknown='nan'"):
        fit.validate(new)
    with pytest.warns(DataWarning, match="1 of the 70 rows"):
        found = fit.validate(new, unknown="nan")
    assert (found._findings.details.left_out, found._findings.details.imputed) == (1, {"x": 3})
    assert "x in 3 rows" in str(found)
    assert_allclose(found.table, fit.validate(new.drop(90)).table)

    one, other = (lridge(formula, study[:80], lambdas=1) for formula in ("y ~ x", "y ~ g"))
    with pytest.warns(DataWarning) as caught:
        both = one.validate(new, against=other, unknown="nan")
    assert "66 rows that both can score" in str(caught[-1].message)
    assert_allclose(both.difference, one.validate(new.drop([80, 81, 82, 90]), against=other).difference)


def test_the_verdict_names_what_the_model_was_set_against():
    data = simulate(300, 3).assign(noise=np.cos(np.arange(300) ** 2))
    data["old"] = lridge("y ~ x0 + x1 + x2", data, lambdas=1).linear_predictor
    beside_offset = lridge("y ~ noise + offset(old)", data, lambdas=1).validate(repeats=1)
    assert beside_offset.table.estimate.auc > 0.7
    assert "evidence that the model adds to its offset" in beside_offset._findings.verdict.text
    beside_known = lridge("y ~ old + noise", data, lambdas=1, penalty={"old": 0}).validate(repeats=1)
    assert "(an intercept alone)" in beside_known._findings.verdict.text
    assert "lacks the unpenalised 'old'" in beside_known._findings.verdict.text


@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(-3, 3), st.booleans()), max_size=20))
def test_swapping_the_models_negates_the_difference(entries):
    *etas, y = np.array([*entries, (0, 1, 1), (1, 0, 0), (2, 2, 1), (0.5, 3, 0)], dtype=float).T
    one, other = (Predictions(LINKS["logit"], eta, 2 * y - 1, np.ones(len(y))) for eta in etas)
    there, back = differences(one, other, 0.05), differences(other, one, 0.05)
    assert_allclose(there[["estimate", "conf_low"]], -back[["estimate", "conf_high"]], atol=1e-12)
