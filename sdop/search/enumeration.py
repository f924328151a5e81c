"""Complete enumeration: of a table of candidates, or of the plans themselves."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Indices
from sdop.control import checkpoint, current
from sdop.kernels.small import contenders
from sdop.problems.feasible import FeasibleSet
from sdop.risk.base import Classes, Risk
from sdop.search.incumbent import Incumbent, start


def enumerate_candidates(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> None:
    """Finds the best plan only, as the second best need not be a candidate. Skips what a bound rules out."""
    classes = risk.classes(feasible)
    assert classes is not None and incumbent.count == 1
    if classes.closed_form is not None:
        _in_order(classes, contenders(classes.closed_form, rounding.TIE), risk, incumbent)
    elif len(alive := np.flatnonzero(classes.costs < np.inf)) > 2 and risk.is_convex:
        _by_least_bound(classes, alive, incumbent)
    else:
        _in_order(classes, alive.tolist(), risk, incumbent)
    incumbent.raise_bound(incumbent.score)


def _in_order(classes: Classes, alive: list[int], risk: Risk, incumbent: Incumbent) -> None:
    """By index, which is how ties are settled."""
    control = current()
    if incumbent.first is None:
        incumbent.offer(risk.mean_plan, classes.score(0))
    for done, index in enumerate(alive, 1):
        if index and incumbent.admits(score := classes.score(index)):
            incumbent.offer(classes.candidate(index), score)
        control.report("candidates", done if incumbent.score else len(alive), len(alive))
        if not incumbent.score:
            return


def _by_least_bound(classes: Classes, alive: Indices, incumbent: Incumbent) -> None:
    """Each candidate's tangent bounds all the others."""
    lower, total = np.zeros(len(alive)), len(alive)
    while len(alive):
        place = int(lower.argmin())
        index = int(alive[place])
        score, bounds = classes.bounds(index, alive)
        if incumbent.first is None or incumbent.admits(score):
            incumbent.offer(classes.candidate(index), score)
        np.fmax(lower, bounds, out=lower)
        lower[place] = np.inf
        kept = lower < incumbent.score * (1.0 - rounding.TIE)
        alive, lower = alive[kept], lower[kept]
        incumbent.raise_bound(float(lower.min(initial=np.inf)))
        current().report("candidates", total - len(alive), total)


def seconds_a_listed_plan(feasible: FeasibleSet, risk: Risk) -> float:
    """Roughly. Most of the classes that a list tries are plainly empty."""
    return min(feasible.class_seconds(0), 3e-3 + feasible.solve_seconds()) + risk.score_seconds


def list_plans(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> Iterator[None]:
    """Lawler's partition at mean costs, with a pause after each solve. The random elements must be 0 or 1.

    It needs no bounds, so neither the regret nor the scale of the costs can stall it. Once the random
    elements are forced, the cheapest plan scores least, so the others are tried only if that one matters.
    """
    start(risk, incumbent)
    assert incumbent.first is not None
    r, fixed = len(risk.random), np.setdiff1d(np.arange(feasible.n), risk.random)
    order = np.append(risk.random, fixed[feasible.binary_mask(fixed)])
    # Parts of the partition: the cheapest plan's score, a serial number, how much of `order` is forced, and
    # that plan. Depth first while random elements are free, which bounds the memory; then least score first.
    stack: list[tuple[float, int, int, Floats]] = []
    heap: list[tuple[float, int, int, Floats]] = []
    serial, least = itertools.count(), math.inf

    def keep(score: float, depth: int, plan: Floats) -> None:
        nonlocal least
        if depth < r:
            stack.append((score, next(serial), depth, plan))
        elif score >= incumbent.cutoff:
            least = min(least, score)
        elif depth < len(order):
            heapq.heappush(heap, (score, next(serial), depth, plan))

    keep(incumbent.first, 0, risk.mean_plan)
    while (stack or heap) and incumbent.cutoff > 0.0:
        score, _, depth, plan = stack.pop() if stack else heapq.heappop(heap)
        if depth >= r and score >= incumbent.cutoff:
            least = min(least, score)
            break
        checkpoint()
        keep(score, depth + 1, plan)
        forced = feasible.nothing_forced()
        forced[order[:depth]], forced[order[depth]] = plan[order[:depth]], 1.0 - plan[order[depth]]
        if (other := feasible.minimise(risk.means, forced)) is not None:
            incumbent.offer(other, score := risk.score(other))
            keep(score, depth + 1, other)
        yield
    incumbent.raise_bound(least if incumbent.cutoff > 0.0 else 0.0)
