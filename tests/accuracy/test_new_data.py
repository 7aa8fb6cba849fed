"""Validation on independent data, held to R's pROC, glm and sandwich."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lridge import InferenceWarning, LRidgeError, LRidgeWarning, lridge
from lridge.accuracy.calibration import curve
from tests.support import FROGS, ROOT, response, simulate

ANSWERS = json.loads((ROOT / "tests/reference/validation.json").read_text())
ENDS = ["estimate", "conf_low", "conf_high"]


def validated(study, case, **options):
    data = study.assign(site=np.arange(150) // 5)
    formula = f"{response(case)} ~ x + z + g" + " + offset(o)" * case["offset"]
    return lridge(formula, data[:80], lambdas=0, link=case["link"], **options).validate(data[80:])


@pytest.mark.parametrize("case", ANSWERS, ids=lambda case: f"{case['link']}-{case['grouped']}")
def test_every_figure_equals_rs(study, case):
    found = validated(study, case)
    assert_allclose(found.table.loc[list(case["table"]), ENDS], list(case["table"].values()), atol=1e-6)
    assert_allclose(found.table.null[:4], case["null"], atol=1e-6)
    assert_allclose(found.classification(0.4).loc[0.4, ["sensitivity", "specificity", "ppv", "npv"]], case["at_0.4"])
    by_site = validated(study, case, groups="site").table
    assert_allclose(by_site.loc[list(case["by_site"]), ENDS], list(case["by_site"].values()), atol=1e-6)
    if not case["grouped"]:  # with more individuals there is a fourth knot
        assert_allclose(curve(found._held, 0.05).iloc[[0, -1], 1:], case["curve_ends"], atol=1e-5)


def test_the_area_of_groups_has_obuchowskis_error(study):
    data = study.assign(site=np.arange(150) // 5)
    fit = lridge("y ~ x + z", data[:80], lambdas=1, groups="site")
    p, y, site = fit.predict(data[80:]).to_numpy(), data.y[80:].to_numpy(), data.site[80:].to_numpy()
    wins = p[y == 1, None] > p[y == 0]
    gaps = wins - wins.mean()
    totals = [(gaps[site[y == 1] == s].sum() + gaps[:, site[y == 0] == s].sum()) / wins.size for s in set(site)]
    reach = stats.t.ppf(0.95, 13) * np.sqrt(14 / 13 * np.sum(np.square(totals)))
    assert_allclose(
        fit.validate(data[80:], alpha=0.1).table.loc["auc", ENDS], wins.mean() + np.array([0, -1, 1]) * reach
    )


def test_groups_that_new_data_lack_are_warned_of(study):
    data = study.assign(site=np.arange(150) // 5)
    fit, plain = (lridge("y ~ x + z", data[:80], lambdas=1, groups=groups) for groups in ("site", None))
    for new, words in ((study[80:], "Add 'site'"), (study[80:].assign(site=1), "all of one group")):
        with pytest.warns(LRidgeWarning, match=words):
            found = fit.validate(new)
        assert_allclose(found.table, plain.validate(new).table)
        assert words in " ".join(str(found).split())
    with pytest.raises(LRidgeError, match="'site' is missing in row 90"):
        fit.validate(data[80:].assign(site=data.site.drop(90)))


def test_another_event_rate_shows_in_the_intercept():
    data = simulate(9000, 3)
    fit, new = lridge("y ~ .", data[:3000], lambdas=1), data[3000:]
    rarer = new[(new.y == 0) | (np.arange(6000) % 5 == 0)]
    found, calibration = fit.validate(rarer), fit.calibration(rarer)
    assert calibration.slope == pytest.approx(fit.calibration(new).slope, abs=0.15)  # so it shows nothing
    assert calibration.intercept == pytest.approx(-np.log(5), abs=0.15)
    assert found.table.estimate.tolist()[2:] == [calibration.brier, calibration.intercept, calibration.slope]
    assert "risks are too high" in str(found)
    assert f"{calibration.intercept:.3f}" in str(calibration)
    assert "too high" not in str(fit.validate(new))


def test_net_benefit_and_classification_keep_the_order_given(frogs):
    fit, new = lridge(FROGS, frogs[::2], lambdas=1), frogs[1::2]
    p, y, found, thresholds = fit.predict(new), new.present, fit.validate(new), [0.5, 0, 0.2]
    expected = [[np.mean(treated * (y - (1 - y) * t / (1 - t))) for treated in (p > t, 1)] for t in thresholds]
    assert_allclose(found.net_benefit(thresholds)[["model", "all"]], expected)
    assert found.classification(iter(thresholds)).index.tolist() == thresholds
    assert np.isnan(found.classification(1).ppv.item())
    for bad in (1, [0.2, 30], [], "half"):
        with pytest.raises(LRidgeError, match="threshold"):
            found.net_benefit(bad)


def test_a_score_that_ranks_but_is_far_too_extreme():
    data = simulate(2040, 14, correlation=0)
    found = lridge("y ~ .", data[:40], lambdas=1e-3).validate(data[40:])
    assert not found._findings.verdict.predicts
    assert "ranks individuals better than chance" in str(found)
    assert "too extreme" in str(found)


def test_a_perfect_score_still_has_an_interval(frogs):
    fit = lridge("present ~ altitude", frogs, lambdas=1)
    found = fit.validate(frogs[:20].assign(altitude=np.arange(1300, 1700, 20), present=[1] * 10 + [0] * 10))
    assert_allclose(found.table.loc["auc", ENDS], [1, stats.binomtest(10, 10).proportion_ci(method="wilson").low, 1])
    assert "separate the outcomes" in str(found)


def test_new_data_that_cannot_validate(frogs):
    fit = lridge(FROGS, frogs, lambdas=1)
    assert "seem to be those used for fitting" in str(fit.validate(frogs[::-1]))
    with pytest.raises(LRidgeError, match="both outcomes"):
        fit.validate(frogs[frogs.present == 1])
    with pytest.raises(LRidgeError, match="scored once"):
        fit.validate(frogs, repeats=3)


def test_overdispersed_new_counts_are_warned_of(study):
    inflated = study.assign(r=study.r * 6, n=study.n * 6)
    split, whole = (lridge("r ~ x + z", inflated[:80], nbinomial="n", lambdas=1, holdout=h) for h in (None, "rows"))
    with pytest.warns(InferenceWarning, match="overdispersed"):
        split.validate(inflated[80:])
    assert not whole.validate(inflated[80:]).notes
