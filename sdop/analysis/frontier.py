"""The plans that trade expected cost or profit against risk best."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop._core import subset_sums
from sdop.analysis.plan_lists import PlanList, Scored, Searches
from sdop.control import checkpoint
from sdop.kernels.common.vectors import cost_difference
from sdop.problems import Constrained
from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret
from sdop.risk.base import Classes, Risk
from sdop.support.workspace import Workspace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Plans whose expected costs differ by less than this share of the frontier's width are not told apart.
_RESOLUTION = 1e-5
_SEARCHES_A_POINT = 4
_CANDIDATE_SECONDS = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(PlanList):
    """A sequence of `Evaluation`, from the mean plan to the plan of least risk.

    Along it the expected objective gets worse and the risk falls. If other plans tie with the mean plan at
    mean costs, it starts with the one of least risk.

    Attributes
    ----------
    status : str
        "optimal" if it is proved that each plan has the least risk (to within a millionth) of all plans
        whose expected objective is at least as good, "sample_optimal" if that is proved over a sample, else
        "heuristic" or "time_limit".
    regret : str
        The regret, as it prints.

    Examples
    --------
    >>> import sdop
    >>> days = sdop.Scenarios([[0, 2, 4], [0, 2, 4], [0, 2, 4], [9, 6, 1]])
    >>> sdop.Model(sdop.Selection(3, 1), days).frontier(sdop.WorstCase())
    Frontier: optimal (WorstCase())
      risk  mean objective  selected
         8            2.25  [0]
         5               3  [1]
         4            3.25  [2]
    """

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the risk against the expected objective. Needs the `report` extra.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import sdop
        >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [1, 3], [1, 3], [8, 3]]))
        >>> figure = model.frontier().plot().figure
        """
        from sdop.report import plot_frontier

        return plot_frontier(self, ax)


def frontier(workspace: Workspace, regret: Regret, points: int) -> Frontier:
    searches = Searches(workspace, regret)
    found = [] if searches.risk is None else _Tracer(searches, searches.risk, points).trace()
    plans = searches.evaluations(found)
    if not plans[0].exact and plans[0].risk < math.inf:  # a gain that fresh points deny is no gain
        plans = [
            point.plan for point in _efficient(_Point(k, plan.risk, plan) for k, plan in enumerate(plans))
        ]
    return Frontier(tuple(plans), searches.status, repr(regret))


class _Stretch(NamedTuple):
    """Expected costs, above the mean plan's, between which there may be plans that are not found yet."""

    low: float
    high: float
    #: Whether a search up to `low` found nothing new, so that the next should take in all the rest.
    barren: bool = False


class _Point(NamedTuple):
    """What a plan is expected to cost above the mean plan; its score; and it, or the index of its class."""

    cost: float
    score: float
    plan: Any


