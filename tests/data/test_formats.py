"""Files of other programs, compressed files, and the limits on them."""

import bz2
import gzip
import lzma
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from lridge import LRidgeError, LRidgeWarning, read_data
from tests.data.test_read import SETS

SAMPLES = Path(__file__).parent / "samples"


def packed(compress):
    return lambda frame, path: path.write_bytes(compress(frame.to_csv(index=False).encode()))


def zipped(frame, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study/data.csv", frame.to_csv(index=False))
        archive.writestr("__MACOSX/study/._data.csv", "\0")


def as_rds(frame, path):
    text = {name: object for name, dtype in frame.dtypes.items() if dtype.kind == "O"}  # rdata writes no other text
    rdata.write_rds(path, frame.astype(text).set_axis(range(1, len(frame) + 1)))


WRITERS = {
    "gzip": packed(gzip.compress),
    "bzip2": packed(bz2.compress),
    "xz": packed(lzma.compress),
    "zip": zipped,
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "dta": pyreadstat.write_dta,
    "old dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "xpt": pyreadstat.write_xport,
    "rds": as_rds,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_known_by_its_content_and_its_damage_is_named(tmp_path, kind):
    path = tmp_path / "data.csv"
    for frame in SETS.values():
        WRITERS[kind](frame, path)
        pd.testing.assert_frame_equal(read_data(path), frame, check_dtype=False)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(LRidgeError, match=r"not a sound|damaged"):
        read_data(path)


@pytest.mark.parametrize("name", ["survey.sav", "survey.dta", "labelled.rds", "survey.rds", "survey.RData"])
def test_what_r_and_haven_wrote(name):
    frame = read_data(SAMPLES / name, **{"sheet": "survey"} if name.endswith("RData") else {})
    assert frame.health.cat.categories.tolist() == ["poor", "fair", "good"]
    assert frame.health.cat.codes.tolist() == [2, 0, -1, 1]
    np.testing.assert_array_equal(frame.age, [31, np.nan, 44, 28])
    assert frame.town.dropna().tolist() == ["Zürich", "Bern", "Bern"]
    assert frame.day[0] == pd.Timestamp("2020-01-31")
    assert isinstance(frame.index, pd.RangeIndex)


def test_sas():
    np.testing.assert_array_equal(read_data(SAMPLES / "survey.sas7bdat").age, [31, np.nan, 44, 28])


def test_values_without_labels(tmp_path):
    frame = pd.DataFrame({"age": [31.0, 52, 99, 44], "g": [1.0, 2, 3, 4]})
    labels = {"age": {99: "refused"}, "g": {1: "low", 2: "other", 3: "other"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
    with pytest.warns(LRidgeWarning, match=r"'g' have no label.*'age' \(99 is 'refused'\)"):
        assert read_data(tmp_path / "a.sav").g.tolist() == ["low", "other (2)", "other (3)", "4"]
    assert read_data(tmp_path / "a.sav", na=["refused", 4]).isna().sum().tolist() == [1, 1]


def test_one_of_several_tables_is_chosen_like_a_sheet(tmp_path):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.writestr("a.csv", "x,y\n1,2\n")
        archive.write(SAMPLES / "survey.rds", "b.rds")
    assert "health" in read_data(tmp_path / "both.zip", sheet="b.rds")
    for path in (tmp_path / "both.zip", SAMPLES / "survey.RData"):
        with pytest.raises(LRidgeError, match="Choose one, as in sheet="):
            read_data(path)


def test_a_missing_reader_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(LRidgeError, match=r'an SPSS file.*pip install "lridge\[files\]"'):
        read_data(SAMPLES / "survey.sav")


def test_an_option_that_has_no_use_is_refused():
    with pytest.raises(LRidgeError, match="Leave header= out"):
        read_data(SAMPLES / "survey.dta", header=2)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gsh", b"\x01\x02\x00\x03", "Genstat spreadsheet. Export"),
        ("a.GWB", b"\xff\x00\xfe\x01", "Genstat spreadsheet. Export"),
        ("a.xls", b"<html><table>", "web page"),
        ("a.csv", b'[{"y": 1, "x": 2}]', "JSON"),
        ("a.csv", b"%PDF-1.7", "PDF"),
        ("a.arff", b'% It\'s "iris"\n' * 50 + b"\n@RELATION iris\n", "Weka ARFF"),
        ("a.gz", gzip.compress(gzip.compress(gzip.compress(b"y\n1"))), "packed more than twice"),
    ],
    ids=range(7),
)
def test_another_format_is_named(saved, name, content, message):
    with pytest.raises(LRidgeError, match=message):
        read_data(saved(content, name))


def test_the_limit_on_unpacking(saved, workbook, monkeypatch):
    monkeypatch.setattr("lridge.data.files.formats.SMALL", 2**20)
    path = workbook([["y"], [1]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", b" " * 2**23)
    for bomb in (path, saved(gzip.compress(b"0,1\n" * 2**18) * 3)):
        with pytest.raises(LRidgeError, match="unpacks to more than"):
            read_data(bomb)


UNDER_A_LIMIT = """
import resource, sys
from lridge import LRidgeError, read_data
import python_calamine
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 100 * 2**20, resource.getrlimit(resource.RLIMIT_AS)[1]))
for path in sys.argv[1:]:
    try:
        print(read_data(path).shape)
    except LRidgeError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_under_ulimit_what_cannot_fit_is_refused_and_the_rest_is_read(saved, workbook):
    large = saved("a,b,c,d\n" + "0,1,0,1\n" * 10**6, "large.csv")
    paths = [large, workbook([["y", "x"], [1, 2]], D1000000=1), saved("y,x\n1,2\n")]
    done = subprocess.run([sys.executable, "-c", UNDER_A_LIMIT, *paths], capture_output=True, text=True, check=True)
    large, stray, small = done.stdout.splitlines()
    assert ("MiB of memory" in large, "D1000000" in stray, small) == (True, True, "(1, 2)")


def test_unusual_r_columns_beside_a_model():
    frame = read_data(SAMPLES / "with_lm.RData")
    np.testing.assert_array_equal(frame.big, [1, 300, np.nan, -5])
    assert frame.id.dropna().tolist() == ["9007199254740993", "1", "2"]
    assert frame.sex.dropna().tolist() == ["male", "female", "female"]
    assert (frame.ill.dropna().tolist(), frame.pair[1]) == ([True, False, True], [2, 6])
    np.testing.assert_allclose(frame.z, np.arange(-1.5, 2) / np.std(range(4), ddof=1))


@pytest.mark.parametrize(("name", "cause"), [("with_glm.RData", "only R can read"), ("repeated.rds", "named 'x'")])
def test_an_r_file_that_cannot_be_read_says_why(name, cause):
    with pytest.raises(LRidgeError, match=cause):
        read_data(SAMPLES / name)


def test_an_old_stata_file_may_have_any_fourth_byte(tmp_path, saved):
    pd.DataFrame({"x": [1.5, 2]}).to_stata(tmp_path / "a.dta", write_index=False, version=114)
    content = (tmp_path / "a.dta").read_bytes()
    assert read_data(saved(content[:3] + b"\x01" + content[4:])).x.tolist() == [1.5, 2]


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather, WRITERS["old dta"]])
def test_a_missing_code_in_four_bytes(tmp_path, write):
    write(pd.DataFrame({"bmi": np.array([22.5, 99.9], dtype=np.float32)}), tmp_path / "data")
    np.testing.assert_array_equal(read_data(tmp_path / "data", na={"bmi": 99.9}).bmi, [22.5, np.nan])


def test_a_parquet_factor_of_numbers_stays_a_factor(tmp_path):
    frame = pd.DataFrame({"stage": pd.Categorical([3, 1, 2], ordered=True), "ill": pd.Categorical([True, False, True])})
    frame.to_parquet(tmp_path / "data")
    pd.testing.assert_frame_equal(read_data(tmp_path / "data"), frame)


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_data_sets(tmp_path, saved, version):
    frames, contents = {"ONE": pd.DataFrame({"A": [1.0, 2]}), "TWO": pd.DataFrame({"B": [3.0], "C": [4.0]})}, []
    for name, frame in frames.items():
        pyreadstat.write_xport(frame, tmp_path / name, table_name=name, file_format_version=version)
        contents.append((tmp_path / name).read_bytes())
    path = saved(contents[0] + contents[1][240:])
    with pytest.raises(LRidgeError, match="sheet='ONE'"):
        read_data(path)
    for name, frame in frames.items():
        pd.testing.assert_frame_equal(read_data(path, sheet=name), frame)


def test_an_spss_duration_keeps_its_days(tmp_path):
    frame = pd.DataFrame({"stay": [26 * 3600.0, 50 * 3600, np.nan], "lunch": [43_200.0] * 3})
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_format={"stay": "TIME8", "lunch": "TIME8"})
    found = read_data(tmp_path / "a.sav")
    np.testing.assert_array_equal(found.stay / pd.Timedelta(hours=1), [26, 50, np.nan])
    assert found.lunch[0].hour == 12


def test_the_encoding_of_an_spss_file(tmp_path):
    frame = pd.DataFrame({"TOWN": ["Zurich"]})
    pyreadstat.write_sav(frame, tmp_path / "a.sav")
    (tmp_path / "a.sav").write_bytes((tmp_path / "a.sav").read_bytes().replace(b"Zurich", "Zürich".encode("latin-1")))
    assert read_data(tmp_path / "a.sav", encoding="latin-1").TOWN[0] == "Zürich"
    pyreadstat.write_por(frame, tmp_path / "a.por")
    for name, encoding, cause in (("a.sav", None, "decoded"), ("a.sav", "no", "decoded"), ("a.por", "cp1252", "out")):
        with pytest.raises(LRidgeError, match=cause):
            read_data(tmp_path / name, encoding=encoding)


def test_only_a_licence_or_a_readme_is_passed_over_in_a_zip_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("LICENSE", "licence.txt", "README.md", "readme-first.txt"):
            archive.writestr(name, "Words")
        archive.writestr("licence-holders.csv", "x,y\n1,2\n")
    assert read_data(tmp_path / "a.zip").shape == (1, 2)


@pytest.mark.parametrize("kind", ["gzip", "parquet", "sav", "rds"])
def test_reading_never_touches_the_warning_filters(tmp_path, monkeypatch, kind):
    WRITERS[kind](SETS["beetles"], tmp_path / "data")
    callers, original = [], warnings.catch_warnings.__enter__

    def enter(self):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return original(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", enter)
    assert len(read_data(tmp_path / "data")) == len(SETS["beetles"])
    assert not [name for name in callers if name.startswith("lridge")]
