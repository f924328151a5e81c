import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats, Indices
from sdop.kernels.oracles.oracle import Oracle

class LagrangianOracle(Oracle):
    contradictory: bool
    solves: int
    incumbent: Floats | None
    def __init__(
        self,
        inner: Oracle,
        *,
        starts: Indices,
        columns: Indices,
        values: Floats,
        limits: Floats,
        dualised: NDArray[np.uint8],
        budget: int,
        fallback: Oracle,
    ) -> None: ...
