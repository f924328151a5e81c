"""Plant each fault in a scratch copy, and fail unless a test catches it."""

import argparse
import queue
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.mutants import ROOT, every_mutant
from tests.mutants.scratch import CleanRuns, Scratch


def count_caught(root, mutants, copies, whole_suite):
    """Judges the faults in several copies at once, and prints each verdict when it is reached."""
    idle, clean_runs = queue.SimpleQueue(), CleanRuns()

    def is_caught(mutant):
        scratch, start = idle.get(), time.perf_counter()
        try:
            verdict, detail = scratch.judge(mutant, whole_suite)
        finally:
            idle.put(scratch)
        print(
            f"{verdict:8} {mutant.name} ({time.perf_counter() - start:.0f} s) {detail}\n", end="", flush=True
        )
        return verdict == "caught"

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(copies) as pool:
        for copy in range(copies):
            idle.put(Scratch(root, Path(folder) / str(copy), clean_runs))
        return sum(pool.map(is_caught, mutants))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("names", nargs="*", help="only the faults with one of these in their area/name")
    parser.add_argument("--list", action="store_true", help="only print the names")
    parser.add_argument("--likeliest", action="store_true", help="do not go on to the whole suite")
    parser.add_argument("--copies", type=int, default=2, help="how many faults are judged at once (2)")
    options, mutants = parser.parse_args(), every_mutant()
    for part in options.names:
        if not any(part in each.name for each in mutants):
            parser.error(f"no fault has {part!r} in its name")
    if options.copies < 1:
        parser.error("--copies must be at least 1")
    mutants = [each for each in mutants if any(part in each.name for part in options.names or [""])]
    if options.list:
        print(*(mutant.name for mutant in mutants), sep="\n")
        return
    count = count_caught(ROOT, mutants, min(options.copies, len(mutants)), not options.likeliest)
    print(f"{count} of {len(mutants)} caught")
    raise SystemExit(count < len(mutants))


if __name__ == "__main__":
    main()
