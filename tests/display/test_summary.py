import re
import shutil
import subprocess

import numpy as np
import pytest
from markdown_it import MarkdownIt

from lridge import LRidgeError, lridge, shrink_cells, shrink_levels
from lridge.display.numbers import column_text
from tests.support import FROGS, HOSTILE, Page, hostile_data, simulate


def test_the_summary_tells_the_whole_story(frog_fit):
    text = " ".join(str(frog_fit.summary()).split())
    for expected in (
        FROGS,
        "logit",
        "present = 1",
        "212 used, 0 dropped",
        f"{frog_fit.lambda_:.4g}, chosen",
        "10-fold",
        "seed 0",
        f"{frog_fit.edf:.4g}",
        "bias",
    ):
        assert expected in text
    assert repr(frog_fit) == str(frog_fit.summary())
    assert frog_fit._repr_html_() == frog_fit.summary().to_html()


def test_printed_numbers_are_the_fits(frog_fit):
    rows = {line.split()[0]: line.split()[1:3] for line in str(frog_fit.summary()).splitlines() if line.strip()}
    for term, estimate, error in zip(frog_fit.params.index, frog_fit.params, frog_fit.bse, strict=True):
        assert list(map(float, rows[term])) == pytest.approx([estimate, error], rel=5e-3)


@pytest.mark.parametrize(
    ("show", "present", "absent"),
    [
        ("ridge", ["Coefficients"], ["Std. error", "Standardised", "Correlations"]),
        ("correlation,SCAL,ST,ridge", ["Correlations", "Standardised coefficients", "Std. error"], ["Held-out errors"]),
        (["crossvalidation"], ["Held-out errors", "this fit"], ["Coefficients"]),
    ],
)
def test_show_takes_genstats_words(frog_fit, show, present, absent):
    text = str(frog_fit.summary(show=show))
    assert all(words in text for words in present)
    assert not any(words in text for words in absent)


@pytest.mark.parametrize("show", ["c", "plots", 3])
def test_show_refuses_other_words(frog_fit, show):
    with pytest.raises(LRidgeError, match="scaledridge"):
        frog_fit.summary(show)


def test_a_long_table_is_cut_and_says_so():
    text = str(lridge("y ~ .", simulate(30, 400), lambdas=50).summary("ridge correlation"))
    assert "of 401 coefficients" in text
    assert "first 30 of 400" in text


def test_columns_keep_three_digits_of_their_smallest_number():
    assert column_text([12.34567, -0.00123456, np.nan]) == ["12.34567", "-0.00123", ""]
    assert column_text([1e9, 1.5e-9]) == ["1.000e+09", "1.500e-09"]


def summaries():
    data = hostile_data()
    fit = lridge("y ~ .", data, lambdas=1, cv=3)
    return [
        fit.summary("ridge standarderrors correlation crossvalidation"),
        fit.collinearity().summary(),
        shrink_levels("y ~ .", data, "level").summary(),
        shrink_cells("y ~ level", data).summary(),
    ]


def test_names_and_levels_stay_text_in_html():
    for summary in summaries():
        page = Page(summary.to_html())
        assert page.tags <= {"div", "h3", "table", "caption", "thead", "tbody", "tr", "th", "td", "p"}
        assert all(name in page.text for name in HOSTILE[1:])


def test_names_and_levels_stay_text_in_markdown():
    markdown = MarkdownIt("commonmark").enable("table")
    for summary in summaries():
        page = Page(markdown.render(summary.to_markdown()))
        assert page.tags <= {"h3", "ul", "li", "strong", "p", "table", "thead", "tbody", "tr", "th", "td"}
        assert all(name in page.text for name in HOSTILE[1:])


def test_latex_is_booktabs_with_nothing_left_active():
    for summary in summaries():
        latex = summary.to_latex()
        assert r"\toprule" in latex
        assert not re.search(r"(?<!\\)[_#]|\\input|[<>|`~^]", latex)


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_latex_compiles(tmp_path):
    body = "\n\n".join(summary.to_latex() for summary in summaries())
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}", "utf-8"
    )
    assert (
        subprocess.run(
            ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, check=False
        ).returncode
        == 0
    )
