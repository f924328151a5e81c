"""The gaps of a plan and of the mean plan, point by point, for pictures and reports."""

from __future__ import annotations

import numpy as np

from sdop._checks import Floats
from sdop.result import Outcomes  # pickles of version 1 look for it here
from sdop.support.base import Support

MOST_POINTS = 1 << 16
_WORST = 10


def outcomes(support: Support, plan: Floats, relative: bool, whole: bool) -> Outcomes:
    frame = support.frame
    parts, tops, count = [], [], 0
    pairs = (
        support.sweep(frame.move(x), relative, lambda *both: both, False) for x in (plan, frame.mean_plan)
    )
    for (block, gaps), (_, others) in zip(*pairs, strict=True):
        used = block.weights > 0.0
        parts.append((gaps[used], others[used], block.weights[used] * (block.mass / block.weights.sum())))
        top = np.argsort(-gaps[used], kind="stable")[:_WORST]
        tops.append((count + top, support.values(block)[used][top]))
        count += int(used.sum())
        if not whole and count >= MOST_POINTS:
            break
    gaps, others, weights = map(np.concatenate, zip(*parts, strict=True))
    places, values = map(np.concatenate, zip(*tops, strict=True))
    order = np.argsort(-gaps[places], kind="stable")[:_WORST]
    labels = None
    if whole and (table := frame.costs.scenarios) is not None:
        rows = table.places[places[order]].tolist()
        labels = [f"scenario {row + 1}" if table.labels is None else table.labels[row] for row in rows]
    means = frame.origin + frame.costs.drift
    return Outcomes(
        gaps,
        others,
        weights / weights.sum(),
        whole,
        relative,
        places[order],
        labels,
        frame.random,
        means,
        values[order],
    )
