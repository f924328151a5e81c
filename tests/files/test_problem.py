"""From files to the library's objects, judged by the plans and risks that follow."""

import csv
import pickle

import numpy as np
import pytest

import sdop
from sdop.files import FileError, FileNotice, read_problem, read_scenarios

ITEMS = "name,weight,value\na,0.1,3\nb,0.2,4\nc,0.3,6\n"
ARCS = "name,tail,head,cost\ndirect,1,3,9\nout,1.0,2,2\nback,3,2,3\n"
PAIRS = "name,row,column,profit\nann-x,Ann,X,1\nbob-y,Bob,Y,1\nbob-x,Bob,X,5\n"
MODEL = "Maximize\n obj: 3 a + 2 b\nSubject To\n one: a + b = 1\nBinary\n a\n b\nEnd\n"


def best(problem, costs):
    return {problem.names[index] for index in sdop.solve(problem, costs, sdop.Linear(), rng=0).selected}


@pytest.mark.parametrize(
    ("kind", "content", "arguments", "plan"),
    [
        ("knapsack", ITEMS, {"capacity": 0.3}, {"a", "b"}),
        ("knapsack", f"name,weight,value\na,{2**53 + 1},9\nb,1,1\n", {"capacity": 2**53}, {"b"}),
        ("knapsack", "name,Weight 2,Weight 1,profit\na,5,1,2\nb,1,5,3\n", {"capacity": [1, 5]}, {"a"}),
        ("selection", "name,cost\na,1\nb,2\n", {"k": 1}, {"a"}),
        ("selection", "name,value\na,1\nb,2\n", {"k": 1}, {"b"}),
        ("selection", "name,cost\na,1\nb,2\n", {"k": 1, "sense": "max"}, {"b"}),
        ("selection", "name,cost\na,discrete(0: 0.1, 9: 0.9)\nb,uniform(5, 7)\n", {"k": 1}, {"b"}),
        ("choice", "name,group,profit\na,1,1\nb,2,1\nc,1.0,2\n", {}, {"b", "c"}),
        ("path", ARCS, {"source": "1", "target": 3}, {"direct"}),
        (
            "path",
            ARCS.replace("cost", "value"),
            {"source": 1, "target": 3, "directed": False},
            {"out", "back"},
        ),
        ("tree", ARCS, {}, {"out", "back"}),
        ("assignment", PAIRS + "ann-y,Ann,Y,0\n", {}, {"ann-y", "bob-x"}),
    ],
)
def test_each_kind(save, kind, content, arguments, plan):
    assert best(*read_problem(kind, save(content), **arguments)) == plan


def test_named_weights_take_capacities_in_the_order_of_the_file(save):
    path = save("name,weight_staff,weight_cash,value\na,1,5,2\nb,5,1,3\n")
    with pytest.warns(FileNotice, match="1 for 'weight_staff', 5 for 'weight_cash'"):
        assert best(*read_problem("knapsack", path, capacity=[1, 5])) == {"a"}


def test_three_points_alone_minimise_with_a_notice(save):
    path = save("name,low,likely,high\na,1,2,3\nb,5,5,5\n")
    with pytest.warns(FileNotice, match="minimised.*--sense max"):
        assert best(*read_problem("selection", path, k=1)) == {"a"}
    assert best(*read_problem("selection", path, k=1, sense="max")) == {"b"}


def test_missing_pairs_are_not_allowed_and_need_no_column(save):
    days = save("bob-y,ann-x,bob-x\n2,3,50\n", "days.csv")
    with pytest.warns(FileNotice, match="1 of the 4 pairs"):
        problem, costs = read_problem("assignment", save(PAIRS), scenarios=days)
    assert list(problem.names) == ["ann-x", "Ann - Y (not allowed)", "bob-x", "bob-y"]
    assert best(problem, costs) == {"ann-x", "bob-y"}
    assert sdop.Model(problem, costs).evaluate([1, 0, 0, 1], sdop.Linear()).mean_objective == 5


def test_labels_that_differ_only_in_case_are_noticed(save):
    with pytest.warns(FileNotice, match="row 3, column 'group': 'north' and 'North'"):
        read_problem("choice", save("name,group,cost\na,North,1\nb,north,2\n"))


@pytest.mark.parametrize(
    ("kind", "content", "arguments", "message"),
    [
        ("bag", ITEMS, {}, "one of knapsack"),
        ("knapsack", ITEMS, {}, "needs --capacity"),
        ("knapsack", ITEMS, {"capacity": 1, "k": 0}, "k belongs to the kind selection"),
        ("knapsack", ITEMS, {"capacity": [1, 2]}, "one capacity for each weight column"),
        ("knapsack", ITEMS, {"capacity": 1, "sense": "min"}, "always maximises"),
        ("knapsack", ITEMS, {"capacity": 1, "decimal": ";"}, "decimal must be"),
        ("knapsack", ITEMS, {"capacity": 1, "sheet": "Items"}, "not a workbook"),
        ("knapsack", ITEMS.replace("value", "cost"), {"capacity": 1}, "column 'cost': .*always maximises"),
        ("selection", ITEMS, {"k": 1, "sense": "best"}, "sense must be"),
        ("tree", ARCS.replace("cost", "profit"), {}, "column 'profit': .*always minimises"),
        ("tree", ARCS, {"directed": False}, "directed belongs to the kind path"),
        ("path", ARCS, {"source": 1}, "needs --target"),
        ("path", ARCS, {"source": 1, "target": 4}, "the target '4' is in neither"),
        ("assignment", PAIRS + "again,Ann,X,2\n", {}, "row 5: the pair 'Ann', 'X' is repeated from row 2"),
        ("milp", MODEL, {"decimal": ","}, "only to a scenario table"),
    ],
)
def test_arguments_and_columns_must_suit_the_kind(save, kind, content, arguments, message):
    with pytest.raises(ValueError, match=message):
        read_problem(kind, save(content), **arguments)


