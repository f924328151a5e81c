from sdop.kernels.oracles.oracle import Oracle

class BranchAndCut(Oracle):
    spent: int
    nodes: int
