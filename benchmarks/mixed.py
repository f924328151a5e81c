"""Models with amounts: hindsight and the search beside HiGHS and SCIP, one thread each.

Run it as: python -m benchmarks.mixed
"""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.baselines.extensive import extensive_in_highs, extensive_in_scip
from benchmarks.baselines.solver_loops import MIXED_LOOPS
from benchmarks.baselines.task import REGRETS, Task
from benchmarks.harness.printing import figure, heading, print_machine, row
from benchmarks.harness.timing import agree, timed
from benchmarks.instances.mixed import CASES
from benchmarks.instances.programs import Case
from benchmarks.programs import fastest_loop, solved_in_hindsight
from sdop import Model
from sdop._checks import Floats

MEASURES = {"squared": 0.0, "cvar": 0.9, "worst": 0.0}


def hindsight(name: str, case: Case, loop: str | None) -> tuple[Model, Floats]:
    """Both sides solve every row, from nothing. Gives sdop's model, and the peer's best values."""
    loop = loop or fastest_loop(case, MIXED_LOOPS)
    own, model = timed(partial(solved_in_hindsight, case), 1.0)
    theirs, best = timed(lambda: np.array(list(MIXED_LOOPS[loop](case))), 1.0)
    gaps = case.costs @ (plan := model.mean_plan()) - best
    for measure, gap in (("worst", gaps.max()), ("linear", gaps.mean())):
        agree(model.evaluate(plan, REGRETS[measure](0.0)).risk, gap, 1e-5, f"{name} in hindsight")
    row(name, 1e3 * own / len(best), 1e3 * theirs / len(best), loop, theirs / own)
    return model, best


def search(name: str, case: Case, model: Model, best: Floats, regret: str, limit: float) -> None:
    """Both sides start with the hindsight values and the mean plan. HiGHS takes no squares of integers."""
    own, result = timed(partial(model.solve, REGRETS[regret](MEASURES[regret]), time_limit=limit), most=1)
    parts = (case.matrix.toarray(), case.lower, case.upper, case.costs, best, model.mean_plan())
    task = Task(*parts, regret, MEASURES[regret], 1e-6, case.domain)
    solver = "SCIP" if regret == "squared" else "HiGHS"
    peer = {"SCIP": partial(extensive_in_scip, tuned=False), "HiGHS": partial(extensive_in_highs, bare=False)}
    theirs, answer = timed(partial(peer[solver], task, limit), most=1)
    bound = answer.risk * (1.0 - answer.gap)
    if max(bound, result.lower_bound) > min(answer.risk, result.risk) * (1.0 + 1e-4):
        raise SystemExit(f"{name} {regret}: {solver} has {answer}, but sdop {result}")
    row(
        name,
        regret,
        _outcome(result.status == "optimal", own, 1.0 - result.lower_bound / result.risk),
        result.engine,
        _outcome(answer.proved, theirs, answer.gap),
        solver,
        f"{result.risk / answer.risk:.3f}",
        f"{result.lower_bound / bound:.3f}" if bound else "no bound",
    )


def _outcome(proved: bool, seconds: float, left: float) -> str:
    return f"{figure(seconds)} s" if proved else f"{left:.1%} open"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--regrets", nargs="*", choices=MEASURES, default=list(MEASURES))
    parser.add_argument(
        "--loop", choices=MIXED_LOOPS, help="the peer in hindsight; by default a trial picks it"
    )
    parser.add_argument("--rows", type=int, help="by default 50, or 100 for a linear program")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=5.0, help="the limit on each search")
    options = parser.parse_args()
    print_machine()
    rows = {} if options.rows is None else {"rows": options.rows}
    cases = {name: CASES[name](np.random.default_rng(options.seed), **rows) for name in options.cases}
    with threadpool_limits(1):
        solved_in_hindsight(CASES["battery"](np.random.default_rng(0), 4))  # loads what is lazy
        heading("Hindsight", "case", "sdop, ms a row", "peer, ms a row", "fastest peer", "ratio")
        solved = {name: hindsight(name, case, options.loop) for name, case in cases.items()}
        columns = (
            "sdop",
            "engine",
            "extensive form",
            "in",
            "risk, sdop's over its",
            "bound, sdop's over its",
        )
        heading("The search", "case", "regret", *columns)
        for name, case in cases.items():
            for regret in options.regrets if case.domain and case.domain.integer.any() else ():
                search(name, case, *solved[name], regret, options.seconds)


if __name__ == "__main__":
    main()
