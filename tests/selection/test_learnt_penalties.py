"""Smooths, shrunk levels and blocks: against mgcv and lme4, against their own equations, and in every resample."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from lridge import (
    ConvergenceWarning,
    CrossValidationWarning,
    FormulaWarning,
    LRidgeError,
    datasets,
    differences,
    lridge,
)
from lridge.engine import marginal_likelihood
from lridge.engine.marginal_likelihood import BlockProblem, LearntSizes
from lridge.selection.search import Sample, refit
from lridge.support.progress import unseen
from tests import support
from tests.support import DISTRIBUTIONS, LINKS, ROOT, case_id, expand, peak_bytes, simulate

R = json.loads((ROOT / "tests/reference/penalties.json").read_text())
RICH = "s(x) + s(log(u), k=5) + z + g + (1 | site)"


@pytest.fixture
def sites(study):
    return study.assign(site=np.arange(1, 151) * 7 % 11)


@pytest.fixture
def exactly(monkeypatch):
    monkeypatch.setattr(marginal_likelihood, "TOLERANCE", 1e-9)
    monkeypatch.setattr(marginal_likelihood, "MOST_ROUNDS", 2000)


def clinics(rows, levels, seed=0):
    rng = np.random.default_rng(seed)
    x, g = rng.uniform(-2, 2, rows), rng.permutation(rows) % levels
    eta = np.sin(2 * x) + rng.normal(0, 0.8, levels)[g]
    return pd.DataFrame({"x": x, "z": rng.normal(size=rows), "g": g, "y": rng.binomial(1, special.expit(eta))})


def markers(rows, columns, seed=0):
    data = simulate(rows, 3, seed)
    return data.join(pd.DataFrame(np.random.default_rng(seed + 1).normal(size=(rows, columns))).add_prefix("m"))


# Against R


@pytest.mark.parametrize("case", R["given"], ids=case_id)
def test_given_penalties_give_the_fit_of_mgcv(monkeypatch, sites, case):
    monkeypatch.setattr(BlockProblem, "learn", lambda *_: LearntSizes(np.array(case["lambdas"]), True))
    formula = f"{support.response(case)} ~ {RICH} + offset(o)"
    fit = lridge(formula, sites, weights="w", link=case["link"], blocks={"g": "g"}, criterion="reml")
    assert_allclose(fit.penalties["lambda"], case["lambdas"])
    assert_allclose(fit.predict(type="link"), case["eta"], atol=1e-6)
    assert_allclose(fit.penalties.edf, case["edf"], atol=1e-6)
    with support.quietly():
        upper = DISTRIBUTIONS[case["link"]].ppf(fit.predict_interval(alpha=2 * special.ndtr(-1)).conf_high)
    assert_allclose(upper - fit.predict(type="link"), case["error"], atol=1e-6)


def test_learnt_penalties_are_near_those_of_mgcv():
    fit = lridge("positive ~ s(age) + gender + day + (1 | clinic)", datasets.covid(), criterion="reml")
    assert np.abs(fit.predict()[::20] - R["learnt"]["gam"]["fitted"]).mean() < 0.002
    assert_allclose(np.add(fit.penalties.edf[1:], [1, 0]), R["learnt"]["gam"]["edf"], rtol=0.1)


def test_a_learnt_standard_deviation_is_near_that_of_lme4():
    fit = lridge("positive ~ age + gender + day + (1 | clinic)", datasets.covid(), criterion="reml")
    assert np.abs(fit.predict()[::20] - R["learnt"]["glmer"]["fitted"]).mean() < 0.002
    assert fit.penalties.sd["(1 | clinic)"] == pytest.approx(R["learnt"]["glmer"]["sd"], rel=0.1)


# The sizes


@pytest.mark.parametrize("link", LINKS)
def test_the_sizes_solve_their_equations(exactly, sites, link):
    fit = lridge(f"r ~ {RICH}", sites, nbinomial="n", link=link, blocks={"g": "g"}, criterion="reml")
    table, coef = fit.penalties, fit._estimate.coef
    squares = np.array([coef[block.columns] @ coef[block.columns] for block in fit._likelihood.penalty.blocks])
    edf = table.edf.to_numpy()
    common = edf[2:4].sum() / squares[2:4].sum()
    weight, prior = np.array([0.5, 0.5, 3, 3, 0.5]), np.array([3, table["columns"]["g"], common, common, 1])
    # The sizes rest on the observed information and edf on the expected, which agree only for the logit.
    assert_allclose(
        table["lambda"], (edf + weight) / (squares + weight / prior), rtol=1e-5 if link == "logit" else 0.05
    )
    assert_allclose(table.sd, table["lambda"] ** -0.5)
    assert fit.edf == pytest.approx(1 + edf.sum())


def test_the_default_tolerance_is_near_the_limit(request):
    data = clinics(600, 20)
    rough = lridge("y ~ s(x) + s(z) + (1 | g)", data, criterion="reml")
    request.getfixturevalue("exactly")
    limit = lridge("y ~ s(x) + s(z) + (1 | g)", data, criterion="reml")
    assert_allclose(rough.penalties["lambda"], limit.penalties["lambda"], rtol=0.05)


def test_a_plain_fit_has_one_row_of_penalties(frog_fit):
    assert frog_fit.penalties.index.tolist() == ["ridge"]
    assert_allclose(frog_fit.penalties.iloc[0, :3], [7, frog_fit.lambda_, frog_fit.edf - 1])


def test_the_grid_starts_at_the_learnt_scale_and_lambda_is_that_of_the_ridge():
    data = clinics(400, 12)
    fit, reml = (lridge("y ~ s(x) + z + (1 | g)", data, criterion=name) for name in ("deviance", "reml"))
    assert fit.lambdas[0] == pytest.approx(reml.lambda_)
    assert fit.penalties["lambda"]["ridge"] == fit.lambda_
    assert_allclose(fit.penalties["lambda"] / fit.lambda_, reml.penalties["lambda"] / reml.lambda_)
    assert_allclose(fit.at(reml.lambda_).params, reml.params, atol=1e-9)
    assert fit.path.edf.iloc[-1] < 1.05
    assert reml.cv_results is None


def test_on_wide_data_the_grid_goes_lower_and_reml_warns():
    data = markers(60, 200)
    fit = lridge("y ~ .", data, blocks={"markers": "m*"})
    with pytest.warns(CrossValidationWarning, match="more columns than rows"):
        reml = lridge("y ~ .", data, blocks={"markers": "m*"}, criterion="reml")
    assert fit.lambdas[0] <= reml.lambda_ / 1000
    assert fit.penalties["lambda"]["markers"] > 100 * fit.penalties["lambda"]["ridge"]


def test_sizes_that_do_not_converge_are_said_to(monkeypatch):
    monkeypatch.setattr(marginal_likelihood, "MOST_ROUNDS", 2)
    with pytest.warns(ConvergenceWarning, match="sizes of the penalties did not converge"):
        lridge("y ~ s(x) + (1 | g)", clinics(300, 10))


def test_lambda_0_switches_the_smoothing_off_and_says_so():
    with pytest.warns(FormulaWarning, match="name them in penalty"):
        fit = lridge("y ~ s(x) + z", clinics(300, 10), lambdas=0)
    assert fit.edf == pytest.approx(9)


def test_unpenalised_terms_stay_so():
    fit = lridge("y ~ s(x) + z + (1 | g)", clinics(400, 12), penalty={"z": 0, "x": 0})
    assert fit.penalties.index.tolist() == ["s(x)", "(1 | g)"]
    assert fit.edf == pytest.approx(3 + fit.penalties.edf.sum())
    assert fit.path.edf.iloc[-1] == pytest.approx(3, abs=0.05)


def test_a_penalty_matrix_can_be_a_block():
    data, names = simulate(300, 8), [f"x{j}" for j in range(2, 8)]
    fit = lridge("y ~ .", data, penalty=differences(names), blocks={"profile": names})
    size = fit.penalties["lambda"]["profile"] / fit.lambda_
    assert_allclose(lridge("y ~ .", data, penalty=size * differences(names), lambdas=fit.lambda_).params, fit.params)


# Invariants


@given(st.integers(0, 1000), st.floats(0.001, 1000), st.floats(-100, 100), st.sampled_from(LINKS))
def test_units_labels_and_order_do_not_matter(seed, scale, shift, link):
    data = clinics(150, 6, seed)
    other = data.assign(x=shift - scale * data.x, g=data.g.map(dict(enumerate("fedcba")))).iloc[::-1]
    fits = (lridge("y ~ s(x) + z + (1 | g)", frame, link=link, criterion="reml") for frame in (data, other))
    assert_allclose(*(fit.predict().sort_index() for fit in fits), atol=1e-6)


def test_counts_are_their_individuals(sites):
    grouped = lridge(f"r ~ {RICH}", sites, nbinomial="n", criterion="reml")
    single = lridge(f"y ~ {RICH}", expand(sites), criterion="reml")
    assert_allclose(grouped.params, single.params, atol=1e-7)


def test_a_curve_is_level_beyond_the_data_and_a_new_level_is_average():
    data = clinics(400, 12)
    fit = lridge("y ~ s(x) + (1 | g)", data)
    eta = fit.predict(pd.DataFrame({"x": [data.x.max(), data.x.max() + 1], "g": 99}), type="link")
    known = fit.predict(pd.DataFrame({"x": data.x.max(), "g": range(12)}), type="link")
    assert_allclose(eta, known.mean(), atol=1e-9)


def test_a_smooth_is_the_margin_of_its_interactions(study):
    assert lridge("y ~ s(x) + h + x:h", study).params.filter(like=":").size == study.h.nunique() - 1


# The quick routes


@pytest.mark.parametrize("link", ["logit", "cloglog"])
def test_eliminating_a_factor_changes_nothing(monkeypatch, link):
    data = clinics(1000, 210)
    quick = lridge("y ~ s(x) + z + (1 | g)", data, link=link)
    monkeypatch.setattr("lridge.design.layout.MANY_LEVELS", 1000)
    plain = lridge("y ~ s(x) + z + (1 | g)", data, link=link)
    assert quick._likelihood.problem.elimination
    assert not plain._likelihood.problem.elimination
    assert_allclose(quick.tidy().select_dtypes("number"), plain.tidy().select_dtypes("number"), atol=1e-6)
    assert_allclose(quick.penalties, plain.penalties, rtol=1e-6)
    assert_allclose(quick.cv_results.deviance, plain.cv_results.deviance, atol=1e-6)


def test_a_wide_block_in_its_row_space_is_the_whole_block(monkeypatch):
    data = markers(50, 120)
    quick = lridge("y ~ .", data, blocks={"markers": "m*"}, lambdas=1)
    monkeypatch.setattr(BlockProblem, "reduced", lambda self: self)
    assert_allclose(quick.penalties, lridge("y ~ .", data, blocks={"markers": "m*"}, lambdas=1).penalties, rtol=1e-6)
    penalty = np.diag([0, 1, 1, 1] + [quick.penalties["lambda"]["markers"]] * 120)
    expected = support.brute_force(support.standardised(data.drop(columns="y")), data.y, 1, penalty=penalty)
    assert_allclose(quick.scaled_params, expected, atol=1e-7)


def test_neither_levels_nor_a_wide_block_need_a_square_matrix():
    tall, wide = clinics(12_000, 4000), markers(40, 4000)
    assert peak_bytes(lambda: str(lridge("y ~ x + (1 | g)", tall, criterion="reml"))) < 4000**2
    assert peak_bytes(lambda: str(lridge("y ~ .", wide, blocks={"markers": "m*"}))) < 2 * 4000**2


# Resampling


@pytest.mark.parametrize("columns", [20, 150])
def test_a_resample_learns_the_sizes_from_its_own_rows_alone(columns):
    data, count = markers(100, columns), (np.arange(100) % 5 > 0) * 1
    changed = data.assign(y=np.where(count, data.y, 1 - data.y))
    found = []
    for frame in (data, changed):
        with support.quietly():
            tuning = lridge("y ~ s(x0) + .", frame, blocks={"markers": "m*"}, criterion="reml")._tuning
        lambdas, coef = refit(tuning, None, [Sample(count, None)], unseen)
        found.append([*lambdas, *tuning.likelihood.shared_problem.predictor(coef[0])])
    assert found[0][0] != pytest.approx(tuning.lambdas[0], rel=1e-3)
    assert_allclose(*found, atol=1e-6)


@pytest.mark.parametrize("trials", [1, 4])
def test_the_copies_in_a_bootstrap_sample_are_not_taken_for_a_signal(trials):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"g": np.arange(600) % 100, "r": rng.binomial(trials, 0.5, 600)})
    fit = lridge("r ~ (1 | g)", data, nbinomial=trials, criterion="reml")
    assert 0.5 < np.median(fit.stability(20).lambdas) / fit.lambda_ < 2


# Messages


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ s(n)", {"data": {"y": [0, 1] * 10, "n": [1, 2, 3, 4] * 5}}, "only 4. Give k=4"),
        ("y ~ x + z", {"blocks": {"a": "x", "b": ["z", "x"]}}, "'x' is in two blocks, 'a' and 'b'"),
        ("y ~ x + z", {"blocks": {"a": "gene_*"}}, "matches no term"),
        ("y ~ x + z", {"blocks": {"a": "xx"}}, "blocks names 'xx', which is no term"),
        ("y ~ x + z", {"blocks": {"ridge": "x"}}, "Rename that block"),
        ("y ~ x + z", {"blocks": {"a": []}}, "is empty"),
        ("y ~ x + z", {"blocks": ["x"]}, "must be a dict"),
        ("y ~ x + (1 | g)", {"blocks": {"a": "(1 | g)"}}, "a penalty of its own"),
        ("y ~ x + z", {"blocks": {"a": "x"}, "penalty": {"x": 2}}, "would undo its multiplier"),
        ("y ~ x + z", {"blocks": {"a": "x"}, "penalty": differences(["x", "z"])}, "ties together"),
        ("y ~ s(x)", {"criterion": "reml", "lambdas": 1}, "learns lambda itself"),
    ],
)
def test_bad_penalties_are_refused(study, formula, options, message):
    with pytest.raises(LRidgeError, match=message):
        lridge(formula, **{"data": study, **options})


def test_the_summary_has_one_line_for_a_curve_or_a_shrunk_factor():
    text = str(lridge("y ~ s(x) + z + (1 | g)", clinics(400, 12)))
    starts = [line.split("  ")[0] for line in text.splitlines()]
    assert (starts.count("s(x)"), starts.count("(1 | g)"), starts.count("z")) == (1, 1, 1)
    assert "s(x)[" not in text
    assert "(1 | g)[" not in text


@pytest.mark.parametrize("term", ["label", "factor(g)"])
def test_many_levels_under_the_plain_ridge_get_a_pointer(term):
    data = clinics(400, 12).assign(label=lambda frame: "clinic " + frame.g.astype(str))
    assert f"(1 | {term.removeprefix('factor(').rstrip(')')})" in " ".join(str(lridge(f"y ~ x + {term}", data)).split())
    assert "Hint" not in str(lridge(f"y ~ x + {term}", data, lambdas=0))
