import numpy as np
from numpy.typing import NDArray

from sdop.kernels.oracles.oracle import Oracle

class AssignmentOracle(Oracle):
    def __init__(self, height: int, width: int, barred: NDArray[np.uint8]) -> None: ...
