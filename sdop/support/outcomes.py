"""The gaps and totals of a plan and of the mean plan, point by point, for pictures and reports."""

from __future__ import annotations

import math

import numpy as np

from sdop._checks import Floats, Indices
from sdop.costs.rows import row_moves
from sdop.result import Outcomes  # pickles of version 1 look for it here
from sdop.support.base import Support
from sdop.support.frame import Frame

MOST_POINTS = 1 << 16
_WORST = 10


class _Record:
    """One plan's figures, block by block. Of the points' values it keeps only those that hurt most."""

    def __init__(self, frame: Frame, plan: Floats) -> None:
        self._table, self._origin, self._taken = frame.costs.scenarios, frame.origin, plan[frame.random]
        self._is_history = frame.costs.is_history
        self._level = math.fsum(frame.costs.anchor * plan) + frame.problem.offset
        self._parts: list[tuple[Floats, Floats, Indices, Floats]] = []

    def add(self, first: int, gaps: Floats, values: Floats) -> None:
        top = np.argsort(-gaps, kind="stable")[:_WORST]
        objectives = self._level + row_moves(values, self._origin, self._taken)
        self._parts.append((gaps, objectives, first + top, np.asarray(values[top])))

    def close(self, whole: bool) -> None:
        self.gaps, self.objectives, places, values = map(np.concatenate, zip(*self._parts, strict=True))
        order = np.argsort(-self.gaps[places], kind="stable")[:_WORST]
        self.worst, self.worst_values = places[order], values[order]
        self.labels = None
        if whole and self._is_history and (table := self._table) is not None:
            rows = table.places[self.worst].tolist()
            self.labels = [f"scenario {r + 1}" if table.labels is None else table.labels[r] for r in rows]


def outcomes(support: Support, plan: Floats, relative: bool, whole: bool) -> Outcomes:
    frame = support.frame
    own, other = _Record(frame, plan), _Record(frame, frame.mean_plan)
    weights, pairs, count = [], [], 0
    sweeps = (
        support.sweep(frame.move(x), relative, lambda *both: both, False) for x in (plan, frame.mean_plan)
    )
    for (block, gaps), (_, others) in zip(*sweeps, strict=True):
        used = block.weights > 0.0
        values = support.values(block)[used]
        own.add(count, gaps[used], values)
        other.add(count, others[used], values)
        weights.append(block.weights[used] * (block.mass / block.weights.sum()))
        if frame.r == 2:
            pairs.append(values)
        count += len(values)
        if not whole and count >= MOST_POINTS:
            break
    own.close(whole)
    other.close(whole)
    probabilities = np.concatenate(weights)
    return Outcomes(
        gaps=own.gaps,
        mean_plan_gaps=other.gaps,
        probabilities=probabilities / probabilities.sum(),
        whole=whole,
        relative=relative,
        worst=own.worst,
        worst_labels=own.labels,
        random=frame.random,
        means=frame.origin + frame.costs.drift,
        worst_values=own.worst_values,
        objectives=own.objectives,
        mean_plan_objectives=other.objectives,
        mean_plan_worst=other.worst,
        mean_plan_worst_labels=other.labels,
        mean_plan_worst_values=other.worst_values,
        values=np.concatenate(pairs) if pairs else None,
    )
