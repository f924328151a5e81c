"""Labelled arguments in another order give what the plain ones give, or an error. The data is invented."""

import collections
import datetime
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sdop
import sdop.files
from sdop.labels import Key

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
def test_labels_that_mean_nothing_leave_entries_in_place(index, names, recwarn):
    problem = sdop.Selection(4, 2, names=names)
    assert problem.solve(pd.Series(TIMES, index)).tolist() == [1, 1, 0, 0]
    assert sdop.solve(problem, sdop.Independent(pd.Series(TIMES, index))).selected == (0, 1)
    in_doubt = index is not None and (names is not None or index != sorted(index))
    assert any("taken by position" in str(each.message) for each in recwarn) == in_doubt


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


def names_taken(problem, costs):
    return sdop.solve(problem, costs, threads=1).to_dict()["names"]


def one_of(names):
    return sdop.MILP(np.ones((1, len(names))), 1, 1, names=names)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["x_1", "x_10", "x_2"], [1, 10, 2]),
        (["x1", "x10", "x2"], [1, 10, 2]),
        (["x[-1]", "x[1]", "x[2.5]"], [-1, 1, 2.5]),
        (["use_Oslo", "use_New_York", "use_Rome"], ["Oslo", "New York", "Rome"]),
        (["hub.open[Oslo]", "hub.open[New York]", "hub.open[Rome]"], ["Oslo", "New York", "Rome"]),
        (["x[a,1]", "x[a,2]", "x[b,1]"], [("a", 1), ("a", 2), ("b", 1)]),
        (["x_('a',_1)", "x_('a',_2)", "x_('b',_1)"], [("a", 1), ("a", 2), ("b", 1)]),
        (["x_a_1", "x_a_2", "x_b_1"], [(1, "a"), (2, "a"), (1, "b")]),
        (["buy[a]", "buy[b]", "spare"], ["a", "b", "spare"]),
        (["x[a]", "x[b]", "x[c]"], ["cost_a", "cost_b", "cost_c"]),
        (["a", "b", "c"], [("north", "a"), ("north", "b"), ("south", "c")]),
        (["Heat pump", "Solar panel", "Caf\u00e9"], ["heatpump", "solar-panel", "Cafe\u0301"]),
    ],
)
def test_subscripts_and_levels_are_matched(names, labels):
    problem = one_of(names)
    costs = pd.Series([1.0, 9, 8], pd.Index([labels[j] for j in (1, 2, 0)]))
    kinds = costs, costs.to_dict(), sdop.Scenarios(pd.DataFrame([costs, costs + 1]))
    for given in kinds:
        assert names_taken(problem, given) == [names[1]]
    assert sdop.solve(problem, sdop.Intervals(costs, costs[::-1] + 1), sdop.WorstCase()).selected == (1,)
    for plan in ((costs == 1) * 1, ((costs == 1) * 1).to_dict()):
        assert sdop.Model(problem, costs).evaluate(plan).selected == (1,)
    assert names_taken(sdop.Constrained(problem, A=costs, lower=8.5), costs) == [names[2]]


def test_subscripts_that_could_be_positions_are_warned_of():
    problem = one_of(["x_0", "x_2", "x_1"])
    with pytest.warns(UserWarning, match="by position: 2 goes to the element 'x_1'"):
        assert problem.solve(pd.Series([5, 1, 7])).tolist() == [0, 1, 0]
    with pytest.warns(UserWarning, match="by position"):
        assert names_taken(problem, sdop.Scenarios(pd.DataFrame([[5, 1, 7]]))) == ["x_2"]
    with pytest.warns(UserWarning, match="as subscripts"):
        assert names_taken(problem, {0: 5, 1: 1, 2: 7}) == ["x_1"]
    with pytest.warns(UserWarning, match="as indices"):
        assert names_taken(sdop.Constrained(problem, A={1: 1}, lower=1), [1, 2, 3]) == ["x_2"]


def test_a_rule_may_name_a_subscript():
    assert names_taken(sdop.Constrained(one_of(["x[a]", "x[b]"]), exclude=["a"]), [1, 2]) == ["x[b]"]
    with pytest.raises(ValueError, match="'a' is not the name"):
        sdop.Constrained(one_of(["x[a]", "x[b]", "y[a]", "y[b]"]), exclude=["a"])


def test_nodes_that_print_alike_are_told_apart():
    edges = [("s", 1), (1, "t"), ("s", "1"), ("1", "t")]
    costs = {("s", "1"): 1, ("1", "t"): 1, ("s", 1): 5, (1, "t"): 5}
    assert sdop.ShortestPath(edges, "s", "t").solve(costs).tolist() == [0, 0, 1, 1]


