"""What the kernels share: vectors, graphs, pseudo-costs, the built-in regrets and the run-time switches."""
