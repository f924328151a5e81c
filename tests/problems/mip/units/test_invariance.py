"""Units, big Ms and far bounds change neither the status nor the risk, in our own tree and in HiGHS."""

import csv
import json

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse
from typer.testing import CliRunner

import sdop
from sdop import routes
from sdop.cli.commands import app
from sdop.problems.mip import program
from tests.instances import close, seeds
from tests.problems.mip.units.cases import KINDS, budgets, drawn, fixed_charges, lots, stated, transport
from tests.problems.mip.units.checks import REGRETS, check
from tests.problems.mip.units.exact import Reference


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=settings().max_examples // 4)
@given(seeds)
def test_however_a_case_is_stated(kind, seed):
    for way, regret in enumerate(REGRETS):
        check(kind, seed, regret, way)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_so_it_is_where_only_highs_takes_the_model(kind, seed, monkeypatch):
    monkeypatch.setattr(program, "presolve", lambda form: None)
    monkeypatch.setattr(routes.engines, "presolved", lambda *_: None)
    for way, regret in enumerate(["known", "known", "known", "worst", "squared", "cvar"]):
        check(kind, seed, regret, way)


@pytest.mark.parametrize("kind", [budgets, lots, transport, fixed_charges])
@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e12])
def test_any_unit_reaches_the_compiled_route(kind, unit, monkeypatch):
    monkeypatch.delattr(program, "CheckedSolver")
    monkeypatch.setattr(routes.engines, "outer_approximation", None)
    case, costs, weights, reference = drawn(kind, 1)
    problem, _ = stated(case, np.random.default_rng(0), plainly=True)
    rich, prices = in_money(problem, unit)
    result = sdop.solve(rich, sdop.Scenarios(costs * prices, weights), sdop.WorstCase())
    assert (result.status, result.risk) == ("optimal", close(unit * reference.least_tail(0, [1] * 4), 2e-6))


def in_money(problem, unit):
    """The problem with its amounts and rows in a smaller unit, and what that does to each cost."""
    form = problem._form
    units = np.where(form.integer, 1.0, unit)
    entries = (form.values * (unit / units)[form.columns], (form.rows, form.columns))
    matrix = sparse.coo_array(entries, shape=(len(form.lower), form.size))
    ends = (form.lower, form.upper, form.lb, form.ub)
    lower, upper, least, most = (np.where(abs(end) < 1e20, end, np.copysign(np.inf, end)) for end in ends)
    options = {"integrality": form.kinds, "bounds": (least * units, most * units), "sense": problem.sense}
    return sdop.MILP(matrix, lower * unit, upper * unit, **options), unit / units


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_ranges_of_charges_beside_amounts(unit):
    case, costs, _, _ = drawn(fixed_charges, 2)
    problem, _ = stated(case, np.random.default_rng(0), plainly=True)
    low, high = costs[0], costs[0] + [90, 70, 80, 0, 0, 0]
    corners = [np.where([*ends, 0, 0, 0], high, low).tolist() for ends in np.ndindex(2, 2, 2)]
    least = Reference(case.parts(), corners, [1] * 8).least_tail(0, [1] * 8)
    rich, prices = in_money(problem, unit)
    result = sdop.solve(rich, sdop.Intervals(low * prices, high * prices), sdop.WorstCase(), search="bb")
    assert least > 0 and (result.status, result.risk) == ("optimal", close(unit * least, 2e-6))


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_plan_is_judged_alike_in_any_unit(unit):
    problem = sdop.MILP(
        [[1, 1, 0], [1, 0, -9]], [5, None], [5, 0], integrality=[0, 0, 1], bounds=(0, [9, 4, 1])
    )
    rich = in_money(problem, unit)[0]
    plans = {(2, 3, 1): None, (2, 2.9, 1): "constraint 0", (1, 4, 0): "constraint 1", (0.5, 4.5, 1): "bounds"}
    for plan, fault in plans.items():
        found = rich.violation(np.multiply(plan, [unit, unit, 1]))
        assert found is None if fault is None else fault in found


def test_the_command_on_a_model_in_cents(tmp_path):
    """Both projects fit, and what is left earns interest."""
    model = tmp_path / "budget.lp"
    model.write_text(
        "max 211000000 a + 95000000 b + 0.05 rest\n"
        "st 731904455.17 a + 402118730.48 b + rest = 1200000000.65\n"
        "binary a b\nend"
    )
    result = CliRunner().invoke(app, ["solve", "milp", str(model), "--json"])
    assert json.loads(result.stdout)["mean_objective"] == close(309298840.75)


@pytest.mark.filterwarnings("ignore:.*ENDATA")
@pytest.mark.parametrize("slow", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("optima", ["models/optima.csv", "mps/highs_check.csv"])
def test_public_models_in_money(data, optima, slow):
    with open(data / optima) as file:
        for row in csv.DictReader(file):
            if ((path := (data / optima).with_name(row["file"])).stat().st_size > 30_000) == slow:
                problem = sdop.MILP.read(path)
                rich, prices = in_money(problem, 3.3e7)
                result = sdop.solve(rich, problem.objective * prices)
                assert result.status == "optimal" and rich.violation(1.0 * result.x) is None, row
                value = result.mean_objective / 3.3e7 + problem.offset
                assert value == pytest.approx(float(row["optimum"]), rel=1e-7, abs=1e-7), row
