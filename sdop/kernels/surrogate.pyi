import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats

class SurrogateSearch:
    def most_profit(
        self, weights: NDArray[np.int64], rooms: NDArray[np.int64], profits: Floats, nodes: int
    ) -> Floats | None: ...