def test_an_element_without_a_column_keeps_its_value_or_is_an_error(save):
    days = save("probability,a\n0.25,0\n0.75,8\n", "days.csv")
    problem, costs = read_problem("selection", save("name,cost\na,\nb,5\n"), k=2, scenarios=days)
    assert sdop.Model(problem, costs).evaluate([1, 1], sdop.Linear()).mean_objective == pytest.approx(11)
    with pytest.raises(
        FileError, match=r"days\.csv: no column is headed 'b', and .*table\.csv gives no value"
    ):
        read_problem("selection", save("name,cost\na,1\nb,\n"), k=1, scenarios=days)


def test_distributions_are_drawn_independently_of_the_rows(save):
    path = save("name,cost\nu,uniform(0, 2)\na,\nd,discrete(0: 0.9, 10: 0.1)\nb,\nf,7\n")
    days = save("b,a,probability\n1,2,0.2\n3,6,0.8\n", "days.csv")
    with pytest.warns(FileNotice, match="'u', 'd'.*drawn independently"):
        _, costs = read_problem("selection", path, k=1, scenarios=days)
    rows = pickle.loads(pickle.dumps(costs)).draw(np.random.default_rng(0), 20_000)
    assert rows.mean(axis=0) == pytest.approx([1, 5.2, 1, 2.6, 7], abs=0.07)
    assert np.array_equal(rows[:, 1], 2 * rows[:, 3])
    assert np.corrcoef(rows[:, :3].T) == pytest.approx(np.eye(3), abs=0.03)
    assert np.array_equal(rows, costs.draw(np.random.default_rng(0), 20_000))


def test_a_column_replaces_a_distribution_with_a_notice(save):
    path, days = save("name,cost\na,normal(1, 1)\nb,5\n"), save("a\n9\n", "days.csv")
    with pytest.warns(FileNotice, match="replace the distributions .* for 'a'"):
        assert best(*read_problem("selection", path, k=1, scenarios=days)) == {"b"}


def test_a_model_file_with_and_without_scenarios(save):
    path = save(MODEL, "model.lp")
    assert best(*read_problem("milp", path)) == {"a"}
    assert best(*read_problem("milp", path, sense="min")) == {"b"}
    assert best(*read_problem("milp", path, scenarios=save("b\n2\n6\n"))) == {"b"}
    with pytest.raises(FileError, match=r"broken\.mps"):
        read_problem("milp", save("no model\n", "broken.mps"))


def test_one_workbook_holds_both_tables(save_workbook):
    arcs = [["name", "tail", "head"], ["slow", 1223.0, 1258.0], ["fast", "1223", 1258]]
    path = save_workbook(Arcs=arcs, Days=[["fast", "slow"], [1, 2]], Other=[["fast", "slow"], [2, 1]])
    arguments = {"scenarios": path, "source": "1223", "target": "1258"}
    assert best(*read_problem("path", path, sheet=("Arcs", "Days"), **arguments)) == {"fast"}
    assert best(*read_problem("path", path, sheet=("Arcs", "Other"), **arguments)) == {"slow"}


def test_scenarios_alone(save):
    with pytest.warns(FileNotice, match="'day'"):
        costs = read_scenarios(save("day,b,a\nMon,1,2\nTue,3,8\n"), ["a", "b"])
    assert list(costs.labels) == ["Mon", "Tue"]
    assert sdop.Model(sdop.Selection(2, 1), costs).evaluate([1, 0], sdop.Linear()).mean_objective == 5
    with pytest.raises(FileError, match="no column is headed 'b'"):
        read_scenarios(save("a\n1\n"), ["a", "b"])
    with pytest.raises(FileError, match=r"column 'probability': .*0\.9"):
        read_scenarios(save("a,probability\n1,0.5\n2,0.4\n"))


@pytest.mark.parametrize(
    ("kind", "file", "table", "arguments"),
    [
        ("knapsack", "irish/items.csv", "irish/values.csv", {"capacity": 120}),
        ("path", "la/arcs.csv", "la/times.csv", {"source": "1223", "target": "1258"}),
    ],
)
def test_public_data(data, kind, file, table, arguments):
    problem, costs = read_problem(kind, data / file, scenarios=data / table, **arguments)
    with (data / table).open() as stream:
        assert list(problem.names) == next(csv.reader(stream))
    assert np.array_equal(costs.table, np.loadtxt(data / table, delimiter=",", skiprows=1))
