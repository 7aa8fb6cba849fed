"""Rewrite what the manual takes from the package: ``python -m docs.refresh``. The tests fail if it is stale."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import matplotlib
from matplotlib import pyplot

from docs.reference import reference

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(set(DOCS.glob("*.md")) - {DOCS / "reference.md"})]
CODE = re.compile(r"```python\n(.*?)```\n(\n```text\n.*?```\n)?", re.DOTALL)
PICTURES = {  # by page: each picture's name, and the code that draws it after the page's own
    "tutorial.md": {
        "distance": "fit.plot_effect('distance')",
        "cv": "fit.plot_cv()",
        "trace": "fit.plot_trace()",
        "buildup": "fit.plot_buildup()",
        "calibration": "validation.plot_calibration()",
        "altitude": "curved.plot_effect('altitude')",
    },
    "penalties.md": {"smooth": "fit.plot_effect('nodes')", "levels": "clinics.plot_effect('clinic')"},
    "elsewhere.md": {"elsewhere": "validation.plot_calibration()"},
    "markers.md": {"markers-roc": "comparison.plot_roc()", "markers-decision": "comparison.plot_decision()"},
    "effects.md": {"effect": "fit.plot_effect('dose', by='sex')"},
}


def run_page(text, names):
    """Run a page's code, and return the page with what each block prints in the text block that follows it."""

    def run(match):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(match[1], names)
        return f"```python\n{match[1]}```\n" + (f"\n```text\n{printed.getvalue()}```\n" if match[2] else "")

    return CODE.sub(run, text)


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
