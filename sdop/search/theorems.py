"""The cases in which one of the paper's theorems names a least-risk plan without a search."""

from __future__ import annotations

import numpy as np

from sdop._checks import Floats
from sdop.costs.marginal import Marginal
from sdop.regret import Regret
from sdop.support.frame import Frame


def imbalance(marginal: Marginal, regret: Regret, offset: float) -> float:
    """Positive where a sure cost of anchor + offset risks less than the random one; 0 at theta."""
    values, weights = marginal._nodes
    over = (values - marginal._anchor) - offset
    return regret._score(np.maximum(over, 0.0), weights) - regret._score(np.maximum(-over, 0.0), weights)


def by_theorem(frame: Frame, regret: Regret) -> tuple[int, Floats] | None:
    """The number of a theorem whose conditions are known to hold, and its plan. The risks must exist."""
    costs = frame.costs
    if regret._relative or not costs._known or not frame.r:
        return None
    if regret._degree == 1.0:
        return 2, frame.reference
    if not costs._independent or costs._marginals is None:
        return None
    if frame.r == 1 and frame.binary:
        return 1, _one_element(frame, regret, costs._marginals[0])
    if (groups := frame.problem._groups()) is None:
        return None
    if all(len(group) <= 2 and count == 1 for group, count in groups):
        theorem = 5
    elif len(groups) == 1 and frame.r == 2 and frame.held[0] == frame.held[1] and regret._convex:
        theorem = 4
    else:
        return None
    return (theorem, frame.reference) if all(marginal._symmetric for marginal in costs._marginals) else None


def _one_element(frame: Frame, regret: Regret, marginal: Marginal) -> Floats:
    # The two candidates tie at one cost, and the side of theta on which that lies decides between them.
    excess, direction = float(frame.excess()[1]), float(frame.direction[0])
    if excess < np.inf and direction * imbalance(marginal, regret, -direction * excess) < 0.0:
        return frame.candidate(1)
    return frame.reference
