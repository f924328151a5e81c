"""The interface of a feasible set: all that searches and supports know of a problem.

It always minimises (profits are negated first), takes forced values as an array of -1 (free), 0 and 1, and
gives plans as float vectors.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats, Forced, Indices
from sdop.control import checkpoint, current
from sdop.errors import InfeasibleError
from sdop.kernels.common.vectors import cost_difference
from sdop.kernels.oracles.oracle import CallbackOracle, Oracle
from sdop.problems.elements import LabelledElements

if TYPE_CHECKING:
    from sdop.problems.mip.linear_form import LinearForm
    from sdop.problems.rules.constraints import RuleMatrix

FREE = -1


class Recurrence(NamedTuple):
    """A dynamic program for the least cost, which can run on many rows at once.

    States start at the costs `initial`. A row of `steps` is (element, to, from, length): state to + k may be
    reached from state from + k, for each k below the length, by taking the element. `final` has the answer.
    """

    steps: Indices
    initial: Floats
    final: int


class FeasibleSet(LabelledElements):
    """Which plans may be chosen.

    You must define `minimise` and `solve_seconds`, and should define `violation`; `are_binary` and its two
    flags too, if some elements are not 0 or 1. The last group of members is only for speed. Each of those
    describes this very set, so a set that restricts another must not pass them on.
    """

    #: Whether several threads may solve at once.
    thread_safe = False
    #: Whether `solve_seconds` is more than a default, which may be a thousand times too low.
    knows_its_effort = True
    #: Whether every element is 0 or 1 in every plan.
    all_binary = True
    #: The most by which an element can differ between two plans; inf if it need not be whole.
    widest_step = 1.0
    #: Whether `new_oracle` is fast enough to be called at every node of a branch and bound.
    fast_oracle = False
    #: Whether `new_oracle` honours elements forced in.
    oracle_forces_in = True
    #: Whether `invalid_costs` can find anything.
    costs_can_be_invalid = False

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        """A cheapest plan with the forced values, or None if there is none."""
        raise NotImplementedError

    def solve_seconds(self) -> float:
        """Rough seconds for one solve. Never measured, so that `auto` repeats from run to run."""
        raise NotImplementedError

    def violation(self, plan: Floats) -> str | None:
        """Why a plan (of zeros and ones, if `all_binary`) is not feasible."""
        if self.minimise(np.zeros(self._n), plan.astype(np.int8)) is None:
            return f"it is not one of this {self._title}'s plans"
        return None

    def are_binary(self, elements: Indices) -> bool:
        return True

    def invalid_costs(self, costs: Floats) -> ValueError | None:
        """Why the problem has no answer at these costs. Raising a cost never makes them invalid."""
        return None

    def repair(self, point: Floats) -> Floats | None:
        """A plan that is never worse than this integer solution of the linear form, if there is one."""
        plan = point[: self._n]
        return plan if self.violation(plan) is None else None

    @property
    def sizes(self) -> Floats:
        """The usual size of each element's values."""
        return np.ones(self._n)

    def confirmed(self, costs: Floats, plans: Floats, known: Floats) -> Floats:
        """The `plans` that were found for these rows, checked against a `known` plan if a solver may err."""
        return plans

    # These follow.

    @property
    def cost_sign(self) -> float:
        return 1.0 if self._sense == "min" else -1.0

    def nothing_forced(self) -> Forced:
        forced = np.empty(self._n, np.int8)
        forced.fill(FREE)
        return forced

    @property
    def _title(self) -> str:
        return type(self).__name__

    def binary_mask(self, elements: Indices) -> NDArray[np.bool_]:
        """Which of these elements are 0 or 1 in every plan."""
        if self.are_binary(elements):
            return np.ones(len(elements), bool)
        return np.array([self.are_binary(element[None]) for element in elements], bool)

    def best_plan(self, costs: Floats) -> Floats:
        """A cheapest plan; an error if there is none."""
        plan = self.minimise(costs, self.nothing_forced())
        if plan is None:
            raise InfeasibleError(f"the problem is infeasible: this {self._title} has no plan at all")
        return plan

    def checked_plan(self, x: Any, labels: Sequence[Any] | None = None) -> Floats:
        plan = self.plan_vector(x, self.all_binary, labels)
        if len(plan) != self._n:
            raise ValueError(
                f"the plan has length {len(plan)}, but needs an entry for each of {self._n} elements; "
                "give the indices of those that it takes as a set, or pass the result itself"
            )
        if self.all_binary:
            if (wrong := np.flatnonzero(np.abs(plan - (plan > 0.5)) > 1e-6)).size:
                raise ValueError(
                    f"the plan must be zeros and ones, but has {plan[wrong[0]]:g} "
                    f"for {self.element_label(wrong[0])}"
                )
            plan = (plan > 0.5).astype(np.float64)
        if (reason := self.violation(plan)) is not None:
            raise InfeasibleError(f"the plan is infeasible: {reason}")
        return plan

    def shown_plan(self, plan: Floats) -> NDArray[Any]:
        """A plan as users get it."""
        return plan.astype(np.int64) if self.all_binary else plan + 0.0

    # Only for speed.

    def heuristic_plans(self, costs: Floats, forced: Forced) -> Iterator[Floats]:
        """Plans that are quick to find and need not be cheapest, for a solve that was stopped."""
        if self.fast_oracle and (plan := self.new_oracle().minimise(costs, forced)) is not None:
            yield plan

    @property
    def warm_rows(self) -> int:
        """The fewest rows that are worth solving together, as each starts from the last."""
        return 1

    def for_rows(self, means: Floats, mean_plan: Floats) -> FeasibleSet:
        """The same set, with what the solve at the mean costs has shown about solving near them."""
        return self

    def minimise_rows(self, costs: Floats) -> Floats:
        """A cheapest plan for each row."""
        plans = np.empty_like(costs)
        for plan, row in zip(plans, costs, strict=True):
            checkpoint()
            plan[:] = self.best_plan(row)
        return plans

    def class_costs(self, costs: Floats, anchor: Floats, random: Indices, mean_plan: Floats) -> Floats:
        """For each way to flip the random elements of `mean_plan`: anchor @ (cheapest plan - mean_plan).

        Empty classes get inf. Walks the tree of partial classes, where a plan serves one child and an
        empty node ends its whole subtree.
        """
        r = len(random)
        found = np.full(1 << r, math.inf)
        forced = self.nothing_forced()
        solves = 0

        def visit(depth: int, index: int, plan: Floats) -> None:
            nonlocal solves
            if depth == r:
                found[index] = cost_difference(anchor, plan, mean_plan)[0]
                return
            element = random[depth]
            flipped = int(plan[element] != mean_plan[element])
            forced[element] = plan[element]
            visit(depth + 1, 2 * index + flipped, plan)
            forced[element] = 1 - plan[element]
            checkpoint()
            solves += 1
            current().report("candidates", solves, None)
            if (other := self.minimise(costs, forced)) is not None:
                visit(depth + 1, 2 * index + 1 - flipped, other)
            forced[element] = FREE

        visit(0, 0, mean_plan)
        return found

    def class_seconds(self, r: int) -> float:
        """Rough seconds for `class_costs` with r random elements."""
        return self.solve_seconds() * 2.0**r

    def recurrence(self) -> Recurrence | None:
        """If there is one that is faster than `minimise_rows`. An element has at most one step."""
        return None

    def new_oracle(self) -> Oracle:
        """The problem as the kernels call it."""
        return CallbackOracle(self._n, self.minimise)

    def linear_form(self) -> LinearForm | None:
        """Linear constraints that every plan meets, if the family has them."""
        return None

    def single_row(self) -> tuple[NDArray[np.int64], int] | None:
        """If a plan is just any set that fits a capacity: integer weights from 0 up, and that capacity."""
        return None

    def network(self) -> tuple[Indices, int, int] | None:
        """If a plan is just any simple path: a row (tail, head, element) for each arc; source; target."""
        return None

    def ruled_network(self) -> tuple[tuple[Indices, int, int], RuleMatrix] | None:
        """If a plan is just any path that keeps some rules: the `network` of all paths, and those rows."""
        return None

    def quota_groups(self) -> Sequence[tuple[Sequence[int], int]] | None:
        """If a plan is just so many from each of some disjoint groups: the groups and those counts."""
        return None
