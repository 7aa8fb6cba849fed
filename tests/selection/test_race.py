"""The default grid is solved only where it might win, and that changes no answer."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lridge import lridge
from lridge.engine.newton import newton
from tests.support import FROGS, LINKS, quietly, simulate


def awkward(seed):
    """Data of many shapes: rare levels, near separation, rare events, twin columns, heavy tails."""
    rng = np.random.default_rng(seed)
    rows, columns = int(np.exp(rng.uniform(np.log(25), np.log(700)))), int(np.exp(rng.uniform(0, np.log(70))))
    data = simulate(rows, columns, seed, rng.choice([0, 0.7, 0.99])).drop(columns="y")
    if rng.random() < 0.3:
        data = np.exp(data)
    eta = data.to_numpy() @ (rng.normal(size=columns) * (rng.random(columns) < rng.choice([0.2, 1])))
    eta = (eta - eta.mean()) / (eta.std() or 1) * rng.choice([0, 0.5, 1.5, 5, 30]) - rng.choice([0, 2.5])
    if rng.random() < 0.4:
        hidden = rng.normal(size=rows)
        data["twin"] = data.x0 + 10 ** rng.uniform(-3.5, -1) * hidden
        eta += rng.uniform(0, 1.5) * hidden
    if rng.random() < 0.5:
        data["g"] = pd.Categorical(np.minimum(rng.zipf(1.7, rows), 15))
    y = rng.random(rows) < 1 / (1 + np.exp(-np.clip(eta, -50, 50)))
    y[:2], y[2:4] = True, False
    return data.assign(y=y), {"link": rng.choice(LINKS), "standardize": bool(rng.random() < 0.8)}


def regret(data, options):
    """How much better the best point of the whole grid is than the one that the race chose."""
    with quietly():
        raced = lridge("y ~ .", data, **options)
        whole = lridge("y ~ .", data, lambdas=raced.lambdas, **options).cv_results.deviance
    return whole[raced.lambda_] - whole.min()


@settings(max_examples=12)
@given(st.integers(0, 10**6))
@example(235)  # these three have narrow dips, or converge slowly, under the other links
@example(777)
@example(1125)
def test_the_winner_is_the_best_of_the_whole_grid(seed):
    assert regret(*awkward(seed)) < 1e-9


@pytest.mark.parametrize("ends", [(0.2, 0.6), (30, 90), (0.05, 20)])
def test_refits_race_over_the_whole_of_a_narrow_given_grid(frogs, ends, monkeypatch):
    with quietly():
        fit = lridge(FROGS, frogs, lambdas=np.geomspace(*ends, 15))
        raced = fit.stability(10).lambdas
        monkeypatch.setattr("lridge.selection.search.can_race", lambda *_: False)
        assert_allclose(raced, fit.stability(10).lambdas)


def test_a_second_and_lower_minimum_is_found():
    rng, data = np.random.default_rng(1), simulate(300, 25, correlation=0)
    hidden = rng.normal(size=300)
    data = data.assign(twin=data.x0 + 1e-3 * hidden, y=rng.random(300) < 1 / (1 + np.exp(-data.x1 - 1.3 * hidden)))
    fit = lridge("y ~ .", data)
    curve = fit.cv_results.deviance
    dips = curve[(curve < curve.shift(1)) & (curve < curve.shift(-1))]
    assert len(dips) == 2
    assert fit.lambda_ == dips.index[0] == curve.idxmin() < dips.index[1] / 1e4


def test_the_summary_does_not_finish_the_grid_and_finishing_moves_nothing(frogs, monkeypatch):
    fit = lridge(FROGS, frogs)
    with monkeypatch.context() as patch:
        patch.setattr("lridge.selection.tuning.solve_path", lambda *_: pytest.fail("the grid was finished"))
        before, stored = str(fit.summary()), pickle.dumps(fit)
    assert_allclose(fit.cv_results, lridge(FROGS, frogs, lambdas=fit.lambdas).cv_results, atol=1e-7)
    assert fit.coef_path.loc[fit.lambda_].tolist() == pytest.approx(fit.params.tolist(), rel=1e-13)
    assert str(fit.summary()) == before
    assert pickle.loads(stored).cv_results.equals(fit.cv_results)


@pytest.mark.parametrize("columns", [5, 40])
def test_the_finished_path_is_exact_with_rare_levels(columns, no_fallback):
    data = simulate(700, columns).assign(g=pd.Categorical(np.minimum(np.random.default_rng(1).zipf(2, 700), 14)))
    tuning = lridge("y ~ .", data)._estimate.choice.tuning
    problem, scheme, deviance = tuning.likelihood.problem, tuning.plan.scheme, 0.0
    for training, held in zip(scheme.counts[1:], scheme.held, strict=True):
        eta = problem.predictor(newton(problem.with_counts(training), tuning.lambdas[1]).coef)
        deviance -= 2 * problem.with_counts(held).log_likelihood(eta) / 700
    assert tuning.assessment.values["deviance"][1] == pytest.approx(deviance, abs=1e-6)
    assert_allclose(tuning.path[:12], [newton(problem, lam).coef for lam in tuning.lambdas[:12]], atol=1e-6)
