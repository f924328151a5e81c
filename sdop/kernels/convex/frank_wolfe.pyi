from typing import Any

from sdop.kernels.branch import Relaxation
from sdop.kernels.oracle import Oracle

class HullRelaxation(Relaxation):
    def __init__(self, oracle: Oracle, referee: Any, *, quadratic: Any) -> None: ...
