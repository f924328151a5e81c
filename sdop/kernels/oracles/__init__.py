"""The families' own solvers for known costs, behind the interface in oracle.pyx."""
