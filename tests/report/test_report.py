import re

import numpy as np
import pytest
from matplotlib import pyplot

from lridge import LRidgeError, LRidgeWarning, __version__, datasets, lridge
from tests.support import FROGS, HOSTILE, Page, hostile_data, quietly, simulate


def report(fit, tmp_path):
    return fit.report(tmp_path / "report.html").read_text("utf-8")


def test_the_report_has_every_part_and_needs_no_network(frogs, tmp_path):
    with pytest.warns(LRidgeWarning):
        fit = lridge(FROGS + " + sites^2", frogs, seed=7)
    source = report(fit, tmp_path)
    text = Page(source).text
    for expected in (
        *("Methods", "Odds ratios", "Cross-validation", "Ridge trace", "Buildup", "nearly collinear", "Corrected area"),
        *("Calibration slope", "seed 7", f"lridge {__version__}", "Applied Statistics, 41", "write I(sites^2)"),
        f"λ = {fit.lambda_:.4g} was chosen",
        f"{np.exp(fit.params['log(pools)']):.4g}",
        f"{fit.roc('auto', seed=7).corrected_auc:.3f} after correction",
    ):
        assert expected in text
    assert re.findall(r'(?:src|href)="(.{10})', source) == ["data:image"] * 7
    assert not pyplot.get_fignums()


def test_names_stay_text(tmp_path):
    data = hostile_data().rename(columns={"y": "<b>y</b>"}).assign(**{"<i>k</i>": 1})
    with pytest.warns(LRidgeWarning):
        page = Page(report(lridge("`<b>y</b>` ~ .", data, lambdas=1), tmp_path))
    assert not page.tags & {"script", "b", "i"}
    assert all(name in page.text for name in [*HOSTILE, "<b>y</b> = 1", "No variation in '<i>k</i>'"])


def test_a_wide_fit_gives_a_short_page(tmp_path):
    with quietly():
        source = report(lridge("y ~ .", simulate(25, 1500)), tmp_path)
    assert len(source) < 2_000_000
    assert source.count("<tr>") < 250


@pytest.mark.parametrize(
    ("fit", "expected"),
    [
        (lambda: lridge("present ~ 1", datasets.frogs()), "no varying terms"),
        (
            lambda: lridge(
                "killed ~ dose", datasets.beetles(), nbinomial="exposed", link="probit", lambdas=1, weights=1.5
            ),
            "could not be corrected",
        ),
        (lambda: lridge("y ~ x", {"x": [1, 2, 3, 4, 5], "y": [0, 1, 0, 0, 0]}, lambdas=1), "could not be fitted"),
    ],
)
def test_a_section_that_cannot_be_made_says_why(fit, expected, tmp_path):
    with quietly():
        assert expected in Page(report(fit(), tmp_path)).text


def test_a_failed_report_leaves_the_old_file_whole(frogs, tmp_path):
    (tmp_path / "report.html").write_text("old")
    with pytest.raises(LRidgeError, match=r"at\(\)"):
        report(lridge(FROGS, frogs, lambdas=[1, 2], cv=False), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(LRidgeError, match="folder does not exist"):
        report(lridge(FROGS, frogs, lambdas=1), tmp_path / "nowhere")
