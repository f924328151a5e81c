from typing import Any

from sdop._checks import Floats, Forced

class Relaxation:
    size: int
    forced_array: Forced
    point_array: Floats
    callback: Any
    bound: float
    cutoff: float
    discarded: float
    def __init__(self, size: int, callback: Any) -> None: ...
    def tighten(self) -> None: ...
    def offer(self, plan: Floats) -> None: ...

class Tree:
    nodes: int
    finished: bool
    lower_bound: float
    def __init__(self, relaxation: Relaxation, bound: float) -> None: ...
    def search(self, count: int) -> None: ...
