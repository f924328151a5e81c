"""What a person sees in a sheet beside its cells: merged and hidden rows, titles, codes and other sheets."""

import pytest

import sdop
from sdop.files import FileError, FileNotice, read_plan, read_problem
from tests.files.helpers import notices

ROWS = [
    ["Project", "Weight", "NPV", "Mandatory"],
    ["Pier", 2, 10, "x"],
    ["Dock", 2, 1, ""],
    ["Mill", 3, 5, ""],
]
PLAIN = [row[:3] for row in ROWS]


def best(kind, path, **options):
    problem, costs = read_problem(kind, path, **options)
    return [problem.names[element] for element in sdop.solve(problem, costs, rng=0).selected]


def saved(path, merged=None, hidden=None):
    """ROWS, with a column merged over Pier and Dock, or a row hidden. Both count from 0."""
    pytest.importorskip("python_calamine")
    if path.suffix == ".xlsx":
        book = pytest.importorskip("openpyxl").Workbook()
        for row in ROWS:
            book.active.append(row)
        if merged:
            book.active.merge_cells(start_row=2, end_row=3, start_column=merged + 1, end_column=merged + 1)
        if hidden:
            book.active.row_dimensions[hidden + 1].hidden = True
        book.save(path)
        return path
    if path.suffix == ".xls":
        book = pytest.importorskip("xlwt").Workbook()
        sheet = book.add_sheet("Projects")
        for number, row in enumerate(ROWS):
            for column, value in enumerate(row):
                if (number, column) == (1, merged):
                    sheet.write_merge(1, 2, column, column, value)
                elif (number, column) != (2, merged):
                    sheet.write(number, column, value)
        book.save(path)
        return path
    pytest.importorskip("odf")
    from odf import opendocument, table, text

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Projects")
    for number, row in enumerate(ROWS):
        line = table.TableRow(visibility="filter" if number == hidden else "visible")
        for column, value in enumerate(row):
            span = 2 if (number, column) == (1, merged) else 1
            cell = table.TableCell(valuetype="string", numberrowsspanned=span)
            cell.addElement(text.P(text=str(value)))
            line.addElement(table.CoveredTableCell() if (number, column) == (2, merged) else cell)
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["book.xlsx", "book.xls", "book.ods"])
def test_a_merged_mark_holds_for_each_row_but_a_number_does_not(tmp_path, name):
    assert best("knapsack", saved(tmp_path / name), capacity=5) == ["Pier", "Mill"]
    assert best("knapsack", saved(tmp_path / name, merged=3), capacity=5) == ["Pier", "Dock"]
    with pytest.raises(FileError, match="row 3, column 'Weight': the cell is empty"):
        best("knapsack", saved(tmp_path / name, merged=1), capacity=5)


@pytest.mark.parametrize("name", ["book.xlsx", "book.ods"])
def test_a_hidden_row_is_read_with_a_notice(tmp_path, name):
    with pytest.warns(FileNotice, match="row 4: this row is hidden"):
        assert best("knapsack", saved(tmp_path / name, hidden=3), capacity=5) == ["Pier", "Mill"]


def test_rules_on_another_sheet_are_not_passed_over(save_workbook):
    path = save_workbook(Projects=PLAIN, Links=[["Project", "Requires"], ["Mill", "Dock"]])
    with pytest.raises(FileError, match="sheet 'Links': the column 'Requires' may hold rules"), notices():
        best("knapsack", path, capacity=5)
    assert best("knapsack", path, capacity=5, sheet="Projects") == ["Pier", "Mill"]


def test_the_sheet_with_the_weights_holds_the_elements(save_workbook):
    cases = [["Project", "Low", "Base", "High"], ["Pier", 0, 1, 2]]
    with notices():
        assert best("knapsack", save_workbook(Cases=cases, Projects=PLAIN), capacity=5) == ["Pier", "Mill"]


