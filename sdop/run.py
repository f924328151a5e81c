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
from sdop.estimate import REPLICATES, Estimator, doubt_of_tails
from sdop.regret import Regret
from sdop.result import Evaluation, Lazy, Result
from sdop.search.bounding import bounding_search
from sdop.search.enumeration import enumerate_candidates
from sdop.search.incumbent import Incumbent
from sdop.search.tabu import tabu_search
from sdop.search.theorems import by_theorem
from sdop.support.base import Support
from sdop.support.grid import Grid
from sdop.workspace import Workspace

# By which share of a time limit each step must end, so that the next ones still have time.
_EXACT_SEARCH, _SAMPLED_SEARCH, _ESTIMATE, _HURRIED_ESTIMATE = 0.9, 0.55, 0.85, 0.97


class Run:
    def __init__(self, workspace: Workspace, regret: Regret, search: str, gap: float) -> None:
        self.workspace, self.regret, self.search, self.gap = workspace, regret, search, gap
        self.control = current()
        self.kind = "none"
        self.plan: Floats | None = None  # a theorem's, while the incumbent does not hold it
        self.incumbent: Incumbent | None = None
        self.theorem: int | None = None
        self.by_default = search == "auto"
        self.stopped = self.overruled = False

    def solve(self) -> Result:
        try:
            self._search()
        except OutOfTime:
            self.stopped = True
            if self._best_plan() is None:
                raise
        estimator = None
        if self.incumbent is not None and not self._summed:
            estimator = self._estimator()
        return self._result(estimator)

    def interrupted(self) -> Result | None:
        """What is known after Ctrl-C, without further work."""
        self.stopped = True
        return None if self._best_plan() is None else self._result(None)

    def _search(self) -> None:
        workspace, regret, control = self.workspace, self.regret, self.control
        frame = workspace.frame
        control.salvaged = None
        self.kind = workspace.kind(regret)
        exact = self.kind == "gasp"
        support = workspace.support(self.kind)
        self.incumbent = incumbent = Incumbent(support, regret, self.gap)
        if not frame.r and exact:
            self.search = "ce" if self.search == "auto" else self.search
            control.allow(math.inf)
            incumbent.start()
            return
        control.allow(_EXACT_SEARCH if exact else _SAMPLED_SEARCH)
        by_default = self.by_default
        if by_default:
            self.search = routes.choose_search(frame, regret, support.size, isinstance(support, Grid))
        elif self.search == "bb" and not regret.is_convex:
            self.search = "ts"
        with control.phase("search"):
            if by_default and (proof := by_theorem(frame, regret)) is not None and self._risks_exist():
                self._adopt(*proof)
                return
            support.prepare()
            if self.search == "ce" and frame.r:
                enumerate_candidates(incumbent)
            elif self.search == "ts":
                tabu_search(incumbent, workspace.settings.streams.for_search())
            elif by_default and not exact and control.limit == math.inf:
                bounding_search(incumbent, routes.choose_nodes(frame, regret, support.size))
            else:
                bounding_search(incumbent)

    def _risks_exist(self) -> bool:
        return self.kind == "gasp" or not doubt_of_tails(self.workspace.frame, self.regret, None)[1]

    def _adopt(self, theorem: int, plan: Floats) -> None:
        self.theorem, self.search, self.plan = theorem, "theorem", plan
        incumbent, frame = self.incumbent, self.workspace.frame
        if self.kind == "gasp" and incumbent is not None:
            incumbent.start()
            if plan is not frame.mean_plan:
                incumbent.accept(plan, incumbent.support.score(frame.move(plan), self.regret))
            incumbent.raise_bound(incumbent.score)
            self.plan = None

    def _best_plan(self) -> Floats | None:
        if self.plan is not None:
            return self.plan
        if self.incumbent is not None:
            return self.incumbent.plan
        salvaged = self.control.salvaged
        return None if salvaged is None else self.workspace.problem.repair(salvaged)

    @property
    def _summed(self) -> bool:
        """Whether the best plan's risk is known exactly."""
        incumbent = self.incumbent
        return (
            self.kind == "gasp"
            and self.plan is None
            and incumbent is not None
            and incumbent.first is not None
        )

    def _estimator(self) -> Estimator | None:
        workspace = self.workspace
        with self.control.phase("estimate"):
            if self.kind != "gasp":
                self.control.allow(_ESTIMATE)
                with contextlib.suppress(OutOfTime):
                    estimator = workspace.estimator(self.kind)
                    estimator.support.prepare()
                    return estimator
            self.control.allow(_HURRIED_ESTIMATE)
            return Estimator.hurried(workspace.frame, workspace.settings.streams)

    def _evaluations(self, plan: Floats, estimator: Estimator | None) -> tuple[Evaluation, Evaluation]:
        workspace, regret, incumbent = self.workspace, self.regret, self.incumbent
        mean_plan = plan if incumbent is None else incumbent.frame.mean_plan
        same = plan is mean_plan or np.array_equal(plan, mean_plan)
        if self._summed:
            assert incumbent is not None and incumbent.first is not None
            own = workspace.summed(plan, regret, incumbent.score)
            return own, own if same else workspace.summed(
                mean_plan, regret, incumbent.first, own.risk == math.inf
            )
        own = workspace.estimated(plan, regret, estimator)
        other = own if same else workspace.estimated(mean_plan, regret, estimator, quiet=True)
        if other.risk < own.interval[0]:
            advice = "the mean plan is given instead" if self.by_default else "prefer the mean plan"
            warn(
                "on points that the search never saw, the mean plan has less risk than the plan found, which "
                f"fits its sample too closely; {advice}. More samples may help"
            )
        if self.by_default and self.theorem is None and other.risk < own.risk:
            self.overruled = True
            own = other = workspace.estimated(mean_plan, regret, estimator)
        return own, other

    def _status(self) -> str:
        if self.theorem is not None:
            return "optimal"
        if self.incumbent is not None and self.incumbent.proved and not self.overruled:
            return "optimal" if self.kind == "gasp" else "sample_optimal"
        return "time_limit" if self.stopped else "heuristic"

    def _result(self, estimator: Estimator | None) -> Result:
        workspace, regret, control, plan = self.workspace, self.regret, self.control, self._best_plan()
        assert plan is not None
        control.allow(math.inf)  # the points are solved, and summing over them is quick
        own, mean_plan = self._evaluations(plan, estimator)
        plan = workspace.frame.mean_plan if self.overruled else plan
        excess = self._excess_bound(plan, own, estimator)
        known = own.exact or estimator is not None
        return Result(
            **vars(own),
            status=self._status(),
            lower_bound=0.0 if self.incumbent is None else regret.risk(self.incumbent.bound),
            mean_plan=mean_plan,
            method="none" if self.incumbent is None else f"{self.kind}-{self.search}",
            theorem=self.theorem,
            timings={**control.timings, "total": time.perf_counter() - control.start},
            _regret=repr(regret),
            _excess_bound=excess,
            _outcomes=workspace.later(lambda: workspace.outcomes(plan, regret, estimator) if known else None),
        )

    def _excess_bound(self, plan: Floats, own: Evaluation, estimator: Estimator | None) -> Lazy[float | None]:
        # No risk is negative, so the top of the interval is always a bound.
        bound = None if own.exact else 0.0 if self.theorem is not None else own.interval[1]
        if not bound or bound == math.inf or estimator is None or self.stopped or estimator.support.count < 2:
            return Lazy(lambda: bound)
        search = "ce" if self.search == "ce" and estimator.frame.r else "bb"
        if search == "bb" and not self.regret.is_convex:
            return Lazy(lambda: bound)
        regret, gap = self.regret, min(self.gap, 1e-3)
        # A replicate's search stops early with the bound that it has, which only widens the answer.
        nodes = routes.choose_nodes(estimator.frame, regret, self.workspace.samples) // REPLICATES

        def least(replicate: Support) -> float:
            incumbent = Incumbent(replicate, regret, gap)
            if search == "ce":
                enumerate_candidates(incumbent)
            else:
                incumbent.start()
                incumbent.offer(plan)
                bounding_search(incumbent, nodes)
            return regret.risk(incumbent.bound)

        def compute() -> float | None:
            return min(estimator.excess_bound(plan, regret, least), own.interval[1])

        if self.control.limit == math.inf:
            return self.workspace.later(compute)
        self.control.allow(1.0)
        with contextlib.suppress(OutOfTime), self.control.phase("excess bound"):
            bound = compute()
        return Lazy(lambda: bound)
