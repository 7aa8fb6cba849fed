"""Plots as pictures that a page holds within itself."""

import base64
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lridge.display.canvas import as_svg
from lridge.support.types import Axes

Draw = Callable[[Axes], object]

PAGE_INCHES = 8.8
MOST_SQUASHED = 2.5  # how many times flatter a panel may be made, for the sake of one scale for all


class Picture(NamedTuple):
    uri: str
    remark: str  # to end the caption


def picture(
    *panels: Draw, columns: int = 2, height: float = 3.6, width: float = 1, common_scale: bool = False
) -> Picture:
    """Plots side by side, in rows of this height in inches, for this share of the page's width."""
    remarks = []

    def draw(axes: Sequence[Axes]) -> None:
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
    return Picture("data:image/svg+xml;base64," + base64.b64encode(svg).decode(), " ".join(remarks))
