"""The table that chooses how rows are solved, the risk, the search, and the engines of the bounding search.

Choices rest on sizes and rough constants, never on a clock, so they repeat from run to run. The modules
beside this one hold the conditions and the wiring that the table names.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret
from sdop.risk.base import Risk
from sdop.risk.corners import CornerRisk
from sdop.risk.diagram import may_beat_the_fold
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import SummedRisk
from sdop.routes import risks, searches
from sdop.routes.base import AUTO, Route
from sdop.routes.engines import Case
from sdop.routes.refusals import check_ranges
from sdop.search import minmax
from sdop.search.benders import benders_decomposition
from sdop.search.bounding import Engine
from sdop.search.column_generation import column_generation, successive_linearisation
from sdop.search.corridor import corridor_search
from sdop.search.enumeration import LIST
from sdop.search.fixing import after_fixing
from sdop.search.incumbent import Incumbent
from sdop.support import row_solvers
from sdop.support.frame import Frame
from sdop.support.grid import MOST_POINTS, Grid
from sdop.support.row_solvers import RowSolver, seconds_by_folding, seconds_by_solving
from sdop.support.rows import lattice_source
from sdop.support.sample import MOST_SOBOL_DIMENSIONS
from sdop.support.workspace import Workspace

#: What it takes to lay out a recurrence.
_SET_UP_SECONDS = 5e-5


def routes_for(stage: str, *situation: Any, asked: str = AUTO) -> Iterator[Route]:
    """The routes to try, best first. What is asked for but cannot apply gives way to the stage's last."""
    for route in ROUTES[stage]:
        wanted = asked in (AUTO, route.keyword) and route.applies(*situation)
        if wanted and (asked != AUTO or route.suits(*situation)):
            yield route
    if asked != AUTO:
        yield ROUTES[stage][-1]


def choose_solver(frame: Frame, rows: int) -> RowSolver:
    return next(routes_for("hindsight", frame, rows)).run(frame)


def choose_risk(workspace: Workspace, regret: Regret, by_points: bool = False) -> tuple[Route, Risk]:
    """A route whose `run` gives None has outgrown its budget, and the next is tried.

    With `by_points` the risk must be a sum over points, and not the worst case over ranges.
    """
    costs = workspace.costs
    if not costs.has_probabilities:
        check_ranges(workspace.problem, costs, regret, by_points)
    asked = AUTO if costs.known and not len(costs.random) else workspace.settings.support
    for route in routes_for("risk", workspace, regret, asked=asked):
        skipped = by_points and route.run is _over_ranges
        if not skipped and (risk := route.run(workspace, regret)) is not None:
            return route, risk
    raise AssertionError("a random sample always applies")


def _over_ranges(space: Workspace, regret: Regret) -> Risk:
    if space.frame.invalid_costs is not None:
        raise space.frame.invalid_costs.with_traceback(None)
    return space.kept(RangeRisk, lambda: RangeRisk(space, lambda other: choose_risk(other, regret, True)[1]))


def _fix_and_search(c: Case) -> Engine:
    assert isinstance(c.risk, SummedRisk)
    if parts := after_fixing(*c.parts, squared=c.risk.regret.degree == 2.0):
        yield from _engines(*parts)


