from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats
from sdop.kernels.oracles.oracle import Oracle

class SurrogateOracle(Oracle):
    solved: int
    passed_on: int
    incumbent: Floats | None
    def __init__(
        self,
        weights: NDArray[np.int64],
        capacities: NDArray[np.int64],
        *,
        nodes: int,
        make_other: Callable[[], Oracle],
    ) -> None: ...
