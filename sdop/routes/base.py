"""What a row of the table is, and what "auto" may spend."""

from __future__ import annotations

import math
from collections.abc import Callable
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
    #: Whether the user left the choice to sdop.
    auto: bool = True
    #: After how many nodes the bounding search ends without a proof.
    nodes: float = math.inf
    #: The number of a theorem that applies, and its plan.
    proof: tuple[int, Floats] | None = None

    @property
    def parts(self) -> tuple[FeasibleSet, Risk, Incumbent]:
        return self.feasible, self.risk, self.incumbent
