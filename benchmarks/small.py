"""The fixed cost of a `solve` call, on invented problems too small for anything else to matter.

Run it as: python -m benchmarks.small
"""

from __future__ import annotations

import timeit
from functools import partial

import numpy as np

import sdop
from benchmarks.harness.printing import heading, print_machine, row


def main() -> None:
    rng, two = np.random.default_rng(0), [sdop.Discrete([1, 7]), sdop.Discrete([2, 9], [0.7, 0.3])]
    four = [sdop.Discrete(rng.integers(1, 50, 3)) for _ in range(4)]
    cases = {
        "1 of 3, 4 points": (sdop.Selection(3, 1), sdop.Independent([*two, 5])),
        "knapsack of 10, 81 points": (
            sdop.Knapsack(rng.integers(5, 30, 10), 80),
            sdop.Independent([*four, 7, 9, 11, 13, 15, 17]),
        ),
        "knapsack of 8, 20 rows": (
            sdop.Knapsack(rng.integers(5, 30, 8), 60),
            sdop.Scenarios(rng.random((20, 8))),
        ),
    }
    print_machine()
    heading("Microseconds a call, at best", "problem", "sdop")
    for name, case in cases.items():
        row(name, 1e6 * min(timeit.repeat(partial(sdop.solve, *case), number=50, repeat=27)) / 50)


if __name__ == "__main__":
    main()
