"""What no route can do. Each error says what to use instead."""

from __future__ import annotations

import math

from sdop.costs import Costs
from sdop.costs.loaded import MOST_DOUBLINGS, Loaded
from sdop.errors import TooLargeError
from sdop.problems.feasible import FeasibleSet
from sdop.regret import Regret, WorstCase
from sdop.risk.classes import MOST_RANDOM
from sdop.risk.diagram import could_merge
from sdop.routes.base import AUTO
from sdop.support.grid import MOST_POINTS
from sdop.support.sample import MOST_SOBOL_DIMENSIONS, SOBOL_BITS


def check_ranges(problem: FeasibleSet, costs: Costs, regret: Regret, by_points: bool) -> None:
    if by_points:
        raise ValueError("Intervals have no list of candidates; for the best few plans use alternatives()")
    if not isinstance(regret, WorstCase):
        raise ValueError(
            f"Intervals go with sdop.WorstCase() only, not {regret}. For another regret, give each cost a "
            "distribution with sdop.Independent, such as scipy.stats.uniform(low, high - low)"
        )
    if costs.scenarios is None and not problem.are_binary(costs.random):
        element = costs.random[problem.binary_mask(costs.random).argmin()]
        raise ValueError(
            f"only elements that are 0 or 1 can have a range, and {problem.element_label(element)} is not; "
            "give it one cost (low = high), or use sdop.Scenarios or sdop.Independent"
        )


def check_support(costs: Costs, support: str, samples: int | None) -> None:
    if not costs.has_probabilities and support != AUTO:
        raise ValueError(f'Intervals have no points to sum over or draw; leave out support="{support}"')
    if support == "gasp" and costs.scenarios is None:
        if isinstance(costs, Loaded) and (grid := costs.factors.lattice) is not None:
            raise TooLargeError(
                f'support="gasp" would list 2^{math.log2(grid.size):.1f} points of the factors, and sdop '
                f'stops at 2^{MOST_DOUBLINGS}; use support="qmc" or "mc" for an estimate with error bars'
            )
        if costs.lattice is None:
            raise ValueError(
                'support="gasp" sums over finitely many points, which these costs do not list; '
                'use "qmc" or "mc"'
            )
        if costs.lattice.size > MOST_POINTS and not could_merge(costs):
            raise too_many_points(costs.lattice.size)
    if support == "qmc" and not costs.known:
        raise ValueError('a Sampler makes its own random numbers, so it cannot use support="qmc"; use "mc"')
    if support == "qmc" and costs.dimension > MOST_SOBOL_DIMENSIONS:
        raise TooLargeError(f'Sobol points have at most {MOST_SOBOL_DIMENSIONS} dimensions; use support="mc"')
    if samples is not None and samples > 1 << SOBOL_BITS:
        raise TooLargeError(f"samples is {samples:,}, and sdop stops at {1 << SOBOL_BITS:,}; use fewer")


def too_many_points(points: int) -> TooLargeError:
    digits = math.log10(points)
    return TooLargeError(
        f'support="gasp" would visit {10 ** (digits % 1):.1f}e{int(digits)} points: sdop stops at '
        f"{MOST_POINTS:.0e}, and these do not merge into a diagram that it can afford for this regret; "
        'use support="qmc" or "mc" for an estimate with error bars'
    )


def check_enumerable(problem: FeasibleSet, costs: Costs, what: str) -> None:
    r = len(costs.random)
    if r > MOST_RANDOM:
        raise TooLargeError(
            f"{what} would list 2^{r} candidates for {r} random elements, and sdop stops at 2^{MOST_RANDOM}; "
            'solve with search="bb" for a proof, or "ts"'
        )
    if not problem.are_binary(costs.random):
        raise ValueError(f'{what} needs every random element to be 0 or 1; solve with search="bb" or "ts"')
