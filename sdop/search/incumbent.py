"""What a search has found so far. It is valid at every moment, so a search may be stopped at any."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Indices
from sdop.control import current
from sdop.problems.feasible import FeasibleSet
from sdop.risk.base import Risk


class Incumbent:
    """Keeps the `count` best plans that it is offered. The first offer is the mean plan; `watch` sees each.

    A search needs `offer`, `cutoff` (the score that a plan must beat to matter) and `raise_bound`.
    """

    def __init__(
        self,
        risk: Risk,
        tolerance: float,
        count: int = 1,
        watch: Callable[[float, Floats], None] | None = None,
    ) -> None:
        self._cutoff_of, self._tolerance, self.count, self._watch = risk.cutoff, tolerance, count, watch
        #: Scores and plans, the best first; and the first of them.
        self.kept: list[tuple[float, Floats]] = []
        self.score, self.plan = math.inf, risk.mean_plan
        #: The mean plan's score, once known.
        self.first: float | None = None
        #: The score of the last plan kept; inf while there is room for more.
        self.last = self.cutoff = math.inf
        #: No plan but those kept scores less.
        self.bound = 0.0
        #: The number of a theorem that names `plan`; the engine that is at work; and the nodes of all so far.
        self.theorem: int | None = None
        self.engine, self.nodes = "none", 0

    @property
    def proved(self) -> bool:
        return self.theorem is not None or (self.bound >= self.cutoff and self.score < math.inf)

    @property
    def unit(self) -> float:
        """A score of the size that matters, for relaxations to measure in."""
        return (self.kept[-1][0] if self.kept else 0.0) or 1.0

    def admits(self, score: float) -> bool:
        return score < self.last * (1.0 - rounding.TIE)

    def offer(self, plan: Floats, score: float) -> None:
        if self._watch is not None:
            self._watch(score, plan)
        if self.first is None:
            self.first = score
        if not self.admits(score) or (self.count > 1 and any((plan == x).all() for _, x in self.kept)):
            return
        place = len(self.kept)
        while place and score < self.kept[place - 1][0] * (1.0 - rounding.TIE):
            place -= 1
        self.kept.insert(place, (score, plan))
        del self.kept[self.count :]
        self.score, self.plan = self.kept[0]
        if len(self.kept) == self.count:
            self.last = last = self.kept[-1][0]
            lowered = self._cutoff_of(last, 0.99 * self._tolerance)
            self.cutoff = min(lowered, last * (1.0 - rounding.LEAST_TOLERANCE))

    def declare(self, theorem: int, plan: Floats, score: float = math.inf) -> None:
        """Keep a theorem's plan, which is best whatever its score, and even before that is known."""
        self.theorem, self.plan, self.kept = theorem, plan, [(score, plan)]
        self.score = self.last = score

    def visit(self, nodes: int, label: str = "nodes") -> None:
        """Count so many more nodes, and show the progress."""
        self.nodes += nodes
        current().report(label, self.nodes, None)

    def raise_bound(self, bound: float) -> None:
        """No plan that was not offered scores less than `bound`."""
        self.bound = min(max(self.bound, bound), self.last)


def start(risk: Risk, incumbent: Incumbent) -> None:
    """Offer the mean plan, unless that is done. Every feasible set that is searched holds it."""
    if incumbent.first is None:
        incumbent.offer(risk.mean_plan, risk.score(risk.mean_plan))


class SolutionCallback:
    """Turns a relaxation's integer solutions into plans, and offers those to the incumbent with their scores.

    With `among`, solutions have only these elements, and the others are 0.
    """

    def __init__(
        self, feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, among: Indices | None = None
    ) -> None:
        self.feasible, self.risk, self.incumbent, self._among = feasible, risk, incumbent, among
        self._seen = {risk.mean_plan.tobytes()}

    @property
    def cutoff(self) -> float:
        return self.incumbent.cutoff

    @property
    def unit(self) -> float:
        return self.incumbent.unit

    def offer(self, point: Floats) -> None:
        if self._among is not None:
            point = np.bincount(self._among, point, self.feasible.n).astype(np.float64)
        if (key := point.tobytes()) not in self._seen:
            self._seen.add(key)
            if (plan := self.feasible.repair(point)) is not None:
                self.incumbent.offer(plan.copy(), self.risk.score(plan))
