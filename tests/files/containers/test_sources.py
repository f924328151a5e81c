"""Frames, standard input, and workbooks other than .xlsx."""

import io
import sys
import zipfile

import numpy as np
import pytest

import sdop
from sdop.files import FileError, FileNotice, read_plan, read_problem, read_scenarios
from tests.files.helpers import items, notices

ITEMS = [["name", "weight", "value"], ["Pier", 4, 12.5], ["Dock", 3, 7]]
READ = (["Pier", "Dock"], [4, 3], [12.5, 7])


@pytest.fixture(params=["pandas", "polars"])
def frame(request):
    return pytest.importorskip(request.param).DataFrame


def test_frames(frame):
    weights = np.array([0.1, 0.2], np.float32)
    table = frame({"Project": ["a", "b"], "weight": weights, "NPV": [None, 2.0]})
    days = frame({"day": [2, 1], "name": ["a", "a"], "value": [5, 7]})
    with notices():
        problem, costs = read_problem("knapsack", table, scenarios=days, capacity=0.3)
    assert costs.table.tolist() == [[5, 2], [7, 2]]
    assert problem.solve([1, 1]).tolist() == [1, 1]
    assert read_plan(frame({"name": ["b", "a"], "selected": [True, False]}), problem).tolist() == [0, 1]


@pytest.mark.parametrize(("cell", "message"), [(None, "--drop-incomplete"), (np.inf, "not a finite number")])
def test_a_frame_hides_no_bad_row(frame, cell, message):
    with pytest.raises(FileError, match=f"the frame, row 2, column 'a': .*{message}"):
        read_scenarios(frame({"a": [1.0, cell, 4.0]}))


def test_the_index_of_a_frame_is_its_first_column():
    pd = pytest.importorskip("pandas")
    with notices():
        problem, costs = read_problem("assignment", pd.DataFrame([[4, 1], [2, 9]], [*"AB"], [*"XY"]))
        days = read_scenarios(pd.DataFrame({"a": [1, 5]}, pd.date_range("2025-01-01", periods=2)))
    assert (problem.names[1], list(costs.items)) == ("A - Y", [4, 1, 2, 9])
    assert days.labels == ("2025-01-01", "2025-01-02")


def test_what_is_no_table():
    with pytest.raises(TypeError, match="a path, or a pandas or polars DataFrame, not list"):
        read_scenarios([[1, 2]])


@pytest.fixture
def feed(monkeypatch):
    return lambda content: monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


def test_standard_input(feed, save_workbook):
    feed(b"name;weight;value\nPier;4;12,5\nDock;3;7\n")
    assert items("-") == READ
    with pytest.raises(FileError, match="standard input: the file is empty"):
        items("-")
    feed(save_workbook(Items=ITEMS, Days=[["Pier", "Dock"], [1, 2]]).read_bytes())
    with notices():
        assert read_problem("knapsack", "-", scenarios="-", capacity=5)[1].table.tolist() == [[1, 2]]
    feed(b"Maximize\n obj: 3 a\nSubject To\n one: a <= 1\nBinary\n a\nEnd\n")
    assert isinstance(read_problem("milp", "-")[0], sdop.MILP)


def save_ods(path, rows):
    pytest.importorskip("python_calamine")

    def cell(value):
        if isinstance(value, str) and value.startswith("<"):
            return value
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    body = "".join(
        row if isinstance(row, str) else f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in rows
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Items">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_ods(tmp_path):
    padding = (
        '<table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="1000"{}/></table:table-row>'
    )
    assert items(save_ods(tmp_path / "a.ods", [*ITEMS, padding.format("")])) == READ
    with pytest.raises(FileError, match="past the limit"):
        items(save_ods(tmp_path / "a.ods", [padding.format(' office:value-type="float" office:value="1"')]))


def test_a_row_of_errors_in_ods_does_not_vanish(tmp_path):
    error = '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error"/>'
    with pytest.raises(FileError, match="row 3, column 'a': '#ERROR'"):
        read_scenarios(save_ods(tmp_path / "a.ods", [["a"], [1], [error], [5]]))


def test_xls(tmp_path):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Items")
    for number, row in zip([0, 1, 3], ITEMS, strict=True):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    sheet.row(2).set_cell_error(0, "#N/A!")
    book.save(tmp_path / "a.xls")
    with pytest.warns(FileNotice, match="row 3: .*may be a row of errors"):
        assert items(tmp_path / "a.xls") == READ
