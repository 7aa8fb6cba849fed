import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import LRidgeError, LRidgeWarning, SeparationError, block_correlation, shrink_cells
from tests.support import brute_force, expand, simulate


@pytest.fixture
def counts():
    index = pd.MultiIndex.from_product([["a", "b", "c"], ["p", "q"]], names=["g", "h"])
    return pd.DataFrame({"r": [3, 20, 0, 11, 25, 4], "n": [30, 28, 12, 25, 33, 20]}, index).reset_index()


@pytest.mark.parametrize("tau2", ["moment", "deviance", 0.3])
def test_chapter_6_by_brute_force(counts, tau2):
    correlation = block_correlation({"first": [("c", "q"), ("a", "p"), ("b", "p")]}, 0.4)
    fit = shrink_cells("r ~ g + h", counts, correlation, tau2, nbinomial="n")

    def design(frame):
        return np.column_stack([np.ones(len(frame)), frame.g == "b", frame.g == "c", frame.h == "q"])

    model = design(counts) @ brute_force(design(expand(counts)), expand(counts).y, 0)
    p, empirical = 1 / (1 + np.exp(-model)), np.log((counts.r + 0.5) / (counts.n - counts.r + 0.5))
    weight, observed = counts.n * p * (1 - p), np.array([counts.r, counts.n - counts.r])
    deviance = 2 * np.sum(observed * np.log(np.maximum(observed, 1e-300) / (counts.n.to_numpy() * [p, 1 - p])))
    statistic = {"moment": weight @ (empirical - model) ** 2, "deviance": deviance}.get(tau2)
    expected = tau2 if statistic is None else (statistic - 2) / weight.sum()
    r = np.eye(6)
    r[np.ix_([0, 2, 5], [0, 2, 5])] = 0.4 + 0.6 * np.eye(3)
    prior = np.linalg.inv(expected * r)
    assert (fit.tau2, fit.deviance) == pytest.approx((expected, deviance))
    assert_allclose(
        fit.table.T,
        [
            counts.n,
            counts.r,
            empirical,
            model,
            np.linalg.solve(np.diag(weight) + prior, weight * empirical + prior @ model),
        ],
        atol=1e-9,
    )
    assert_allclose(shrink_cells("y ~ g + h", expand(counts), r, tau2).table, fit.table, atol=1e-9)
    assert_allclose(fit.predict(counts, "link"), fit.table.shrunk)
    assert_allclose(fit.model.predict(counts), p)


@pytest.mark.parametrize("has_a_row", [False, True])
def test_an_empty_cell_gets_the_model_and_borrows_from_its_group(counts, has_a_row):
    counts.loc[2, "r"] = 5
    counts.loc[3, ["r", "n"]] = 0
    counts = counts if has_a_row else counts.drop(3)
    alone = shrink_cells("r ~ g + h", counts, nbinomial="n")
    cell = alone.table.loc["b", "q"]
    assert (cell.n, cell.shrunk) == (0, cell.model)
    assert alone.predict({"g": "b", "h": "q"}, "link").item() == cell.model
    seen = alone.table.query("n > 0")
    weight = seen.n / (2 + 2 * np.cosh(seen.model))
    assert alone.tau2 == pytest.approx((weight @ (seen.empirical - seen.model) ** 2 - (5 - 4)) / weight.sum())

    tied = shrink_cells("r ~ g + h", counts, block_correlation({1: [("b", "q"), ("a", "q")]}, 0.5), nbinomial="n").table
    assert (tied.shrunk - tied.model)["b", "q"] == pytest.approx(0.5 * (tied.shrunk - tied.model)["a", "q"])


def test_a_model_that_fits_gives_tau2_zero():
    fit = shrink_cells("r ~ j", {"j": [1, 2, 3], "r": [20, 50, 80]}, nbinomial=100)
    assert fit.tau2 == 0
    assert fit.table.shrunk.equals(fit.table.model)


@pytest.mark.parametrize(
    ("events", "printed"),
    [
        ([1, 2, 3, 4, 3, 6, 8, 8, 9, 8], [[0.842, 0.788], [0.807, 0.804], [0.823, 0.804]]),
        ([5, 9] * 5, [[0.808, 0.729], [0.560, 0.529], [0.805, 0.724]]),
        ([1, 7, 4, 9, 5, 8, 2, 6, 7, 9], [[0.833, 0.773], [0.631, 0.631], [0.831, 0.774]]),
    ],
)
def test_tables_6_4_to_6_6(events, printed):
    areas = shrink_cells("r ~ j", {"j": range(1, 11), "r": events}, nbinomial=10).compare_areas(replicates=4000).table
    assert_allclose(areas[["retrospective", "prospective"]], printed, atol=0.004)


def test_the_bootstrap_is_seeded_and_counts_its_failures():
    fit = shrink_cells("r ~ j", {"j": range(4), "r": [0, 1, 2, 3]}, nbinomial=3)
    with pytest.warns(LRidgeWarning, match="could not be fitted"):
        first, again = (fit.compare_areas(replicates=50, truth="midpoint") for _ in range(2))
    assert first.table.equals(again.table)
    assert 0 < first.failed < 50


def test_faults_are_named(counts):
    with pytest.raises(LRidgeError, match="Group any continuous variable"):
        shrink_cells("y ~ .", simulate(100, 3))
    with pytest.raises(LRidgeError, match="no cells"):
        shrink_cells("r ~ 1", counts, nbinomial="n")
    with pytest.raises(SeparationError):
        shrink_cells("r ~ g * h", counts, nbinomial="n")
    with pytest.raises(LRidgeError, match="needs groups"):
        shrink_cells("r ~ g + h", counts, nbinomial="n").compare_areas(rho=0.5)
