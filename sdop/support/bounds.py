"""Ways to narrow the bounds of a `Hindsight` store without solving all of its rows.

The reference plan's gap is at least what any known plan saves on it. It is at most what a relaxation saves;
and as it is convex in the costs, at most any blend of its values in other rows.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Indices
from sdop.control import checkpoint, current
from sdop.costs.rows import row_moves
from sdop.problems.mip.relaxation import Relaxation
from sdop.support.blends import cheapest_blends
from sdop.support.hindsight import Hindsight
from sdop.support.row_solvers import ByOracle, full_costs

_MOST_PLANS, _MOST_PLAN_CELLS, _BLOCK_CELLS = 512, 1 << 22, 1 << 16
#: Blends serve where the rows vary in at most so many directions. The others limit the work of one round.
_MOST_DIRECTIONS, _MOST_BLENDED, _MOST_POINTS = 12, 2048, 512


class RowBounds:
    """`is_best` says whether the store's reference plan is proved best at mean costs."""

    def __init__(self, store: Hindsight, is_best: bool = True) -> None:
        self.store, self.frame, self._is_best = store, store.solver.frame, is_best
        self._solver = store.solver
        if isinstance(store.solver, ByOracle) or (store.solver.folds and not self.frame.has_classes):
            self._solver = ByOracle(self.frame, with_plans=True)
            self._solver.executor = store.solver.executor
        self._unrelaxed = np.ones(len(store.values), bool)
        self._boxed = self._blended = 0
        self._rows_a_block = max(_BLOCK_CELLS // self.frame.problem.n, 1)
        #: How far two solvers may differ on a row's value.
        sizes = np.abs(self.frame.mean)
        sizes[self.frame.random] += self.frame.costs.spread
        self._doubt = rounding.SAME_VALUE * float(
            sizes @ np.maximum(np.abs(store.reference), self.frame.problem.sizes)
        )
        store.narrowed = True

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.frame.problem)

    def _costs(self, rows: Indices | slice) -> Floats:
        frame = self.frame
        return full_costs(frame.sign, frame.anchor, frame.random, np.asarray(self.store.values[rows]))

    def _cap(self, rows: Indices | slice, upper: Floats | float) -> None:
        """A bound that a known plan refutes is dropped. Only a solve makes a row's bounds meet."""
        store = self.store
        lower, before = store.lower[rows], store.upper[rows]
        before, upper = (np.where(each >= lower - self._doubt, each, np.inf) for each in (before, upper))
        capped = np.maximum(np.minimum(before, upper), np.nextafter(lower, np.inf))
        store.upper[rows] = np.where(lower == store.upper[rows], lower, capped)

    def box(self) -> None:
        """No plan saves anything at mean costs, so only a row's difference from those can. This is quick."""
        centre = self.frame.mean if self._is_best else 0.0
        doubt = rounding.EXACT_SUM * np.abs(centre)
        while self._boxed < len(self.store.values):
            if self._boxed:
                checkpoint()
            rows = slice(self._boxed, self._boxed + self._rows_a_block)
            costs = self._costs(rows)
            self._cap(rows, self._relaxation.by_bounds(costs - centre, self.store.reference, doubt))
            self._boxed = rows.stop

    def relax(self) -> None:
        """Solve the linear relaxation of each open row, those with the greatest bounds first."""
        store, control = self.store, current()
        rows = np.flatnonzero(self._unrelaxed & (store.lower < store.upper))
        for done, row in enumerate(rows[np.argsort(-store.upper[rows], kind="stable")], 1):
            checkpoint()
            one = slice(row, row + 1)
            self._cap(one, self._relaxation.by_duals(self._costs(one)[0], store.reference))
            self._unrelaxed[row] = False
            control.report("relaxations", done, len(rows))

    def solve(self, rows: Indices, size: int) -> None:
        """Exactly, in chunks of at most this size."""
        store, solver, found = self.store, self._solver, []
        size = min(size, solver.chunk)
        chunks = [rows[start : start + size] for start in range(0, len(rows), size)]
        room = min(_MOST_PLANS, _MOST_PLAN_CELLS // self.frame.problem.n) - len(store.known)
        for chunk, answer in zip(chunks, solver.solve([store.values[each] for each in chunks]), strict=True):
            if isinstance(answer, tuple):
                answer, places, entries = answer
                plans = np.tile(store.reference, (len(chunk), 1))
                plans.flat[places] = entries
                found = list(plans[: max(room, 0)])
                room -= len(found)
            store.lower[chunk] = store.upper[chunk] = answer
            self.learn(found)

    def learn(self, plans: Iterable[Floats]) -> None:
        """Keep these plans, and bound every row by them."""
        store, frame = self.store, self.frame
        for plan in plans:
            if (key := plan.tobytes()) not in store.known:
                store.known[key], move = plan.copy(), frame.move(plan)
                saved = -move.constant - row_moves(store.values, frame.origin, move.step) - move.noise
                rows = np.flatnonzero((store.lower < store.upper) & (saved > store.lower))
                store.lower[rows], upper = saved[rows], store.upper[rows]
                store.upper[rows] = np.inf
                self._cap(rows, upper)

    @cached_property
    def _directions(self) -> tuple[Floats, Floats, Floats] | None:
        """If they are few: steps in cost that span the rows; each one's bound; a map to their amounts."""
        frame, count = self.frame, len(self.store.values)
        rows = np.linspace(0, count - 1, min(count, 4 * _MOST_DIRECTIONS)).astype(np.intp)
        sizes = frame.problem.sizes
        _, spread, axes = np.linalg.svd((self._costs(rows) - frame.mean) * sizes, full_matrices=False)
        k = int(np.count_nonzero(spread > 1e-9 * spread[0]))
        if not 0 < k <= min(_MOST_DIRECTIONS, count // 4):
            return None
        lengths = spread[:k, None] / math.sqrt(len(rows))
        steps = np.zeros((2 * k, frame.problem.n))
        steps[:, frame.random] = (np.r_[lengths * axes[:k], -lengths * axes[:k]] / sizes)[:, frame.random]
        relaxation, plan = self._relaxation, self.store.reference
        bounds = np.minimum(relaxation.by_bounds(steps, plan), [relaxation.by_duals(s, plan) for s in steps])
        return steps, bounds, (axes[:k] * sizes / lengths).T

    def blend(self) -> None:
        """Any blend gives a bound: what it misses of a row is bounded as in `box`."""
        store, mean = self.store, self.frame.mean
        solved, rows = np.flatnonzero(store.lower == store.upper), store.open_rows()
        if len(solved) == self._blended or not len(rows) or self._directions is None:
            return
        steps, bounds, to_amounts = self._directions
        rows = rows[np.argsort(store.lower[rows] - store.upper[rows], kind="stable")[:_MOST_BLENDED]]
        used = solved[:: math.ceil(len(solved) / _MOST_POINTS)]
        points = self._costs(used) - mean
        columns, prices = np.vstack([0.0 * mean, steps, points]), np.r_[0.0, bounds, store.upper[used]]
        for start in range(0, len(rows), self._rows_a_block):
            part = rows[start : start + self._rows_a_block]
            targets = self._costs(part) - mean
            basis, amounts = cheapest_blends(
                targets @ to_amounts, points @ to_amounts, store.upper[used], bounds
            )
            amounts /= np.maximum((amounts * (basis > len(steps))).sum(axis=1, keepdims=True), 1.0)
            shares = np.zeros((len(part), len(columns)))
            np.add.at(shares, (np.arange(len(part))[:, None], basis), amounts)
            doubt = rounding.MIXED_SUM * (shares @ np.abs(columns) + np.abs(mean) * (targets != 0.0))
            missed = self._relaxation.by_bounds(targets - shares @ columns, store.reference, doubt)
            blended = (amounts * np.where(amounts > 0.0, prices[basis], 0.0)).sum(axis=1)
            self._cap(part, blended * (1.0 + rounding.LONG_SUM) + missed)
        self._blended = len(solved)
