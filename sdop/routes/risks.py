"""When each risk applies and is affordable, and how it is made."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sdop._checks import LARGEST_COST
from sdop.regret import Regret, WorstCase
from sdop.risk.base import Risk
from sdop.risk.classes import MOST_RANDOM
from sdop.risk.diagram import diagram_risk
from sdop.risk.estimator import Estimator
from sdop.risk.summed import EstimatedRisk, SummedRisk
from sdop.routes.base import AFFORDABLE_SECONDS, UNPRUNED_TERMS
from sdop.routes.refusals import too_many_points
from sdop.support.base import Support
from sdop.support.grid import MOST_POINTS, has_closed_form
from sdop.support.row_solvers import seconds_by_folding, seconds_by_solving
from sdop.support.sample import sample_source
from sdop.support.workspace import Workspace

#: The most points that "auto" sums: under a closed form, and one by one.
_CLOSED_FORM_POINTS, _SUMMED_POINTS = 5 * 10**9, 10**8
#: The most random elements whose classes it lists: for a fold, and for a diagram.
_AFFORDABLE_RANDOM, _MERGED_RANDOM = 20, 22


def grid_points(workspace: Workspace) -> int:
    """Of a grid; 0 if the costs are not one."""
    return 0 if workspace.costs.lattice is None else workspace.costs.lattice.size


def folds(workspace: Workspace, regret: Regret) -> bool:
    frame, problem, points = workspace.frame, workspace.problem, grid_points(workspace)
    if not (points and 0 < frame.r <= MOST_RANDOM and frame.binary and frame.invalid_costs is None):
        return False
    # A path through given edges can take far longer to find than a path for each point.
    return problem.oracle_forces_in or problem.class_seconds(frame.r) < seconds_by_solving(frame, points)


def classes_are_affordable(workspace: Workspace, most: int = _MERGED_RANDOM) -> bool:
    r = workspace.frame.r
    return r <= 8 or (r <= most and workspace.problem.class_seconds(r) <= AFFORDABLE_SECONDS)


def by_diagram(workspace: Workspace, regret: Regret) -> Risk | None:
    asked = workspace.settings.support == "gasp"
    can_fold = grid_points(workspace) <= MOST_POINTS if asked else fold_is_affordable(workspace, regret)
    return diagram_risk(workspace, regret, asked, can_fold)


def fold_is_affordable(workspace: Workspace, regret: Regret) -> bool:
    r, points = workspace.frame.r, grid_points(workspace)
    if not classes_are_affordable(workspace, _AFFORDABLE_RANDOM):
        return False
    if points <= _SUMMED_POINTS and (regret.is_convex or points << r <= UNPRUNED_TERMS):
        return True
    return points <= _CLOSED_FORM_POINTS and has_closed_form(workspace.frame, regret)


def solves_are_affordable(workspace: Workspace, regret: Regret) -> bool:
    points = grid_points(workspace)
    return points == 1 or (
        points <= _CLOSED_FORM_POINTS and seconds_by_solving(workspace.frame, points) <= AFFORDABLE_SECONDS
    )


def rows_are_affordable(workspace: Workspace, regret: Regret) -> bool:
    """A table that the user gave is always summed, and a grid of factors unless a sample is far cheaper."""
    costs, frame = workspace.costs, workspace.frame
    assert costs.scenarios is not None
    if costs.is_history or (rows := len(costs.scenarios.weights)) <= 6 * workspace.samples:
        return True
    return min(seconds_by_solving(frame, rows), seconds_by_folding(frame, rows)) <= AFFORDABLE_SECONDS


def has_ranges(workspace: Workspace, regret: Regret) -> bool:
    """Whether all ends can occur together, and nothing between them can be worse."""
    costs, frame = workspace.costs, workspace.frame
    if not costs.has_probabilities:
        return costs.scenarios is None
    if not (isinstance(regret, WorstCase) and costs.independent and frame.r and frame.binary):
        return False
    return max(-costs.lowest.min(), costs.highest.max()) <= LARGEST_COST and frame.invalid_costs is None


def summed(make: Callable[[Any], Support]) -> Callable[[Workspace, Regret], Risk]:
    return lambda space, regret: SummedRisk(space.kept(make, lambda: make(space)), regret, space)


def estimated(sobol: bool) -> Callable[[Workspace, Regret], Risk]:
    def run(space: Workspace, regret: Regret) -> Risk:
        streams = space.settings.streams
        support = space.kept(
            run,
            lambda: space.stream(sample_source(space.costs, sobol, space.samples, streams, streams.SEARCH)),
        )
        estimator = space.kept((Estimator, sobol), lambda: Estimator.beside(space, sobol))
        return EstimatedRisk(support, regret, space, estimator)

    return run


def refuse_points(workspace: Workspace, regret: Regret) -> None:
    raise too_many_points(grid_points(workspace))
