"""The problems and costs that the benchmarks solve: public ones, and invented ones."""
