"""New data are read by what training knew, so that no row's values depend on the other rows."""

import json
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from lridge import DataWarning, ExtrapolationWarning, LRidgeError, read_data
from lridge.data.columns import level_label
from lridge.data.files.options import MissingCodes, Options
from lridge.data.files.read import DataFile
from lridge.data.schema import Schema, rounded_ranges
from lridge.data.table import Table
from lridge.saved.file import Field
from lridge.saved.format2 import read_inputs, write_inputs
from tests.data.test_formats import as_rds


def trained(data, names=None):
    """The schema of some data, after a round trip through JSON."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        table = Table(data)
    schema = table.describe([], names or table.names, np.arange(len(table)))
    return read_inputs(Field(json.loads(json.dumps(write_inputs(schema), allow_nan=False)), "model.json"))


def cells(table, name):
    return [None if pd.isna(value) else level_label(value) for value in table.column(name)]


def scored(data, schema, name, **how):
    return cells(Table(data, "new data", schema, **how), name)


def quietly(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return read_data(path, **options)


AWKWARD = pd.DataFrame(
    {
        "note": ["Total", "Source: x", "a", None, "b", "Mean", "c", "d", "All", "e"],
        "code": ["250.1", "250.10", "V10", None, "250.10", "250.1", "V10", None, "250.10", "401"],
        "ward": ["01", "02", "A1", None, "1", "02", "kg", None, "01", "Total"],
        "said": ["true", "false", "unknown", None, "true", "false", "true", None, "5%", "2020-01-31"],
        "x": [1.234, 2.5, 3.734, np.nan, -999, 1500.25, np.nan, np.nan, 7, 7.468],
        "n": [1, 2, 3, np.nan, 6, 12, -999, np.nan, 24, 48],
    }
)
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "semicolons": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "tabs": lambda frame, path: frame.to_csv(path, sep="\t"),
    "write.table": lambda frame, path: frame.rename(str).to_csv(path, sep=" ", index_label=False, quoting=2),
    "xlsx": lambda frame, path: frame.assign(id=1).to_excel(path, index=False),
    "ods": lambda frame, path: frame.assign(id=1).to_excel(path, index=False, engine="odf"),
    "parquet": pd.DataFrame.to_parquet,
    "feather": lambda frame, path: frame.reset_index(drop=True).to_feather(path),
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": lambda frame, path: pyreadstat.write_xport(frame.assign(id=1), path),
    "rds": as_rds,
}


@pytest.mark.filterwarnings("ignore::lridge.DataWarning")
@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=6, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    rows=st.lists(st.integers(0, len(AWKWARD) - 1), min_size=1, max_size=5, unique=True),
    names=st.lists(st.sampled_from(list(AWKWARD)[1:]), min_size=1, unique=True),
)
def test_any_rows_in_any_format_are_read_as_in_training(tmp_path, kind, rows, names):
    path = tmp_path / f"data.{kind}"
    WRITERS[kind](AWKWARD, path)
    schema = trained(DataFile(path, Options(na=MissingCodes.read(-999), trim=False)), names)
    WRITERS[kind](AWKWARD.iloc[rows][names if len(rows) % 2 else list(AWKWARD)], path)
    new, expected = Table(path, "new data", schema), Table(AWKWARD.iloc[rows].replace(-999, np.nan))
    assert {name: cells(new, name) for name in names} == {name: cells(expected, name) for name in names}


@pytest.mark.parametrize(
    ("levels", "some"),
    [
        (["01", "02", "A1"], ["01", "02"]),
        (["true", "false", "unknown"], ["false", "true"]),
        (["5%", "10%", "none"], ["10%", "5%"]),
        (["2020-01-31", "never"], ["2020-01-31"]),
    ],
)
def test_levels_that_a_reader_took_for_something_else(saved, levels, some):
    schema, path = trained({"g": levels}), saved("g,x\n" + "".join(f"{level},1\n" for level in some))
    for data in (path, quietly(path), pd.read_csv(path)):
        assert scored(data, schema, "g") == some


def test_a_number_that_could_be_two_levels_is_refused(saved, workbook):
    schema, path = trained({"g": ["250.1", "250.10", "V10"]}), saved("g,x\n250.10,1\n")
    assert scored(path, schema, "g") == ["250.10"]
    assert scored(path, trained({"g": ["250.1", "V10"]}), "g") == ["250.10"]
    for data in (read_data(path), pd.read_csv(path, dtype=np.float32), workbook([["g"], [250.1]])):
        with pytest.raises(LRidgeError, match=r"could stand for any of '250\.1', '250\.10'"):
            Table(data, "new data", schema)


def test_a_level_that_readers_take_for_missing(saved):
    schema, path = trained({"g": ["EU", "NA"]}), saved("g,x\nNA,1\n,2\n")
    assert scored(path, schema, "g") == ["NA", None]
    with pytest.warns(DataWarning, match="had the level 'NA'"):
        Table(pd.read_csv(path), "new data", schema)


@pytest.mark.parametrize(
    ("old", "labels", "new", "own_labels", "expected"),
    [
        ([1, 2, 3, 4, 5], {1: "Low", 3: "Mid", 5: "High"}, [2, 4, 5], None, ["2", "4", "High"]),
        ([0, 3, 7, 12], {0: "none"}, [0, 0], None, ["0", "0"]),
        ([1, 2, 3], {1: "a", 2: "other", 3: "other"}, [3, 1], None, ["other (3)", "a"]),
        ([1, 2], {1: "a", 2: "other", 3: "other"}, [3, 2], None, ["other", "other"]),
        ([1, 2], {1: "Male", 2: "Female"}, [1, 2], {1: "Female", 2: "Male"}, ["Female", "Male"]),
        ([1, 2], {1: "Male", 2: "Female"}, [2, 1], {}, ["Female", "Male"]),
    ],
)
@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels(tmp_path, write, old, labels, new, own_labels, expected):
    write(pd.DataFrame({"q": old}), tmp_path / "old", variable_value_labels={"q": labels})
    own_labels = labels if own_labels is None else own_labels
    write(pd.DataFrame({"q": new}), tmp_path / "new", variable_value_labels={"q": own_labels} if own_labels else None)
    schema = trained(quietly(tmp_path / "old").iloc[::-1])
    for data in (tmp_path / "new", quietly(tmp_path / "new"), Table(tmp_path / "new", "new data", schema).frame):
        assert scored(data, schema, "q") == expected


def test_codes_in_a_text_file_take_the_labels_of_training(tmp_path, saved):
    labels = {"q": {1: "Low", 2: "High", 9: "refused"}}
    frame = pd.DataFrame({"q": [1, 2, 9]})
    pyreadstat.write_sav(frame, tmp_path / "old", variable_value_labels=labels, missing_ranges={"q": [9]})
    new = saved("q\n2.0\nLow\n9\nrefused\n")
    assert scored(new, trained(tmp_path / "old"), "q") == ["High", "Low", None, None]


def test_missing_codes_apply_to_later_files_and_frames(saved):
    frame = read_data(saved("x,z,g\n1,5,a\n-999,ND,b\n3,7,-999\n4,8,a\n"), na={"x": -999, "z": "ND", "g": -999})
    schema, path = trained(frame[frame.g == "a"]), saved("x,z,g\n-999.0,ND,-999\n2,-999,-999\n")
    raw = pd.read_csv(path)
    before = raw.copy()
    for data in (path, raw):
        assert [scored(data, schema, name) for name in "xzg"] == [[None, "2"], [None, "-999"], [None, None]]
    pd.testing.assert_frame_equal(raw, before)
    assert not raw.attrs


def test_a_code_that_the_user_has_since_made_a_value_is_one(saved):
    frame = read_data(saved("x,z\n1,5\n0,0\n3,7\n"), na=0)
    schema = trained(frame.assign(x=frame.x.fillna(0)))
    assert [scored({"x": 0, "z": 0}, schema, name) for name in "xz"] == [["0"], [None]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("bmi,age\n20,40\n,\n30,50\n", ["20", None, "30"]),
        ("bmi,age\n,\n", [None]),
        ("bmi,age\n\n20,40\n\n", ["20"]),
        ("bmi\n20\n\n30\n", ["20", None, "30"]),
        ("bmi,age\n1,2\n2,3\n3,1\n6,6\n", ["1", "2", "3", "6"]),
        ("id,bmi\na,20\nb,30\nc,25\nlost to follow up here,\n", ["20", "30", "25", None]),
        ('"bmi" "age"\n"5" "" ""\n"2" 20 40\n', [None, "20"]),
        ("id;bmi\na;20,5\nb;(7)\nc;1.234\n", ["20.5", "(7)", "1234"]),
        ("Title\n\nid,bmi\nkg,\nb,30\n", [None, "30"]),
    ],
)
def test_row_n_is_row_n(saved, text, expected):
    assert scored(saved(text), trained({"bmi": [20, 30]}), "bmi") == expected


def test_totals_are_kept_for_scoring_but_not_for_validation(saved):
    schema, path = trained({"k": [1], "n": [2]}), saved("id,k,n\na,2,9\n,,\nb,3,8\nc,4,7\nTotal,9,24\n")
    with pytest.warns(DataWarning, match="was kept as data"):
        assert scored(path, schema, "k") == ["2", None, "3", "4", "9"]
    with pytest.warns(DataWarning, match="left out"):
        assert scored(path, schema, "k", trim=True) == ["2", "3", "4"]


def test_a_first_row_is_taken_for_units_only_on_its_own_evidence(saved):
    schema = trained(saved("age,y\nin years,\n40,1\n50,0\n", "old.csv"), ["age"])
    for units in ("in years", "(months)"):
        with pytest.warns(DataWarning, match="units on line 2"):
            assert scored(saved(f"age,y\n{units},\n40,1\n"), schema, "age") == ["40"]
    assert scored(saved("age,y\nunknown,\n40,1\n50,0\n"), schema, "age") == ["unknown", "40", "50"]


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("x\tg\n1.234,5\tV1\n7\tV2\n", "x\tg\n1.234\t250.1\n", "1234"),
        ("x;g\n1,5;a\n7;b\n", "x;g\n1,234;250.1\n", "1.234"),
        ('x,g\n"1,234.5",a\n7,b\n', 'x,g\n"1,234",a\n', "1234"),
        ("x;g\n1,5;a\n7;b\n", "x,g\n1.234,a\n", "1.234"),
        ("x;g\n1,5;a\n7;b\n", "x\tg\n1.234\ta\n", None),
    ],
)
def test_training_settles_a_decimal_mark_that_few_rows_leave_open(saved, old, new, value):
    schema = trained(saved(old))
    if value:
        assert scored(saved(new), schema, "x") == [value]
    else:
        with pytest.raises(LRidgeError, match="decimal="):
            Table(saved(new), "new data", schema)


def test_row_names_and_the_encoding_are_as_in_training(saved):
    old = saved('"g","x"\n"a","żaba",1\n"b","ćma",2\n'.encode("cp1250"))
    schema = trained(read_data(old, encoding="cp1250"))
    assert scored(saved('"g","x"\n"c","żaba",\n'.encode("cp1250")), schema, "g") == ["żaba"]


def test_the_range():
    schema = trained({"age": [31.7, 88.2], "dose": [0.0312, 0.0587], "g": ["a", "b"]})
    assert schema.ranges_of(["age", "dose"]).tolist() == [[31, 89], [0.031, 0.059]]
    Table({"age": [-27, 147, np.nan], "dose": [0.04] * 3}, "new data", schema).warn_of_range(
        [("age", "dose")], np.arange(3)
    )
    with pytest.warns(ExtrapolationWarning, match=r"'age' reaches -200, against 31 to 89; 'dose' reaches 40"):
        Table({"age": -200, "dose": 40}, "new data", schema).warn_of_range([("age",), ("dose",)], np.arange(1))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=4))
@example([4.5e-308])
def test_a_range_is_rounded_outward(values):
    low, high = rounded_ranges(np.array(values)[:, None])[0]
    assert low <= min(values) <= max(values) <= high


def test_identifiers_are_not_kept():
    assert trained({"id": [f"P{n}" for n in range(50)]})["id"].levels == []


@pytest.mark.parametrize(
    "data",
    [
        {"ranges": {"x": [1]}},
        {"ranges": {"x": ["1", 2]}},
        {"missing": [1]},
        {"columns": {"g": {"kind": "colour"}}},
        {"columns": {"g": {"kind": "text", "levels": [[1]]}}},
        {"columns": {"g": {"kind": "factor", "labels": [[1]]}}},
        {"dialect": {"decimal": "x"}},
    ],
)
def test_json_that_is_no_schema_is_refused(data):
    with pytest.raises(LRidgeError, match=rf"inputs\.{next(iter(data))}"):
        read_inputs(Field(write_inputs(Schema()) | data, "model.json", "inputs"))


def test_a_wide_block_keeps_its_order_when_a_few_columns_change(saved):
    names = [f"x{k}" for k in range(6)]
    schema = trained(read_data(saved(",".join(names) + "\n1,2,3,4,5,6\n"), na=-9))
    frame = pd.DataFrame([[1, -9, 3, 4, -9, 6], [1, 2, 3, 4, 5, 6]], columns=names, index=[7, 7])
    assert_array_equal(Table(frame, "new data", schema).numbers(tuple(names)), frame.replace(-9, np.nan))
