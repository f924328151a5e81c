"""Growth condition (10), on which Theorem 4 rests."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sdop._checks import as_positive
from sdop.regret import Custom, Regret


class GrowthViolation(NamedTuple):
    """Gaps at which r(b + beta) - r(b) < r(a + alpha) - r(a).

    Attributes
    ----------
    a, alpha, b, beta : float
        With b >= a >= 0 and beta >= alpha >= 0.

    Examples
    --------
    >>> find_growth_violation(lambda t: t**0.5, largest=256).b
    1.0
    """

    a: float
    alpha: float
    b: float
    beta: float


def find_growth_violation(regret: Callable[[Any], Any], *, largest: float = 1e6) -> GrowthViolation | None:
    """Look for gaps at which r(b + beta) - r(b) >= r(a + alpha) - r(a) fails.

    For a continuous regret that never falls, the condition is convexity.

    Parameters
    ----------
    regret : regret or callable
        One of sdop's expectations, or a function on arrays.
    largest : float, default 1e6
        The greatest gap to try.

    Returns
    -------
    GrowthViolation or None
        None if it held on grids at every scale from `largest` down by a factor of 1e12: evidence, not proof.

    Examples
    --------
    >>> import sdop
    >>> print(find_growth_violation(sdop.Squared()))
    None
    >>> find_growth_violation(lambda t: t**0.5, largest=256)
    GrowthViolation(a=0.0, alpha=1.0, b=1.0, beta=1.0)
    """
    if isinstance(regret, type) or not callable(regret):
        raise TypeError(f"regret must be a function of the gap, such as sdop.Squared(), not {regret!r}")
    function = regret if isinstance(regret, Regret) else Custom(regret)
    for step in as_positive(largest, "largest") * 2.0 ** -np.arange(8.0, 49.0):
        values = function(step * np.arange(257.0))
        values = values[np.isfinite(values)]
        # The absolute term allows for functions such as exp(t) - 1, which round at the size of 1.
        noise = 1e-12 * values[2:] + 1e-14 * (values[2:] > 1e-17)
        for place in np.flatnonzero(np.diff(np.diff(values)) < -noise):
            return GrowthViolation(float(place * step), float(step), float((place + 1) * step), float(step))
    return None
