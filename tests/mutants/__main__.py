"""Plant each fault in a scratch copy, and fail unless a test catches it."""

import argparse
import tempfile
import time
from pathlib import Path

from tests.mutants import ROOT, every_mutant
from tests.mutants.scratch import Scratch


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("names", nargs="*", help="only the faults with one of these in their name")
    parser.add_argument("--list", action="store_true", help="only print the names")
    parser.add_argument("--likeliest", action="store_true", help="do not go on to the whole suite")
    options = parser.parse_args()
    mutants = [each for each in every_mutant() if any(part in each.name for part in options.names or [""])]
    if not mutants:
        parser.error("no fault has such a name")
    if options.list:
        print(*(mutant.name for mutant in mutants), sep="\n")
        return
    count = 0
    with tempfile.TemporaryDirectory() as folder:
        scratch = Scratch(ROOT, Path(folder))
        for mutant in mutants:
            start = time.perf_counter()
            verdict, detail = scratch.judge(mutant, whole_suite=not options.likeliest)
            count += verdict == "caught"
            print(f"{verdict:8} {mutant.name} ({time.perf_counter() - start:.0f} s) {detail}", flush=True)
    print(f"{count} of {len(mutants)} caught")
    raise SystemExit(count < len(mutants))


if __name__ == "__main__":
    main()
