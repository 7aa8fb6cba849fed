"""The page as a whole, and its numbers."""

import base64
import re

import numpy as np
import pytest
from matplotlib import pyplot

from lridge import LRidgeError, LRidgeWarning, __version__, datasets, lridge
from lridge.report.analyses import Budget
from tests.support import FROGS, HOSTILE, Page, hostile_data, quietly, simulate, study


@pytest.fixture(scope="module")
def frog_report(read):
    """With every picture, and with a label on each row that must not get out."""
    frogs = datasets.frogs().rename(index="secret{}".format)
    return read(lridge(FROGS, frogs), in_full=True)


def interval(row, decimals=3):
    return f"{row.estimate:.{decimals}f} ({row.conf_low:.{decimals}f} to {row.conf_high:.{decimals}f})"


def test_the_sections_come_in_a_readers_order(frog_report):
    assert list(frog_report.sections) == [
        *("Summary", "Data", "Effects", "Calibration and decisions", "Stability", "Choice of λ"),
        *("Residuals", "Collinearity", "The full model", "Methods", "References"),
    ]
    assert frog_report.title == "Logistic ridge regression of present on 7 variables"
    for expected in ("ridge trace", "buildup", "nearly collinear", f"lridge {__version__}", "Applied Statistics, 41"):
        assert expected in frog_report.text


def test_the_page_stands_alone_and_names_no_row(frog_report):
    links = re.findall(r'(?:src|href)="([^"]*)', frog_report.source)
    pictures = [base64.b64decode(link.split(",")[1]).decode() for link in links if not link.startswith("#")]
    assert len(pictures) == 7
    assert all("<svg" in picture and "secret" not in picture for picture in pictures)
    assert "secret" not in frog_report.source
    assert all(f'id="{link[1:]}"' in frog_report.source for link in links if link.startswith("#"))
    assert "script" not in Page(frog_report.source).tags
    assert not pyplot.get_fignums()


def test_the_first_screen_has_the_figures_of_validate_and_effects(frog_report, frog_fit):
    area = frog_fit.validate().table.loc["auc"]
    assert frog_report.row("Accuracy", "Area under the ROC curve")[1:4] == [
        interval(area),
        "0.500",
        f"{area.apparent:.3f}",
    ]
    rows, effects = frog_report.table("The variables")[1:], frog_fit.firth().effects().set_index("variable")
    assert [row[0] for row in rows[:3]] == ["min_temp", "distance", "pools"]
    assert rows[1][1] == "500 → 2000"
    assert rows[1][2].startswith(f"{effects.odds_ratio['distance']:.2f} (")
    assert rows[1][3].startswith(f"{100 * effects.risk_difference['distance']:.1f} (")
    assert "Take care with min_temp" in frog_report.sections["Summary"]


def test_the_full_model_has_every_coefficient_and_the_equation(frog_report, frog_fit):
    rows = frog_report.table("Coefficients")[1:]
    assert {row[0]: float(row[1]) for row in rows} == pytest.approx(frog_fit.params.to_dict(), rel=1e-3)
    assert " ".join(frog_fit.equation().split()) in frog_report.sections["The full model"]


def test_the_data_are_described_by_outcome_over_individuals(read):
    data = study()
    report = read(lridge("y ~ x + g", data, weights="w", lambdas=1))
    everyone = data.loc[data.index.repeat(data.w)]
    groups = [everyone[everyone.y == 0], everyone[everyone.y == 1], everyone]
    for cell, group in zip(report.row("by outcome", "x")[2:], groups, strict=True):
        shown = list(map(float, re.findall(r"[\d.]+", cell)))
        assert shown == pytest.approx(group.x.quantile([0.5, 0.25, 0.75]).tolist(), abs=0.00501)
    assert report.row("by outcome", "g")[1:] == [
        "a",
        *(f"{(group.g == 'a').sum()} ({(group.g == 'a').mean():.1%})" for group in groups),
    ]


def test_a_number_that_is_mostly_zero_is_counted(read):
    data = study().assign(claims=[0] * 140 + [1, 2] * 5)
    rows = read(lridge("y ~ claims", data, lambdas=1)).table("by outcome")
    assert [(row[1], row[-1]) for row in rows[1:]] == [("0", "140 (93.3%)"), ("other (0 to 2)", "10 (6.7%)")]


@pytest.mark.parametrize(
    ("missing", "handling", "method"),
    [
        ("drop", "30 rows left out", "we left out 30 (20.0%) with missing values, and analysed 120"),
        ("impute", "30 imputed", "by the median"),
    ],
)
def test_missing_values_are_accounted_for(read, missing, handling, method):
    data = study()
    data.loc[:29, "x"] = np.nan
    report = read(lridge("y ~ x + g", data, lambdas=1, missing=missing))
    rates = [f"{part.mean():.1%}" for part in (data.y[:30], data.y[30:])]
    assert report.row("Missing values", "x")[1:] == [handling, "30 (20.0%)", *rates]
    assert method in report.sections["Methods"]