def _engines(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> Engine:
    """An engine that ends without a proof leaves the rest to the next."""
    case = Case(feasible, risk, incumbent)
    for route in routes_for("engine", case):
        incumbent.engine = route.name
        yield from route.run(case)
        if incumbent.proved:
            return


#: The name of a search or an engine is what `Result.engine` reports.
ROUTES: dict[str, list[Route]] = {
    "hindsight": [
        Route(
            "fold",
            lambda frame, rows: seconds_by_folding(frame, rows) < seconds_by_solving(frame, rows),
            row_solvers.ByFolding,
        ),
        Route(
            "recurrence",
            lambda frame, rows: seconds_by_solving(frame, rows) > _SET_UP_SECONDS and bool(frame.recurrence),
            row_solvers.ByRecurrence,
        ),
        Route("oracle", lambda frame, rows: True, row_solvers.ByOracle),
    ],
    "risk": [
        Route("ranges", risks.has_ranges, _over_ranges, "ranges"),
        Route(
            "corners",
            lambda space, regret: not space.costs.has_probabilities,
            lambda space, regret: CornerRisk(space.table, regret, space),
            "ranges",
        ),
        Route(
            "scenarios",
            lambda space, regret: space.costs.scenarios is not None,
            lambda space, regret: SummedRisk(space.table, regret, space),
            "gasp",
            risks.rows_are_affordable,
        ),
        Route(
            "diagram",
            lambda space, regret: may_beat_the_fold(space.costs, regret) and risks.folds(space, regret),
            risks.by_diagram,
            "gasp",
            lambda space, regret: risks.classes_are_affordable(space),
        ),
        Route(
            "too many points",
            lambda space, regret: space.settings.support == "gasp" and risks.grid_points(space) > MOST_POINTS,
            risks.refuse_points,
            "gasp",
        ),
        Route(
            "grid",
            risks.folds,
            risks.summed(lambda space: Grid(space.frame, space.costs.lattice)),
            "gasp",
            risks.fold_is_affordable,
        ),
        Route(
            "grid by rows",
            lambda space, regret: risks.grid_points(space) > 0 and not risks.folds(space, regret),
            risks.summed(lambda space: space.stream(lattice_source(space.costs.lattice))),
            "gasp",
            risks.solves_are_affordable,
        ),
        Route(
            "sobol",
            lambda space, regret: space.costs.known and space.costs.dimension <= MOST_SOBOL_DIMENSIONS,
            risks.estimated(sobol=True),
            "qmc",
        ),
        Route("random", lambda space, regret: True, risks.estimated(sobol=False), "mc"),
    ],
    "search": [
        Route("theorem", lambda search: search.theorem is not None, searches.by_theorem, "theorem"),
        Route(
            "enumeration",
            searches.has_candidates,
            searches.by_candidates,
            "ce",
            searches.candidates_are_cheap,
        ),
        Route(LIST, searches.is_listable, searches.by_list, "ce", searches.list_is_needed),
        Route(
            "branch and bound",
            lambda s: s.risk.is_convex,
            partial(searches.by_bounds, engines=_engines),
            "bb",
        ),
        Route("tabu search", lambda search: True, searches.by_tabu, "ts"),
    ],
    "engine": [
        Route("midpoint heuristic", lambda c: c.has_ranges, lambda c: minmax.midpoint_heuristic(*c.parts)),
        Route(
            "threshold sweep",
            lambda c: c.has_own_ranges and c.feasible.quota_groups() is not None,
            lambda c: minmax.threshold_sweep(*c.parts),
        ),
        Route(
            "break-item branch and bound",
            lambda c: c.has_own_ranges and c.feasible.single_row() is not None,
            lambda c: minmax.break_item_search(*c.parts),
        ),
        Route(
            "min-max path search",
            lambda c: c.has_own_ranges and c.feasible.network() is not None and c.risk.low.min() >= 0.0,
            lambda c: minmax.prefix_search(*c.parts),
        ),
        Route("local search", lambda c: c.has_local_moves, lambda c: minmax.local_search(*c.parts)),
        Route("fictitious play", lambda c: c.has_many_ranges, lambda c: minmax.fictitious_play(*c.parts)),
        Route(
            "Benders decomposition",
            lambda c: c.has_ranges and c.model is not None,
            lambda c: benders_decomposition(c.feasible, c.risk, c.incumbent, c.form(), c.model),
        ),
        Route("successive linearisation", lambda c: c.has_rows, lambda c: successive_linearisation(*c.parts)),
        Route("depth-first path search", lambda c: c.has_corridor, lambda c: corridor_search(*c.parts)),
        Route("reduced-cost fixing", lambda c: c.has_rows and c.is_large, _fix_and_search),
        Route(
            "quadratic branch and cut",
            lambda c: c.has_moments and not c.feasible.fast_oracle and c.suits_tree,
            lambda c: c.on_moments(Case.branch_and_cut),
        ),
        Route(
            "quadratic extensive form", lambda c: c.has_moments and c.has_extensive_form, Case.extensive_form
        ),
        Route(
            "quadratic outer approximation",
            lambda c: c.has_moments and not c.feasible.fast_oracle and c.has_complete_form,
            lambda c: c.on_moments(Case.outer_approximation),
        ),
        Route(
            "Frank-Wolfe",
            lambda c: c.has_moments and c.feasible.oracle_forces_in and c.feasible.all_binary,
            lambda c: c.on_moments(Case.frank_wolfe),
        ),
        Route("branch and cut", lambda c: c.suits_tree, Case.branch_and_cut),
        Route("extensive form", lambda c: c.has_tail and c.has_extensive_form, Case.extensive_form),
        Route(
            "outer approximation", lambda c: not c.is_large and c.has_complete_form, Case.outer_approximation
        ),
        Route("column generation", lambda c: c.feasible.all_binary, lambda c: column_generation(*c.parts)),
    ],
}
