"""Published optima and independently computed risks, from the public data sets."""

import csv
import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import sdop
from tests.instances import close

REGRETS = {
    "linear": sdop.Linear,
    "squared": sdop.Squared,
    "power": sdop.Power,
    "exponential": sdop.Exponential,
    "cvar": sdop.CVaR,
    "worst": sdop.WorstCase,
}
SLOW_MODELS = {"enigma.mps", "misc03.mps", "mod008.mps", "p0201.mps", "p0282.mps", "rgn.mps", "stein27.mps"}
quick_and_slow = pytest.mark.parametrize("slow", [False, pytest.param(True, marks=pytest.mark.slow)])


def records(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def numbers(path, **options):
    return np.loadtxt(path, delimiter=",", skiprows=1, **options)


def real_model(data, case, setting):
    if case == "la":
        edges = [(arc["tail"], arc["head"]) for arc in records(data / "la/arcs.csv")]
        problem = sdop.ShortestPath(edges, *setting.split(">"))
        return sdop.Model(problem, sdop.Scenarios(numbers(data / "la/times.csv")))
    problem = sdop.Knapsack(numbers(data / "irish/items.csv", usecols=1), int(setting))
    if case == "irish":
        return sdop.Model(problem, sdop.Scenarios(numbers(data / "irish/values.csv")))
    values = numbers(data / "irish/peak_8x6.csv", usecols=range(2, 8))
    return sdop.Model(problem, sdop.Independent(map(sdop.Discrete, values)))


@pytest.mark.parametrize("case", ["irish-peak", "irish", "la"])
def test_expected_risks_by_default_arguments(data, case):
    rows = [row for row in records(data / "expected.csv") if row["case"] == case]
    assert rows
    for setting, group in itertools.groupby(rows, lambda row: row["setting"]):
        model = real_model(data, case, setting)
        for row in group:
            name, *parameters = row["regret"].split(":")
            result = model.solve(REGRETS[name](*map(float, parameters)))
            assert (result.status, result.exact) == ("optimal", True), row
            assert result.risk == close(float(row["least_risk"]), 1e-6), row
            assert result.mean_plan.risk == close(float(row["mean_plan_risk"]), 1e-6), row


def best_profit(profits, weights, capacity, **options):
    result = sdop.solve(sdop.Knapsack(weights, capacity), profits, **options)
    assert (weights @ result.x <= capacity).all()
    return profits @ result.x, result.status


def words(path):
    return np.array(path.read_text().split(), float)


@pytest.mark.parametrize("listing", ["pisinger/optima.csv", "kplib/optima_computed.csv"])
def test_classic_knapsacks(data, listing):
    for row in records(data / listing):
        n, capacity, *rest = words((data / listing).parent / row["file"])
        profit, status = best_profit(*np.reshape(rest[: 2 * int(n)], (-1, 2)).T, capacity)
        assert (profit, status) == (pytest.approx(float(row["optimum"]), abs=1e-4), "optimal"), row


def test_pisingers_hard_and_large_coefficients(data):
    for path in sorted((data / "pisinger/csv").iterdir()):
        for text in path.read_text().split("-----")[:-1]:
            name, _, capacity, optimum, _, *lines = text.strip().splitlines()
            _, profits, weights, _ = np.loadtxt(lines, delimiter=",").T
            assert best_profit(profits, weights, int(capacity[2:])) == (int(optimum[2:]), "optimal"), name


def jookens_knapsacks(data, hardest):
    for row in records(data / "jooken/optima.csv"):
        if hardest == ("_c_10000000000_g_10_" in row["name"]):
            content = words(data / "jooken" / f"{row['name']}.in")
            _, profits, weights = content[1:-1].reshape(-1, 3).T
            yield int(row["optimum"]), profits, weights, content[-1]


def test_jookens_knapsacks(data):
    for optimum, *knapsack in jookens_knapsacks(data, hardest=False):
        assert best_profit(*knapsack) == (optimum, "optimal")


@pytest.mark.slow
def test_jookens_hardest_are_refused_and_a_time_limit_gives_a_good_plan(data):
    for optimum, profits, weights, capacity in jookens_knapsacks(data, hardest=True):
        with pytest.raises(sdop.TooLargeError, match="GB"):
            best_profit(profits, weights, capacity)
        profit, status = best_profit(profits, weights, capacity, time_limit=0.5)
        order = np.argsort(-profits / weights)
        greedy = profits[order][np.cumsum(weights[order]) <= capacity].sum()
        assert status == "time_limit" and greedy < profit
        assert profit <= optimum or optimum == -1  # no optimum is published for one of them


def multiple_knapsacks(path):
    stream = iter(words(path))
    for _ in range(int(next(stream))):
        n, m, optimum = int(next(stream)), int(next(stream)), next(stream)
        profits, weights, capacities = (np.fromiter(stream, float, count) for count in (n, m * n, m))
        yield optimum, (profits, weights.reshape(m, n), capacities)


def test_petersens_multidimensional_knapsacks(data):
    for optimum, knapsack in multiple_knapsacks(data / "orlib/mknap1.txt"):
        assert best_profit(*knapsack) == (close(optimum), "optimal")


@pytest.mark.slow
def test_the_first_of_chu_and_beasleys_knapsacks(data):
    _, knapsack = next(multiple_knapsacks(data / "orlib/mknapcb1.txt"))
    best = records(data / "orlib/mknapcb1_best.csv")[0]["best_value"]
    assert best_profit(*knapsack) == (int(best), "optimal")


def test_assignment(data):
    result = sdop.solve(sdop.Assignment(100, 100), words(data / "orlib/assign100.txt")[1:])
    assert (result.mean_objective, result.status) == (305, "optimal")


@quick_and_slow
def test_model_files_with_their_sense_and_constant(data, slow):
    for row in records(data / "mps/highs_check.csv"):
        if (row["file"] in SLOW_MODELS) == slow:
            problem = sdop.MILP.read(data / "mps" / row["file"])
            model = sdop.Model(problem, problem.objective)
            result = model.solve()
            assert (problem.sense, result.status) == (row["sense"], "optimal"), row
            assert result.mean_objective == pytest.approx(float(row["optimum"]), rel=1e-7), row
            assert model.evaluate(result.x).risk == 0.0, row


@pytest.mark.parametrize("network", ["SiouxFalls", "Anaheim", "ChicagoSketch"])
def test_road_networks_agree_with_scipy(data, network):
    links = np.loadtxt(data / "tntp" / f"{network}_net.tntp", comments=["<", "~"], usecols=(0, 1, 4))
    ends, times = links[:, :2].astype(np.int32), links[:, 2]
    distances = csgraph.dijkstra(sparse.csr_array((times, tuple(ends.T))), indices=1)
    for target in np.random.default_rng(0).choice(np.flatnonzero(distances < np.inf), 8):
        result = sdop.solve(sdop.ShortestPath(ends, 1, target), times)
        assert result.mean_objective == close(distances[target])
