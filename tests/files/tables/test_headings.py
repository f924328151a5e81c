"""Headings in common use, the `columns` argument, and columns that must not be passed over."""

import numpy as np
import pytest

import sdop
from sdop.files import FileError, FileNotice, read_inputs, read_plan, read_problem
from tests.files.helpers import notices

ARGUMENTS = {"knapsack": {"capacity": 9}, "selection": {"k": 1}, "path": {"source": "A", "target": "B"}}


def read(path, kind, **options):
    with notices():
        return read_inputs(kind, path, **ARGUMENTS.get(kind, {}) | options)


def moments(inputs):
    """The mean and the standard deviation of each value."""
    items = inputs.costs.items
    return [(i, 0) if isinstance(i, float) else (round(i.mean(), 6), round(i.std(), 6)) for i in items]


TRIANGLE = (4.0, round(np.sqrt(19 / 6), 6))  # of 1, 2 and 9


@pytest.mark.parametrize(
    ("content", "sense", "expected"),
    [
        ("Project,NPV\na,4", "max", (4, 0)),
        ("ID,Item name,Expected cost (EUR)\n7,a,4", "min", (4, 0)),
        (",Travel time (min)\na,4", "min", (4, 0)),
        ("Item,Min,Mode,Max\na,1,2,9", "min", TRIANGLE),
        ("name,NPV low,NPV likely,NPV high\na,1,2,9", "max", TRIANGLE),
        ("name,cost_max,cost_min,cost_mode\na,9,1,2", "min", TRIANGLE),
        ("name,Profit (low),Profit (most likely),Profit (high)\na,1,2,9", "max", TRIANGLE),
        ("name,Low estimate,Best estimate,High estimate\na,1,2,9", "min", TRIANGLE),
        ("Task,Optimistic,Most likely,Pessimistic\na,1,2,9", "min", TRIANGLE),
        ("Task,Optimistic,Most likely,Pessimistic\na,9,2,1", "max", TRIANGLE),
        ("name,Worst case,Base case,Best case\na,1,2,9", "max", TRIANGLE),
        ("name,mean,sd\na,4,2", "min", (4, 2)),
        ("name,Mean return,Std. dev.\na,4,2", "max", (4, 2)),
        ("name,Cost (mean),Cost (SD)\na,4,2", "min", (4, 2)),
        ("name,profit,Standard deviation\na,4,2", "max", (4, 2)),
        ("name,low,likely,high,Distribution\na,1,2,9,Triangle", "min", TRIANGLE),
        ("name,low,likely,high,Shape\na,1,4,7,PERT", "min", (4, round(np.sqrt(9 / 7), 6))),
        ("name,low,likely,high,Distribution\na,1,,7,uniform", "min", (4, round(np.sqrt(3), 6))),
        ("name,Mean return (%),SD (%),Priority\na,4,2,normal", "max", (4, 2)),
        # The roles' own words come first.
        ("name,value,Duration min,Duration max,Distribution\na,4,1,2,retail", "max", (4, 0)),
        ("project,name,value,NPV,duration\nb,a,4,5,6", "max", (4, 0)),
        ("name,low,likely,high,mean,sd,duration\na,1,2,9,4,1.8,3", "min", TRIANGLE),
        ("name,cost,Benefit,Success criteria,Capacity\na,4,less noise,on time,30", "min", (4, 0)),
        ("name,cost,mode,Max speed,Staff required\na,4,bus,50,3", "min", (4, 0)),
    ],
)
def test_headings_that_need_no_flag(save, content, sense, expected):
    inputs = read(save(content), "selection")
    assert (list(inputs.problem.names), inputs.problem.sense, moments(inputs)) == (["a"], sense, [expected])


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        (
            "knapsack",
            "Project,Cost,NPV\na,1,2",
            "headings are 'Project', 'Cost', 'NPV'.*--column weight=Cost",
        ),
        (
            "knapsack",
            "Project,Weight,Cost,NPV\na,1,2,3",
            "could each be the objective.*profit=NPV.*weight=Cost",
        ),
        ("knapsack", "name,weight,Optimistic,Likely,Pessimistic\na,1,1,2,3", "as for a cost"),
        ("knapsack", "name,weight,Staff low,Staff high\na,1,1,2", "--column 'low=Staff low'"),
        ("selection", "Project,Cost,NPV\na,1,2", "could each be the objective"),
        ("selection", "Project,Item,cost\na,b,2", "mean the same.*--column name=Project"),
        ("selection", "Vorhaben,cost\na,2", "--column name=Vorhaben"),
        ("selection", "Vorhaben,Ertrag\nRoad,2\nDock,3", "row 1: .*--column name=Vorhaben"),
        ("selection", "name,Ertrag\na,2", "--column cost=Ertrag"),
        ("selection", "name,Cost low,Cost high,NPV low,NPV high\na,1,2,3,4", "each begin a set"),
        ("selection", "name,low,Central,high\na,1,2,3", "--column likely=Central"),
        ("selection", "name,Mean,low,high\na,2,1,3", "--column likely=Mean"),
        ("selection", "name,cost,min,max\na,2,1,3", "--column likely=cost"),
        ("selection", "name,cost,max\na,2,3", "--column ignore=max"),
        ("selection", "name,P10,P50,P90,cost\na,1,2,3,2", "--column ignore=P10"),
        ("selection", "name,Cost low,Cost high,Revenue\na,1,2,9", "--column ignore=Revenue"),
        ("knapsack", "name,weight,Cost,NPV low,NPV likely,NPV high\na,1,1,2,3,4", "--column ignore=Cost"),
        ("selection", "name,mean,sd,Distribution\na,2,1,lognormal", "'lognormal' does not fit"),
        ("selection", "name,cost,Distribution\na,2,normal", "'normal' does not fit"),
        ("selection", "name,cost,Forecast\na,2,normal(2, 1)", "--column value=Forecast"),
        ("selection", "name,mean,sd\na,20,10%", "a percentage, but the mean is not"),
        ("selection", "name,cost,+/-\na,2,1", "how uncertain"),
        ("selection", "name,cost,Downside\na,2,1", "how uncertain"),
        ("selection", "name,cost,Currency\na,2,EUR\nb,2,USD", "different currencies"),
        ("selection", "name,cost,Variance\na,2,3", "--column ignore=Variance"),
        ("selection", "name,cost,Available\na,2,no", "--column ignore=Available"),
        ("selection", "name,cost,Status\na,2,cancelled", "--column ignore=Status"),
        ("selection", "name,cost,Voraussetzung\na,2,b\nb,1,", "--column requires=Voraussetzung"),
        ("selection", "name,profit,Chance of success\na,2,0.5", "--column 'chance=Chance of success'"),
        ("path", "from,to,distance,time\nA,B,1,2", "could each be the objective.*--column cost=time"),
        ("path", "from,to,cost,One-way\nA,B,1,yes\nB,C,1,no", "--column ignore=One-way"),
    ],
)
def test_an_open_meaning_is_refused_with_the_flag_to_type(save, kind, content, message):
    with pytest.raises(FileError, match=message):
        read(save(content), kind)


