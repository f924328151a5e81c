"""Time `read_scenarios` beside `numpy.loadtxt` on an invented table: python -m benchmarks.loading."""

from __future__ import annotations

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness.timing import peak_bytes, seconds
from sdop.files import FileNotice, read_scenarios

# A number format, a delimiter, a decimal mark, whether each row has a label, and the share of the rows.
FORMS = {
    "six decimals": ("%.6f", ",", ".", False, 1),
    "integers": ("%d", ",", ".", False, 1),
    "labels, semicolons, decimal commas": ("%.2f", ";", ",", True, 1),
    "currency signs": ("$%.2f", ",", ".", False, 0.1),
}
LONG_SHARE = 0.05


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


def write_long(path: Path, values: NDArray[np.float64]) -> None:
    names = names_of(values)
    with path.open("w", encoding="utf-8") as stream:
        print("day,name,value", file=stream)
        for day, row in enumerate(values.tolist()):
            stream.writelines(f"{day},{name},{value:.2f}\n" for name, value in zip(names, row, strict=True))


def names_of(values: NDArray[np.float64]) -> list[str]:
    return [f"e{column}" for column in range(values.shape[1])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000)
    parser.add_argument("--columns", type=int, default=1_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore", FileNotice)
    values = np.random.default_rng(0).uniform(0, 1000, (options.rows, options.columns))

    print(f"Best of {options.repeats}; loadtxt reads the same numbers as a plain wide table.\n")
    print(
        "| table | values | loadtxt, s | read_scenarios, s | ratio | peak memory, MB |\n" + "|---" * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        plain, saved = Path(folder, "plain.csv"), Path(folder, "saved.csv")

        def compare(title: str, part: NDArray[np.float64], number: str) -> None:
            write(plain, part, number.lstrip("$"), ",", ".", False)
            baseline = partial(np.loadtxt, plain, delimiter=",", skiprows=1)
            reader = partial(read_scenarios, saved, names_of(part))
            # In turns, so that other load on the machine falls on both alike.
            theirs, ours = np.min(
                [(seconds(baseline), seconds(reader)) for _ in range(options.repeats)], axis=0
            )
            peak = peak_bytes(reader) / 1e6
            print(
                f"| {title} | {part.size:,} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.1f} | {peak:.0f} |"
            )

        for title, (number, delimiter, mark, labels, share) in FORMS.items():
            part = values[: max(2, int(share * len(values)))]
            write(saved, part, number, delimiter, mark, labels)
            compare(title, part, number)
        part = values[: max(2, int(LONG_SHARE * len(values)))]
        write_long(saved, part)
        compare("long form", part, "%.2f")


if __name__ == "__main__":
    main()
