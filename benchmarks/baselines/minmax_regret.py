"""Other ways to the least worst gap over ranges: two general solvers, and a second proof for knapsacks."""

from __future__ import annotations

import math
import time
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.instances.ranges import Instance


class Answer(NamedTuple):
    risk: float
    bound: float
    proved: bool


def compact_in_highs(instance: Instance, seconds: float) -> Answer:
    """For a path or an assignment: the rival's linear program is replaced by its dual."""
    import highspy

    matrix, low, high, supply = sparse.csr_array(instance.matrix), instance.low, instance.high, instance.lower
    m, n = matrix.shape
    rows = sparse.bmat([[matrix, None], [sparse.diags(low - high), matrix.T]], format="csr")
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6, "time_limit": float(seconds)}
    for option, value in options.items():
        highs.setOptionValue(option, value)
    prices = np.r_[0.0, np.full(m - 1, np.inf)]  # they are unique only up to a constant
    highs.addVars(n + m, np.r_[np.zeros(n), -prices], np.r_[np.ones(n), prices])
    highs.changeColsCost(n + m, np.arange(n + m, dtype=np.int32), np.r_[high, -supply])
    highs.changeColsIntegrality(n, np.arange(n, dtype=np.int32), np.ones(n, np.uint8))
    limits = np.r_[supply, np.full(n, -np.inf)], np.r_[supply, low]
    highs.addRows(m + n, *limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.run()
    info = highs.getInfo()
    proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Answer(info.objective_function_value, info.mip_dual_bound, proved)


def lazy_cuts_in_scip(instance: Instance, seconds: float) -> Answer:
    """One tree, with a cut for each rival that a whole solution calls for. The ranges are whole numbers.

    SCIP starts from the midpoint plan, tries known rivals before it looks for a new one, finds new ones with
    sdop's solver for the problem, and is told the worst gap of each plan that is scored.
    """
    from pyscipopt import SCIP_RESULT, Conshdlr, Model, quicksum

    start, problem = time.perf_counter(), instance.problem
    sign = 1.0 if problem.sense == "min" else -1.0
    low, high = np.sort([sign * instance.low, sign * instance.high], axis=0)
    model = Model()
    model.hideOutput()
    x = [model.addVar(vtype="B") for _ in low]
    gap = model.addVar(vtype="I", obj=1.0)
    matrix = sparse.csr_array(instance.matrix)
    for i, (lower, upper) in enumerate(zip(instance.lower.tolist(), instance.upper.tolist(), strict=True)):
        part = slice(*matrix.indptr[i : i + 2])
        total = quicksum(
            float(a) * x[j] for j, a in zip(matrix.indices[part], matrix.data[part], strict=True)
        )
        model.addCons(
            total == lower if lower == upper else total >= lower if upper == math.inf else total <= upper
        )
    rivals: list[Any] = []
    least = [math.inf]

    def score(plan: Any) -> None:
        costs = np.where(plan, high, low)
        rivals.append(1.0 * problem.solve(sign * costs))
        least[0] = min(least[0], float(costs @ (plan - rivals[-1])))

    def cut(rival: Any) -> Any:
        slopes = np.where(rival, low, high).tolist()
        return quicksum(slope * each for slope, each in zip(slopes, x, strict=True)) - gap <= float(
            low @ rival
        )

    def objection(solution: Any, may_solve: bool) -> Any:
        """A rival against which the plan's gap is more than the solution says."""
        plan = np.round([model.getSolVal(solution, each) for each in x])
        costs, claimed = np.where(plan, high, low), model.getSolVal(solution, gap)
        for fresh in (False, True):
            if fresh and may_solve:
                score(plan)
            gaps = costs @ plan - np.array(rivals) @ costs
            if gaps.max() > claimed + 0.5:
                return rivals[gaps.argmax()]
        return None

    class Rivals(Conshdlr):
        def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
            plan = np.round([model.getSolVal(solution, each) for each in x])
            used = matrix @ plan
            sound = ((instance.lower <= used) & (used <= instance.upper)).all()
            good = sound and objection(solution, True) is None
            return {"result": SCIP_RESULT.FEASIBLE if good else SCIP_RESULT.INFEASIBLE}

        def consenfolp(self, *details: Any) -> dict[str, Any]:
            rival = objection(None, True)
            if least[0] - 0.5 < model.getObjlimit():
                model.setObjlimit(least[0] - 0.5)
            if rival is None:
                return {"result": SCIP_RESULT.FEASIBLE}
            model.addCons(cut(rival), removable=True)
            return {"result": SCIP_RESULT.CONSADDED}

        consenfops = consenfolp

        def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
            for each in (*x, gap):
                model.addVarLocks(each, up + down, up + down)

    score(1.0 * problem.solve(sign * (low + high)))
    model.addCons(cut(rivals[0]))
    model.setObjlimit(least[0] - 0.5)
    last = -10_000_000  # after the linear rows
    model.includeConshdlr(Rivals(), "rivals", "", enfopriority=last, chckpriority=last, needscons=False)
    left = max(seconds - (time.perf_counter() - start), 0.0)
    model.setParams({"limits/time": left, "parallel/maxnthreads": 1, "misc/usesymmetry": 0})
    model.optimize()
    proved = model.getStatus() in ("optimal", "infeasible")
    return Answer(least[0], least[0] if proved else max(model.getDualbound(), least[0] / 2), proved)


def knapsack_by_tables(instance: Instance, most: int) -> int | None:
    """The least worst gap of a knapsack, or None if that is above `most`. It shares no code with sdop.

    All arithmetic is in whole numbers, and the tables have an entry for each unit of capacity. The rival
    takes the undecided items whose profit per weight passes a threshold, and packs the decided ones exactly;
    the plan's own capacity is priced. Profits must be positive, and the items must not all fit.
    """
    weights, capacity = instance.matrix[0].tolist(), int(instance.upper[0])
    profits = np.array([instance.high, instance.low], np.int64).T.tolist()  # if left, and if taken
    ends = [(Fraction(profits[j][x], weights[j]), -x, j) for j in range(len(weights)) for x in (0, 1)]
    ends.sort(reverse=True)
    least = None
    for place, (ratio, _, item) in enumerate(ends):
        passing = {(j, -x) for _, x, j in ends[:place]}
        case = _Threshold(weights, capacity, profits, passing, ratio, weights[item])
        if (found := case.search(0, capacity, 0, 0, np.zeros(capacity + 1, np.int64), most)) <= most:
            least, most = found, found - 1
    return least


class _Threshold:
    """The plans against which the items that pass a threshold fit, and leave less room than `window`."""

    _SCALE = 64

    def __init__(
        self, weights: Any, capacity: int, profits: Any, passing: Any, ratio: Fraction, window: int
    ) -> None:
        self.weights, self.capacity, self.profits = weights, capacity, profits
        self.passing, self.window = passing, window
        items, scale = range(len(weights)), self._SCALE
        surplus = np.array(profits) - float(ratio) * np.array(weights)[:, None]
        self.order = np.argsort(np.abs(surplus).min(axis=1)).tolist()
        # Any price gives a valid bound; this one is about the best.
        gains = scale * (np.array(profits)[:, 1] - np.diff(np.maximum(surplus, 0.0))[:, 0])
        prices = np.arange(4 * scale)
        self.price = int(
            (np.maximum(gains - np.outer(prices, weights), 0.0).sum(1) + prices * capacity).argmin()
        )
        never = np.full(capacity + 1, 1 << 50)
        self.tables = [np.r_[0, never[1:]]]
        for j in (self.order[depth] for depth in reversed(items)):
            table = never.copy()
            for x in (0, 1):
                taken = (j, x) in passing
                shift = taken * weights[j]
                cost = scale * (taken - x) * profits[j][x] + self.price * weights[j] * x
                np.minimum(table[shift:], self.tables[0][: capacity + 1 - shift] + cost, out=table[shift:])
            self.tables.insert(0, table)

    def search(self, depth: int, room: int, earned: int, used: int, packed: Any, most: int) -> int:
        """The least worst gap below this node, if it is at most `most`; else something greater."""
        rest = np.arange(max(self.capacity - self.window - used, 0), self.capacity - used + 1)
        if room < 0 or not len(rest):
            return most + 1
        bound = (self.tables[depth][rest] + self._SCALE * packed[self.capacity - rest]).min()
        if bound - self._SCALE * earned - self.price * room > self._SCALE * most:
            return most + 1
        if depth == len(self.order):
            return int(packed[-1]) - earned
        j = self.order[depth]
        weight, least = self.weights[j], most + 1
        for x, profit in enumerate(self.profits[j]):
            more = np.r_[packed[:weight], np.maximum(packed[weight:], packed[:-weight] + profit)]
            below = (room - x * weight, earned + x * profit, used + ((j, x) in self.passing) * weight)
            least = min(least, self.search(depth + 1, *below, more, least - 1))
        return least
