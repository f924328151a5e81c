from typing import Any

from sdop._checks import Floats, Indices

class PrefixSearch:
    visited: int
    def __init__(
        self,
        arcs: Indices,
        source: int,
        target: int,
        low: Floats,
        high: Floats,
        incumbent: Any,
        most_blends: int,
    ) -> None: ...
    @property
    def lower_bound(self) -> float: ...
    def search(self) -> None: ...
