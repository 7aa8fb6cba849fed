"""What a page is made of, besides a summary's notes and tables. All text is plain: the template escapes it."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lridge.display.canvas import as_svg
from lridge.display.parts import Note, TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Draw = Callable[["Axes"], object]

PAGE_INCHES = 8.8
MOST_SQUASHED = 2.5  # how many times flatter a panel may be made, for the sake of one scale for all


@dataclass(frozen=True)
class Listing:
    """Text whose lines and spaces matter."""

    text: str


@dataclass(frozen=True)
class Items:
    heading: str
    items: Sequence[str]
    style: str = ""
    shown: int = 4  # on screen, until the list is unfolded


@dataclass(frozen=True)
class Bar:
    """An estimate and its interval drawn in a table's cell, with every place as a percentage of the width."""

    zero: float
    low: float
    estimate: float
    high: float


@dataclass(frozen=True)
class Forest:
    """A table in whose column without a heading each row may have a bar."""

    table: TextTable
    bars: Sequence[Bar | None]


@dataclass(frozen=True)
class Picture:
    caption: str
    uri: str


@dataclass(frozen=True)
class Beside:
    """Words or a narrow table, with a picture in the other half of the page."""

    blocks: Sequence["Block"]
    picture: Picture


Block = Note | Listing | Items | TextTable | Forest | Picture | Beside


def picture(
    caption: str, *panels: Draw, columns: int = 2, height: float = 3.6, width: float = 1, common_scale: bool = False
) -> Picture:
    """Plots side by side, in rows of this height in inches, for this share of the page's width."""
    remarks = [caption]

    def draw(axes: Sequence["Axes"]) -> None:
        for panel, ax in zip(panels, axes, strict=True):
            panel(ax)
        if not common_scale:
            return
        limits = sorted((ax.get_ylim() for ax in axes), key=lambda ends: ends[1])
        if limits[-1][1] > MOST_SQUASHED * limits[0][1]:
            remarks.append("The vertical scales differ.")
            return
        for number, ax in enumerate(axes):
            ax.set(ylim=limits[-1], ylabel="" if number % columns else ax.get_ylabel())

    columns = min(columns, len(panels))
    svg = as_svg(draw, (width * PAGE_INCHES, height * -(-len(panels) // columns)), len(panels), columns)
    return Picture(" ".join(remarks), "data:image/svg+xml;base64," + base64.b64encode(svg).decode())
