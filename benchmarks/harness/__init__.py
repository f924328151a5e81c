"""How the benchmarks measure, and how they print."""
