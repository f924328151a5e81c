from sdop.kernels.oracle import Oracle

class BranchAndCut(Oracle):
    nodes: int
    spent: int
    reliable: int
    dive_nodes: int
    head_start: int
