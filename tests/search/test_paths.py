"""The search for paths, against every simple path of graphs that have hundreds."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse.csgraph import bellman_ford, csgraph_from_dense

import sdop
from sdop import routes
from sdop.search import corridor
from sdop.search.incumbent import Incumbent, start
from tests import brute, instances
from tests.instances import seeds

SCALES = [None, None, "tiny", "huge", "offset", "penalty", "spike", "wild", "mixed"]


def grid(height, width, both_ways):
    nodes = np.arange(height * width).reshape(height, width)
    pairs = [(nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])]
    edges = [edge for a, b in pairs for edge in zip(a.ravel().tolist(), b.ravel().tolist(), strict=True)]
    return edges + [edge[::-1] for edge in edges if both_ways]


@instances.cached
def roads(kind):
    """With a parallel edge, a loop, a dead end and an island."""
    edges = grid(6, 6, False) if kind == "acyclic" else grid(4, 5, kind == "cyclic")
    edges += [(6, 7), (8, 8), (7, 90), (91, 92)]
    # Ends away from the corners make good paths turn back.
    source, target = (0, 35) if kind == "acyclic" else (5, 13)
    plans = brute.simple_paths(edges, source, target, kind != "undirected")
    return sdop.ShortestPath(edges, source, target, kind != "undirected"), plans


def case_of(kind, seed, scale=None):
    rng, (problem, plans) = np.random.default_rng(seed), roads(kind)
    points, unit = instances._values(rng, problem.n, rng.integers(2, 40), False, scale)
    if kind == "acyclic" and scale is None:
        points -= rng.integers(2) * 9.0
        points[:, -3] = 1.0  # a negative loop would be a negative cycle
    sure = rng.random(problem.n) < rng.choice([0.0, 0.2, 0.7])
    points[:, sure] = points[0, sure] * (rng.random(sure.sum()) < 0.9)
    weights = instances._probabilities(rng, len(points))
    table = brute.Table(plans, "min", points, weights)
    return instances.Instance(problem, sdop.Scenarios(points, weights), table, unit, [], rng)


def best_few(case, regret, count, narrow):
    """The risks of the best plans by this engine alone, its bound, and the share of the arcs that it held."""
    model, held = sdop.Model(case.problem, case.costs, threads=1), []
    risk = model._call(lambda workspace: routes.choose_risk(workspace, regret)[1])
    incumbent, make = Incumbent(risk, 1e-6, count), corridor.path_search
    start(risk, incumbent)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(corridor, "FEW_CELLS", 0 if narrow else 1 << 30)
        patch.setattr(
            corridor, "path_search", lambda roads, *rest: held.append(len(roads.arcs)) or make(roads, *rest)
        )
        for _ in corridor.corridor_search(case.problem, risk, incumbent):
            pass
    assert incumbent.proved
    kept = [(tuple(plan.tolist()), risk.value(score)) for score, plan in incumbent.kept]
    return kept, sum(held) / len(case.problem.network()[0])


@pytest.mark.parametrize("kind", ["cyclic", "undirected", "acyclic"])
@given(seeds)
def test_the_best_few_paths(kind, seed):
    case = case_of(kind, seed, SCALES[seed % len(SCALES)])
    regret, risks = case.regret(str(case.rng.choice(list(instances.CONVEX))))
    count = int(case.rng.choice([1, 1, 3, 30]))
    least = sorted(risks.values())[:count]
    if (
        case.costs.random.size
        and least[-1] < 1e300
        and risks[tuple(case.problem.solve(case.costs.means()).tolist())] < 1e300
    ):
        kept, _ = best_few(case, regret, count, narrow=case.rng.random() < 0.5)
        assert len({plan for plan, _ in kept}) == count
        assert [risks[plan] for plan, _ in kept] == pytest.approx(least, rel=3e-6, abs=0.0)


@pytest.mark.parametrize("kind", ["cyclic", "undirected", "acyclic"])
def test_prices_leave_a_corridor_that_holds_the_best_path(kind):
    narrowed = improved = 0
    for seed in range(12):
        case = case_of(kind, seed)
        risks = case.table.risks(brute.cvar(0.6))
        [(plan, _)], share = best_few(case, sdop.CVaR(0.6), 1, narrow=True)
        assert risks[plan] == pytest.approx(min(risks.values()), rel=2e-6)
        narrowed += 0.0 < share < 0.7
        improved += plan != tuple(case.problem.solve(case.costs.means()).tolist())
    assert narrowed >= 3 and improved >= 1


def test_fewer_paths_than_are_wanted():
    problem = sdop.ShortestPath(grid(2, 3, True), 0, 5)
    rows = np.random.default_rng(0).random((9, problem.n))
    case = instances.Instance(problem, sdop.Scenarios(rows), None, 1.0, [], None)
    for narrow in (False, True):
        kept, _ = best_few(case, sdop.WorstCase(), 9, narrow)
        assert sorted(plan for plan, _ in kept) == sorted(brute.simple_paths(problem.edges, 0, 5, True))


def engines_run(patch):
    ran = []

    def watched(route):
        return route._replace(run=lambda bounds: ran.append(route.name) or route.run(bounds))

    patch.setitem(routes.ROUTES, "engine", list(map(watched, routes.ROUTES["engine"])))
    return ran


@pytest.mark.parametrize("regret", [sdop.Squared(), sdop.CVaR(0.8), sdop.WorstCase()])
def test_a_road_network_agrees_with_the_other_engines(regret, monkeypatch):
    rng, problem = np.random.default_rng(1), sdop.ShortestPath(grid(7, 7, True), 0, 48)
    costs = sdop.Scenarios(rng.uniform(40, 60, problem.n) * rng.lognormal(0.0, 0.5, (60, problem.n)))
    others = [route for route in routes.ROUTES["engine"] if route.name != "depth-first path search"]
    ran = engines_run(monkeypatch)
    result = sdop.solve(problem, costs, regret)
    assert (ran, result.status) == (["successive linearisation", "depth-first path search"], "optimal")
    monkeypatch.setitem(routes.ROUTES, "engine", others)
    assert result.risk == pytest.approx(sdop.solve(problem, costs, regret).risk, rel=2e-6)


def test_a_path_that_stands_out_is_proved_by_one_tangent(monkeypatch):
    problem = sdop.ShortestPath([(k // 2, k // 2 + 1) for k in range(60)], 0, 30)
    rows = np.tile([10.0, 14.0], 30) * np.random.default_rng(0).lognormal(0.0, 0.3, (200, 60))
    ran, result = engines_run(monkeypatch), sdop.solve(problem, sdop.Scenarios(rows), sdop.Squared())
    assert (ran, result.status) == (["successive linearisation"], "optimal") and result.risk > 0.0


def after_ties(patch, edges, rows):
    """Ten million tied ways lead to five choices between the two rows: a blend has a gap of 10, a path 12."""
    problem = sdop.ShortestPath([*edges, *((195 + k // 2, 196 + k // 2) for k in range(10))], 0, 200)
    costs, ran = sdop.Scenarios(np.hstack([rows, np.tile([[0, 4], [4, 0]], 5)])), engines_run(patch)
    result = sdop.solve(problem, costs, sdop.WorstCase(), search="bb")
    assert (result.status, result.risk) == ("optimal", 12.0)
    return ran


def test_ties_among_sure_costs_are_passed_over(monkeypatch):
    edges = grid(14, 14, True)
    assert after_ties(monkeypatch, edges, np.ones((2, len(edges))))[-1] == "depth-first path search"


def test_ties_among_random_costs_are_left_to_another_engine(monkeypatch):
    edges, heights = grid(14, 14, False), np.random.default_rng(0).integers(0, 9, (2, 196))
    tails, heads = np.array(edges).T
    monkeypatch.setattr(corridor, "SLICE", 10**5)
    assert (
        "depth-first path search"
        in after_ties(monkeypatch, edges, heights[:, heads] - heights[:, tails] + 10)[:-1]
    )


@pytest.mark.parametrize(("directed", "negative"), [(True, False), (False, False), (True, True)])
@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_many_rows_at_once_with_cycles(directed, negative, seed):
    """Costs of 0 make cycles of arcs that are all on shortest ways."""
    rng, edges = np.random.default_rng(seed), grid(6, 7, directed)
    source, target = rng.integers(42, size=2).tolist()
    tails, heads = np.array(edges).T
    rows = rng.choice([0.0, 0.0, 0.1, 1.0, 7.0], (rng.integers(8, 30), len(edges))) * rng.integers(
        1, 4, len(edges)
    )
    if negative:
        heights = rng.integers(0, 9, 42)
        rows[rng.integers(len(rows))] = 1.0 + heights[heads] - heights[tails]
    problem = sdop.ShortestPath(edges, source, target, directed)
    for row, plan in itertools.zip_longest(rows, problem.minimise_rows(rows)):
        matrix = np.full((42, 42), np.inf)
        matrix[tails, heads] = row
        matrix = matrix if directed else np.minimum(matrix, matrix.T)
        least = bellman_ford(csgraph_from_dense(matrix, null_value=np.inf), indices=source)[target]
        assert problem.violation(plan) is None and row @ plan == pytest.approx(least, abs=1e-12)