ITEMS = pd.DataFrame({"name": NAMES, "size": [3, 3, 3, 3], "most": [1, 1, 0, 1], "gain": [2.0, 7, 9, 1]})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("items", [ITEMS, ITEMS.set_axis([0, 2, 5, 6]), ITEMS.set_axis([3, 1, 0, 2])])
def test_a_sorted_column_stays_with_its_rows(items):
    gains = items.gain.sort_values(ascending=False)
    for problem in (
        sdop.Knapsack(items["size"], 3),
        sdop.Knapsack(items["size"], 3, names=items.name),
        sdop.Selection(4, 1, "max", names=items.name),
        sdop.Choice([range(4)], "max", names=items.name),
        sdop.MILP(items[["size"]].T, None, 3, sense="max"),
        sdop.Constrained(sdop.Knapsack(items["size"], 9), A=items["size"][::-1], upper=3),
    ):
        assert problem.solve(gains).tolist() == [0, 0, 1, 0]
        assert sdop.solve(problem, gains).selected == (2,)
    limited = sdop.MILP([[1] * 4], 1, 1, bounds=(0 * items.most, items.most.sort_values()), sense="max")
    assert limited.solve(gains).tolist() == [0, 1, 0, 0]
    shares = items.gain / 19
    assert sdop.Discrete(items.gain, shares.sort_values()).mean() == pytest.approx(135 / 19)
    assert sdop.Scenarios(items[["gain"]], shares.sort_values()).probabilities == pytest.approx(list(shares))


def test_sorted_edges_and_limits_stay_with_their_rows():
    roads = pd.DataFrame(EDGES, columns=["from", "to"]).assign(time=TIMES)
    path = sdop.ShortestPath(roads, "a", "New York")
    assert path.solve(roads.time[::-1]).tolist() == [1, 1, 0, 0]
    assert path.names is None
    rows, limits = pd.DataFrame([[1, 0], [0, 1]]), pd.Series([1, 0])[::-1]
    for problem in (
        sdop.Knapsack(rows, limits),
        sdop.MILP(rows, None, limits, sense="max"),
        sdop.Constrained(sdop.Selection(2, 1), A=rows, upper=limits),
    ):
        assert problem.solve([1, 1]).tolist() == [1, 0]


def test_row_numbers_follow_a_problem_from_sorted_rows():
    problem = sdop.Knapsack(ITEMS["size"].iloc[TURN], 3)
    with pytest.warns(UserWarning, match="matched to them by its row numbers"):
        assert problem.solve(ITEMS.gain).tolist() == [1, 0, 0, 0]
    with pytest.warns(UserWarning, match="by position"):
        assert sdop.solve(problem, sdop.Scenarios(pd.DataFrame([[2, 7, 9, 1]]))).selected == (2,)


def test_a_problem_takes_its_names_from_labelled_data(tmp_path):
    items = ITEMS.set_index("name")
    roads = pd.DataFrame(EDGES, NAMES)
    for problem in (
        sdop.Knapsack(items["size"], 3),
        sdop.Constrained(sdop.MILP(items[["size"]].T, None, 3), include=["mill"]),
        sdop.MILP([[1] * 4], 1, 1, bounds=(0, items.most)),
        sdop.ShortestPath(roads, "a", "New York"),
        sdop.SpanningTree(roads),
        sdop.Tour(roads),
        sdop.Choice([NAMES[:3], NAMES[3:]]),
    ):
        assert problem.names == tuple(NAMES)
    assert sdop.Knapsack(pd.Series([1, 1], [101, 205]), 1).names == ("101", "205")
    for index in (["a", "a"], [1, 0], [1, 2]):
        assert sdop.Knapsack(pd.Series([1, 1], index), 1).names is None
    # What worked while it had no names still does.
    problem = sdop.Knapsack(items["size"], 3)
    with pytest.warns(UserWarning, match="by position"):
        model = sdop.Model(problem, sdop.Scenarios(pd.DataFrame(DAYS, columns=list("wxyz"))))
    with pytest.warns(UserWarning, match="by position"):
        other = sdop.solve(sdop.Knapsack(pd.Series([1] * 4, list("wxyz")), 1), [1, 9, 1, 1])
        assert model.evaluate(other).selected == (1,)
    (path := tmp_path / "plan.csv").write_text("name,selected\n0,0\n2,1\n")
    assert sdop.files.read_plan(path, problem).tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("heading", ["heat-pump", "heatpump", "HEAT_PUMP", "heat.pump", "cost_Heat pump"])
def test_frames_and_files_take_the_same_spellings(tmp_path, heading):
    names = ["Heat pump", "Wind"]
    frame = pd.DataFrame({"cost_Wind" if "cost" in heading else "Wind": [1, 2], heading: [5, 6]})
    frame.to_csv(path := tmp_path / "days.csv", index=False)
    assert sdop.files.read_scenarios(path, names).table.tolist() == [[5, 1], [6, 2]]
    assert names_taken(one_of(names), sdop.Scenarios(frame)) == ["Wind"]


def test_a_label_on_its_own_keeps_its_symbols_and_its_sign():
    key = Key.named(["C", "Road", "5", "a b", "A_B"])
    assert [key.find(text) for text in ("c.", "C++", "Road %", "-5", 5.0, "ab")] == [0, *[None] * 3, 2, None]


