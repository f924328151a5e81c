from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sdop.kernels.oracles.oracle import Oracle

class SurrogateOracle(Oracle):
    def __init__(
        self,
        weights: NDArray[np.int64],
        capacities: NDArray[np.int64],
        *,
        nodes: int,
        make_other: Callable[[], Oracle],
    ) -> None: ...
