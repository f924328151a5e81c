"""Every choice of method, in one table, and what is refused as too large.

Choices rest on sizes and rough constants, never on a clock, so they repeat from run to run.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from sdop._checks import LARGEST_COST, Floats
from sdop.control import current
from sdop.costs import Costs
from sdop.errors import TooLargeError
from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret, WorstCase
from sdop.risk.base import Risk
from sdop.risk.classes import MOST_RANDOM
from sdop.risk.diagram import DiagramRisk, could_merge, diagram_risk, may_beat_the_fold
from sdop.risk.estimator import Estimator
from sdop.risk.quadratic import Quadratic
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import EstimatedRisk, SummedRisk
from sdop.risk.theorems import by_theorem
from sdop.search.bounding import Engine, beside_a_list, grow, hull, while_resolved
from sdop.search.branch_cut import branch_and_cut, presolved
from sdop.search.enumeration import enumerate_candidates, list_plans, seconds_a_listed_plan
from sdop.search.incumbent import Incumbent, start
from sdop.search.mixtures import MixtureRelaxation, first_tangents
from sdop.search.outer import outer_approximation
from sdop.search.paths import through_corridor
from sdop.search.ranges import by_break_items, by_prefixes, by_thresholds, from_midpoints
from sdop.search.tabu import tabu_search
from sdop.support.frame import Frame
from sdop.support.grid import MOST_POINTS, Grid, has_closed_form
from sdop.support.hindsight import (
    ByFolding,
    ByRecurrence,
    BySolving,
    Hindsight,
    seconds_by_folding,
    seconds_by_solving,
)
from sdop.support.rows import lattice_source, table_source
from sdop.support.sample import MOST_SOBOL_DIMENSIONS, SOBOL_BITS, Streams, sample_source
from sdop.support.workspace import Workspace

AUTO = "auto"
SUPPORTS = (AUTO, "gasp", "mc", "qmc")
SEARCHES = (AUTO, "ce", "ts", "bb")

# What "auto" spends on an exact answer: each is some tens of seconds at most.
_AFFORDABLE_SECONDS, _SHORT_LIST_SECONDS = 60.0, 5.0
_CLOSED_FORM_POINTS = 5 * 10**9
_SUMMED_POINTS = 10**8
_UNPRUNED_TERMS = 10**10
_AFFORDABLE_RANDOM, _MERGED_RANDOM = 20, 22
_NODE_CELLS, _MOST_NODES = 2 * 10**9, 1 << 15
#: What it takes to lay out a recurrence.
_SET_UP_SECONDS = 5e-5
# Beyond so many rows the hull, whose steps never visit them, is the faster on an acyclic graph.
_MOST_CORRIDOR_ROWS = 8192


class Route(NamedTuple):
    """A method. The first in its stage that `applies` is taken, if it is asked for or else `suits` auto."""

    name: str
    applies: Callable[..., bool]
    run: Callable[..., Any]
    #: What users call it: in `support=` or `search=`, and in `Result.method`.
    keyword: str = ""
    suits: Callable[..., bool] = lambda *_: True


@dataclass
class Search:
    """The three things that a search sees, and what the choice among searches needs besides."""

    feasible: FeasibleSet
    risk: Risk
    incumbent: Incumbent
    streams: Streams
    #: Whether the user left the choice to sdop.
    auto: bool = True
    #: After how many nodes the bounding search ends without a proof.
    nodes: float = math.inf
    #: The number of a theorem that applies, and its plan.
    proof: tuple[int, Floats] | None = None

    @property
    def parts(self) -> tuple[FeasibleSet, Risk, Incumbent]:
        return self.feasible, self.risk, self.incumbent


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
    if taken.run is _by_candidates:
        return taken
    return (
        next(route for route in ROUTES["search"] if route.run is _by_bounds)
        if search.risk.is_convex
        else None
    )


def affordable_nodes(risk: Risk, regret: Regret) -> int:
    """Some tens of seconds of a bounding search. Over a sample, a longer proof is seldom worth its time."""
    cells = 0 if regret.degree == 2.0 else risk.gap_cells
    return int(min(max(_NODE_CELLS // (cells + 50_000), 2048), _MOST_NODES))


# Refusals.


def check_ranges(problem: FeasibleSet, costs: Costs, regret: Regret, by_points: bool) -> None:
    if by_points:
        raise ValueError("Intervals have no list of candidates; for the best few plans use alternatives()")
    if not isinstance(regret, WorstCase):
        raise ValueError(
            f"Intervals go with sdop.WorstCase() only, not {regret}. For another regret, give each cost a "
            "distribution with sdop.Independent, such as scipy.stats.uniform(low, high - low)"
        )
    if not problem.are_binary(costs.random):
        element = costs.random[problem.binary_mask(costs.random).argmin()]
        raise ValueError(
            f"only elements that are 0 or 1 can have a range, and {problem.element_label(element)} is not; "
            "give it one cost (low = high), or use sdop.Scenarios or sdop.Independent"
        )


def check_support(costs: Costs, support: str, samples: int | None) -> None:
    if not costs.has_probabilities and support != AUTO:
        raise ValueError(f'Intervals have no points to sum over or draw; leave out support="{support}"')
    if support == "gasp" and costs.scenarios is None:
        if costs.lattice is None:
            raise ValueError(
                'support="gasp" sums over finitely many points, which these costs do not list; '
                'use "qmc" or "mc"'
            )
        if costs.lattice.size > MOST_POINTS and not could_merge(costs):
            raise _too_many_points(costs.lattice.size)
    if support == "qmc" and not costs.known:
        raise ValueError('a Sampler makes its own random numbers, so it cannot use support="qmc"; use "mc"')
    if support == "qmc" and costs.dimension > MOST_SOBOL_DIMENSIONS:
        raise TooLargeError(f'Sobol points have at most {MOST_SOBOL_DIMENSIONS} dimensions; use support="mc"')
    if samples is not None and samples > 1 << SOBOL_BITS:
        raise TooLargeError(f"samples is {samples:,}, and sdop stops at {1 << SOBOL_BITS:,}; use fewer")


def _too_many_points(points: int) -> TooLargeError:
    digits = math.log10(points)
    return TooLargeError(
        f'support="gasp" would visit {10 ** (digits % 1):.1f}e{int(digits)} points: sdop stops at '
        f"{MOST_POINTS:.0e}, and these do not merge into a diagram that it can afford for this regret; "
        'use support="qmc" or "mc" for an estimate with error bars'
    )


def _refuse_points(workspace: Workspace, regret: Regret) -> None:
    raise _too_many_points(_points(workspace))


def check_enumerable(problem: FeasibleSet, costs: Costs, what: str) -> None:
    r = len(costs.random)
    if r > MOST_RANDOM:
        raise TooLargeError(
            f"{what} would list 2^{r} candidates for {r} random elements, and sdop stops at 2^{MOST_RANDOM}; "
            'solve with search="bb" for a proof, or "ts"'
        )
    if not problem.are_binary(costs.random):
        raise ValueError(f'{what} needs every random element to be 0 or 1; solve with search="bb" or "ts"')


# Risks.


def _points(workspace: Workspace) -> int:
    """Of a grid; 0 if the costs are not one."""
    return 0 if workspace.costs.lattice is None else workspace.costs.lattice.size


def _folds(workspace: Workspace, regret: Regret) -> bool:
    frame, problem, points = workspace.frame, workspace.problem, _points(workspace)
    if not (points and 0 < frame.r <= MOST_RANDOM and frame.binary and frame.objection is None):
        return False
    # A path through given edges can take far longer to find than a path for each point.
    return problem.oracle_forces_in or problem.class_seconds(frame.r) < seconds_by_solving(frame, points)


def _classes_are_affordable(workspace: Workspace, most: int) -> bool:
    r = workspace.frame.r
    return r <= 8 or (r <= most and workspace.problem.class_seconds(r) <= _AFFORDABLE_SECONDS)


def _by_diagram(workspace: Workspace, regret: Regret) -> Risk | None:
    asked = workspace.settings.support == "gasp"
    can_fold = _points(workspace) <= MOST_POINTS if asked else _fold_is_affordable(workspace, regret)
    return diagram_risk(workspace, regret, asked, can_fold)


def _fold_is_affordable(workspace: Workspace, regret: Regret) -> bool:
    r, points = workspace.frame.r, _points(workspace)
    if not _classes_are_affordable(workspace, _AFFORDABLE_RANDOM):
        return False
    if points <= _SUMMED_POINTS and (regret.is_convex or points << r <= _UNPRUNED_TERMS):
        return True
    return points <= _CLOSED_FORM_POINTS and has_closed_form(workspace.frame, regret)


def _solves_are_affordable(workspace: Workspace, regret: Regret) -> bool:
    points = _points(workspace)
    return points == 1 or (
        points <= _CLOSED_FORM_POINTS and seconds_by_solving(workspace.frame, points) <= _AFFORDABLE_SECONDS
    )


def _has_ranges(workspace: Workspace, regret: Regret) -> bool:
    """Whether all ends can occur together, and nothing between them can be worse."""
    costs, frame = workspace.costs, workspace.frame
    if not costs.has_probabilities:
        return True
    if not (isinstance(regret, WorstCase) and costs.independent and frame.r and frame.binary):
        return False
    return max(-costs.lowest.min(), costs.highest.max()) <= LARGEST_COST and frame.objection is None


def _over_ranges(space: Workspace, regret: Regret) -> Risk:
    frame, costs = space.frame, space.costs
    if frame.objection is not None:
        raise frame.objection.with_traceback(None)

    def pointwise() -> Risk:
        # This is work on demand, when the executor may be gone.
        alone = partial(
            Workspace, space.problem, costs, space.settings._replace(executor=None), space.hindsight
        )
        return choose_risk(space.kept(Workspace, alone), regret, by_points=True)[1]

    def make() -> Risk:
        low, high = frame.anchor.copy(), frame.anchor.copy()
        low[frame.random], high[frame.random] = np.sort(
            [frame.sign * costs.lowest, frame.sign * costs.highest], 0
        )
        return RangeRisk(
            space.problem,
            low=low,
            high=high,
            slope=high
            if frame.tempered_anchor is frame.anchor
            else frame.tempered_anchor + (high - frame.anchor),
            means=frame.mean,
            mean_plan=frame.mean_plan,
            pointwise=pointwise if costs.has_probabilities else None,
            later=space.later,
            symmetric_theorem=partial(by_theorem, frame, regret),
        )

    return space.kept(RangeRisk, make)


def _summed(make: Callable[[Any], Any]) -> Callable[[Workspace, Regret], Risk]:
    return lambda space, regret: SummedRisk(space.kept(make, lambda: make(space)), regret, space)


def _estimated(sobol: bool) -> Callable[[Workspace, Regret], Risk]:
    def run(space: Workspace, regret: Regret) -> Risk:
        streams = space.settings.streams
        support = space.kept(
            run, lambda: space.rows(sample_source(space.costs, sobol, space.samples, streams, streams.SEARCH))
        )
        estimator = space.kept((Estimator, sobol), lambda: Estimator.beside(space, sobol))
        return EstimatedRisk(support, regret, space, estimator)

    return run


# Searches.


def _has_theorem(search: Search) -> bool:
    search.proof = search.risk.theorem(search.feasible) if search.incumbent.count == 1 else None
    return search.proof is not None


def _by_theorem(search: Search) -> None:
    """Over a sample nothing need be scored."""
    _, risk, incumbent = search.parts
    assert search.proof is not None
    if risk.is_exact:
        start(risk, incumbent)
        if (plan := search.proof[1]) is not risk.mean_plan:
            incumbent.offer(plan, risk.score(plan))
        incumbent.raise_bound(incumbent.score)


def _is_listable(search: Search) -> bool:
    return search.feasible.are_binary(search.risk.random)


def _has_candidates(search: Search) -> bool:
    feasible, risk, incumbent = search.parts
    own = isinstance(risk, SummedRisk) and feasible is risk.frame.problem
    return own and incumbent.count == 1 and len(risk.random) <= MOST_RANDOM and _is_listable(search)


def _candidates_are_cheap(search: Search) -> bool:
    risk = search.risk
    assert isinstance(risk, SummedRisk)
    r, points = risk.frame.r, risk.terms if isinstance(risk, DiagramRisk) else risk.support.size
    seconds = 0.0 if isinstance(risk.support, Grid) else search.feasible.class_seconds(r)
    if not risk.is_convex:
        return seconds <= _AFFORDABLE_SECONDS and points << r <= _UNPRUNED_TERMS
    return (
        not r
        or risk.support.folds
        or (r <= 10 and seconds <= max(0.05, seconds_by_solving(risk.frame, points)))
    )


def _list_is_needed(search: Search) -> bool:
    """Where neither candidates nor bounds can prove anything."""
    feasible, risk, _ = search.parts
    if not len(risk.random):
        return True
    if risk.is_convex or len(risk.random) > MOST_RANDOM or _has_candidates(search):
        return False
    return (feasible.class_seconds(0) + risk.score_seconds) * 2.0 ** len(risk.random) <= _AFFORDABLE_SECONDS


def _by_candidates(search: Search) -> None:
    search.risk.prepare()
    enumerate_candidates(*search.parts)


def _by_list(search: Search) -> None:
    search.risk.prepare()
    for solves, _ in enumerate(list_plans(*search.parts)):
        current().report("candidates", solves, None)


def try_a_short_list(search: Search) -> None:
    """After a search without bounds: a graph often has far fewer plans than its elements suggest."""
    if not (search.risk.is_convex or search.incumbent.proved) and _is_listable(search):
        steps = _SHORT_LIST_SECONDS / seconds_a_listed_plan(search.feasible, search.risk)
        for _ in itertools.islice(list_plans(*search.parts), int(steps)):
            pass


def _by_tabu(search: Search) -> None:
    search.risk.prepare()
    tabu_search(*search.parts, search.streams.for_search())


def _by_bounds(search: Search) -> None:
    _, risk, incumbent = search.parts
    risk.prepare()
    start(risk, incumbent)
    if incumbent.score == math.inf:  # a user's regret overflows, and bounds need a plan for which it does not
        tabu_search(*search.parts, np.random.default_rng(0))
    if incumbent.proved or incumbent.score == math.inf:
        return
    engine, left = _engines(search), search.nodes
    if search.auto and _is_listable(search):
        engine = beside_a_list(
            engine, *search.parts, share=1.0 if len(risk.random) <= MOST_RANDOM else 1 / 32
        )
    with closing(engine):
        for work in engine:
            if (left := left - work.nodes) <= 0:
                return


# Engines of the bounding search.


@dataclass
class Bounds:
    """What the choice among the engines looks at."""

    feasible: FeasibleSet
    risk: Risk
    incumbent: Incumbent
    #: The linear form or None, made when first asked for.
    form: Callable[[], Any]

    @cached_property
    def quadratic(self) -> Any:
        return self.risk.quadratic()

    @property
    def has_rows(self) -> bool:
        """Whether a fast oracle faces a sum over points."""
        return self.feasible.fast_oracle and isinstance(self.risk, SummedRisk)

    @property
    def has_corridor(self) -> bool:
        if not self.has_rows or self.feasible.network() is None:
            return False
        many = self.risk.gap_cells > _MOST_CORRIDOR_ROWS * len(self.risk.random)
        return not (many and self.feasible.oracle_forces_in and self.has_moments)

    @property
    def has_moments(self) -> bool:
        return self.quadratic is not None and self.quadratic.resolves(self.incumbent.unit)

    @property
    def has_whole_form(self) -> bool:
        return (form := self.form()) is not None and form.complete

    @cached_property
    def model(self) -> Any:
        """The form as the compiled branch and cut takes it, or None."""
        return presolved(self.feasible, self.form)

    @property
    def has_own_ranges(self) -> bool:
        """Whether just the best plan is wanted, over ranges, from the hindsight problem's own plans."""
        return (
            isinstance(self.risk, RangeRisk)
            and self.feasible is self.risk.hindsight
            and self.incumbent.count == 1
        )

    def over_ranges(self, engine: Callable[..., Engine], *more: Any) -> Engine:
        return engine(self.feasible, self.risk, self.incumbent, *more)

    def by_hull(self) -> Engine:
        relaxation = partial(hull, self.feasible, self.risk, self.incumbent, self.quadratic)
        return while_resolved(grow(relaxation, self.incumbent), self.quadratic, self.incumbent)

    def by_cuts(self, quadratic: Quadratic | None = None) -> Engine:
        return branch_and_cut(self.feasible, self.risk, self.incumbent, self.form(), self.model, quadratic)

    def by_cuts_on_moments(self) -> Engine:
        return while_resolved(self.by_cuts(self.quadratic), self.quadratic, self.incumbent)

    def by_outer(self, quadratic: Quadratic | None = None) -> Engine:
        return outer_approximation(self.feasible, self.risk, self.incumbent, self.form(), quadratic)

    def by_outer_on_moments(self) -> Engine:
        return while_resolved(self.by_outer(self.quadratic), self.quadratic, self.incumbent)

    def by_mixtures(self) -> Engine:
        seconds = 5.0 * (self.feasible.solve_seconds() + self.risk.score_seconds)
        relaxation = partial(MixtureRelaxation, self.feasible, self.risk, self.incumbent)
        return grow(relaxation, self.incumbent, seconds)


