"""When each search applies and is affordable, and how it is run."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from contextlib import closing

import numpy as np

from sdop import rounding
from sdop.control import current
from sdop.risk.base import Risk
from sdop.risk.classes import MOST_RANDOM
from sdop.risk.diagram import DiagramRisk
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import SummedRisk
from sdop.routes.base import AFFORDABLE_SECONDS, AUTO, UNPRUNED_TERMS, Search
from sdop.search.bounding import Engine, beside_a_list
from sdop.search.enumeration import (
    LIST,
    enumerate_candidates,
    has_few_classes,
    list_plans,
    seconds_a_listed_plan,
)
from sdop.search.incumbent import start
from sdop.search.tabu import tabu_search
from sdop.support.grid import Grid
from sdop.support.row_solvers import seconds_by_solving

_SHORT_LIST_SECONDS, _FEW_RANGES = 5.0, 10
_NODE_CELLS, _MOST_NODES = 2 * 10**9, 1 << 15


def affordable_nodes(risk: Risk) -> int:
    """Some tens of seconds of a bounding search. Over a sample, a longer proof is seldom worth its time."""
    cells = 0 if isinstance(risk, SummedRisk) and risk.regret.degree == 2.0 else risk.gap_cells
    return int(min(max(_NODE_CELLS // (cells + 50_000), 2048), _MOST_NODES))


def by_theorem(search: Search) -> None:
    """Over a sample nothing need be scored."""
    (_, risk, incumbent), proof = search.parts, search.theorem
    assert proof is not None
    number, plan = proof
    incumbent.declare(number, plan)
    if risk.is_exact:
        first = risk.score(risk.mean_plan) if incumbent.first is None else incumbent.first
        if plan is risk.mean_plan or (score := risk.score(plan)) >= first * (1.0 - rounding.TIE):
            plan, score = risk.mean_plan, first
        incumbent.declare(number, plan, score)
        incumbent.first = first
        incumbent.raise_bound(score)


def is_listable(search: Search) -> bool:
    return search.feasible.are_binary(search.risk.random)


def has_candidates(search: Search) -> bool:
    feasible, risk, incumbent = search.parts
    own = isinstance(risk, SummedRisk) and feasible is risk.frame.problem
    return own and incumbent.count == 1 and len(risk.random) <= MOST_RANDOM and is_listable(search)


def candidates_are_cheap(search: Search) -> bool:
    risk = search.risk
    assert isinstance(risk, SummedRisk)
    r, points = risk.frame.r, risk.terms if isinstance(risk, DiagramRisk) else risk.support.size
    seconds = 0.0 if isinstance(risk.support, Grid) else search.feasible.class_seconds(r)
    if not risk.is_convex:
        return seconds <= AFFORDABLE_SECONDS and points << r <= UNPRUNED_TERMS
    return (
        not r
        or risk.support.folds
        or (r <= 10 and seconds <= max(0.05, seconds_by_solving(risk.frame, points)))
    )


def list_is_needed(search: Search) -> bool:
    """Where neither candidates nor bounds can prove anything, or a large problem has only a few ranges."""
    feasible, risk, incumbent = search.parts
    if not len(risk.random):  # in a graph with cycles, each plan listed would take an integer program
        return incumbent.count == 1 or feasible.oracle_forces_in or not risk.is_convex
    if isinstance(risk, RangeRisk) and len(risk.random) <= min(_FEW_RANGES, feasible.n // 50):
        has_own_search = feasible.quota_groups() is not None or feasible.network() is not None
        return feasible.fast_oracle and feasible.oracle_forces_in and not has_own_search
    if risk.is_convex or len(risk.random) > MOST_RANDOM or has_candidates(search):
        return False
    return (feasible.class_seconds(0) + risk.score_seconds) * 2.0 ** len(risk.random) <= AFFORDABLE_SECONDS


def by_candidates(search: Search) -> None:
    search.risk.prepare()
    enumerate_candidates(*search.parts)


def by_list(search: Search) -> None:
    search.risk.prepare()
    for _ in list_plans(*search.parts):
        search.incumbent.visit(1, "candidates")


def by_tabu(search: Search) -> None:
    """Under "auto" it then lists the plans, unless they are too many: a graph often has only a few."""
    feasible, risk, incumbent = search.parts
    risk.prepare()
    tabu_search(*search.parts, search.streams.for_search())
    if search.asked != AUTO or risk.is_convex or incumbent.proved or not is_listable(search):
        return
    budget = _SHORT_LIST_SECONDS / seconds_a_listed_plan(feasible, risk)
    if has_few_classes(feasible, risk, budget):
        for _ in itertools.islice(list_plans(*search.parts), int(budget)):
            incumbent.visit(1, "candidates")
        incumbent.engine = LIST if incumbent.proved else incumbent.engine


def by_bounds(search: Search, engines: Callable[..., Engine]) -> None:
    _, risk, incumbent = search.parts
    risk.prepare()
    start(risk, incumbent)
    if incumbent.score == math.inf:  # a user's regret overflows, and bounds need a plan for which it does not
        tabu_search(*search.parts, np.random.default_rng(0))
    if incumbent.proved or incumbent.score == math.inf:
        return
    engine, auto = engines(*search.parts), search.asked == AUTO
    capped = auto and not risk.is_exact and current().limit == math.inf
    left = search.budget if search.budget is not None else affordable_nodes(risk) if capped else math.inf
    if auto and is_listable(search):
        engine = beside_a_list(engine, *search.parts, 1.0 if len(risk.random) <= MOST_RANDOM else 1 / 32)
    with closing(engine):
        for work in engine:
            if (left := left - work.nodes) <= 0:
                return
