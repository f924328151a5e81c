from collections.abc import Callable

from sdop._checks import Floats, Indices
from sdop.kernels.oracles.oracle import Oracle

class PathOracle(Oracle):
    def __init__(
        self,
        nodes: int,
        tails: Indices,
        heads: Indices,
        directed: bool,
        source: int,
        target: int,
        order: list[int],
        blame: Callable[[list[int]], Exception],
    ) -> None: ...

def distances_to(target: int, tails: Indices, heads: Indices, costs: Floats) -> Floats: ...
