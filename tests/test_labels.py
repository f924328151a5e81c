"""Labelled arguments in another order give what the plain ones give, or an error. The data is invented."""

import collections
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdop

NAMES = ["dock", "mill", "mine", "columns"]
TURN = [2, 0, 3, 1]
PICK = sdop.Selection(4, 2, names=NAMES)
DAYS = np.array([[1.0, 5, 9, 4], [2, 8, 1, 7], [9, 3, 6, 2]])
EDGES = [("a", "b"), ("b", "New York"), ("a", "c"), ("c", "New York")]
TIMES = np.array([1.0, 1, 5, 6])


def turned(values, labels=NAMES):
    return pd.Series([values[j] for j in TURN], [labels[j] for j in TURN])


def answer(problem, costs):
    result = sdop.solve(problem, costs, rng=0, samples=256, threads=1)
    return result.selected, pytest.approx(result.risk), pytest.approx(result.mean_objective)


def as_polars(frame):
    return pytest.importorskip("polars").DataFrame(frame.to_dict("list"))


TABLES = [
    lambda frame: frame,
    lambda frame: frame.rename(columns=lambda name: f" {name.upper()}"),
    lambda frame: frame.add_prefix("cost_"),
    lambda frame: frame.to_dict("list"),
    lambda frame: frame.to_dict(),
    lambda frame: frame.to_dict("records"),
    lambda frame: frame.to_records(index=False),
    lambda frame: [row.iloc[np.roll(range(4), day)] for day, row in frame.iterrows()],
    lambda frame: list(frame.itertuples(index=False)),
    as_polars,
]


@pytest.mark.parametrize("convert", TABLES)
def test_tables_are_matched(convert):
    frame = pd.DataFrame(DAYS, columns=NAMES).iloc[:, TURN]
    assert answer(PICK, sdop.Scenarios(convert(frame))) == answer(PICK, sdop.Scenarios(DAYS))
    assert answer(PICK, sdop.Scenarios(frame.to_numpy())) != answer(PICK, sdop.Scenarios(DAYS))


@pytest.mark.parametrize(
    "convert",
    [
        lambda series: series,
        lambda series: series.to_dict(),
        lambda series: series.to_frame().T,
        lambda series: collections.namedtuple("Row", series.index)(*series),
    ],
)
def test_vectors_are_matched(convert):
    assert PICK.solve(convert(turned([1, 2, 8, 9]))).tolist() == [1, 1, 0, 0]
    assert sdop.Model(PICK, [1, 2, 8, 9]).evaluate(convert(turned([1, 1, 0, 0]))).risk == 0
    items = [3, sdop.Discrete([1, 9]), sdop.Discrete([0, 4, 5]), 6]
    assert answer(PICK, sdop.Independent(convert(turned(items)))) == answer(PICK, items)


def test_a_model_takes_a_dict_or_a_series():
    items = [3, sdop.Discrete([1, 9]), stats.binom(8, 0.5), 6]
    assert answer(PICK, turned(items)) == answer(PICK, turned(items).to_dict()) == answer(PICK, items)
    assert answer(sdop.Selection(4, 2), {j: items[j] for j in TURN}) == answer(PICK, items)


@pytest.mark.filterwarnings("ignore::sdop.RiskWarning")
def test_a_sampler_is_matched():
    def plain(rng, size):
        return rng.gamma(2.0, [1, 2, 3, 4], (size, 4))

    def labelled(rng, size):
        return pd.DataFrame(plain(rng, size), columns=[f"{a}>{b}" for a, b in EDGES]).iloc[:, TURN]

    path = sdop.ShortestPath(EDGES, "a", "New York")
    assert answer(path, sdop.Sampler(labelled)) == answer(path, sdop.Sampler(plain))


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("labelled", [False, True])
def test_a_correlation_is_matched(fixed, labelled):
    items = [stats.norm(5, 1), 5 if fixed else stats.norm(5, 3), stats.gamma(5), stats.uniform(1, 8)]
    matrix = pd.DataFrame(np.corrcoef(np.random.default_rng(1).random((4, 6))), NAMES, NAMES)
    given = matrix.iloc[[1, 3, 0, 2], [3, 2, 1, 0]]
    given = given.drop(index="mill", columns="mill") if fixed else given
    costs = sdop.Copula(turned(items) if labelled else items, given)
    assert answer(PICK, costs) == answer(PICK, sdop.Copula(items, matrix.to_numpy()))


