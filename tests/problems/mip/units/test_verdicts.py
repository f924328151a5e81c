"""What HiGHS says is checked. Here it is made to err, or is given models on which it does."""

import itertools

import numpy as np
import pytest

import sdop
from sdop.errors import NumericalError, UnboundedError
from sdop.problems.mip import program
from sdop.problems.mip.highs import Highs
from sdop.problems.mip.lattice import lacks_integer_points
from sdop.problems.mip.reformulation import level_bounds
from sdop.problems.mip.verdicts import CheckedSolver
from tests.instances import close

INF = np.inf
BEST = [0, 1, 1]


@pytest.fixture
def errs(monkeypatch):
    """Makes HiGHS the only solver, and has it give these answers in some of its integer solves."""
    monkeypatch.setattr(program, "presolve", lambda form: None)
    monkeypatch.setattr(CheckedSolver, "_by_relaxation", lambda *_: None)
    minimise, count = Highs.minimise, itertools.count()

    def patch(answers):
        def opinion(*arguments):
            answer = answers.pop(next(count), "true")
            if answer is UnboundedError:
                raise answer
            if answer == "true":
                return minimise(*arguments)
            return answer and np.array(answer, float)

        monkeypatch.setattr(Highs, "minimise", opinion)
        return sdop.MILP([[1, 1, 1]], 2, None)

    return patch


@pytest.mark.parametrize("answer", [None, UnboundedError, [0, 1, 0]])
def test_one_false_verdict_is_overruled(errs, answer):
    problem = errs(answers := {0: answer})
    assert problem.solve([3, 1, 2]).tolist() == BEST and not answers


def test_a_plan_in_hand_refutes_an_optimum(errs):
    solver = CheckedSolver(errs(answers := {1: [1, 1, 0]}).linear_form())
    assert [solver.minimise(np.array([3.0, 1, 2])).tolist() for _ in range(2)] == [BEST, BEST] and not answers


def test_a_plan_in_hand_refutes_two_opinions_that_there_is_none(errs):
    solver = CheckedSolver(errs(answers := {1: None, 2: None}).linear_form())
    assert [solver.minimise(np.array([3.0, 1, 2])).tolist() for _ in range(2)] == [BEST, BEST] and not answers


def test_the_mean_plan_and_later_rows_refute_a_row(errs):
    problem = errs(answers := {0: [1, 1, 1], 1: [1, 1, 1]})
    rows = np.array([[3.0, 1, 2], [1, 3, 2], [1, 4, 2]])
    plans = problem.confirmed(rows, problem.minimise_rows(rows), np.array(BEST, float))
    assert plans.tolist() == [BEST, [1, 0, 1], [1, 0, 1]] and not answers


def test_hindsight_is_confirmed(errs):
    """The first solve is for the mean plan."""
    problem = errs(answers := {1: [1, 1, 1]})
    rows = [[1, 9, 2], [1, 8, 2], *[[9, 1, 2]] * 3]
    assert (
        sdop.Model(problem, sdop.Scenarios(rows)).evaluate(BEST, sdop.WorstCase()).risk == 8 and not answers
    )


def test_opinions_that_never_agree_are_an_error(errs):
    problem = errs(dict.fromkeys(range(99), UnboundedError))
    with pytest.raises(NumericalError, match="double precision cannot decide"):
        sdop.solve(problem, [3, 1, 2])


def test_a_ray_is_found_whatever_highs_says():
    problem = sdop.MILP([[1300, -0.002, 0], [0, 1, -70]], [4, 0], [4, INF], integrality=0, bounds=(0, INF))
    with pytest.raises(ValueError, match="unbounded"):
        problem.solve([1, 0, -1.1e-4])
    assert problem.solve([1, 0, -1.0e-4]).tolist() == close([4 / 1300, 0, 0])


@pytest.mark.parametrize("far", [1e7, 1e10, 1e14])
def test_a_far_bound_that_binds(far):
    problem = sdop.MILP([[1, -2, 0], [0, 1, 1]], [3, 5], [3, INF], integrality=0, bounds=(0, [far, INF, far]))
    assert problem.solve([1, 1, 9]).tolist() == [13, 5, 0]
    assert problem.solve([-1, 1, 9]).tolist() == close([far, (far - 3) / 2, 0])


@pytest.mark.parametrize("big", [1e9, 1e13])
def test_a_big_m_that_binds_beside_small_amounts(big):
    """The best plan is far outside the box in which the first is sought."""
    matrix = [[0, 0, 1, 1], [-big, 0, 1, 0], [0, -big, 0, 1]]
    options = {"integrality": [1, 1, 0, 0], "bounds": (0, [1, 1, INF, INF])}
    problem = sdop.MILP(matrix, [7, None, None], [None, 0, 0], **options)
    assert problem.solve([big / 2, 5, -1, 2]).tolist() == [1, 0, big, 0]
    assert problem.solve([big * 2, 5, -1, 2]).tolist() == [0, 1, 0, 7]


