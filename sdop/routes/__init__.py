"""Every choice of method, in one table.

Choices rest on sizes and rough constants, never on a clock, so they repeat from run to run. The modules
beside this one hold the conditions and the wiring that the table names.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret
from sdop.risk.base import Risk
from sdop.risk.diagram import may_beat_the_fold
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import SummedRisk
from sdop.routes import risks, searches
from sdop.routes.base import AUTO, SEARCHES, SUPPORTS, Route, Search
from sdop.routes.engines import Bounds
from sdop.routes.refusals import check_enumerable, check_ranges, check_support
from sdop.routes.searches import affordable_nodes, try_a_short_list
from sdop.search.bounding import Engine
from sdop.search.branch_cut import form_to_search
from sdop.search.incumbent import Incumbent
from sdop.search.mixtures import first_tangents
from sdop.search.paths import through_corridor
from sdop.search.ranges import by_break_items, by_play, by_prefixes, by_thresholds, from_midpoints
from sdop.search.ranges_linear import by_rivals
from sdop.search.reduced import reduced
from sdop.support.frame import Frame
from sdop.support.grid import MOST_POINTS, Grid
from sdop.support.hindsight import (
    ByFolding,
    ByRecurrence,
    BySolving,
    Hindsight,
    seconds_by_folding,
    seconds_by_solving,
)
from sdop.support.rows import lattice_source, table_source
from sdop.support.sample import MOST_SOBOL_DIMENSIONS
from sdop.support.workspace import Workspace

__all__ = [
    "AUTO",
    "ROUTES",
    "SEARCHES",
    "SUPPORTS",
    "Route",
    "Search",
    "affordable_nodes",
    "check_enumerable",
    "check_support",
    "choose_hindsight",
    "choose_risk",
    "choose_search",
    "proving_route",
    "routes_for",
    "try_a_short_list",
]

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


def choose_hindsight(frame: Frame, rows: int) -> Hindsight:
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
        if (
            not (by_points and route.run is _over_ranges)
            and (risk := route.run(workspace, regret)) is not None
        ):
            return route, risk
    raise AssertionError("a random sample always applies")


def choose_search(search: Search, asked: str = AUTO) -> Route:
    return next(routes_for("search", search, asked=asked))


def proving_route(taken: Route, search: Search) -> Route | None:
    """How to bound the least risk over other samples, given how this one was searched."""
    if taken.run is searches.by_candidates:
        return taken
    return (
        next(route for route in ROUTES["search"] if route.run is _by_bounds)
        if search.risk.is_convex
        else None
    )


def _over_ranges(workspace: Workspace, regret: Regret) -> Risk:
    return risks.over_ranges(workspace, regret, lambda space: choose_risk(space, regret, by_points=True)[1])


def _by_bounds(search: Search) -> None:
    searches.by_bounds(search, lambda search: _engines(*search.parts))


def _by_reduction(b: Bounds) -> Engine:
    assert isinstance(b.risk, SummedRisk)
    if parts := reduced(b.feasible, b.risk, b.incumbent, squared=b.risk.regret.degree == 2.0):
        yield from _engines(*parts)


def _engines(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> Engine:
    """An engine that ends without a proof leaves the rest to the next."""
    bounds = Bounds(feasible, risk, incumbent, cache(lambda: form_to_search(feasible, risk, incumbent)))
    for route in routes_for("engine", bounds):
        yield from route.run(bounds)
        if incumbent.proved:
            return


ROUTES: dict[str, list[Route]] = {
    "hindsight": [
        Route(
            "fold",
            lambda frame, rows: seconds_by_folding(frame, rows) < seconds_by_solving(frame, rows),
            ByFolding,
        ),
        Route(
            "recurrence",
            lambda frame, rows: seconds_by_solving(frame, rows) > _SET_UP_SECONDS and bool(frame.recurrence),
            ByRecurrence,
        ),
        Route("oracle", lambda frame, rows: True, BySolving),
    ],
    "risk": [
        Route("ranges", risks.has_ranges, _over_ranges, "ranges"),
        Route(
            "scenarios",
            lambda space, regret: space.costs.scenarios is not None,
            risks.summed(lambda space: space.rows(table_source(space.costs.scenarios))),
            "gasp",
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
            risks.summed(lambda space: space.rows(lattice_source(space.costs.lattice))),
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
        Route("theorem", searches.has_theorem, searches.follow_theorem, "theorem"),
        Route(
            "candidates", searches.has_candidates, searches.by_candidates, "ce", searches.candidates_are_cheap
        ),
        Route("list", searches.is_listable, searches.by_list, "ce", searches.list_is_needed),
        Route("bounds", lambda search: search.risk.is_convex, _by_bounds, "bb"),
        Route("tabu", lambda search: True, searches.by_tabu, "ts"),
    ],
    "engine": [
        Route("midpoints", lambda b: isinstance(b.risk, RangeRisk), lambda b: b.over_ranges(from_midpoints)),
        Route(
            "thresholds",
            lambda b: b.has_own_ranges and b.feasible.quota_groups() is not None,
            lambda b: b.over_ranges(by_thresholds),
        ),
        Route(
            "break items",
            lambda b: b.has_own_ranges and b.feasible.single_row() is not None,
            lambda b: b.over_ranges(by_break_items),
        ),
        Route(
            "prefixes",
            lambda b: b.has_own_ranges and b.feasible.network() is not None and b.risk.low.min() >= 0.0,
            lambda b: b.over_ranges(by_prefixes),
        ),
        Route("play", lambda b: b.has_many_ranges, lambda b: b.over_ranges(by_play)),
        Route(
            "rivals",
            lambda b: isinstance(b.risk, RangeRisk) and b.model is not None,
            lambda b: b.over_ranges(by_rivals, b.form(), b.model),
        ),
        Route("tangents", lambda b: b.has_rows, lambda b: first_tangents(b.feasible, b.risk, b.incumbent)),
        Route(
            "corridor", lambda b: b.has_corridor, lambda b: through_corridor(b.feasible, b.risk, b.incumbent)
        ),
        Route("reduction", lambda b: b.has_rows and b.is_large, _by_reduction),
        Route(
            "cuts on moments",
            lambda b: b.has_moments and not b.feasible.fast_oracle and b.model is not None,
            Bounds.by_cuts_on_moments,
        ),
        Route(
            "outer on moments",
            lambda b: b.has_moments and not b.feasible.fast_oracle and b.has_whole_form,
            Bounds.by_outer_on_moments,
        ),
        Route(
            "hull",
            lambda b: b.has_moments and b.feasible.oracle_forces_in and b.feasible.all_binary,
            Bounds.by_hull,
        ),
        Route("cuts", lambda b: b.model is not None, Bounds.by_cuts),
        Route("outer", lambda b: not b.is_large and b.has_whole_form, Bounds.by_outer),
        Route("mixtures", lambda b: b.feasible.all_binary, Bounds.by_mixtures),
    ],
}
