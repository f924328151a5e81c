"""The base classes of problems: a user's own, and the built-in families."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdop._checks import Floats, Forced, Indices, as_floats, as_positive
from sdop.labels import Key, split
from sdop.problems.elements import Elements
from sdop.problems.feasible import FREE, FeasibleSet
from sdop.stored import Stored


class Problem(Elements):
    """A set of feasible plans over `n` elements, each of which a plan takes or leaves.

    To add a problem of your own, subclass this, call ``super().__init__(n, sense)`` and write `solve`.
    Every support, search and regret then works with it.

    Parameters
    ----------
    n : int
        The number of elements, which are numbered from 0.
    sense : {"min", "max"}, default "min"
        Whether the numbers are costs or profits.
    names : iterable, optional
        A distinct name for each element.

    Attributes
    ----------
    seconds_per_solve : float, default 2e-4
        Roughly how long `solve` takes. A subclass may set it, so that "auto" chooses well.
    thread_safe : bool, default False
        A subclass may set it, if several threads can be in `solve` at once.

    Examples
    --------
    >>> class AtMostOne(Problem):
    ...     def solve(self, costs, include=(), exclude=()):
    ...         if len(include) > 1:
    ...             return None
    ...         useful = [j for j in range(self.n) if costs[j] < 0 and j not in exclude]
    ...         best = include or sorted(useful, key=lambda j: costs[j])[:1]
    ...         return [int(j in best) for j in range(self.n)]
    >>> AtMostOne(3).solve([2, -1, -4])
    [0, 0, 1]
    """

    seconds_per_solve = 2e-4
    thread_safe = False

    def solve(self, costs: Any, include: Sequence[int] = (), exclude: Sequence[int] = ()) -> ArrayLike | None:
        """Return a best plan that takes every element in `include` and none in `exclude`.

        A subclass defines this. sdop's proofs rely on its being exact.

        Parameters
        ----------
        costs : ndarray
            The n costs, or profits if the sense is "max", of any sign.
        include, exclude : tuple of int
            The indices of the elements that are forced in, and out.

        Returns
        -------
        array_like or None
            A vector of n zeros and ones, or None if there is no such plan.
        """
        raise TypeError(f"{type(self).__name__} must define solve(self, costs, include, exclude)")


class _UserPlans(FeasibleSet):
    """Wraps a user's problem, whose own attributes can then never be mistaken for ours."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.offset, self.thread_safe = problem, problem.offset, problem.thread_safe is True
        self._n, self._sense, self._names = problem._n, problem._sense, problem._names
        self._names_index = problem._names_index
        self._seconds = as_positive(problem.seconds_per_solve, "seconds_per_solve")
        self.knows_its_effort = self._seconds != Problem.seconds_per_solve

    @property
    def _title(self) -> str:
        return type(self.problem).__name__

    def solve_seconds(self) -> float:
        return self._seconds

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        include, exclude = (tuple(np.flatnonzero(forced == value).tolist()) for value in (1, 0))
        found = self.problem.solve(self.cost_sign * costs, include, exclude)
        if found is None:
            return None
        name = f"the plan from {self._title}.solve"
        plan = as_floats(found, name, 1)
        if len(plan) != self._n or np.abs(plan - (plan > 0.5)).max() > 1e-6:
            raise ValueError(f"{name} must be a vector of {self._n} zeros and ones, not {found!r}")
        plan = (plan > 0.5).astype(np.float64)
        if (wrong := np.flatnonzero((forced != FREE) & (forced != plan))).size:
            raise ValueError(f"{name} ignores that {self.element_label(wrong[0])} was forced in or out")
        return plan


def feasible_set(problem: Any) -> FeasibleSet:
    """A problem's plans, as the rest of the package sees them."""
    if isinstance(problem, FeasibleSet) and hasattr(problem, "_n"):
        return problem
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a problem such as sdop.Knapsack, not {type(problem).__name__}")
    if not hasattr(problem, "_n"):
        raise TypeError(f"{type(problem).__name__}.__init__ must call super().__init__(n, sense)")
    return _UserPlans(problem)


class Family(Stored, FeasibleSet, Problem):
    """A built-in problem. You must define `minimise`, `solve_seconds` and `violation`; `solve` follows."""

    thread_safe = True

    def __init_subclass__(cls) -> None:
        if "solve" in vars(cls):
            raise TypeError("sdop would not call this solve: subclass sdop.Problem, not a built-in problem")

    def solve(
        self, costs: Any, include: Iterable[Any] = (), exclude: Iterable[Any] = ()
    ) -> NDArray[Any] | None:
        """Return a best plan at known costs.

        Parameters
        ----------
        costs : array_like, Series or dict
            A cost for each element, or a profit if the sense is "max". Labels are matched to the elements.
        include, exclude : iterable, optional
            Elements, by index or name, that the plan must take, and must leave.

        Returns
        -------
        ndarray or None
            An entry for each element, or None if there is no such plan.

        Examples
        --------
        >>> from sdop import Selection
        >>> problem = Selection(3, 1, names=["a", "b", "c"])
        >>> problem.solve({"c": 2, "a": 1, "b": 3}, exclude=["a"]).tolist()
        [0, 0, 1]
        """
        key = self.element_key
        values = self._known_costs(costs, self.cost_key)
        if len(values) != self._n:
            raise ValueError(f"costs has {len(values)} entries for {self._n} elements")
        taken, left = key.indices(include, "include"), key.indices(exclude, "exclude")
        if not self.are_binary(np.array(taken + left, np.intp)):
            raise ValueError("only elements that are 0 or 1 can be included or excluded")
        if set(taken) & set(left):
            return None
        forced = self.nothing_forced()
        forced[taken], forced[left] = 1, 0
        plan = self.minimise(self.cost_sign * values, forced)
        if plan is None and not (taken or left):
            self._explain_no_plan()
        return None if plan is None else self.shown_plan(plan)

    def _explain_no_plan(self) -> None:
        """A family may raise here, where `solve` would only give None."""

    def _known_costs(self, costs: Any, key: Key) -> Floats:
        values, labels, _ = split(costs, "costs")
        return as_floats(key.blanked(values if labels is None else key.vector(costs, "costs")), "costs", 1)


class CompiledFamily(Family):
    """A built-in problem whose `new_oracle` is a kernel, from which the other solves follow."""

    fast_oracle = True

    def solve_seconds(self) -> float:
        return 2e-7 + 4e-8 * self._n

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        return self.new_oracle().minimise(costs, forced)

    def minimise_rows(self, costs: Floats) -> Floats:
        return self.new_oracle().minimise_rows(costs)

    def class_costs(self, costs: Floats, anchor: Floats, random: Indices, mean_plan: Floats) -> Floats:
        return self.new_oracle().class_costs(costs, anchor, random, mean_plan)
