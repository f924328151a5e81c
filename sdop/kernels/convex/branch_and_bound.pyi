from typing import Any

from sdop._checks import Floats, Forced

class Relaxation:
    size: int
    forced_array: Forced
    point_array: Floats
    referee: Any
    bound: float
    cutoff: float
    discarded: float
    def __init__(self, size: int, referee: Any) -> None: ...
    def tighten(self) -> None: ...
    def offer(self, plan: Floats) -> None: ...

class Tree:
    nodes: int
    def __init__(self, relaxation: Relaxation, bound: float) -> None: ...
    @property
    def finished(self) -> bool: ...
    @property
    def lower_bound(self) -> float: ...
    def search(self, count: int) -> None: ...
