"""Tables 6 to 8 and Remark 10 beside the paper's figures: python -m benchmarks.appendix.

In the files of data/, a column such as S_13 is the candidate with the first and third random elements.
"""

from __future__ import annotations

import argparse
import csv
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import sdop
from sdop.regret import Regret

SAMPLES = 1 << 16


class VShaped(stats.rv_continuous):
    """The density abs(x) on -1..1."""

    def _pdf(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.abs(x)

    def _cdf(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return 0.5 + 0.5 * x * np.abs(x)

    def _ppf(self, u: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.sign(u - 0.5) * np.sqrt(np.abs(2.0 * u - 1.0))

    def _stats(self) -> tuple[float, float, None, None]:
        return 0.0, 0.5, None, None


class Case(NamedTuple):
    """A problem whose first elements are the `random` ones, and the printed risk of each candidate."""

    problem: sdop.Problem
    random: Sequence[Any]
    fixed: Sequence[float]
    regret: Regret
    printed: dict[str, float]

    @property
    def costs(self) -> sdop.Independent:
        return sdop.Independent([*self.random, *self.fixed])

    def column(self, plan: sdop.Evaluation) -> str:
        return "S_" + ("".join(str(i + 1) for i in plan.selected if i < len(self.random)) or "none")

    def risks(self, samples: int = SAMPLES) -> dict[str, float]:
        """The risk of each candidate, least first."""
        model = sdop.Model(self.problem, self.costs, samples=samples, rng=0, threads=1)
        return {self.column(plan): plan.risk for plan in model.candidates(self.regret)}


def _table(number: int, regret: Regret, random: Callable[[dict[str, float]], Sequence[Any]]) -> list[Case]:
    cases = []
    with (Path(__file__).parent / "data" / f"table{number}.csv").open(encoding="utf-8", newline="") as stream:
        for texts in csv.DictReader(stream):
            row = {name: float(text) for name, text in texts.items()}
            fixed = [value for name, value in row.items() if name.startswith("c")]
            printed = {name: value for name, value in row.items() if name.startswith("S_")}
            problem = sdop.Selection(2 * len(fixed), len(fixed))
            cases.append(Case(problem, random(row), fixed, regret, printed))
    return cases


def table6() -> list[Case]:
    """The figures are those of squared regret, whatever the caption says."""
    triangle = stats.triang(0.5)
    return _table(6, sdop.Squared(), lambda row: [triangle, triangle])


def table7() -> list[Case]:
    random = [VShaped(a=-1.0, b=1.0)(10.0, 3.0), stats.triang(0.5, 7.1, 6.0), stats.norm(10.11, 1.0)]
    return _table(7, sdop.ShiftedPower(2), lambda row: random)


def table8() -> list[Case]:
    """The figures are those of variance 2, whatever the caption says."""
    return _table(8, sdop.ShiftedPower(2), lambda row: [stats.norm(row[f"mu{i}"], 2**0.5) for i in (1, 2, 3)])


def remark10() -> list[Case]:
    """Each of the two pairs alone, and then both."""
    first, second, regret = stats.beta(1, 1.5), stats.beta(1, 2), sdop.Squared()
    both = {"S_12": 0.0881, "S_1": 0.0881, "S_2": 0.0808, "S_none": 0.0809}
    return [
        Case(sdop.Choice([[0, 1]]), [first], [0.401], regret, {"S_1": 0.0380, "S_none": 0.0306}),
        Case(sdop.Choice([[0, 1]]), [second], [0.35], regret, {"S_1": 0.0298, "S_none": 0.0261}),
        Case(sdop.Choice([[0, 2], [1, 3]]), [first, second], [0.401, 0.35], regret, both),
    ]


def show(title: str, cases: list[Case], digits: int, samples: int) -> None:
    print(f"\n{title}, under {cases[0].regret}: sdop's risk (the paper's)")
    pairs, header = [], None
    for case in cases:
        risks = case.risks(samples)
        if header != list(case.printed):
            header = list(case.printed)
            print(f"{'fixed costs':<20}", *(f"{name:>17}" for name in header), " least")
        row = [(risks[name], printed) for name, printed in case.printed.items()]
        cells = (f"{own:.{digits + 1}f} ({printed:.{digits}f})".rjust(17) for own, printed in row)
        print(" ".join(f"{cost:g}" for cost in case.fixed).ljust(20), *cells, "", next(iter(risks)))
        pairs += row
    own, printed = np.array(pairs).T
    errors = np.abs(own - printed)
    print(f"{len(pairs)} risks differ by at most {errors.max():.5f}, or {(errors / printed).max():.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=SAMPLES, help="as in sdop.Model")
    samples = parser.parse_args().samples
    show("Table 6", table6(), 4, samples)
    show("Table 7", table7(), 2, samples)
    show("Table 8", table8(), 2, samples)
    show("Remark 10", remark10(), 4, samples)


if __name__ == "__main__":
    main()
