"""Plots of empirical Bayes shrinkage: what it does to the levels, and whether it pays."""

import numpy as np
import pandas as pd

from lridge.display.canvas import BLUE, COLOURS, GREY, legend_above, prepare
from lridge.display.lines import labelled_lines
from lridge.support.types import Axes


def shrinkage(ax: Axes | None, stages: pd.DataFrame, mean: float | None) -> Axes:
    """A line for each row of `stages`, through its columns from left to right."""
    ax, x = prepare(ax), np.arange(stages.shape[1], dtype=float)
    ax.set_xticks(x, list(stages.columns))
    ax.set_ylabel("Log odds")
    if mean is not None:
        ax.plot(x[[0, -1]], [mean, mean], color=GREY, linestyle="--", linewidth=1, label=f"Prior mean {mean:.3f}")
    legend_above(ax)
    values = stages.to_numpy().T
    labelled_lines(ax, x, values, list(stages.index), side="left", sizes=np.abs(values[0] - values[1]))
    return ax


def aucs(ax: Axes | None, table: pd.DataFrame) -> Axes:
    """Retrospective and prospective AUCs; `table` is indexed by score, and the shrunk rows may vary in rho."""
    ax = prepare(ax)
    ax.set_ylabel("Mean AUC")
    rho = table.rho.dropna().to_numpy()
    kinds = (("prospective", "-", None), ("retrospective", "--", "white"))
    if len(rho) < 2:
        for kind, _, face in kinds:
            ax.plot(list(table.index), table[kind], "o", color=BLUE, markerfacecolor=face, label=kind.capitalize())
        ax.margins(x=0.25)
    else:
        ax.set_xlabel("Prior correlation within groups")
        for (score, rows), colour, marker in zip(table.groupby(level=0, sort=False), COLOURS, "s^o", strict=False):
            for kind, dashes, face in kinds:
                heights, label = np.broadcast_to(rows[kind], rho.shape), f"{score.capitalize()}, {kind}"
                ax.plot(rho, heights, marker + dashes, color=colour, markerfacecolor=face, markersize=4, label=label)
    legend_above(ax)
    return ax
