from sdop.kernels.node import NodeSolver

class BranchAndCut(NodeSolver):
    nodes: int
    reliable: int
    dive_nodes: int
    head_start: int
