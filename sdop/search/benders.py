"""Benders decomposition for min-max regret on any linear form: each rival gives a cut."""

from __future__ import annotations

from functools import partial

import numpy as np

from sdop._checks import Floats, Indices
from sdop.kernels.minmax.benders import BendersSearch, CutPool, PrimalHeuristic
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.presolve import Presolved
from sdop.problems.mip.program import Program
from sdop.risk.ranges import RangeRisk
from sdop.search.bounding import Engine
from sdop.search.branch_cut import branch_and_cut, presolved
from sdop.search.incumbent import Incumbent

#: The pool has as many rivals as fit in its cells, within these limits.
FEWEST_RIVALS, MOST_RIVALS, _MOST_CELLS = 8, 512, 1 << 22
#: A step of the descent gets about a tenth of a second.
_MOST_STEPS, _WORK_A_STEP = 3, 2 * 10**8


def benders_decomposition(
    feasible: FeasibleSet, risk: RangeRisk, incumbent: Incumbent, form: LinearForm, model: Presolved
) -> Engine:
    """`model` is the presolved `form`. The plans may be fewer than those that the rival chooses from."""
    problem, heuristic = risk.hindsight, None
    # A rival may be outside the bounds that hold for a good plan.
    own = problem.prepared[1] if isinstance(problem, Program) else None
    if not isinstance(problem, Program):
        own = model if feasible is problem else presolved(problem, problem.linear_form)
    if own is not None:
        separator = problem.new_separator() if isinstance(problem, Program) else None
        heuristic = PrimalHeuristic(own, problem.n, separator, problem.repair)
        if feasible is problem:
            descend(risk, incumbent, heuristic, choices(own, problem.n))
    finder = problem.new_oracle() if heuristic is None or problem.fast_oracle else heuristic
    capacity = min(max(_MOST_CELLS // problem.n, FEWEST_RIVALS), MOST_RIVALS)
    pool = CutPool(risk, finder, problem.solve_seconds(), capacity)
    yield from branch_and_cut(feasible, risk, incumbent, form, model, make=partial(BendersSearch, pool=pool))


def descend(risk: RangeRisk, incumbent: Incumbent, heuristic: PrimalHeuristic, groups: list[Indices]) -> None:
    """Offer the plan that is best if the rival's rows keep their dual values against the incumbent.

    The rival then decides on each element, or on one from each group, by itself. Taking an element from it
    hurts it by the margin at which it prefers that element, and by no more than the width of the range.
    """
    for _ in range(_MOST_STEPS):
        before = incumbent.plan
        if incumbent.proved or (duals := heuristic.dual_costs(risk.worst_costs(before))) is None:
            return
        margins = _margins(risk.low + duals, groups)
        costs = risk.high - np.clip(margins, 0.0, risk.high - risk.low)
        if (plan := heuristic.look(costs, before, _WORK_A_STEP)) is None:
            return
        # A good rival often shows that the plan is no better, far sooner than the best one would.
        costs = risk.worst_costs(plan)
        rival = heuristic.look(costs, plan, _WORK_A_STEP // 20)
        if rival is None or costs @ (plan - rival) < incumbent.cutoff:
            incumbent.offer(plan, risk.score(plan))
        if incumbent.plan is before:
            return


def _margins(costs: Floats, groups: list[Indices]) -> Floats:
    """What it costs to do without each element; not above 0 for one that would not be taken."""
    margins = -costs
    for group in groups:
        margins[group] = np.partition(costs[group], 1)[1] - costs[group]
    return margins


def choices(model: Presolved, n: int) -> list[Indices]:
    """Disjoint groups of elements, of each of which a row asks for just one."""
    groups, taken = [], np.arange(len(model.lb)) >= n
    for row in np.flatnonzero((model.lower == 1.0) & (model.upper == 1.0)):
        entries = slice(*model.starts[row : row + 2])
        group = model.columns[entries]
        if (model.values[entries] == 1.0).all() and not taken[group].any():
            taken[group] = True
            groups.append(group[model.ub[group] > 0.0].astype(np.intp))
    return [group for group in groups if len(group) > 1]