class _Tracer:
    def __init__(self, searches: Searches, risk: Risk, points: int) -> None:
        self.searches, self.risk, self.points, self.frame = searches, risk, points, searches.workspace.frame
        #: The plans of this pass, and those of the one before, which only help the searches.
        self.found: list[_Point] = []
        self.earlier: list[_Point] = []
        #: The best plan within each limit, where that is proved.
        self.proved: dict[float, _Point] = {}
        #: Under a regret that is not convex, the efficient ones among all plans that were scored.
        self.offered: list[_Point] = []
        self.width = self.noise = 0.0

    def _point(self, score: float, plan: Floats) -> _Point:
        return _Point(cost_difference(self.risk.means, plan, self.risk.mean_plan)[0], score, plan)

    def _note(self, score: float, plan: Floats) -> None:
        self.offered.append(self._point(score, plan))
        if len(self.offered) % 1024 == 0:
            self.offered = _efficient(self.offered)

    def trace(self) -> list[Scored]:
        """Each search first gets only a share of the time. If that was too little, the rest is spent too."""
        searches = self.searches
        chosen = self._pass()
        if searches.status == "time_limit" and searches.has_time:
            self.earlier, searches.status = self.found, "optimal"
            chosen = self._pass()
        return [(point.score, point.plan) for point in chosen]

    def _pass(self) -> list[_Point]:
        risk, self.found = self.risk, [_Point(0.0, *self.searches.first)]
        with self.searches.stoppable():
            self.width = self._least_risk_within(math.inf)
            sizes = np.abs(self.found[-1].plan) + np.abs(risk.mean_plan)
            self.noise = rounding.SHORT_SUM * float(np.abs(risk.means) @ sizes)
            proved, is_wide = math.inf in self.proved, self.width > self.noise
            classes = risk.classes(self.frame.problem, known=True) if proved else None
            if proved and classes is None and not risk.is_convex and self.found[-1].score > 0.0:
                self.found += self.offered  # without bounds, that proof has scored each class's cheapest plan
            elif is_wide and classes is not None and (chosen := self._by_candidates(classes)):
                return chosen
            elif is_wide:
                self._by_limits()
        return self._chosen(self.found + self.earlier * (self.searches.status == "time_limit"))

    def _chosen(self, points: list[_Point]) -> list[_Point]:
        """As many efficient ones as are wanted: both ends, then always the one farthest from those."""
        points = _efficient(points, self.noise)
        costs = np.array([point.cost for point in points])
        places, distances = [0], costs - costs[0]
        while len(places) < min(self.points, len(points)):
            places.append(int(distances.argmax()))
            distances = np.minimum(distances, np.abs(costs - costs[places[-1]]))
        return [points[place] for place in sorted(places)]

    def _by_candidates(self, classes: Classes) -> list[_Point]:
        """A class's cheapest plan is its best in risk and in expected cost. Nothing, if they are too many."""
        frame, risk, points = self.frame, self.risk, []
        drifts = frame.sign * frame.mean[frame.random] - frame.origin
        costs = classes.costs + subset_sums(frame.direction * drifts)
        indices = np.flatnonzero(costs <= self.width + 4.0 * self.noise).tolist()
        seconds = risk.score_seconds if classes.closed_form is None else Risk.score_seconds
        if risk.is_convex and len(indices) * seconds > _CANDIDATE_SECONDS:
            return []
        for index in indices:
            checkpoint()
            points.append(_Point(costs[index], classes.score(index), index))
        if not risk.is_exact:
            self.searches.status = "sample_optimal"
        return [point._replace(plan=classes.candidate(point.plan)) for point in self._chosen(points)]

    def _by_limits(self) -> None:
        """Halve the widest stretch until there are points enough, or none is left."""
        step = max(_RESOLUTION * self.width, 4.0 * self.noise)
        self._least_risk_within(self.noise)
        stretches = [_Stretch(self.noise, self.width)]
        for _ in range(_SEARCHES_A_POINT * self.points):
            stretches = sorted((s for s in stretches if s.high - s.low > step), key=lambda s: s.high - s.low)
            if not stretches or self._missing() <= 0 or not self.searches.has_time:
                return
            low, high, barren = stretches.pop()
            # Continuous amounts always have another plan just below `high`, and of no interest.
            barren &= self.frame.problem.widest_step < math.inf
            limit = high - step if barren else 0.5 * (low + high)
            cost = self._least_risk_within(limit)
            if new := low < cost < high - 0.5 * step:
                stretches.append(_Stretch(low, cost))
            if not barren:
                stretches.append(_Stretch(limit, high, not new))

    def _missing(self) -> int:
        return self.points - len(_efficient(self.found, self.noise))

    def _least_risk_within(self, limit: float) -> float:
        """Add the best plan that costs at most `limit` more than the mean plan, and say what it does cost."""
        if (best := self.proved.get(limit)) is None:
            known = sorted((p for p in self.found + self.earlier if p.cost <= limit), key=lambda p: p.cost)
            share = 0.4 if limit == math.inf else 1.0 / max(min(self._missing(), 8), 1)
            feasible, watch = self._within(limit), None if self.risk.is_convex else self._note
            with self.searches.control.share(1.0 if self.earlier else share):
                incumbent = self.searches.search(
                    feasible, self.risk, known=[p[1:] for p in known], watch=watch
                )
            best = self._point(incumbent.score, incumbent.plan)
            if incumbent.proved:
                self.proved[limit] = best
        self.found.append(best)
        return best.cost

    def _within(self, limit: float) -> FeasibleSet:
        problem: Any = self.frame.problem
        if limit == math.inf:
            return problem
        # A power of two, which is exact. It makes a solver's tolerance a small share of the width.
        scale = 2.0 ** (10 - math.frexp(self.width)[1])
        row = scale * self.frame.tempered(self.risk.means)
        upper = math.fsum(row * self.risk.mean_plan) + scale * limit
        return Constrained(problem, A=[row], upper=[upper])


def _efficient(points: Iterable[_Point], noise: float = 0.0) -> list[_Point]:
    """Those that no other matches in both cost and score, cheapest first."""
    kept: list[_Point] = []
    for point in sorted(points, key=lambda point: point[:2]):
        if not kept or point.score < kept[-1].score * (1.0 - rounding.TIE):
            while kept and kept[-1].cost >= point.cost - noise:
                kept.pop()
            kept.append(point)
    return kept
