"""Directed tours with subtour cuts in HiGHS and SCIP, as a skilled user would write them without sdop.

Every method keeps the cuts that it finds, for the later rows and for the search.
"""

from __future__ import annotations

import time
from typing import Any

import highspy
import numpy as np
import pyscipopt as scip

from sdop._checks import Floats

GAP = 1e-6


class Cuts:
    """A complete or sparse digraph, and the node sets whose subtours have been met."""

    def __init__(self, tails: np.ndarray, heads: np.ndarray) -> None:
        self.tails, self.heads, self.nodes = tails, heads, int(tails.max()) + 1
        self.known: dict[bytes, tuple[np.ndarray, int]] = {}

    def degrees(self) -> list[np.ndarray]:
        return [
            np.flatnonzero(ends == node) for ends in (self.tails, self.heads) for node in range(self.nodes)
        ]

    def violated(self, point: Floats) -> list[tuple[np.ndarray, int]]:
        """(arcs, most) for each set that holds too much, of those that form as the heaviest arcs join."""
        used = np.flatnonzero(point > 1e-6)
        used = used[np.argsort(-point[used], kind="stable")]
        # Plain Python is the fastest here: the graph is tiny, and this runs at every node of a search.
        weights, pairs = (
            point[used].tolist(),
            list(zip(self.tails[used].tolist(), self.heads[used].tolist(), strict=True)),
        )
        group, members = list(range(self.nodes)), [[node] for node in range(self.nodes)]
        found = []
        for tail, head in pairs:
            kept, gone = group[tail], group[head]
            if kept == gone:
                continue
            for node in members[gone]:
                group[node] = kept
            members[kept] += members[gone]
            held = sum([w for w, (a, b) in zip(weights, pairs, strict=True) if group[a] == kept == group[b]])
            if len(members[kept]) < self.nodes and held > len(members[kept]) - 1 + 1e-3:
                inside = np.array(group) == kept
                inside ^= 2 * len(members[kept]) > self.nodes
                arcs = np.flatnonzero(inside[self.tails] & inside[self.heads])
                found.append(self.known.setdefault(inside.tobytes(), (arcs, int(inside.sum()) - 1)))
        return found


def risk_of(gaps: Floats, level: float | None) -> float:
    """The mean square of the gaps, or their CVaR at a level."""
    if level is None:
        return float(np.mean(gaps**2))
    return float(min(edge + np.maximum(gaps - edge, 0.0).mean() / (1.0 - level) for edge in gaps))


class Highs:
    """One model: cuts at the warm linear program first, and then whole solves until no subtour is left."""

    def __init__(self, cuts: Cuts, bare: bool) -> None:
        self.cuts, self.n = cuts, len(cuts.tails)
        self.arcs = np.arange(self.n, dtype=np.int32)
        self.model: Any = highspy.Highs()
        options: dict[str, Any] = {"output_flag": False, "threads": 1, "mip_rel_gap": GAP}
        if bare:
            options |= {"presolve": "off", "mip_heuristic_effort": 0.0, "mip_allow_restart": False}
            heuristics = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
            options |= {f"mip_heuristic_run_{name}": False for name in heuristics}
        for option, value in options.items():
            self.model.setOptionValue(option, value)
        self.model.addVars(self.n, np.zeros(self.n), np.ones(self.n))
        for arcs in cuts.degrees():
            self.add(arcs, np.ones(len(arcs)), 1.0, 1.0)
        self.add_cuts(list(cuts.known.values()))

    def add(self, columns: np.ndarray, values: Floats, lower: float, upper: float) -> None:
        self.model.addRow(lower, upper, len(columns), columns.astype(np.int32), values)

    def add_cuts(self, cuts: list[tuple[np.ndarray, int]]) -> bool:
        for arcs, most in cuts:
            self.add(arcs, np.ones(len(arcs)), -np.inf, most)
        return bool(cuts)

    def solve(self, deadline: float = np.inf) -> Floats:
        for whole in (0, 1):
            self.model.changeColsIntegrality(self.n, self.arcs, np.full(self.n, whole, np.uint8))
            while True:
                self.model.setOptionValue(
                    "time_limit", max(deadline - time.perf_counter(), 0) if whole else np.inf
                )
                self.model.run()
                if self.model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                    raise TimeoutError
                point = np.array(self.model.getSolution().col_value[: self.n])
                if not self.add_cuts(self.cuts.violated(point)):
                    break
            if np.abs(point - point.round()).max() < 1e-6:
                break
        return point.round()

    def hindsight(self, costs: Floats) -> Floats:
        best = np.empty(len(costs))
        for k, row in enumerate(costs):
            self.model.changeColsCost(self.n, self.arcs, row)
            best[k] = row @ self.solve()
        return best

    def search(self, costs: Floats, best: Floats, level: float | None, seconds: float) -> float:
        """CVaR by the extensive model. Squares by tangents to each row's, added until they are exact."""
        rows, deadline = len(best), time.perf_counter() + seconds
        gaps = self.n + np.arange(rows)
        self.model.addVars(2 * rows, np.zeros(2 * rows), np.full(2 * rows, np.inf))
        weight = 1.0 / rows / (1.0 if level is None else 1.0 - level)
        self.model.changeColsCost(
            rows, gaps.astype(np.int32) + (rows if level is None else 0), np.full(rows, weight)
        )
        edge = self.n + rows
        for gap, row, value in zip(gaps, costs, best, strict=True):
            if level is None:
                self.add(np.append(self.arcs, gap), np.append(row, -1.0), -np.inf, value)
            else:
                self.add(np.append(self.arcs, [gap, edge]), np.append(row, [-1.0, -1.0]), -np.inf, value)
        if level is not None:
            self.model.changeColCost(edge, 1.0)
            return risk_of(costs @ self.solve(deadline) - best, level)
        mean_plan = Highs(self.cuts, True)
        mean_plan.model.changeColsCost(self.n, self.arcs, costs.mean(axis=0))
        found = costs @ mean_plan.solve() - best
        least, touching = risk_of(found, None), [share * found for share in (0.5, 0.75, 1.0, 1.3)]
        while True:
            for points in touching:
                for gap, at in zip(gaps, points, strict=True):
                    self.add(np.array([gap, gap + rows]), np.array([2.0 * at, -1.0]), -np.inf, at * at)
            touching = [costs @ self.solve(deadline) - best]
            least = min(least, risk_of(touching[0], None))
            if self.model.getObjectiveValue() >= least * (1.0 - 2 * GAP):
                return least


