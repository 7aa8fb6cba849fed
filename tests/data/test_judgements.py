"""What `read_data` leaves out or reinterprets, and how it says so."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lridge import LRidgeError, LRidgeWarning, lridge, read_data

CLEAN = "site,dose,dead,n\na,1,1,20\nb,2,5,20\nc,3,11,20\nd,4,18,20\n"


def column(cells, name="v", sep=","):
    return f"y{sep}{name}\n" + "".join(f"{at % 2}{sep}{cell}\n" for at, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("foot", "message"),
    [
        ("Total,10,35,80", r"line 6 \('Total'\)"),
        ("TOTAL:,,35,80\n\nSource: lab book", "note on line 8 .* line 6"),
        ("Grand total,2.5,35,80", "line 6"),
        (",Total,35,80", "line 6"),
        (",10,35,80", "line 6"),
        ("\n,,35,80", "line 7"),
        ("Insgesamt,10,35,80", "line 6"),
        ("Mean,2.5,8.8,20", "line 6"),
        ("Total,10,35,80\nMean,2.5,8.75,20\nSD,1.29,7.41,0", "lines 6, 7, 8"),
        ("Source: lab book, page 12", "line 6"),
        ("* counted twice,,,", "line 6"),
        ("\nChecked,,,\nby hand in 2019,,,", "from line 7 .* to line 8"),
        ("Thanks,,,\n,to all,,\n,,helpers,", "from line 6 .* to line 8"),
        ("All of these were counted by hand", "line 6"),
    ],
)
def test_totals_and_notes_are_left_out(read, foot, message):
    with pytest.warns(LRidgeWarning, match=message) as caught:
        frame = read(CLEAN + foot)
    assert len(caught) == 1
    pd.testing.assert_frame_equal(frame, read(CLEAN))


def test_subtotals_are_left_out(read):
    text = CLEAN.replace("c,", "North total,3,6,40\nc,") + "South total,7,29,40\nTotal,10,35,80\n"
    with pytest.warns(LRidgeWarning, match="lines 4, 7, 8"):
        pd.testing.assert_frame_equal(read(text), read(CLEAN))


@pytest.mark.parametrize("row", ["e,10,19,20", "Max,2,7,21", "SD,5,9,20", "Average,5,9,25", "e,,,", "\ne,5,19,20"])
def test_a_last_row_of_data_stays(read, row):
    assert len(read(CLEAN + row)) == 5


def test_total_as_a_level_or_a_name_stays(read):
    assert len(read("hip,age,y\nTotal,60,1\nPartial,71,0\nPartial,65,1\nPartial,50,0\nTotal,80,1\n")) == 5
    with pytest.warns(LRidgeWarning, match="says 'Total', but does not add up"):
        assert len(read(CLEAN + "Total,5,19,20")) == 5


@pytest.mark.parametrize(
    ("units", "options"),
    [(",mg,,insects", {}), ("(code),(mg),(count),(count)", {}), (",dosage,killed,all", {"header": 1})],
)
def test_units_under_the_header_are_left_out(read, units, options):
    with pytest.warns(LRidgeWarning, match="units on line 2"):
        pd.testing.assert_frame_equal(read(CLEAN.replace("\n", f"\n{units}\n", 1), **options), read(CLEAN))


def test_a_header_with_spaces_above_rows_with_tabs(read):
    with pytest.warns(LRidgeWarning, match="header on line 1"):
        pd.testing.assert_frame_equal(read(CLEAN.replace(",", " ", 3).replace(",", "\t")), read(CLEAN))


@pytest.mark.parametrize(
    "code", ["?", "#NULL!", ".a", "n.a.", "N/A", "NULL", "-", "#DIV/0!", "..", "\N{EM DASH}", "na"]
)
def test_a_missing_code_among_numbers(read, code):
    text = column([1, 2, code, 3])
    with pytest.warns(LRidgeWarning, match="'v' .* line 4"):
        assert_array_equal(read(text).v, [1, 2, np.nan, 3])
    assert_array_equal(read(text, na=code).v, [1, 2, np.nan, 3])


def test_the_users_own_missing_codes(read):
    text = "y,bmi,age,g,k!\n1,-999.0,9,a,1\n0,22.5,-999,unknown,9\n1,9,ND,b,2\n"
    assert read(text, na=[-999, "unknown", "ND"]).isna().sum().tolist() == [0, 1, 2, 1, 0]
    frame = read(text, na={"age": ["ND", 9], "k": 9})
    assert (frame.isna().sum().tolist(), frame.k.cat.categories.tolist()) == ([0, 0, 2, 0, 1], [1, 2])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["5%", "12.3 %", "0", ""], [0.05, 0.123, 0, np.nan]),
        (["5,5%", "100%"], [0.055, 1]),
        (["$40", "$1,200", "-$5", "($7)", "3"], [40, 1200, -5, -7, 3]),
        (["1.200,50 €", "3 €"], [1200.5, 3]),
    ],
)
def test_percentages_and_money(read, cells, values):
    with pytest.warns(LRidgeWarning, match="'v'.* line 2"):
        assert_array_equal(read(column(cells, sep="\t")).v, values)


@pytest.mark.parametrize("cells", [["5%", "10"], ["$5", "£5"], ["-", "+"], ["<0.1", "0.4"], ["None", "1"]])
def test_doubtful_cells_keep_their_text(read, cells):
    assert read(column(cells)).v.tolist() == cells


@pytest.mark.parametrize("cells", [["250.1", "250.10", "401.9"], ["01", "1", "10"], ["02", "10"], ["1", "1.0"]])
def test_a_factor_keeps_its_text_in_the_order_of_its_numbers(read, cells):
    found = read(column([*cells[::-1], "*"], "v!")).v
    assert (found.cat.categories.tolist(), found.dropna().tolist()) == (cells, cells[::-1])


@pytest.mark.parametrize(("cells", "message"), [(["01", "17"], "leading zero"), (["250.1", "250.10"], "one number")])
def test_codes_read_as_numbers_are_pointed_out(read, cells, message):
    with pytest.warns(LRidgeWarning, match=f"{message}.*'!'"):
        assert read(column(cells * 3)).v.dtype.kind in "fi"


def test_unicode_has_one_form(read):
    assert set(read(column(["Zürich", "Zu\N{COMBINING DIAERESIS}rich"])).v) == {"Zürich"}


def test_a_limit_is_an_error_that_names_its_cell_only_if_it_is_used(saved):
    path = saved("Title\ny,x,conc\n0,1,0.4\n1,2,2.5\n1,3,<0.1\n0,4,1.2\n")
    assert lridge("y ~ x", path, lambdas=1).nobs == 4
    for data in (path, read_data(path).iloc[::-1]):
        with pytest.raises(LRidgeError, match=r"'conc' holds '<0.1' on line 5 of 'data.txt'"):
            lridge("y ~ conc", data, lambdas=1)


def test_the_warning_is_given_once_and_reaches_the_summary_and_the_report(saved, tmp_path):
    path = saved(CLEAN + "Total,10,35,80")
    with pytest.warns(LRidgeWarning) as caught:
        frame, direct = read_data(path), lridge("dead ~ dose", path, nbinomial="n", lambdas=0)
    assert [warning.filename for warning in caught] == [__file__] * 2
    later = lridge("dead ~ dose", frame.assign(z=1)[["dead", "dose", "n"]], nbinomial="n", lambdas=0)
    for fit in (direct, later):
        assert " ".join(str(fit.summary()).split()).count("on line 6") == 1
    later.report(tmp_path / "report.html")
    assert "on line 6" in (tmp_path / "report.html").read_text("utf-8")
    pd.concat([frame, frame]).to_parquet(tmp_path / "again.parquet")  # the note must not get in pandas' way


@pytest.mark.parametrize(
    "text",
    [
        "type,k,n\nAML,11,50\nCML,27,50\nCLL,18,50\nALL,31,50\n",
        "type,k,n\nAML,12,50\nCML,25,50\nCLL,19,50\nALL,19,50\n",
        "rating,k,n\nGood,4,80\nPoor,22,80\nAverage,10,80\n",
        "surgery,k,n\nPartial knee,4,20\nResurfacing,5,31\nTotal knee,9,44\nRevision,2,12\n",
        "name,status,code,a,b\nOhio,State,39,x,y\nUtah,State,49,z,w\nGuam,Former,,,\nIsles of the Far West,Former,,,\n",
    ],
)
def test_real_rows_with_the_label_of_a_summary_stay(read, text):
    assert len(read(text)) == text.count("\n") - 1


def test_a_total_may_have_a_pooled_rate_and_a_constant(read):
    text = "site,year,k,n,rate\na,2020,1,10,10\nb,2020,9,30,30\nc,2020,12,20,60\nTotal,2020,22,60,36.7\n"
    with pytest.warns(LRidgeWarning, match="left out; trim=False"):
        assert len(read(text)) == 3


def test_a_row_that_adds_up_only_in_part_stays_with_a_warning(read):
    with pytest.warns(LRidgeWarning, match="line 6 looks like a total, but does not add up"):
        assert len(read(CLEAN + ",7,35,80")) == 5


@pytest.mark.parametrize("foot", ["Total,10,35,80", ",10,35,80", "Total,5,19,20", "Source: lab book", "Thanks,,,"])
def test_trim_false_keeps_every_row_in_silence(read, foot):
    assert len(read(CLEAN + foot, trim=False)) == 5


@pytest.mark.parametrize("options", [{}, {"na": ["ND"]}])
def test_a_code_in_the_first_row_does_not_make_it_the_header(read, options):
    rows = "yes,ND,again\n" + "no,1,ok\nyes,2,ok\n" * 4
    with pytest.warns(LRidgeWarning, match="Column 3 has text but no name in the header on line 1"):
        assert read("y,conc,\n" + rows, **options).count().to_dict() == {"y": 9, "conc": 8 if options else 9}
    for shifted in ("y,conc\n" + rows, "y,conc,\n" + rows + "no,1,5\n", "y,conc,\n" + rows + "no,1,\n"):
        with pytest.raises(LRidgeError, match="header on line 1 has 2 names"):
            read(shifted, **options)
    assert read("y,conc,remark\n" + rows, **options).shape == (9, 3)


@pytest.mark.parametrize("options", [{}, {"header": 1}])
@pytest.mark.parametrize(
    "below",
    [
        'Number,Did you buy?,Your age\n"{""ImportId"":""id""}","{""ImportId"":""Q1""}","{""ImportId"":""Q2""}"\n',
        ",Response,Open-Ended Response\n",
    ],
)
def test_the_header_of_a_survey_export(read, below, options):
    rows = "".join(f"{100 + n},{'Yes' if n % 2 else 'No'},{20 + n}\n" for n in range(8))
    with pytest.warns(LRidgeWarning, match="headings or units on line 2"):
        pd.testing.assert_frame_equal(read(f"id,Q1,Q2\n{below}{rows}", **options), read(f"id,Q1,Q2\n{rows}"))