def test_several_weights_follow_the_order_given(save):
    path = save("Project,Capex,Staff,Gewinn,Chance\na,10,1,5,1\nb,1,10,6,1\n")
    columns = {"weight": ["staff", "Capex"], "profit": "Gewinn", "ignore": "Chance"}
    inputs = read_inputs("knapsack", path, capacity=[1, 10], columns=columns)
    assert inputs.weight_headings == ["Staff", "Capex"]
    assert inputs.problem.solve([5, 6]).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("content", "columns", "sense", "expected"),
    [
        ("name,Cost,NPV\na,1,4", {"profit": "NPV"}, "max", (4, 0)),
        ("name,Hours\na,4", {"value": "Hours"}, "min", (4, 0)),
        ("name,NPV low,NPV,NPV high\na,1,2,9", {"likely": "NPV"}, "max", TRIANGLE),
        ("name,u,v,w\na,1,2,9", {"min": "u", "mode": "v", "max": "w"}, "min", TRIANGLE),
        ("name,m,s\na,4,2", {"mean": "m", "sd": "s"}, "min", (4, 2)),
    ],
)
def test_named_columns(save, content, columns, sense, expected):
    inputs = read(save(content), "selection", columns=columns)
    assert (inputs.problem.sense, moments(inputs)) == (sense, [expected])


