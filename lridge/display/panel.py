"""Keeping text legible in axes of any size. This imports matplotlib, so import it only to draw.

A panel's final size is not known until the whole figure is drawn. What changes the layout, such as the rows of a
legend, is settled from the size that the axes start with. The rest is settled at each drawing.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.gridspec import GridSpec
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator

SMALLEST_FONT = 6.0


def size_of(ax: Axes) -> tuple[float, float]:
    """The width and height in points."""
    width, height = ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi
    return max(width, 1), max(height, 1)


def text_width(text: str, size: float) -> float:
    """In points, with a little to spare for hinting."""
    return 1.04 * size * max(_unit_width(line, tuple(rcParams["font.family"])) for line in text.split("\n"))


@lru_cache(maxsize=4096)
def _unit_width(text: str, family: tuple[str, ...]) -> float:
    font = FontProperties(family=list(family), size=10)
    glyph_of = get_font(findfont(font)).get_char_index
    # A letter that the font lacks is taken to be wide. Measuring it would warn, and drawing will do that.
    text = "".join(letter if glyph_of(ord(letter)) else "W" for letter in text)
    return text_to_path.get_text_width_height_descent(text, font, is_math_text(text))[0] / 10


class BeforeDrawing(Artist):
    """Draws nothing, but adjusts its axes whenever they are about to be measured or drawn."""

    zorder = -np.inf

    def __init__(self, ax: Axes, adjust: Callable[[Axes], None]) -> None:
        super().__init__()
        self._ax, self._adjust = ax, adjust
        self.set_clip_on(False)
        ax.add_artist(self)
        adjust(ax)

    def draw(self, renderer: RendererBase) -> None:
        self._adjust(self._ax)

    def get_tightbbox(self, renderer: RendererBase | None = None) -> None:
        self._adjust(self._ax)


class LabelFitter:
    """Makes smaller, and if need be folds, the titles and axis labels that are too long for their axes."""

    def __init__(self, ax: Axes) -> None:
        self._start = size_of(ax)
        self._fonts: dict[Text, tuple[float, float]] = {}  # each label's own font size, and the one given it here

    def fit(self, ax: Axes) -> None:
        titles = [child for child in ax.get_children() if isinstance(child, Text) and child not in ax.texts]
        for label, side in [(ax.xaxis.label, 0), (ax.yaxis.label, 1), *((title, 0) for title in titles)]:
            text, font = label.get_text(), float(label.get_fontsize())
            if not text.strip() or label.get_usetex():
                continue
            if "\n" not in text and not is_math_text(text):
                label.set_text(text := _folded(text, self._start[side]))
            own, given = self._fonts.get(label, (font, font))
            own = own if font == given else font
            label.set_fontsize(min(own, max(6.5, size_of(ax)[side] / text_width(text, 1))))
            self._fonts[label] = own, float(label.get_fontsize())


def _folded(text: str, room: float) -> str:
    """In two even lines, if one would need small print."""
    if text_width(text, 8) <= room or " " not in text:
        return text
    middle = min((at for at, letter in enumerate(text) if letter == " "), key=lambda at: abs(2 * at - len(text)))
    return f"{text[:middle]}\n{text[middle + 1 :]}"


class ThinnedTicks(FixedLocator):
    """Fixed ticks and their labels, of which only every second, or third, shows if more would collide."""

    def __init__(self, axis: Axis, ticks: Sequence[float], labels: Sequence[str], size: float, turn: int = 0) -> None:
        super().__init__(ticks)
        self._ticks, self._labels, self._owner = np.array(ticks, float), dict(zip(ticks, labels, strict=True)), axis
        self._is_x = axis is axis.axes.xaxis
        lengths = [text_width(label, size) + size / 2 if self._is_x and not turn else 1.05 * size for label in labels]
        self._lengths = np.array(lengths)
        axis.set_major_locator(self)
        axis.set_major_formatter(self.label)
        axis.set_tick_params(labelsize=size, labelrotation=turn)

    def label(self, tick: float, position: object = None) -> str:
        return self._labels.get(tick, f"{tick:.4g}")

    def __call__(self) -> Sequence[float]:
        ax, scale = self._owner.axes, self._owner.get_transform()
        low, high = scale.transform(self._owner.get_view_interval())
        places = scale.transform(self._ticks) * size_of(ax)[0 if self._is_x else 1] / ((high - low) or 1)
        for step in itertools.count(1):
            lengths = self._lengths[::step]
            if not (np.abs(np.diff(places[::step])) < (lengths[1:] + lengths[:-1]) / 2).any():
                break
        return list(self._ticks[::step])


class LayoutUnlessArranged(TightLayoutEngine):
    """A tight layout for a figure that nobody has arranged, which stands aside once somebody does.

    matplotlib's default spacing leaves no room between panels for names and legends.
    """

    def __init__(self) -> None:
        super().__init__()
        self._spacing = _spacing(Figure())

    def suits(self, figure: Figure) -> bool:
        places = [ax.get_subplotspec() if ax.get_in_layout() else None for ax in figure.axes]
        grids = [place and place.get_topmost_subplotspec().get_gridspec() for place in places]
        return (
            self._spacing == _spacing(figure)
            and not (figure.legends or figure.subfigs)
            and all(isinstance(grid, GridSpec) and not grid.locally_modified_subplot_params() for grid in grids)
        )

    def execute(self, fig: Figure) -> None:
        for _ in range(2):  # the first round may change which labels show
            if self.suits(fig) and _has_room(fig):
                super().execute(fig)
                self._spacing = _spacing(fig)


def _has_room(figure: Figure) -> bool:
    """Whether every panel's labels fit. If not, a tight layout would fail with a warning that nobody asked for."""
    margins, cells, pad = np.zeros((2, 2)), np.ones(2), 1.08 * rcParams["font.size"] * figure.dpi / 72
    for ax in figure.axes:
        if (whole := ax.get_tightbbox(for_layout_only=True)) and (place := ax.get_subplotspec()):
            margins = np.maximum(margins, np.abs(whole.get_points() - ax.bbox.get_points()))
            cells = np.maximum(cells, place.get_topmost_subplotspec().get_geometry()[1::-1])
    return bool((cells * (margins.sum(axis=0) + pad) + pad < figure.bbox.size).all())


def _spacing(figure: Figure) -> list[float]:
    of = figure.subplotpars
    return [of.left, of.right, of.bottom, of.top, of.wspace, of.hspace]


def adopt(ax: Axes) -> None:
    BeforeDrawing(ax, LabelFitter(ax).fit)
    figure, engine = ax.figure, LayoutUnlessArranged()
    if isinstance(figure, Figure) and figure.get_layout_engine() is None and engine.suits(figure):
        figure.set_layout_engine(engine)