@pytest.mark.parametrize(
    ("kind", "text", "options", "plan"),
    [
        ("selection", ",NPV,,\nProject,Low,Likely,High\na,1,2,3\nb,4,5,6\n", {"k": 1}, ["b"]),
        ("assignment", "Profit per job\n,X,Y\nAnn,10,4\nBo,3,9\n", {}, ["Ann - X", "Bo - Y"]),
    ],
)
def test_values_under_a_title_of_profits_are_not_minimised(save, kind, text, options, plan):
    with notices():
        with pytest.raises(FileError, match="speaks of a profit. Give --sense max"):
            best(kind, save(text), **options)
        assert best(kind, save(text), sense="max", **options) == plan


@pytest.mark.parametrize("heading", ["No", "No.", "#", "ID", "Employee ID", ""])
def test_codes_in_a_matrix_are_no_task(save, heading):
    with notices() as said:
        path = save(f"{heading},Worker,X,Y\n1,Ann,10,4\n2,Bo,3,9\n")
        assert best("assignment", path, sense="min") == ["Ann - Y", "Bo - X"]
    assert "passed over column" in said[0]


def test_a_place_may_be_called_like_a_code(save):
    with notices():
        assert len(best("tour", save(",ID,NO,SE\nID,,1,2\nNO,1,,3\nSE,2,3,\n"))) == 3


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Type", "Mandatory Growth"),
        ("Priority", "Could Must"),
        ("Already approved", "Y N"),
        ("PoS", "0.9 0.1"),
        ("Win %", "90 10"),
        ("Risk", "10% 60%"),
        ("Eintrittswahrscheinlichkeit", "0.9 0.1"),
    ],
)
def test_a_column_that_tells_of_rules_or_chances_is_refused(save, heading, cells):
    first, second = cells.split()
    with pytest.raises(FileError, match="may change the answer"):
        best("selection", save(f"name,profit,{heading}\na,1,{first}\nb,2,{second}\n"), k=1)


@pytest.mark.parametrize(
    ("text", "options", "notice"),
    [
        ("name,profit,Risk\na,1,3\nb,2,5\n", {}, "passed over column 'Risk'"),
        ("name,Low (P10),High (P90)\na,1,2\nb,3,4\n", {"sense": "max"}, "looks like a percentile"),
        ("name,profit,Odds (%)\na,1,0.5\nb,2,1\n", {"columns": {"chance": "Odds"}}, "read as 50%"),
    ],
)
def test_a_doubtful_heading_gets_a_notice(save, text, options, notice):
    with pytest.warns(FileNotice, match=notice):
        read_problem("selection", save(text), k=1, **options)


def test_a_clock_time_is_named_as_the_fault(save):
    with pytest.raises(FileError, match="row 2, column 'Time': '1:30' is not a number"), notices():
        best("tree", save("From,To,Time\na,b,1:30\n"))


@pytest.mark.parametrize("headings", [["Capex (EUR)", "Staff"], ["weight capex", "weight staff"]])
def test_labelled_capacities_are_matched(save, headings):
    series = pytest.importorskip("pandas").Series
    path = save(f"name,{','.join(headings)},profit\na,10,1,1\nb,1,10,2\n")
    for capacity in ({"Staff": 1, "Capex": 10}, series({"Staff": 1, "Capex": 10}), series([10, 1])):
        assert best("knapsack", path, capacity=capacity, columns={"weight": headings}) == ["a"]
    with pytest.raises(FileError, match="labelled 'Staff', 'Opex', but"):
        best("knapsack", path, capacity={"Staff": 1, "Opex": 10}, columns={"weight": headings})


def test_a_plan_may_have_its_names_in_the_index():
    frame = pytest.importorskip("pandas").DataFrame({"selected": [True, False]}, index=["c", "a"])
    assert read_plan(frame, sdop.Selection(3, 1, names=list("abc"))).tolist() == [0, 0, 1]
