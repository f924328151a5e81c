"""Engines for min-max regret: the worst gap over ranges.

Those for one family choose from the hindsight problem's own plans.
"""

from __future__ import annotations

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop.control import checkpoint
from sdop.kernels.minmax.interval_knapsack import BreakSearch
from sdop.kernels.minmax.interval_path import PrefixSearch
from sdop.kernels.minmax.interval_selection import ThresholdSweep
from sdop.problems.feasible import FeasibleSet
from sdop.risk.ranges import RangeRisk
from sdop.search.bounding import Engine, Work
from sdop.search.incumbent import Incumbent, SolutionCallback

#: In each of the break-item search's two kinds of table; a step takes 16 bytes.
MOST_STEPS = 1 << 23
#: The prefix search has as many mixed rivals as fit in its cells, within these limits.
FEWEST_BLENDS, MOST_BLENDS, _MOST_CELLS = 4, 32, 1 << 24
_TURNS = 256
#: Local moves get the solves of about so many seconds, and at most so many.
_MOVE_SECONDS, MOST_MOVE_SOLVES = 0.5, 20_000
#: Where plan and rival differ in fewer elements, a proof is quick without them.
FEWEST_DIFFERENCES = 40


def midpoint_heuristic(feasible: FeasibleSet, risk: RangeRisk, incumbent: Incumbent) -> Engine:
    """Offers the midpoint plan, and takes half of its worst gap as a bound."""
    plan = risk.midpoint_plan
    if feasible is risk.hindsight or feasible.violation(plan) is None:
        incumbent.offer(plan, risk.score(plan))
    incumbent.raise_bound(0.5 * risk.score(plan))
    yield Work(0, 0.0)


def local_search(feasible: FeasibleSet, risk: RangeRisk, incumbent: Incumbent) -> Engine:
    """Replaces, one at a time, the elements of the best plan that its rival does not take. Proves nothing."""
    left = min(_MOVE_SECONDS / feasible.solve_seconds(), MOST_MOVE_SOLVES)
    while not incumbent.proved:
        first = incumbent.plan
        rival = risk.scored(first)[1]
        differing, own = np.flatnonzero(first != rival), np.flatnonzero(first > rival)
        if len(differing) < FEWEST_DIFFERENCES or (left := left - len(differing) - 2 * len(own)) < 0:
            break
        effects = _effects(feasible, risk, first, rival)
        hold = 2.0 * float(np.abs(effects).max())
        for element in own:
            checkpoint()
            costs = effects - hold * incumbent.plan
            costs[element] = 2.0 * hold
            plan = feasible.best_plan(costs)
            incumbent.offer(plan, risk.score(plan))
        if incumbent.plan is first:
            break
    yield Work(0, 0.0)


def _effects(feasible: FeasibleSet, risk: RangeRisk, plan: Floats, rival: Floats) -> Floats:
    """What taking each element adds to the worst gap: its high, less what the rival loses by that high."""
    costs, effects = risk.worst_costs(plan), np.where(rival == 1.0, risk.low, risk.high)
    for element in np.flatnonzero(plan != rival):
        checkpoint()
        turned = costs.copy()
        turned[element] = (risk.low if plan[element] else risk.high)[element]
        change = turned @ (feasible.best_plan(turned) - rival) + (turned - costs) @ rival
        effects[element] = risk.high[element] - abs(change)
    return effects


def fictitious_play(feasible: FeasibleSet, risk: RangeRisk, incumbent: Incumbent) -> Engine:
    """Plan and rival answer each other's average. On a large problem that bounds far sooner than a form."""
    point, intercept, gradient = risk.mean_plan, 0.0, np.zeros(feasible.n)
    for turn in range(1, _TURNS + 1):
        checkpoint()
        tangent, share = risk.tangent(point), 2.0 / (turn + 1)
        intercept += share * (tangent.intercept - intercept)
        gradient += share * (tangent.gradient - gradient)
        plan = feasible.best_plan(gradient)
        incumbent.nodes += 1
        terms = gradient * (plan - risk.mean_plan)
        size = abs(intercept) + incumbent.unit + float(np.abs(terms).sum())
        incumbent.raise_bound(intercept + float(terms.sum()) - rounding.LONG_SUM * size)
        if turn % 8 == 0:
            incumbent.offer(plan, risk.score(plan))
        if incumbent.proved:
            break
        point = point + 2.0 / (turn + 2) * (plan - point)
    yield Work(1, 0.0)


def threshold_sweep(feasible: FeasibleSet, risk: RangeRisk, incumbent: Incumbent) -> Engine:
    """For so many from each group."""
    groups, quotas = zip(*feasible.quota_groups() or (), strict=True)
    starts = np.cumsum([0, *map(len, groups)], dtype=np.intp)
    members = np.concatenate([np.arange(g.start, g.stop) if isinstance(g, range) else g for g in groups])
    plan = ThresholdSweep().least_regret(
        risk.low, risk.high, starts, members.astype(np.intp), np.array(quotas, np.intp)
    )
    incumbent.offer(plan, risk.score(plan))
    incumbent.raise_bound(incumbent.score)
    yield Work(1, 0.0)


def break_item_search(feasible: FeasibleSet, risk: RangeRisk, incumbent: Incumbent) -> Engine:
    """For a knapsack with one row."""
    row = feasible.single_row()
    assert row is not None
    weights, capacity = row
    # An item that never has a profit helps neither the plan nor its rival.
    items = np.flatnonzero((weights <= capacity) & (risk.low < 0.0))
    callback = SolutionCallback(feasible, risk, incumbent, items)
    search = BreakSearch(weights[items], capacity, -risk.high[items], -risk.low[items], callback, MOST_STEPS)
    return _to_its_end(search, incumbent)


def prefix_search(feasible: FeasibleSet, risk: RangeRisk, incumbent: Incumbent) -> Engine:
    """For a path, where no cost can be negative."""
    network = feasible.network()
    assert network is not None
    arcs, source, target = network
    blends = min(max(_MOST_CELLS // len(arcs), FEWEST_BLENDS), MOST_BLENDS)
    callback = SolutionCallback(feasible, risk, incumbent)
    return _to_its_end(PrefixSearch(arcs, source, target, risk.low, risk.high, callback, blends), incumbent)


def _to_its_end(search: BreakSearch | PrefixSearch, incumbent: Incumbent) -> Engine:
    try:
        search.search()
    finally:
        incumbent.raise_bound(search.lower_bound)
        incumbent.nodes += search.visited
    yield Work(search.visited, 0.0)