@pytest.mark.parametrize("cells", [("p", "0.1", "90%"), ("p (%)", "10", "90"), ("p %", "0.1", "0.9")])
def test_a_value_with_its_chance(save, cells):
    path = save("name,profit,{}\na,200,{}\nb,30,{}\n".format(*cells))
    items = read(path, "selection", columns={"chance": cells[0]}).costs.items
    assert [item.mean() for item in items] == pytest.approx([20, 27])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Cost": "weight"}, "no column is headed 'weight', which was given as cost"),
        ({"wieght": "cost"}, "is 'weight' meant"),
        ({"name": ["a", "b"]}, "given twice"),
        ({"weight": "cost"}, "no use for"),
        ({"date": "cost"}, "belongs to a scenario table"),
    ],
)
def test_bad_columns(save, columns, message):
    with pytest.raises(ValueError, match=message):
        read(save("name,cost\na,1\n"), "selection", columns=columns)


def test_an_edge_list_without_names(save):
    roads = save("Road,From,To,Km\nM1,A,C,1\nM1,C,B,1\nM2,A,B,5\nM3,A,B,7\n")
    inputs = read(roads, "path")
    assert list(inputs.problem.names) == ["A - C", "C - B", "A - B", "A - B (2)"]
    assert inputs.problem.solve(inputs.costs.items).tolist() == [1, 1, 0, 0]
    assert read_plan(save("from,to\nA,C\nC,B\n", "plan.csv"), inputs.problem).tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize("heading", ["A-B", "A->B", "a_b", "A to B", '"(A, B)"', "B \u2192 A"])
def test_scenarios_name_an_edge_by_its_ends(save, heading):
    days = save(f"{heading},B-C\n1,2\n", "days.csv")
    assert read(save("from,to\nB,C\nA,B\n"), "tree", scenarios=days).costs.table.tolist() == [[2, 1]]


def test_a_directed_edge_is_not_found_backwards(save):
    with pytest.raises(FileError, match="no column is headed by the name"):
        read(save("from,to\nA,B\n"), "path", scenarios=save("B-A\n1\n", "days.csv"))


def test_beside_scenarios_a_synonym_is_a_last_resort(save):
    days = save("a\n1\n2\n", "days.csv")
    read_problem("tree", save("name,tail,head,length\na,A,B,3\n"), scenarios=days)
    with pytest.warns(FileNotice, match="passed over column 'length'"):
        read_problem("tree", save("name,tail,head,length\na,A,B,far\n"), scenarios=days)
    with pytest.warns(FileNotice, match="took the column 'length' for 'b'"):
        _, costs = read_problem("tree", save("name,tail,head,length\na,A,B,3\nb,B,C,4\n"), scenarios=days)
    assert costs.table.tolist() == [[1, 4], [2, 4]]


def test_the_sheet_in_the_roles_own_words_comes_first(save_workbook):
    raw = [["Project", "Weight", "NPV low", "NPV likely", "NPV high"], ["b", 1, 1, 2, 3]]
    path = save_workbook(Raw=raw, Items=[["name", "weight", "value"], ["a", 1, 2]])
    assert list(read(path, "knapsack").problem.names) == ["a"]


