"""Workbooks as programs other than Excel write them."""

import re
import zipfile

import pytest

from sdop.files import FileError
from tests.files.helpers import items, notices, scenario_table

ITEMS = [["name", "weight", "value"], ["Pier", 4, 12], ["Dock", 3, 7]]
READ = (["Pier", "Dock"], [4, 3], [12, 7])


def rewritten(path, sheet=lambda xml: xml, book=lambda xml: xml, member=lambda name: name):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["xl/worksheets/sheet1.xml"] = sheet(parts["xl/worksheets/sheet1.xml"])
    parts["xl/workbook.xml"] = book(parts["xl/workbook.xml"])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(member(name), content)
    return path


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


def unplaced(xml):
    return re.sub(r' r="[A-Z]+\d+"', "", xml)


def with_cell(reference, content):
    return lambda xml: re.sub(f'<c r="{reference}".*?</c>', f'<c r="{reference}"{content}</c>', xml)


@pytest.mark.parametrize("style", [str, prefixed, unplaced])
@pytest.mark.parametrize("formula", ["<f>B2*3</f>", '<f t="shared" si="0"/>'])
@pytest.mark.parametrize("cell", ["A2", "C2"])
def test_a_formula_saved_as_zero(save_workbook, style, formula, cell):
    change = with_cell(cell, f">{formula}<v>0</v>")
    with pytest.raises(FileError, match="row 2, .*no saved result"):
        items(rewritten(save_workbook(Items=ITEMS), lambda xml: style(change(xml))))


def test_a_calculated_zero_is_a_value(save_workbook):
    zero, seven = with_cell("C2", "><f>B2-4</f><v>0</v>"), with_cell("C3", "><f>B3+4</f><v>7</v>")
    path = rewritten(save_workbook(Items=ITEMS), zero, lambda xml: xml.replace('fullCalcOnLoad="1"', ""))
    assert items(path)[2] == [0, 7]
    assert items(rewritten(save_workbook(Items=ITEMS), lambda xml: zero(seven(xml))))[2] == [0, 7]


@pytest.mark.parametrize("style", [str, prefixed, unplaced, lambda xml: xml.replace('"', "'")])
@pytest.mark.parametrize("error", ["#N/A", "#SPILL!"])
def test_a_row_of_errors_does_not_vanish(save_workbook, style, error):
    path = save_workbook(Days=[["a", "b"], [1, 2], ["#N/A", "#N/A"], [3, 5]])
    with pytest.raises(FileError, match=f"row 3, column 'a': '{error}'"):
        scenario_table(rewritten(path, lambda xml: style(xml.replace("#N/A", error))))


def test_an_error_in_an_unused_column_is_harmless(save_workbook):
    path = save_workbook(
        Items=[[*row, note] for row, note in zip(ITEMS, ["note", "#N/A", "=1"], strict=True)]
    )
    with notices():
        assert items(rewritten(path, lambda xml: xml.replace("#N/A", "#SPILL!"))) == READ


def test_backslashes_in_the_archive(save_workbook):
    assert items(rewritten(save_workbook(Items=ITEMS), member=lambda name: name.replace("/", "\\"))) == READ


@pytest.mark.parametrize("tag", ["", '<dimension ref="A1:C3"/>'])
@pytest.mark.parametrize("style", [str, prefixed])
def test_the_size_comes_from_the_cells(save_workbook, tag, style):
    def far(xml):
        row = '<row r="90000"><c r="ZZ90000"><v>1</v></c></row></sheetData>'
        return style(re.sub("<dimension[^>]*>", tag, xml).replace("</sheetData>", row))

    with pytest.raises(FileError, match="reaches cell ZZ90000"):
        items(rewritten(save_workbook(Items=ITEMS), far))


def test_formatting_far_away_is_not_size(save_workbook):
    def far(xml):
        row = '<row r="90000"><c r="ZZ90000" s="0"/></row></sheetData>'
        return xml.replace("A1:C3", "A1:ZZ90000").replace("</sheetData>", row)

    assert items(rewritten(save_workbook(Items=ITEMS), far)) == READ
