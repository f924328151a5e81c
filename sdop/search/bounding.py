"""The engines of the bounding search, for a convex risk. `routes` says which one runs.

An engine is a generator. It raises the incumbent's bound, and pauses now and then to tell of its `Work`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from sdop.kernels.convex.branch_and_bound import Relaxation, Tree
from sdop.kernels.convex.frank_wolfe import FrankWolfeRelaxation
from sdop.problems.feasible import FREE, FeasibleSet
from sdop.risk.base import Risk
from sdop.risk.quadratic import Quadratic
from sdop.search.enumeration import LIST, list_plans, seconds_a_listed_plan
from sdop.search.incumbent import Incumbent, SolutionCallback


class Work(NamedTuple):
    """Since the last pause. The seconds are rough and never measured, so that a run repeats."""

    nodes: int
    seconds: float


Engine = Generator[Work, None, None]

_MOST_SHIFTED_AT_ONCE = 32
_NODES_A_REPORT = 64
#: Most proofs are done before the list of plans gets its first turn.
_HEAD_START_SECONDS = 0.05
#: An engine has stalled if this share of the gap is left after twice the work, from the first look on.
_STALLED, _FIRST_LOOK_SECONDS = 0.7, 0.1


def frank_wolfe(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, quadratic: Quadratic) -> Relaxation:
    """Repeats reduced-cost fixing at the root, as fewer free elements allow a larger diagonal shift."""
    random, callback = risk.random, SolutionCallback(feasible, risk, incumbent)
    forced, discarded, binaries = feasible.nothing_forced(), np.inf, feasible.binary_mask(random)
    # A shift costs the cube of the free elements, so with many the first round does without.
    plain = len(random) > _MOST_SHIFTED_AT_ONCE
    while True:
        free = forced[random] == FREE
        tight = quadratic if plain else quadratic.tightened(free, binaries)
        relaxation = FrankWolfeRelaxation(feasible.new_oracle(), callback, quadratic=tight)
        relaxation.forced_array[:], relaxation.discarded = forced, discarded
        relaxation.tighten()
        forced, discarded = relaxation.forced_array, relaxation.discarded
        incumbent.raise_bound(min(relaxation.bound, discarded))
        left = np.count_nonzero(forced[random] == FREE)
        if incumbent.proved or (not plain and (left < 12 or left > 0.8 * np.count_nonzero(free))):
            return relaxation
        plain = False


def branch_and_bound(
    make: Callable[[], Relaxation], incumbent: Incumbent, seconds_a_node: float = 5e-5
) -> Engine:
    """Over the relaxation that `make` gives."""
    relaxation = make()
    tree = Tree(relaxation, max(incumbent.bound, relaxation.bound))
    try:
        while not tree.finished:
            before = tree.nodes
            tree.search(_NODES_A_REPORT)
            incumbent.visit(tree.nodes - before)
            yield Work(tree.nodes - before, seconds_a_node * _NODES_A_REPORT)
    finally:
        incumbent.raise_bound(tree.lower_bound)


def while_resolved(engine: Engine, quadratic: Quadratic, incumbent: Incumbent) -> Engine:
    """Ends an engine, and takes back its bound, if the scores come to be lost in the moments' rounding."""
    before = incumbent.bound
    try:
        with closing(engine):
            yield from itertools.takewhile(lambda _: quadratic.resolves(incumbent.unit), engine)
    finally:
        if not quadratic.resolves(incumbent.unit):
            incumbent.bound = min(before, incumbent.last)


def until_stalled(engine: Engine, incumbent: Incumbent, has_better: Callable[[], bool]) -> Engine:
    """Ends an engine once twice the work has closed little of the gap, if another is likely to do better."""
    spent, due, before = 0.0, _FIRST_LOOK_SECONDS, math.inf
    with closing(engine):
        for work in engine:
            yield work
            if (spent := spent + work.seconds) >= due:
                left = incumbent.cutoff - incumbent.bound
                if left > _STALLED * before and has_better():
                    return
                due, before = 2.0 * spent, left


def beside_a_list(
    engine: Engine, feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, share: float
) -> Engine:
    """Lists plans for `share` of the engine's time, so that a small problem ends however weak its bounds."""
    seconds_a_step = seconds_a_listed_plan(feasible, risk)
    steps = list_plans(feasible, risk, incumbent)
    credit = -_HEAD_START_SECONDS
    with closing(engine):
        for work in engine:
            yield work
            credit += share * work.seconds
            while credit > 0.0:
                credit -= seconds_a_step
                incumbent.nodes += 1
                if next(steps, True):
                    bound = incumbent.bound
                    engine.close()
                    incumbent.raise_bound(bound)
                    incumbent.engine = LIST
                    return
