"""Tours and their separator, against every permutation and every set of nodes."""

import csv
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import sdop
from tests import brute, instances
from tests.instances import seeds


def all_tours(edges, directed):
    first, *others = dict.fromkeys(node for edge in edges for node in edge)
    tours = set()
    for order in itertools.permutations(others):
        legs = itertools.pairwise((first, *order, first))
        options = [
            [j for j, e in enumerate(edges) if e == leg or (not directed and e == leg[::-1])] for leg in legs
        ]
        tours |= {brute.vector(len(edges), c) for c in itertools.product(*options) if len(set(c)) == len(c)}
    return sorted(tours)


def multigraph(rng, nodes, directed, hidden_tour):
    """With parallel edges and self-loops."""
    edges = rng.integers(nodes, size=(rng.integers(nodes, (4 if directed else 3) * nodes), 2)).tolist()
    if hidden_tour:
        order = rng.permutation(nodes).tolist()
        edges += zip(order, order[1:] + order[:1], strict=True)
    return [tuple(edges[j]) for j in rng.permutation(len(edges))]


def small_tour(rng):
    directed = bool(rng.integers(2))
    edges = multigraph(rng, rng.integers(5, 8), directed, True)
    return sdop.Tour(edges, directed), all_tours(edges, directed)


@settings(max_examples=10 * settings().max_examples)
@given(seeds)
def test_solve_with_forced_edges_on_any_graph(seed):
    rng = np.random.default_rng(seed)
    directed = bool(rng.integers(2))
    edges = multigraph(rng, rng.integers(1, 8), directed, rng.random() < 0.6)
    tours, costs = all_tours(edges, directed), rng.integers(-9, 10, len(edges))
    if not tours:
        with pytest.raises(sdop.InfeasibleError):
            sdop.solve(sdop.Tour(edges, directed), costs)
        return
    problem, forced = sdop.Tour(edges, directed), rng.permutation(len(edges))[: rng.integers(4)].tolist()
    allowed = [x for x in tours if all(x[j] for j in forced[1:]) and not any(x[j] for j in forced[:1])]
    plan = problem.solve(costs, include=forced[1:], exclude=forced[:1])
    assert (plan is None) == (not allowed)
    if allowed:
        assert tuple(plan) in allowed and costs @ plan == min(costs @ x for x in allowed)
        node, order = edges[0][0], problem.travel_order(plan)
        for tail, head in (edges[j] for j in order):
            assert node == tail or (node == head and not directed)
            node = head if node == tail else tail
        assert node == edges[0][0] and sorted(order) == np.flatnonzero(plan).tolist()
    near = np.array(tours[0])
    near[rng.integers(len(edges), size=2)] ^= 1
    assert (problem.violation(near.astype(float)) is None) == (tuple(near) in tours)


