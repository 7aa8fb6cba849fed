import math
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lridge import lridge
from lridge.display import markup, numbers
from lridge.display.parts import Note, TextTable, tabulate_results
from lridge.support.errors import counted
from tests.support import HOSTILE, Page, quietly

quick = settings(max_examples=40, derandomize=True, deadline=None)


@quick
@given(st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False, width=32), st.integers(2, 4))
def test_a_figure_reads_back_to_its_digits(value, digits):
    shown = float(numbers.significant(value, digits).replace(",", ""))
    assert math.isclose(shown, value, rel_tol=5.01 * 10.0**-digits)


@quick
@given(st.floats(2e-6, 1 - 2e-6))
def test_a_percentage_never_rounds_to_none_or_all(share):
    assert 0 < float(numbers.percent(share).removesuffix("%")) < 100


@quick
@given(st.lists(st.tuples(st.floats(-12, 12), st.floats(1.01, 1000)), min_size=1, max_size=6))
def test_every_estimate_and_limit_keeps_two_digits_whatever_shares_its_table(rows):
    table = np.array([[10**power, 10**power / factor, 10**power * factor] for power, factor in rows])
    texts = numbers.estimates_text(table, table[:, 2] - table[:, 1])
    shown = np.array([[float(cell.replace(",", "")) for cell in row] for row in texts])
    assert shown == pytest.approx(table, rel=0.051, abs=0)


def test_doses_of_very_different_sizes_keep_their_digits_in_every_format():
    doses = np.array([0.25, 0.5, 1, 2, 4])
    data = {"dose": [*0.0038 * doses, *41 * doses], "drug": np.repeat(["a", "b"], 5), "dead": [2, 6, 10, 14, 18] * 2}
    with quietly():
        table = lridge("dead ~ drug + log(dose)", data, nbinomial=20, lambdas=0).effective_dose("dose", by="drug")
    for text in (str(table), table.to_html(), table.to_latex(), table.to_markdown()):
        assert "0.00380" in text
        assert "41.0" in text


def test_small_numbers_in_other_columns_keep_their_digits():
    frame = pd.DataFrame({"leverage": [1.2e-5, 3.4e-6]})
    frame[["odds_ratio", "odds_ratio_low", "odds_ratio_high"]] = [[1.0002, 1.0001, 1.0003], [2, 1, 4]]
    frame[["risk_difference", "risk_difference_low", "risk_difference_high"]] = [[2e-5, 1e-5, 3e-5], [0.2, 0, 0.4]]
    assert [row[1:] for row in tabulate_results("", frame).rows] == [
        ("0.000012", "1.00020", "1.00010", "1.00030", "0.0000200", "0.0000100", "0.0000300"),
        ("0.000003", "2.000", "1.000", "4.000", "0.200", "0.000", "0.400"),
    ]


def test_counts_are_rounded():
    counts = [counted(n, "event") for n in (633.42805514, 1.0000001, 1200, 0.04, -1e-12)]
    assert counts == ["633.4 events", "1 event", "1,200 events", "0.04 events", "0 events"]


@pytest.mark.skipif(shutil.which("pandoc") is None, reason="needs Pandoc")
@pytest.mark.parametrize("dialect", ["markdown", "gfm"])
def test_pandoc_reads_names_as_text(dialect):
    names = ["I(a^2):I(b^2)", "a~b~c", "x:a:b", "@home", "10--20", "x1...x9", "1. low", "- x", "(a) b", *HOSTILE]
    text = markup.to_markdown("y {.z}", [TextTable("t", ["a", "b"], [[n, "1"] for n in names]), *map(Note, names)])
    command = ["pandoc", "--from", dialect, "--wrap=none"]
    page = Page(subprocess.run(command, input=text, capture_output=True, check=True, encoding="utf-8").stdout)
    assert not page.tags & {"sup", "sub", "span", "li", "code", "em"}
    assert [name for name in names if page.text.count(name) != 2] == []
    assert "y {.z}" in page.text
