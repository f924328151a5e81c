"""One linear form under many cost vectors: the compiled branch and cut, and where HiGHS takes over."""

import csv
import itertools
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

import sdop
from sdop.problems.mip import program as programs_module
from sdop.problems.mip.program import Program
from sdop.problems.mip.verdicts import CheckedSolver
from tests import brute
from tests.contracts.helpers import having, is_among, some_forced
from tests.problems.mip.programs import KINDS, hard_costs, knapsacks, program


@pytest.fixture
def no_highs(monkeypatch):
    monkeypatch.delattr(programs_module, "CheckedSolver")


def oracle_of(problem, impatient):
    """An impatient one shelves its nodes at once, and turns to Gomory's cuts, as in a large tree."""
    oracle = problem.new_oracle()
    if impatient:
        oracle.dive_nodes, oracle.head_start = 1, -(10**15)
    return oracle


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("impatient", [False, True])
def test_every_row_gets_a_cheapest_plan(kind, impatient, no_highs):
    nodes = 0
    for seed in range(4):
        (problem, plans), rng = program(kind, seed), np.random.default_rng(seed)
        rows = hard_costs(rng, problem, 24)
        for costs in (rows, np.round(rows), 1e-9 * rows, np.round(rows / 8) * 0.1):
            # Alone, a row has no earlier plan that could hide a false bound.
            for part in (costs, *costs[:8, None]):
                found = (oracle := oracle_of(problem, impatient)).minimise_rows(part)
                assert all(is_among(plan, plans) for plan in found)
                least = (part @ plans.T).min(axis=1)
                assert (found * part).sum(axis=1) == approx(least, abs=1e-13 * np.abs(part).sum(axis=1).max())
                nodes += oracle.nodes
    assert nodes > 100


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind.__name__ != "integers"])
def test_forced_values_are_kept(kind, no_highs):
    empty = 0
    for seed in range(4):
        (problem, plans), rng = program(kind, seed), np.random.default_rng(seed)
        oracle = problem.new_oracle()
        for costs in hard_costs(rng, problem, 40):
            forced = (
                some_forced(rng, plans) if rng.random() < 0.8 else rng.integers(-1, 2, problem.n, np.int8)
            )
            found, left = oracle.minimise(costs, forced), plans[having(plans, forced)]
            assert (found is None) == (not len(left))
            assert found is None or (is_among(found, left) and costs @ found == approx((left @ costs).min()))
            empty += found is None
    assert empty


def test_differences_near_one_count_among_costs_near_a_billion(no_highs, instruction_set):
    (problem, plans), rng = program(knapsacks, 0), np.random.default_rng(0)
    small = rng.integers(0, 1000, (20, problem.n)) / 1024
    found = problem.minimise_rows(-1e9 - small)
    fullest = plans[plans.sum(axis=1) == plans.sum(axis=1).max()]
    assert all(is_among(plan, fullest) for plan in found)
    assert ((found * small).sum(axis=1) == (small @ fullest.T).max(axis=1)).all()


def test_so_they_do_beside_continuous_variables():
    """Open two of eight sites, and serve six customers from them."""
    served = np.hstack([np.zeros((6, 8)), np.kron(np.eye(6), np.ones(8))])
    matrix = np.vstack([np.arange(56) < 8, served, np.hstack([-np.tile(np.eye(8), (6, 1)), np.eye(48)])])
    limits = np.repeat([[2, 1, -np.inf], [2, 1, 0]], [1, 6, 48], axis=1)
    problem = sdop.MILP(matrix, *limits, integrality=np.arange(56) < 8)
    small = np.random.default_rng(0).integers(0, 256, (30, 56)) / 256
    for row, plan in zip(small, problem.minimise_rows(1e9 + small), strict=True):
        pairs = map(list, itertools.combinations(range(8), 2))
        least = min(row[pair].sum() + row[8:].reshape(6, 8)[:, pair].min(axis=1).sum() for pair in pairs)
        assert row @ plan == approx(least, abs=1e-9)


def lot_sizing(rng, periods=8):
    """Two products: amounts made, amounts in stock, and set-ups. Only the rows bound the amounts."""
    demands, n = rng.integers(0, 60, (2, periods)) / 4, 2 * periods
    eye, later = np.eye(n), np.kron(np.eye(2), np.eye(periods, k=-1))
    shared = np.hstack([np.tile(np.eye(periods), 2), np.zeros((periods, 2 * n))])
    matrix = np.vstack([np.block([[eye, later - eye, 0 * eye], [eye, 0 * eye, -1e4 * eye]]), shared])
    lower = np.append(demands, np.full(n + periods, -np.inf))
    upper = np.concatenate([demands.ravel(), np.zeros(n), np.full(periods, 31.7)])
    whole = np.arange(3 * n) >= 2 * n
    return matrix, lower, upper, whole, np.where(whole, 1.0, np.inf), np.repeat([2.0, 1.0, 30.0], n)


