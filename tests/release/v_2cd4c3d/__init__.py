"""What is pickled and which commands are run, and the answers that are kept of each.

Only the release's public interface is used, so that the same code runs there and here.
"""

import os
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse, stats

import sdop
from sdop.files import read_problem, read_scenarios
from tests.release import own

COMMIT = "2cd4c3d"
TABLES, STORED = Path(__file__).parent / "tables", Path(__file__).parent / "stored"
#: The public classes that have no entry in `pickles.zip`. Two models are stored beside it.
UNPICKLED = {
    *("Model", "InfeasibleError", "TooLargeError", "RiskWarning", "FileError", "FileNotice"),
    *("Counterexample", "GrowthViolation", "Probabilities", "Regions"),
}

NAMES = ["dock", "mill", "road", "shop"]
EDGES = [("a", "b"), ("b", "d"), ("a", "c"), ("c", "d"), ("b", "c"), ("a", "d")]
ROWS = [[5, 6.5, 4, 7], [3, 6.5, 19, 6], [9, 6.5, 2, 8.25], [4, 6.5, 3, 1], [17, 6.5, 5, 7.5]]
_PRICES = os.path.relpath(TABLES / "prices.csv")  # costs remember the name of their file
LONG_SHOT = ([1, 6, 30], [0.5, 0.4, 0.1])


