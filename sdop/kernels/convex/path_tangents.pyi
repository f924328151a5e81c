from collections.abc import Callable

from sdop._checks import Floats, Indices

def arc_table(
    tails: Indices, costs: Floats, column: Indices, *, columns: Floats, scale: Floats
) -> tuple[Floats, float]: ...

class Subgradient:
    def __init__(
        self,
        *,
        weights: Floats,
        tangent: Callable[[Floats, Floats, Floats], tuple[float, float]],
        worst: bool,
        size: float,
    ) -> None: ...
