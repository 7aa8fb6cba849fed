import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

from lridge import LRidgeError, LRidgeWarning, firth, lridge
from tests.support import brute_force, peak_bytes, simulate, standardised


def test_the_table_equals_a_bootstrap_loop():
    data = simulate(50, 3).set_axis(range(100, 150))
    z, y, rng = standardised(data.iloc[:, :3]), data.y.to_numpy(), np.random.default_rng(3)
    samples = [np.repeat(np.arange(50), rng.multinomial(50, np.full(50, 1 / 50))) for _ in range(25)]
    risks = special.expit([z @ brute_force(z[rows], y[rows], 2) for rows in samples])
    fit = lridge("y ~ .", data, lambdas=2)
    found, p = fit.stability(25, seed=3, alpha=0.2), fit.fittedvalues.to_numpy()
    assert_allclose(found.table.T, [p, *np.quantile(risks, [0.1, 0.9], axis=0), abs(risks - p).mean(axis=0)], atol=1e-6)
    assert found.table.index.equals(data.index)
    assert found.lambdas.tolist() == [2] * 25
    assert pickle.loads(pickle.dumps(found)).table.equals(found.table)


def test_lambda_is_chosen_again_unless_it_was_picked():
    fit = lridge("y ~ .", simulate(80, 4), cv=5)
    found = fit.stability(8)
    assert len(set(found.lambdas)) > 1
    assert "chosen again" in str(found)
    assert "Lambda" in found.plot().get_title("left")
    assert set(fit.at(3).stability(8).lambdas) == {3}


def test_counts_move_as_their_standard_errors_say(study):
    fit = lridge("r ~ x + z", study, nbinomial="n", lambdas=0)
    table, band = fit.stability(400).table, fit.predict_interval()
    assert len(table) == 150
    assert (table.high - table.low).mean() == pytest.approx((band.conf_high - band.conf_low).mean(), rel=0.12)


def test_groups_are_drawn_whole():
    people = simulate(60, 2).assign(person=range(60))
    visits = people.loc[people.index.repeat(9)]
    whole, split = (lridge("y ~ x0 + x1", visits, lambdas=1, groups=g).stability(100) for g in ("person", None))
    assert whole.table.mape.mean() / split.table.mape.mean() == pytest.approx(3, rel=0.25)
    assert "of the groups" in str(whole)


def test_samples_without_a_fit_are_left_out():
    fit = lridge("y ~ x", pd.DataFrame({"x": np.arange(20.0), "y": [0] * 9 + [1, 0] + [1] * 9}), lambdas=0)
    with pytest.warns(LRidgeWarning, match="could not be fitted"):
        found = fit.stability(20)
    assert 0 < len(found.lambdas) < 20
    assert found.table.notna().all(axis=None)
    with pytest.raises(LRidgeError, match="replicates"):
        fit.stability(1)


def test_the_predictions_of_all_the_samples_are_never_held_at_once():
    fit = lridge("y ~ .", simulate(5_000, 1), lambdas=1)
    assert peak_bytes(lambda: fit.stability(200)) < 8 * 200 * 5_000 / 2


def test_firths_fit_is_made_again_by_firths_method():
    data, rng = simulate(30, 2), np.random.default_rng(3)
    samples = [np.repeat(np.arange(30), rng.multinomial(30, np.full(30, 1 / 30))) for _ in range(4)]
    risks = np.array([firth("y ~ .", data.iloc[rows]).predict(data) for rows in samples])
    fit = firth("y ~ .", data)
    assert_allclose(
        fit.stability(4, seed=3).table.mape, abs(risks - fit.fittedvalues.to_numpy()).mean(axis=0), atol=1e-6
    )
    assert fit.roc("auto", replicates=20).failed == 0
    assert np.isfinite(fit.calibration().brier)


def test_samples_that_split_overdispersed_rows_are_warned_of():
    rng = np.random.default_rng(0)
    x = rng.normal(size=30)
    counts = {"x": x, "varied": rng.binomial(100, special.expit(x + rng.normal(size=30)))}
    counts["binomial"] = rng.binomial(100, special.expit(x))
    with pytest.warns(LRidgeWarning, match='overdispersed.*too small.*holdout="rows"'):
        split = lridge("varied ~ x", counts, nbinomial=100, lambdas=0).stability(50)
    whole = lridge("varied ~ x", counts, nbinomial=100, lambdas=0, holdout="rows").stability(50)
    assert split.table.mape.mean() < whole.table.mape.mean() / 2
    assert "too small" in " ".join(str(split).split())
    assert not lridge("binomial ~ x", counts, nbinomial=100, lambdas=0).stability(5).notes
