from typing import Any

from sdop._checks import Floats, Indices
from sdop.kernels.branch import Relaxation
from sdop.kernels.oracle import Oracle

class HullRelaxation(Relaxation):
    def __init__(
        self,
        oracle: Oracle,
        incumbent: Any,
        mean_plan: Floats,
        random: Indices,
        level: float,
        slope: Floats,
        constant: float,
        linear: Floats,
        curvature: Floats,
    ) -> None: ...
