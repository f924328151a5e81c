"""Risks and error bars from points that the search never saw.

The points come in independent replicates, as Sobol points within one are not independent. The spread of
the replicates' means gives the interval, and solving each replicate gives the bound on the excess risk
(Mak, Morton and Wood 1999).
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from sdop._checks import Floats
from sdop.control import OutOfTime, current
from sdop.errors import warn
from sdop.regret import Regret
from sdop.support.base import Support
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight
from sdop.support.rows import Rows
from sdop.support.sample import Streams, joined, sample_source

if TYPE_CHECKING:
    from concurrent.futures import Executor

REPLICATES = 20
# Student's t with 19 degrees of freedom.
_TWO_SIDED, _ONE_SIDED = 2.093, 1.729
#: With the risk resting on fewer points than this, the replicates' means are far from normal.
_LEAST_EFFECTIVE_POINTS = 60.0


class Estimator:
    """`support` holds the replicates end to end, all of one size."""

    def __init__(self, support: Rows) -> None:
        self.support, self.frame = support, support.frame

    @classmethod
    def beside(
        cls, frame: Frame, kind: str, samples: int, streams: Streams, executor: Executor | None
    ) -> Estimator:
        """Replicates of about a quarter of the search's sample each, within a bound on memory."""
        size = 1 << (
            min(max(samples // 4, 32), 1 << 18, max((1 << 24) // max(frame.r, 1), 32)).bit_length() - 1
        )
        sources = [
            sample_source(frame.costs, kind, size, streams, streams.CHECK, b) for b in range(REPLICATES)
        ]
        return cls(Rows(frame, joined(sources), Hindsight(frame, REPLICATES * size, executor)))

    @classmethod
    def hurried(cls, frame: Frame, streams: Streams) -> Estimator | None:
        """As many independent points as the time left allows; None if that is too few."""
        hindsight = Hindsight(frame, 1024, None)
        values, gaps, size = [], [], 4
        with contextlib.suppress(OutOfTime):
            for number in itertools.count():
                rows = frame.costs._draw(streams.generator(streams.HURRY, number), size)
                gaps.append(hindsight.gaps(rows, [], 0, size))
                values.append(rows)
                if (count := sum(map(len, gaps))) * (frame.r + 8) > 1 << 20:
                    break
                size = count // 4 + 4
        count = sum(map(len, gaps)) // REPLICATES * REPLICATES
        if not count:
            return None
        return cls(Rows.solved(frame, np.concatenate(values)[:count], np.concatenate(gaps)[:count]))

    def _gaps(self, plan: Floats, regret: Regret) -> Floats:
        return np.concatenate(
            list(self.support.sweep(self.frame.move(plan), regret._relative, lambda _, gaps: gaps))
        )

    def estimate(
        self, plan: Floats, regret: Regret, quiet: bool = False
    ) -> tuple[float, tuple[float, float]]:
        """The risk and its 95% interval."""
        gaps = self._gaps(plan, regret)
        losses = regret._losses(gaps)
        doubt, unbounded = self._doubt(plan, regret)
        if losses is None:
            risk = regret._risk(regret._score(gaps, np.ones(len(gaps))))
            low, high = risk, math.inf
            doubt = doubt or "a sample cannot show the worst case: the risk is only the greatest gap drawn"
        elif (top := float(losses.max())) == math.inf:
            risk = regret._risk(regret._score(gaps, np.ones(len(gaps))))
            low, high = 0.0, math.inf
            doubt = doubt or "the regret of some points overflows, so the risk has no error bars"
        elif top == 0.0:
            # Up to 3 / N of the probability may not have been seen; take its gap as the costs' range.
            risk = low = 0.0
            high = self._unseen(regret, len(gaps))
        else:
            losses = losses / top
            means = losses.reshape(REPLICATES, -1).mean(axis=1)
            down, up = _margins(means, _TWO_SIDED)
            mean, step = float(means.mean()), 1.0 / len(losses)  # one point more or less
            risk, low, high = top * mean, top * max(mean - down - step, 0.0), top * (mean + up + step)
            if (points := float(losses.sum() ** 2 / np.square(losses).sum())) < _LEAST_EFFECTIVE_POINTS:
                doubt = doubt or (
                    f"the estimate rests on about {points:.0f} of {len(losses):,} points, as large gaps are "
                    "rare or their tail is heavy; its error bars may be too narrow. More samples may help"
                )
        if doubt and not quiet:
            warn(doubt)
        return risk, (low, math.inf if unbounded else high)

    def _unseen(self, regret: Regret, count: int) -> float:
        gaps = np.array([0.0, self.frame.costs._spread.max(initial=0.0)])
        if regret._relative:
            gaps *= max(self.support.each(lambda block: self.support.scale(block).max(), "risk"))
        return regret._risk(regret._score(gaps, np.array([count - 3.0, 3.0])))

    def _doubt(self, plan: Floats, regret: Regret) -> tuple[str | None, bool]:
        if regret._relative:
            signs = self.support.each(
                lambda block: np.unique(np.sign(self.support.best_values(block)[0])), "risk"
            )
            if len(set(np.concatenate(list(signs)))) > 1 and self.frame.costs._lattice is None:
                return "the best value in hindsight takes both signs, so a relative risk may not exist", True
        return doubt_of_tails(self.frame, regret, plan)

    def excess_bound(self, plan: Floats, regret: Regret, least: Callable[[Support], float]) -> float:
        """`least` gives a proved lower bound on the least risk over a replicate."""
        losses = regret._losses(self._gaps(plan, regret))
        if losses is None or not losses.max() < math.inf:
            return math.inf
        excess = losses.reshape(REPLICATES, -1).mean(axis=1)
        for number, replicate in enumerate(self._replicates()):
            excess[number] = max(excess[number] - least(replicate), 0.0)
            current().report("replicates", number + 1, REPLICATES)
        if not (top := float(excess.max())):
            return 0.0
        return float(excess.mean()) + top * _margins(excess / top, _ONE_SIDED)[1]

    def _replicates(self) -> Iterator[Support]:
        support = self.support
        blocks = support.each(lambda block: (support.values(block), block.reference), "risk", parallel=False)
        for _ in range(REPLICATES):
            values, gaps = zip(*itertools.islice(blocks, support.count // REPLICATES), strict=True)
            yield Rows.solved(self.frame, np.concatenate(values), np.concatenate(gaps))


def _margins(values: Floats, quantile: float) -> tuple[float, float]:
    """Below and above the mean: Student's margin, widened on the side to which the values are skewed.

    The widening inverts Hall's cubic transformation of the t statistic.
    """
    count, spread = len(values), float(values.std(ddof=1))
    if spread == 0.0:
        return 0.0, 0.0
    bend = float((((values - values.mean()) / spread) ** 3).sum()) * count / ((count - 1) * (count - 2))
    bend /= 6.0 * math.sqrt(count)
    down = up = quantile
    if abs(bend) > 1e-6:
        down, up = (abs(np.cbrt(1.0 + 6.0 * bend * (t - bend)) - 1.0) / abs(2.0 * bend) for t in (down, -up))
    error = spread / math.sqrt(count)
    return float(max(down, quantile)) * error, float(max(up, quantile)) * error


def doubt_of_tails(frame: Frame, regret: Regret, plan: Floats | None) -> tuple[str | None, bool]:
    """What is wrong with this regret on the costs' tails, and whether the plan's risk may be infinite."""
    found: dict[int, str] = {}
    for element, marginal in zip(frame.random.tolist(), frame.costs._marginals or (), strict=False):
        for side, tail in zip((-1.0, 1.0), marginal._tails, strict=True):
            if tail is None or regret._is_finite(*tail, 2):
                continue
            # A plan that takes an element regrets its high costs, and one that leaves it regrets the low.
            hurts = plan is None or not frame.binary or (plan[element] == 1.0) == (frame.sign * side > 0.0)
            which = "upper" if side > 0 else "lower"
            start = f"the {which} tail of {frame.problem._label(element)} is too heavy for"
            if not regret._is_finite(*tail, 1):
                whose = "the risk" if hurts else "the risk of other plans"
                found.setdefault(0 if hurts else 1, f"{start} {regret}: {whose} may not exist (be infinite)")
            elif hurts:
                found.setdefault(2, f"{start} error bars under {regret}: they may be too narrow")
    return (found[min(found)], 0 in found) if found else (None, False)
