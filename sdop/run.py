"""One call of `solve`: the search, the estimate, and an honest result wherever it was stopped."""

from __future__ import annotations

import contextlib
import math
import time

import numpy as np

from sdop import routes
from sdop._checks import Floats
from sdop.control import OutOfTime, current
from sdop.errors import warn
from sdop.regret import Regret
from sdop.result import Evaluation, Lazy, Result, deferring, evaluation_of, made
from sdop.risk.base import Risk
from sdop.risk.estimator import REPLICATES
from sdop.search.incumbent import Incumbent, start
from sdop.support.workspace import Workspace

#: By which share of a time limit the search must end, so that an estimate still has time.
EXACT_SEARCH, SAMPLED_SEARCH = 0.9, 0.55
#: The share by which an optimal risk may exceed the least, unless the user says.
GAP = 1e-6
#: How long a plan that is known to be best waits for its risk.
_PATIENCE_SECONDS = 0.5
_LINEAR_THEOREM = 2


class Run:
    def __init__(self, workspace: Workspace, regret: Regret, asked: str, tolerance: float) -> None:
        self.workspace, self.regret, self.asked, self.tolerance = workspace, regret, asked, tolerance
        self.control = current()
        self.search: routes.Search | None = None
        #: What users call the risk and the search that were taken; and that search.
        self.keywords: list[str] = []
        self.route: routes.Route
        self.stopped = self.deferred = False

    def solve(self) -> Result:
        try:
            self._search()
        except OutOfTime as stop:
            self.stopped = True
            if self.search is None:
                if (result := self._salvaged(stop)) is None:
                    raise
                return result
        assert self.search is not None
        if self.deferred:
            return self._without_its_risk(self.search)
        return self._result(self.search, self.search.risk.judge(self._scored(self.search)))

    def interrupted(self, stop: KeyboardInterrupt) -> Result | None:
        """What is known after Ctrl-C, without further work."""
        self.stopped = True
        if (search := self.search) is None:
            return self._salvaged(stop)
        return self._result(search, search.risk if self._scored(search) else None)

    def _search(self) -> None:
        workspace, control = self.workspace, self.control
        frame = workspace.frame
        control.allow(EXACT_SEARCH)
        # A grid lists its candidates far faster than ranges could score them one by one.
        by_points = self.asked == "ce" and workspace.costs.lattice is not None
        route, risk = routes.choose_risk(workspace, self.regret, by_points)
        auto, incumbent = self.asked == routes.AUTO, Incumbent(risk, self.tolerance)
        search = routes.Search(workspace.problem, risk, incumbent, workspace.settings.streams, auto)
        if not risk.is_exact:
            control.allow(SAMPLED_SEARCH)
            if auto and control.limit == math.inf:
                search.nodes = routes.affordable_nodes(risk, self.regret)
        elif not frame.r:
            control.allow(math.inf)
        self.search, self.keywords = search, [route.keyword]
        with control.phase("search"):
            self.route = routes.choose_search(search, self.asked)
            self.keywords.append(self.route.keyword)
            self._solve_in_hindsight(search)
            self.route.run(search)

    def _solve_in_hindsight(self, search: routes.Search) -> None:
        """Unless it is slow and the plan does not depend on it, or it cannot end within the time limit."""
        risk, frame, control = search.risk, self.workspace.frame, self.control
        # Later the executor may be gone, a Sampler may show more random elements, or a row be unbounded.
        can_wait = self.workspace.settings.executor is None and frame.costs.known and frame.binary
        linear = search.proof is not None and search.proof[0] == _LINEAR_THEOREM
        hurry = linear and can_wait and frame.objection is None
        if not hurry and (control.limit == math.inf or search.proof is not None):
            return
        try:
            with control.within(_PATIENCE_SECONDS if hurry else math.inf, all_or_nothing=True):
                if not hurry:
                    risk.prepare()
                elif risk.is_exact:
                    start(risk, search.incumbent)
                else:
                    risk.evaluation(risk.mean_plan, quiet=True)
        except OutOfTime:
            self.deferred = can_wait and control.left() > 0.0
            raise

    def _without_its_risk(self, search: routes.Search) -> Result:
        """The mean plan at once. Its risk is found when asked for, in the time that is left now."""
        interim = self._result(search, None)
        left = max(self.control.limit - interim.timings["total"], 0.0)

        def finish() -> Result:
            with self.workspace.settings.control(left) as self.control:
                if search.proof is not None:
                    self.control.allow(EXACT_SEARCH)
                    with contextlib.suppress(OutOfTime), self.control.within(math.inf, all_or_nothing=True):
                        self.route.run(search)
                        self.stopped = False
                return self._result(search, search.risk.judge(self._scored(search)))

        return deferring(interim, Lazy(finish))

    def _scored(self, search: routes.Search) -> bool:
        """Whether the exact risks of the best plan and of the mean plan are known."""
        done = search.incumbent.first is not None and (search.proof is None or not self.stopped)
        return search.risk.is_exact and done

    def _salvaged(self, stop: BaseException) -> Result | None:
        """Stopped before there was a risk to search: the mean plan, or the best plan on the way to it."""
        if (plan := self.workspace.salvage(stop)) is None:
            return None
        own = self._unknown(plan)
        return self._finished(own, own, "time_limit", 0.0, Lazy(lambda: math.inf), None, plan)

    def _unknown(self, plan: Floats) -> Evaluation:
        problem = self.workspace.problem
        return evaluation_of(problem, problem.cost_sign * self.workspace.costs.means(), plan)

    def _result(self, search: routes.Search, judge: Risk | None) -> Result:
        """`judge` evaluates the plans; without one nothing is known of their risks."""
        _, risk, incumbent = search.parts
        self.control.allow(math.inf)  # the points are solved, and summing over them is quick
        scored = self._scored(search)
        plan = incumbent.plan if search.proof is None or scored else search.proof[1]
        status = "time_limit" if self.stopped else "heuristic"
        if search.proof is not None or incumbent.proved:
            status = "optimal" if search.proof is not None or risk.is_exact else "sample_optimal"

        def evaluate(x: Floats, score: float | None, quiet: bool = False) -> Evaluation:
            return (
                self._unknown(x) if judge is None else judge.evaluation(x, score if scored else None, quiet)
            )

        own = other = evaluate(plan, incumbent.score)
        if plan is not risk.mean_plan and np.count_nonzero(plan != risk.mean_plan):
            other = evaluate(risk.mean_plan, incumbent.first, not own.exact or own.risk == math.inf)
        if not own.exact and search.proof is None and other.risk < own.risk:
            if other.risk < own.interval[0]:
                advice = "the mean plan is given instead" if search.auto else "prefer the mean plan"
                warn(
                    "on points that the search never saw, the mean plan has less risk than the plan found, "
                    f"which fits its sample too closely; {advice}. More samples may help"
                )
            if search.auto:
                plan, own, status = risk.mean_plan, other, "time_limit" if self.stopped else "heuristic"
        excess = self._excess_bound(search, judge, plan, own)
        return self._finished(own, other, status, risk.value(incumbent.bound), excess, judge, plan)

    def _finished(
        self,
        own: Evaluation,
        mean_plan: Evaluation,
        status: str,
        lower_bound: float,
        excess: Lazy[float | None],
        judge: Risk | None,
        plan: Floats,
    ) -> Result:
        control, search = self.control, self.search
        return made(
            Result,
            vars(own),
            status=status,
            lower_bound=lower_bound,
            mean_plan=mean_plan,
            method="-".join([*self.keywords, "none"][:2]),
            theorem=None if search is None or search.proof is None else search.proof[0],
            timings={**control.timings, "total": time.perf_counter() - control.start},
            sampled=search is not None and not search.risk.is_exact,
            _regret=repr(self.regret),
            _excess_bound=excess,
            _outcomes=self.workspace.later(lambda: None if judge is None else judge.outcomes(plan)),
        )

    def _excess_bound(
        self, search: routes.Search, judge: Risk | None, plan: Floats, own: Evaluation
    ) -> Lazy[float | None]:
        # No risk is negative, so the top of the interval is always a bound.
        bound = None if own.exact else 0.0 if search.proof is not None else own.interval[1]
        if not bound or bound == math.inf or judge is not search.risk or self.stopped:
            return Lazy(lambda: bound)
        proving = routes.proving_route(self.route, search)
        if proving is None:
            return Lazy(lambda: bound)
        # A replicate's search stops early with the bound that it has, which only widens the answer.
        nodes = routes.affordable_nodes(search.risk, self.regret) // REPLICATES
        tolerance = min(self.tolerance, 1e-3)

        def least(replicate: Risk) -> float:
            incumbent = Incumbent(replicate, tolerance)
            start(replicate, incumbent)
            incumbent.offer(plan, replicate.score(plan))
            proving.run(routes.Search(search.feasible, replicate, incumbent, search.streams, False, nodes))
            return replicate.value(incumbent.bound)

        def compute() -> float | None:
            return min(search.risk.excess_bound(plan, least), own.interval[1])

        if self.control.limit == math.inf:
            return self.workspace.later(compute)
        self.control.allow(1.0)
        with contextlib.suppress(OutOfTime), self.control.phase("excess bound"):
            bound = compute()
        return Lazy(lambda: bound)
