"""Nested cross-validation, held to brute-force loops."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from lridge import LRidgeError, LRidgeWarning, datasets, lridge
from lridge.accuracy import intervals
from lridge.accuracy.classification import suitable_cutoffs
from lridge.engine import measures
from lridge.engine.links import LINKS
from lridge.engine.predictions import Predictions
from tests.support import FROGS, brute_force, expand, losses, quietly, refit_without, simulate, standardised

PLOTS = ["plot_roc", "plot_calibration", "plot_decision", "plot_risks"]


@pytest.fixture(scope="module")
def frog_validation():
    return lridge(FROGS, datasets.frogs(), lambdas=1).validate()


def placements(eta, y, folds):
    """The area over pairs within folds, and DeLong's standard error of it."""
    is_pair = (folds[y == 1, None] == folds[y == 0]) * 1.0
    wins = np.sign(eta[y == 1, None] - eta[y == 0]) / 2 + 0.5
    area = (wins * is_pair).sum() / is_pair.sum()
    gaps = (wins - area) * is_pair / is_pair.sum()
    return area, np.sqrt(sum(len(g) / (len(g) - 1) * g @ g for g in (gaps.sum(axis=0), gaps.sum(axis=1))))


@pytest.mark.parametrize(("link", "shift"), [("logit", 0), ("cloglog", 0.5)])
def test_every_figure_equals_a_nested_loop(link, shift):
    data, folds, grid = simulate(90, 6, seed=4), np.arange(90) % 4, [0.3, 3, 10]
    z, y, offset = standardised(data.iloc[:, :6]), data.y.to_numpy(), shift * np.cos(np.arange(90))

    def predict(columns, train, test, lam):
        return columns[test] @ brute_force(columns[train], y[train], lam, link, offset=offset[train]) + offset[test]

    eta, null, chosen = np.empty(90), np.empty(90), set()
    for outer in range(4):
        train, test = folds != outer, folds == outer
        inner = [folds == k for k in range(4) if k != outer]
        errors = [sum(losses(predict(z, train & ~k, k, lam), y[k], link).deviance.sum() for k in inner) for lam in grid]
        chosen.add(lam := grid[np.argmin(errors)])
        eta[test], null[test] = predict(z, train, test, lam), predict(z[:, :1], train, test, 0)
    assert len(chosen) > 1

    with quietly():
        fit = lridge("y ~ . + offset(o)", data.assign(o=offset), folds=folds, lambdas=grid, link=link)
    found, (p, p_null) = fit.validate(), LINKS[link].probability(np.array([eta, null]))
    odds, null_odds, ones = special.logit(p), special.logit(p_null), z[:, :1]
    expected = [
        [placements(e, y, folds)[0], *losses(e, y, link).mean()[:2], brute_force(ones, y, 0, offset=o)[0]]
        for e, o in ((eta, odds), (null, null_odds))
    ]
    assert_allclose(found.table[["estimate", "null"]][:4].T, expected, atol=1e-6)
    slope = brute_force(np.column_stack([ones, odds - null_odds]), y, 0, offset=null_odds)[1]
    assert found.table.estimate.calibration_slope == pytest.approx(slope, abs=1e-5)
    assert found.table.apparent.auc == pytest.approx(fit.roc().auc)
    assert found.classification([0.45]).sensitivity.item() == pytest.approx(np.mean(p[y == 1] > 0.45))

    reach, (area, error) = np.sqrt(2) * stats.norm.ppf(0.975), placements(eta, y, folds)
    brier = expected[0][2]
    assert found.table.conf_high.brier == pytest.approx(brier * np.exp(reach * stats.sem((y - p) ** 2) / brier))
    q1, q2 = area / (2 - area), 2 * area**2 / (1 + area)
    least = (area * (1 - area) + (90 / 2 - 1) * (q1 + q2 - 2 * area**2)) / (y.sum() * (1 - y).sum())
    ends = found.table.loc["auc", ["conf_low", "conf_high"]]
    assert_allclose((ends - area) ** 2, reach**2 * max(error**2, least) * ends * (1 - ends) / (area * (1 - area)))


def test_a_lambda_that_was_picked_is_kept():
    data, folds = simulate(60, 3), np.arange(60) % 3
    eta = refit_without(standardised(data.iloc[:, :3]), data.y.to_numpy(), folds, 40, "logit")
    for fit in (lridge("y ~ .", data, folds=folds).at(40), lridge("y ~ .", data, folds=folds, lambdas=40)):
        found = fit.validate()
        assert found.table.estimate.deviance == pytest.approx(losses(eta, data.y).deviance.mean())
        assert "at lambda 40" in str(found)


