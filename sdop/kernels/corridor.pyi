from collections.abc import Callable

from sdop._checks import Floats, Indices

def arc_table(
    tails: Indices, costs: Floats, column: Indices, *, columns: Floats, scale: Floats
) -> tuple[Floats, float]: ...

class PathSearch:
    cutoff: float
    bound: float
    beyond: float
    work: int
    visited: int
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
        size: float,
        weights: Floats,
        tangent: Callable[[Floats, Floats, Floats], tuple[float, float]],
        worst: bool,
        offer: Callable[[list[int]], float],
        cutoff: float,
    ) -> None: ...
    @property
    def finished(self) -> bool: ...
    def tighten(self, unit: float) -> None: ...
    def begin(self, limit: float) -> None: ...
    def advance(self, work: int) -> bool: ...
