"""How rules are given, and how they are told back."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sdop
from sdop import Constrained

NAMES = ["dock", "mill", "mine", "road"]
ANY = sdop.Knapsack([1, 1, 1, 1], 4, names=NAMES)
PROFITS = [4, 3, 2, 1]
TABLE = pd.DataFrame([[5, 4, 1, 1], [0, 0, 1, 1]], index=["cash", "staff"], columns=NAMES)


def test_it_keeps_what_its_problem_has():
    inner = Constrained(ANY, include=["road"])
    outer = Constrained(inner, [], ["dock"], [("mine", "mill")], [NAMES[:3]], A=TABLE, upper={"cash": 6})
    assert (outer.n, outer.sense, outer.names) == (4, "max", tuple(NAMES))
    assert outer.problem is inner and inner.problem is ANY
    assert outer.rules == (
        "'road' must be taken",
        "'dock' must be left out",
        "'mine' requires 'mill'",
        "at most one of 'dock', 'mill' and 'mine' may be taken",
        "'cash' must be at most 6",
    )
    assert repr(outer) == "<Constrained: Knapsack with 5 rules, 4 elements, max>"
    assert Constrained(ANY).solve(PROFITS).tolist() == [1, 1, 1, 1]


def test_a_models_objective_and_constant_stay(tmp_path):
    (path := tmp_path / "model.lp").write_text("max 3 x + 2 y + 10\nst x + y <= 1\nbinary x y\nend")
    problem = Constrained(sdop.MILP.read(path), exclude=["x"])
    assert sdop.solve(problem, problem.objective).mean_objective == 12


@pytest.mark.parametrize(
    ("matrix", "upper"),
    [
        (TABLE.to_numpy(), [6, 1]),
        (sparse.csr_array(TABLE.to_numpy()), (6, 1)),
        (TABLE[NAMES[::-1]], pd.Series({"staff": 1, "cash": 6})),
        (TABLE[NAMES[::-1]], {"staff": 1, "cash": 6}),
        (TABLE[NAMES[::-1]].to_dict("list"), [6, 1]),
        ([{"road": 1, "mill": 4, "mine": 1, "dock": 5}, {"road": 1, "mine": 1}], [6, 1]),
        (TABLE.to_numpy(np.float32) / 10, np.array([0.6, 0.1], np.float32)),
        (TABLE.loc["cash"][::-1], 6),
    ],
)
def test_rows_in_any_form(matrix, upper):
    assert Constrained(ANY, A=matrix, upper=upper).solve([6, 3, 2, 2.5]).tolist() == [1, 0, 0, 1]


def test_edges_and_pairs_go_by_their_ends():
    roads = sdop.ShortestPath([("a", "b"), ("b", "c"), ("a", "c")], "a", "c")
    assert Constrained(roads, exclude=[("a", "c")]).solve([1, 1, 1]).tolist() == [1, 1, 0]
    desks = Constrained(sdop.Assignment(["Ann", "Bo"], ["door", "window"]), include=[("Bo", "door")])
    assert desks.rules == ("('Bo', 'door') must be taken",)
    assert desks.solve(np.array([[1, 9], [9, 1]])).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("rules", "error", "message"),
    [
        ({"include": ["pier"]}, ValueError, "'pier' is not the name of any element"),
        ({"include": "dock"}, TypeError, "include must be a list"),
        ({"include": [4]}, ValueError, "numbered 0 to 3"),
        ({"include": [True, False, False, False]}, TypeError, "whole number"),
        ({"include": [1, 0, 0, 0]}, ValueError, "repeats"),
        ({"requires": ("mine", "road")}, TypeError, "each pair in requires must be a list"),
        ({"requires": [{"mine", "road"}]}, ValueError, "must hold pairs"),
        ({"requires": [NAMES]}, ValueError, "must hold pairs"),
        ({"requires": TABLE}, TypeError, "not a table"),
        ({"at_most_one": ["mill", "mine"]}, TypeError, "each group in at_most_one must be a list"),
        ({"A": TABLE}, ValueError, "A needs limits"),
        ({"upper": 3}, ValueError, "A is not given"),
        ({"A": [[1, 2]], "upper": 3}, ValueError, "2 columns"),
        ({"A": [[1, 2, np.nan, 1]], "upper": 3}, ValueError, "finite"),
        ({"A": TABLE, "upper": np.nan}, ValueError, "upper must be numbers"),
        ({"A": TABLE, "upper": [1, 2, 3]}, ValueError, "one number or 2"),
        ({"A": TABLE.rename(columns={"dock": "pier"}), "upper": 3}, ValueError, "'pier'"),
        ({"A": TABLE.T, "upper": 3}, ValueError, "transpose"),
        ({"A": TABLE, "upper": {"money": 3}}, ValueError, "'money'"),
        ({"A": TABLE, "upper": pd.Series({"cash": 3, "crew": 1})}, ValueError, "'crew'"),
        ({"A": TABLE, "lower": 2, "upper": [9, 1]}, sdop.InfeasibleError, "'staff' must be between 2 and 1"),
        ({"A": TABLE, "lower": [np.inf, 0]}, sdop.InfeasibleError, "'cash' must be"),
        ({"A": [[0, 0, 0, 0]], "lower": 1}, sdop.InfeasibleError, "row 0 of A must be at least 1"),
    ],
)
def test_bad_rules_are_refused(rules, error, message):
    with pytest.raises(error, match=message):
        Constrained(ANY, **rules)


def test_what_is_open_to_doubt_is_refused():
    with pytest.raises(ValueError, match="indices or names"):
        Constrained(sdop.Selection(3, 1, names=[1, 2, 3]), include=[1])
    with pytest.raises(ValueError, match="'vans' is not; state it with A"):
        Constrained(sdop.MILP([[1]], 0, 5, bounds=(0, 9), names=["vans"]), include=["vans"])
    with pytest.raises(TypeError, match="must be a problem"):
        Constrained([1, 2])


@pytest.mark.parametrize("problem", [ANY, sdop.MILP([[1, 1, 1, 1]], None, 4, sense="max")], ids=repr)
@pytest.mark.parametrize(
    ("row", "limit", "best"),
    [
        ([0.1, 0.2, 0.3, 0.3], 0.3, [1, 1, 0, 0]),
        ([0.1, 0.200000000001, 0.3, 0.3], 0.3, [1, 0, 0, 0]),
        ([1e-10, 2e-10, 1e-10, 3e-10], 2e-10, [1, 0, 1, 0]),
        ([1e14, 1, 1, 1], 1e14 + 1, [1, 1, 0, 0]),
        ([1, 2, 9, 9], 2.9999999999999996, [1, 1, 0, 0]),
    ],
)
def test_limits_mean_what_was_typed(problem, row, limit, best):
    assert Constrained(problem, A=row, upper=limit).solve(PROFITS).tolist() == best
    assert Constrained(problem, A=-np.array(row), lower=-limit).solve(PROFITS).tolist() == best


def test_a_plan_that_breaks_a_rule_is_told_which():
    model = sdop.Model(Constrained(ANY, requires=[("mine", "road")]), PROFITS)
    with pytest.raises(sdop.InfeasibleError, match="breaks the rule that 'mine' requires 'road'"):
        model.evaluate({"mine"})


def test_a_contradiction_leaves_out_the_rules_that_play_no_part():
    with pytest.raises(sdop.InfeasibleError) as caught:
        Constrained(ANY, ["dock", "mine"], ["mill"], [("dock", "mine"), ("mine", "road"), ("road", "mill")])
    assert str(caught.value) == (
        "the problem is infeasible: these rules contradict each other: 'mine' must be taken; "
        "'mill' must be left out; 'mine' requires 'road'; 'road' requires 'mill'"
    )


def test_a_model_without_plans_gives_its_own_reason():
    with pytest.raises(sdop.InfeasibleError, match="its constraints and bounds contradict each other"):
        Constrained(sdop.MILP([[1, 1]], 3, None), include=[0]).solve([1, 1])


def test_a_rule_binds_if_a_change_of_one_element_breaks_it():
    problem = Constrained(ANY, requires=[("mine", "road")], A=TABLE, upper=[6, 2])
    needs, cash, _ = problem.rules
    assert problem.binding({"road"}) == []
    assert problem.binding({"mine", "road"}) == [needs, cash]
    assert problem.binding(sdop.solve(problem, [9, 1, -1, 1])) == [cash]
    vans = Constrained(sdop.MILP([[1]], 0, None, bounds=(0, 9)), A=[2], upper=7)
    assert (vans.binding([2]), vans.binding([3])) == ([], list(vans.rules))
