"""The risk of a plan over a support, one block of points at a time.

Blocks have fixed borders and are merged in a fixed order, so threads never change a result.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop._core import shift_gaps
from sdop.control import ordered_map
from sdop.kernels.common.vectors import cost_difference, inner
from sdop.regret.base import Regret, Screen
from sdop.support.frame import Frame, Move
from sdop.support.hindsight import Hindsight
from sdop.support.moments import Moments, MomentSums

Answer = TypeVar("Answer")
Shift = Callable[["Block"], "tuple[float, Floats]"]

#: What one support may keep of its points and their hindsight values; the rest is made again when needed.
CACHE_BYTES = 160_000_000
_LEAST_THREADED = 1 << 19


@dataclass
class Block:
    """Some points: the mean plan's gap and a weight for each, and their probability together."""

    index: int
    base_gaps: Floats
    weights: Floats
    mass: float
    #: A row of random costs for each point, where they are held.
    values: Floats | None = None
    scale: Floats | None = None
    #: On a grid, the values less their anchors on the axes that the block fixes.
    fixed: Floats = field(default_factory=lambda: np.empty(0))


class Slopes(NamedTuple):
    """For a convex regret, any move scores at least intercept + total * constant + deviations @ step."""

    score: float
    intercept: float
    total: float
    deviations: Floats


def merged(parts: Floats, regret: Regret) -> Floats:
    """The one row that stands for these rows of `Support._slope_parts`."""
    if len(parts) > 1 and parts[:, 1].any():
        parts = parts[parts[:, 1] > 0.0]
        shares = np.empty(len(parts))
        score = regret.merge(parts[:, 0].copy(), parts[:, 1].copy(), shares)
        return np.concatenate([[score, parts[:, 1].sum()], (shares[:, None] * parts[:, 2:]).sum(axis=0)])
    return parts[0]


