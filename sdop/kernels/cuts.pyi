from typing import Any

from sdop._checks import Floats, Indices
from sdop.kernels.branch import Relaxation
from sdop.kernels.oracle import Oracle

class CutRelaxation(Relaxation):
    def __init__(
        self,
        oracle: Oracle | None,
        referee: Any,
        *,
        matrix: Floats,
        lower: Floats,
        upper: Floats,
        mean_plan: Floats,
        random: Indices,
        rows: Any,
    ) -> None: ...
