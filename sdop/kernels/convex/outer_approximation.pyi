from collections.abc import Callable
from typing import Any

from sdop._checks import Floats, Indices
from sdop.kernels.mip.branch_and_cut import BranchAndCut
from sdop.kernels.oracles.oracle import Oracle

class RiskSearch(BranchAndCut):
    lower_bound: float
    box: tuple[Floats, Floats]
    def __init__(
        self,
        *,
        model: Any,
        separator: Oracle | None,
        oracle: Oracle | None,
        callback: Any,
        mean_plan: Floats,
        random: Indices,
    ) -> None: ...
    def search(self, count: int) -> bool: ...

class Gaps:
    def __init__(self, rows: Any, *, mean_plan: Floats, random: Indices) -> None: ...

class CallbackSearch(RiskSearch):
    def __init__(self, *, tangent: Callable[[Floats], Any], **common: Any) -> None: ...

class TangentSearch(RiskSearch):
    def __init__(
        self, *, table: Gaps, weights: Floats, tangent: Callable[..., Any], **common: Any
    ) -> None: ...

class SquareSearch(RiskSearch):
    def __init__(self, *, quadratic: Any, **common: Any) -> None: ...

class TailSearch(RiskSearch):
    def __init__(self, *, table: Gaps, caps: Floats, **common: Any) -> None: ...
