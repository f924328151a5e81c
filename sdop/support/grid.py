"""Every point of a lattice (the paper's GASP), with hindsight values folded from the classes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from sdop import rounding
from sdop._checks import LEAST_PROBABILITY, Floats, Indices
from sdop._core import axis_sums, axis_values, contract, grid_gaps, grid_tangents
from sdop.control import current, ordered_map
from sdop.costs.lattice import Lattice
from sdop.regret.base import Regret, Screen
from sdop.support import base
from sdop.support.base import Block, Shift, Support, merged
from sdop.support.frame import Frame, Move
from sdop.support.moments import Moments

#: No more points are ever visited.
MOST_POINTS = 10**12
#: A block's few arrays should stay in the processor's second cache.
BLOCK_POINTS = 1 << 14
#: A chunk of a contraction takes a few milliseconds.
CHUNK_POINTS = 1 << 23
_CHUNK_AXES = 18
#: Products of exponentials stay within the range of a double while the exponents sum to less.
_LARGEST_EXPONENT = 230.0


class Grid(Support):
    """A block fixes the first `depth` axes, and holds every combination of the others."""

    folds = True

    def __init__(self, frame: Frame, lattice: Lattice) -> None:
        self.lattice, sizes = lattice, lattice.sizes
        # With many classes, blocks as large as the table repay the folding of their first axes.
        self.depth = _depth(sizes, max(BLOCK_POINTS, 1 << frame.r), 1)
        if self.depth and math.prod(sizes[self.depth :]) < BLOCK_POINTS // 8:
            self.depth -= math.prod(sizes[self.depth - 1 :]) <= 256 * BLOCK_POINTS
        super().__init__(frame, lattice.size, math.prod(sizes[: self.depth]))
        #: Each value less its anchor, and less its mean; what flipping its element gains; the axes' ranges.
        self.offsets, self.centred, self.steps, self.reach = axis_values(
            lattice.sizes,
            lattice.values,
            origin=frame.origin,
            drift=frame.costs.drift,
            direction=frame.direction,
        )
        self._table: Floats | None = None
        self._kept: dict[int, Block] = {}
        self._exponential: dict[float, Screen] = {}

    @property
    def table(self) -> Floats:
        if self._table is None:
            self._table = -self.frame.class_costs()
        return self._table

    def prepare(self) -> None:
        self.frame.class_costs()

    def release(self) -> None:
        self._kept = {}

    def _handles(self) -> Iterable[int]:
        self.frame.class_costs()
        return range(self.count)

    @cached_property
    def _inner_weights(self) -> Floats:
        weights = np.ones(1)
        for margin in self.lattice.margins[self.depth :][::-1]:
            weights = np.multiply.outer(margin, weights).ravel()
        return np.maximum(weights, LEAST_PROBABILITY)

    def _places(self, index: int) -> list[int]:
        """Where the values of the fixed axes are in the lattice's flat arrays."""
        places = [0] * self.depth
        for axis in reversed(range(self.depth)):
            index, digit = divmod(index, self.lattice.sizes[axis])
            places[axis] = self.lattice.starts[axis] + digit
        return places

    def _block(self, handle: int) -> Block:
        if (block := self._kept.get(handle)) is not None:
            return block
        lattice = self.lattice
        gaps = grid_gaps(self.table, lattice.sizes, steps=self.steps, depth=self.depth, index=handle)
        places = self._places(handle)
        if lattice.table is None:
            weights = self._inner_weights
            mass = max(math.prod(lattice.probabilities[places].tolist()), LEAST_PROBABILITY)
        else:
            weights = lattice.table[handle * len(gaps) : (handle + 1) * len(gaps)]
            mass = float(weights.sum())
        block = Block(handle, gaps, weights, mass, fixed=self.offsets[places])
        if (handle + 1) * gaps.nbytes <= base.CACHE_BYTES:
            self._kept[handle] = block
        return block

    def _inner_moves(self, step: Floats) -> Floats:
        starts, moves = self.lattice.starts, np.zeros(1)
        for axis in reversed(range(self.depth, self.frame.r)):
            moves = np.add.outer(step[axis] * self.offsets[starts[axis] : starts[axis + 1]], moves).ravel()
        return moves

    def _shifter(self, step: Floats) -> Shift:
        outer, moves = step[: self.depth], self._inner_moves(step)
        return lambda block: (float(outer @ block.fixed), moves)

    def _deviations(self, block: Block, slopes: Floats) -> tuple[float, Floats]:
        lattice, depth, sums = self.lattice, self.depth, np.empty(self.frame.r)
        total = axis_sums(
            slopes, lattice.sizes[depth:], values=self.offsets[lattice.starts[depth] :], out=sums[depth:]
        )
        np.multiply(block.fixed, total, out=sums[:depth])
        return total, sums

    def values(self, block: Block) -> Floats:
        points = len(block.weights)
        return self.lattice.rows(block.index * points, (block.index + 1) * points)[0]

    def score(self, move: Move, regret: Regret) -> float:
        # A closed form for all candidates takes less time than a plain sum for one.
        if self.size > BLOCK_POINTS and self._contracts and not regret.is_relative:
            index = int((move.step != 0.0) @ _single_flips(self.frame.r))
            screen = (
                regret.closed_form(self, False) if move.constant == self.frame.class_costs()[index] else None
            )
            if screen is not None and screen[1, index] <= rounding.TRUSTED * screen[0, index]:
                return float(screen[0, index])
        if self.count > 1 and regret.kernel() is not None:
            return self.slopes(move, regret).score
        return super().score(move, regret)

    def _slope_parts(self, move: Move, regret: Regret, local: Regret) -> Floats:
        """Runs of blocks in one kernel, which folds a block again in less time than reading it back takes."""
        if self.count == 1 or (kernel := regret.kernel()) is None:
            return super()._slope_parts(move, regret, local)
        lattice, joint = self.lattice, self.lattice.table is not None
        weights = self._inner_weights if lattice.table is None else lattice.table
        tangents = partial(
            grid_tangents,
            table=self.table,
            sizes=lattice.sizes,
            depth=self.depth,
            steps=self.steps,
            values=self.offsets,
            probabilities=lattice.probabilities,
            weights=weights,
            joint=joint,
            kernel=kernel,
            step=move.step,
            moves=self._inner_moves(move.step),
            constant=move.constant,
            noise=move.noise,
        )
        firsts = range(0, self.count, max(CHUNK_POINTS // 16 * self.count // self.size, 1))

        def run(first: int) -> Floats:
            count = min(firsts.step, self.count - first)
            return merged(tangents(first, count), regret)

        return np.array(list(ordered_map(run, firsts, len(firsts), "risk")))

    @property
    def _contracts(self) -> bool:
        return self.frame.r >= 2 and math.prod(self.lattice.sizes[-2:]) <= 8 * CHUNK_POINTS

    def _contract(self, table: Floats, steps: Floats, factors: Floats, product: bool) -> tuple[Floats, float]:
        """For each class the mean of z times the `factors` of the axes that it flips; and the mean of z^2."""
        lattice, sizes = self.lattice, self.lattice.sizes
        keep = lattice.probabilities if lattice.table is None else np.ones(len(steps))
        flip = keep * factors
        depth = max(_depth(sizes, CHUNK_POINTS, 2), len(sizes) - _CHUNK_AXES)

        def chunk(index: int) -> tuple[Floats, float]:
            return contract(
                table,
                sizes,
                steps=steps,
                keep=keep,
                flip=flip,
                weights=lattice.table,
                product=product,
                depth=depth,
                index=index,
            )

        with current().phase("hindsight"):
            if not depth:
                return chunk(0)
            sums, square, count = np.zeros(len(table)), 0.0, math.prod(sizes[:depth])
            for chunk_sums, chunk_square in ordered_map(chunk, range(count), count, "hindsight"):
                with np.errstate(over="ignore", invalid="ignore"):  # only in unused sums of many flips
                    sums += chunk_sums
                square += chunk_square
        return sums, square

    def _find_moments(self, relative: bool) -> Moments:
        if relative or not self._contracts:
            return super()._find_moments(relative)
        mean, square, cross = self._sum_moments()
        return Moments(
            1.0, mean, square, self.frame.costs.drift, cross, self.lattice.covariance(self.centred)
        )

    def _sum_moments(self) -> tuple[float, float, Floats]:
        """Of the mean plan's gap: its mean, its mean square, and its covariance with each axis."""
        sums, square = self._contract(self.table, self.steps, self.centred, False)
        return float(sums[0]), square, sums.take(_single_flips(self.frame.r))

    def mean_gaps(self) -> Screen | None:
        return super().mean_gaps() if self._contracts else None

    def root_mean_squares(self, relative: bool) -> Screen | None:
        return super().root_mean_squares(relative) if self._contracts and not relative else None

    def log_mean_exps(self, rate: float) -> Screen | None:
        if not self._contracts or rate * self.reach > _LARGEST_EXPONENT:
            return None
        if rate not in self._exponential:
            steps, costs = np.exp(rate * self.steps), self.frame.class_costs()
            sums = self._contract(np.exp(rate * self.table), steps, 1.0 / steps, True)[0]
            screen = np.empty((2, len(costs)))
            np.maximum(costs + np.log(sums) / rate, 0.0, out=screen[0])
            screen[1] = rounding.LONG_SUM * (self.reach + 1.0 / rate)
            self._exponential = {rate: screen}
        return self._exponential[rate]


class _Offers(NamedTuple):
    """Answers for a grid which closed forms it would have, without summing any."""

    reach: float

    def mean_gaps(self) -> Screen | None:
        return np.ones((2, 1))

    def root_mean_squares(self, relative: bool) -> Screen | None:
        return None if relative else self.mean_gaps()

    def log_mean_exps(self, rate: float) -> Screen | None:
        return self.mean_gaps() if rate * self.reach <= _LARGEST_EXPONENT else None


def has_closed_form(frame: Frame, regret: Regret) -> bool:
    return regret.closed_form(_Offers(float(frame.costs.spread.sum())), False) is not None


@cache
def _single_flips(r: int) -> Indices:
    return 1 << np.arange(r - 1, -1, -1)


def _depth(sizes: tuple[int, ...], points: int, least: int) -> int:
    """How many axes to fix so that the rest, at least `least` of them, have no more than these points."""
    depth, rest = 0, math.prod(sizes)
    while rest > points and depth < len(sizes) - least:
        rest //= sizes[depth]
        depth += 1
    return depth
