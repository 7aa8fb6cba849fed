"""The report from top to bottom: which sections it has, and in what order."""

from collections.abc import Callable, Iterable

from lridge.accuracy.classification import Cutoffs, read_cutoffs
from lridge.design.new_data import NewSource, read_new_data
from lridge.model.estimate import Estimate
from lridge.report import accuracy, data, effects, model, summary
from lridge.report.analyses import Analyses
from lridge.report.blocks import Block
from lridge.report.methods import Methods
from lridge.report.wording import LAMBDA
from lridge.support import arguments
from lridge.support.errors import collect_warnings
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
    with collect_warnings() as raised:
        fit.warn_of_standard_errors()
        new = None if newdata is None else read_new_data(fit.encoding, newdata)
    # A step gets a bar of its own only if it is slow.
    found, sections = Analyses(fit, newdata, new, given, False if progress is False else None), {}
    with (
        collect_warnings(silent=True) as later,
        progress_bar(len(SECTIONS), "Report", progress, unit="section") as advance,
    ):
        for heading, build in SECTIONS.items():
            sections[heading] = list(build(found))
            advance(1)
    warnings, methods = summary.warnings_to_show(found, [*raised, *later]), Methods(found)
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
