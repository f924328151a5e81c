import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdop.files import FileError, FileNotice, limits
from sdop.files.tables import scenarios
from tests.files.helpers import notices, repeatable, scenario_table


def test_columns_match_names_in_any_order_case_and_spacing(save):
    table = scenario_table(save(" new  DOCK ,Probability,a\n1,1/4,2\n3,75%,4\n"), ["a", "b", "New dock"])
    assert table.values.tolist() == [[2, 1], [4, 3]]
    assert (table.elements, table.probabilities, table.labels) == ([0, 2], [0.25, 0.75], None)


def test_an_exact_name_comes_before_any_other_meaning(save):
    table = scenario_table(save("A,a,date,probability\n1,2,3,4\n"), ["probability", "date", "a", "A"])
    assert table.values.tolist() == [[4, 3, 2, 1]]


def test_numbered_elements_are_not_confused_with_data(save):
    with notices():
        table = scenario_table(save("1,day\n2,3\n4,5\n"), list("1234"))
    assert (table.elements, table.values.tolist()) == ([0], [[2], [4]])


@pytest.mark.parametrize("names", [None, ["a", "b"]])
@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("Date;a;b\n31.01.2024;1,5;2\n01.02.2024;3;4\n", ["31.01.2024", "01.02.2024"]),
        ("a,b,Year,Week no\n1.5,2,2024,1\n3,4,2024,2\n", ["2024 1", "2024 2"]),
        (",a,b\n0,1.5,2\n1,3,4\n", ["0", "1"]),
        (
            'Prices, daily\n\nweather,a,b\nwet; cold,1.5,2\n"dry; hot, calm",3,4\n',
            ["wet; cold", "dry; hot, calm"],
        ),
    ],
)
def test_label_columns_are_kept_as_labels(save, content, labels, names):
    with notices() as said:
        table = scenario_table(save(content), names)
    assert (table.values.tolist(), table.labels) == ([[1.5, 2], [3, 4]], labels)
    assert "kept only to label the rows" in said[-1]


def test_a_stray_numeric_column_is_a_typo_if_an_element_lacks_one(save):
    path = save("dock,brigde\n1,2\n")
    with pytest.raises(FileError, match=r"row 1, column 'brigde': .*is 'bridge' meant"):
        scenario_table(path, ["dock", "bridge"])
    with pytest.warns(FileNotice, match="no element: column 'brigde'"):
        assert scenario_table(path, ["dock"]).values.tolist() == [[1]]


@pytest.mark.parametrize(
    ("content", "names", "message"),
    [
        ("a,b\n", "ab", "no rows"),
        ("x,y\n1,2\n", "ab", "no column is headed by the name of an element"),
        ("a,b,A\n1,2,3\n", "ab", "the name 'a' is repeated, in columns 1 and 3"),
        ("a,a\n1,2\n", None, "'a' is repeated"),
        ("1.5,2\n3,4\n", None, "add a header"),
        ("a,b\nMon,1,2\nTue,3,4\n", None, "row 2: the row has 3 cells"),
        ("a,b\n1,2\n3\n", "ab", "row 3, column 'b': the cell is empty"),
        ("a,b\n1,2\n1,200,3\n", "ab", "row 3: the row has 3 cells"),
        ("a,b,weather\n1,2,wet\n1,200,3\n", "ab", "row 3, column 'a': '1,200' may be one number"),
        ("a,b\n1,2\n3,nan\n", "ab", "row 3, column 'b': 'nan' is not a finite number"),
        ("a,b\n1,2\n#3,4\n", "ab", "row 3, column 'a'"),
        ("a,b\nEUR,EUR\n1,2\n", "ab", "row 2, .*units"),
        ("a;b\n1.200;2\n", "ab", "--decimal"),
        ("a;b\n1,5;2\n1.5;2\n", "ab", "row 3, column 'a': .*decimal comma"),
        ("a,probability\n1,-0.5\n2,1.5\n", "a", "row 2, column 'probability': .*between 0 and 1"),
        ("day,a\nMon,1\nTotal,1\n", "a", "row 3, column 'day': 'Total' marks a total"),
        ("a,b\n" + "1,2\n" * 5 + "5,10\n", "ab", "row 7: this last row is the sum"),
    ],
)
def test_faults_are_placed_and_named(save, content, names, message):
    with pytest.raises(FileError, match=message), notices():
        scenario_table(save(content), names and list(names))


@pytest.mark.parametrize(
    ("content", "notice"), [("a\n1\n\n5\n9\n", "1 empty row"), ("a\n1\n2\n3\n", "was read as a scenario")]
)
def test_doubtful_rows_are_noticed(save, content, notice):
    with pytest.warns(FileNotice, match=notice):
        assert len(scenario_table(save(content), ["a"]).values) == 3


