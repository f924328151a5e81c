from sdop._checks import Indices
from sdop.kernels.oracles.oracle import Oracle

class TreeOracle(Oracle):
    def __init__(self, nodes: int, tails: Indices, heads: Indices) -> None: ...
