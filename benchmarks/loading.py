"""Time `read_scenarios` beside `numpy.loadtxt` on an invented table: python -m benchmarks.loading."""

from __future__ import annotations

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.common import peak_bytes, seconds
from sdop.files import FileNotice, read_scenarios

# A number format, a delimiter, a decimal mark, and whether each row starts with a label.
FORMS = {
    "six decimals": ("%.6f", ",", ".", False),
    "whole numbers": ("%d", ",", ".", False),
    "labels, semicolons, decimal commas": ("%.2f", ";", ",", True),
}


def write(
    path: Path, values: NDArray[np.float64], number: str, delimiter: str, mark: str, labels: bool
) -> None:
    template = delimiter.join([number] * values.shape[1])
    with path.open("w", encoding="utf-8") as stream:
        print(*["label"] * labels, *names_of(values), sep=delimiter, file=stream)
        for day, row in enumerate(values):
            print(
                *[f"day {day}"] * labels,
                (template % tuple(row)).replace(".", mark),
                sep=delimiter,
                file=stream,
            )


def names_of(values: NDArray[np.float64]) -> list[str]:
    return [f"e{column}" for column in range(values.shape[1])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000)
    parser.add_argument("--columns", type=int, default=1_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore", FileNotice)
    values = np.random.default_rng(0).uniform(0, 1000, (options.rows, options.columns))

    print(f"{options.rows:,} x {options.columns:,}, {values.nbytes / 1e6:.0f} MB as doubles.", end=" ")
    print(f"Best of {options.repeats}; loadtxt reads the same numbers as plain CSV.\n")
    print("| table | loadtxt, s | read_scenarios, s | ratio | peak memory, MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        plain, saved = Path(folder, "plain.csv"), Path(folder, "saved.csv")
        for title, form in FORMS.items():
            write(plain, values, form[0], ",", ".", False)
            write(saved, values, *form)
            baseline = partial(np.loadtxt, plain, delimiter=",", skiprows=1)
            reader = partial(read_scenarios, saved, names_of(values))
            # In turns, so that other load on the machine falls on both alike.
            theirs, ours = np.min(
                [(seconds(baseline), seconds(reader)) for _ in range(options.repeats)], axis=0
            )
            peak = peak_bytes(reader) / 1e6
            print(f"| {title} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
