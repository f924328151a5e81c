from collections.abc import Callable
from typing import Any

from sdop._checks import Floats
from sdop.kernels.convex.outer_approximation import RiskSearch
from sdop.kernels.mip.branch_and_cut import BranchAndCut
from sdop.kernels.oracles.oracle import Oracle

class PrimalHeuristic(BranchAndCut):
    def __init__(
        self, model: Any, n: int, separator: Oracle | None, repair: Callable[[Floats], Floats | None]
    ) -> None: ...
    def look(self, costs: Floats, known: Floats, budget: int) -> Floats | None: ...
    def dual_costs(self, costs: Floats) -> Floats | None: ...

class CutPool:
    def __init__(self, risk: Any, hindsight: Oracle, solve_seconds: float, capacity: int) -> None: ...

class BendersSearch(RiskSearch):
    def __init__(self, *, pool: CutPool, **common: Any) -> None: ...