class _Subtours(scip.Conshdlr):
    def __init__(self, cuts: Cuts, arcs: list[Any]) -> None:
        self.cuts, self.arcs = cuts, arcs

    def violated(self, solution: Any = None) -> list[tuple[np.ndarray, int]]:
        return self.cuts.violated(np.array([self.model.getSolVal(solution, arc) for arc in self.arcs]))

    def add(self, otherwise: Any) -> dict[str, Any]:
        found = self.violated()
        for arcs, most in found:
            self.model.addCons(scip.quicksum(self.arcs[j] for j in arcs) <= most)
        return {"result": scip.SCIP_RESULT.CONSADDED if found else otherwise}

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        return {
            "result": scip.SCIP_RESULT.INFEASIBLE if self.violated(solution) else scip.SCIP_RESULT.FEASIBLE
        }

    def consenfolp(self, *details: Any) -> dict[str, Any]:
        return self.add(scip.SCIP_RESULT.FEASIBLE)

    def conssepalp(self, *details: Any) -> dict[str, Any]:
        return self.add(scip.SCIP_RESULT.DIDNOTFIND)

    def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
        for arc in self.arcs:
            self.model.addVarLocksType(arc, kind, up + down, up + down)


class Scip:
    """One branch and cut for each solve, with the subtours in a constraint handler."""

    def __init__(self, cuts: Cuts, bare: bool) -> None:
        self.cuts, self.bare = cuts, bare

    def build(self) -> tuple[Any, list[Any]]:
        model = scip.Model()
        model.hideOutput()
        model.setParams({"limits/gap": GAP, "misc/usesymmetry": 0})
        if self.bare:
            for setter in (model.setPresolve, model.setHeuristics, model.setSeparating):
                setter(scip.SCIP_PARAMSETTING.OFF)
        x = [model.addVar(vtype="B") for _ in self.cuts.tails]
        for arcs in self.cuts.degrees():
            model.addCons(scip.quicksum(x[j] for j in arcs) == 1)
        for arcs, most in self.cuts.known.values():
            model.addCons(scip.quicksum(x[j] for j in arcs) <= most, initial=False, removable=True)
        handler = _Subtours(self.cuts, x)
        model.includeConshdlr(handler, "subtours", "", sepafreq=1, enfopriority=-10, chckpriority=-(10**7))
        model.addPyCons(model.createCons(handler, "subtours"))
        return model, x

    def hindsight(self, costs: Floats) -> Floats:
        best = np.empty(len(costs))
        for k, row in enumerate(costs):
            model, x = self.build()
            model.setObjective(_sum(row, x))
            model.optimize()
            best[k] = row @ np.rint([model.getVal(arc) for arc in x])
        return best

    def search(self, costs: Floats, best: Floats, level: float | None, seconds: float) -> float:
        model, x = self.build()
        parts = [model.addVar() for _ in best]
        if level is None:
            squares = [model.addVar() for _ in best]
            for part, square, row, value in zip(parts, squares, costs / 100, best / 100, strict=True):
                model.addCons(_sum(row, x) - value <= part)
                model.addCons(part * part <= square)
            model.setObjective(scip.quicksum(squares))
        else:
            edge = model.addVar()
            for part, row, value in zip(parts, costs, best, strict=True):
                model.addCons(_sum(row, x) - value <= edge + part)
            model.setObjective(edge + scip.quicksum(parts) / ((1.0 - level) * len(best)))
        model.setParam("limits/time", seconds)
        model.optimize()
        if model.getStatus() not in ("optimal", "gaplimit"):
            raise TimeoutError
        return risk_of(costs @ np.rint([model.getVal(arc) for arc in x]) - best, level)


def _sum(row: Floats, x: list[Any]) -> Any:
    return scip.quicksum(cost * arc for cost, arc in zip(row.tolist(), x, strict=True))
