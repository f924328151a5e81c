import numpy as np
from numpy.typing import NDArray

from sdop._checks import Indices
from sdop.kernels.oracles.oracle import Oracle

class TreeOracle(Oracle):
    def __init__(self, nodes: int, tails: Indices, heads: Indices) -> None: ...

class AssignmentOracle(Oracle):
    def __init__(self, height: int, width: int, barred: NDArray[np.uint8]) -> None: ...
