"""The report from top to bottom: which sections it has, and in what order."""

from collections.abc import Callable, Sequence

from lridge.accuracy.classification import Cutoffs, read_cutoffs
from lridge.display.parts import Note
from lridge.model.estimate import Estimate
from lridge.report import (
    abstract,
    accuracy,
    citations,
    data,
    diagnostics,
    effects,
    equation,
    methods,
    stability,
    tuning,
)
from lridge.report.blocks import Block, Items, Section
from lridge.report.findings import Findings
from lridge.report.phrases import LAMBDA, several
from lridge.support import arguments
from lridge.support.errors import LRidgeWarning, collect_warnings
from lridge.support.progress import progress_bar
from lridge.support.types import Data

SECTIONS: dict[str, Callable[[Findings], list[Block]]] = {
    "Summary": abstract.results,
    "Data": data.section,
    "Effects": effects.section,
    "Calibration and decisions": accuracy.section,
    "Stability": stability.section,
    f"Choice of {LAMBDA}": tuning.section,
    "Residuals and collinearity": diagnostics.section,
    "The full model": equation.section,
}


def render_report(
    fit: Estimate,
    title: str | None,
    *,
    newdata: Data | None = None,
    cutoffs: Cutoffs | None = None,
    progress: bool | None = None,
) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined  # slow to import

    progress = arguments.progress(progress)
    given = None if cutoffs is None else read_cutoffs("cutoffs", cutoffs)
    # A step gets a bar of its own only if it is slow.
    found, contents = Findings(fit, newdata, given, False if progress is False else None), {}
    with collect_warnings() as raised, progress_bar(len(SECTIONS), "Report", progress, unit="section") as advance:
        for heading, build in SECTIONS.items():
            contents[heading] = build(found)
            advance(1)
    warnings = list(dict.fromkeys([*fit.notes, *raised]))
    contents["Summary"][:0] = abstract.opening(found, warnings)
    contents |= _closing(found, warnings)

    environment = Environment(
        loader=PackageLoader("lridge.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("template.html").render(
        title=abstract.title(found) if title is None else title,
        sections=[Section(heading, blocks) for heading, blocks in contents.items() if blocks],
    )


def _closing(found: Findings, warnings: Sequence[LRidgeWarning]) -> dict[str, list[Block]]:
    paragraphs = methods.paragraphs(found)
    reminder = (
        f"To the author: the summary lists {several(len(warnings), 'warning')}. Whatever changed the data as they "
        "were read, or qualifies the results, belongs in this account too."
    )
    return {
        "Methods": [
            *map(Note, paragraphs),
            *[Note(reminder, "aside")] * bool(warnings),
            Items(citations.CHECKLIST, citations.FOR_THE_AUTHOR, "checklist", shown=0),
        ],
        "References": [
            Note(work, "reference") for work in citations.references(" ".join([*paragraphs, citations.CHECKLIST]))
        ],
    }
