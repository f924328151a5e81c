"""The exact risk of independent discrete costs from a diagram, and the budget within which that is tried."""

from __future__ import annotations

import math

from sdop.control import OutOfTime, Until, current
from sdop.costs import Costs
from sdop.problems.feasible import FeasibleSet
from sdop.regret import CVaR, Regret, WorstCase
from sdop.risk.classes import MOST_RANDOM, ClassScores
from sdop.risk.summed import SummedRisk
from sdop.support.diagram import Budget, DiagramGrid, has_pass
from sdop.support.frame import Frame
from sdop.support.grid import MOST_POINTS
from sdop.support.workspace import Workspace

#: What "auto" allows, some seconds; and what support="gasp" does, about a minute.
AUTO_BUDGET, GASP_BUDGET = Budget(5e9, 1e9), Budget(3e10, 3e9)
#: The fold is faster on fewer points: where it has a closed form, and where it has none.
LEAST_POINTS, LEAST_SUMMED_POINTS = 200_000, 17_000
#: The steps allowed for each point, likewise. A diagram that is given up then took about as long as the fold.
STEPS_A_POINT, STEPS_A_SUMMED_POINT = 0.4, 4.0
#: The pairs that the mean plan may have where no fold could take over, under "auto" and under "gasp".
AUTO_PAIRS, GASP_PAIRS = 5e7, 1e10

_MOST_VALUES = 1 << 20
#: With more random elements the first layers take seconds and gigabytes, and a refusal would not be quick.
_MOST_UNFOLDED = 22
_SECONDS_A_STEP, _SECONDS_AN_EDGE, _SECONDS_A_PAIR = 2e-9, 2e-8, 1e-8
#: What an atom costs under CVaR, which visits no pairs; and a guess where the pairs are not counted.
_PAIRS_AN_ATOM, _PAIRS_AN_EDGE = 30, 50
_QUICK_CLASS_SECONDS, _MOST_CLASS_SECONDS = 2.0, 600.0
_QUICKLY_FOLDED = 10**8
#: Up to here a search may hold a row for each point.
_MOST_ROWS = 1 << 16


class DiagramRisk(SummedRisk):
    """`terms` is about the number of terms in one plan's risk."""

    support: DiagramGrid

    def __init__(self, support: DiagramGrid, regret: Regret, workspace: Workspace, terms: int) -> None:
        super().__init__(support, regret, workspace)
        self.terms = terms
        self.score_seconds = 5e-5 + terms * (_SECONDS_AN_EDGE if has_pass(regret) else _SECONDS_A_PAIR)
        if support.size > _MOST_ROWS:
            self.gap_cells = math.inf

    def classes(self, feasible: FeasibleSet, known: bool = False) -> ClassScores | None:
        classes = super().classes(feasible, known)
        if classes is not None and isinstance(self.regret, WorstCase):
            classes.closed_form = self.support.worst_gaps()
        return classes


def could_merge(costs: Costs) -> bool:
    """Whether these costs could have a diagram, on a problem with classes."""
    if (lattice := costs.lattice) is None or lattice.table is not None:
        return False
    most = MOST_RANDOM if lattice.size <= MOST_POINTS else _MOST_UNFOLDED
    return 2 <= len(lattice.sizes) <= most and lattice.starts[-1] <= _MOST_VALUES


def may_beat_the_fold(costs: Costs, regret: Regret) -> bool:
    if regret.is_relative or not could_merge(costs):
        return False
    assert costs.lattice is not None
    # The first layer alone takes several steps for each class.
    return _steps_of_the_fold(costs.lattice.size, regret) >= 8 << len(costs.random)


def _steps_of_the_fold(points: int, regret: Regret) -> float:
    if has_pass(regret) and not isinstance(regret, WorstCase):
        return STEPS_A_POINT * points if points >= LEAST_POINTS else 0.0
    return STEPS_A_SUMMED_POINT * points if points >= LEAST_SUMMED_POINTS else 0.0


def _delays_the_plan(frame: Frame, regret: Regret, points: int) -> bool:
    """Under linear regret the plan is known at once, and should not wait for a slow problem's classes."""
    if regret.degree != 1.0 or frame.has_classes or frame.problem.fast_oracle:
        return False
    return points <= _QUICKLY_FOLDED or frame.problem.class_seconds(frame.r) > _QUICK_CLASS_SECONDS


def diagram_risk(workspace: Workspace, regret: Regret, asked: bool, can_fold: bool) -> DiagramRisk | None:
    """None if it outgrows its budget.

    `asked` says whether the user wants an exact answer, and `can_fold` whether the fold could give that.
    """
    frame, lattice = workspace.frame, workspace.costs.lattice
    assert lattice is not None
    if (can_fold or not asked) and _delays_the_plan(frame, regret, lattice.size):
        return None
    steps, memory = GASP_BUDGET if asked else AUTO_BUDGET
    pairs = GASP_PAIRS if asked else AUTO_PAIRS
    if can_fold:
        steps = min(steps, _steps_of_the_fold(lattice.size, regret))
    else:
        seconds = math.inf if asked else Until.DIAGRAM * current().limit
        steps, pairs = min(steps, seconds / _SECONDS_A_STEP), min(pairs, 0.1 * seconds / _SECONDS_A_PAIR)
        if not frame.has_classes and frame.problem.class_seconds(frame.r) > min(seconds, _MOST_CLASS_SECONDS):
            return None
        if not regret.is_convex and not asked:  # no tangent rules out a candidate
            pairs = 32.0 * pairs / max(1 << frame.r, 32)
    grid = workspace.kept(DiagramGrid, lambda: DiagramGrid(frame, lattice))
    terms = lattice.size
    try:
        if not grid.fits(Budget(steps, memory)):
            return None
        if has_pass(regret):
            terms = grid.diagram.edges
        elif can_fold and regret.is_convex:  # nothing hangs on the count
            terms = min(terms, _PAIRS_AN_EDGE * grid.diagram.edges)
        else:
            # Other plans have more distinct gaps than the mean plan, and must find room too.
            halves = grid.halves(grid.paths(frame.class_move(0)), 1 / 16)
            if halves is not None:
                terms = _PAIRS_AN_ATOM * halves.atoms if isinstance(regret, CVaR) else halves.size
            if not can_fold and (halves is None or terms > pairs):
                return None
    except OutOfTime:
        pass  # the search then stops at once, and gives the mean plan with an estimate
    return DiagramRisk(grid, regret, workspace, terms)
