from typing import Any

from sdop._checks import Floats, Indices

class PrefixSearch:
    visited: int
    lower_bound: float
    def __init__(
        self,
        arcs: Indices,
        source: int,
        target: int,
        low: Floats,
        high: Floats,
        callback: Any,
        max_blends: int,
    ) -> None: ...
    def search(self) -> None: ...
