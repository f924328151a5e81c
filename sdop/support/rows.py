"""Points given row by row: scenarios, a sample, or a lattice that cannot be folded."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sdop._checks import Floats, Indices
from sdop.costs.base import Table
from sdop.costs.lattice import Lattice
from sdop.costs.rows import as_held, row_moves, weighted_deviations
from sdop.support import base
from sdop.support.base import Block, Shift, Support
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight
from sdop.support.row_solvers import RowSolver

#: Rows in a block of a table that is in memory anyway.
TABLE_ROWS = 1 << 16
#: Numbers in a block that is made on demand.
BLOCK_CELLS = 1 << 20


@dataclass(frozen=True)
class Source:
    """`blocks(first)` yields the values and probabilities of the blocks from that one on, always alike."""

    size: int
    count: int
    blocks: Callable[[int], Iterator[tuple[Floats, Floats]]]


def block_rows(r: int) -> int:
    """A power of two, as Sobol points need."""
    return min(max(BLOCK_CELLS >> max(r - 1, 0).bit_length(), 16), TABLE_ROWS)


def table_source(table: Table) -> Source:
    starts = range(0, len(table.weights), TABLE_ROWS)

    def blocks(first: int) -> Iterator[tuple[Floats, Floats]]:
        return (
            (table.values[s : s + starts.step], table.weights[s : s + starts.step]) for s in starts[first:]
        )

    return Source(len(table.weights), len(starts), blocks)


def lattice_source(lattice: Lattice) -> Source:
    starts = range(0, lattice.size, block_rows(len(lattice.sizes)))

    def blocks(first: int) -> Iterator[tuple[Floats, Floats]]:
        for start in starts[first:]:
            values, weights = lattice.rows(start, min(start + starts.step, lattice.size))
            yield values[weights > 0.0], weights[weights > 0.0]

    return Source(lattice.size, len(starts), blocks)


class RowSupport(Support):
    """Blocks that hold the values of their rows. As it stands, those in `_kept`."""

    def __init__(self, frame: Frame, size: int, count: int) -> None:
        super().__init__(frame, size, count)
        self._kept: list[Block] = []

    @classmethod
    def solved(cls, frame: Frame, values: Floats, gaps: Floats) -> RowSupport:
        """Equally likely rows in which the mean plan's gaps are known."""
        return cls.of(frame, Block(0, gaps, np.full(len(gaps), 1.0 / len(gaps)), 1.0, values))

    @classmethod
    def of(cls, frame: Frame, block: Block) -> RowSupport:
        support = cls(frame, len(block.weights), 1)
        support._kept.append(block)
        return support

    def _handles(self) -> Iterable[Block]:
        self.prepare()
        return self._kept

    def _block(self, handle: Block) -> Block:
        return handle

    def values(self, block: Block) -> Floats:
        assert block.values is not None
        return block.values

    def _shifter(self, step: Floats) -> Shift:
        return lambda block: (0.0, row_moves(self.values(block), self.frame.origin, step))

    def _deviations(self, block: Block, slopes: Floats) -> tuple[float, Floats]:
        return float(slopes.sum()), weighted_deviations(self.values(block), self.frame.origin, slopes)


class TableSupport(RowSupport):
    """The frame's scenarios, which are these `rows` of a store."""

    def __init__(self, frame: Frame, table: Table, hindsight: Hindsight, rows: Indices | slice) -> None:
        self._starts = range(0, len(table.weights), TABLE_ROWS)
        super().__init__(frame, len(table.weights), len(self._starts))
        self.table, self.hindsight, self.rows, self.folds = table, hindsight, rows, hindsight.solver.folds

    def unsolved(self) -> tuple[Hindsight, Floats] | None:
        is_open = self.hindsight.solved < self.size and isinstance(self.rows, slice)
        return (self.hindsight, self.table.weights) if is_open else None

    def prepare(self) -> None:
        if not self._kept:
            gaps, weights = self.hindsight.gaps(self.frame.mean_plan)[self.rows], self.table.weights
            blocks: list[Block] = []
            for start in self._starts:
                part = slice(start, start + self._starts.step)
                mass = float(np.add.reduce(weights[part]))
                blocks.append(Block(len(blocks), gaps[part], weights[part], mass, self.table.values[part]))
            self._kept = blocks


class StreamSupport(RowSupport):
    """Rows made on demand. It keeps the gaps of the first blocks and the values of fewer, as they fit."""

    def __init__(self, frame: Frame, source: Source, solver: RowSolver) -> None:
        super().__init__(frame, source.size, source.count)
        self.source, self.solver, self.folds = source, solver, solver.folds
        self._checks: list[bytes] = []
        self._unfinished: dict[int, Hindsight] = {}

    def prepare(self) -> None:
        if len(self._kept) < self.count and _fits(self.size):
            for _ in self._handles():
                pass

    def unsolved(self) -> tuple[Hindsight, Floats] | None:
        if self.count > 1 or self._kept:
            return None
        values, weights = next(self.source.blocks(0))
        return self._unfinished.setdefault(0, Hindsight(self.solver, values)), weights

    def release(self) -> None:
        if self.frame.costs.known:
            self._kept = [replace(block, values=None) for block in self._kept]

    def _handles(self) -> Iterator[Block]:
        first = rows = 0
        for block in self._kept:
            if block.values is None:
                break
            first, rows = first + 1, rows + len(block.weights)
            yield block
        if first == self.count:
            return
        for index, (values, weights) in enumerate(self.source.blocks(first), first):
            block = self._filled(index, values, weights, rows)
            rows += len(weights)
            if index <= len(self._kept) and _fits(rows):
                kept = block if _fits(rows * as_held(values).shape[1]) else replace(block, values=None)
                self._kept[index : index + 1] = [kept]
            yield block

    def _filled(self, index: int, values: Floats, weights: Floats, before: int) -> Block:
        if index == len(self._checks):
            self._checks.append(
                as_held(values).sum(axis=0)[:8].tobytes() if not self.frame.costs.known else b""
            )
        elif self._checks[index] and self._checks[index] != as_held(values).sum(axis=0)[:8].tobytes():
            raise ValueError("draw(rng, size) gave other rows for the same rng: it must draw only from rng")
        if index < len(self._kept):
            return replace(self._kept[index], values=values)
        hindsight = self._unfinished.setdefault(index, Hindsight(self.solver, values))
        hindsight.solve(before, self.size)
        del self._unfinished[index]
        return Block(index, hindsight.upper, weights, float(weights.sum()), values)


def _fits(cells: int) -> bool:
    return 8 * cells <= base.CACHE_BYTES
