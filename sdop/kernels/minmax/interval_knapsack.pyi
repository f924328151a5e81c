from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats

class BreakSearch:
    visited: int
    def __init__(
        self,
        weights: NDArray[np.int64],
        capacity: int,
        low: Floats,
        high: Floats,
        incumbent: Any,
        most_steps: int,
    ) -> None: ...
    @property
    def lower_bound(self) -> float: ...
    def search(self) -> None: ...
