"""What the choice among the engines of the bounding search looks at, and how each is started."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.program import Program
from sdop.problems.mip.trial import Trial
from sdop.risk.base import Risk
from sdop.risk.quadratic import Quadratic
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import SummedRisk
from sdop.search.bounding import Engine, branch_and_bound, frank_wolfe, until_stalled, while_resolved
from sdop.search.branch_cut import branch_and_cut, form_to_search, presolved
from sdop.search.extensive import extensive_form
from sdop.search.incumbent import Incumbent
from sdop.search.outer_approximation import outer_approximation

#: Beyond so many rows Frank-Wolfe, whose steps never visit them, is the faster on an acyclic graph.
_MOST_CORRIDOR_ROWS = 8192
#: With more elements, a fast oracle does better by its own reduced costs than any solver of the full form.
_MANY_ELEMENTS = 2000
#: Each row of the extensive form is dense, so a larger table is left to tangents of the whole risk.
_MOST_EXTENSIVE_ROWS, _MOST_EXTENSIVE_CELLS = 500, 1_000_000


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

    @property
    def _program(self) -> Program | None:
        """The problem, if HiGHS may take its search from the tree. No budget of nodes could stop HiGHS."""
        whole = isinstance(self.risk, SummedRisk) and self.risk.is_exact and self.incumbent.count == 1
        return self.feasible if whole and isinstance(self.feasible, Program) else None

    @cached_property
    def trial(self) -> Trial:
        return Trial() if self._program is None else self._program.trial(self.risk.means)

    @property
    def suits_tree(self) -> bool:
        return self.model is not None and not self.trial.needs_cuts

    @property
    def has_extensive_form(self) -> bool:
        """Only for integer programs: without a tree to repeat, outer approximation's rounds are cheap."""
        if self._program is None or not self.has_complete_form:
            return False
        form, rows = self.form(), self.risk.gap_cells / max(len(self.risk.random), 1)
        small = rows <= _MOST_EXTENSIVE_ROWS and rows * form.size <= _MOST_EXTENSIVE_CELLS
        plain = not (form.scaling.is_rough or form.scaling.big_ms.any())
        return small and plain and form.integer.any() and not self.feasible.all_binary

    @property
    def has_tail(self) -> bool:
        return isinstance(self.risk, SummedRisk) and self.risk.regret.tail is not None

    def on_moments(self, engine: Callable[[Case, Quadratic], Engine]) -> Engine:
        return while_resolved(engine(self, self.quadratic), self.quadratic, self.incumbent)

    def frank_wolfe(self, quadratic: Quadratic) -> Engine:
        return branch_and_bound(partial(frank_wolfe, *self.parts, quadratic), self.incumbent)

    def branch_and_cut(self, quadratic: Quadratic | None = None) -> Engine:
        engine = branch_and_cut(*self.parts, self.form(), self.model, quadratic)
        return until_stalled(engine, self.incumbent, lambda: self.trial.highs_keeps_up)

    def extensive_form(self) -> Engine:
        return extensive_form(*self.parts, self.form())

    def outer_approximation(self, quadratic: Quadratic | None = None) -> Engine:
        return outer_approximation(*self.parts, self.form(), quadratic)
