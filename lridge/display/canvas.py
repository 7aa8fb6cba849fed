"""The look that every plot shares, and the only import of matplotlib's figures."""

import io
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from lridge.display.markup import one_line
from lridge.support.errors import LRidgeError
from lridge.support.types import Axes

if TYPE_CHECKING:
    from matplotlib.axis import Axis

# Okabe and Ito's palette, which stays distinct under colour blindness, without its faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE = COLOURS[0]
GREY, LIGHT_GREY = "#555555", "#C8C8C8"
DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)))
WIDE, SQUARE = (7.2, 4.8), (5.4, 5.2)
LONGEST_LABEL = 30
# Settings of the session, which have no bearing on a picture's look or cannot be changed back.
SESSION_SETTINGS = ("backend", "interactive", "toolbar", "webagg", "keymap", "date.epoch", "timezone", "_internal")
RANDOM_ID = re.compile(rb'(?<=[#"])([a-z]+)[0-9a-f]{10}(?=[")])')  # as matplotlib names clip paths, marks and images

_settings_lock = threading.RLock()  # matplotlib's settings are global, so two threads could restore each other's


def prepare(ax: Axes | None, size: tuple[float, float] = WIDE) -> Axes:
    """The user's axes, or new ones that pyplot knows of, so that ``plt.show()`` finds them."""
    from matplotlib import axes

    from lridge.display import panel

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if not isinstance(ax, axes.Axes):
        raise LRidgeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}. Pass ax=axes[0], say.")
    ax.spines[["top", "right"]].set_visible(False)
    panel.adopt(ax)
    return ax


def as_svg(draw: Callable[[list[Axes]], object], size: tuple[float, float], panels: int = 1, columns: int = 1) -> bytes:
    """Panels, filled in row by row, as an SVG file's bytes.

    The same panels give the same bytes, whatever the user's settings. pyplot never learns of the figure.
    """
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    with _settings_lock, _default_settings():
        layout = ConstrainedLayoutEngine()
        figure, file = Figure(figsize=size, layout=layout), io.BytesIO()
        grid = figure.add_gridspec(-(-panels // columns), columns)
        draw([figure.add_subplot(grid[place]) for place in range(panels)])
        layout.execute(figure)
        figure.set_layout_engine(None)  # or saving would draw it all once more, only to lay it out
        figure.savefig(file, format="svg", dpi=150, metadata={"Date": None})
    numbers: dict[bytes, int] = {}
    return RANDOM_ID.sub(lambda id: b"%b%d" % (id[1], numbers.setdefault(id[0], len(numbers))), file.getvalue())


@contextmanager
def _default_settings() -> Iterator[None]:
    """Set aside those of matplotlib's settings that the user has changed, and touch no other.

    matplotlib has one set for the whole process, so a thread that draws meanwhile sees the defaults too.
    """
    from matplotlib import font_manager, rcParams, rcParamsDefault

    wanted = {name: rcParamsDefault[name] for name in rcParamsDefault if not name.startswith(SESSION_SETTINGS)}
    with suppress(ValueError):  # the user's font, if it exists, supplies letters that the default one lacks
        path = font_manager.findfont(font_manager.FontProperties(), fallback_to_default=False)
        if (family := font_manager.get_font(path).family_name) != "DejaVu Sans":
            wanted["font.family"] = ["sans-serif", family]
    users = {name: rcParams[name] for name, value in wanted.items() if rcParams[name] != value}
    try:
        rcParams.update({name: wanted[name] for name in users})
        yield
    finally:
        rcParams.update(users)


def literal(name: object, most: int = LONGEST_LABEL) -> str:
    """A name, shortened if need be, that matplotlib will not read as mathematics."""
    text = one_line(str(name))
    if len(text) > most:
        text = text[: most // 2] + "\N{HORIZONTAL ELLIPSIS}" + text[1 - most // 2 :]
    return text.replace("$", r"\$")


def literals(names: Iterable[object], room: float, size: float) -> list[str]:
    """Names as `literal` gives them, but within about `room` points at this font size."""
    return [literal(name, int(np.clip(room / (0.55 * size), 14, LONGEST_LABEL))) for name in names]


def legend_above(ax: Axes) -> None:
    """Above the axes, where it cannot hide a line, in as few rows as their width allows."""
    from lridge.display.panel import size_of, text_width

    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    most = 2 if len(labels) == 4 else max(min(len(labels), 3), -(-len(labels) // 3))
    widths = np.array([text_width(label, 1) + 3 for label in labels])  # in font sizes, with the key and the gap
    room = size_of(ax)[0]
    for columns in range(most, 0, -1):
        size = min(9, max(7, room / 24), 0.95 * room / sum(part.max() for part in np.array_split(widths, columns)))
        if size >= 6.5:
            break
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=max(size, 6.5),
        handlelength=1.6,
        handletextpad=0.4,
        columnspacing=1,
        labelspacing=0.25,
        borderpad=0.1,
        borderaxespad=0.3,
    )


def name_ticks(axis: "Axis", names: Sequence[object], places: Sequence[float] | None = None) -> None:
    """Names at their places, by default 0, 1, 2 and so on: smaller, on end, or fewer, if that is what fits."""
    from lridge.display.panel import SMALLEST_FONT, ThinnedTicks, size_of, text_width

    is_x = axis is axis.axes.xaxis
    along, across = size_of(axis.axes)[:: 1 if is_x else -1]
    each = along / max(len(names), 1)
    # Small print is worth it only if it lets every name show.
    size, turn = float(np.clip(each / 1.5, SMALLEST_FONT, 9)) if each > SMALLEST_FONT else 8, 90 if is_x else 0
    labels = literals(names, 0.45 * across, size)
    if is_x and (level := 0.9 * each / max(text_width(literal(name), 1) + 0.5 for name in names)) >= 7.5:
        labels, size, turn = list(map(literal, names)), min(level, 9), 0
    ThinnedTicks(axis, range(len(names)) if places is None else places, labels, size, turn)


def number_ticks(axis: "Axis", ticks: Sequence[float], labels: Sequence[str]) -> None:
    """Fixed ticks, fewer where the axis is too short for them all."""
    from lridge.display.panel import ThinnedTicks

    ThinnedTicks(axis, ticks, labels, float(axis.get_major_ticks(1)[0].label1.get_fontsize()))
