import itertools

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from lridge import LRidgeError, datasets, differences, lridge, schaefer_ridge, shrink_cells, shrink_levels
from tests.support import FROGS, HOSTILE, hostile_data, simulate

PLOTS = [
    "plot_trace",
    "plot_buildup",
    "plot_cv",
    "plot_correlation",
    "plot_coefficients",
    "plot_roc",
    "plot_calibration",
]


def names(ax):
    return [text for text in ax.texts if text.get_text() and "grey" not in text.get_text()]


def has_line(ax, x, y):
    return any(
        len(line.get_xdata()) == len(x) and np.allclose(line.get_xdata(), x) and np.allclose(line.get_ydata(), y)
        for line in ax.lines
    )


@pytest.mark.parametrize("plot", PLOTS)
def test_plots_use_the_given_axes_and_never_show(frog_fit, plot, monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("show was called"))
    ax = pyplot.figure().add_subplot()
    assert getattr(frog_fit, plot)(ax=ax) is ax
    assert ax.has_data()
    assert len(pyplot.get_fignums()) == 1


def test_the_trace_shows_zero_and_marks_the_chosen_lambda(frogs):
    fit = lridge(FROGS, frogs, lambdas=[0, 0.01, 0.3, 10])
    ax = fit.plot_trace()
    assert has_line(ax, fit.lambdas, fit.scaled_coef_path["rain"])
    assert has_line(ax, [0.3, 0.3], [0, 1])
    assert ax.get_xlim()[0] < 0
    assert {text.get_text() for text in names(ax)} == set(fit.params.index[1:])


def test_the_buildup_runs_to_one(frog_fit):
    path = frog_fit.scaled_coef_path.iloc[:, 1:]
    size = path.abs().sum(axis=1)
    assert has_line(frog_fit.plot_buildup(), size / size.max(), path["rain"])
    assert has_line(
        frog_fit.at(7.7).plot_buildup(), [frog_fit.at(7.7).scaled_params.iloc[1:].abs().sum() / size.max()] * 2, [0, 1]
    )


@pytest.mark.parametrize("plot", ["plot_trace", "plot_buildup"])
@pytest.mark.parametrize("terms", [7, 100])
@pytest.mark.parametrize("size", [None, (4, 2.5)])
def test_labels_neither_overlap_nor_leave_the_axes(plot, terms, size):
    ax = getattr(lridge("y ~ .", simulate(150, terms)), plot)(ax=size and pyplot.figure(figsize=size).add_subplot())
    ax.figure.draw_without_rendering()
    boxes, frame = [text.get_window_extent() for text in names(ax)], ax.get_window_extent()
    assert len(boxes) >= 7
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(frame.contains(*box.min) and frame.contains(*box.max) for box in boxes)


def test_the_three_errors_share_the_papers_scale(frog_fit):
    ax, results = frog_fit.plot_cv("all"), frog_fit.cv_results
    for values in (results.deviance / 4, 1.5 * results.squared, results.counting):
        assert has_line(ax, frog_fit.lambdas, values)


@pytest.mark.parametrize("criterion", ["squared", "counting", "auc", "ssle", "aic", "bic", "gcv", "acv"])
def test_plot_cv_draws_any_criterion(frogs, criterion):
    chosen = lridge(FROGS, frogs, cv="aloo", criterion=criterion)
    values = (chosen.path if criterion in chosen.path else chosen.cv_results)[criterion]
    assert has_line(lridge(FROGS, frogs, cv="aloo", lambdas=chosen.lambdas).plot_cv(criterion), chosen.lambdas, values)


def test_a_smooth_block_is_a_curve():
    smooth = [f"x{k}" for k in range(2, 9)]
    fit = lridge("y ~ .", simulate(80, 9), penalty=differences(smooth), standardize=False, lambdas=9)
    curve = next(line for line in fit.plot_coefficients().lines if len(line.get_xdata()) == 7)
    assert_allclose(curve.get_ydata(), fit.params[smooth])


def test_names_and_levels_are_drawn_as_text():
    data = hostile_data().rename(columns={"x|y": r"$\broken{$"})
    fit = lridge("y ~ . - level", data)
    for ax in (
        fit.plot_trace(),
        fit.plot_correlation(),
        fit.plot_coefficients(),
        fit.collinearity().plot(),
        shrink_levels("y ~ 1", data, "level").plot(),
    ):
        ax.figure.draw_without_rendering()
        drawn = [text.get_text() for text in (*ax.texts, *ax.get_xticklabels(), *ax.get_yticklabels())]
        assert r"\$a_b\$" in drawn
        assert HOSTILE[0] in drawn


def test_the_other_results_plot(frogs):
    levels = shrink_levels("defaults ~ 1", datasets.credit(), "occupation", nbinomial="n")
    cells = shrink_cells("killed ~ dose", datasets.beetles(), nbinomial="exposed")
    trace = schaefer_ridge(FROGS, frogs, k=np.linspace(0, 0.01, 11))
    assert has_line(levels.plot(), [0, 1], levels.table.loc["Doctor", ["estimate", "shrunk"]])
    assert has_line(cells.plot(), [0, 1, 2], cells.table.iloc[0][["empirical", "shrunk", "model"]])
    assert has_line(trace.plot_trace(), trace.k, trace.scaled_coef_path["rain"])
    areas = levels.compare_areas({"some": ["Doctor", "Director"]}, [0, 0.5], replicates=5)
    assert has_line(areas.plot(), [0, 0.5], areas.table.prospective["shrunk"])
    assert cells.compare_areas(replicates=5).plot().has_data()


@pytest.mark.parametrize("options", [{"lambdas": 1}, {"lambdas": 0}, {"lambdas": [1, 2], "cv": False}])
def test_paths_plot_without_a_choice_but_cv_does_not(frogs, options):
    fit = lridge(FROGS, frogs, **options)
    assert len(names(fit.plot_trace())) == len(names(fit.plot_buildup())) == 7
    with pytest.raises(LRidgeError, match="needs cross-validation"):
        fit.plot_cv()