def shifts(rng):
    """Staff for shifts of three hours, and overtime; nothing bounds either from above."""
    hours = np.arange(9)
    matrix = np.hstack([((hours[:, None] - hours) % 9 < 3) * rng.integers(2, 5, 9), 0.7 * np.eye(9)])
    return (
        matrix,
        rng.uniform(3, 30, 9),
        np.full(9, np.inf),
        np.arange(18) < 9,
        np.inf,
        np.repeat([9.0, 3.0], 9),
    )


@pytest.mark.parametrize("kind", [lot_sizing, shifts])
@pytest.mark.parametrize("impatient", [False, True])
def test_continuous_variables_agree_with_scipy(kind, impatient, no_highs):
    rng = np.random.default_rng(1)
    matrix, lower, upper, whole, most, means = kind(rng)
    problem = sdop.MILP(matrix, lower, upper, integrality=whole, bounds=(0, most))
    rows = means * rng.lognormal(0, 0.3, (5, len(means)))
    oracle = oracle_of(problem, impatient)
    for costs, plan in zip(rows, oracle.minimise_rows(rows), strict=True):
        theirs = optimize.milp(
            costs,
            constraints=(np.maximum(matrix, -31.7), lower, upper),
            integrality=whole,
            bounds=(0, most),
            options={"mip_rel_gap": 0},
        )
        assert costs @ plan == approx(theirs.fun, rel=1e-7)
        assert (matrix @ plan >= lower - 1e-11).all() and (matrix @ plan <= upper + 1e-11).all()
    assert oracle.nodes > 10


def test_a_variable_without_an_upper_bound_is_not_capped_where_more_of_it_pays():
    problem = sdop.MILP([[2, 3]], 7, None, bounds=(0, None))
    assert problem.prepared[1].ub.tolist() == [4, 3]
    with pytest.raises(ValueError, match="unbounded"):
        problem.solve([1, -1])
    best = sdop.Model(problem, sdop.Scenarios([[1, 100], [2, 150]])).alternatives(sdop.Squared(), 3)
    assert [plan.x.tolist() for plan in best] == [[4, 0], [5, 0], [6, 0]]


@pytest.mark.parametrize(
    ("row", "lower", "upper", "taken"),
    [
        ([0.1, 0.1, 0.1], None, 0.3 - 0.1, 2),
        ([0.1, 0.2, 0.4], None, 0.3, 2),
        ([0.333333333, 0.333333333, 0.333333333], 1, None, 3),
        ([1 / 3, 1 / 3, 1 / 3], None, 0.666666666, 2),
        ([1 / 3, 1 / 3, 1 / 3], None, 0.6666, 1),
        ([2e12, 2e12, 4e12], None, 4e12 - 1, 1),
    ],
)
def test_limits_mean_what_was_typed(row, lower, upper, taken, no_highs):
    assert sdop.MILP([row], lower, upper).solve([-1, -1, -1]).sum() == taken


def test_highs_takes_over_beyond_the_budget(monkeypatch):
    monkeypatch.setattr(programs_module, "BUDGET", 10)
    (problem, plans), rng = program(knapsacks, 1), np.random.default_rng(0)
    rows, oracle = hard_costs(rng, problem, 4), problem.new_oracle()
    assert (oracle.minimise_rows(rows) * rows).sum(axis=1) == approx((rows @ plans.T).min(axis=1))
    assert oracle.passed_on == 4


def test_a_dive_that_could_go_on_for_a_million_steps_keeps_to_the_budget(monkeypatch):
    """Three times a whole number is never from 1 to 1.5, which takes more than bounds to see."""
    monkeypatch.setattr(programs_module, "BUDGET", 10**7)
    problem = sdop.MILP([[3, -3, 3, -1]], 1, 1, integrality=[1, 1, 1, 0], bounds=(0, [1e6, 1e6, 1e6, 0.5]))
    oracle = problem.new_oracle()
    assert oracle.minimise(np.array([1.0, 1.1, 1.2, 0.0]), problem.nothing_forced()) is None
    assert oracle.nodes < 10_000


