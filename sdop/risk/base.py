"""The interface of a risk: all that a search knows of the costs and the regret.

Costs are minimised here. Searches compare *scores*, which rise with the risk but cannot overflow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from sdop._checks import Floats, Indices
from sdop.problems.feasible import FeasibleSet
from sdop.result import Evaluation, Outcomes
from sdop.risk.quadratic import Quadratic


class Tangent(NamedTuple):
    """Under a convex risk, any plan scores at least intercept + gradient @ (plan - mean plan)."""

    #: At the point where it touches.
    score: float
    intercept: float
    gradient: Floats
    #: What a unit of sure cost adds to the score there.
    weight: float = 1.0


class GapRows(NamedTuple):
    """A plan's gaps are base + scale * (anchor @ d) + d[random] @ columns, with d = plan - mean plan."""

    anchor: Floats
    base: Floats
    scale: Floats
    columns: Floats
    weights: Floats
    #: tangent(gaps, weights, slopes) fills the slopes, and gives the score and a slack.
    tangent: Callable[[Floats, Floats, Floats], tuple[float, float]]
    #: The share of the weights, if the score is the mean of the greatest gaps; 0 for the worst case.
    tail: float | None = None


class Classes(Protocol):
    """Theorem 3's candidates. A class's index has bit r-1-i set if it flips random element i."""

    #: What each candidate costs more than the mean plan; inf for an empty class.
    costs: Floats
    #: All scores and a bound on the rounding of each, in two rows, if one pass gives them.
    closed_form: Floats | None

    def candidate(self, index: int) -> Floats: ...
    def score(self, index: int) -> float: ...
    def bounds(self, index: int, others: Indices) -> tuple[float, Floats]:
        """A candidate's score, and what its tangent proves of the others' scores."""


class Risk:
    """A way to judge plans. It owns the problem that is solved in hindsight.

    You must define `mean_plan`, `means`, `random`, `spread`, `score`, `evaluation` and, if `is_convex`,
    `tangent`; also `value` and `cutoff` if a score is not the risk itself. A score may never fall when a
    plan's sure cost rises. The last group of members is only for speed.
    """

    #: The mean costs, and a cheapest plan at them.
    means: Floats
    mean_plan: Floats
    #: The elements whose costs vary, and the usual range of each.
    random: Indices
    spread: Floats
    is_convex = True
    #: Whether scores are over the whole distribution, and not a sample.
    is_exact = True

    def score(self, plan: Floats) -> float:
        raise NotImplementedError

    def tangent(self, point: Floats) -> Tangent:
        """At a plan or a convex combination of plans. If the risk is not convex, this is only a slope."""
        raise NotImplementedError

    def evaluation(self, plan: Floats, score: float | None = None, quiet: bool = False) -> Evaluation:
        """What users get back. `score` is the plan's, if known; `quiet` holds back warnings."""
        raise NotImplementedError

    def value(self, score: float) -> float:
        """The risk that a score stands for."""
        return score

    def cutoff(self, score: float, tolerance: float) -> float:
        """The score whose risk is lower by the share `tolerance`."""
        return score * (1.0 - tolerance)

    # For results.

    def judge(self, scored: bool) -> Risk | None:
        """The risk that evaluates the answer of a search, in the time that is left; None if there is none."""
        return self if scored else None

    def outcomes(self, plan: Floats) -> Outcomes | None:
        """The plan's gaps point by point, where these have probabilities."""
        return None

    def candidates(self) -> Sequence[Evaluation]:
        raise NotImplementedError

    def excess_bound(self, plan: Floats, least: Callable[[Risk], float]) -> float:
        """For an estimate: how far the true risk may be above the least. `least` bounds a risk's least."""
        return math.inf

    # Only for speed.

    #: The size of `gap_rows().columns`; inf if there are none.
    gap_cells = math.inf
    #: Rough seconds for one `score`.
    score_seconds = 5e-5

    def cost_ranges(self) -> tuple[Floats, Floats]:
        """The lowest and the highest that each cost can be."""
        lowest, highest = self.means.copy(), self.means.copy()
        lowest[self.random], highest[self.random] = -math.inf, math.inf
        return lowest, highest

    def prepare(self) -> None:
        """Solve in hindsight whatever is to be kept. Stops as soon as that cannot end in time."""

    def theorem(self, feasible: FeasibleSet) -> tuple[int, Floats] | None:
        """The number of a theorem that names the best of these plans, and that plan."""
        return None

    def classes(self, feasible: FeasibleSet, known: bool = False) -> Classes | None:
        """Only for the hindsight problem's own plans. With `known`, only if no solve is needed."""
        return None

    def quadratic(self) -> Quadratic | None:
        """The square of the score, if that is quadratic in the plan."""
        return None

    def gap_rows(self, among: Indices | None = None) -> GapRows:
        """With `among`, only the columns of these places in `random`."""
        raise NotImplementedError
