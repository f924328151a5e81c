"""The sure cost that stands in for a random one."""

from __future__ import annotations

from typing import Any

from sdop.costs.itemised import as_marginal
from sdop.costs.marginal import Marginal
from sdop.errors import warn
from sdop.regret import Regret
from sdop.regret.base import as_regret
from sdop.risk.theorems import side_scores


def surrogate_cost(distribution: Any, regret: Regret) -> float:
    """Find Theorem 1's theta: with one random cost X, solve the problem as if that cost were theta.

    It solves E r((X - theta)+) = E r((theta - X)+), and is the same for profits.

    Parameters
    ----------
    distribution : Discrete, SciPy distribution or float
        A continuous one is integrated numerically, with a `RiskWarning` if that does not settle.
    regret : regret
        Any but a relative one.

    Returns
    -------
    float

    Raises
    ------
    ValueError
        If a tail is too heavy for the risks to exist.

    Examples
    --------
    >>> from sdop import Discrete, Squared
    >>> round(surrogate_cost(Discrete([0, 8], [0.9, 0.1]), Squared()), 9)
    2.0
    """
    from scipy.optimize import brentq

    regret, marginal = as_regret(regret), as_marginal(distribution, "distribution")
    if regret.is_relative:
        raise ValueError("a relative regret has no surrogate cost, as it depends on the rest of the problem")
    if not isinstance(marginal, Marginal):
        return marginal
    if not all(tail is None or regret.is_finite(*tail, 1) for tail in marginal.tails):
        raise ValueError(f"the distribution has a tail too heavy for {regret}, so the risks do not exist")
    if marginal.symmetric:
        return marginal.anchor + marginal.drift

    def imbalance(offset: float, rough: bool = False) -> float:
        # A Custom regret may overflow.
        over, under = (min(score, 1e300) for score in side_scores(marginal, regret, offset, rough=rough))
        return over - under

    # Outwards from the mean, as the nodes of a heavy tail span a hundred orders of magnitude.
    centre, reach = marginal.drift, marginal.spread
    while imbalance(centre - reach) < 0.0 or imbalance(centre + reach) > 0.0:
        reach *= 16.0
    root = float(brentq(imbalance, centre - reach, centre + reach, xtol=1e-15 * reach, maxiter=2000))
    slack = 1e-4 * marginal.spread
    settled = marginal.finite or imbalance(root - slack, True) >= 0.0 >= imbalance(root + slack, True)
    if marginal.elusive or not settled:
        warn(f"theta under {regret} depends on the far tail of the distribution, and may be inaccurate")
    return marginal.anchor + root
