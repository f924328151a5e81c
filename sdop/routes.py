"""What "auto" chooses, and what is refused as too large.

Choices rest on sizes and rough constants, never on a clock, so they repeat from run to run.
"""

from __future__ import annotations

import math

import numpy as np

from sdop.costs import Costs
from sdop.errors import TooLargeError
from sdop.problems import Problem
from sdop.regret import Regret
from sdop.regret.base import Screen
from sdop.search.enumeration import MOST_RANDOM
from sdop.support.frame import Frame
from sdop.support.hindsight import seconds_by_folding, seconds_by_solving
from sdop.support.sample import MOST_SOBOL_DIMENSIONS, SOBOL_BITS

SUPPORTS = ("auto", "gasp", "mc", "qmc")
SEARCHES = ("auto", "ce", "ts", "bb")

_MOST_POINTS = 10**12
# What "auto" spends on an exact answer: each is some tens of seconds at most.
_AFFORDABLE_SECONDS = 60.0
_CLOSED_FORM_POINTS = 5 * 10**9
_SUMMED_POINTS = 10**8
_UNPRUNED_TERMS = 10**10
_AFFORDABLE_RANDOM = 20
_NODE_CELLS, _MOST_NODES = 2 * 10**9, 1 << 15


def check_support(costs: Costs, support: str, samples: int | None) -> None:
    if support == "gasp" and costs.scenarios is None:
        if costs.lattice is None:
            raise ValueError(
                'support="gasp" sums over finitely many points, which these costs do not list; '
                'use "qmc" or "mc"'
            )
        if costs.lattice.size > _MOST_POINTS:
            digits = math.log10(costs.lattice.size)
            raise TooLargeError(
                f'support="gasp" would visit {10 ** (digits % 1):.1f}e{int(digits)} points, and sdop '
                f'stops at {_MOST_POINTS:.0e}; use support="qmc" or "mc" for an estimate with error bars'
            )
    if support == "qmc" and not costs.known:
        raise ValueError('a Sampler makes its own random numbers, so it cannot use support="qmc"; use "mc"')
    if support == "qmc" and costs.dimension > MOST_SOBOL_DIMENSIONS:
        raise TooLargeError(f'Sobol points have at most {MOST_SOBOL_DIMENSIONS} dimensions; use support="mc"')
    if samples is not None and samples > 1 << SOBOL_BITS:
        raise TooLargeError(f"samples is {samples:,}, and sdop stops at {1 << SOBOL_BITS:,}; use fewer")


def check_enumerable(problem: Problem, costs: Costs, what: str) -> None:
    r = len(costs.random)
    if r > MOST_RANDOM:
        raise TooLargeError(
            f"{what} would list 2^{r} candidates for {r} random elements, and sdop stops at 2^{MOST_RANDOM}; "
            'solve with search="bb" for a proof, or "ts"'
        )
    if not problem.are_binary(costs.random):
        raise ValueError(f'{what} needs every random element to be 0 or 1; solve with search="bb" or "ts"')


def folds(frame: Frame) -> bool:
    """Whether a lattice's hindsight values are to follow from its classes."""
    if not (0 < frame.r <= MOST_RANDOM and frame.binary and frame.objection is None):
        return False
    problem, lattice = frame.problem, frame.costs.lattice
    assert lattice is not None
    # A path through given edges can take far longer to find than a path for each point.
    return problem.oracle_forces_in or problem.class_seconds(frame.r) < seconds_by_solving(
        frame, lattice.size
    )


class _Offers:
    """Stands for a grid, to learn whether a regret would use one of its closed forms."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    def mean_gaps(self) -> Screen | None:
        return np.ones((2, 1))

    def root_mean_squares(self, relative: bool) -> Screen | None:
        return None if relative else self.mean_gaps()

    def log_mean_exps(self, rate: float) -> Screen | None:
        return self.mean_gaps() if rate * self.frame.costs.spread.sum() < 200.0 else None


def choose_support(frame: Frame, regret: Regret) -> str:
    costs = frame.costs
    if costs.scenarios is not None or (
        costs.lattice is not None and _affordable(frame, regret, costs.lattice.size)
    ):
        return "gasp"
    return "qmc" if costs.known and costs.dimension <= MOST_SOBOL_DIMENSIONS else "mc"


def _affordable(frame: Frame, regret: Regret, points: int) -> bool:
    if points > _CLOSED_FORM_POINTS:
        return False
    if not folds(frame):
        return points == 1 or seconds_by_solving(frame, points) <= _AFFORDABLE_SECONDS
    if frame.r > _AFFORDABLE_RANDOM or (
        frame.r > 8 and frame.problem.class_seconds(frame.r) > _AFFORDABLE_SECONDS
    ):
        return False
    if points <= _SUMMED_POINTS and (regret.is_convex or points << frame.r <= _UNPRUNED_TERMS):
        return True
    return regret.closed_form(_Offers(frame), False) is not None


def choose_samples(frame: Frame) -> int:
    """A power of two whose points, with five times as many for the estimate, take about a second."""
    samples = 1 << 16
    while samples > 256:
        rows = 6 * samples
        seconds = min(seconds_by_folding(frame, rows), seconds_by_solving(frame, rows))
        if seconds <= 1.0 + min(frame.problem.class_seconds(min(frame.r, 8)), 5.0) and (
            samples * frame.r <= 1 << 19 or samples <= 2048
        ):
            break
        samples //= 2
    return samples


def choose_search(frame: Frame, regret: Regret, points: int, on_grid: bool) -> str:
    other = "bb" if regret.is_convex else "ts"
    if not frame.binary or frame.r > MOST_RANDOM:
        return other
    seconds = 0.0 if on_grid else frame.problem.class_seconds(frame.r)
    if not regret.is_convex:
        return "ce" if seconds <= _AFFORDABLE_SECONDS and points << frame.r <= _UNPRUNED_TERMS else other
    if on_grid or seconds_by_folding(frame, points) < seconds_by_solving(frame, points):
        return "ce"
    return "ce" if frame.r <= 10 and seconds <= max(0.05, seconds_by_solving(frame, points)) else other


def choose_nodes(frame: Frame, regret: Regret, samples: int) -> int:
    """Some tens of seconds of a bounding search. Over a sample, a longer proof is seldom worth its time."""
    cells = 0 if regret.degree == 2.0 else samples * frame.r
    return min(max(_NODE_CELLS // (cells + 50_000), 2048), _MOST_NODES)
