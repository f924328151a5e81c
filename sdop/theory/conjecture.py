"""A search for counterexamples to the conjecture of section 4."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sdop._checks import as_count, as_positive
from sdop.costs import Discrete, Independent
from sdop.errors import TooLargeError
from sdop.model import Model
from sdop.problems import Selection
from sdop.regret import Regret
from sdop.regret.base import as_regret
from sdop.result import Evaluation
from sdop.support.sample import Streams

_MOST_RANDOM = 10


class Counterexample(NamedTuple):
    """A problem on which the conjecture of section 4 fails.

    Attributes
    ----------
    problem : Selection
    costs : Independent
    conjectured : Evaluation
        The plan that the conjecture names.
    best : Evaluation
        A plan with less risk.

    Examples
    --------
    >>> import sdop
    >>> problem, costs, conjectured, best = find_counterexample(sdop.Power(0.5), rng=0)
    >>> sdop.solve(problem, costs, sdop.Power(0.5)).selected == best.selected
    True
    """

    problem: Selection
    costs: Independent
    conjectured: Evaluation
    best: Evaluation


def find_counterexample(
    regret: Regret, *, random_elements: int = 3, trials: int = 200, scale: float = 1.0, rng: Any = None
) -> Counterexample | None:
    """Try the conjecture on random selections, with exact risks; None if it held on them all.

    The conjecture: choose k elements, where the random costs are independent and symmetric. If every mean
    is above every fixed cost, a least-risk plan takes no random element. If every mean is below, and k is
    the number of random elements, it takes them all. (With a smaller k a fixed element can be a better
    hedge, even under squared regret; Remark 4 leaves that case out.)

    Parameters
    ----------
    regret : regret
        How a gap is judged. The conjecture is false for concave regret, and open for convex.
    random_elements : int, default 3
        How many each problem has, up to 10. Each takes two to four values.
    trials : int, default 200
        How many problems to try.
    scale : float, default 1
        How far a cost may be from its mean, which matters unless the regret is a power.
    rng : int or numpy.random.Generator, optional
        With one, the search repeats.

    Returns
    -------
    Counterexample or None

    Examples
    --------
    >>> import sdop
    >>> found = find_counterexample(sdop.Power(0.5), rng=0)
    >>> found.best.risk < found.conjectured.risk
    True
    >>> print(find_counterexample(sdop.Squared(), trials=20, rng=0))
    None
    """
    regret, r = as_regret(regret), as_count(random_elements, "random_elements", 1)
    trials, scale = as_count(trials, "trials", 1), as_positive(scale, "scale")
    if regret.is_relative:
        raise ValueError("the conjecture is about the gap itself, not a relative regret")
    if r > _MOST_RANDOM:
        raise TooLargeError(f"random_elements is {r}, and the search stops at {_MOST_RANDOM}")
    generator = Streams(rng).generator(Streams.SEARCH)
    for _ in range(trials):
        problem, costs, wanted = _instance(generator, r, scale)
        # Listing the candidates uses no theorem that could assume what is being tested.
        candidates = Model(problem, costs, support="gasp", threads=1, progress=False).candidates(regret)
        conjectured = next(plan for plan in candidates if plan.x[:r].sum() == wanted)
        if candidates[0].risk < conjectured.risk * (1.0 - 1e-7):
            return Counterexample(problem, costs, conjectured, candidates[0])
    return None


def _instance(rng: np.random.Generator, r: int, scale: float) -> tuple[Selection, Independent, int]:
    """A problem with its random elements first, and how many of them the conjecture would take."""
    dearer = bool(rng.integers(2))
    fixed = int(rng.integers(1, r + 1))
    k = fixed if dearer else r  # every other case reduces to these (Remark 4)
    # The conjecture is tightest where means and fixed costs nearly tie.
    apart = (1.0 if dearer else -1.0) * 10.0 ** rng.uniform(-3.0, 0.0) * rng.uniform(0.01, 1.0, r + fixed)
    items: list[Any] = []
    for mean in apart[:r]:
        size = int(rng.integers(2, 5))
        steps, weights = np.sort(rng.uniform(-1.0, 1.0, size)), rng.dirichlet(np.ones(size))
        values = 10.0 + mean + 0.5 * (steps - steps[::-1])
        items.append(Discrete(scale * values, 0.5 * (weights + weights[::-1])))
    items += (scale * (10.0 - apart[r:])).tolist()
    return Selection(r + fixed, k), Independent(items), 0 if dearer else k