@pytest.mark.parametrize("unit", ["ns", "s"])
def test_times_are_no_costs(unit):
    pl = pytest.importorskip("polars")
    span, day = np.timedelta64(3, unit), np.datetime64(3, unit)
    frames = [
        pl.DataFrame({"a": [time] * 2, "b": [4.0, 7.0]})
        for time in (datetime.timedelta(minutes=1), datetime.date(2024, 3, 1), datetime.time(1, 30))
    ]
    pick = sdop.Selection(2, 1)
    uses = [
        pick.solve,
        sdop.Independent,
        sdop.Discrete,
        lambda x: sdop.Intervals(x, x),
        lambda x: sdop.Knapsack(x, 9),
    ]
    for use, given in itertools.product(
        uses, ([span, 4.0], [day, 4.0], np.array([span] * 2), pd.Series([span] * 2))
    ):
        with pytest.raises(TypeError, match="number"):
            use(given)
    for use, frame in itertools.product((sdop.Scenarios, lambda x: sdop.MILP(x, 0, 1)), frames):
        with pytest.raises(TypeError, match="must hold numbers"):
            use(frame)


def test_a_row_of_times_is_refused():
    with pytest.raises(TypeError, match="not timedelta64"):
        sdop.Scenarios([np.array([1, 2], "m8[ns]"), np.array([1.0, 2.0])])


def test_a_series_of_polars_goes_by_position():
    assert answer(PICK, pytest.importorskip("polars").Series(TIMES)) == answer(PICK, TIMES)


def test_numbered_sides_of_an_assignment_are_not_sorted_rows():
    with pytest.warns(UserWarning, match="by position") as caught:
        assert sdop.Assignment([1, 0], [0, 1]).solve(pd.DataFrame([[1, 5], [5, 1]])).tolist() == [1, 0, 0, 1]
    assert len(caught) == 1


def test_a_series_of_probabilities_alone_is_warned_of():
    with pytest.warns(UserWarning, match="to_dict"):
        assert sdop.Discrete(pd.Series({4: 0.25, 9: 0.75})).mean() == 0.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "costs",
    [
        pd.Series(DAYS[0], NAMES),
        sdop.Scenarios(pd.DataFrame(DAYS, columns=NAMES)),
        sdop.Intervals(pd.Series(DAYS[0], NAMES), DAYS[0] + 1),
    ],
)
def test_a_plan_is_matched_to_the_labels_of_the_costs_if_the_problem_has_none(costs):
    model, plan = pickle.loads(pickle.dumps(sdop.Model(sdop.Selection(4, 2), costs))), [1, 1, 0, 0]
    other = sdop.solve(sdop.Selection(4, 2, names=NAMES[::-1]), [9, 9, 1, 1])
    for given in (
        turned(plan),
        turned(plan).to_dict(),
        {"mill", "dock"},
        other,
        dict(enumerate(plan)),
        {0, 1},
    ):
        assert model.check(given).tolist() == plan
        assert model.evaluate(given, sdop.WorstCase()).selected == (0, 1)
    with pytest.warns(UserWarning, match="taken by position"):
        assert model.check(pd.Series(plan, list("wxyz"))).tolist() == plan


@pytest.mark.filterwarnings("error")
def test_a_plan_by_indices_is_kept_beside_costs_that_are_labelled_with_numbers():
    model = sdop.Model(sdop.Selection(3, 1), pd.Series([4, 5, 6], [1, 2, 3]))
    assert model.check({0: 0, 1: 1, 2: 0}).tolist() == model.check({3: 0, 1: 0, 2: 1}).tolist() == [0, 1, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [lambda row: row, lambda row: [row], lambda row: row.to_frame().T])
def test_elements_without_labels_take_those_of_the_rules(form):
    problem = sdop.Constrained(sdop.Selection(4, 1), A=form(turned([1, 0, 0, 0])), upper=0)
    costs = pd.Series(DAYS[0], NAMES)
    for ruled, best in ((problem, "columns"), (sdop.Constrained(problem, exclude=["columns"]), "mill")):
        result = sdop.solve(ruled, costs)
        assert [result.names[element] for element in result.selected] == [best]
        assert ruled.solve(costs).tolist() == result.x.tolist()


@pytest.mark.filterwarnings("error")
def test_a_number_that_is_also_the_label_of_another_element_is_warned_of():
    problem, profits = sdop.Knapsack(pd.Series(1, [1, 2, 3, 4]), 1), [1, 2, 3, 4]
    asks = (
        lambda given: sdop.Constrained(problem, include=given).solve(profits),
        lambda given: problem.solve(profits, include=given),
        lambda given: sdop.Model(problem, profits).check(set(given)),
    )
    for ask in asks:
        with pytest.warns(UserWarning, match="taken as indices"):
            assert ask([1]).tolist() == [0, 1, 0, 0]
        assert ask(["1"]).tolist() == ask([0]).tolist() == [1, 0, 0, 0]


def test_texts_that_fit_nothing_are_ruled_out_before_the_loose_readings():
    key = Key(4, NAMES, pairs=EDGES)
    with pytest.warns(UserWarning, match="taken by position"):
        assert key.order([f"cost_{letter}x" for letter in "pqrs"], "the costs") is None
    assert list(key._tables) == [0]
