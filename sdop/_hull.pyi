from typing import Any

from sdop._branch import Relaxation
from sdop._checks import Floats, Indices
from sdop._oracle import Oracle

class HullRelaxation(Relaxation):
    def __init__(
        self,
        oracle: Oracle,
        incumbent: Any,
        reference: Floats,
        random: Indices,
        level: float,
        slope: Floats,
        constant: float,
        linear: Floats,
        curvature: Floats,
    ) -> None: ...
