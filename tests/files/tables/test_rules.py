"""The columns of rules, judged by the plans that they leave."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sdop
from sdop.files import FileError, read_inputs, read_problem
from tests.files.helpers import notices, repeatable

HEADER = "name,weight,profit,"


def read(path, kind="knapsack", **options):
    with notices():
        return read_inputs(kind, path, **({"capacity": 99} if kind == "knapsack" else {}) | options)


def plans(problem):
    """Every feasible plan, as the set of its names."""
    found = set()
    for x in product([0, 1], repeat=problem.n):
        try:
            problem.checked_plan(x)
        except ValueError:
            continue
        found.add(frozenset(name for name, taken in zip(problem.names, x, strict=True) if taken))
    return found


def best(inputs):
    result = sdop.solve(inputs.problem, inputs.costs, sdop.Linear())
    return [name for name, taken in zip(inputs.problem.names, result.x, strict=True) if taken]


def test_the_rules_decide_the_plan(save):
    path = save(HEADER + "mandatory,requires\nRoof,4,8,yes,\nMine,4,50,,Road\nRoad,4,3,,\n")
    assert best(read(path, capacity=8)) == ["Roof", "Road"]
    assert best(read(path, capacity=8, columns={"ignore": "mandatory"})) == ["Mine", "Road"]
    assert best(read(path, capacity=8, columns={"ignore": "requires"})) == ["Roof", "Mine"]


NAMES = ["Web shop", "R&D", "Dock, north", "12"]
OTHERS = st.lists(st.sets(st.integers(1, 3), max_size=2), min_size=4, max_size=4)


@repeatable
@given(st.sets(st.integers(0, 3), max_size=1), OTHERS, OTHERS, st.sampled_from(["; ", ";", "\n", " | "]))
def test_the_feasible_plans_are_those_that_the_table_allows(save, mandatory, requires, excludes, joint):
    requires, excludes = (
        [{(i + step) % 4 for step in steps} for i, steps in enumerate(each)] for each in (requires, excludes)
    )
    expected = {
        frozenset(NAMES[i] for i in taken)
        for x in product([0, 1], repeat=4)
        if mandatory <= (taken := {i for i in range(4) if x[i]})
        and all(requires[i] <= taken and not excludes[i] & taken for i in taken)
    }
    lines = [
        [
            name,
            "1",
            "2",
            "x" * (i in mandatory),
            *(joint.join(NAMES[j] for j in each[i]) for each in (requires, excludes)),
        ]
        for i, name in enumerate(NAMES)
    ]
    path = save(
        HEADER + "Mandatory,Requires,Excludes\n" + "".join('"' + '","'.join(line) + '"\n' for line in lines)
    )
    try:
        found = plans(read(path).problem)
    except sdop.InfeasibleError:
        found = set()
    assert found == expected


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [
        ("Mandatory", "x", ""),
        ("Must do?", "TRUE", "FALSE"),
        ("Mandatory Y/N", "Y", "n"),
        ("Required", "yes", "-"),
        ("mandatory", "1.0", "0"),
    ],
)
def test_marks(save, heading, yes, no):
    problem = read(save(f"{HEADER}{heading}\na,1,2,{no}\nb,1,2,{yes}\n")).problem
    assert plans(problem) == {frozenset("b"), frozenset("ab")}


@pytest.mark.parametrize("cell", ['"1, 2"', "1 2", "1 and 2", "1+2"])
def test_several_names_are_not_taken_for_one(save, cell):
    path = save(f"{HEADER}requires\n1,1,-1,\n2,1,-1,none\n12,1,-1,\n1-2,1,-1,\nmine,1,9,{cell}\n")
    assert best(read(path)) == ["1", "2", "mine"]


def test_rules_may_go_by_a_column_of_codes(save):
    inputs = read(save("ID,Project,Weight,NPV,Depends on\n7,Road,1,-1,\n8,Mill,1,-1,\n9,Mine,1,5,7\n"))
    assert (best(inputs), inputs.notices) == (["Road", "Mine"], [])


@pytest.mark.parametrize(
    ("kind", "options", "content", "expected"),
    [
        ("selection", {"k": 1}, "name,cost,forbidden\na,1,x\nb,2,", ["b"]),
        ("choice", {}, "name,group,cost,excludes\na,g,1,c\nb,g,2,\nc,h,1,\nd,h,5,", ["b", "c"]),
        (
            "path",
            {"source": "A", "target": "C"},
            "from,to,cost,mandatory\nA,C,1,\nA,B,1,x\nB,C,1,",
            ["A - B", "B - C"],
        ),
        ("tree", {}, "from,to,cost,excludes\nA,B,1,C-B\nB,C,2,\nA,C,4,", ["A - B", "A - C"]),
        ("assignment", {}, "worker,task,cost,mandatory\nb,y,1,\na,x,1,\na,y,5,x\nb,x,5,", ["b - x", "a - y"]),
        (
            "tour",
            {"directed": False},
            "from,to,cost,mandatory\nA,B,1,\nB,C,2,\nC,D,1,\nD,A,2,\nA,C,9,x\nB,D,9,",
            ["A - B", "C - D", "A - C", "B - D"],
        ),
    ],
)
def test_every_kind_has_rules(save, kind, options, content, expected):
    inputs = read(save(content), kind, **options)
    assert isinstance(inputs.problem, sdop.Constrained) and best(inputs) == expected
    assert not isinstance(inputs.family, sdop.Constrained)


def test_empty_columns_leave_the_problem_as_it_is(save):
    problem, _ = read_problem("knapsack", save(HEADER + "mandatory,requires\na,1,2,no,-\n"), capacity=1)
    assert type(problem) is sdop.Knapsack


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "requires\nmine,1,2,\nmill,1,2,mine; raod\nroad,1,2,",
            "row 3, column 'requires': .*'raod' .is 'road' meant",
        ),
        ("requires\na,1,2,b or c\nb,1,2,\nc,1,2,", "cannot offer a choice"),
        ("requires\na,1,2,a", "row 2, column 'requires': the element names itself"),
        ("requires,excludes\na,1,2,b,c,\nb,1,2,,\nc,1,2,,", "row 2: .*put quotes"),
        ("Needs\na,1,2,a crane", "--column ignore=Needs"),
        ("Exclude\na,1,2,x", "--column forbidden=Exclude"),
        ("Excluded\na,1,2,x", "--column forbidden=Excluded"),
        ("mandatory\na,1,2,maybe", "row 2, column 'mandatory': 'maybe' is not a mark"),
        ("mandatory,forbidden\na,1,2,x,x", "both mandatory and forbidden"),
        ("id,requires\n1,1,2,2,\n2,1,2,1,\n3,1,2,3,1", "the name of one element and the code of another"),
        ("Vorher\na,1,2,-\nb,1,2,-\nc,1,2,a; b", "--column requires=Vorher"),
        ("Required by\na,1,2,b\nb,1,2,", "Rules go in the columns"),
    ],
)
def test_faults(save, content, message):
    with pytest.raises(FileError, match=message):
        read(save(HEADER + content))


def test_rules_in_a_history_are_not_passed_over(save):
    history = save("Project,Capex,Mandatory,2023,2024\na,3,x,1,2\nb,4,,5,3\n", "history.csv")
    with pytest.raises(FileError, match="column 'Mandatory': rules are read only from the table of elements"):
        read(save("name,weight\na,3\nb,4\n"), scenarios=history)
    assert best(read(history, scenarios=history, capacity=4, columns={"weight": "Capex"})) == ["a"]
