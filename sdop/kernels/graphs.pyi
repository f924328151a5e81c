from collections.abc import Callable

from sdop._checks import Indices
from sdop.kernels.oracle import Oracle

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

class TreeOracle(Oracle):
    def __init__(self, nodes: int, tails: Indices, heads: Indices) -> None: ...
