"""The report from top to bottom: which sections it has, and in what order."""

from collections.abc import Callable, Iterable

from lridge.accuracy.classification import Cutoffs, read_cutoffs
from lridge.design.new_data import NewSource
from lridge.model.estimate import Estimate
from lridge.report import accuracy, data, effects, model, summary
from lridge.report.analyses import Analyses, Unavailable
from lridge.report.blocks import Block
from lridge.report.methods import Methods
from lridge.report.wording import LAMBDA
from lridge.support import arguments
from lridge.support.errors import SplitRowsWarning, collect_warnings
from lridge.support.progress import progress_bar

SECTIONS: dict[str, Callable[[Analyses], Iterable[Block]]] = {
    "Summary": summary.results,
    "Data": data.section,
    "Effects": effects.section,
    "Calibration and decisions": accuracy.decisions,
    "Stability": accuracy.stability,
    "Learnt penalties": model.learnt_penalties,
    f"Choice of {LAMBDA}": model.choice_of_lambda,
    "Residuals": model.residual_checks,
    "Collinearity": model.collinearity,
    "The full model": model.in_full,
}


def render_report(
    fit: Estimate,
    title: str | None,
    *,
    newdata: NewSource | None = None,
    cutoffs: Cutoffs | None = None,
    progress: bool | None = None,
) -> str:
    """The page of a ridge, maximum likelihood or Firth fit, as HTML."""
    from jinja2 import Environment, PackageLoader, StrictUndefined  # slow to import

    progress = arguments.progress(progress)
    given = None if cutoffs is None else read_cutoffs("cutoffs", cutoffs)
    # A step gets a bar of its own only if it is slow.
    found, sections = Analyses(fit, newdata, given, False if progress is False else None), {}
    with progress_bar(len(SECTIONS), "Report", progress, unit="section") as advance:
        fit.warn_of_standard_errors()
        notes = [*fit.cautions, *(() if isinstance(found.validation, Unavailable) else found.validation.notes)]
        with collect_warnings(silent=True) as raised:  # most repeat those, and the page lists them all
            for heading, build in SECTIONS.items():
                sections[heading] = list(build(found))
                advance(1)
    # Split rows that only make the validation optimistic are told beneath its table.
    notes = [note for note in (*notes, *raised) if not isinstance(note, SplitRowsWarning)]
    warnings, methods = list(dict.fromkeys([*fit.notes, *notes])), Methods(found)
    sections["Summary"][:0] = summary.opening(found, warnings)
    sections["Methods"] = list(methods.section(len(warnings)))
    sections["References"] = methods.references()

    environment = Environment(
        loader=PackageLoader("lridge.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("template.html").render(
        title=summary.title(found) if title is None else title,
        sections={heading: blocks for heading, blocks in sections.items() if blocks},
    )
