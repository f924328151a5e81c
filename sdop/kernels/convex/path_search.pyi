from collections.abc import Callable

from sdop._checks import Floats, Indices
from sdop.kernels.convex.path_tangents import Subgradient

class PathSearch:
    cutoff: float
    bound: float
    beyond: float
    work: int
    visited: int
    finished: bool
    def __init__(
        self,
        *,
        tails: Indices,
        heads: Indices,
        source: int,
        target: int,
        table: Floats,
        sure_costs: Floats | None,
        start: Floats,
        centre: Floats,
        slopes: Subgradient,
        offer: Callable[[list[int]], float],
        cutoff: float,
        uses: Floats,
        room: Floats,
    ) -> None: ...
    def tighten(self, unit: float) -> None: ...
    def begin(self, limit: float) -> None: ...
    def advance(self, work: int) -> bool: ...
