import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats, Indices
from sdop.kernels.oracles.oracle import Oracle

class CoreOracle(Oracle):
    incumbent: Floats | None
    def __init__(self, weights: NDArray[np.int64], capacity: int, max_bytes: int) -> None: ...

class TableOracle(Oracle):
    def __init__(self, weights: NDArray[np.int64], capacity: int, costs: Floats, random: Indices) -> None: ...
