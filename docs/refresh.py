"""Rewrite what the manual takes from the package: ``python -m docs.refresh``. The tests fail if it is stale."""

import contextlib
import inspect
import io
import re
import tempfile
from functools import cached_property
from pathlib import Path

import matplotlib
from matplotlib import pyplot

import lridge
from lridge.accuracy.calibration import Calibration
from lridge.accuracy.roc import Roc
from lridge.accuracy.stability import Stability
from lridge.accuracy.validation import Validation
from lridge.collinearity.biased import ComponentsFit, SchaeferFit, SteinFit
from lridge.collinearity.diagnostics import Collinearity
from lridge.display.summary import Summary
from lridge.results.base import Fit
from lridge.results.loaded import LoadedModel
from lridge.shrinkage.cells import ShrunkCells
from lridge.shrinkage.levels import ShrunkLevels
from lridge.shrinkage.payoff import AreaComparison
from lridge.sklearn import LRidgeClassifier

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(set(DOCS.glob("*.md")) - {DOCS / "reference.md"})]
CODE = re.compile(r"```python\n(.*?)```\n(\n```text\n.*?```\n)?", re.DOTALL)
PICTURES = {  # by page: each picture's name, and the code that draws it after the page's own
    "README.md": {"frogs": "fit.plot_effect('distance')"},
    "tutorial.md": {
        "distance": "fit.plot_effect('distance')",
        "cv": "fit.plot_cv()",
        "trace": "fit.plot_trace()",
        "calibration": "validation.plot_calibration()",
    },
    "effects.md": {"effect": "fit.plot_effect('dose', by='sex')"},
}
CONTENTS = {
    "The ridge fit": [lridge.lridge, lridge.differences, Fit, lridge.RidgeResult, Summary],
    "Collinearity": [
        *(Collinearity, lridge.schaefer_ridge, SchaeferFit, lridge.principal_components, ComponentsFit),
        *(lridge.stein, SteinFit, lridge.compare),
    ],
    "Accuracy": [Validation, Stability, Roc, Calibration],
    "Shrinkage": [
        *(lridge.shrink_levels, ShrunkLevels, lridge.shrink_cells, ShrunkCells),
        *(lridge.block_correlation, AreaComparison),
    ],
    "Saved models": [lridge.load_model, LoadedModel],
    "Data": [lridge.read_data, *(getattr(lridge.datasets, name) for name in lridge.datasets.__all__)],
    "scikit-learn": [LRidgeClassifier],
    "Errors": [
        lridge.LRidgeError,
        lridge.SeparationError,
        lridge.LRidgeWarning,
        lridge.DataWarning,
        lridge.FormulaWarning,
        lridge.ConvergenceWarning,
        lridge.CrossValidationWarning,
        lridge.InferenceWarning,
        lridge.ExtrapolationWarning,
    ],
}
PREFACE = """# Reference

This page is made from the docstrings. Import the functions, `RidgeResult` and the errors from `lridge`, the data
sets from `lridge.datasets`, and the estimator from `lridge.sklearn`. The other classes are only what those return:
their attributes are public, but their names and constructors are not."""


def run_page(text, names):
    """Run a page's code, and return the page with what each block prints in the text block that follows it."""

    def run(match):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(match[1], names)
        return f"```python\n{match[1]}```\n" + (f"\n```text\n{printed.getvalue()}```\n" if match[2] else "")

    return CODE.sub(run, text)


def reference():
    blocks = [PREFACE]
    for heading, things in CONTENTS.items():
        blocks.append(f"## {heading}")
        for thing in things:
            blocks.append(f"### `{thing.__name__}`")
            if not inspect.isclass(thing) or thing is LRidgeClassifier:
                blocks.append(f"`{call(thing.__name__, thing)}`")
            blocks.append(markdown(thing))
            if inspect.isclass(thing):
                blocks += members(thing)
    return "\n\n".join(blocks) + "\n"


def call(name, function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def members(cls):
    inherits = cls is not Fit and issubclass(cls, Fit)
    owners = [c for c in cls.__mro__ if c.__module__.startswith("lridge.") and not (inherits and c in Fit.__mro__)]
    names = [name for owner in owners for name in vars(owner) if not name.startswith(("_", "set_"))]
    blocks = ["It also has everything under [`Fit`](#fit)."] * inherits
    for name in dict.fromkeys(name for name in names if not (inherits and hasattr(Fit, name))):
        member = getattr(cls, name)
        title = name if isinstance(member, property | cached_property) else call(name, member)
        blocks.append(f"**`{title}`**: {markdown(member)}")
    return blocks


def markdown(thing):
    """A NumPy-style docstring as Markdown."""
    intro, *sections = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.getdoc(thing).replace("``", "`"))
    blocks = [intro]
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading == "Examples":
            blocks.append(f"```pycon\n{body}\n```")
            continue
        entries = []
        for entry in re.split(r"\n(?=\S)", body):
            first, _, description = entry.partition("\n")
            name, _, kind = first.partition(" : ")
            line = f"- `{name}`" + f" ({kind})" * bool(kind)
            entries.append(": ".join(filter(None, [line, " ".join(description.split())])))
        blocks += [f"*{heading}*", "\n".join(entries)]
    return "\n\n".join(blocks)


def main():
    matplotlib.use("Agg")
    (DOCS / "reference.md").write_text(reference(), "utf-8")
    for page in PAGES:
        names = {}
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            page.write_text(run_page(page.read_text("utf-8"), names), "utf-8")
        for name, code in PICTURES.get(page.name, {}).items():
            eval(code, names).figure.savefig(DOCS / "images" / f"{name}.png", dpi=100)
        pyplot.close("all")


if __name__ == "__main__":
    main()
