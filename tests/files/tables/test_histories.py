"""Scenario tables that are long, transposed or incomplete, and their order in time."""

import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdop.files import FileError, read_inputs, read_scenarios
from sdop.labels.dates import past_first
from tests.files.helpers import notices, repeatable

NAMES = ["ferry", "road"]
ROWS = [[15, 12.5], [40, 14], [16, 13]]
DAYS = ["2025-01-06", "2025-01-07", "2025-01-08"]


def long(header="date,name,value", line="{day},{name},{value}"):
    cells = [
        (day, *pair) for day, row in zip(DAYS, ROWS, strict=True) for pair in zip(NAMES, row, strict=True)
    ]
    return "\n".join([header, *(line.format(day=d, name=n, value=v) for d, n, v in cells)]) + "\n"


TRANSPOSED = f"name,{','.join(DAYS)}\nferry,15,40,16\nroad,12.5,14,13\n"


def read(path, names=NAMES, **options):
    with notices():
        return read_scenarios(path, names, **options)


@pytest.mark.parametrize("names", [NAMES, None])
@pytest.mark.parametrize(
    "content",
    [
        long(),
        long("Item,Day,Time,Note", "{name},{day},{value},dry"),
        "Crossings\n\n" + long().replace(",", ";").replace(".", ","),
        TRANSPOSED,
        TRANSPOSED.replace("name", "Route").replace(",", "\t"),
    ],
)
def test_each_form_gives_the_same_rows(save, content, names):
    costs = read(save(content), names)
    assert (costs.table.tolist(), list(costs.labels)) == (ROWS, DAYS)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (long("Tag,Strecke,Minuten"), None),
        (long("id,date,name,value", "{name}{day},{day},{name},{value}"), None),
        ("name,Jan,February,Mar,km\nferry,15,40,16,3\nroad,12.5,14,13,4\n", {"ignore": "km"}),
        (long("date,name,km,Minuten", "{day},{name},3,{value}"), {"value": "Minuten"}),
        (
            "Lauf,name,value\n1,ferry,15\n2,ferry,40\n3,FERRY,16\n3,road,13\n2,road,14\n1,road,12.5",
            {"date": "Lauf"},
        ),
        (",dry,storm,fog\nroad,12.5,14,13\nferry,15,40,16\nTotal,27.5,54,29\n", None),
        ("name,weight,2021,2022,2023\nferry,3,15,40,16\nroad,4,12.5,14,13\n", None),
    ],
)
def test_forms_that_the_names_give_away(save, content, columns):
    assert read(save(content), columns=columns).table.tolist() == ROWS


@repeatable
@given(st.permutations([(day, name) for day in range(3) for name in range(3)]), st.booleans())
def test_a_long_table_in_any_order(save, pairs, numbered):
    names = ["0", "1", "2"] if numbered else ["a", "b", "c"]
    lines = [f"{day},{names[name]},{10 * day + name}\n" for day, name in pairs]
    costs = read(save("day,name,value\n" + "".join(lines)), names)
    assert costs.table.tolist() == [[10 * int(day) + name for name in range(3)] for day in costs.labels]
    assert len(costs.labels) == 3


@pytest.mark.parametrize(
    "content",
    [
        "scenario,name,value,probability\nwet,ferry,1,25%\nwet,road,2,25%\ndry,ferry,3,75%\ndry,road,4,75%\n",
        "name,wet,dry\nferry,1,3\nroad,2,4\nProbability,0.25,0.75\n",
    ],
)
def test_probabilities_in_each_form(save, content):
    costs = read(save(content))
    assert (costs.table.tolist(), costs.probabilities.tolist()) == ([[1, 2], [3, 4]], [0.25, 0.75])


def test_counts_weight_the_rows_only_when_named(save):
    path = save("ferry,road,Frequency\n1,2,3\n3,4,9\n")
    with pytest.raises(FileError, match="--column probability=Frequency"):
        read(path)
    assert read(path, columns={"probability": "Frequency"}).probabilities.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (long() + "2025-01-06,road,9\n", "row 8: 'road' already has a value for '2025-01-06', in row 3"),
        (long().replace("40", "4o"), "row 4, column 'value': '4o'"),
        (long().replace("2025-01-07,road,14\n", ""), "for 'road' on '2025-01-07': .*--drop-incomplete"),
        (long().replace("road", "raod"), "is 'road' meant"),
        (long("name,value", "{name},{value}"), "no column tells which scenario"),
        (long("date,name,km,Minuten", "{day},{name},3,{value}"), "--column observed=Minuten"),
        (long() + "Average,ferry,23.7\nAverage,road,13.2\n", "row 8: 'Average'"),
        (TRANSPOSED.replace("14", "l4"), "row 3, column '2025-01-07': 'l4'"),
        ("name,1 May,2 May,3 May,Snitt\nferry,15,40,16,23.7\nroad,12,14,13,13\n", "column 'Snitt'"),
        ("name,km,2021,2022,2023\nferry,3,15,40,16\nroad,4,12,14,13\n", "--column ignore=km"),
        ("name,Jan,Feb,km\nferry,15,40,3\nroad,12,14,4\n", "--column ignore=km"),
        ("name,mean,sd\nferry,15,4\nroad,12,1\n", "column 'sd': .*does not look like"),
        ("day,name,value,unit\n1,ferry,1,h\n1,road,20,min\n", "different units"),
        ("name,weight,value\nferry,1,2\nroad,3,4\n", "column 'value': .*does not look like"),
        ("day,name,value,prob\n1,ferry,1,1\n1,road,2,0.5\n", "row 3, column 'prob': .*differs"),
    ],
)
def test_faults_are_placed_in_the_file(save, content, message):
    with pytest.raises(FileError, match=message):
        read(save(content))


