"""The plans that trade expected cost or profit against risk best."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop._core import subset_sums
from sdop.analysis.searches import PlanList, Scored, Searches
from sdop.control import checkpoint
from sdop.kernels.dense import cost_difference
from sdop.problems import Constrained
from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret
from sdop.risk.base import Risk
from sdop.support.workspace import Workspace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Item = TypeVar("Item")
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
        plans = _efficient(((place, plan.risk, plan) for place, plan in enumerate(plans)), 0.0)
    return Frontier(tuple(plans), searches.status, repr(regret))


class _Stretch(NamedTuple):
    """Expected costs, above the mean plan's, between which there may be plans that are not found yet."""

    low: float
    high: float
    #: Whether a search up to `low` found nothing new, so that the next should take in all the rest.
    barren: bool = False


class _Tracer:
    def __init__(self, searches: Searches, risk: Risk, points: int) -> None:
        self.searches, self.risk, self.points, self.frame = searches, risk, points, searches.workspace.frame
        #: The plans of this pass, and those of the one before, which only help the searches.
        self.found: list[Scored] = []
        self.earlier: list[Scored] = []
        #: The best plan within each limit, where that is proved.
        self.settled: dict[float, Scored] = {}
        #: Under a regret that is not convex, the efficient ones among all plans that were scored.
        self.offered: list[Scored] = []
        self.width = self.noise = 0.0

    def extra_cost(self, plan: Floats) -> float:
        return cost_difference(self.risk.means, plan, self.risk.mean_plan)[0]

    def _note(self, scored: Scored) -> None:
        self.offered.append(scored)
        if len(self.offered) % 1024 == 0:
            self.offered = _efficient(((self.extra_cost(s[1]), s[0], s) for s in self.offered), 0.0)

    def efficient(self) -> list[Scored]:
        return _efficient(((self.extra_cost(each[1]), each[0], each) for each in self.found), self.noise)

    def trace(self) -> list[Scored]:
        """Each search first gets only a share of the time. If that was too little, the rest is spent too."""
        searches = self.searches
        self._pass()
        if searches.stopped and searches.has_time:
            self.earlier, searches.stopped, searches.proved = self.found, False, True
            self._pass()
            self.found += self.earlier * searches.stopped
        plans = self.efficient()
        costs = np.array([self.extra_cost(plan) for _, plan in plans])
        return [plans[place] for place in _spread_out(costs, self.points)]

    def _pass(self) -> None:
        risk, self.found = self.risk, [self.searches.first]
        with self.searches.share(1.0):
            self.width = self._least_risk_within(math.inf)
            sizes = np.abs(self.found[-1][1]) + np.abs(risk.mean_plan)
            self.noise = rounding.SHORT_SUM * float(np.abs(risk.means) @ sizes)
            listed = not risk.is_convex and self.searches.proved and self.found[-1][0] > 0.0
            listed = listed and risk.classes(self.frame.problem, known=True) is None
            if listed:  # without bounds, that proof has scored the cheapest plan of every class
                self.found += self.offered
            elif self.width > self.noise and not self._by_candidates():
                self._by_limits()

    def _by_candidates(self) -> bool:
        """A class's cheapest plan is its best in risk and in expected cost, so it is all that matters."""
        frame, risk = self.frame, self.risk
        if not self.searches.proved or (classes := risk.classes(frame.problem, known=True)) is None:
            return False
        drifts = frame.sign * frame.mean[frame.random] - frame.origin
        costs = classes.costs + subset_sums(frame.direction * drifts)
        indices = np.flatnonzero(costs <= self.width + 4.0 * self.noise).tolist()
        seconds = risk.score_seconds if classes.closed_form is None else Risk.score_seconds
        if risk.is_convex and len(indices) * seconds > _CANDIDATE_SECONDS:
            return False
        scores = {}
        for index in indices:
            checkpoint()
            scores[index] = classes.score(index)
        indices = _efficient(((costs[index], score, index) for index, score in scores.items()), self.noise)
        chosen = _spread_out(costs[indices], self.points)
        self.found = [(scores[indices[place]], classes.candidate(indices[place])) for place in chosen]
        self.searches.sampled = not risk.is_exact
        return True

    def _by_limits(self) -> None:
        """Halve the widest stretch until there are points enough, or none is left."""
        step = max(_RESOLUTION * self.width, 4.0 * self.noise)
        self._least_risk_within(self.noise)
        stretches = [_Stretch(self.noise, self.width)]
        for _ in range(_SEARCHES_A_POINT * self.points):
            stretches = sorted((s for s in stretches if s.high - s.low > step), key=lambda s: s.high - s.low)
            if not stretches or len(self.efficient()) >= self.points or not self.searches.has_time:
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

    def _least_risk_within(self, limit: float) -> float:
        """Add the best plan that costs at most `limit` more than the mean plan, and say what it does cost."""
        if (best := self.settled.get(limit)) is None:
            known = [each for each in self.found + self.earlier if self.extra_cost(each[1]) <= limit]
            known.sort(key=lambda each: self.extra_cost(each[1]))
            share = 0.4 if limit == math.inf else 1.0 / max(min(self.points - len(self.efficient()), 8), 1)
            incumbent = self.searches.search(
                self._within(limit),
                self.risk,
                share=1.0 if self.earlier else share,
                known=known,
                watch=None if self.risk.is_convex else self._note,
            )
            best = (incumbent.score, incumbent.plan)
            if incumbent.proved:
                self.settled[limit] = best
        self.found.append(best)
        return self.extra_cost(best[1])

    def _within(self, limit: float) -> FeasibleSet:
        problem: Any = self.frame.problem
        if limit == math.inf:
            return problem
        # A power of two, which is exact. It makes a solver's tolerance a small share of the width.
        scale = 2.0 ** (10 - math.frexp(self.width)[1])
        row = scale * self.frame.tempered(self.risk.means)
        upper = math.fsum(row * self.risk.mean_plan) + scale * limit
        return Constrained(problem, A=[row], upper=[upper])


def _efficient(entries: Iterable[tuple[float, float, Item]], noise: float) -> list[Item]:
    """Of (cost, risk, item), the items that no other matches in both, cheapest first."""
    kept: list[tuple[float, float, Item]] = []
    for entry in sorted(entries, key=lambda entry: entry[:2]):
        if not kept or entry[1] < kept[-1][1] * (1.0 - rounding.TIE):
            while kept and kept[-1][0] >= entry[0] - noise:
                kept.pop()
            kept.append(entry)
    return [item for _, _, item in kept]


def _spread_out(values: Floats, count: int) -> list[int]:
    """The places of at most `count` rising values: both ends, then always the one farthest from those."""
    chosen, distances = [0], values - values[0]
    while len(chosen) < min(count, len(values)):
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.abs(values - values[chosen[-1]]))
    return sorted(chosen)
