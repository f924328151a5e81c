"""Several searches over one risk, which share a time limit and end in one list of plans."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, overload

from sdop import routes
from sdop._checks import Floats
from sdop.control import OutOfTime, current
from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret
from sdop.result import Evaluation, evaluation_of, plan_text
from sdop.risk.base import Risk
from sdop.run import EXACT_SEARCH, GAP, SAMPLED_SEARCH
from sdop.search.incumbent import Incumbent, start
from sdop.support.workspace import Workspace

#: A score and its plan.
Scored = tuple[float, Floats]


class _Watched(Incumbent):
    def __init__(self, risk: Risk, count: int, watch: Callable[[Scored], None]) -> None:
        super().__init__(risk, GAP, count)
        self._watch = watch

    def offer(self, plan: Floats, score: float) -> None:
        self._watch((score, plan))
        super().offer(plan, score)


class Searches:
    """`risk` is None if time ran out before a plan could be scored."""

    def __init__(self, workspace: Workspace, regret: Regret) -> None:
        self.workspace, self.regret, self.control = workspace, regret, current()
        self.risk: Risk | None = None
        self.stopped, self.proved, self.sampled = False, True, False
        try:
            self.fallback = workspace.frame.mean_plan
        except OutOfTime as stop:
            if (plan := workspace.salvage(stop)) is None:
                raise
            self.fallback = plan
            return
        self.control.allow(EXACT_SEARCH)
        with self.share(1.0):
            risk = routes.choose_risk(workspace, regret)[1]
            if not risk.is_exact:
                self.control.allow(SAMPLED_SEARCH)
            with self.control.within(math.inf, all_or_nothing=True):
                risk.prepare()
            self.first: Scored = (risk.score(risk.mean_plan), risk.mean_plan)
            self.risk = risk
        self.control.allow(EXACT_SEARCH if self.risk is None or self.risk.is_exact else SAMPLED_SEARCH)

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Give a block this share of the time that is left, and go on after it if that runs out."""
        try:
            with self.control.within(share * self.control.left()):
                yield
        except OutOfTime:
            self.stopped = True

    @property
    def has_time(self) -> bool:
        self.stopped |= not self.control.left()
        return self.control.left() > 0.0

    def search(
        self,
        feasible: FeasibleSet,
        risk: Risk,
        *,
        count: int = 1,
        share: float = 1.0,
        known: Iterable[Scored] = (),
        watch: Callable[[Scored], None] | None = None,
    ) -> Incumbent:
        """The `count` best plans of a set that holds `risk.mean_plan` and the `known` plans.

        `watch` sees every plan that is offered.
        """
        incumbent = Incumbent(risk, GAP, count) if watch is None else _Watched(risk, count, watch)
        search = routes.Search(feasible, risk, incumbent, self.workspace.settings.streams)
        if not risk.is_exact and self.control.limit == math.inf:
            search.nodes = routes.affordable_nodes(risk, self.regret)
        if risk is self.risk:
            incumbent.offer(risk.mean_plan, self.first[0])
        with self.share(share):
            start(risk, incumbent)
            for score, plan in known:
                incumbent.offer(plan, score)
            routes.choose_search(search).run(search)
            if search.proof is not None and not risk.is_exact:
                plan = search.proof[1]
                incumbent.kept = [(risk.score(plan), plan)]
                incumbent.score, incumbent.plan = incumbent.kept[0]
                return incumbent
            routes.try_a_short_list(search)
        self.proved &= incumbent.proved
        self.sampled |= not risk.is_exact
        return incumbent

    def evaluations(self, plans: Sequence[Scored]) -> list[Evaluation]:
        """As `solve` would give them. With no plans, the mean plan alone."""
        judge = None if self.risk is None else self.risk.judge(self.risk.is_exact)
        self.control.allow(math.inf)
        self.stopped |= judge is None
        plans = plans or [(math.inf, self.fallback)]
        if judge is None:
            problem, costs = self.workspace.problem, self.workspace.costs
            return [evaluation_of(problem, problem.cost_sign * costs.means(), plan) for _, plan in plans]
        return [judge.evaluation(plan, score, place > 0) for place, (score, plan) in enumerate(plans)]

    @property
    def status(self) -> str:
        if self.stopped:
            return "time_limit"
        return "heuristic" if not self.proved else "sample_optimal" if self.sampled else "optimal"


@dataclass(frozen=True, eq=False, repr=False)
class PlanList(Sequence[Evaluation]):
    """Some plans, and what is proved of them."""

    plans: tuple[Evaluation, ...]
    status: str
    regret: str

    def __len__(self) -> int:
        return len(self.plans)

    @overload
    def __getitem__(self, place: int) -> Evaluation: ...
    @overload
    def __getitem__(self, place: slice) -> list[Evaluation]: ...
    def __getitem__(self, place: int | slice) -> Evaluation | list[Evaluation]:
        return list(self.plans[place]) if isinstance(place, slice) else self.plans[place]

    def to_dict(self) -> dict[str, Any]:
        """Give plain values that are strict JSON.

        Returns
        -------
        dict
            "status", "regret", and under "plans" what each plan's own `to_dict` gives.

        Examples
        --------
        >>> import sdop
        >>> model = sdop.Model(sdop.Selection(2, 1), [4, sdop.Discrete([1, 9])])
        >>> [plan["selected"] for plan in model.alternatives().to_dict()["plans"]]
        [[0], [1]]
        """
        return {"status": self.status, "regret": self.regret, "plans": [plan.to_dict() for plan in self]}

    def __repr__(self) -> str:
        exact = all(plan.exact for plan in self)
        rows = [("risk" if exact else "risk (estimate)", "mean objective", "selected")]
        for plan in self:
            unknown = plan.risk == math.inf and not plan.exact
            risk = "unknown" if unknown else f"{plan.risk:.6g}"
            rows.append((risk, f"{plan.mean_objective:.8g}", plan_text(plan.x, plan.names, amounts=True)))
        first, second = (max(len(row[column]) for row in rows) for column in range(2))
        lines = [f"{risk:>{first}}  {mean:>{second}}  {selected}" for risk, mean, selected in rows]
        return "\n  ".join([f"{type(self).__name__}: {self.status} ({self.regret})", *lines])
