"""The cases of 2cd4c3d as this release pickled them, and those of all that it added."""

import os
from pathlib import Path

import numpy as np
from scipy import stats

import sdop
from sdop import files, theory
from tests.release import own
from tests.release import v_2cd4c3d as first
from tests.release.v_2cd4c3d import EDGES, LONG_SHOT, NAMES
from tests.release.v_9c399b6.members import promises

__all__ = ["COMMANDS", "COMMIT", "KINDS", "STORED", "TABLES", "UNPICKLED", "promises"]

COMMIT = "9c399b6"
TABLES, STORED = Path(__file__).parent / "tables", Path(__file__).parent / "stored"
UNPICKLED = set()


def _rows(count, n):
    """Skewed costs from 1 to 10, with no ties and no random generator."""
    return np.round(1 + 9 * (np.sqrt(np.arange(2, 2 + count * n) * 1.7) * 37 % 1) ** 2, 4).reshape(count, n)


def _amounts(unit):
    """Two projects, a loan, and a plant that makes nothing or 2 to 6, with amounts in this unit."""
    return sdop.MILP(
        [[4 * unit, 3 * unit, -1, 1], [unit, 0, 0, -0.25]],
        [None, 0],
        [6.5 * unit, None],
        integrality=[1, 1, 0, 2],
        bounds=([0, 0, 0, 2 * unit], [1, 1, 1.5 * unit, 6 * unit]),
        sense="max",
        names=NAMES,
    )


def _from_pulp():
    import pulp

    model = pulp.LpProblem("plant", pulp.LpMaximize)
    a, b, c = (model.add_variable(name, 0, top, "Integer") for name, top in (("a", 1), ("b", 1), ("c", 3)))
    model += 3 * a + 2 * b + c + 7
    model += 4 * a + 3 * b + 2 * c <= 8
    return sdop.MILP.from_pulp(model)


def _from_pyomo():
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2, 3], within=pyo.Binary)
    model.room = pyo.Constraint(expr=4 * model.x[1] + 3 * model.x[2] + 5 * model.x[3] <= 8)
    model.profit = pyo.Objective(expr=sum(k * model.x[k] for k in model.x) + 2, sense=pyo.maximize)
    return sdop.MILP.from_pyomo(model)


_RING = [*EDGES, ("a", "e"), ("e", "d"), ("e", "b")]
PROBLEMS = first.PROBLEMS | {
    "tour": lambda: sdop.Tour(_RING),
    "directed-tour": lambda: sdop.Tour([*EDGES, *(edge[::-1] for edge in EDGES)], directed=True),
    "pulp": _from_pulp,
    "pyomo": _from_pyomo,
    "networkx": lambda: sdop.ShortestPath(__import__("networkx").Graph(EDGES), "a", "d"),
}

COSTS = first.COSTS | {
    "counted-frame": lambda: sdop.Scenarios(__import__("pandas").DataFrame(first.ROWS)),
    "counted-series": lambda: sdop.Independent(__import__("pandas").Series([5, 6.5, 4, 7])),
    "dict": lambda: sdop.Independent({"shop": 7, "mill": sdop.Discrete(*LONG_SHOT), "dock": 6.5, "road": 2}),
}


def _ruled(name):
    def make():
        problem = PROBLEMS[name]()
        row = [np.arange(problem.n) % 3 + 0.5]
        limit = float(row[0] @ problem.solve(_rows(1, problem.n)[0])) + 0.75
        return sdop.Constrained(problem, at_most_one=[[0, 2]], A=row, upper=limit)

    return make


_FAMILIES = """knapsack two-constraints selection choice explicit acyclic-path cyclic-path undirected-path
    tree assignment binary-program tour own"""
_LOGIC = {"include": ["road"], "requires": [("mill", "dock")], "at_most_one": [["mill", "shop"]]}
RULES = {name: _ruled(name) for name in _FAMILIES.split()} | {
    "logic": lambda: sdop.Constrained(PROBLEMS["knapsack"](), **_LOGIC),
    "nested": lambda: sdop.Constrained(RULES["selection"](), exclude=[4], requires=[(1, 3)]),
    "through": lambda: sdop.Constrained(PROBLEMS["cyclic-path"](), requires=[(("a", "b"), ("b", "c"))]),
    "labelled": lambda: sdop.Constrained(PROBLEMS["knapsack"](), A={"dock": 3, "shop": 2}, upper=4),
}

_UNITS = {"small": 1.0, "money": 2.5e6, "ruled": 1.0}
AMOUNTS = {
    "small": lambda: _amounts(_UNITS["small"]),
    "money": lambda: _amounts(_UNITS["money"]),
    "ruled": lambda: sdop.Constrained(_amounts(_UNITS["ruled"]), A=[[0, 2, 1, 0]], upper=2.5),
}


def problem_answers(name, problem):
    low = _rows(1, problem.n)[0]
    high = low + np.where(np.arange(problem.n) < 2, 7.5, 0)
    plan = problem.solve(low)
    return first.problem_answers(name, problem) | {
        "ranges": sdop.solve(problem, sdop.Intervals(low, high), sdop.WorstCase()).risk,
        "order": list(map(int, problem.travel_order(plan))) if hasattr(problem, "travel_order") else None,
    }


