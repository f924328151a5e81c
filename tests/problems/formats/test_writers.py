"""Generated models, as other programs write them, must be read as SCIP reads them or as they were meant."""

import math
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings

from sdop.problems.formats import read_model
from tests.instances import seeds

INF = math.inf
PLAIN = ["x", "y_1", "z(1,2)", "e", "E5", "flow.a", "w#3"]
KEYWORDS = [
    "name",
    "RHS",
    "BOUNDS",
    "ENDATA",
    "end",
    "bin",
    "st",
    "free",
    "max",
    "gen",
    "semi",
    "ROWS",
    "inf",
]
RANGES = [(0, INF), (0, 1), (-INF, INF), (-INF, 4), (-INF, -2), (2, INF), (-3, 8), (-7, -1), (5, 5), (0, 9)]
each_format = pytest.mark.parametrize("suffix", ["lp", "mps"])
many = settings(max_examples=2 * settings().max_examples)


class Model(NamedTuple):
    """Free of order and of the names of rows. A row is (its terms, a limit), meaning terms <= limit."""

    sense: str
    offset: float
    variables: dict  # name: (cost, least, most, whole)
    rows: set


def halves(terms, lower, upper):
    sides = [(sign, sign * limit) for sign, limit in ((1, upper), (-1, lower)) if abs(limit) < 1e20]
    return {(frozenset((name, sign * a) for name, a in terms if a), limit) for sign, limit in sides}


def generated(seed, pool):
    rng = np.random.default_rng(seed)

    def number():
        return float(
            f"{rng.choice([-1, 1]) * rng.choice([1, 1, 3, 25, 1234])}e{rng.choice([0, 0, -1, -6, 5])}"
        )

    names = rng.permutation(pool)[: rng.integers(1, 8)].tolist()
    variables = {name: (number(), *RANGES[rng.integers(10)], bool(rng.integers(2))) for name in names}
    rows = []
    for _ in range(rng.integers(1, 5)):
        terms = [(name, number()) for name in rng.permutation(names)[: rng.integers(1, 8)].tolist()]
        side = rng.integers(-8, 8) / 4
        rows.append((terms, *[(-INF, side), (side, INF), (side, side), (side, side + 3)][rng.integers(4)]))
    every = set().union(*(halves(*row) for row in rows))
    return Model(str(rng.choice(["min", "max"])), float(rng.integers(-2, 3)), variables, every), rows


def ours(path):
    return described(read_model(path))


def described(draft):
    names, rows = list(draft.names), set()
    for line, lower, upper in zip(draft.matrix().toarray(), draft.lower, draft.upper, strict=True):
        rows |= halves(list(zip(names, line.tolist(), strict=True)), lower, upper) if line.any() else set()
    columns = zip(draft.objective, draft.lb, draft.ub, map(bool, draft.kinds), strict=True)
    return Model(draft.sense, draft.offset, dict(zip(names, columns, strict=True)), rows)


def scips(path):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    variables, rows = {}, set()
    for x in scip.getVars():
        bounds = (b if abs(b) < 1e20 else b * INF for b in (x.getLbOriginal(), x.getUbOriginal()))
        variables[x.name] = (x.getObj(), *bounds, x.vtype() != "CONTINUOUS")
    for row in scip.getConss():
        rows |= halves(list(scip.getValsLinear(row).items()), scip.getLhs(row), scip.getRhs(row))
    return Model(scip.getObjectiveSense()[:3], scip.getObjoffset(), variables, rows)


def write_scip(path, model, rows):
    library = pytest.importorskip("pyscipopt")
    scip = library.Model()
    scip.hideOutput()
    x = {
        name: scip.addVar(name, "I" if whole else "C", max(least, -1e20), min(most, 1e20), cost)
        for name, (cost, least, most, whole) in model.variables.items()
    }
    for terms, lower, upper in rows:
        total = library.quicksum(a * x[name] for name, a in terms)
        scip.addCons(library.ExprCons(total, max(lower, -1e20), min(upper, 1e20)))
    scip.addObjoffset(model.offset)
    scip.setMaximize() if model.sense == "max" else scip.setMinimize()
    scip.writeProblem(str(path), verbose=False)


