"""Many lines, labelled at their ends without overlap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lridge.display.canvas import COLOURS, DASHES, LIGHT_GREY, legend_above, literals
from lridge.support.types import Array, Axes

if TYPE_CHECKING:
    from matplotlib.text import Annotation

FONT_POINTS = 8.5
LINE_HEIGHT = 1.45  # what one label is given, in font sizes
LEADER_POINTS, MARGIN_POINTS = 18, 6
MOST_ROOM = 0.55  # the share of the width that the names may take
MOST_LABELS = 21  # one for each colour and dash
MOST_LINES = 300  # beyond this the unlabelled lines are drawn as one picture


def labelled_lines(
    ax: Axes, x: Array, y: Array, names: Sequence[str], side: str, sizes: Array | None = None, start: float = np.inf
) -> None:
    """Draw the columns of `y` against `x`, and name the largest on the "left" or "right" `side`.

    The largest are those of greatest `sizes`, by default of greatest magnitude. The axis reaches at least to `start`.
    Call it last: it makes the legend, and widens the axis to give the names room.
    """
    from matplotlib.collections import LineCollection

    from lridge.display.panel import BeforeDrawing, size_of

    if not len(names):
        legend_above(ax)
        return
    end = int(x.argmin() if side == "left" else x.argmax())
    order = np.argsort(-(np.abs(y).max(axis=0) if sizes is None else sizes), kind="stable")
    width, height = size_of(ax)
    size = float(np.clip(min(width / 26, 0.9 * height / len(names) / LINE_HEIGHT), 7, FONT_POINTS))
    shown = int(np.clip(0.95 * height // (LINE_HEIGHT * size), 1, MOST_LABELS))
    named, rest = order[:shown], order[shown:]

    marker, grey = "o" if len(x) == 1 else "", f"{len(rest):,} smaller"
    if len(rest) > MOST_LINES:
        segments = list(np.stack([np.broadcast_to(x, (len(rest), len(x))), y[:, rest].T], axis=2))
        ax.add_collection(
            LineCollection(segments, colors=LIGHT_GREY, linewidths=0.5, rasterized=True, zorder=0.5, label=grey)
        )
    elif len(rest):
        ax.plot(x, y[:, rest], color=LIGHT_GREY, linewidth=0.7, marker=marker, zorder=0.5)[0].set_label(grey)
    legend_above(ax)

    texts, anchor = [], (float(side == "left"), 0.5)
    for rank, name in enumerate(literals((names[column] for column in named), 0.45 * width, size)):
        colour, dashes, line = COLOURS[rank % len(COLOURS)], DASHES[rank // len(COLOURS)], y[:, named[rank]]
        ax.plot(x, line, color=colour, linestyle=dashes, linewidth=1.5, marker=marker)
        text = ax.annotate(name, (x[end], 0), (0, 0), xycoords=("data", "axes fraction"), textcoords="offset points")
        text.set(ha="right" if side == "left" else "left", va="center", in_layout=False)
        leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.7, "shrinkA": 1, "shrinkB": 2}
        ax.annotate("", (x[end], line[end]), anchor, textcoords=text, arrowprops=leader).set_in_layout(False)
        texts.append(text)
    ax.update_datalim([(x.min(), y.min()), (x.max(), y.max())])
    ax.autoscale_view()
    reach = (min(x.min(), start), x.max())
    BeforeDrawing(ax, EndLabels(texts, y[end, named], reach, side, size).place)


@dataclass
class EndLabels:
    """The names beside the lines' ends, which are placed anew whenever the axes change size."""

    texts: list["Annotation"]
    ends: Array
    reach: tuple[float, float]  # of the lines
    side: str
    size: float
    limits: tuple[float, float] | None = None  # of the axis, as last set here

    def place(self, ax: Axes) -> None:
        from lridge.display.panel import size_of, text_width

        width, height = size_of(ax)
        leader = min(LEADER_POINTS, width / 18)
        widest = max(text_width(text.get_text(), 1) for text in self.texts)
        room = MOST_ROOM * width - leader - MARGIN_POINTS
        size = max(1, min(self.size, height / len(self.texts) / LINE_HEIGHT, room / (widest or 1)))
        scale = ax.yaxis.get_transform()
        low, high = scale.transform(np.array(ax.get_ylim()))
        gap = min(LINE_HEIGHT * size / height, 1 / len(self.texts))
        for text, place in zip(self.texts, spread((scale.transform(self.ends) - low) / (high - low), gap), strict=True):
            text.xy, text.xyann = (text.xy[0], place), (-leader if self.side == "left" else leader, 0)
            text.set_fontsize(size)
        if self.limits in (None, ax.get_xlim()):  # limits that the user has set are left alone
            self.limits = self._make_room(ax, min(MOST_ROOM, (widest * size + leader + MARGIN_POINTS) / width))

    def _make_room(self, ax: Axes, share: float) -> tuple[float, float]:
        scale = ax.xaxis.get_transform()
        low, high = scale.transform(np.array(self.reach))
        span = (high - low) or 1.0
        room, margin = 1.03 * span * share / (1 - share), 0.03 * span
        limits = [low - room, high + margin] if self.side == "left" else [low - margin, high + room]
        return ax.set_xlim(*scale.inverted().transform(np.array(limits)))


def spread(wanted: Array, gap: float) -> Array:
    """The places in (0, 1) nearest to `wanted` that keep their order and lie at least `gap` apart."""
    from scipy.optimize import isotonic_regression  # slow to import

    order = np.argsort(wanted, kind="stable")
    steps = gap * np.arange(len(wanted))
    places = np.empty(len(wanted))
    places[order] = np.clip(isotonic_regression(wanted[order] - steps).x, gap / 2, 1 - gap / 2 - steps[-1]) + steps
    return places