def test_counts_are_validated_like_their_expansion(study):
    data = study.assign(fold=np.arange(150) % 5)
    grouped = lridge("r ~ x + g", data, nbinomial="n", lambdas=2, folds="fold").validate()
    assert_allclose(
        grouped.table, lridge("y ~ x + g", expand(data), lambdas=2, folds="fold").validate().table, atol=1e-7
    )


def test_repeats_steady_the_estimate_but_are_no_more_evidence(frogs, frog_validation):
    once = lridge(FROGS, frogs, lambdas=1).validate(repeats=1)
    widths = [(found.table.conf_high - found.table.conf_low) for found in (once, frog_validation)]
    assert_allclose(*widths, rtol=0.15)
    assert frog_validation.classification(0.3).iloc[0, :4].sum() == pytest.approx(212)
    assert "repeated 5 times" in str(frog_validation)
    assert "repeated" not in str(lridge("y ~ .", simulate(13_000, 1), lambdas=1).validate())


def test_repeats_of_whole_groups_are_no_more_evidence(frogs):
    fit = lridge(FROGS, frogs, lambdas=1, groups=np.arange(212) % 53)
    once, often = (fit.validate(folds=5, repeats=repeats).table for repeats in (1, 4))
    assert_allclose(once.conf_high - once.conf_low, often.conf_high - often.conf_low, rtol=0.15)


def test_copies_within_a_group_are_no_evidence():
    rng = np.random.default_rng(0)
    people = simulate(40, 12).assign(y=rng.integers(2, size=40), person=range(40))
    visits = people.loc[people.index.repeat(8)]
    assert (
        lridge("y ~ . - person", visits, lambdas=1).validate()._findings.verdict.predicts
    )  # by remembering each person
    whole = lridge("y ~ .", visits, lambdas=1, groups="person").validate()
    assert not whole._findings.verdict.predicts
    assert whole.table.conf_low.auc < 0.5 < whole.table.conf_high.auc
    assert "320 individuals in 40 groups" in str(whole)


def test_pairs_from_one_group_count_only_for_their_share_of_the_data():
    data = simulate(72, 2).assign(site=np.arange(72) // 6, fold=np.arange(72) // 18)
    y, site, fold = (data[name].to_numpy() for name in ("y", "site", "fold"))
    eta = refit_without(standardised(data.iloc[:, :2]), y, fold, 1, "logit")
    wins = eta[y == 1, None] > eta[y == 0]
    one_site, one_fold = (label[y == 1, None] == label[y == 0] for label in (site, fold))
    within, between = wins[one_site].mean(), wins[one_fold & ~one_site].mean()
    found = lridge("y ~ .", data, lambdas=1, groups="site", folds="fold").validate()
    assert found.table.estimate.auc == pytest.approx(between + one_site.mean() * (within - between))
    assert found.plot_roc().lines[1].get_ydata().mean() == pytest.approx(found.table.estimate.auc, abs=0.02)
    assert "single group" not in str(found)

    eta = refit_without(standardised(data.iloc[:, :2]), y, site, 1, "logit")
    alone = lridge("y ~ x0 + x1", data, lambdas=1, groups="site").validate(folds=12)
    assert alone.table.estimate.auc == pytest.approx(placements(eta, y, site)[0])
    assert alone.table.null.auc == 0.5
    assert "single group" in str(alone)


def test_the_ties_within_a_row_do_not_pass_for_a_useless_score():
    fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=1, holdout="rows")
    alone = fit.validate()
    assert np.isnan(alone.table.estimate.auc)
    assert alone._findings.verdict.predicts
    assert fit.validate(folds=3).table.estimate.auc == pytest.approx(fit.roc().auc, abs=0.04)


def test_weights_that_split_rows_are_pointed_out_and_whole_rows_are_honest():
    data = simulate(200, 30, correlation=0).assign(y=np.arange(200) < 12)
    weights = np.where(data.y, 16, 1)
    with pytest.warns(LRidgeWarning, match="holdout"):
        leaky = lridge("y ~ .", data, weights=weights, lambdas=1, cv=5)
    assert 'holdout="rows"' in str(leaky.validate(repeats=1))
    whole = lridge("y ~ .", data, weights=weights, lambdas=1, holdout="rows").validate(repeats=1)
    assert not whole._findings.verdict.predicts
    assert "in 200 rows" in str(whole)


def test_noise_is_called_noise():
    data = simulate(60, 200).assign(y=np.arange(60) % 2)
    found = lridge("y ~ .", data).validate(repeats=1)
    assert found.table.apparent.auc > 0.9
    assert found.table.conf_low.auc < 0.5 < found.table.conf_high.auc
    assert "There is no" in str(found)