def write_highs(path, model, rows):
    import highspy

    highs, names = highspy.Highs(), list(model.variables)
    highs.silent()
    for j, (cost, least, most, whole) in enumerate(model.variables.values()):
        highs.addCol(cost, least, most, 0, [], [])
        highs.passColName(j, names[j])
        highs.changeColIntegrality(j, highspy.HighsVarType(int(whole)))
    for terms, lower, upper in rows:
        highs.addRow(
            lower, upper, len(terms), [names.index(name) for name, _ in terms], [a for _, a in terms]
        )
    highs.changeObjectiveOffset(model.offset)
    highs.changeObjectiveSense(highspy.ObjSense(1 if model.sense == "min" else -1))
    highs.writeModel(str(path))


def finite(limit):
    return limit if abs(limit) < INF else None


def in_pulp(model, rows):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("generated", pulp.LpMinimize if model.sense == "min" else pulp.LpMaximize)
    add = getattr(problem, "add_variable", pulp.LpVariable)
    x = {
        name: add(name, finite(least), finite(most), "Integer" if whole else "Continuous")
        for name, (_, least, most, whole) in model.variables.items()
    }
    problem += pulp.lpSum(model.variables[name][0] * x[name] for name in x) + model.offset
    for terms, lower, upper in rows:
        total = pulp.lpSum(a * x[name] for name, a in terms)
        if lower == upper:
            problem += total == lower
        if -INF < lower < upper:
            problem += total >= lower
        if lower < upper < INF:
            problem += total <= upper
    return problem


def in_pyomo(model, rows):
    pyo = pytest.importorskip("pyomo.environ")
    block, x = pyo.ConcreteModel(), {}
    for name, (_, least, most, whole) in model.variables.items():
        x[name] = pyo.Var(bounds=(finite(least), finite(most)), within=pyo.Integers if whole else pyo.Reals)
        block.add_component(name, x[name])
    total = sum(model.variables[name][0] * x[name] for name in x) + model.offset
    block.goal = pyo.Objective(expr=total, sense=pyo.minimize if model.sense == "min" else pyo.maximize)
    block.rules = pyo.ConstraintList()
    for terms, lower, upper in rows:
        block.rules.add((finite(lower), sum(a * x[name] for name, a in terms), finite(upper)))
    return block


@each_format
@pytest.mark.parametrize("write", [write_scip, write_highs])
@many
@given(seeds)
def test_we_read_what_scip_reads(tmp_path, write, suffix, seed):
    path, (model, rows) = tmp_path / f"model.{suffix}", generated(seed, PLAIN)
    write(path, model, rows)
    assert ours(path) == scips(path)
    assert ours(path)[:3] == model[:3]


@each_format
@many
@given(seeds)
def test_highs_with_names_that_are_keywords(tmp_path, suffix, seed):
    path, (model, rows) = tmp_path / f"model.{suffix}", generated(seed, KEYWORDS)
    write_highs(path, model, rows)
    found = ours(path)
    # HiGHS may give up the names.
    assert found[:2] == model[:2] and sorted(found.variables.values()) == sorted(model.variables.values())
    assert found.rows == model.rows or not set(found.variables) & set(KEYWORDS)


@each_format
@many
@given(seeds)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp(tmp_path, suffix, seed):
    path, (model, rows) = tmp_path / f"model.{suffix}", generated(seed, PLAIN + KEYWORDS)
    problem = in_pulp(model, rows)
    (problem.writeLP if suffix == "lp" else problem.writeMPS)(str(path))
    assert ours(path)._replace(offset=model.offset) == model  # PuLP does not write the constant


@each_format
@many
@given(seeds)
def test_pyomo(tmp_path, suffix, seed):
    path, (model, rows) = tmp_path / f"model.{suffix}", generated(seed, ["x", "y_1", *KEYWORDS[1:-1]])
    in_pyomo(model, rows).write(str(path), io_options={"symbolic_solver_labels": True})
    assert ours(path) == model


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
@pytest.mark.parametrize(("flag", "suffix"), [("--wlp", "lp"), ("--wmps", "mps"), ("--wfreemps", "mps")])
@given(seeds)
def test_glpk(tmp_path, flag, suffix, seed):
    source, path, (model, rows) = tmp_path / "source.lp", tmp_path / f"model.{suffix}", generated(seed, PLAIN)
    write_highs(source, model._replace(offset=0.0), rows)
    source.write_text(source.read_text().replace("semi\n", ""))
    subprocess.run(["glpsol", "--lp", source, "--check", flag, path], check=True, capture_output=True)
    assert ours(path) == scips(path)
    assert ours(path).variables == model.variables
