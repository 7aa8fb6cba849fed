import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, table

from lridge import LRidgeError, LRidgeWarning, read_data
from tests.data.test_read import SETS

ROWS = [["site", "age", "y"], ["north", 31, 0], ["north", 52, 1], ["south", 44, 0], ["south", 28, 1]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


@pytest.mark.parametrize("name", SETS)
def test_a_workbook_with_a_title_and_a_margin(tmp_path, name):
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        pd.DataFrame({"Notes": ["see the next sheet"]}).to_excel(book, sheet_name="notes", index=False)
        SETS[name].to_excel(book, sheet_name="data", index=False, startrow=2, startcol=1)
        book.sheets["data"]["A1"] = "A title"
    pd.testing.assert_frame_equal(read_data(tmp_path / "data.xlsx"), SETS[name])


def test_the_sheet_option(tmp_path):
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        for name in ("beetles", "credit"):
            SETS[name].to_excel(book, sheet_name=name, index=False)
    for sheet in ("credit", 1):
        pd.testing.assert_frame_equal(read_data(tmp_path / "data.xlsx", sheet=sheet), SETS["credit"])
    for options, message in (({}, "sheet='beetles'"), ({"sheet": "credt"}, "Did you mean 'credit'")):
        with pytest.raises(LRidgeError, match=message):
            read_data(tmp_path / "data.xlsx", **options)


def test_a_formula_without_a_value_is_not_taken_for_missing(tmp_path):
    book = openpyxl.Workbook()
    for row in (["y", "x"], [1, 2], [0, None]):
        book.active.append(row)
    book.save(tmp_path / "gap.xlsx")
    assert np.isnan(read_data(tmp_path / "gap.xlsx").x[1])
    book.active["B3"] = "=B2*2"
    book.save(tmp_path / "formula.xlsx")
    with pytest.raises(LRidgeError, match="row 3 has a formula"):
        read_data(tmp_path / "formula.xlsx")


def test_every_kind_of_cell(workbook):
    day = datetime.date(2020, 1, 31)
    frame = read_data(
        workbook([["ill", "day", "x", "k!", "text"], [True, day, 1.234, 0.125, "1,5"], [False, None, 2, 2, "2"]])
    )
    assert [dtype.kind for dtype in frame.dtypes] == list("bMfOf")
    assert frame.iloc[0].tolist() == [True, pd.Timestamp(day), 1.234, 0.125, 1.5]


def test_an_error_cell_is_missing_with_a_warning(workbook):
    with pytest.warns(LRidgeWarning, match="'#DIV/0!' .* cell B3"):
        assert read_data(workbook(ROWS, B3="#DIV/0!")).age.isna().tolist() == [False, True, False, False]


def test_totals_and_a_note(workbook):
    with pytest.warns(LRidgeWarning, match="note on row 9 .* row 7"):
        pd.testing.assert_frame_equal(read_data(workbook(ROWS, B7=155, C7=2, A9="From the clinic")), FRAME)


def test_merged_cells_and_a_merged_header(workbook):
    def merge(sheet):
        for cells in ("A1:C1", "A2:A3", "B2:C2", "A4:A5", "A6:A7"):
            sheet.merge_cells(cells)

    with pytest.warns(LRidgeWarning, match="A4:A5"):
        pd.testing.assert_frame_equal(read_data(workbook([["A title"], ["site", "Measures"], *ROWS], merge)), FRAME)


def test_a_hidden_sheet_is_passed_over_and_hidden_cells_are_pointed_out(workbook):
    def hide(sheet):
        lists = sheet.parent.create_sheet("lists", 0)
        lists.append(["code", "label"])
        lists.append([1, "male"])
        lists.sheet_state, sheet.parent.active = "hidden", 1
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True

    path = workbook(ROWS, hide)
    with pytest.warns(LRidgeWarning, match="hidden rows 3 and columns 'B'"):
        pd.testing.assert_frame_equal(read_data(path), FRAME)
    assert read_data(path, sheet="lists").label.tolist() == ["male"]


def test_a_far_cell_with_only_a_format_costs_nothing(workbook):
    path = workbook(ROWS, lambda sheet: setattr(sheet["XFD1048576"], "font", openpyxl.styles.Font(bold=True)))
    pd.testing.assert_frame_equal(read_data(path), FRAME)


@pytest.mark.parametrize("cell", ["XFD1048576", "CA1000000", "H3", "H40", "B5000"])
def test_a_stray_value_is_named(workbook, cell):
    with pytest.raises(LRidgeError, match=f"cell {cell}"):
        read_data(workbook(ROWS, **{cell: 3}))


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for at, row in enumerate(ROWS):
        sheet.write(at, 1, row[1]), sheet.write(at, 2, row[2])
        sheet.write(at, 3, datetime.date(2020, 1, at) if at else "day", xlwt.easyxf(num_format_str="D-MMM-YY"))
    sheet.write(0, 0, "site"), sheet.write_merge(1, 2, 0, 0, "north"), sheet.write_merge(3, 4, 0, 0, "south")
    sheet.write(0, 4, "ratio"), sheet.write(1, 4, 0.5), sheet.row(2).set_cell_error(4, "#DIV/0!")
    book.save(tmp_path / "data")
    with pytest.warns(LRidgeWarning, match="A2:A3.*'#DIV/0!' .* cell E3"):
        frame = read_data(tmp_path / "data")
    pd.testing.assert_frame_equal(frame.iloc[:, :3], FRAME)
    assert frame.day.dt.day.tolist() == [1, 2, 3, 4]
    sheet.write(65535, 255, 1)
    book.save(tmp_path / "data")
    with pytest.raises(LRidgeError, match="cell IV65536"):
        read_data(tmp_path / "data")


def test_ods(tmp_path):
    path = tmp_path / "data.ods"
    FRAME.set_index(["site", "age"]).to_excel(path, engine="odf")  # which merges the sites
    with pytest.warns(LRidgeWarning, match="A2:A3"):
        pd.testing.assert_frame_equal(read_data(path), FRAME)
    book, last = opendocument.load(path), table.TableRow()
    last.addElement(table.TableCell(numbercolumnsrepeated=700))
    last.addElement(table.TableCell(valuetype="float", value=1))
    for row in (table.TableRow(numberrowsrepeated=99_994), last):
        book.getElementsByType(table.Table)[0].addElement(row)
    book.save(path)
    with pytest.raises(LRidgeError, match="cell ZY100000"):
        read_data(path)


def rewritten(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part], count = re.subn(old, new, parts[part])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("cell", "calculated", "value"),
    [
        (b't="str"><f>B2*2</f>', True, None),
        (b"><f>B2*2</f><v>0</v>", False, None),
        (b"><f>B2*2</f><v>0</v>", True, 0),
        (b"><f>B2*2</f><v>62</v>", False, 62),
        (b'><f t="shared" si="0"/><v>62</v>', False, 62),
        (b't="str"><f>T(B2)</f><v></v>', True, np.nan),
    ],
)
def test_a_formula_is_read_only_if_it_was_calculated(workbook, cell, calculated, value):
    path = rewritten(workbook(ROWS), "xl/worksheets/sheet1.xml", rb'<c r="B3".*?</c>', b'<c r="B3" %b</c>' % cell)
    if calculated:
        rewritten(path, "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")
    if value is None:
        with pytest.raises(LRidgeError, match="formula with no stored value, in cell B3"):
            read_data(path)
    else:
        np.testing.assert_equal(read_data(path).age[1], value)


def test_a_formula_that_was_never_calculated_in_xls_and_ods(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for at, row in enumerate([["y", "x"], [1, 31], [0, xlwt.Formula("B2*2")]]):
        sheet.write(at, 0, row[0]), sheet.write(at, 1, row[1])
    book.save(tmp_path / "data.xls")
    FRAME.to_excel(tmp_path / "data.ods", index=False, engine="odf")
    formula = b'<table:table-cell table:formula="of:=[.B2]*2"/>'
    rewritten(tmp_path / "data.ods", "content.xml", rb'<table:table-cell [^>]*"52".*?</table:table-cell>', formula)
    for name in ("data.xls", "data.ods"):
        with pytest.raises(LRidgeError, match="formula with no stored value, in cell B3"):
            read_data(tmp_path / name)