def test_highs_tries_the_relaxation_first_while_that_is_whole(monkeypatch):
    problem, rng = sdop.Assignment(6, 6), np.random.default_rng(0)
    whole_solves, run = [], CheckedSolver._in_boxes
    monkeypatch.setattr(CheckedSolver, "_in_boxes", lambda *args: whole_solves.append(1) or run(*args))
    solver = CheckedSolver(problem.linear_form())
    for costs in rng.random((10, 36)):
        assert solver.minimise(costs).tolist() == problem.solve(costs).tolist()
    assert len(whole_solves) == 1
    (problem, plans) = program(knapsacks, 2)
    solver = CheckedSolver(problem.linear_form())
    for costs in hard_costs(rng, problem, 3):
        assert costs @ solver.minimise(costs) == approx((plans @ costs).min())


class Odd(Program):
    """A form that is only a relaxation: a plan must also take an odd number."""

    form_decides = False

    def linear_form(self):
        return sdop.MILP([[3, 4, 5, 6, 7, 8]], None, 18).linear_form()

    def violation(self, plan):
        return None if plan.sum() % 2 and plan @ np.arange(3, 9) <= 18 else "it is even, or heavy"


@pytest.mark.parametrize("compiled", [True, False])
def test_what_repair_refuses_is_cut_off(compiled, monkeypatch):
    if not compiled:
        monkeypatch.setattr(programs_module, "presolve", lambda form: None)
    plans = np.array(brute.subsets(6, lambda taken: len(taken) % 2 and sum(taken) + 3 * len(taken) <= 18))
    rows = np.random.default_rng(0).normal(-1, 1, (6, 6))
    assert (Odd(6).minimise_rows(rows) * rows).sum(axis=1) == approx((rows @ plans.T).min(axis=1))


def test_alike_items_take_few_nodes(no_highs):
    weights = np.repeat([[64, 47, 11, 90, 19], [101, 108, 150, 188, 17]], [5, 5, 14, 4, 14], axis=1)
    rows = 100 + 5 * np.random.default_rng(0).standard_normal((10, 42))
    oracle = sdop.Knapsack(weights, [430, 1400]).new_oracle()
    found = oracle.minimise_rows(-rows)
    # A best plan takes the most profitable of each size, so it is enough to list how many.
    sizes, starts = weights[:, [0, 5, 10, 24, 28]], [5, 10, 24, 28]
    counts = np.stack(np.meshgrid(*map(np.arange, [6, 6, 15, 5, 15])), -1).reshape(-1, 5)
    counts = counts[(counts @ sizes.T <= [430, 1400]).all(axis=1)]
    for row, plan in zip(rows, found, strict=True):
        sums = [np.append(0, np.cumsum(np.sort(part)[::-1])) for part in np.split(row, starts)]
        assert row @ plan == approx(sum(each[counts[:, k]] for k, each in enumerate(sums)).max(), rel=1e-13)
    assert oracle.nodes < 2000


def test_threads_and_processes_change_no_bit():
    problem, _ = program(knapsacks, 3)
    costs = sdop.Scenarios(np.round(hard_costs(np.random.default_rng(0), problem, 300)) * 0.1)

    def answer(**options):
        return {**sdop.solve(problem, costs, sdop.CVaR(0.9), **options).to_dict(), "timings": None}

    with ProcessPoolExecutor(2) as pool:
        assert answer(threads=1) == answer(threads=3) == answer(executor=pool)
    assert "prepared" not in vars(pickle.loads(pickle.dumps(problem)))


def _records(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_miplib_optima_are_proved_without_highs(data, no_highs):
    for record in _records(data / "mps/highs_check.csv"):
        if record["file"] != "e226.mps":  # which has no whole variable
            problem = sdop.MILP.read(data / "mps" / record["file"])
            value = problem.objective @ problem.solve(problem.objective) + problem.offset
            assert value == approx(float(record["optimum"]), rel=1e-8, abs=1e-9), record


def test_facility_location_optima_are_proved_without_highs(data, no_highs):
    for record in _records(data / "uflp/optima.csv"):
        name, optimum = record["file"], record["optimum"]
        m, n, *rest = map(float, (data / "uflp" / name).read_text().split())
        m, n = int(m), int(n)
        costs = np.append(rest[1 : 2 * m : 2], np.reshape(rest[2 * m :], (n, m + 1))[:, 1:])
        served = [None, sparse.kron(sparse.eye(n), np.ones((1, m)))]
        matrix = sparse.bmat([served, [-sparse.kron(np.ones((n, 1)), sparse.eye(m)), sparse.eye(n * m)]])
        limits = np.repeat([[1, -np.inf], [1, 0]], [n, n * m], axis=1)
        problem = sdop.MILP(matrix, *limits, integrality=np.arange(len(costs)) < m)
        assert costs @ problem.solve(costs) == approx(float(optimum), abs=2e-3), name
