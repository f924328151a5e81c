"""What is handed to HiGHS, in hindsight and in the search, against exact references and our own tree."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import sdop
from benchmarks.instances import mixed
from sdop.control import OutOfTime
from sdop.problems.mip import program, trial
from sdop.problems.mip.highs import Highs
from sdop.problems.mip.trial import Effort, Trial
from sdop.problems.mip.verdicts import CheckedSolver
from sdop.routes import engines
from sdop.search import bounding, branch_cut, extensive
from sdop.search.bounding import Work, until_stalled
from tests import brute
from tests.problems.mip.units import cases, checks

MUCH = 10 * trial.LEAST_WORK
NEEDS_CUTS = Trial(True, Effort(MUCH, 5000), True, Effort(MUCH, 1))
KEEPS_UP = Trial(True, Effort(MUCH, 5000), False, Effort(MUCH + 1, 1))
REGRETS = {
    "quadratic extensive form": sdop.Squared(),
    "extensive form": sdop.CVaR(0.6),
    "outer approximation": sdop.Power(1.5),
}


def teach(patch, lesson):
    patch.setattr(program.Program, "trial", lambda *_: lesson)


def lots(seed=0):
    case = mixed.lots(np.random.default_rng(seed), rows=12, products=2, periods=6)
    costs = sdop.Scenarios(case.table, np.arange(1, 13) / 78)
    return sdop.Model(case.problem(), costs, threads=1)


@pytest.mark.parametrize("name", ["squared", "cvar", "worst", "relative"])
@pytest.mark.parametrize("kind", [cases.lots, cases.fixed_charges, cases.equations])
def test_the_extensive_form_proves_the_least_risk_in_any_units(kind, name, monkeypatch):
    teach(monkeypatch, NEEDS_CUTS)
    solve, proofs = extensive._Extensive.solve, []
    monkeypatch.setattr(
        extensive._Extensive, "solve", lambda own, gap: (solve(own, gap), proofs.append(own.incumbent.proved))
    )
    for seed in range(4):
        checks.check(kind, seed, name, seed, plainly=True)
        checks.check(kind, seed, name, seed)
    assert any(proofs)


@pytest.mark.parametrize("gap", [1e-6, 0.3])
@pytest.mark.parametrize(
    ("engine", "regret"), [*REGRETS.items(), ("quadratic extensive form", sdop.Relative(sdop.Squared()))]
)
def test_highs_agrees_with_the_tree(engine, regret, gap, monkeypatch):
    for seed in range(2):
        teach(monkeypatch, Trial())
        own = lots(seed).solve(regret, search="bb")
        teach(monkeypatch, NEEDS_CUTS)
        theirs = lots(seed).solve(regret, search="bb", gap=gap)
        assert own.engine.endswith("branch and cut") and theirs.engine == engine
        assert own.status == theirs.status == "optimal"
        assert theirs.lower_bound <= own.risk * (1 + 1e-9) and own.lower_bound <= theirs.risk * (1 + 1e-9)


@pytest.mark.parametrize(
    ("regret", "measure"), [(sdop.WorstCase(), brute.worst), (sdop.CVaR(0.5), brute.cvar(0.5))]
)
def test_the_extensive_form_agrees_with_listing(regret, measure, monkeypatch):
    monkeypatch.setattr(engines.Case, "suits_tree", False)
    rng = np.random.default_rng(3)
    sizes, rows = rng.integers(2, 9, 5), rng.uniform(1, 9, (9, 5))
    plans = np.array([plan for plan in itertools.product(range(4), repeat=5) if sizes @ plan >= 31])
    gaps = plans @ rows.T - (plans @ rows.T).min(axis=0)
    result = sdop.solve(sdop.MILP([sizes], 31, None, bounds=(0, 3)), sdop.Scenarios(rows), regret)
    assert (result.engine, result.status) == ("extensive form", "optimal")
    assert result.risk == approx(min(measure(own, np.full(9, 1 / 9)) for own in gaps), rel=1e-9)


@pytest.mark.parametrize(("lesson", "engine"), [(KEEPS_UP, "extensive form"), (Trial(), "branch and cut")])
def test_a_stalled_tree_hands_over_only_if_highs_kept_up(lesson, engine, monkeypatch):
    least = lots().solve(sdop.WorstCase()).risk
    teach(monkeypatch, lesson)
    monkeypatch.setattr(branch_cut, "_NODES_A_REPORT", 1)
    monkeypatch.setattr(bounding, "_FIRST_LOOK_SECONDS", 0.0)
    monkeypatch.setattr(bounding, "_STALLED", 1e-9)
    result = lots().solve(sdop.WorstCase())
    assert (result.engine, result.status) == (engine, "optimal") and result.risk == approx(least, rel=2e-6)


@pytest.mark.parametrize(("pace", "steps"), [(0.99, 2), (0.5, 20)])
def test_an_engine_that_closes_the_gap_has_not_stalled(pace, steps):
    class Incumbent:
        cutoff, bound = 1.0, 0.0

    def engine():
        for step in range(20):
            Incumbent.bound = 1.0 - pace**step
            yield Work(1, 0.1)

    assert len(list(until_stalled(engine(), Incumbent, lambda: True))) == steps


def stop_highs(patch, lie=1.0):
    """Time runs out just as an integer solve would end. Its bound is multiplied by `lie`."""
    run = Highs._run

    def stopped(highs, solve):
        status = run(highs, solve)
        if highs._integer.any():
            highs._bound[0] = lie * highs._highs.getInfo().mip_dual_bound
            raise OutOfTime
        return status

    patch.setattr(Highs, "_run", stopped)


@pytest.mark.parametrize("engine", REGRETS)
def test_a_stopped_search_keeps_the_plans_and_the_bound_of_highs(engine, monkeypatch):
    model, regret = lots(), REGRETS[engine]
    least, first = model.solve(regret).risk, model.evaluate(model.mean_plan(), regret).risk
    teach(monkeypatch, NEEDS_CUTS)
    stop_highs(monkeypatch)
    result = model.solve(regret)
    assert (result.engine, result.status) == (engine, "time_limit")
    assert 0.5 * least < result.lower_bound < least <= result.risk * (1 + 1e-6)
    assert result.risk < 0.999 * first


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("lie", [1.0, 1.2])
def test_the_bound_of_a_stopped_solve_stands_unless_a_plan_refutes_it(lie, unit, monkeypatch):
    case = mixed.lots(np.random.default_rng(0), rows=1, products=2, periods=6)
    form, costs, forced = case.problem().linear_form(), unit * case.table[0], np.full(36, -1)
    forced[24] = 1  # its cost is left out of what HiGHS sees
    least = costs @ CheckedSolver(form).minimise(costs, forced)
    stop_highs(monkeypatch, lie)
    with pytest.raises(OutOfTime):
        (solver := CheckedSolver(form)).minimise(costs, forced)
    assert (0.9999 * least < solver.bound < least) if lie == 1.0 else solver.bound == -np.inf


def test_highs_tells_of_its_bound_on_the_way():
    case = mixed.lots(np.random.default_rng(0), rows=1, products=4, periods=12)
    form, costs = case.problem().linear_form(), case.table[0]
    least = costs @ (highs := Highs(form)).minimise(costs, form.lb, form.ub)
    assert 0.8 * least < highs.dual_bound <= least * (1 + 1e-9)


def test_the_verdicts_of_a_trial():
    assert NEEDS_CUTS.needs_cuts and KEEPS_UP.highs_keeps_up and not KEEPS_UP.needs_cuts
    for change in ({"mixed": False}, {"highs": Effort(MUCH, 5000)}, {"highs": Effort(3 * MUCH, 1)}):
        assert not NEEDS_CUTS._replace(**change).highs_keeps_up
    assert [NEEDS_CUTS.budget(2 * MUCH), KEEPS_UP.budget(2 * MUCH)] == [MUCH, 2 * MUCH]


def test_what_the_mean_plan_taught_reaches_every_chunk(monkeypatch):
    case = mixed.lots(np.random.default_rng(1), rows=12, products=2, periods=4)
    monkeypatch.setattr(program.Program, "solve_seconds", lambda _: 0.1)  # chunks of four rows
    plain = sdop.Model(case.problem(), sdop.Scenarios(case.table)).solve(sdop.Linear())
    monkeypatch.setattr(program, "BUDGET", 5)
    monkeypatch.setattr(program, "_WORK_AN_ITERATION", 0)
    monkeypatch.setattr(trial, "LEAST_WORK", 0)
    oracle_with, trees, starts, minimise = program.Program._oracle_with, [], [], Highs.minimise

    def counted(*arguments):
        trees.append(isinstance(oracle := oracle_with(*arguments), program.ProgramOracle))
        return oracle

    def started(highs, costs, lower, upper, start):
        starts.extend([start.point is not None] if start else [])
        return minimise(highs, costs, lower, upper, start)

    monkeypatch.setattr(program.Program, "_oracle_with", counted)
    monkeypatch.setattr(Highs, "minimise", started)
    with ThreadPoolExecutor(2) as pool:
        risks = [
            sdop.Model(case.problem(), sdop.Scenarios(case.table), **way).solve(sdop.Linear()).risk
            for way in ({"threads": 1}, {"threads": 2}, {"executor": pool})
        ]
    assert risks[0] == risks[1] == risks[2] == approx(plain.risk, rel=1e-9)
    assert sum(trees) == 3 < len(trees) - 3 and starts.count(False) == 3 < starts.count(True)
    taught = case.problem().for_rows(case.table.mean(axis=0), plain.x)
    assert not isinstance(pickle.loads(pickle.dumps(taught)).new_oracle(), program.ProgramOracle)


def test_a_trial_does_not_depend_on_earlier_solves(monkeypatch):
    monkeypatch.setattr(trial, "LEAST_WORK", 0)
    monkeypatch.setattr(trial, "FEW_NODES", 0)
    case = mixed.lots(np.random.default_rng(1), rows=2, products=2, periods=6)
    (used := case.problem()).best_plan(case.table[1])
    assert (fresh := case.problem().trial(case.table[0])).highs and used.trial(case.table[0]) == fresh


def spoil(points):
    points[1], points[2], points[-1] = points[0], 0.999 * points[2], np.nan


@pytest.mark.parametrize("fault", [None, spoil])
@pytest.mark.parametrize("unit", [1e-5, 1.0, 1e7])
def test_rows_of_a_linear_program_are_solved_together_and_checked(unit, fault, monkeypatch):
    case = mixed.transport(np.random.default_rng(0), rows=4, plants=3, shops=7)
    table = case.table[[0, 1, 2, 3, 1, 3]]
    rows = optimize.LinearConstraint(case.matrix.toarray(), case.lower, case.upper)
    least = [optimize.milp(costs, constraints=rows).fun for costs in table]
    monkeypatch.setattr(program, "presolve", lambda form: None)
    minimise_rows, calls = Highs.minimise_rows, []

    def together(*arguments):
        calls.append(points := minimise_rows(*arguments))
        assert not np.isnan(points).any()
        if fault:
            fault(points)
        return points

    monkeypatch.setattr(Highs, "minimise_rows", together)
    plans = case._replace(lower=unit * case.lower, upper=unit * case.upper).problem().minimise_rows(table)
    assert len(calls) == 1 and (plans * table).sum(axis=1) / unit == approx(least, rel=1e-9)
