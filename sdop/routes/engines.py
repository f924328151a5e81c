"""What the choice among the engines of the bounding search looks at, and how each is started."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

from sdop.problems.feasible import FeasibleSet
from sdop.risk.base import Risk
from sdop.risk.quadratic import Quadratic
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import SummedRisk
from sdop.search.bounding import Engine, branch_and_bound, frank_wolfe, while_resolved
from sdop.search.branch_cut import branch_and_cut, form_to_search, presolved
from sdop.search.incumbent import Incumbent
from sdop.search.outer_approximation import outer_approximation

#: Beyond so many rows Frank-Wolfe, whose steps never visit them, is the faster on an acyclic graph.
_MOST_CORRIDOR_ROWS = 8192
#: With more elements, a fast oracle does better by its own reduced costs than any solver of the full form.
_MANY_ELEMENTS = 2000


class Case:
    """What the choice among the engines looks at."""

    def __init__(self, feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> None:
        self.feasible, self.risk, self.incumbent = self.parts = feasible, risk, incumbent
        self.has_ranges = isinstance(risk, RangeRisk)
        #: Whether a fast oracle faces a sum over points.
        self.has_rows = feasible.fast_oracle and isinstance(risk, SummedRisk)
        #: Whether just the best plan is wanted, over ranges, from the hindsight problem's own plans.
        self.has_own_ranges = (
            isinstance(risk, RangeRisk) and feasible is risk.hindsight and incumbent.count == 1
        )
        self.has_many_ranges = self.has_own_ranges and feasible.fast_oracle and feasible.n > _MANY_ELEMENTS
        #: The linear form or None, made when first asked for.
        self.form: Callable[[], Any] = cache(lambda: form_to_search(feasible, risk, incumbent))

    @cached_property
    def quadratic(self) -> Any:
        return self.risk.quadratic()

    @property
    def has_corridor(self) -> bool:
        feasible = self.feasible
        if not (isinstance(self.risk, SummedRisk) and (feasible.network() or feasible.ruled_network())):
            return False
        many = self.risk.gap_cells > _MOST_CORRIDOR_ROWS * len(self.risk.random)
        return not (many and feasible.fast_oracle and feasible.oracle_forces_in and self.has_moments)

    @property
    def has_local_moves(self) -> bool:
        """With a complete form, Benders decomposition finds good plans sooner by itself."""
        feasible = self.feasible
        own = feasible.fast_oracle and feasible.all_binary and not feasible.costs_can_be_invalid
        return self.has_own_ranges and own and not self.has_complete_form

    @property
    def is_large(self) -> bool:
        feasible = self.feasible
        own = feasible.fast_oracle and feasible.all_binary and feasible.oracle_forces_in
        return own and feasible.n > _MANY_ELEMENTS and self.risk.gap_cells < math.inf

    @property
    def has_moments(self) -> bool:
        return self.quadratic is not None and self.quadratic.resolves(self.incumbent.unit)

    @property
    def has_complete_form(self) -> bool:
        return (form := self.form()) is not None and form.complete

    @cached_property
    def model(self) -> Any:
        """The form as the compiled branch and cut takes it, or None."""
        return presolved(self.feasible, self.form)

    def on_moments(self, engine: Callable[[Case, Quadratic], Engine]) -> Engine:
        return while_resolved(engine(self, self.quadratic), self.quadratic, self.incumbent)

    def frank_wolfe(self, quadratic: Quadratic) -> Engine:
        return branch_and_bound(partial(frank_wolfe, *self.parts, quadratic), self.incumbent)

    def branch_and_cut(self, quadratic: Quadratic | None = None) -> Engine:
        return branch_and_cut(*self.parts, self.form(), self.model, quadratic)

    def outer_approximation(self, quadratic: Quadratic | None = None) -> Engine:
        return outer_approximation(*self.parts, self.form(), quadratic)
