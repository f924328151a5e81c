from sdop.kernels.oracle import Oracle

class BranchAndCut(Oracle):
    nodes: int
    spent: int
