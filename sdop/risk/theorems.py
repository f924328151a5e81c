"""The cases in which one of the paper's theorems names a least-risk plan without a search.

The paper proves them for expected regret. Theorems 1 and 5 hold for every regret that never falls, so their
plan's gap is stochastically the smallest, and it is best under CVaR and the worst case too. Theorem 4 holds
for every convex one, and so for these two as well, which are limits of such expectations.
"""

from __future__ import annotations

import numpy as np

from sdop._checks import Floats
from sdop.costs import Costs, Discrete
from sdop.costs.marginal import Marginal
from sdop.regret import Regret
from sdop.support.frame import Frame


def side_scores(
    marginal: Marginal, regret: Regret, offset: float, noise: float = 0.0, *, rough: bool = False
) -> tuple[float, float]:
    """The scores of (X - c)+ and (c - X)+ for a sure cost c = anchor + offset. They are equal at theta."""
    values, weights = marginal.rough_nodes if rough else marginal.nodes
    over = (values - marginal.anchor) - offset
    above, below = (regret.score(np.where(gaps > noise, gaps, 0.0), weights) for gaps in (over, -over))
    return above, below


def by_theorem(frame: Frame, regret: Regret) -> tuple[int, Floats] | None:
    """The number of a theorem whose conditions are known to hold, and its plan. The risks must exist."""
    costs = frame.costs
    if regret.is_relative or not costs.known or not frame.r:
        return None
    if regret.degree == 1.0:
        return 2, frame.mean_plan
    if frame.r == 1 and frame.binary and (marginal := _only_marginal(costs)) is not None:
        plan = _one_element(frame, regret, marginal)
        return None if plan is None else (1, plan)
    if not costs.independent or costs.marginals is None:
        return None
    if (groups := frame.problem.quota_groups()) is None:
        return None
    if all(len(group) <= 2 and count == 1 for group, count in groups):
        theorem = 5  # two random elements in a pair differ by a symmetric cost too
    elif len(groups) == 1 and frame.r == 2 and frame.held[0] == frame.held[1] and regret.is_convex:
        theorem = 4
    else:
        return None
    return (theorem, frame.mean_plan) if all(marginal.symmetric for marginal in costs.marginals) else None


def _only_marginal(costs: Costs) -> Marginal | None:
    if costs.marginals is not None:
        return costs.marginals[0]
    if costs.scenarios is not None:
        return Discrete(costs.scenarios.values[:, 0], costs.scenarios.weights)
    return None if costs.lattice is None else Discrete(costs.lattice.values, costs.lattice.probabilities)


def _one_element(frame: Frame, regret: Regret, marginal: Marginal) -> Floats | None:
    """None where the sums are too inaccurate to say which of the two candidates is the better."""
    if frame.class_costs()[1] == np.inf or marginal.symmetric:
        return frame.mean_plan
    if marginal.elusive:
        return None
    # The candidates tie at one cost. Each one's gap is how far the cost falls on one side of that.
    move, direction = frame.class_move(1), int(frame.direction[0])
    tie = -direction * move.constant
    flipped, kept = side_scores(marginal, regret, tie, move.noise)[::direction]
    if min(flipped, kept) == np.inf:
        return None
    if not marginal.finite:
        roughly = side_scores(marginal, regret, tie, move.noise, rough=True)[::direction]
        errors = [abs(own - rough) for own, rough in zip((flipped, kept), roughly, strict=True)]
        # A tail that has not faded adds to a score without limit, which matters only for the winner.
        settled = errors[0 if flipped < kept else 1] <= 1e-3 * min(flipped, kept)
        clear = 10.0 * sum(errors) <= abs(flipped - kept)
        if not (settled and clear):
            return None
    return frame.candidate(1) if flipped < kept else frame.mean_plan
