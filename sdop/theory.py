"""The paper's theory, for researchers."""

from __future__ import annotations

from typing import Any

from sdop.costs.independent import as_marginal
from sdop.costs.marginal import Marginal
from sdop.regret import Regret
from sdop.regret.base import as_regret
from sdop.search.theorems import imbalance

__all__ = ["surrogate_cost"]


def surrogate_cost(distribution: Any, regret: Regret) -> float:
    """Theorem 1's theta: with one random cost X, solve the problem as if that cost were theta.

    It solves E r((X - theta)+) = E r((theta - X)+), and is the same for profits. `distribution` is a
    `Discrete`, a SciPy distribution or a number.

    >>> from sdop import Discrete, Squared
    >>> round(surrogate_cost(Discrete([0, 8], [0.9, 0.1]), Squared()), 9)
    2.0
    """
    from scipy.optimize import brentq

    regret, marginal = as_regret(regret), as_marginal(distribution, "distribution")
    if regret._relative:
        raise ValueError("a relative regret has no surrogate cost, as it depends on the rest of the problem")
    if not isinstance(marginal, Marginal):
        return marginal
    if not all(tail is None or regret._is_finite(*tail, 1) for tail in marginal._tails):
        raise ValueError(f"the distribution has a tail too heavy for {regret}, so the risks do not exist")
    offsets = marginal._nodes[0] - marginal._anchor

    def function(offset: float) -> float:
        return min(max(imbalance(marginal, regret, offset), -1e300), 1e300)  # a Custom regret may overflow

    root = brentq(function, offsets.min(), offsets.max(), xtol=1e-15 * marginal._spread, maxiter=2000)
    return marginal._anchor + float(root)