def rules_answers(name, problem):
    """So many rows that a family's linear model takes over from its own method."""
    result = sdop.solve(problem, sdop.Scenarios(_rows(40 if name == "own" else 700, problem.n)))
    return problem_answers(name, problem) | {"many": result.to_dict(), "binding": [*problem.binding(result)]}


def amounts_answers(name, problem):
    """In the problem's own unit, so that all sizes have the same answers."""
    unit = _UNITS[name]
    rows = np.column_stack([_rows(6, 2) * unit, np.full(6, -1.3), np.full(6, 0.9)])
    model, size = sdop.Model(problem, sdop.Scenarios(rows)), np.array([1, 1, unit, unit])
    squared, worst = model.solve(), model.solve(sdop.WorstCase())
    return {
        "known costs": [(problem.solve(row) / size).tolist() for row in rows],
        "squared": [(squared.x / size).tolist(), squared.risk / unit**2, squared.status],
        "worst": [worst.risk / unit, worst.status],
        "a given plan": model.evaluate(np.array([1, 0, 0.5, 2]) * size, sdop.Linear()).risk / unit,
    }


RANGES = {
    "listed": lambda: sdop.Intervals([5, 2, 4.5, 1], [9, 6.5, 4.5, 17]),
    "labelled": lambda: sdop.Intervals(
        {"shop": 1, "road": 4.5, "mill": 2, "dock": 5}, {"dock": 9, "mill": 6.5, "road": 4.5, "shop": 17}
    ),
}


def ranges_answers(name, costs):
    model = sdop.Model(sdop.Selection(4, 2, names=NAMES), costs)
    return {
        "best": model.solve(sdop.WorstCase()).to_dict(),
        "given": model.evaluate(["dock", "shop"], sdop.WorstCase()).to_dict(),
    }


def _model(costs, problem="knapsack", **options):
    return sdop.Model(PROBLEMS[problem](), costs, rng=7, threads=1, **options)


def _history():
    days = np.datetime64("2025-01-01") + np.arange(60)
    return _model(sdop.Scenarios(_rows(60, 5) ** 2, labels=[str(day) for day in days]), "selection")


def _diagram():
    """A grid of 3^20 points, which only the diagram sums."""
    costs = [sdop.Discrete([j % 5, 6 + j % 3, 11 + j % 7], [0.5, 0.3, 0.2]) for j in range(20)]
    return sdop.Model(sdop.Selection(20, 2), sdop.Independent(costs), rng=7)


MODELS = {
    "grid": lambda: _model(first.COSTS["independent"]()),
    "rows": _history,
    "qmc": lambda: _model(sdop.Copula([stats.norm(3, 1), 11, stats.expon(1, 3), 9], 0.5), samples=256),
    "mc": lambda: _model(sdop.Sampler(own.draw), support="mc", samples=256),
    "diagram": _diagram,
    "ranges": lambda: _model(RANGES["labelled"]()),
    "bounded": lambda: _model(
        {"shop": stats.triang(0.2, 1, 9), "road": 4, "mill": stats.uniform(2, 7), "dock": 5}
    ),
    "rules": lambda: sdop.Model(RULES["tree"](), sdop.Scenarios(_rows(9, 6))),
    "tour": lambda: _model(sdop.Scenarios(_rows(9, 9)), "tour"),
    "amounts": lambda: sdop.Model(_amounts(1), [sdop.Discrete(*LONG_SHOT), sdop.Discrete([2, 9]), -1.3, 0.9]),
}


def model_answers(name, model):
    regret = sdop.WorstCase() if name in ("ranges", "bounded") else sdop.Squared()
    best = model.solve(regret)
    found = {"best": best.to_dict(), "mean plan": model.evaluate(model.mean_plan(), regret).to_dict()}
    if name == "bounded":  # its risk is exact, and the fields that need probabilities are estimates
        return {"best": {"x": best.x.tolist(), "risk": best.risk, "status": best.status}}
    if name in ("grid", "rows", "ranges", "rules", "tour"):
        found["alternatives"] = model.alternatives(regret, 2).to_dict()
    if name == "rows":
        found["validation"] = model.validate(regret).to_dict()
        found["explanation"] = model.explain(best, regret).to_dict()
    return found


RESULTS = first.RESULTS | {
    "diagram": lambda: _diagram().solve().so_far(),  # without its sample of outcomes, which is large
    "ranges": lambda: MODELS["ranges"]().solve(sdop.WorstCase()),
    "range-evaluation": lambda: MODELS["ranges"]().evaluate(["dock"], sdop.WorstCase()),
    "so-far": lambda: MODELS["qmc"]().solve().so_far(),
    "outcomes": lambda: _history().outcomes([1, 1, 0, 0, 0], sdop.Squared()),
    "validation": lambda: _history().validate(sdop.Squared()),
    "ordered-validation": lambda: _history().validate(sdop.CVaR(0.9), 3, ordered=True),
    "recommendation": lambda: _history().recommend(sdop.WorstCase()),
    "explanation": lambda: MODELS["grid"]().explain(["dock", "mill"], sdop.CVaR(0.8)),
    "alternatives": lambda: _history().alternatives(sdop.Squared(), 3),
    "frontier": lambda: _history().frontier(sdop.WorstCase()),
    "probabilities": lambda: REGIONS["grid"]().probabilities(),
    "growth-violation": lambda: theory.find_growth_violation(sdop.Power(0.5)),
    "counterexample": lambda: theory.find_counterexample(sdop.Power(0.5), rng=0),
}


