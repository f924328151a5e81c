import csv
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdop.files import FileError, read_plan, write_plan
from sdop.problems import Selection
from tests.files.helpers import notices, repeatable

PROBLEM = Selection(3, 2, names=["Dock", "7", "Mill"])


def document(**changes):
    return json.dumps(
        {"format_version": 1, "names": ["Mill", "Dock"], "selected": [0, 3], "x": [2, 0, 0, 1]} | changes
    )


@pytest.mark.parametrize(
    ("content", "x"),
    [
        ("name\nmill\n7\n", [0, 1, 1]),
        ("name\n", [0, 0, 0]),
        ("Selected;Name\nyes;Dock\n0;7\nTRUE;Mill\n", [1, 0, 1]),
        ("name;amount\nDock;2,5\nMill;-1\n", [2.5, 0, -1]),
        ("name,selected,amount\nDock,1,3\nMill,0,\n", [3, 0, 0]),
        (document(), [1, 0, 2]),
        (("\n" + document()).encode("utf-16"), [1, 0, 2]),
    ],
)
def test_forms_of_a_plan(save, content, x):
    assert read_plan(save(content), PROBLEM).tolist() == x


def test_a_plan_in_a_workbook(save_workbook):
    path = save_workbook(Plan=[["name", "selected"], [7, True], ["Dock", False], ["Mill", 1]])
    assert read_plan(path, PROBLEM).tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name\nDokc\n", r"row 2, column 'name': .*no element named 'Dokc' \(is 'Dock' meant"),
        ("name\nDock\ndock\n", "row 3, .*repeated"),
        ("Dock\nMill\n", "no column is headed 'name'"),
        ("name,selected\nDock,2\n", "row 2, column 'selected': '2' is not 0, 1"),
        ("name,selected\nDock,\n", "the cell is empty"),
        ("name,selected,amount\nDock,0,3\n", "contradicts"),
        (document()[:-1], "not valid JSON"),
        (document(format_version=2), "format_version 2 is from a later sdop"),
        (document(format_version=None), "'format_version' is missing"),
        (document(names=None), "'names' must be"),
        (document(names=["Mill", "Pier"]), "no element named 'Pier'"),
        (document(selected=[0]), "'selected' must"),
        (document(selected=[0, -1]), "'selected' must"),
        (document(x=[float("nan"), 0, 0, 1]), "'selected' must"),
    ],
)
def test_faults_are_named(save, content, message):
    with pytest.raises(FileError, match=message):
        read_plan(save(content), PROBLEM)


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    risky = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "007", "1e5", "1-2"]
    plain = ["Dock", "1221-1222", "a;=1"]
    write_plan(tmp_path / "plan.csv", Selection(12, 12, names=risky + plain), [1] * 12)
    text = (tmp_path / "plan.csv").read_text()
    assert [row["name"] for row in csv.DictReader(text.splitlines())] == [
        "'" + name for name in risky
    ] + plain
    assert '"a;=1"' in text


def test_elements_without_names_go_by_number(tmp_path):
    write_plan(tmp_path / "plan.csv", Selection(3, 2), [1, 0, 1])
    assert read_plan(tmp_path / "plan.csv", Selection(3, 2)).tolist() == [1, 0, 1]


def test_a_plan_of_the_wrong_length_is_not_written(tmp_path):
    with pytest.raises(ValueError, match="3 finite numbers"):
        write_plan(tmp_path / "plan.csv", PROBLEM, [1, 0])
    assert not list(tmp_path.iterdir())


@repeatable
@given(
    st.dictionaries(
        st.lists(
            st.sampled_from([*"aA1=' \",;\t\n(){é", "name", "amount", "f(1"]), min_size=1, max_size=4
        ).map("".join),
        st.sampled_from([0, 1, 1.234]) | st.floats(allow_nan=False, allow_infinity=False),
        min_size=1,
        max_size=6,
    )
)
def test_a_written_plan_is_read_back_unchanged(tmp_path, plan):
    problem = Selection(len(plan), 1, names=list(plan))
    write_plan(tmp_path / "plan.csv", problem, list(plan.values()))
    with notices():
        assert read_plan(tmp_path / "plan.csv", problem).tolist() == list(plan.values())


@pytest.mark.parametrize("heading", ["Selected?", "chosen"])
def test_other_headings_of_the_selection(save, heading):
    assert read_plan(save(f"name,{heading}\nDock,yes\nMill,no\n"), PROBLEM).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    "content",
    [
        "name,value\nDock,3\nMill,2\n",
        "name,value,note\nDock,3,a\nMill,0,b\n",
        "name,cost,build\nDock,3,Yes\nMill,4,No\n",
        "name,cost,build\nDock,3,1\nMill,4,0\n",
        "name,build\nDock,x\nMill,\n",
    ],
)
def test_an_unknown_column_of_choices_is_refused(save, content):
    with pytest.raises(FileError, match="row 1, column '(value|build)': .*Head it 'selected'"):
        read_plan(save(content), PROBLEM)


@pytest.mark.parametrize("content", [",name\n0,Dock\n1,Mill\n", "name,weight,value\nDock,1,3\nMill,1,2\n"])
def test_other_columns_are_passed_over(save, content):
    with notices():
        assert read_plan(save(content), PROBLEM).tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    "content",
    [
        "name,status\nDock,approved\nMill,rejected\n",
        "name,Statut\nDock,retenu\nMill,écarté\n",
        "name,board\nDock,fine\nMill,Declined\n",
        "name,amount,decision\nDock,1,go\nMill,1,later\n",
        "name,bauen\nDock,ja\nMill,nein\n",
    ],
)
def test_a_status_is_not_passed_over(save, content):
    with pytest.raises(FileError, match="row 1, column .*'selected'"):
        read_plan(save(content), PROBLEM)


def test_a_status_that_approves_every_row(save):
    with notices():
        assert read_plan(save("name,status\nDock,approved\nMill,Approved\n"), PROBLEM).tolist() == [1, 0, 1]


@pytest.mark.parametrize("heading", ["selected", "Include?", "x"])
def test_marks_and_blanks(save, heading):
    assert read_plan(save(f"name,{heading}\nDock,x\n7,\nMill,X\n"), PROBLEM).tolist() == [1, 0, 1]


def test_control_characters_are_spelled_out(tmp_path):
    names = ["a\x1b[2J", "a\\x1b[2J", "b\r\x00", "\u202ec", "\x9b", "\ud800"]
    problem = Selection(6, 1, names=names)
    write_plan(tmp_path / "plan.csv", problem, range(1, 7))
    assert (tmp_path / "plan.csv").read_bytes().decode().replace("\n", "").isprintable()
    assert read_plan(tmp_path / "plan.csv", problem).tolist() == [1, 2, 3, 4, 5, 6]
