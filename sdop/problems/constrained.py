"""Any problem under further rules."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats, Forced, Indices
from sdop.errors import InfeasibleError, TooLargeError
from sdop.kernels.oracles.lagrangian import LagrangianOracle
from sdop.kernels.oracles.oracle import CallbackOracle, Oracle
from sdop.kernels.oracles.required_edges import RequiredEdgesOracle
from sdop.labels import Key
from sdop.problems.base import Family, Problem, feasible_set
from sdop.problems.explicit import Explicit, listed_among
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.program import Program
from sdop.problems.mip.reformulation import for_solvers
from sdop.problems.path import ShortestPath
from sdop.problems.rules.arguments import linear_rules, logical_rules
from sdop.problems.rules.conflicts import irreducible
from sdop.problems.rules.constraints import Rule, RuleMatrix, Rules
from sdop.problems.rules.lagrangian import lagrangian_plans

#: Rough seconds of branching on a family's oracle, for each element, before its linear form takes over; and
#: in all on a user's own problem before sdop gives up. They become numbers of solves, so a run repeats.
_SECONDS_AN_ELEMENT, _OWN_SECONDS = 1e-5, 60.0
_FEWEST_SOLVES, _FEWEST_OWN_SOLVES, _MOST_OWN_SOLVES = 32, 10_000, 1_000_000
#: Of the branching by which the constructor looks for a contradiction. No time limit covers that.
_FIRST_LOOK_SECONDS, _FEWEST_FIRST_SOLVES = 0.005, 8
#: Rules that an error names; rows that are each tried for a negative cycle, which takes a solve.
_MOST_NAMED, _MOST_DOUBTFUL = 20, 16
#: For the edges that rules call for, in a graph with cycles.
_MOST_FLOWS = 6


class Constrained(Program):
    """A problem whose plans must also keep some rules. So must the best plan in hindsight.

    It has the size, sense and names of the problem. Elements are given by index or by name; those in the
    first four kinds of rule must be 0 or 1.

    Parameters
    ----------
    problem : Problem
        Any problem: built in, your own, or another `Constrained`.
    include, exclude : iterable, optional
        Elements that every plan takes, and leaves.
    requires : iterable of pairs, optional
        A plan that takes the first element of a pair takes the second too.
    at_most_one : iterable of iterables, optional
        Groups, from each of which a plan takes one element or none.
    A : array_like, sparse matrix, DataFrame, dict or list of dicts, optional
        Rows of further rules, lower <= A x <= upper. Labelled columns are matched to the elements, and an
        element without one counts 0. Decimals mean what was typed: 0.1 and 0.2 fit in 0.3. Elements that
        have no labels take those of the columns.
    lower, upper : float, array_like, Series or dict, optional
        A limit for all rows, or one for each. None or an infinity means no limit.

    Attributes
    ----------
    problem : Problem
        The problem without these rules.
    objective : ndarray or None
        That of the problem, if it came from a file or a model.

    Raises
    ------
    InfeasibleError
        If no plan keeps the rules. It names some that cannot all hold; unless hundreds are needed, none of
        those can be spared. Where only a search can show that, it is raised by the first solve.
    TooLargeError
        By a solve, if branching on the `solve` of your own problem takes too long to prove its answer.

    Examples
    --------
    >>> from sdop import Knapsack
    >>> budget = Knapsack([4, 3, 2], 7, names=["mine", "mill", "road"])
    >>> Constrained(budget, requires=[("mine", "road")]).solve([9, 5, 1]).tolist()
    [1, 0, 1]
    """

    def __init__(
        self,
        problem: Problem | FeasibleSet,
        include: Iterable[Any] = (),
        exclude: Iterable[Any] = (),
        requires: Iterable[Sequence[Any]] = (),
        at_most_one: Iterable[Iterable[Any]] = (),
        A: Any = None,
        lower: Any = None,
        upper: Any = None,
    ) -> None:
        plans = feasible_set(problem)
        key = plans.element_key
        rules = [
            *logical_rules(plans, key, include, exclude, requires, at_most_one),
            *linear_rules(key, A, lower, upper),
        ]
        labels = key.adopted
        if isinstance(plans, Constrained):
            rules, labels, plans = [*plans._rules, *rules], plans._aliases or labels, plans._base
        self.problem: Any = problem
        self.objective = getattr(plans, "objective", None)
        self._restrict(plans, rules)
        self._take_labels(labels)
        if self._is_plainly_infeasible():
            raise self._infeasible()

    def _restrict(self, base: FeasibleSet, rules: Sequence[Rule]) -> None:
        """Takes over only what is true of every subset of the plans: no groups, and no recurrence."""
        self._n, self._sense, self._names, self.offset = base.n, base.sense, base.names, base.offset
        self.thread_safe, self.costs_can_be_invalid = base.thread_safe, base.costs_can_be_invalid
        self.all_binary, self.widest_step = base.all_binary, base.widest_step
        self._base, self._rules = base, Rules(rules, base)
        self._own = type(base).linear_form is FeasibleSet.linear_form and not isinstance(base, Explicit)
        self._branches = self._own or base.fast_oracle
        self.oracle_forces_in = base.oracle_forces_in or not self._branches
        self._listed = None
        if isinstance(base, Explicit):
            self._listed = listed_among(base, lambda plan: self._rules.broken(plan) is None)
        #: In a graph with cycles, where the family's oracle cannot force them in.
        self._calls_for_edges = not base.oracle_forces_in and len(self._rules.wanted) > 0
        simple = not (self._rules.weighted.any() or self._calls_for_edges)
        self.fast_oracle = base.fast_oracle and (simple or self._listed is not None)

    def __getstate__(self) -> dict[str, Any]:
        made = ("_form", "_dualised", "form_decides")
        return {name: value for name, value in super().__getstate__().items() if name not in made}

    def __repr__(self) -> str:
        rules = f"{len(self._rules)} rule{'s' * (len(self._rules) != 1)}"
        return f"<Constrained: {self._base._title} with {rules}, {self.n} elements, {self.sense}>"

    @property
    def rules(self) -> tuple[str, ...]:
        """Each rule in words, with those of a `Constrained` inside this one first."""
        return tuple(rule.words for rule in self._rules)

    def binding(self, plan: Any) -> list[str]:
        """List the rules that bind for a plan: those that a change of one element would break.

        Parameters
        ----------
        plan : array_like, set of names or Evaluation
            A plan of this problem, such as a result or its `x`.

        Returns
        -------
        list of str
            Some of `rules`, in their order.

        Raises
        ------
        InfeasibleError
            If the plan is not one.

        Examples
        --------
        >>> from sdop import Selection
        >>> problem = Constrained(Selection(4, 2, names=list("abcd")), at_most_one=[["a", "d"], ["c", "d"]])
        >>> problem.binding({"a", "b"})
        ["at most one of 'a' and 'd' may be taken"]
        """
        return [rule.words for rule in self._rules.binding(self.checked_plan(plan))]

    # What a plan is.

    @property
    def element_key(self) -> Key:
        key = self._base.element_key
        return key if self._aliases is None else replace(key, aliases=self._aliases)

    def _known_costs(self, costs: Any, key: Key) -> Floats:
        base = self._base
        return base._known_costs(costs, key) if isinstance(base, Family) else super()._known_costs(costs, key)

    def are_binary(self, elements: Indices) -> bool:
        return self._base.are_binary(elements)

    def invalid_costs(self, costs: Floats) -> ValueError | None:
        return self._base.invalid_costs(costs)

    def violation(self, plan: Floats) -> str | None:
        if (reason := self._base.violation(plan)) is not None:
            return reason
        return None if (rule := self._broken(plan)) is None else f"it breaks the rule that {rule.words}"

    def _broken(self, plan: Floats) -> Rule | None:
        return self._rules.broken(plan, None if self.all_binary else self._form)

    def repair(self, point: Floats) -> Floats | None:
        plan = self._base.repair(point)
        return plan if plan is not None and self._broken(plan) is None else None

    def ruled_network(self) -> tuple[tuple[Indices, int, int], RuleMatrix] | None:
        return None if (network := self._base.network()) is None else (network, self._rules.rows)

    def linear_form(self) -> LinearForm | None:
        return self._form

    @cached_property
    def _form(self) -> LinearForm | None:
        base = self._base
        form: LinearForm | None
        if isinstance(base, ShortestPath) and not base.oracle_forces_in:
            form = base._form_through(self._rules.wanted, _MOST_FLOWS)
        else:
            form = base.linear_form()
        return None if form is None else for_solvers(self._rules.added_to(form))

    @cached_property
    def prepared(self) -> Any:
        """Nothing, for a problem without a linear form."""
        return (None, None) if self._form is None else super().prepared

    @cached_property
    def form_decides(self) -> bool:  # type: ignore[override]
        """Not where a solver's tolerance could let a broken row pass, or a cycle come beside a path."""
        base, form = self._base, self._base.linear_form()
        if isinstance(base, Program):
            decides = base.form_decides
        else:
            decides = form is not None and base.oracle_forces_in and _is_coarse(form.values)
        return decides and _is_coarse(self._rules.rows.values)

    def new_separator(self) -> Oracle | None:
        if isinstance(self._base, Program):
            return self._base.new_separator()
        return None if self._form is None or self._form.complete else self._base.new_oracle()

    # Solving.

    def solve_seconds(self) -> float:
        if self._listed is not None:
            return self._listed.solve_seconds()
        if not self._branches or (self._calls_for_edges and len(self._rules.wanted) > 4):
            return super().solve_seconds()
        choices = int((np.diff(self._rules.rows.starts) > 1).sum()) + 100 * int(self._rules.weighted.sum())
        solves = min(1 + 2 * choices, 4 * self.n, 2 * self._budget) * (20 if self._calls_for_edges else 1)
        return self._base.solve_seconds() * solves

    def class_seconds(self, r: int) -> float:
        if self._listed is not None:
            return self._listed.class_seconds(r)
        return max(super().class_seconds(r), self._base.class_seconds(r))

    def new_oracle(self) -> Oracle:
        if self._listed is not None:
            return self._listed.new_oracle()
        if self._own:
            return self._branching(self._budget, self._give_up)
        if not self._branches:
            return super().new_oracle()
        kept = cache(super().new_oracle)
        return self._branching(self._budget, lambda costs, forced: self._by_form(kept, costs, forced))

    @property
    def _budget(self) -> int:
        base = self._base
        if self._own:
            return int(min(max(_OWN_SECONDS / base.solve_seconds(), _FEWEST_OWN_SOLVES), _MOST_OWN_SOLVES))
        # A large form is slower for its size, and so is that of a graph with cycles.
        seconds = _SECONDS_AN_ELEMENT * self.n * min(max(self.n / 200, 1.0), 30.0)
        solves = (
            seconds / base.class_seconds(0) if base.oracle_forces_in else 5 * seconds / base.solve_seconds()
        )
        return max(int(solves), _FEWEST_SOLVES)

    def _inner_oracle(self) -> Oracle:
        base = self._base
        if isinstance(base, ShortestPath) and self._calls_for_edges:
            return RequiredEdgesOracle(base.new_oracle(), *base.network())
        return base.new_oracle()

    def _branching(
        self, budget: int, fallback: Callable[[Floats, Forced], Floats | None]
    ) -> LagrangianOracle:
        rows = self._rules.rows
        return LagrangianOracle(
            self._inner_oracle() if budget else CallbackOracle(self.n, fallback),
            starts=rows.starts,
            columns=rows.columns,
            values=rows.values,
            limits=rows.limits,
            dualised=self._dualised,
            budget=budget,
            fallback=CallbackOracle(self.n, fallback),
        )

    @cached_property
    def _dualised(self) -> NDArray[np.uint8]:
        """The rows for Lagrangian relaxation: on a graph, none that has a negative cycle."""
        rows, dualised = self._rules.rows, self._rules.weighted
        negative = np.bincount(rows.numbers, rows.values < 0.0, len(dualised)) > 0
        doubtful = np.flatnonzero(dualised & negative & self.costs_can_be_invalid)
        dualised[doubtful[_MOST_DOUBTFUL:]] = False
        for row in doubtful[:_MOST_DOUBTFUL]:
            entries, costs = slice(*rows.starts[row : row + 2]), np.zeros(self.n)
            costs[rows.columns[entries]] = rows.values[entries]
            dualised[row] = self.invalid_costs(costs) is None
        return dualised.astype(np.uint8)

    def _give_up(self, *_: Any) -> NoReturn:
        raise TooLargeError(
            f"{self._budget:,} calls of {self._base._title}.solve did not prove the best plan under these "
            "rules; build the rules into that solve, or state the problem as a MILP"
        )

    def _by_form(self, kept: Callable[[], Oracle], costs: Floats, forced: Forced) -> Floats | None:
        taken = np.setdiff1d(np.flatnonzero(forced == 1), self._rules.wanted)
        if self._base.oracle_forces_in or not len(taken):
            return self._minimise_by(kept(), costs, forced)
        # These edges too must be kept from lying on a cycle beside the path.
        through = self._under([*self._rules, Rule("", taken, np.ones(len(taken)), len(taken), np.inf)])
        return self._minimise_by(Program.new_oracle(through), costs, forced)

    def _refuse(self, costs: Floats) -> None:
        """Raises if any row of these costs is invalid."""
        if self.costs_can_be_invalid and (negative := (costs < 0.0).any(axis=1)).any():
            self._base.minimise_rows(costs[negative])

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        self._refuse(costs[None])
        plan = super().minimise(costs, forced)
        if plan is None or plan[forced == 1].all():
            return plan
        return self._by_form(super().new_oracle, costs, forced)

    def heuristic_plans(self, costs: Floats, forced: Forced) -> Iterator[Floats]:
        base, oracle = self._base, self._inner_oracle() if self._base.fast_oracle else None

        def relaxed(costs: Floats, forced: Forced) -> Floats | None:
            if oracle is None:
                return next(base.heuristic_plans(costs, forced), None)
            costs = np.maximum(costs, 0.0) if base.costs_can_be_invalid else costs
            plan = oracle.minimise(costs, forced)
            if isinstance(base, ShortestPath) and plan is not None and not plan[forced == 1].all():
                return base._chained(costs, forced)
            return plan

        plans = lagrangian_plans(self._rules, relaxed, costs, forced)
        return (plan for plan in plans if self._rules.broken(plan) is None)

    def minimise_rows(self, costs: Floats) -> Floats:
        if self._listed is not None:
            return self._listed.minimise_rows(costs)
        self._refuse(costs)
        return super().minimise_rows(costs)

    def class_costs(self, costs: Floats, anchor: Floats, random: Indices, mean_plan: Floats) -> Floats:
        if self._listed is not None:
            return self._listed.class_costs(costs, anchor, random, mean_plan)
        if self.fast_oracle and self.oracle_forces_in:
            return self.new_oracle().class_costs(costs, anchor, random, mean_plan)
        return super().class_costs(costs, anchor, random, mean_plan)

    # Contradictions.

    def _under(self, rules: Sequence[Rule]) -> Constrained:
        other = object.__new__(Constrained)
        other._restrict(self._base, rules)
        return other

    def _contradicts_itself(self) -> bool:
        """Whether what the rules imply, one after the other, comes to break one of them."""
        empty = any(not rule.lower <= rule.upper or rule.lower == np.inf for rule in self._rules)
        empty = empty or any(rule.upper == -np.inf for rule in self._rules)
        return empty or self._branching(0, lambda *_: None).contradictory

    def _is_plainly_infeasible(self) -> bool:
        if self._contradicts_itself() or (isinstance(self._base, Explicit) and self._listed is None):
            return True
        if self._base.fast_oracle and self._listed is None:
            solves = max(int(_FIRST_LOOK_SECONDS / self._base.solve_seconds()), _FEWEST_FIRST_SOLVES)
            with contextlib.suppress(TooLargeError):
                oracle = self._branching(min(solves, self._budget), self._give_up)
                return oracle.minimise(np.zeros(self.n), self.nothing_forced()) is None
        return False

    def _has_no_plan(self) -> bool:
        if self._is_plainly_infeasible():
            return True
        free = np.zeros(self.n), self.nothing_forced()
        quick = self._base.fast_oracle and next(self.heuristic_plans(*free), None) is not None
        return not quick and self.minimise(*free) is None

    def _explain_no_plan(self) -> None:
        raise self._infeasible()

    def _infeasible(self) -> InfeasibleError:
        rules: Sequence[Rule] = self._rules
        if plain := self._contradicts_itself():  # which leaves few rules for the dearer trials
            rules = irreducible(rules, lambda some: self._under(some)._contradicts_itself())
        if not (rules := irreducible(rules, lambda some: self._under(some)._has_no_plan())):
            self._base.best_plan(np.zeros(self.n))  # raises the problem's own reason
        words = "; ".join(rule.words for rule in rules[:_MOST_NAMED])
        words += f"; and {len(rules) - _MOST_NAMED:,} more" * (len(rules) > _MOST_NAMED)
        if len(rules) == 1:
            why = f"no plan of this {self._base._title} keeps the rule that {words}"
        elif plain and self._under(rules)._contradicts_itself():
            why = f"these rules contradict each other: {words}"
        else:
            why = f"no plan of this {self._base._title} keeps all of these rules: {words}"
        return InfeasibleError(f"the problem is infeasible: {why}")


def _is_coarse(values: Floats) -> bool:
    """Whether sums of these differ by far more than a solver's tolerance, if they differ at all."""
    steps = values * 1024.0
    return bool((steps == np.round(steps)).all() and np.abs(values).max(initial=0.0) <= 1e4)
