"""The one way to run a search: for `solve`, the excess bound, folds, alternatives and the frontier."""

from __future__ import annotations

from typing import NamedTuple

from sdop import routes
from sdop._checks import Floats
from sdop.control import OutOfTime, Until, current
from sdop.errors import handed_over
from sdop.regret import Regret
from sdop.risk.base import Risk
from sdop.routes.base import Search
from sdop.support.workspace import Workspace

#: The share by which an optimal risk may exceed the least, unless the user says.
GAP = 1e-6
#: The ways in which a search ends, the surest first.
STATUSES = ("optimal", "sample_optimal", "heuristic", "time_limit")


class Found(NamedTuple):
    """The best plan, a proved bound on the least risk, and the fields of a `Result` with the other names."""

    plan: Floats
    bound: float
    status: str
    engine: str
    nodes: int


def risk_to_search(workspace: Workspace, regret: Regret, by_points: bool = False) -> tuple[str, Risk]:
    """What users call its support, and the risk. From here on, time is kept back for an estimate."""
    control, _ = current(), workspace.frame  # the mean plan may take all the time
    control.allow(Until.SEARCH)
    route, risk = routes.choose_risk(workspace, regret, by_points)
    if not risk.is_exact:
        control.allow(Until.SAMPLED_SEARCH)
    return route.keyword, risk


def run_search(search: Search) -> Found:
    """Take the first route that applies, until it ends or time runs out."""
    try:
        route = next(routes.routes_for("search", search, asked=search.asked))
        search.keyword, search.incumbent.engine, search.stopped = route.keyword, route.name, False
        route.run(search)
    except OutOfTime as stop:
        search.stopped, search.solutions = True, handed_over(stop)
    return found_by(search)


def found_by(search: Search) -> Found:
    """Valid at any moment, also after Ctrl-C."""
    _, risk, incumbent = search.parts
    status = "time_limit" if search.stopped else "heuristic"
    if incumbent.proved:
        status = "optimal" if risk.is_exact or incumbent.theorem else "sample_optimal"
    engine = incumbent.engine if incumbent.first is not None or incumbent.theorem else "none"
    return Found(incumbent.plan, risk.value(incumbent.bound), status, engine, incumbent.nodes)


def least_sure(*statuses: str) -> str:
    return max(statuses, key=STATUSES.index)
