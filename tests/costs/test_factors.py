"""Factors, against the table of costs that they stand for."""

import itertools
import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse, stats

import sdop
from sdop.costs import factors as module
from tests import brute
from tests.instances import (
    FAMILIES,
    REGRETS,
    Instance,
    assert_optimal,
    close,
    cyclic_path,
    knapsack,
    plan_of,
    selection,
    undirected_path,
)

NAMES = ["a", "b", "c"]
PICK = sdop.Selection(3, 1, names=NAMES)
PRICES = {"gas": [1.0, 4.0, 2.0, 9.0], "coal": [3.0, 1.0, 7.0, 2.0]}
LOADINGS = np.array([[2.0, 0.0, 1.0], [0.0, 3.0, 1.0]])
ROWS = np.column_stack(list(PRICES.values()))


def drawn(family, seed, kind, unit=1.0):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    k, least = int(rng.integers(1, 4)), 0 if family in (cyclic_path, undirected_path) else -3
    loadings = unit * rng.integers(least, 4, (k, problem.n)) * (rng.random((k, problem.n)) < 0.6)
    base = unit * rng.integers(1, 12, problem.n)
    ends = np.sort(rng.integers(least, 9, (2, k)), axis=0) + np.array([[0.0], [0.5]])
    points, margins = np.array(list(itertools.product(*ends.T))), rng.dirichlet([2, 2], k)
    weights = rng.dirichlet(np.ones(len(points)))
    if kind == "scenarios":
        points, weights = rng.integers(0, 40, (6, k)) / 4, np.append(0, rng.dirichlet(np.ones(5)))
        factors = sdop.Scenarios(points, weights)
    elif kind == "independent":
        factors = list(map(sdop.Discrete, ends.T, margins))
        weights = np.prod(list(itertools.product(*margins)), axis=1)
    elif kind == "joint":
        factors = sdop.Joint(ends.T.tolist(), weights.reshape([2] * k))
    else:
        factors = sdop.Intervals(*ends)
    table = brute.Table(plans, problem.sense, base + points @ loadings, weights)
    return Instance(problem, sdop.Factors(factors, loadings, base), table, 4 * unit, [], rng)


