from sdop.kernels.oracle import Oracle

class NodeSolver(Oracle):
    spent: int
