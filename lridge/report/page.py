"""Gathering the report's sections, and filling the template with them."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from lridge.accuracy.calibration import Calibration
from lridge.accuracy.roc import Roc
from lridge.collinearity.diagnostics import Collinearity
from lridge.display import markup
from lridge.display.canvas import SQUARE, WIDE, as_svg
from lridge.display.tables import Note, Part, tabulate
from lridge.display.term_plots import MATRIX
from lridge.errors import LRidgeError, collect_warnings
from lridge.fits.choice import cv_parts
from lridge.fits.describe import largest
from lridge.fits.inference import Inference
from lridge.report import methods
from lridge.selection.tuning import Tuning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BOOTSTRAP_WORK = 2e8  # replicates times the size of the design; large data need few, as each is then precise


class Reportable(Protocol):
    """What the report reads from a `RidgeResult`, which is defined downstream of this module."""

    _tuning: Tuning
    _inference: Inference
    _by_hand: bool

    @property
    def _lambda(self) -> float: ...
    @property
    def edf(self) -> float: ...
    @property
    def scaled_params(self) -> pd.Series: ...
    def _overview(self) -> Part: ...
    def _coefficient_tables(self, words: set[str]) -> list[Part]: ...
    def _all_warnings(self) -> list[str]: ...
    def tidy(self, exponentiate: bool) -> pd.DataFrame: ...
    def collinearity(self) -> Collinearity: ...
    def roc(self, correction: str | None, *, replicates: int, seed: int) -> Roc: ...
    def calibration(self) -> Calibration: ...
    def classification(self) -> pd.DataFrame: ...
    def plot_trace(self, ax: "Axes") -> "Axes": ...
    def plot_buildup(self, ax: "Axes") -> "Axes": ...
    def plot_cv(self, *, ax: "Axes") -> "Axes": ...
    def plot_coefficients(self, ax: "Axes") -> "Axes": ...


@dataclass(frozen=True)
class Picture:
    caption: str
    draw: Callable[["Axes"], object]
    size: tuple[float, float] = WIDE

    def uri(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(as_svg(self.draw, self.size)).decode()


@dataclass(frozen=True)
class Section:
    heading: str
    parts: Sequence[Part]
    pictures: Sequence[Picture] = field(default_factory=list)
    available: bool = True

    def html(self) -> str:
        return markup.to_html("", self.parts)


def render_report(fit: Reportable, title: str | None) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined  # slow to import

    tuning, lam = fit._tuning, fit._lambda
    seed = tuning.plan.seed if isinstance(tuning.plan.seed, int) else 0
    with collect_warnings() as warnings:
        collinearity = _attempt("Collinearity", fit, _collinearity)
        roc, discrimination = _discrimination(fit, seed)
        sections = [
            _coefficients(fit),
            _choice(fit),
            _shrinkage(fit),
            collinearity,
            discrimination,
            _attempt("Calibration", fit, _calibration),
        ]
    sentences = [
        methods.model(tuning),
        methods.choice(tuning, lam, fit.edf, by_hand=fit._by_hand),
        methods.uncertainty(fit._inference, lam),
        *[methods.COLLINEARITY] * collinearity.available,
        methods.discrimination(roc, seed),
        methods.software(),
    ]
    text = " ".join(sentences)
    environment = Environment(loader=PackageLoader("lridge.report", "."), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("template.html").render(
        title=f"Logistic ridge regression of {tuning.model.design.encoding.response.variable}"
        if title is None
        else title,
        overview=Section("", [fit._overview()]),
        warnings=list(dict.fromkeys([*fit._all_warnings(), *warnings])),
        methods=text,
        sections=sections,
        references=methods.references(text),
    )


def _attempt(
    heading: str, fit: Reportable, build: Callable[[Reportable], tuple[Sequence[Part], list[Picture]]]
) -> Section:
    """A section that some fits cannot have gives the reason in its place."""
    try:
        return Section(heading, *build(fit))
    except LRidgeError as error:
        return Section(heading, [Note(f"Not available. {error}")], available=False)


def _coefficients(fit: Reportable) -> Section:
    parts, model = fit._coefficient_tables({"ridge", "standarderrors"}), fit._tuning.model
    if ratio := {"logit": "Odds ratio", "cloglog": "Hazard ratio"}.get(model.link.name):
        table = largest(fit.tidy(exponentiate=True).set_index("term"), fit.scaled_params)[0].iloc[model.design.slopes]
        columns = {ratio: table.estimate, "2.5%": table.conf_low, "97.5%": table.conf_high}
        ratios = pd.DataFrame(columns).map(lambda value: f"{value:#.4g}".removesuffix("."))
        parts += [tabulate(f"{ratio}s, for a rise of one unit", ratios, text=list(columns))] * bool(len(table))
    height = 4.8 if len(model.penalty.coupled) else float(np.clip(1.1 + 0.2 * len(model.design.labels), 2.2, 8))
    return Section(
        "Coefficients", parts, [Picture("Estimates and their intervals.", fit.plot_coefficients, (WIDE[0], height))]
    )


def _choice(fit: Reportable) -> Section:
    tuning = fit._tuning
    drawn = len(tuning.lambdas) > 1 and tuning.can_judge(tuning.plan.criterion)
    picture = Picture("The criterion along the grid.", lambda ax: fit.plot_cv(ax=ax), (WIDE[0], 3.8))
    return Section("Cross-validation", cv_parts(tuning, fit._lambda, most=12), [picture] * drawn)


def _shrinkage(fit: Reportable) -> Section:
    if len(fit._tuning.lambdas) == 1:
        return Section("Ridge trace and buildup", [Note("There is one λ, so there is no path to draw.")])
    trace = Picture("Ridge trace: each standardised coefficient as the penalty grows.", fit.plot_trace)
    buildup = Picture("Buildup: the same coefficients against their total size.", fit.plot_buildup)
    return Section("Ridge trace and buildup", [], [trace, buildup])


def _collinearity(fit: Reportable) -> tuple[Sequence[Part], list[Picture]]:
    diagnostics = fit.collinearity()
    caption = "Variance proportions. Terms that are dark in one row with a bold index are entangled."
    pictures = [Picture(caption, diagnostics.plot, MATRIX)] if np.isfinite(diagnostics.wvif).any() else []
    return diagnostics.summary()._parts, pictures


def _discrimination(fit: Reportable, seed: int) -> tuple[Roc, Section]:
    cases, width = fit._tuning.model.problem.matrix.shape
    replicates, notes = int(np.clip(BOOTSTRAP_WORK / (cases * (width + 50)), 20, 1000)), []
    try:
        roc = fit.roc("auto", replicates=replicates, seed=seed)
    except LRidgeError as error:
        roc, notes = (
            fit.roc(None, replicates=replicates, seed=seed),
            [Note(f"The curve could not be corrected. {error}")],
        )
    caption = "The ROC curve on the data used for fitting" + (
        ", and as expected on new data." if roc.correction else "."
    )
    return roc, Section("ROC curve", [*roc.summary()._parts, *notes], [Picture(caption, roc.plot, SQUARE)])


def _calibration(fit: Reportable) -> tuple[Sequence[Part], list[Picture]]:
    calibration = fit.calibration()
    table = fit.classification().T.rename(index=_in_words, columns=_in_words)
    table = pd.concat([table.iloc[:4].map("{:,.10g}".format), table.iloc[4:].map("{:.3f}".format)])
    parts: list[Part] = [
        calibration._facts(),
        tabulate("Classification at a cut-off of 0.5", table, text=list(table.columns)),
    ]
    return parts, [Picture("Points on the diagonal are well calibrated.", calibration.plot, SQUARE)]


def _in_words(name: str) -> str:
    return name.replace("_", " ").capitalize()
