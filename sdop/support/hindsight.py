"""The store of what is known about the best plan in each row of costs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdop._checks import Floats, Indices
from sdop._core import shift_gaps
from sdop.control import current
from sdop.costs.rows import row_moves
from sdop.support.row_solvers import RowSolver


class Hindsight:
    """For each row of `values`, bounds on its best value; and a pool of best plans. It knows no weights.

    A value is held as what it saves on one `reference` plan, so that costs common to both never enter a sum.
    Any plan would do, and `gaps` answers for any other. So models that weigh the rows differently, or have
    only some of them, can share one store.
    """

    def __init__(self, solver: RowSolver, values: Floats) -> None:
        self.solver, self.values, self.reference = solver, values, solver.frame.mean_plan
        #: Bounds on the reference plan's gap in each row. They meet in the first `solved` rows.
        self.lower, self.upper, self.solved = np.zeros(len(values)), np.empty(len(values)), 0
        self.upper.fill(np.inf if solver.frame.r else 0.0)
        #: If the solver gives plans: rows, and the places and entries at which their plans leave `reference`.
        self._pool: list[tuple[slice, Indices | slice, Floats | float]] = []
        #: Whether later rows may be bounded or solved too; and the plans that bound them, by their bytes.
        self.narrowed = False
        self.known: dict[bytes, Floats] = {}
        if not solver.frame.r:  # nothing is random, so the mean plan is best
            self.solved, self._pool = len(values), [(slice(0, len(values)), slice(0), 0.0)]

    def solve(self, before: int = 0, total: int | None = None) -> None:
        """The other rows, in fixed chunks. Progress counts them after `before` others, of `total`."""
        if self.solved == (count := len(self.values)):
            return
        control, size = current(), self.solver.chunk
        with control.phase("hindsight"):
            if self.narrowed:
                left = self.open_rows()
                chunks, done = [left[k : k + size] for k in range(0, len(left), size)], count - len(left)
                answers = self.solver.solve([self.values[chunk] for chunk in chunks]) if chunks else ()
                for chunk, gaps in zip(chunks, answers, strict=True):
                    self.lower[chunk] = self.upper[chunk] = gaps
                    control.report("hindsight", before + (done := done + len(chunk)), total or count)
                self.solved = count
                return
            for answer in self.solver.solve(
                [self.values[k : k + size] for k in range(self.solved, count, size)]
            ):
                rows = slice(self.solved, min(self.solved + size, count))
                if isinstance(answer, tuple):
                    answer, places, entries = answer
                    self._pool.append((rows, places, entries))
                self.lower[rows] = self.upper[rows] = answer
                self.solved = rows.stop
                control.report("hindsight", before + rows.stop, total or count)

    def open_rows(self) -> Indices:
        """Those whose bounds have not met."""
        return np.flatnonzero(self.lower < self.upper)

    def gaps(self, plan: Floats) -> Floats:
        """Of any plan, in each row."""
        self.solve()
        if plan is self.reference:
            return self.upper
        frame = self.solver.frame
        move = frame.move(plan)
        moves = row_moves(self.values, frame.origin, move.step)
        return shift_gaps(self.upper, moves, np.ones(len(moves)), move.constant, move.noise)

    def plans(self) -> Iterator[tuple[slice, Floats]]:
        """The pool, a chunk at a time: some rows, and a best plan for each."""
        for rows, places, entries in self._pool:
            plans = np.tile(self.reference, (rows.stop - rows.start, 1))
            plans.flat[places] = entries
            yield rows, plans