@pytest.mark.parametrize("factor", [1, 0.1, 1e9 / 7])
@pytest.mark.parametrize(
    ("matrix", "lower", "upper"),
    [([[6, -9]], [2], [2]), ([[10, 15]], [1], [4]), ([[1, -2, 0], [1, 0, -2]], [0, 1], [0, 1])],
)
def test_rows_that_no_integers_meet(matrix, lower, upper, factor):
    rows = (factor * np.array(part) for part in (matrix, lower, upper))
    with pytest.raises(sdop.InfeasibleError, match="fractional"):
        sdop.solve(sdop.MILP(*rows, bounds=(None, None)), np.zeros(len(matrix[0])), time_limit=20)


def test_equations_with_an_integer_solution_are_never_refused():
    rng = np.random.default_rng(0)
    for _ in range(100):
        matrix = rng.integers(-9, 10, (3, 4)) * rng.choice([1, 0.1, 7e8 / 3], (3, 1))
        sums = matrix @ rng.integers(-9, 10, 4)
        assert not lacks_integer_points(sdop.MILP(matrix, sums, sums, bounds=(None, None)).linear_form())


@pytest.mark.parametrize("unit", [1.0, 1e10])
@pytest.mark.parametrize("outlays", [[812345678.91, 634567890.12], [412345678.91, 634567890.12, 4e8]])
def test_a_budget_that_all_projects_together_miss_by_a_cent(outlays, unit):
    """What is left over looks like a cent, and the outlays like big Ms."""
    count, budget = len(outlays), 1446913569.02
    options = {"integrality": [1] * count + [0], "bounds": (0, [1] * count + [INF]), "sense": "max"}
    problem = sdop.MILP([[*outlays, 1 / unit]], budget, budget, **options)
    plan = problem.solve(np.append([3e8, 2.9e8, 2.95e8][:count], 0.07 / unit))
    assert plan[:count].tolist() == ([0, 1] if count == 2 else [1, 0, 1])


@pytest.mark.parametrize("big", [1e9, 1e14, 1e19])
@pytest.mark.parametrize("gain", [1.0, 1e-3])
def test_flows_that_can_circle_at_no_cost(big, gain, monkeypatch):
    """Neither rows nor costs bound them. A chain is cheapest, and its first arc has to carry what is lost."""
    arcs = list(itertools.permutations(range(4), 2))
    flows = np.array([[gain * (head == node) - (tail == node) for tail, head in arcs] for node in (1, 2, 3)])
    matrix = np.block([[flows, 0 * flows], [np.eye(12), -big * np.eye(12)]])
    options = {"integrality": np.repeat([0, 1], 12), "bounds": (0, np.repeat([INF, 1], 12))}
    problem = sdop.MILP(matrix, [4] * 3 + [None] * 12, [4] * 3 + [0] * 12, **options)
    fees = [1 if head == tail + 1 else 3 for tail, head in arcs]
    if gain == 1.0:
        monkeypatch.delattr(CheckedSolver, "_by_switches")
    first_arc = 4 / gain + 4 / gain**2 + 4 / gain**3
    assert problem.solve([0] * 12 + fees)[12:] @ fees == (3 if first_arc < big else 5)


def test_signed_amounts_whose_costs_cancel(monkeypatch):
    """They add up to 9, so no cost draws them far out unless they differ in price."""
    each = np.eye(20)
    matrix = np.block([[np.zeros(20), np.ones(20)], [-1e10 * each, each], [-1e10 * each, -each]])
    bounds = (np.repeat([0, -INF], 20), np.repeat([1, INF], 20))
    options = {"integrality": np.repeat([1, 0], 20), "bounds": bounds}
    problem = sdop.MILP(matrix, [9] + [None] * 40, [9] + [0] * 40, **options)
    form, costs = problem.linear_form(), np.append(np.arange(30.0, 10.0, -1.0), np.full(20, 2.0))
    dearer = costs + np.eye(40)[20]
    assert level_bounds(form, dearer, 99.0, (dearer, dearer))[1][-1] >= 1e10
    monkeypatch.delattr(CheckedSolver, "_by_switches")
    assert costs @ problem.solve(costs) == 11 + 18


def test_demands_of_mixed_size_make_no_big_m():
    """One set-up may have to make them all."""
    needs, each = np.array([0.004, 7e5, 0.002, 3.0, 0.001, 2e5]), np.eye(6)
    matrix = np.block([[0 * each, each, np.eye(6, k=-1) - each], [-needs.sum() * each, each, 0 * each]])
    options = {"integrality": np.repeat([1, 0], [6, 12]), "bounds": (0, np.repeat([1, INF], [6, 12]))}
    problem = sdop.MILP(matrix, [*needs, *[None] * 6], [*needs, *[0] * 6], **options)
    assert problem.prepared[1] is not None
    assert problem.solve(np.repeat([50, 0, 2e-5], 6))[:6].tolist() == [1, 0, 0, 0, 0, 0]
