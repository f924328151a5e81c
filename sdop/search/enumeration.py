"""Complete enumeration: of a table of candidates, or of the plans themselves."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Forced, Indices
from sdop._core import contenders
from sdop.control import checkpoint, current
from sdop.kernels.common.vectors import cost_difference
from sdop.problems.feasible import FREE, FeasibleSet
from sdop.risk.base import Classes, Risk
from sdop.search.incumbent import Incumbent, start

#: What `Result.engine` calls `list_plans`.
LIST = "Lawler's enumeration"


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
        incumbent.nodes += 1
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
        incumbent.nodes += 1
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


def has_few_classes(feasible: FeasibleSet, risk: Risk, solves: float) -> bool:
    """Whether `list_plans` may end in so many solves, by how often random costs give the same class again.

    That is Chao's estimate of the number of species. It misses the long paths in a graph with cycles.
    """
    r, rng = len(risk.random), np.random.default_rng(0)
    if (most := solves / (max(r, 1) * (0.5 if feasible.oracle_forces_in else 3.0))) < 2.0:
        return False
    costs = np.tile(risk.means, (int(4.0 * math.sqrt(most)), 1))
    draws = rng.normal(size=(len(costs), r))
    size = np.abs(risk.means).max() + risk.spread.max(initial=0.0)
    costs[:, risk.random] = 10.0 * size * (np.exp(2.0 * draws) if feasible.costs_can_be_invalid else draws)
    if feasible.costs_can_be_invalid:  # no cycle may be negative
        costs = np.abs(costs)
    counts = list(Counter(plan.tobytes() for plan in feasible.minimise_rows(costs)[:, risk.random]).values())
    once, twice = counts.count(1), counts.count(2)
    return len(counts) + once * (once - 1) / (2 * twice + 2) <= most


def list_plans(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> Iterator[None]:
    """Lawler's partition at mean costs, with a pause after each solve. The random elements must be 0 or 1.

    It needs no bounds, so neither the regret nor the scale of the costs can stall it. Once the random
    elements are forced, the cheapest plan scores least, so the others are tried only if that one matters.
    """
    start(risk, incumbent)
    assert incumbent.first is not None
    random, sure = risk.random, np.delete(np.arange(feasible.n), risk.random)
    sure = sure[feasible.binary_mask(sure)]
    # Depth first while random elements are free, which bounds the memory; then the class of least score.
    stack = [(incumbent.first, 0, risk.mean_plan)]
    classes: list[tuple[float, int, Iterator[float]]] = []
    least = math.inf
    while stack and incumbent.cutoff > 0.0:
        score, depth, plan = stack.pop()
        forced = feasible.nothing_forced()
        forced[random[:depth]] = plan[random[:depth]]
        if depth < len(random):
            checkpoint()
            stack.append((score, depth + 1, plan))
            forced[random[depth]] = 1.0 - plan[random[depth]]
            if (other := feasible.minimise(risk.means, forced)) is not None:
                incumbent.offer(other, score := risk.score(other))
                stack.append((score, depth + 1, other))
            yield
        elif score < incumbent.cutoff:
            ranking = _cheapest_first(feasible, risk, incumbent, sure, (score, plan, forced))
            heapq.heappush(classes, (score, len(classes), ranking))
        else:
            least = min(least, score)
    while classes and classes[0][0] < incumbent.cutoff:
        checkpoint()
        _, number, ranking = classes[0]
        heapq.heapreplace(classes, (next(ranking, math.inf), number, ranking))
        yield
    incumbent.raise_bound(min(least, classes[0][0] if classes else least) if incumbent.cutoff > 0.0 else 0.0)


def _cheapest_first(
    feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, sure: Indices, root: tuple[float, Floats, Forced]
) -> Iterator[float]:
    """Murty's ranking of one class's plans. After each step it yields a bound on the scores still to come.

    A part is solved only when its bound is the least, so with reduced costs most parts never are.
    """
    serial, least = itertools.count(), root[0]
    #: A cost or a bound on it; whether it is a bound; a serial number; a solved part, or parts to solve.
    heap: list[tuple[float, bool, int, Any]] = [(0.0, False, next(serial), root)]
    while heap:
        cost, is_bound, _, entry = heapq.heappop(heap)
        if is_bound:
            forced, parts = entry
            if (plan := feasible.minimise(risk.means, forced)) is not None:
                incumbent.offer(plan, score := risk.score(plan))
                solved = (score, plan, forced) if score < incumbent.cutoff else (score, None, None)
                cost = cost_difference(risk.means, plan, root[1])[0]
                heapq.heappush(heap, (cost, False, next(serial), solved))
        else:
            least, plan, forced = entry
            parts = _parts(feasible, risk.means, plan, forced, sure, cost)
        yield least
        for bound, forced in itertools.islice(parts, 1):
            heapq.heappush(heap, (bound, True, next(serial), (forced, parts)))


def _parts(
    feasible: FeasibleSet, costs: Floats, plan: Floats, forced: Forced, sure: Indices, cost: float
) -> Iterator[tuple[float, Forced]]:
    """A partition of the plans but `plan`, which has this `cost`: a bound on each part's, the least first."""
    free, reduced = sure[forced[sure] == FREE], np.zeros(feasible.n)
    has_duals = feasible.fast_oracle and feasible.oracle_forces_in
    if has_duals and (found := feasible.new_oracle().reduced_costs(costs, forced)) is not None:
        reduced = np.where(found[0] == plan, found[1], 0.0)
        # The parts that drop an element come last, where they may add none and so are quickly solved.
        free = free[np.lexsort((reduced[free], plan[free]))]
    for place in np.argsort(reduced[free], kind="stable"):
        if reduced[element := free[place]] < np.inf:
            part = forced.copy()
            part[free[:place]], part[element] = plan[free[:place]], 1.0 - plan[element]
            yield cost + reduced[element], part
