"""A grid of independent axes whose sums are passes over a diagram, and never visit its points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop.control import checkpoint, current, ordered_map
from sdop.costs.lattice import Lattice
from sdop.errors import TooLargeError
from sdop.kernels.diagram.builder import Builder, Diagram
from sdop.kernels.diagram.meet_in_middle import Halves
from sdop.kernels.diagram.path_sums import Paths, log_mean_exps, worst_gaps
from sdop.regret import CVaR, Exponential, Regret, ShiftedPower, WorstCase
from sdop.regret.base import Screen
from sdop.support import base
from sdop.support.base import Slopes, merged
from sdop.support.frame import Frame, Move
from sdop.support.grid import MOST_POINTS, Grid

#: Pairs of atoms that are scored at once. Larger blocks cost more in fresh memory than they save.
BLOCK_PAIRS = 1 << 12
#: The sums of all classes' exponentials may take so many cells in a layer.
MOST_CELLS = 1 << 24
#: A diagram is not given up on a forecast before it has taken so many steps, a few hundredths of a second.
_UNFORECAST_STEPS = 3e7


class Budget(NamedTuple):
    """What a diagram may take. A step is about the work of folding one entry of a table at one value."""

    steps: float
    bytes: float


def has_pass(regret: Regret) -> bool:
    """Whether one pass over the edges gives the risk. Other regrets need the distribution of the gap."""
    if isinstance(regret, ShiftedPower):
        return regret.p in (1.0, 2.0)
    return regret.degree in (1.0, 2.0) or isinstance(regret, Exponential | WorstCase)


def forecast(layer_steps: list[int], memory: int, layers: int) -> Budget:
    """A low guess at what all layers will take, from the steps of the first few and the memory held now.

    Layers grow ever more slowly, and shrink near the end, where few entries are left in a table.
    """
    *earlier, last = layer_steps
    growth = min((last / steps) ** (1 / back) for back, steps in enumerate(earlier[:-3:-1] or [last], 1))
    total, size, most = float(sum(layer_steps)), 1.0, 1.0
    for _ in range(layers - len(layer_steps) - 2):
        growth = 0.85 * growth**0.75
        size *= growth
        total, most = total + size * last, max(most, size)
    return Budget(total, most * memory)


class DiagramGrid(Grid):
    """Call `fits` first. What needs the points themselves, such as a picture, still folds them."""

    def __init__(self, frame: Frame, lattice: Lattice) -> None:
        super().__init__(frame, lattice)
        self._diagram: Diagram | None = None
        self._budget = self._outgrown = Budget(0.0, 0.0)
        self._error = 0.0

    def fits(self, budget: Budget) -> bool:
        """Build the diagram, unless that is done or is known to take more."""
        if self._diagram is None and budget.steps > self._outgrown.steps:
            self._budget = budget
            table = self.table
            with current().phase("hindsight"):
                self._diagram = self._build(table, budget)
            if self._diagram is None:
                self._outgrown = budget
        return self._diagram is not None

    def _build(self, table: Floats, budget: Budget) -> Diagram | None:
        lattice, control, r = self.lattice, current(), self.frame.r
        builder = Builder(table, lattice.sizes, steps=self.steps, probabilities=lattice.probabilities)
        while (count := builder.advance(max_steps=budget.steps, max_bytes=budget.bytes)) > 0:
            needed = forecast(builder.layer_steps, builder.memory - builder.batch_bytes, r)
            if builder.work > _UNFORECAST_STEPS and (
                needed.steps > budget.steps or needed.bytes > budget.bytes
            ):
                return None
            # Each thread holds two batches. Their memory is not counted, lest threads change the choice.
            parallel = count > 3 and 8 * control.threads * builder.batch_bytes < budget.bytes
            for done, batch in enumerate(
                ordered_map(builder.fold, range(count), count, None, parallel=parallel), 1
            ):
                builder.merge(batch)
                if builder.work > budget.steps or builder.memory > budget.bytes:
                    return None
                control.report("hindsight", 100 * builder.depth + 100 * done // count, 100 * r)
        return None if count else builder.diagram

    @property
    def diagram(self) -> Diagram:
        """Built again, if a time limit cut that short or it was released."""
        if self._diagram is None:
            checkpoint()
            if not self.fits(self._budget):
                raise TooLargeError('the exact risk is out of reach; use support="qmc" or "mc"')
        assert self._diagram is not None
        return self._diagram

    def prepare(self) -> None:
        _ = self.diagram

    def release(self) -> None:
        super().release()
        if self._diagram is not None and self._diagram.bytes > base.CACHE_BYTES:
            self._diagram = None

    # One plan.

    def paths(self, move: Move) -> Paths:
        moves = move.step[self.lattice.owners] * self.offsets
        return Paths(self.diagram, moves=moves, constant=move.constant, noise=move.noise)

    def halves(self, paths: Paths, share: float = 1.0) -> Halves | None:
        """None if they take more than this share of the budget's memory."""
        halves = Halves(paths, values=self.offsets, max_bytes=int(share * self._budget.bytes))
        return halves if halves.size else None

    def summary(self, move: Move) -> tuple[float, float]:
        paths = self.paths(move)
        mean = paths.moments(centred=self.centred, unit=1.0)[0]
        return mean, 0.0 if paths.least else min(paths.chance_of_least(), 1.0)

    def score(self, move: Move, regret: Regret) -> float:
        paths = self.paths(move)
        if has_pass(regret):
            return self._by_pass(paths, regret).score
        if (halves := self._halves_or_fold(paths)) is None:
            return super().score(move, regret)
        return self._by_halves(halves, regret, False).score

    def slopes(self, move: Move, regret: Regret) -> Slopes:
        paths = self.paths(move)
        if has_pass(regret):
            own, error = self._by_pass(paths, regret), paths.error
        elif (halves := self._halves_or_fold(paths)) is None:
            return super().slopes(move, regret)
        else:
            own, error = self._by_halves(halves, regret, True), halves.error
        # So far the intercept is measured from the score, at the plan's own gaps.
        score, total, terms = own.score, own.total, (own.deviations * move.step).tolist()
        constant = move.constant + paths.lift
        noise = total * error + rounding.LONG_SUM * (score + total * abs(constant) + sum(map(abs, terms)))
        intercept = score + own.intercept - total * constant - sum(terms) - noise
        return Slopes(max(score - total * paths.lift, 0.0), intercept, total, own.deviations)

    def _by_pass(self, paths: Paths, regret: Regret) -> Slopes:
        if isinstance(regret, Exponential | WorstCase):
            rate = float(regret.rate) if isinstance(regret, Exponential) else math.inf
            score, values = paths.tilted(values=self.offsets, rate=rate)
            return Slopes(score, 0.0, 1.0, values)
        drift, unit = self.frame.costs.drift, self.reach + paths.least
        mean, square, cross = paths.moments(centred=self.centred, unit=unit)
        if regret.degree == 1.0:
            return Slopes(unit * mean, 0.0, 1.0, drift)
        mean, score = unit * mean, unit * math.sqrt(square)
        root = score
        if isinstance(regret, ShiftedPower):
            root = math.hypot(score, math.sqrt(1.0 + 2.0 * mean))
            mean, score = 1.0 + mean, score * (score / (1.0 + root)) + 2.0 * mean / (1.0 + root)
        if not root:
            return Slopes(0.0, 0.0, 0.0, np.zeros(len(drift)))
        return Slopes(score, 0.0, mean / root, mean / root * drift + unit / root * cross)

    def _halves_or_fold(self, paths: Paths) -> Halves | None:
        if (halves := self.halves(paths)) is None and self.size > MOST_POINTS:
            raise TooLargeError(
                "a plan has too many distinct gaps for an exact risk under this regret; "
                'use support="qmc" or "mc" for an estimate with error bars'
            )
        return halves

    def _by_halves(self, halves: Halves, regret: Regret, tangent: bool) -> Slopes:
        if isinstance(regret, CVaR):
            score, values = halves.tail_mean(1.0 - float(regret.level))
            return Slopes(score, 0.0, 1.0, values)
        size, kernel = halves.size, regret.kernel()
        # A block reads the means of all atoms that leave its nodes, and must have the pairs to repay that.
        block = min(max(BLOCK_PAIRS, 4 * halves.longest), 32 * BLOCK_PAIRS)
        firsts = range(0, size, (8 if kernel is None else 128) * BLOCK_PAIRS)

        def row(first: int) -> Floats | list[float]:
            last = min(first + firsts.step, size)
            if kernel is not None:
                return merged(halves.tangents(first, last, kernel=kernel, block=block), regret)
            gaps, weights = halves.pairs(first, last)
            if not tangent:
                return [regret.score(gaps, weights), float(weights.sum()), 0.0, 0.0]
            slopes = np.empty(len(gaps))
            score, slack = regret.tangent(gaps, weights, slopes)
            total, deviations = halves.axis_sums(first, slopes=slopes)
            return [score, float(weights.sum()), -slack, total, *deviations.tolist()]

        rows = ordered_map(row, firsts, len(firsts), "risk", parallel=regret.thread_safe)
        parts = merged(np.array(list(rows)), regret)
        return Slopes(float(parts[0]), float(parts[2]), float(parts[3]), parts[4:])

    # All candidates at once. Each allowance grows by what the merging may have moved a gap.

    @property
    def _contracts(self) -> bool:
        return True

    def _sum_moments(self) -> tuple[float, float, Floats]:
        paths = Paths(self.diagram, moves=np.zeros(len(self.steps)), constant=0.0, noise=self.frame.noise)
        self._error = paths.error
        return paths.moments(centred=self.centred, unit=1.0)

    def mean_gaps(self) -> Screen:
        screen = self.moments(False).mean_gaps(self.frame)
        screen[1] += self._error
        return screen

    def root_mean_squares(self, relative: bool) -> Screen | None:
        if relative:
            return None
        screen = self.moments(False).root_mean_squares(self.frame)
        screen[1] += self._error
        return screen

    def log_mean_exps(self, rate: float) -> Screen:
        if rate not in self._exponential:
            diagram, costs = self.diagram, self.frame.class_costs()
            logs = log_mean_exps(diagram, rate=rate, reach=self.reach, max_cells=MOST_CELLS)
            self._exponential = {rate: self._screen(costs + logs / rate, diagram.error)}
        return self._exponential[rate]

    def worst_gaps(self) -> Screen:
        starts = self.lattice.starts[:-1]
        lows, highs = np.minimum.reduceat(self.steps, starts), np.maximum.reduceat(self.steps, starts)
        return self._screen(worst_gaps(self.table, lows=lows, highs=highs), 0.0)

    def _screen(self, scores: Floats, error: float) -> Screen:
        screen = np.empty((2, len(scores)))
        np.maximum(scores, 0.0, out=screen[0])
        screen[1] = 4.0 * rounding.LONG_SUM * self.reach + error
        return screen
