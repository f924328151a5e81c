from collections.abc import Callable
from typing import Any

from sdop._checks import Floats
from sdop.kernels.convex.outer_approximation import RiskSearch
from sdop.kernels.mip.branch_and_cut import BranchAndCut
from sdop.kernels.oracles.oracle import Oracle

class Scout(BranchAndCut):
    def __init__(
        self, model: Any, n: int, separator: Oracle | None, repair: Callable[[Floats], Floats | None]
    ) -> None: ...
    def look(self, costs: Floats, known: Floats, budget: int) -> Floats | None: ...
    def row_prices(self, costs: Floats) -> Floats | None: ...

class Pool:
    def __init__(self, risk: Any, hindsight: Oracle, solve_seconds: float, capacity: int) -> None: ...

class RivalSearch(RiskSearch):
    def __init__(self, *, pool: Pool, **common: Any) -> None: ...