@pytest.mark.parametrize("name", instances.REGRETS)
@settings(max_examples=settings().max_examples // 5)
@given(seeds)
def test_every_regret(name, seed):
    case = instances.instance(small_tour, seed)
    regret, risks = case.regret(name)
    result = sdop.solve(case.problem, case.costs, regret)
    instances.assert_honest(result, risks)
    assert result.status == "optimal" or name not in instances.CONVEX


@pytest.mark.parametrize("name", ["squared", "cvar", "worst", "exponential"])
@pytest.mark.parametrize("directed", [False, True])
def test_the_bounding_search_where_subtours_are_tempting(name, directed):
    rng = np.random.default_rng(3)
    edges = list((itertools.permutations if directed else itertools.combinations)(range(7), 2))
    rows = [8 * ((a < 3) != (b < 3)) for a, b in edges] + rng.uniform(0, 9, (12, len(edges)))
    regret, measure = instances.CONVEX[name](3.0, rng)
    result = sdop.solve(sdop.Tour(edges, directed), sdop.Scenarios(rows), regret, search="bb")
    assert result.status == "optimal"
    instances.assert_honest(
        result, brute.Table(all_tours(edges, directed), "min", rows, np.ones(12)).risks(measure)
    )


@pytest.mark.parametrize("directed", [False, True])
def test_the_separator_is_exact(directed):
    """Blends of covers by cycles have the right degrees, and often no fault that components would show."""
    rng, nodes = np.random.default_rng(0), 9
    edges = list(itertools.permutations(range(nodes), 2))
    tails, heads = np.array(edges).T
    sets = np.array(list(itertools.product([False, True], repeat=nodes))[1:-1])
    valid = np.column_stack([-1.0 * (sets[:, tails] & sets[:, heads]), 1.0 - sets.sum(axis=1)])
    separator, outcomes = sdop.Tour(edges, directed).new_separator(), []
    for _ in range(300):
        point = np.zeros(len(edges))
        for share in rng.dirichlet(np.ones(rng.integers(1, 6))):
            while ((following := rng.permutation(nodes)) == np.arange(nodes)).any():
                pass
            point += share * (following[tails] == heads)
        rows, worst = separator.cuts(point), (valid[:, -1] - valid[:, :-1] @ point).max()
        assert len(rows) or worst < 1e-4
        assert all((valid == row).all(axis=1).any() and row[:-1] @ point < row[-1] for row in rows)
        assert len(np.unique(rows, axis=0)) == len(rows)
        lightest = min(point[sets[k][tails] != sets[k][heads]].sum() for k in range(0, len(sets) // 2))
        outcomes.append("apart" if lightest == 0 else "thin" if len(rows) else "sound")
    assert min(map(outcomes.count, ("apart", "thin", "sound"))) > 20


@pytest.mark.parametrize(
    ("edges", "directed", "message"),
    [
        (["ab"], False, "'a' has too few edges"),
        (["ab", "bc", "cb", "aa"], True, "'a' has too few incoming"),
        (["ab", "ba", "cd", "dc"], True, "'c' cannot be reached from 'a'"),
        (["ab", "bc", "ca", "ad", "de", "ea"], False, "no cycle"),
    ],
)
def test_a_graph_without_a_tour_says_why(edges, directed, message):
    with pytest.raises(sdop.InfeasibleError, match=message):
        sdop.solve(sdop.Tour(map(tuple, edges), directed), np.ones(len(edges)))


def test_a_plan_of_two_cycles_is_refused():
    problem = sdop.Tour(map(tuple, ["ab", "ba", "cd", "dc", "bc", "da"]), directed=True)
    with pytest.raises(sdop.InfeasibleError, match="returns to 'a' after only 2 of the 4"):
        problem.travel_order([1, 1, 1, 1, 0, 0])


def test_networkx_graphs_and_costs_by_edge():
    nx = pytest.importorskip("networkx")
    with pytest.raises(sdop.InfeasibleError, match="no cycle"):
        sdop.solve(sdop.Tour(nx.petersen_graph()), np.ones(15))
    graph = nx.complete_graph("abc", nx.DiGraph)
    problem = pickle.loads(pickle.dumps(sdop.Tour(graph)))
    costs = {("c", "b"): 1, ("b", "a"): 1, ("a", "c"): 2, ("a", "b"): 0, ("b", "c"): 9, ("c", "a"): 0}
    order = problem.travel_order(sdop.solve(problem, costs))
    assert [problem.edges[j] for j in order] == [("a", "c"), ("c", "b"), ("b", "a")]


def distances(path, cities, weights):
    words = path.read_text().split("_SECTION")[1].split()
    if not weights.startswith("EXPLICIT"):
        places = np.array(words[: 3 * cities], float).reshape(cities, 3)[:, 1:]
        straight = np.linalg.norm(places[:, None] - places, axis=2)
        return np.floor(straight + 0.5) if weights == "EUC_2D" else np.ceil(straight / np.sqrt(10))
    full = np.ones((cities, cities), bool)
    given = {"FULL_MATRIX": full, "LOWER_DIAG_ROW": np.tril(full), "UPPER_ROW": np.triu(full, 1)}[weights[9:]]
    matrix = np.zeros((cities, cities))
    matrix[given] = np.array(words[: given.sum()], float)
    return np.where(given, matrix, matrix.T)


@pytest.mark.parametrize("slow", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_optima_of_tsplib(data, slow):
    with open(data / "tsplib/optima.csv") as file:
        for row in csv.DictReader(file):
            cities, directed = int(row["cities"]), row["symmetric"] == "no"
            if (cities > 45) == slow:
                matrix = distances(data / "tsplib" / row["file"], cities, row["weights"])
                edges = list(
                    (itertools.permutations if directed else itertools.combinations)(range(cities), 2)
                )
                result = sdop.solve(sdop.Tour(edges, directed), [matrix[edge] for edge in edges])
                assert (result.status, result.mean_objective) == ("optimal", int(row["optimum"])), row


def test_bicycle_tours(data):
    def records(name):
        with open(data / "bikes" / name) as file:
            return list(csv.DictReader(file))

    expected = records("expected.csv")
    stations = set(expected[0]["plan"].split())
    arcs = [arc for arc in records("arcs.csv") if {arc["from"], arc["to"]} <= stations]
    weeks = [[float(week[arc["name"]]) for arc in arcs] for week in records("times.csv")]
    problem = sdop.Tour([(arc["from"], arc["to"]) for arc in arcs], directed=True)
    for row in expected:
        regret = sdop.Squared() if row["regret"] == "squared" else sdop.WorstCase()
        costs = sdop.Scenarios(weeks[: 39 if row["fit_on"] == "train" else 52])
        if row["regret"] == "interval":
            costs = sdop.Intervals(np.min(weeks, axis=0), np.max(weeks, axis=0))
        result = sdop.solve(problem, costs, regret)
        assert (result.status, result.risk) == ("optimal", pytest.approx(float(row["least_risk"]), rel=1e-6))
        if row["mean_plan_risk"]:
            assert result.mean_plan.risk == pytest.approx(float(row["mean_plan_risk"]), rel=1e-6)
        assert [problem.edges[j][0] for j in problem.travel_order(result)] == row["plan"].split()