def _engines(search: Search) -> Engine:
    """An engine that ends without a proof leaves the rest to the next."""
    bounds = Bounds(*search.parts, cache(search.feasible.linear_form))
    for route in routes_for("engine", bounds):
        yield from route.run(bounds)
        if search.incumbent.proved:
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
        Route("ranges", _has_ranges, _over_ranges, "ranges"),
        Route(
            "scenarios",
            lambda space, regret: space.costs.scenarios is not None,
            _summed(lambda space: space.rows(table_source(space.costs.scenarios))),
            "gasp",
        ),
        Route(
            "diagram",
            lambda space, regret: may_beat_the_fold(space.costs, regret) and _folds(space, regret),
            _by_diagram,
            "gasp",
            lambda space, regret: _classes_are_affordable(space, _MERGED_RANDOM),
        ),
        Route(
            "too many points",
            lambda space, regret: space.settings.support == "gasp" and _points(space) > MOST_POINTS,
            _refuse_points,
            "gasp",
        ),
        Route(
            "grid",
            _folds,
            _summed(lambda space: Grid(space.frame, space.costs.lattice)),
            "gasp",
            _fold_is_affordable,
        ),
        Route(
            "grid by rows",
            lambda space, regret: _points(space) > 0 and not _folds(space, regret),
            _summed(lambda space: space.rows(lattice_source(space.costs.lattice))),
            "gasp",
            _solves_are_affordable,
        ),
        Route(
            "sobol",
            lambda space, regret: space.costs.known and space.costs.dimension <= MOST_SOBOL_DIMENSIONS,
            _estimated(sobol=True),
            "qmc",
        ),
        Route("random", lambda space, regret: True, _estimated(sobol=False), "mc"),
    ],
    "search": [
        Route("theorem", _has_theorem, _by_theorem, "theorem"),
        Route("candidates", _has_candidates, _by_candidates, "ce", _candidates_are_cheap),
        Route("list", _is_listable, _by_list, "ce", _list_is_needed),
        Route("bounds", lambda search: search.risk.is_convex, _by_bounds, "bb"),
        Route("tabu", lambda search: True, _by_tabu, "ts"),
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
        Route("tangents", lambda b: b.has_rows, lambda b: first_tangents(b.feasible, b.risk, b.incumbent)),
        Route(
            "corridor", lambda b: b.has_corridor, lambda b: through_corridor(b.feasible, b.risk, b.incumbent)
        ),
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
        Route("outer", lambda b: b.has_whole_form, Bounds.by_outer),
        Route("mixtures", lambda b: b.feasible.all_binary, Bounds.by_mixtures),
    ],
}
