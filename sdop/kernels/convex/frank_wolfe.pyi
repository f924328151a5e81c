from typing import Any

from sdop.kernels.convex.branch_and_bound import Relaxation
from sdop.kernels.oracles.oracle import Oracle

class FrankWolfeRelaxation(Relaxation):
    def __init__(self, oracle: Oracle, callback: Any, *, quadratic: Any) -> None: ...
