"""A problem given by the list of its plans."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from sdop._checks import Floats, Forced, Indices, as_list
from sdop.errors import InfeasibleError
from sdop.kernels.common.vectors import cost_difference
from sdop.problems.base import Family
from sdop.problems.feasible import FREE


class Explicit(Family):
    """Take one of the listed solutions.

    Parameters
    ----------
    n : int
        The number of elements.
    solutions : iterable of iterables
        The elements that each plan takes, by index or name.
    sense : {"min", "max"}, default "min"
        Whether the numbers are costs or profits.
    names : iterable, optional
        A distinct name for each element.

    Raises
    ------
    InfeasibleError
        If no solution is listed.

    Examples
    --------
    >>> Explicit(3, [[0], [1, 2]]).solve([4, 1, 2]).tolist()
    [0, 1, 1]
    """

    fast_oracle = True

    def __init__(
        self,
        n: int,
        solutions: Iterable[Iterable[Any]],
        sense: str = "min",
        *,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        super().__init__(n, sense, names=names)
        key = self.element_key
        self.solutions = tuple(
            tuple(sorted(key.indices(solution, f"solution {number}")))
            for number, solution in enumerate(as_list(solutions, "solutions"))
        )
        if not self.solutions:
            raise InfeasibleError("the problem is infeasible: the list of solutions is empty")
        self._plans = np.zeros((len(self.solutions), self.n))
        for plan, solution in zip(self._plans, self.solutions, strict=True):
            plan[list(solution)] = 1.0

    def solve_seconds(self) -> float:
        return 1e-7 + 2e-10 * self._plans.size

    def class_seconds(self, r: int) -> float:
        return 2e-6 * len(self._plans) + 1e-9 * 2.0**r

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        held = forced != FREE
        allowed = np.flatnonzero((self._plans[:, held] == forced[held]).all(axis=1))
        return self._plans[allowed[(self._plans @ costs)[allowed].argmin()]].copy() if allowed.size else None

    def minimise_rows(self, costs: Floats) -> Floats:
        return self._plans[(costs @ self._plans.T).argmin(axis=1)]

    def class_costs(self, costs: Floats, anchor: Floats, random: Indices, mean_plan: Floats) -> Floats:
        classes = (self._plans[:, random] != mean_plan[random]) @ (1 << np.arange(len(random)))[::-1]
        excess = np.full(1 << len(random), np.inf)
        np.minimum.at(excess, classes, [cost_difference(anchor, plan, mean_plan)[0] for plan in self._plans])
        excess[0] = 0.0
        return excess

    def violation(self, plan: Floats) -> str | None:
        return None if (self._plans == plan).all(axis=1).any() else "it is not among the listed solutions"


def listed_among(problem: Explicit, keeps: Callable[[Floats], bool]) -> Explicit | None:
    """The problem of the plans that pass a test; None if none does."""
    kept = [solution for solution, plan in zip(problem.solutions, problem._plans, strict=True) if keeps(plan)]
    return Explicit(problem.n, kept, problem.sense) if kept else None