def _read(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read_problem(*arguments, **options)


def distributions():
    return [stats.norm(3, 1), stats.lognorm(0.4, scale=11), stats.poisson(4), stats.beta(2, 5, 8, 9)]


PROBLEMS = {
    "knapsack": lambda: sdop.Knapsack([0.3, 0.5, 0.2, 0.4], 0.9, names=NAMES),
    "two-constraints": lambda: sdop.Knapsack([[3, 5, 2, 4, 1], [4, 1, 3, 2, 5]], [9, 8]),
    "selection": lambda: sdop.Selection(5, 2, "max"),
    "choice": lambda: sdop.Choice([[0, 3], [1, 2, 4]]),
    "explicit": lambda: sdop.Explicit(4, [[0, 1], [1, 2], [2, 3], [0, 3]], names=NAMES),
    "acyclic-path": lambda: sdop.ShortestPath(EDGES, "a", "d"),
    "cyclic-path": lambda: sdop.ShortestPath([*EDGES, ("c", "b"), ("c", "c")], "a", "d"),
    "undirected-path": lambda: sdop.ShortestPath(EDGES, "b", "c", directed=False),
    "tree": lambda: sdop.SpanningTree(EDGES),
    "assignment": lambda: sdop.Assignment(2, 3, "max"),
    "barred-pairs": lambda: sdop.Assignment(["x", "y"], ["p", "q", "r"], allowed=[[1, 1, 0], [1, 1, 1]]),
    "binary-program": lambda: sdop.MILP([[1, 1, 1, 1], [3e-3, 1e-3, 2e-3, 0]], [2, None], [3, 4e-3]),
    "integer-program": lambda: sdop.MILP(
        sparse.csr_array([[2, 3, 4, 1]]), 7, 9, bounds=(0, [1, 1, 2, 3]), names=NAMES
    ),
    "semi-variables": lambda: sdop.MILP(
        [[4, 3, 1, 1]], 5.5, None, integrality=[1, 1, 2, 3], bounds=([0, 0, 2, 3], [1, 1, 2.25, 5])
    ),
    "lp-file": lambda: sdop.MILP.read(TABLES / "plant.lp"),
    "semi-mps-file": lambda: sdop.MILP.read(TABLES / "semi.mps"),
    "from-table": lambda: _read("assignment", TABLES / "assignment.csv")[0],
    "own": lambda: own.Spaced(4, NAMES),
}
#: Here only the first two costs vary. Their elements are binary, so the best plan is a single point.
MIXED = ("semi-variables", "lp-file", "semi-mps-file")

COSTS = {
    "fixed": lambda: sdop.Independent([5, 6.5, 4, 7]),
    "independent": lambda: sdop.Independent([sdop.Discrete(*LONG_SHOT), 6.5, sdop.Discrete([2, 9.5]), 7]),
    "one-random": lambda: sdop.Independent([sdop.Discrete(*LONG_SHOT), 6.5, 2, 7]),
    "joint": lambda: sdop.Joint([[1, 6, 30], 6.5, [2, 9.5], 7], [[0.4, 0.1], [0.1, 0.3], [0.0, 0.1]]),
    "scenarios": lambda: sdop.Scenarios(ROWS),
    "weighted": lambda: sdop.Scenarios(ROWS, [0.4, 0.1, 0.0, 0.3, 0.2], labels=list("vwxyz")),
    "frame": lambda: sdop.Scenarios(__import__("pandas").DataFrame(ROWS, columns=NAMES[::-1])),
    "from-table": lambda: read_scenarios(_PRICES),
    "discrete-copula": lambda: sdop.Copula([sdop.Discrete(*LONG_SHOT), 1.5, sdop.Discrete([0, 4]), 17], 0.6),
    "sampler": lambda: sdop.Sampler(own.draw),
    "scipy": lambda: sdop.Independent(distributions()),
    "scipy-one-random": lambda: sdop.Independent([stats.nbinom(2, 0.3), 6.5, 2, 7]),
    "scipy-finite": lambda: sdop.Independent([stats.binom(9, 0.6), 6.5, stats.randint(1, 12), 5.2]),
    "scipy-copula": lambda: sdop.Copula(distributions(), 0.5 + 0.5 * np.eye(4)),
    "scipy-from-table": lambda: _read("selection", TABLES / "distributions.csv", k=5)[1],
    "scipy-beside-rows": lambda: _read("selection", TABLES / "beside.csv", k=2, scenarios=_PRICES)[1],
}
_CHOSEN_FROM = {"from-table": ["mill", "dock"], "scipy-from-table": 11}

REGRETS = {
    "linear": lambda: sdop.Linear(2.5),
    "squared": sdop.Squared,
    "power": lambda: sdop.Power(3),
    "root": lambda: sdop.Power(0.5),
    "shifted": lambda: sdop.ShiftedPower(1.5),
    "exponential": lambda: sdop.Exponential(0.3),
    "convex-custom": lambda: sdop.Custom(own.hinge, convex=True),
    "custom": lambda: sdop.Custom(own.saturating),
    "cvar": lambda: sdop.CVaR(0.7),
    "worst": sdop.WorstCase,
    "relative": lambda: sdop.Relative(sdop.Squared()),
    "relative-cvar": lambda: sdop.Relative(sdop.CVaR(0.5)),
}


def _model(costs, **options):
    return sdop.Model(sdop.Selection(4, 2, names=NAMES), COSTS[costs](), rng=0, **options)


def _overflowing():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _model("scenarios").solve(sdop.Exponential(500))


RESULTS = {
    "grid": lambda: _model("independent").solve(),
    "theorem": lambda: _model("one-random").solve(),
    "rows": lambda: _model("weighted").solve(sdop.Relative(sdop.CVaR(0.7)), search="bb"),
    "heuristic": lambda: _model("scenarios").solve(sdop.Power(0.5), search="ts"),
    "sample": lambda: _model("scipy", samples=16).solve(),
    "overflow": _overflowing,
    "no-time": lambda: _model("scenarios").solve(time_limit=0),
    "amounts": lambda: sdop.solve(PROBLEMS["lp-file"](), [5, 4.2, 3.1, 0.7]),
    "evaluation": lambda: _model("joint").evaluate([1, 0, 0, 1], sdop.WorstCase()),
    "candidates": lambda: _model("independent").candidates(),
}


def promises(cls, member):
    """Every member without an underscore was public. Today's classes may have more."""
    return not member.startswith("_")


def problem_answers(name, problem):
    n = problem.n
    rows = np.round(1 + 9 * (np.sqrt(np.arange(2, 2 + 5 * n) * 1.7) * 37 % 1) ** 2, 3).reshape(5, n)
    forced = [((), ()), ((0,), ()), ((), (0,)), ((1,), (0,)), ((0, 1), ())]
    known = [problem.solve(row, *pair) for row in rows[:2] for pair in forced]
    if name in MIXED:
        rows[:, 2:] = rows[0, 2:] / 3
    model = sdop.Model(problem, sdop.Scenarios(rows))
    grid = [sdop.Discrete(rows[:2, j] * [1, 2], [0.8, 0.2]) if j < 2 else rows[0, j] for j in range(n)]
    try:
        everything = model.evaluate(np.ones(n)).to_dict()
    except sdop.InfeasibleError:
        everything = "infeasible"
    return {
        "known costs": [None if plan is None else np.asarray(plan).tolist() for plan in known],
        "squared": model.solve(search="bb").to_dict(),
        "cvar": model.solve(sdop.CVaR(0.5), search="bb").to_dict(),
        "grid": sdop.solve(problem, sdop.Independent(grid)).to_dict(),
        "a given plan": model.evaluate(known[0], sdop.WorstCase()).to_dict(),
        "every element": everything,
    }


def costs_answers(name, costs):
    among = _CHOSEN_FROM.get(name, NAMES)
    n, names = (among, None) if isinstance(among, int) else (len(among), among)
    problem = sdop.Selection(n, n // 2, names=names)
    model = sdop.Model(problem, costs, samples=512, rng=0)
    sampled = sdop.Model(problem, costs, support="mc", samples=4096, rng=0)
    return {
        "squared": (best := model.solve()).to_dict(),
        "cvar": model.solve(sdop.CVaR(0.8)).to_dict(),
        "sampled": sampled.evaluate(1 - best.x if n % 2 == 0 else best.x).to_dict(),
    }


def regret_answers(name, regret):
    return {
        "values": np.asarray(regret(np.array([0.0, 0.5, 7.0]))).tolist() if callable(regret) else None,
        "rows": _model("scenarios").solve(regret).to_dict(),
        "bounded": _model("weighted").solve(regret, search="bb").to_dict(),
        "grid": _model("independent").solve(regret).to_dict(),
    }


def discrete_answers(name, discrete):
    return costs_answers(name, sdop.Independent([discrete, 6.5, discrete, 7])) | {
        "theta": sdop.surrogate_cost(discrete, sdop.Squared()),
    }


def result_answers(name, result):
    return {"dict": result.to_dict()}


#: For each kind of thing: how to make each case, and what to ask of it.
KINDS = {
    "problems": (PROBLEMS, problem_answers),
    "costs": (COSTS, costs_answers),
    "distributions": ({"discrete": lambda: sdop.Discrete(*LONG_SHOT)}, discrete_answers),
    "regrets": (REGRETS, regret_answers),
    "results": (RESULTS, result_answers),
}

#: The problem, and options that only `solve` takes. They run in `TABLES`.
COMMANDS = {
    "knapsack": ("knapsack knapsack.csv --capacity 9", ""),
    "semicolons": (
        "knapsack semicolons.csv --capacity 9 --capacity 3,5 --decimal , --encoding cp1252 "
        "--regret power:1.5",
        "--search ce",
    ),
    "workbook": ("knapsack workbook.xlsx --sheet Items --capacity 9 --regret shifted-power:2", ""),
    "distributions": (
        "selection distributions.csv --k 5 --support qmc --samples 512 --seed 3 --threads 1",
        "--gap 0.001",
    ),
    "choice": ("choice choice.tsv --sense min --regret exponential:0.1 --support gasp", "--search ts"),
    "path": (
        "path roads.csv --scenarios days.csv --source A --target B --undirected --regret worst",
        "--search bb --time-limit 600",
    ),
    "tree": ("tree roads.csv --scenarios days.csv --regret cvar:0.8 --relative", ""),
    "assignment": ("assignment assignment.csv --regret linear", ""),
    "lp": ("milp plant.lp --scenarios prices.csv", ""),
    "mps": ("milp semi.mps.gz --scenarios prices.csv", ""),
}
