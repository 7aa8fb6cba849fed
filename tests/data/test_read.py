import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lridge import LRidgeError, LRidgeWarning, datasets, lridge, read_data
from tests.support import FROGS, quietly

SETS = {name: getattr(datasets, name)() for name in ("beetles", "credit", "frogs", "heart")}


@pytest.mark.parametrize("name", SETS)
@given(
    style=st.sampled_from(
        [(",", "."), (",", ","), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (" ", ","), ("|", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Survey", "Survey, spring; 2000\n\nChecked", "# exported 2020-01-01"]),
    index=st.booleans(),
    trailing=st.booleans(),
    blank_rows=st.booleans(),
)
def test_the_bundled_data_saved_in_every_ordinary_way(
    tmp_path_factory, name, style, encoding, ending, title, index, trailing, blank_rows
):
    (sep, decimal), frame = style, SETS[name]
    lines = frame.to_csv(sep=sep, decimal=decimal, index=index and sep != " ", lineterminator="\n").splitlines()
    lines = [*title.splitlines(), *(line + sep * trailing for line in lines)]
    if blank_rows:
        lines[-3:-3] = ["", sep * 2]
    path = tmp_path_factory.mktemp("saved") / "data.csv"
    path.write_bytes((ending.join(lines) + ending).encode(encoding))
    try:
        found = read_data(path)
    except LRidgeError as error:
        # Only a title that splits into as many words as there are columns can pass for a header.
        assert title and "both look like the header" in str(error)  # noqa: PT017, PT018
        found = read_data(path, header=len(title.splitlines()) + 1)
    pd.testing.assert_frame_equal(found, frame)


def test_a_path_serves_as_data_and_as_new_data(tmp_path, frogs, frog_fit):
    frogs.to_csv(tmp_path / "frogs.csv", sep=";", decimal=",", index=False)
    fit = lridge(FROGS, tmp_path / "frogs.csv")
    assert fit.params.equals(frog_fit.params)
    assert fit.predict(str(tmp_path / "frogs.csv")).equals(frog_fit.predict(frogs))


def test_missing_marks_padding_and_none_as_a_level(read):
    frame = read(" y , dose ,  drug \n1, 2.5 , None\n0,NA, a \n1,.,*\n0,*,\n1,,NA\n")
    assert list(frame) == ["y", "dose", "drug"]
    assert frame.dose.isna().tolist() == [False, True, True, True, True]
    assert frame.drug.dropna().tolist() == ["None", "a"]


def test_a_genstat_header_makes_a_factor(read):
    frame = read("y block!\n1   10\n0   2\n1   *\n")
    assert frame.block.cat.categories.tolist() == [2, 10]


def test_row_names(read):
    expected = pd.DataFrame({"y": [1, 0], "x": [2.5, 3.5]})
    pd.testing.assert_frame_equal(read('"","y","x"\n"1",1,2.5\n"2",0,3.5\n'), expected)  # write.csv
    pd.testing.assert_frame_equal(read('"y" "x"\n"1" 1 2.5\n"2" 0 3.5\n'), expected)  # write.table
    assert read(",y,x\nash,1,2.5\noak,0,3.5\n").index.tolist() == ["ash", "oak"]
    assert read("y x\nash 1 2.5\noak 0 3.5\n", row_names=True).index.tolist() == ["ash", "oak"]


def test_truth_values_dates_and_long_identifiers(read):
    frame = read("ill,day,id\nTRUE,2020-01-31,12345678901234567891\nfalse,2020-02-01,12345678901234567892\n")
    assert (frame.ill.tolist(), frame.day.dtype.kind, frame.id.nunique()) == ([True, False], "M", 2)
    for name in ("id", "id!"):
        assert read(f"y,{name}\n1,12345678901234567891\n0,\n1,12345678901234567892\n").id.nunique() == 2


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ('a,b\n"1,234.5",1\n"12,000",2\n', {}, [1234.5, 12000]),
        ("a;b\n1.234;0,5\n12;1\n", {}, [1234, 12]),
        ("a;b\n1,234;0,5\n12;1\n", {}, [1.234, 12]),
        ("a;b\n1 234,5;1\n\N{MINUS SIGN}2;1\n", {}, [1234.5, -2]),
        ("a;b\n1,234;1\n2,500;0\n", {"decimal": ","}, [1.234, 2.5]),
        ("a,b\n1.234,1\n2.500,0\n", {}, [1.234, 2.5]),
        ("sep=;\na;b\n1e3;1\n-.5;0\n", {}, [1000, -0.5]),
        ("a\n1.5\n2\n", {}, [1.5, 2]),
    ],
)
def test_numbers(read, text, options, values):
    assert read(text, **options).a.tolist() == values


def test_numbers_as_names(read):
    assert list(read("Yields\ny,2019,2020\n1,3,4\n0,5,6\n")) == ["y", "2019", "2020"]


def test_a_code_page_is_read_with_a_warning_that_the_option_silences(read):
    with pytest.warns(LRidgeWarning, match="'größe'.*encoding="):
        assert list(read("größe;y\n1;0\n".encode("cp1252"))) == ["größe", "y"]
    assert list(read("łódź;y\n1;0\n".encode("cp1250"), encoding="cp1250")) == ["łódź", "y"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("y,x\n1,2,3\n0,4,5\n", {}, "2 names, but line 2 has 3 values"),
        ("id y\n1 1 2.5\n2 0 3.5\n3 0 1.5\n", {}, "2 names, but line 2 has 3 values"),
        ("y,g\nyes,a,b\nno,c,d\nno,e,f\n", {}, "2 names, but line 2 has 3 values"),
        ("y,g,x\nyes,a,b,1\nno,c,d,2\nno,e,f,3\n", {}, "3 names, but line 2 has 4 values"),
        ("y,x\n1,2,5\n0,4\n1,3\n0,3\n", {}, "line 2 has 3 values"),
        ("y x z\n1 2 3\n0 4\n", {}, "line 3 has only 2 values"),
        ("1,2\n3,4\n", {}, "Add a header"),
        ("y,x,x\n1,2,3\n", {}, "'x' more than once"),
        ("y,,x\n1,2,3\n", {}, "column 2 has values but no name"),
        ("y,x\nyes/no,kg\n1,2\n0,3\n1,4\n", {}, "header=2"),
        ("a;b\n1,234;1\n2,500;0\n", {}, "decimal=','"),
        ("a;b\n1,5;1\n2.5;0\n", {}, "'1,5' on line 2 and '2.5' on line 3"),
        ("a;b\n1,5;1\n", {"decimal": "."}, "does not suit"),
        ('y,g\n1,"open\n0,b\n', {}, "line 2 is never closed"),
        ("y,g\n1,größe\n0,".encode() + b"\xff\n", {}, "damaged character on line 3"),
        ('y,g\n1,"\n0,"\n1,a\n', {}, "line 2 is never closed"),  # ditto marks
        ('y,g\n1,"open\n0,b\n1,"c" d\n', {}, "line 2 is never closed"),
        ("y,x,g\n1,2,a\n0,3,b\n1,4\n", {}, "line 4 has only 2 values"),
        ("g,x,y\na,2,1\nb,3,0\nnorth\n", {}, "line 4 has only 1 value"),
        ("A11 6 1169 1\nA12 48 5951 2\nA14 12 2096 1\nA11 42 7882 2\n", {}, "line 1 holds data .* names="),
        ("ann,31,1\nbob,52,0\ncat,44,0\ndan,28,1\n", {}, "line 1 holds data .* names="),
        ("yes,north\nno,south\nyes,south\nno,north\n", {}, "line 1 holds data .* names="),
        ("y,x\n1,2\n0,3\n", {"names": ["a", "b"]}, "add header=1"),
        ("1,2\n0,3\n", {"names": ["a", "b", "c"]}, "names= has 3 names, but line 1 has only 2"),
        ("1,2\n0,3\n", {"names": "ab"}, "must be a list"),
        ("1,2\n0,3\n", {"names": ["a", "a!"]}, "must all differ"),
        ("y,bmi\n1,2\n", {"na": {"bim": -9}}, "Did you mean 'bmi'"),
        ("y,bmi\n1,2\n", {"na": [None]}, "na must be"),
        ("y,x\n1,2\n0,\x003\n", {}, "line 3 holds a control character"),
        ("", {}, "empty"),
        ("y,x\n", {}, "no rows"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00\x00\x01", {}, "not a sound .xls workbook"),
        (b"PK\x03\x04broken", {}, "not a sound"),
        (b"y,\x8d\n1,2\n", {}, "encoding="),
        ("y,x\n1,2\n", {"encoding": "klingon"}, "not a known encoding"),
        ("y,x\n1,2\n", {"sheet": "a"}, "no sheets"),
        ("y,x\n1,2\n", {"header": 9}, "past the end"),
    ],
)
def test_a_refusal_gives_its_cause(read, content, options, message):
    with pytest.raises(LRidgeError, match=message):
        read(content, **options)


@given(st.one_of(st.binary(max_size=60), st.text('ab1.,;\t \n\r"!*', max_size=40).map(str.encode)))
def test_any_bytes_give_a_frame_or_an_lridge_error(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("noise") / "data"
    path.write_bytes(content)
    try:
        with quietly():
            frame = read_data(path)
    except LRidgeError:
        return
    assert len(frame)


def test_names_for_a_file_without_a_header_or_in_place_of_one(read):
    expected = pd.DataFrame({"g": pd.Categorical([1, 2]), "x": [2.5, 3.5]})
    pd.testing.assert_frame_equal(read("1 2.5\n2 3.5\n", names=["g!", "x"]), expected)
    pd.testing.assert_frame_equal(read("a,b\n1,2.5\n2,3.5\n", names=("g!", "x"), header=1), expected)


@pytest.mark.parametrize(
    "text",
    [
        "country,2019,2020\nUK,3,4\nUS,5,6\nFR,2,2\n",
        "id,1,2,3\nann,3,1,2\nbob,2,2,5\ncat,5,4,1\n",
        "case,site\ncase,north\ncontrol,south\ncase,south\n",
    ],
)
def test_a_header_that_is_somewhat_like_data(read, text):
    assert ",".join(read(text)) == text.partition("\n")[0]


def test_a_header_of_two_rows_is_not_confused_with_a_title(read):
    assert list(read("y,Measures,\n,age,dose\n1,30,2\n0,41,3\n1,35,2\n")) == ["y", "age", "dose"]
    assert list(read("Survey, spring\n,y,age,x\n1,1,30,2\n2,0,41,3\n3,1,35,2\n")) == ["y", "age", "x"]


def test_numbers_whose_sum_overflows(read):
    assert read("y,x\n0,1e308\n1,1.5e308\n0,1\n1,2\n").x.tolist() == [1e308, 1.5e308, 1, 2]


def test_what_r_writes_and_prints(read):
    cars = read('"mpg" "vs"\n"Mazda RX4" 21 0\n"Datsun 710" 22.8 1\n"Valiant" 18.1 1\n')
    assert (cars.index[0], cars.mpg.tolist()) == ("Mazda RX4", [21, 22.8, 18.1])
    expected = pd.DataFrame({"y": [0, 1, 0], "dose": [1.5, 2.5, 10.5]})
    pd.testing.assert_frame_equal(read("  y dose\n1 0  1.5\n2 1  2.5\n3 0 10.5\n"), expected)
    assert read('"y" "g"\n"1" "no" "a"\n"2" "yes" "b"\n"3" "no" "b"\n').g.tolist() == ["a", "b", "b"]


@pytest.mark.parametrize("note", ["seen twice\n", "a\n\tb\n\tc\n\td\n\te\n\tf\n\tg", "line\n" * 40, 'a "b", c'])
def test_any_text_may_stand_in_quotes(read, note):
    frame = read(f'y,x,note\n0,1,"{note.replace(chr(34), 2 * chr(34))}"\n1,2,ok\n0,3,5\'10"\n1,4,ok\n')
    assert frame.note.tolist() == [note.strip(), "ok", "5'10\"", "ok"]


def test_a_separator_beyond_ascii(read):
    assert read('y§g\n1§"a§b"\n0§c\n', sep="§").g.tolist() == ["a§b", "c"]


@given(
    rows=st.lists(st.tuples(st.text('ab ,;"\né', max_size=6), st.floats(allow_nan=False)), min_size=4, max_size=20),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    sep=st.sampled_from(",; "),
    block=st.integers(8, 200),
)
def test_the_csv_modules_output_comes_back_wherever_the_blocks_are_cut(tmp_path_factory, rows, ending, sep, block):
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=sep, lineterminator=ending, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("g", "x", "y"), *((f"<{label}>", x, 1) for label, x in rows)])
    path = tmp_path_factory.mktemp("blocks") / "data"
    path.write_bytes(text.getvalue().encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lridge.data.files.scan.BLOCK", 2 * block)
        patch.setattr("lridge.data.files.scan.AT_ONCE", block)
        patch.setattr("lridge.data.files.scan.BYTES_PER_THREAD", block)
        frame = read_data(path, sep=sep, decimal=".")
    assert list(zip(frame.g, frame.x, strict=True)) == [(f"<{label}>", x) for label, x in rows]


class TestTheMiddleOfALongFile:
    """What lies there is in no sample from which the layout is worked out."""

    @pytest.fixture(autouse=True)
    def threads(self, monkeypatch):
        monkeypatch.setattr("lridge.data.files.scan.BYTES_PER_THREAD", 1000)

    @staticmethod
    def text(row):
        rows = [f"{at % 2},{at % 7},a" for at in range(800)]
        return "\n".join(["y,x,g", '1,1,"two\nlines"', "", *rows[:500], row, *rows[500:]])

    @pytest.mark.parametrize(("row", "message"), [("1,2", "only 2 values"), ("1,2,a,b", "4 values")])
    def test_a_ragged_row(self, read, row, message):
        with pytest.raises(LRidgeError, match=f"line 505 has {message}"):
            read(self.text(row))

    @pytest.mark.parametrize(("cell", "value"), [("?", np.nan), ("07", 7), ('"007"', 7), ("$3", 3)])
    def test_an_odd_number(self, read, cell, value):
        with pytest.warns(LRidgeWarning, match="'x'.* line 505"):
            np.testing.assert_equal(read(self.text(f"1,{cell},a")).x[501], value)

    @pytest.mark.parametrize("cell", ["TRUE", "12345678901234567", "abc"])
    def test_a_cell_that_makes_its_column_text(self, read, cell):
        assert read(self.text(f"1,{cell},a")).x[500:502].tolist() == ["2", cell]

    def test_empty_rows_leave_integers_as_they_are(self, read):
        assert read(self.text(' ,"",')).x.dtype == np.int64

    def test_a_number_that_could_have_either_mark(self, read):
        with pytest.raises(LRidgeError, match=r"'1\.234' on line 505"):
            read(self.text("1,1.234,a").replace(",", ";"))


def test_the_frame_can_be_altered(read):
    frame = read("y,x,g\n1,2.5,a\n0,3.5,b\n")
    frame.loc[0] = [0, 0.5, "b"]
    assert frame.x.tolist() == [0.5, 3.5]
