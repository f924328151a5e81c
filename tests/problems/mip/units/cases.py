"""Small invented models with amounts, and ways to state each that must not change its answer."""

import functools
import itertools
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

import sdop
from tests.problems.mip.units.exact import Polyhedron, Reference, fractions

ROWS = 4


@dataclass
class Case:
    """Integers from 0 to their `tops`, then amounts from 0 up. `switches` maps an amount to its 0-1 switch.

    Each row is (coefficients, lower limit or None, upper limit or None). No amount need exceed `enough`.
    """

    tops: list
    rows: list
    means: list
    enough: int
    switches: dict = field(default_factory=dict)

    def parts(self):
        count = len(self.tops)
        for own in itertools.product(*(range(top + 1) for top in self.tops)):
            sides = [(fractions(row), upper) for row, _, upper in self.rows if upper is not None]
            sides += [(-fractions(row), -lower) for row, lower, _ in self.rows if lower is not None]
            closed = [amount for amount, switch in self.switches.items() if not own[switch]]
            sides.append((fractions([j in closed for j in range(len(self.means))]), 0))
            limits = [limit - row[:count] @ fractions(own) for row, limit in sides]
            yield own, Polyhedron([row[count:] for row, _ in sides], limits)


def _cents(rng, low, high, size):
    return fractions(rng.integers(100 * low, 100 * high, size).tolist()) / 100


def budgets(rng):
    """Projects under two budgets, whose rest earns interest. A set may fit exactly, or miss by a cent."""
    outlays = _cents(rng, 10**8, 10**9, (2, 4))
    limits = outlays @ (rng.random(4) < 0.7).astype(int) + _cents(rng, 0, 10**8, 2) * rng.integers(0, 2, 2)
    limits = np.maximum(limits - Fraction(int(rng.integers(2)), 100), 10**7)
    spent = rng.random() < 0.6
    rows = [([*outlays[k], k == 0, k == 1], limits[k] if spent else None, limits[k]) for k in range(2)]
    return Case([1] * 4, rows, [*(-rng.integers(50, 400, 4) * 1e6), -0.07, -0.09], 10**10)


def lots(rng):
    """Set up, make with a yield, and hold."""
    size = 10 ** int(rng.choice([1, 7]))
    needs, yields = _cents(rng, size, 10 * size, 3), fractions(rng.integers(80, 101, 3).tolist()) / 100
    flows = np.hstack(
        [np.zeros((3, 3), int), np.diag(yields), np.eye(3, k=-1, dtype=int) - np.eye(3, dtype=int)]
    )
    means = [*(rng.integers(5, 40, 3) * size), *rng.integers(3, 8, 3), *rng.integers(1, 4, 3)]
    return Case([1] * 3, list(zip(flows, needs, needs, strict=True)), means, 40 * size, {3: 0, 4: 1, 5: 2})


def transport(rng):
    """Two plants and three shops. The supply may be ample, exact, or a cent short."""
    size = 10 ** int(rng.choice([1, 8]))
    needs, first = _cents(rng, size, 9 * size, 3), _cents(rng, size, 3 * size, 1)[0]
    supplies = [first, sum(needs) - first + [5 * size, size, size, 0, 0, Fraction(-1, 100)][rng.integers(6)]]
    rows = [(np.repeat(np.arange(2) == k, 3), None, supply) for k, supply in enumerate(supplies)]
    rows += [(np.tile(np.arange(3) == k, 2), need, None) for k, need in enumerate(needs)]
    return Case([], rows, list(rng.integers(5, 12, 6)), 40 * size)


def fixed_charges(rng):
    """Sites that cover two needs. Some cost nothing to run, so that only their charge counts."""
    cover = rng.integers(0, 5, (2, 6)) + np.eye(2, 6, 3, dtype=int)
    rows = [(row, int(need), None) for row, need in zip(cover, rng.integers(10, 90, 2), strict=True)]
    return Case([1] * 3, rows, [*rng.integers(30, 90, 3), *rng.integers(0, 8, 3)], 100, {3: 0, 4: 1, 5: 2})


def equations(rng):
    """General integers and amounts in rows of both signs, which no bound keeps small."""
    matrix = rng.integers(-4, 5, (2, 5))
    sums = (matrix @ rng.integers(0, 3, 5)).tolist()
    rows = [*zip(matrix, sums, sums, strict=True), ([1, 1, 0, 0, 0], None, 4)]
    return Case([4, 4], rows, list(rng.integers(1, 9, 5)), 10**4)


KINDS = [budgets, lots, transport, fixed_charges, equations]


@functools.lru_cache(maxsize=64)
def drawn(kind, seed):
    """A case, its rows of costs with their weights, and its reference."""
    rng = np.random.default_rng(seed)
    case, weights = kind(rng), rng.integers(1, 4, ROWS).tolist()
    random = rng.random(len(case.means)) < 0.8
    costs = np.array(case.means, float) * np.where(random, rng.integers(8, 57, (ROWS, len(random))) / 32, 1.0)
    weights = fractions(weights) / sum(weights)
    return case, costs, weights.astype(float), Reference(case.parts(), costs.tolist(), weights)


def stated(case, rng, plainly=False):
    """The case as a MILP, and each element's unit: its values are those of the case times that.

    Amounts and rows get units from 1e-6 to 1e12, big Ms are raised, and far bounds and a far row are added.
    """

    def factors(count):
        way = 0 if plainly else rng.integers(4)
        exponents = [np.zeros(count), np.full(count, rng.integers(-6, 13)), rng.integers(-6, 13, count)]
        return 10.0 ** [*exponents, rng.uniform(-6, 12, count)][way]

    def far(chance):
        return case.enough * 10.0 ** rng.integers(1, 12) if not plainly and rng.random() < chance else None

    count, n = len(case.tops), len(case.means)
    rows, big = list(case.rows), far(0.6) or case.enough
    rows += [
        (np.eye(n)[amount] - big * np.eye(n)[switch], None, 0) for amount, switch in case.switches.items()
    ]
    if limit := far(0.2):
        rows.append((np.arange(n) >= count, None, n * limit))
    bound = far(0.5) or np.inf
    tops = [1 if top == 1 else bound for top in case.tops] + [bound] * (n - count)
    units, by_row = np.append(np.ones(count), factors(n - count)), factors(len(rows))
    matrix = np.array([row for row, _, _ in rows], float) / units * by_row[:, None]
    lower = np.array([-np.inf if low is None else low for _, low, _ in rows], float) * by_row
    upper = np.array([np.inf if high is None else high for _, _, high in rows], float) * by_row
    sign = 1 if plainly else rng.choice([1, -1])
    options = {"integrality": np.arange(n) < count, "sense": "min" if sign > 0 else "max"}
    return sdop.MILP(matrix, lower, upper, bounds=(0, tops * units), **options), units
