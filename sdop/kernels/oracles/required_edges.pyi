from sdop._checks import Indices
from sdop.kernels.oracles.oracle import Oracle

class RequiredEdgesOracle(Oracle):
    def __init__(self, inner: Oracle, arcs: Indices, source: int, target: int) -> None: ...
