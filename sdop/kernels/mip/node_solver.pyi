from sdop.kernels.oracles.oracle import Oracle

class NodeSolver(Oracle):
    spent: int