@pytest.mark.parametrize("kind", ["scenarios", "independent", "joint"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_has_the_risks_of_the_expanded_table(family, kind):
    for seed, name in enumerate(["squared", "cvar", "power"]):
        case = drawn(family, seed, kind)
        regret, risks = case.regret(name)
        assert_optimal(sdop.solve(case.problem, case.costs, regret), risks)


@pytest.mark.parametrize("search", ["auto", "bb"])
@pytest.mark.parametrize("name", REGRETS)
def test_every_regret_in_any_unit_and_with_sparse_loadings(name, search, monkeypatch):
    senses = set()
    for seed, kind in enumerate(["scenarios", "independent", "joint"] * 3):
        if seed == 4:
            monkeypatch.setattr(module, "_DENSE_CELLS", 0)
            monkeypatch.setattr(module, "_DENSE_SHARE", np.inf)
        case = drawn((selection, knapsack)[seed % 2], 50 + seed, kind, 2.0 ** (0, -30, 40)[seed // 3])
        regret, risks = case.regret(name)
        result = sdop.solve(case.problem, case.costs, regret, search=search if regret.is_convex else "auto")
        assert_optimal(result, risks)
        objective = case.table.objectives[case.table.plans.index(plan_of(result))]
        assert result.mean_objective == close(objective)
        assert result.outcomes.objectives @ result.outcomes.probabilities == close(objective)
        senses.add(case.problem.sense)
    assert senses == {"min", "max"}


@pytest.mark.parametrize("family", FAMILIES)
def test_ranges_of_factors_have_the_worst_gap_of_all_corners(family):
    for seed in range(4):
        case = drawn(family, seed, "ranges")
        result = sdop.solve(case.problem, case.costs, sdop.WorstCase())
        assert_optimal(result, case.table.risks(brute.worst))
        assert abs(result.worst_costs @ (result.x - result.rival)) == close(result.risk)
        assert result.outcomes is None and np.isnan(result.mean_gap)


def test_ranges_of_a_factor_move_amounts():
    problem = sdop.MILP([[1, 1]], 10, 10, integrality=0, bounds=(0, 10))
    costs = sdop.Factors(sdop.Intervals([1], [5]), [[1, 0]], [0, 4])
    result = sdop.solve(problem, costs, sdop.WorstCase())
    # The gaps at the two ends are 3 * (10 - x) and x.
    assert (result.x[0], result.risk) == (close(7.5, 1e-5), close(7.5, 1e-5))
    with pytest.raises(ValueError, match="WorstCase"):
        sdop.solve(problem, costs)
    with pytest.raises(ValueError, match="probabilities"):
        sdop.Model(problem, costs).explain(result)


def test_too_many_corners_are_refused_unless_they_move_nothing():
    ranges = sdop.Intervals(np.zeros(30), np.ones(30))
    with pytest.raises(sdop.TooLargeError, match=r"2\^30 corners"):
        sdop.solve(PICK, sdop.Factors(ranges, np.ones((30, 3))), sdop.WorstCase())
    assert sdop.solve(PICK, sdop.Factors(ranges, np.eye(30, 3)), sdop.WorstCase()).risk == 1.0


def test_a_vast_grid_of_factors_is_sampled():
    costs = sdop.Factors([sdop.Discrete([0, 1])] * 30, np.random.default_rng(0).random((30, 3)))
    assert not sdop.solve(PICK, costs, samples=1024, rng=0).exact
    with pytest.raises(sdop.TooLargeError, match="points of the factors"):
        sdop.solve(PICK, costs, support="gasp")


def normals(rng, size):
    return rng.normal([4, 3], [2, 1], (size, 2))


@pytest.mark.parametrize(
    "factors",
    [
        [stats.norm(4, 2), stats.gamma(3)],
        sdop.Copula([stats.norm(4, 2), stats.gamma(3)], -0.6),
        sdop.Sampler(normals),
    ],
)
def test_sampled_factors_estimate_the_risk_of_their_draws(factors):
    costs = sdop.Factors(factors, LOADINGS, [1, 0, 2])
    model = pickle.loads(pickle.dumps(sdop.Model(PICK, costs, samples=4096, rng=1)))
    result, rng = model.solve(), np.random.default_rng(2)
    draws = normals(rng, 200_000) if not costs.factors.known else costs.factors.draw_rows(rng, 200_000)
    exact = sdop.solve(PICK, sdop.Scenarios([1, 0, 2] + draws @ LOADINGS))
    assert (result.selected, result.exact) == (exact.selected, False)
    assert result.interval[0] * 0.98 < exact.risk < result.interval[1] * 1.02 < 1.3 * exact.risk
    assert result.excess_bound < 0.2 * exact.risk
    assert 0.3 < model.explain(result).factor_share.sum() <= 1.0 + 1e-12


def test_a_factor_that_a_sampler_moves_only_later_is_found():
    def draw(rng, size):
        calls.append(size)
        return np.column_stack([rng.random(size), (len(calls) > 1) * 8.0 * (rng.random(size) < 0.5)])

    calls = []
    model = sdop.Model(PICK, sdop.Factors(sdop.Sampler(draw), np.eye(2, 3), [2, 0, 9]), samples=4096, rng=0)
    assert model.evaluate(["b"], sdop.Linear()).risk == close(2.75, 0.05)


def test_a_heavy_tail_of_a_factor_is_named():
    costs = sdop.Factors({"gas": stats.pareto(1.5), "coal": 1}, LOADINGS)
    with pytest.warns(sdop.RiskWarning, match="tail of the factor 'gas' is too heavy"):
        assert sdop.Model(PICK, costs, samples=256, rng=0).evaluate(["a"]).interval[1] == np.inf


def test_independent_symmetric_factors_do_not_make_independent_costs():
    # Theorem 5 would give the mean plan, whose two choices here fail together.
    costs = sdop.Factors([sdop.Discrete([-10, 10])], [[1, 0, 1, 0]], [0, 1, 0, 1])
    result = sdop.solve(sdop.Choice([[0, 1], [2, 3]]), costs)
    assert (result.theorem, result.risk, result.mean_plan.risk) == (None, close(101.0), close(162.0))


@pytest.mark.parametrize("seed", range(8))
def test_large_factors_may_cancel(seed):
    rng = np.random.default_rng(seed)
    level, margin, loadings = 1e7 * rng.random(30), rng.normal(size=30), rng.normal(size=6)
    problem, base = sdop.Selection(6, 2), rng.random(6)
    prices = sdop.Scenarios(np.column_stack([level + margin, level]))
    model = sdop.Model(problem, sdop.Factors(prices, [loadings, -loadings], base))
    table = sdop.Model(problem, sdop.Scenarios(base + np.outer(margin, loadings)))
    assert model.solve().risk == close(table.solve().risk, 1e-6)
    for own, other in zip(model.candidates(), table.candidates(), strict=True):
        assert (own.risk, own.probability_optimal) == close((other.risk, other.probability_optimal), 1e-6)


def gaps_of(problem, costs, plan=(1, 0, 0)):
    outcomes = sdop.Model(problem, costs).outcomes(plan)
    return outcomes.gaps.tolist(), outcomes.objectives.tolist()


def test_every_form_of_loadings_means_the_same():
    pd = pytest.importorskip("pandas")
    nested = {"coal": {"c": 1, "b": 3}, "gas": {"a": 2, "c": 1}}
    expected = gaps_of(PICK, sdop.Scenarios([5, 0, 1] + ROWS @ LOADINGS))
    for loadings in (
        LOADINGS,
        LOADINGS.tolist(),
        sparse.csr_matrix(LOADINGS),
        sparse.coo_array(LOADINGS),
        nested,
        {"coal": {2: 1, 1: 3}, "gas": {0: 2, 2: 1}},
        {"coal": LOADINGS[1], "gas": LOADINGS[0]},
        {name: pd.Series(line) for name, line in nested.items()},
        pd.DataFrame(nested).T,
        pd.DataFrame(LOADINGS),
    ):
        costs = sdop.Factors(sdop.Scenarios(pd.DataFrame(PRICES)), loadings, {"c": 1, "a": 5})
        assert gaps_of(PICK, pickle.loads(pickle.dumps(costs))) == expected
    wider = sdop.Scenarios({"oil": [1, 2, 3, 4], **PRICES})
    assert gaps_of(PICK, sdop.Factors(wider, nested, [5, 0, 1])) == expected
    by_index = {1: nested["coal"], 0: nested["gas"]}
    assert gaps_of(PICK, sdop.Factors(sdop.Scenarios(ROWS), by_index, [5, 0, 1])) == expected


@pytest.mark.parametrize(
    ("loadings", "base", "message"),
    [
        (LOADINGS.T, 0, "a row for each of 2 factors, but has 3; transpose"),
        (LOADINGS[:, :2], 0, "columns for 2 elements, but the problem has 3"),
        ({"oil": {"a": 1}}, 0, "'oil' is not the name of any factor"),
        ({"gas": {"z": 1}}, 0, "'z' is not the name of any element"),
        ({"gas": {"a": 1}, "coal": [1, 2, 3]}, 0, "a dict for every factor"),
        (LOADINGS * np.nan, 0, "loadings must be finite"),
        (LOADINGS * 1e139, 0, "costs beyond"),
        (LOADINGS, [1, 2], "base has 2 entries"),
        (LOADINGS, [1, 2, np.inf], "base must be finite"),
        (LOADINGS, LOADINGS, "base must be a number or one for each"),
    ],
)
def test_bad_arguments_are_named(loadings, base, message):
    with pytest.raises(ValueError, match=message):
        sdop.Model(PICK, sdop.Factors(sdop.Scenarios(PRICES), loadings, base))


@pytest.mark.parametrize(
    "factors", [sdop.Scenarios(PRICES), [stats.norm(), 2], [1, 2], sdop.Sampler(normals)]
)
def test_loadings_of_zero_leave_the_base(factors):
    model = sdop.Model(PICK, sdop.Factors(factors, np.zeros((2, 3)), [3, 1, 2]), samples=256)
    result = model.solve()
    assert (result.selected, result.risk) == ((1,), 0.0)
    assert model.explain(["a"]).factor_share.tolist() == [0.0, 0.0]


@pytest.mark.parametrize("ordered", [False, True])
def test_a_history_of_factors_is_validated_as_its_table_is(ordered):
    rng = np.random.default_rng(3)
    days, loadings = np.repeat(rng.lognormal(0, 0.8, (60, 3)), 2, axis=0), rng.random((3, 12)) ** 3
    problem, base = sdop.Selection(12, 4), -1.4 * loadings.sum(axis=0)
    with ThreadPoolExecutor(2) as executor:
        own, table = (
            sdop.Model(problem, costs, executor=executor).recommend(sdop.CVaR(0.8), 3, ordered)
            for costs in (
                sdop.Factors(sdop.Scenarios(days), loadings, base),
                sdop.Scenarios(base + days @ loadings),
            )
        )
    assert own.selected == table.selected and own.validation.gain != 0.0
    assert own.validation.gain == close(table.validation.gain)
    assert own.validation.interval == close(table.validation.interval, 1e-6)


def test_only_a_history_is_validated():
    with pytest.raises(ValueError, match=r"needs factors given as sdop\.Scenarios, not as Independent"):
        sdop.Model(PICK, sdop.Factors([sdop.Discrete(range(9))] * 2, LOADINGS)).validate()


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_explain_divides_the_gap_among_the_factors(sense, sign):
    # The first element loses 1 at mean costs. Gas adds 2 to that on one day, and coal 4 on the next.
    days = sdop.Scenarios({"idle": [7, 7, 7], "gas": [7, 5, 3], "coal": [5, 1, 9]})
    costs = sdop.Factors(days, sign * np.array([[0, 0], [1, 0], [0, 1]]), [sign, 0])
    model = sdop.Model(sdop.Selection(2, 1, sense=sense), costs)
    matters = pickle.loads(pickle.dumps(model.explain({0})))
    assert matters.factor_share.tolist() == [0.0, close(2 / 8), close(4 / 8)]
    assert matters.factor_worst_share.tolist() == [0.0, 0.0, close(4 / 5)]
    assert json.loads(json.dumps(matters.to_dict()))["factor_names"] == ["idle", "gas", "coal"]
    assert repr(matters).splitlines()[2].split() == ["'coal'", "50%", "80%"]
    assert model._matched.factor_rows.tolist() == [[7, 5], [5, 1], [3, 9]]


def test_memory_follows_the_factors():
    rng, rows, n = np.random.default_rng(0), 20_000, 1000
    costs = sdop.Factors(sdop.Scenarios(rng.normal(size=(rows, 3))), rng.random((3, n)), rng.random(n))
    tracemalloc.start()
    try:
        model = sdop.Model(sdop.Selection(n, 5), costs, threads=1)
        assert model.evaluate(model.mean_plan(), sdop.CVaR(0.9)).risk > 0.0
        assert len(model.outcomes(model.mean_plan()).gaps) == rows
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * rows * n / 10


@pytest.mark.parametrize(
    ("factors", "words"),
    [(sdop.Scenarios(PRICES), "4 rows"), (sdop.Intervals([1, 1], [9, 7]), "worst corner")],
)
def test_a_report_is_written(factors, words, tmp_path):
    pytest.importorskip("jinja2")
    pytest.importorskip("matplotlib")
    from sdop.report import write_report

    model = sdop.Model(PICK, sdop.Factors(factors, LOADINGS))
    write_report(tmp_path / "report.html", model, model.solve(sdop.WorstCase()))
    assert words in (tmp_path / "report.html").read_text("utf-8")


def test_pairs_are_labelled_and_those_not_allowed_are_passed_over():
    problem = sdop.Assignment(["ann", "bo"], ["x", "y"], allowed=[[True, False], [True, True]])
    loadings = {"wage": {("bo", "y"): 2, ("ann", "y"): 1e139, ("ann", "x"): 1}}
    costs = sdop.Factors({"wage": sdop.Discrete([10, 30])}, loadings, [1, np.inf, 0, 0])
    outcomes = sdop.solve(problem, costs).outcomes
    assert outcomes.objectives.tolist() == [31.0, 91.0]
    assert outcomes.values.tolist() == [[11.0, 20.0], [31.0, 60.0]]


def test_factors_that_are_numbered_as_the_rows_of_the_loadings():
    pd = pytest.importorskip("pandas")
    prices, loadings = pd.DataFrame([[7, 3], [9, 3]]), pd.DataFrame([[1, 0], [0, 1]], columns=["a", "b"])
    problem = sdop.Selection(2, 1, names=["a", "b"])
    for factors, rows in [
        (sdop.Scenarios(prices[[1, 0]]), loadings),
        ({1: 3, 0: sdop.Discrete([7, 9])}, loadings),
        (sdop.Scenarios(prices), loadings.loc[[1, 0]]),
    ]:
        result = sdop.solve(problem, sdop.Factors(factors, rows))
        assert (result.selected, result.mean_objective) == ((1,), 3)
