import datetime
import sys

import pytest

from sdop.files import FileError, FileNotice, limits
from tests.files.helpers import items, scenario_table

ITEMS = [["Name", "Weight", "Value"], [1223.0, 4, 1.234], ["Dock", "3", "2,5"]]
READ = (["1223", "Dock"], [4, 3], [1.234, 2.5])


def test_numeric_cells_ignore_the_mark_of_text_cells(save_workbook):
    assert items(save_workbook(Items=ITEMS)) == READ


def test_places_are_those_of_the_sheet(save_workbook):
    path = save_workbook(Days=[[], [], [None, None, "a", "b"], [None, None, 1, 2], [], [None, None, 3, True]])
    with pytest.raises(FileError, match=r"book\.xlsx, sheet 'Days', row 6, column 'b': 'True'"):
        scenario_table(path, ["a", "b"])


def test_dates_label_rows(save_workbook):
    with pytest.warns(FileNotice, match="'when'"):
        table = scenario_table(save_workbook(Days=[["when", "a"], [datetime.datetime(2024, 1, 31), 2]]))
    assert (table.labels, table.values.tolist()) == (["2024-01-31"], [[2]])


@pytest.mark.parametrize(("cell", "message"), [("#N/A", "'#N/A'"), ("=1+1", "formula with no saved result")])
@pytest.mark.parametrize("after", [[], [[5, 9]]])
def test_a_row_of_errors_is_not_taken_for_an_empty_row(save_workbook, cell, message, after):
    path = save_workbook(
        Days=[[], [None, "a", "b"], [None, 1, 2], [None, cell, cell], *([None, *r] for r in after)]
    )
    with pytest.raises(FileError, match=f"row 4, column 'a': .*{message}"):
        scenario_table(path, ["a", "b"])


def test_the_sheet_with_the_headings_is_found(save_workbook):
    with pytest.warns(FileNotice, match="sheet 'Items': read this sheet"):
        assert items(save_workbook(Notes=[["Invented projects"]], Blank=[], Items=ITEMS)) == READ


def test_two_fitting_sheets_need_a_choice(save_workbook):
    path = save_workbook(Old=ITEMS[:2], New=ITEMS)
    with pytest.raises(FileError, match=r"sheet 'Old', sheet 'New'.*--sheet"):
        items(path)
    assert items(path, sheet="new") == READ
    with pytest.raises(FileError, match="no sheet is named 'Next'; the sheets are 'Old', 'New'"):
        items(path, sheet="Next")


def test_a_damaged_workbook(save_workbook, save):
    with pytest.raises(FileError, match="damaged"):
        items(save(save_workbook(Items=ITEMS).read_bytes()[:900], "cut.xlsx"))


def test_a_missing_extra_says_how_to_install_it(save_workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(FileError, match=r'pip install "\.\[excel\]"'):
        items(save_workbook(Items=ITEMS))


def test_limits(save_workbook, monkeypatch):
    path = save_workbook(Items=ITEMS)
    monkeypatch.setattr(limits, "MAX_CELLS", 8)
    with pytest.raises(FileError, match="reaches cell C3"):
        items(path)
    monkeypatch.setattr(limits, "MAX_BYTES", path.stat().st_size)
    with pytest.raises(FileError, match="unpacked"):
        items(path)