@pytest.mark.parametrize(
    ("content", "sense"),
    [
        (",X,Y,Z\nAnn,4,1,\nBob,normal(2, 1),9,7\n", "min"),
        ("Crews for May\n\nWorker;X;Y;Z\nAnn;4;1,0;-\nBob;2;9;7\n", "min"),
        ("Profit,X,Y,Z\nAnn,4,1,n/a\nBob,2,9,7\n", "max"),
        ("X,Y,Z,Worker,Notes\n4,1,,Ann,new\n2,9,7,Bob,\n", "min"),
        ("Worker,Task,Hours\nAnn,X,4\nAnn,Y,1\nBob,Z,7\nBob,X,2\nBob,Y,9\n", "min"),
    ],
)
def test_an_assignment_as_a_matrix_or_as_pairs(save, content, sense):
    inputs = read(save(content), "assignment")
    problem = inputs.problem
    assert (list(problem.rows), list(problem.columns), problem.sense) == (["Ann", "Bob"], [*"XYZ"], sense)
    assert [mean for mean, _ in moments(inputs)] == [4, 1, 0, 2, 9, 7]
    with pytest.raises(ValueError, match="may not be matched"):
        sdop.Model(problem, inputs.costs).evaluate([0, 0, 1, 1, 0, 0], sdop.Linear())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",X,Y\nAnn,4,1\nBob,2,#REF!\n", "row 3, column 'Y': '#REF!'"),
        (",X,Y\nAnn,4,1\nBob,2,x\n", "row 3, column 'Y': 'x' is not a number"),
        (",X,Y,Total\nAnn,4,1,5\nBob,2,9,11\n", "'Total' holds totals"),
        (",X,Y\nAnn,4,1\nBob,2,9\nCy,9,2\nMoyenne,5,4\n", "'Moyenne' is the average"),
        (",X,Y,Supply\nAnn,4,1,2\nBob,2,9,1\n", "'Supply' looks like a limit"),
        (",X,Y\nAnn,4,1\nBob,,\n", "no values for 'Bob'"),
        ("X,Y,Z\n4,1,3\n2,9,7\n", "labels of its rows"),
        ("Nurse,Ward,Effort\nAnn,1,4\nAnn,2,1\n", "'Ann' twice.*list of pairs"),
    ],
)
def test_faults_in_a_matrix(save, content, message):
    with pytest.raises(FileError, match=message):
        read(save(content), "assignment")


def test_a_matrix_keeps_its_order_and_may_have_any_labels(save):
    inputs = read(save("Task,Ann,Max,Cy\nX,,1,2\nY,3,4,5\n"), "assignment")
    assert (list(inputs.problem.columns), list(inputs.costs.items)) == (
        ["Ann", "Max", "Cy"],
        [0, 1, 2, 3, 4, 5],
    )


def test_a_sense_settles_which_column_is_the_objective(save):
    assert moments(read(save("name,cost,benefit\na,4,9\n"), "selection", sense="min")) == [(4, 0)]


def test_a_chance_is_not_dropped_beside_scenarios(save):
    with pytest.raises(FileError, match="row 2, column 'p': a chance goes with"):
        read(
            save("name,p\na,0.5\n"),
            "selection",
            scenarios=save("a\n1\n", "days.csv"),
            columns={"chance": "p"},
        )


def test_a_plan_with_other_headings(save):
    problem = sdop.Selection(2, 1, names=["a", "b"])
    assert read_plan(save("Project\nb\n"), problem).tolist() == [0, 1]
    columns = {"name": "Vorhaben", "selected": "Bauen", "weight": "Capex"}
    assert read_plan(save("Vorhaben,Bauen\na,ja\nb,nein\n"), problem, columns=columns).tolist() == [1, 0]
    assert read_plan(save("name\nb\n"), problem, columns={"name": "Vorhaben"}).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("cell", "is_uncertain"), [("3", False), ("discrete(3, 3)", False), ("normal(3, 1)", True)]
)
def test_whether_anything_is_uncertain(save, cell, is_uncertain):
    assert read(save(f"name,cost\na,{cell}\n"), "selection").is_uncertain == is_uncertain
