from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats

class BreakSearch:
    visited: int
    lower_bound: float
    def __init__(
        self,
        weights: NDArray[np.int64],
        capacity: int,
        low: Floats,
        high: Floats,
        callback: Any,
        max_steps: int,
    ) -> None: ...
    def search(self) -> None: ...
