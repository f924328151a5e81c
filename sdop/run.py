"""One call of `solve`: the search, the estimate, and an honest result wherever it was stopped."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from sdop import routes
from sdop._checks import Floats
from sdop.control import OutOfTime, Until, current
from sdop.driver import Found, found_by, risk_to_search, run_search
from sdop.errors import warn
from sdop.narrowing import Narrowing
from sdop.regret import Regret
from sdop.result import DeferredResult, Evaluation, Lazy, Result, made
from sdop.risk.base import Risk
from sdop.risk.bounded import RiskRange, worst_gap_range
from sdop.risk.estimator import REPLICATES
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import SummedRisk
from sdop.routes.base import AUTO, Search
from sdop.routes.searches import affordable_nodes, has_candidates
from sdop.search.incumbent import Incumbent, start
from sdop.support.bounds import RowBounds
from sdop.support.hindsight import Hindsight
from sdop.support.workspace import Workspace

#: How long a plan that is known to be best waits for its risk.
_PATIENCE_SECONDS = 0.5


class Run:
    def __init__(self, workspace: Workspace, regret: Regret, asked: str, tolerance: float) -> None:
        self.workspace, self.regret, self.asked, self.tolerance = workspace, regret, asked, tolerance
        self.control, self.support = current(), ""
        self.search: Search | None = None
        self.may_bound = False
        self.narrowing: Narrowing | None = None

    def solve(self) -> Result:
        workspace, control = self.workspace, self.control
        # A grid lists its candidates far faster than ranges could score them one by one.
        by_points = self.asked == "ce" and workspace.costs.lattice is not None
        hindsight = workspace.settings.hindsight
        self.may_bound = hindsight == "bounded" or (hindsight == AUTO and control.limit < math.inf)
        if self._can_bound_any_plan:
            control.allow(Until.SEARCH)
        try:
            self.support, risk = risk_to_search(workspace, self.regret, by_points)
        except OutOfTime as stop:
            if (result := self._salvaged(stop)) is None:
                raise
            return result
        frame, incumbent = workspace.frame, Incumbent(risk, self.tolerance)
        search = self.search = Search(frame.problem, risk, incumbent, workspace.settings.streams, self.asked)
        if risk.is_exact and not frame.r:
            control.allow(Until.DONE)
        # Later the executor may be gone, a Sampler may show more random elements, or a row be unbounded.
        can_wait = workspace.settings.executor is None and frame.costs.known and frame.binary
        linear = self.asked == AUTO and self.regret.degree == 1.0 and frame.invalid_costs is None
        narrowing = self.narrowing = self._narrowing(search)
        if narrowing and not (narrowing.rows_are_quick or (hindsight == AUTO and can_wait and linear)):
            if not narrowing.run(prefers_exact=hindsight == AUTO):
                return self._bounded(narrowing)
            narrowing.seed()
        with control.phase("search"):
            found = (
                self._impatiently(search) if can_wait and linear and search.theorem else run_search(search)
            )
        if search.stopped and incumbent.first is None and can_wait and control.left():
            is_bounded = narrowing or (self.may_bound and isinstance(risk, RangeRisk))
            if not is_bounded or (incumbent.theorem and hindsight == AUTO):
                return self._deferred(search, found)
        return self._judged(search)

    @property
    def _can_bound_any_plan(self) -> bool:
        """Whether a range can be had without the mean plan."""
        costs = self.workspace.costs
        listed = costs.scenarios is not None or not costs.has_probabilities
        return self.may_bound and self.control.limit > 0.0 and listed and len(costs.random) > 0

    def _narrowing(self, search: Search) -> Narrowing | None:
        rows = _unsolved(search.risk) if self.may_bound else None
        return rows and Narrowing(self.workspace, *rows, self.regret, search, self.tolerance)

    def _judged(self, search: Search) -> Result:
        """If time ran out before any plan was scored, the rest of it goes to a range or an estimate."""
        risk, scored = search.risk, _is_scored(search)
        if not scored and self.narrowing:
            self.control.allow(Until.HURRIED_ESTIMATE)
            if self.narrowing.run(prefers_exact=False):
                self.narrowing.seed()
                with self.control.phase("search"):
                    run_search(search)
            if not (scored := _is_scored(search)):
                return self._bounded(self.narrowing)
        if not scored and self.may_bound and isinstance(risk, RangeRisk):
            self.control.allow(Until.HURRIED_ESTIMATE)
            problem, found = search.feasible, found_by(search)
            points = (point for point in search.solutions if len(point) >= problem.n)
            with self.control.overtime():
                rivals = [plan for plan in map(problem.repair, points) if plan is not None]
            own = other = worst_gap_range(risk, found.plan, rivals, True)
            if found.plan is not risk.mean_plan:
                other = worst_gap_range(risk, risk.mean_plan, rivals, True)
            # No plan's worst gap is less than half of the midpoint plan's.
            share = (
                1.0 if search.incumbent.theorem else 0.0 if risk.workspace.costs.has_probabilities else 0.5
            )
            return self._ranged(found._replace(bound=share * own.interval[0]), own, other)
        return self._result(search, found_by(search), risk.judge(scored))

    def _bounded(self, narrowing: Narrowing) -> Result:
        self.control.allow(Until.DONE)
        ranges = narrowing.range()
        found = narrowing.found(ranges)
        if narrowing.search.incumbent.theorem and self.workspace.settings.hindsight == AUTO:
            found = found._replace(status="optimal")
        return self._ranged(found, *map(ranges.evaluation, (found.plan, narrowing.store.reference)))

    def _ranged(self, found: Found, own: Evaluation, other: Evaluation) -> Result:
        excess = 0.0 if self.search and self.search.incumbent.theorem else max(own.risk - found.bound, 0.0)
        return self._assembled(
            found, own, other, Lazy(lambda: math.inf if math.isnan(excess) else excess), None
        )

    def interrupted(self, stop: KeyboardInterrupt) -> Result | None:
        """What is known after Ctrl-C, without further work."""
        if (search := self.search) is None:
            return self._salvaged(stop)
        search.stopped = True
        if self.narrowing and self.narrowing.has_begun and not _is_scored(search):
            return self._bounded(self.narrowing)
        return self._result(search, found_by(search), search.risk if _is_scored(search) else None)

    def _impatiently(self, search: Search) -> Found:
        """Under linear regret the mean plan is best, and should not wait long for hindsight."""
        with self.control.within(_PATIENCE_SECONDS, all_or_nothing=True):
            found = run_search(search)
            try:
                if not search.risk.is_exact:
                    search.risk.evaluation(found.plan, quiet=True)
            except OutOfTime:
                search.stopped = True
        return found

    def _deferred(self, search: Search, found: Found) -> Result:
        """The mean plan at once. Its risk is found when asked for, in the time that is left now."""
        interim = self._result(search, found, None)
        left = max(self.control.limit - interim.timings["total"], 0.0)

        def finish() -> Result:
            with self.workspace.settings.control(left) as self.control:
                if search.incumbent.theorem:
                    self.control.allow(Until.SEARCH)
                    with self.control.within(math.inf, all_or_nothing=True):
                        run_search(search)
                return self._judged(search)

        return DeferredResult.of(interim, Lazy(finish))

    def _salvaged(self, stop: BaseException) -> Result | None:
        """Stopped before there was a risk to search: the mean plan, or the best plan on the way to it."""
        if (plan := self.workspace.salvage(stop)) is None:
            return None
        own, found = self.workspace.unjudged(plan), Found(plan, 0.0, "time_limit", "none", 0)
        if isinstance(stop, OutOfTime) and self._can_bound_any_plan:
            self.control.allow(Until.LIMIT)
            with contextlib.suppress(OutOfTime), self.control.phase("relaxations"):
                own = self._range_of(plan)
        return self._ranged(found, own, own)

    def _range_of(self, plan: Floats) -> Evaluation:
        """For a plan that may not be best at mean costs, from relaxations alone."""
        space = self.workspace.around(plan)
        risk = routes.choose_risk(space, self.regret)[1]
        if isinstance(risk, RangeRisk):
            return worst_gap_range(risk, plan, (), False)
        if (rows := _unsolved(risk)) is None:
            return space.unjudged(plan)
        bounds = RowBounds(rows[0], is_best=False)
        with contextlib.suppress(OutOfTime):
            bounds.box()
            bounds.relax()
        return RiskRange(*rows, self.regret, space).evaluation(plan)

    def _result(self, search: Search, found: Found, judge: Risk | None) -> Result:
        """`judge` evaluates the plans; without one nothing is known of their risks."""
        mean_plan, incumbent, scored = search.risk.mean_plan, search.incumbent, _is_scored(search)
        self.control.allow(Until.DONE)  # the points are solved, and summing over them is quick

        def evaluate(x: Floats, score: float | None, quiet: bool = False) -> Evaluation:
            if judge is None:
                return self.workspace.unjudged(x)
            return judge.evaluation(x, score if scored else None, quiet)

        own = other = evaluate(found.plan, incumbent.score)
        if found.plan is not mean_plan and np.count_nonzero(found.plan != mean_plan):
            other = evaluate(mean_plan, incumbent.first, not own.exact or own.risk == math.inf)
        if not own.exact and not incumbent.theorem and other.risk < own.risk:
            if other.risk < own.interval[0]:
                advice = "the mean plan is given instead" if self.asked == AUTO else "prefer the mean plan"
                warn(
                    "on points that the search never saw, the mean plan has less risk than the plan found, "
                    f"which fits its sample too closely; {advice}. More samples may help"
                )
            if self.asked == AUTO:
                status = "time_limit" if search.stopped else "heuristic"
                own, found = other, found._replace(plan=mean_plan, status=status)
        return self._assembled(found, own, other, self._excess_bound(search, judge, found.plan, own), judge)

    def _assembled(
        self, found: Found, own: Evaluation, other: Evaluation, excess: Lazy[float | None], judge: Risk | None
    ) -> Result:
        control, search = self.control, self.search
        return made(
            Result,
            vars(own),
            status=found.status,
            lower_bound=found.bound,
            mean_plan=other,
            method="none" if search is None else f"{self.support}-{search.keyword}",
            theorem=None if search is None else search.incumbent.theorem,
            engine=found.engine,
            nodes=found.nodes,
            timings={**control.timings, "total": control.elapsed()},
            sampled=search is not None and not search.risk.is_exact,
            _regret=repr(self.regret),
            _excess_bound=excess,
            _outcomes=self.workspace.later(lambda: None if judge is None else judge.outcomes(found.plan)),
        )

    def _excess_bound(
        self, search: Search, judge: Risk | None, plan: Floats, own: Evaluation
    ) -> Lazy[float | None]:
        # No risk is negative, so the top of the interval is always a bound.
        risk, bound = search.risk, None if own.exact else 0.0 if search.incumbent.theorem else own.interval[1]
        if not bound or bound == math.inf or judge is not risk or search.stopped:
            return Lazy(lambda: bound)
        asked = "ce" if search.keyword == "ce" and has_candidates(search) else "bb"
        if asked == "bb" and not risk.is_convex:
            return Lazy(lambda: bound)
        # A replicate's search stops early with the bound that it has, which only widens the answer.
        budget = affordable_nodes(risk) // REPLICATES

        def least(replicate: Risk) -> float:
            incumbent = Incumbent(replicate, min(self.tolerance, 1e-3))
            start(replicate, incumbent)
            incumbent.offer(plan, replicate.score(plan))
            return run_search(
                Search(search.feasible, replicate, incumbent, search.streams, asked, budget)
            ).bound

        def compute() -> float | None:
            return min(risk.excess_bound(plan, least), own.interval[1])

        if self.control.limit == math.inf:
            return self.workspace.later(compute)
        self.control.allow(Until.LIMIT)
        with contextlib.suppress(OutOfTime), self.control.phase("excess bound"):
            bound = compute()
        return Lazy(lambda: bound)


def _unsolved(risk: Risk) -> tuple[Hindsight, Floats] | None:
    """Rows that bounds can serve. A range over a sample would prove nothing, and no row may be invalid."""
    if not (isinstance(risk, SummedRisk) and risk.is_exact and risk.frame.r):
        return None
    return risk.support.unsolved() if risk.frame.invalid_costs is None else None


def _is_scored(search: Search) -> bool:
    """Whether the exact risks of the best plan and of the mean plan are known."""
    return search.risk.is_exact and search.incumbent.first is not None
