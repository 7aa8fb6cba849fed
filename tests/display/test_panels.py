"""Plots stay legible as panels of one figure, and leave alone what the user has set."""

import itertools
import pickle

import matplotlib
import pytest
from matplotlib import pyplot

from lridge.display.canvas import WIDE, as_svg


def printed(ax):
    """The boxes of all that is written in and around the axes."""
    texts = [*ax.texts, ax.xaxis.label, ax.yaxis.label, *(ax.get_legend().get_texts() if ax.get_legend() else [])]
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
        texts += [label for tick, label in ticks if low <= tick <= high]
    return [(text.get_text(), text.get_window_extent()) for text in texts if text.get_text() and text.get_visible()]


@pytest.mark.parametrize(
    ("columns", "size", "layout"), [(2, (6.4, 4.8), "constrained"), (2, (7, 5), "tight"), (3, (10, 6), None)]
)
def test_no_text_overprints_other_text_or_leaves_the_figure(frog_fit, columns, size, layout):
    figure, axes = pyplot.subplots(2, columns, figsize=size, layout=layout)
    plots = ["plot_trace", "plot_buildup", "plot_correlation", "plot_cv", "plot_coefficients", "plot_residuals"]
    for plot, ax in zip(plots, axes.flat, strict=False):
        getattr(frog_fit, plot)(ax=ax)
    assert_legible(figure)


@pytest.mark.parametrize("size", [(8, 5.5), (13, 8)])
def test_effects_and_validations_are_legible_as_panels(frog_fit, size):
    figure, axes = pyplot.subplots(2, 3, figsize=size, layout="constrained")
    for variable, ax in zip(["distance", "pools", "altitude"], axes[0], strict=True):
        frog_fit.plot_effect(variable, ax=ax)
    validation = frog_fit.validate(repeats=1)
    for plot, ax in zip(
        [validation.plot_calibration, validation.plot_roc, validation.plot_risks], axes[1], strict=True
    ):
        plot(ax=ax)
    assert_legible(figure)


def assert_legible(figure):
    figure.draw_without_rendering()
    boxes = [box for ax in figure.axes for box in printed(ax)]
    assert [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.padded(-1).overlaps(other)] == []
    assert [text for text, box in boxes if figure.bbox.padded(1).count_contains(box.corners()) < 4] == []


def test_what_the_user_sets_stays(frog_fit):
    figure, (ax, _) = pyplot.subplots(1, 2)
    frog_fit.plot_trace(ax).set_xlim(1, 10)
    figure.subplots_adjust(left=0.3)
    figure = pickle.loads(pickle.dumps(figure))
    figure.draw_without_rendering()
    assert figure.axes[0].get_xlim() == (1, 10)
    assert figure.axes[0].get_position().x0 == pytest.approx(0.3)


def test_an_svg_holds_its_images_whatever_matplotlibs_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with matplotlib.rc_context({"svg.image_inline": False}):
        assert b"data:image/png" in as_svg(lambda axes: axes[0].imshow([[0, 1]]), WIDE)
    assert not list(tmp_path.iterdir())


def test_an_svg_is_the_same_whatever_the_users_settings_and_leaves_them_alone():
    def draw():
        return as_svg(lambda axes: axes[0].plot([1, 2], "o")[0].axes.set(xlabel="a_b"), (2, 2))

    usual = draw()
    settings = {"text.usetex": True, "font.size": 30, "axes.facecolor": "black", "savefig.bbox": "tight"}
    with matplotlib.rc_context(settings | {"svg.fonttype": "none", "font.family": "serif"}):
        before = matplotlib.rcParams.copy()
        assert draw() == usual
        assert matplotlib.rcParams == before


def test_under_default_settings_other_threads_see_no_change():
    seen = []
    as_svg(lambda _: seen.append(matplotlib.rcParams.copy()), (1, 1))
    assert seen == [matplotlib.rcParams]


def test_a_figure_too_small_for_its_labels_raises_no_warning(frog_fit):
    figure, axes = pyplot.subplots(2, 2, figsize=(1.5, 1.5))
    frog_fit.plot_correlation(ax=axes[0, 0])
    figure.draw_without_rendering()