@pytest.mark.parametrize("places", [3, 6])
def test_a_singular_correlation_may_be_rounded(places):
    matrix = np.corrcoef(np.random.default_rng(2).random((60, 5))).round(places)
    assert np.linalg.eigvalsh(matrix)[0] < -1e-6
    assert sdop.Copula([stats.norm()] * 60, matrix).correlation.shape == (60, 60)
    with pytest.raises(ValueError, match="semidefinite"):
        sdop.Copula([stats.norm()] * 3, -0.51)


def test_a_joint_table_is_matched():
    supports, table = [5, [1, 9], 4, [2, 8, 3]], np.array([[0.4, 0.1, 0.0], [0.05, 0.15, 0.3]])
    frame = pd.DataFrame(table, pd.Index([1, 9], name="mill"), pd.Index([2, 8, 3], name="columns"))
    expected = answer(PICK, sdop.Joint(supports, table))
    assert answer(PICK, sdop.Joint(turned(supports), table.T)) == expected
    for given in (frame.iloc[::-1, [2, 0, 1]], frame.T, frame.stack().iloc[::-1], frame.stack().to_dict()):
        assert answer(PICK, sdop.Joint(supports, given)) == expected
    for given in (frame, frame.stack()):
        assert answer(PICK, sdop.Joint(turned(supports), given)) == expected


def test_probabilities_are_matched():
    frame = pd.DataFrame(DAYS, ["Mon", "Tue", "Wed"])
    shares = pd.Series({"Wed": 0.7, "Mon": 0.1, "Tue": 0.2})
    for costs in (sdop.Scenarios(frame, shares), sdop.Scenarios(DAYS, dict(shares), labels=frame.index)):
        assert costs.probabilities == pytest.approx([0.1, 0.2, 0.7])
    counts = pd.Series([9, 9, 9, 4]).value_counts(normalize=True)
    for cost in (
        sdop.Discrete([4, 9], counts),
        sdop.Discrete(dict(counts)),
        sdop.Discrete(pd.Series({"low": 4, "high": 9}), pd.Series({"high": 0.75, "low": 0.25})),
    ):
        assert cost.mean() == 7.75
    assert sdop.Discrete([1, 0], pd.Series([0.75, 0.25])).mean() == 0.75


def test_weights_and_capacities_are_matched():
    weights = pd.DataFrame([[0.1, 0.2, 0.3, 0.3], [5, 5, 1, 20]], ["cash", "staff"], NAMES)
    limits, profits = {"staff": 10, "cash": 0.3}, turned([2, 2, 3, 9])
    for given in (weights.iloc[:, TURN], weights.iloc[:, TURN].to_dict()):
        assert sdop.Knapsack(given, limits, names=NAMES).solve(profits).tolist() == [1, 1, 0, 0]
    assert sdop.Knapsack(weights, pd.Series(limits)).solve(profits).tolist() == [1, 1, 0, 0]
    assert sdop.Knapsack({"b": 1, "a": 2}, 2).names == ("b", "a")


@pytest.mark.parametrize(
    "form", ["{}-{}", "{}->{}", "{} → {}", "{} to {}", "({}, {})", "time_{}_{}", "{}{}", 0, 1]
)
def test_edges_are_recognised(form):
    labels = [edge if form in (0, 1) else form.format(*edge) for edge in EDGES]
    costs = turned(TIMES, labels)
    if form == 1:
        costs.index = pd.MultiIndex.from_tuples(costs.index)
    path = sdop.ShortestPath(EDGES, "a", "New York")
    assert path.solve(costs).tolist() == [1, 1, 0, 0]
    assert sdop.solve(path, sdop.Scenarios(costs.to_frame().T)).selected == (0, 1)
    assert sdop.SpanningTree([edge[::-1] for edge in EDGES]).solve(costs).tolist() == [1, 1, 1, 0]


