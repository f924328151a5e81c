"""Peers that build their model as they go: cutting planes and row generation."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr

from benchmarks.baselines.extensive import ScipSearch
from benchmarks.baselines.solvers import highs_model
from benchmarks.baselines.task import PeerResult, Search, Task
from sdop._checks import Floats

_ROWS_A_ROUND = 25


class _Master:
    """One HiGHS model that grows: the plan, and a variable above the tangents."""

    def __init__(self, search: Search) -> None:
        self.search, task = search, search.task
        self.n = n = task.matrix.shape[1]
        self.highs = highs_model(task.matrix, task.lower, task.upper, np.append(np.ones(n), np.inf), True)
        self.highs.changeColCost(n, 1.0)
        self.cuts: list[tuple[Floats, float]] = []
        self.whole = False

    def cut(self, x: Floats, score: float, slope: Floats) -> None:
        self.cuts.append((slope, score - slope @ x))
        self.highs.addRow(self.cuts[-1][1], np.inf, self.n + 1, np.arange(self.n + 1), np.append(-slope, 1.0))

    def solve(self) -> Floats | None:
        """The master's best point. Its value becomes the search's bound."""
        highs, search = self.highs, self.search
        # The clock of a linear program runs on from solve to solve.
        highs.setOptionValue("time_limit", search.seconds + highs.getRunTime() * (not self.whole))
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            search.bound = search.cutoff
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        search.bound = max(search.bound, highs.getObjectiveValue())
        return np.array(highs.getSolution().col_value[: self.n])

    def relax(self) -> Floats:
        """Gather tangents on the linear relaxation, at a centre that moves halfway to each of its answers.

        That is steadier than the answers themselves, and proves a problem whose relaxation is whole.
        """
        search = self.search
        centre = search.task.mean_plan
        self.cut(centre, *search.judge(centre))
        while not search.over and (x := self.solve()) is not None and not search.over:
            if np.abs(x - np.rint(x)).max() < 1e-9:
                self.cut(x, *search.judge(np.rint(x)))
                continue
            centre = 0.5 * (centre + x)
            score, slope = search.tangent(centre)
            self.cut(centre, score, slope)
            if score - search.bound < 0.02 * (search.least - search.bound):
                break
        return centre


def cutting_planes(task: Task, seconds: float) -> PeerResult:
    """Kelley's method in HiGHS: first on the linear relaxation, then with a whole solve for each round."""
    search = Search(task, seconds)
    master = _Master(search)
    master.relax()
    highs, n = master.highs, master.n
    if not search.over:
        master.whole = True
        highs.changeColsIntegrality(n, np.arange(n), np.ones(n, np.uint8))
        highs.setOptionValue("mip_improving_solution_save", True)
    while not search.over:
        highs.changeColBounds(n, 0.0, search.cutoff)
        if master.solve() is not None:
            for saved in highs.getSavedMipSolutions():
                plan = np.rint(saved.col_value[:n])
                master.cut(plan, *search.judge(plan))
    return search.result()


class _Tangents(Conshdlr):
    """Holds SCIP's objective above the score."""

    def __init__(self, search: Search, scip: ScipSearch, height: Any) -> None:
        self.search, self.scip, self.height = search, scip, height
        self.seen: set[bytes] = set()

    def _values(self, solution: Any) -> tuple[Floats, float]:
        value = self.model.getSolVal
        return np.array([value(solution, x) for x in self.scip.x]), value(solution, self.height)

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        x, height = self._values(solution)
        fits = self.search.tangent(x)[0] <= height * (1.0 + 1e-7)
        return {"result": SCIP_RESULT.FEASIBLE if fits else SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *details: Any) -> dict[str, Any]:
        plan = np.rint(self._values(None)[0])
        if plan.tobytes() in self.seen:
            return {"result": SCIP_RESULT.FEASIBLE}
        self.seen.add(plan.tobytes())
        before = self.search.least
        score, slope = self.search.judge(plan)
        self.model.addCons(self.scip.linear(slope, score - slope @ plan) <= self.height)
        if score < before:
            self.model.setObjlimit(self.search.cutoff)
        return {"result": SCIP_RESULT.CONSADDED}

    consenfops = consenfolp

    def conssepalp(self, *details: Any) -> dict[str, Any]:
        x, height = self._values(None)
        score, slope = self.search.tangent(x)
        if score - height < 0.5 * (self.search.least - height):
            return {"result": SCIP_RESULT.DIDNOTFIND}
        model = self.model
        row = model.createEmptyRowUnspec(lhs=score - slope @ x, local=False)
        model.cacheRowExtensions(row)
        for variable, value in zip([*self.scip.x, self.height], [*(-slope).tolist(), 1.0], strict=True):
            model.addVarToRow(row, variable, value)
        model.flushRowExtensions(row)
        model.addCut(row, forcecut=True)
        model.releaseRow(row)
        return {"result": SCIP_RESULT.SEPARATED}

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        for variable in (*self.scip.x, self.height):
            self.model.addVarLocksType(variable, kind, positive + negative, positive + negative)


def branch_and_cut(task: Task, seconds: float) -> PeerResult:
    """Cutting planes in one tree of SCIP's, which starts from the tangents of the linear relaxation."""
    search = Search(task, seconds)
    master = _Master(search)
    master.relax()
    if search.over:
        return search.result()
    scip = ScipSearch(task, tuned=True)
    model, height = scip.model, scip.model.addVar(obj=1.0)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setParams({"misc/usesymmetry": 0, "conflict/enable": False})
    for slope, constant in master.cuts:
        model.addCons(scip.linear(slope, constant) <= height, removable=True, dynamic=True)
    handler = _Tangents(search, scip, height)
    model.includeConshdlr(
        handler, "tangents", "", enfopriority=-(10**7), chckpriority=-(10**7), sepafreq=1, needscons=False
    )
    model.setObjlimit(search.cutoff)
    scip.solve(search)
    return search.result()


def row_generation(task: Task, seconds: float) -> PeerResult:
    """The extensive model of CVaR or the worst case in SCIP, with only the rows that some plan has needed."""
    search, count = Search(task, seconds), len(task.best)
    centre = _Master(search).relax()
    if search.over:
        return search.result()
    scip = ScipSearch(task, tuned=True)
    model, edge = scip.model, scip.model.addVar(obj=1.0)
    tail = (1.0 - task.parameter) * count if task.regret == "cvar" else 0.0
    held, plans = np.zeros(count, bool), [centre]
    while not search.over:
        model.freeTransform()
        for plan in plans:
            rows = np.argsort(-search.gaps(plan))[: int(tail) + _ROWS_A_ROUND]
            for row in rows[~held[rows]].tolist():
                excess = model.addVar(obj=1.0 / tail) if tail else 0.0
                model.addCons(scip.linear(task.costs[row], -task.best[row]) <= edge + excess)
            held[rows] = True
        model.setObjlimit(search.cutoff)
        plans = scip.solve(search)
    return search.result()
