from collections.abc import Callable
from typing import Any

from sdop._checks import Floats, Indices
from sdop.kernels.branch import Relaxation
from sdop.kernels.oracle import Oracle

class CutRelaxation(Relaxation):
    def __init__(
        self,
        oracle: Oracle | None,
        incumbent: Any,
        tangent: Callable[[Floats, Floats, Floats], tuple[float, float]],
        matrix: Floats,
        lower: Floats,
        upper: Floats,
        mean_plan: Floats,
        anchor: Floats,
        random: Indices,
        base: Floats,
        scale: Floats,
        columns: Floats,
        weights: Floats,
    ) -> None: ...
