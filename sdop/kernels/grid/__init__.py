"""Sums over points that are listed: a table of scenarios, and the inner loops of `sdop._core` for a grid."""
