"""Each peer of the benchmarks must prove the least risk by itself, or its time means nothing."""

import numpy as np
import pytest

from tests import brute
from tests.instances import close

pytest.importorskip("ortools")
pytest.importorskip("pyscipopt")
from benchmarks import histories, mixed, roads
from benchmarks.baselines import hindsight
from benchmarks.baselines.fastest import peers_for
from benchmarks.baselines.solver_loops import LOOPS
from benchmarks.baselines.task import Task
from benchmarks.instances.histories import correlated_knapsack
from benchmarks.instances.mixed import lots
from benchmarks.instances.programs import Case
from benchmarks.instances.roads import lattice

MEASURES = {
    "linear": (0.0, brute.expectation(lambda gaps: gaps)),
    "squared": (0.0, brute.expectation(np.square)),
    "exponential": (0.05, brute.expectation(lambda gaps: np.expm1(0.05 * gaps))),
    "cvar": (0.82, brute.cvar(0.82)),
    "worst": (0.0, brute.worst),
}


def knapsack():
    weights, capacity, rows = correlated_knapsack(10, 40, 1)
    plans = brute.knapsacks([weights], [capacity])
    return histories.knapsack_case(weights, capacity, rows), brute.Table(plans, "max", rows, np.ones(40))


def path():
    edges = [(tail, head) for tail in range(8) for head in (tail + 1, tail + 2)]
    rows = np.random.default_rng(1).lognormal(2, 0.6, (40, 16)) * np.tile([1, 2], 8)
    case = histories.path_case([(f"n{tail}", f"n{head}") for tail, head in edges], "n1", "n7", rows)
    return case, brute.Table(brute.simple_paths(edges, 1, 7, True), "min", rows, np.ones(40))


@pytest.mark.parametrize("make", [knapsack, path])
@pytest.mark.parametrize("regret", MEASURES)
def test_each_peer_proves_the_least_risk(make, regret):
    (case, table), (parameter, measure) = make(), MEASURES[regret]
    task = Task(*case.prepare(), regret, parameter, 1e-5)
    for name, peer in peers_for(regret).items():
        result = peer(task, 60.0)
        assert result.proved and result.risk == close(min(table.risks(measure).values()), 1e-5), name


@pytest.mark.parametrize("regret", ["squared", "cvar", "worst"])
def test_each_peer_proves_the_least_risk_on_two_way_streets(regret):
    trip, (parameter, measure) = lattice(np.random.default_rng(3), 3, 30), MEASURES[regret]
    table = brute.Table(brute.simple_paths(trip.edges, 0, 8, True), "min", trip.times, np.ones(30))
    task = roads.task_of(trip, regret, parameter)
    for name, peer in peers_for(regret).items():
        result = peer(task, 60.0)
        assert result.proved and result.risk == close(min(table.risks(measure).values()), 1e-5), name


@pytest.mark.parametrize("loop", LOOPS)
def test_each_loop_finds_the_best_value_of_each_row(loop):
    weights, capacity, rows = correlated_knapsack(14, 6, 3)
    case = Case(1.0 * weights[None], np.array([-np.inf]), np.array([1.0 * capacity]), "max", rows)
    assert list(LOOPS[loop](case)) == close([-brute.most_profit(weights, row, capacity) for row in rows])


def test_a_peer_without_time_claims_no_proof():
    task = Task(*knapsack()[0].prepare(), "cvar", 0.8, 1e-6)
    assert not any(peer(task, 0.0).proved for peer in peers_for("cvar").values())


@pytest.mark.parametrize("method", [hindsight.by_core, hindsight.by_table])
@pytest.mark.parametrize("share", [0.02, 1.0, 3.0])
def test_hindsight_values_of_knapsacks(method, share):
    weights, capacity, rows = correlated_knapsack(120, 20, 2)
    rows[::2], rows[1], capacity = weights + 10.0 + rows[::2] / 100, rows[1] - 60.0, int(share * capacity)
    expected = [
        brute.most_profit(weights[weights <= capacity], row[weights <= capacity], capacity) for row in rows
    ]
    assert method(weights, capacity, rows) == close(expected)


@pytest.mark.parametrize("loop", ["HiGHS", "HiGHS, no restarts either", "SCIP"])
def test_the_peers_with_amounts_agree_with_sdop(loop, capsys):
    """The benchmark ends with an error where they do not."""
    case = lots(np.random.default_rng(0), rows=10, products=2, periods=4)
    model, best = mixed.hindsight("lots", case, loop)
    for regret in mixed.MEASURES if loop == "HiGHS" else ["worst"]:
        mixed.search("lots", case, model, best, regret, 60.0)
        assert capsys.readouterr().out.endswith("| 1.000 | 1.000 |\n")
