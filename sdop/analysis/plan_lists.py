"""Several searches over one risk, which share a time limit and end in one list of plans."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, overload

from sdop._checks import Floats
from sdop.control import OutOfTime, Until, current
from sdop.driver import GAP, least_sure, risk_to_search, run_search
from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret
from sdop.result import Evaluation, plan_text
from sdop.risk.base import Risk
from sdop.routes.base import Search
from sdop.search.incumbent import Incumbent
from sdop.support.workspace import Workspace

#: A score and its plan.
Scored = tuple[float, Floats]


class Searches:
    """`risk` is None if time ran out before a plan could be scored. `status` holds for all searches."""

    def __init__(self, workspace: Workspace, regret: Regret) -> None:
        self.workspace, self.control, self.status = workspace, current(), "optimal"
        self.risk: Risk | None = None
        try:
            risk = risk_to_search(workspace, regret)[1]
            risk.prepare()
            self.first: Scored = (risk.score(risk.mean_plan), risk.mean_plan)
            self.risk = risk
        except OutOfTime as stop:
            if (plan := workspace.salvage(stop)) is None:
                raise
            self.first, self.status = (math.inf, plan), "time_limit"

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Go on after a `with` block whose time runs out."""
        try:
            yield
        except OutOfTime:
            self.status = "time_limit"

    @property
    def has_time(self) -> bool:
        if not (left := self.control.left()):
            self.status = "time_limit"
        return left > 0.0

    def search(
        self,
        feasible: FeasibleSet,
        risk: Risk,
        count: int = 1,
        known: Iterable[Scored] = (),
        watch: Callable[[float, Floats], None] | None = None,
    ) -> Incumbent:
        """The `count` best plans of a set that holds `risk.mean_plan` and the `known` plans."""
        incumbent = Incumbent(risk, GAP, count, watch)
        for score, plan in (self.first, *known) if risk is self.risk else ():
            incumbent.offer(plan, score)
        found = run_search(Search(feasible, risk, incumbent, self.workspace.settings.streams))
        self.status = least_sure(self.status, found.status)
        return incumbent

    def evaluations(self, plans: Sequence[Scored]) -> list[Evaluation]:
        """As `solve` would give them. With no plans, the mean plan alone."""
        judge = None if self.risk is None else self.risk.judge(self.risk.is_exact)
        self.control.allow(Until.DONE)
        plans = plans or [self.first]
        if judge is None:
            self.status = "time_limit"
            return [self.workspace.unjudged(plan) for _, plan in plans]
        return [judge.evaluation(plan, score, place > 0) for place, (score, plan) in enumerate(plans)]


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