@pytest.mark.parametrize("formula", ["present ~ 1", FROGS])
def test_constant_predictions_have_no_slope(frogs, formula):
    found = lridge(formula, frogs, lambdas=1e7).validate(repeats=1)
    assert found.table.loc["calibration_slope"].isna().all()
    assert "nearly constant" in str(found)
    assert found._findings.verdict.predicts == (formula == FROGS)  # however faintly, the frogs are still ranked
    for plot in PLOTS:
        assert getattr(found, plot)().has_data()


def test_time_ordered_splits_judge_only_the_later_rows():
    data, splits = simulate(90, 2), [(range(30), range(30, 60)), (range(60), range(60, 90))]
    z, y = standardised(data.iloc[:, :2]), data.y.to_numpy()
    eta = np.concatenate([z[test] @ brute_force(z[train], y[train], 2) for train, test in splits])
    found = lridge("y ~ .", data, cv=splits, lambdas=2).validate()
    assert found.table.estimate.auc == pytest.approx(placements(eta, y[30:], np.arange(60) // 30)[0])
    assert "60 individuals" in str(found)


def test_folds_of_one_have_no_area():
    found = lridge("y ~ .", simulate(30, 2), lambdas=1).validate(folds=30, repeats=1)
    assert found.table.estimate.isna().tolist() == [True, False, False, False, False]
    assert "Use fewer folds" in " ".join(str(found).split())
    with pytest.raises(LRidgeError, match="no ROC curve"):
        found.plot_roc()


def test_training_sets_without_a_fit_are_left_out_and_said_to_be():
    data = pd.DataFrame({"x": np.arange(20.0), "y": [0] * 9 + [1, 0] + [1] * 9})
    with pytest.warns(LRidgeWarning, match="could not be scored"):
        assert "could not be scored" in " ".join(str(lridge("y ~ x", data, lambdas=0).validate()).split())


@pytest.mark.parametrize(("events", "lambdas", "words"), [(1, 1, "only once"), (2, [1, 10], "too rare")])
def test_too_few_events_are_refused(events, lambdas, words):
    with quietly(), pytest.raises(LRidgeError, match=words):
        lridge("y ~ .", simulate(20, 2).assign(y=np.arange(20) < events), lambdas=lambdas).validate(repeats=1)


def test_it_is_seeded_and_pickles(frogs, frog_validation, capsys):
    fit = lridge(FROGS, frogs, lambdas=1)
    assert fit.validate(progress=True).table.equals(pickle.loads(pickle.dumps(frog_validation)).table)
    assert "50/50" in capsys.readouterr().err
    assert not fit.validate(seed=1).table.equals(frog_validation.table)
    for name, value in {"folds": 1, "repeats": 0, "seed": -1, "alpha": 5}.items():
        with pytest.raises(LRidgeError, match=name):
            fit.validate(**{name: value})


def test_the_plots_draw_the_figures(frog_validation):
    axes = pyplot.subplots(2, 2)[1].ravel()
    assert [getattr(frog_validation, plot)(ax=ax) for plot, ax in zip(PLOTS, axes, strict=True)] == list(axes)
    assert axes[0].lines[1].get_ydata().mean() == pytest.approx(frog_validation.table.estimate.auc, abs=0.01)
    thresholds, benefit = axes[2].lines[0].get_data()
    assert_allclose(benefit, frog_validation.net_benefit(thresholds).model)
    assert [patch.get_data().values.sum() for patch in axes[3].patches] == pytest.approx([1] * 4)


@given(st.lists(st.tuples(st.integers(-3, 3), st.booleans(), st.integers(0, 2), st.integers(1, 3)), max_size=30))
def test_the_area_is_that_of_the_pairs_within_folds(entries):
    eta, y, fold, count = np.array([*entries, (0, 1, 0, 2), (1, 0, 0, 2)], dtype=float).T
    scored = Predictions(LINKS["logit"], eta + 100 * fold, 2 * y - 1, count, fold=fold.astype(int))
    found = measures.auc(scored)
    assert_allclose(
        [found.value, found.error], placements(*np.repeat([eta, y, fold], count.astype(int), axis=1)), atol=1e-12
    )
    low, high = intervals.for_auc(scored, found, 0.05)
    assert 0 <= low <= found.value + 1e-12
    assert found.value - 1e-12 <= high <= 1


@given(st.floats(1e-6, 1 - 1e-6))
def test_default_cutoffs_lie_about_the_event_rate(rate):
    cutoffs = suitable_cutoffs(rate)
    assert 0 < cutoffs[0] < rate < cutoffs[-1] < 1


@pytest.mark.parametrize("folds", [3, 10, 30])
def test_the_held_out_curve_encloses_its_auc(frogs, folds):
    found = lridge(FROGS, frogs, lambdas=1).validate(folds=folds, repeats=2)
    held, apparent = found.plot_roc().lines[1:]
    assert integrate.trapezoid(*held.get_data()[::-1]) == pytest.approx(found.table.estimate.auc, abs=5e-4)
    assert held.get_xydata()[[0, -1]].tolist() == [[0, 0], [1, 1]]
    assert apparent.get_color() == lridge(FROGS, frogs, lambdas=0).plot_roc().lines[1].get_color() != held.get_color()


def test_the_calibration_plot_says_where_its_curve_ends(frog_validation):
    assert "middle 98%" in frog_validation.plot_calibration().get_legend().get_texts()[0].get_text()


def test_what_would_be_ignored_or_endless_is_refused(frogs):
    given, fit = (lridge("present ~ rain", frogs, lambdas=1, folds=folds) for folds in (np.arange(212) % 4, None))
    assert given.validate(repeats=1).table.equals(given.validate().table)
    calls = {
        "Leave repeats out": lambda: given.validate(repeats=5),
        "Give newdata": lambda: fit.validate(unknown="nan"),
        "repeats may be at most": lambda: fit.validate(repeats=10**9),
        "at most 100,000": lambda: fit.stability(10**9),
        "replicates may be at most": lambda: fit.roc("bootstrap", replicates=10**9),
        "classes may be at most": lambda: fit.at(0).roc("histogram", classes=10**9),
    }
    for words, call in calls.items():
        with pytest.raises(LRidgeError, match=words):
            call()


def test_two_centres_are_too_few_to_choose_lambda_again(frogs):
    fit = lridge(FROGS, frogs, groups=np.arange(212) % 2)
    with pytest.raises(LRidgeError, match="only 2 groups"):
        fit.validate()
    with pytest.raises(LRidgeError, match="only 2 can hardly differ"):
        fit.stability()
    assert fit.at(fit.lambda_).validate().table.estimate.auc > 0.75
    assert "only 4 groups" in str(lridge(FROGS, frogs, lambdas=1, groups=np.arange(212) % 4).stability(5).notes[0])


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x0 + (1 | site)", {"criterion": "reml"}),
        ("y ~ x0 + (1 | site)", {"lambdas": 3}),
        ("y ~ x0 + x1 + x2", {"criterion": "reml", "blocks": {"first": ["x0"]}}),
    ],
)
def test_every_training_set_learns_the_penalties_again(formula, options):
    data, folds = simulate(120, 3).assign(site=np.arange(120) // 12), np.arange(120) % 3
    for fold in range(3):  # so that every training set has the columns' scales of the whole
        x = data.loc[folds == fold, ["x0", "x1", "x2"]]
        data.loc[folds == fold, x.columns] = (x - x.mean()) / x.std(ddof=0)
    eta = np.empty(120)
    for fold in range(3):
        eta[folds == fold] = lridge(formula, data[folds != fold], **options).predict(data[folds == fold], type="link")
    found = lridge(formula, data, folds=folds, **options).validate()
    assert found._findings.details.relearnt
    assert found.table.estimate.deviance == pytest.approx(losses(eta, data.y).deviance.mean(), abs=1e-3)


def test_smooths_and_shrunk_levels_resample_by_groups():
    data = simulate(160, 2).assign(site=np.arange(160) // 8)
    fit = lridge("y ~ s(x0) + x1 + (1 | site)", data, groups="site", cv=3)
    found = fit.validate(folds=4, repeats=1, against=lridge("y ~ x1", data, lambdas=1))
    assert found.difference.notna().all(axis=None)
    assert found._findings.details.clusters == 20
    assert "penalties learnt again" in " ".join(str(fit.stability(3)).split())


def test_a_heavily_shrunk_fit_is_allowed_a_steep_slope():
    data = simulate(60, 20).assign(y=np.arange(60) % 2)
    fit = lridge("y ~ .", data)
    chosen, kept = (one.validate(repeats=1) for one in (fit, fit.at(10)))
    assert chosen._findings.details.slope_widening > 1 == kept._findings.details.slope_widening
    _, estimate, low, high, _ = chosen.table.loc["calibration_slope"]
    assert high == pytest.approx((2 * estimate - low) * chosen._findings.details.slope_widening, nan_ok=False)


@pytest.mark.parametrize("options", [{"cv": "loo"}, {"cv": "aloo"}, {"folds": np.arange(212) * 7 % 11}, {"cv": 10}])
def test_the_auc_criterion_agrees_with_validate_under_a_heavy_penalty(frogs, options):
    fit = lridge(FROGS, frogs, lambdas=1e9, criterion="auc", **options)
    assert fit.cv_results.auc.item() == pytest.approx(fit.validate().table.estimate.auc, abs=0.025)