def test_new_data_take_the_place_of_cross_validation(read):
    old, new = study()[:90], study()[90:]
    fit = lridge("y ~ x + g", old, lambdas=1)
    report, found = read(fit, newdata=new, cutoffs=[0.25, 1]), fit.validate(new)
    assert report.row("in new data: 60 individuals", "Brier score")[1] == interval(found.table.loc["brier"])
    assert report.row("by outcome", "g")[-1] == f"{(new.g == 'a').sum()} ({(new.g == 'a').mean():.1%})"
    _, first, last = report.table("above a cut-off")
    assert (first[0], first[2]) == ("0.25", f"{(fit.predict(new)[new.y == 1] > 0.25).mean():.1%}")
    assert last[:3] == ["1", "0.0%", "0.0%"]
    assert "without refitting" in report.sections["Methods"]
    assert "cross-validation" not in report.text


def test_bad_arguments_are_refused_and_not_written_on_the_page(read, frog_fit, frogs):
    with pytest.raises(LRidgeError, match="rain"):
        read(frog_fit, newdata=frogs.drop(columns="rain"))
    with pytest.raises(LRidgeError, match="cutoffs"):
        read(frog_fit, cutoffs=[0.2, 50])


def test_names_stay_text(read):
    data = hostile_data().rename(columns={"y": "<b>y</b>"}).assign(**{"<i>k</i>": 1})
    with pytest.warns(LRidgeWarning):
        fit = lridge("`<b>y</b>` ~ .", data, lambdas=1)
    report = read(fit, "<u>title</u>")
    page = Page(report.source)
    assert not page.tags & {"script", "i", "u"}
    assert "<b>y" not in report.source
    assert all(name in page.text for name in [*HOSTILE, "<b>y</b> = 1", "<u>title</u>"])
    assert "No variation in '<i>k</i>'" in report.sections["Summary"]


def test_a_long_table_is_written_whole_and_folded_only_on_screen(read):
    report = read(lridge("y ~ .", simulate(200, 30), lambdas=5))
    assert len(report.table("Coefficients")) == 32
    assert "Show all 31 rows" in report.text
    # A closed <details> does not print, so it must hold nothing but its own label.
    assert report.source.count("</summary></details>") == report.source.count("<details")
    (screen,) = re.findall(r"@media screen \{(.*?)\n\}", report.source, re.S)
    assert report.source.count(".more") == screen.count(".more") == 1


def test_a_wide_fit_gives_a_short_page(read):
    with quietly():
        report = read(lridge("y ~ .", simulate(25, 1500), lambdas=100))
    assert report.source.count("<tr") < 250
    assert "30 of the 1,500 variables" in report.sections["Effects"]
    assert "of the 1,501 coefficients" in report.sections["The full model"]


def test_cuts_follow_from_the_size_and_are_stated(read, frog_fit, frog_report):
    assert Budget.of(frog_fit._estimate) == Budget(repeats=5, samples=50, retunes=True)
    assert "cut to 50 from the usual 200" in frog_report.sections["Stability"]
    assert "cut to" not in frog_report.sections["Summary"]
    large = Budget.of(lridge("y ~ .", simulate(5000, 85))._estimate)
    assert (large.repeats, large.retunes) == (1, False)
    hurried = read(frog_fit)
    assert "cut to 1 from the 5" in hurried.sections["Summary"]
    assert "λ was kept and not chosen again" in hurried.sections["Stability"]
    assert "20 bootstrap samples of the individuals at the same λ" in hurried.sections["Methods"]


@pytest.mark.parametrize("progress", [True, False])
def test_the_progress_bar_is_shown_when_asked_for(read, capsys, progress):
    read(lridge("y ~ 1", study()), progress=progress)
    assert ("Report: 100%" in capsys.readouterr().err) == progress


def test_a_failed_report_leaves_the_old_file_whole(frogs, tmp_path):
    (tmp_path / "report.html").write_text("old")
    with pytest.raises(LRidgeError, match=r"at\(\)"):
        lridge(FROGS, frogs, lambdas=[1, 2], cv=False).report(tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(LRidgeError, match="folder does not exist"):
        lridge(FROGS, frogs, lambdas=1).report(tmp_path / "nowhere" / "report.html")


def test_the_methods_state_how_the_intervals_were_widened(frog_report, frog_fit):
    widening = frog_fit.validate()._findings.details.slope_widening
    assert "standard errors were multiplied by 1.41" in frog_report.sections["Methods"]
    assert f"upper limit was also multiplied by {widening:.2f}" in frog_report.sections["Methods"]
