from collections.abc import Callable
from typing import Any

from sdop._checks import Floats
from sdop.kernels.mip.branch_and_cut import BranchAndCut
from sdop.kernels.oracles.oracle import Oracle

class ProgramOracle(BranchAndCut):
    passed_on: int
    def __init__(
        self,
        model: Any,
        n: int,
        *,
        separator: Oracle | None,
        repair: Callable[[Floats], Floats | None] | None,
        fallback: Any,
        budget: int,
    ) -> None: ...