def test_a_last_row_of_averages_is_noticed(save):
    with notices() as said:
        scenario_table(save("day,a\nMon,1\nTue,3\nAverage,2\n"))
    assert "row 4: 'Average' was read as a scenario" in said[-1]


def test_a_late_cell_settles_the_mark_of_earlier_blocks(save, monkeypatch):
    monkeypatch.setattr(scenarios, "_BLOCK_CELLS", 4)
    table = scenario_table(save("a\tb\n" + "1.200\t7\n" * 9 + "0,5\t7\n"))
    assert table.values[:, 0].tolist() == [1200] * 9 + [0.5]


def test_cell_limit(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 4)
    with pytest.raises(FileError, match="row 4: .*limit of 4"):
        scenario_table(save("a,b\n1,2\n3,4\n5,7\n"))


@repeatable
@given(
    rows=st.lists(st.lists(st.integers(-(10**8), 10**8), min_size=3, max_size=3), min_size=1, max_size=5),
    style=st.sampled_from([",.,", ";,.", ";.,", "\t, ", "\t.'", ",,."]),
    number=st.sampled_from(["{:.2f}", "{:,.2f}", "€{:,.2f}", "{:.9e}"]),
    quoted=st.booleans(),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    names=st.sampled_from([None, ["a", "b", "c"]]),
)
def test_every_style_gives_the_same_numbers(
    save, monkeypatch, rows, style, number, quoted, end, encoding, names
):
    monkeypatch.setattr(scenarios, "_BLOCK_CELLS", 6)
    values = np.array(rows) / 100
    cells = [
        [number.format(value).translate(str.maketrans(".,", style[1:])) for value in row] for row in values
    ]
    lines = [[f'"{c}"' if quoted or style[0] in c else c for c in row] for row in [["a", "b", "c"], *cells]]
    with notices():
        table = scenario_table(save(end.join(map(style[0].join, lines)).encode(encoding)), names)
    assert table.values.tolist() == values.tolist()


def test_real_prices_with_dates(data):
    path = data / "irish" / "prices_by_day.csv"
    with pytest.warns(FileNotice, match="'date'"):
        table = scenario_table(path)
    assert np.array_equal(table.values, np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 49)))
    assert (len(table.labels), table.labels[0]) == (790, "2011-11-01")


def test_a_full_row_of_text_is_not_a_title(save):
    with pytest.raises(FileError, match="row 1: no column is headed by the name of an element"):
        scenario_table(save("day,Item 1,Item 2\nmo,1,2\ntu,6,2\nwe,5,5\n"), list("123"))
    with notices():
        assert scenario_table(save("Costs,,\nday,1,2\ntu,6,2\n"), list("123")).values.tolist() == [[6, 2]]


@pytest.mark.parametrize("names", [None, ["a"]])
@pytest.mark.parametrize(
    "cells",
    [
        ("Probability %", "90", "10"),
        ("Probability (%)", "90", "10%"),
        ("Probability (%)", "0.9", "0.1"),
        ("Prob.", "0.9", "0.1"),
        ("Likelihood", "9/10", "1/10"),
    ],
)
def test_other_headings_of_probabilities(save, cells, names):
    table = scenario_table(save("a,{}\n1,{}\n2,{}\n".format(*cells)), names)
    assert (table.values.tolist(), table.probabilities) == ([[1], [2]], [0.9, 0.1])


def test_likelihood_may_be_an_element_or_a_label(save):
    assert scenario_table(save("Likelihood\n0.9\n0.1\n"), ["Likelihood"]).probabilities is None
    with notices():
        assert scenario_table(save("a,Likelihood\n1,high\n2,low\n"), ["a"]).labels == ["high", "low"]


@pytest.mark.parametrize("content", ["a,p\n1,0.9\n2,0.1\n", "a;weight\n1;87,5\n2;12,5\n"])
def test_a_stray_column_that_sums_like_probabilities(save, content):
    with pytest.raises(FileError, match="sums to 1.*head it 'probability"):
        scenario_table(save(content), ["a"])


def test_a_last_row_of_sums_with_a_longer_label(save):
    with pytest.raises(FileError, match="row 4: this last row is the sum"), notices():
        scenario_table(save("day,a\nMon,1\nTue,3\nTotal (EUR),4\n"))


@pytest.mark.parametrize("cell", ["1e-1", "-7", "99999999999999999999", "9007199254740993"])
def test_a_number_without_a_decimal_mark_is_not_cut_to_an_integer(save, cell):
    table = scenario_table(save(f"a,b\n1,2\n3,{cell}\n"), ["a", "b"])
    assert table.values.tolist() == [[1, 2], [3, float(cell)]]
