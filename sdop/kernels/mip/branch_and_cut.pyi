from sdop.kernels.mip.node_solver import NodeSolver

class BranchAndCut(NodeSolver):
    nodes: int
    reliable: int
    dive_nodes: int
    head_start: int