def result_answers(name, result):
    found = {"dict": result.to_dict()} if hasattr(result, "to_dict") else {}
    if name in ("alternatives", "frontier"):
        found["plans"] = [plan.to_dict() for plan in result]
    if name == "counterexample":
        found["best"] = list(sdop.solve(result.problem, result.costs, sdop.Power(0.5), rng=0).selected)
    return found


REGIONS = {"grid": lambda: theory.Regions(sdop.Selection(4, 2), first.COSTS["independent"]())}


def regions_answers(name, regions):
    return {
        "best": int(best := regions.best([6, 9.5])),
        "inequalities": [part.tolist() for part in regions.inequalities(best)],
        "probabilities": regions.probabilities().values.tolist(),
    }


def _inputs(kind, name, scenarios=None, **options):
    paths = [each and os.path.relpath(TABLES / each) for each in (name, scenarios)]
    return lambda: files.read_inputs(kind, paths[0], scenarios=paths[1], **options)


INPUTS = {
    "rules": _inputs("knapsack", "rules.csv", capacity=9, columns={"weight": "Capex"}),
    "ranges": _inputs("selection", "ranges.csv", k=2),
    "estimates": _inputs("selection", "estimates.csv", k=2),
    "long": _inputs("selection", "suppliers.csv", "long.csv", k=1, drop_incomplete=True),
    "matrix": _inputs("tour", "distances.csv"),
}


def inputs_answers(name, inputs):
    regret = sdop.WorstCase() if inputs.is_ranges else sdop.Squared()
    return {"best": sdop.solve(inputs.problem, inputs.costs, regret, rng=0).to_dict()}


def _raised(call):
    try:
        call()
    except ValueError as error:
        return error
    raise AssertionError("the call went through")


ERRORS = {
    "infeasible": lambda: _raised(lambda: MODELS["grid"]().check(NAMES)),
    "too-large": lambda: _raised(
        lambda: sdop.Model(sdop.Selection(60, 30), [sdop.Discrete([1, 2])] * 60).candidates()
    ),
    "file": lambda: _raised(lambda: files.read_scenarios("absent.csv")),
    "risk-warning": lambda: sdop.RiskWarning("the risk overflows"),
    "file-notice": lambda: files.FileNotice("a column was passed over"),
}

#: For each kind of thing: how to make each case, and what to ask of it.
KINDS = first.KINDS | {
    "problems": (PROBLEMS, problem_answers),
    "costs": (COSTS, first.costs_answers),
    "rules": (RULES, rules_answers),
    "amounts": (AMOUNTS, amounts_answers),
    "ranges": (RANGES, ranges_answers),
    "models": (MODELS, model_answers),
    "results": (RESULTS, result_answers),
    "regions": (REGIONS, regions_answers),
    "inputs": (INPUTS, inputs_answers),
    "errors": (ERRORS, lambda name, error: {"message": str(error)}),
}

#: The problem, and options that only `solve` takes. They run in `TABLES`.
COMMANDS = {
    "rules": ("knapsack rules.csv --capacity 9 --column weight=Capex", "--alternatives 3 --frontier"),
    "budgets": (
        "knapsack budgets.csv --capacity 9000 --capacity 7 --column weight=Capex --column weight=Staff "
        "--column profit=NPV --column chance=Success --column ignore=Quantity --explain",
        "",
    ),
    "ranges": ("selection ranges.csv --k 2", "--alternatives 2"),
    "estimates": ("selection estimates.csv --k 2 --no-explain", ""),
    "normal": ("selection normal.csv --k 2 --sense min --no-explain", ""),
    "long": ("selection suppliers.csv --k 1 --scenarios long.csv --drop-incomplete", "--no-validate"),
    "transposed": ("selection suppliers.csv --k 2 --scenarios transposed.csv --regret cvar:0.7", ""),
    "validated": ("selection suppliers.csv --k 1 --scenarios history.csv", "--validate"),
    "recommended": ("selection suppliers.csv --k 1 --scenarios history.csv --regret worst", "--recommend"),
    "path": ("path streets.csv --source Depot --target Port --undirected", ""),
    "tour": ("tour streets.csv --undirected --regret power:3", ""),
    "tour-matrix": ("tour distances.csv --directed", ""),
    "assignment-matrix": ("assignment crews.csv --sense min", ""),
    "milp": ("milp loan.lp --scenarios returns.csv", ""),
    "workbook-xls": ("choice groups.xls", ""),
    "workbook-ods": ("selection book.ods --k 1 --scenarios book.ods --sheet Items --sheet Days", ""),
}