def test_the_direction_of_a_label_counts_on_one_way_edges():
    both = sdop.ShortestPath([(1, 2), (2, 1), (1, 3), (3, 2)], 1, 2)
    assert both.solve({"2-1": 0, "1-2": 9, "2<-3": 1, "1-3": 1}).tolist() == [0, 0, 1, 1]
    with pytest.raises(ValueError, match="wrong way round"):
        sdop.ShortestPath(EDGES, "a", "c").solve(turned(TIMES, [edge[::-1] for edge in EDGES]))


def test_parallel_edges_are_told_apart_only_by_place():
    path = sdop.ShortestPath([("a", "b"), ("a", "b"), ("b", "c")], "a", "c")
    assert path.solve(pd.Series([2, 1, 1], ["a-b", "a-b", "b-c"])).tolist() == [0, 1, 1]
    with pytest.raises(ValueError, match="fits several"):
        path.solve(pd.Series([2, 1, 1], ["b-c", "a-b", "a-b"]))


def test_tables_of_edges():
    frame = pd.DataFrame(EDGES[:2], columns=["from", "to"])
    for table in (frame, frame[["to", "from"]], frame.assign(km=1), frame.to_records(index=False)):
        assert sdop.SpanningTree(table).edges == tuple(EDGES[:2])
    assert sdop.SpanningTree(as_polars(frame.set_axis(["x", "y"], axis=1))).edges == tuple(EDGES[:2])
    roads = pd.DataFrame(EDGES, NAMES)
    assert sdop.ShortestPath(roads, "a", "New York").solve(turned(TIMES)).tolist() == [1, 1, 0, 0]


def test_networkx_graphs():
    nx = pytest.importorskip("networkx")
    for kind in (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph):
        graph = kind([(*edge, {"time": time}) for edge, time in zip(EDGES, TIMES, strict=True)])
        times = dict(reversed(nx.get_edge_attributes(graph, "time").items()))
        for edges in (graph, graph.edges):
            path = sdop.ShortestPath(edges, "a", "New York")
            assert {path.edges[j] for j in np.flatnonzero(path.solve(times))} == set(EDGES[:2])
        for edges in (graph, graph.edges, graph.edges(), graph.edges(data=True), graph.edges(data="time")):
            assert sdop.ShortestPath(edges, "a", "c").directed == graph.is_directed()
    graph = nx.MultiGraph([("a", "b"), ("a", "b")])
    assert sdop.SpanningTree(graph).solve({("b", "a", 1): 1, ("a", "b", 0): 2}).tolist() == [0, 1]
    with pytest.raises(ValueError, match="undirected graph"):
        sdop.Tour(graph, directed=True)
    graph.add_node("island")
    with pytest.raises(sdop.InfeasibleError, match="island"):
        sdop.SpanningTree(graph)


def test_an_assignment_is_matched():
    people, jobs = ["Ann", "Bo"], ["desk", "van", "yard"]
    allowed = pd.DataFrame([[0, 1, 1], [1, 1, 1]], people, jobs)
    costs = pd.DataFrame([[np.inf, 2, 9], [3, 1, 7]], people, jobs)
    for given in (allowed.iloc[::-1, [2, 0, 1]], allowed.T, allowed.to_dict()):
        problem = sdop.Assignment(people, jobs, allowed=given)
        pairs = costs.stack().iloc[::-1]
        for each in (costs.T, pairs, costs.unstack(), dict(pairs[:-1]), costs.to_numpy().ravel().tolist()):
            assert problem.solve(each).tolist() == [0, 1, 0, 1, 0, 0]
    row = costs.to_numpy().ravel()
    for each in (list(row), dict(pairs), sdop.Scenarios([row, row + 1]), sdop.Scenarios(pairs.to_frame().T)):
        assert sdop.solve(problem, each).selected == (1, 3)
    with pytest.raises(ValueError, match="must be finite"):
        sdop.Model(sdop.Assignment(2, 3), sdop.Scenarios([row, row]))


