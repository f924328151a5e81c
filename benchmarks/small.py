"""The fixed cost of a `solve` call, on invented problems too small for anything else to matter.

python -m benchmarks.small [--beside FOLDER], where the folder holds another built version of sdop.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from benchmarks.common import heading, print_machine, row

#: Each version runs it in a process of its own, so it uses only what all of them have.
PROGRAM = """
import json, timeit
import numpy as np
import sdop

rng, two = np.random.default_rng(0), [sdop.Discrete([1, 7]), sdop.Discrete([2, 9], [0.7, 0.3])]
four = [sdop.Discrete(rng.integers(1, 50, 3)) for _ in range(4)]
cases = {
    "1 of 3, 4 points": (sdop.Selection(3, 1), sdop.Independent([*two, 5])),
    "knapsack of 10, 81 points": (
        sdop.Knapsack(rng.integers(5, 30, 10), 80), sdop.Independent([*four, 7, 9, 11, 13, 15, 17])
    ),
    "knapsack of 8, 20 rows": (
        sdop.Knapsack(rng.integers(5, 30, 8), 60), sdop.Scenarios(rng.random((20, 8)))
    ),
}
runs = {name: timeit.repeat(lambda: sdop.solve(*case), number=50, repeat=9) for name, case in cases.items()}
print(json.dumps({name: 1e6 * min(times) / 50 for name, times in runs.items()}))
"""


def microseconds(folder: Path) -> dict[str, float]:
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    return json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=folder, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path)
    folders = [Path(__file__).resolve().parents[1], *filter(None, [parser.parse_args().beside])]
    rounds = [[microseconds(folder.resolve()) for folder in folders] for _ in range(3)]
    print_machine()
    heading("Microseconds a call, at best", "problem", "sdop", *["beside", "ratio"] * (len(folders) - 1))
    for name in rounds[0][0]:
        own, *others = (min(each[side][name] for each in rounds) for side in range(len(folders)))
        row(name, own, *others, *(other / own for other in others))


if __name__ == "__main__":
    main()
