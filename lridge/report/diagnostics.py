"""Checks of the fit against its own data: residuals, influence and collinearity."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from lridge.collinearity.diagnostics import Collinearity
from lridge.display.parts import Note, TextTable
from lridge.display.summary import parts_of
from lridge.effects.plots import plot_residuals
from lridge.model import residuals
from lridge.model.estimate import Estimate
from lridge.report.blocks import Block, Draw, Items, notes_of, picture
from lridge.report.findings import ALPHA, Findings, Lacking, attempt
from lridge.report.phrases import count, fixed, p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FEWEST_TRIALS = 5  # for the chi-square distribution to serve


def section(found: Findings) -> list[Block]:
    fit = found.fit
    is_binary = np.median(fit.design.outcome.trials) == 1
    left = (
        "observed less fitted proportions, in bins of similar risk"
        if is_binary
        else "the residual of each row against its fitted probability"
    )
    panels: list[Draw] = [partial(_unlabelled, fit=fit, kind=kind) for kind in ("fitted", "influence")]
    residuals = picture(
        f"Left: {left}. A trend suggests a missing term or the wrong link"
        f"{', though shrinkage alone makes them rise a little' * fit.is_biased}. "
        "Right: the influence of each row. Large marks are the rows that move the fit most; influence() names them.",
        *panels,
        height=3.3,
    )
    return [*_heterogeneity(fit), residuals, *_collinearity(fit)]


def _unlabelled(ax: "Axes", fit: Estimate, kind: str) -> None:
    """A row's label may identify a person, and the report is made to be passed on."""
    for label in list(plot_residuals(ax, fit, kind).texts):
        label.remove()


def _heterogeneity(fit: Estimate) -> list[Block]:
    df, inference = fit.choice.uncertainty.df_resid, fit.choice.inference
    if np.median(fit.design.outcome.trials) < FEWEST_TRIALS or df < 1:
        return []
    pearson = float((residuals.residuals(fit, "pearson") ** 2).sum())
    p = float(special.chdtrc(df, pearson))
    if p >= ALPHA:
        finding = "There is no clear evidence of lack of fit."
    elif inference.dispersion != 1 or inference.cov_type == "robust":
        finding = "The counts vary more than a binomial model allows, and the standard errors take account of that."
    else:
        finding = (
            "The counts vary more than a binomial model allows. Either the formula or the link is wrong, or the "
            'intervals are too narrow and need dispersion="pearson".'
        )
    text = (
        f"The residual deviance is {fixed(residuals.deviance(fit), 2)} and Pearson's chi-square is "
        f"{fixed(pearson, 2)}, "
        f"on {count(df)} degrees of freedom (p {'' if p < 0.001 else '= '}{p_value(p)}). {finding}"
    )
    return [Note(text)]


def _collinearity(fit: Estimate) -> list[Block]:
    if not has_collinearity(fit):
        return []
    summary = attempt(lambda: Collinearity(fit).summary())
    if isinstance(summary, Lacking):
        return [Note(f"Collinearity could not be assessed. {summary.reason}")]
    start = (
        "Collinearity makes the separate effects of terms uncertain, but does little harm to predictions for similar "
        "data. WVIF is the factor by which it inflates the variance of an unpenalised coefficient. Each condition "
        "index measures one near dependency among the columns."
    )
    parts = parts_of(summary)
    for at, table in enumerate(parts):
        if isinstance(table, TextTable):
            return [
                Items(start, notes_of(parts[:at])),
                TextTable(table.caption, table.header, table.rows, notes=notes_of(parts[at:])),
            ]
    return [Items(start, notes_of(parts))]


def has_collinearity(fit: Estimate) -> bool:
    """Whether there are columns enough for the question to arise."""
    return len(fit.design.labels[fit.slopes]) > 1