def test_plans_by_name():
    model = sdop.Model(PICK, sdop.Scenarios(DAYS))
    other = sdop.solve(sdop.Selection(4, 2, names=NAMES[::-1]), [9, 1, 9, 1])
    for plan in (["mine", "dock"], {"dock", "mine"}, {0, 2}, {"mine": 1, "dock": 1}, other):
        assert model.evaluate(plan).selected == (0, 2)
    path = sdop.Model(sdop.ShortestPath(EDGES, "a", "New York"), TIMES)
    assert path.evaluate(EDGES[2:]).selected == (2, 3)
    numbered = sdop.Model(sdop.Selection(3, 1, names=[1, 2, 3]), [1, 2, 3])
    assert numbered.evaluate([3]).selected == (2,)
    with pytest.raises(ValueError, match="indices or names"):
        numbered.evaluate({1})
    with pytest.raises(ValueError, match="'pit' is not the name"):
        model.evaluate(["dock", "pit"])


def test_groups_and_solutions_by_name():
    assert sdop.Choice([["mine", "dock"], [1, "columns"]], names=NAMES).groups == ((2, 0), (1, 3))
    assert sdop.Explicit(4, [["mine", "dock"]], names=NAMES).solutions == ((0, 2),)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (pd.Series(TIMES, ["mill", "dock", "mine", "pit"]), "'pit' is not the name .* 'columns'"),
        (pd.Series(TIMES[:3], NAMES[:3]), "no entry for the element 'columns'"),
        (pd.Series(TIMES, ["mill", "dock", "mine", "mine"]), "two entries named 'mine'"),
        (dict(zip("wxyz", TIMES, strict=True)), "'w' is not the name"),
    ],
)
def test_labels_that_match_in_part_are_refused(costs, message):
    for use in (PICK.solve, lambda costs: sdop.Model(PICK, sdop.Independent(costs))):
        with pytest.raises(ValueError, match=message):
            use(costs)


def test_a_transposed_table_is_refused():
    with pytest.raises(ValueError, match="transpose"):
        sdop.Model(PICK, sdop.Scenarios(pd.DataFrame(np.eye(4), NAMES)))


@pytest.mark.parametrize("index", [None, [3, 0, 2, 1], [0, 1, 3, 6], [17, 4, 11, 30], list("wxyz")])
@pytest.mark.parametrize("names", [None, NAMES, [1, 2, 4, 7]])
def test_labels_that_mean_nothing_leave_entries_in_place(index, names):
    problem = sdop.Selection(4, 2, names=names)
    assert problem.solve(pd.Series(TIMES, index)).tolist() == [1, 1, 0, 0]
    assert sdop.solve(problem, sdop.Independent(pd.Series(TIMES, index))).selected == (0, 1)


def test_labels_survive_pickling():
    problem, costs = pickle.loads(pickle.dumps((PICK, sdop.Independent(dict(turned(TIMES))))))
    assert sdop.solve(problem, costs).selected == (0, 1)


def test_a_plan_as_one_name_or_as_names_among_indices():
    model = sdop.Model(sdop.Knapsack([1, 1, 1], 2, names=["ab", "a", "b"]), [1, 2, 3])
    assert model.evaluate("ab").x.tolist() == [1, 0, 0]
    assert model.evaluate(["a", 2]).x.tolist() == [0, 1, 1]
    with pytest.raises(ValueError, match="as a set, or pass the result itself"):
        model.evaluate([1, 2])
    with pytest.raises(TypeError, match="real numbers"):
        model.evaluate([1, 0, "1"])
