"""A problem and its costs, measured from the mean plan.

Every gap is split into three parts that are each small, however large the costs are:

    gap = (the mean plan's gap) + move.constant + move.step @ (random costs - their anchors).
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop._core import class_forced
from sdop.control import current
from sdop.costs import Costs
from sdop.kernels.common.vectors import cost_difference
from sdop.problems.feasible import FeasibleSet, Recurrence


class Move(NamedTuple):
    """From the mean plan to another. Gaps within `noise` of 0 are rounding, and count as 0."""

    constant: float
    noise: float
    step: Floats


class Frame:
    """Costs here are always minimised: profits are negated.

    A *class* holds the plans that flip the same random elements of the mean plan, `mean_plan`. Its index
    has bit r-1-i set if random element i is flipped. By Theorem 3 only its cheapest plan, its candidate,
    can have the least risk.
    """

    def __init__(self, problem: FeasibleSet, costs: Costs, mean_plan: Floats | None = None) -> None:
        self.problem, self.costs, self.sign = problem, costs, problem.cost_sign
        self.random, self.r = costs.random, len(costs.random)
        self.origin = costs.anchor[self.random]
        self.anchor, self.mean = costs.anchor, costs.means()
        if self.sign < 0.0:
            self.anchor, self.mean = -self.anchor, -self.mean
        with current().phase("mean plan"):
            self.mean_plan = problem.best_plan(self.mean) if mean_plan is None else mean_plan
        self.held = self.mean_plan[self.random]
        #: What flipping each random element adds to a plan's cost, for each unit of its value.
        self.direction = self.sign - 2.0 * self.sign * self.held
        self.binary = problem.are_binary(self.random)
        #: Why the problem has no answer when every cost is at its lowest, such as a negative cycle.
        self.invalid_costs = self._invalid_costs() if problem.costs_can_be_invalid else None
        self._class_costs: Floats | None = None
        self._candidates = {0: self.mean_plan}

    @cached_property
    def recurrence(self) -> Recurrence | None:
        """The problem's, if its plain sums are accurate enough at these costs."""
        if not self.r or (recurrence := self.problem.recurrence()) is None or self.invalid_costs is not None:
            return None
        spread = self.costs.spread
        size = np.abs(self.anchor).sum() + spread.sum()
        return recurrence if size <= rounding.MOST_PLAIN_SIZE * np.median(spread) else None

    @cached_property
    def noise(self) -> float:
        """What rounding may leave of a gap of 0, held far below the range of any random cost."""
        spread = self.costs.spread
        if not self.r:
            return 0.0
        sizes = self.problem.sizes
        spread = spread * sizes[self.random]
        return float(
            min(rounding.EXACT_SUM * (np.abs(self.anchor) @ sizes + spread.sum()), 1e-11 * spread.min())
        )

    def _invalid_costs(self) -> ValueError | None:
        lowest = self.costs.anchor.copy()
        lowest[self.random] = np.clip(
            self.costs.lowest if self.sign > 0 else self.costs.highest, -1e140, 1e140
        )
        return self.problem.invalid_costs(self.sign * lowest)

    @cached_property
    def tempered_anchor(self) -> Floats:
        """Gaps measured from it are lower bounds."""
        return self.tempered(self.anchor)

    def tempered(self, costs: Floats) -> Floats:
        """Typical costs, less most of a huge part that they all share.

        That part makes any plan with another number of elements than the mean plan far worse, and does
        not affect the others. A smaller part does the same, without the rounding.
        """
        low, high = float(self.mean.min()), float(self.mean.max())
        if high - low >= 0.01 * max(-low, high):
            return costs
        common = float(np.median(self.mean))
        enough = 4.0 * float(np.abs(self.mean - common).sum() + self.costs.spread.sum())
        enough *= self.problem.widest_step
        if not abs(common) >= 100.0 * enough:
            return costs
        return (costs - common) + np.copysign(enough, common)

    def move(self, plan: Floats, anchor: Floats | None = None) -> Move:
        constant, noise = cost_difference(self.anchor if anchor is None else anchor, plan, self.mean_plan)
        step = self.sign * (plan[self.random] - self.held)
        return Move(constant, noise + self.noise + self.costs.noise(step), step)

    @property
    def has_classes(self) -> bool:
        return self._class_costs is not None

    def class_costs(self) -> Floats:
        """The constant of each class's move; inf for an empty class."""
        if self._class_costs is None:
            with current().phase("candidates"):
                self._class_costs = self.problem.class_costs(
                    self.mean, self.anchor, self.random, self.mean_plan
                )
        return self._class_costs

    def flips(self, index: int | np.ndarray) -> Floats:
        """The bits of a class's index, or a row of them for each of some indices."""
        return (np.asarray(index)[..., None] >> np.arange(self.r - 1, -1, -1) & 1).astype(np.float64)

    def class_move(self, index: int) -> Move:
        if not index:
            return Move(0.0, self.noise, np.zeros(self.r))
        constant, flips = float(self.class_costs()[index]), self.flips(index)
        noise = rounding.EXACT_SUM * (abs(constant) + float(np.abs(self.origin) @ flips))
        return Move(constant, noise + self.noise + self.costs.noise(flips), self.direction * flips)

    def candidate(self, index: int) -> Floats:
        if index not in self._candidates:
            plan = self.problem.minimise(self.mean, class_forced(self.mean_plan, self.random, index))
            if plan is None:
                raise ValueError(f"{type(self.problem).__name__}.solve found a plan once, and then none")
            self._candidates[index] = plan
        return self._candidates[index]
