"""Risks and error bars from points that the search never saw.

The points come in independent replicates, as Sobol points within one are not independent. The spread of
the replicates' means gives the interval, and solving each replicate gives the bound on the excess risk
(Mak, Morton and Wood 1999). Both are widened for costs too rare to have been drawn, where the
distributions say what these are.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from sdop._checks import Floats
from sdop.control import OutOfTime, current
from sdop.costs.loaded import Loaded
from sdop.costs.marginal import Marginal
from sdop.costs.rows import joined_rows
from sdop.errors import warn
from sdop.regret import Regret
from sdop.support.base import Support
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight
from sdop.support.rows import RowSupport
from sdop.support.sample import joined, sample_source
from sdop.support.workspace import Workspace

REPLICATES = 20
#: With the risk resting on fewer points than this, the replicates' means are far from normal.
_LEAST_EFFECTIVE_POINTS = 60.0
#: With fewer points than this in the tail that CVaR averages, its estimate is too low.
_LEAST_TAIL_POINTS = 20
#: What has less probability than this many points is missed by at least one sample in twenty.
_UNSEEN_POINTS = 3.0


class Estimator:
    """`support` holds the replicates end to end, all of one size."""

    def __init__(self, support: Support) -> None:
        self.support, self.frame = support, support.frame

    @classmethod
    def beside(cls, workspace: Workspace, sobol: bool) -> Estimator:
        """Replicates of about a quarter of the search's sample each, within a bound on memory."""
        frame, samples, streams = workspace.frame, workspace.samples, workspace.settings.streams
        size = 1 << (
            min(max(samples // 4, 32), 1 << 18, max((1 << 24) // max(frame.r, 1), 32)).bit_length() - 1
        )
        sources = [
            sample_source(frame.costs, sobol, size, streams, streams.CHECK, b) for b in range(REPLICATES)
        ]
        return cls(workspace.stream(joined(sources)))

    @classmethod
    def hurried(cls, workspace: Workspace) -> Estimator | None:
        """As many independent points as the time left allows; None if that is too few."""
        frame, streams = workspace.frame, workspace.settings.streams
        solver = workspace.choose_solver(frame, 1024)
        values, gaps, size = [], [], 4
        with contextlib.suppress(OutOfTime):
            for number in itertools.count():
                rows = frame.costs.draw_rows(streams.generator(streams.HURRY, number), size)
                gaps.append(Hindsight(solver, rows).gaps(frame.mean_plan))
                values.append(rows)
                if (count := sum(map(len, gaps))) * (frame.r + 8) > 1 << 20:
                    break
                size = count // 4 + 4
        count = sum(map(len, gaps)) // REPLICATES * REPLICATES
        if not count:
            return None
        return cls(RowSupport.solved(frame, joined_rows(values)[:count], np.concatenate(gaps)[:count]))

    def estimate(
        self, plan: Floats, regret: Regret, quiet: bool = False
    ) -> tuple[float, tuple[float, float]]:
        """The risk and its 95% interval."""
        gaps = self.support.gaps(plan, regret.is_relative)
        losses = regret.losses(gaps)
        doubt, unbounded = self._doubt(plan, regret)
        if losses is None:
            risk = regret.risk(regret.score(gaps, np.ones(len(gaps))))
            low, high = risk, math.inf
            doubt = doubt or (
                "a sample cannot show the worst case: the risk is only the greatest gap drawn, and another "
                "plan may be better. If the costs are independent and bounded, give each as a discrete "
                "distribution of its two ends, which has the same worst case"
            )
        elif (top := float(losses.max())) == math.inf:
            risk = regret.risk(regret.score(gaps, np.ones(len(gaps))))
            low, high = 0.0, math.inf
            doubt = doubt or "the regret of some points overflows, so the risk has no error bars"
        elif top == 0.0:
            # Some probability may not have been seen; take its gap as the costs' range.
            risk = low = 0.0
            high = self._unseen(regret, len(gaps))
        else:
            losses = losses / top
            means = losses.reshape(REPLICATES, -1).mean(axis=1)
            down, up = _margins(means, 0.975)
            mean, step = float(means.mean()), 1.0 / len(losses)  # one point more or less
            rare = self._rare_risk(plan, regret, gaps)
            risk, low, high = top * mean, top * max(mean - down - step, 0.0), top * (mean + up + step) + rare
            doubt = doubt or _doubt_of_points(gaps, losses)
            if rare > 0.5 * risk:
                doubt = doubt or (
                    f"costs too rare for {len(gaps):,} points to show may add much to the risk, so the "
                    "estimate may be too low. More samples may help"
                )
        if doubt and not quiet:
            warn(doubt)
        return risk, (low, math.inf if unbounded else high)

    def _unit(self, regret: Regret) -> float:
        """The most that a unit of cost adds to a gap."""
        if not regret.is_relative:
            return 1.0
        return max(self.support.each(lambda block: self.support.scale(block).max(), "risk"))

    def _unseen(self, regret: Regret, count: int) -> float:
        gaps = np.array([0.0, self.frame.costs.spread.max(initial=0.0) * self._unit(regret)])
        return regret.risk(regret.score(gaps, np.array([count - _UNSEEN_POINTS, _UNSEEN_POINTS])))

    @cached_property
    def _rare_costs(self) -> list[tuple[int | Floats, float, Floats]]:
        """Each tail's element (or its factor's loadings) and side, and a column for each rare value.

        A column has the distances from the mean to where rare values begin and to this one, and its weight.
        """
        frame, share, tails = self.frame, _UNSEEN_POINTS / self.support.size, []
        for element, marginal, _ in _marginals(frame):
            mean = marginal.anchor + marginal.drift
            for side in (-1.0, 1.0):
                edge, values, weights = marginal.rare(share, side)
                if len(values):
                    edges = np.full(len(values), abs(edge - mean))
                    tails.append((element, side, np.array([edges, edges + np.abs(values - edge), weights])))
        return tails

    def _rare_risk(self, plan: Floats, regret: Regret, gaps: Floats) -> float:
        """What the rarest costs add to the risk, if each adds all of its distance to a fairly large gap."""
        tails = []
        for element, side, rare in self._rare_costs:
            if not isinstance(element, int):  # a factor moves all the plan's costs, or else one of a rival's
                reach = max(np.abs(element * plan[self.frame.random]).sum(), np.abs(element).max())
                tails.append(rare * [[reach], [reach], [1.0]])
            elif _hurts(self.frame, plan, element, side):
                tails.append(rare)
        if not tails:
            return 0.0
        *distances, weights = np.hstack(tails)
        weights = np.append(np.full(len(gaps), 1.0 / len(gaps)), weights)
        usual, unit = float(gaps.mean() + gaps.std()), self._unit(regret)
        clipped, full = (
            regret.risk(regret.score(np.append(gaps, usual + unit * part), weights)) for part in distances
        )
        return full - clipped if full > clipped else 0.0

    def _doubt(self, plan: Floats, regret: Regret) -> tuple[str | None, bool]:
        costs = self.frame.costs
        if regret.is_relative and costs.lattice is None and costs.scenarios is None:
            best = np.concatenate(list(self.support.each(lambda b: self.support.best_values(b)[0], "risk")))
            if best.min() < 0.0 < best.max():
                return "the best value in hindsight takes both signs, so a relative risk may not exist", True
            if np.abs(best).min() < 0.01 * np.median(np.abs(best)):
                return "the best value in hindsight comes near 0, so a relative risk may not exist", True
        return doubt_of_tails(self.frame, regret, plan)

    def excess_bound(self, plan: Floats, regret: Regret, least: Callable[[Support], float]) -> float:
        """`least` gives a proved lower bound on the least risk over a replicate."""
        gaps = self.support.gaps(plan, regret.is_relative)
        losses = regret.losses(gaps)
        if losses is None or not losses.max() < math.inf:
            return math.inf
        excess = losses.reshape(REPLICATES, -1).mean(axis=1)
        for number, replicate in enumerate(self._replicates()):
            excess[number] = max(excess[number] - least(replicate), 0.0)
            current().report("replicates", number + 1, REPLICATES)
        bound = self._rare_risk(plan, regret, gaps)
        if top := float(excess.max()):
            bound += float(excess.mean()) + top * _margins(excess / top, 0.95)[1]
        return bound

    def _replicates(self) -> Iterator[Support]:
        support = self.support
        blocks = support.each(lambda block: (support.values(block), block.base_gaps), "risk", parallel=False)
        for _ in range(REPLICATES):
            values, gaps = zip(*itertools.islice(blocks, support.count // REPLICATES), strict=True)
            yield RowSupport.solved(self.frame, joined_rows(values), np.concatenate(gaps))


def _margins(values: Floats, level: float) -> tuple[float, float]:
    """Below and above the mean: Student's margin, widened on the side to which the values are skewed.

    The widening inverts Hall's cubic transformation of the t statistic.
    """
    from scipy.special import stdtrit

    count, spread = len(values), float(values.std(ddof=1))
    quantile = float(stdtrit(count - 1, level))
    if spread == 0.0:
        return 0.0, 0.0
    bend = float((((values - values.mean()) / spread) ** 3).sum()) * count / ((count - 1) * (count - 2))
    bend /= 6.0 * math.sqrt(count)
    down = up = quantile
    if abs(bend) > 1e-6:
        down, up = (abs(np.cbrt(1.0 + 6.0 * bend * (t - bend)) - 1.0) / abs(2.0 * bend) for t in (down, -up))
    error = spread / math.sqrt(count)
    return float(max(down, quantile)) * error, float(max(up, quantile)) * error


def _doubt_of_points(gaps: Floats, losses: Floats) -> str | None:
    points = float(losses.sum() ** 2 / np.square(losses).sum())
    if points >= _LEAST_EFFECTIVE_POINTS:
        # All gaps below CVaR's tail have the same loss, which hides how few points the tail has.
        points = int(np.count_nonzero(gaps >= gaps[losses == losses.min()].max()))
        if points >= _LEAST_TAIL_POINTS:
            return None
    return (
        f"the estimate rests on about {points:.0f} of {len(losses):,} points, as large gaps are rare or "
        "their tail is heavy; its error bars may be too narrow. More samples may help"
    )


def _marginals(frame: Frame) -> Iterator[tuple[int | Floats, Marginal, str]]:
    """Each known distribution, between its element (or its factor's loadings) and its name."""
    if isinstance(costs := frame.costs, Loaded):
        yield from ((loadings, marginal, name) for name, marginal, loadings in costs.moving_marginals())
    for element, marginal in zip(frame.random.tolist(), costs.marginals or (), strict=False):
        yield element, marginal, frame.problem.element_label(element)


def _hurts(frame: Frame, plan: Floats | None, element: int, side: float) -> bool:
    """A plan that takes an element regrets its high costs, and one that leaves it regrets the low."""
    return plan is None or not frame.binary or (plan[element] == 1.0) == (frame.sign * side > 0.0)


def doubt_of_tails(frame: Frame, regret: Regret, plan: Floats | None) -> tuple[str | None, bool]:
    """What is wrong with this regret on the costs' tails, and whether the plan's risk may be infinite."""
    found: dict[int, str] = {}
    for element, marginal, label in _marginals(frame):
        if marginal.elusive:
            found[0] = f"{label} has values too rare to be drawn that may dominate the risk; use a Discrete"
        for side, tail in zip((-1.0, 1.0), marginal.tails, strict=True):
            if tail is None or regret.is_finite(*tail, 2):
                continue
            hurts = not isinstance(element, int) or _hurts(frame, plan, element, side)
            which = "upper" if side > 0 else "lower"
            start = f"the {which} tail of {label} is too heavy for"
            if not regret.is_finite(*tail, 1):
                whose = "the risk" if hurts else "the risk of other plans"
                found.setdefault(0 if hurts else 1, f"{start} {regret}: {whose} may not exist (be infinite)")
            elif hurts:
                found.setdefault(2, f"{start} error bars under {regret}: they may be too narrow")
    return (found[min(found)], 0 in found) if found else (None, False)
