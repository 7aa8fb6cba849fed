"""The report from top to bottom: which sections it has, and in what order. sections.html lays each one out."""

from typing import Any

from lridge.accuracy.classification import Cutoffs, read_cutoffs
from lridge.design.new_data import NewSource
from lridge.display.numbers import LAMBDA
from lridge.effects.plots import has_binned_residuals
from lridge.model.estimate import Estimate
from lridge.report import accuracy, data, effects, model, summary
from lridge.report.analyses import Analyses, Unavailable
from lridge.report.methods import Methods
from lridge.report.pictures import picture
from lridge.report.wording import has_own_penalties
from lridge.results.summaries import penalty_tables
from lridge.support import arguments
from lridge.support.errors import SplitRowsWarning, collect_warnings, counted
from lridge.support.progress import progress_bar

SECTIONS = {  # each heading, and its macro
    "Summary": "main_results",
    "Data": "sample",
    "Effects": "effect_sizes",
    "Calibration and decisions": "decisions",
    "Stability": "stability",
    "Learnt penalties": "learnt_penalties",
    f"Choice of {LAMBDA}": "choice_of_lambda",
    "Residuals": "residuals",
    "Collinearity": "collinearity",
    "The full model": "full_model",
}
MODULES = {"accuracy": accuracy, "data": data, "effects": effects, "model": model, "summary": summary}
FUNCTIONS = {f.__name__: f for f in (counted, has_binned_residuals, has_own_penalties, penalty_tables, picture)}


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
    loader = PackageLoader("lridge.report", ".")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.tests["unavailable"] = lambda result: isinstance(result, Unavailable)
    macros: Any = templates.get_template("sections.html").make_module({"found": found, **MODULES, **FUNCTIONS})

    with progress_bar(len(SECTIONS), "Report", progress, unit="section") as advance:
        fit.warn_of_standard_errors()
        notes = [*fit.cautions, *(() if isinstance(found.validation, Unavailable) else found.validation.notes)]
        with collect_warnings(silent=True) as raised:  # most repeat those, and the page lists them all
            for heading, macro in SECTIONS.items():
                sections[heading] = getattr(macros, macro)()
                advance(1)
    # Split rows that only make the validation optimistic are told beneath its table.
    notes = [note for note in (*notes, *raised) if not isinstance(note, SplitRowsWarning)]
    warnings, methods = list(dict.fromkeys([*fit.notes, *notes])), Methods(found)
    sections["Summary"] = macros.opening(warnings) + sections["Summary"]
    sections["Methods"] = macros.methods(methods, warnings)
    sections["References"] = macros.references(methods.cited)
    return templates.get_template("page.html").render(
        title=summary.title(found) if title is None else title,
        sections={heading: html for heading, html in sections.items() if html.strip()},
    )