@pytest.mark.parametrize("hole", ["", "NA", "#N/A", "nan", "-"])
@pytest.mark.parametrize("form", ["wide", "long", "transposed"])
def test_incomplete_rows_are_dropped_and_counted(save, form, hole):
    wide = "date,ferry,road\n" + "".join(f"{day},{a},{b}\n" for day, (a, b) in zip(DAYS, ROWS, strict=True))
    days = save(
        {"wide": wide, "long": long(), "transposed": TRANSPOSED}[form].replace("40", hole), "days.csv"
    )
    arguments = {"kind": "selection", "path": save("name,cost\nferry,\nroad,\n"), "k": 1, "scenarios": days}
    with pytest.raises(FileError, match="--drop-incomplete"), notices():
        read_inputs(**arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        inputs = read_inputs(**arguments, drop_incomplete=True)
    assert (inputs.costs.table.tolist(), list(inputs.costs.labels)) == (ROWS[::2], DAYS[::2])
    assert (inputs.dropped_rows, inputs.past_first, inputs.has_probabilities) == (1, [0, 1], False)
    assert "dropped 1 incomplete row of 3" in inputs.notices[-1]


def test_dropping_rescales_probabilities_but_hides_no_fault(save):
    text = "ferry,road,probability\n1,2,0.1\n3,,0.6\n5,6,0.3\n"
    assert read(save(text), drop_incomplete=True).probabilities == pytest.approx([0.25, 0.75])
    for content, message in [
        (text.replace("0.6", "0.2"), "sum to 0.6"),
        (text.replace("5,6", "5,six"), "'six' is not"),
        ("ferry,road\n1,\n2,\n", "every scenario has a missing value; 'road' lacks 2"),
        ("day,ferry,road\n1,1,4\n2,2,\n3,6,8\n4,3,9\nzzz,3,7\n", "'zzz' is the average"),
    ]:
        with pytest.raises(FileError, match=message):
            read(save(content), drop_incomplete=True)


def test_a_long_table_may_hold_other_elements(save):
    days = save(long() + "2025-01-06,tunnel,9\n", "days.csv")
    arguments = {
        "kind": "selection",
        "path": save("name,cost\nferry,\nroad,\nlink,4\n"),
        "k": 1,
        "scenarios": days,
    }
    with pytest.raises(FileError, match="no row names 'link'.*--column ignore=tunnel"):
        read_inputs(**arguments)
    assert read_inputs(**arguments, columns={"ignore": "tunnel"}).costs.table[:, :2].tolist() == ROWS


@pytest.mark.parametrize(
    "content",
    [
        "id,date,a\n1,2025-01-02,1\n2,2025-01-01,3\n",
        "Date,Day,a\n2025-01-02,Thu,1\n2025-01-01,Wed,3\n",
        "Wetter,Datum,a\nnass,02.01.2025,1\nkalt,31.12.2024,3\n",
        "year,month,a\n2025,1,1\n2024,12,3\n",
        "name,45720,45719\na,1,3\n",
    ],
)
def test_the_dates_are_found_among_the_labels(save, content):
    with notices():
        inputs = read_inputs("selection", save("name\na\n"), k=1, scenarios=save(content, "days.csv"))
    assert inputs.past_first == [1, 0]


def test_one_table_may_hold_the_elements_and_their_history(save):
    path = save("name,weight,2021,2022\na,3,15,40\nb,4,12,14\n")
    with notices():
        inputs = read_inputs("knapsack", path, scenarios=path, capacity=5)
    assert (inputs.costs.table.tolist(), inputs.past_first) == ([[15, 12], [40, 14]], [0, 1])


@pytest.mark.parametrize("rows", [long(), TRANSPOSED])
def test_the_history_is_found_among_sheets(save_workbook, rows):
    elements = [["name", "weight", "value"], ["ferry", 1], ["road", 2]]
    path = save_workbook(Items=elements, Days=[line.split(",") for line in rows.split()])
    assert read(path).table.tolist() == ROWS


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        (["2025-03-04", "2024-12-31", "2025-03-03 18:30"], [1, 2, 0]),
        (["31.01.2024", "01.02.2024", "15.12.2023"], [2, 0, 1]),
        (["1/31/24", "2/1/24", "12/15/23"], [2, 0, 1]),
        (["02/01/2024", "03/01/2024", "01/02/2024"], [0, 1, 2]),
        (["02/03/2024", "01/04/2024", "03/02/2024"], None),
        (["Mar 3, 2025", "2 April 2024", "Mon 1 Dec 2025"], [1, 0, 2]),
        (["Feb-25", "Dec-24"], [1, 0]),
        (["Q1 2025", "Q4 2024"], [1, 0]),
        (["2025-W02", "2025-W01"], [1, 0]),
        (["2025-01-01 1:00 PM", "2025-01-01 11:00 AM"], [1, 0]),
        (["Day 10", "Day 9"], [1, 0]),
        (["1", "2"], None),
        (["wet", "dry"], None),
    ],
)
def test_the_order_in_time(labels, order):
    assert past_first(labels, are_times=False) == order
