"""What a row of the table is, and what "auto" may spend."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sdop._checks import Floats
from sdop.problems.feasible import FeasibleSet
from sdop.risk.base import Risk
from sdop.search.incumbent import Incumbent
from sdop.support.sample import Streams

AUTO = "auto"
SUPPORTS = (AUTO, "gasp", "mc", "qmc")
SEARCHES = (AUTO, "ce", "ts", "bb")
HINDSIGHTS = (AUTO, "exact", "bounded")

#: What "auto" spends on an exact answer: some tens of seconds at most, or as many terms of a sum.
AFFORDABLE_SECONDS, UNPRUNED_TERMS = 60.0, 10**10


class Route(NamedTuple):
    """A method. The first in its stage that `applies` is taken, if it is asked for or else `suits` auto."""

    name: str
    applies: Callable[..., bool]
    run: Callable[..., Any]
    #: What users call it: in `support=` or `search=`, and in `Result.method`.
    keyword: str = ""
    suits: Callable[..., bool] = lambda *_: True


@dataclass
class Search:
    """The three things that a search sees, and what the choice among searches needs besides."""

    feasible: FeasibleSet
    risk: Risk
    incumbent: Incumbent
    streams: Streams
    #: The keyword that the user gave.
    asked: str = AUTO
    #: After how many nodes the bounding search ends without a proof; by default as "auto" can afford.
    budget: int | None = None
    #: The keyword of the route that was taken, and whether time ran out on it.
    keyword: str = "none"
    stopped: bool = False
    #: What solvers had in hand when they were stopped. These are not checked.
    solutions: Sequence[Floats] = ()

    @property
    def parts(self) -> tuple[FeasibleSet, Risk, Incumbent]:
        return self.feasible, self.risk, self.incumbent

    @property
    def theorem(self) -> tuple[int, Floats] | None:
        """The number of a theorem that applies, and its plan. None speaks of the second best plan."""
        if "_theorem" not in vars(self):  # before Python 3.12, a cached_property would hold up other threads
            self._theorem = self.risk.theorem(self.feasible) if self.incumbent.count == 1 else None
        return self._theorem
