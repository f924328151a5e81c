"""The decision diagram that stands for a grid too large to list, and the sums over its paths."""