class Support:
    """Points with their hindsight values.

    You must define `_handles`, `_block`, `_shifter`, `_deviations` and `values`. The closed forms, `prepare`
    and `release` are only for speed.
    """

    #: Whether the hindsight values follow from the classes, which are then known anyway.
    folds = False

    def __init__(self, frame: Frame, size: int, count: int) -> None:
        self.frame, self.size, self.count = frame, size, count
        self._moments: dict[bool, Moments] = {}

    def prepare(self) -> None:
        """Find the hindsight values that are to be kept."""

    def release(self) -> None:
        """Drop what is large and can be made again."""

    def unsolved(self) -> tuple[Hindsight, Floats] | None:
        """If all points are the rows of one store, and not all are solved: that store, and their weights."""
        return None

    def _handles(self) -> Iterable[Any]:
        """Something for each block, made in the calling thread."""
        raise NotImplementedError

    def _block(self, handle: Any) -> Block:
        raise NotImplementedError

    def _shifter(self, step: Floats) -> Shift:
        """A function that gives step @ (values - anchors) in a block, as a number plus an array."""
        raise NotImplementedError

    def _deviations(self, block: Block, slopes: Floats) -> tuple[float, Floats]:
        """The sum of the slopes, and slopes @ (values - anchors)."""
        raise NotImplementedError

    def values(self, block: Block) -> Floats:
        """A row of random costs for each point. They may be `FactorRows`, which no kernel takes."""
        raise NotImplementedError

    def each(
        self, function: Callable[[Block], Answer], label: str, parallel: bool = True
    ) -> Iterator[Answer]:
        """function(block) for each block that has any probability."""

        def visit(handle: Any) -> tuple[Answer, ...]:
            block = self._block(handle)
            return (function(block),) if block.mass > 0.0 else ()

        parallel = parallel and self.size >= _LEAST_THREADED
        for answers in ordered_map(visit, self._handles(), self.count, label, parallel=parallel):
            yield from answers

    def sweep(
        self, move: Move, relative: bool, function: Callable[[Block, Floats], Answer], parallel: bool = True
    ) -> Iterator[Answer]:
        """function(block, the plan's gaps in it) for each block."""
        shift = self._shifter(move.step)

        def visit(block: Block) -> Answer:
            constant, moves = shift(block)
            gaps = shift_gaps(block.base_gaps, moves, block.weights, move.constant + constant, move.noise)
            if relative:
                gaps *= self.scale(block)
            return function(block, gaps)

        return self.each(visit, "risk", parallel)

    def gaps(self, plan: Floats, relative: bool) -> Floats:
        """At all points."""
        return np.concatenate(list(self.sweep(self.frame.move(plan), relative, lambda _, gaps: gaps)))

    def best_values(self, block: Block) -> tuple[Floats, float]:
        """The best objective in hindsight at each point, as a cost, and the size of its rounding."""
        frame = self.frame
        level, noise = cost_difference(frame.anchor, frame.mean_plan, np.zeros(frame.problem.n))
        constant, moves = self._shifter(frame.sign * frame.held)(block)
        level += frame.sign * frame.problem.offset + constant
        return (level + moves) - block.base_gaps, noise + frame.noise

    def scale(self, block: Block) -> Floats:
        """What makes each gap relative."""
        if block.scale is None:
            best, noise = self.best_values(block)
            sizes = np.where(block.weights > 0.0, np.abs(best), np.inf)
            if (sizes <= noise + rounding.SHORT_SUM * block.base_gaps).any():
                raise ValueError(
                    "a relative regret divides by the best value in hindsight, but that is 0 in some scenario"
                )
            block.scale = 1.0 / sizes
        return block.scale

    def _local(self, move: Move, regret: Regret) -> Regret:
        def sweep(function: Callable[[Floats, Floats], Any]) -> Iterator[Any]:
            def visit(block: Block, gaps: Floats) -> Any:
                return function(gaps, block.weights * (block.mass / block.weights.sum()))

            return self.sweep(move, regret.is_relative, visit)

        return regret if self.count == 1 else regret.by_blocks(sweep)

    def score(self, move: Move, regret: Regret) -> float:
        local = self._local(move, regret)

        def visit(block: Block, gaps: Floats) -> tuple[float, float]:
            return local.score(gaps, block.weights), block.mass

        parts = list(self.sweep(move, regret.is_relative, visit, regret.thread_safe))
        if self.count == 1:
            return float(parts[0][0])
        scores, masses = np.array(parts).T.copy()
        return local.merge(scores, masses, np.empty(len(parts)))

    def slopes(self, move: Move, regret: Regret) -> Slopes:
        local = self._local(move, regret)
        score, _, intercept, total, *deviations = merged(
            self._slope_parts(move, regret, local), local
        ).tolist()
        return Slopes(score, score + intercept, total, np.array(deviations))

    def _slope_parts(self, move: Move, regret: Regret, local: Regret) -> Floats:
        """A row for each part of the support: its score, its mass, and its `Slopes` less that score."""

        def visit(block: Block, gaps: Floats) -> list[float]:
            slopes = np.empty(len(gaps))
            score, slack = local.tangent(gaps, block.weights, slopes)
            here = inner(slopes, gaps)
            if regret.is_relative:
                slopes *= self.scale(block)
            there = inner(slopes, block.base_gaps)
            total, deviations = self._deviations(block, slopes)
            intercept = there - here - slack - rounding.LONG_SUM * (there + here)
            return [score, block.mass, intercept, total, *deviations.tolist()]

        return np.array(list(self.sweep(move, regret.is_relative, visit, regret.thread_safe)))

    def summary(self, move: Move) -> tuple[float, float]:
        """A plan's mean gap, and the probability that it is a best plan in hindsight."""

        def visit(block: Block, gaps: Floats) -> tuple[float, float, float]:
            share = block.mass / block.weights.sum()
            return share * inner(block.weights, gaps), share * block.weights[gaps == 0.0].sum(), block.mass

        mean, optimal, mass = np.array(list(self.sweep(move, False, visit))).sum(axis=0)
        return float(mean / mass), min(float(optimal / mass), 1.0)

    def moments(self, relative: bool) -> Moments:
        if relative not in self._moments:
            self._moments[relative] = self._find_moments(relative)
        return self._moments[relative]

    def _find_moments(self, relative: bool) -> Moments:
        sums = MomentSums(self.frame.origin)

        def visit(block: Block) -> None:
            weights = block.weights * (block.mass / block.weights.sum())
            sums.add(
                self.values(block), block.base_gaps, weights * self.scale(block) ** 2 if relative else weights
            )

        for _ in self.each(visit, "moments", parallel=False):
            pass
        return sums.moments()

    def mean_gaps(self) -> Screen | None:
        return self.moments(False).mean_gaps(self.frame)

    def root_mean_squares(self, relative: bool) -> Screen | None:
        return self.moments(relative).root_mean_squares(self.frame)

    def log_mean_exps(self, rate: float) -> Screen | None:
        return None
