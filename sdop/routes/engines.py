"""What the choice among the engines of the bounding search looks at, and how each is started."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from sdop.problems.feasible import FeasibleSet
from sdop.risk.base import Risk
from sdop.risk.quadratic import Quadratic
from sdop.risk.ranges import RangeRisk
from sdop.risk.summed import SummedRisk
from sdop.search.bounding import Engine, grow, hull, while_resolved
from sdop.search.branch_cut import branch_and_cut, presolved
from sdop.search.incumbent import Incumbent
from sdop.search.mixtures import MixtureRelaxation
from sdop.search.outer import outer_approximation

#: Beyond so many rows the hull, whose steps never visit them, is the faster on an acyclic graph.
_MOST_CORRIDOR_ROWS = 8192
#: With more elements, a fast oracle does better by its own prices than any solver of the whole form.
_MANY_ELEMENTS = 2000


@dataclass
class Bounds:
    """What the choice among the engines looks at."""

    feasible: FeasibleSet
    risk: Risk
    incumbent: Incumbent
    #: The linear form or None, made when first asked for.
    form: Callable[[], Any]

    @cached_property
    def quadratic(self) -> Any:
        return self.risk.quadratic()

    @property
    def has_rows(self) -> bool:
        """Whether a fast oracle faces a sum over points."""
        return self.feasible.fast_oracle and isinstance(self.risk, SummedRisk)

    @property
    def has_corridor(self) -> bool:
        feasible = self.feasible
        if not (isinstance(self.risk, SummedRisk) and (feasible.network() or feasible.ruled_network())):
            return False
        many = self.risk.gap_cells > _MOST_CORRIDOR_ROWS * len(self.risk.random)
        return not (many and feasible.fast_oracle and feasible.oracle_forces_in and self.has_moments)

    @property
    def is_large(self) -> bool:
        feasible = self.feasible
        own = feasible.fast_oracle and feasible.all_binary and feasible.oracle_forces_in
        return own and feasible.n > _MANY_ELEMENTS and self.risk.gap_cells < math.inf

    @property
    def has_moments(self) -> bool:
        return self.quadratic is not None and self.quadratic.resolves(self.incumbent.unit)

    @property
    def has_whole_form(self) -> bool:
        return (form := self.form()) is not None and form.complete

    @cached_property
    def model(self) -> Any:
        """The form as the compiled branch and cut takes it, or None."""
        return presolved(self.feasible, self.form)

    @property
    def has_own_ranges(self) -> bool:
        """Whether just the best plan is wanted, over ranges, from the hindsight problem's own plans."""
        return (
            isinstance(self.risk, RangeRisk)
            and self.feasible is self.risk.hindsight
            and self.incumbent.count == 1
        )

    @property
    def has_many_ranges(self) -> bool:
        return self.has_own_ranges and self.feasible.fast_oracle and self.feasible.n > _MANY_ELEMENTS

    def over_ranges(self, engine: Callable[..., Engine], *more: Any) -> Engine:
        return engine(self.feasible, self.risk, self.incumbent, *more)

    def by_hull(self) -> Engine:
        relaxation = partial(hull, self.feasible, self.risk, self.incumbent, self.quadratic)
        return while_resolved(grow(relaxation, self.incumbent), self.quadratic, self.incumbent)

    def by_cuts(self, quadratic: Quadratic | None = None) -> Engine:
        return branch_and_cut(self.feasible, self.risk, self.incumbent, self.form(), self.model, quadratic)

    def by_cuts_on_moments(self) -> Engine:
        return while_resolved(self.by_cuts(self.quadratic), self.quadratic, self.incumbent)

    def by_outer(self, quadratic: Quadratic | None = None) -> Engine:
        return outer_approximation(self.feasible, self.risk, self.incumbent, self.form(), quadratic)

    def by_outer_on_moments(self) -> Engine:
        return while_resolved(self.by_outer(self.quadratic), self.quadratic, self.incumbent)

    def by_mixtures(self) -> Engine:
        seconds = 5.0 * (self.feasible.solve_seconds() + self.risk.score_seconds)
        relaxation = partial(MixtureRelaxation, self.feasible, self.risk, self.incumbent)
        return grow(relaxation, self.incumbent, seconds)
