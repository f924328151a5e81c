"""The interface of a feasible set: all that searches and supports know of a problem.

It always minimises (profits are negated first), takes forced values as an array of -1 (free), 0 and 1, and
gives plans as float vectors.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set, Sized
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop._checks import (
    Floats,
    Forced,
    Indices,
    as_choice,
    as_count,
    as_floats,
    first_repeat,
)
from sdop.control import checkpoint, current
from sdop.errors import InfeasibleError, TooLargeError
from sdop.kernels.dense import cost_difference
from sdop.kernels.oracle import CallbackOracle, Oracle
from sdop.labels import Key, chosen, meaningful, split, taken

if TYPE_CHECKING:
    from sdop.problems.linear import LinearForm
    from sdop.problems.rules import Rows

FREE = -1
MOST_ELEMENTS = 50_000_000


class Recurrence(NamedTuple):
    """A dynamic program for the least cost, which can run on many rows at once.

    States start at the costs `initial`. A row of `steps` is (element, to, from, length): state to + k may be
    reached from state from + k, for each k below the length, by taking the element. `final` has the answer.
    """

    steps: Indices
    initial: Floats
    final: int


class Elements:
    """The size, sense and names that a problem and its feasible set share."""

    #: Added to every plan's objective.
    offset: float = 0.0
    #: The index of `names`, if they came as a Series.
    _names_index: Sequence[Any] | None = None

    def __init__(self, n: int, sense: str = "min", *, names: Iterable[Hashable] | None = None) -> None:
        self._n = as_count(n, "the number of elements", 1)
        if self._n > MOST_ELEMENTS:
            raise TooLargeError(f"{self._n:,} elements are more than the {MOST_ELEMENTS:,} that sdop takes")
        self._sense = as_choice(sense, "sense", ("min", "max"))
        self._names: tuple[str, ...] | None = None
        if names is not None:
            key = Key.named(names)
            self._names, self._names_index = tuple(key.names or ()), key.index
            if len(self._names) != self._n:
                raise ValueError(f"names has {len(self._names)} entries for {self._n} elements")
            if (repeat := first_repeat(self._names)) is not None:
                raise ValueError(f"names repeats {repeat!r}")

    @property
    def n(self) -> int:
        """The number of elements."""
        return self._n

    @property
    def sense(self) -> str:
        """Either "min" or "max"."""
        return self._sense

    @property
    def names(self) -> tuple[str, ...] | None:
        """The elements' names: those that were given, or else the labels of the problem's data."""
        return self._names

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.n} elements, {self.sense}>"


class FeasibleSet(Elements):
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
    #: Whether `objection` can find anything.
    may_object = False
    #: The labels with which the elements came, such as the index of a Series of weights.
    _aliases: Sequence[Any] | None = None
    #: Whether the names are only those labels as text, which other labels then need not match.
    _named_by_labels = False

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

    def objection(self, costs: Floats) -> ValueError | None:
        """Why the problem has no answer at these costs. Raising a cost never adds an objection."""
        return None

    def repair(self, point: Floats) -> Floats | None:
        """A plan that is never worse than this whole solution of the linear form, if there is one."""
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

    @property
    def element_key(self) -> Key:
        """How labels are matched to the elements."""
        names = None if self._named_by_labels else self._names
        return Key(self._n, names, self._aliases, index=self._names_index)

    def _take_labels(self, labels: Sequence[Any] | None) -> None:
        """Keep the labels of the problem's data. They name the elements, unless some look like indices."""
        self._aliases = labels
        if self._names is None and labels is not None and meaningful(labels):
            texts = tuple(map(str, labels))
            if len(set(texts).difference(map(str, range(self._n)))) == self._n:
                self._names, self._named_by_labels = texts, True

    def element_label(self, element: int | np.integer[Any]) -> str:
        return f"element {element}" if self._names is None else repr(self._names[element])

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

    def _plan_vector(self, x: Any) -> Floats:
        """From a vector, which may have labels; from the elements that are taken; or from an `Evaluation`."""
        key = self.element_key
        if hasattr(type(x), "selected"):
            if x.names is None or self._names is None:
                x = x.x
            elif key.knows(x.names):
                x = dict(zip(x.names, x.x, strict=True))
            else:
                x = taken(x.x, key.order(x.names, "the plan"))
        # A dict for all the elements is matched like their costs, unless it mixes indices with names.
        kinds = {isinstance(label, str | tuple) for label in x} if isinstance(x, Mapping) else None
        if kinds is not None and (len(x) != self._n or len(kinds) > 1):
            x = dict(zip(chosen(x, key, "the plan"), x.values(), strict=True))
            return as_floats([x.get(element, 0) for element in range(self._n)], "the plan", 1)
        if isinstance(x, Iterator):
            x = list(x)
        elif isinstance(x, str) and (key.knows([x]) or not x.isdecimal()):
            x = {x}
        if isinstance(x, Set) or (
            not isinstance(x, Mapping) and self._lists_elements(split(x, "the plan").values)
        ):
            plan = np.zeros(self._n)
            plan[chosen(x, key, "the plan")] = 1.0
            return plan
        return as_floats(key.vector(x, "the plan"), "the plan", 1)

    def _lists_elements(self, entries: Any) -> bool:
        if (
            isinstance(entries, str | bytes)
            or not isinstance(entries, Sized)
            or getattr(entries, "ndim", 1) != 1
        ):
            return False
        if not len(entries):  # more likely a vector gone wrong; set() is the plan that takes nothing
            return False
        labels = [entry for entry in entries if isinstance(entry, str | tuple)]  # type: ignore[attr-defined]
        if len(labels) == len(entries) or not all(str(label).isdecimal() for label in labels):
            return True
        # Names may be numbers, as long as these cannot be a vector of zeros and ones.
        texts = set(map(str, entries))  # type: ignore[call-overload]
        return self.all_binary and texts <= set(self.element_key.names or ()) and not texts <= {"0", "1"}

    def checked_plan(self, x: Any) -> Floats:
        plan = self._plan_vector(x)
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
        """If a plan is just any set that fits a capacity: whole weights, none negative, and that capacity."""
        return None

    def network(self) -> tuple[Indices, int, int] | None:
        """If a plan is just any simple path: a row (tail, head, element) for each arc; source; target."""
        return None

    def ruled_network(self) -> tuple[tuple[Indices, int, int], Rows] | None:
        """If a plan is just any path that keeps some rules: the `network` of all paths, and those rows."""
        return None

    def quota_groups(self) -> Sequence[tuple[Sequence[int], int]] | None:
        """If a plan is just so many from each of some disjoint groups: the groups and those counts."""
        return None
