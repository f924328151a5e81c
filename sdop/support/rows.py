"""Points given row by row: scenarios, a sample, or a lattice that cannot be folded."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sdop._checks import Floats
from sdop.costs.base import Table
from sdop.costs.lattice import Lattice
from sdop.kernels.dense import row_moves, weighted_deviations
from sdop.support import base
from sdop.support.base import Block, Shift, Support
from sdop.support.frame import Frame
from sdop.support.hindsight import BySolving, Hindsight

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
    #: Whether the values are in memory already, so that keeping them costs nothing.
    stored: bool = False


def block_rows(r: int) -> int:
    """A power of two, as Sobol points need."""
    return min(max(BLOCK_CELLS >> max(r - 1, 0).bit_length(), 16), TABLE_ROWS)


def table_source(table: Table) -> Source:
    starts = range(0, len(table.weights), TABLE_ROWS)

    def blocks(first: int) -> Iterator[tuple[Floats, Floats]]:
        return (
            (table.values[s : s + starts.step], table.weights[s : s + starts.step]) for s in starts[first:]
        )

    return Source(len(table.weights), len(starts), blocks, stored=True)


def lattice_source(lattice: Lattice) -> Source:
    starts = range(0, lattice.size, block_rows(len(lattice.sizes)))

    def blocks(first: int) -> Iterator[tuple[Floats, Floats]]:
        for start in starts[first:]:
            values, weights = lattice.rows(start, min(start + starts.step, lattice.size))
            yield values[weights > 0.0], weights[weights > 0.0]

    return Source(lattice.size, len(starts), blocks)


class Rows(Support):
    """Keeps the hindsight values of the first blocks, and the values of fewer, as the budget allows."""

    def __init__(self, frame: Frame, source: Source, hindsight: Hindsight) -> None:
        super().__init__(frame, source.size, source.count)
        self.source, self.hindsight, self.folds = source, hindsight, hindsight.folds
        self._kept: list[Block] = []
        self._checks: list[bytes] = []
        self._unfinished: dict[int, list[Floats]] = {}

    @classmethod
    def solved(cls, frame: Frame, values: Floats, gaps: Floats) -> Rows:
        """Equally likely rows whose hindsight values are known."""
        weights = np.full(len(gaps), 1.0 / len(gaps))
        rows = cls(frame, Source(len(gaps), 1, lambda _: iter(()), stored=True), BySolving(frame))
        rows._kept = [Block(0, gaps, weights, 1.0, values)]
        return rows

    def prepare(self) -> None:
        if len(self._kept) < self.count and self._keeps(self.size, 1):
            for _ in self._handles():
                pass

    def release(self) -> None:
        if not self.source.stored and self.frame.costs.known:
            self._kept = [replace(block, values=None) for block in self._kept]

    def _keeps(self, rows: int, width: int) -> bool:
        return self.source.stored or 8 * rows * width <= base.CACHE_BYTES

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
            if index <= len(self._kept) and self._keeps(rows, 1):
                kept = block if self._keeps(rows, self.frame.r) else replace(block, values=None)
                self._kept[index : index + 1] = [kept]
            yield block

    def _filled(self, index: int, values: Floats, weights: Floats, before: int) -> Block:
        if index == len(self._checks):
            self._checks.append(values.sum(axis=0)[:8].tobytes() if not self.frame.costs.known else b"")
        elif self._checks[index] and self._checks[index] != values.sum(axis=0)[:8].tobytes():
            raise ValueError("draw(rng, size) gave other rows for the same rng: it must draw only from rng")
        if index < len(self._kept):
            return replace(self._kept[index], values=values)
        gaps = np.empty(0)
        if len(weights):
            gaps = self.hindsight.gaps(values, self._unfinished.setdefault(index, []), before, self.size)
            del self._unfinished[index]
        return Block(index, gaps, weights, float(weights.sum()), values)

    def _block(self, handle: Block) -> Block:
        return handle

    def values(self, block: Block) -> Floats:
        assert block.values is not None
        return block.values

    def _shifter(self, step: Floats) -> Shift:
        return lambda block: (0.0, row_moves(self.values(block), self.frame.origin, step))

    def _deviations(self, block: Block, slopes: Floats) -> tuple[float, Floats]:
        return float(slopes.sum()), weighted_deviations(self.values(block), self.frame.origin, slopes)
